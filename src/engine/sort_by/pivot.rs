//! `--pivot`: the values of one key become columns. The result is held in memory, and is limited for that.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use hashbrown::HashMap;

use super::sort_key;
use crate::question::Pivot;
use crate::report::{Kind, ReportColumn, TOTAL, Table};
use crate::value::cell::Value;

/// A spreadsheet has no more columns than this.
const MOST_COLUMNS: usize = 16_000;
const MOST_CELLS: usize = 50_000_000;

/// The columns of `table` are those that stay, the key, the measure, and any that says which rows are totals over the key. The new rows come in the order in which
/// they first appear there.
pub fn pivot(table: Table, pivot: &Pivot) -> Result<Table> {
    let key = pivot.staying.len();
    let measure = table.columns[key + 1].clone();

    let mut places = HashMap::<Vec<Value>, usize>::new();
    let mut cells = BTreeMap::<Value, Vec<(usize, Value)>>::new();
    let mut totals = Vec::new();
    table.for_each_row(|row| {
        let owned = |value: &Value| value.borrowed().into_owned();
        let next = places.len();
        let place = *places
            .entry(row[..key].iter().map(owned).collect())
            .or_insert(next);
        let column = match row.get(key + 2) {
            Some(Value::Count(1)) => &mut totals,
            _ => cells.entry(owned(&row[key])).or_default(),
        };
        column.push((place, owned(&row[key + 1])));
        Ok(())
    })?;
    if cells.len() > MOST_COLUMNS || cells.len() * places.len() > MOST_CELLS {
        bail!(
            "--pivot {} would make {} columns and {} rows; pivot on a key with fewer values",
            table.columns[key].name,
            cells.len(),
            places.len()
        );
    }

    let mut cells = Vec::from_iter(cells);
    if pivot.reads_numbers {
        sort_if_numbers(&mut cells);
    }
    cells.extend(pivot.is_total.map(|_| (TOTAL.into(), totals)));
    let mut rows = vec![Vec::new(); places.len()];
    for (mut row, place) in places {
        row.resize(key + cells.len(), Value::Null);
        rows[place] = row;
    }
    let mut columns = table.columns[..key].to_vec();
    for (value, cells) in cells {
        let mut name = crate::report::show(&value, Kind::Key, false);
        while columns.iter().any(|column| column.name == name) {
            name.push('_');
        }
        for (place, cell) in cells {
            rows[place][columns.len()] = cell;
        }
        columns.push(ReportColumn::new(&name, measure.kind).labelled(&name));
    }
    if pivot.is_total.is_some() {
        // The level was the last column that stays, and is to be the last of all.
        columns[key - 1..].rotate_left(1);
        for row in &mut rows {
            row[key - 1..].rotate_left(1);
        }
        let total = columns.len() - 2;
        columns[total].total_from = Some(u64::MAX);
    }
    rows.truncate(pivot.limit.unwrap_or(usize::MAX));
    Ok(Table {
        pivoted: Some(measure),
        ..Table::new(table.name, &table.title, columns, rows)
    })
}

/// Orders the new columns by value, if their key is text that spells a number wherever it has any.
fn sort_if_numbers<T>(columns: &mut [(Value, T)]) {
    let number = |value: &Value| match value {
        Value::Text(text) => sort_key::spelt_number(text.as_bytes()),
        _ => None,
    };
    let is_word = |value: &Value| {
        matches!(value, Value::Text(text) if !text.is_empty()) && number(value).is_none()
    };
    if !columns.iter().any(|(value, _)| is_word(value)) {
        columns.sort_by_cached_key(|(value, _)| number(value));
    }
}
