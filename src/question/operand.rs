//! What a name or an expression stands for, and the fields that give it as each type.

use std::rc::Rc;

use super::group_value::GroupValue;
use super::program::{Constant, Input, Op, Program, ReadMode};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;
use crate::value::predicate::Matching;
use crate::value::tally::Tally;
use crate::value::{spelling, text};

/// A field, and what results call it.
#[derive(Clone, Debug)]
pub struct NamedField {
    pub field: FieldId,
    pub name: String,
    pub matching: Matching,
}

impl NamedField {
    pub fn new(name: &str, field: FieldId) -> NamedField {
        NamedField {
            field,
            name: name.to_owned(),
            matching: Matching::Exact,
        }
    }
}

/// A column of a table. Its sample gives it one type, whichever flags name it. As a key, it is still its text.
#[derive(Clone, Debug)]
pub struct TableColumn {
    pub origin: ColumnOrigin,
    /// What finds it in each file.
    pub reference: String,
    pub heading: String,
    /// `None` if the sample has no value.
    pub of: Option<Type>,
    /// Whether every sampled value is of that type, and loses nothing by it.
    pub is_wholly_typed: bool,
    /// Whether its numbers are known to be seconds.
    pub holds_seconds: bool,
    /// The type of its text: whether an empty cell is a key of its own.
    pub text: Type,
    pub matching: Matching,
}

/// Which table or result a column belongs to.
#[derive(Clone, Debug)]
pub enum ColumnOrigin {
    /// Zero for the main input, and then one for each join.
    Table(usize),
    /// In a result: the place of the key that it is, and the field of its text.
    Key(usize, FieldId),
    /// Each of these in turn, in the rows that `--unpivot` makes of a record.
    Unpivoted(Rc<[TableColumn]>),
}

impl TableColumn {
    pub fn is_position(&self) -> bool {
        self.reference != self.heading && self.reference.parse::<usize>().is_ok()
    }

    pub fn read(&self, mode: ReadMode, of: Type, program: &mut Program) -> FieldId {
        match self.origin {
            ColumnOrigin::Table(table) => {
                let name = self.reference.clone();
                let field = program.add(Op::Read(Input { table, name, mode }), of);
                if self.holds_seconds && of == Type::Number {
                    program.seconds.push(field);
                }
                field
            }
            ColumnOrigin::Unpivoted(ref columns) => {
                let fields = columns
                    .iter()
                    .map(|column| column.read(mode, of, program))
                    .collect();
                program.add(Op::Unpivot(fields), of)
            }
            ColumnOrigin::Key(_, text) if mode == ReadMode::Strict && of.is_text() => text,
            // Its cell is found once all such fields are known.
            ColumnOrigin::Key(key, _) => {
                program.group(GroupValue::KeyAs { key, mode, cell: 0 }, of)
            }
        }
    }

    pub fn written(&self, program: &mut Program) -> FieldId {
        self.read(ReadMode::Strict, self.text, program)
    }

    /// Its text, without the marks for a missing value.
    pub fn filled_text(&self, program: &mut Program) -> FieldId {
        let mode = if self.of == Some(Type::Label) {
            ReadMode::Names
        } else {
            ReadMode::Lenient
        };
        self.read(mode, Type::Label, program)
    }
}

/// What a name or an expression stands for, before it is asked for as one type.
#[derive(Clone, Debug)]
pub enum Operand {
    Field(NamedField),
    Column(TableColumn),
    /// `null`, which takes the type of what it stands beside.
    Null,
}

/// With `--tz`, the times of a table are instants. Without it they are taken as written.
pub fn time_type(program: &Program) -> Type {
    if program.zone.is_some() {
        Type::Instant
    } else {
        Type::Clock
    }
}

impl Operand {
    pub fn name(&self) -> &str {
        match self {
            Operand::Field(named) => &named.name,
            Operand::Column(column) => &column.heading,
            Operand::Null => "null",
        }
    }

    pub fn renamed(mut self, name: &str) -> Operand {
        match &mut self {
            Operand::Field(named) => name.clone_into(&mut named.name),
            Operand::Column(column) => name.clone_into(&mut column.heading),
            Operand::Null => {}
        }
        self
    }

    pub fn matching(&self) -> Matching {
        match self {
            Operand::Field(named) => named.matching,
            Operand::Column(column) => column.matching,
            Operand::Null => Matching::Exact,
        }
    }

    /// One of its fields, under its name.
    pub fn named(&self, field: FieldId) -> NamedField {
        NamedField {
            field,
            name: self.name().to_owned(),
            matching: self.matching(),
        }
    }

    /// `None` if nothing tells.
    pub fn type_of(&self, program: &Program) -> Option<Type> {
        match self {
            Operand::Field(named) => Some(program.type_of(named.field)),
            Operand::Column(column) if column.of == Some(Type::Clock) => Some(time_type(program)),
            Operand::Column(column) => column.of,
            Operand::Null => None,
        }
    }

    pub fn constant<'p>(&self, program: &'p Program) -> Option<&'p Constant> {
        match self {
            Operand::Field(named) => program.constant(named.field),
            _ => None,
        }
    }

    /// What groups are told apart by.
    pub fn key(&self, program: &mut Program) -> FieldId {
        match self {
            Operand::Column(column) => column.written(program),
            Operand::Field(named) if program.type_of(named.field) == Type::Condition => {
                program.convert(named.field, Type::Boolean)
            }
            Operand::Field(named) => named.field,
            Operand::Null => program.add(Op::Constant(Constant::Null), Type::Label),
        }
    }

    /// A field that is equal in two rows just where they would be in one group.
    pub fn identity(&self, program: &mut Program) -> FieldId {
        let key = self.key(program);
        let folded = program.without_spelling(key);
        if folded == key && self.matching() == Matching::Folded && program.type_of(key).is_text() {
            return program.add(
                Op::Comparable {
                    of: key,
                    folds: true,
                },
                Type::Label,
            );
        }
        folded
    }

    /// What rows are ordered by. A cell that is not of its column's type is missing there.
    pub fn sort_field(&self, program: &mut Program) -> FieldId {
        let field = match (self, self.type_of(program)) {
            (Operand::Column(column), Some(of)) if !of.is_text() => {
                column.read(ReadMode::Lenient, of, program)
            }
            _ => self.shown_text(program),
        };
        program.without_spelling(field)
    }

    /// A field with its values as they are to be printed. A column has its type only if that loses nothing of its text.
    pub fn value(&self, program: &mut Program) -> Result<FieldId, String> {
        match (self, self.type_of(program)) {
            (Operand::Column(column), Some(of)) if column.is_wholly_typed && !of.is_text() => {
                self.as_type(of, program)
            }
            _ => Ok(self.shown_text(program)),
        }
    }

    /// [`Operand::filled`], except that a key of a result keeps its text as it is printed.
    fn shown_text(&self, program: &mut Program) -> FieldId {
        match self {
            Operand::Column(TableColumn {
                origin: ColumnOrigin::Key(_, text),
                ..
            }) => *text,
            _ => self.filled(program),
        }
    }

    /// A field that is filled just where it has a value.
    pub fn filled(&self, program: &mut Program) -> FieldId {
        match self {
            Operand::Column(column) => column.filled_text(program),
            _ => self.key(program),
        }
    }

    pub fn text(&self, program: &mut Program) -> FieldId {
        let field = self.filled(program);
        if program.type_of(field).is_text() {
            field
        } else {
            program.convert(field, Type::Label)
        }
    }

    /// For arithmetic: a duration is its seconds, and a boolean is 1 or 0.
    pub fn number(&self, program: &mut Program) -> Result<FieldId, String> {
        match (self, self.type_of(program)) {
            (_, Some(Type::Boolean | Type::Condition)) => self.as_type(Type::Boolean, program),
            (_, Some(of)) if of.is_quantity() => self.as_type(of, program),
            (Operand::Field(named), Some(of)) => {
                let advice = match of {
                    Type::Cell | Type::Label => format!("number({}) reads it as one", named.name),
                    _ => {
                        "days_between(a, b) and seconds_between(a, b) give a difference".to_owned()
                    }
                };
                Err(format!("{} is not a number; {advice}", named.name))
            }
            _ => self.as_type(Type::Number, program),
        }
    }

    pub fn condition(&self, program: &mut Program) -> Result<FieldId, String> {
        match self.type_of(program) {
            Some(Type::Boolean | Type::Condition) | None => self.as_type(Type::Condition, program),
            Some(_) => Err(format!(
                "{} is not a condition; write FIELD OP VALUE, where OP is one of = != < <= > >= ~ !~",
                self.name()
            )),
        }
    }

    /// A field with its date and its time of day.
    pub fn time(&self, program: &mut Program) -> Result<FieldId, String> {
        match self.type_of(program) {
            Some(of) if of.is_time() => self.as_type(of, program),
            Some(Type::Duration) => Err(format!("{} has no date", self.name())),
            _ if matches!(self, Operand::Column(_)) => self.as_type(time_type(program), program),
            _ => self.as_type(Type::Clock, program),
        }
    }

    /// A field that its period of the calendar can be had from: a date if that will do, since it is quicker to read.
    pub fn date(&self, program: &mut Program) -> Result<FieldId, String> {
        let is_moved_by_zone = matches!(self, Operand::Column(_)) && program.zone.is_some();
        match self.type_of(program) {
            Some(Type::DATE) => self.as_type(Type::DATE, program),
            Some(Type::Duration) => self.time(program),
            Some(of) if of.is_time() && matches!(self, Operand::Field(_)) => self.time(program),
            _ if is_moved_by_zone => self.time(program),
            _ => self.as_type(Type::DATE, program),
        }
    }

    pub fn period(&self, grain: Grain, program: &mut Program) -> Result<FieldId, String> {
        let of = self.type_of(program);
        let field = match grain {
            _ if of == Some(Type::Period(grain)) && grain != Grain::DAY => {
                return Ok(self.key(program));
            }
            Grain::Hour | Grain::Minute if of == Some(Type::DATE) => {
                return Err(format!("{} has no time of day", self.name()));
            }
            Grain::Hour | Grain::Minute => self.time(program)?,
            Grain::Date(_) | Grain::Weekday => self.date(program)?,
        };
        Ok(program.period(grain, field))
    }

    pub fn as_type(&self, to: Type, program: &mut Program) -> Result<FieldId, String> {
        let field = match self {
            _ if to.is_text() => return Ok(self.text(program)),
            Operand::Null => return Ok(program.add(Op::Constant(Constant::Null), to)),
            Operand::Field(named) => named.field,
            Operand::Column(column) => {
                let read_as = match (self.type_of(program), to) {
                    (_, Type::Condition) => Type::Boolean,
                    (Some(own @ (Type::Boolean | Type::Duration)), Type::Number) => own,
                    (Some(Type::DATE), Type::Clock) => Type::DATE,
                    (Some(Type::Instant), Type::Clock) => Type::Instant,
                    _ => to,
                };
                column.read(ReadMode::Strict, read_as, program)
            }
        };
        convert(field, to, program).ok_or_else(|| format!("{} is not a {}", self.name(), to.name()))
    }
}

fn convert(field: FieldId, to: Type, program: &mut Program) -> Option<FieldId> {
    if let Some(Constant::Text(spelt)) = program.constant(field) {
        let number = spelling::read(
            to,
            spelt.as_bytes(),
            Default::default(),
            &mut Tally::default(),
        )
        .ok()?;
        let held_as = if to == Type::Condition {
            Type::Boolean
        } else {
            to
        };
        let constant = program.add(Op::Constant(Constant::Number(number)), held_as);
        return Some(program.convert(constant, to));
    }
    match (program.type_of(field), to) {
        (from, _) if from == to => Some(field),
        (Type::Condition, Type::Number) => {
            let boolean = program.convert(field, Type::Boolean);
            Some(program.convert(boolean, to))
        }
        (Type::Cell | Type::Label, Type::Condition) => None,
        (Type::Cell | Type::Label, _)
        | (Type::Boolean, Type::Condition)
        | (Type::Condition, Type::Boolean)
        | (Type::Whole | Type::Duration | Type::Boolean, Type::Number)
        | (Type::DATE | Type::Instant | Type::Period(Grain::Hour | Grain::Minute), Type::Clock) => {
            Some(program.convert(field, to))
        }
        _ => None,
    }
}

/// The type that all of `operands` can be had as, without turning any into text. A text constant goes with any type.
pub fn common_type(operands: &[&Operand], program: &Program) -> Option<Type> {
    let is_text_constant =
        |operand: &Operand| matches!(operand.constant(program), Some(Constant::Text(_)));
    let typed = operands.iter().filter(|operand| !is_text_constant(operand));
    let mut types = typed.filter_map(|operand| operand.type_of(program));
    let Some(first) = types.next() else {
        return Some(Type::Label);
    };

    let is_truth = |of: Type| matches!(of, Type::Boolean | Type::Condition);
    let common = types.try_fold(first, |a, b| match (a, b) {
        _ if a == b => Some(a),
        _ if a.is_text() && b.is_text() => Some(Type::Label),
        _ if is_truth(a) && is_truth(b) => Some(Type::Boolean),
        _ if a.is_dated() && b.is_dated() => Some(Type::Clock),
        _ if (a.is_quantity() || is_truth(a)) && (b.is_quantity() || is_truth(b)) => {
            Some(Type::Number)
        }
        _ => None,
    })?;
    Some(match common {
        Type::Condition => Type::Boolean,
        Type::Cell => Type::Label,
        // A text constant has no zone, so it is compared with the local clock.
        Type::Instant if operands.iter().any(|operand| is_text_constant(operand)) => Type::Clock,
        other => other,
    })
}

/// What results call an expression that was given no name: `month_date` for `month(date)`.
pub fn name_of_formula(formula: &str) -> String {
    let slug = text::slug(formula);
    if slug.is_empty() {
        "value".to_owned()
    } else {
        slug
    }
}
