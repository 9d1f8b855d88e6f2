//! One thread's side of a hash join: a batch of records goes in, and gets the fields of the right rows that its keys match.

use super::join::Join;
use super::keyed::{CodedPlaces, EntryPlaces};
use super::map::Mapper;
use crate::value::column::{Batch, Codes, Column, FieldId, Mask, ROWS};

/// The probe side of a hash join, for one thread.
pub struct Prober<'a> {
    pub join: &'a Join,
    /// The fields of the records' key.
    key: Vec<FieldId>,
    /// For keys that have codes: each one's place in the right table, plus one.
    coded: CodedPlaces,
    unpacked: Option<UnpackedRows>,
}

/// A right table of few distinct rows, as one batch. Its text has codes, which later filters and groups go by.
struct UnpackedRows {
    /// By field. The first row is that of a record with no match.
    columns: Vec<Column>,
    /// The row of each place.
    rows: Vec<u8>,
}

impl<'a> Prober<'a> {
    pub fn new(join: &'a Join, key: Vec<FieldId>) -> Prober<'a> {
        let unpacked = join
            .few_rows()
            .map(|places| UnpackedRows::new(join, &places));
        Prober {
            join,
            key,
            coded: CodedPlaces::default(),
            unpacked,
        }
    }

    /// For each of a batch's rows, the place of the last right row that it matches, or zero.
    pub fn probe(&mut self, mapper: &mut Mapper, batch: &mut Batch, block: &[u8]) -> EntryPlaces {
        // An empty key matches nothing.
        let keyed = mapper.filled(&self.key, batch, block);
        let mut known = [0; ROWS];
        if keyed.is_empty() {
            return known;
        }
        let codes = self.key.iter().map(|&field| batch.columns[field].codes());
        let unknown = self.coded.look_up(codes, keyed, &mut known);
        if !unknown.is_empty() {
            mapper.pack(self.key.iter().copied(), unknown, batch, block);
            let places = self.join.probe(&mapper.keys);
            if !self.coded.has_codes() {
                return places;
            }
            for row in unknown {
                known[row] = places[row] + 1;
            }
            self.coded.remember(unknown, &known);
        }
        known.map(|place| place.saturating_sub(1))
    }

    /// Gives the `matched` rows of a batch the fields of the right rows at their `places`.
    pub fn fill(&self, places: &EntryPlaces, matched: Mask, batch: &mut Batch) {
        let Some(unpacked) = &self.unpacked else {
            self.join.unpack(places, matched, &mut batch.columns);
            return;
        };
        let picked = places.map(|place| unpacked.rows[place as usize]);
        for field in self.join.fields() {
            batch.columns[field].gather(&unpacked.columns[field], &picked);
        }
    }
}

impl UnpackedRows {
    fn new(join: &Join, places: &[u32]) -> UnpackedRows {
        let count = places.len() + 1;
        let mut of_rows = [0; ROWS];
        of_rows[1..count].copy_from_slice(places);
        let mut rows = vec![0; of_rows[count - 1] as usize + 1];
        for (row, &place) in of_rows[..count].iter().enumerate() {
            rows[place as usize] = row as u8;
        }

        let mut columns = Batch::new(join.fields().max().map_or(0, |last| last + 1)).columns;
        join.unpack(&of_rows, Mask::first(count) - Mask::first(1), &mut columns);
        for column in &mut columns {
            if let Column::Texts(texts) = column {
                *texts.set_codes(Codes::new_dictionary(), count) =
                    std::array::from_fn(|row| row as u32);
            }
        }
        UnpackedRows { columns, rows }
    }
}
