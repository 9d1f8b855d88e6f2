//! NOAA's GHCN-Daily: the rows of observations, and the fixed-width list of stations.

use serde::{Deserialize, Serialize};

use super::convert::{Converter, DateRules, NamedSlot, NullPolicy};
use crate::simd::vectorised;
use crate::value::column::{Column, FieldId, Mask, ROWS, Texts};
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

/// Slots among the batch's cells.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Columns {
    pub station: usize,
    pub date: NamedSlot,
    pub element: usize,
    pub value: NamedSlot,
    pub quality: Option<usize>,
    pub keep_flagged: bool,
}

impl Columns {
    /// Returns the rows that are sound, but are not temperatures.
    pub fn read(&self, converter: &mut Converter, fields: &mut [Column]) -> Mask {
        let rules = DateRules {
            need: NullPolicy::Required,
            precision: DateUnit::Day,
            counted: None,
            is_stored_local: false,
        };
        converter.dates(&self.date, rules, fields[DATE].numbers_mut());
        self.check_stations(converter);
        fields[STATION]
            .texts_mut()
            .copy_from(converter.cells[self.station].texts());
        let (minima, maxima) = self.extremes(converter);
        let tenths = fields[CELSIUS].numbers_mut();
        converter.integers(&self.value, "is not a whole number", tenths);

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
        let flagged = self.quality.map_or(Mask::NONE, |slot| {
            let flags = converter.text(slot);
            converter.cells[slot]
                .filled(measured)
                .filter(|row| !flags.get(row).trim_ascii().is_empty())
        });
        let used = if self.keep_flagged {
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

    fn check_stations(&self, converter: &mut Converter) {
        let stations = converter.text(self.station);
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
    fn extremes(&self, converter: &mut Converter) -> (Mask, Mask) {
        let elements = converter.text(self.element);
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
}

/// Puts a line of `ghcnd-stations.txt` in `row` of a column of ids and a column of names.
pub fn read_station(line: &str, row: usize, [ids, names]: [&mut Texts; 2]) -> Result<(), Reason> {
    let columns = |first: usize, last: usize| {
        line.chars()
            .take(last)
            .skip(first - 1)
            .collect::<String>()
            .trim()
            .to_owned()
    };
    if [columns(12, 20), columns(21, 30)]
        .iter()
        .any(|degrees| degrees.parse::<f32>().is_err())
    {
        return Err(Reason::new("no id, latitude and longitude in columns 1-30"));
    }
    ids.set(row, columns(1, 11).as_bytes(), &[]);
    names.set(row, columns(42, 71).as_bytes(), &[]);
    Ok(())
}
