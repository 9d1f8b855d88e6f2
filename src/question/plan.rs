//! What is done with the rows of a result, be they groups or records: a list of operators, and the columns to print.
//!
//! A plan is plain data, and knows no flag. Its fields are those of one [`Program`], which computes each when it is first
//! needed. So no operator is needed to add a column, except for the calls of window functions.

use serde::{Deserialize, Serialize};

use super::program::{Op, Program, QuestionId};
use super::window::{Criterion, Window, WindowCall};
use crate::report::ReportColumn;
use crate::value::column::FieldId;
use crate::value::period::Grain;
use crate::value::rounding::Rounding;

/// The operators that the rows of a result go through, and the columns that are printed.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ResultPlan {
    pub operators: Vec<Operator>,
    pub columns: Vec<OutputColumn>,
    /// It comes last, since the columns that it makes have no fields.
    pub pivot: Option<Pivot>,
}

/// One step of a plan.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Operator {
    Fill(Fill),
    /// Adds the rows of other questions, whose groups have the same fields.
    Union(Vec<QuestionId>),
    /// Computes these calls, which all go by that window. The rows keep their order.
    Window(Window, Vec<FieldId>),
    /// Keeps the rows in which all these conditions hold.
    Filter(Vec<FieldId>),
    TopN(TopN),
    /// Rows that tie keep their order.
    Sort(Vec<Criterion>),
    Limit(usize),
}

/// Adds a row for each period that a series lacks. It works on the fields of groups, so it comes first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fill {
    pub period: FieldId,
    /// The keys that tell one series from another.
    pub series: Vec<FieldId>,
    /// The first and the last period. Those of the rows count too.
    pub bounds: [Option<i64>; 2],
    /// What a new row has in each field.
    pub fields: Vec<(FieldId, FillValue)>,
}

/// What a row that is added has in one field.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum FillValue {
    Null,
    Whole(i64),
    /// What the other rows of its series have.
    OfSeries,
    /// The period of this grain that the row is in.
    Period(Grain),
}

/// Keeps the rows that come first in an order: of all, or within each value of a field. They stay where they are.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TopN {
    pub count: usize,
    pub partition: Option<FieldId>,
    pub order: Vec<Criterion>,
}

/// Makes a column of each value of a key. Numbers are the places of columns.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pivot {
    pub key: usize,
    pub measure: usize,
    /// The columns that tell the new rows apart.
    pub staying: Vec<usize>,
    /// The column that says which rows are totals over the key, if any are.
    pub is_total: Option<usize>,
    /// Whether the new columns go by value, if the key spells a number in every row.
    pub reads_numbers: bool,
    /// For the new rows.
    pub limit: Option<usize>,
}

/// A column of a result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OutputColumn {
    pub column: ReportColumn,
    pub field: FieldId,
    /// The text of a table's cell, which is shown where it is not of its column's type. So no record is lost to it.
    pub text: Option<FieldId>,
    /// How it is printed. All else goes by its true value.
    pub rounding: Option<Rounding>,
    /// The place of the key that it is, if it is one.
    pub key: Option<usize>,
    pub is_hidden: bool,
}

impl OutputColumn {
    pub fn new(column: ReportColumn, field: FieldId) -> OutputColumn {
        OutputColumn {
            column,
            field,
            text: None,
            rounding: None,
            key: None,
            is_hidden: false,
        }
    }

    pub fn fields(&self) -> impl Iterator<Item = FieldId> + use<> {
        [Some(self.field), self.text].into_iter().flatten()
    }

    /// The same column, with a field that has its values as they are printed.
    pub fn rounded(&self, program: &mut Program) -> OutputColumn {
        let mut rounded = self.clone();
        if let Some(rounding) = rounded.rounding.take() {
            rounded.field = program.round(rounding, self.field);
        }
        rounded
    }
}

impl Operator {
    /// The fields that it looks at, or computes.
    pub fn fields(&self) -> Vec<FieldId> {
        let of_order = |order: &[Criterion]| Vec::from_iter(order.iter().map(|by| by.field));
        match self {
            Operator::Window(_, fields) | Operator::Filter(fields) => fields.clone(),
            Operator::TopN(top) => [of_order(&top.order), Vec::from_iter(top.partition)].concat(),
            Operator::Sort(order) => of_order(order),
            Operator::Fill(_) | Operator::Union(_) | Operator::Limit(_) => Vec::new(),
        }
    }
}

impl ResultPlan {
    pub fn shown(&self) -> impl Iterator<Item = &OutputColumn> + Clone {
        self.columns.iter().filter(|output| !output.is_hidden)
    }

    /// The other questions whose rows it adds.
    pub fn unions(&self) -> impl Iterator<Item = &QuestionId> {
        self.operators.iter().flat_map(|operator| match operator {
            Operator::Union(questions) => &questions[..],
            _ => &[],
        })
    }

    /// Those that its operators and its columns have.
    pub fn fields(&self) -> Vec<FieldId> {
        let mut fields = Vec::from_iter(self.operators.iter().flat_map(Operator::fields));
        fields.extend(self.columns.iter().flat_map(OutputColumn::fields));
        fields
    }

    /// Adds the operators that compute the window functions in `fields`. Calls that go by one window share an operator,
    /// unless one needs another.
    pub fn add_windows(&mut self, fields: &[FieldId], program: &Program) {
        let first_new = self.operators.len();
        for (field, call) in program.windows_in(fields) {
            if self.place_of_window(field).is_some() {
                continue;
            }
            let after = self.place_after_operands(call, program).max(first_new);
            let shared = self.operators[after..]
                .iter_mut()
                .find_map(|operator| match operator {
                    Operator::Window(window, calls) if *window == call.window => Some(calls),
                    _ => None,
                });
            match shared {
                Some(calls) => calls.push(field),
                None => self
                    .operators
                    .push(Operator::Window(call.window.clone(), vec![field])),
            }
        }
    }

    fn place_of_window(&self, field: FieldId) -> Option<usize> {
        let computes_it = |operator: &Operator| matches!(operator, Operator::Window(_, calls) if calls.contains(&field));
        self.operators.iter().position(computes_it)
    }

    /// The first place at which all that a call needs has been computed.
    fn place_after_operands(&self, call: &WindowCall, program: &Program) -> usize {
        let inner = program.windows_in(call.operands());
        let places = inner.filter_map(|(field, _)| self.place_of_window(field));
        places.max().map_or(0, |last| last + 1)
    }

    /// The leading operators that can be applied to any part of the groups, since they only drop rows that could not be
    /// shown whatever the other parts have.
    pub fn pruning(&self, program: &Program) -> &[Operator] {
        let needs_other_rows = |operator: &Operator| {
            program.depends_on(&operator.fields(), |op| {
                matches!(op, Op::Window(_) | Op::Subquery(..) | Op::Respell(..))
            })
        };
        let mut count = 0;
        for operator in &self.operators {
            match operator {
                _ if needs_other_rows(operator) => break,
                Operator::Filter(_) => count += 1,
                Operator::TopN(_) => return &self.operators[..=count],
                _ => break,
            }
        }
        &self.operators[..count]
    }
}
