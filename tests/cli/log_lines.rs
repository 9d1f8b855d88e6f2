//! Odd lines of the common and combined formats.

use serde_json::{Value, json};

use crate::support::replay;

const P: &str = "192.0.2.1 - - [10/Mar/2024:12:00:00 +0000]";

/// The `fields` of the one request in `line`, where `P` stands for the usual start.
#[track_caller]
fn request(line: &str, fields: &str) -> Value {
    let line = line.replacen("P \"", &format!("{P} \""), 1) + "\n";
    assert_eq!(replay(&line, "logs --json").json()["requests"], 1);
    let report: Value =
        serde_json::from_str(replay(&line, &format!("logs --json --by {fields}")).quietly())
            .unwrap();
    fields
        .split(',')
        .map(|field| report["rows"][0][field].clone())
        .collect()
}

#[test]
fn the_protocol_may_be_missing() {
    assert_eq!(
        request(r#"P "GET /health" 200 7"#, "method,resource,protocol,bytes"),
        json!(["GET", "/health", null, 7])
    );
}

#[test]
fn probes_are_errors_with_no_resource() {
    for line in [
        r#"P "-" 408 -"#,
        r#"P "" 400 0"#,
        r#"P "\x16\x03\x01" 400 157"#,
    ] {
        assert_eq!(request(line, "resource,class"), json!([null, "4xx"]));
        let report = replay(line.replacen('P', P, 1), "logs --json").json();
        assert_eq!(
            (&report["errors"], &report["top_resources"]),
            (&json!(1), &json!([]))
        );
    }
}

#[test]
fn a_resource_may_hold_spaces() {
    assert_eq!(
        request(r#"P "GET /my file.pdf HTTP/1.1" 200 9"#, "resource"),
        json!(["/my file.pdf"])
    );
}

#[test]
fn escaped_quotes_stay_in_their_fields() {
    let line = r#"P "GET /a\"b HTTP/1.1" 200 9 "-" "Tab 10\" Pro""#;
    assert_eq!(
        request(line, "resource,referrer,agent"),
        json!([r#"/a\"b"#, null, r#"Tab 10\" Pro"#])
    );
}

#[test]
fn sizes_are_64_bit() {
    assert_eq!(
        request(r#"P "GET /a.iso HTTP/1.1" 200 5000000000"#, "bytes"),
        json!([5_000_000_000u64])
    );
}

#[test]
fn a_cut_line_counts_if_it_has_its_status() {
    assert_eq!(
        request(r#"P "GET / HTTP/1.1" 200 9 "-" "Mozil"#, "status,agent"),
        json!([200, "Mozil"])
    );
    let outcome = replay(
        format!("{P} \"GET / HTTP/1.1\" 200 9\n{P} \"GET / HT\n{P} \"GET / HTTP/1.1\" 20\n"),
        "logs --json",
    );
    assert_eq!(
        outcome.json()["input"],
        json!({"files": 1, "lines": 3, "records": 1, "skipped": 2, "left_out": 0})
    );
    assert!(
        outcome
            .stderr
            .starts_with("input:2: no three-digit status after the request; is the line cut?\n")
    );
}

#[test]
fn trailing_fields_do_no_harm() {
    let line = r#"P "GET / HTTP/1.1" 200 9 "-" "curl" "198.51.100.7" 0.057"#;
    assert_eq!(
        request(line, "ip,agent,duration"),
        json!(["192.0.2.1", "curl", 0.057])
    );
}

#[test]
fn any_client_and_user_will_do() {
    let read = |head: &str| {
        request(
            &format!("{head} [10/Mar/2024:12:00:00 +0000] \"GET / HTTP/1.1\" 200 9"),
            "ip,user",
        )
    };
    assert_eq!(
        read("host.example.net - -"),
        json!(["host.example.net", null])
    );
    assert_eq!(
        read("2001:db8::1%eth0 - -"),
        json!(["2001:db8::1%eth0", null])
    );
    assert_eq!(read("192.0.2.9, 10.0.0.1 - -"), json!(["192.0.2.9", null]));
    assert_eq!(
        read("192.0.2.9 - jean dupont"),
        json!(["192.0.2.9", "jean dupont"])
    );
}

#[test]
fn a_virtual_host_may_come_first() {
    assert_eq!(
        request(
            r#"www.example.org:443 P "GET / HTTP/1.1" 200 9"#,
            "vhost,ip"
        ),
        json!(["www.example.org", "192.0.2.1"])
    );
}

#[test]
fn prefixes_are_dropped_and_messages_are_bad_lines() {
    for prefix in [
        "web-1  | ",
        "\x1b[36mweb-1  | \x1b[0m",
        "Mar 10 12:00:00 web01 nginx[812]: ",
        "<190>1 2024-03-10T12:00:00Z web01 nginx: ",
    ] {
        assert_eq!(
            request(&format!("{prefix}P \"GET / HTTP/1.1\" 200 9"), "vhost,ip"),
            json!([null, "192.0.2.1"])
        );
        let log = format!(
            "{prefix}2024/03/10 11:59:59 [notice] 1#1: start worker processes\n{prefix}{P} \"GET /\" 200 9\n"
        );
        assert_eq!(
            replay(log, "logs --json").json()["input"],
            json!({"files": 1, "lines": 2, "records": 1, "skipped": 1, "left_out": 0})
        );
    }
}

#[test]
fn times_may_be_out_of_order_and_in_any_zone() {
    let stamps = [
        "10/Mar/2024:12:00:00 +0000",
        "10/Mar/2024:12:30:00 +0100",
        "10/Mar/2024:08:00:00 -0530",
    ];
    let report = replay(
        stamps
            .map(|stamp| format!("::1 - - [{stamp}] \"GET /\" 200 1\n"))
            .concat(),
        "logs --json",
    )
    .json();
    assert_eq!(
        (&report["first"], &report["last"]),
        (
            &json!("2024-03-10T11:30:00Z"),
            &json!("2024-03-10T13:30:00Z")
        )
    );
}
