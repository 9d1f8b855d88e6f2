//! `group`: group, filter and aggregate any table.

use std::rc::Rc;

use anyhow::Result;

use super::columns::{self, ColumnCatalog};
use super::mentions::Mentions;
use crate::engine::{Answer, Detect, Files, Job, ScanReport};
use crate::formats::table::detect::Hints;
use crate::formats::{ColumnContent, ReadPlan, SampledTable};
use crate::input::Sample;
use crate::question::{
    DefaultOrder, Matching, Operand, Program, Query, QueryBuilder, Question, QuestionId, Request,
};
use crate::report::{Figure, Kind, Member, Report};
use crate::value::cell::Type;
use crate::value::text;

/// The flags that are `group`'s own.
#[derive(Clone, Debug, Default)]
pub struct GroupOptions {
    pub matching: Matching,
    pub date_column: Option<String>,
}

/// The job of `group`.
pub struct Group {
    query: Query,
    rows: QuestionId,
    totals: QuestionId,
    mentions: Mentions,
}

/// Stands for each file's own column of dates, which a span of time goes by when the user has named none.
const ANY_DATE: &str = "the date";

/// Whoever asks for a column by its position may have a table with no header, and would lose its first record.
const GUESSED_HEADER: &str = "its first row is taken for a header, and is not counted; settle it with --header or --no-header";

impl Group {
    pub fn new(request: &Request, options: GroupOptions, files: &mut Files) -> Result<Group> {
        let mut mentioned = request.mentions();
        mentioned.extend(options.date_column.clone());
        let mentions = Mentions::of(mentioned);
        let sampled_table = files.sample_table(&mentions)?.map(Rc::new);
        let columns = ColumnCatalog::new(sampled_table.clone(), 0, (Type::Cell, options.matching));

        let mut builder = QueryBuilder::new(request, &columns, Program::default(), &[])?;
        builder.keep_time_range(|builder| {
            if let Some(name) = &options.date_column {
                return builder.find("--date-column", name);
            }
            if let Some(grouped) = builder.dated_key() {
                return Ok(grouped);
            }
            let place = sampled_table
                .as_deref()
                .and_then(|sampled_table| date_column(sampled_table).ok());
            let mut column = columns.column_at(place, "date");
            column.reference = ANY_DATE.to_owned();
            Ok(Operand::Column(column))
        })?;

        let mut rows = Question::by(&builder.keys(), &builder.query.program);
        rows.count("count", None);
        let first_measure = builder.aggregate(&mut rows)?;
        let leading = first_measure.unwrap_or(rows.place_of("count"));
        let rows = builder.ask_rows(rows, leading, DefaultOrder::ByKey)?;

        let mut totals = Question::default();
        totals.count("count", None);
        let totals = builder.query.ask(totals);

        let job = Group {
            query: builder.finish()?,
            rows,
            totals,
            mentions,
        };
        drop(columns);
        let sampled_table = sampled_table.and_then(Rc::into_inner);
        files.keep_read_plan(sampled_table, |sampled_table, hints| {
            job.read_plan(sampled_table, hints)
        })?;
        Ok(job)
    }

    fn read_plan(&self, mut sampled_table: SampledTable, hints: &Hints) -> Result<ReadPlan> {
        let inputs = self.query.program.inputs();
        let mut bindings = columns::bind_all(&mut sampled_table, &self.query, inputs, find)?;
        if self.query.lists_all_columns() {
            columns::note_unlisted(&mut sampled_table, &mut bindings);
        }
        columns::note_doubtful_header(&mut sampled_table, hints);
        if sampled_table.layout.header_is_guessed && self.mentions.has_position() {
            sampled_table.warnings.push(GUESSED_HEADER.to_owned());
        }
        Ok(sampled_table.into_read_plan(bindings))
    }
}

fn find(sampled_table: &mut SampledTable, name: &str) -> Result<usize, String> {
    let found = if name == ANY_DATE {
        date_column(sampled_table)
    } else {
        columns::find(sampled_table, name)
    };
    // With no header found, the first row may still be one that the user misquoted.
    if let Err(cause) = &found
        && sampled_table.layout.header.is_none()
        && let Some(first) = sampled_table.rows().next()
    {
        return Err(format!(
            "{cause} (the first row is: {})",
            text::listed(&first.names())
        ));
    }
    found
}

/// The one column of dates, for `--year`, `--since` and `--until`.
fn date_column(sampled_table: &SampledTable) -> Result<usize, String> {
    if let Some(named) = sampled_table.layout.column(&["date"]) {
        return Ok(named);
    }
    let dated = sampled_table.columns_of(ColumnContent::Dates);
    let found = match dated[..] {
        [] => sampled_table
            .layout
            .column(&["day", "jour", "year", "annee"])
            .or_else(|| sampled_table.column_of_periods()),
        [only] => Some(only),
        _ => None,
    };
    found.ok_or_else(|| {
        format!(
            "{} columns hold dates; say which one --year, --since and --until go by, with --date-column",
            dated.len()
        )
    })
}

impl Detect for Group {
    fn expected(&self) -> &'static str {
        "a table, with numbers in the columns to aggregate"
    }

    fn query(&self) -> &Query {
        &self.query
    }

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<ReadPlan>> {
        SampledTable::of(sample, hints, &self.mentions)?
            .map(|sampled_table| self.read_plan(sampled_table, hints))
            .transpose()
    }
}

impl Job for Group {
    fn name(&self) -> &'static str {
        "group"
    }

    fn report(&self, mut answers: Vec<Answer>, _: &ScanReport) -> Result<Report> {
        let rows = std::mem::take(&mut answers[self.rows]);
        let by = Member::by(rows.question.key_names());
        let groups = Figure::new("groups", "Groups", Kind::Count, rows.groups);
        let count = answers[self.totals].figure("count")?;
        let count = Figure::new("count", "Rows", Kind::Count, count);
        let members = vec![by, rows.rows("Rows")?.into(), groups.into(), count.into()];
        Ok(Report::new("Grouped table", members))
    }
}
