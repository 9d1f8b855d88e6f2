//! `--fail-if`.

use crate::support::{Folder, replay, run};

#[test]
fn the_result_is_written_whether_or_not_a_check_fails() {
    for question in [
        "logs data/access.log --by status",
        "logs data/access.log --rows",
        "logs data/access.log --select time,status,hour,year --limit 4",
        "logs data/access.log --rows --sort bytes",
    ] {
        for format in ["text", "json", "csv", "jsonl", "markdown"] {
            let command = format!("{question} --format {format}");
            let plain = run(&command);
            assert_eq!(run(&format!("{command} --fail-if status>=600")), plain);
            let failed = run(&format!("{command} --fail-if status=5xx -q"));
            assert_eq!((failed.code, failed.stdout), (3, plain.stdout), "{command}");
            assert!(
                failed
                    .stderr
                    .starts_with("rddtool: check failed: status=5xx holds in 1 of ")
            );
        }
    }
}

#[test]
fn stderr_names_each_condition_that_holds_and_its_first_rows() {
    let rows: String = (1..=9).map(|n| format!("k{n},{n}\n")).collect();
    let outcome = replay(
        format!("k,n\n{rows}"),
        "group --by k --agg sum:n --fail-if sum_n>2 --fail-if count>1 --fail-if groups=9",
    );
    let rows: String = (3..=7)
        .map(|n| format!("  k=k{n}, count=1, sum_n={n}\n"))
        .collect();
    let expected = format!(
        "rddtool: check failed: sum_n>2 holds in 7 of 9 rows\n{rows}rddtool: check failed: groups=9 holds\n  groups=9\n"
    );
    assert_eq!((outcome.code, outcome.stderr), (3, expected));
}

#[test]
fn conditions_take_figures_units_and_names_as_filters_do() {
    for (arguments, code) in [
        ("logs data/access.log --fail-if error_rate_percent>42", 3),
        ("logs data/access.log --fail-if error_rate_percent>43", 0),
        ("logs data/access.log --by status --fail-if requests<100", 3),
        ("logs data/access.log --fail-if input.skipped>0", 0),
        (
            "logs tests/fixtures/ingress-nginx.log --by route --fail-if p95>200ms",
            3,
        ),
        (
            "logs tests/fixtures/ingress-nginx.log --by route --fail-if p95>300ms",
            0,
        ),
        (
            "logs tests/fixtures/ingress-nginx.log --full --fail-if latency.p95>200ms",
            3,
        ),
        (
            "ventes data/ventes.txt --fail-if 'city=lyon and total<2000'",
            3,
        ),
        (
            "ventes data/ventes.txt --by year --change --fail-if 'total < lag(total) over ()'",
            0,
        ),
        (
            "ventes data/ventes.txt --by city,year --pivot year --fail-if '`2023` is null'",
            3,
        ),
    ] {
        let outcome = run(arguments);
        assert_eq!(outcome.code, code, "{arguments}: {}", outcome.stderr);
    }
}

#[test]
fn a_dead_site_fails_unless_that_is_allowed() {
    let check = "--fail-if error_rate_percent>50";
    for filters in [
        "--since 2026",
        "--where status=418",
        "--since 2025-10-11 --until 2025-10-11 --versus previous",
    ] {
        let dead = run(&format!("logs data/access.log {filters} {check} -q"));
        assert_eq!(dead.code, 3);
        assert!(
            dead.stderr
                .starts_with("rddtool: check failed: no record passed the filters")
        );
        assert_eq!(
            run(&format!(
                "logs data/access.log {filters} {check} --allow-empty"
            ))
            .code,
            0
        );
    }
    assert_eq!(
        Folder::new()
            .with("empty.log", "")
            .run(&format!("logs empty.log {check}"))
            .code,
        3
    );
    // Here records passed, and `--having` left no row.
    run("logs data/access.log --by ip --having count>99 --fail-if count>0").quietly();
    assert_eq!(run("logs data/access.log --allow-empty").code, 2);
}

#[test]
fn a_mistake_in_a_condition_is_no_pass() {
    for condition in [
        "eror_rate_percent>5",
        "requests>",
        "requests>5s",
        "requests",
    ] {
        let outcome = run(&format!("logs data/access.log --fail-if {condition}"));
        assert!(
            outcome.failure(2).starts_with("--fail-if"),
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn a_page_shows_a_failed_check_above_all_else() {
    let page = run("logs data/access.log --fail-if errors>1 --format html").stdout;
    let (above, _) = page.split_once("<main>").unwrap();
    assert!(above.contains("Check failed: </b>errors&gt;1 holds"));
}

#[test]
fn an_empty_pipe_gets_a_warning_and_an_empty_file_none() {
    let folder = Folder::new().with("empty", "");
    for job in ["ventes", "logs", "group", "meteo", "accidents", "describe"] {
        let outcome = folder.pipe(b"", job);
        assert_eq!(
            (outcome.code, outcome.stderr.lines().count()),
            (0, 1),
            "{job}"
        );
        assert!(
            outcome
                .stderr
                .starts_with("rddtool: warning: input: it is empty")
        );
        folder.run(&format!("{job} empty")).quietly();
    }
}
