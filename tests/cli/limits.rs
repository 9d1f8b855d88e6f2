//! Input and questions that are very deep, long or wide.

use crate::support::{Folder, replay};

#[test]
fn json_may_be_nested_deep_and_the_limit_is_named() {
    let nested = |depth: usize| {
        format!(
            "{{\"k\":1,\"a\":{}1{}}}\n",
            "{\"a\":".repeat(depth - 1),
            "}".repeat(depth - 1)
        )
    };
    let outcome = replay(
        [100, 256, 257].map(nested).concat(),
        "group --by k --format csv",
    );
    assert_eq!(outcome.rows(), ["1,2"]);
    assert!(
        outcome
            .stderr
            .contains("input:3: its objects are nested more than 256 deep, at column"),
        "{outcome:?}"
    );
}

#[test]
fn a_long_list_keeps_what_its_short_parts_do() {
    let rows = (0..900).map(|n| format!("{n},w{n},10.0.{}.{},/a,200\n", n / 256, n % 256));
    let odd = "007,W7,x,/a,200\n14.0,,,/a,200\nn/a,é,,/a,200\n";
    let folder = Folder::new().with(
        "t.csv",
        format!("n,word,ip,path,status\n{}{odd}", rows.collect::<String>()),
    );
    type Spell = fn(usize) -> String;
    let subjects: [(&str, &str, Spell); 4] = [
        ("group", "n", |n| n.to_string()),
        ("group", "word", |n| format!("w{n}")),
        ("group --ignore-case", "word", |n| format!("W{n}")),
        ("logs", "ip", |n| format!("10.0.{}.{}", n / 256, n % 256)),
    ];
    for (job, field, spell) in subjects {
        let values = Vec::from_iter((0..80).map(|n| spell(n * 7)));
        let parts = Vec::from_iter(
            values
                .chunks(10)
                .map(|part| format!("{field} in ({})", part.join(","))),
        );
        let whole = format!("{field} in ({})", values.join(","));
        for not in ["", "not"] {
            let [long, short] = [&whole, &parts.join(" or ")].map(|list| {
                folder.run(&format!(
                    "{job} t.csv -q --where '{not} ({list})' --select line_number --format csv"
                ))
            });
            assert_eq!(long.rows(), short.rows(), "{job} {not} {field}");
            assert!(long.rows().len() >= 80);
        }
    }
    let list = Vec::from_iter((0..10_000).map(|n| (n * 3).to_string())).join(",");
    assert_eq!(
        folder
            .run(&format!("group t.csv --where 'n in ({list})' --format csv"))
            .rows(),
        ["300"]
    );
}

#[test]
fn an_unknown_column_among_thousands_gets_a_short_message() {
    let names = Vec::from_iter((0..5000).map(|n| format!("column{n}")));
    let table = format!("{}\n{}\n", names.join(","), ["1"; 5000].join(","));
    let outcome = Folder::new()
        .with("t.csv", table)
        .run("group t.csv --by column1,columns4999");
    let message = outcome.failure(2);
    assert!(
        message.len() < 1000 && message.ends_with("and 4940 more; did you mean \"column4999\"?"),
        "{message}"
    );
}
