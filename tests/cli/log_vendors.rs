//! Each format means what its maker says. Unless a test says otherwise, a line is `GET /a` from 192.0.2.1 at noon on
//! 2024-03-10, answered 200 with 512 bytes in 0.25 s, and has no referrer.

use crate::support::replay;

const FIELDS: &str = "--select ip,method,resource,status,bytes,time,duration,referrer --format csv";
const USUAL: &str = "192.0.2.1,GET,/a,200,512,2024-03-10T12:00:00Z,0.25,";
const COMMON: &str = r#"192.0.2.1 - - [10/Mar/2024:12:00:00 +0000] "GET /a HTTP/1.1" 200 512"#;
const HAPROXY: &str = "192.0.2.1:5000 [10/Mar/2024:12:00:00.123] www app/one 0/0/1/249/250 200 512 - - sD-- 9/8/7/6/+1 0/2";
const S3: &str = "79a5 shop [10/Mar/2024:12:00:00 +0000] 192.0.2.1 - 3E57 REST.GET.OBJECT a";
const S3_END: &str = "v1 abc= SigV4 ECDHE-RSA AuthHeader shop.s3.example TLSv1.2 - Yes";
const UWSGI: &str = "[pid: 7|app: 0|req: 1/1] 192.0.2.1 () {34 vars in 600 bytes} [Sun Mar 10 12:00:00 2024] GET /a => generated 512 bytes in";
const UWSGI_END: &str = "(HTTP/1.1 200) 2 headers in 79 bytes (1 switches on core 3)";
const ISTIO: &str = r#"[2024-03-10T12:00:00.000Z] "GET /a HTTP/1.1" 200 - via_upstream - "-" 0 512 250 249 "-" "curl/8" "id" "web:80" "10.0.0.2:80" inbound|80|| 127.0.0.6:4 10.0.0.2:80 192.0.2.1:5000 web.example default"#;

/// The distinct rows that a log's lines give, with no warning.
#[track_caller]
fn read(log: &str, flags: &str) -> Vec<String> {
    let outcome = replay(format!("{log}\n"), &format!("logs {flags}"));
    let mut rows = Vec::from_iter(outcome.quietly().lines().skip(1).map(str::to_owned));
    rows.dedup();
    rows
}

#[track_caller]
fn assert_usual(line: &str, flags: &str) {
    let log = [line; 3].join("\n");
    assert_eq!(read(&log, &format!("{FIELDS} {flags}")), [USUAL], "{line}");
}

fn select(log: &str, fields: &str) -> Vec<String> {
    read(log, &format!("--select {fields} --format csv"))
}

#[test]
fn a_proxys_backend_is_no_referrer() {
    let traefik = format!(r#"{COMMON} "-" "-" 1 "web@docker" "http://172.18.0.3:80" 250ms"#);
    let apisix = r#"192.0.2.1 - - [10/Mar/2024:12:00:00 +0000] example.org "GET /a HTTP/1.1" 200 512 0.250 "-" "curl/8.5.0" 10.0.0.7:80 200 0.249 "http://example.org""#;
    for (line, preset) in [(traefik.as_str(), "traefik"), (apisix, "apisix")] {
        assert_usual(line, "");
        assert_usual(line, &format!("--log-format {preset}"));
    }
    assert_eq!(
        read(
            &traefik,
            "--log-format traefik --select router_name,server_url --format csv"
        ),
        ["web@docker,http://172.18.0.3:80"]
    );
    let moved = format!(r#"{COMMON} "-" "curl/8.5.0" "https://example.net/""#);
    assert_eq!(select(&moved, "referrer"), ["https://example.net/"]);
}

#[test]
fn a_unit_after_a_space_is_the_durations() {
    for duration in [
        "250.000 ms",
        "250 ms",
        "- 250.0 ms",
        "250000 us",
        "rt=250.000 ms",
    ] {
        assert_usual(&format!(r#"{COMMON} "-" "curl/8.5.0" {duration}"#), "");
    }
    assert_usual(
        r#"[10/Mar/2024:12:00:00 +0000] 250.000 ms 192.0.2.1 "GET /a HTTP/1.1" 200 512"#,
        "",
    );
    let format = r#"--log-format '$remote_addr - - [$time_local] "$request" $status $body_bytes_sent $response_time ms'"#;
    assert_usual(&format!("{COMMON} 250.000 ms"), format);
}

#[test]
fn a_unit_does_not_depend_on_the_first_values() {
    let w3c = |times: &[&str]| {
        let lines = times
            .iter()
            .map(|taken| format!("\n2024-03-10 12:00:00 GET /a 200 {taken}"));
        "#Fields: date time cs-method cs-uri-stem sc-status time-taken".to_owned()
            + &lines.collect::<String>()
    };
    let fast_start = w3c(&[&["0"; 200][..], &["250"]].concat());
    for flags in ["", "--log-format iis"] {
        assert_eq!(
            read(
                &fast_start,
                &format!("--select duration --format csv {flags}")
            ),
            ["0", "0.25"]
        );
    }
    assert_eq!(
        read(
            &w3c(&["2"]),
            "--select duration --format csv --log-format cloudfront"
        ),
        ["2"]
    );
    let caddy = r#"{"request":{"remote_ip":"192.0.2.1","uri":"/a"},"status":200,"duration":2}"#;
    assert_eq!(
        read(caddy, "--select duration --format csv --log-format caddy"),
        ["2"]
    );
}

#[test]
fn a_list_of_upstreams_is_its_last_status_and_the_sum_of_its_times() {
    let lines = [
        ("200", "0.100"),
        ("200", "0.100"),
        ("502, 200", "0.100, 0.150"),
        ("200 : 504", "- : 0.300"),
    ];
    let log = lines
        .map(|(status, time)| format!(r#"{COMMON} "-" "-" us="{status}" urt="{time}""#))
        .join("\n");
    assert_eq!(
        read(&log, "--where us>=500 --select us --format csv"),
        ["200 : 504"]
    );
    assert_eq!(
        read(&log, "--agg sum:urt --select sum_urt --format csv"),
        ["0.75"]
    );
}

#[test]
fn the_quotes_of_w3c_and_the_colours_of_flask_are_taken_off() {
    let w3c = "#Fields: date\ttime\tc-ip\tcs-method\tcs-uri\tsc-status\tsc-bytes\ttime-taken\n\
        2024-03-10\t12:00:00\t\"192.0.2.1\"\t\"GET\"\t\"/a\"\t200\t512\t0.250";
    assert_usual(w3c, "");
    for colour in ["\x1B[33m", "\x1B[35m\x1B[1m"] {
        let flask = format!(
            "192.0.2.1 - - [10/Mar/2024 12:00:00] \"{colour}GET /a HTTP/1.1\x1B[0m\" 404 -"
        );
        assert_eq!(
            select(&flask, "method,resource,protocol"),
            ["GET,/a,HTTP/1.1"]
        );
    }
}

#[test]
fn s3_has_every_field_in_its_place() {
    let log = [
        format!(r#"{S3} "GET /a HTTP/1.1" 200 - 512 600 250 249 "-" "curl/8.5.0" {S3_END}"#),
        format!("{S3} - 200 - - 600 - - - - {S3_END}"),
        format!(r#"{S3} "GET /a HTTP/1.1" 200 - 512 600 250 249 - "aws-cli/2 (a b)""#),
    ];
    assert_eq!(
        select(
            &log.join("\n"),
            "key,resource,bytes,object_size,total_time,agent,version_id,tls_version,acl_required"
        ),
        [
            "a,/a,512,600,250,curl/8.5.0,v1,TLSv1.2,Yes",
            "a,,0,600,,,v1,TLSv1.2,Yes",
            "a,/a,512,600,250,aws-cli/2 (a b),,,"
        ]
    );
}

#[test]
fn forms_that_makers_document_need_no_flag() {
    assert_usual(
        "2024-03-10\t12:00:00\tCDG50-C1\t512\t192.0.2.1\tGET\td1.cloudfront.net\t/a\t200\t-\tcurl/8\t-\t-\tHit\tZx==\texample.org\thttps\t120\t0.250\t-",
        "",
    );
    for prefix in [
        "",
        "{address space usage: 9 bytes/0MB} {rss usage: 8 bytes/0MB} ",
        "example.org ",
    ] {
        for taken in [
            "250 msecs",
            "250000 micros",
            "250 msecs via sendfile()",
            "250000 micros via offload()",
        ] {
            assert_usual(&format!("{prefix}{UWSGI} {taken} {UWSGI_END}"), "");
        }
    }
    for data in [
        "-",
        r#"[origin ip="192.0.2.9"]"#,
        r#"[a@1 b="c\] \"d"][e@1 f="[10/Mar/2024:01:00:00 +0000]"]"#,
    ] {
        assert_usual(
            &format!(
                "<134>1 2024-03-10T12:00:00Z web1 nginx 7 - {data} {COMMON} \"-\" \"-\" 0.250"
            ),
            "",
        );
    }
    let ssl = r#"[10/Mar/2024:12:00:00 +0000] 192.0.2.1 TLSv1.3 TLS_AES_256_GCM_SHA384 "GET /a HTTP/1.1" 512"#;
    assert_eq!(
        select(ssl, "ip,resource,status,bytes,ssl_protocol"),
        ["192.0.2.1,/a,,512,TLSv1.3"]
    );
    let azure = r#"{"time":"2024-03-10T12:00:00Z","properties":{"clientIP":"192.0.2.1","httpMethod":"GET","requestUri":"/a","requestQuery":"X-AzureApplicationGateway-CACHE-HIT=0&SERVER-STATUS=200","httpStatus":200,"sentBytes":512,"timeTaken":250}}"#;
    assert_usual(azure, "");
    assert_eq!(
        select(&azure.replace("\"X-", "\"k=v&X-"), "resource"),
        ["/a?k=v"]
    );
}

#[test]
fn a_line_that_haproxy_cut_still_counts() {
    let long = "x".repeat(950);
    let log =
        format!("{HAPROXY} \"GET /a HTTP/1.1\"\n{HAPROXY} \"GET /b?{long}\n{HAPROXY} {{{long}");
    assert_eq!(
        select(&log, "status,path,termination_state"),
        ["200,/a,sD--", "200,/b,sD--", "200,,sD--"]
    );
}

#[test]
fn connections_are_refused_by_name() {
    let tcp = ISTIO.replace("\"GET /a HTTP/1.1\" 200", "\"- - -\" 0");
    let outcome = replay(format!("{ISTIO}\n{tcp}\n"), "logs --json");
    assert_eq!(outcome.json()["requests"], 1);
    assert!(
        outcome
            .stderr
            .contains("input:2: not a request: Envoy logs a TCP connection so"),
        "{outcome:?}"
    );
    let tls = "tls 2.0 2024-03-10T12:00:00 net/lb/c6e7 g3d4 192.0.2.1:51341 10.0.0.1:443 5 2 98 246 - arn - ECDHE tlsv12 - example.org - - -";
    assert!(
        replay(tls, "logs")
            .failure(1)
            .contains("the TLS log of a network load balancer")
    );
}

#[test]
fn the_last_fields_that_makers_document_are_fields() {
    let haproxy = format!("{HAPROXY} {{a b|c}} \"GET /a HTTP/1.1\"");
    assert_eq!(
        select(
            &haproxy,
            "resource,termination_state,actconn,srv_conn,backend_queue"
        ),
        ["/a,sD--,9,6,2"]
    );
    assert_eq!(
        select(ISTIO, "requested_server_name,route_name"),
        ["web.example,default"]
    );
    assert_eq!(
        select(
            &format!("{UWSGI} 250 msecs {UWSGI_END}"),
            "headers,header_bytes,switches,core"
        ),
        ["2,79,1,3"]
    );
    let squid = "1710072000.000 250 192.0.2.1 TCP_MISS/200 512 GET http://example.org/a - HIER_DIRECT/10.0.0.1 text/html";
    assert_eq!(
        select(squid, "hierarchy_code,peer_host,content_type"),
        ["HIER_DIRECT,10.0.0.1,text/html"]
    );
}

#[test]
fn apaches_times_and_paths_are_as_mod_log_config_has_them() {
    for (time, written) in [
        (
            "[%{%d/%b/%Y %T}t.%{msec_frac}t %{%z}t]",
            "[10/Mar/2024 13:00:00.123 +0100]",
        ),
        (
            "%{%FT%T}t.%{usec_frac}t%{%z}t",
            "2024-03-10T12:00:00.123456+0000",
        ),
        ("%{sec}t%{msec_frac}t", "1710072000123"),
        (
            "%{end:%F %T}t %{begin:%F %T}t",
            "2024-03-10 12:00:07 2024-03-10 12:00:00",
        ),
        (
            "%{end:usec}t %{begin:usec}t",
            "1710072007000000 1710072000000000",
        ),
        (
            "%{end}t %t",
            "[10/Mar/2024:12:00:07 +0000] [10/Mar/2024:12:00:00 +0000]",
        ),
        ("%{%c}t", "Sun Mar 10 12:00:00 2024"),
    ] {
        let line = format!("192.0.2.1 {written} \"GET /a HTTP/1.1\" 200 512 250000");
        assert_usual(&line, &format!("--log-format '%h {time} \"%r\" %>s %b %D'"));
    }
    for (request, written) in [
        ("%m %U%q %H", "GET /a b?c HTTP/1.1"),
        ("%m \"%U%q\"", "GET \"/a b?c\""),
    ] {
        let flags =
            format!("--log-format '%h {request} %>s' --select resource,status --format csv");
        assert_eq!(
            read(&format!("192.0.2.1 {written} 200"), &flags),
            ["/a b?c,200"]
        );
    }
}

#[test]
fn a_format_whose_only_address_is_forwarded_has_that_as_its_client() {
    let flags = r#"--log-format '"%{X-Forwarded-For}i" "%r" %>s' --select ip --format csv"#;
    for more in ["", "--forwarded"] {
        assert_eq!(
            read(
                r#""192.0.2.1, 10.0.0.1" "GET /a HTTP/1.1" 200"#,
                &format!("{flags} {more}")
            ),
            ["192.0.2.1"]
        );
    }
}

#[test]
fn a_path_with_no_extension_has_the_empty_one() {
    let log = [COMMON.to_owned(), COMMON.replace("/a ", "/a.css ")].join("\n");
    assert_eq!(
        read(
            &log,
            r#"--where 'lower(extension(path)) not in (css,js)' --select path --format csv"#
        ),
        ["/a"]
    );
}
