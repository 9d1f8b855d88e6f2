//! `describe`: the columns of a table, and what each holds.

use anyhow::Result;

use super::columns::{DATES, Mentions};
use crate::engine::{Account, Answer, Detect, Files, Job};
use crate::formats::table::detect::Hints;
use crate::formats::{Binding, Bindings, Content, DateRules, Need, Reading, Survey, Wanted};
use crate::input::Sample;
use crate::question::{
    Cutoff, Function, Input, Named, Op, Program, Query, Question, QuestionId, Usage,
};
use crate::report::{Column, Figure, Kind, Report, Table};
use crate::value::cell::{Type, Value};
use crate::value::date::Unit;

/// Beyond this, distinct values are not counted.
const MOST_DISTINCT: u64 = 10_000;

pub struct Describe {
    query: Query,
    records: QuestionId,
    columns: Vec<Described>,
    warnings: Vec<String>,
}

/// The questions about one column.
struct Described {
    name: String,
    /// Its count, and those of its values that are numbers and dates.
    totals: QuestionId,
    values: QuestionId,
}

impl Describe {
    pub fn new(files: &mut Files) -> Result<Describe> {
        let (mut query, mut columns, mut warnings) = (Query::default(), Vec::new(), Vec::new());
        let survey = files.survey(&Mentions::of(Vec::new()))?;
        for (survey, column) in survey
            .iter()
            .flat_map(|survey| (0..survey.layout.columns).map(move |column| (survey, column)))
        {
            if !survey.can_read(column) {
                warnings.push(format!(
                    "the column \"{}\" is left out, since its type is not supported",
                    survey.names()[column]
                ));
                continue;
            }
            let heading = survey
                .names()
                .get(column)
                .filter(|heading| !heading.is_empty());
            let name = heading.cloned().unwrap_or_else(|| (column + 1).to_string());
            // Later files may have their columns in another order.
            let reference = if survey.layout.resolve(&name) == Ok(column) {
                name.clone()
            } else {
                (column + 1).to_string()
            };
            let (totals, values) = ask(&reference, survey.content(column), &mut query.program);
            columns.push(Described {
                name,
                totals: query.ask(totals),
                values: query.ask(values),
            });
        }
        let mut records = Question::default();
        records.count("count", None);
        let job = Describe {
            records: query.ask(records),
            query,
            columns,
            warnings,
        };
        files.keep_reading(survey, |survey, hints| job.reading(survey, hints))?;
        Ok(job)
    }

    fn reading(&self, mut survey: Survey, hints: &Hints) -> Result<Reading> {
        let mut bindings = Bindings::default();
        for (field, input, of) in self.query.program.inputs() {
            let (Input::Own(name) | Input::Column(name) | Input::Values(name)) = input;
            survey.admit(name);
            let (column, need) = (survey.layout.resolve(name).map_err(Usage)?, Need::Lenient);
            let rules = DateRules {
                need,
                precision: Unit::Year,
                counted: None,
            };
            let binding = match of {
                Type::Number => Binding::Number {
                    source: bindings.source(column, Wanted::Number, name),
                    need,
                    field,
                },
                DATES => Binding::Date {
                    source: bindings.source(column, Wanted::Date, name),
                    rules,
                    field,
                },
                _ => Binding::Value {
                    slot: bindings.slot(column, Wanted::Text),
                    field,
                },
            };
            bindings.list.push(binding);
        }
        survey.warnings.extend(
            survey
                .doubt_about_header()
                .filter(|_| hints.header.is_none()),
        );
        Ok(survey.into_reading(bindings))
    }
}

fn ask(reference: &str, content: Content, program: &mut Program) -> (Question, Question) {
    let text = Named::new(
        reference,
        program.add(Op::Read(Input::Values(reference.to_owned())), Type::Label),
    );
    let mut totals = Question::default();
    totals.count("filled", Some(text.field));
    let numeric = [
        Function::Min,
        Function::Max,
        Function::Sum,
        Function::Mean(6),
    ];
    for (kind, of, sampled, functions) in [
        ("number", Type::Number, Content::Numbers, &numeric[..]),
        ("date", DATES, Content::Dates, &numeric[..2]),
    ] {
        if content == sampled || content == Content::Unknown {
            let typed = Named::new(
                reference,
                program.add(Op::Read(Input::Column(reference.to_owned())), of),
            );
            totals.count(kind, Some(typed.field));
            functions.iter().for_each(|&function| {
                totals.measure(
                    &format!("{kind} {function}"),
                    Kind::Number(0),
                    function,
                    &typed,
                    program,
                )
            });
        }
    }
    // Twice the limit, since two encodings of a value are one only in the end.
    let cutoff = Some(Cutoff::Groups(2 * MOST_DISTINCT as usize));
    (
        totals,
        Question {
            filter: vec![text.field],
            cutoff,
            ..Question::by(&[text], program)
        },
    )
}

impl Detect for Describe {
    fn expected(&self) -> &'static str {
        "a table"
    }

    fn query(&self) -> &Query {
        &self.query
    }

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<Reading>> {
        let survey = Survey::of(sample, hints, &Mentions::of(Vec::new()))?;
        survey.map(|survey| self.reading(survey, hints)).transpose()
    }
}

impl Job for Describe {
    fn name(&self) -> &'static str {
        "describe"
    }

    fn report(&self, answers: Vec<Answer>, _: &Account) -> Result<Report> {
        let records = answers[self.records].count("count")?;
        let row = |Described {
                       name,
                       totals,
                       values,
                   }: &Described| {
            let (totals, distinct) = (&answers[*totals], answers[*values].groups);
            let figure = |name: &str| {
                if totals.has(name) {
                    totals.figure(name)
                } else {
                    Ok(Value::Null)
                }
            };
            let filled = totals.count("filled")?;
            let kind = ["number", "date"]
                .into_iter()
                .find(|kind| filled > 0 && figure(kind).is_ok_and(|count| count == filled.into()))
                .unwrap_or("text");
            let mut row = vec![
                name.clone().into(),
                kind.into(),
                filled.into(),
                (records - filled).into(),
                (distinct <= MOST_DISTINCT).then_some(distinct).into(),
            ];
            // A column of long identifiers may well have a sum beyond the limit.
            row.extend(
                ["min", "max", "sum", "mean"]
                    .map(|function| figure(&format!("{kind} {function}")).unwrap_or(Value::Null)),
            );
            Ok(row)
        };
        let rows: Vec<Vec<Value>> = self.columns.iter().map(row).collect::<Result<_>>()?;
        let counts = ["filled", "missing", "distinct"].map(|name| (name, Kind::Count));
        let figures = [
            ("min", Kind::Moment),
            ("max", Kind::Moment),
            ("sum", Kind::Moment),
            ("mean", Kind::Moment),
        ];
        let columns = [("column", Kind::Key), ("type", Kind::Note)]
            .into_iter()
            .chain(counts)
            .chain(figures)
            .map(Column::from)
            .collect();
        let table = Table::new(Report::ROWS, "Columns", columns, rows);
        let members = vec![
            table.into(),
            Figure::new("count", "Rows", Kind::Count, records).into(),
        ];
        Ok(Report {
            warnings: self.warnings.clone(),
            ..Report::new("Columns", members)
        })
    }
}
