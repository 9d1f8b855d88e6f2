//! What holds for any input: encodings, line ends, furniture, archives, bad lines and limits.

use serde_json::json;

use crate::support::{Folder, archives, gzip, replay, utf16, windows_1252};

const BY_CITY: &str = "ventes --format csv";
const CLEAN: &str = "date;city;product;price\n2024-01-05;Fès;Thé;10\n2024-01-06;Nîmes;Café;2\n2024-01-07;Fès;Thé;5\n";
const TOTALS: &str = "city,total,count,mean\nFès,15,2,7.5\nNîmes,2,1,2\n";

#[track_caller]
fn reads_like_the_clean_file(content: impl AsRef<[u8]>) {
    assert_eq!(replay(content, BY_CITY).quietly(), TOTALS);
}

#[test]
fn encodings_are_detected() {
    reads_like_the_clean_file(CLEAN);
    reads_like_the_clean_file(format!("\u{FEFF}{CLEAN}"));
    reads_like_the_clean_file(utf16(CLEAN, u16::to_le_bytes));
    reads_like_the_clean_file(utf16(CLEAN, u16::to_be_bytes));
    reads_like_the_clean_file(&utf16(CLEAN, u16::to_le_bytes)[2..]);
    reads_like_the_clean_file(windows_1252(CLEAN));
}

#[test]
fn a_code_page_can_be_named() {
    let outcome = replay(
        b"2024-01-05 \xA3\xF3d\xBC Tea 1\n",
        "ventes --format csv --encoding iso-8859-2",
    );
    assert_eq!(outcome.rows(), ["Łódź,1,1,1"]);
}

#[test]
fn another_code_page_is_not_taken_for_windows_1252_in_silence() {
    let moscow = b"2024-01-05 \xCC\xEE\xF1\xEA\xE2\xE0 Tea 1\n";
    assert!(
        replay(moscow, "ventes")
            .stderr
            .contains("looks like another encoding; name it with --encoding")
    );
    assert!(
        replay(moscow, "ventes --encoding windows-1251")
            .quietly()
            .contains("Москва")
    );
}

#[test]
fn the_first_accent_may_come_late() {
    let text = "2024-01-05 Lyon Tea 1\n".repeat(8000) + "2024-01-05 Fès Thé 2\n";
    for content in [windows_1252(&text), text.into_bytes()] {
        assert_eq!(
            replay(content, BY_CITY).rows(),
            ["Fès,2,1,2", "Lyon,8000,8000,1"]
        );
    }
}

#[test]
fn one_name_in_two_encodings_is_one_key() {
    for name in [1, 8, 16, 24, 26, 40].map(|len| "x".repeat(len) + "è") {
        let content = [
            windows_1252(&format!("k,n\n{name},1\n")),
            format!("{name},2\n").into(),
        ]
        .concat();
        assert_eq!(
            replay(content, "group --by k --agg sum:n --format csv").rows(),
            [format!("{name},2,3")]
        );
    }
}

#[test]
fn bytes_that_decode_to_nothing_stay_apart() {
    let outcome = replay(
        b"2024-01-05 A\x81 Tea 1\n2024-01-05 A\x8D Tea 2\n",
        "ventes --json",
    );
    let rows = &outcome.json()["rows"];
    assert_eq!(
        (&rows[0]["city"], &rows[1]["city"]),
        (&json!("A\u{81}"), &json!("A\u{8D}"))
    );

    let half = |unit: u16| {
        [
            &utf16("a", u16::to_le_bytes)[2..],
            &unit.to_le_bytes(),
            b",\x001\0\n\0",
        ]
        .concat()
    };
    let content = [utf16("k,n\n", u16::to_le_bytes), half(0xD800), half(0xD801)].concat();
    assert_eq!(
        replay(content, "group --by k --format csv").rows(),
        ["a\\u{d800},1", "a\\u{d801},1"]
    );
}

#[test]
fn any_line_end_will_do_and_the_last_may_be_missing() {
    for end in ["\n", "\r\n", "\r"] {
        reads_like_the_clean_file(CLEAN.replace('\n', end));
        reads_like_the_clean_file(CLEAN.trim_end().replace('\n', end));
    }
}

#[test]
fn blank_rows_titles_and_comments_are_not_data() {
    reads_like_the_clean_file(CLEAN.replace('\n', "\n\n;;;\n  \n"));
    reads_like_the_clean_file(format!("Ventes de janvier\n\n{CLEAN}"));
    reads_like_the_clean_file(format!("Ventes de janvier;;;\n;;;\n{CLEAN}"));
    reads_like_the_clean_file(format!("sep=;\n{CLEAN}"));
    reads_like_the_clean_file(format!("# exported; by the till\n{CLEAN}# the end\n"));
}

#[test]
fn concatenated_files_repeat_their_titles_and_headers() {
    for one in [CLEAN.to_owned(), format!("\u{FEFF}Report\n{CLEAN}")] {
        for arguments in ["ventes --json", "group --by city --json"] {
            let outcome = replay(one.repeat(2), arguments);
            let input = &outcome.json()["input"];
            assert_eq!(
                (
                    &input["records"],
                    &input["skipped"],
                    outcome.stderr.as_str()
                ),
                (&json!(6), &json!(0), "")
            );
        }
    }
}

#[test]
fn a_header_that_returns_in_another_order_is_refused() {
    let outcome = replay(
        format!("{CLEAN}date;product;city;price\n2024-01-05;Thé;Fès;1\n"),
        BY_CITY,
    );
    let message = "input:5: the header comes again with its columns in another order; give the files one by one";
    assert_eq!(outcome.failure(1), message);
}

#[test]
fn each_file_is_detected_on_its_own() {
    let folder = Folder::new()
        .with("in/a.txt", "2024-01-05 Fès Thé 10\n")
        .with(
            "in/b.csv",
            windows_1252("Montant;Ville;Date\r\n2,00;Nîmes;06/01/2024\r\n"),
        )
        .with("in/deeper/c.gz", gzip("1/17/2024,Fès,Thé,5.0\n"))
        .with("in/.hidden", "not a sale");
    for files in ["in", "in/a.txt in/b.csv in/deeper/c.gz", "'in/**/*.*'"] {
        assert_eq!(folder.run(&format!("{BY_CITY} {files}")).quietly(), TOTALS);
    }
}

#[test]
fn archives_are_known_by_content_and_read_to_their_last_member() {
    let (start, end) = CLEAN.as_bytes().split_at(50);
    for ((_, first), (_, second)) in archives(start).into_iter().zip(archives(end)) {
        reads_like_the_clean_file([first, second].concat());
    }
    reads_like_the_clean_file(gzip(utf16(CLEAN, u16::to_le_bytes)));
}

#[test]
fn an_empty_file_or_archive_adds_nothing() {
    for empty in archives("")
        .map(|(_, archive)| archive)
        .into_iter()
        .chain([vec![], "\u{FEFF}\n".into()])
    {
        let folder = Folder::new().with("input", empty).with("other", CLEAN);
        // A pipe that brings nothing at all gets a warning.
        let replay = if folder.path().join("input").metadata().unwrap().len() == 0 {
            Folder::replay_file
        } else {
            Folder::replay
        };
        assert_eq!(
            replay(&folder, "ventes --format csv").quietly(),
            "city,total,count,mean\n"
        );
        assert_eq!(
            folder.run("ventes --format csv input other").quietly(),
            TOTALS
        );
    }
}

#[test]
fn a_cut_or_corrupt_archive_fails_the_run() {
    let mut rng = fastrand::Rng::with_seed(1);
    let text: String = (0..20_000)
        .map(|_| format!("2024-01-05 Lyon Tea {}\n", rng.u32(..)))
        .collect();
    for (name, mut archive) in archives(&text) {
        let mut damaged = vec![
            archive[..archive.len() - 3].to_vec(),
            archive[..20].to_vec(),
        ];
        // zstd archives made here have no checksum to betray a changed byte.
        if name != "zstd" {
            let at = archive.len() - 100;
            archive[at] ^= 0x55;
            damaged.push(archive);
        }
        for content in damaged {
            let folder = Folder::new().with("input", &content);
            for outcome in [
                folder.run("ventes input -j3"),
                folder.pipe(&content, "ventes"),
            ] {
                let message = outcome.failure(1);
                assert!(
                    message.starts_with(&format!("input: the {name} archive is cut or corrupt")),
                    "{message}"
                );
            }
        }
    }
}

#[test]
fn binary_files_are_refused_by_name() {
    let cases: [(&[u8], &str); 3] = [
        (
            b"SQLite format 3\0",
            "this is an SQLite database; export the table as CSV",
        ),
        (
            b"%PDF-1.7\n",
            "this is a PDF document; export the data as CSV",
        ),
        (
            b"\x7FELF\x02\x01\x01\0\0\0\x03\x04",
            "this is binary data, not text; export it as CSV or plain text",
        ),
    ];
    for (content, advice) in cases {
        for job in ["ventes", "logs", "meteo", "accidents", "group --by 1"] {
            assert_eq!(
                Folder::new()
                    .with("input", content)
                    .run(&format!("{job} input"))
                    .failure(1),
                format!("input: {advice}")
            );
        }
        assert_eq!(
            replay(content, "ventes").failure(1),
            format!("input: {advice}")
        );
    }
}

fn with_bad_lines() -> String {
    (1..=7)
        .map(|n| format!("2024-01-05 Lyon Tea 1\r\n\r\n2024-01-05 Lyon Tea x{n}\r\n"))
        .collect()
}

#[test]
fn bad_lines_are_counted_and_the_first_five_shown() {
    let outcome = replay(with_bad_lines(), "ventes");
    let shown: String = (1..=5)
        .map(|n| format!("input:{}: price \"x{n}\" is not a number\n", 3 * n))
        .collect();
    assert_eq!(
        outcome.stderr,
        shown + "rddtool: warning: 7 bad lines skipped; --rejects FILE lists them all\n"
    );
    assert_eq!(
        outcome.stdout.lines().last(),
        Some("1 file, 21 lines, 7 records, 7 skipped")
    );
    assert!(
        replay(with_bad_lines(), "ventes --format html")
            .stdout
            .contains("7 bad lines skipped")
    );
    let input = json!({"files": 1, "lines": 21, "records": 7, "skipped": 7, "left_out": 0});
    assert_eq!(
        replay(with_bad_lines(), "ventes --json -q").json()["input"],
        input
    );
}

#[test]
fn strict_stops_at_the_first_bad_line() {
    assert_eq!(
        replay(with_bad_lines(), "ventes --strict").failure(1),
        "input:3: price \"x1\" is not a number"
    );
}

#[test]
fn rejects_lists_every_bad_line() {
    let folder = Folder::new().with("input", with_bad_lines());
    let line = |n| {
        format!(
            "input:{}: price \"x{n}\" is not a number\t2024-01-05 Lyon Tea x{n}\n",
            3 * n
        )
    };
    for way in ["", "-j3 --partition-size 5"] {
        assert_eq!(
            folder
                .run(&format!("ventes input --rejects bad.txt {way}"))
                .code,
            0
        );
        assert_eq!(
            folder.read("bad.txt"),
            (1..=7).map(line).collect::<String>()
        );
    }
}

#[test]
fn a_file_with_no_good_line_says_what_was_expected_and_seen() {
    assert_eq!(
        replay("a b c d\na f g h\n", "ventes").failure(1),
        "no line was understood: expected four columns (date, city, product, price), or a header that names them: \
         input:1: date \"a\" is not a date; the line is \"a b c d\""
    );
}

#[test]
fn a_missing_file_or_an_empty_glob_gives_no_report() {
    let folder = Folder::new().with("good", CLEAN);
    assert!(
        folder
            .run("ventes good gone")
            .failure(1)
            .starts_with("gone: ")
    );
    assert_eq!(
        folder.run("ventes good '*.csv'").failure(1),
        "*.csv: no file matches"
    );
}

#[test]
fn a_record_over_the_limit_is_refused() {
    let content = [CLEAN.repeat(5), "x".repeat(17 << 20)].concat();
    let folder = Folder::new().with("input", &content);
    for outcome in [
        folder.run("ventes input -j2"),
        folder.pipe(content.as_bytes(), "ventes"),
    ] {
        assert_eq!(
            outcome.failure(1),
            "input:21: this record is over the limit of 16 MiB; is the file text, with line ends?"
        );
    }
}

#[test]
fn a_quote_that_never_closes_is_refused() {
    let start = format!("{CLEAN}2024-01-08;\"Lyon;Thé;1\n");
    let line = "2024-01-08;Lyon;Thé;1\n";
    assert_eq!(
        replay(start.clone() + line, "ventes").failure(1),
        "input:5: a quote in this record is never closed"
    );
    assert_eq!(
        Folder::new()
            .with("input", start + &line.repeat(800_000))
            .run("ventes input")
            .failure(1),
        "input:5: a quote in this record is still open after 16 MiB, the limit for a record"
    );
}

#[test]
fn verbose_says_what_was_detected() {
    let folder = Folder::new().with(
        "input",
        gzip(windows_1252("Date;Ville;Prix\n25/01/2024;Fès;1,5\n")),
    );
    assert_eq!(
        folder.run("ventes input -v").stderr.lines().next().unwrap(),
        "rddtool: input: gzip, Windows-1252, 3 columns separated by ';', header on line 1 (Date, Ville, Prix), day first, decimal comma"
    );
}

#[test]
fn detection_can_be_overridden() {
    assert_eq!(
        replay(
            "2024-01-05:Lyon:Tea:3\n",
            "ventes --format csv --delimiter :"
        )
        .rows(),
        ["Lyon,3,1,3"]
    );
    assert_eq!(
        replay("a,b\nc,d\n", "group --by 1 --format csv --header").quietly(),
        "a,count\nc,1\n"
    );
    assert_eq!(
        replay("a,b\nc,1\n", "group --by 1 --format csv --no-header").quietly(),
        "1,count\na,1\nc,1\n"
    );
}
