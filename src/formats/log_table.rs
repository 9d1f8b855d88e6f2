//! The named fields of a log as the columns of a table, so that they are typed and bound as any table's are.

use super::bindings::Bindings;
use super::logs::{self, DetectedLog};
use super::read_plan::{Dialect, ExpectedField, ReadPlan};
use super::sampled_table::SampledTable;
use super::table::detect::Hints;

/// With `lists_own`, the fields that every request has come first.
pub fn sample_table(detected: &DetectedLog, hints: &Hints, lists_own: bool) -> SampledTable {
    let (names, rows) = detected.table(lists_own);
    SampledTable::of_rows(names, rows, hints)
}

/// `bindings` are those of the columns of `sampled_table`, if any are in use.
pub fn read_plan(mut detected: DetectedLog, bound: Option<(SampledTable, Bindings)>) -> ReadPlan {
    let mut expected = Vec::new();
    let mut warnings = std::mem::take(&mut detected.warnings);
    if let Some((sampled_table, mut bindings)) = bound {
        let mut names: Vec<String> = Vec::new();
        let mut places = Vec::new();
        for slot in &bindings.slots {
            let name = &sampled_table.names()[slot.column];
            let place = names
                .iter()
                .position(|known| known == name)
                .unwrap_or(names.len());
            if place == names.len() {
                names.push(name.clone());
                if !sampled_table.is_in_sample(slot.column) {
                    expected.push(ExpectedField {
                        bit: logs::extra::bit(place),
                        name: format!("the field {name}"),
                        is_needed: true,
                    });
                }
            }
            places.push(place);
        }
        bindings.marks = sampled_table.marks().clone();
        bindings.zoneless = sampled_table.zoneless.clone();
        bindings.is_of_log = true;
        warnings.extend(sampled_table.warnings);
        detected.dialect.want(names);
        detected.dialect.extra = logs::FurtherFields { bindings, places };
    }
    let framing = detected.framing();
    let description = detected.describe();
    ReadPlan {
        expected,
        warnings,
        ..ReadPlan::new(
            Dialect::Log(Box::new(detected.dialect)),
            framing,
            description,
        )
    }
}
