//! Binds the call of a window function.

use super::measures::measure_argument;
use super::{BindResult, Binder};
use crate::question::functions;
use crate::question::measures::MeasureParameter;
use crate::question::operand::{NamedField, Operand, name_of_formula};
use crate::question::program::{Constant, Op};
use crate::question::syntax::{Arithmetic, Expression, Over};
use crate::question::window::{self, Criterion, Window, WindowFrame, WindowFunction};
use crate::value::column::FieldId;
use crate::value::text;

/// Each as the help shows it, with what it gives.
pub const WINDOW_FUNCTIONS: [(&str, &str); 14] = [
    ("row_number()", "1, 2, 3 and so on"),
    ("rank()", "the same for rows that tie, and then a gap"),
    ("dense_rank()", "the same for rows that tie, with no gap"),
    (
        "percent_rank()",
        "the rank, from 0 for the first to 1 for the last",
    ),
    ("ntile(n)", "which of n even parts the row is in, from 1"),
    (
        "lag(x, n, default)",
        "x, n rows before; n and default are optional",
    ),
    ("lead(x, n, default)", "x, n rows after"),
    (
        "first_value(x)",
        "x in the first row of the frame; write x ignore nulls for the first that has one",
    ),
    (
        "last_value(x)",
        "x in the last row of the frame, also with ignore nulls",
    ),
    ("sum(x)", "over the frame"),
    ("mean(x)", "over the frame; also avg"),
    ("min(x)", "over the frame"),
    ("max(x)", "over the frame"),
    (
        "count(x)",
        "the rows of the frame that have x, or with * all of them",
    ),
];

fn name_in(usage: &str) -> &str {
    usage.split('(').next().unwrap_or(usage)
}

/// How a window function is written, if there is one of that name.
pub fn window_usage(name: &str) -> Option<&'static str> {
    let name = if name == "avg" { "mean" } else { name };
    let mut usages = WINDOW_FUNCTIONS.iter().map(|&(usage, _)| usage);
    usages.find(|usage| name_in(usage) == name)
}

impl Binder<'_> {
    pub(super) fn over(&mut self, call: &Expression, over: &Over) -> BindResult<Operand> {
        let name = over.function.as_str();
        if !self.takes_windows {
            return Err(call.mistake(
                "a window needs all the rows, so it goes in --select, --derive, --having or --sort, and not inside a \
                 measure; to keep rows by one, use --having",
            ));
        }
        let Some(usage) = window_usage(name) else {
            let names = WINDOW_FUNCTIONS.map(|(usage, _)| name_in(usage));
            let nearest = text::suggestion(name, names);
            let cause = format!(
                "{name} is no window function; use one of: {}{nearest}",
                names.join(", ")
            );
            return Err(call.mistake(cause));
        };
        if over.ignores_nulls && !name.ends_with("_value") {
            return Err(call.mistake("ignore nulls goes with first_value and last_value"));
        }

        let window = self.window(over)?;
        let frame = over.frame.unwrap_or_else(|| usual_frame(over));
        let Some((function, arguments)) = self.window_function(over)? else {
            return Err(call.mistake(format!("write {usage} over (...)")));
        };
        if over.frame.is_some() && !function.has_frame() {
            let cause = format!(
                "{name} goes by the whole partition, and takes no frame; leave out rows ..."
            );
            return Err(call.mistake(cause));
        }
        let mut field = self.program.over(function, &arguments, &window, frame);
        if name_in(usage) == "mean" {
            let count = self
                .program
                .over(WindowFunction::Count, &arguments, &window, frame);
            field = self.program.arithmetic(Arithmetic::Divide, field, count);
        }
        let up_to_clauses = over
            .arguments()
            .last()
            .map(|last| call.span.start..last.span.end);
        let name = up_to_clauses.map_or(name, |span| &self.source[span]);
        Ok(Operand::Field(NamedField::new(
            &name_of_formula(name),
            field,
        )))
    }

    fn window(&mut self, over: &Over) -> BindResult<Window> {
        let mut window = Window {
            partition: self.levels.to_vec(),
            ..Window::default()
        };
        for expression in over.partition() {
            let field = self.argument(expression)?.identity(self.program);
            if !window.partition.contains(&field) {
                window.partition.push(field);
            }
        }
        for (expression, direction) in over.order() {
            let field = self.argument(expression)?.sort_field(self.program);
            window.order.push(Criterion {
                field,
                descends: direction.descends,
                null_is_greatest: direction.descends == direction.nulls_first,
                has_empty_value: self.program.is_key(field),
                reads_numbers: self.program.is_key(field),
            });
        }
        Ok(window)
    }

    /// The function and its arguments, or `None` if it has not as many as it takes. A mean is given as its sum.
    fn window_function(
        &mut self,
        over: &Over,
    ) -> BindResult<Option<(WindowFunction, Vec<FieldId>)>> {
        use WindowFunction::*;
        let ignores_nulls = over.ignores_nulls;
        let (function, parameter) = match (over.function.as_str(), over.arguments()) {
            ("row_number", []) => (RowNumber, None),
            ("rank", []) => (Rank, None),
            ("dense_rank", []) => (DenseRank, None),
            ("percent_rank", []) => (PercentRank, None),
            ("ntile", [tiles]) => (Ntile(self.whole_number(tiles, 1)?.unsigned_abs()), None),
            ("lag", arguments) => return self.shift(-1, arguments),
            ("lead", arguments) => return self.shift(1, arguments),
            ("first_value", [_]) => (FirstValue { ignores_nulls }, Some(MeasureParameter::Shown)),
            ("last_value", [_]) => (LastValue { ignores_nulls }, Some(MeasureParameter::Shown)),
            ("count", []) => (Count, None),
            ("count", [_]) => (Count, Some(MeasureParameter::Any)),
            ("sum" | "mean" | "avg", [_]) => (Sum, Some(MeasureParameter::Number)),
            ("min", [_]) => (Min, Some(MeasureParameter::Ordered)),
            ("max", [_]) => (Max, Some(MeasureParameter::Ordered)),
            _ => return Ok(None),
        };
        let mut fields = Vec::new();
        if let Some(parameter) = parameter {
            let argument = &over.arguments()[0];
            let operand = self.argument(argument)?;
            let named = measure_argument(&operand, parameter, self.program);
            fields.push(named.map_err(|cause| argument.mistake(cause))?.field);
        }
        Ok(Some((function, fields)))
    }

    fn shift(
        &mut self,
        sign: i64,
        arguments: &[Expression],
    ) -> BindResult<Option<(WindowFunction, Vec<FieldId>)>> {
        let ([value] | [value, _] | [value, _, _]) = arguments else {
            return Ok(None);
        };
        let rows = match arguments.get(1) {
            Some(rows) => self.whole_number(rows, 0)?,
            None => 1,
        };
        let operand = self.argument(value)?;
        let fields = match arguments.get(2) {
            Some(default) => {
                functions::in_one_type(&[&operand, &self.argument(default)?], self.program)
            }
            None => vec![
                operand
                    .value(self.program)
                    .map_err(|cause| value.mistake(cause))?,
            ],
        };
        Ok(Some((WindowFunction::Shift(sign * rows), fields)))
    }

    fn whole_number(&mut self, expression: &Expression, least: i64) -> BindResult<i64> {
        let field = self.argument(expression)?.key(self.program);
        let whole = match self.program.op(field) {
            Op::Constant(Constant::Number(number)) => number.whole(),
            _ => None,
        };
        let cause = || expression.mistake(format!("write a whole number here, from {least} up"));
        whole.filter(|&whole| whole >= least).ok_or_else(cause)
    }
}

/// As in SQL: up to the row's last peer, which with no order is the last of the partition. There the last value that is
/// not missing would be the same for every row, so `last_value(x ignore nulls)` stops at its own row, and fills down.
fn usual_frame(over: &Over) -> WindowFrame {
    let fills_down =
        over.function == "last_value" && over.ignores_nulls && over.directions.is_empty();
    WindowFrame::up_to(if fills_down {
        window::FrameBound::Rows(0)
    } else {
        window::FrameBound::Peers
    })
}
