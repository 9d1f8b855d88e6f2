//! The named fields of a log as the columns of a table, so that they are typed and bound as any table's are.

use super::bindings::Bindings;
use super::logs::{self, Detected};
use super::reading::{Dialect, Expected, Reading};
use super::survey::Survey;
use super::table::detect::Hints;

/// With `lists_own`, the fields that every request has come first.
pub fn survey(detected: &Detected, hints: &Hints, lists_own: bool) -> Survey {
    let (names, rows) = detected.table(lists_own);
    Survey::of_rows(names, rows, hints)
}

/// `bindings` are those of the columns of `survey`, if any are in use.
pub fn reading(mut detected: Detected, bound: Option<(Survey, Bindings)>) -> Reading {
    let mut expected = Vec::new();
    let mut warnings = std::mem::take(&mut detected.warnings);
    if let Some((survey, mut bindings)) = bound {
        let mut names: Vec<String> = Vec::new();
        let mut places = Vec::new();
        for slot in &bindings.slots {
            let name = &survey.names()[slot.column];
            let place = names
                .iter()
                .position(|known| known == name)
                .unwrap_or(names.len());
            if place == names.len() {
                names.push(name.clone());
                if !survey.is_in_sample(slot.column) {
                    expected.push(Expected {
                        bit: logs::extra::bit(place),
                        name: format!("the field {name}"),
                        is_needed: true,
                    });
                }
            }
            places.push(place);
        }
        bindings.marks = survey.marks().clone();
        bindings.zoneless = survey.zoneless.clone();
        bindings.is_of_log = true;
        warnings.extend(survey.warnings);
        detected.dialect.want(names);
        detected.dialect.extra = logs::Further { bindings, places };
    }
    let framing = detected.framing();
    let description = detected.describe();
    Reading {
        expected,
        warnings,
        ..Reading::new(
            Dialect::Log(Box::new(detected.dialect)),
            framing,
            description,
        )
    }
}
