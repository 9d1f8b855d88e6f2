//! Sales as people write them, and the questions that `ventes` answers.

use serde_json::json;

use crate::support::{Folder, replay, run};

/// Each sale as `day,city,product,total`, from a run with nothing to say.
#[track_caller]
fn sales(content: &str) -> Vec<String> {
    let outcome = replay(content, "ventes --by day,city,product --format csv");
    outcome
        .quietly()
        .lines()
        .skip(1)
        .map(|row| row.rsplitn(3, ',').last().unwrap().to_owned())
        .collect()
}

#[test]
fn commas_may_have_spaces_after_them() {
    assert_eq!(
        sales("23-10-2024, Rabat, Écran 27 pouces, 2000 MAD\n"),
        ["2024-10-23,Rabat,Écran 27 pouces,2000"]
    );
}

#[test]
fn a_year_alone_has_no_months() {
    let line = "2021;Agadir;Portable Air 2021 ;9000\n";
    assert_eq!(
        replay(line, "ventes --by year,product --format csv").rows(),
        ["2021,Portable Air 2021,9000,1,9000"]
    );
    assert!(
        replay(line, "ventes --by month")
            .failure(1)
            .contains("the date is only 2021: the file has no months")
    );
}

#[test]
fn dates_may_be_short() {
    let outcome = replay(
        "5/01/23,Fes,Tapis,850.0\n2025-01-1,Fes,Tapis,1\n",
        "ventes --by day --format csv",
    );
    assert_eq!(outcome.rows(), ["2023-01-05,850,1,850", "2025-01-01,1,1,1"]);
}

#[test]
fn columns_go_by_name() {
    assert_eq!(
        sales("Montant;Produit;Ville;Date\n1 234,50 €;Vélo;Lyon;23/02/2024\n"),
        ["2024-02-23,Lyon,Vélo,1234.5"]
    );
    let outcome = replay(
        "Montant;Produit;Ville;Date\n1 234,50 €;Vélo;Lyon;03/02/2024\n",
        "ventes --format csv",
    );
    assert_eq!(
        outcome.quietly(),
        "city,total,count,mean\nLyon,1234.5,1,1234.5\n"
    );
    assert_eq!(
        sales("ID,PRICE,Discount Amount,City,Order Date,Product\n7,3,1,Lyon,2024-02-03,Tea\n"),
        ["2024-02-03,Lyon,Tea,3"]
    );
}

#[test]
fn two_columns_for_one_role_need_a_choice() {
    let table = "date,ship_city,bill_city,product,price\n2024-02-03,Lyon,Nice,Tea,3\n";
    let message = "input: both \"ship_city\" and \"bill_city\" could be the city; choose with --column city=COLUMN";
    assert_eq!(replay(table, "ventes").failure(1), message);
    assert_eq!(
        replay(table, "ventes --column city=bill_city --format csv").rows(),
        ["Nice,3,1,3"]
    );
}

#[test]
fn a_unit_price_is_multiplied_by_the_quantity() {
    assert_eq!(
        sales("date,city,product,quantity,unit_price\n2024-02-03,Lyon,Tea,3,19.99\n"),
        ["2024-02-03,Lyon,Tea,59.97"]
    );
    assert_eq!(
        sales("date,city,product,quantity,unit_price,amount\n2024-02-03,Lyon,Tea,3,20,55\n"),
        ["2024-02-03,Lyon,Tea,55"]
    );
    let wide = "date,city,qty,unit_price\n2024,A,4000000000,4000000000.5\n2024,B,0.0000000001,0.0000000001\n";
    let outcome = replay(wide, "ventes --format csv");
    assert_eq!(
        outcome.rows(),
        [
            "A,16000000002000000000,1,16000000002000000000",
            "B,1e-20,1,1e-20"
        ]
    );
    let unclear = replay(
        "date,city,product,quantity,price\n2024-02-03,Lyon,Tea,3,20\n",
        "ventes --format csv",
    );
    assert_eq!(unclear.rows(), ["Lyon,20,1,20"]);
    assert!(unclear.stderr.contains("--column 'unit_price=price'"));
}

#[test]
fn numbers_are_read_as_written() {
    for (delimiter, price) in [
        (",", "\"12,000.50\""),
        (";", "12.000,50"),
        (";", "12'000.50"),
        (" ", "$12000.5"),
        (",", "1.20005e4"),
        (";", "12\u{202F}000,50"),
        (" ", "12000,50"),
    ] {
        assert_eq!(
            sales(&["2024-03-05", "Lyon", "Tea", price].join(delimiter)),
            ["2024-03-05,Lyon,Tea,12000.5"],
            "{price}"
        );
    }
}

#[test]
fn refunds_are_negative() {
    for price in [
        "-45.00",
        "(45.00)",
        "-$45",
        "45-",
        "(45 MAD)",
        "-MAD 45",
        "\u{2212}45",
    ] {
        assert_eq!(
            sales(&format!("2024-03-05 Lyon Tea {price}\n")),
            ["2024-03-05,Lyon,Tea,-45"],
            "{price}"
        );
    }
}

#[test]
fn dates_are_read_as_written() {
    for date in [
        "2024-03-05T10:00:00",
        "2024-03-05 10:00",
        "2024/03/05",
        "05.03.2024",
        "20240305",
        "5 mars 2024",
        "5-Mar-2024",
    ] {
        for gap in [";", " "] {
            let outcome = replay(
                [date, "Lyon", "Tea", "1"].join(gap),
                "ventes --by day,city --format csv",
            );
            assert_eq!(outcome.rows(), ["2024-03-05,Lyon,1,1,1"], "{date}");
        }
    }
}

#[test]
fn a_bad_value_is_a_bad_line_with_its_reason() {
    let lines = "2024-02-29,Lyon,Tea,1\n2024-02-30,Lyon,Tea,1\n2024-03-05,Lyon,Tea,abc\n2024-03-05,Lyon,Tea,inf\n\
                 2024-03-05,Lyon,Tea,\n2024-03-05,Lyon,Tea,1,50\n";
    let outcome = replay(lines, "ventes --format csv");
    assert_eq!(outcome.rows(), ["Lyon,1,1,1"]);
    assert_eq!(
        outcome.stderr,
        "input:2: date \"2024-02-30\" is not a day in the calendar\n\
         input:3: price \"abc\" is not a number\n\
         input:4: price \"inf\" is not a number\n\
         input:5: price is empty\n\
         input:6: expected 4 fields separated by ',', found 5\n\
         rddtool: warning: 5 bad lines skipped\n"
    );
}

#[test]
fn spellings_of_a_name_are_one_key_shown_as_the_most_frequent() {
    let cities = [
        "Paris",
        "paris",
        "paris",
        "PARIS ",
        "Orle\u{301}ans",
        "Orléans",
    ];
    let lines = cities
        .map(|city| format!("2024-03-05,{city},Tea,1\n"))
        .concat();
    assert_eq!(
        replay(&lines, "ventes --format csv").rows(),
        ["Orléans,2,2,1", "paris,4,4,1"]
    );
    assert_eq!(
        replay(&lines, "ventes --format csv --exact-keys")
            .rows()
            .len(),
        5
    );
    assert_eq!(
        replay(&lines, "ventes --format csv --where city=PARIS").rows(),
        ["paris,4,4,1"]
    );
}

#[test]
fn a_row_of_totals_is_never_added() {
    let outcome = replay(
        "Date;Ville;Produit;Montant\n2024-03-05;Lyon;Thé;6420\nTotal;;;6420\n",
        "ventes --json",
    );
    assert_eq!(
        (
            &outcome.json()["total"],
            &outcome.json()["input"]["skipped"]
        ),
        (&json!(6420), &json!(0))
    );
    assert_eq!(
        outcome.stderr,
        "rddtool: warning: input:3: a row of totals was left out; --keep-totals keeps it\n"
    );
}

#[test]
fn two_columns_are_refused() {
    assert_eq!(
        crate::support::Folder::new()
            .with("input", "Cola 13\nTea 2\n")
            .replay_file("ventes")
            .failure(1),
        "input: expected four columns (date, city, product, price), or a header that names them; found 2 columns: \"Cola | 13\". \
         Name them with --column ROLE=COLUMN, or run: rddtool group input --by 1 --agg sum:2"
    );
}

#[test]
fn the_day_is_first_unless_the_file_shows_otherwise() {
    let days = |second: &str| sales(&format!("03/02/2024 A B 1\n{second} A B 2\n"));
    assert_eq!(days("13/02/2024"), ["2024-02-03,A,B,1", "2024-02-13,A,B,2"]);
    assert_eq!(days("03/13/2024"), ["2024-03-02,A,B,1", "2024-03-13,A,B,2"]);
}

#[test]
fn a_lack_of_evidence_is_mentioned_only_when_it_matters() {
    let lines = "03/02/2024 A B 1\n04/02/2024 A B 1\n";
    assert_eq!(replay(lines, "ventes --by year").stderr, "");
    assert_eq!(
        replay(lines, "ventes --by month").stderr,
        "rddtool: warning: input:1: no date shows whether the day or the month comes first; read as day first \
         (--date-order dmy or mdy settles it)\n"
    );
    let told = replay(lines, "ventes --by month --format csv --date-order mdy");
    assert_eq!(
        told.quietly(),
        "month,total,count,mean\n2024-03,1,1,1\n2024-04,1,1,1\n"
    );
}

#[test]
fn late_evidence_of_the_order_loses_no_sale() {
    let lines = "01/02/2024 Lyon Tea 1\n".repeat(8000) + "01/13/2024 Lyon Tea 1\n";
    let folder = Folder::new().with("input", &lines);
    assert_eq!(
        folder.replay_file("ventes --by month --format csv").rows(),
        ["2024-01,8001,8001,1"]
    );
    assert_eq!(
        folder.replay("ventes --by year --format csv").rows(),
        ["2024,8001,8001,1"]
    );
    assert_eq!(
        folder
            .pipe(lines.as_bytes(), "ventes --by month")
            .failure(1),
        "input:8001: this date has the month first, but a pipe cannot be read again from line 1, which was read day \
         first; add --date-order mdy"
    );
}

#[test]
fn both_orders_in_one_file_are_refused() {
    assert_eq!(
        replay("13/02/2024 A B 1\n02/14/2024 A B 1\n", "ventes --by month").failure(1),
        "input:2: line 1 has the day first and line 2 the month first; choose with --date-order dmy or --date-order mdy"
    );
}

#[test]
fn other_values_and_the_delimiter_settle_a_number_like_1_200() {
    let total = |lines: &str, flag: &str| {
        replay(lines, &format!("ventes --json {flag}")).json()["total"].clone()
    };
    assert_eq!(total("2024 A B 1,200\n2024 A B 0.5\n", ""), 1200.5);
    assert_eq!(total("2024 A B 1,200\n2024 A B 0,5\n", ""), 1.7);
    assert_eq!(total("2024 A B 1.200\n2024 A B 0,5\n", ""), 1200.5);
    assert_eq!(total("2024,A,B,\"1,200\"\n", ""), 1200);
    assert_eq!(total("2024;A;B;1,200\n", ""), 1.2);
    assert_eq!(total("2024 A B 1.200\n", "--decimal ,"), 1200);
    assert_eq!(
        replay("2024 A B 5\n2024 A B 1.200\n", "ventes").failure(1),
        "input:2: a number like 1.200 may have three decimals or a thousands separator, and no other value tells \
         which; give the decimal mark with --decimal . or --decimal ,"
    );
}

#[test]
fn late_evidence_of_the_decimal_mark_rereads_the_file() {
    let lines = "2024-01-05 Lyon Tea 1.200\n".repeat(8000) + "2024-01-05 Lyon Tea 0,5\n";
    let folder = Folder::new().with("input", &lines);
    assert_eq!(
        folder.replay_file("ventes --json").json()["total"],
        9_600_000.5
    );
    assert!(
        folder
            .pipe(lines.as_bytes(), "ventes")
            .failure(1)
            .ends_with("--decimal . or --decimal ,")
    );
}

#[test]
fn extra_words_go_to_the_product_unless_a_place_name_opens() {
    let lines = "2024-03-05 New York Bottes 10\n2024-03-05  Osaka   Sac de sport 20\n";
    let names = |flag: &str| {
        replay(
            lines,
            &format!("ventes --by city,product --format csv {flag}"),
        )
    };
    assert_eq!(
        names("").rows(),
        ["New York,Bottes,10,1,10", "Osaka,Sac de sport,20,1,20"]
    );
    assert!(
        names("")
            .stderr
            .starts_with("rddtool: warning: input:1: more than four words")
    );
    assert_eq!(names("").stderr.lines().count(), 1);
    assert_eq!(
        names("--multiword city").rows(),
        ["New York,Bottes,10,1,10", "Osaka Sac de,sport,20,1,20"]
    );
    assert_eq!(
        names("--multiword product").quietly().lines().nth(1),
        Some("New,York Bottes,10,1,10")
    );
}

#[test]
fn mixed_currencies_are_pointed_out() {
    let outcome = replay("2024;A;B;5 €\n2024;A;B;$5\n", "ventes");
    assert_eq!(
        outcome.stderr,
        "rddtool: warning: input:2: this amount is in USD and input:1 is in EUR; nothing is converted\n"
    );
}

#[test]
fn sums_are_exact_while_they_fit() {
    assert_eq!(
        replay("2024 A B 0.1\n".repeat(12), "ventes --format csv").rows(),
        ["A,1.2,12,0.1"]
    );
    let wide = "2024 A B 999999999999999999.999999999999999999\n";
    assert_eq!(
        replay(wide.repeat(2), "ventes --format csv").rows(),
        ["A,1999999999999999999.999999999999999998,2,1000000000000000000"]
    );
    assert_eq!(
        replay(wide.repeat(200), "ventes --format csv").rows(),
        ["A,2e20,200,1000000000000000000"]
    );
}

#[test]
fn rows_can_be_grouped_filtered_and_ordered() {
    let cases: [(&str, &[&str]); 8] = [
        (
            "--by ville --top 2",
            &["Casablanca,2470,3,823.33", "Paris,2050,2,1025"],
        ),
        (
            "--by quarter --year 2024",
            &["2024-Q1,3370,3,1123.33", "2024-Q2,600,1,600"],
        ),
        ("--by product --sort count --top 1", &["Laptop,3750,3,1250"]),
        (
            "--by year --reverse",
            &["2024,3970,4,992.5", "2023,2450,3,816.67"],
        ),
        (
            "--sort mean",
            &[
                "Paris,2050,2,1025",
                "Lyon,1900,2,950",
                "Casablanca,2470,3,823.33",
            ],
        ),
        (
            "--by day --since 2023-10-11 --until 2023-11-15",
            &["2023-10-11,800,1,800", "2023-11-15,450,1,450"],
        ),
        (
            "--where price>=1250 --where city!=lyon",
            &["Paris,1250,1,1250"],
        ),
        (
            "--by month --where product~^(Cam|Tab)",
            &["2023-11,450,1,450", "2024-05,600,1,600"],
        ),
    ];
    for (flags, rows) in cases {
        assert_eq!(
            run(&format!("ventes data/ventes.txt --format csv {flags}")).rows(),
            rows,
            "{flags}"
        );
    }
}
