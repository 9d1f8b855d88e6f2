//! Files that open alike share one detection, and each must still come out as it would alone.

use crate::support::Folder;

#[test]
fn a_file_is_read_the_same_after_another_as_alone() {
    let rows = |row: &str| row.repeat(60);
    let first = format!("k,d,v\n{}", rows("a,2024-03-05,1.5\n"));
    let others = [
        rows("b,2024-03-05,2\n"),
        rows("b, 2024-03-05, 2\n"),
        rows("\"b\\\"\",2024-03-05,2\n"),
        rows("b,03/05/2024,2\n") + "b,03/25/2024,2\n",
        rows("b,45356,2\n"),
        rows("b,2024-03-05,\"2,5\"\n") + "b,2024-03-05,\"1,200\"\n",
        rows("b,2024-03-05,2,\n"),
        rows("b,2024-03-05,25\n") + ",,1500\n",
        rows("b,2024-03-05,25\n") + ",,\nSource: a survey,,\n",
    ];
    for other in others {
        let folder = Folder::new()
            .with("1.csv", &first)
            .with("2.csv", format!("k,d,v\n{other}"));
        let question = "--by k,month:d --agg sum:v --where k!=a --format csv -q";
        let alone = folder.run(&format!("group 2.csv {question}"));
        assert_eq!(alone.rows().len(), 1, "{other}");
        assert_eq!(
            folder.run(&format!("group 1.csv 2.csv {question}")),
            alone,
            "{other}"
        );
    }
}

#[test]
fn a_json_file_with_further_members_is_read_by_its_own() {
    let sales = |city: &str, further: &str| {
        format!("{{\"date\":\"2024-03-05\",\"city\":\"{city}\",\"price\":2{further}}}\n").repeat(60)
    };
    let folder = Folder::new()
        .with("1.jsonl", sales("A", ""))
        .with("2.jsonl", sales("B", ",\"quantity\":3,\"total\":6"))
        .with("3.jsonl", sales("C", ""));
    let outcome = folder.run("ventes . --format csv");
    assert_eq!(outcome.rows(), ["A,120,60,2", "B,360,60,6", "C,120,60,2"]);
}

/// The rows of `second` alone, which must be those that it adds after `first`. Keys that start with A are the first's.
fn assert_read_as_alone(first: &str, second: &str, command: &str) {
    let folder = Folder::new().with("1.txt", first).with("2.txt", second);
    let alone = folder.run(&format!("{command} --format csv -q 2.txt"));
    let together = folder.run(&format!("{command} --format csv -q 1.txt 2.txt"));
    let mut added = together.rows();
    added.retain(|row| !row.starts_with('A'));
    assert!(!added.is_empty(), "{second}");
    assert_eq!(added, alone.rows(), "{second}");
}

#[test]
fn sales_with_no_header_are_read_the_same_after_others_as_alone() {
    let rows = |row: &str| row.repeat(300);
    let others = [
        rows("2024-03-05 Lyon Pen 2\n"),
        rows("2024-03-05 Lyon Pen 2024\n"),
        rows("2024-03-05 Lyon Pen 2,5\n"),
        rows("2024-03-05 New York Pen 2\n"),
        rows("25/03/2024 Lyon Pen 2\n"),
        rows("03/25/2024 Lyon Pen 2\n") + "03/05/2024 Lyon Pen 2\n",
        rows("2024-03-05\tLyon\tPen\t2\n") + "2024-03-05\tLons le Saunier\tPen\t2\n",
        rows("2024-03-05 ,Lyon ,Pen , 2\n"),
        rows("2024-03-05;Lyon;Pen;2,5\n"),
        "date product city price\n".to_owned() + &rows("2024-03-05 Pen Lyon 2\n"),
        "date,product,city,price\n".to_owned() + &rows("2024-03-05,Pen,Lyon,2\n"),
    ];
    for first in ["2024-03-05 Agen Ink 1.5\n", "2024-03-05,Agen,Ink,1.5\n"] {
        for second in &others {
            assert_read_as_alone(&rows(first), second, "ventes --by city,month");
        }
    }
}

#[test]
fn a_table_with_no_header_does_not_hide_the_header_or_the_delimiter_of_the_next() {
    let rows = |row: &str| row.repeat(300);
    let others = [
        rows("b,7,8\n"),
        "name,low,high\n".to_owned() + &rows("b,7,8\n"),
        "name,2023,2024\n".to_owned() + &rows("b,7,8\n"),
        rows("b,5;7,5;8\n"),
        rows("b,5\t7,5\t8\n"),
    ];
    for second in others {
        assert_read_as_alone(&rows("A,1,2\n"), &second, "group --by 1");
    }
}

#[test]
fn a_file_that_is_refused_alone_is_refused_after_another() {
    let sales = |row: &str| format!("date city product price\n{}", row.repeat(300));
    let folder = Folder::new()
        .with("1.txt", sales("2024-03-05 Lyon Pen 2\n"))
        .with("2.txt", sales("2024-03-05 New York Pen free\n"));
    let alone = folder.run("ventes 2.txt");
    assert_eq!(
        folder.run("ventes 1.txt 2.txt").failure(1),
        alone.failure(1)
    );
}
