//! The known answers of real public files, which are not a part of the project.
//! Run with `RDDTOOL_DATA=FOLDER cargo test --test answers`; see docs/testing.md.

use std::process::Command;

use serde_json::{Value, json};

fn report(arguments: &str) -> Value {
    let folder = std::env::var_os("RDDTOOL_DATA")
        .expect("RDDTOOL_DATA must name the folder of public files");
    let mut command = Command::new(env!("CARGO_BIN_EXE_rddtool"));
    let output = command
        .args(arguments.split(' '))
        .arg("--json")
        .current_dir(folder)
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The values at some JSON pointers.
fn at(report: &Value, pointers: &str) -> Value {
    pointers
        .split(' ')
        .map(|pointer| {
            report
                .pointer(&format!("/{pointer}"))
                .expect(pointer)
                .clone()
        })
        .collect()
}

/// Some members of each row, as words.
fn listed(rows: &Value, members: &str) -> String {
    let words = |row: &Value| {
        at(row, members)
            .as_array()
            .unwrap()
            .iter()
            .map(Value::to_string)
            .collect::<Vec<_>>()
            .join(" ")
    };
    rows.as_array()
        .unwrap()
        .iter()
        .map(words)
        .collect::<Vec<_>>()
        .join(", ")
        .replace('"', "")
}

#[test]
fn ten_thousand_requests() {
    let log = report("logs logs/apache-combined-10k.log.gz");
    assert_eq!(
        at(
            &log,
            "requests input/skipped errors bytes unique_ips first last"
        ),
        json!([
            10_000,
            0,
            220,
            2_747_282_740u64,
            1753,
            "2015-05-17T10:05:00Z",
            "2015-05-20T21:05:59Z"
        ])
    );
    assert_eq!(
        listed(&log["top_ips"], "ip count"),
        "10.0.0.5 482, 10.0.0.9 364, 10.0.4.163 357, 10.0.0.98 273, 10.0.0.6 113"
    );
    assert!(
        listed(&log["top_resources"], "resource count")
            .starts_with("/favicon.ico 807, /style2.css 546, /reset.css 538,")
    );
    assert_eq!(
        listed(&log["statuses"], "status count"),
        "200 9126, 206 45, 301 164, 304 445, 403 2, 404 213, 416 2, 500 3"
    );
    assert_eq!(
        listed(
            &report("logs logs/apache-combined-10k.log.gz --by day")["rows"],
            "count"
        ),
        "1632, 2893, 2896, 2579"
    );
}

#[test]
fn logs_of_other_shapes() {
    for (file, pointers, answer) in [
        (
            "apache-odd-lines.log",
            "requests errors bytes",
            json!([4, 4, 1320]),
        ),
        (
            "nginx-odd-lines.log",
            "requests errors top_ips/0/ip top_ips/0/count",
            json!([7, 3, "10.0.0.2", 2]),
        ),
        (
            "iis-w3c.log",
            "requests errors input/skipped",
            json!([3, 0, 0]),
        ),
        (
            "caddy.jsonl",
            "requests errors bytes",
            json!([4, 0, 252_148]),
        ),
        (
            "nginx.jsonl",
            "requests errors bytes unique_ips latency/count latency/p50",
            json!([14, 3, 377, null, 11, 0.123]),
        ),
        (
            "nginx-with-timing.log",
            "requests latency/count latency/max",
            json!([14, 12, 60]),
        ),
    ] {
        assert_eq!(
            at(&report(&format!("logs logs/{file} --full")), pointers),
            answer,
            "{file}"
        );
    }
}

#[test]
fn the_weather_of_1872() {
    let year = report("meteo ghcn/1872.csv.gz");
    assert_eq!(
        at(
            &year,
            "input/lines flagged tmin/count tmin/mean tmin/min tmax/count tmax/mean tmax/max"
        ),
        json!([134_036, 165, 19_696, 4.36, -41.7, 19_425, 14.58, 46.7])
    );
    assert_eq!(
        listed(&year["hottest"], "station celsius"),
        "ASN00048013 46.7, ASN00074128 45.6, ASN00072151 41.1, USC00343300 40.6, USW00093852 40"
    );
    assert_eq!(
        listed(&year["coldest"], "station celsius"),
        "CA005023243 -41.7, CA006106362 -38.9, USC00474375 -38.3, USC00053010 -37.2, CA006100969 -35.6"
    );
}

#[test]
fn a_station_with_a_flagged_record() {
    assert_eq!(report("meteo ghcn/USR0000CQUI.csv.gz")["tmax"]["max"], 45);
    assert_eq!(
        report("meteo ghcn/USR0000CQUI.csv.gz --keep-flagged")["tmax"]["max"],
        430.6
    );
}

#[test]
fn the_station_list() {
    let milan = "--by station --where station=ITE00100554 --strict";
    let named = report(&format!(
        "meteo ghcn/1872.csv.gz --stations ghcn/ghcnd-stations-excerpt.txt {milan}"
    ));
    assert_eq!(listed(&named["rows"], "name"), "MILAN");
}

#[test]
fn the_accidents_of_2013() {
    let ranked = |flags: &str| {
        report(&format!(
            "accidents baac/caracteristiques_2013.csv.gz --communes baac/laposte_hexasmal_2018.csv.gz {flags}"
        ))
    };
    let all = ranked("--top 0");
    assert_eq!(
        (
            at(&all, "accidents unmatched"),
            all["rows"].as_array().unwrap().len()
        ),
        (json!([58_397, 300]), 10_268)
    );
    assert!(listed(&all["rows"], "insee count").starts_with(
        "13055 2310, 06088 742, 75116 654, 75117 518, 75112 516, 33063 474, 34172 474,"
    ));
    let named = listed(&all["rows"], "insee commune count");
    for row in [
        "13055 MARSEILLE 2310,",
        "06088 NICE 742,",
        "2A004 AJACCIO 68,",
        "97416 ST PIERRE 206,",
    ] {
        assert!(named.contains(row), "{row}");
    }
    assert_eq!(
        listed(&ranked("--by city --top 3")["rows"], "commune count"),
        "PARIS 6670, MARSEILLE 2483, LYON 782"
    );
    let raw = report("group baac/caracteristiques_2013.csv.gz --by dep --top 3");
    assert_eq!(
        listed(&raw["rows"], "dep count"),
        "750 6670, 130 3888, 920 2622"
    );
}

#[test]
fn the_later_layouts_of_accidents() {
    assert_eq!(
        listed(
            &report("accidents baac/*-excerpt.csv --by year --sort year")["rows"],
            "year count"
        ),
        "2018 8, 2019 6, 2022 9"
    );
    assert_eq!(
        listed(
            &report("accidents baac/*-excerpt.csv --top 3")["rows"],
            "insee count"
        ),
        "06088 2, 75116 2, 97611 2"
    );
}
