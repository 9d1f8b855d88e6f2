//! Each table of a drawn report is what its command gives alone: the same bytes, and the same warnings.
//!
//! The inputs are dirty, since a line is bad only for the tables that need its bad cell.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::value::RawValue;

use crate::support::{Folder, Outcome, gzip};

const COLUMNS: [&str; 6] = ["date", "city", "product", "amount", "qty", "note"];

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// One cell in `rarity` is odd. A month-first file shows that only in its last rows.
fn sales(rng: &mut Rng, rarity: usize) -> Vec<[String; 6]> {
    let is_month_first = rng.bool();
    let count = rng.usize(300..6000);
    let mut rows = Vec::new();
    for row in 0..count {
        let (year, month) = (rng.u32(2023..2025), rng.u32(1..13));
        let day = rng.u32(1..if row + 20 > count { 29 } else { 13 });
        let date = match is_month_first {
            true => format!("{month:02}/{day:02}/{year}"),
            false => format!("{year}-{month:02}-{day:02}"),
        };
        let mut cells = [
            date,
            pick(rng, &["Lyon", "LYON", "Fès", "Nice", "New York"]).to_owned(),
            format!("P{}", rng.u32(..400)),
            format!("{}.{}", rng.u32(..900), rng.u32(..100)),
            rng.u32(1..13).to_string(),
            pick(rng, &["", "gift", "late"]).to_owned(),
        ];
        for cell in &mut cells {
            if row > 20 && rng.usize(..rarity) == 0 {
                *cell = pick(
                    rng,
                    &["", "NA", "oops", "2024-03", "1e3", "12345678901234567.25"],
                )
                .to_owned();
            }
        }
        rows.push(cells);
    }
    rows
}

fn delimited(rng: &mut Rng, rows: &[[String; 6]], rarity: usize) -> String {
    let header = COLUMNS.join(",");
    let mut lines = vec![header.clone()];
    for (number, row) in rows.iter().enumerate() {
        let is_odd = number > 20 && rng.usize(..rarity) == 0;
        lines.push(match rng.u8(..6) {
            _ if !is_odd => row.join(","),
            0 => row[..rng.usize(1..6)].join(","),
            1 => row.join(",") + ",spare",
            2 => header.clone(),
            3 => "# a remark".to_owned(),
            4 => "Total,,,5000,,".to_owned(),
            _ => format!("{},\"two\nlines\"", row[..5].join(",")),
        });
    }
    lines.join("\n") + "\n"
}

/// JSON lines or logfmt, in which a member may be left out.
fn named(rng: &mut Rng, rows: &[[String; 6]], rarity: usize, is_json: bool) -> String {
    let mut text = String::new();
    for row in rows {
        let members = COLUMNS.iter().zip(row).filter(|(_, cell)| !cell.is_empty());
        let spell = |(name, cell)| match is_json {
            true => format!("\"{name}\":\"{cell}\""),
            false => format!("{name}=\"{cell}\""),
        };
        let members = Vec::from_iter(members.map(spell));
        text += &match is_json {
            true => format!("{{{}}}\n", members.join(",")),
            false => members.join(" ") + "\n",
        };
        if text.len() > 9000 && rng.usize(..rarity) == 0 {
            text += "{ cut\n";
        }
    }
    text
}

fn requests(rng: &mut Rng, rarity: usize, is_json: bool) -> String {
    let mut text = String::new();
    for _ in 0..rng.usize(300..3000) {
        let (ip, day, page) = (rng.u8(..40), rng.u8(10..14), rng.u8(..30));
        let (status, agent) = (
            pick(rng, &["200", "200", "404", "500"]),
            pick(rng, &["curl/8", "Googlebot/2.1"]),
        );
        let seconds = rng.u32(100..999);
        text += &match is_json {
            _ if text.len() > 9000 && rng.usize(..rarity) == 0 => "no request\n".to_owned(),
            true => format!(
                r#"{{"remote_addr":"192.0.2.{ip}","time":"2024-03-{day}T12:00:00Z","request":"GET /p{page} HTTP/1.1","status":{status},"user_agent":"{agent}","request_time":0.{seconds},"cache":"HIT{}"}}{}"#,
                ip % 2,
                '\n'
            ),
            false => format!(
                "192.0.2.{ip} - - [{day}/Mar/2024:12:00:00 +0000] \"GET /p{page} HTTP/1.1\" {status} 9 \"-\" \"{agent}\" rt=0.{seconds} cache=HIT{}\n",
                ip % 2
            ),
        };
    }
    text
}

fn question(rng: &mut Rng, job: &str) -> String {
    let parts: [&[&str]; 3] = match job {
        "ventes" => [
            &[
                "",
                "--full",
                "--by city",
                "--by product",
                "--by month",
                "--by year,city",
                "--by qty",
                "--by note,weekday",
            ],
            &[
                "",
                "",
                "--where qty>3",
                "--where city=lyon",
                "--year 2024",
                "--year 2024 --versus previous",
                "--where line_number>90",
            ],
            &[
                "",
                "",
                "--top 4",
                "--exact-keys",
                "--null gift",
                "--date-order mdy",
            ],
        ],
        "group" => [
            &[
                "--by city",
                "--by qty --agg sum:amount",
                "--by product --agg median:amount,distinct:city",
                "--by month:date --agg max:qty --change",
                "--by note,city --rollup",
                "--by city,qty --pivot qty",
                "--unpivot amount,qty --by name --agg sum:value",
                "--join cities.csv --on city --by country",
                "--select city,amount --limit 7",
                "--rows --sort amount:desc --limit 5",
                "--select date,qty,note",
            ],
            &[
                "",
                "",
                "--where qty>3",
                "--where note=gift",
                "--where line~late",
                "--where amount>800",
            ],
            &["", "", "", "--ignore-case", "--keep-totals"],
        ],
        _ => [
            &[
                "",
                "--full",
                "--by status",
                "--by day,bot",
                "--by ip",
                "--by cache",
                "--agg distinct:path",
                "--select time,ip --limit 3",
            ],
            &[
                "",
                "",
                "--where status>=400",
                "--since 2024-03-12",
                "--where agent~curl",
            ],
            &["", "", "--anonymize-ip", "--tz Asia/Tokyo"],
        ],
    };
    parts.map(|choices| pick(rng, choices)).join(" ")
}

/// Its lines, without the names of tables and any advice on `--rejects`.
fn messages(outcome: &Outcome) -> BTreeSet<String> {
    let prefix = regex::Regex::new(r"^rddtool: warning: (t\d(, t\d)*( and \d more)?: )?").unwrap();
    let bare = |line| {
        let line = prefix.replace(line, "");
        line.split_once(" skipped; ")
            .map_or(&*line, |(count, _)| count)
            .to_owned()
    };
    outcome.stderr.lines().map(bare).collect()
}

#[derive(serde::Deserialize)]
struct Written {
    tables: BTreeMap<String, Box<RawValue>>,
}

/// Returns how many tables were compared.
fn check(seed: u64) -> usize {
    let rng = &mut Rng::with_seed(seed);
    let rarity = [40, 400, 100_000][rng.usize(..3)];
    let rows = sales(rng, rarity);
    let form = seed % 8;
    let job = if form >= 6 {
        "logs"
    } else {
        pick(rng, &["ventes", "group"])
    };
    let content = match form {
        0 | 1 | 5 => delimited(rng, &rows, rarity).into_bytes(),
        2 => gzip(delimited(rng, &rows, rarity)),
        3 | 4 => named(rng, &rows, rarity, form == 3).into_bytes(),
        _ => requests(rng, rarity, form == 7).into_bytes(),
    };
    let folder = Folder::new().with("input", content).with(
        "cities.csv",
        "city,country\nLyon,FR\nFès,MA\nNice,FR\nNice,US\n",
    );
    if form == 5 && cfg!(feature = "parquet") {
        folder
            .run("group input --rows -q --format parquet -o stored")
            .quietly();
        std::fs::rename(folder.path().join("stored"), folder.path().join("input")).unwrap();
    }

    let mut report =
        format!("version = 1\n[params]\nfile = 'input'\n[inputs]\nall = '{job} {{file}}'\n");
    let mut expected = BTreeMap::new();
    let mut warnings = BTreeSet::new();
    for number in 0..7 {
        let ask = question(rng, job);
        let alone = folder.run(&format!("{job} input {ask} --json"));
        if alone.code == 0 {
            report += &format!("[[table]]\nname = 't{number}'\nask = '{ask}'\n");
            warnings.extend(messages(&alone));
            expected.insert(format!("t{number}"), alone.stdout.trim_end().to_owned());
        }
    }
    let folder = folder.with("report.toml", &report);
    let piped = std::fs::read(folder.path().join("input")).unwrap();
    for outcome in [
        folder.run("report report.toml --json"),
        folder.run("report report.toml --json -j3 --partition-size 5000 --memory 40K"),
        folder.run("report report.toml -o - -o also.html --json -j1"),
        folder.pipe(&piped, "report report.toml --json --set file=- -j2"),
    ] {
        assert_eq!(outcome.code, 0, "seed {seed}: {}\n{report}", outcome.stderr);
        let written: Written = serde_json::from_str(&outcome.stdout).unwrap();
        assert!(written.tables.keys().eq(expected.keys()));
        for (name, table) in &written.tables {
            assert_eq!(
                table.get(),
                expected[name],
                "seed {seed}, table {name}\n{report}"
            );
        }
        assert_eq!(messages(&outcome), warnings, "seed {seed}\n{report}");
    }
    expected.len()
}

#[test]
fn each_table_is_what_its_command_gives_alone() {
    let seeds = std::env::var("RDDTOOL_REPORTS").map_or(24, |count| count.parse().unwrap());
    let compared: usize = (0..seeds).map(check).sum();
    assert!(
        compared as u64 > seeds * 5,
        "only {compared} questions had an answer"
    );
}
