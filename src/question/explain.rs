//! A plan in words, for `-v`: a line for each operator.

use super::accumulator::Accumulator;
use super::group_value::GroupValue;
use super::plan::{Operator, ResultPlan};
use super::program::{Constant, Op, Program};
use super::query::Query;
use super::window::{Criterion, Window};
use crate::value::column::FieldId;
use crate::value::predicate::Predicate;

/// A formula that is nested deeper than this is cut short.
const DEEPEST: usize = 4;

/// The steps that make the rows which the user asked for. A job's own report has none to tell.
pub fn explain(query: &Query) -> Vec<String> {
    let records = FieldNamer {
        program: &query.program,
        plan: query.listing.as_ref().map(|listing| &listing.plan),
        groups: None,
    };
    let (first, namer) = match query.rows.and_then(|rows| query.questions.get(rows)) {
        Some(question) => {
            let namer = FieldNamer {
                program: &question.program,
                plan: Some(&question.plan),
                groups: Some((&question.accumulators, &records)),
            };
            (
                format!("group by ({})", question.key_names().join(", ")),
                namer,
            )
        }
        None => ("records".to_owned(), records),
    };
    let Some(plan) = namer.plan else {
        return Vec::new();
    };
    let mut steps = vec![first];
    steps.extend(
        plan.operators
            .iter()
            .map(|operator| namer.operator(operator)),
    );
    if let Some(pivot) = &plan.pivot {
        let [key, measure] =
            [pivot.key, pivot.measure].map(|column| &plan.columns[column].column.name);
        steps.push(format!("pivot {measure} on {key}"));
    }
    steps
}

/// The conditions of a query's filter, as formulas.
#[cfg(test)]
pub fn explain_filter(query: &Query) -> Vec<String> {
    let records = FieldNamer {
        program: &query.program,
        plan: None,
        groups: None,
    };
    query
        .filter
        .iter()
        .map(|&condition| records.formula(condition, 0))
        .collect()
}

/// Names the fields of one program: by their column if they have one, and else by their formula.
#[derive(Clone, Copy)]
struct FieldNamer<'a> {
    program: &'a Program,
    plan: Option<&'a ResultPlan>,
    /// For the program of a result: its accumulators, and what names their fields.
    groups: Option<(&'a [Accumulator], &'a FieldNamer<'a>)>,
}

impl FieldNamer<'_> {
    fn operator(&self, operator: &Operator) -> String {
        match operator {
            Operator::Fill(fill) => format!(
                "fill {}{}",
                self.name(fill.period, 0),
                self.within(&fill.series)
            ),
            Operator::Union(questions) => format!("union with {} coarser", questions.len()),
            Operator::Window(window, calls) => {
                let calls = Vec::from_iter(calls.iter().map(|&call| self.formula(call, 0)));
                format!("window {}{}", calls.join(", "), self.window(window))
            }
            Operator::Filter(conditions) => format!("filter {}", self.list(conditions, " and ", 0)),
            Operator::TopN(top) => {
                let within = self.within(top.partition.as_slice());
                format!("top {}{within} by {}", top.count, self.order(&top.order))
            }
            Operator::Sort(order) if order.is_empty() => "sort".to_owned(),
            Operator::Sort(order) => format!("sort by {}", self.order(order)),
            Operator::Limit(count) => format!("limit {count}"),
        }
    }

    fn window(&self, window: &Window) -> String {
        let mut words = self.within(&window.partition);
        if !window.order.is_empty() {
            words += &format!(" by {}", self.order(&window.order));
        }
        words
    }

    fn within(&self, fields: &[FieldId]) -> String {
        match fields {
            [] => String::new(),
            _ => format!(" within {}", self.list(fields, ", ", 0)),
        }
    }

    fn order(&self, order: &[Criterion]) -> String {
        let term = |by: &Criterion| self.name(by.field, 0) + if by.descends { " desc" } else { "" };
        Vec::from_iter(order.iter().map(term)).join(", ")
    }

    fn list(&self, fields: &[FieldId], between: &str, depth: usize) -> String {
        Vec::from_iter(fields.iter().map(|&field| self.name(field, depth))).join(between)
    }

    fn name(&self, field: FieldId, depth: usize) -> String {
        let mut columns = self.plan.iter().flat_map(|plan| &plan.columns);
        match columns.find(|output| self.program.without_spelling(output.field) == field) {
            Some(output) => output.column.name.clone(),
            None if depth > DEEPEST => "...".to_owned(),
            None => self.formula(field, depth + 1),
        }
    }

    fn formula(&self, field: FieldId, depth: usize) -> String {
        let op = self.program.op(field);
        let joined = |between: &str| self.list(op.operands(), between, depth);
        match op {
            Op::Read(input) => input.name.clone(),
            Op::Group(value) => self.group_value(value),
            Op::Constant(Constant::Number(number)) => number.to_string(),
            Op::Constant(Constant::Text(text)) => format!("'{text}'"),
            Op::Arithmetic(operator, _) => format!("({})", joined(operator.symbol())),
            Op::Compare(comparator, _) => joined(comparator.symbol()),
            Op::Test(Predicate::Within(..), _) => format!("{} in bounds", joined("")),
            Op::Test(..) => format!("{} matches", joined("")),
            Op::All(_) => format!("({})", joined(" and ")),
            Op::Any(_) => format!("({})", joined(" or ")),
            Op::Not(_) => format!("not {}", joined("")),
            Op::IsNull(_) => format!("{} is null", joined("")),
            Op::Choose(_) => format!("if({})", joined(", ")),
            Op::Period(grain, _) => format!("{}({})", grain.name(), joined("")),
            Op::Call(name, _) => format!("{name}({})", joined(", ")),
            Op::Subquery(..) => format!("whole({})", joined(", ")),
            Op::Window(call) => format!(
                "{}({})",
                call.function.name(),
                self.list(&call.arguments, ", ", depth)
            ),
            _ if op.operands().is_empty() => "...".to_owned(),
            _ => joined(", "),
        }
    }

    fn group_value(&self, value: &GroupValue) -> String {
        let key = match *value {
            GroupValue::KeyAs { key, .. } | GroupValue::IsTotal { key, .. } => Some(key),
            _ => None,
        };
        let mut columns = self.plan.iter().flat_map(|plan| &plan.columns);
        if let Some(output) = columns.find(|output| key.is_some() && output.key == key) {
            let of_total = matches!(value, GroupValue::IsTotal { .. });
            return format!(
                "{}{}",
                if of_total { "total over " } else { "" },
                output.column.name
            );
        }
        let first_cell = value.clone().cells_mut().first().map(|cell| **cell);
        let measured = self.groups.zip(first_cell);
        let fields = measured.map(|((accumulators, records), cell)| {
            records.list(accumulators[cell].fields(), ", ", 0)
        });
        format!("measure({})", fields.unwrap_or_default())
    }
}
