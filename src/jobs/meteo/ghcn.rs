//! Decodes the rows of NOAA's GHCN-Daily files into the fields of an observation.

use crate::formats::{Converter, DateRules, JobDecoder, NamedSlot, NullPolicy, Sources};
use crate::simd::vectorised;
use crate::value::column::{Column, FieldId, Mask, ROWS};
use crate::value::date::DateUnit;
use crate::value::reason::Reason;

/// The fields of an observation. They come first in a query's.
pub const STATION: FieldId = 0;
pub const DATE: FieldId = 1;
/// In degrees Celsius, for a reading that is used.
pub const CELSIUS: FieldId = 2;
/// The temperature where it is a daily minimum, and a daily maximum.
pub const MINIMUM: FieldId = 3;
pub const MAXIMUM: FieldId = 4;
/// Present for a reading that failed a quality check.
pub const FLAGGED: FieldId = 5;

/// NOAA's mark for a value that was not measured.
const MISSING: i64 = -9999;

/// The sources of both are the station, the date, the element, the value, and the quality flag if the file has one.
pub static CHECKED_OBSERVATIONS: JobDecoder = JobDecoder {
    name: "checked observations",
    decode: |sources, converter, fields| decode(sources, converter, fields, false),
    notice: None,
};
pub static ALL_OBSERVATIONS: JobDecoder = JobDecoder {
    name: "all observations",
    decode: |sources, converter, fields| decode(sources, converter, fields, true),
    notice: None,
};

/// Returns the rows that are sound, but are not temperatures.
fn decode(
    sources: &Sources,
    converter: &mut Converter,
    fields: &mut [Column],
    keeps_flagged: bool,
) -> Mask {
    let [
        Some(station),
        Some(date),
        Some(element),
        Some(value),
        quality,
    ] = sources
    else {
        unreachable!("detection gives these sources")
    };
    let rules = DateRules {
        need: NullPolicy::Required,
        precision: DateUnit::Day,
        counted: None,
        is_stored_local: false,
    };
    converter.dates(date, rules, fields[DATE].numbers_mut());
    check_stations(station.slot, converter);
    fields[STATION]
        .texts_mut()
        .copy_from(converter.cells[station.slot].texts());
    let (minima, maxima) = extremes(element.slot, converter);
    let tenths = fields[CELSIUS].numbers_mut();
    converter.integers(value, "is not a whole number", tenths);

    let temperatures = converter.rows & (minima | maxima);
    let measured = vectorised(
        #[inline(always)]
        |isa| {
            temperatures.keep(
                isa,
                #[inline(always)]
                |row| tenths.digits[row] != MISSING,
            )
        },
    );
    let digits = tenths.digits;
    let flagged = quality
        .as_ref()
        .map_or(Mask::NONE, |&NamedSlot { slot, .. }| {
            let flags = converter.text(slot);
            converter.cells[slot]
                .filled(measured)
                .filter(|row| !flags.get(row).trim_ascii().is_empty())
        });
    let used = if keeps_flagged {
        measured
    } else {
        measured - flagged
    };
    for (field, rows) in [
        (CELSIUS, used),
        (MINIMUM, used & minima),
        (MAXIMUM, used & maxima),
        (FLAGGED, flagged),
    ] {
        let readings = fields[field].numbers_mut();
        readings.digits = digits;
        readings.assume(1, rows);
    }
    converter.rows - measured
}

fn check_stations(slot: usize, converter: &mut Converter) {
    let stations = converter.text(slot);
    let usual = vectorised(
        #[inline(always)]
        |isa| stations.starting_with(isa, converter.rows, |byte| byte.is_ascii_uppercase()),
    );
    for row in converter.rows - usual {
        if !stations
            .get(row)
            .first()
            .is_some_and(u8::is_ascii_alphanumeric)
        {
            converter.refuse(
                row,
                Reason::about("station", stations.get(row), "is not an id"),
            );
        }
    }
}

/// The rows whose element is TMIN, and TMAX, in either case.
fn extremes(slot: usize, converter: &mut Converter) -> (Mask, Mask) {
    let elements = converter.text(slot);
    let is = |name: &[u8; 4], code: u32| code & !0x2020_2020 == u32::from_le_bytes(*name);
    let (bare, mut minima, mut maxima) = vectorised(
        #[inline(always)]
        |isa| {
            let mut codes = [0; ROWS];
            elements.words(converter.rows.end(), |start, _| start, &mut codes);
            let bare = converter.rows.keep(
                isa,
                #[inline(always)]
                |row| (elements.lens[row] == 4) & (codes[row] as u8 > b' '),
            );
            let minima = bare.keep(
                isa,
                #[inline(always)]
                |row| is(b"TMIN", codes[row] as u32),
            );
            (
                bare,
                minima,
                bare.keep(
                    isa,
                    #[inline(always)]
                    |row| is(b"TMAX", codes[row] as u32),
                ),
            )
        },
    );
    for row in converter.rows - bare {
        match elements
            .get(row)
            .trim_ascii()
            .try_into()
            .map(u32::from_le_bytes)
        {
            Ok(code) => {
                minima.set(row, is(b"TMIN", code));
                maxima.set(row, is(b"TMAX", code));
            }
            Err(_) => converter.refuse(
                row,
                Reason::about(
                    "element",
                    elements.get(row),
                    "is not a code of four characters",
                ),
            ),
        }
    }
    (minima, maxima)
}
