//! The samples' whole output. The documentation's examples show their text; see `docs.rs`.

use serde_json::json;

use crate::support::{ROOT, replay, run};

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(format!("{ROOT}/data/{name}")).unwrap()
}

#[test]
fn sales_as_json() {
    let expected = r#"{
  "by": ["city", "year"],
  "rows": [
    {"city": "Casablanca", "year": 2023, "total": 1650, "count": 2, "mean": 825},
    {"city": "Casablanca", "year": 2024, "total": 820, "count": 1, "mean": 820},
    {"city": "Lyon", "year": 2024, "total": 1900, "count": 2, "mean": 950},
    {"city": "Paris", "year": 2023, "total": 800, "count": 1, "mean": 800},
    {"city": "Paris", "year": 2024, "total": 1250, "count": 1, "mean": 1250}
  ],
  "total": 6420,
  "count": 7,
  "input": {"files": 1, "lines": 7, "records": 7, "skipped": 0, "left_out": 0}
}
"#;
    assert_eq!(
        replay(sample("ventes.txt"), "ventes --by city,year --json").quietly(),
        expected
    );
}

#[test]
fn the_log_as_json() {
    let expected = json!({
        "requests": 7, "errors": 3, "error_rate_percent": 42.86, "bytes": 6928, "unique_ips": 5,
        "first": "2025-10-10T09:15:32Z", "last": "2025-10-10T09:40:12Z",
        "top_ips": [{"ip": "127.0.0.1", "count": 2}, {"ip": "192.168.1.10", "count": 2}],
        "top_resources": [{"resource": "/api/data", "count": 2}, {"resource": "/index.html", "count": 2}],
        "statuses": [
            {"status": 200, "count": 3}, {"status": 302, "count": 1},
            {"status": 404, "count": 2}, {"status": 500, "count": 1},
        ],
        "input": {"files": 1, "lines": 7, "records": 7, "skipped": 0, "left_out": 0},
    });
    assert_eq!(
        replay(sample("access.log"), "logs --top 2 --strip-query --json").json(),
        expected
    );
}

#[test]
fn a_report_of_several_tables_is_one_long_csv_table() {
    let expected = "section,key,measure,value\n\
                    summary,,requests,7\n\
                    summary,,errors,3\n\
                    summary,,error_rate_percent,42.86\n\
                    summary,,bytes,6928\n\
                    summary,,unique_ips,5\n\
                    summary,,first,2025-10-10T09:15:32Z\n\
                    summary,,last,2025-10-10T09:40:12Z\n\
                    top_ips,127.0.0.1,count,2\n\
                    top_resources,/index.html,count,2\n\
                    statuses,200,count,3\n\
                    statuses,302,count,1\n\
                    statuses,404,count,2\n\
                    statuses,500,count,1\n";
    assert_eq!(
        run("logs data/access.log --top 1 --format csv").quietly(),
        expected
    );
}

#[test]
fn several_files_add_up() {
    let report = run("ventes data/ventes.txt data/ventes.txt --json").json();
    assert_eq!(
        (&report["total"], &report["input"]["files"]),
        (&json!(12_840), &json!(2))
    );
}
