//! From a sampled table and the columns that a job chose, to how the file is read.

use super::{SampledTable, TableKind};
use crate::formats::bindings::Bindings;
use crate::formats::read_plan::{Dialect, ExpectedField, ReadPlan};
use crate::formats::table::layout::Layout;
use crate::input::Framing;
use crate::value::conventions::{Choice, DateOrder, DecimalMark, Evidence};
use crate::value::tally::Tally;
use crate::value::{date, number, text};
use hashbrown::HashSet;

impl SampledTable {
    /// The order that dates in any column show, if they agree. A file has one.
    fn date_order(&self) -> Option<DateOrder> {
        let mut tally = Tally::default();
        let has_year_last = |cell: &[u8]| {
            matches!(
                cell,
                [b'0'..=b'9', b'/' | b'-' | b'.', ..] | [_, _, b'/' | b'-' | b'.', ..]
            ) && cell.len() >= 6
        };
        for column in (0..self.layout.columns).filter(|&column| {
            self.mostly(column, |cell| has_year_last(cell) && date::is_date(cell))
        }) {
            for cell in self.values(column) {
                let _ = date::read(cell, Choice::default(), &mut tally);
            }
        }
        if let Evidence::Only(order, _) = tally.findings.date_order() {
            Some(order)
        } else {
            None
        }
    }

    /// Typed numbers are written with a point. A sheet that has them as text, with commas, is like any text.
    fn decimal_mark(&self) -> Option<DecimalMark> {
        let has_comma = || {
            self.rows().any(|row| {
                row.iter()
                    .any(|cell| cell.contains(&b',') && number::is_number(cell))
            })
        };
        match self.origin {
            TableKind::Text | TableKind::Pattern(_) => None,
            TableKind::Sheet if has_comma() => None,
            _ => Some(DecimalMark::Point),
        }
    }

    #[cfg_attr(not(feature = "parquet"), allow(unreachable_code, unused_variables))]
    pub fn into_read_plan(mut self, mut bindings: Bindings) -> ReadPlan {
        let order_elsewhere = if self.rows.is_empty() {
            None
        } else {
            self.date_order()
        };
        let names = self.names().to_vec();
        let decimal_mark = self.decimal_mark();
        self.layout
            .added_rows
            .forget_categories(|column| bindings.uses(column));
        bindings.marks = self.marks;
        bindings.zoneless = self.zoneless;
        let known_columns = self.own_columns + self.folders.len();
        let expected = expected_columns(
            &names,
            known_columns,
            &bindings,
            matches!(self.origin, TableKind::Json { .. }),
        );
        let members = bindings
            .slots
            .iter()
            .map(|slot| names.get(slot.column).cloned().unwrap_or_default())
            .collect();
        let listed = text::listed(&names[..known_columns.min(names.len())]);
        if !self.folders.is_empty() {
            bindings.make_constant(self.own_columns, &self.folders);
            self.layout.columns = self.own_columns;
            self.layout.header = Some(names[..self.own_columns].to_vec());
            self.layout.index = Default::default();
        }
        let mut read_plan = match self.origin {
            TableKind::Text | TableKind::Sheet => delimited(self.layout, bindings),
            TableKind::Json { .. } => ReadPlan::new(
                Dialect::Json(members, bindings),
                Framing::Lines,
                format!("JSON objects ({listed})"),
            ),
            TableKind::Logfmt => ReadPlan::new(
                Dialect::Logfmt(members, bindings),
                Framing::Lines,
                format!("logfmt ({listed})"),
            ),
            TableKind::Pattern(pattern) => {
                let description = format!("lines by --pattern ({})", text::listed(&names));
                ReadPlan::new(
                    Dialect::Pattern(pattern, bindings),
                    Framing::Lines,
                    description,
                )
            }
            TableKind::Parquet(sampler) => {
                let groups = text::counted(sampler.row_groups() as u64, "row group");
                let description = format!("Parquet in {groups} ({})", text::listed(&names));
                let (table, parts) = sampler.into_table();
                ReadPlan {
                    parts: Some(parts),
                    ..ReadPlan::new(
                        Dialect::Parquet(table, bindings),
                        Framing::Lines,
                        description,
                    )
                }
            }
        };
        if let Some(envelope) = self.envelope {
            read_plan.framing = envelope.parts().map_or(read_plan.framing, Framing::Parted);
            read_plan.description += &format!(" in {}", envelope.name());
        }
        ReadPlan {
            envelope: self.envelope,
            order_elsewhere,
            decimal_mark,
            warnings: self.warnings,
            expected,
            advice: format!("the columns are: {listed}"),
            ..read_plan
        }
    }
}

fn delimited(layout: Layout, bindings: Bindings) -> ReadPlan {
    let framing = layout.framing();
    let preamble_lines = layout.preamble.len();
    let description = layout.describe();
    let quotes_so_far = layout.preamble.iter().scan(0, |quotes, line| {
        *quotes += memchr::memchr_iter(b'"', line).count();
        Some(*quotes)
    });
    let preamble_rows = quotes_so_far
        .filter(|quotes| quotes % 2 == 0 || !layout.is_sheet)
        .count();
    ReadPlan {
        preamble_lines,
        preamble_rows,
        ..ReadPlan::new(
            Dialect::Table(layout.into(), bindings),
            framing,
            description,
        )
    }
}

/// The columns in use that come after the first `known`, and that only the whole run can show to be missing.
fn expected_columns(
    names: &[String],
    known: usize,
    bindings: &Bindings,
    is_json: bool,
) -> Vec<ExpectedField> {
    let noun = if is_json { "member" } else { "column" };
    let mut seen = HashSet::new();
    let admitted = bindings.slots.iter().enumerate().filter(|(_, slot)| {
        (known..names.len()).contains(&slot.column) && seen.insert(slot.column)
    });
    admitted
        .map(|(index, slot)| ExpectedField {
            bit: 1 << (index % 64),
            name: format!("a {noun} \"{}\"", names[slot.column]),
            is_needed: true,
        })
        .collect()
}
