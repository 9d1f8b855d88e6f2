//! `--unpivot`, and the sheets of a workbook as one input.

use crate::support::{Folder, ROOT, replay};
use crate::windows::{ask, rows};

const TARGETS: &str = "region,Jan,Feb,Mar,owner⏎North,10,20,,Ann⏎South,1.5,7,30,Bob⏎";

#[test]
fn columns_become_rows_in_the_order_of_the_file() {
    let listed = replay(
        TARGETS.replace('⏎', "\n"),
        "group --unpivot Feb,Jan --rows --format csv",
    );
    let expected = "region,Mar,owner,name,value\nNorth,,Ann,Jan,10\nNorth,,Ann,Feb,20\nSouth,30,Bob,Jan,1.5\nSouth,30,Bob,Feb,7\n";
    assert_eq!(listed.quietly(), expected);
    assert_eq!(rows(TARGETS, &["--unpivot=Jan..Mar"]), "6");
    assert_eq!(
        rows(
            TARGETS,
            &[
                "--unpivot=2..4",
                "--by=region",
                "--agg=sum:value,count:value"
            ]
        ),
        "North,3,30,2 South,3,38.5,3"
    );
    assert_eq!(
        rows(
            TARGETS,
            &[
                "--unpivot=Jan..Mar",
                "--where=value>9",
                "--select=name,line_number",
                "--limit=3"
            ]
        ),
        "Jan,2 Feb,2 Mar,3"
    );
}

#[test]
fn a_column_keeps_its_name_and_years_are_headings() {
    let table = "name,2023,2024⏎a,1,2⏎b,3,5⏎";
    assert_eq!(
        rows(
            table,
            &[
                "--unpivot=2023..2024",
                "--by=name_2",
                "--agg=sum:value,max:name"
            ]
        ),
        "2023,2,4,b 2024,2,7,b"
    );
}

#[test]
fn it_comes_before_a_join_however_many_rows_it_makes() {
    let headings = Vec::from_iter((0..300).map(|column| format!("c{column}"))).join(",");
    let line = |row: usize| {
        format!(
            "r{row},{}\n",
            Vec::from_iter((0..300).map(|column| (column + row).to_string())).join(",")
        )
    };
    let folder = Folder::new()
        .with(
            "input",
            format!("k,{headings}\n{}", String::from_iter((0..5).map(line))),
        )
        .with("kinds.csv", "column,kind\nc0,first\nc299,last\nc299,end\n");
    let outcome = folder.replay_file("group --unpivot c0..c299 --join kinds.csv --on name=column --by kind --agg sum:value --format csv");
    assert_eq!(outcome.rows(), ["end,5,1505", "first,5,10", "last,5,1505"]);
}

#[test]
fn a_mistake_says_what_would_work() {
    for (job, flags, said) in [
        ("group", &["--unpivot=Mar..Jan"][..], "write Jan..Mar"),
        ("group", &["--unpivot=Jan..Marc"], "did you mean \"Mar\""),
        (
            "group",
            &["--unpivot=Jan..Mar", "--by=Feb"],
            "use name and value",
        ),
        ("ventes", &["--unpivot=Jan..Mar"], "--unpivot is for group"),
    ] {
        let outcome = ask(job, TARGETS, flags);
        assert!(outcome.failure(2).contains(said), "{outcome:?}");
    }
}

/// Its sheets are Notes, 2023, 2024, Targets (the same columns as the years) and a hidden one.
fn with_workbook() -> Folder {
    Folder::new().with(
        "input",
        std::fs::read(format!("{ROOT}/tests/fixtures/sheets.xlsx")).unwrap(),
    )
}

#[test]
fn all_the_sheets_are_one_input_with_a_field_that_tells_them_apart() {
    let outcome =
        with_workbook().replay("group --sheet * --by sheet --agg sum:amount --format csv");
    assert_eq!(outcome.rows(), ["2023,2,3", "2024,2,30", "Targets,2,300"]);
    assert!(
        outcome.stderr.contains("left out: Notes, Old"),
        "{outcome:?}"
    );
    let listed =
        with_workbook().run("group input --sheet * --rows --where sheet=2024 --format csv");
    assert_eq!(listed.rows(), ["2024,Lyon,10", "2024,Nice,20"]);
}

#[test]
fn a_join_has_a_sheet_of_its_own() {
    let flags = "--sheet 2024 --join input --on city --as t --join-sheet Targets --select city,t.amount --format csv";
    assert_eq!(
        with_workbook().run(&format!("group input {flags}")).rows(),
        ["Lyon,100", "Nice,200"]
    );
}
