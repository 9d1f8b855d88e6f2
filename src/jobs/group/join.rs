//! `--join`: which columns the right table gives, and what there is to say about it.

use std::ffi::OsString;
use std::str::FromStr;

use anyhow::Result;

use super::tables;
use crate::engine::{Detect, Join};
use crate::formats::table::detect::Hints;
use crate::formats::{Bindings, Reading, Survey};
use crate::input::Sample;
use crate::jobs::columns::{self, Mentions};
use crate::question::{Input, Op, Program, Query, TextFunction, Usage};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::text::{self, counted};

/// One item of `--on`.
#[derive(Clone, Debug)]
pub struct On {
    pub(super) left: String,
    pub(super) right: String,
}

impl FromStr for On {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<On, Self::Err> {
        match text.split_once('=').unwrap_or((text, text)) {
            ("", _) | (_, "") => Err("write LEFT=RIGHT, or one name that both tables have"),
            (left, right) => Ok(On {
                left: left.trim().to_owned(),
                right: right.trim().to_owned(),
            }),
        }
    }
}

#[derive(Clone, Debug)]
pub struct JoinOptions {
    pub file: OsString,
    pub on: Vec<On>,
    pub keeps_unmatched: bool,
}

/// A key's columns are the job's own fields, so that a complaint about one names `--on`.
pub const KEY_PREFIX: &str = "--on ";

/// The fields of a join's key, in the form in which equal texts have equal bytes whatever their encodings.
pub fn key_fields<'a>(
    columns: impl Iterator<Item = &'a String>,
    folds: bool,
    program: &mut Program,
) -> Vec<FieldId> {
    let field = |name: &String| {
        let cell = program.own(&format!("{KEY_PREFIX}{name}"), Type::Cell);
        program.text(TextFunction::Comparable { folds }, cell)
    };
    columns.map(field).collect()
}

pub struct RightTable<'a> {
    main: &'a Query,
    mentions: &'a Mentions,
    query: Query,
    pub key: Vec<FieldId>,
    pub values: Vec<FieldId>,
    /// The main query's field for each of the values.
    pub joined: Vec<(FieldId, Type)>,
}

impl<'a> RightTable<'a> {
    pub const EXPECTED: &'static str = "a delimited table to join";

    pub fn new(main: &'a Query, on: &[On], folds: bool, mentions: &'a Mentions) -> RightTable<'a> {
        let (mut query, mut values, mut joined) = (Query::default(), Vec::new(), Vec::new());
        for (field, (op, of)) in main.program.fields.iter().enumerate() {
            if let Op::Joined(input) = op {
                values.push(query.program.add(Op::Read(input.clone()), *of));
                joined.push((field, *of));
            }
        }
        let key = key_fields(on.iter().map(|pair| &pair.right), folds, &mut query.program);
        RightTable {
            main,
            mentions,
            query,
            key,
            values,
            joined,
        }
    }

    pub fn reading(&self, survey: Survey) -> Result<Reading> {
        let mut bindings = Bindings::default();
        for read @ (field, input, _) in self.query.program.inputs() {
            let (Input::Own(name) | Input::Column(name) | Input::Values(name)) = input;
            let column = match name
                .strip_prefix(KEY_PREFIX)
                .filter(|_| matches!(input, Input::Own(_)))
            {
                Some(name) => survey
                    .layout
                    .resolve(name)
                    .map_err(|cause| format!("--on: {cause}")),
                None => survey.layout.resolve(tables::bare(name)),
            };
            let precision = self
                .joined
                .get(field)
                .and_then(|&(field, _)| self.main.precision_of(field));
            columns::bind(
                &mut bindings,
                &survey,
                column.map_err(Usage)?,
                name,
                read,
                precision,
            );
        }
        Ok(survey.into_reading(bindings))
    }
}

impl Detect for RightTable<'_> {
    fn expected(&self) -> &'static str {
        RightTable::EXPECTED
    }

    fn query(&self) -> &Query {
        &self.query
    }

    fn depends_on_date_order(&self) -> bool {
        self.joined
            .iter()
            .any(|&(field, _)| self.main.depends_on_order_of(field))
    }

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<Reading>> {
        Survey::of(sample, hints, self.mentions)?
            .map(|survey| self.reading(survey))
            .transpose()
    }
}

/// Warnings about the rows that found no match, and about the keys that found several.
pub fn warnings(options: &JoinOptions, join: &Join, unmatched: u64) -> Vec<String> {
    let name = options.file.display();
    let fate = if options.keeps_unmatched {
        "kept"
    } else {
        "left out; --left keeps them"
    };
    let unmatched = (unmatched > 0).then(|| {
        format!(
            "{} with no key in {name} ({fate})",
            counted(unmatched, "unmatched row")
        )
    });
    let repeats = join.repeated_keys().min().map(|example| {
        let (keys, example) = (
            counted(join.repeated_keys().count() as u64, "repeated key"),
            text::excerpt(&example.join(&b", "[..])),
        );
        format!("{name}: {keys}, such as {example}; a row that matches one is counted once for each match")
    });
    unmatched.into_iter().chain(repeats).collect()
}
