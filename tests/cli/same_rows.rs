//! Every output format has the same rows and the same figures, for drawn questions.

use fastrand::Rng;

use crate::support::Folder;

fn table(rng: &mut Rng) -> String {
    let mut text = "k,g,d,v\n".to_owned();
    for _ in 0..rng.usize(3..600) {
        let key = rng.u32(1..120);
        let group = ["x", "y", "zz"][rng.usize(..3)];
        let value = f64::from(rng.i32(-500..9000)) / 4.0;
        text += &format!("{key},{group},2024-{:02}-11,{value}\n", rng.u8(1..8));
    }
    text
}

fn question(rng: &mut Rng) -> String {
    if rng.u8(..4) == 0 {
        let window = [
            "rank() over (order by v)",
            "mean(v) over (partition by g rows 2 preceding)",
        ][rng.usize(..2)];
        return format!(
            "--select 'k,g,w={window}' --sort w --limit {}",
            rng.usize(1..400)
        );
    }
    let keys = ["k", "k,g", "g,k", "k,month:d --change", "g,month:d --fill"][rng.usize(..5)];
    let mut flags = format!("--by {keys} --agg sum:v,mean:v");
    for flag in [
        "--limit 9",
        "--cumulative",
        "--top 7",
        "--share",
        "--reverse",
        "--rollup",
        "--having count>1",
        "--derive 'w=lag(sum_v) over ()'",
    ] {
        if rng.u8(..3) == 0 {
            flags = format!("{flags} {flag}");
        }
    }
    flags
}

/// A cell with nothing of its format left.
fn bare(cell: &str) -> String {
    let cell = cell.trim().trim_end_matches('%');
    match cell.parse::<f64>() {
        Ok(number) => (number + 0.0).to_string(),
        Err(_) if matches!(cell, "-" | "Total") => String::new(),
        Err(_) => cell.to_owned(),
    }
}

fn cells<'a>(
    lines: impl Iterator<Item = &'a str>,
    cut: impl Fn(&'a str) -> Vec<&'a str>,
) -> Vec<Vec<String>> {
    lines
        .map(|line| cut(line).into_iter().map(bare).collect())
        .collect()
}

/// The rows of one format. Those that rddtool reads are read back as CSV.
fn rows_in(format: &str, question: &str, folder: &Folder) -> Vec<Vec<String>> {
    folder
        .run(&format!("group input {question} --format {format} -o out"))
        .quietly();
    match format {
        "text" => {
            let text = folder.read("out");
            let lines = text.lines().skip(1).take_while(|line| !line.is_empty());
            cells(lines, |line| line.split_whitespace().collect())
        }
        "markdown" => {
            let text = folder.read("out");
            let lines = text.lines().filter(|line| line.starts_with('|')).skip(2);
            cells(lines, |line| line.trim_matches('|').split('|').collect())
        }
        "html" => {
            let page = folder.read("out").replace(',', "");
            let body = page
                .split("<tbody>")
                .nth(1)
                .unwrap()
                .split("</tbody>")
                .next()
                .unwrap();
            cells(body.split("<tr").skip(1), |row| {
                let cells = row.split("<td").skip(1);
                cells
                    .map(|cell| cell.split(['>', '<']).nth(1).unwrap())
                    .collect()
            })
        }
        "csv" | "tsv" => cells(folder.read("out").lines().skip(1), |line| {
            line.split([',', '\t']).collect()
        }),
        _ => {
            let place = match format {
                "json" => "--records rows",
                "xlsx" => "--sheet rows --header",
                _ => "",
            };
            let read = folder.run(&format!(
                "group out --rows --keep-totals --format csv {place}"
            ));
            cells(read.rows().into_iter(), |line| line.split(',').collect())
        }
    }
}

#[test]
fn formats_agree_on_the_rows_and_their_figures() {
    for seed in 0..30 {
        let rng = &mut Rng::with_seed(seed);
        let folder = Folder::new().with("input", table(rng));
        let question = question(rng);
        let order_decides = ["--limit", "--cumulative", " over "]
            .iter()
            .any(|word| question.contains(word));
        let comparable = |format: &str| {
            let mut rows = rows_in(format, &question, &folder);
            let has_level = question.contains("--rollup")
                && !["text", "markdown", "html", "xlsx"].contains(&format);
            for row in rows.iter_mut().filter(|_| has_level) {
                row.pop();
            }
            if !order_decides {
                rows.sort();
            }
            rows
        };
        let expected = comparable("csv");
        for format in [
            "tsv", "json", "jsonl", "parquet", "text", "markdown", "html", "xlsx",
        ] {
            if !expected.is_empty() {
                assert_eq!(
                    comparable(format),
                    expected,
                    "seed {seed}, {format}: {question}"
                );
            }
        }
    }
}
