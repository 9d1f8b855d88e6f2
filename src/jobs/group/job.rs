//! The question that `group` asks, its columns in each file, and its report.

use anyhow::{Context, Result};

use super::join::{self, JoinOptions, KEY_PREFIX, RightTable};
use super::tables::{self, Tables};
use crate::engine::{Account, Answer, Detect, Files, Job, Join, Loader};
use crate::formats::table::detect::Hints;
use crate::formats::{Bindings, Reading, Survey};
use crate::input::Sample;
use crate::jobs::columns::{self, DATES, Mentions, Prefix};
use crate::question::{
    Builder, Input, Matching, Op, Program, Query, Question, QuestionId, Request, Usage, Usual,
};
use crate::report::{Figure, Kind, Member, Report};

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub ignore_case: bool,
    pub date_column: Option<String>,
    pub join: Option<JoinOptions>,
}

pub struct Group {
    query: Query,
    rows: QuestionId,
    totals: QuestionId,
    mentions: Mentions,
    joined: Option<Joined>,
}

struct Joined {
    options: JoinOptions,
    table: Join,
    headings: Vec<String>,
}

/// The field that the window goes by when the user has named no column for it.
const ANY_DATE: &str = "date";

impl Group {
    pub fn new(
        request: &Request,
        options: Options,
        files: &mut Files,
        loader: &mut Loader,
    ) -> Result<Group> {
        let on = options.join.as_ref().map_or(&[][..], |join| &join.on);
        let mentions = |keys: Vec<String>| {
            let names = request
                .mentions()
                .into_iter()
                .chain(options.date_column.clone());
            Mentions::of(
                names
                    .flat_map(|name| [tables::bare(&name).to_owned(), name])
                    .chain(keys)
                    .collect(),
            )
        };
        let left_mentions = mentions(on.iter().map(|pair| pair.left.clone()).collect());
        let right_mentions = mentions(on.iter().map(|pair| pair.right.clone()).collect());
        let mut right_files = options
            .join
            .as_ref()
            .map(|join| loader.open(&join.file))
            .transpose()?;
        let survey_right = |(files, join): (&mut Files, &JoinOptions)| {
            files.survey(&right_mentions)?.with_context(|| {
                format!(
                    "{}: it is empty; expected {}",
                    join.file.display(),
                    RightTable::EXPECTED
                )
            })
        };
        let right = right_files
            .as_mut()
            .zip(options.join.as_ref())
            .map(survey_right)
            .transpose()?;
        let left = files.survey(&left_mentions)?;
        let tables = Tables {
            left: left.as_ref(),
            right: right.as_ref(),
            shared: on
                .iter()
                .filter(|pair| pair.left.eq_ignore_ascii_case(&pair.right))
                .map(|pair| pair.left.as_str())
                .collect(),
            matching: if options.ignore_case {
                Matching::Folded
            } else {
                Matching::Exact
            },
        };
        let (mut query, rows, totals) = ask(request, &tables, options.date_column.as_deref())?;

        let mut joined = None;
        if let (Some(join), Some(mut right_files), Some(right)) = (options.join, right_files, right)
        {
            let on = join::key_fields(
                join.on.iter().map(|pair| &pair.left),
                options.ignore_case,
                &mut query.program,
            );
            let table = RightTable::new(&query, &join.on, options.ignore_case, &right_mentions);
            let headings = right.names().to_vec();
            right_files.keep_reading(Some(right), |survey, _| table.reading(survey))?;
            let table = loader.join(&table, right_files, (&table.key, &table.values), |built| {
                built.finish(on, table.joined.clone(), join.keeps_unmatched)
            })?;
            joined = Some(Joined {
                options: join,
                table,
                headings,
            });
        }
        let job = Group {
            query,
            rows,
            totals,
            mentions: left_mentions,
            joined,
        };
        files.keep_reading(left, |survey, hints| job.reading(survey, hints))?;
        Ok(job)
    }

    fn reading(&self, mut survey: Survey, hints: &Hints) -> Result<Reading> {
        self.refuse_ambiguous_names(&survey)?;
        let mut bindings = Bindings::default();
        for read @ (field, input, _) in self.query.program.inputs() {
            let (Input::Own(name) | Input::Column(name) | Input::Values(name)) = input;
            if !matches!(input, Input::Own(_)) {
                survey.admit(tables::bare(name));
            }
            let column = self.column(&survey, input).map_err(Usage)?;
            columns::bind(
                &mut bindings,
                &survey,
                column,
                name,
                read,
                self.query.precision_of(field),
            );
        }
        survey.warnings.extend(
            survey
                .doubt_about_header()
                .filter(|_| hints.header.is_none()),
        );
        Ok(survey.into_reading(bindings))
    }

    fn column(&self, survey: &Survey, input: &Input) -> Result<usize, String> {
        let (Input::Own(name) | Input::Column(name) | Input::Values(name)) = input;
        let layout = &survey.layout;
        let found = match (input, name.strip_prefix(KEY_PREFIX), &self.joined) {
            (Input::Own(_), Some(name), _) => {
                return layout
                    .resolve(name)
                    .map_err(|cause| format!("--on: {cause}"));
            }
            (Input::Own(_), None, _) => tables::date_column(survey),
            (.., None) => layout.resolve(name),
            _ if tables::side(name).is_some() => layout.resolve(tables::bare(name)),
            (.., Some(right)) => layout.resolve(name).map_err(|cause| {
                format!(
                    "{cause}; {} has: {}",
                    right.options.file.display(),
                    right.headings.join(", ")
                )
            }),
        };
        // With no header found, the first row may still be one that the user misquoted.
        found.map_err(
            |cause| match survey.rows().next().filter(|_| layout.header.is_none()) {
                Some(first) => format!("{cause} (the first row is: {})", first.names().join(", ")),
                None => cause,
            },
        )
    }

    fn refuse_ambiguous_names(&self, survey: &Survey) -> Result<(), Usage> {
        for (op, _) in &self.query.program.fields {
            if let Op::Joined(Input::Column(name) | Input::Values(name)) = op
                && tables::side(name).is_none()
                && !survey.layout.named(name).is_empty()
            {
                return Err(Usage(format!(
                    "both tables have a column \"{name}\"; write left.{name} or right.{name}"
                )));
            }
        }
        Ok(())
    }
}

/// The query, and which of its questions give the rows and the totals.
fn ask(
    request: &Request,
    tables: &Tables,
    date_column: Option<&str>,
) -> Result<(Query, QuestionId, QuestionId), Usage> {
    let mut builder = Builder::new(request, tables, Program::default(), &[])?;
    let mut rows = Question::by(&builder.keys(), &builder.query.program);
    rows.count("count", None);
    let leading = builder
        .aggregate(&mut rows)?
        .unwrap_or(rows.place_of("count"));
    let grouped = builder
        .typed_keys()
        .into_iter()
        .find_map(|name| match Prefix::split(&name) {
            (Some(Prefix::Period(_)), reference) => Some(reference.to_owned()),
            _ => None,
        });
    builder.keep_days(|program| match date_column.or(grouped.as_deref()) {
        Some(reference) => program.add(
            (tables.column(reference).read)(Input::Column(reference.to_owned())),
            DATES,
        ),
        None => program.own(ANY_DATE, DATES),
    })?;
    let rows = builder.ask_rows(rows, leading, Usual::ByKey)?;
    let mut totals = Question::default();
    totals.count("count", None);
    let totals = builder.query.ask(totals);
    Ok((builder.finish()?, rows, totals))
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

    fn join(&self) -> Option<&Join> {
        self.joined.as_ref().map(|joined| &joined.table)
    }

    fn report(&self, mut answers: Vec<Answer>, account: &Account) -> Result<Report> {
        let rows = std::mem::take(&mut answers[self.rows]);
        let (by, groups) = (
            Member::by(rows.question.key_names()),
            Figure::new("groups", "Groups", Kind::Count, rows.groups),
        );
        let count = Figure::new(
            "count",
            "Rows",
            Kind::Count,
            answers[self.totals].figure("count")?,
        );
        let mut report = Report::new(
            "Grouped table",
            vec![by, rows.rows("Rows")?.into(), groups.into(), count.into()],
        );
        if let Some(Joined { options, table, .. }) = &self.joined {
            report.members.push(
                Figure::new(
                    "unmatched",
                    "Unmatched rows",
                    Kind::Count,
                    account.unmatched,
                )
                .into(),
            );
            report.warnings = join::warnings(options, table, account.unmatched);
        }
        Ok(report)
    }
}
