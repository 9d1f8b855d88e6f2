//! `--by`, `--where`, time windows, zones and percentiles.

use serde_json::json;

use crate::support::{replay, run};

/// The first `columns` of each row, for the sample log.
#[track_caller]
fn rows(flags: &str, columns: usize) -> String {
    let outcome = run(&format!("logs data/access.log --format csv {flags}"));
    let start = |row: &&str| row.split(',').take(columns).collect::<Vec<_>>().join(",");
    outcome
        .rows()
        .iter()
        .map(start)
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn derived_fields_group_requests() {
    assert_eq!(rows("--by class", 3), "2xx,3,0 4xx,2,2 3xx,1,0 5xx,1,1");
    assert_eq!(rows("--by path --top 2", 2), "/api/data,2 /index.html,2");
    assert_eq!(
        rows("--by resource --strip-query --top 1", 2),
        "/api/data,2"
    );
    assert_eq!(
        rows("--by referrer_host", 2),
        ",3 shop.example.org,3 www.example.com,1"
    );
    assert_eq!(
        rows("--by browser,os", 3),
        "Chrome,Windows,2 Firefox,Linux,2 ,,1 Safari,iOS,1 curl,,1"
    );
    assert_eq!(rows("--by bot", 2), ",5 Googlebot,1 curl,1");
    assert_eq!(
        rows("--by year,month,day,hour", 5),
        "2025,2025-10,2025-10-10,2025-10-10T09,7"
    );
}

#[test]
fn filters_take_ranges_patterns_and_numbers() {
    for (condition, statuses) in [
        ("ip=192.168.0.0/16", "200 302"),
        ("ip!=0.0.0.0/0", ""),
        ("status>=404", "404 500"),
        ("class=5xx", "500"),
        ("bytes<128", "404"),
        ("path~\\.(png|pdf)$", "404"),
        ("agent!~Mozilla", "500"),
        ("bot=true", "404 500"),
        ("user=john --where method=POST", "302"),
        ("minute<=2025-10-10T09:17", "200 302"),
    ] {
        assert_eq!(
            rows(&format!("--by status --sort status --where {condition}"), 1),
            statuses,
            "{condition}"
        );
    }
}

#[test]
fn windows_include_both_ends() {
    let requests = |flags: &str| {
        run(&format!("logs data/access.log --json {flags}")).json()["requests"].clone()
    };
    assert_eq!(requests("--since 2025-10-10 --until 2025-10-10"), 7);
    assert_eq!(
        requests("--since 2025-10-10T09:17:12 --until 2025-10-10T09:30:05"),
        4
    );
    assert_eq!(requests("--since 2025-10-10T11:30 --tz Europe/Paris"), 3);
    assert_eq!(requests("--year 2024"), 0);
}

#[test]
fn a_zone_follows_its_change_of_clocks() {
    let log = ["31/Mar/2024:00:30:00", "31/Mar/2024:01:30:00"]
        .map(|time| format!("::1 - - [{time} +0000] \"GET /\" 200 1\n"))
        .concat();
    assert_eq!(
        replay(&log, "logs --by hour --tz Europe/Paris --format csv").rows(),
        ["2024-03-31T01,1,0,1", "2024-03-31T03,1,0,1"]
    );
    assert_eq!(
        replay(&log, "logs --json --tz -05:00").json()["first"],
        "2024-03-30T19:30:00-05:00"
    );
}

fn timed(path: &str, millis: u32) -> String {
    format!(
        "::1 - - [10/Mar/2024:12:00:00 +0000] \"GET {path} HTTP/1.1\" 200 1 \"-\" \"-\" {}.{:03}\n",
        millis / 1000,
        millis % 1000
    )
}

#[test]
fn percentiles_are_by_nearest_rank_for_each_route() {
    let items: String = (1..=200)
        .map(|n| timed(&format!("/items/{n}"), n))
        .collect();
    let carts = timed("/carts/123e4567-e89b-12d3-a456-426614174000", 12_345)
        + &timed("/carts/0123456789abcdef", 7);
    let log = items + &carts + &timed("/v2", 1);
    assert_eq!(
        replay(&log, "logs --by route --format csv").quietly(),
        "route,count,errors,bytes,p50,p95,p99,max\n\
         /items/:id,200,0,200,0.1,0.19,0.198,0.2\n\
         /carts/:id,2,0,2,0.007,12.345,12.345,12.345\n\
         /v2,1,0,1,0.001,0.001,0.001,0.001\n"
    );
    let slowest = json!([{"route": "/carts/:id", "count": 2, "p50": 0.007, "p95": 12.345, "p99": 12.345, "max": 12.345}]);
    assert_eq!(
        replay(&log, "logs --full --json --top 1").json()["slowest_routes"],
        slowest
    );
    assert_eq!(
        replay(&log, "logs --json --where duration>0.195").json()["requests"],
        6
    );
}

#[test]
fn the_full_report_has_every_panel() {
    let report = run("logs data/access.log --full --json --top 1").json();
    assert_eq!(
        report["top_missing"],
        json!([{"resource": "/docs/report.pdf", "count": 1}])
    );
    assert_eq!(
        report["top_failing"],
        json!([{"resource": "/api/data?id=123", "count": 1}])
    );
    assert_eq!(
        report["top_bandwidth"],
        json!([{"resource": "/api/data?id=456", "count": 1, "bytes": 4112}])
    );
    assert_eq!(
        report["methods"][1],
        json!({"method": "POST", "count": 1, "errors": 0, "bytes": 512})
    );
    assert_eq!(
        report["referrers"],
        json!([{"referrer_host": "shop.example.org", "count": 3}])
    );
    assert_eq!(
        report["browsers"],
        json!([{"browser": "Chrome", "count": 2}])
    );
    assert_eq!(report["systems"], json!([{"os": "Linux", "count": 2}]));
    assert_eq!(report["bots"], json!([{"bot": "Googlebot", "count": 1}]));
    assert_eq!(report["vhosts"], json!([]));
    assert_eq!(report["over_time"].as_array().unwrap().len(), 26);
    assert_eq!(
        report["over_time"][4],
        json!({"time": "2025-10-10T09:19", "count": 1, "errors": 1, "bytes": 64, "unique_ips": 1, "server_errors": 0, "p95": null})
    );
}
