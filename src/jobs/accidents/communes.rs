//! A table of communes: one name and a set of postal codes for each INSEE code, however often it repeats.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::sync::Arc;

use anyhow::{Context, Result};

use crate::engine::{Detect, Loader};
use crate::formats::table::detect::{Hints, Schema};
use crate::formats::table::layout;
use crate::formats::{Binding, Bindings, Reading, Survey, Wanted, baac};
use crate::input::Sample;
use crate::question::{Notes, Query};
use crate::value::insee::{self, CITIES, Place};
use crate::value::text;

const CODE: &[&str] = &["insee_com", "code_commune_insee", "code_insee", "insee"];
const NAME: &[&str] = &[
    "nom_com",
    "nom_commune",
    "nom_de_la_commune",
    "commune",
    "nom",
];
const POSTAL_CODE: &[&str] = &["code_postal", "postal_code"];

/// By INSEE code. Of several names, the least is first.
#[derive(Default)]
pub struct Communes {
    pub(super) names: Notes,
    pub(super) postal_codes: Notes,
}

impl Communes {
    pub fn load(file: &OsStr, loader: &mut Loader) -> Result<Communes> {
        let [mut names, mut postal_codes]: [BTreeMap<String, BTreeSet<String>>; 2] =
            Default::default();
        for [code, name, listed] in loader.distinct_rows(
            &CommuneTable(Query::of_distinct(&["code", "name", "postal"])),
            file,
        )? {
            // Some tables put all of a commune's postal codes in one cell.
            for postal_code in listed
                .split(['/', ' ', '|'])
                .filter_map(|one| Place::code(one.as_bytes()))
            {
                for place in [code.as_bytes(), insee::city(code.as_bytes())] {
                    postal_codes
                        .entry(text::decode(place).into())
                        .or_default()
                        .insert(text::decode(postal_code.as_bytes()).into());
                }
            }
            if let name @ [_, ..] = text::tidy(&name).as_bytes() {
                names
                    .entry(code)
                    .or_default()
                    .insert(text::decode(name).into());
            }
        }
        // The tables list the districts of Paris, Lyon and Marseille, but not those cities.
        CITIES.iter().for_each(|&(code, name, _)| {
            _ = names
                .entry(code.to_owned())
                .or_insert_with(|| [name.to_owned()].into())
        });
        let notes = |sets: BTreeMap<String, BTreeSet<String>>| {
            Arc::new(
                sets.into_iter()
                    .map(|(code, set)| (code, Vec::from_iter(set)))
                    .collect(),
            )
        };
        Ok(Communes {
            names: notes(names),
            postal_codes: notes(postal_codes),
        })
    }
}

struct CommuneTable(Query);

impl Schema for CommuneTable {
    fn is_header(&self, names: &[String]) -> bool {
        layout::find_column(names, CODE).is_some()
    }
}

impl Detect for CommuneTable {
    fn expected(&self) -> &'static str {
        "a header with INSEE_COM and NOM_COM, or Code_commune_INSEE and Nom_commune"
    }

    fn query(&self) -> &Query {
        &self.0
    }

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<Reading>> {
        let Some(mut survey) = Survey::of(sample, hints, self)? else {
            return Ok(None);
        };
        let (layout, mut bindings) = (&mut survey.layout, Bindings::default());
        let found = layout.column(CODE).zip(layout.column(NAME));
        let (code, name) = found.with_context(|| {
            format!("expected {}; found {}", self.expected(), layout.describe())
        })?;
        layout.hash_is_comment = code == 0;
        let slot = bindings.slot(code, Wanted::Text);
        bindings
            .list
            .push(Binding::Commune(baac::CommuneColumn { slot, field: 0 }));
        bindings.text(name, 1);
        match layout.column(POSTAL_CODE) {
            Some(column) => bindings.text(column, 2),
            None => bindings.list.push(Binding::Blank(2)),
        }
        Ok(Some(survey.into_reading(bindings)))
    }
}
