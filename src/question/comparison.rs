//! A field against a constant, or against another field. Its type says how the constant is read.

use super::operand::{Operand, TableColumn, common_type};
use super::program::{Op, Program, ReadMode};
use super::span::Span;
use super::syntax::Comparator;
use super::units::{self, Dimension};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::conventions::{Choice, DecimalMark};
use crate::value::date::DateUnit;
use crate::value::numeric::Number;
use crate::value::period::{Grain, WEEKDAYS};
use crate::value::predicate::{Matching, Predicate};
use crate::value::tally::{Finding, Tally};
use crate::value::time::{DAY, MICROS};
use crate::value::{clock, number, spelling};

/// The right side of a comparison.
#[derive(Clone, Copy)]
pub struct Literal<'a> {
    pub text: &'a str,
    pub is_quoted: bool,
}

impl Literal<'_> {
    /// Whether it is a number, a date or a time, rather than a word that could be a name.
    pub fn is_value(self) -> bool {
        let bytes = self.text.as_bytes();
        number::is_number(bytes)
            || self.text.parse::<Span>().is_ok()
            || clock::duration(bytes).is_some()
            || units::quantity(self.text).is_some()
    }
}

/// `!=` and `!~` hold wherever their opposites do not, even of a missing value.
pub fn negate_if(is_negated: bool, condition: FieldId, program: &mut Program) -> FieldId {
    if !is_negated {
        return condition;
    }
    let is_true = program.condition(Op::IsTrue(condition));
    program.condition(Op::Not(is_true))
}

/// A negated operator is taken for its opposite.
pub fn with_literal(
    left: &Operand,
    operator: Comparator,
    value: Literal,
    program: &mut Program,
) -> Result<FieldId, String> {
    if operator.is_pattern() {
        let key = left.key(program);
        let text = if program.type_of(key).is_text() {
            key
        } else {
            left.text(program)
        };
        return Ok(program.test(Predicate::Pattern(value.text.to_owned().try_into()?), text));
    }
    if value.text.is_empty() && !operator.is_ordering() {
        let key = left.key(program);
        return Ok(program.condition(Op::IsNull(key)));
    }
    if let Some(condition) = with_unit(left, operator, value, program)? {
        return Ok(condition);
    }
    match left {
        Operand::Column(column) => column_with_literal(left, column, operator, value, program),
        _ => {
            let field = left.key(program);
            field_with_literal(field, left, operator, value.text, program)
        }
    }
}

/// For a number against `500ms`, `1MB` or `5xx`. Beside text, these are text too.
fn with_unit(
    left: &Operand,
    operator: Comparator,
    value: Literal,
    program: &mut Program,
) -> Result<Option<FieldId>, String> {
    let is_number = |of: &Type| matches!(of, Type::Number | Type::Whole | Type::Duration);
    let Some(of) = left.type_of(program).filter(is_number) else {
        return Ok(None);
    };
    let quantity = units::quantity(value.text);
    let bounds = quantity
        .map(|(number, _)| [number; 2])
        .or(units::class(value.text));
    let Some([first, last]) = bounds.filter(|_| !value.is_quoted) else {
        return Ok(None);
    };
    let field = match left {
        Operand::Column(column) if !operator.is_ordering() => {
            column.read(ReadMode::Lenient, of, program)
        }
        _ => left.number(program)?,
    };
    check_unit(left.name(), field, value.text, program)?;
    Ok(Some(
        program.test(Predicate::of_range(operator, first, last), field),
    ))
}

/// Refuses a constant whose unit is not known to be that of the field beside it.
pub fn check_unit(
    name: &str,
    field: FieldId,
    constant: &str,
    program: &Program,
) -> Result<(), String> {
    let is_time = program.holds_seconds(field) || program.type_of(field).is_time();
    match units::quantity(constant) {
        Some((seconds, Dimension::Seconds)) if !is_time => Err(format!(
            "{name} is a plain number, whose unit is not known; write the number alone, which in seconds is {seconds}"
        )),
        Some((_, Dimension::Bytes)) if is_time => Err(format!(
            "{name} is a time, and {constant} a size; write one such as 500ms"
        )),
        _ => Ok(()),
    }
}

/// An equality with what is not of the column's type compares its text, as keys do.
fn column_with_literal(
    left: &Operand,
    column: &TableColumn,
    operator: Comparator,
    value: Literal,
    program: &mut Program,
) -> Result<FieldId, String> {
    let bytes = value.text.as_bytes();
    let of = left.type_of(program);
    let is_ordering = operator.is_ordering();
    let is_number = number::is_number(bytes);
    let holds_dates = of.is_some_and(Type::is_dated);
    let span = value.text.parse::<Span>().ok();
    let is_timed = holds_dates && value.text.contains(':') && read(Type::Clock, value.text).is_ok();

    if let Some(span) =
        span.filter(|_| holds_dates || !is_number && (is_ordering || bytes.len() == 10))
        && let Some(unit) = span.unit()
    {
        let period = left.period(Grain::Date(unit), program)?;
        return field_with_literal(period, left, operator, value.text, program);
    }
    let read_as = match of {
        _ if is_timed && span.is_some_and(|span| span.offset.is_some()) => Some(Type::Instant),
        Some(Type::DATE) if is_timed || span.is_some() => {
            return Err(format!("{} has no time of day", left.name()));
        }
        Some(of) if holds_dates && (is_timed || span.is_some()) => Some(of),
        Some(Type::Duration) if clock::duration(bytes).is_some() => Some(Type::Duration),
        Some(Type::Duration) if is_ordering && is_number => Some(Type::Duration),
        None if is_ordering && clock::duration(bytes).is_some() => Some(Type::Duration),
        _ if is_ordering && is_number => Some(Type::Number),
        // A value that is no number gets the complaint that it deserves.
        Some(Type::Number)
            if !is_number
                && !column.is_position()
                && (is_ordering || value.text.starts_with(['<', '>'])) =>
        {
            Some(Type::Number)
        }

        _ => None,
    };
    if let Some(read_as) = read_as {
        let mode = if is_ordering {
            ReadMode::Strict
        } else {
            ReadMode::Lenient
        };
        let field = column.read(mode, read_as, program);
        return field_with_literal(field, left, operator, value.text, program);
    }

    let is_plain_number = !number::is_zero_padded(bytes) && written_number(value.text).is_ok();
    let equal_as = match of {
        _ if value.is_quoted || is_ordering => None,
        Some(Type::Number) | None if is_plain_number => Some(Type::Number),
        Some(Type::Boolean) if spelling::boolean(bytes).is_some() => Some(Type::Boolean),
        _ => None,
    };
    let Some(equal_as) = equal_as else {
        let text = if is_ordering {
            column.filled_text(program)
        } else {
            column.written(program)
        };
        return field_with_literal(text, left, operator, value.text, program);
    };
    // A cell that has some other text is not equal, and makes no bad line.
    let text = column.filled_text(program);
    let typed = column.read(ReadMode::Lenient, equal_as, program);
    let has_value = field_with_literal(typed, left, operator, value.text, program)?;
    let has_value = program.condition(Op::IsTrue(has_value));
    let is_no_code = program.test(Predicate::Unpadded, text);
    let is_equal = program.condition(Op::All(vec![has_value, is_no_code]));
    let has_text = field_with_literal(text, left, operator, value.text, program)?;
    Ok(program.condition(Op::Any(vec![has_text, is_equal])))
}

fn field_with_literal(
    mut field: FieldId,
    left: &Operand,
    operator: Comparator,
    value: &str,
    program: &mut Program,
) -> Result<FieldId, String> {
    let whole = |number: i64| Number::scaled(number, 0);
    let [first, last] = match program.type_of(field) {
        Type::Cell | Type::Label => {
            return Ok(program.test(Predicate::of_text(operator, value, left.matching())?, field));
        }
        Type::Number | Type::Whole => [written_number(value)?; 2],
        of @ (Type::Duration | Type::Boolean | Type::Condition) => {
            [read(of, value).or_else(|cause| written_number(value).map_err(|_| cause))?; 2]
        }
        Type::Period(grain) => period_bounds(value, grain, left.name())?.map(whole),
        of @ (Type::Instant | Type::Clock) => {
            let has_offset = read(Type::Instant, value).is_ok()
                && crate::value::date::time_of_day(value.as_bytes())
                    .is_ok_and(|time| time.east.is_some());
            if !has_offset {
                field = program.convert(field, Type::Clock);
            }
            time_bounds(value, operator, if has_offset { of } else { Type::Clock })?
        }
    };
    Ok(program.test(Predicate::of_range(operator, first, last), field))
}

fn read(of: Type, value: &str) -> Result<Number, String> {
    let read = spelling::read(
        of,
        value.as_bytes(),
        Default::default(),
        &mut Tally::default(),
    );
    read.map_err(|complaint| format!("the value {complaint}"))
}

/// Either mark may be the decimal one, but `1,200` could mean two things.
pub fn written_number(value: &str) -> Result<Number, String> {
    let mark = Choice::new(None, DecimalMark::Point);
    let mut tally = Tally::default();
    let number = number::parse("the value", value.as_bytes(), mark, &mut tally)
        .map_err(|why| why.to_string())?;
    match tally.findings.first(Finding::UNCLEAR_COMMA) {
        Some(_) => Err(
            "write the number without a thousands separator, and with a decimal point".to_owned(),
        ),
        None => Ok(number),
    }
}

/// A date stands for its whole span. A time is a point, except that `=` takes in all of an hour or a minute.
fn time_bounds(value: &str, operator: Comparator, of: Type) -> Result<[Number; 2], String> {
    let span = match value.parse::<Span>() {
        Ok(span) => span,
        Err(advice)
            if !value.starts_with(|c: char| c.is_ascii_digit())
                || value.as_bytes().get(4) != Some(&b'-') =>
        {
            return Err(advice);
        }
        Err(advice) => return Ok([read(of, value).map_err(|_| advice)?; 2]),
    };
    let east = span.offset.filter(|_| of == Type::Instant).unwrap_or(0);
    let first = (span.start - east) * MICROS;
    let is_point =
        span.end - span.start == 1 || span.end - span.start < DAY && operator.is_ordering();
    let last = if is_point {
        first
    } else {
        (span.end - east) * MICROS - 1
    };
    Ok([first, last].map(|micros| Number::scaled(micros, 0)))
}

/// The numbers of the first and the last period that `value` covers.
fn period_bounds(value: &str, grain: Grain, name: &str) -> Result<[i64; 2], String> {
    let shortest = match grain {
        Grain::Weekday => {
            let is_it = |day: &&str| {
                value
                    .get(..3)
                    .is_some_and(|start| start.eq_ignore_ascii_case(day))
            };
            let day = WEEKDAYS.iter().position(is_it);
            return day
                .map(|day| [day as i64; 2])
                .ok_or_else(|| format!("use one of: {}", WEEKDAYS.join(", ")));
        }
        Grain::Date(DateUnit::Year) => 365 * DAY,
        Grain::Date(DateUnit::Quarter) => 89 * DAY,
        Grain::Date(DateUnit::Month) => 28 * DAY,
        Grain::Date(DateUnit::Week) => 7 * DAY,
        Grain::Date(DateUnit::Day) => DAY,
        Grain::Hour => 3600,
        Grain::Minute => 60,
    };
    let span: Span = value.parse()?;
    if span.end - span.start < shortest || span.offset.is_some() {
        return Err(format!(
            "the value is more precise than a {name}; see --since and --until"
        ));
    }
    Ok([span.start, span.end - 1].map(|second| grain.of_clock(second).number))
}

/// A negated operator is taken for its opposite.
pub fn between_fields(
    left: &Operand,
    operator: Comparator,
    right: &Operand,
    program: &mut Program,
) -> Result<FieldId, String> {
    if operator.is_pattern() {
        return Err("write the pattern as a constant".to_owned());
    }
    let sides = [left, right];
    let is_code =
        |side: &&Operand| matches!(side, Operand::Column(column) if !column.is_wholly_typed);
    let are_columns = sides.iter().all(|side| matches!(side, Operand::Column(_)));
    let has_text = sides
        .iter()
        .any(|side| side.type_of(program).is_some_and(Type::is_text));
    let of = match common_type(&sides, program) {
        _ if !operator.is_ordering() && are_columns && sides.iter().any(is_code) => Type::Label,
        Some(of) => of,
        None if has_text && !operator.is_ordering() => Type::Label,
        None => {
            let [a, b] = sides.map(|side| side.type_of(program).map_or("null", Type::name));
            let [left, right] = sides.map(Operand::name);
            return Err(format!(
                "{left} is a {a} and {right} a {b}; number(x), date(x) or text(x) converts one"
            ));
        }
    };
    let mut fields = [left.as_type(of, program)?, right.as_type(of, program)?];
    if of.is_text() {
        let folds = sides
            .map(Operand::matching)
            .into_iter()
            .any(Matching::folds_in_filters);
        fields = fields.map(|of| program.add(Op::Comparable { of, folds }, Type::Label));
    }
    Ok(program.condition(Op::Compare(operator, fields)))
}
