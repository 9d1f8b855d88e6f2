//! Which groups are shown, and in what order.

use std::cmp::Ordering;

use hashbrown::HashMap;
use rayon::prelude::*;

use super::cells::{Baselines, Cells, Overflow, Row};
use crate::engine::keyed::Entries;
use crate::question::Question;
use crate::rdd::Least;
use crate::report::Kind;
use crate::value::cell::Value;
use crate::value::zone::Zone;

/// Drops those of some complete groups that cannot be shown, whatever the others are.
pub fn prune(question: &Question, zone: &Zone, entries: Entries) -> Entries {
    if !question.can_prune() || question.shape.limit.is_none() && question.shape.having.is_empty() {
        return entries;
    }
    let mut parts = [entries];
    let cells = Cells {
        question,
        zone,
        parts: &parts,
        baselines: &Baselines::default(),
    };
    let rows = choose(cells, cells.rows_of(0));
    parts[0].extract(rows.into_iter().map(|row| row.at))
}

/// The rows to show, in order.
pub fn arrange(cells: Cells) -> Vec<Row> {
    let mut rows: Vec<Row> = (0..cells.parts.len())
        .into_par_iter()
        .flat_map_iter(|part| choose(cells, cells.rows_of(part)))
        .collect();
    if cells.question.shape.limit.is_some() {
        rows = choose(cells, rows.into_iter());
    }
    sort(cells, rows)
}

/// Those of `rows` that pass `--having`, and are among the largest.
fn choose(cells: Cells, rows: impl Iterator<Item = Row>) -> Vec<Row> {
    let shape = &cells.question.shape;
    let holds = |row: Row| {
        shape.having.iter().all(|tests| {
            tests.iter().any(|(column, test)| {
                cells
                    .get(row, *column)
                    .map_or(true, |value| test.holds(&value))
            })
        })
    };
    let rows = rows.filter(|&row| holds(row));
    let Some(limit) = shape.limit else {
        return rows.collect();
    };
    let size = Criterion {
        column: shape.size,
        descends: !shape.least_first,
        nulls_last: shape.least_first,
    };
    let compare = |a: &(Rank, Row), b: &(Rank, Row)| {
        let by_size =
            b.0.is_err()
                .cmp(&a.0.is_err())
                .then_with(|| size.compare(&a.0, &b.0));
        by_size.then_with(|| cells.keys(a.1).cmp(cells.keys(b.1)))
    };
    let sized = rows.map(|row| (cells.get(row, shape.size), row));
    let mut largest = HashMap::new();
    match shape.per {
        None => largest
            .entry(Value::Null)
            .or_insert(Least::new(limit, &compare))
            .extend(sized),
        Some(per) => sized.for_each(|sized| {
            let within = cells.get(sized.1, per).unwrap_or(Value::Null);
            largest
                .entry(within)
                .or_insert_with(|| Least::new(limit, &compare))
                .extend([sized]);
        }),
    }
    largest
        .into_values()
        .flat_map(Least::into_sorted)
        .map(|(_, row)| row)
        .collect()
}

type Rank<'a> = Result<Value<'a>, Overflow>;

/// One column that rows are ordered by.
#[derive(Clone, Copy)]
struct Criterion {
    column: usize,
    descends: bool,
    /// Otherwise what does not exist is less than any value.
    nulls_last: bool,
}

impl Criterion {
    #[inline]
    fn compare(self, a: &Rank, b: &Rank) -> Ordering {
        let is_last = |rank: &Rank| self.nulls_last && matches!(rank, Ok(Value::Null));
        let order = is_last(a).cmp(&is_last(b)).then_with(|| a.cmp(b));
        if self.descends {
            order.reverse()
        } else {
            order
        }
    }
}

fn criteria(question: &Question) -> Vec<Criterion> {
    let (shape, columns) = (&question.shape, &question.columns);
    let by = |column, descends| Criterion {
        column,
        descends,
        nulls_last: false,
    };
    let is_measure = columns[shape.sort].kind.is_measure();
    let first = Criterion {
        nulls_last: is_measure && shape.least_first,
        ..by(
            shape.sort,
            (is_measure && !shape.least_first) != shape.reverse,
        )
    };
    // Rows that are in the order of their keys are reversed whole. Otherwise ties still ascend by key.
    let keys = (0..columns.len())
        .filter(|&column| columns[column].kind == Kind::Key && column != shape.sort);
    let ties = keys.map(|column| by(column, shape.reverse && shape.sort == 0));
    let within = shape
        .per
        .filter(|_| shape.per_first)
        .map(|column| by(column, false));
    within.into_iter().chain([first]).chain(ties).collect()
}

/// The first bytes of a row's values, written so that they compare as the values do. Most comparisons need no more, and
/// so never fetch the group.
type Prefix = [u64; 3];

fn sort(cells: Cells, rows: Vec<Row>) -> Vec<Row> {
    let criteria = criteria(cells.question);
    let mut sorted: Vec<(Prefix, Row)> = rows
        .into_par_iter()
        .map_init(Vec::new, |bytes, row| {
            (prefix(cells, &criteria, row, bytes), row)
        })
        .collect();
    sorted.par_sort_unstable_by(|(a_prefix, a), (b_prefix, b)| {
        let order = |criterion: &Criterion| {
            criterion.compare(
                &cells.get(*a, criterion.column),
                &cells.get(*b, criterion.column),
            )
        };
        let in_full = || {
            criteria
                .iter()
                .map(order)
                .find(|order| order.is_ne())
                .unwrap_or(Ordering::Equal)
        };
        (a_prefix[0], a_prefix[1], a_prefix[2])
            .cmp(&(b_prefix[0], b_prefix[1], b_prefix[2]))
            .then_with(in_full)
    });
    sorted.into_iter().map(|(_, row)| row).collect()
}

fn prefix(cells: Cells, criteria: &[Criterion], row: Row, bytes: &mut Vec<u8>) -> Prefix {
    const LEN: usize = size_of::<Prefix>();
    let signed = |number: i64| (number ^ i64::MIN).to_be_bytes();
    bytes.clear();
    for criterion in criteria {
        let start = bytes.len();
        if start >= LEN {
            break;
        }
        // Each opens with a byte that is between those of a null at either end. UTF-8 leaves room for that.
        match cells.get(row, criterion.column) {
            Ok(Value::Null) => bytes.push(if criterion.nulls_last { 0xFE } else { 0 }),
            Ok(Value::Text(text)) => {
                bytes.extend(text.bytes().take(LEN).map(|byte| byte + 2).chain([1]))
            }
            Ok(Value::Count(count)) => bytes.extend([1].iter().chain(&count.to_be_bytes())),
            Ok(Value::Number(number)) => bytes.extend(
                [1].iter()
                    .chain(&(number.decimal_below().steps() ^ i128::MIN).to_be_bytes()),
            ),
            Ok(Value::Period(period)) => bytes.extend([1].iter().chain(&signed(period.number))),
            Ok(Value::Instant(utc, _)) => bytes.extend([1].iter().chain(&signed(utc))),
            Ok(Value::List(_)) => bytes.resize(LEN, 1),
            Err(Overflow) => bytes.push(0xFF),
        }
        if criterion.descends {
            bytes[start..].iter_mut().for_each(|byte| *byte = !*byte);
        }
    }
    bytes.resize(LEN, 0);
    std::array::from_fn(|word| u64::from_be_bytes(bytes.as_chunks().0[word]))
}
