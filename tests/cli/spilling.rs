//! Results that do not fit in memory, on the disk, or in a page.

use crate::support::{BINARY, Folder, Outcome, command};

fn many_keys() -> Folder {
    let line = |n: u64| {
        format!(
            "key-{}-which-is-too-long-to-be-kept-inline,Ville{},{}.{}\n",
            n * 7919 % 9001,
            n % 7,
            n % 1009,
            n % 10
        )
    };
    Folder::new()
        .with(
            "input",
            "k,city,n\n".to_owned() + &(0..30_000).map(line).collect::<String>(),
        )
        .with("spill/.keep", "")
}

#[test]
fn any_limit_gives_the_same_bytes_and_leaves_no_file() {
    let folder = many_keys();
    for question in [
        "--by k --agg sum:n,stddev:n",
        "--by k,city --top 5",
        "--by city --agg distinct:k,median:n",
        "--by k --ignore-case --agg p90:n --share --bottom 9",
        "--by city,k --agg max_by(n,n),corr(n,n*n) --rollup --cumulative",
        "--by k --derive 'r=rank() over (order by sum(n))' --sort r",
        "--rows --sort n:desc,city",
        "--select 'k,lag(k,900) over (),min(n) over (partition by city order by k rows 500 preceding)'",
    ] {
        let unlimited = folder.run(&format!("group input --json {question}"));
        for way in ["--memory 30K -j1", "--memory 300K -j4 --partition-size 9K"] {
            let mut limited = command(
                folder.path(),
                &format!("group input --json {question} {way}"),
            );
            assert_eq!(
                Outcome::from(limited.env("TMPDIR", "spill").output().unwrap()).quietly(),
                unlimited.quietly(),
                "{question} {way}"
            );
        }
    }
    assert_eq!(folder.path().join("spill").read_dir().unwrap().count(), 1);
}

#[test]
fn a_temporary_folder_that_is_missing_or_full_is_a_clear_error() {
    let folder = many_keys();
    // A limit on the size of files stands in for a full disk.
    for setup in ["export TMPDIR=nowhere", "ulimit -f 8"] {
        for question in [
            "--by k --top 1",
            "--rows --sort n",
            "--select 'lag(n) over ()'",
        ] {
            let outcome = in_shell(&folder, setup, &format!("{question} --memory 30K"));
            let message = outcome.failure(1);
            assert!(
                message.contains("temporary folder") && message.contains("TMPDIR"),
                "{outcome:?}"
            );
        }
    }
}

#[test]
fn an_output_that_outgrows_its_limit_is_a_clear_error_and_leaves_no_file() {
    let folder = many_keys();
    for name in ["out.csv", "out.xlsx", "out.html", "out.parquet"] {
        for question in ["--by k", "--rows"] {
            let outcome = in_shell(
                &folder,
                "ulimit -f 8",
                &format!("{question} -o spill/{name}"),
            );
            let message = outcome.failure(1);
            assert!(
                message.contains(&format!("cannot write spill/{name}")),
                "{outcome:?}"
            );
            assert_eq!(message.lines().count(), 1, "{outcome:?}");
        }
    }
    assert_eq!(folder.path().join("spill").read_dir().unwrap().count(), 1);
}

#[test]
fn a_page_says_which_rows_it_leaves_out() {
    let table =
        "k,v\n".to_owned() + &String::from_iter((0..100_003).map(|row| format!("k{row},1\n")));
    let folder = Folder::new().with("input", table);
    for question in ["--by k", "--rows"] {
        let outcome = folder.run(&format!("group input {question} --format html"));
        for text in [&outcome.stdout, &outcome.stderr] {
            assert!(text.contains("the last 3 of 100003 are left out"));
        }
        assert_eq!(outcome.stdout.matches("<tr").count(), 100_001);
    }
}

#[test]
fn a_table_of_very_many_columns_is_listed_and_described_under_a_cap() {
    const COLUMNS: usize = 20_000;
    let line =
        |cell: &dyn Fn(usize) -> String| Vec::from_iter((0..COLUMNS).map(cell)).join(",") + "\n";
    let mut table = line(&|column| format!("c{column}"));
    for row in 0..20 {
        table += &line(&|column| (row * 7919 % 997 + column).to_string());
    }
    let folder = Folder::new().with("input", table.clone());
    let run = |arguments: &str| {
        let script = format!("ulimit -v 700000; exec \"$0\" {arguments} input -j8 --format csv");
        run_script(&folder, &script)
    };
    assert!(run("group --rows").quietly() == table);
    assert_eq!(run("describe").quietly().lines().count(), 1 + COLUMNS);
}

fn in_shell(folder: &Folder, setup: &str, question: &str) -> Outcome {
    run_script(
        folder,
        &format!("{setup}; exec \"$0\" group input {question}"),
    )
}

/// `$0` is the binary.
fn run_script(folder: &Folder, script: &str) -> Outcome {
    let mut shell = std::process::Command::new("sh");
    shell
        .args(["-c", script, BINARY])
        .current_dir(folder.path());
    shell.output().unwrap().into()
}
