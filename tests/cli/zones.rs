//! Times that are written with no zone, or with no year.

use crate::support::{Folder, replay};

const PARIS: &str = "--source-tz Europe/Paris --format csv";

#[test]
fn a_time_with_no_zone_is_in_the_one_that_is_named() {
    for (content, question) in [
        (
            "at\n2024-07-01 14:00:00\n2024-07-01T12:00:00Z\n",
            "group --by hour:at",
        ),
        (
            "192.0.2.1 - - [01/Jul/2024 14:00:00] \"GET /a HTTP/1.1\" 200 -\n",
            "logs --by hour",
        ),
        (
            r#"{"time":"2024-07-01 14:00:00","path":"/a","status":200}"#,
            "logs --by hour",
        ),
        (
            "time,path,status\n2024-07-01 14:00:00,/a,200\n",
            "logs --by hour",
        ),
        (
            "2024-07-01 14:00:00 /a 200\n",
            "logs --log-format '%{%F %T}t %U %>s' --by hour",
        ),
    ] {
        for (zone, hour) in [
            ("", "2024-07-01T12,"),
            ("--tz Asia/Tokyo", "2024-07-01T21,"),
        ] {
            let outcome = replay(content, &format!("{question} {PARIS} {zone}"));
            let rows = Vec::from_iter(outcome.quietly().lines().skip(1));
            assert!(
                rows.len() == 1 && rows[0].starts_with(hour),
                "{content}{outcome:?}"
            );
        }
        let unnamed = replay(content, &format!("{question} --tz Asia/Tokyo")).stderr;
        assert!(
            unnamed.contains("name their zone with --source-tz"),
            "{content}{unnamed}"
        );
        assert_eq!(replay(content, question).stderr, "");
    }
}

#[cfg(feature = "parquet")]
#[test]
fn so_is_one_that_parquet_stores() {
    let folder = Folder::new().with("a.csv", "at\n2024-07-01 00:30:00\n");
    folder.run("group a.csv --rows -o a.parquet").quietly();
    let outcome = folder.run(&format!(
        "group a.parquet --by day:at --until 2024-06-30 {PARIS}"
    ));
    assert_eq!(outcome.quietly().lines().nth(1), Some("2024-06-30,1"));
}

#[test]
fn a_change_of_the_clocks_is_told_and_so_is_a_zone_that_nothing_takes() {
    let outcome = replay(
        "at\n2024-10-27 01:30\n2024-10-27 02:30\n2024-10-27 03:30\n",
        &format!("group --rows {PARIS}"),
    );
    assert_eq!(
        outcome.rows(),
        [
            "2024-10-26T23:30:00Z",
            "2024-10-27T00:30:00Z",
            "2024-10-27T02:30:00Z"
        ]
    );
    assert!(
        outcome
            .stderr
            .contains("input:3: --source-tz: a change of the clocks"),
        "{outcome:?}"
    );
    let zoned = replay(
        "at\n2024-07-01T12:00:00Z\n",
        &format!("group --by hour:at {PARIS}"),
    );
    assert!(
        zoned.stderr.contains("--source-tz has no effect"),
        "{zoned:?}"
    );
}

#[test]
fn the_times_of_programs_are_times() {
    let ask = |stamp: &str| {
        replay(
            format!("{stamp} | up\n"),
            r"group --pattern '^(?<time>.*) \|' --by minute:time --tz UTC --source-tz UTC --format csv",
        )
    };
    for stamp in [
        "Sun Mar 10 12:05:00 2024",
        "Sun Mar 10 12:05:00.123456 2024",
        "10/Mar/2024:13:05:00 +0100",
    ] {
        assert_eq!(ask(stamp).rows(), ["2024-03-10T12:05,1"], "{stamp}");
    }
    let syslog = ask("Jan  1 12:05:00");
    let (year, rest) = syslog.rows()[0].split_at(4);
    assert_eq!(rest, "-01-01T12:05,1");
    assert!(
        syslog.stderr.contains(&format!(
            "input:1: this time has no year; it is taken for {year}"
        )),
        "{syslog:?}"
    );
}
