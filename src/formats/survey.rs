//! What the start of a table shows: its columns, and what they hold. Jobs choose their columns from this.

use anyhow::Result;

use super::bindings::Bindings;
use super::json;
use super::parquet::Sampler;
use super::pattern::LinePattern;
use super::reading::{Dialect, Expected, Reading};
use super::table::detect::{self, Detected, Hints, Schema};
use super::table::fields::{Delimiter, Fields, Row};
use super::table::layout::Layout;
use super::table::non_data;
use crate::input::{Form, Framing, Quoting, Sample};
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
    /// With how many of its columns the sample has.
    Json(usize),
    /// It has no sampled rows, only columns.
    Parquet(Sampler),
}

pub struct Survey {
    pub layout: Layout,
    origin: Origin,
    rows: Vec<Fields>,
    marks: Marks,
    pub warnings: Vec<String>,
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
            Form::Parquet {
                file,
                name,
                read_size,
            } => {
                let (sampler, names) = Sampler::open(file, name, *read_size)?;
                (Origin::Parquet(sampler), Some(named(names, Vec::new())))
            }
            Form::Sheet => {
                let hints = Hints {
                    delimiter: Some(commas),
                    quoting: Some(Quoting::Double),
                    ..hints.clone()
                };
                (Origin::Sheet, detect::detect(&sample.text, &hints, schema))
            }
            Form::Text if hints.delimiter.is_none() && json::table::is_json(&sample.text) => {
                let (names, rows) = json::table::survey(&sample.text, detect::SAMPLED);
                (Origin::Json(names.len()), Some(named(names, rows)))
            }
            Form::Text => (Origin::Text, detect::detect(&sample.text, hints, schema)),
        };
        Ok(detected.map(
            |Detected {
                 layout,
                 rows,
                 warning,
             }| Survey {
                layout,
                origin,
                rows,
                marks: hints.marks.clone(),
                warnings: warning.into_iter().collect(),
            },
        ))
    }

    /// JSON leaves out members that have no value, so one that is not in the sample may still come. It becomes a column,
    /// unless its name looks like a slip for another's.
    pub fn admit(&mut self, name: &str) {
        let is_new = !self.layout.knows(name)
            && text::suggestion(name, self.names().iter().map(String::as_str)).is_empty();
        if self.is_open() && is_new {
            self.layout.add_column(name);
            self.rows
                .iter_mut()
                .for_each(|fields| *fields = fields.row().iter().chain([&[][..]]).collect());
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
        matches!(self.origin, Origin::Json(_))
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
        let reading = match self.origin {
            Origin::Text => delimited(self.layout, bindings),
            Origin::Sheet => delimited(
                Layout {
                    counts_records: true,
                    ..self.layout
                },
                bindings,
            ),
            Origin::Json(sampled) => objects(&names, sampled, bindings),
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

/// The first `sampled` of the `names` are known to occur.
fn objects(names: &[String], sampled: usize, bindings: Bindings) -> Reading {
    let members: Vec<String> = bindings
        .slots
        .iter()
        .map(|slot| names[slot.column].clone())
        .collect();
    let expect = |name: &String| {
        let slot = members.iter().position(|member| member == name)?;
        Some(Expected {
            bit: 1 << (slot % 64),
            name: format!("a member \"{name}\""),
            is_needed: true,
        })
    };
    let (expected, listed) = (
        names[sampled..].iter().filter_map(expect).collect(),
        names[..sampled].join(", "),
    );
    let reading = Reading::new(
        Dialect::Json(members, bindings),
        Framing::Lines,
        format!("JSON objects ({listed})"),
    );
    Reading {
        expected,
        advice: format!("the columns are: {listed}"),
        ..reading
    }
}
