//! The names of stations, from NOAA's list.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::ops::RangeInclusive;

use anyhow::Result;

use crate::engine::{Detect, Loader};
use crate::formats::table::detect::Hints;
use crate::formats::{
    Binding, Bindings, Converter, Dialect, JobBinding, JobDecoder, LinePattern, ReadPlan, Sources,
    TargetType,
};
use crate::input::{Framing, Sample};
use crate::question::{KeyNotes, Query};
use crate::value::column::{Column, Mask};
use crate::value::reason::Reason;
use crate::value::text;

/// Detects NOAA's list of stations.
struct StationList(Query);

impl Detect for StationList {
    fn expected(&self) -> &'static str {
        "ghcnd-stations.txt, with the id in columns 1-11 and the name in columns 42-71"
    }

    fn query(&self) -> &Query {
        &self.0
    }

    fn detect(&self, _: &Sample, _: &Hints) -> Result<Option<ReadPlan>> {
        let whole_line =
            LinePattern::try_from("^(?<line>.+)$".to_owned()).map_err(anyhow::Error::msg)?;
        let mut bindings = Bindings::default();
        let line = bindings.source(0, TargetType::Text, "line");
        bindings
            .list
            .push(Binding::Job(JobBinding::new(&STATIONS, vec![Some(line)])));
        let dialect = Dialect::Pattern(whole_line, bindings);
        Ok(Some(ReadPlan::new(
            dialect,
            Framing::Lines,
            "list of stations",
        )))
    }
}

/// Its source is a whole line, whose fixed columns give an id and a name.
static STATIONS: JobDecoder = JobDecoder {
    name: "stations",
    decode: decode_stations,
    notice: None,
};

fn decode_stations(sources: &Sources, converter: &mut Converter, fields: &mut [Column]) -> Mask {
    let ([Some(source)], [ids, names, ..]) = (sources, fields) else {
        unreachable!("there is a line, an id and a name")
    };
    let lines = converter.text(source.slot);
    let [ids, names] = [ids, names].map(Column::texts_mut);
    ids.reset();
    names.reset();
    let comments = converter
        .rows
        .filter(|row| matches!(lines.get(row).trim_ascii(), [] | [b'#', ..]));
    for row in converter.rows - comments {
        let line = text::decode(lines.get(row));
        let is_degrees = |columns| characters(&line, columns).parse::<f32>().is_ok();
        if is_degrees(12..=20) && is_degrees(21..=30) {
            ids.set(row, characters(&line, 1..=11).as_bytes(), &[]);
            names.set(row, characters(&line, 42..=71).as_bytes(), &[]);
        } else {
            converter.refuse(
                row,
                Reason::new("no id, latitude and longitude in columns 1-30"),
            );
        }
    }
    ids.seal(converter.rows - comments, &[]);
    names.seal(converter.rows - comments, &[]);
    comments
}

/// What a line has in some columns, which count from 1.
fn characters(line: &str, columns: RangeInclusive<usize>) -> String {
    let within = line.chars().take(*columns.end()).skip(columns.start() - 1);
    String::from_iter(within).trim().to_owned()
}

/// Of two names for an id, the lesser comes first.
pub fn load_stations(file: &OsStr, loader: &mut Loader) -> Result<KeyNotes> {
    let mut names = BTreeMap::<String, Vec<String>>::new();
    let list = StationList(Query::of_distinct(&["id", "name"]));
    for [id, name] in loader.distinct_rows(&list, file)? {
        let known = names.entry(id).or_default();
        if !name.is_empty() {
            known.push(name);
        }
    }
    Ok(names.into())
}
