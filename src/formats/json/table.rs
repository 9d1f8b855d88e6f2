//! JSON lines as a table: a column is a member, and a nested one has a dotted name.

use bumpalo::Bump;
use hashbrown::HashMap;

use super::scanner::JsonScanner;
use super::value::JsonScalar;
use crate::formats::bindings::{Bindings, RecordSink};
use crate::formats::lockstep::{LOCKSTEP_LINES, LineCursors};
use crate::formats::table::fields::RecordFields;
use crate::input::{self, Block, LineIndex};
use crate::simd::vectorised;
use crate::value::column::{Mask, ROWS, Texts};
use crate::value::{missing, text};

/// Whether the line is blank, or a comment.
fn is_layout(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), [] | [b'#', ..])
}

/// Whether most of the first lines are JSON objects, by their ends.
pub fn is_json(sample: &[u8]) -> bool {
    let lines = || {
        input::lines(sample)
            .map(<[u8]>::trim_ascii)
            .filter(|line| !is_layout(line))
            .take(20)
    };
    let is_object = |line: &&[u8]| {
        line.strip_prefix(b"{")
            .is_some_and(|inner| matches!(inner.trim_ascii(), [b'"', .., b'}'] | b"}"))
    };
    lines().filter(is_object).count() * 2 >= lines().count().max(1)
}

/// The members in a sample, and its first objects as rows.
pub struct SampledMembers {
    /// In the order of their first appearance.
    pub names: Vec<String>,
    /// For each, whether one of those rows has a string for it.
    pub has_strings: Vec<bool>,
    pub rows: Vec<RecordFields>,
}

pub fn sample_rows(sample: &[u8], most_rows: usize) -> SampledMembers {
    const MOST_COLUMNS: usize = 2000;
    let arena = Bump::new();
    let mut scanner = JsonScanner::default();
    let mut names: Vec<String> = Vec::new();
    let mut columns = HashMap::new();
    let mut has_strings = Vec::new();
    let mut objects = Vec::new();
    let mut members = Vec::new();
    for line in input::lines(sample) {
        members.clear();
        let target_of = &mut |path: &str| Some(&*arena.alloc_str(path));
        let add = |path, value| members.push((path, value));
        if vectorised(|isa| scanner.read(isa, (line, line.len()), target_of, add)).is_err() {
            continue;
        }
        members.truncate(MOST_COLUMNS);
        for (rank, &(path, _)) in members.iter().enumerate() {
            // Most objects have the members of the first, in its order.
            let is_in_place = names.get(rank).is_some_and(|name| name == path);
            if !is_in_place && !columns.contains_key(path) {
                columns.insert(path, names.len());
                names.push(path.to_owned());
            }
        }
        if objects.len() < most_rows {
            let mut values = Vec::new();
            has_strings.resize(names.len(), false);
            for (path, value) in members.drain(..) {
                if let JsonScalar::Text(text) | JsonScalar::Escaped(text) = value {
                    has_strings[columns[path]] |= !text.is_empty() && !missing::is_usual(text);
                }
                values.push((columns[path], value.text(&arena)));
            }
            objects.push(values);
        }
    }
    let row = |values: Vec<(usize, &[u8])>| {
        let mut cells: Vec<&[u8]> = vec![&[]; names.len()];
        for (column, text) in values {
            cells[column] = text;
        }
        cells.into_iter().collect()
    };
    let rows = objects.into_iter().map(row).collect();
    SampledMembers {
        names,
        has_strings,
        rows,
    }
}

/// The members of the objects in `text`, in the order of their first appearance.
pub fn member_names(text: &[u8]) -> Vec<String> {
    sample_rows(text, 0).names
}

/// Keeps memory flat when names are data, as with a map by user.
const MOST_UNLISTED: usize = 10_000;

/// Reads a block of JSON lines into cells. Its memory is reused from block to block.
#[derive(Default)]
pub struct JsonReader {
    index: LineIndex,
    /// Its targets are slots, so it serves only the members that it was made for.
    scanner: JsonScanner<usize>,
    members: Vec<String>,
    /// The first slot of each, since a member may be wanted as two types.
    slots: HashMap<String, usize>,
    /// Each further slot, with that first one.
    copies: Vec<(usize, usize)>,
    /// The members that have no slot, if those are to be noted. Their targets come after the slots.
    unlisted: Vec<String>,
    arena: Bump,
}

impl JsonReader {
    fn prepare(&mut self, members: &[String]) {
        self.scanner = JsonScanner::default();
        self.members = members.to_vec();
        self.slots.clear();
        self.copies.clear();
        self.unlisted.clear();
        for (slot, member) in members.iter().enumerate() {
            let first = *self.slots.entry(member.clone()).or_insert(slot);
            if first < slot {
                self.copies.push((slot, first));
            }
        }
    }

    /// `members` has the name of the member in each slot.
    pub fn read(
        &mut self,
        members: &[String],
        bindings: &Bindings,
        block: &Block,
        out: &mut RecordSink,
    ) {
        if self.members != members {
            self.prepare(members);
        }
        let JsonReader {
            index,
            scanner,
            slots,
            copies,
            unlisted,
            arena,
            ..
        } = self;
        let padded = block.padded();
        let lines = Vec::from_iter(index.lines(block.text()).ranges());
        let target_of = |path: &str, unlisted: &mut Vec<String>| {
            let slot = slots.get(path).copied();
            if slot.is_some() || !bindings.notes_unlisted || unlisted.len() == MOST_UNLISTED {
                return slot;
            }
            unlisted.push(path.to_owned());
            Some(members.len() + unlisted.len() - 1)
        };
        for (first, lines) in (0..).step_by(ROWS).zip(lines.chunks(ROWS)) {
            arena.reset();
            let mut cells: Vec<_> = out
                .scratch
                .cells(bindings)
                .iter_mut()
                .map(|cells| cells.texts_mut())
                .collect();
            for cells in cells.iter_mut() {
                cells.blank();
            }
            for (line, number) in out.batch.lines.iter_mut().zip(first + 1..) {
                *line = number;
            }
            out.batch.rows = Mask::first(lines.len());
            let mut filler = CellFiller {
                cells: &mut cells,
                arena,
                block: padded,
                seen: 0,
                unlisted: Vec::new(),
            };
            for (start, lines) in (0..)
                .step_by(LOCKSTEP_LINES)
                .zip(lines.chunks(LOCKSTEP_LINES))
            {
                let mut fitting = LineCursors::new(lines);
                scanner.read_in_lockstep(
                    padded,
                    &mut fitting,
                    #[inline(always)]
                    |row, slot, value| filler.set(start + row, slot, value),
                );
                for (row, line) in (start..)
                    .zip(lines)
                    .filter(|(row, _)| fitting.rows & 1 << (row - start) == 0)
                {
                    let record = text::without_bom(&padded[line.clone()]);
                    let onward = (&padded[line.end - record.len()..], record.len());
                    let set = |slot, value| filler.set(row, slot, value);
                    if let Err(reason) = vectorised(|isa| {
                        scanner.read(isa, onward, &mut |path| target_of(path, unlisted), set)
                    }) {
                        out.batch.rows.set(row, false);
                        out.tally.lines = out.batch.lines[row].into();
                        if !is_layout(record) {
                            out.tally.reject(record, reason);
                        }
                    }
                }
            }
            out.tally.fields_seen |= u128::from(filler.seen);
            for (row, target) in filler.unlisted {
                out.tally.unlisted.add(
                    out.batch.lines[row].into(),
                    &unlisted[target - members.len()],
                );
            }
            for cells in cells.iter_mut() {
                cells.seal(out.batch.rows, padded);
            }
            for &(slot, first) in &*copies {
                let (earlier, later) = cells.split_at_mut(slot);
                later[0].copy_from(earlier[first]);
            }
            out.deliver_lines(bindings, padded, |row| &padded[lines[row].clone()]);
        }
        out.tally.lines = lines.len() as u64;
    }
}

/// Puts values in the cells of a batch.
struct CellFiller<'a, 'c> {
    cells: &'a mut [&'c mut Texts],
    arena: &'a Bump,
    block: &'a [u8],
    /// A bit for each slot that has had a value.
    seen: u64,
    /// The row and the target of each value that has no slot.
    unlisted: Vec<(usize, usize)>,
}

impl CellFiller<'_, '_> {
    #[inline(always)]
    fn set(&mut self, row: usize, slot: usize, value: JsonScalar) {
        let Some(cells) = self.cells.get_mut(slot) else {
            self.unlisted.push((row, slot));
            return;
        };
        cells.set(row, value.text(self.arena), self.block);
        self.seen |= 1 << (slot % 64);
    }
}
