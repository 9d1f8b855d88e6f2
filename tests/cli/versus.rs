//! `--versus`.

use serde_json::json;

use crate::support::{replay, run};

const SALES: &str = "2023-02-01 Lyon Tea 100\n2023-03-01 Oran Tea 30\n2024-02-01 Lyon Tea 80\n2024-03-01 Nice Jam 50\n2022-01-01 Rome Tea 9\n";

#[test]
fn a_key_of_either_span_has_a_row() {
    let compared = replay(SALES, "ventes --year 2024 --versus previous --format csv");
    assert_eq!(
        compared.stderr,
        "rddtool: warning: --versus: the input ends on 2024-03-01, so it does not cover all of 2024\n"
    );
    assert_eq!(
        compared.stdout,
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

#[test]
fn a_year_ago_is_the_same_days_and_both_spans_are_named() {
    let days = [
        "2023-01-01",
        "2023-02-27",
        "2023-02-28",
        "2023-03-01",
        "2024-02-28",
        "2024-02-29",
        "2024-12-31",
    ];
    let table = "d,v\n".to_owned() + &String::from_iter(days.map(|day| format!("{day},1\n")));
    for (flags, spans, counts) in [
        (
            "--since 2024-02 --until 2024-02",
            ["2024-02", "2023-02"],
            [2, 2],
        ),
        (
            "--since 2024-02-28 --until 2024-02-28",
            ["2024-02-28", "2023-02-28"],
            [1, 1],
        ),
        (
            "--since ytd --until 2024-02-29",
            ["2024-01 to 2024-02", "2023-01 to 2023-02"],
            [2, 3],
        ),
    ] {
        let outcome =
            crate::support::replay(&table, &format!("group {flags} --versus year-ago --json"));
        outcome.quietly();
        let report = outcome.json();
        assert_eq!(report["spans"], serde_json::json!(spans));
        assert_eq!(
            [&report["versus"]["now"], &report["versus"]["before"]],
            counts
        );
    }
}

#[test]
fn a_span_that_the_input_does_not_cover_gets_a_warning() {
    let table = "d,k\n2023-06-15,a\n2023-12-30,b\n2024-01-02,a\n2024-09-30,b\n";
    let warnings = |flags: &str| {
        crate::support::replay(table, &format!("group {flags} --versus previous")).stderr
    };
    let of_years = warnings("--year 2024");
    assert!(
        of_years.contains("ends on 2024-09-30, so it does not cover all of 2024"),
        "{of_years}"
    );
    assert!(
        of_years.contains("begins on 2023-06-15, so it does not cover all of 2023"),
        "{of_years}"
    );
    // The records that are filtered out still show how far the input goes.
    assert_eq!(warnings("--since 2024-Q1 --until 2024-Q1 --where k=a"), "");
}

#[test]
fn spans_are_named_after_the_present() {
    let today = chrono::DateTime::UNIX_EPOCH.date_naive()
        + chrono::TimeDelta::from_std(std::time::UNIX_EPOCH.elapsed().unwrap()).unwrap();
    let days = (0..900).map(|back| format!("{},1\n", today - chrono::Days::new(back)));
    let folder =
        crate::support::Folder::new().with("input", "d,v\n".to_owned() + &String::from_iter(days));
    for (span, grain, lengths) in [
        ("last-week", "week", 7..=7),
        ("last-month", "month", 28..=31),
        ("last-quarter", "quarter", 90..=92),
        ("last-year", "year", 365..=366),
    ] {
        let periods = |flags: &str| {
            folder
                .run(&format!("group input --by {grain}:d {flags} --json"))
                .json()["rows"]
                .take()
        };
        let since = periods(&format!("--since {span}"));
        let [last, this] = &since.as_array().unwrap()[..] else {
            panic!("{since}")
        };
        assert!(lengths.contains(&last["count"].as_u64().unwrap()));
        assert_eq!(&periods(&format!("--where d={span}"))[0], last);
        assert_eq!(&periods(&format!("--since this-{grain}"))[0], this);
    }
}
