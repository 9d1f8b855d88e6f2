//! One thread's side of a hash join: a batch of records goes in, and gets the fields of the right rows that its keys match.

use super::join::Join;
use super::keyed::{CodedPlaces, EntryPlaces};
use super::map::Mapper;
use crate::question::{JoinKey, Op, Program};
use crate::value::column::{Batch, Codes, Column, FieldId, Mask, ROWS};

/// The probe side of a hash join, for one thread.
pub struct Prober<'a> {
    pub join: &'a Join,
    /// The fields of the records' key.
    key: Vec<FieldId>,
    /// The text that each of those is decoded from. Its codes serve as well, and spare decoding it.
    sources: Vec<FieldId>,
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
    pub fn new(join: &'a Join, join_key: &JoinKey, program: &Program) -> Prober<'a> {
        let key = Vec::from_iter(join_key.parts.iter().map(|part| part.field));
        let source = |&field: &FieldId| match *program.op(field) {
            Op::Comparable { of, .. } => of,
            _ => field,
        };
        let unpack = |places: Vec<u32>| UnpackedRows::new(join, &places, join_key.keeps_unmatched);
        Prober {
            join,
            sources: key.iter().map(source).collect(),
            key,
            coded: CodedPlaces::default(),
            unpacked: join.few_rows().map(unpack),
        }
    }

    /// For each of a batch's rows, the place of the last right row that it matches, or zero.
    pub fn probe(&mut self, mapper: &mut Mapper, batch: &mut Batch, block: &[u8]) -> EntryPlaces {
        for &field in &self.sources {
            mapper.compute(field, batch, block);
        }
        let mut known = [0; ROWS];
        let codes = self
            .sources
            .iter()
            .map(|&field| batch.columns[field].codes());
        let unknown = self.coded.look_up(codes, batch.rows, &mut known);
        if !unknown.is_empty() {
            // An empty key matches nothing.
            let keyed = mapper.filled(&self.key, batch, block) & unknown;
            mapper.pack(self.key.iter().copied(), keyed, batch, block);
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
    fn new(join: &Join, places: &[u32], keeps_unmatched: bool) -> UnpackedRows {
        let count = places.len() + 1;
        let mut of_rows = [0; ROWS];
        of_rows[1..count].copy_from_slice(places);
        let mut rows = vec![0; of_rows[count - 1] as usize + 1];
        for (row, &place) in of_rows[..count].iter().enumerate() {
            rows[place as usize] = row as u8;
        }

        let mut columns = Batch::new(join.fields().max().map_or(0, |last| last + 1)).columns;
        join.unpack(&of_rows, Mask::first(count) - Mask::first(1), &mut columns);
        // A column in which all rows are present is quicker to gather from, so those that no record keeps count as such.
        let unused = Mask::ALL - (Mask::first(count) - Mask::first(usize::from(!keeps_unmatched)));
        for column in &mut columns {
            if let Column::Texts(texts) = column {
                texts.present |= unused;
                *texts.set_codes(Codes::new_dictionary(), count) =
                    std::array::from_fn(|row| row as u32);
            }
        }
        UnpackedRows { columns, rows }
    }
}
