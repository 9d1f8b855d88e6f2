//! France's BAAC files of road accidents, and the tables of communes that go with them.

use serde::{Deserialize, Serialize};

use super::convert::{Converter, NamedSlot};
use crate::value::column::{Column, FieldId, Numbers};
use crate::value::date::Date;
use crate::value::insee::{self, Place};
use crate::value::reason::Reason;
use crate::value::tally::Finding;

/// The fields of an accident. They come first in a query's.
pub const PLACE: FieldId = 0;
pub const DATE: FieldId = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Columns {
    pub year: NamedSlot,
    /// Only if the question needs them.
    pub month: Option<NamedSlot>,
    pub day: Option<NamedSlot>,
    /// Slots among the batch's cells.
    pub department: usize,
    pub commune: usize,
}

impl Columns {
    pub fn read(&self, converter: &mut Converter, fields: &mut [Column]) {
        let years = part(
            converter,
            Some(&self.year),
            |year| matches!(year, 0..=99 | 1900..=2200),
        );
        let months = part(converter, self.month.as_ref(), |month| {
            matches!(month, 1..=12)
        });
        let days = part(converter, self.day.as_ref(), |day| matches!(day, 1..=31));
        let departments = converter.text(self.department);
        let communes = converter.text(self.commune);
        let [places, dates] = fields
            .get_disjoint_mut([PLACE, DATE])
            .expect("they are two fields");
        let places = places.texts_mut();
        let dates = dates.numbers_mut();
        places.reset();
        for row in converter.rows {
            let year = years.digits[row] as u32 + if years.digits[row] < 100 { 2000 } else { 0 };
            let dep = departments.get(row);
            let com = communes.get(row);
            let place = match year {
                2019.. => Some(Place::since_2019(dep, com)),
                _ if dep.trim_ascii().is_empty() => Some(Place::default()),
                _ => Place::until_2018(dep, com),
            };
            let Some(place) = place else {
                converter.refuse(
                    row,
                    Reason::about("dep", dep, "is not a department as coded up to 2018"),
                );
                continue;
            };
            if insee::commune(place.as_bytes()).is_empty() {
                converter.notes.at(row).note(Finding::NO_COMMUNE);
            }
            places.set(row, place.as_bytes(), &[]);
            dates.digits[row] =
                Date::from_parts(year, months.digits[row] as u32, days.digits[row] as u32)
                    .0
                    .into();
        }
        places.seal(converter.rows, &[]);
        dates.assume(0, converter.rows);
    }
}

/// A column of one part of the date, or zeros if it is not read.
fn part(
    converter: &mut Converter,
    source: Option<&NamedSlot>,
    is_valid: fn(i64) -> bool,
) -> Numbers {
    let mut numbers = Numbers::default();
    if let Some(source) = source {
        converter.integers(source, "is not valid", &mut numbers);
        for row in converter.rows.filter(|row| !is_valid(numbers.digits[row])) {
            converter.refuse(
                row,
                Reason::about(
                    &source.name,
                    converter.text(source.slot).get(row),
                    "is not valid",
                ),
            );
        }
    }
    numbers
}

/// A column of INSEE codes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CommuneColumn {
    pub slot: usize,
    pub field: FieldId,
}

impl CommuneColumn {
    pub fn read(&self, converter: &mut Converter, fields: &mut [Column]) {
        let cells = converter.text(self.slot);
        let codes = fields[self.field].texts_mut();
        codes.reset();
        for row in converter.rows {
            match Place::code(cells.get(row)) {
                Some(place) => codes.set(row, place.as_bytes(), &[]),
                None => converter.refuse(
                    row,
                    Reason::about("INSEE code", cells.get(row), "is not valid"),
                ),
            }
        }
        codes.seal(converter.rows, &[]);
    }
}
