//! Runs the whole program in this process.

use std::ffi::OsString;
use std::process::ExitCode;

fn outcome(
    arguments: &[&str],
    content: &[u8],
    partition_size: usize,
) -> (ExitCode, Vec<u8>, Vec<u8>) {
    thread_local!(static FOLDER: tempfile::TempDir = tempfile::tempdir().unwrap());
    let [input, output, rejects] =
        ["input", "output", "rejects"].map(|name| FOLDER.with(|folder| folder.path().join(name)));
    for (path, content) in [(&input, content), (&output, b""), (&rejects, b"")] {
        std::fs::write(path, content).unwrap();
    }
    let size = format!("--partition-size={partition_size}");
    let words = ["rddtool"]
        .into_iter()
        .chain(arguments.iter().copied())
        .chain([&size, "-j1"])
        .map(OsString::from);
    let files = [
        input.into(),
        "-o".into(),
        output.clone().into(),
        "--rejects".into(),
        rejects.clone().into(),
    ];
    let code = rddtool::run_cli(words.chain(files));
    (
        code,
        std::fs::read(output).unwrap(),
        std::fs::read(rejects).unwrap(),
    )
}

/// Nothing panics, and the size of partitions changes nothing.
pub fn check(commands: &[&str], content: &[u8]) {
    let arguments = &commands[content.len() % commands.len()]
        .split(' ')
        .collect::<Vec<_>>();
    assert_eq!(
        outcome(arguments, content, 1 << 14),
        outcome(arguments, content, 1 + content.len() % 40)
    );
}
