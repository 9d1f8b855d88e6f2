//! The measures of a set of requests.

use super::fields::logged;
use crate::formats::logs::LogField;
use crate::question::{
    Accumulator, Aggregate, DefaultOrder, GroupValue, NamedField, Predicate, Program, Question,
};
use crate::report::Kind;
use crate::value::cell::Type;
use crate::value::column::FieldId;

/// Each percentile's column, its label as a figure, and its percent.
pub const LATENCY: [(&str, &str, u8); 4] = [
    ("p50", "Median", 50),
    ("p95", "95th percentile", 95),
    ("p99", "99th percentile", 99),
    ("max", "Slowest", 100),
];

/// A field that is filled where the status is from `least` to `most`.
pub fn status_between(least: i64, most: i64, program: &mut Program) -> FieldId {
    let status = logged(LogField::Status, program);
    program.test(Predicate::between(Some(least), Some(most)), status)
}

/// Adds `count`, `errors` and `bytes`.
pub fn add_traffic(question: &mut Question, program: &mut Program) {
    question.count("count", None);
    question.count("errors", Some(status_between(400, 999, program)));
    add_bytes(question, program);
}

pub fn add_bytes(question: &mut Question, program: &mut Program) {
    // `--by bytes` has a key of that name.
    let name = if question.key_names().contains(&"bytes") {
        "total_bytes"
    } else {
        "bytes"
    };
    question.measure(
        name,
        Kind::Bytes,
        Aggregate::Sum,
        &NamedField::new(name, logged(LogField::Bytes, program)),
        program,
    );
}

/// Adds these of the percentiles.
pub fn add_percentiles(names: &[&str], question: &mut Question, program: &mut Program) {
    let cell = question
        .accumulators
        .place(Accumulator::Latency(logged(LogField::Duration, program)));
    for (name, _, percent) in LATENCY.into_iter().filter(|known| names.contains(&known.0)) {
        let field = question
            .program
            .group(GroupValue::Latency(cell, percent), Type::Number);
        question.column(name, Kind::Seconds, field);
    }
}

/// Adds them all.
pub fn add_latency(question: &mut Question, program: &mut Program) {
    add_percentiles(&LATENCY.map(|(name, ..)| name), question, program);
}

/// Rows are in the order of time if that is their first key, and else the largest come first.
pub fn usual_order(rows: &Question) -> DefaultOrder {
    let is_time = |of| matches!(of, Type::Period(_) | Type::Instant);
    match (rows.keys.first(), rows.key_names().first()) {
        (Some(first), Some(&name)) if is_time(first.of) || name == "hour_of_day" => {
            DefaultOrder::ByKey
        }
        _ => DefaultOrder::BySize,
    }
}
