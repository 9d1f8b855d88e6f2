//! Reads each row as an observation, and adds it if it is a temperature.

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use super::temperatures::{Temperature, Temperatures};
use super::{Field, Meteo, State};
use crate::engine::{Reader, Reading};
use crate::formats::table::batch::Batch;
use crate::formats::table::detect::{self, Detected, Hints, Schema};
use crate::formats::table::fields::Row;
use crate::formats::table::layout::{self, Layout};
use crate::formats::table::rows::{RowReader, RowSink};
use crate::lanes::Lanes;
use crate::question::filter::Scratch;
use crate::rdd::{Combiner, Key};
use crate::value::conventions::{Choice, DateOrder};
use crate::value::date::{self, Date, Unit};
use crate::value::number;
use crate::value::reason::Reason;
use crate::value::tally::Tally;

/// NOAA's mark for a value that was not measured.
const MISSING: i32 = -9999;

/// The headings that mirrors give to the station, date, element, value and quality flag, and their usual places.
const COLUMNS: [(&[&str], usize); 5] = [
    (&["id", "station", "station_id"], 0),
    (&["date", "year_month_day", "yyyymmdd"], 1),
    (&["element"], 2),
    (&["data_value", "value"], 3),
    (&["q_flag", "qflag"], 5),
];

#[derive(Serialize, Deserialize)]
pub struct Dialect {
    layout: Layout,
    columns: [usize; 4],
    quality: Option<usize>,
}

struct Ghcn;

impl Schema for Ghcn {
    fn is_header(&self, names: &[String]) -> bool {
        names.len() >= 4 && layout::find_column(names, COLUMNS[0].0).is_some()
    }

    fn is_record(&self, row: Row) -> bool {
        row.len() >= 4
            && date::is_date(row.get(1))
            && row.get(2).trim_ascii().len() == 4
            && number::is_number(row.get(3))
    }
}

pub fn detect(sample: &[u8], hints: Hints) -> Result<Option<Reading<Dialect>>> {
    let Some(Detected { mut layout, rows }) = detect::detect(sample, hints, &Ghcn) else { return Ok(None) };
    if layout.header.is_none()
        && let Some(widest) =
            rows.iter().map(|fields| fields.row()).filter(|&row| Ghcn.is_record(row)).map(Row::len).max()
    {
        layout.expect_columns(widest.min(8));
    }
    if layout.columns < 4 {
        bail!("expected {}; found {}", Meteo::EXPECTED, layout.describe());
    }
    let [station, date, element, value, quality] =
        COLUMNS.map(|(names, usual)| layout.column(names).unwrap_or(usual));
    let quality = (quality < layout.columns).then_some(quality);
    let warning =
        quality.is_none().then(|| "it has no QFLAG column, so no reading is left out as flagged".to_owned());
    layout.hash_is_comment = station == 0;
    Ok(Some(
        Reading::table(layout, |layout| Dialect {
            layout,
            columns: [station, date, element, value],
            quality,
        })
        .warn(warning),
    ))
}

pub struct Worker<'a> {
    rows: Combiner<'a, Temperatures>,
    flagged: Combiner<'a, u64>,
    reader: RowReader,
    scratch: Scratch,
}

impl<'a> Worker<'a> {
    pub(super) fn new(state: &'a State) -> Self {
        Worker {
            rows: state.rows.combiner(),
            flagged: state.flagged.combiner(),
            reader: RowReader::default(),
            scratch: Scratch::default(),
        }
    }

    pub(super) fn read(&mut self, job: &Meteo, reading: &Reading<Dialect>, text: &[u8], tally: &mut Tally) {
        let mut sink = Sink {
            job,
            dialect: &reading.dialect,
            order: reading.conventions.date_order,
            keying: Keying::of(&job.by),
            rows: &mut self.rows,
            flagged: 0,
            scratch: &mut self.scratch,
        };
        self.reader.read(&reading.dialect.layout, text, &mut sink, tally);
        self.flagged.add(Key::default(), &[], sink.flagged);
    }
}

struct Sink<'a, 'k> {
    job: &'a Meteo,
    dialect: &'a Dialect,
    order: Choice<DateOrder>,
    keying: Keying,
    rows: &'a mut Combiner<'k, Temperatures>,
    flagged: u64,
    scratch: &'a mut Scratch,
}

impl RowSink for Sink<'_, '_> {
    const TYPED: bool = true;

    fn row(&mut self, row: Row, tally: &mut Tally) -> Result<(), Reason> {
        let [station, date, element, value] = self.dialect.columns;
        let (station, element, value) =
            (self.dialect.layout.unpad(row.get(station)), row.get(element).trim_ascii(), row.get(value));
        let date = date::parse("date", row.get(date), self.order, tally)?;
        if !date.has(Unit::Day) {
            return Err(date.too_coarse());
        }
        if !station.first().is_some_and(u8::is_ascii_alphanumeric) {
            return Err(Reason::about("station", station, "is not an id"));
        }
        let Ok(element) = <[u8; 4]>::try_from(element) else {
            return Err(Reason::about("element", element, "is not a code of four characters"));
        };
        let Some(tenths) = number::integer(value) else {
            return Err(Reason::about("value", value, "is not a whole number"));
        };

        let (is_maximum, is_minimum) = extremes(u32::from_le_bytes(element));
        if !(is_maximum || is_minimum)
            || tenths == MISSING
            || self.job.days.is_some_and(|days| !days.holds(date))
            || !self.job.tests.is_empty() && !self.passes(station, date)
        {
            return Ok(());
        }
        if self.dialect.quality.is_some_and(|quality| !row.get(quality).trim_ascii().is_empty()) {
            self.flagged += 1;
            if !self.job.keep_flagged {
                return Ok(());
            }
        }
        self.rows.add(self.keying.key(station, date), row.buffer, Temperature { is_maximum, tenths, date });
        Ok(())
    }

    #[inline(always)]
    fn batch(&mut self, batch: &Batch, tally: &mut Tally) -> Lanes {
        let (Dialect { layout, columns: [station, date, element, value], quality }, job) =
            (self.dialect, self.job);
        let Some(quality) = quality.filter(|_| !layout.padded) else { return Lanes::NONE };
        let mut read = batch.rows;
        let dates = batch.dates(*date, self.order, &mut read, tally);
        let tenths = batch.integers(*value, &mut read);
        let mut stations = batch.column(*station, &mut read);
        let elements = batch.column(*element, &mut read);
        let flags = batch.column(quality, &mut read);
        let (ids, codes) =
            (stations.words(|lane| stations.starts[lane]), elements.words(|lane| elements.starts[lane]));
        // A flagged reading is rare, and is left to `row`.
        read = read
            & Lanes::having(
                #[inline(always)]
                |lane| {
                    let is_id = (ids[lane] as u8).is_ascii_uppercase() & (stations.lens[lane] > 0);
                    is_id
                        & dates[lane].has(Unit::Day)
                        & (elements.lens[lane] == 4)
                        & (flags.lens[lane] == 0)
                        & (codes[lane] != 0)
                },
            );

        let maxima = Lanes::having(|lane| extremes(codes[lane] as u32).0);
        let minima = Lanes::having(|lane| extremes(codes[lane] as u32).1);
        let mut kept = read & (maxima | minima) & Lanes::having(|lane| tenths[lane] != MISSING);
        if let Some(days) = job.days {
            kept = kept & Lanes::having(|lane| days.holds(dates[lane]));
        }
        if !job.tests.is_empty() {
            kept = kept.filter(|lane| self.passes(stations.get(lane), dates[lane]));
        }
        let temperature =
            |lane| Temperature { is_maximum: maxima.has(lane), tenths: tenths[lane], date: dates[lane] };
        stations.lens.iter_mut().for_each(|len| *len = self.keying.id_len.min(*len));
        self.rows.add_all(kept, &stations, &dates.map(|date| date.0 & self.keying.date_mask), temperature);
        read
    }
}

/// Whether an element's code, in either case, is TMAX, and whether it is TMIN.
#[inline(always)]
fn extremes(code: u32) -> (bool, bool) {
    let upper = code & !0x2020_2020;
    (upper == u32::from_le_bytes(*b"TMAX"), upper == u32::from_le_bytes(*b"TMIN"))
}

/// How much of a station's id and of a date goes into a key.
#[derive(Clone, Copy)]
struct Keying {
    id_len: u32,
    date_mask: u32,
}

impl Keying {
    fn of(by: &[Field]) -> Keying {
        let id_len = match by {
            _ if by.is_empty() || by.contains(&Field::Station) => u32::MAX,
            _ if by.contains(&Field::Country) => 2,
            _ => 0,
        };
        let masks = by.iter().map(|field| if let Field::Period(unit) = field { unit.mask() } else { 0 });
        Keying { id_len, date_mask: masks.max().unwrap_or(0) }
    }

    fn key(self, station: &[u8], date: Date) -> Key<'_> {
        Key { text: &station[..station.len().min(self.id_len as usize)], tag: date.0 & self.date_mask }
    }
}

impl Sink<'_, '_> {
    #[inline(never)]
    fn passes(&mut self, station: &[u8], date: Date) -> bool {
        self.job.tests.iter().all(|(field, test)| test.holds(&field.value(station, date), self.scratch))
    }
}
