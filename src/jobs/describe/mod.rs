//! `describe`: the columns of a table, and what each holds.

mod full;

use std::rc::Rc;

use anyhow::Result;

use self::full::FullDescription;
use super::columns::{self, ColumnCatalog};
use super::mentions::Mentions;
use crate::engine::{Answer, Detect, Files, Job, ScanReport};
use crate::formats::logs::{self, DetectedLog};
use crate::formats::table::detect::Hints;
use crate::formats::{ReadPlan, SampledTable, log_table};
use crate::input::{Form, Sample};
use crate::question::{
    Aggregate, Matching, NamedField, Program, Query, Question, QuestionId, ReadMode, TableColumn,
    time_type,
};
use crate::report::{Figure, Kind, Report, ReportColumn, Table};
use crate::value::cell::{Type, Value};
use crate::value::zone::{Zone, Zoneless};

/// Beyond this, distinct values are not counted.
const MOST_DISTINCT: u64 = 10_000;

/// Beyond this, JSON is not searched for further members.
const MOST_MEMBERS: usize = 1000;

/// A column has the first of these that all its values are of.
const TYPES: [&str; 5] = ["number", "date", "time", "duration", "boolean"];

const COLUMNS: [(&str, Kind); 9] = [
    ("column", Kind::Key),
    ("type", Kind::Note),
    ("filled", Kind::Count),
    ("missing", Kind::Count),
    ("distinct", Kind::Count),
    ("min", Kind::Moment),
    ("max", Kind::Moment),
    ("sum", Kind::Moment),
    ("mean", Kind::Moment),
];

/// The job of `describe`.
pub struct Describe {
    query: Query,
    records: QuestionId,
    columns: Vec<ColumnQuestions>,
    full: Option<FullDescription>,
    warnings: Vec<String>,
}

/// The questions about one column.
struct ColumnQuestions {
    name: String,
    /// What finds it in each file.
    reference: String,
    /// Its count, and the measures of those of its values that have its type.
    totals: QuestionId,
    values: QuestionId,
}

impl Describe {
    pub fn new(files: &mut Files, zone: Option<Zone>, is_full: bool) -> Result<Describe> {
        let first = files.first(Describe::sample_table)?;
        let (mut sampled_table, log) = first.unzip();
        let mut warnings = Vec::new();
        if let Some(sampled_table) = sampled_table
            .as_mut()
            .filter(|sampled_table| sampled_table.is_json())
        {
            let members = files.all_members(MOST_MEMBERS)?;
            if members.len() == MOST_MEMBERS {
                warnings.push(format!(
                    "it has over {MOST_MEMBERS} members; those that first appear late are left out"
                ));
            }
            sampled_table.add_members(&members);
        }
        let sampled_table = sampled_table.map(Rc::new);
        let mut query = Query::default();
        query.program.zone = zone;
        let mut columns = Vec::new();
        let all = ColumnCatalog::new(sampled_table.clone(), 0, (Type::Cell, Matching::Exact)).all();
        for column in &all {
            let (totals, values) = ask(column, &mut query.program);
            columns.push(ColumnQuestions {
                name: column.heading.clone(),
                reference: column.reference.clone(),
                totals: query.ask(totals),
                values: query.ask(values),
            });
        }
        let full = is_full.then(|| FullDescription::ask(&all, &mut query));
        let mut records = Question::default();
        records.count("count", None);
        let job = Describe {
            records: query.ask(records),
            query,
            columns,
            full,
            warnings,
        };
        files.keep_read_plan(
            sampled_table.and_then(Rc::into_inner),
            |sampled_table, hints| job.read_plan(sampled_table, log.flatten(), hints),
        )?;
        Ok(job)
    }

    /// An access log's columns are the fields of its requests, unless the user says how to cut it.
    fn sample_table(
        sample: &Sample,
        hints: &Hints,
    ) -> Result<Option<(SampledTable, Option<DetectedLog>)>> {
        let is_cut = hints.pattern.is_some()
            || hints.delimiter.is_some()
            || hints.header.is_some()
            || hints.header_row.is_some();
        if matches!(sample.form, Form::Text) && !is_cut {
            let settings = logs::LogSettings {
                zoneless: hints
                    .source_zone
                    .clone()
                    .map_or(Zoneless::Utc, Zoneless::In),
                ..Default::default()
            };
            let log = logs::detect(&sample.text, &settings, Vec::new());
            if log.is_access_log() && !log.is_table() {
                let sampled_table = log_table::sample_table(&log, hints, true);
                return Ok(Some((sampled_table, Some(log))));
            }
        }
        let table = SampledTable::of(sample, hints, &Mentions::of(Vec::new()))?;
        Ok(table.map(|sampled_table| (sampled_table, None)))
    }

    fn read_plan(
        &self,
        mut sampled_table: SampledTable,
        log: Option<DetectedLog>,
        hints: &Hints,
    ) -> Result<ReadPlan> {
        let inputs = self.query.program.inputs();
        let mut bindings =
            columns::bind_all(&mut sampled_table, &self.query, inputs, columns::find)?;
        bindings.judges_columns_apart = log.is_none();
        columns::note_unlisted(&mut sampled_table, &mut bindings);
        columns::note_doubtful_header(&mut sampled_table, hints);
        Ok(match log {
            Some(log) => log_table::read_plan(log, Some((sampled_table, bindings))),
            None => sampled_table.into_read_plan(bindings),
        })
    }
}

fn ask(column: &TableColumn, program: &mut Program) -> (Question, Question) {
    let text = NamedField::new("", column.filled_text(program));
    let mut totals = Question::default();
    totals.count("filled", Some(text.field));
    let types = match column.of {
        None => vec![Type::Number, Type::DATE],
        Some(Type::Label) => Vec::new(),
        Some(Type::Clock) => vec![time_type(program)],
        Some(of) => vec![of],
    };
    for of in types {
        let typed = NamedField::new("", column.read(ReadMode::Lenient, of, program));
        totals.count(of.name(), Some(typed.field));
        let mut functions = vec![Aggregate::Min, Aggregate::Max];
        if of.is_quantity() {
            functions.extend([Aggregate::Sum, Aggregate::Mean(6)]);
        }
        for function in functions {
            let name = format!("{} {function}", of.name());
            totals.measure(&name, Kind::Number(0), function, &typed, program);
        }
    }

    // Twice the limit, since two encodings of a value are one only in the end.
    let values = Question::of_values(&text, 2 * MOST_DISTINCT as usize, program);
    (totals, values)
}

impl ColumnQuestions {
    fn row(&self, answers: &[Answer], records: u64, is_mixed: bool) -> Result<Vec<Value<'static>>> {
        let totals = &answers[self.totals];
        let figure = |name: &str| {
            if !totals.has(name) {
                return Value::Null;
            }
            // A sum beyond the limit is no reason to describe nothing.
            totals.figure(name).unwrap_or(Value::Null)
        };
        let filled = totals.count("filled")?;
        let is_of_all = |kind: &&str| filled > 0 && figure(kind) == filled.into();
        let kind = match TYPES.into_iter().find(is_of_all) {
            Some("number") if is_mixed => "mixed",
            kind => kind.unwrap_or("text"),
        };
        let distinct = answers[self.values].groups;

        let mut row = vec![
            self.name.clone().into(),
            kind.into(),
            filled.into(),
            (records - filled).into(),
            (distinct <= MOST_DISTINCT).then_some(distinct).into(),
        ];
        for function in ["min", "max", "sum", "mean"] {
            row.push(figure(&format!("{kind} {function}")));
        }
        Ok(row)
    }
}

impl Detect for Describe {
    fn expected(&self) -> &'static str {
        "a table"
    }

    fn query(&self) -> &Query {
        &self.query
    }

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<ReadPlan>> {
        let found = Describe::sample_table(sample, hints)?;
        found
            .map(|(sampled_table, log)| self.read_plan(sampled_table, log, hints))
            .transpose()
    }
}

impl Job for Describe {
    fn name(&self) -> &'static str {
        "describe"
    }

    fn describes_input(&self) -> bool {
        true
    }

    fn report(&self, mut answers: Vec<Answer>, scan_report: &ScanReport) -> Result<Report> {
        let records = answers[self.records].count("count")?;
        let mut rows = Vec::new();
        for column in &self.columns {
            let is_mixed = scan_report.mixed_columns.contains(&column.reference);
            rows.push(column.row(&answers, records, is_mixed)?);
        }
        let mut headings = Vec::from(COLUMNS.map(ReportColumn::from));
        let mut members = vec![Figure::new("count", "Rows", Kind::Count, records).into()];
        let mut overlap = None;
        if let Some(full) = &self.full {
            full.widen(&mut headings, &mut rows, &mut answers)?;
            let repeats = full.repeats(&answers, records);
            members.extend(repeats.figures().map(Into::into));
            overlap = repeats.warning();
        }
        members.insert(
            0,
            Table::new(Report::ROWS, "Columns", headings, rows).into(),
        );
        let mut report = Report::new("Columns", members);
        report.warnings.clone_from(&self.warnings);
        report.warnings.extend(overlap);
        Ok(report)
    }
}
