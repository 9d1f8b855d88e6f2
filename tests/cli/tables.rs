//! Spreadsheets, JSON documents and folders as people make them.

use std::fmt::Write;

use crate::support::{Folder, Outcome, gzip, replay, run, utf16};

fn case(job: &str, file: &str, flags: &str) -> Outcome {
    run(&format!(
        "{job} tests/fixtures/tables/{file} {flags} --format csv"
    ))
}

#[test]
fn totals_are_found_by_their_arithmetic() {
    for (file, measure, row) in [
        ("autosum.xlsx", "amount", "3,7"),
        ("unlabelled-total-last.csv", "amount", "3,50"),
        ("unlabelled-total-first.csv", "amount", "3,50"),
        ("unlabelled-subtotals.csv", "amount", "4,35"),
        ("grand-total.csv", "2", "3,50"),
        ("average-row.csv", "January", "2,40"),
        ("erp-title.xlsx", "Value", "3,65"),
        ("header-above-total.csv", "总额", "2,10"),
    ] {
        let outcome = case("group", file, &format!("--agg sum:{measure}"));
        assert_eq!(outcome.rows(), [row], "{file}");
        assert_eq!(
            outcome.stderr.matches("left out").count(),
            1,
            "{file}: {}",
            outcome.stderr
        );
    }
    assert_eq!(
        case("group", "autosum.xlsx", "--agg sum:amount --keep-totals").quietly(),
        "count,sum_amount\n4,14\n"
    );
}

#[test]
fn a_label_in_any_language_needs_only_the_arithmetic() {
    let table = "名前,額\nあ,120\nい,345\nう,210\n合計,675\n";
    assert_eq!(
        replay(table, "group --agg sum:額 --format csv").rows(),
        ["3,675"]
    );
    let nested = "k,v\na,120\nb,345\nYhteensä A,465\nc,210\nd,111\nYhteensä B,321\nKaikki,786\n";
    assert_eq!(
        replay(nested, "group --agg sum:v --format csv").rows(),
        ["4,786"]
    );
}

#[test]
fn the_amounts_may_come_first() {
    let table = "amount,qty,item\n10.50,2,Tea\n25.25,1,Jam\n35.75,3,\n15.10,3,Tea\n12.20,4,Rice\n27.30,7,\n";
    assert_eq!(
        replay(table, "group --agg sum:amount --format csv").rows(),
        ["4,63.05"]
    );
}

#[test]
fn rows_that_add_up_by_chance_are_kept() {
    for (table, row) in [
        ("k,v\na,1\nb,2\nc,3\nd,9\n", "4,15"),
        ("k,v\na,1\nb,2\nc,3\nd,6\n", "4,12"),
        ("k,v\na,1\nb,2\n,3\nc,5\n,4\nd,1\n", "6,16"),
        ("k,v\na,5\n,5\nb,1\n", "3,11"),
    ] {
        assert_eq!(
            replay(table, "group --agg sum:v --format csv").quietly(),
            format!("count,sum_v\n{row}\n")
        );
    }
}

#[test]
fn a_total_is_found_at_either_end_of_a_long_table() {
    let mut rows = String::new();
    let mut total = 0;
    for row in 0..30_000 {
        total += row % 97;
        writeln!(rows, "town {},{}", row % 7, row % 97).unwrap();
    }
    let last = format!("k,v\n{rows},{total}\n");
    let folder = Folder::new()
        .with("last", &last)
        .with("first", format!("k,v\n,{total}\n{rows}"))
        .with("wide", utf16(&last, u16::to_le_bytes))
        .with("packed", gzip(&last));
    for file in ["last", "first", "wide"] {
        let outcome = folder.run(&format!("group {file} --agg sum:v --format csv"));
        assert_eq!(outcome.rows(), [format!("30000,{total}")], "{file}");
    }
    assert!(
        folder
            .run("group packed --agg sum:v")
            .stderr
            .contains("its last row looks like a total")
    );
}

#[test]
fn titles_and_notes_are_no_rows() {
    assert_eq!(
        case("group", "blocks.csv", "--by Seller --agg sum:North").rows(),
        ["Ada,2,6", "Bob,2,10"]
    );
    assert_eq!(
        case("group", "footnote.xlsx", "--by k").rows(),
        ["a,1", "b,1"]
    );
    assert_eq!(
        replay("k,v\na,1\nb,\nc,2\nd,\n", "group --by k --format csv")
            .quietly()
            .lines()
            .count(),
        5
    );
}

#[test]
fn headers_are_found() {
    for (file, names) in [
        ("erp-title.xlsx", "Code Name Bill Date Qty Value"),
        ("text-from-b2.xlsx", "Name Team"),
        ("header-above-total.csv", "名次 省份 1月 2月 总额"),
        ("two-header-rows.xlsx", "Family Item Jan Feb YTD"),
        ("one-column.csv", "city"),
    ] {
        let outcome = case("describe", file, "");
        let found: Vec<&str> = outcome
            .rows()
            .iter()
            .filter_map(|row| row.split(',').next())
            .collect();
        assert_eq!(found.join(" "), names);
    }
    assert_eq!(
        case("group", "one-column.csv", "--by city --top 1").rows(),
        ["New York,2"]
    );
}

#[test]
fn the_header_row_can_be_named() {
    let table = "a,b\r\n\r\nk,2024\r\nx,1\r\n";
    assert_eq!(
        replay(table, "group --header-row 3 --by k --format csv").quietly(),
        "k,count\nx,1\n"
    );
    assert!(
        replay(table, "describe --header-row 2")
            .failure(1)
            .contains("row 2 is empty")
    );
}

#[test]
fn a_spare_field_is_told() {
    let outcome = case("group", "one-field-too-many.csv", "--agg sum:price");
    assert!(
        outcome.stderr.contains(":4: this row has a field more"),
        "{}",
        outcome.stderr
    );
}

#[test]
fn workbooks_are_read_as_they_are_shown() {
    for (file, flags, rows) in [
        (
            "late-note.xlsx",
            "--by k --agg sum:v --where k=b",
            &["b,1,2"][..],
        ),
        (
            "merged.xlsx",
            "--by region --agg sum:v",
            &["N,2,3", "S,2,12"],
        ),
        ("leading-zeros.xlsx", "--by zip", &["02134,1"]),
        (
            "long-ids.xlsx",
            "--by id",
            &["1234567890123456,1", "1234567890123457,1"],
        ),
        (
            "numbers-beside-text.xlsx",
            "--agg sum:kg,sum:price",
            &["2,3.359,6"],
        ),
        ("zip-times-differ.xlsx", "--by k --agg sum:v", &["a,1,1"]),
        ("parts-at-root.xlsx", "--by k --agg sum:v", &["a,1,1"]),
    ] {
        let outcome = case("group", file, flags);
        assert_eq!(
            (outcome.rows().as_slice(), outcome.stderr.as_str()),
            (rows, ""),
            "{file}"
        );
    }
    assert!(
        case("group", "uncomputed.xlsx", "--agg sum:x")
            .failure(1)
            .contains("open the workbook and save it")
    );
    assert!(
        case("describe", "html.xls", "")
            .failure(1)
            .contains("this is HTML")
    );
}

#[test]
fn the_amount_of_a_sale_is_chosen_by_evidence() {
    for (file, total, told) in [
        ("bad-date-unused.csv", 50, "has no valid date"),
        ("sum-of-row-store-cost.csv", 45, "a row of totals"),
        ("cost-by-position.csv", 350, ""),
        ("valor-final.csv", 50, "\"Valor Final\""),
        ("price-quantity.csv", 80, ""),
        ("customer-state.json", 35, ""),
        ("wrapped.json", 35, ""),
    ] {
        let outcome = run(&format!("ventes tests/fixtures/tables/{file} --json"));
        assert_eq!(outcome.json()["total"], total, "{file}");
        assert!(outcome.stderr.contains(told), "{file}: {}", outcome.stderr);
    }
}

#[test]
fn a_refusal_ends_with_a_command_that_works() {
    for file in ["chinese.csv", "no-flag-named.csv", "month-columns.csv"] {
        let refusal = case("ventes", file, "");
        let (_, command) = refusal.failure(1).rsplit_once("rddtool ").unwrap();
        assert_eq!(
            run(&format!("{command} --format csv"))
                .quietly()
                .lines()
                .count(),
            3,
            "{command}"
        );
    }
}

#[test]
fn records_are_found_inside_a_document() {
    let two = r#"{"meta": {"tags": [{"t": 1}]}, "data": {"items": [{"k": "a]", "v": 1}, {"k": "b", "v": 2}]}}"#;
    assert!(
        replay(two, "group --agg sum:v")
            .failure(1)
            .contains("(meta.tags, data.items)")
    );
    assert_eq!(
        replay(two, "group --agg sum:v --records data.items --format csv").rows(),
        ["2,3"]
    );
    assert!(
        replay(two, "group --records items")
            .failure(1)
            .contains("no array at \"items\"")
    );
    let order = r#"{"id": 7, "items": [{"v": 1}, {"v": 2}]}"#;
    assert_eq!(replay(order, "group --by id --format csv").rows(), ["7,1"]);
    assert!(
        case("describe", "pandas-columns.json", "")
            .failure(1)
            .contains("orient=\"records\"")
    );
    assert_eq!(
        case("group", "infinity.jsonl", "--agg sum:v").rows(),
        ["2,1"]
    );
}

#[test]
fn describe_finds_a_member_that_comes_late() {
    let lines = "{\"k\": \"a\"}\n".repeat(20_000) + "{\"k\": \"b\", \"late\": 5}\n";
    let outcome = Folder::new()
        .with("input", lines)
        .run("describe input --format csv");
    assert_eq!(outcome.rows()[1], "late,number,1,20000,1,5,5,5,5");
}

#[test]
fn folders_give_columns_and_hide_what_is_unfinished() {
    let folder = Folder::new()
        .with("t/year=2023/a.csv", "k,v\na,1\n")
        .with("t/year=2024/a.csv", "k,v\na,2\nb,4\n")
        .with("t/year=2025/a.json", "{\"k\": \"a\", \"v\": 8}\n")
        .with("t/_staging/a.csv", "k,v\na,100\n");
    let outcome = folder.run("group t --by year --agg sum:v --where year>2023 --format csv");
    assert_eq!(outcome.quietly(), "year,count,sum_v\n2024,2,6\n2025,1,8\n");
}

#[test]
fn a_table_with_a_log_of_its_own_is_refused() {
    for (marker, kind) in [
        ("_delta_log/0.json", "Delta Lake"),
        (".hoodie/x", "Hudi"),
        ("metadata/v1.metadata.json", "Iceberg"),
    ] {
        let folder = Folder::new()
            .with("t/y=1/a.csv", "k,v\na,1\n")
            .with(&format!("t/{marker}"), "{}");
        for name in ["t", ".", "t/y=1", "t/*/*.csv"] {
            assert!(
                folder
                    .run(&format!("describe {name}"))
                    .failure(1)
                    .contains(kind),
                "{name}"
            );
        }
    }
}
