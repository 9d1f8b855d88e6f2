//! Reads each row of a `caracteristiques` file as one accident.

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::Accidents;
use super::insee::{self, Place};
use crate::engine::{Reader, Reading};
use crate::formats::table::detect::{self, Detected, Hints, Schema};
use crate::formats::table::fields::Row;
use crate::formats::table::layout::{self, Layout};
use crate::formats::table::rows::{RowReader, RowSink};
use crate::rdd::{Combiner, Key};
use crate::value::date::{Date, Unit};
use crate::value::number;
use crate::value::reason::Reason;
use crate::value::tally::{Finding, Tally};

#[derive(Serialize, Deserialize)]
pub struct Dialect {
    layout: Layout,
    year: usize,
    department: usize,
    commune: usize,
    /// Only if the question needs them.
    month: Option<usize>,
    day: Option<usize>,
}

struct Baac;

impl Schema for Baac {
    fn is_header(&self, names: &[String]) -> bool {
        ["an", "dep", "com", "num_acc", "accident_id"]
            .iter()
            .filter(|name| layout::find_column(names, &[name]).is_some())
            .count()
            >= 2
    }
}

pub fn detect(precision: Unit, sample: &[u8], hints: Hints) -> Result<Option<Reading<Dialect>>> {
    let Some(Detected { layout, .. }) = detect::detect(sample, hints, &Baac) else { return Ok(None) };
    let column = |name| {
        layout.column(&[name]).with_context(|| {
            format!("no column \"{name}\": expected {}; found {}", Accidents::EXPECTED, layout.describe())
        })
    };
    let (year, department, commune) = (column("an")?, column("dep")?, column("com")?);
    let month = (precision >= Unit::Quarter).then(|| column("mois")).transpose()?;
    let day = (precision == Unit::Day).then(|| column("jour")).transpose()?;
    Ok(Some(Reading::table(layout, |layout| Dialect { layout, year, department, commune, month, day })))
}

pub struct Worker<'a> {
    places: Combiner<'a, u64>,
    reader: RowReader,
}

impl<'a> Worker<'a> {
    pub(super) fn new(places: Combiner<'a, u64>) -> Self {
        Worker { places, reader: RowReader::default() }
    }

    pub(super) fn read(&mut self, dialect: &Dialect, text: &[u8], tally: &mut Tally) {
        self.reader.read(&dialect.layout, text, &mut Sink { dialect, places: &mut self.places }, tally);
    }
}

struct Sink<'a, 'k> {
    dialect: &'a Dialect,
    places: &'a mut Combiner<'k, u64>,
}

impl RowSink for Sink<'_, '_> {
    const TYPED: bool = true;

    fn row(&mut self, row: Row, tally: &mut Tally) -> Result<(), Reason> {
        let part = |name, column, valid: fn(i32) -> bool| {
            let field = row.get(column);
            let number = number::integer(field).filter(|&number| valid(number));
            number.map(|number| number as u32).ok_or_else(|| Reason::about(name, field, "is not valid"))
        };
        let year = part("an", self.dialect.year, |year| matches!(year, 0..=99 | 1900..=2200))?;
        let year = if year < 100 { 2000 + year } else { year };
        let month = self
            .dialect
            .month
            .map_or(Ok(0), |column| part("mois", column, |month| matches!(month, 1..=12)))?;
        let day =
            self.dialect.day.map_or(Ok(0), |column| part("jour", column, |day| matches!(day, 1..=31)))?;

        let (dep, com) = (row.get(self.dialect.department), row.get(self.dialect.commune));
        let place = match year {
            2019.. => Place::since_2019(dep, com),
            _ if dep.trim_ascii().is_empty() => Place::default(),
            _ => Place::until_2018(dep, com)
                .ok_or_else(|| Reason::about("dep", dep, "is not a department as coded up to 2018"))?,
        };
        if insee::commune(place.as_bytes()).is_empty() {
            tally.note(Finding::NO_COMMUNE);
        }
        self.places.add(Key { text: place.as_bytes(), tag: Date::from_parts(year, month, day).0 }, &[], 1);
        Ok(())
    }
}
