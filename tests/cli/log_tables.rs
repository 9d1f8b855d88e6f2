//! Logs that are kept as tables, and tables that are kept in a container's log.

use serde_json::{Map, Value, json};

use crate::support::{Folder, replay};

const ALL: &str = "--select ip,user,method,resource,protocol,status,bytes,referrer,agent,vhost,time,duration --format csv";

/// Each column that a drawn log may have, with values that are usual and values that are odd.
const COLUMNS: [(&str, &[&str]); 15] = [
    (
        "client_ip",
        &[
            "192.0.2.1",
            "192.0.2.2:443",
            "[2001:db8::1]:80",
            "192.0.2.3, 10.0.0.1",
            "-",
            "",
        ],
    ),
    ("remote_addr", &["10.0.0.9", "-"]),
    ("x_forwarded_for", &["198.51.100.7, 10.0.0.1", "-"]),
    ("user", &["ann", "-", "x"]),
    ("method", &["GET", "POST", "-"]),
    (
        "request",
        &[
            "PUT /r?a=1 HTTP/1.1",
            "GET http://proxy.example/p HTTP/1.0",
            "-",
        ],
    ),
    (
        "path",
        &[
            "/a",
            "/",
            "/b?own=1",
            "https://far.example:8443/c",
            "cdn.example/d",
            "*",
        ],
    ),
    ("query", &["-", "", "k=v", "?q=1"]),
    ("protocol", &["HTTP/2", ""]),
    ("bytes", &["512", "0", "-", "", "123456789012"]),
    ("referer", &["https://example.net/", "-"]),
    ("user_agent", &["curl/8.5.0", "a \"b\", c", "-"]),
    ("host", &["example.org", "example.org:8080", "-"]),
    (
        "time",
        &[
            "2024-03-10T12:00:00Z",
            "2024-03-10T13:00:00.75+01:00",
            "2024-03-10 12:00:01",
            "",
        ],
    ),
    ("duration_ms", &["250", "0.5", "-1", "-", "1, 2"]),
];

#[test]
fn a_drawn_table_is_read_as_its_json_lines_are() {
    for seed in 0..25 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut columns = Vec::from_iter(
            COLUMNS
                .into_iter()
                .filter(|(name, _)| *name == "path" || rng.u8(..3) > 0),
        );
        columns.push(("status", &["200", "404", "503", "0", "-"]));
        let mut csv = Vec::from_iter(columns.iter().map(|(name, _)| *name)).join(",") + "\n";
        let mut lines = String::new();
        for row in 0..600 {
            // Whole batches of usual rows take another way than those that have an odd one.
            let cells = Vec::from_iter(columns.iter().map(|(_, values)| {
                values[if row < 300 {
                    0
                } else {
                    rng.usize(..values.len())
                }]
            }));
            csv += &(Vec::from_iter(
                cells
                    .iter()
                    .map(|cell| format!("\"{}\"", cell.replace('"', "\"\""))),
            )
            .join(",")
                + "\n");
            let members = columns
                .iter()
                .zip(cells)
                .map(|((name, _), cell)| (name.to_string(), json!(cell)));
            lines += &format!("{}\n", Value::Object(Map::from_iter(members)));
        }
        let folder = Folder::new().with("log.csv", csv).with("log.jsonl", lines);
        for question in [
            ALL,
            "--by vhost --forwarded --agg distinct:ip --format csv",
            "--by method,status --format csv",
        ] {
            let [table, json] =
                ["csv", "jsonl"].map(|form| folder.run(&format!("logs log.{form} {question}")));
            assert_eq!(table.rows(), json.rows(), "seed {seed}: {question}");
            assert!(!table.stderr.contains("skipped"), "{}", table.stderr);
        }
    }
}

#[test]
fn whatever_group_reads_is_read() {
    let titled = "Requests of 10 March\n\ntime|client_ip|method|path|status|bytes\n2024-03-10T12:00:00Z|192.0.2.1|GET|/a|200|512\n";
    assert_eq!(
        replay(titled, "logs --by ip,path --format csv").quietly(),
        "ip,path,count,errors,bytes\n192.0.2.1,/a,1,0,512\n"
    );
    let french = "date;path;status;request_time;cache\n25/03/2024 12:00:00;/a;200;0,25;-\n";
    assert_eq!(
        replay(french, "logs --select time,duration,cache --format csv").rows(),
        ["2024-03-25T12:00:00Z,0.25,"]
    );
    let decimals = replay(
        "path,status,bytes\n/a,404.0,512.0\n",
        "logs --by status --format csv",
    );
    assert_eq!(decimals.rows(), ["404,1,1,512"]);
    assert!(
        replay("order,status\n7,1\n8,2\n", "logs")
            .failure(1)
            .contains("no line was understood")
    );
    let short = replay(
        "time,path,status\n24/03/15 12:00:00,/a,200\n24/03/16 12:00:00,/a,200\n",
        "logs --by day",
    );
    assert!(
        short.stderr.contains("may have the year first"),
        "{short:?}"
    );
}

#[test]
fn a_row_that_is_no_request_is_a_bad_line() {
    let outcome = replay(
        "path,status,bytes,note\n/a,200,1,\n,,,restarted\n/a,2000,1,\n/a,200,x,\n",
        "logs --json",
    );
    assert_eq!(
        (
            &outcome.json()["requests"],
            &outcome.json()["input"]["skipped"]
        ),
        (&json!(1), &json!(3))
    );
    for cause in [
        "input:3: not a request",
        "input:4: status \"2000\" is not valid",
        "input:5: size \"x\" is not valid",
    ] {
        assert!(outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_is_read_with_its_types_or_with_cloudfronts_names() {
    let cloudfront = json!({
        "date": "2024-03-10", "time": "12:00:00", "x_edge_location": "CDG50-C1", "sc_bytes": "512", "c_ip": "192.0.2.1",
        "cs_method": "GET", "cs_Host": "d1.cloudfront.net", "cs_uri_stem": "/a", "sc_status": "200", "cs_Referer": "-",
        "cs_User_Agent": "Mozilla/5.0%20(X11;%20Linux%20x86_64;%20rv:123.0)%20Gecko/20100101%20Firefox/123.0",
        "x_host_header": "example.org", "time_taken": "0.250",
    });
    let typed = json!({
        "timestamp": "2024-03-10 12:00:00.5", "ip": "192.0.2.1", "path": "/a", "status": 200, "bytes": 512,
        "host": "example.org", "duration_ms": 250.0, "agent": "Mozilla/5.0 (X11; Linux x86_64; rv:123.0) Gecko/20100101 Firefox/123.0",
    });
    for record in [cloudfront, typed] {
        let folder = Folder::new().with("log.jsonl", record.to_string());
        folder
            .run("group log.jsonl --rows -o input --format parquet")
            .quietly();
        let read = folder.replay_file(
            "logs --select ip,path,status,bytes,time,duration,vhost,browser,bot --format csv",
        );
        assert_eq!(
            read.quietly().lines().nth(1),
            Some("192.0.2.1,/a,200,512,2024-03-10T12:00:00Z,0.25,example.org,Firefox,")
        );
    }
}

fn docker(line: &str) -> String {
    format!(
        "{{\"log\":{},\"stream\":\"stdout\",\"time\":\"2024-03-10T12:00:00.1Z\"}}\n",
        json!(line)
    )
}

fn cri(tag: &str, line: &str) -> String {
    format!("2024-03-10T12:00:00.1Z stdout {tag} {line}\n")
}

#[test]
fn a_pattern_and_json_see_through_docker_and_cri() {
    let ask = |log: String, flags: &str| {
        replay(log, &format!("group {flags} --format csv"))
            .quietly()
            .to_owned()
    };
    let pattern = r"--pattern '^(?<day>\S+) (?<level>\w+) (?<message>.*)' --by level,message";
    let line = "2024-03-10 WARN disk \"a\" is full";
    let (start, end) = line.split_at(13);
    for log in [
        docker(&format!("{line}\n")),
        docker(start) + &docker(&format!("{end}\n")),
        cri("F", line),
        cri("P", start) + &cri("F", end),
    ] {
        assert_eq!(
            ask(log, pattern),
            "level,message,count\nWARN,\"disk \"\"a\"\" is full\",1\n"
        );
    }
    let object = r#"{"level":"warn","took":3}"#;
    for log in [docker(&format!("{object}\n")), cri("F", object)] {
        assert_eq!(
            ask(log, "--by level --agg sum:took"),
            "level,count,sum_took\nwarn,1,3\n"
        );
    }
}

#[test]
fn a_question_about_the_envelope_itself_gets_that() {
    let ask = |log: String, flags: &str| {
        replay(log, &format!("group {flags} --format csv"))
            .rows()
            .concat()
    };
    assert_eq!(
        ask(docker("{\"level\":\"warn\"}\n"), "--by stream"),
        "stdout,1"
    );
    assert_eq!(
        ask(
            cri("F", "a b c d"),
            r"--pattern '^\S+ (?<stream>\w+) ' --by stream"
        ),
        "stdout,1"
    );
    assert_eq!(
        ask(
            cri("F", "a b c d"),
            r"--pattern '^\S+ \S+ \S+ (?<rest>.*)' --by rest"
        ),
        "a b c d,1"
    );
}
