//! The keyed tables that a query needs: one for each question, and those that some questions need besides.

use crate::engine::keyed::{Entries, KeyTable};
use crate::index::Slot;
use crate::question::{Accumulator, Cutoff, GroupKey, Query};
use crate::value::cell::Type;
use crate::value::column::{FieldId, ROWS};

use super::measures;

/// A table's place among those of its query.
pub type TableId = usize;

/// The filter, the keys and the accumulators of one keyed table.
#[derive(Default)]
pub struct TableDesign {
    /// The fields that a record must have filled. `None` if the table is not fed by the scan.
    pub filter: Option<Vec<FieldId>>,
    pub keys: Vec<GroupKey>,
    /// Whether its records are kept as pages, in place of entries.
    pub is_ungrouped: bool,
    pub accumulators: Vec<Accumulator>,
    pub cutoff: Option<Cutoff>,
    /// How many parts of the key say which reducer an entry goes to, so that all that a group needs meets there.
    pub shuffled_by: usize,
    /// For each part that folds, the table of (folded name, spelling) that counts how it was written.
    pub spellings: Vec<(usize, TableId)>,
    /// For each distinct count, its cell and the table of (group, value).
    pub distincts: Vec<(usize, TableId)>,
}

impl TableDesign {
    pub fn table(&self) -> KeyTable {
        KeyTable::new(self.accumulators.len())
    }

    /// Merges the entries of `source` at `slots` into `table`.
    pub fn merge(&self, source: &mut Entries, slots: &[Slot], table: &mut KeyTable) {
        let mut groups = [0; ROWS];
        table.prefetch(&slots[..slots.len().min(ROWS)]);
        let following = slots.chunks(ROWS).skip(1).chain([&[][..]]);
        for (slots, next) in slots.chunks(ROWS).zip(following) {
            table.locate_entries(source, [slots, next], &mut groups);
            for (cell, accumulator) in self.accumulators.iter().enumerate() {
                measures::merge(
                    accumulator,
                    cell,
                    (source, slots),
                    &groups,
                    &mut table.entries,
                );
            }
        }
    }
}

/// The first are those of the questions, in their order.
pub fn design(query: &Query) -> Vec<TableDesign> {
    let mut main = Vec::new();
    let mut others = Vec::new();
    for question in &query.questions {
        let mut add = |design| {
            others.push(design);
            query.questions.len() + others.len() - 1
        };
        let grouped = || TableDesign {
            filter: Some(question.filter.clone()),
            keys: question.keys.clone(),
            cutoff: question.cutoff,
            shuffled_by: question.keys.len(),
            ..TableDesign::default()
        };
        let mut design = TableDesign {
            is_ungrouped: question.is_ungrouped,
            accumulators: question.accumulators.to_vec(),
            ..grouped()
        };
        for (cell, accumulator) in question.accumulators.iter().enumerate() {
            if let Accumulator::Distinct(value) = accumulator {
                let mut pairs = grouped();
                pairs.keys.push(*value);
                pairs.filter.get_or_insert_default().push(value.field);
                design.distincts.push((cell, add(pairs)));
            }
        }
        for (part, key) in question
            .keys
            .iter()
            .enumerate()
            .filter(|(_, key)| key.folds)
        {
            let keys = vec![
                GroupKey {
                    of: Type::Cell,
                    folds: false,
                    ..*key
                };
                2
            ];
            let spellings = TableDesign {
                keys,
                accumulators: vec![Accumulator::Count(None)],
                shuffled_by: 1,
                ..TableDesign::default()
            };
            design.spellings.push((part, add(spellings)));
        }
        main.push(design);
    }
    main.into_iter().chain(others).collect()
}
