//! Each case is a question, and what the binder makes of it: a plan, a filter or a message.

use super::explain::{explain, explain_filter};
use super::testing::query;
use crate::value::cell::Type;

#[track_caller]
fn assert_plan(flags: &str, steps: &[&str]) {
    assert_eq!(explain(&query(flags).unwrap()), steps);
}

#[track_caller]
fn assert_filter(flags: &str, conditions: &[&str]) {
    assert_eq!(explain_filter(&query(flags).unwrap()), conditions);
}

#[track_caller]
fn assert_refused(flags: &str, cause: &str) {
    let message = query(flags).err().expect("it is refused");
    assert!(message.contains(cause), "{message}");
}

#[test]
fn groups_are_sorted_by_their_keys() {
    assert_plan(
        "--by region,city",
        &["group by (region, city)", "sort by region, city"],
    );
}

#[test]
fn a_top_is_chosen_after_the_conditions_and_before_the_order() {
    assert_plan(
        "--by city --agg sum:price --having count>2 --top 3",
        &[
            "group by (city)",
            "filter count in bounds",
            "top 3 by sum_price desc, city",
            "sort by sum_price desc, city",
        ],
    );
    assert_plan(
        "--by region,city --agg sum:price --top 1 --per region --sort city --limit 5",
        &[
            "group by (region, city)",
            "top 1 within region by sum_price desc, region, city",
            "sort by city, region",
            "limit 5",
        ],
    );
}

#[test]
fn flags_on_a_series_become_windows() {
    assert_plan(
        "--by city,month:day --agg sum:price --cumulative",
        &[
            "group by (city, month_day)",
            "sort by city, month_day",
            "window sum(sum_price)",
        ],
    );
    assert_plan(
        "--by month:day --agg sum:price --fill --change",
        &[
            "group by (month_day)",
            "fill month_day",
            "sort by month_day",
            "window last_value(month_day), last_value(sum_price) by month_day",
            "sort by month_day",
        ],
    );
}

#[test]
fn calls_over_one_window_share_an_operator() {
    assert_plan(
        "--by city --derive a=rank() over (order by count desc) --derive b=lag(count) over (order by count desc)",
        &[
            "group by (city)",
            "sort by city",
            "window rank(), lag(count) by count desc",
            "sort by city",
        ],
    );
}

#[test]
fn totals_and_shares_are_questions_with_fewer_keys() {
    assert_plan(
        "--by region,city --rollup",
        &[
            "group by (region, city)",
            "union with 2 coarser",
            "sort by total over region, region, total over city, city",
        ],
    );
    let keys = |flags| {
        Vec::from_iter(
            query(flags)
                .unwrap()
                .questions
                .iter()
                .map(|question| question.keys.len()),
        )
    };
    let mut of_share = keys("--by region,city --agg mean:price --share --per region");
    of_share.sort_unstable();
    assert_eq!(of_share, [1, 2]);
}

#[test]
fn a_pivot_comes_last() {
    assert_plan(
        "--by city,year:day --agg sum:price --pivot year_day",
        &[
            "group by (city, year_day)",
            "sort by city, year_day",
            "pivot sum_price on year_day",
        ],
    );
}

#[test]
fn a_condition_on_records_waits_for_their_windows_and_else_joins_the_filter() {
    assert_plan(
        "--rows --having row_number() over (partition by city order by price desc) <= 2",
        &[
            "records",
            "window row_number() within city by price desc",
            "filter row_number() in bounds",
        ],
    );
    assert_plan("--rows --having price>2 --limit 3", &["records", "limit 3"]);
    assert_filter("--rows --having price>2 --limit 3", &["price in bounds"]);
}

#[test]
fn a_filter_is_cut_at_its_ands() {
    assert_filter(
        "--where city=Lyon and (price>2 or units<1)",
        &["city matches", "(price in bounds or units in bounds)"],
    );
    assert_filter(
        "--where day>=2024-03 and price*units>9",
        &["month(day) in bounds", "(price*units) in bounds"],
    );
}

#[test]
fn a_measure_is_kept_once_however_it_is_written() {
    let accumulators = |flags| {
        let query = query(flags).unwrap();
        query.questions[query.rows.unwrap()].accumulators.len()
    };
    let alone = accumulators("--by city --agg sum(price*units)");
    assert_eq!(
        accumulators("--by city --agg sum(price*units) --having sum( price * units ) > 1"),
        alone
    );
    assert!(accumulators("--by city --agg sum(price*units) --having sum(price) > 1") > alone);
}

#[test]
fn a_column_is_read_only_as_the_types_that_its_uses_need() {
    let query = query("--by price --agg sum:units").unwrap();
    let read = Vec::from_iter(
        query
            .program
            .inputs()
            .map(|(_, input, of)| (input.name.as_str(), of)),
    );
    assert_eq!(read, [("price", Type::Cell), ("units", Type::Number)]);
}

#[test]
fn a_mistake_is_refused_with_what_would_work() {
    assert_refused("--by citty", "did you mean \"city\"");
    assert_refused("--by city --having price>1", "use one of: city, count");
    assert_refused("--let x=round()", "write round(x, decimals)");
    assert_refused(
        "--let x=regexp_extract(city, region)",
        "in 'quotes', in regexp_extract(text, pattern)",
    );
    assert_refused("--let x=upper(city)+1", "is not a number");
    assert_refused("--by hour:day", "has no time of day");
}
