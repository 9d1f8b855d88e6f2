//! Reads each row as an observation, and adds it if it is a temperature.

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use super::temperatures::{Temperature, Temperatures};
use super::{Field, Meteo, State};
use crate::engine::{Reader, Reading};
use crate::parse::conventions::{Choice, DateOrder};
use crate::parse::date::{self, Date, Unit};
use crate::parse::fields::Row;
use crate::parse::layout::{self, Detected, Hints, Layout, Schema};
use crate::parse::number;
use crate::parse::reason::Reason;
use crate::parse::rows::{RowReader, RowSink};
use crate::parse::tally::Tally;
use crate::rdd::{Combiner, Key};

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
    let Some(Detected { mut layout, rows }) = layout::detect(sample, hints, &Ghcn) else { return Ok(None) };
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
    layout.hash_is_comment = true;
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
}

impl<'a> Worker<'a> {
    pub(super) fn new(state: &'a State) -> Self {
        Worker {
            rows: state.rows.combiner(),
            flagged: state.flagged.combiner(),
            reader: RowReader::default(),
        }
    }

    pub(super) fn read(&mut self, job: &Meteo, reading: &Reading<Dialect>, text: &[u8], tally: &mut Tally) {
        let id_len = match &job.by {
            by if by.is_empty() || by.contains(&Field::Station) => usize::MAX,
            by if by.contains(&Field::Country) => 2,
            _ => 0,
        };
        let masks = job.by.iter().map(|field| if let Field::Period(unit) = field { unit.mask() } else { 0 });
        let mut sink = Sink {
            job,
            dialect: &reading.dialect,
            order: reading.conventions.date_order,
            id_len,
            date_mask: masks.max().unwrap_or(0),
            rows: &mut self.rows,
            flagged: 0,
            scratch: String::new(),
        };
        self.reader.read(&reading.dialect.layout, text, &mut sink, tally);
        self.flagged.add(Key::default(), &[], sink.flagged);
    }
}

struct Sink<'a, 'k> {
    job: &'a Meteo,
    dialect: &'a Dialect,
    order: Choice<DateOrder>,
    id_len: usize,
    date_mask: u32,
    rows: &'a mut Combiner<'k, Temperatures>,
    flagged: u64,
    scratch: String,
}

impl RowSink for Sink<'_, '_> {
    const TYPED: bool = true;

    #[inline(always)]
    fn row(&mut self, row: Row, tally: &mut Tally) -> Result<(), Reason> {
        let [station, date, element, value] = self.dialect.columns;
        let (station, element, value) =
            (self.dialect.layout.unpad(row.get(station)), row.get(element), row.get(value));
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
        let Some(tenths) = number::integer(value, row.buffer) else {
            return Err(Reason::about("value", value, "is not a whole number"));
        };

        let element = u32::from_le_bytes(element) & !0x2020_2020;
        let is_maximum = element == u32::from_le_bytes(*b"TMAX");
        if !(is_maximum | (element == u32::from_le_bytes(*b"TMIN"))) | (tenths == MISSING)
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
        let key = Key { text: &station[..station.len().min(self.id_len)], tag: date.0 & self.date_mask };
        self.rows.add(key, row.buffer, Temperature { is_maximum, tenths, date });
        Ok(())
    }
}

impl Sink<'_, '_> {
    #[inline(never)]
    fn passes(&mut self, station: &[u8], date: Date) -> bool {
        self.job.tests.iter().all(|(field, test)| test.holds(&field.value(station, date), &mut self.scratch))
    }
}
