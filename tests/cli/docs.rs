//! The examples in the documentation and in `--help` run as printed.
//!
//! In a `console` block, each `$ rddtool` line must print just what follows it. In an `sh` block, each `rddtool`
//! line on the samples must succeed. A `rust` block is a doctest.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{BINARY, Folder, Outcome, ROOT, run};

fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(format!("{ROOT}/docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages
        .chain([Path::new(ROOT).join("README.md")])
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

fn blocks(language: &str) -> Vec<String> {
    let fenced = |(_, page): &(PathBuf, String)| -> Vec<String> {
        let blocks = page.split("```").skip(1).step_by(2);
        blocks
            .filter_map(|block| Some(block.strip_prefix(language)?.strip_prefix('\n')?.to_owned()))
            .collect()
    };
    pages().iter().flat_map(fenced).collect()
}

/// Runs in a folder that has the samples and fixtures, with messages in the output as on a screen.
fn shell(line: &str) -> String {
    let folder = Folder::new();
    for name in ["data", "examples", "tests"] {
        std::os::unix::fs::symlink(Path::new(ROOT).join(name), folder.path().join(name)).unwrap();
    }
    let script = format!("rddtool() {{ \"$BINARY\" \"$@\"; }}; exec 2>&1; {line}");
    let output = Command::new("sh")
        .args(["-c", &script])
        .env("BINARY", BINARY)
        .current_dir(folder.path())
        .output();
    let Outcome { code, stdout, .. } = output.unwrap().into();
    assert_eq!(code, 0, "{line}\n{stdout}");
    stdout
}

#[test]
fn transcripts_are_true() {
    let transcripts = blocks("console");
    assert!(transcripts.len() >= 10);
    for example in transcripts
        .iter()
        .flat_map(|block| block.strip_prefix("$ ").unwrap().split("\n$ "))
    {
        let (line, printed) = example.split_once('\n').unwrap_or((example, ""));
        let line = line.replace("cargo run --release --", "rddtool");
        assert_eq!(shell(&line).trim_end(), printed.trim_end(), "{line}");
    }
}

#[test]
fn commands_on_the_samples_succeed() {
    let helps = [
        "",
        "ventes",
        "logs",
        "meteo",
        "accidents",
        "group",
        "report",
    ]
    .map(|job| run(&format!("{job} --help")).stdout);
    let texts = [blocks("sh"), helps.into()].concat();
    let lines = texts.iter().flat_map(|text| text.lines()).map(str::trim);
    let on_samples: Vec<&str> = lines
        .filter(|line| {
            line.starts_with("rddtool ")
                && [" data/", " examples/", " tests/"]
                    .iter()
                    .any(|folder| line.contains(folder))
        })
        // Spark and jq may not be there.
        .filter(|line| !line.contains("--master"))
        .map(|line| line.split(" | jq").next().unwrap())
        .collect();
    assert!(on_samples.len() >= 25);
    for line in on_samples {
        drop(shell(line));
    }
}

#[test]
fn links_lead_somewhere() {
    for (path, page) in pages() {
        let targets = page
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.starts_with("http")) {
            assert!(
                path.with_file_name(target).exists(),
                "{} links to {target}",
                path.display()
            );
        }
    }
}

#[test]
fn the_manual_has_every_function_of_the_help() {
    let help = run("help expressions").stdout;
    let manual = fs::read_to_string(format!("{ROOT}/docs/expressions.md")).unwrap();
    let (_, functions) = help.split_once("Functions:\n").unwrap();
    assert!(functions.lines().count() > 30);
    assert!(
        manual.contains(functions.trim_end()),
        "paste this into docs/expressions.md:\n{functions}"
    );
}
