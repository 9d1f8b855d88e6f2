//! Pages and visits in `logs`.

use std::collections::BTreeMap;

use serde_json::json;

use crate::support::{Folder, replay};

const FIREFOX: &str = "Mozilla/5.0 (X11; Linux x86_64; rv:123.0) Gecko/20100101 Firefox/123.0";
const CHROME: &str =
    "Mozilla/5.0 (Windows NT 10.0) AppleWebKit/537.36 Chrome/122.0.0.0 Safari/537.36";

fn line(
    client: u8,
    agent: &str,
    second: u32,
    request: &str,
    status: u16,
    referrer: &str,
) -> String {
    let time = format!(
        "{:02}:{:02}:{:02}",
        second / 3600,
        second / 60 % 60,
        second % 60
    );
    format!(
        "192.0.2.{client} - - [10/Mar/2024:{time} +0000] \"{request} HTTP/1.1\" {status} 9 \"{referrer}\" \"{agent}\"\n"
    )
}

/// Four visits, of 3, 1, 2 and 1 pages.
fn site() -> String {
    let own = "https://www.example.org/";
    [
        line(1, FIREFOX, 3600, "GET /c", 200, own),
        line(
            1,
            FIREFOX,
            0,
            "GET /a?from=ad",
            200,
            "https://search.example/?q=a",
        ),
        line(1, FIREFOX, 1, "GET /a.CSS?v=1", 200, own),
        line(1, FIREFOX, 1800, "POST /b", 204, own),
        line(1, FIREFOX, 5401, "GET /a", 304, "https://example.org/"),
        line(1, CHROME, 10, "GET /z", 200, "-"),
        line(1, CHROME, 10, "GET /b", 200, "https://news.example/"),
        line(2, CHROME, 20, "GET /a.pdf", 200, "https://search.example/"),
        line(2, CHROME, 21, "GET /gone", 404, "-"),
        line(2, CHROME, 22, "HEAD /a", 200, "-"),
        line(2, CHROME, 23, "GET /old", 301, "-"),
        line(2, CHROME, 24, "GET /robots.txt", 200, "-"),
        line(3, "Googlebot/2.1", 30, "GET /a", 200, "-"),
    ]
    .concat()
}

fn rows(flags: &str) -> Vec<String> {
    let outcome = replay(site(), &format!("logs {flags} --format csv"));
    outcome
        .quietly()
        .lines()
        .skip(1)
        .map(str::to_owned)
        .collect()
}

#[test]
fn a_page_is_a_get_or_a_post_that_was_answered_and_is_no_asset() {
    assert_eq!(rows("--by page --select page,count"), ["true,8", "false,5"]);
    assert_eq!(
        rows("--where page --asset .PDF,xml --agg count --select count"),
        ["7"]
    );
}

#[test]
fn a_visit_has_its_ends_its_length_and_its_first_referrer() {
    assert_eq!(
        rows("--visits --select time,seconds,pages,entry,exit,browser,referrer_host"),
        [
            "2024-03-10T00:00:00Z,3600,3,/a,/c,Firefox,search.example",
            "2024-03-10T00:00:10Z,0,2,/b,/z,Chrome,news.example",
            "2024-03-10T00:00:20Z,0,1,/a.pdf,/a.pdf,Chrome,search.example",
            "2024-03-10T01:30:01Z,0,1,/a,/a,Firefox,example.org",
        ]
    );
    assert_eq!(
        rows("--visits --visit-gap 2h --by ip"),
        ["192.0.2.1,2,6,0", "192.0.2.2,1,1,100"]
    );
    assert_eq!(
        rows("--visits --by hour"),
        ["2024-03-10T00,3,6,33.33", "2024-03-10T01,1,1,100"]
    );
}

#[test]
fn a_filter_applies_to_requests_or_to_visits_by_its_fields() {
    assert_eq!(
        rows("--visits --where method=GET --where browser=firefox --select entry,pages"),
        ["/a,1", "/c,1", "/a,1"]
    );
    assert_eq!(
        rows("--visits --let long=seconds>30m --where long --select exit"),
        ["/c"]
    );
    assert_eq!(
        rows("--visits --since 2024-03-10T00:30 --select entry,pages"),
        ["/a,1"]
    );
    for mixed in [
        "--where 'status=200 and pages>1'",
        "--by status",
        "--by file",
    ] {
        let outcome = replay(site(), &format!("logs --visits {mixed}"));
        assert!(
            outcome.failure(2).contains("of its own") || outcome.stderr.contains("of their own"),
            "{outcome:?}"
        );
    }
}

#[test]
fn the_sites_own_hosts_are_no_outside_referrers() {
    for flags in ["--visits", "--full"] {
        let report = replay(site(), &format!("logs {flags} --json")).json();
        assert_eq!(
            [
                &report["visits"],
                &report["pages"],
                &report["bounce_rate_percent"]
            ],
            [&json!(4), &json!(7), &json!(50)]
        );
        assert_eq!(report["site"], json!(["www.example.org"]));
        assert_eq!(
            report["outside_referrers"],
            json!([{"referrer_host": "search.example", "count": 2}, {"referrer_host": "news.example", "count": 1}])
        );
    }
    let named = replay(
        site(),
        "logs --visits --site https://Search.example/ --top 1 --json",
    )
    .json();
    assert_eq!(
        named["outside_referrers"],
        json!([{"referrer_host": "example.org", "count": 1}])
    );
    let told = Folder::new()
        .with("input", site())
        .run("logs input --visits -v")
        .stderr;
    assert!(
        told.contains("site: www.example.org (the referrer of most assets)"),
        "{told}"
    );
}

#[test]
fn a_host_that_only_scanners_asked_for_is_not_the_sites() {
    let log = [
        format!(
            "example.org:443 {}",
            line(1, FIREFOX, 0, "GET /", 200, "https://search.example/")
        ),
        format!(
            "search.example:80 {}",
            line(2, "curl/8.5.0", 0, "GET /", 200, "-")
        ),
    ];
    let report = replay(log.concat(), "logs --visits --json").json();
    assert_eq!(report["site"], json!(["example.org"]));
    assert_eq!(report["outside_referrers"][0]["count"], 1);
}

#[test]
fn the_full_report_leads_with_visits_and_pages() {
    let outcome = replay(site(), "logs --full");
    let text = outcome.quietly();
    let places = [
        "Visits",
        "Top pages",
        "Outside referrers",
        "over time",
        "Top resources",
    ]
    .map(|title| text.find(title).unwrap());
    assert!(places[0] == 0 && places.is_sorted(), "{text}");
    let report = replay(site(), "logs --full --json").json();
    assert_eq!(report["top_pages"][0], json!({"path": "/a", "count": 2}));
    assert_eq!(report["over_time"][0]["server_errors"], 0);

    let page = replay(site(), "logs --anonymize-ip --format html").stdout;
    assert!(page.contains("Networks") && !page.contains("isitors") && !page.contains("192.0.2.1"));
    assert_eq!(
        rows("--visits --anonymize-ip --by ip --select count"),
        ["4"]
    );
}

#[test]
fn visits_can_be_joined_compared_and_checked() {
    let folder = Folder::new()
        .with("input", site())
        .with("kinds.csv", "entry,kind\n/a,home\n/b,shop\n");
    let joined = folder.replay("logs --visits --join kinds.csv --on entry --by kind --json");
    assert_eq!(
        (
            &joined.json()["rows"][0]["count"],
            &joined.json()["unmatched"]
        ),
        (&json!(2), &json!(1))
    );
    let compared = folder.run("logs input --visits --since 2024-03-10T01:00 --until 2024-03-10T01:59 --versus previous --json");
    assert_eq!(
        (
            &compared.json()["versus"]["now"],
            &compared.json()["versus"]["before"]
        ),
        (&json!(1), &json!(3))
    );
    assert_eq!(folder.run("logs input --visits --fail-if visits<5").code, 3);
    assert_eq!(
        folder
            .run("logs input --visits --where pages>9 --fail-if visits>5")
            .code,
        3
    );
}

#[test]
fn what_a_log_cannot_tell_is_not_zero_and_no_flag_is_ignored() {
    let no_method = r#"{"time":"2024-03-10T12:00:00Z","ip":"192.0.2.1","path":"/a","status":200}"#;
    assert_eq!(
        replay(no_method, "logs --full --json").json()["visits"],
        json!(null)
    );
    assert!(
        replay(no_method, "logs --visits")
            .stderr
            .contains("no line has the field method")
    );
    for flag in ["--visit-gap 5m", "--asset pdf", "--site a.example"] {
        let warning = replay(site(), &format!("logs {flag}")).stderr;
        assert!(warning.contains("has no effect"), "{flag}");
    }
}

#[test]
fn a_logs_own_page_keeps_its_name() {
    let log = r#"{"path":"/a","status":200,"page":"two"}"#;
    assert_eq!(
        replay(log, "logs --by page --select page --format csv").rows(),
        ["two"]
    );
    assert_eq!(
        rows("--let page=lower(method) --by page --top 1 --select page"),
        ["get"]
    );
}

/// One client has most of the views, so that its visits span the sorter's buckets.
#[test]
fn drawn_visits_are_those_of_a_plain_walk() {
    for seed in 0..4 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let gap = [5, 60, 900, 80_000][seed as usize];
        let mut log = String::new();
        let mut clients = BTreeMap::<_, Vec<_>>::new();
        for _ in 0..12_000 {
            let client = if rng.bool() { 1 } else { rng.u8(2..40) };
            let (agent, second, path) = (
                [FIREFOX, CHROME][rng.usize(..2)],
                rng.u32(..86_400),
                format!("/{}", rng.u8(..9)),
            );
            log += &line(client, agent, second, &format!("GET {path}"), 200, "-");
            clients
                .entry((client, agent))
                .or_default()
                .push((second, path));
        }
        let mut expected = Vec::new();
        for ((client, _), mut views) in clients {
            views.sort();
            for visit in views.chunk_by(|a, b| b.0 - a.0 <= gap) {
                let ((start, entry), (end, exit)) = (&visit[0], &visit[visit.len() - 1]);
                expected.push(format!(
                    "192.0.2.{client},{},{},{entry},{exit}",
                    end - start,
                    visit.len()
                ));
            }
        }
        expected.sort();

        let folder = Folder::new().with("input", log);
        let ask = |way: &str| {
            folder.run(&format!("logs input --visits --visit-gap {gap}s --select ip,seconds,pages,entry,exit --format csv {way}"))
        };
        let usual = ask("");
        assert_eq!(ask("--memory 20K -j3 --partition-size 9K"), usual);
        let mut found = usual.rows();
        found.sort_unstable();
        assert_eq!(found, expected, "seed {seed}");
    }
}
