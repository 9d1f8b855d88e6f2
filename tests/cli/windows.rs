//! Measures as expressions, windows, `--fill` and `--rollup`.

use serde_json::Value;

use crate::support::{Folder, Outcome, ROOT, command, replay, run};

/// Each flag is one argument, so it may have quotes and spaces of its own.
pub fn ask(job: &str, table: &str, flags: &[&str]) -> Outcome {
    let folder = Folder::new().with("input", table.replace('⏎', "\n"));
    let mut command = command(folder.path(), &format!("{job} input"));
    if !flags.iter().any(|flag| flag.starts_with("--format")) {
        command.arg("--format=csv");
    }
    command.args(flags).output().unwrap().into()
}

#[track_caller]
pub fn rows(table: &str, flags: &[&str]) -> String {
    let outcome = ask("group", table, flags);
    Vec::from_iter(outcome.quietly().lines().skip(1)).join(" ")
}

const SALES: &str = "d,region,city,v⏎2024-01-05,N,Lille,10⏎2024-01-09,N,Metz,30⏎2024-03-02,N,Lille,5⏎\
    2024-03-20,S,Nice,7⏎2024-04-01,S,Nice,1⏎";

/// `tests/oracle/windows.py` draws them, and DuckDB answers.
#[test]
fn drawn_questions_get_the_answers_of_sql() {
    let folder = format!("{ROOT}/tests/fixtures/windows");
    let cases = std::fs::read_to_string(format!("{folder}/cases.jsonl")).unwrap();
    assert_eq!(cases.lines().count(), 80);
    for (line, way) in cases
        .lines()
        .zip(["", "-j3 --partition-size 99 --memory 1"].iter().cycle())
    {
        let case: Value = serde_json::from_str(line).unwrap();
        let flags = case["flags"]
            .as_array()
            .unwrap()
            .iter()
            .map(|flag| flag.as_str().unwrap());
        let mut asked = command(&folder, &format!("group table.csv --format csv {way}"));
        let outcome = Outcome::from(asked.args(flags).output().unwrap());
        let expected = case["rows"].as_array().unwrap();
        assert_eq!(outcome.rows().len(), expected.len(), "{}", case["flags"]);
        for (row, expected) in outcome.rows().into_iter().zip(expected) {
            let agrees = |(ours, theirs): (&str, &Value)| match theirs.as_f64() {
                Some(number) => ours
                    .parse()
                    .is_ok_and(|ours: f64| (ours - number).abs() < 1e-6),
                None => ours == theirs.as_str().unwrap_or_default(),
            };
            let cells = row.split(',').zip(expected.as_array().unwrap());
            assert!(
                cells.clone().all(agrees),
                "{}: {row} against {expected}",
                case["flags"]
            );
        }
    }
}

#[test]
fn measures_are_expressions_in_every_flag() {
    assert_eq!(
        rows(SALES, &["--by=region", "--agg=r=sum(v)/count(*),twice=2*r"]),
        "N,3,15,30 S,2,4,8"
    );
    assert_eq!(
        rows(
            SALES,
            &["--by=city", "--having=mean(v)>5", "--sort=max(v):asc"]
        ),
        "Lille,2 Metz,1"
    );
    assert_eq!(
        rows(
            SALES,
            &[
                "--by=region",
                "--select=n=count(distinct(city)),region",
                "--having=n>1"
            ]
        ),
        "2,N"
    );
    assert_eq!(
        rows(
            SALES,
            &["--agg=count(distinct(city)),min_by(city, v),max_by(d, v)"]
        ),
        "5,3,Nice,2024-01-09"
    );
    // A share of a quotient is against that quotient of all the records.
    assert_eq!(
        rows(
            SALES,
            &["--by=region", "--agg=r=sum(v)/count(*)", "--share"]
        ),
        "N,3,15,141.51 S,2,4,37.74"
    );
}

#[test]
fn measures_are_told_apart_by_what_they_are_and_not_by_their_text() {
    let table = "k,s⏎x,A⏎x,A⏎y,a⏎y,a⏎";
    assert_eq!(
        rows(
            table,
            &["--by=k", "--agg=n=sum(s='A')", "--having=sum(s='a')>1"]
        ),
        "y,2,0"
    );
    assert_eq!(
        rows(
            table,
            &["--by=k", "--agg=n=sum(s=A)", "--having=sum(s=a)>1"]
        ),
        "y,2,0"
    );
    assert_eq!(
        rows(
            table,
            &["--by=k", "--agg=n=sum(s='A')", "--sort=SUM( s = 'A' ):asc"]
        ),
        "y,2,0 x,2,2"
    );
}

#[test]
fn a_later_measure_keeps_to_the_present_span() {
    let flags = [
        "--by=region",
        "--since=2024-03",
        "--until=2024-04",
        "--versus=previous",
        "--select=region,s=sum(v),before",
        "-q",
    ];
    assert_eq!(rows(SALES, &flags), "N,5,2 S,8,0");
}

#[test]
fn keys_that_are_numbers_go_by_value_wherever_the_order_decides_something() {
    let table = "k,v⏎10,1⏎9,2⏎2,4⏎1,8⏎";
    assert_eq!(
        rows(table, &["--by=k", "--cumulative", "--limit=3"]),
        "1,1,1 2,1,2 9,1,3"
    );
    assert_eq!(
        rows(table, &["--by=k", "--select=k,lag(sum(v)) over ()"]),
        "1, 2,8 9,4 10,2"
    );
    assert_eq!(rows(table, &["--by=k"]), "1,1 10,1 2,1 9,1");
    assert_eq!(
        rows("k,v⏎1,1⏎10,1⏎2,1⏎a,1⏎", &["--by=k", "--limit=3"]),
        "1,1 10,1 2,1"
    );
}

#[test]
fn records_are_ranked_filtered_and_filled_down() {
    let latest = "--having=row_number() over (partition by city order by d desc) = 1";
    assert_eq!(
        rows(SALES, &["--select=city,v", latest]),
        "Metz,30 Lille,5 Nice,1"
    );
    assert_eq!(
        rows(
            SALES,
            &[
                "--select=city,step=v-lag(v, 1, 0) over ()",
                "--having=step>0"
            ]
        ),
        "Lille,10 Metz,20 Nice,2"
    );
    assert_eq!(rows(SALES, &["--select=v", "--having=v>9"]), "10 30");
    let sheet = "region,item,v⏎N,a,1⏎,b,7⏎,c,9⏎S,d,3⏎,e,5⏎";
    assert_eq!(
        rows(
            sheet,
            &["--select=region=last_value(region ignore nulls) over (),v"]
        ),
        "N,1 N,7 N,9 S,3 S,5"
    );
}

#[test]
fn a_sliding_sum_is_exact_again_once_a_huge_value_has_left() {
    let table = "k,v⏎a,1e300⏎b,0.1⏎c,0.2⏎d,123456789012345678.5⏎e,1⏎f,2⏎";
    let sums = "1e300 1e300 0.3 123456789012345678.7 123456789012345679.5 3";
    assert_eq!(
        rows(table, &["--select=sum(v) over (rows 1 preceding)"]),
        sums
    );
}

#[test]
fn windows_go_by_folded_names_and_print_their_spellings() {
    let sales = "date,city,product,price\n2024-01-01,lyon,A,1\n2024-01-02,Lyon,B,2\n2024-01-03,Lyon,B,2\n2024-01-04,Nice,A,4\n";
    let running = replay(
        sales,
        "ventes --select 'sum(price) over (partition by city rows unbounded preceding)' --format csv",
    );
    assert_eq!(running.rows(), ["1", "3", "5", "4"]);
    let before = replay(
        sales,
        "ventes --by city --select 'city,lag(city) over ()' --format csv",
    );
    assert_eq!(before.rows(), ["Lyon,", "Nice,Lyon"]);
}

#[test]
fn every_job_has_them() {
    for command in [
        "ventes data/ventes.txt --by city",
        "logs data/access.log --by ip",
        "meteo data/meteo.csv --by station --stations data/stations.txt",
        "accidents data/accidents --communes data/communes.csv",
    ] {
        let plain = run(&format!("{command} --json")).json();
        let flags = "--rollup --derive 'all=sum(count) over ()' --json";
        let rolled = run(&format!("{command} {flags}")).json();
        let (total, groups) = rolled["rows"].as_array().unwrap().split_last().unwrap();
        assert_eq!(groups.len(), plain["rows"].as_array().unwrap().len());
        assert!(
            groups.iter().all(|row| row["all"] == total["count"]),
            "{rolled}"
        );
    }
}

#[test]
fn periods_with_no_record_get_a_row() {
    let by_month = rows(
        SALES,
        &[
            "--by=region,month:d",
            "--agg=sum:v,max:v",
            "--fill",
            "--until=2024-03",
        ],
    );
    assert_eq!(
        by_month,
        "N,2024-01,2,40,30 N,2024-02,0,0, N,2024-03,1,5,5 S,2024-01,0,0, S,2024-02,0,0, S,2024-03,1,7,7"
    );
    let with_years = rows(
        SALES,
        &[
            "--by=year:d,month:d",
            "--fill",
            "--since=2023-12",
            "--change",
            "--limit=4",
        ],
    );
    assert_eq!(
        with_years,
        "2023,2023-12,0, 2024,2024-01,2, 2024,2024-02,0,-100 2024,2024-03,2,"
    );
    assert_eq!(
        rows(SALES, &["--by=quarter:d", "--fill", "--year=2020"]),
        "2020-Q1,0 2020-Q2,0 2020-Q3,0 2020-Q4,0"
    );
    let endless = ask(
        "logs",
        "1.2.3.4 - - [10/Oct/2025:13:55:36 +0000] \"GET / HTTP/1.1\" 200 1⏎",
        &["--by=minute", "--fill", "--since=1990"],
    );
    assert!(endless.failure(2).contains("over 10000000 rows"));
}

#[test]
fn totals_follow_their_rows_and_are_of_the_records() {
    let flags = [
        "--by=region,city",
        "--agg=median:v,distinct:city",
        "--rollup",
    ];
    let all = "N,Lille,2,7.5,1,0 N,Metz,1,30,1,0 N,,3,10,2,1 S,Nice,2,4,1,0 S,,2,4,1,1 ,,5,7,3,2";
    assert_eq!(rows(SALES, &flags), all);
    let top = rows(
        SALES,
        &[
            "--by=region,city",
            "--agg=sum:v",
            "--rollup",
            "--top=1",
            "--share",
        ],
    );
    assert_eq!(top, "N,Metz,1,30,56.6,0 N,,3,45,84.91,1 ,,5,53,100,2");

    let pivot = [
        "--by=region,month:d",
        "--agg=sum:v",
        "--rollup",
        "--pivot=month_d",
    ];
    let for_programs =
        "region,2024-01,2024-03,2024-04,Total,level\nN,40,5,,45,0\nS,,7,1,8,0\n,40,12,1,53,1\n";
    assert_eq!(ask("group", SALES, &pivot).quietly(), for_programs);
    let for_people = ask(
        "group",
        SALES,
        &[&pivot[..], &["--format=markdown"]].concat(),
    );
    assert!(
        for_people
            .quietly()
            .contains("\n| Total | 40 | 12 | 1 | 53 |\n"),
        "{for_people:?}"
    );
}

#[test]
fn a_mistake_is_pointed_at_with_what_would_work() {
    for (flags, said) in [
        (
            &["--by=city", "--derive=r=rank()"][..],
            "write rank() over (order by",
        ),
        (
            &["--by=city", "--derive=r=rank() over (order by v)"],
            "write a measure such as max(v)",
        ),
        (
            &["--by=city", "--derive=r=rnk() over ()"],
            "did you mean \"rank\"",
        ),
        (
            &["--by=city", "--derive=r=rank() over (order count)"],
            "at character 20, \"count)\": expected by",
        ),
        (
            &[
                "--by=city",
                "--having=count>sum(count) over (order by nothing)",
            ],
            "at character 33",
        ),
        (
            &["--by=city", "--having=count>sum(count) over (rows 3)"],
            "expected preceding or following",
        ),
        (
            &["--by=city", "--derive=r=sum(count)"],
            "write sum(count) over ()",
        ),
        (
            &["--by=city", "--derive=r=median(count) over ()"],
            "no window function; use one of: row_number",
        ),
        (
            &["--select=lag(v, -1) over ()"],
            "at character 8, \"-1) over ()\": write a whole number",
        ),
        (&["--select=ntile() over ()"], "write ntile(n) over"),
        (
            &["--select=rank() over (rows 2 preceding)"],
            "takes no frame",
        ),
        (
            &["--select=sum(v) over (rows 2 following)"],
            "ends before it starts",
        ),
        (
            &["--select=sum(v) over (order by d range 6 preceding)"],
            "rows 6 preceding, with --fill",
        ),
        (
            &["--select=count(distinct v) over ()"],
            "with --by and --agg",
        ),
        (&["--select=sum(v)"], "sum(...) over ()"),
        (&["--where=rank() over ()=1"], "use --having"),
        (&["--where=sum(v)>1"], "it goes in --agg"),
        (&["--agg=sum(sum(v))"], "not inside another"),
        (&["--agg=corr(v)"], "write corr(x, y)"),
        (&["--agg=abs(1)"], "no measure in it"),
        (&["--by=city", "--fill"], "add one to --by"),
        (&["--rollup"], "add --by"),
        (&["--rows", "--rollup"], "is for groups"),
    ] {
        let outcome = ask("group", SALES, flags);
        assert!(outcome.failure(2).contains(said), "{flags:?}: {outcome:?}");
    }
}

#[test]
fn verbose_tells_the_plan() {
    let outcome = ask(
        "group",
        SALES,
        &[
            "--by=region,month:d",
            "--change",
            "--top=1",
            "--per=region",
            "-v",
        ],
    );
    let plan = Vec::from_iter(
        outcome
            .stderr
            .lines()
            .filter_map(|line| line.strip_prefix("rddtool: plan: ")),
    );
    let expected = [
        "group by (region, month_d)",
        "sort by region, month_d",
        "window last_value(month_d), last_value(count) within region by month_d",
        "top 1 within region by count desc, region, month_d",
        "sort by region, count desc, month_d",
    ];
    assert_eq!(plan, expected);
}
