//! Splitting, shuffling and pruning change no report, at any split size. The tests in `tests/cluster` add Spark.

use std::sync::Arc;

use anyhow::Result;
use fastrand::Rng;

use super::{executor, wire};
use crate::engine::{self, Job, Options, Plan, Scanned};
use crate::input::Place;
use crate::jobs::group::{self, Group, Question};
use crate::jobs::logs::{self, Logs};
use crate::jobs::ventes::Ventes;
use crate::question::Query;
use crate::question::ranking::Order;
use crate::report::Format;

/// What the driver has executors do, with a task for each split.
fn shuffled<J: Job>(job: &J, plan: &Plan<J::Dialect>, reducers: usize) -> Result<Scanned<J::State>> {
    let tasks: Vec<_> = (0..plan.splits.len()).map(|split| split..split + 1).collect();
    let order = wire::encode_order(job, plan, &tasks)?;
    let received = || wire::decode_order::<J>(wire::open_order(&order)?.1);
    let (mut frames, mut inboxes, mut result) = (Vec::new(), vec![Vec::new(); reducers], Vec::new());
    for task in 0..tasks.len() {
        executor::scan(received()?, task, reducers, &mut frames)?;
    }
    let mut rest = frames.as_slice();
    while let [reducer, len, ..] = rest.as_chunks().0 {
        let [reducer, len] = [reducer, len].map(|number| u32::from_le_bytes(*number) as usize);
        inboxes[reducer].extend(rest.split_off(..8 + len).unwrap());
    }
    for inbox in inboxes {
        executor::merge(&received()?.job, &mut inbox.as_slice(), &mut result)?;
    }
    wire::gather(job, plan.splits.len(), &result)
}

/// The report and the rejected lines, from this machine or from splits of about `size` bytes.
fn outcome<J: Job>(mut job: J, place: Place, size: Option<u64>) -> Result<String> {
    let mut plan = Plan::new(&job, vec![place], &Options { keep_rejects: true, ..Options::default() })?;
    job.bind(plan.first_dialect())?;
    plan.divide(size.unwrap_or(u64::MAX))?;
    let (state, mut account) = engine::run(&job, &mut plan, |plan| match size {
        Some(size) => shuffled(&job, plan, 1 + size as usize % 4),
        None => {
            let mut scanned = engine::scan(&job, plan, 0..1, &Arc::default())?;
            job.settle(&mut scanned.state);
            Ok(scanned)
        }
    })?;
    let (mut report, mut out) = (job.report(state)?, Vec::new());
    report.input = account.totals;
    report.write(Format::Json, None, &mut out)?;
    account.write_rejects(&mut out)?;
    Ok(String::from_utf8(out)?)
}

#[track_caller]
fn splits_change_nothing<J: Job>(job: impl Fn() -> J, text: &str) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let outcome = |size| outcome(job(), Place::Local(file.path().into()), size).unwrap();
    let local = outcome(None);
    for parts in [2, 3, 7, 16, 41] {
        assert_eq!(outcome(Some(text.len() as u64 / parts)), local, "in {parts} parts");
    }
}

fn top_three(by: &[&str]) -> Query {
    let by = by.iter().map(|&name| name.to_owned()).collect();
    Query { by, conditions: Vec::new(), window: Default::default(), order: Order::top(3) }
}

fn lines(count: usize, line: impl Fn(&mut Rng) -> String) -> String {
    let rng = &mut Rng::with_seed(1);
    (0..count).map(|at| if at % 97 == 96 { "a bad line\n".to_owned() } else { line(rng) + "\n" }).collect()
}

#[test]
fn spellings_meet_their_rows() {
    let sales = lines(600, |rng| {
        let (city, product) = (["Fès", "FÈS", "fès"][rng.usize(..3)], ["Thé", "thé", "TV"][rng.usize(..3)]);
        format!(
            "0{}/1{}/202{} {city}{} {product} {}",
            rng.u8(1..9),
            rng.u8(..5),
            rng.u8(..3),
            rng.u8(..20),
            rng.u8(..)
        )
    });
    for by in [&["city"][..], &["city", "month"], &["product", "city"]] {
        splits_change_nothing(|| Ventes::new(&top_three(by), Default::default()).unwrap(), &sales);
    }
}

#[test]
fn quoted_line_ends_hold_even_in_a_field_longer_than_a_split() {
    let rows = lines(300, |rng| {
        format!("k{},{},{}", rng.u8(..50), ["3\"", "\"a\nk1,\"\"b\"\",9\n\""][rng.usize(..2)], rng.u8(..))
    });
    let job = || {
        let aggregates = ["sum:n", "distinct:note"].map(|aggregate| aggregate.parse().unwrap()).into();
        let question =
            Question::new(&top_three(&["k"]), &group::Options { aggregates, ..Default::default() });
        Group::new(question.unwrap(), None, Order::top(3))
    };
    splits_change_nothing(job, &format!("k,note,n\n{rows}"));
    splits_change_nothing(
        job,
        &format!("k,note,n\n{rows}k0,\"{}\",1\n{rows}", "k2,a long note,100\n".repeat(9000)),
    );
}

#[test]
fn w3c_fields_hold_and_pruned_addresses_still_count() {
    let requests =
        lines(2000, |rng| format!("2024-03-10 12:00:00 10.0.{}.{} 200 404", rng.u8(..3), rng.u8(..)));
    let log = format!(
        "#Fields: date time c-ip sc-status sc-bytes\n{requests}#Fields: date time c-ip sc-bytes sc-status\n{requests}"
    );
    splits_change_nothing(
        || Logs::new(&top_three(&[]), logs::Options { full: true, ..Default::default() }).unwrap(),
        &log,
    );
}
