//! A faulty report names its file, line and table, and touches no output.

use crate::reports::report;
use crate::support::Folder;

/// The message of a run that ends with `code`, and leaves its outputs as they were.
#[track_caller]
fn failure(folder: Folder, code: i32, flags: &str) -> String {
    let folder = folder.with("old.html", "as it was");
    let before = folder.path().read_dir().unwrap().count();
    let outcome = folder.run(&format!("report r.toml -o old.html -o new.json {flags}"));
    let message = outcome.failure(code).to_owned();
    assert_eq!(folder.read("old.html"), "as it was");
    assert_eq!(folder.path().read_dir().unwrap().count(), before);
    message
}

#[test]
fn a_faulty_table_is_named_with_its_line() {
    let seven = "[[table]]\n".repeat(7);
    // The head of the file has five lines.
    for (tables, opening, cause) in [
        (
            "[[table]]\nname = 'a'\nask = '--by city",
            "8: table \"a\"",
            "invalid literal string",
        ),
        (
            "[[table]]\nname = 'a'\naks = ''",
            "8: table \"a\"",
            "unknown field `aks`",
        ),
        (
            "[[table]]\nchart = 'pie'",
            "7: table \"table1\"",
            "unknown variant `pie`",
        ),
        ("[[table]]\n[extra]\nx = 1", "7", "unknown field `extra`"),
        (
            "[[table]]\ntitle = '{town}'",
            "7: table \"table1\"",
            "[params] has no \"town\"",
        ),
        (
            "[[table]]\nask = '--where city={cty}'",
            "7: table \"table1\"",
            "did you mean \"city\"?",
        ),
        (
            &format!("{seven}[[table]]\nask = '--by cty'"),
            "14: table \"table8\"",
            "did you mean \"city\"?",
        ),
        (
            "[[table]]\nname = 'a'\n[[table]]\nfrom = 'a'\nask = '--by totl'",
            "10: table \"table2\"",
            "did you mean \"total\"?",
        ),
        (
            "[[table]]\nname = 'a'\nfrom = 'b'\n[[table]]\nname = 'b'\nfrom = 'a'",
            "8: table \"a\"",
            "no cycle",
        ),
        (
            "[[table]]\nname = 'a'\nask = '--join @a --on city'",
            "8: table \"a\"",
            "no cycle",
        ),
        (
            "[[table]]\nfrom = 'sale'",
            "7: table \"table1\"",
            "did you mean \"sales\"?",
        ),
        (
            "[[table]]\nname = 'a'\n[[table]]\nname = 'a'",
            "9: table \"a\"",
            "an earlier table has this name",
        ),
        (
            "[[table]]\nask = '-o x.csv'",
            "7: table \"table1\"",
            "a report only reads",
        ),
        (
            "[[table]]\nask = '-ox.csv'",
            "7: table \"table1\"",
            "a report only reads",
        ),
        (
            "[[table]]\nask = '--rejects=x'",
            "7: table \"table1\"",
            "a report only reads",
        ),
        (
            "[[table]]\nask = '--master local[2]'",
            "7: table \"table1\"",
            "a report only reads",
        ),
        (
            "[[table]]\nask = '--help'",
            "7: table \"table1\"",
            "no part of a question",
        ),
        (
            "[[table]]\nask = '--byy city'",
            "7: table \"table1\"",
            "ventes has no flag \"--byy\"; did you mean \"--by\"?",
        ),
        (
            "[[table]]\nask = '--by'",
            "7: table \"table1\"",
            "needs a value",
        ),
        (
            "[[table]]\nask = '--where \"city=a'",
            "7: table \"table1\"",
            "a quote is not closed",
        ),
        (
            "[[table]]\nask = 'other.csv'",
            "7: table \"table1\"",
            "files are named under [inputs]",
        ),
        (
            "[[table]]\nask = '--fail-if totl>1'",
            "7: table \"table1\"",
            "--fail-if",
        ),
        (
            "[[table]]\ncolumns = { totl = { decimals = 1 } }",
            "7: table \"table1\"",
            "did you mean \"total\"?",
        ),
        (
            "[[table]]\ncolumns = { total = { decimals = 99 } }",
            "7: table \"table1\"",
            "at most 18",
        ),
        (
            "more = 'report r.toml'\n[[table]]",
            "6: input \"more\"",
            "must start with one of ventes",
        ),
        (
            "more = 'group a.csv --top x'\n[[table]]\nfrom = 'more'",
            "6: input \"more\"",
            "'--top <N>'",
        ),
        (
            "more = 'group a.csv'\n[[table]]",
            "7: table \"table1\"",
            "say what it reads",
        ),
        ("[[table]]\nshow = false", "1", "no [[table]] that is shown"),
        (&"[[table]]\n".repeat(501), "506", "at most 500 tables"),
    ] {
        let message = failure(report(tables), 2, "");
        assert!(
            message.starts_with(&format!("r.toml:{opening}: ")),
            "{message}"
        );
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_file_that_is_no_report_of_this_version_is_refused() {
    for (content, expected) in [
        (
            &b"# later\nversion = 2\nnew = ?"[..],
            "r.toml:2: this report is of version 2, and this rddtool reads version 1",
        ),
        (b"version = '1'", "r.toml:1: write version = 1"),
        (b"[[table]]", "r.toml:1: a report opens with version = 1"),
        (
            b"version = 1\ntitle = '\xe9'",
            "r.toml:2: a report is written in UTF-8",
        ),
        (&[b'#'; 1_100_000], "r.toml: a report has at most 1 MiB"),
    ] {
        let message = failure(Folder::new().with("r.toml", content), 2, "");
        assert!(message.starts_with(expected), "{message}");
    }
}

#[test]
fn faulty_flags_touch_no_output() {
    let two = || report("[[table]]\n[[table]]");
    assert!(failure(two(), 2, "--set cty=Nice").contains("did you mean \"city\"?"));
    assert!(failure(two(), 2, "-o both.csv").contains("hold one table"));
    assert!(failure(two(), 2, "-o old.html").contains("the same file"));
    assert!(failure(two(), 2, "-o r.toml").contains("would overwrite the input r.toml"));
    assert!(
        failure(report("[[table]]"), 2, "-o sales.csv")
            .contains("would overwrite the input sales.csv")
    );
    assert!(failure(two(), 2, "--json").contains("--format has no use"));
    let missing = failure(
        report("more = 'group gone.csv'\n[[table]]\nfrom = 'more'"),
        1,
        "",
    );
    assert!(
        missing.starts_with("r.toml:7: table \"table1\": gone.csv"),
        "{missing}"
    );
}

#[test]
fn no_output_is_written_if_one_cannot_be() {
    assert!(failure(report("[[table]]"), 1, "-o gone/a.xlsx").contains("cannot write gone/a.xlsx"));
    let long = format!("date,city,amount\n2024-01-05,{},1\n", "x".repeat(40_000));
    assert!(
        failure(report("[[table]]").with("sales.csv", long), 1, "-o a.xlsx")
            .contains("32,767 characters, and A2")
    );
    #[cfg(target_os = "linux")]
    assert!(failure(report("[[table]]"), 1, "-o /dev/full").contains("cannot write /dev/full"));
}
