use crate::engine::testing::{self, NUMBER, Record, TEXT};
use crate::question::{Accumulator, Aggregate, GroupValue, NamedField, Quantile, Stateful};
use crate::report::Kind;
use crate::value::cell::Type;
use crate::value::column::{FieldId, ROWS};

/// One measure of one group, which must be the same whether the values come together or one by one.
#[track_caller]
fn measure(function: Aggregate, field: FieldId, values: &[&str]) -> String {
    let (mut query, mut question) = testing::by_key();
    question.measure(
        "",
        Kind::Number(0),
        function,
        &NamedField::new("", field),
        &mut query.program,
    );
    query.ask(question);
    let records: Vec<Record> = values.iter().map(|&value| ("k", value)).collect();
    let [together, apart] = [ROWS, 1].map(|len| {
        let batches = Vec::from_iter(records.chunks(len));
        testing::rows(&query, &testing::reduce(&query, &batches, None))
    });
    assert_eq!(together, apart);
    together[0]["k ".len()..].to_owned()
}

#[test]
fn a_count_leaves_out_what_is_missing() {
    assert_eq!(measure(Aggregate::Count, NUMBER, &["1", "", "0"]), "2");
    assert_eq!(measure(Aggregate::Count, NUMBER, &[""]), "0");
}

#[test]
fn a_sum_is_exact_across_scales_and_past_its_cell() {
    assert_eq!(
        measure(Aggregate::Sum, NUMBER, &["0.1", "0.25", "-3", ""]),
        "-2.65"
    );
    let large = ["90000000000000000", "90000000000000000", "0.000000001"];
    assert_eq!(
        measure(Aggregate::Sum, NUMBER, &large),
        "180000000000000000.000000001"
    );
    assert_eq!(measure(Aggregate::Sum, NUMBER, &[""]), "-");
}

#[test]
fn a_mean_is_of_the_values_that_are_there() {
    assert_eq!(
        measure(Aggregate::Mean(2), NUMBER, &["1", "", "1", "0"]),
        "0.67"
    );
}

#[test]
fn extremes_compare_numbers_of_any_scale_and_length() {
    let values = ["2", "-0.5", "12345678901234567890.5", "1.99"];
    assert_eq!(measure(Aggregate::Min, NUMBER, &values), "-0.5");
    assert_eq!(
        measure(Aggregate::Max, NUMBER, &values),
        "12345678901234567890.5"
    );
}

#[test]
fn extremes_of_text_pass_over_empty_ones() {
    assert_eq!(measure(Aggregate::Min, TEXT, &["b", "", "a", "c"]), "a");
    assert_eq!(measure(Aggregate::Max, TEXT, &["b", "", "a", "c"]), "c");
}

#[test]
fn a_deviation_needs_two_values() {
    assert_eq!(
        measure(
            Aggregate::Stateful(Stateful::Deviation),
            NUMBER,
            &["1", "3.0", "5"]
        ),
        "2"
    );
    assert_eq!(
        measure(Aggregate::Stateful(Stateful::Deviation), NUMBER, &["1"]),
        "-"
    );
}

#[test]
fn a_median_lies_between_and_a_percentile_is_one_of_the_values() {
    let values = ["4", "1", "2.5", "10"];
    assert_eq!(
        measure(Aggregate::Rank(Quantile::Median), NUMBER, &values),
        "3.25"
    );
    let half = Quantile::Percentile(50_000_000);
    assert_eq!(measure(Aggregate::Rank(half), NUMBER, &values), "2.5");
}

#[test]
fn distinct_values_are_counted_once_across_batches() {
    assert_eq!(
        measure(Aggregate::Distinct, TEXT, &["a", "b", "", "a"]),
        "2"
    );
}

#[test]
fn latencies_merge_across_batches() {
    let (mut query, mut question) = testing::by_key();
    let cell = question.accumulators.place(Accumulator::Latency(NUMBER));
    let median = question
        .program
        .group(GroupValue::Latency(cell, 50), Type::Number);
    question.column("p50", Kind::Number(0), median);
    query.ask(question);
    let durations = ["0.300000001", "0.100000001", "0.250000001"].map(|value| ("k", value));
    let state = testing::reduce(&query, &Vec::from_iter(durations.chunks(1)), None);
    assert_eq!(testing::rows(&query, &state), ["k 0.25"]);
}

#[test]
fn groups_that_were_spilled_come_back_whole() {
    let (mut query, mut question) = testing::by_key();
    for function in [
        Aggregate::Sum,
        Aggregate::Rank(Quantile::Median),
        Aggregate::Distinct,
    ] {
        question.measure(
            "",
            Kind::Number(0),
            function,
            &NamedField::new("", NUMBER),
            &mut query.program,
        );
    }
    query.ask(question);
    let keys = Vec::from_iter((0..2000).map(|key| format!("{key:04}")));
    let mut records: Vec<Record> = Vec::new();
    for value in ["1", "2.5", "1"] {
        records.extend(keys.iter().map(|key| (key.as_str(), value)));
    }

    let state = testing::reduce(&query, &Vec::from_iter(records.chunks(ROWS)), Some(20_000));
    assert!(state.has_spilled(0));
    let expected = Vec::from_iter(keys.iter().map(|key| format!("{key} 4.5 1 2")));
    assert_eq!(testing::rows(&query, &state), expected);
}
