//! What a function is: a signature that calls are checked against, and a kernel that the engine runs.

use crate::question::operand::Operand;
use crate::question::program::{Constant, Op, Program};
use crate::value::cell::Type;
use crate::value::column::{Column, FieldId, Mask, Numbers, TextView};
use crate::value::numeric::Number;
use crate::value::period::Grain;

/// A function that expressions can call, or that a job computes its fields by.
pub struct Function {
    /// As the help shows it. Up to its bracket, it is the name.
    pub usage: &'static str,
    pub help: &'static str,
    body: FunctionBody,
}

/// How a call is bound and run.
enum FunctionBody {
    Kernel {
        parameters: &'static [FunctionParameter],
        result: Option<Type>,
        prepare: Prepare,
    },
    /// Other operations make it up, chosen by the types of its arguments.
    Rule(Rule),
}

/// Makes one thread's kernel. An error is a mistake in a constant, such as a pattern.
pub type Prepare = fn(&CallSite) -> Result<Kernel, CallError>;

/// Binds a call to other operations. It is given the function's name.
type Rule = fn(&str, &[Operand], &mut Program) -> Result<FieldId, CallError>;

/// Why a call cannot be bound.
#[derive(Debug)]
pub enum CallError {
    /// It has too few arguments, or too many.
    Signature,
    /// One of them is wrong, as this says.
    Argument(String),
}

impl From<&str> for CallError {
    fn from(cause: &str) -> CallError {
        CallError::Argument(cause.to_owned())
    }
}

impl From<String> for CallError {
    fn from(cause: String) -> CallError {
        CallError::Argument(cause)
    }
}

/// What an argument is converted to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FunctionParameter {
    Text,
    Number,
    /// A number, a duration or a time.
    Scale,
    Day,
    /// A time, or a time of day.
    Time,
    /// Those that follow may be left out.
    Optional,
    /// Any number more of the one before.
    Repeated,
}

/// What is known of a call before any record is read.
pub struct CallSite<'a> {
    pub program: &'a Program,
    pub arguments: &'a [FieldId],
}

impl<'a> CallSite<'a> {
    pub fn type_of(&self, index: usize) -> Type {
        self.program.type_of(self.arguments[index])
    }

    pub fn constant(&self, index: usize) -> Option<&'a Constant> {
        self.program.constant(*self.arguments.get(index)?)
    }

    /// `what` names the argument, in case it is not a constant.
    pub fn text(&self, index: usize, what: &str) -> Result<&'a str, String> {
        match self.constant(index) {
            Some(Constant::Text(text)) => Ok(text),
            _ => Err(format!("write {what} in 'quotes'")),
        }
    }

    pub fn number(&self, index: usize) -> Option<Number> {
        match self.constant(index)? {
            Constant::Number(number) => Some(*number),
            _ => None,
        }
    }
}

/// The arguments of a call, for one batch.
pub struct Arguments<'a> {
    pub columns: &'a [Column],
    pub fields: &'a [FieldId],
    pub rows: Mask,
    pub block: &'a [u8],
}

impl<'a> Arguments<'a> {
    pub fn column(&self, index: usize) -> &'a Column {
        &self.columns[self.fields[index]]
    }

    pub fn numbers(&self, index: usize) -> &'a Numbers {
        self.column(index).numbers()
    }

    pub fn texts(&self, index: usize) -> TextView<'a> {
        self.column(index).texts().view(self.block)
    }

    /// The rows that have the first argument, and every number.
    pub fn complete_rows(&self) -> Mask {
        let mut rows = self.column(0).filled(self.rows);
        for &field in self.fields {
            if let Column::Numbers(numbers) = &self.columns[field] {
                rows &= numbers.present;
            }
        }
        rows
    }
}

type BatchKernel = Box<dyn FnMut(&Arguments, &mut Column) -> Mask>;
type TextKernel = Box<dyn FnMut(&[u8], &mut Vec<u8>)>;

/// One thread's way to run one call.
pub enum Kernel {
    /// Fills a column, and returns the rows that overflow.
    Batch(BatchKernel),
    /// Appends the text that the first argument gives. The engine calls it once for each distinct value.
    Text(TextKernel),
}

impl Kernel {
    /// For one that cannot overflow.
    pub fn batch(
        mut fill: impl FnMut(&Arguments, &mut Column) + 'static,
    ) -> Result<Kernel, CallError> {
        Ok(Kernel::Batch(Box::new(move |arguments, out| {
            fill(arguments, out);
            Mask::NONE
        })))
    }

    pub fn text(write: impl FnMut(&[u8], &mut Vec<u8>) + 'static) -> Result<Kernel, CallError> {
        Ok(Kernel::Text(Box::new(write)))
    }
}

impl Function {
    /// With no `result`, it has the type of its first argument.
    pub const fn new(
        usage: &'static str,
        help: &'static str,
        parameters: &'static [FunctionParameter],
        result: Option<Type>,
        prepare: Prepare,
    ) -> Function {
        Function {
            usage,
            help,
            body: FunctionBody::Kernel {
                parameters,
                result,
                prepare,
            },
        }
    }

    pub const fn rule(usage: &'static str, help: &'static str, rule: Rule) -> Function {
        Function {
            usage,
            help,
            body: FunctionBody::Rule(rule),
        }
    }

    /// One that a job computes its fields by, and that users cannot call.
    pub const fn of_job(name: &'static str, result: Type, prepare: Prepare) -> Function {
        Function::new(name, "", &[], Some(result), prepare)
    }

    pub fn name(&self) -> &'static str {
        self.usage.split('(').next().unwrap_or(self.usage)
    }

    pub fn prepare(&self, setup: &CallSite) -> Result<Kernel, CallError> {
        match self.body {
            FunctionBody::Kernel { prepare, .. } => prepare(setup),
            FunctionBody::Rule(_) => Err(format!("{} has no kernel", self.name()).into()),
        }
    }

    /// Calls it on fields that have the right types already.
    pub fn apply(&self, arguments: &[FieldId], program: &mut Program) -> FieldId {
        let of = match self.body {
            FunctionBody::Kernel {
                result: Some(result),
                ..
            } => result,
            _ => program.type_of(arguments[0]),
        };
        program.add(Op::Call(self.name().to_owned(), arguments.to_vec()), of)
    }

    /// Checks a call, and adds it to the program. An error gives a form that would work.
    pub fn bind(&self, arguments: &[Operand], program: &mut Program) -> Result<FieldId, String> {
        let bound = match self.body {
            FunctionBody::Rule(rule) => rule(self.name(), arguments, program),
            FunctionBody::Kernel { parameters, .. } => {
                self.bind_kernel(parameters, arguments, program)
            }
        };
        bound.map_err(|error| match error {
            CallError::Signature => format!("write {}", self.usage),
            CallError::Argument(cause) => format!("{cause}, in {}", self.usage),
        })
    }

    fn bind_kernel(
        &self,
        parameters: &[FunctionParameter],
        arguments: &[Operand],
        program: &mut Program,
    ) -> Result<FieldId, CallError> {
        let is_mark = |parameter: &FunctionParameter| {
            matches!(
                parameter,
                FunctionParameter::Optional | FunctionParameter::Repeated
            )
        };
        let required = parameters
            .iter()
            .position(is_mark)
            .unwrap_or(parameters.len());
        let mut wanted: Vec<FunctionParameter> = parameters
            .iter()
            .copied()
            .filter(|one| !is_mark(one))
            .collect();
        if parameters.ends_with(&[FunctionParameter::Repeated]) {
            wanted.resize(arguments.len().max(required), wanted[required - 1]);
        }
        if !(required..=wanted.len()).contains(&arguments.len()) {
            return Err(CallError::Signature);
        }
        let mut fields = Vec::new();
        for (parameter, argument) in wanted.into_iter().zip(arguments) {
            fields.push(parameter.convert(argument, program)?);
        }
        // An instant can only be set beside a clock's reading by reading that clock too.
        if fields
            .iter()
            .any(|&field| program.type_of(field) == Type::Clock)
        {
            for field in &mut fields {
                if program.type_of(*field) == Type::Instant {
                    *field = program.convert(*field, Type::Clock);
                }
            }
        }
        self.prepare(&CallSite {
            program,
            arguments: &fields,
        })?;
        Ok(self.apply(&fields, program))
    }
}

impl FunctionParameter {
    fn convert(self, argument: &Operand, program: &mut Program) -> Result<FieldId, String> {
        let of = argument.type_of(program);
        let spells_duration = matches!(argument.constant(program), Some(Constant::Text(_)))
            && argument.as_type(Type::Duration, program).is_ok();
        match self {
            FunctionParameter::Text => Ok(argument.text(program)),
            FunctionParameter::Day => argument.period(Grain::DAY, program),
            FunctionParameter::Time | FunctionParameter::Scale
                if of == Some(Type::Duration) || spells_duration =>
            {
                argument.as_type(Type::Duration, program)
            }
            FunctionParameter::Time if of == Some(Type::DATE) => {
                argument.as_type(Type::Clock, program)
            }
            FunctionParameter::Time => argument.time(program),
            FunctionParameter::Scale if of.is_some_and(Type::is_time) => argument.time(program),
            FunctionParameter::Scale => {
                let number = argument.number(program)?;
                Ok(program.convert(number, Type::Number))
            }
            FunctionParameter::Number
            | FunctionParameter::Optional
            | FunctionParameter::Repeated => argument.number(program),
        }
    }
}
