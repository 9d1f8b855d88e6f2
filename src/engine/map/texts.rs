//! Columns of text that are made from other columns.

use std::io::Write;

use super::memo::Memo;
use crate::engine::keyed::PackedKeys;
use crate::formats::logs::{agent, url};
use crate::question::TextFunction;
use crate::value::cell::{Type, Value};
use crate::value::column::{Mask, Numbers, PADDING, TextView, Texts};
use crate::value::zone::Zone;
use crate::value::{address, insee, text};

pub fn apply(
    function: &TextFunction,
    operand: &Texts,
    rows: Mask,
    block: &[u8],
    out: &mut Texts,
    memo: &mut Memo,
    keys: &mut PackedKeys,
) {
    let texts = operand.view(block);
    match *function {
        TextFunction::Prefix(len) => {
            out.copy_from(operand);
            out.lens
                .iter_mut()
                .for_each(|whole| *whole = len.min(*whole));
        }
        TextFunction::Part(index) => {
            out.reset();
            rows.into_iter().for_each(|row| {
                out.set(
                    row,
                    texts
                        .get(row)
                        .split(|&byte| byte == 0)
                        .nth(index)
                        .unwrap_or_default(),
                    &[],
                )
            });
            out.seal(rows, &[]);
        }
        TextFunction::Path => {
            out.copy_from(operand);
            for row in rows.select().rows() {
                let path = url::path(texts.get(row));
                (out.starts[row], out.lens[row]) =
                    (out.starts[row] + path.start as u32, path.len() as u32);
            }
        }
        TextFunction::Comparable { folds: false } if are_comparable(&texts, rows) => {
            out.copy_from(operand)
        }
        TextFunction::Comparable { folds: false } => {
            // Keys of joins seldom repeat, and decoding takes less than remembering.
            out.reset();
            rows.into_iter()
                .for_each(|row| out.set(row, comparable(texts.get(row)).as_bytes(), block));
            out.seal(rows, block);
        }
        _ => remembered(function, texts, rows, out, memo, keys),
    }
}

/// Whether all are ASCII, and none starts with a blank.
fn are_comparable(texts: &TextView, rows: Mask) -> bool {
    const HIGH_BITS: u128 = u128::from_ne_bytes([0x80; 16]);
    let is_plain = |row: usize| {
        let (opening, len) = (u128::from_le_bytes(*texts.window(row)), texts.lens[row]);
        let high = opening & HIGH_BITS & !u128::MAX.unbounded_shl(8 * len.min(16));
        high == 0 && (opening as u8 > b' ' || len == 0) && (len <= 16 || texts.get(row).is_ascii())
    };
    rows.select().rows().all(is_plain)
}

fn comparable(cell: &[u8]) -> std::borrow::Cow<'_, str> {
    text::decode(if cell.trim_ascii().is_empty() {
        &[]
    } else {
        cell
    })
}

/// The column's own bytes keep every result that the memo knows, so a row that has one copies nothing.
fn remembered(
    function: &TextFunction,
    texts: TextView,
    rows: Mask,
    out: &mut Texts,
    memo: &mut Memo,
    keys: &mut PackedKeys,
) {
    let kept = if memo.make_room(out.own.len()) {
        0
    } else {
        out.own.len() - PADDING
    };
    out.own.truncate(kept);
    let spans = memo.apply(texts, rows, keys, |cell| {
        let start = out.own.len();
        write(function, cell, &mut out.own);
        (start as u64) << 32 | (out.own.len() - start) as u64
    });
    out.pad();
    (out.starts, out.lens) = (
        spans.map(|span| (span >> 32) as u32),
        spans.map(|span| span as u32),
    );
}

fn write(function: &TextFunction, cell: &[u8], out: &mut Vec<u8>) {
    match function {
        TextFunction::Comparable { .. } => out.extend(text::folded(&comparable(cell)).bytes()),
        TextFunction::Route(routes) => url::write_route(cell, routes, out),
        TextFunction::Anonymised => out.extend(address::anonymised(&text::decode(cell)).bytes()),
        TextFunction::Scrubbed => out.extend(address::scrubbed(&text::decode(cell)).bytes()),
        TextFunction::Country(databases) => {
            out.extend(databases.country(cell).unwrap_or_default().bytes())
        }
        TextFunction::ReferrerHost => url::write_host(cell, out),
        TextFunction::Client => {
            let agent::Client { browser, os, bot } =
                agent::classify(&text::decode(cell).replace('\0', ""));
            out.extend([browser, os, bot].join("\0").bytes());
        }
        TextFunction::Commune => out.extend_from_slice(insee::commune(cell)),
        TextFunction::City => out.extend_from_slice(insee::city(insee::commune(cell))),
        TextFunction::Department => out.extend_from_slice(insee::department(cell)),
        TextFunction::Lookup(names) => out.extend(
            names
                .get(text::decode(cell).as_ref())
                .into_iter()
                .flat_map(|name| name.bytes()),
        ),
        TextFunction::Prefix(_) | TextFunction::Part(_) | TextFunction::Path => {
            unreachable!("these only cut their text")
        }
    }
}

/// `4xx` and so on, for statuses below 1000.
pub fn status_classes(statuses: &Numbers, rows: Mask, out: &mut Texts) {
    out.blank();
    out.own.extend(
        b"0xx1xx2xx3xx4xx5xx6xx7xx8xx9xx"
            .iter()
            .chain(&[0; PADDING]),
    );
    for row in (rows & statuses.present).select().rows() {
        (out.starts[row], out.lens[row]) = (statuses.digits[row] as u32 / 100 * 3, 3);
    }
}

pub fn written(numbers: &Numbers, of: Type, zone: &Zone, rows: Mask, out: &mut Texts) {
    out.blank();
    for row in rows & numbers.present {
        let value = if of == Type::Number {
            Value::Number(numbers.get(row))
        } else {
            of.value(numbers.digits[row], zone)
        };
        out.starts[row] = out.own.len() as u32;
        write!(out.own, "{value}").expect("a vector takes all that is written");
        out.lens[row] = out.own.len() as u32 - out.starts[row];
    }
    out.pad();
}
