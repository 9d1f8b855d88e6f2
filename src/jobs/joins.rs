//! `--join`, for every job: which columns each right table gives, and what there is to say about it.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::rc::Rc;
use std::str::FromStr;

use anyhow::{Result, bail};

use super::columns::{self, ColumnCatalog};
use super::mentions::Mentions;
use crate::engine::{Answer, Detect, Files, Join, Loader, ScanReport};
use crate::formats::table::detect::Hints;
use crate::formats::{Bindings, ReadPlan, SampledTable};
use crate::input::Sample;
use crate::question::{
    DateUses, JoinRequest, Matching, Op, OriginField, Query, ReadMode, Request, RightSum,
    UsageError,
};
use crate::report::{Figure, Kind, Report};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::text::{self, counted};

const EXPECTED: &str = "a delimited table to join";

/// One item of `--on`.
#[derive(Clone, Debug)]
pub struct OnItem {
    left: String,
    right: String,
}

impl FromStr for OnItem {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<OnItem, Self::Err> {
        match text.rsplit_once('=').unwrap_or((text, text)) {
            ("", _) | (_, "") => Err("write LEFT=RIGHT, or one name that both tables have"),
            (left, right) => Ok(OnItem {
                left: left.trim().to_owned(),
                right: right.trim().to_owned(),
            }),
        }
    }
}

/// One `--join`, with the flags that follow it.
#[derive(Clone, Debug, Default)]
pub struct JoinOptions {
    pub file: OsString,
    pub on: Vec<OnItem>,
    pub keeps_unmatched: bool,
    pub alias: Option<String>,
    pub sheet: Option<String>,
}

/// `customers` for `data/customers.csv.gz`.
pub fn stem(file: &OsStr) -> String {
    let name = Path::new(file)
        .file_name()
        .unwrap_or_default()
        .to_string_lossy();
    name.split('.').next().unwrap_or_default().to_owned()
}

/// A right table that has been opened, but not yet read.
pub struct OpenedJoin {
    options: JoinOptions,
    files: Files,
    mentions: Mentions,
}

/// Samples each right table, and adds its columns to the request.
pub fn open(
    joins: Vec<JoinOptions>,
    matching: Matching,
    request: &mut Request,
    loader: &Loader,
) -> Result<Vec<OpenedJoin>> {
    let mut opened = Vec::new();
    for options in joins {
        let alias = options.alias.clone().unwrap_or_else(|| stem(&options.file));
        if request.joins.iter().any(|join| join.alias == alias) {
            let clash = format!("two tables of --join are called {alias}; name one with --as NAME");
            return Err(UsageError(clash).into());
        }

        let qualifier = format!("{alias}.");
        let mut on = Vec::new();
        let mut mentioned = request.mentions();
        for OnItem { left, right } in &options.on {
            let right = right.strip_prefix(&qualifier).unwrap_or(right);
            on.push((left.clone(), right.to_owned()));
            mentioned.push(right.to_owned());
            mentioned.extend(right.split_once(':').map(|(_, column)| column.to_owned()));
        }
        let mentions = Mentions::of(mentioned);

        let mut files = loader.open(&options.file, options.sheet.clone())?;
        let Some(sampled_table) = files.sample_table(&mentions)? else {
            bail!(
                "{}: it is empty; expected {EXPECTED}",
                options.file.display()
            );
        };
        let table = request.joins.len() + 1;
        let columns =
            ColumnCatalog::new(Some(Rc::new(sampled_table)), table, (Type::Cell, matching));
        request.joins.push(JoinRequest {
            alias,
            columns: Rc::new(columns),
            on,
            keeps_unmatched: options.keeps_unmatched,
        });
        opened.push(OpenedJoin {
            options,
            files,
            mentions,
        });
    }
    Ok(opened)
}

/// Reads the right tables, with only the columns that `query` uses.
pub fn load(
    opened: Vec<OpenedJoin>,
    query: &Query,
    loader: &mut Loader,
) -> Result<(Vec<Join>, Vec<JoinOptions>)> {
    let mut joins = Vec::new();
    let mut all_options = Vec::new();
    for (index, opened) in opened.into_iter().enumerate() {
        let table = RightTable::new(query, index, opened.mentions);
        let fields = (&table.key[..], &table.values[..]);
        let keeps_order = query.listing.is_some();
        joins.push(loader.join(
            &table,
            opened.files,
            fields,
            table.joined.clone(),
            keeps_order,
        )?);
        all_options.push(opened.options);
    }
    Ok((joins, all_options))
}

/// The query that reads a right table: its key, and the columns that the main query uses.
struct RightTable<'a> {
    main: &'a Query,
    mentions: Mentions,
    query: Query,
    key: Vec<FieldId>,
    /// These are the first of its fields.
    values: Vec<FieldId>,
    /// The main query's field for each of the values.
    joined: Vec<(FieldId, Type)>,
}

impl<'a> RightTable<'a> {
    fn new(main: &'a Query, index: usize, mentions: Mentions) -> RightTable<'a> {
        let mut table = RightTable {
            main,
            mentions,
            query: Query::default(),
            key: Vec::new(),
            values: Vec::new(),
            joined: Vec::new(),
        };
        let program = &mut table.query.program;
        for (field, input, of) in main.program.inputs_of(index + 1) {
            let value = if input.name == RightSum::LINE && input.mode == ReadMode::Own {
                program.add(Op::Origin(OriginField::LineNumber), of)
            } else {
                program.read(&input.name, input.mode, of)
            };
            table.values.push(value);
            table.joined.push((field, of));
        }
        for part in &main.joins[index].parts {
            let key = match main.program.type_of(part.field) {
                Type::Period(grain) => {
                    let date = program.read(&part.column, ReadMode::Lenient, Type::DATE);
                    program.period(grain, date)
                }
                Type::Label => {
                    let of = program.own(&part.column, Type::Cell);
                    program.add(
                        Op::Comparable {
                            of,
                            folds: part.folds,
                        },
                        Type::Label,
                    )
                }
                of => program.read(&part.column, ReadMode::Lenient, of),
            };
            table.key.push(key);
        }
        table
    }

    fn read_plan(&self, mut sampled_table: SampledTable) -> Result<ReadPlan> {
        let mut bindings = Bindings::default();
        let own_uses = DateUses::of(&self.query);
        let main_uses = DateUses::of(self.main);
        for read @ (field, input, _) in self.query.program.inputs() {
            let flag = if field >= self.values.len() {
                "--on: "
            } else {
                ""
            };
            let column = sampled_table
                .layout
                .resolve(&input.name)
                .map_err(|cause| UsageError(format!("{flag}{cause}")))?;
            let used_as = self
                .joined
                .get(field)
                .map_or((&own_uses, field), |&(field, _)| (&main_uses, field));
            columns::bind(&mut bindings, &mut sampled_table, column, read, used_as);
        }
        if self.main.lists_all_columns() {
            columns::note_unlisted(&mut sampled_table, &mut bindings);
        }
        Ok(sampled_table.into_read_plan(bindings))
    }
}

impl Detect for RightTable<'_> {
    fn expected(&self) -> &'static str {
        EXPECTED
    }

    fn query(&self) -> &Query {
        &self.query
    }

    fn depends_on_date_order(&self) -> bool {
        let is_date = |&key: &FieldId| matches!(self.query.program.type_of(key), Type::Period(_));
        let uses = DateUses::of(self.main);
        self.key.iter().any(is_date)
            || self
                .joined
                .iter()
                .any(|&(field, _)| uses.depends_on_order_of(field))
    }

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<ReadPlan>> {
        SampledTable::of(sample, hints, &self.mentions)?
            .map(|sampled_table| self.read_plan(sampled_table))
            .transpose()
    }
}

/// A warning for each right table that has a row in a sum several times.
pub fn repeated_sums(query: &Query, answers: &mut [Answer]) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for RightSum { column, uses, .. } in &query.right_sums {
        let most_used = std::mem::take(&mut answers[*uses]).table("", "")?;
        let most = most_used
            .first_rows(1)?
            .first()
            .and_then(|row| row.last()?.approximate());
        if let Some(most) = most.filter(|&most| most > 1.0) {
            warnings.push(format!(
                "\"{column}\" is a column of the joined table, and is summed once for each match, up to {most} times for \
                 one of its rows; max:{column} by the key of the join takes it once"
            ));
        }
    }
    Ok(warnings)
}

/// Adds the number of rows that found no match, with warnings about those and about the keys that found several.
pub fn report(
    options: &[JoinOptions],
    joins: &[Join],
    scan_report: &ScanReport,
    report: &mut Report,
) {
    if joins.is_empty() {
        return;
    }
    // `accidents` has a member of that name for its communes.
    let name = if report.has("unmatched") {
        "unmatched_rows"
    } else {
        "unmatched"
    };
    // Past a limit, some more rows were read than were looked at.
    let unmatched: Option<u64> = if scan_report.has_stopped {
        None
    } else {
        Some(scan_report.unmatched.iter().sum())
    };
    report
        .members
        .push(Figure::new(name, "Unmatched rows", Kind::Count, unmatched).into());
    for (index, (options, join)) in options.iter().zip(joins).enumerate() {
        let name = options.file.display();
        if let Some(&unmatched @ 1..) = scan_report
            .unmatched
            .get(index)
            .filter(|_| !scan_report.has_stopped)
        {
            let fate = if options.keeps_unmatched {
                "kept"
            } else {
                "left out; --left keeps them"
            };
            report.warnings.push(format!(
                "{} with no key in {name} ({fate})",
                counted(unmatched, "unmatched row")
            ));
        }
        if let Some((count, example)) = join.repeated_keys() {
            let keys = counted(count, "repeated key");
            let example = text::excerpt(&example.join(&b", "[..]));
            report.warnings.push(format!(
                "{name}: {keys}, such as {example}; a row that matches one is counted once for each match"
            ));
        }
    }
}
