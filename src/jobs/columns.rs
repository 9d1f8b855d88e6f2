//! Any column of a table as a field. What it is read as follows from what it is used for.

use std::sync::OnceLock;

use crate::formats::table::detect::Schema;
use crate::formats::{Binding, Bindings, Content, DateRules, Need, Survey, Wanted};
use crate::question::{Condition, Input, Matching, Named, Op, Program, Purpose, Span, date_period};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::date::Unit;
use crate::value::period::Grain;
use crate::value::{number, text};

/// The type of a column of dates. Each is as precise as it was written.
pub const DATES: Type = Type::Period(Grain::DAY);

/// What may stand before a column's name, as in `month:date`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prefix {
    Period(Grain),
    Number,
}

impl Prefix {
    pub fn split(reference: &str) -> (Option<Prefix>, &str) {
        let periods = Grain::CALENDAR
            .into_iter()
            .chain([Grain::Hour])
            .map(Prefix::Period);
        let prefixed = |prefix: Prefix| {
            Some((
                Some(prefix),
                reference.strip_prefix(prefix.name())?.strip_prefix(':')?,
            ))
        };
        let (prefix, name) = periods
            .chain([Prefix::Number])
            .find_map(prefixed)
            .unwrap_or((None, reference));
        (prefix, crate::question::unquoted(name))
    }

    fn name(self) -> &'static str {
        if let Prefix::Period(grain) = self {
            grain.name()
        } else {
            "number"
        }
    }
}

/// A column that the user named.
pub struct ColumnUse<'a> {
    pub prefix: Option<Prefix>,
    pub reference: &'a str,
    /// What results call it.
    pub heading: &'a str,
    pub content: Content,
    /// [`Op::Read`], or [`Op::Joined`].
    pub read: fn(Input) -> Op,
    /// The type of its text, and which texts are the same.
    pub text: (Type, Matching),
}

impl ColumnUse<'_> {
    pub fn field(&self, purpose: Purpose, program: &mut Program) -> Named {
        let column = || (self.read)(Input::Column(self.reference.to_owned()));
        let (text, matching) = self.text;
        let is_typed = matches!(self.content, Content::Numbers | Content::Dates);
        let field = match (self.prefix, purpose) {
            (Some(Prefix::Period(Grain::Hour)), _) => {
                let clock = program.add(column(), Type::Instant);
                program.add(
                    Op::PeriodOfClock(Grain::Hour, clock),
                    Type::Period(Grain::Hour),
                )
            }
            (Some(Prefix::Period(grain)), _) => {
                let date = program.add(column(), DATES);
                date_period(program, grain, date)
            }
            (None, Purpose::Extreme) if self.content == Content::Dates => {
                program.add(column(), DATES)
            }
            (Some(Prefix::Number), _) | (None, Purpose::Arithmetic | Purpose::Extreme) => {
                program.add(column(), Type::Number)
            }
            // Among names, NA may be Namibia.
            (None, Purpose::Count) if is_typed => {
                program.add((self.read)(Input::Values(self.reference.to_owned())), text)
            }
            (None, Purpose::Key | Purpose::Count) => program.add(column(), text),
            (None, Purpose::Test(condition)) => {
                match self.compared_as(
                    condition,
                    program.fields.contains(&(column(), Type::Number)),
                ) {
                    DATES => {
                        return ColumnUse {
                            prefix: Some(Prefix::Period(Grain::DAY)),
                            ..*self
                        }
                        .field(purpose, program);
                    }
                    of => program.add(column(), of),
                }
            }
        };
        let name = self
            .prefix
            .map_or(String::new(), |prefix| format!("{}_", prefix.name()))
            + self.heading;
        Named {
            field,
            name,
            matching,
        }
    }

    /// `=` compares text, as keys do, unless the column is used as a number or the value is a day.
    fn compared_as(&self, condition: &Condition, is_measured: bool) -> Type {
        let (value, is_ordering) = (&condition.value, condition.operator.is_ordering());
        let is_date = value.parse::<Span>().is_ok() && (is_ordering || value.len() == 10);
        let is_number = number::is_number(value.as_bytes());
        let is_misspelt = !is_number
            && !is_date
            && self.content == Content::Numbers
            && (is_ordering || value.starts_with(['<', '>']));
        // `date>=2024` is about a year. A value that is no number gets the complaint that it deserves.
        if condition.operator.is_pattern() {
            self.text.0
        } else if is_date && (self.content == Content::Dates || !is_number) {
            DATES
        } else if is_number && (is_ordering || is_measured) || is_misspelt {
            Type::Number
        } else {
            self.text.0
        }
    }
}

/// Reads a column into a field of this type. `precision` is what its dates must have, and `name` is for complaints.
pub fn bind(
    bindings: &mut Bindings,
    survey: &Survey,
    column: usize,
    name: &str,
    (field, input, of): (FieldId, &Input, Type),
    precision: Option<Unit>,
) {
    let rules = |precision| DateRules {
        need: Need::Optional,
        precision,
        counted: survey.counted(column),
    };
    let binding = match (input, of) {
        (Input::Values(_), _) => Binding::Value {
            slot: bindings.slot(column, Wanted::Text),
            field,
        },
        (_, Type::Cell | Type::Label) => return bindings.text(column, field),
        (_, Type::Number | Type::Whole) => Binding::Number {
            source: bindings.source(column, Wanted::Number, name),
            need: Need::Optional,
            field,
        },
        (_, Type::Instant) => Binding::Clock {
            source: bindings.source(column, Wanted::Text, name),
            rules: rules(Unit::Day),
            field,
        },
        (_, Type::Period(_)) => Binding::Date {
            source: bindings.source(column, Wanted::Date, name),
            rules: rules(precision.unwrap_or(Unit::Year)),
            field,
        },
    };
    bindings.list.push(binding);
}

/// A header is a row that has one of the names that the user gave. Short numbers are positions.
pub struct Mentions {
    names: Vec<String>,
    forms: OnceLock<Vec<String>>,
}

impl Mentions {
    pub fn of(names: Vec<String>) -> Mentions {
        Mentions {
            names,
            forms: OnceLock::new(),
        }
    }
}

impl Schema for Mentions {
    fn is_header(&self, names: &[String]) -> bool {
        let is_position =
            |name: &&String| name.bytes().all(|byte| byte.is_ascii_digit()) && name.len() != 4;
        // A name of no letter or digit has an empty slug, and must then be the same as it is.
        let forms = |name: &String| {
            Some(text::slug(name))
                .filter(|slug| !slug.is_empty())
                .unwrap_or_else(|| text::tidy(name))
        };
        let wanted = self.forms.get_or_init(|| {
            self.names
                .iter()
                .filter(|name| !is_position(name))
                .map(forms)
                .filter(|form| !form.is_empty())
                .collect()
        });
        !wanted.is_empty() && names.iter().any(|name| wanted.contains(&forms(name)))
    }
}
