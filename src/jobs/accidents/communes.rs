//! A table of communes: one name and a set of postal codes for each INSEE code, however often it repeats.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use hashbrown::HashMap;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::insee::{self, CITIES, Place};
use crate::engine::{Reader, Reading};
use crate::formats::table::detect::{self, Detected, Hints, Schema};
use crate::formats::table::fields::Row;
use crate::formats::table::layout::{self, Layout};
use crate::formats::table::rows::{RowReader, RowSink};
use crate::input::Block;
use crate::value::reason::Reason;
use crate::value::tally::Tally;
use crate::value::text;

const CODE: &[&str] = &["insee_com", "code_commune_insee", "code_insee", "insee"];
const NAME: &[&str] = &["nom_com", "nom_commune", "nom_de_la_commune", "commune", "nom"];
const POSTAL_CODE: &[&str] = &["code_postal", "postal_code"];

#[derive(Default)]
struct Commune {
    /// Sorted, since rows arrive in any order and the first is shown.
    names: BTreeSet<String>,
    postal_codes: BTreeSet<String>,
}

#[derive(Default)]
pub struct Communes(HashMap<Vec<u8>, Commune>);

impl Communes {
    /// The tables list the districts of Paris, Lyon and Marseille, but not those cities.
    pub fn name(&self, code: &[u8]) -> Option<&str> {
        let listed = self.0.get(code).and_then(|commune| commune.names.first()).map(String::as_str);
        listed.or_else(|| CITIES.iter().find(|city| city.0.as_bytes() == code).map(|city| city.1))
    }

    pub fn postal_codes(&self, code: &[u8]) -> impl Iterator<Item = String> {
        self.0.get(code).into_iter().flat_map(|commune| commune.postal_codes.iter().cloned())
    }
}

pub struct CommuneTable;

#[derive(Serialize, Deserialize)]
pub struct Dialect {
    layout: Layout,
    code: usize,
    name: usize,
    postal_code: Option<usize>,
}

impl Schema for CommuneTable {
    fn is_header(&self, names: &[String]) -> bool {
        layout::find_column(names, CODE).is_some()
    }
}

impl Reader for CommuneTable {
    type Dialect = Dialect;
    type State = Mutex<Communes>;
    type Worker<'a> = (&'a Mutex<Communes>, RowReader);

    const EXPECTED: &'static str =
        "a header with INSEE_COM and NOM_COM, or Code_commune_INSEE and Nom_commune";

    fn detect(&self, sample: &[u8], hints: Hints) -> Result<Option<Reading<Dialect>>> {
        let Some(Detected { mut layout, .. }) = detect::detect(sample, hints, self) else { return Ok(None) };
        let found = layout.column(CODE).zip(layout.column(NAME));
        let (code, name) =
            found.with_context(|| format!("expected {}; found {}", Self::EXPECTED, layout.describe()))?;
        let postal_code = layout.column(POSTAL_CODE);
        layout.hash_is_comment = code == 0;
        Ok(Some(Reading::table(layout, |layout| Dialect { layout, code, name, postal_code })))
    }

    fn new_state(&self) -> Self::State {
        Mutex::default()
    }

    fn worker<'a>(&'a self, state: &'a Self::State) -> Self::Worker<'a> {
        (state, RowReader::default())
    }

    fn read(
        &self,
        (communes, reader): &mut Self::Worker<'_>,
        reading: &Reading<Dialect>,
        block: &Block,
        tally: &mut Tally,
    ) {
        let dialect = &reading.dialect;
        reader.read(
            &dialect.layout,
            block.text(),
            &mut Sink { dialect, communes: &mut communes.lock() },
            tally,
        );
    }
}

struct Sink<'a> {
    dialect: &'a Dialect,
    communes: &'a mut Communes,
}

impl RowSink for Sink<'_> {
    const TYPED: bool = true;

    fn row(&mut self, row: Row, _: &mut Tally) -> Result<(), Reason> {
        let field = row.get(self.dialect.code);
        let place = Place::code(field).ok_or_else(|| Reason::about("INSEE code", field, "is not valid"))?;
        let name = text::tidy(&text::decode(row.get(self.dialect.name)));
        self.communes
            .0
            .entry_ref(place.as_bytes())
            .or_default()
            .names
            .extend(Some(name).filter(|name| !name.is_empty()));
        // Some tables put all of a commune's postal codes in one cell.
        let listed = self
            .dialect
            .postal_code
            .into_iter()
            .flat_map(|column| row.get(column).split(|byte| b"/ |".contains(byte)));
        for postal_code in listed.filter_map(Place::code) {
            for code in [place.as_bytes(), insee::city(place.as_bytes())] {
                self.communes
                    .0
                    .entry_ref(code)
                    .or_default()
                    .postal_codes
                    .insert(text::decode(postal_code.as_bytes()).into_owned());
            }
        }
        Ok(())
    }
}
