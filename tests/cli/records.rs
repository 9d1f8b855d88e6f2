//! `--rows` and `--select`, and `--pattern`.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use fastrand::Rng;

use crate::support::{Folder, command, gzip, replay, run};

#[test]
fn records_are_listed_as_they_were_understood() {
    let export = "Date;Zip;Amount;Paid;Note\n13/01/2024;01000;1 234,50;TRUE;\"a;\nb\"\n01/02/2024;75001;NA;false;=1+1\n";
    assert_eq!(
        replay(export, "group --rows --let twice=Amount*2 --format csv").stdout,
        "Date,Zip,Amount,Paid,Note,twice\n2024-01-13,01000,1234.5,true,\"a;\nb\",2469\n2024-02-01,75001,,false,'=1+1,\n"
    );
    assert_eq!(
        replay(
            export,
            "group --select Amount,Paid,n=length(Zip) --format jsonl"
        )
        .quietly(),
        "{\"Amount\": 1234.5, \"Paid\": true, \"n\": 5}\n{\"Amount\": null, \"Paid\": false, \"n\": 5}\n"
    );
}

#[test]
fn every_subcommand_lists_its_own_fields() {
    for (job, first) in [
        ("ventes data/ventes.txt", "date,city,product,price"),
        (
            "logs data/access.log",
            "time,ip,user,method,resource,protocol,status,bytes,referrer,agent,vhost,duration",
        ),
        ("meteo data/meteo.csv", "station,date,tmin,tmax"),
        ("accidents data/accidents", "date,department,commune"),
    ] {
        let listed = run(&format!("{job} --rows --limit 2 --format csv"));
        assert_eq!(
            (listed.stdout.lines().next(), listed.rows().len()),
            (Some(first), 2)
        );
    }
}

#[test]
fn a_late_cell_of_another_type_is_kept_as_it_is() {
    let table = format!("k,n\n{}b,007\nc,seven\n", "a,1\n".repeat(300));
    assert_eq!(
        replay(table, "group --rows --where k!=a --format csv").quietly(),
        "k,n\nb,007\nc,seven\n"
    );
}

#[test]
fn a_record_knows_where_it_came_from() {
    let table =
        "A title\nk,n\na,1\n\n\"b\nb\",2\r\nc,3\n".to_owned() + &"d,4\n".repeat(700) + "e,5\n";
    let listed = replay(
        &table,
        "group --select file,line_number,line --where n!=4 --format jsonl",
    );
    let numbers: Vec<u64> = listed
        .stdout
        .lines()
        .map(|line| {
            serde_json::from_str::<serde_json::Value>(line).unwrap()["line_number"]
                .as_u64()
                .unwrap()
        })
        .collect();
    assert_eq!(numbers, [3, 5, 7, 708]);
    assert!(
        listed
            .stdout
            .contains(r#"{"file": "input", "line_number": 5, "line": "\"b\nb\",2"}"#),
        "{listed:?}"
    );
    assert_eq!(
        replay(
            &table,
            "group --where line_number>700 --agg max:line_number --format csv"
        )
        .rows(),
        ["8,708"]
    );
    assert_eq!(
        replay("line,n\nx,1\n", "group --select line --format csv").rows(),
        ["x"]
    );
}

#[test]
fn files_come_in_their_order() {
    let numbered = |from: u32| {
        (from..from + 30_000).fold("n,k\n".to_owned(), |text, n| text + &format!("{n},x\n"))
    };
    let folder = Folder::new()
        .with("a.gz", gzip(numbered(0)))
        .with("b.gz", gzip(numbered(30_000)))
        .with("c", numbered(60_000));
    let listed = folder.run("group a.gz b.gz c --select n --format csv -j 4 --partition-size 4K");
    assert!(
        listed
            .rows()
            .iter()
            .map(|n| n.parse::<u32>().unwrap())
            .eq(0..90_000)
    );
}

#[test]
fn a_limit_stops_the_reading() {
    let table = format!("k,n\na,1\nbad,1,1\nb,2\n{}", "c,3\nbad,1,1\n".repeat(900));
    let listed = replay(table, "group --rows --where k!=a --limit 2 --json");
    assert_eq!(
        listed.json()["input"],
        serde_json::json!({"files": 1, "lines": 5, "records": 3, "skipped": 1, "left_out": 0})
    );
    assert_eq!(listed.json()["rows"].as_array().unwrap().len(), 2);

    let mut child = command(".", "group --rows --limit 1 --format csv")
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let mut endless = child.stdin.take().unwrap();
    endless.write_all(b"k,n\n").unwrap();
    while endless.write_all("a,1\n".repeat(10_000).as_bytes()).is_ok() {}
    assert_eq!(child.wait_with_output().unwrap().stdout, b"k,n\na,1\n");
}

#[test]
fn nothing_is_printed_that_a_late_line_withdraws() {
    let table = format!(
        "d,k\n{}{}02/13/2024,z\n",
        "2024-05-05,a\n".repeat(12_000),
        "01/02/2024,b\n".repeat(9)
    );
    let folder = Folder::new().with("input", table);
    let listed = folder.replay_file("group --rows --format csv");
    assert_eq!(
        (listed.rows().len(), listed.rows()[12_000]),
        (12_010, "2024-01-02,b")
    );
    assert_eq!(
        folder
            .replay_file("group --rows --where k=b --limit 1 --format csv")
            .rows(),
        ["2024-01-02,b"]
    );
}

#[test]
fn sorting_is_stable_and_spills() {
    let rng = &mut Rng::with_seed(1);
    let mut records: Vec<(u32, Option<u8>)> = (0..20_000)
        .map(|id| (id, Some(rng.u8(..50)).filter(|&n| n > 0)))
        .collect();
    let line = |(id, n): &(u32, Option<u8>)| {
        format!("{id},{}\n", n.map_or(String::new(), |n| n.to_string()))
    };
    let folder = Folder::new().with(
        "input",
        "id,n\n".to_owned() + &records.iter().map(line).collect::<String>(),
    );
    records.sort_by_key(|&(_, n)| std::cmp::Reverse(n));
    for (flags, count) in [
        ("", 20_000),
        ("--memory 50K -j 3 --partition-size 1K", 20_000),
        ("--limit 700 -j 2", 700),
    ] {
        let expected = "id,n\n".to_owned() + &records[..count].iter().map(line).collect::<String>();
        assert!(
            folder
                .run(&format!(
                    "group input --rows --sort n:desc --format csv {flags}"
                ))
                .quietly()
                == expected,
            "{flags}"
        );
    }
}

#[test]
fn matches_of_a_join_come_in_the_order_of_both_files() {
    let right: String = (0..600).map(|n| format!("{},{n}\n", n % 2)).collect();
    let folder = Folder::new()
        .with("input", "k,v\n1,a\n0,b\n")
        .with("right", format!("k,n\n{right}"));
    let listed = folder.replay("group --join right --on k --select v,n --format csv");
    let odd = (0..300).map(|n| format!("a,{}", 2 * n + 1));
    assert!(
        listed
            .rows()
            .into_iter()
            .eq(odd.chain((0..300).map(|n| format!("b,{}", 2 * n))))
    );
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::new().with("input", "k,n\n".to_owned() + &"a,1\n".repeat(400_000));
    for format in ["text", "csv", "json"] {
        let mut child = command(
            folder.path(),
            &format!("group input --rows --format {format}"),
        )
        .spawn()
        .unwrap();
        BufReader::new(child.stdout.take().unwrap())
            .read_line(&mut String::new())
            .unwrap();
        let ended = child.wait_with_output().unwrap();
        assert_eq!((ended.status.code(), ended.stderr), (Some(0), Vec::new()));
    }
}

#[test]
fn a_failure_leaves_no_file() {
    let folder = Folder::new().with(
        "input",
        "k,n\n".to_owned() + &"a,1\n".repeat(50_000) + "a,1,1\n",
    );
    folder
        .run("group input --rows --strict -o out.csv")
        .failure(1);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn addresses_are_hidden_in_records_and_lines() {
    let log = "192.0.2.77 - - [10/Mar/2024:12:00:00 +0000] \"GET /?ip=192.0.2.77 HTTP/1.1\" 200 5 \"http://192.0.2.77/\" \"x 192.0.2.77\"\n";
    let listed = replay(
        log,
        "logs --select *,line,upper(line) --anonymize-ip --where ip=192.0.2.77 --format csv",
    );
    assert!(
        listed.rows()[0].contains("192.0.2.0/24") && !listed.stdout.contains(".77"),
        "{listed:?}"
    );
}

#[test]
fn flags_for_groups_are_refused() {
    for flags in [
        "--by status",
        "--top 3",
        "--share",
        "--having count>1",
        "--reverse",
    ] {
        run(&format!("group data/orders.csv --rows {flags}")).failure(2);
    }
}

#[test]
fn what_is_not_written_or_not_for_reading_is_told() {
    let folder = Folder::new().with("input", "k,n\na,1\n");
    assert!(
        folder
            .run("group input -o out.ods")
            .stderr
            .contains(".ods is not written")
    );
    let text = folder.run("group input --by k").stdout;
    assert!(
        folder
            .pipe(text.as_bytes(), "group --by k")
            .stderr
            .contains("--format jsonl")
    );
}

#[test]
fn a_pattern_makes_columns_of_any_text() {
    let log = "2024-03-05T10:00:00Z INFO up\n  at frame\n2024-03-05T10:30:00Z WARN slow\n2024-03-05T11:00:00Z WARN slow\n";
    let outcome = replay(
        log,
        r"group --pattern '^(?<t>\S+) (?<level>\w+) ' --by hour:t,level --format csv",
    );
    assert_eq!(
        outcome.rows(),
        [
            "2024-03-05T10,INFO,1",
            "2024-03-05T10,WARN,1",
            "2024-03-05T11,WARN,1"
        ]
    );
    assert!(
        outcome
            .stderr
            .starts_with("input:2: it does not match --pattern")
    );
    assert!(
        run("group data/orders.csv --pattern a")
            .failure(2)
            .contains("name a group")
    );
}

/// A table of every type, with gaps.
fn random_table(rng: &mut Rng) -> String {
    let mut table = "k,t,d,at,n,x,b\n".to_owned();
    for row in 0..rng.usize(1..600) {
        let cells = [
            format!("k{}", rng.u8(..9)),
            ["Fès", "\"a,\"\"b\"\"\"", "NULL", "\"two\nlines\"", "NA"][rng.usize(..5)].to_owned(),
            format!("{}/{:02}/202{}", rng.u8(13..29), rng.u8(1..13), rng.u8(..3)),
            format!(
                "2024-03-0{} {:02}:15:00.{}",
                rng.u8(1..4),
                rng.u8(..24),
                rng.u16(..)
            ),
            format!("{:.1$}", f64::from(rng.i16(..)) / 16.0, rng.usize(..5)),
            format!("{:e}", rng.f64() * 10f64.powi(rng.i32(-30..30))),
            ["true", "FALSE"][rng.usize(..2)].to_owned(),
        ];
        for (column, cell) in cells.iter().enumerate() {
            table += if row > 0 && column > 0 && rng.u8(..8) == 0 {
                ""
            } else {
                cell
            };
            table.push(if column == 6 { '\n' } else { ',' });
        }
    }
    table
}

const FILTERS: [&str; 5] = [
    "n>0",
    "t~a or b",
    "d<2021-06 and not b",
    "x between 1e-9 and 1e9",
    "hour_of_day(at) in (1, 2, 3)",
];
const MEASURES: [&str; 9] = [
    "sum:n",
    "median:n",
    "mean:x",
    "max:x",
    "min:at",
    "max:d",
    "sum:b",
    "distinct:t",
    "max:t",
];

#[test]
fn grouping_a_list_equals_grouping_directly() {
    let formats = ["csv", "jsonl", "parquet"];
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let folder = Folder::new().with("input", random_table(rng));
        let filter = format!("--where '{} or line_number=2'", FILTERS[rng.usize(..5)]);
        let question = format!(
            "--by {} --agg {} --format csv",
            ["k", "t", "month:d", "hour:at"][rng.usize(..4)],
            MEASURES.join(",")
        );
        let direct = folder.run(&format!("group input {filter} {question}"));
        for format in &formats[..if cfg!(feature = "parquet") { 3 } else { 2 }] {
            folder
                .run(&format!("group input {filter} --rows -o list.{format}"))
                .quietly();
            assert_eq!(
                folder
                    .run(&format!("group list.{format} {question}"))
                    .rows(),
                direct.rows(),
                "seed {seed}, {format}"
            );
        }
    }
}

#[test]
fn an_answer_depends_on_no_order_and_no_other_measure() {
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let folder = Folder::new().with("input", random_table(rng));
        folder
            .run("group input --rows --sort x,at -o shuffled.csv")
            .quietly();
        let measure = MEASURES[rng.usize(..9)];
        let mut flags = vec!["--by k".to_owned(), format!("--agg m={measure}")];
        flags.extend(
            rng.choose_multiple(FILTERS, 2)
                .iter()
                .map(|filter| format!("--where '{filter}'")),
        );
        let answer = |file: &str, flags: &[String]| {
            let report = folder
                .run(&format!("group {file} --json {}", flags.join(" ")))
                .json();
            Vec::from_iter(
                report["rows"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|row| [row["k"].clone(), row["m"].clone()]),
            )
        };
        let expected = answer("input", &flags);
        flags.extend([
            format!("--agg {}", MEASURES[rng.usize(..9)]),
            "-j 3 --partition-size 300".to_owned(),
        ]);
        rng.shuffle(&mut flags);
        assert_eq!(
            answer("shuffled.csv", &flags),
            expected,
            "seed {seed}: {flags:?}"
        );
    }
}

#[test]
fn a_condition_and_its_negation_part_the_records_that_have_a_value() {
    for seed in 0..10 {
        let folder = Folder::new().with("input", random_table(&mut Rng::with_seed(seed)));
        let count = |filter: String| {
            folder
                .run(&format!("group input --where '{filter}' --json"))
                .json()["count"]
                .as_u64()
                .unwrap()
        };
        for (condition, column) in [
            ("n>0", "n"),
            ("n=1", "n"),
            ("t like %a%", "t"),
            ("d=2021", "d"),
            ("b", "b"),
            ("x<1e-20", "x"),
        ] {
            let parts = count(condition.to_owned()) + count(format!("not ({condition})"));
            assert_eq!(
                parts,
                count(format!("{column} is not null")),
                "seed {seed}: {condition}"
            );
        }
    }
}

#[cfg(feature = "parquet")]
#[test]
fn row_groups_are_encoded_again_when_a_late_value_changes_a_type() {
    let rows = "7,2024-03-05,1\n".repeat(140_000);
    let folder = Folder::new().with("input", format!("n,day,code\n{rows}0.25,2024-03-06,x\n"));
    folder.run("group input --rows -o out.parquet").quietly();
    let outcome = folder.run("group out.parquet --by day,code --agg sum:n --format csv");
    assert_eq!(
        outcome.rows(),
        ["2024-03-05,1,140000,980000", "2024-03-06,x,1,0.25"]
    );
}

/// Ten thousand million rows would take minutes, which is what fails if the join goes on.
#[test]
fn a_limit_or_a_closed_pipe_stops_a_join_of_many_to_many() {
    let table =
        "k,v\n".to_owned() + &String::from_iter((0..100_000).map(|row| format!("a,{row}\n")));
    let folder = Folder::new().with("input", &table).with("other", table);
    let join = "group input --join other --on k --select left.v,right.v --format csv -q";
    assert_eq!(
        folder.run(&format!("{join} --limit 3")).rows(),
        ["0,0", "0,1", "0,2"]
    );
    let mut endless = crate::support::command(folder.path(), join)
        .spawn()
        .unwrap();
    drop(endless.stdout.take());
    assert!(endless.wait().unwrap().success());
}
