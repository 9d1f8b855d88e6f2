//! From keyed state to the rows of a table: which rows, and in what order.

use std::cmp::Ordering;

use anyhow::{Result, anyhow};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::engine::Usage;
use crate::rdd::{Combine, Key, Keyed, Least, OwnedKey};
use crate::report::{Column, Kind, Member, Report, Table, Value};

/// `--top`, `--sort` and `--reverse`.
#[derive(Clone, Debug, Default)]
pub struct Order {
    pub top: Option<usize>,
    pub sort: Option<String>,
    pub reverse: bool,
}

impl Order {
    pub fn top(count: usize) -> Order {
        Order { top: Some(count), ..Order::default() }
    }

    /// For a report that has no `rows` to put in order.
    pub fn refuse_sorting(&self) -> Result<(), Usage> {
        match self.sort.is_some() || self.reverse {
            true => Err(Usage("--sort and --reverse order the rows of --by; add --by".to_owned())),
            false => Ok(()),
        }
    }
}

/// A sum that no decimal can hold. It outranks all values, so `--top` cannot hide it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
#[error("overflows: the limit is 1.7e20")]
pub struct Overflow;

pub type Cell<'a> = Result<Value<'a>, Overflow>;

/// How a key and its value make a row.
pub trait Cells<V>: Sync {
    fn cell<'a>(&'a self, key: Key<'a>, value: &'a V, column: usize) -> Cell<'a>;
}

/// The order of rows when the user asks for none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usual {
    ByKey,
    BySize,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ranking {
    columns: Vec<Column>,
    /// The measure that says which rows are the largest.
    size: usize,
    /// Whether less is more, as with the coldest stations.
    least_first: bool,
    limit: Option<usize>,
    sort: usize,
    reverse: bool,
}

struct Entry<'a, V> {
    rank: Cell<'a>,
    key: Key<'a>,
    value: &'a V,
}

impl Ranking {
    /// `size` names the measure that `--top` goes by, unless `--sort` names another.
    pub fn new(columns: Vec<Column>, size: &str, usual: Usual, order: &Order) -> Result<Ranking, Usage> {
        let find = |name: &str| {
            let exact = columns.iter().position(|column| column.name == name);
            exact
                .or_else(|| columns.iter().position(|column| column.name.eq_ignore_ascii_case(name)))
                .ok_or_else(|| {
                    let names: Vec<&str> = columns.iter().map(|column| column.name.as_str()).collect();
                    Usage(format!("--sort: unknown column \"{name}\"; use one of: {}", names.join(", ")))
                })
        };
        let asked = order.sort.as_deref().map(find).transpose()?;
        let size =
            asked.filter(|&column| columns[column].kind.is_measure()).map_or_else(|| find(size), Ok)?;
        let sort = asked.unwrap_or(if order.top.is_some() || usual == Usual::BySize { size } else { 0 });
        let limit = order.top.filter(|&top| top > 0);
        Ok(Ranking { columns, size, least_first: false, limit, sort, reverse: order.reverse })
    }

    pub fn least_first(self) -> Ranking {
        Ranking { least_first: true, ..self }
    }

    /// The keys that could be among the rows; `None` if all could.
    pub fn contenders<V: Combine>(
        &self,
        keyed: &mut Keyed<V>,
        cells: &impl Cells<V>,
    ) -> Option<Vec<OwnedKey>> {
        Some(self.largest(self.limit?, keyed, cells).iter().map(|entry| entry.key.to_owned()).collect())
    }

    pub fn prune<V: Combine>(&self, keyed: &mut Keyed<V>, cells: &impl Cells<V>) {
        if let Some(keys) = self.contenders(keyed, cells) {
            keyed.keep_only(keys);
        }
    }

    pub fn table<V: Combine>(
        &self,
        name: &'static str,
        title: &str,
        keyed: &mut Keyed<V>,
        cells: &impl Cells<V>,
    ) -> Result<Table> {
        let entry = |(key, value)| Entry { rank: cells.cell(key, value, self.sort), key, value };
        let mut entries: Vec<Entry<V>> = match self.limit {
            Some(limit) => {
                self.largest(limit, keyed, cells).iter().map(|kept| entry((kept.key, kept.value))).collect()
            }
            None => keyed.shards().into_par_iter().flat_map_iter(|shard| shard.iter().map(entry)).collect(),
        };
        let (keys, descends) = (self.keys(), self.columns[self.sort].kind.is_measure() && !self.least_first);
        // Rows that are in the order of their keys are reversed whole. Otherwise ties still ascend by key.
        let reverse_ties = self.reverse && self.sort == 0;
        entries.par_sort_unstable_by(|a, b| {
            let by_rank = directed(a.rank.cmp(&b.rank), descends != self.reverse);
            by_rank.then_with(|| directed(by_key(a, b, &keys, cells), reverse_ties))
        });
        let width = self.columns.len();
        let mut values = vec![Value::Null; entries.len() * width];
        let fill = |(row, entry): (&mut [Value<'static>], &Entry<V>)| {
            (0..width).find(|&column| {
                cells
                    .cell(entry.key, entry.value, column)
                    .map(|cell| row[column] = cell.into_owned())
                    .is_err()
            })
        };
        if let Some(column) = values.par_chunks_mut(width).zip(&entries).filter_map(fill).min() {
            return Err(anyhow!("{} {Overflow}", self.columns[column].name));
        }
        Ok(Table {
            name,
            title: title.to_owned(),
            columns: self.columns.clone(),
            cells: values,
            drawn: self.size,
        })
    }

    /// The `rows` of a grouped result, titled after `what` they count.
    pub fn rows<V: Combine>(&self, what: &str, keyed: &mut Keyed<V>, cells: &impl Cells<V>) -> Result<Table> {
        let keys: Vec<&str> = self.keys().into_iter().map(|key| self.columns[key].name.as_str()).collect();
        self.table(Report::ROWS, &format!("{what} by {}", keys.join(" and ")), keyed, cells)
    }

    fn keys(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&column| self.columns[column].kind == Kind::Key).collect()
    }

    fn largest<'a, V: Combine>(
        &self,
        limit: usize,
        keyed: &'a mut Keyed<V>,
        cells: &'a impl Cells<V>,
    ) -> Vec<Entry<'a, V>> {
        let keys = self.keys();
        let compare = |a: &Entry<V>, b: &Entry<V>| {
            directed(a.rank.cmp(&b.rank), !self.least_first).then_with(|| by_key(a, b, &keys, cells))
        };
        let select = |entries: &mut dyn Iterator<Item = Entry<'a, V>>| {
            let mut least = Least::new(limit, compare);
            least.extend(entries);
            least.into_sorted()
        };
        let entry = |(key, value)| Entry { rank: cells.cell(key, value, self.size), key, value };
        let finalists: Vec<_> = keyed
            .shards()
            .into_par_iter()
            .flat_map_iter(|shard| select(&mut shard.iter().map(entry)))
            .collect();
        select(&mut finalists.into_iter())
    }
}

fn directed(order: Ordering, descending: bool) -> Ordering {
    if descending { order.reverse() } else { order }
}

fn by_key<V>(a: &Entry<V>, b: &Entry<V>, keys: &[usize], cells: &impl Cells<V>) -> Ordering {
    let mut orders = keys
        .iter()
        .map(|&column| cells.cell(a.key, a.value, column).cmp(&cells.cell(b.key, b.value, column)));
    orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

/// The `by` member of a grouped result.
pub fn by_member(names: impl IntoIterator<Item = impl Into<String>>) -> Member {
    Member::Setting { name: "by", value: Value::List(names.into_iter().map(Into::into).collect()) }
}
