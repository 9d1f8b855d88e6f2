//! Finds the columns of a question in each table, and reads their cells.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::join::{Join, On};
use super::question::{Input, Question, Type};
use crate::engine::{Reading, Usage};
use crate::formats::table::detect::{self, Detected, Hints, Schema};
use crate::formats::table::fields::{Fields, Row};
use crate::formats::table::layout::{self, Layout};
use crate::value::conventions::Conventions;
use crate::value::date::{self, Date};
use crate::value::decimal::Decimal;
use crate::value::number;
use crate::value::reason::Reason;
use crate::value::tally::Tally;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

/// The side that `left.name` or `right.name` is on, and the name.
pub fn side(reference: &str) -> Option<(Side, &str)> {
    let left = reference.strip_prefix("left.").map(|name| (Side::Left, name));
    left.or_else(|| Some((Side::Right, reference.strip_prefix("right.")?)))
}

#[derive(Serialize, Deserialize)]
pub struct Dialect {
    pub(super) layout: Layout,
    /// For each input, its column if it is in this table.
    pub(super) columns: Vec<Option<usize>>,
    /// The columns of the join's key.
    pub(super) on: Vec<usize>,
}

/// A cell, read as its input's type.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub enum Datum {
    #[default]
    Missing,
    /// Text that is still in the row, in this column.
    InRow(usize),
    Text(Box<[u8]>),
    Number(Decimal),
    Date(Date),
}

impl Dialect {
    pub(super) fn name_of(&self, input: usize) -> Option<&str> {
        Some(self.layout.header.as_ref()?.get(self.columns[input]?)?.as_str()).filter(|name| !name.is_empty())
    }

    /// Reads the inputs that are in this table into `data`.
    #[inline]
    pub(super) fn read(
        &self,
        inputs: &[Input],
        row: Row,
        conventions: Conventions,
        data: &mut [Datum],
        tally: &mut Tally,
    ) -> Result<(), Reason> {
        for ((input, column), datum) in inputs.iter().zip(&self.columns).zip(data) {
            let Some(column) = *column else { continue };
            let (name, field) =
                (if input.reference.is_empty() { "date" } else { &input.reference }, row.get(column));
            *datum = match input.read_as {
                Type::Text => Datum::InRow(column),
                _ if field.trim_ascii().is_empty() => Datum::Missing,
                Type::Number => Datum::Number(number::parse(name, field, conventions.decimal, tally)?),
                Type::Date(unit) => match date::parse(name, field, conventions.date_order, tally)? {
                    date if date.has(unit) => Datum::Date(date),
                    date => return Err(date.too_coarse()),
                },
            };
        }
        Ok(())
    }
}

/// A header is a row that has one of the names that the user gave.
struct Names<'a>(Vec<&'a str>);

impl<'a> Names<'a> {
    fn new(question: &'a Question, on: impl Iterator<Item = &'a str>) -> Self {
        let references = question.inputs.iter().map(|input| input.reference.as_str()).chain(on);
        let names = references.map(|reference| side(reference).map_or(reference, |(_, name)| name));
        Names(names.filter(|name| !name.bytes().all(|byte| byte.is_ascii_digit())).collect())
    }
}

impl Schema for Names<'_> {
    fn is_header(&self, names: &[String]) -> bool {
        self.0.iter().any(|name| !layout::columns_named(names, name).is_empty())
    }
}

pub fn left(
    question: &Question,
    join: Option<&Join>,
    sample: &[u8],
    hints: Hints,
) -> Result<Option<Reading<Dialect>>> {
    let on = || join.into_iter().flat_map(|join| &join.on).map(|pair| pair.left.as_str());
    let names = Names::new(question, on());
    let Some(Detected { layout, rows }) = detect::detect(sample, hints, &names) else { return Ok(None) };
    let column = |(index, Input { reference, .. }): (usize, &Input)| match (join, side(reference)) {
        (Some(join), qualified) if join.has(index) => {
            match qualified.is_none() && !layout.named(reference).is_empty() {
                true => Err(format!(
                    "both tables have a column \"{reference}\"; write left.{reference} or right.{reference}"
                )),
                false => Ok(None),
            }
        }
        _ if reference.is_empty() => date_column(&layout, &rows).map(Some),
        (Some(_), Some((_, name))) => layout.resolve(name).map(Some),
        (Some(join), None) => {
            layout.resolve(reference).map(Some).map_err(|cause| format!("{cause}; {}", join.describe()))
        }
        (None, _) => layout.resolve(reference).map(Some),
    };
    // With no header found, the first row may still be one that the user misquoted.
    let explain = |cause: String| match rows.first().filter(|_| layout.header.is_none()) {
        Some(first) => Usage(format!("{cause} (the first row is: {})", first.row().names().join(", "))),
        None => Usage(cause),
    };
    let columns =
        question.inputs.iter().enumerate().map(column).collect::<Result<_, _>>().map_err(explain)?;
    let on = resolve_on(&layout, on())?;
    let warning = doubt_about_header(&layout, &rows, hints);
    Ok(Some(Reading::table(layout, |layout| Dialect { layout, columns, on }).warn(warning)))
}

/// The right table has the inputs that its header names, but for a key that both sides call the same.
pub fn right(question: &Question, on: &[On], sample: &[u8]) -> Result<Option<Reading<Dialect>>> {
    let names = Names::new(question, on.iter().map(|pair| pair.right.as_str()));
    let Some(Detected { layout, .. }) = detect::detect(sample, Hints::default(), &names) else {
        return Ok(None);
    };
    let column = |Input { reference, .. }: &Input| match side(reference) {
        Some((Side::Right, name)) => layout.resolve(name).map(Some),
        Some((Side::Left, _)) => Ok(None),
        None if on
            .iter()
            .any(|pair| pair.left == *reference && pair.right.eq_ignore_ascii_case(reference)) =>
        {
            Ok(None)
        }
        None if layout.named(reference).is_empty() => Ok(None),
        None => layout.resolve(reference).map(Some),
    };
    let columns = question.inputs.iter().map(column).collect::<Result<_, _>>().map_err(Usage)?;
    let on = resolve_on(&layout, on.iter().map(|pair| pair.right.as_str()))?;
    Ok(Some(Reading::table(layout, |layout| Dialect { layout, columns, on })))
}

fn resolve_on<'a>(layout: &Layout, references: impl Iterator<Item = &'a str>) -> Result<Vec<usize>, Usage> {
    references
        .map(|reference| layout.resolve(reference).map_err(|cause| Usage(format!("--on: {cause}"))))
        .collect()
}

/// The one column of dates, for `--year`, `--since` and `--until`.
fn date_column(layout: &Layout, rows: &[Fields]) -> Result<usize, String> {
    let holds_dates = |&column: &usize| {
        let cells = rows
            .iter()
            .map(Fields::row)
            .filter(|row| column < row.len())
            .map(|row| row.get(column).trim_ascii());
        let (dates, others): (Vec<_>, Vec<_>) = cells
            .filter(|cell| !cell.is_empty())
            .partition(|cell| date::is_date(cell) && !number::is_number(cell));
        dates.len() > others.len()
    };
    let dated: Vec<usize> = (0..layout.columns).filter(holds_dates).collect();
    match (layout.column(&["date"]), &dated[..], layout.column(&["day", "jour", "year", "annee"])) {
        (Some(column), ..) | (None, &[column], _) | (None, [], Some(column)) => Ok(column),
        _ => Err(format!(
            "{} columns hold dates; say which one --year, --since and --until go by, with --date-column",
            dated.len()
        )),
    }
}

/// Where all is text, nothing tells a header from a first row.
fn doubt_about_header(layout: &Layout, rows: &[Fields], hints: Hints) -> Option<String> {
    let (first, rest) = rows.split_first()?;
    let recurs = |(column, cell): (usize, &[u8])| {
        rest.iter().map(Fields::row).any(|row| column < row.len() && row.get(column) == cell)
    };
    let is_data = first.row().iter().any(|cell| number::is_number(cell) || date::is_date(cell))
        || first.row().iter().enumerate().any(recurs);
    (layout.header.is_none() && hints.header.is_none() && !is_data).then(|| {
        "its first row may be a header, but is counted as data; settle it with --header or --no-header"
            .to_owned()
    })
}
