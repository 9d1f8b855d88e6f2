//! Splitting, shuffling and pruning change no report, at any split size. The tests in `tests/cluster` add Spark.

use anyhow::Result;
use fastrand::Rng;

use super::executor;
use super::wire::{self, ScanTask, WorkOrder};
use crate::engine::{
    self, Files, FinishedGroups, Job, PlannedQuery, ReadOptions, ScanPlan, Scanned,
};
use crate::input::Place;
use crate::jobs::group::Group;
use crate::jobs::logs::{self, Logs};
use crate::jobs::ventes::Ventes;
use crate::question::{self, Request};
use crate::report::{Format, Report};

/// What the driver has executors do, with a task for each split.
fn shuffled(
    job: &dyn Job,
    plan: &ScanPlan,
    reducers: usize,
) -> Result<Scanned<Vec<FinishedGroups>>> {
    let task = |split| ScanTask {
        queries: vec![0],
        splits: split..split + 1,
    };
    let tasks = Vec::from_iter((0..plan.splits.len()).map(task));
    let queries = [planned(job, plan)];
    let order = WorkOrder::decode(&WorkOrder::encode(&queries, &tasks)?)?;
    let mut frames = Vec::new();
    let mut inboxes = vec![Vec::new(); reducers];
    let mut result = Vec::new();
    for task in 0..tasks.len() {
        executor::scan(&order, task, reducers, &mut frames)?;
    }
    let mut rest = frames.as_slice();
    while let [reducer, len, ..] = rest.as_chunks().0 {
        let [reducer, len] = [reducer, len].map(|number| u32::from_le_bytes(*number) as usize);
        inboxes[reducer].extend(rest.split_off(..8 + len).unwrap());
    }
    for inbox in inboxes {
        executor::merge(&order, &mut inbox.as_slice(), &mut result)?;
    }
    Ok(wire::gather(&queries, &mut result.as_slice(), &drop)?.remove(0))
}

fn planned<'a>(job: &'a dyn Job, plan: &'a ScanPlan) -> PlannedQuery<'a> {
    PlannedQuery {
        query: job.query(),
        joins: &[],
        plan,
    }
}

/// The report and the rejected lines, from this machine or from splits of about `size` bytes.
fn outcome<J: Job>(
    job: impl Fn(&mut Files) -> Result<J>,
    place: Place,
    size: Option<u64>,
    memory: Option<u64>,
) -> Result<String> {
    let mut files = Files::new(
        vec![place],
        ReadOptions {
            keep_rejects: true,
            memory,
            ..ReadOptions::default()
        },
    );
    let job = job(&mut files)?;
    let mut plan = ScanPlan::new(&job, files)?;
    plan.divide(size.unwrap_or(u64::MAX))?;
    let scanned = engine::run(&job, &mut plan, |plan| match size {
        Some(size) => shuffled(&job, plan, 1 + size as usize % 4),
        None => {
            let splits = 0..plan.splits.len();
            let scanned =
                engine::scan(&[planned(&job, plan)], splits, &Default::default())?.remove(0);
            let groups = engine::finish(&scanned.outcome, job.query(), true)?;
            Ok(Scanned::new(groups, scanned.summaries))
        }
    })?;
    let (mut kept, mut scan_report) = scanned;
    if let Some(sessions) = &job.query().sessions {
        engine::answer_sessions(
            (job.query(), sessions),
            &[],
            None,
            &mut kept,
            &mut scan_report,
        )?;
    }
    let report = job.report(engine::answers(job.query(), kept, None)?, &scan_report)?;
    let mut out = Vec::new();
    Format::Json.write(
        &mut Report {
            input: scan_report.totals,
            ..report
        },
        None,
        &mut out,
    )?;
    scan_report.write_rejects(&mut out)?;
    Ok(String::from_utf8(out)?)
}

#[track_caller]
fn splits_change_nothing<J: Job>(job: impl Fn(&mut Files) -> Result<J>, text: &str) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let outcome =
        |size, memory| outcome(&job, Place::Local(file.path().into()), size, memory).unwrap();
    let local = outcome(None, None);
    for (parts, memory) in [(2, None), (3, Some(1)), (7, None), (16, None), (41, None)] {
        assert_eq!(
            outcome(Some(text.len() as u64 / parts), memory),
            local,
            "in {parts} parts"
        );
    }
}

fn top_three(by: &[&str]) -> Request {
    let by = by.iter().map(|&name| name.to_owned()).collect();
    Request {
        by,
        order: question::OrderFlags {
            top: Some(3),
            ..Default::default()
        },
        ..Request::default()
    }
}

fn group(request: &Request, files: &mut Files) -> Result<Group> {
    Group::new(request, Default::default(), files)
}

fn lines(count: usize, line: impl Fn(&mut Rng) -> String) -> String {
    let rng = &mut Rng::with_seed(1);
    (0..count)
        .map(|at| {
            if at % 97 == 96 {
                "a bad line\n".to_owned()
            } else {
                line(rng) + "\n"
            }
        })
        .collect()
}

#[test]
fn spellings_meet_their_rows() {
    let sales = lines(600, |rng| {
        let city = ["Fès", "FÈS", "fès"][rng.usize(..3)];
        let product = ["Thé", "thé", "TV"][rng.usize(..3)];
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
        splits_change_nothing(
            |files| Ventes::new(&top_three(by), Default::default(), files),
            &sales,
        );
    }
}

#[test]
fn quoted_line_ends_hold_even_in_a_field_longer_than_a_split() {
    let rows = lines(300, |rng| {
        format!(
            "k{},{},{}",
            rng.u8(..50),
            ["3\"", "\"a\nk1,\"\"b\"\",9\n\""][rng.usize(..2)],
            rng.u8(..)
        )
    });
    let job = |files: &mut Files| {
        group(
            &Request {
                aggregates: vec!["sum:n,distinct:note".to_owned()],
                ..top_three(&["k"])
            },
            files,
        )
    };
    splits_change_nothing(job, &format!("k,note,n\n{rows}"));
    splits_change_nothing(
        job,
        &format!(
            "k,note,n\n{rows}k0,\"{}\",1\n{rows}",
            "k2,a long note,100\n".repeat(9000)
        ),
    );
}

#[test]
fn w3c_fields_hold_and_pruned_addresses_still_count() {
    let requests = lines(2000, |rng| {
        format!(
            "2024-03-10 12:00:00 10.0.{}.{} 200 404",
            rng.u8(..3),
            rng.u8(..)
        )
    });
    let log = format!(
        "#Fields: date time c-ip sc-status sc-bytes\n{requests}#Fields: date time c-ip sc-bytes sc-status\n{requests}"
    );
    splits_change_nothing(
        |files| {
            Logs::new(
                &top_three(&[]),
                logs::LogOptions {
                    full: true,
                    ..Default::default()
                },
                files,
            )
        },
        &log,
    );
}

#[test]
fn ranks_deviations_shares_and_changes_survive_the_shuffle() {
    let rows = lines(3000, |rng| {
        format!(
            "k{},202{}-01-01,{}.{}",
            rng.u8(..20),
            rng.u8(..5),
            rng.u16(..),
            rng.u8(..)
        )
    });
    let aggregates = vec!["median:n,p99.9:n,stddev:n,distinct:n".to_owned()];
    let asked = Request {
        aggregates,
        share: true,
        having: vec!["count>25".to_owned()],
        ..top_three(&["k", "year:date"])
    };
    let per_year = question::OrderFlags {
        per: Some("year:date".to_owned()),
        ..asked.order.clone()
    };
    for request in [
        Request {
            order: per_year,
            ..asked.clone()
        },
        Request {
            change: true,
            ..asked.clone()
        },
        Request {
            by: Vec::new(),
            ..asked
        },
    ] {
        splits_change_nothing(|files| group(&request, files), &format!("k,date,n\n{rows}"));
    }
}
