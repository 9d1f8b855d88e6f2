//! Groups that do not fit in memory.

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
        let script = format!("{setup}; exec \"$0\" group input --by k --top 1 --memory 30K");
        let outcome = Outcome::from(
            std::process::Command::new("sh")
                .args(["-c", &script, BINARY])
                .current_dir(folder.path())
                .output()
                .unwrap(),
        );
        assert!(outcome.failure(1).contains("TMPDIR"), "{outcome:?}");
    }
}
