//! A table of communes: one name and a set of postal codes for each INSEE code, however often it repeats.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::decoders;
use super::insee::{self, CITIES, InseeCode};
use crate::engine::{Detect, Loader};
use crate::formats::table::detect::{Hints, Schema};
use crate::formats::table::layout;
use crate::formats::{Binding, Bindings, JobBinding, ReadPlan, SampledTable, TargetType};
use crate::input::Sample;
use crate::question::{KeyNotes, Query};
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
    pub(super) names: KeyNotes,
    pub(super) postal_codes: KeyNotes,
}

impl Communes {
    pub fn load(file: &OsStr, loader: &mut Loader) -> Result<Communes> {
        let table = CommuneTable(Query::of_distinct(&["code", "name", "postal"]));
        let mut names = TextsByCode::default();
        let mut postal_codes = TextsByCode::default();
        for [code, name, listed] in loader.distinct_rows(&table, file)? {
            // Some tables put all of a commune's postal codes in one cell.
            let listed = listed.split(['/', ' ', '|']).map(str::as_bytes);
            for postal_code in listed.filter_map(InseeCode::code) {
                let postal_code = text::decode(postal_code.as_bytes());
                postal_codes.add(&code, &postal_code);
                postal_codes.add(&text::decode(insee::city(code.as_bytes())), &postal_code);
            }
            let name = text::tidy(&name);
            if !name.is_empty() {
                names.add(&code, &name);
            }
        }
        // The tables list the districts of Paris, Lyon and Marseille, but not those cities.
        for &(code, name, _) in CITIES.iter() {
            if !names.0.contains_key(code) {
                names.add(code, name);
            }
        }
        Ok(Communes {
            names: names.into_notes(),
            postal_codes: postal_codes.into_notes(),
        })
    }
}

/// The names, or the postal codes, that each INSEE code has.
#[derive(Default)]
struct TextsByCode(BTreeMap<String, BTreeSet<String>>);

impl TextsByCode {
    fn add(&mut self, code: &str, text: &str) {
        let texts = self.0.entry(code.to_owned()).or_default();
        texts.insert(text.to_owned());
    }

    fn into_notes(self) -> KeyNotes {
        let listed = |(code, texts)| (code, Vec::from_iter(texts));
        Arc::new(self.0.into_iter().map(listed).collect())
    }
}

/// Detects the columns of a table of communes.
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

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<ReadPlan>> {
        let Some(mut sampled_table) = SampledTable::of(sample, hints, self)? else {
            return Ok(None);
        };
        let layout = &mut sampled_table.layout;
        let mut bindings = Bindings::default();
        let found = layout.column(CODE).zip(layout.column(NAME));
        let (code, name) = found.with_context(|| {
            format!("expected {}; found {}", self.expected(), layout.describe())
        })?;
        layout.first_column_is_typed = code == 0;
        layout.first_cell_is_checked = code == 0;
        let source = bindings.source(code, TargetType::Text, "INSEE code");
        bindings.list.push(Binding::Job(JobBinding::new(
            &decoders::COMMUNE,
            vec![Some(source)],
        )));
        bindings.text(name, 1);
        match layout.column(POSTAL_CODE) {
            Some(column) => bindings.text(column, 2),
            None => bindings.list.push(Binding::Blank(2)),
        }
        Ok(Some(sampled_table.into_read_plan(bindings)))
    }
}
