//! Finds the columns of a GHCN-Daily file.

use anyhow::{Result, bail};

use super::ghcn;
use crate::formats::table::detect::{Hints, Schema};
use crate::formats::table::fields::RecordRow;
use crate::formats::table::layout;
use crate::formats::{Binding, Bindings, JobBinding, ReadPlan, SampledTable, TargetType};
use crate::input::Sample;
use crate::value::{date, number};

pub const EXPECTED: &str = "GHCN-Daily lines: ID,YYYYMMDD,ELEMENT,VALUE,MFLAG,QFLAG,SFLAG,OBSTIME";

/// The headings that mirrors give to the station, date, element, value and quality flag, and their usual places.
const COLUMNS: [(&[&str], usize); 5] = [
    (&["id", "station", "station_id"], 0),
    (&["date", "year_month_day", "yyyymmdd"], 1),
    (&["element"], 2),
    (&["data_value", "value"], 3),
    (&["q_flag", "qflag"], 5),
];

/// Tells the header of a GHCN-Daily file from its records.
struct Ghcn;

impl Schema for Ghcn {
    fn is_header(&self, names: &[String]) -> bool {
        names.len() >= 4 && layout::find_column(names, COLUMNS[0].0).is_some()
    }

    fn is_record(&self, row: RecordRow) -> bool {
        row.len() >= 4
            && date::is_date(row.get(1))
            && row.get(2).trim_ascii().len() == 4
            && number::is_number(row.get(3))
    }
}

pub fn detect(sample: &Sample, hints: &Hints, keep_flagged: bool) -> Result<Option<ReadPlan>> {
    let Some(mut sampled_table) = SampledTable::of(sample, hints, &Ghcn)? else {
        return Ok(None);
    };
    let widest = sampled_table
        .rows()
        .filter(|&row| Ghcn.is_record(row))
        .map(RecordRow::len)
        .max();
    let layout = &mut sampled_table.layout;
    if layout.header.is_none()
        && let Some(widest) = widest
    {
        layout.expect_columns(widest.min(8));
    }
    let is_wide =
        layout.column(&["tmax", "tmin", "prcp"]).is_some() && layout.column(&["element"]).is_none();
    if layout.columns < 4 || is_wide {
        bail!("expected {EXPECTED}; found {}", layout.describe());
    }
    let [station, date, element, value, quality] =
        COLUMNS.map(|(names, usual)| layout.column(names).unwrap_or(usual));
    let quality = (quality < layout.columns).then_some(quality);
    layout.first_column_is_typed = station == 0;
    layout.first_cell_is_checked = station == 0;
    if quality.is_none() {
        let warning = "it has no QFLAG column, so no reading is left out as flagged";
        sampled_table.warnings.push(warning.to_owned());
    }
    let mut bindings = Bindings::default();
    let mut source = |column, name| bindings.source(column, TargetType::Text, name);
    let sources = vec![
        Some(source(station, "station")),
        Some(source(date, "date")),
        Some(source(element, "element")),
        Some(source(value, "value")),
        quality.map(|column| source(column, "quality flag")),
    ];
    let decoder = if keep_flagged {
        &ghcn::ALL_OBSERVATIONS
    } else {
        &ghcn::CHECKED_OBSERVATIONS
    };
    bindings
        .list
        .push(Binding::Job(JobBinding::new(decoder, sources)));
    Ok(Some(sampled_table.into_read_plan(bindings)))
}
