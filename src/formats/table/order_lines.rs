//! A shop's export has a row for each item of an order, and gives the order's own fields in the first row alone.

use serde::{Deserialize, Serialize};

use super::fields::RecordRow;

/// The columns by which the rows of a shop's export are put together into orders.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OrderLines {
    /// The column of the order's total. A row in which it is empty may continue the order above.
    pub total: usize,
    /// A column that all the rows of an order share, and the next order does not.
    pub id: Option<usize>,
    /// The columns that the later rows of an order leave empty.
    pub order_fields: Vec<usize>,
}

impl OrderLines {
    /// `None` unless the rows without a `total` show themselves to be later items, rather than sales with a gap: by the
    /// id of the row above, or by lacking other fields too.
    pub fn find(rows: &[RecordRow], total: usize) -> Option<OrderLines> {
        let is_later = |row: RecordRow| row.trimmed(total).is_empty();
        let later_rows: Vec<RecordRow> =
            rows.iter().copied().filter(|&row| is_later(row)).collect();
        if later_rows.is_empty() || is_later(rows[0]) {
            return None;
        }
        let columns = 0..rows[0].len();
        let is_id = |&column: &usize| {
            rows.windows(2).all(|two| {
                let own = two[1].trimmed(column);
                !own.is_empty() && (own == two[0].trimmed(column)) == is_later(two[1])
            })
        };
        let is_of_order = |&column: &usize| {
            let is_empty = |&row: &RecordRow| row.trimmed(column).is_empty();
            column != total && later_rows.iter().all(is_empty) && !rows.iter().all(is_empty)
        };
        let id = columns.clone().find(is_id);
        let order_fields: Vec<usize> = columns.filter(is_of_order).collect();
        let is_in_every_order = |&&column: &&usize| {
            rows.iter()
                .all(|&row| is_later(row) || !row.trimmed(column).is_empty())
        };
        let constant_fields = order_fields.iter().filter(is_in_every_order).count();
        (id.is_some() || constant_fields > 1).then_some(OrderLines {
            total,
            id,
            order_fields,
        })
    }

    pub fn may_be_later_row(&self, row: RecordRow) -> bool {
        row.trimmed(self.total).is_empty()
    }

    /// Whether `row` belongs to the order that `first` opens.
    pub fn continues(&self, first: RecordRow, row: RecordRow) -> bool {
        let is_same_order = match self.id {
            Some(id) => row.trimmed(id) == first.trimmed(id),
            None => self
                .order_fields
                .iter()
                .all(|&column| row.trimmed(column).is_empty()),
        };
        is_same_order && self.may_be_later_row(row)
    }

    /// Whether a later row takes this cell from its order's `first`.
    pub fn is_inherited(&self, column: usize, first: RecordRow, row: RecordRow) -> bool {
        column < first.len()
            && self.order_fields.contains(&column)
            && row.trimmed(column).is_empty()
    }
}
