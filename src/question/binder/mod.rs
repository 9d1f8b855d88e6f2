//! From a tree to fields of a program: finds each name, and checks each type.

mod conditions;
mod long_list;
mod measures;
mod windows;

use super::catalog::{Catalog, Purpose};
use super::comparison;
use super::functions::{self, Function};
use super::measures::Aggregate;
use super::operand::{NamedField, Operand, name_of_formula};
use super::program::{Constant, Op, Program};
use super::query::Equality;
use super::syntax::{self, Expression, ExpressionError, Names, Node, ParseMode};
use super::units;
use super::usage::UsageError;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;
use crate::value::predicate::Matching;
use crate::value::text;

pub use measures::{RecordScope, measure_argument};
pub use windows::WINDOW_FUNCTIONS;

/// Binds the expressions of one flag.
pub struct Binder<'a> {
    flag: &'a str,
    catalog: &'a dyn Catalog,
    names: Vec<String>,
    pub program: &'a mut Program,
    source: String,
    purpose: Purpose,
    pub equalities: Vec<Equality>,
    pub warnings: Vec<String>,
    /// Whether the rows are all known when the expression is computed.
    pub takes_windows: bool,
    /// The fields that say what a row is a total over. Every window keeps rows apart by them.
    pub levels: &'a [FieldId],
    /// Set for an expression on groups.
    pub records: Option<Box<RecordScope<'a>>>,
}

type BindResult<T> = Result<T, ExpressionError>;

impl Names for Binder<'_> {
    fn knows(&self, name: &str) -> bool {
        self.catalog.knows(name)
    }

    fn all(&self) -> &[String] {
        &self.names
    }

    fn is_boolean(&self, name: &str) -> bool {
        let mut trial = self.program.clone();
        let found = self
            .catalog
            .field(name, Purpose::Compared, &mut trial)
            .ok()
            .flatten();
        matches!(
            found.and_then(|found| found.type_of(&trial)),
            Some(Type::Boolean | Type::Condition)
        )
    }

    fn is_function(&self, name: &str) -> bool {
        functions::find(name).is_some() || name.parse::<Aggregate>().is_ok()
    }

    fn of_records(&self) -> Option<&dyn Names> {
        Some(&self.records.as_ref()?.binder)
    }
}

impl<'a> Binder<'a> {
    pub fn new(flag: &'a str, catalog: &'a dyn Catalog, program: &'a mut Program) -> Binder<'a> {
        Binder {
            flag,
            catalog,
            names: catalog.names(),
            program,
            source: String::new(),
            purpose: Purpose::Shown,
            equalities: Vec::new(),
            warnings: Vec::new(),
            takes_windows: false,
            levels: &[],
            records: None,
        }
    }

    pub fn parse(&mut self, source: &str, mode: ParseMode) -> Result<Expression, UsageError> {
        source.clone_into(&mut self.source);
        syntax::parse(source, self, mode).map_err(|mistake| self.explain(&mistake))
    }

    pub fn explain(&self, mistake: &ExpressionError) -> UsageError {
        let shown = text::excerpt(self.source.as_bytes());
        UsageError(format!(
            "{} {shown}: {}",
            self.flag,
            mistake.explain(&self.source)
        ))
    }

    pub fn bind(&mut self, source: &str, mode: ParseMode) -> Result<Operand, UsageError> {
        let expression = self.parse(source, mode)?;
        self.bind_parsed(&expression)
    }

    pub fn bind_formula(&mut self, source: &str) -> Result<Operand, UsageError> {
        let expression = self.parse(source, ParseMode::Formula)?;
        self.argument(&expression)
            .map_err(|mistake| self.explain(&mistake))
    }

    /// A join goes by the real address, as filters do.
    pub fn bind_join_key(&mut self, source: &str) -> Result<Operand, UsageError> {
        self.purpose = Purpose::Compared;
        let expression = self.parse(source, ParseMode::NameFirst)?;
        let key = self.argument(&expression);
        key.map_err(|mistake| UsageError(format!("{}: {}", self.flag, mistake.cause)))
    }

    /// For all or a part of what was parsed last.
    pub fn bind_parsed(&mut self, expression: &Expression) -> Result<Operand, UsageError> {
        self.operand(expression)
            .map_err(|mistake| match expression.name() {
                Some(_) => UsageError(format!("{}: {}", self.flag, mistake.cause)),
                None => self.explain(&mistake),
            })
    }

    /// The conditions that must all hold for `source` to.
    pub fn bind_conditions(&mut self, source: &str) -> Result<Vec<FieldId>, UsageError> {
        let expression = self.parse(source, ParseMode::Formula)?;
        let condition = self
            .condition(&expression)
            .map_err(|mistake| self.explain(&mistake))?;
        Ok(match self.program.op(condition) {
            Op::All(parts) => parts.clone(),
            _ => vec![condition],
        })
    }

    fn text_of(&self, expression: &Expression) -> &str {
        &self.source[expression.span.clone()]
    }

    fn unknown(&self, name: &str) -> String {
        if self.of_records().is_some_and(|records| records.knows(name)) {
            return format!(
                "unknown field \"{name}\" of the groups; add it to --by, or write a measure such as max({name}), or use one of: {}",
                text::listed(&self.names)
            );
        }
        let nearest = text::suggestion(name, self.names.iter().map(String::as_str));
        format!(
            "unknown field \"{name}\"; use one of: {}{nearest}",
            text::listed(&self.names)
        )
    }

    fn find(&mut self, name: &str, purpose: Purpose) -> Result<Operand, String> {
        self.catalog
            .field(name, purpose, self.program)?
            .ok_or_else(|| self.unknown(name))
    }

    fn operand(&mut self, expression: &Expression) -> BindResult<Operand> {
        let fault = |cause: String| expression.mistake(cause);
        let field = match &expression.node {
            Node::Name(name) => return self.find(name, self.purpose).map_err(fault),
            Node::Call(name, arguments) => return self.call(expression, name, arguments),
            Node::Measure(name, arguments) => return self.measure(expression, name, arguments),
            Node::Over(over) => return self.over(expression, over),
            Node::Null => return Ok(Operand::Null),
            Node::Number(digits) => match units::quantity(digits) {
                Some((number, _)) => self.program.number(number),
                None => self
                    .program
                    .number(comparison::written_number(digits).map_err(fault)?),
            },
            Node::Text(text) | Node::Word(text, _) => {
                self.program.setting(Constant::Text(text.clone()))
            }
            Node::Boolean(truth) => {
                let constant = Constant::Number(u64::from(*truth).into());
                self.program.add(Op::Constant(constant), Type::Boolean)
            }
            Node::Arithmetic(operator, sides) => {
                let a = self.number(&sides[0])?;
                let b = self.number(&sides[1])?;
                self.program.arithmetic(*operator, a, b)
            }
            _ => self.condition(expression)?,
        };
        Ok(Operand::Field(NamedField::new(
            &name_of_formula(self.text_of(expression)),
            field,
        )))
    }

    /// Within a formula, a name that the first file lacks is refused at its place.
    fn argument(&mut self, expression: &Expression) -> BindResult<Operand> {
        if let Some(name) = expression.name()
            && !(self.knows(name) || self.catalog.is_open() || self.names.is_empty())
        {
            return Err(expression.mistake(self.unknown(name)));
        }
        self.operand(expression)
    }

    fn number(&mut self, expression: &Expression) -> BindResult<FieldId> {
        self.argument(expression)?
            .number(self.program)
            .map_err(|cause| expression.mistake(cause))
    }

    fn call(
        &mut self,
        call: &Expression,
        name: &str,
        arguments: &[Expression],
    ) -> BindResult<Operand> {
        if let Some(column) = self
            .catalog
            .stands_for(&self.source[call.span.clone()], self.program)
        {
            return Ok(column);
        }
        let Some(function) = functions::find(name) else {
            return Err(call.mistake(self.unknown_function(name)));
        };
        let is_prefix = self.text_of(call)[name.len().min(call.span.len())..].starts_with(':');
        let mut operands = Vec::new();
        for argument in arguments {
            operands.push(match argument.name().filter(|_| is_prefix) {
                Some(column) => self
                    .find(column, Purpose::Prefixed)
                    .map_err(|cause| argument.mistake(cause))?,
                None => self.argument(argument)?,
            });
        }
        let field = match (name, &operands[..], arguments.last().map(|last| &last.node)) {
            ("bin", [binned, width], Some(Node::Number(written))) => {
                self.bin(function, binned, width, written)
            }
            _ => function.bind(&operands, self.program),
        };
        let field = field.map_err(|cause| call.mistake(cause))?;
        let name = match (arguments, &operands[..]) {
            ([only], [operand]) if only.name().is_some() => format!("{name}_{}", operand.name()),
            _ => name_of_formula(self.text_of(call)),
        };
        // What is made from a name that folds is compared as loosely, but keeps its own case as a key.
        let folds = operands
            .iter()
            .any(|operand| operand.matching().folds_in_filters());
        let matching = if folds {
            Matching::Loose
        } else {
            Matching::Exact
        };
        Ok(Operand::Field(NamedField {
            field,
            name,
            matching,
        }))
    }

    /// A width that is `written` with a unit must suit what is binned. Dates go by their midnights, and stay dates.
    fn bin(
        &mut self,
        bin: &Function,
        binned: &Operand,
        width: &Operand,
        written: &str,
    ) -> Result<FieldId, String> {
        let is_in_days = written.ends_with(['d', 'w']) && !written.contains('.');
        if is_in_days && binned.type_of(self.program) == Some(Type::DATE) {
            let midnight = Operand::Field(binned.named(binned.as_type(Type::Clock, self.program)?));
            let start = bin.bind(&[midnight, width.clone()], self.program)?;
            return Ok(self.program.period(Grain::DAY, start));
        }
        let field = bin.bind(&[binned.clone(), width.clone()], self.program)?;
        comparison::check_unit(binned.name(), field, written, self.program)?;
        Ok(field)
    }

    fn unknown_function(&self, name: &str) -> String {
        if let Some(usage) = windows::window_usage(name) {
            return format!("{name} is a window function; write {usage} over (order by ...)");
        }
        let mut names = Vec::from_iter(Aggregate::names().filter(|_| self.records.is_some()));
        names.extend(functions::BUILT_IN.iter().map(Function::name));
        let nearest = text::suggestion(name, names.iter().copied());
        format!(
            "unknown function; use one of: {}{nearest}",
            names.join(", ")
        )
    }
}
