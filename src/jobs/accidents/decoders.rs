//! Decodes France's BAAC files of road accidents, and the tables of communes that go with them.

use super::insee::{self, InseeCode};
use crate::formats::{Converter, JobDecoder, NamedSlot, Sources};
use crate::value::column::{Column, FieldId, Mask, Numbers};
use crate::value::date::Date;
use crate::value::reason::Reason;
use crate::value::tally::Finding;

/// The fields of an accident. They come first in a query's.
pub const PLACE: FieldId = 0;
pub const DATE: FieldId = 1;

/// Its sources are the department, the commune and the year, and then the month and the day if the question needs them.
pub static ACCIDENT: JobDecoder = JobDecoder {
    name: "accident",
    decode: decode_accidents,
    notice: Some("an accident has no valid commune; it is counted, without a code"),
};

/// Its source is a column of INSEE codes, which becomes the first field.
pub static COMMUNE: JobDecoder = JobDecoder {
    name: "commune",
    decode: decode_communes,
    notice: None,
};

fn decode_accidents(sources: &Sources, converter: &mut Converter, fields: &mut [Column]) -> Mask {
    let [Some(department), Some(commune), year, month, day] = sources else {
        unreachable!("detection gives these sources")
    };
    let years = part(
        converter,
        year.as_ref(),
        |year| matches!(year, 0..=99 | 1900..=2200),
    );
    let months = part(converter, month.as_ref(), |month| matches!(month, 1..=12));
    let days = part(converter, day.as_ref(), |day| matches!(day, 1..=31));
    let departments = converter.text(department.slot);
    let communes = converter.text(commune.slot);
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
            2019.. => Some(InseeCode::since_2019(dep, com)),
            _ if dep.trim_ascii().is_empty() => Some(InseeCode::default()),
            _ => InseeCode::until_2018(dep, com),
        };
        let Some(place) = place else {
            converter.refuse(
                row,
                Reason::about("dep", dep, "is not a department as coded up to 2018"),
            );
            continue;
        };
        if insee::commune(place.as_bytes()).is_empty() {
            converter.notes.at(row).note(Finding::OF_JOB);
        }
        places.set(row, place.as_bytes(), &[]);
        dates.digits[row] =
            Date::from_parts(year, months.digits[row] as u32, days.digits[row] as u32)
                .0
                .into();
    }
    places.seal(converter.rows, &[]);
    dates.assume(0, converter.rows);
    Mask::NONE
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

fn decode_communes(sources: &Sources, converter: &mut Converter, fields: &mut [Column]) -> Mask {
    let [Some(code)] = sources else {
        unreachable!("detection gives this source")
    };
    let cells = converter.text(code.slot);
    let codes = fields[0].texts_mut();
    codes.reset();
    for row in converter.rows {
        match InseeCode::code(cells.get(row)) {
            Some(place) => codes.set(row, place.as_bytes(), &[]),
            None => converter.refuse(
                row,
                Reason::about("INSEE code", cells.get(row), "is not valid"),
            ),
        }
    }
    codes.seal(converter.rows, &[]);
    Mask::NONE
}
