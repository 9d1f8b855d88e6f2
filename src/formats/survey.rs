//! What the start of a table shows: its columns, and what they hold. Jobs choose their columns from this.

use std::sync::Arc;

use anyhow::{Result, bail};
use hashbrown::HashSet;

use super::bindings::Bindings;
use super::folders;
use super::json;
use super::logfmt;
use super::parquet::Sampler;
use super::pattern::LinePattern;
use super::reading::{Dialect, Expected, Reading};
use super::table::detect::{self, Detected, Hints, Schema};
use super::table::fields::{Delimiter, Fields, Row};
use super::table::layout::Layout;
use super::table::non_data;
use super::table::totals::{Audit, Profile};
use crate::input::{self, Form, Framing, Quoting, Sample};
use crate::value::cell::Type;
use crate::value::conventions::{Choice, DateOrder, DecimalMark, Shown};
use crate::value::missing::Marks;
use crate::value::tally::Tally;
use crate::value::time::Counted;
use crate::value::{clock, date, number, spelling, text};

/// What most of a column's sampled values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// It has no value in the sample.
    Unknown,
    Numbers,
    Dates,
    Text,
}

/// What kind of table it is.
enum Origin {
    Text,
    Sheet,
    Pattern(LinePattern),
    Json,
    /// So are the named fields of an access log, for all that matters here.
    Logfmt,
    /// It has no sampled rows, only columns.
    Parquet(Sampler),
}

pub struct Survey {
    pub layout: Layout,
    origin: Origin,
    rows: Vec<Fields>,
    marks: Marks,
    pub warnings: Vec<String>,
    /// What the file is called in a command, unless it is a pipe or inside another.
    pub path: Option<String>,
    profile: Option<Arc<Profile>>,
    /// How many columns the sample has. After them come those of `folders`, and then those that were admitted.
    own_columns: usize,
    folders: Vec<String>,
    may_lack_columns: bool,
}

impl Survey {
    /// `None` if the sample holds nothing but blank rows and comments.
    pub fn of(sample: &Sample, hints: &Hints, schema: &dyn Schema) -> Result<Option<Survey>> {
        let commas = Delimiter::Byte(b',');
        let named = |names: Vec<String>, rows| Detected {
            layout: Layout {
                header: Some(names.clone()),
                ..Layout::plain(commas.into(), names.len())
            },
            rows,
            warning: None,
        };
        let pattern = hints
            .pattern
            .clone()
            .map(LinePattern::try_from)
            .transpose()
            .map_err(anyhow::Error::msg)?;
        let (origin, detected) = match &sample.form {
            Form::Sheet | Form::Parquet { .. } if pattern.is_some() => {
                anyhow::bail!("--pattern is for text, and this has columns of its own");
            }
            Form::Text if pattern.is_some() => {
                let pattern = pattern.expect("it was just looked at");
                let detected = named(
                    pattern.names(),
                    pattern.survey(&sample.text, detect::SAMPLED),
                );
                (Origin::Pattern(pattern), Some(detected))
            }
            Form::Parquet { file, read_size } => {
                let (sampler, names) = Sampler::open(file, &sample.name, *read_size)?;
                (Origin::Parquet(sampler), Some(named(names, Vec::new())))
            }
            Form::Sheet => {
                let hints = Hints {
                    delimiter: Some(commas),
                    quoting: Some(Quoting::Double),
                    ..hints.clone()
                };
                (Origin::Sheet, detect_sheet(&sample.text, hints, schema))
            }
            Form::Text if hints.delimiter.is_none() && json::table::is_json(&sample.text) => {
                let (names, rows) = json::table::survey(&sample.text, detect::SAMPLED);
                (Origin::Json, Some(named(names, rows)))
            }
            Form::Text if hints.delimiter.is_none() && is_markup(&sample.text) => {
                bail!(
                    "this is HTML or XML, whatever its name says; open it in a spreadsheet, and save it as xlsx or CSV"
                );
            }
            Form::Text
                if hints.delimiter.is_none()
                    && hints.header.is_none()
                    && logfmt::is_logfmt(&sample.text) =>
            {
                let (names, rows) = logfmt::survey(&sample.text, detect::SAMPLED);
                (Origin::Logfmt, Some(named(names, rows)))
            }
            Form::Text => (Origin::Text, detect::detect(&sample.text, hints, schema)),
        };
        let Some(Detected {
            layout,
            rows,
            warning,
        }) = detected
        else {
            return Ok(None);
        };
        let mut survey = Survey {
            own_columns: layout.columns,
            may_lack_columns: matches!(origin, Origin::Json | Origin::Logfmt)
                || matches!(origin, Origin::Parquet(_)) && hints.has_other_files,
            layout,
            origin,
            rows,
            marks: hints.marks.clone(),
            warnings: warning.into_iter().collect(),
            path: sample.path.clone(),
            profile: None,
            folders: Vec::new(),
        };
        let is_delimited = matches!(survey.origin, Origin::Text | Origin::Sheet);
        match hints.header_row {
            Some(_) if !is_delimited => survey.warnings.push(
                "--header-row has no effect on it, since it names its own columns".to_owned(),
            ),
            Some(row) if survey.layout.header.is_none() => bail!(
                "--header-row: row {row} is empty, or is not among its first {}",
                detect::SAMPLED
            ),
            _ => {}
        }
        if is_delimited {
            survey.leave_out_added_rows(sample);
        }
        if !matches!(survey.origin, Origin::Parquet(_)) && survey.layout.header.is_some() {
            survey.add_folders(&sample.name);
        }
        Ok(Some(survey))
    }

    /// For named values that another reader will find.
    pub fn of_rows(names: Vec<String>, rows: Vec<Fields>, marks: Marks) -> Survey {
        let plain = Layout::plain(Delimiter::Byte(b',').into(), names.len());
        Survey {
            own_columns: names.len(),
            layout: Layout {
                header: Some(names),
                ..plain
            },
            origin: Origin::Logfmt,
            rows,
            marks,
            warnings: Vec::new(),
            path: None,
            profile: None,
            folders: Vec::new(),
            may_lack_columns: true,
        }
    }

    pub fn marks(&self) -> &Marks {
        &self.marks
    }

    pub fn is_in_sample(&self, column: usize) -> bool {
        column < self.own_columns
    }

    /// Totals and notes would blur what the columns hold.
    fn leave_out_added_rows(&mut self, sample: &Sample) {
        let Some(profile) = Profile::of(&self.layout, &self.rows) else {
            return;
        };
        let mut audit = Audit::new(&self.layout, &profile);
        audit.read(
            &sample.text[input::offset_after_lines(&sample.text, self.layout.preamble.len())..],
        );
        self.layout.added_rows = audit.finish(sample.complete);
        self.profile = Some(profile.into());

        let cells = |row: Row| row.span(0, row.len()).to_vec();
        let mut fields = Fields::default();
        let mut left_out = HashSet::new();
        for record in self.layout.added_rows.keys().chain(&self.layout.preamble) {
            fields.split(record, self.layout.syntax);
            left_out.insert(cells(fields.row()));
        }
        self.rows
            .retain(|fields| !left_out.contains(&cells(fields.row())));
    }

    fn add_folders(&mut self, path: &str) {
        for (name, value) in folders::of(path) {
            if self.layout.named(&name).is_empty() {
                self.add_column(&name, &value);
                self.folders.push(value);
            }
        }
    }

    /// The sampled rows that have all the columns so far get this `value`.
    fn add_column(&mut self, name: &str, value: &str) {
        let columns = self.layout.columns;
        for fields in self
            .rows
            .iter_mut()
            .filter(|fields| fields.row().len() >= columns)
        {
            *fields = fields
                .row()
                .iter()
                .take(columns)
                .chain([value.as_bytes()])
                .collect();
        }
        self.layout.add_column(name);
    }

    /// For members that are known to come after the sample.
    pub fn add_members(&mut self, names: &[String]) {
        let known: HashSet<String> = self.names().iter().cloned().collect();
        for name in names.iter().filter(|name| !known.contains(*name)) {
            self.add_column(name, "");
        }
    }

    pub fn is_json(&self) -> bool {
        matches!(self.origin, Origin::Json)
    }

    /// JSON leaves out members that have no value, and an older Parquet part lacks newer columns. Such a name becomes a column,
    /// unless its name looks like a slip for another's.
    pub fn admit(&mut self, name: &str) {
        let is_new = !self.layout.knows(name)
            && text::suggestion(name, self.names().iter().map(String::as_str)).is_empty();
        if self.may_lack_columns && is_new {
            self.add_column(name, "");
            if let Origin::Parquet(sampler) = &mut self.origin {
                sampler.add_absent();
            }
        }
    }

    /// Whether the column is of a type that is supported.
    pub fn can_read(&self, column: usize) -> bool {
        !matches!(&self.origin, Origin::Parquet(sampler) if !sampler.can_read(column))
    }

    /// The sampled rows below the header.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        self.rows.iter().map(Fields::row)
    }

    pub fn names(&self) -> &[String] {
        self.layout.header.as_deref().unwrap_or_default()
    }

    /// A column's sampled cells, trimmed, in the rows that have all the columns.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &[u8]> + Clone {
        let whole = self
            .rows()
            .filter(move |row| row.len() >= self.layout.columns.max(column + 1));
        let stored = if let Origin::Parquet(sampler) = &self.origin {
            Some(sampler.cells(column).row().iter())
        } else {
            None
        };
        whole
            .map(move |row| row.get(column))
            .chain(stored.into_iter().flatten())
            .map(<[u8]>::trim_ascii)
    }

    /// Those that are not missing.
    pub fn values(&self, column: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.cells(column)
            .filter(|cell| !cell.is_empty() && !self.marks.contains(cell))
    }

    /// Whether the column has values, and `holds` of most.
    pub fn mostly(&self, column: usize, holds: impl Fn(&[u8]) -> bool) -> bool {
        self.values(column).filter(|cell| holds(cell)).count() * 2 > self.values(column).count()
    }

    /// A value that could be either, such as `2024`, is a number.
    pub fn content(&self, column: usize) -> Content {
        if self.values(column).next().is_none() {
            Content::Unknown
        } else if self.mostly(column, number::is_number) {
            Content::Numbers
        } else if self.mostly(column, date::is_date) {
            Content::Dates
        } else {
            Content::Text
        }
    }

    /// The type of a column's values. `None` if the sample has none.
    pub fn type_of(&self, column: usize) -> Option<Type> {
        Some(match self.content(column) {
            Content::Unknown => return None,
            Content::Numbers => Type::Number,
            Content::Dates if self.values(column).any(date::has_time) => Type::Clock,
            Content::Dates => Type::DATE,
            Content::Text if self.mostly(column, |cell| clock::duration(cell).is_some()) => {
                Type::Duration
            }
            Content::Text
                if self
                    .values(column)
                    .all(|cell| spelling::boolean(cell).is_some()) =>
            {
                Type::Boolean
            }
            Content::Text => Type::Label,
        })
    }

    /// Whether reading the column as `of` would lose nothing of any sampled value, such as the zero of `01000`.
    pub fn is_wholly(&self, column: usize, of: Type) -> bool {
        let mut tally = Tally::default();
        self.values(column).all(|cell| {
            let read = spelling::read(of, cell, Default::default(), &mut tally);
            read.is_ok_and(|read| of != Type::Number || !number::is_code(cell, read))
        })
    }

    /// Whether it may have columns that its sample does not show.
    pub fn is_open(&self) -> bool {
        self.may_lack_columns
    }

    /// The zone that the file names for its times, unless that is UTC.
    pub fn named_zone(&self) -> Option<String> {
        match &self.origin {
            Origin::Parquet(sampler) => sampler.named_zone(),
            _ => None,
        }
    }

    /// How a column that is asked for as dates counts them, if it does.
    pub fn counted(&self, column: usize) -> Option<Counted> {
        if matches!(&self.origin, Origin::Parquet(sampler) if sampler.stores_dates(column)) {
            return None;
        }
        [Counted::UnixTime, Counted::Serial]
            .into_iter()
            .find(|counted| self.mostly(column, |cell| counted.read(cell).is_some()))
    }

    /// Where all is text, nothing tells a header from a first row. Nor does it where a heading could be a year.
    pub fn doubt_about_header(&self) -> Option<String> {
        let (first, rest) = (
            self.rows()
                .next()
                .filter(|_| self.layout.header.is_none())?,
            self.rows().skip(1),
        );
        let recurs = |(column, cell): (usize, &[u8])| {
            rest.clone()
                .any(|row| column < row.len() && row.get(column) == cell)
        };
        let has_value = first
            .iter()
            .any(|cell| number::is_number(cell) || date::is_date(cell));
        let is_data = has_value && detect::period_headings(first, rest.clone()) == 0
            || first.iter().enumerate().any(recurs);
        (!is_data).then(|| "its first row may be a header, but is counted as data; settle it with --header or --no-header".to_owned())
    }

    /// The order that dates in any column show, if they agree. A file has one.
    fn date_order(&self) -> Option<DateOrder> {
        let mut tally = Tally::default();
        let has_year_last = |cell: &[u8]| {
            matches!(
                cell,
                [b'0'..=b'9', b'/' | b'-' | b'.', ..] | [_, _, b'/' | b'-' | b'.', ..]
            ) && cell.len() >= 6
        };
        for column in (0..self.layout.columns).filter(|&column| {
            self.mostly(column, |cell| has_year_last(cell) && date::is_date(cell))
        }) {
            self.values(column)
                .for_each(|cell| _ = date::read(cell, Choice::default(), &mut tally));
        }
        if let Shown::Only(order, _) = tally.findings.date_order() {
            Some(order)
        } else {
            None
        }
    }

    /// Typed numbers are written with a point. A sheet that has them as text, with commas, is like any text.
    fn decimal_mark(&self) -> Option<DecimalMark> {
        let has_comma = || {
            self.rows().any(|row| {
                row.iter()
                    .any(|cell| cell.contains(&b',') && number::is_number(cell))
            })
        };
        match self.origin {
            Origin::Text | Origin::Pattern(_) => None,
            Origin::Sheet if has_comma() => None,
            _ => Some(DecimalMark::Point),
        }
    }

    #[cfg_attr(not(feature = "parquet"), allow(unreachable_code))]
    pub fn into_reading(mut self, mut bindings: Bindings) -> Reading {
        let order_elsewhere = if self.rows.is_empty() {
            None
        } else {
            self.date_order()
        };
        let subtotals = self
            .rows()
            .any(|row| non_data::has_totals_label(row) && !non_data::opens_with_totals_label(row));
        let (names, decimal_mark) = (self.names().to_vec(), self.decimal_mark());
        (self.layout.subtotals, bindings.marks) = (subtotals, self.marks);
        let known_columns = self.own_columns + self.folders.len();
        let expected = expected_columns(
            &names,
            known_columns,
            &bindings,
            matches!(self.origin, Origin::Json),
        );
        let members = bindings
            .slots
            .iter()
            .map(|slot| names.get(slot.column).cloned().unwrap_or_default())
            .collect();
        let listed = names[..known_columns.min(names.len())].join(", ");
        if !self.folders.is_empty() {
            bindings.make_constant(self.own_columns, &self.folders);
            self.layout.columns = self.own_columns;
            self.layout.header = Some(names[..self.own_columns].to_vec());
            self.layout.index = Default::default();
        }
        let reading = match self.origin {
            Origin::Text => delimited(self.layout, bindings),
            Origin::Sheet => delimited(
                Layout {
                    counts_records: true,
                    ..self.layout
                },
                bindings,
            ),
            Origin::Json => Reading::new(
                Dialect::Json(members, bindings),
                Framing::Lines,
                format!("JSON objects ({listed})"),
            ),
            Origin::Logfmt => Reading::new(
                Dialect::Logfmt(members, bindings),
                Framing::Lines,
                format!("logfmt ({listed})"),
            ),
            Origin::Pattern(pattern) => {
                let description = format!("lines by --pattern ({})", names.join(", "));
                Reading::new(
                    Dialect::Pattern(pattern, bindings),
                    Framing::Lines,
                    description,
                )
            }
            Origin::Parquet(sampler) => {
                let (table, groups) = sampler.into_table();
                let description = format!(
                    "Parquet in {} ({})",
                    text::counted(groups.len() as u64, "row group"),
                    names.join(", ")
                );
                Reading {
                    parts: Some(groups),
                    ..Reading::new(
                        Dialect::Parquet(table, bindings),
                        Framing::Lines,
                        description,
                    )
                }
            }
        };
        Reading {
            order_elsewhere,
            decimal_mark,
            warnings: self.warnings,
            expected,
            advice: format!("the columns are: {listed}"),
            profile: self.profile,
            ..reading
        }
    }
}

fn delimited(layout: Layout, bindings: Bindings) -> Reading {
    let (framing, preamble_lines, description) = (
        layout.syntax.framing(),
        layout.preamble.len(),
        layout.describe(),
    );
    let quotes_so_far = layout.preamble.iter().scan(0, |quotes, line| {
        *quotes += memchr::memchr_iter(b'"', line).count();
        Some(*quotes)
    });
    let preamble_rows = quotes_so_far
        .filter(|quotes| quotes % 2 == 0 || !layout.counts_records)
        .count();
    Reading {
        preamble_lines,
        preamble_rows,
        ..Reading::new(Dialect::Table(layout, bindings), framing, description)
    }
}

/// The columns in use that come after the first `known`, and that only the whole run can show to be missing.
fn expected_columns(
    names: &[String],
    known: usize,
    bindings: &Bindings,
    is_json: bool,
) -> Vec<Expected> {
    let noun = if is_json { "member" } else { "column" };
    let mut seen = HashSet::new();
    let admitted = bindings.slots.iter().enumerate().filter(|(_, slot)| {
        (known..names.len()).contains(&slot.column) && seen.insert(slot.column)
    });
    admitted
        .map(|(index, slot)| Expected {
            bit: 1 << (index % 64),
            name: format!("a {noun} \"{}\"", names[slot.column]),
            is_needed: true,
        })
        .collect()
}

/// A sheet of nothing but text nearly always has a header. It does if a column repeats its values, but not its first.
fn detect_sheet(text: &[u8], hints: Hints, schema: &dyn Schema) -> Option<Detected> {
    let detected = detect::detect(text, &hints, schema)?;
    let Some((first, below)) = detected
        .rows
        .split_first()
        .filter(|_| detected.layout.header.is_none() && hints.header.is_none())
    else {
        return Some(detected);
    };
    let first = first.row();
    let column = |column: usize| {
        below
            .iter()
            .map(Fields::row)
            .filter(move |row| column < row.len())
            .map(move |row| row.get(column))
    };
    let is_heading = |at: usize| {
        let cell = first.get(at);
        !cell.is_empty()
            && !number::is_number(cell)
            && !date::is_date(cell)
            && column(at).all(|other| other != cell)
    };
    let repeats = |at: usize| column(at).collect::<HashSet<_>>().len() < column(at).count();
    if (0..first.len()).all(is_heading) && (0..first.len()).any(repeats) {
        return detect::detect(
            text,
            &Hints {
                header: Some(true),
                ..hints
            },
            schema,
        );
    }
    Some(detected)
}

fn is_markup(text: &[u8]) -> bool {
    let opening = text.trim_ascii_start();
    let tags: [&[u8]; 7] = [
        b"<!doctype html",
        b"<html",
        b"<table",
        b"<?xml",
        b"<head",
        b"<meta",
        b"<style",
    ];
    tags.iter().any(|tag| {
        opening
            .get(..tag.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(tag))
    })
}
