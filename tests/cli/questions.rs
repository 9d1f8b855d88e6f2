//! The flags that ask a question, on the samples.

use crate::support::{Folder, replay, run};

fn sales(flags: &str) -> String {
    run(&format!("ventes data/ventes.txt --format csv {flags}"))
        .quietly()
        .replace('\n', " ")
        .trim_end()
        .to_owned()
}

fn group(content: &str, flags: &str) -> String {
    replay(content, &format!("group --format csv {flags}"))
        .rows()
        .join(" ")
}

#[test]
fn a_pivot_and_the_change_on_last_year() {
    assert!(sales("--by city,year --pivot year").starts_with("city,2023,2024 "));
    let report =
        run("ventes data/ventes.txt --by city,year --change --where city=Paris --json").json();
    assert_eq!(
        [
            &report["rows"][0]["change_percent"],
            &report["rows"][1]["change_percent"]
        ],
        [&serde_json::Value::Null, &56.25.into()]
    );
}

#[test]
fn every_subcommand_takes_the_same_words() {
    for (command, key, field) in [
        ("ventes data/ventes.txt", "city", "price"),
        ("logs data/access.log", "status", "bytes"),
        ("meteo data/meteo.csv", "station", "tmax"),
        ("accidents data/accidents", "department", "1"),
        ("group data/orders.csv", "status", "amount"),
    ] {
        let flags = format!(
            "--let x=2*{field} --by {key} --agg median:x,p90:x --share --derive gap=p90_x-median_x --having gap>=0 --bottom 1"
        );
        let report = run(&format!("{command} {flags} --json")).json();
        let [row] = &report["rows"].as_array().unwrap()[..] else {
            panic!("{report}")
        };
        assert!(
            ["median_x", "p90_x", "share_percent", "gap"]
                .iter()
                .all(|name| row[name].is_number()),
            "{row}"
        );
    }
}

#[test]
fn functions_are_exact() {
    let numbers = "k,n\na,0.1\na,0.2\na,\na,0.4\na,1\n";
    assert_eq!(
        group(
            numbers,
            "--agg sum:n,count:n,median:n,p75:n,p75.1:n,stddev:n"
        ),
        "5,1.7,4,0.3,0.4,1,0.403113"
    );
    assert_eq!(
        group(
            numbers,
            "--let x=round(n/3,2)+floor(-n)+abs(0-bin(n,0.25)) --agg sum:x"
        ),
        "5,-2.19"
    );
    assert_eq!(group(numbers, "--let x=1/(n-1) --agg count:x"), "5,3");
}

#[test]
fn periods_and_numeric_keys() {
    let dates = "d,n\n2024-12-30 08:00,10\n2021-01-03 23:59,9\n";
    assert_eq!(group(dates, "--by week:d"), "2020-W53,1 2025-W01,1");
    assert_eq!(group(dates, "--by weekday:d"), "Mon,1 Sun,1");
    assert_eq!(
        group(dates, "--by number:n --agg min:d"),
        "9,1,2021-01-03T23:59:00 10,1,2024-12-30T08:00:00"
    );
    assert_eq!(
        group(
            "d,n\n2001-01-01,1\n2999-01-01,2\n",
            "--since 7d --agg sum:n"
        ),
        "1,2"
    );
}

#[test]
fn or_joins_whole_conditions_only() {
    let products = "product,n\nSalt or Pepper,1\nSalt,2\nTea,4\n";
    assert_eq!(
        group(products, "--where 'product=Salt or Pepper' --agg sum:n"),
        "1,1"
    );
    assert_eq!(
        group(products, "--where 'product=Salt or n>3' --agg sum:n"),
        "2,6"
    );
}

#[test]
fn a_mistake_says_where_it_is_and_what_was_meant() {
    for (flags, said) in [
        ("--let x=amount*(1-", "at its end"),
        ("--let x=amuont*2", "did you mean \"amount\""),
        ("--agg medain:amount", "median"),
        ("--by status --having cuont>1", "did you mean \"count\""),
        ("--by status --per customer --top 1", "--per"),
        ("--by status --change", "period"),
    ] {
        let outcome = run(&format!("group data/orders.csv {flags}"));
        assert!(outcome.failure(2).contains(said), "{outcome:?}");
    }
    assert!(
        run(&format!(
            "group data/orders.csv --let x={}1",
            "(".repeat(100_000)
        ))
        .failure(2)
        .len()
            < 1000
    );
}

#[test]
fn describe_gives_a_row_for_each_column() {
    let rows = replay(
        "k,d,n\na,2024-01-05,1.5\nb,2023-02-01,\na,,3\n",
        "describe --format csv",
    );
    assert_eq!(
        rows.rows(),
        [
            "k,text,3,0,2,,,,",
            "d,date,2,1,2,2023-02-01,2024-01-05,,",
            "n,number,2,1,2,1.5,3,4.5,2.25"
        ]
    );
}

#[test]
fn tsv_and_markdown_keep_text_as_text() {
    let folder = Folder::new().with("input", "k,n\n\"a|<b>\t\",1\n");
    assert_eq!(
        folder.run("group input --by k --format tsv").quietly(),
        "k\tcount\n\"a|<b>\t\"\t1\n"
    );
    folder.run("group input --by k -o out.md").quietly();
    assert!(folder.read("out.md").contains("a\\|") && !folder.read("out.md").contains("<b>"));
}
