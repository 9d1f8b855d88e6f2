//! Completes each question's groups, one part at a time, and keeps those that its result can show.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::{Result, bail};

use super::measures;
use super::state::SharedTables;
use super::tables::TableId;
use crate::engine::keyed::key::{self, KeyReader};
use crate::engine::keyed::{Entries, StateCell};
use crate::engine::sort_by::{BlobStore, FinishedGroups};
use crate::question::{Operator, Query, QuestionId, TopN};
use crate::value::cell::Type;
use crate::value::column::ROWS;

const TOO_MANY_NAMES: &str = "the result has too many names to choose their spellings in memory; \
    take them as they are written (--exact-keys, or no --ignore-case), or keep fewer with --top";

/// `is_whole` says that the state has all the keys, rather than one reducer's share of them.
pub fn finish(state: &SharedTables, query: &Query, is_whole: bool) -> Result<Vec<FinishedGroups>> {
    state.settle(is_whole);
    let store = BlobStore::new(state.budget);
    let mut finished = Vec::new();
    for id in 0..query.questions.len() {
        let mut groups = finish_question(state, query, id, is_whole, &store)?;
        add_spellings(state, query, id, is_whole, &mut groups)?;
        finished.push(groups);
    }
    Ok(finished)
}

fn finish_question(
    state: &SharedTables,
    query: &Query,
    id: QuestionId,
    is_whole: bool,
    store: &BlobStore,
) -> Result<FinishedGroups> {
    let design = &state.designs[id];
    let question = &query.questions[id];
    for &(cell, pairs) in &design.distincts {
        state.drain(pairs, |pairs| {
            count_distinct(state, id, cell, &pairs);
            Ok(())
        })?;
    }
    let mut pruning = question.plan.pruning(&question.program);
    // One part has too few rows of each partition to drop many, so that pays only where room is short.
    if let [earlier @ .., Operator::TopN(TopN { partition, .. })] = pruning
        && partition.is_some()
        && is_whole
        && !state.has_spilled(id)
    {
        pruning = earlier;
    }
    let parts = state.drain(id, |mut entries| {
        for (cell, accumulator) in design.accumulators.iter().enumerate() {
            measures::finish(accumulator, cell, &mut entries);
        }
        FinishedGroups::of(&entries, query, question, pruning, store)
    })?;
    let mut groups = FinishedGroups::of_pages(state.take_pages(id));
    for part in parts {
        groups.append(part);
    }
    Ok(groups)
}

/// Adds how often each spelling was used, for the names that may be shown.
fn add_spellings(
    state: &SharedTables,
    query: &Query,
    id: QuestionId,
    is_whole: bool,
    groups: &mut FinishedGroups,
) -> Result<()> {
    let design = &state.designs[id];
    let kept_bytes = AtomicUsize::new(0);
    for &(part, spellings) in &design.spellings {
        // A reducer has all the rows of a name only if that is the whole key.
        let knows_shown = groups.is_pruned() && (is_whole || design.keys.len() == 1);
        let shown = knows_shown.then(|| groups.names(&query.questions[id], part));
        let shown = shown.transpose()?;
        let found = state.drain(spellings, |mut counts| {
            if let Some(shown) = &shown {
                let name = |at: u32| KeyReader::of(counts.key(at)).next(Type::Cell).text();
                let places = Vec::from_iter(counts.iter().filter(|&at| shown.contains(name(at))));
                counts = counts.extract(places.into_iter());
            }
            let bytes = kept_bytes.fetch_add(counts.bytes(), Relaxed) + counts.bytes();
            if state.budget.is_exhausted(bytes) {
                bail!(TOO_MANY_NAMES);
            }
            Ok(counts)
        })?;
        let found = found.into_iter().map(|counts| (part, counts));
        groups.spellings.extend(found);
    }
    Ok(())
}

/// Adds one to a cell of the group of each (group, value).
fn count_distinct(state: &SharedTables, id: TableId, cell: usize, pairs: &Entries) {
    const HANDED_OVER: usize = 1 << 16;
    let design = &state.designs[id];
    let mut key = Vec::new();
    let mut counts = design.table();
    let mut ones = design.table().entries;
    let mut places = pairs.iter().peekable();
    // A batch at a time, so that no look-up waits for its key to be written.
    while places.peek().is_some() {
        ones.clear();
        for at in places.by_ref().take(ROWS) {
            key::prefix(
                pairs.key(at),
                design.keys.iter().map(|key| key.of),
                &mut key,
            );
            let one = ones.push(&key);
            ones.set(one, cell, StateCell::count(1));
        }
        let slots = ones.slots();
        design.merge(&mut ones, &slots, &mut counts);
        if counts.entries.len() >= HANDED_OVER {
            state.absorb_all(id, std::mem::replace(&mut counts, design.table()).entries);
        }
    }
    state.absorb_all(id, counts.entries);
}
