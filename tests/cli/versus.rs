//! `--versus`.

use serde_json::json;

use crate::support::{replay, run};

const SALES: &str = "2023-02-01 Lyon Tea 100\n2023-03-01 Oran Tea 30\n2024-02-01 Lyon Tea 80\n2024-03-01 Nice Jam 50\n2022-01-01 Rome Tea 9\n";

#[test]
fn a_key_of_either_span_has_a_row() {
    let compared = replay(SALES, "ventes --year 2024 --versus previous --format csv");
    assert_eq!(
        compared.quietly(),
        "city,total,count,mean,before,difference,change_percent\nLyon,80,1,80,100,-20,-20\nNice,50,1,50,,50,\nOran,,0,,30,-30,-100\n"
    );
    assert_eq!(
        replay(SALES, "ventes --year 2024 --versus 2023 --format csv"),
        compared
    );
    assert_eq!(
        replay(
            SALES,
            "ventes --year 2024 --versus 2023 --top 2 --share --format csv"
        )
        .rows(),
        ["Nice,50,1,50,,50,,38.46", "Oran,,0,,30,-30,-100,"]
    );
}

#[test]
fn the_previous_span_is_as_long() {
    let days = "d,n\n2024-01-31,1\n2024-02-01,2\n2024-02-27,4\n2024-02-29,8\n2024-03-01,16\n2024-03-02,32\n";
    let before = |window: &str| {
        replay(
            days,
            &format!("group --agg sum:n --versus previous --json {window}"),
        )
        .json()["rows"][0]["before"]
            .clone()
    };
    assert_eq!(before("--since 2024-03 --until 2024-03"), 14);
    assert_eq!(before("--since 2024-03-01 --until 2024-03-02"), 8);
}

#[test]
fn any_measure_may_lead_and_spans_may_overlap() {
    let table = "d,u,n\n2024-01-01,a,1\n2024-01-02,b,2\n2024-02-01,a,9\n";
    for (measure, row) in [
        ("distinct:u", "1,1,2,-1,-50"),
        ("median:n", "1,9,2,7,350"),
        ("mean:n", "1,9,4,5,125"),
    ] {
        assert_eq!(
            replay(
                table,
                &format!("group --since 2024-02 --versus 2024 --agg {measure} --format csv")
            )
            .rows(),
            [row]
        );
    }
}

#[test]
fn a_full_report_has_the_change_of_its_totals_and_what_moved_most() {
    let report = replay(SALES, "ventes --full --year 2024 --versus previous --json").json();
    assert_eq!(
        report["versus"],
        json!({"now": 130, "before": 130, "difference": 0, "change_percent": 0})
    );
    assert_eq!(
        (
            &report["moved_cities"][0]["city"],
            &report["top_cities"][0]["total"]
        ),
        (&json!("Nice"), &json!(80))
    );
    let log =
        run("logs data/access.log --since 2025-10-10 --until 2025-10-10 --versus previous --json")
            .json();
    assert_eq!(
        (
            &log["versus"]["before"],
            &log["versus_errors"]["difference"]
        ),
        (&json!(0), &json!(3))
    );
}

#[test]
fn today_and_yesterday_are_whole_days() {
    let today = chrono::DateTime::from_timestamp(
        std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() as i64,
        0,
    )
    .unwrap()
    .date_naive();
    let table = format!(
        "d,n\n{today},1\n{},2\n2001-01-01,4\n",
        today.pred_opt().unwrap()
    );
    assert_eq!(
        replay(
            table,
            "group --since yesterday --until today --agg sum:n --format csv"
        )
        .rows(),
        ["2,3"]
    );
}

#[test]
fn a_comparison_needs_a_span() {
    assert!(
        run("ventes data/ventes.txt --versus previous")
            .failure(2)
            .contains("--year")
    );
    assert!(
        run("ventes data/ventes.txt --until 2024 --versus previous")
            .failure(2)
            .contains("needs a start")
    );
}
