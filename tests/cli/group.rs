//! Delimited tables, measures and joins.

use crate::support::{Folder, Outcome, replay, run};

const SUM: &str = "group --by k --agg sum:n --format csv";

#[test]
fn quoted_line_ends_hold_at_any_partition_boundary() {
    for end in ["\n", "\r\n"] {
        let rows = format!("a,\"one{end}two\",1{end}").repeat(2000);
        assert_eq!(
            replay(format!("k,note,n{end}{rows}"), SUM).rows(),
            ["a,2000,2000"]
        );
        assert_eq!(
            replay(rows, "group --by 1 --agg sum:3 --format csv").rows(),
            ["a,2000,2000"]
        );
    }
}

#[test]
fn a_quoted_field_may_look_like_rows() {
    let table = format!(
        "k,note,n\na,\"{}\",1\nb,x,oops\n",
        "b,\"\"x\"\",100\n".repeat(300)
    );
    let outcome = replay(table, SUM);
    assert_eq!(outcome.rows(), ["a,1,1"]);
    assert!(
        outcome
            .stderr
            .starts_with("input:303: n \"oops\" is not a number\n")
    );
}

#[test]
fn a_quote_opens_a_field_only_as_its_first_byte() {
    assert_eq!(
        replay("k,note,n\na,pipe 3\",1\nb,x,2\nc,pipe 4\",3\n", SUM).rows(),
        ["a,1,1", "b,1,2", "c,1,3"]
    );
}

#[test]
fn the_first_quote_may_come_after_the_sample() {
    let table =
        "k,note,n\n".to_owned() + &"z,some words,1\n".repeat(12_000) + "\"z\",\"a,\nb\",\"5\"\n";
    assert_eq!(replay(table, SUM).rows(), ["z,12001,12005"]);
}

#[test]
fn a_byte_order_mark_may_precede_a_quoted_header() {
    assert_eq!(
        replay("\u{FEFF}\"k\",\"n\"\n\"a\",\"1\"\n", SUM).quietly(),
        "k,count,sum_n\na,1,1\n"
    );
}

#[test]
fn keys_are_exact_text() {
    let table = "k,n\n08,1\n8,1\nab,1\nAB,1\nAB,1\n,1\n";
    assert_eq!(
        replay(table, SUM).rows(),
        [",1,1", "08,1,1", "8,1,1", "AB,2,2", "ab,1,1"]
    );
    assert_eq!(
        replay(table, &format!("{SUM} --ignore-case --top 1")).rows(),
        ["AB,3,3"]
    );
}

#[test]
fn empty_cells_are_left_out_and_words_are_bad_lines() {
    let outcome = replay(
        "k;n\na;1\na;\na;0,5\na;1\nb;\na;none given\n",
        "group --by k --agg sum:n,mean:n,min:n,max:n,distinct:n --format csv",
    );
    assert_eq!(
        outcome.stdout,
        "k,count,sum_n,mean_n,min_n,max_n,distinct_n\na,4,2.5,0.833333,0.5,1,2\nb,1,,,,,0\n"
    );
    assert!(
        outcome
            .stderr
            .starts_with("input:7: n \"none given\" is not a number\n")
    );
}

#[test]
fn rows_can_be_grouped_by_period_and_filtered() {
    let rows = |flags: &str| {
        run(&format!("group data/orders.csv --format csv {flags}"))
            .rows()
            .join(" ")
    };
    assert_eq!(
        rows("--by month:date --agg sum:amount"),
        "2024-01,2,200.5 2024-02,3,-25.01 2024-03,2,374.01"
    );
    assert_eq!(rows("--by 3 --agg max:5 --top 2"), "C4,1,310 C1,3,120.5");
    assert_eq!(
        rows("--by status --since 2024-02-02 --until 2024-02-27 --where amount<100"),
        "paid,1 refunded,1"
    );
}

fn joined(flags: &str) -> Outcome {
    Folder::new()
        .with(
            "input",
            "id,name,n\n1,one,10\n2,two,20\n,blank,40\n3,three,80\n",
        )
        .with(
            "right",
            "ref;name;rate\n1;un;0,5\n2;deux;1\n2;dos;2\n;vide;4\n9;neuf;8\n",
        )
        .replay(&format!(
            "group --join right --on id=ref --format csv {flags}"
        ))
}

#[test]
fn a_join_reports_unmatched_rows_and_repeated_keys() {
    let outcome = joined("--by id --agg sum:n,sum:rate");
    assert_eq!(outcome.rows(), ["1,1,10,0.5", "2,2,40,3"]);
    assert_eq!(
        outcome.stderr,
        "rddtool: warning: 2 unmatched rows with no key in right (left out; --left keeps them)\n\
         rddtool: warning: right: 1 repeated key, such as \"2\"; a row that matches one is counted once for each match\n"
    );
}

#[test]
fn a_left_join_keeps_unmatched_rows() {
    assert_eq!(
        joined("--left --by right.name --agg sum:n").rows(),
        [",2,120", "deux,1,20", "dos,1,20", "un,1,10"]
    );
}

#[test]
fn a_name_on_both_sides_must_be_qualified() {
    assert_eq!(
        joined("--by name").failure(2),
        "--by: both tables have a column \"name\"; write left.name or right.name"
    );
    assert_eq!(
        joined("--by left.name,right.name --where rate>1").stdout,
        "left.name,right.name,count\ntwo,dos,1\n"
    );
}

#[test]
fn very_many_keys_are_each_counted_once() {
    let key = |n: u32| format!("{n:0width$}", width = 6 + n as usize % 3 * 20);
    let rows: String = (0..360_000)
        .map(|n| format!("{},{}\n", key(n % 180_000), n % 180_000))
        .collect();
    let folder = Folder::new().with("input", format!("k,n\n{rows}"));
    for flags in ["--agg sum:n -j1", "--agg sum:n,max:n -j2"] {
        let report = folder
            .run(&format!("group input --by k --top 1 --json {flags}"))
            .json();
        let top = &report["rows"][0];
        assert_eq!(
            (report["groups"].as_u64(), top["sum_n"].as_u64()),
            (Some(180_000), Some(359_998))
        );
        assert_eq!(top["k"], key(179_999));
    }
}
