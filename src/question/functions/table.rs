//! Every function that users can call. The help and the manual list them from here.

use super::function::Function;
use super::function::FunctionParameter::{Day, Number, Optional, Repeated, Scale, Text, Time};
use super::{choice, numbers, texts, times, urls};
use crate::value::cell::Type;

const TEXT: Option<Type> = Some(Type::Label);
const NUMBER: Option<Type> = Some(Type::Number);

#[rustfmt::skip]
pub static BUILT_IN: &[Function] = &[
    Function::rule("if(condition, then, ..., else)", "the value after the first condition that holds", choice::choose),
    Function::rule("coalesce(a, b, ...)", "the first that is not missing", choice::coalesce),

    Function::new("lower(text)", "in lower case", &[Text], TEXT, texts::lower),
    Function::new("upper(text)", "in upper case", &[Text], TEXT, texts::upper),
    Function::new("trim(text)", "without spaces at its ends", &[Text], TEXT, texts::trim),
    Function::new("length(text)", "how many characters it has", &[Text], NUMBER, texts::length),
    Function::new("substr(text, from, count)", "from 1, or from the end if negative; count is optional", &[Text, Number, Optional, Number], TEXT, texts::substr),
    Function::new("split_part(text, separator, n)", "part n, from 1, or from the end if negative", &[Text, Text, Number], TEXT, texts::split_part),
    Function::new("replace(text, old, new)", "with every old replaced", &[Text, Text, Text], TEXT, texts::replace),
    Function::new("concat(a, b, ...)", "end to end; a missing one adds nothing", &[Text, Repeated], TEXT, texts::concat),
    Function::new("regexp_extract(text, pattern)", "the first group, or else the match", &[Text, Text, Optional, Number], TEXT, texts::regexp_extract),
    Function::new("regexp_replace(text, pattern, new)", "the first match replaced, or all with a last 'g'; \\1 is a group", &[Text, Text, Text, Optional, Text], TEXT, texts::regexp_replace),
    Function::rule("text(x)", "any value as text", choice::text),

    Function::new("round(x, decimals)", "half away from zero; decimals is optional", &[Number, Optional, Number], NUMBER, numbers::round),
    Function::new("floor(x)", "down to a whole number", &[Number], NUMBER, numbers::floor),
    Function::new("ceil(x)", "up to a whole number", &[Number], NUMBER, numbers::ceil),
    Function::new("abs(x)", "without its sign", &[Number], NUMBER, numbers::abs),
    Function::new("sqrt(x)", "the square root; missing below zero", &[Number], NUMBER, numbers::sqrt),
    Function::new("ln(x)", "the natural logarithm; missing up to zero", &[Number], NUMBER, numbers::ln),
    Function::new("bin(x, width)", "the lower edge of its bin; for a time, width is in seconds", &[Scale, Number], None, numbers::bin),
    Function::rule("number(x)", "text read as a number", choice::number),

    Function::rule("year(t)", "2024", times::period),
    Function::rule("quarter(t)", "2024-Q1", times::period),
    Function::rule("month(t)", "2024-03", times::period),
    Function::rule("week(t)", "2024-W10, as in ISO 8601", times::period),
    Function::rule("day(t)", "2024-03-05", times::period),
    Function::rule("date(x)", "the same as day; it also reads text as a date", times::period),
    Function::rule("weekday(t)", "Mon to Sun", times::period),
    Function::rule("hour(t)", "2024-03-05T10", times::period),
    Function::rule("minute(t)", "2024-03-05T10:30", times::period),
    Function::new("hour_of_day(t)", "0 to 23", &[Time], Some(Type::Whole), times::hour_of_day),
    Function::new("days_between(a, b)", "b less a, in days of the calendar", &[Day, Day], NUMBER, times::days_between),
    Function::new("seconds_between(a, b)", "b less a, in seconds", &[Time, Time], NUMBER, times::seconds_between),

    Function::new("param(address, name)", "a parameter of its query string, decoded", &[Text, Text], TEXT, urls::param),
    Function::new("extension(address)", "what follows the last dot of its file's name, or else the empty text", &[Text], Some(Type::Cell), urls::extension),
];

pub fn find(name: &str) -> Option<&'static Function> {
    BUILT_IN.iter().find(|function| function.name() == name)
}
