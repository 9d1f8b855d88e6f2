//! Every line of the input is accounted for, and no row or column is lost in silence.

use std::fmt::Write;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::{Folder, gzip, replay};

/// A sales file with lines of every kind, and how many it has of each.
#[derive(Debug, Default)]
struct Mixture {
    text: String,
    sales: u64,
    /// Those of the sales whose date or amount cannot be read.
    flawed: u64,
    malformed: u64,
    added: u64,
    layout: u64,
}

impl Mixture {
    const HEADER: &str = "date,city,product,amount";

    fn draw(rng: &mut Rng) -> Mixture {
        let mut mixture = Mixture::default();
        if rng.bool() {
            mixture.add_layout("Sales of the year");
        }
        mixture.add_layout(Mixture::HEADER);
        let has_subtotals = rng.bool();
        let has_flaws = rng.bool();
        for city in ["Lyon", "Nice", "Metz"] {
            let mut sum = 0;
            for rank in 0..rng.u32(3..30) {
                let amount = rng.u32(1..5000);
                sum += amount;
                mixture.add_sale(rng, city, amount);
                if has_flaws && rank > 1 {
                    mixture.add_oddity(rng, city);
                }
            }
            if has_subtotals {
                writeln!(mixture.text, "{city} Total,,,{sum}").unwrap();
                mixture.added += 1;
            }
            if rng.bool() {
                mixture.add_layout(["", ",,,", Mixture::HEADER][rng.usize(..3)]);
            }
        }
        if rng.bool() {
            mixture.text += "Source: the till,,,\n";
            mixture.added += 1;
        }
        mixture
    }

    fn add_layout(&mut self, line: &str) {
        writeln!(self.text, "{line}").unwrap();
        self.layout += 1;
    }

    fn add_sale(&mut self, rng: &mut Rng, city: &str, amount: u32) {
        let product = ["Tea", "Total Recall", "\"Jam,\nred\"", ""][rng.usize(..4)];
        writeln!(
            self.text,
            "2024-03-{},{city},{product},{amount}",
            rng.u8(10..29)
        )
        .unwrap();
        self.sales += 1;
        self.layout += u64::from(product.contains('\n'));
    }

    fn add_oddity(&mut self, rng: &mut Rng, city: &str) {
        let (line, count) = match rng.u8(..20) {
            0 => (format!("2024-03-32,{city},Tea,0"), &mut self.flawed),
            1 => (format!("2024-03-13,{city},Tea,free"), &mut self.flawed),
            2 => (format!("2024-03-13,{city},Tea,0,0,0"), &mut self.malformed),
            3 => ("# checked so far".to_owned(), &mut self.layout),
            4 => (format!("#2024-03-13,{city},Tea,5"), &mut self.layout),
            _ => return,
        };
        *count += 1;
        writeln!(self.text, "{line}").unwrap();
    }
}

#[test]
fn the_kinds_of_line_add_up_whatever_the_question() {
    for seed in 0..40 {
        let mixture = Mixture::draw(&mut Rng::with_seed(seed));
        let folder = Folder::new().with("input", &mixture.text);
        for (question, needs_cells) in [
            ("group", false),
            ("group --by city --let unused=amount*2", false),
            ("group --rows", false),
            ("ventes --select city", false),
            ("describe", false),
            ("group --by month:date --agg sum:amount", true),
            ("ventes --by day --partition-size 100 -j 2", true),
        ] {
            let input = &folder.run(&format!("{question} input --json")).json()["input"];
            let refused = if needs_cells { mixture.flawed } else { 0 };
            let records = mixture.sales + mixture.flawed - refused;
            let skipped = mixture.malformed + refused;
            let lines = records + skipped + mixture.added + mixture.layout;
            let expected = json!({"files": 1, "lines": lines, "records": records, "skipped": skipped, "left_out": mixture.added});
            assert_eq!(
                *input, expected,
                "{question}, seed {seed}:\n{}",
                mixture.text
            );
        }
    }
}

const SUBTOTALLED: &str = "k,v\na,10\nb,15\n,25\nc,7\nd,3\n,10\n";

#[test]
fn what_is_left_out_is_counted_and_can_be_listed() {
    let outcome = replay(SUBTOTALLED, "group --agg sum:v");
    assert!(
        outcome
            .stdout
            .ends_with("4 records, 0 skipped, 2 left out\n"),
        "{outcome:?}"
    );
    assert!(
        outcome
            .stderr
            .contains("2 rows of totals were left out (lines 4, 7)")
    );
    assert!(outcome.stderr.contains("--keep-totals"));

    let listed = "input:7: left out, since it lacks its keys, and is the sum of the rows beside it";
    let folder = Folder::new().with("input", SUBTOTALLED);
    assert!(folder.run("group input -v").stderr.contains(listed));
    assert!(folder.run("describe input").stderr.contains(listed));
    assert!(
        folder
            .run("group input --format html")
            .stdout
            .contains(listed)
    );
    assert_eq!(folder.run("group input -q -o out.xlsx").code, 0);
    assert!(
        folder
            .run("group out.xlsx --sheet summary --rows")
            .stdout
            .contains(listed)
    );
}

#[test]
fn the_first_hundred_are_listed_and_the_others_counted() {
    let mut table = "k,v\n".to_owned();
    for group in 1..=20_000 {
        writeln!(table, "a,{group}\nb,2\n,{}", group + 2).unwrap();
    }
    let folder = Folder::new()
        .with("input", &table)
        .with("packed", gzip(&table));
    let question = "describe --json";
    for outcome in [
        folder.run(&format!("{question} input")),
        folder.run(&format!("{question} packed")),
        folder.pipe(table.as_bytes(), question),
    ] {
        assert_eq!(outcome.json()["input"]["left_out"], 20_000);
        assert_eq!(outcome.stderr.matches("left out, since").count(), 100);
        assert!(outcome.stderr.contains("and 19900 more rows left out"));
    }

    // One that does not add up keeps them all, however late it comes.
    let outcome = Folder::new()
        .with("input", table + "a,1\nb,2\n,4\n")
        .run("group input --json");
    assert_eq!(outcome.json()["input"]["records"], 60_003);
    assert!(
        outcome
            .stderr
            .contains("this row is the sum of rows beside it"),
        "{outcome:?}"
    );
}

#[test]
fn each_proof_leaves_out_its_rows_and_no_others() {
    for (rows, left_out) in [
        (
            "North,a,1 North,b,2 North_Total,,3 South,a,4 East,a,5 East,b,6 East_Total,,11",
            2,
        ),
        (
            "Total_North,,3 North,a,1 North,b,2 Total_South,,9 South,a,4 South,b,5",
            2,
        ),
        ("North,a,10 South,b,20 Total,,30 Average,,15", 2),
        (
            "North,a,1 North,b,2 North,Total,3 South,c,4 South,d,5 South,Total,9",
            2,
        ),
        ("North,a,10 South,b,15 Total,,35", 1),
        ("North,a,10 South,b,20 Total_HT,,30 VAT,,6 Total_TTC,,36", 2),
        ("North,a,1201 South,b,3452 East,c,2107 Zzz,zzz,6760", 1),
        ("North,a,100 South,b,300 East,c,200 West,d,600", 0),
        (
            "North,a,1 North,b,2 North,,3 South,a,4 South,b,5 South,,9 ,,12",
            3,
        ),
        (
            "North,a,1 North,b,2 North,,3 South,a,4 South,b,5 South,,8",
            0,
        ),
        ("North,a,1 North,b,2 North,,3 South,a,4 South,b,5", 0),
        ("North,a,1 North,b,2 West,,3 South,a,4 South,b,5 East,,9", 0),
        ("North,a,1 South,b,2 Total_Recall,c,3 East,d,4", 0),
        ("North,a,10 South,b,30 East,Average,20 West,c,7", 0),
        ("Cork,a,400 ,Sum,-400 ,Total,400 ,b,200", 0),
        ("North,a,50 Sum,b,300 Total,,200", 0),
        (
            "a,x,50 b,x,350 c,x,0 Total,x,0 Total,x,0 Total,x,100 Total,x,400",
            0,
        ),
        (
            "North,a,1 North,b,2 Total,,4 South,a,4 South,b,5 Total,,9",
            1,
        ),
        ("a,x,100 b,y,150 c,z,200 d,x,120 Sum,,300", 0),
        ("a,x,3 b,x,2 Sum,x,3 Sum,x,1 c,x,1 d,x,3 e,x,-1", 0),
        ("Total,,7 a,, b,x,3 c,y,4", 1),
        ("Sum,,6 a,,1 b,,1 Total,x,2 c,,4", 0),
        ("Average,x,200 Average,x,-200 a,x,250 b,x,150", 0),
        ("Total_Care,,7 a,x,-7 a,,8 b,,6 Total_Recall,,7", 0),
        (",,1 ,,1 a,x,1 ,,1 ,,1 a,x,2 ,,2 ,,2 ,,2 ,,3 ,,3", 0),
        (",,0 ,,0 North,a,0 ,,0 North,a,1 North,b,2 ,,3", 0),
        (",,12 North,a,1 North,b,2 ,,3 South,a,4 South,b,5 ,,9", 3),
    ] {
        let table = format!(
            "region,item,amount\n{}\n",
            rows.replace(' ', "\n").replace('_', " ")
        );
        let input = &replay(&table, "group --json").json()["input"];
        assert_eq!(input["left_out"], left_out, "{table}");
    }
}

/// How many records a table has, whose lines are parted by ` / `, with what was said of it.
#[track_caller]
fn records(table: &str) -> (u64, String) {
    let outcome = replay(table.replace(" / ", "\n") + "\n", "group --json");
    let count = outcome.json()["input"]["records"].as_u64().unwrap();
    (count, outcome.stderr)
}

#[test]
fn totals_may_be_rounded_or_durations_or_between_spaces() {
    for table in [
        "k,share / a,33.3 / b,33.3 / c,33.3 / Total,100.0",
        "k,n,share / a,10,33.3% / b,10,33.3% / c,10,33.3% / Total,30,100%",
        "k,n,share / a,10,33.3% / b,10,33.3% / c,10,33.3% / ,30,100%",
        "k,v / a,40000.15 / b,50000.15 / c,30000.15 / Total,120000",
        "task,time / a,1:30:00 / b,2:00:00 / c,0:45:00 / Total,4:15:00",
        "k v / a 10 / b 15 / c 7 / Total 32",
    ] {
        let (count, said) = records(table);
        assert_eq!(count, 3, "{table}");
        assert!(said.contains("a row of totals was left out"), "{said}");
    }
}

#[test]
fn subtotals_are_found_among_keys_that_are_numbers_and_above_stray_lines() {
    let keyed = "k,item,v / a,x,10 / a,y,15 / ,,25 / b,x,7 / b,y,3 / ,,10";
    for table in [
        "year,month,v / 2020,1,10 / 2020,2,15 / 2020,,25 / 2021,1,7 / 2021,2,3 / 2021,,10",
        "shop,ItemId,v / A,41,10 / A,52,15 / A,,25 / B,41,7 / B,63,3 / B,,10",
        "shop,account,v / A,41,110 / A,52,151 / A,,261 / B,41,72 / B,63,35 / B,,107",
        &format!("{keyed} / End of report"),
        &format!("{keyed} / Total,,70"),
    ] {
        assert_eq!(records(table).0, 4, "{table}");
    }
}

#[test]
fn a_row_that_is_nearly_a_total_is_counted_and_told() {
    for (table, rows) in [
        (
            "k,v / North,30 / a,10 / b,20 / South,12 / c,12 / Grand Total,42",
            6,
        ),
        ("k,v / a,10 / Total,10", 2),
        ("k,v / a,7 / b,8 / Total,16 / c,2 / d,3 / Total,5", 6),
        ("k,v / a,4.34 / ,4.34 / b,6.45 / ,6.45 / ,10.79", 5),
        ("k,qty,v / a,4,1 / a,5,2 / a,,3 / b,4,2 / b,6,3 / b,,5", 6),
        ("k,v,rate / a,121,3 / b,345,8 / c,210,1 / ,676,7", 4),
    ] {
        let (count, said) = records(table);
        assert_eq!(count, rows, "{table}");
        assert!(said.contains("counted"), "{table}: {said}");
    }
}

#[test]
fn sparse_rows_and_keys_with_a_hash_are_records() {
    for (table, rows) in [
        ("colour,n / #ff0000,1 / #00ff00, / # checked / #0000ff,3", 3),
        (
            "order,city,amount / #1001,Lyon,3 / #1002,, / #1003,Metz,4",
            3,
        ),
        ("#1001,Lyon,3 / #1002,, / #1003,Metz,4", 3),
        ("name,age,score / Ada,3,4 / ,, / Bo,, / Cy,5,6", 3),
        ("q1,q2,q3 / yes,no,maybe / ,, / ,,other / yes,yes,no", 3),
        ("word n / sum 3 / total 9 / the 100 / of 44", 4),
        ("k,v / a,33.3 / b,33.3 / ,66.7 / c,1.5", 4),
    ] {
        assert_eq!(records(table), (rows, String::new()), "{table}");
    }
    let too_long = records("order,amount / #1001,3 / #1002,1,200 / #1003,4");
    assert!(too_long.1.contains("input:3: expected 2 fields"));

    let dated = "date,v".to_owned() + &" / 2024-01-13,1".repeat(6);
    let errors = " / #SPILL!,1 / #WERT!,1 / #NV,1 / #N/D,1 / #2024-01-14,1";
    assert_eq!(records(&(dated + errors)).0, 10);
}

#[test]
fn sections_have_titles_only_if_the_first_has() {
    for table in [
        "k,v / Fruit, / a,1 / , / Greens, / b,2",
        "Fruit, / k,v / a,1 / , / Greens, / b,2",
        "k,v / a,1 / , / Greens, / k,v / b,2",
    ] {
        assert_eq!(records(table).0, 2, "{table}");
    }
}

#[test]
fn in_a_list_of_words_the_heading_is_not_lost_in_silence() {
    let list = "word\nthe\nWord\nword\nthe\n";
    let outcome = replay(list, "group --by word --format csv");
    assert_eq!(outcome.rows(), ["Word,1", "the,2"]);
    assert!(outcome.stderr.contains("input:4: a title or a note"));
    assert_eq!(
        replay(list, "group --by word --keep-totals --format csv").quietly(),
        "word,count\nWord,1\nthe,2\nword,1\n"
    );
}

#[test]
fn a_file_among_others_has_the_subtotals_that_it_has_alone() {
    let sales = "Lyon,Tea,7\n".repeat(40);
    let plain = format!("city,item,amount\n{sales}");
    for rows in [
        format!("{sales}Lyon,Total,280\n{sales}"),
        format!("{sales}Lyon Summe,,280\n{sales}"),
        format!("Zzz,zzz,560\n{sales}{sales}"),
        format!("{sales}{sales}Zzz,zzz,560\n"),
    ] {
        let folder = Folder::new()
            .with("t/a.csv", &plain)
            .with("t/b.csv", &plain)
            .with("t/c.csv", format!("city,item,amount\n{rows}"));
        let input = &folder.run("group t --json").json()["input"];
        assert_eq!(input["records"], 160, "{rows}");
    }
}

#[test]
fn total_as_a_category_is_data_and_told_only_to_a_question_that_sums_across_it() {
    let table = "year,sex,people\n2020,M,10\n2020,F,12\n2020,Total,22\n2021,M,11\n2021,F,14\n2021,Total,25\n";
    let by_sex = replay(table, "group --by sex --agg sum:people --format csv");
    assert_eq!(
        by_sex.quietly(),
        "sex,count,sum_people\nF,2,26\nM,2,21\nTotal,2,47\n"
    );
    let by_year = replay(table, "group --by year --agg sum:people");
    assert!(
        by_year
            .stderr
            .contains("input:4: rows like this one are labelled as a total"),
        "{by_year:?}"
    );
}

#[test]
fn a_name_that_holds_the_word_gets_no_warning() {
    for name in [
        "Total Recall",
        "total_vap",
        "Total",
        "Sum 41",
        "Average Joe",
    ] {
        let table = format!("name,kind,plays\nAlba,a,30\n{name},b,12\nCiel,a,45\n{name},a,7\n");
        assert_eq!(
            replay(table, "group --agg sum:plays --format csv").quietly(),
            "count,sum_plays\n4,94\n"
        );
    }
}

#[test]
fn a_sale_with_no_date_is_in_every_total() {
    let sales = "date,city,amount\n2024-03-13,Lyon,10\nsoon,Lyon,5\n2024-03-14,Nice,1\n";
    assert_eq!(replay(sales, "ventes --full --json").json()["total"], 16);
    for question in ["ventes", "ventes --by city"] {
        let page = replay(sales, &format!("{question} --format html")).stdout;
        assert!(page.contains("3 records, 0 skipped"), "{question}");
        assert_eq!(
            page.contains("without 1 sale of no usable date"),
            question == "ventes"
        );
    }
    assert_eq!(
        replay(sales, "ventes --by month --json").json()["input"]["skipped"],
        1
    );
}

#[test]
fn an_unused_let_with_an_unknown_name_is_still_refused() {
    assert!(
        replay("k,v\na,1\n", "group --let x=w*2")
            .failure(2)
            .contains("unknown field \"w\"")
    );
}

#[test]
fn a_member_that_comes_late_is_listed_or_named() {
    let json = "{\"k\": \"a\", \"n\": {\"m\": 1}}\n".repeat(9000)
        + "{\"k\": \"b\", \"late\": {\"x\": 5}}\n";
    let logfmt = "k=a n.m=1\n".repeat(20_000) + "k=b late.x=5\n";
    for content in [json, logfmt] {
        let all = replay(&content, "group --rows --format csv");
        assert!(
            all.stderr.contains("are left out: \"late.x\";"),
            "{}",
            all.stderr
        );
        let chosen = replay(&content, "group --rows --where late.x=5 --format csv");
        assert_eq!(chosen.quietly(), "k,n.m,late.x\nb,,5\n");
        replay(&content, "group --select k --format csv").quietly();
    }
}

#[test]
fn members_beyond_the_most_and_columns_of_later_files_are_named() {
    let members = (0..2002).map(|rank| (format!("m{rank:04}"), json!(1)));
    let wide = Folder::new().with("input", format!("{}\n", Value::Object(members.collect())));
    let warning = wide.run("group input --rows --format csv").stderr;
    assert!(warning.contains("\"m2000\", \"m2001\""), "{warning}");

    let folder = Folder::new()
        .with("a.csv", "k,v\na,1\n")
        .with("b.csv", "k,v,extra\nb,2,x\n");
    for question in ["group --rows", "describe"] {
        let warning = folder.run(&format!("{question} a.csv b.csv")).stderr;
        assert!(warning.contains(
            "b.csv: it has columns that the first file lacks, which are left out: \"extra\""
        ));
    }
}

#[test]
fn a_full_description_has_medians_frequent_values_and_repeats() {
    let folder = Folder::new()
        .with("a.csv", "k,v\nx,1\nx,1\ny,2\nz,10\n")
        .with("b.csv", "k,v\n\"y\",2\nw,4\nx,5\n");
    let outcome = folder.run("describe a.csv b.csv --full --json");
    let report = outcome.json();
    let [keys, values] = [&report["rows"][0], &report["rows"][1]];
    let top = [
        "top_1",
        "top_1_count",
        "top_2",
        "top_2_count",
        "top_3",
        "median",
    ]
    .map(|name| &keys[name]);
    assert_eq!(json!(top), json!(["x", 3, "y", 2, "w", null]));
    assert_eq!(values["median"], 2);
    assert_eq!(report["repeats_within_files"], 1);
    assert_eq!(report["repeats_across_files"], 1);
    assert!(outcome.stderr.contains("1 record in common"));
}
