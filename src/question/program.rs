//! The fields of a query: those that are read, and those that are computed from them.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::group_value::GroupValue;
pub use super::input::{Input, OriginField, ReadMode};
use super::syntax::{Arithmetic, Comparator};
use super::window::{Window, WindowCall, WindowFrame, WindowFunction};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::geo::Databases;
use crate::value::numeric::Number;
use crate::value::period::Grain;
use crate::value::predicate::Predicate;
use crate::value::rounding::Rounding;
use crate::value::zone::Zone;

/// A question's place in its query.
pub type QuestionId = usize;

/// A value that is the same for every row.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Constant {
    Null,
    /// Or whatever else its type holds as a number.
    Number(Number),
    Text(String),
    /// These three have no column. They set up a function.
    List(Vec<String>),
    Map(Arc<BTreeMap<String, String>>),
    Geoip(Arc<Databases>),
}

/// How one field is had: it is read, or it is computed from earlier fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Op {
    Read(Input),
    Origin(OriginField),
    /// In the program of a result, what its group has.
    Group(GroupValue),
    /// The usual spelling of the folded name that this key has, in this field.
    Respell(usize, FieldId),
    /// The leading measure of another question, in its group that has these keys.
    Subquery(QuestionId, Vec<FieldId>),
    Window(Box<WindowCall>),
    /// Each record becomes as many rows as these are, and this is the first of them in the first row, and so on.
    Unpivot(Vec<FieldId>),
    Constant(Constant),
    /// To the field's own type. Text that does not spell one gives a missing value.
    Convert(FieldId),
    /// Text in the form in which equal texts have equal bytes, whatever their encodings.
    Comparable {
        of: FieldId,
        folds: bool,
    },
    /// Of a date, or of a clock.
    Period(Grain, FieldId),
    Arithmetic(Arithmetic, [FieldId; 2]),
    /// As it is printed.
    Round(Rounding, FieldId),
    /// The same for the quotient of these, whose further decimals need not be worked out.
    RoundQuotient(Rounding, [FieldId; 2]),
    /// The text of a cell, where the value that was read from it is missing or says less. They are in that order.
    Unread([FieldId; 2]),
    Test(Predicate, FieldId),
    Compare(Comparator, [FieldId; 2]),
    IsNull(FieldId),
    /// It fails where the condition has no outcome.
    IsTrue(FieldId),
    Not(FieldId),
    All(Vec<FieldId>),
    Any(Vec<FieldId>),
    /// Each condition with the value that it chooses, and last the value for the other rows.
    Choose(Vec<FieldId>),
    /// A function of the language, or of the job.
    Call(String, Vec<FieldId>),
}

impl Op {
    /// The fields that it is computed from.
    pub fn operands(&self) -> &[FieldId] {
        match self {
            Op::Read(_) | Op::Origin(_) | Op::Group(_) | Op::Constant(_) => &[],
            Op::Convert(of)
            | Op::Respell(_, of)
            | Op::Comparable { of, .. }
            | Op::Period(_, of)
            | Op::Round(_, of)
            | Op::Test(_, of)
            | Op::IsNull(of)
            | Op::IsTrue(of)
            | Op::Not(of) => std::slice::from_ref(of),
            Op::Arithmetic(_, pair)
            | Op::Compare(_, pair)
            | Op::RoundQuotient(_, pair)
            | Op::Unread(pair) => pair,
            Op::All(list)
            | Op::Any(list)
            | Op::Choose(list)
            | Op::Call(_, list)
            | Op::Unpivot(list)
            | Op::Subquery(_, list) => list,
            Op::Window(call) => call.operands(),
        }
    }

    /// The operands of one that is computed from its own row alone.
    pub fn operands_mut(&mut self) -> &mut [FieldId] {
        match self {
            Op::Convert(of)
            | Op::Comparable { of, .. }
            | Op::Period(_, of)
            | Op::Round(_, of)
            | Op::Test(_, of)
            | Op::IsNull(of)
            | Op::IsTrue(of)
            | Op::Not(of) => std::slice::from_mut(of),
            Op::Arithmetic(_, pair)
            | Op::Compare(_, pair)
            | Op::RoundQuotient(_, pair)
            | Op::Unread(pair) => pair,
            Op::All(list) | Op::Any(list) | Op::Choose(list) | Op::Call(_, list) => list,
            _ => &mut [],
        }
    }

    /// Whether its column is filled from outside the program, rather than computed from its operands.
    pub fn is_given(&self) -> bool {
        use Op::*;
        matches!(
            self,
            Read(_) | Origin(_) | Group(_) | Respell(..) | Subquery(..) | Window(_) | Unpivot(_)
        )
    }
}

/// A field is computed only from those before it. No two are alike, so shared work is done once.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Program {
    pub fields: Vec<(Op, Type)>,
    /// The zone of `--tz`, which instants are shown and grouped in.
    pub zone: Option<Zone>,
    /// The fields by their input's name or their test, and their first operand, to find a twin among thousands.
    #[serde(skip)]
    similar: HashMap<(String, Option<FieldId>), Vec<FieldId>>,
    /// The numbers that are known to be seconds, besides those that are computed from such.
    #[serde(skip)]
    pub seconds: Vec<FieldId>,
}

impl Program {
    pub fn add(&mut self, op: Op, of: Type) -> FieldId {
        let name = match &op {
            Op::Read(input) => input.name.clone(),
            Op::Test(predicate, _) => format!("{predicate:?}"),
            _ => String::new(),
        };
        let similar = self
            .similar
            .entry((name, op.operands().first().copied()))
            .or_default();
        let field = (op, of);
        if let Some(&twin) = similar.iter().find(|&&known| self.fields[known] == field) {
            return twin;
        }
        similar.push(self.fields.len());
        self.fields.push(field);
        self.fields.len() - 1
    }

    /// The fields whose first operand is `field`. It is known only where the program was built.
    pub fn computed_from(&self, field: FieldId) -> impl Iterator<Item = &Op> {
        let fields = self.similar.get(&(String::new(), Some(field)));
        fields
            .into_iter()
            .flatten()
            .map(|&computed| self.op(computed))
    }

    pub fn op(&self, field: FieldId) -> &Op {
        &self.fields[field].0
    }

    pub fn type_of(&self, field: FieldId) -> Type {
        self.fields[field].1
    }

    pub fn zone(&self) -> &Zone {
        self.zone.as_ref().unwrap_or(&Zone::Fixed(0))
    }

    pub fn constant(&self, field: FieldId) -> Option<&Constant> {
        match self.op(field) {
            Op::Constant(constant) => Some(constant),
            _ => None,
        }
    }

    /// For each field, whether any of `results` is computed from it.
    pub fn needed_for(&self, results: &[FieldId]) -> Vec<bool> {
        let mut needed = vec![false; self.fields.len()];
        for &result in results {
            needed[result] = true;
        }
        for (field, (op, _)) in self.fields.iter().enumerate().rev() {
            for &operand in op.operands() {
                needed[operand] |= needed[field];
            }
        }
        needed
    }

    /// Whether any of `results` is computed by way of such an operation.
    pub fn depends_on(&self, results: &[FieldId], is_it: impl Fn(&Op) -> bool) -> bool {
        let mut fields = self.fields.iter().zip(self.needed_for(results));
        fields.any(|((op, _), is_needed)| is_needed && is_it(op))
    }

    /// The calls of window functions that `results` need. Each comes after any that it needs itself.
    pub fn windows_in(
        &self,
        results: &[FieldId],
    ) -> impl Iterator<Item = (FieldId, &WindowCall)> + use<'_> {
        let is_needed = self.needed_for(results);
        let needed = (0..self.fields.len()).filter(move |&field| is_needed[field]);
        needed.filter_map(|field| match self.op(field) {
            Op::Window(call) => Some((field, &**call)),
            _ => None,
        })
    }

    pub fn window_call(&self, field: FieldId) -> &WindowCall {
        let Op::Window(call) = self.op(field) else {
            unreachable!("a window's operator has only such fields")
        };
        call
    }

    /// The fields of a result that are read from its groups.
    pub fn group_fields(&self) -> Vec<FieldId> {
        let is_read = |&field: &FieldId| matches!(self.op(field), Op::Group(_));
        (0..self.fields.len()).filter(is_read).collect()
    }

    /// Whether a field is a length of time in seconds, so that `500ms` has a meaning beside it.
    pub fn holds_seconds(&self, field: FieldId) -> bool {
        let holds = |operand: &FieldId| self.holds_seconds(*operand);
        match self.op(field) {
            _ if self.type_of(field) == Type::Duration || self.seconds.contains(&field) => true,
            Op::Group(GroupValue::Latency(..)) => true,
            Op::Call(name, _) if name == "seconds_between" => true,
            Op::Arithmetic(Arithmetic::Add | Arithmetic::Subtract, [a, b]) => holds(a) || holds(b),
            // A factor that is written out, as in `duration*1000`, changes the unit.
            Op::Arithmetic(Arithmetic::Divide, [a, b]) => {
                holds(a) && !holds(b) && self.constant(*b).is_none()
            }
            Op::Window(call) => {
                call.function != WindowFunction::Count && call.arguments.first().is_some_and(holds)
            }
            Op::Choose(operands) => operands.iter().any(holds),
            Op::Convert(of) => holds(of),
            Op::Call(name, arguments) => {
                ["abs", "round", "floor", "ceil", "bin"].contains(&&**name) && holds(&arguments[0])
            }
            _ => false,
        }
    }

    /// Whether the empty text is a value of a field like any other, so that a test of it can fail.
    pub fn is_never_missing(&self, field: FieldId) -> bool {
        match self.op(field) {
            Op::Call(name, arguments) if ["lower", "upper", "trim"].contains(&&**name) => {
                self.is_never_missing(arguments[0])
            }
            Op::Call(..) => self.type_of(field) == Type::Cell,
            _ => false,
        }
    }

    pub fn is_key(&self, field: FieldId) -> bool {
        matches!(self.op(field), Op::Group(GroupValue::Key(_)))
    }

    /// What rows are ordered and told apart by: a key's folded name, rather than its spelling.
    pub fn without_spelling(&self, field: FieldId) -> FieldId {
        match *self.op(field) {
            Op::Respell(_, folded) => folded,
            _ => field,
        }
    }

    /// The fields that are read from the main input.
    pub fn inputs(&self) -> impl Iterator<Item = (FieldId, &Input, Type)> {
        self.inputs_of(0)
    }

    pub fn inputs_of(&self, table: usize) -> impl Iterator<Item = (FieldId, &Input, Type)> {
        self.fields
            .iter()
            .enumerate()
            .filter_map(move |(field, (op, of))| match op {
                Op::Read(input) if input.table == table => Some((field, input, *of)),
                _ => None,
            })
    }

    pub fn origin(&self, origin: OriginField) -> Option<FieldId> {
        self.fields
            .iter()
            .position(|(op, _)| *op == Op::Origin(origin))
    }

    /// Reads a field of the main input.
    pub fn read(&mut self, name: &str, mode: ReadMode, of: Type) -> FieldId {
        self.add(
            Op::Read(Input {
                table: 0,
                name: name.to_owned(),
                mode,
            }),
            of,
        )
    }

    /// One of the job's own fields.
    pub fn own(&mut self, name: &str, of: Type) -> FieldId {
        self.read(name, ReadMode::Own, of)
    }

    pub fn group(&mut self, value: GroupValue, of: Type) -> FieldId {
        self.add(Op::Group(value), of)
    }

    /// Calls a window function on fields that have the right types already.
    pub fn over(
        &mut self,
        function: WindowFunction,
        arguments: &[FieldId],
        window: &Window,
        frame: WindowFrame,
    ) -> FieldId {
        use WindowFunction::*;
        let of = match function {
            Shift(_) | FirstValue { .. } | LastValue { .. } | Min | Max => {
                self.type_of(arguments[0])
            }
            _ => Type::Number,
        };
        let call = WindowCall::new(function, arguments, window, frame);
        self.add(Op::Window(call.into()), of)
    }

    /// Anything but a number stays as it is.
    pub fn round(&mut self, rounding: Rounding, field: FieldId) -> FieldId {
        match self.fields[field] {
            (Op::Arithmetic(Arithmetic::Divide, terms), _) => {
                self.add(Op::RoundQuotient(rounding, terms), Type::Number)
            }
            (_, Type::Number) => self.add(Op::Round(rounding, field), Type::Number),
            _ => field,
        }
    }

    pub fn number(&mut self, number: Number) -> FieldId {
        self.add(Op::Constant(Constant::Number(number)), Type::Number)
    }

    pub fn setting(&mut self, constant: Constant) -> FieldId {
        self.add(Op::Constant(constant), Type::Label)
    }

    pub fn convert(&mut self, field: FieldId, to: Type) -> FieldId {
        if self.type_of(field) == to {
            field
        } else {
            self.add(Op::Convert(field), to)
        }
    }

    pub fn arithmetic(&mut self, operator: Arithmetic, a: FieldId, b: FieldId) -> FieldId {
        self.add(Op::Arithmetic(operator, [a, b]), Type::Number)
    }

    pub fn condition(&mut self, op: Op) -> FieldId {
        match &op {
            Op::All(only) | Op::Any(only) if only.len() == 1 => only[0],
            _ => self.add(op, Type::Condition),
        }
    }

    pub fn test(&mut self, predicate: Predicate, field: FieldId) -> FieldId {
        self.condition(Op::Test(predicate, field))
    }

    /// The period that a date or a time lies in.
    pub fn period(&mut self, grain: Grain, mut of: FieldId) -> FieldId {
        if self.type_of(of) == Type::Instant {
            of = self.convert(of, Type::Clock);
        }
        self.add(Op::Period(grain, of), Type::Period(grain))
    }

    /// `field` where `condition` holds, and missing elsewhere.
    pub fn only_where(&mut self, condition: FieldId, field: FieldId) -> FieldId {
        let of = self.type_of(field);
        if of == Type::Condition {
            return self.condition(Op::All(vec![condition, field]));
        }
        let null = self.add(Op::Constant(Constant::Null), of);
        self.add(Op::Choose(vec![condition, field, null]), of)
    }
}
