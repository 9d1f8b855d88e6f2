//! `group`: group, filter and aggregate any table.

use std::rc::Rc;

use anyhow::Result;

use super::columns::{self, Columns, Mentions};
use crate::engine::{Account, Answer, Detect, Files, Job};
use crate::formats::table::detect::Hints;
use crate::formats::{Bindings, Content, Reading, Survey};
use crate::input::Sample;
use crate::question::{
    Builder, DefaultOrder, Matching, Operand, Program, Query, Question, QuestionId, Request,
    TableColumn, Usage,
};
use crate::report::{Figure, Kind, Member, Report};
use crate::value::cell::Type;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub matching: Matching,
    pub date_column: Option<String>,
}

pub struct Group {
    query: Query,
    rows: QuestionId,
    totals: QuestionId,
    mentions: Mentions,
}

/// Stands for each file's own column of dates, which the window goes by when the user has named none.
const ANY_DATE: &str = "the date";

impl Group {
    pub fn new(request: &Request, options: Options, files: &mut Files) -> Result<Group> {
        let mentions = Mentions::of(
            request
                .mentions()
                .into_iter()
                .chain(options.date_column.clone())
                .collect(),
        );
        let survey = files.survey(&mentions)?.map(Rc::new);
        let columns = Columns::new(survey.clone(), 0, (Type::Cell, options.matching));
        let mut builder = Builder::new(request, &columns, Program::default(), &[])?;
        builder.keep_window(
            |builder| match (&options.date_column, builder.dated_key()) {
                (Some(name), _) => builder.find("--date-column", name),
                (None, Some(grouped)) => Ok(grouped),
                (None, None) => {
                    let place = survey
                        .as_deref()
                        .and_then(|survey| date_column(survey).ok());
                    Ok(Operand::Column(TableColumn {
                        reference: ANY_DATE.to_owned(),
                        ..columns.column_at(place, "date")
                    }))
                }
            },
        )?;
        let mut rows = Question::by(&builder.keys(), &builder.query.program);
        rows.count("count", None);
        let leading = builder
            .aggregate(&mut rows)?
            .unwrap_or(rows.place_of("count"));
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
        files.keep_reading(survey.and_then(Rc::into_inner), |survey, hints| {
            job.reading(survey, hints)
        })?;
        Ok(job)
    }

    fn reading(&self, mut survey: Survey, hints: &Hints) -> Result<Reading> {
        let mut bindings = Bindings::default();
        for read @ (field, input, _) in self.query.program.inputs() {
            let column = find(&mut survey, &input.name).map_err(Usage)?;
            columns::bind(
                &mut bindings,
                &mut survey,
                column,
                read,
                (&self.query, field),
            );
        }
        survey.warnings.extend(
            survey
                .doubt_about_header()
                .filter(|_| hints.header.is_none()),
        );
        Ok(survey.into_reading(bindings))
    }
}

fn find(survey: &mut Survey, name: &str) -> Result<usize, String> {
    let found = if name == ANY_DATE {
        date_column(survey)
    } else {
        survey.admit(name);
        survey.layout.resolve(name)
    };
    // With no header found, the first row may still be one that the user misquoted.
    found.map_err(|cause| {
        match survey
            .rows()
            .next()
            .filter(|_| survey.layout.header.is_none())
        {
            Some(first) => format!("{cause} (the first row is: {})", first.names().join(", ")),
            None => cause,
        }
    })
}

/// The one column of dates, for `--year`, `--since` and `--until`.
fn date_column(survey: &Survey) -> Result<usize, String> {
    let layout = &survey.layout;
    let dated: Vec<usize> = (0..layout.columns)
        .filter(|&column| survey.content(column) == Content::Dates)
        .collect();
    match (
        layout.column(&["date"]),
        &dated[..],
        layout.column(&["day", "jour", "year", "annee"]),
    ) {
        (Some(column), ..) | (None, &[column], _) | (None, [], Some(column)) => Ok(column),
        _ => Err(format!(
            "{} columns hold dates; say which one --year, --since and --until go by, with --date-column",
            dated.len()
        )),
    }
}

impl Detect for Group {
    fn expected(&self) -> &'static str {
        "a table, with numbers in the columns to aggregate"
    }

    fn query(&self) -> &Query {
        &self.query
    }

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<Reading>> {
        Survey::of(sample, hints, &self.mentions)?
            .map(|survey| self.reading(survey, hints))
            .transpose()
    }
}

impl Job for Group {
    fn name(&self) -> &'static str {
        "group"
    }

    fn report(&self, mut answers: Vec<Answer>, _: &Account) -> Result<Report> {
        let rows = std::mem::take(&mut answers[self.rows]);
        let by = Member::by(rows.question.key_names());
        let groups = Figure::new("groups", "Groups", Kind::Count, rows.groups);
        let count = Figure::new(
            "count",
            "Rows",
            Kind::Count,
            answers[self.totals].figure("count")?,
        );
        Ok(Report::new(
            "Grouped table",
            vec![by, rows.rows("Rows")?.into(), groups.into(), count.into()],
        ))
    }
}
