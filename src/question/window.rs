//! Orders of rows, and the calls of window functions that go by them.

use serde::{Deserialize, Serialize};

use crate::value::column::FieldId;

/// One field that rows are ordered by.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Criterion {
    pub field: FieldId,
    pub descends: bool,
    /// Whether what does not exist is more than any value, rather than less.
    pub null_is_greatest: bool,
    /// Whether an empty cell is a value, as it is in a key. Otherwise it does not exist.
    pub has_empty_value: bool,
    /// Whether text goes by value, if it spells a number in every row.
    pub reads_numbers: bool,
}

impl Criterion {
    /// With what does not exist at the end.
    pub fn new(field: FieldId, descends: bool) -> Criterion {
        Criterion {
            null_is_greatest: !descends,
            has_empty_value: false,
            ..Criterion::of_key(field, descends)
        }
    }

    /// A key that does not exist is less than any other.
    pub fn of_key(field: FieldId, descends: bool) -> Criterion {
        Criterion {
            field,
            descends,
            null_is_greatest: false,
            has_empty_value: true,
            reads_numbers: false,
        }
    }

    pub fn puts_null_first(self) -> bool {
        self.descends == self.null_is_greatest
    }
}

/// How rows are cut into partitions, and ordered within each. Rows that tie are peers, and keep the order that they had.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Window {
    pub partition: Vec<FieldId>,
    pub order: Vec<Criterion>,
    /// Whether it sees only the rows that some filter or order has chosen. The same call before that is another field.
    pub is_over_chosen_rows: bool,
}

/// One end of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum FrameBound {
    Unbounded,
    /// So many rows after the current one, or before it if negative.
    Rows(i64),
    /// The current row's first or last peer.
    Peers,
    /// As an end: the last row before those peers.
    BeforePeers,
}

/// The rows of its partition that a function sees for one row. Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct WindowFrame {
    pub start: FrameBound,
    pub end: FrameBound,
}

impl WindowFrame {
    /// From the first row of the partition.
    pub const fn up_to(end: FrameBound) -> WindowFrame {
        WindowFrame {
            start: FrameBound::Unbounded,
            end,
        }
    }
}

/// The functions that see the other rows of a window.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum WindowFunction {
    RowNumber,
    Rank,
    DenseRank,
    PercentRank,
    Ntile(u64),
    /// `lead` by so many rows, or `lag` if negative. A second argument is the default.
    Shift(i64),
    FirstValue {
        ignores_nulls: bool,
    },
    LastValue {
        ignores_nulls: bool,
    },
    /// Of rows, or with an argument of those that have it.
    Count,
    Sum,
    Min,
    Max,
}

impl WindowFunction {
    pub fn name(self) -> &'static str {
        use WindowFunction::*;
        match self {
            RowNumber => "row_number",
            Rank => "rank",
            DenseRank => "dense_rank",
            PercentRank => "percent_rank",
            Ntile(_) => "ntile",
            Shift(..0) => "lag",
            Shift(_) => "lead",
            FirstValue { .. } => "first_value",
            LastValue { .. } => "last_value",
            Count => "count",
            Sum => "sum",
            Min => "min",
            Max => "max",
        }
    }

    /// Whether it looks only at the rows of a frame.
    pub fn has_frame(self) -> bool {
        use WindowFunction::*;
        !matches!(
            self,
            RowNumber | Rank | DenseRank | PercentRank | Ntile(_) | Shift(_)
        )
    }
}

/// One call of a window function.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WindowCall {
    pub function: WindowFunction,
    pub arguments: Vec<FieldId>,
    pub window: Window,
    pub frame: WindowFrame,
    /// The arguments, and the fields of the window.
    operands: Vec<FieldId>,
}

impl WindowCall {
    pub fn new(
        function: WindowFunction,
        arguments: &[FieldId],
        window: &Window,
        frame: WindowFrame,
    ) -> WindowCall {
        let mut operands = [arguments, &window.partition].concat();
        operands.extend(window.order.iter().map(|criterion| criterion.field));
        WindowCall {
            function,
            arguments: arguments.to_vec(),
            window: window.clone(),
            frame,
            operands,
        }
    }

    pub fn operands(&self) -> &[FieldId] {
        &self.operands
    }
}
