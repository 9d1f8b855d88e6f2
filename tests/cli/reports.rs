//! Saved reports: their stored format, their parameters, results as inputs, and their outputs.

use serde_json::json;

use crate::support::{Folder, run};

const SALES: &str = "date,city,batch,amount\n2024-01-05,Lyon,10,4.5\n2024-02-09,Nice,9,1200\n2024-02-11,Lyon,007,2\n";

pub fn report(tables: &str) -> Folder {
    let head = "version = 1\n[params]\ncity = 'Lyon'\n[inputs]\nsales = 'ventes sales.csv'\n";
    Folder::new()
        .with("sales.csv", SALES)
        .with("r.toml", format!("{head}{tables}"))
}

#[test]
fn version_1_opens_whole() {
    let stored = "report tests/fixtures/reports/v1/report.toml -q";
    let written = run(&format!("{stored} --json")).json();
    assert_eq!(written["title"], "Sales, 2024-03 {as typed} {1}");
    let params = json!({"month": "2024-03", "least": "2", "since": "2023-01-01", "share": "0.50", "currency": "€"});
    assert_eq!(written["params"], params);
    let tables = written["tables"].as_object().unwrap();
    assert_eq!(
        Vec::from_iter(tables.keys()),
        ["cities", "reached", "table4", "table5"]
    );
    assert_eq!(tables["cities"]["rows"][1]["difference"], -15);
    let reached = json!([
        {"city": "Lyon", "total": 52.25, "target": 50, "reached": 104.5},
        {"city": "Nice", "total": 15, "target": 24, "reached": 62.5},
    ]);
    assert_eq!(tables["reached"]["rows"], reached);
    assert_eq!(
        tables["table4"]["rows"][1],
        json!({"year": 2024, "total": 67.25, "count": 3, "mean": 22.42})
    );
    assert_eq!(tables["table5"]["total"], 107.75);

    let text = run(stored).stdout;
    for line in [
        "By city in 2024-03\nBefore tax.\nSince 2023-01-01.\nComparing 2024-03 against 2023-03.\n",
        "city    total  target  Reached\nLyon  52.25 €      50   104.5%\n",
        "2024  67.25      3    22\n",
    ] {
        assert!(text.contains(line), "{text}");
    }
    let page = run(&format!("{stored} --format html")).stdout;
    let figures = Vec::from_iter(
        page.split("<article")
            .skip(1)
            .map(|part| part.split("<figure class=\"").nth(1)?.split('"').next()),
    );
    assert_eq!(
        figures,
        [
            Some("ranking grouped"),
            None,
            Some("timeline lines"),
            Some("ranking")
        ]
    );
    assert_eq!(run(&format!("{stored} --set share=70")).code, 3);
}

#[test]
fn the_examples_run_quietly() {
    let close = run("report examples/close.toml --json");
    close.quietly();
    let tables = &close.json()["tables"];
    let alone = run("ventes data/shop/sales.csv --where status=paid --since 2024-12 --json").json();
    assert_eq!(tables["month"]["rows"][0]["total"], alone["total"]);
    assert_eq!(tables["reached"]["rows"].as_array().unwrap().len(), 4);
    assert!(
        run("report examples/close.toml --set month=2024-11")
            .quietly()
            .starts_with("Monthly close, 2024-11\n")
    );

    assert!(
        run("report examples/site.toml")
            .quietly()
            .contains("Server errors")
    );
    assert_eq!(run("report examples/site.toml --set most_errors=0").code, 3);
    assert_eq!(run("report examples/site.toml --set since=2026").code, 3);
}

#[test]
fn a_parameter_adds_no_word_and_no_flag() {
    let folder = report(
        "[[table]]\nask = '--by batch --where city={city}'\n[[table]]\nask = '--by city --sort {city}'",
    );
    let outcome = folder.run("report r.toml --set 'city=--rows'");
    assert!(
        outcome.failure(2).contains("unknown column \"--rows\""),
        "{}",
        outcome.stderr
    );
    let folder = report("[[table]]\nask = '--where city={city}'");
    assert_eq!(
        folder
            .run("report r.toml --json --set 'city=Nice -o x'")
            .json()["tables"]["table1"]["count"],
        0
    );
    for ask in ["{city}", "--{city}"] {
        report(&format!("[[table]]\nask = '{ask}'"))
            .run("report r.toml --set city=--rows")
            .failure(2);
        report(&format!("[[table]]\nask = '{ask}'"))
            .run("report r.toml --set city=rows")
            .failure(2);
    }
    let unused = report("[[table]]").run("report r.toml --set city=Nice");
    assert_eq!(
        unused.stderr,
        "rddtool: warning: --set city has no effect, since the report never uses it\n"
    );
}

#[test]
fn a_title_shows_the_span_that_a_word_stands_for() {
    let written =
        report("[[table]]\ntitle = 'In {city}'").run("report r.toml --set city=last-year");
    let year: i32 = written
        .quietly()
        .lines()
        .find_map(|line| line.strip_prefix("In "))
        .unwrap()
        .parse()
        .unwrap();
    assert!(year >= 2024);
}

#[test]
fn a_result_keeps_its_types_and_its_columns_even_with_no_row() {
    let folder = report(
        "[[table]]\nname = 'all'\nask = '--by batch,month'\n\
         [[table]]\nname = 'again'\nfrom = 'all'\nask = '--rows --since 2024-02 --date-column month'\n\
         [[table]]\nname = 'none'\nask = '--by city --year 2000'\n\
         [[table]]\nname = 'sum'\nfrom = 'none'\nask = '--agg sum:total'\n\
         [[table]]\nname = 'joined'\nask = '--join @none --on city --left --by city --agg max:none.total'",
    );
    let tables = &folder.run("report r.toml --json").json()["tables"];
    assert_eq!(
        tables["again"]["rows"],
        json!([tables["all"]["rows"][0], tables["all"]["rows"][2]])
    );
    assert_eq!(tables["again"]["rows"][0]["batch"], "007");
    assert_eq!(
        tables["sum"]["rows"],
        json!([{"count": 0, "sum_total": null}])
    );
    assert_eq!(tables["joined"]["unmatched"], 3);
    assert!(
        folder
            .run("report r.toml")
            .stdout
            .contains("again\nbatch  month      total  count     mean\n007    2024-02     2.00")
    );
}

#[test]
fn one_run_gives_each_output_the_order_of_its_format() {
    let folder = report("[[table]]\nask = '--by batch --where batch!=007 --select batch,count'");
    folder
        .run("report r.toml -o a.txt -o a.csv -o a.md")
        .quietly();
    assert_eq!(folder.read("a.csv"), "batch,count\n10,1\n9,1\n");
    assert!(
        folder
            .read("a.txt")
            .contains("9          1\n10         1\n")
    );
    assert!(
        folder
            .read("a.md")
            .starts_with("# r\n\n## Sales by batch\n\n| batch | count |")
    );
}

#[test]
fn files_are_found_beside_the_report_whatever_its_folder_is_called() {
    let toml = "\u{feff}version = 1\r\n[inputs]\r\ns = 'ventes \"in/*.csv\" --join more.csv --on city'\r\n[[table]]\r\nask = \"\"\"\r\n--by\r\nland\"\"\"\r\n";
    let folder = Folder::new()
        .with("[a]/r.toml", toml)
        .with("[a]/in/s.csv", SALES)
        .with("[a]/more.csv", "city,land\nLyon,FR\nNice,FR\n");
    assert_eq!(
        folder.run("report [a]/r.toml --format csv").rows(),
        ["FR,1206.5,3,402.17"]
    );
}

#[test]
fn a_warning_is_given_once_with_the_tables_that_it_concerns() {
    let folder = report("[[table]]\nname = 'a'\nask = '--by month'\n[[table]]\nname = 'b'\nask = '--by year'\n[[table]]\nname = 'c'")
        .with("sales.csv", format!("{SALES}soon,Nice,9,1\n"));
    let outcome = folder.run("report r.toml -o page.html");
    assert_eq!(
        outcome.stderr.matches("sales.csv:5: date").count(),
        1,
        "{}",
        outcome.stderr
    );
    assert!(
        outcome
            .stderr
            .contains("rddtool: warning: a, b: 1 bad line skipped\n")
    );
    assert!(
        folder
            .read("page.html")
            .contains("a, b: 1 bad line skipped")
    );
}

#[test]
fn the_input_is_read_once_for_all_its_tables() {
    let tables = "[[table]]\nask = '--by month'\n[[table]]\nask = '--by batch --where amount>2'\n[[table]]\nask = '--full'";
    let read = |outcome: crate::support::Outcome| {
        outcome
            .stderr
            .lines()
            .last()
            .unwrap()
            .split(" in ")
            .next()
            .unwrap()
            .to_owned()
    };
    let folder = report(tables);
    assert_eq!(
        read(folder.run("report r.toml -v")),
        read(folder.run("ventes sales.csv -v"))
    );
}
