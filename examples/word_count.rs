//! The ten most frequent words of a file: `cargo run --example word_count -- README.md`.

use std::cmp::Reverse;

use rddtool::rdd;

fn words(line: String) -> Vec<String> {
    line.split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

fn main() -> anyhow::Result<()> {
    let path = std::env::args_os()
        .nth(1)
        .unwrap_or_else(|| "README.md".into());
    let counts = rdd::text_file(path)
        .flat_map(words)
        .map(|word| (word, 1u64))
        .reduce_by_key(|a, b| a + b);

    for (count, Reverse(word)) in counts.map(|(word, count)| (count, Reverse(word))).top(10)? {
        println!("{count:>6} {word}");
    }
    Ok(())
}
