//! logfmt: lines of `name=value` pairs, with quotes around a value that has spaces.

use bumpalo::Bump;
use hashbrown::HashMap;

use super::bindings::{Bindings, RecordSink};
use super::table::fields::RecordFields;
use crate::input::{self, Block};
use crate::value::column::{Mask, ROWS};
use crate::value::reason::Reason;
use crate::value::{swar, text};

/// A pair, or a word with no `=`, which has an empty name.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub name: &'a [u8],
    /// Without its quotes, but with any escapes.
    pub written: &'a [u8],
    is_quoted: bool,
}

impl<'a> Pair<'a> {
    pub fn value(self, arena: &'a Bump) -> &'a [u8] {
        if !self.is_quoted || !self.written.contains(&b'\\') {
            return self.written;
        }
        // Go's escapes are JSON's, but for rare ones that are then left as they are.
        let quoted = [b"\"", self.written, b"\""].concat();
        serde_json::from_slice::<String>(&quoted)
            .map_or(self.written, |text| arena.alloc_str(&text).as_bytes())
    }
}

#[inline(always)]
pub fn pairs(mut rest: &[u8]) -> impl Iterator<Item = Pair<'_>> {
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let text = rest.trim_ascii_start();
            let name_len = text
                .iter()
                .take_while(|&&byte| IS_IN_NAMES[usize::from(byte)])
                .count();
            let (name, value) = match text.split_at(name_len) {
                ([], []) => return None,
                (name @ [_, ..], [b'=', value @ ..]) => (name, value),
                _ => (&text[..0], text),
            };
            let is_quoted = value.starts_with(b"\"");
            let value = &value[usize::from(is_quoted)..];
            let len = if is_quoted {
                text::quoted_len(value, |_| true)
            } else {
                word_len(value)
            };
            let (written, after) = value.split_at(len.unwrap_or(value.len()));
            rest = after.get(1..).unwrap_or_default();
            Some(Pair {
                name,
                written,
                is_quoted,
            })
        },
    )
}

static IS_IN_NAMES: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 0x80 {
        table[byte as usize] =
            byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'-' | b'@' | b'#' | b'/');
        byte += 1;
    }
    table
};

/// Up to the first space or tab.
#[inline(always)]
fn word_len(text: &[u8]) -> Option<usize> {
    let blank = swar::find_blank(text)?;
    match text[blank] {
        b' ' | b'\t' => Some(blank),
        _ => memchr::memchr2(b' ', b'\t', text),
    }
}

/// Whether a line is mostly pairs. A time and a program's name may come before them.
pub fn is_line(line: &[u8]) -> bool {
    let named = pairs(line).filter(|pair| !pair.name.is_empty()).count();
    named >= 2
        && named > pairs(line).count() - named
        && pairs(line).take(4).any(|pair| !pair.name.is_empty())
}

/// Whether the line is blank, or a comment. A name may start with `#` too.
fn is_layout(line: &[u8]) -> bool {
    pairs(line)
        .next()
        .is_none_or(|first| first.name.is_empty() && line.starts_with(b"#"))
}

pub fn is_logfmt(sample: &[u8]) -> bool {
    let lines = || {
        input::lines(sample)
            .filter(|line| !is_layout(line))
            .take(20)
    };
    lines().filter(|line| is_line(line)).count() * 2 > lines().count()
}

/// The names in a sample in the order of their first appearance, and its first lines as rows.
pub fn sample_rows(sample: &[u8], most_rows: usize) -> (Vec<String>, Vec<RecordFields>) {
    let mut names = Vec::new();
    let mut columns = HashMap::new();
    let lines = || input::lines(sample).filter(|line| !is_layout(line));
    for pair in lines().flat_map(pairs).filter(|pair| !pair.name.is_empty()) {
        columns.entry(pair.name).or_insert_with(|| {
            names.push(text::decode(pair.name).into_owned());
            names.len() - 1
        });
    }
    let arena = Bump::new();
    let row = |line| {
        let mut cells: Vec<&[u8]> = vec![&[]; names.len()];
        for pair in pairs(line).filter(|pair| !pair.name.is_empty()) {
            cells[columns[pair.name]] = pair.value(&arena);
        }
        cells.into_iter().collect()
    };
    let rows = lines().take(most_rows).map(row).collect();
    (names, rows)
}

/// Reads a block as a table. `names` has the name in each slot.
pub fn read(names: &[String], bindings: &Bindings, block: &Block, out: &mut RecordSink) {
    let all_lines: Vec<&[u8]> = input::lines(block.text()).map(text::without_bom).collect();
    let padded = block.padded();
    let mut arena = Bump::new();
    for (first, lines) in (0..).step_by(ROWS).zip(all_lines.chunks(ROWS)) {
        arena.reset();
        out.batch.rows = Mask::NONE;
        let cells = out.scratch.cells(bindings);
        for column in cells.iter_mut() {
            column.texts_mut().blank();
        }
        for (row, line) in lines.iter().enumerate() {
            out.batch.lines[row] = first + row as u32 + 1;
            if line.starts_with(b"#") && is_layout(line) {
                continue;
            }
            for pair in pairs(line).filter(|pair| !pair.name.is_empty()) {
                out.batch.rows.set(row, true);
                if bindings.notes_unlisted && names.iter().all(|name| name.as_bytes() != pair.name)
                {
                    out.tally
                        .unlisted
                        .add(out.batch.lines[row].into(), &text::decode(pair.name));
                }
                for (slot, _) in names
                    .iter()
                    .enumerate()
                    .filter(|(_, name)| name.as_bytes() == pair.name)
                {
                    cells[slot].texts_mut().set(row, pair.value(&arena), padded);
                    out.tally.fields_seen |= 1 << (slot % 64);
                }
            }
            if !out.batch.rows.has(row) && !line.trim_ascii().is_empty() {
                out.tally.lines = out.batch.lines[row].into();
                out.tally
                    .reject(line, Reason::new("not logfmt: it has no name=value"));
            }
        }
        for column in cells {
            column.texts_mut().seal(out.batch.rows, padded);
        }
        out.deliver_lines(bindings, padded, |row| lines[row]);
    }
    out.tally.lines = all_lines.len() as u64;
}
