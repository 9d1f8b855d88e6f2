use crate::engine::testing::{self, NUMBER, Record};
use crate::question::{
    Aggregate, Criterion, FrameBound, NamedField, Operator, Predicate, Query, Question, TopN,
    Window, WindowFrame, WindowFunction,
};
use crate::report::Kind;
use crate::value::column::FieldId;

const RECORDS: [Record; 6] = [
    ("b", "3"),
    ("a", "1"),
    ("d", ""),
    ("c", "3"),
    ("a", "1"),
    ("e", "12"),
];

/// The sums by key, once `plan` has had its say. It is given the field of the sum.
fn planned(plan: impl FnOnce(&mut Question, FieldId, &mut Query)) -> Vec<String> {
    let (mut query, mut question) = testing::by_key();
    let number = NamedField::new("", NUMBER);
    question.leading = question.measure(
        "sum",
        Kind::Number(0),
        Aggregate::Sum,
        &number,
        &mut query.program,
    );
    let sum = question.field_of(question.leading);
    plan(&mut question, sum, &mut query);
    query.ask(question);
    testing::rows(&query, &testing::reduce(&query, &[&RECORDS], None))
}

fn sort(question: &mut Question, first: &[Criterion]) {
    question
        .plan
        .operators
        .push(Operator::Sort(question.order(first)));
}

/// Adds a column that a window function gives.
fn call(
    question: &mut Question,
    function: WindowFunction,
    arguments: &[FieldId],
    order: &[Criterion],
    frame: WindowFrame,
) {
    let window = Window {
        order: order.to_vec(),
        ..Window::default()
    };
    let field = question.program.over(function, arguments, &window, frame);
    question.column("", Kind::Number(0), field);
    question.plan.add_windows(&[field], &question.program);
}

#[test]
fn rows_go_by_their_keys_unless_told_otherwise() {
    assert_eq!(planned(|_, _, _| {}), ["a 2", "b 3", "c 3", "d -", "e 12"]);
}

#[test]
fn ties_go_by_key_and_what_is_missing_comes_last_either_way() {
    let sorted =
        |descends| planned(|question, sum, _| sort(question, &[Criterion::new(sum, descends)]));
    assert_eq!(sorted(true), ["e 12", "b 3", "c 3", "a 2", "d -"]);
    assert_eq!(sorted(false), ["a 2", "b 3", "c 3", "e 12", "d -"]);
}

#[test]
fn the_top_is_chosen_before_rows_are_sorted_and_the_limit_after() {
    let top = planned(|question, sum, _| {
        question.plan.operators.push(Operator::TopN(TopN {
            count: 2,
            partition: None,
            order: question.order(&[Criterion::new(sum, true)]),
        }));
    });
    assert_eq!(top, ["b 3", "e 12"]);
    let first = planned(|question, _, _| {
        sort(question, &[]);
        question.plan.operators.push(Operator::Limit(2));
    });
    assert_eq!(first, ["a 2", "b 3"]);
}

#[test]
fn a_limit_keeps_what_is_missing_where_that_comes_first() {
    let first = planned(|question, sum, _| {
        sort(question, &[Criterion::of_key(sum, false)]);
        question.plan.operators.push(Operator::Limit(1));
    });
    assert_eq!(first, ["d -"]);
}

#[test]
fn a_share_is_of_all_the_rows_even_those_that_a_condition_drops() {
    let rows = planned(|question, sum, query| {
        let whole = question.leading_by(&[], &mut query.program);
        question.add_share(query.ask(whole), &[]);
        let is_large = question
            .program
            .test(Predicate::between(Some(3), None), sum);
        question
            .plan
            .operators
            .push(Operator::Filter(vec![is_large]));
    });
    assert_eq!(rows, ["b 3 15", "c 3 15", "e 12 60"]);
}

#[test]
fn a_window_with_no_order_follows_that_of_the_rows() {
    let rows = planned(|question, sum, _| {
        sort(question, &[Criterion::new(sum, true)]);
        question.plan.operators.push(Operator::Limit(3));
        call(
            question,
            WindowFunction::Sum,
            &[sum],
            &[],
            WindowFrame::up_to(FrameBound::Rows(0)),
        );
    });
    assert_eq!(rows, ["e 12 12", "b 3 15", "c 3 18"]);
}

#[test]
fn a_window_leaves_the_rows_where_they_are_and_sees_its_peers() {
    let rows = planned(|question, sum, _| {
        sort(question, &[]);
        let order = [Criterion::new(sum, true)];
        call(
            question,
            WindowFunction::Rank,
            &[],
            &order,
            WindowFrame::up_to(FrameBound::Peers),
        );
        call(
            question,
            WindowFunction::Sum,
            &[sum],
            &order,
            WindowFrame::up_to(FrameBound::Peers),
        );
    });
    assert_eq!(
        rows,
        ["a 2 4 20", "b 3 2 18", "c 3 2 18", "d - 5 20", "e 12 1 12"]
    );
}
