//! Any text as a table, by `--pattern`: a regular expression's named groups are the columns.

use regex::{CaptureLocations, Regex};
use serde::{Deserialize, Serialize};

use super::bindings::{Bindings, RecordSink};
use super::table::fields::RecordFields;
use crate::input::{self, Block};
use crate::value::column::{Mask, ROWS};
use crate::value::reason::Reason;
use crate::value::text;

/// A regular expression whose named groups are the columns of a table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct LinePattern {
    regex: Regex,
    /// The number of each named group.
    groups: Vec<usize>,
}

impl PartialEq for LinePattern {
    fn eq(&self, other: &LinePattern) -> bool {
        self.regex.as_str() == other.regex.as_str()
    }
}

impl TryFrom<String> for LinePattern {
    type Error = String;

    fn try_from(source: String) -> Result<LinePattern, String> {
        let regex = text::regex(&source)?;
        let named = regex
            .capture_names()
            .enumerate()
            .filter(|(_, name)| name.is_some());
        let groups: Vec<usize> = named.map(|(group, _)| group).collect();
        if groups.is_empty() {
            return Err(
                "name a group for each column, as in '^(?<time>\\S+) (?<level>\\w+)'".to_owned(),
            );
        }
        Ok(LinePattern { regex, groups })
    }
}

impl From<LinePattern> for String {
    fn from(pattern: LinePattern) -> String {
        pattern.regex.as_str().to_owned()
    }
}

impl LinePattern {
    pub fn source(&self) -> &str {
        self.regex.as_str()
    }

    pub fn names(&self) -> Vec<String> {
        self.regex
            .capture_names()
            .flatten()
            .map(str::to_owned)
            .collect()
    }

    fn cell<'l>(&self, column: usize, line: &'l str, places: &CaptureLocations) -> &'l [u8] {
        places
            .get(self.groups[column])
            .map_or(&[], |(start, end)| &line.as_bytes()[start..end])
    }

    /// The first lines of a sample that match.
    pub fn sample_rows(&self, sample: &[u8], most_rows: usize) -> Vec<RecordFields> {
        let mut places = self.regex.capture_locations();
        let row = |line: &[u8]| {
            let line = text::decode(line);
            self.regex.captures_read(&mut places, &line)?;
            Some(
                (0..self.groups.len())
                    .map(|column| self.cell(column, &line, &places))
                    .collect(),
            )
        };
        input::lines(sample)
            .filter_map(row)
            .take(most_rows)
            .collect()
    }

    pub fn read(&self, bindings: &Bindings, block: &Block, out: &mut RecordSink) {
        // A copy has a cache of its own, which other threads do not wait for.
        let regex = self.regex.clone();
        let mut places = regex.capture_locations();
        let padded = block.padded();
        let lines: Vec<&[u8]> = input::lines(block.text()).collect();
        for (first, lines) in (1..).step_by(ROWS).zip(lines.chunks(ROWS)) {
            for cells in out.cells(bindings) {
                cells.texts_mut().blank();
            }
            out.batch.rows = Mask::NONE;
            for (row, &line) in lines.iter().enumerate() {
                out.batch.lines[row] = first + row as u32;
                let decoded = text::decode(text::without_bom(line));
                if regex.captures_read(&mut places, &decoded).is_some() {
                    out.batch.rows.set(row, true);
                    for (slot, cells) in bindings.slots.iter().zip(out.cells(bindings)) {
                        cells.texts_mut().set(
                            row,
                            self.cell(slot.column, &decoded, &places),
                            padded,
                        );
                    }
                } else if !line.trim_ascii().is_empty() {
                    out.tally.lines = out.batch.lines[row].into();
                    out.tally
                        .reject(line, Reason::new("it does not match --pattern"));
                }
            }
            let rows = out.batch.rows;
            for cells in out.cells(bindings) {
                cells.texts_mut().seal(rows, padded);
            }
            out.deliver_lines(bindings, padded, |row| lines[row]);
        }
        out.tally.lines = lines.len() as u64;
    }
}
