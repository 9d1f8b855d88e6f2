//! Archives, JSON and workbooks, made here. `tests/sources` has those that other programs write, and Parquet.

use std::io::{Cursor, Write};

use crate::support::{Folder, archives, gzip, replay};

const SALES: &str = "date,city,product,price\n2024-01-05,Fès,Thé,0.1\n2024-02-05,Lyon,Tea,12\n2023-03-05,Fès,Tea,0.2\n";
const QUESTION: &str = "ventes --by city,year --format csv";

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        archive
            .start_file(*name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, content) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        archive.append_data(&mut header, name, *content).unwrap();
    }
    archive.into_inner().unwrap()
}

#[test]
fn an_archive_is_read_like_a_folder() {
    let compressed = gzip(SALES);
    let files = [
        ("a/1.csv", SALES.as_bytes()),
        ("__MACOSX/a/._1.csv", b"\0\x05\x16\x07"),
        ("a/.hidden", b"x"),
        ("2.csv.gz", &compressed),
        ("3.csv", b""),
    ];
    let expected = Folder::new()
        .with("1", SALES)
        .with("2", SALES)
        .run(&format!("{QUESTION} 1 2"));
    for archive in archives(tar(&files))
        .map(|(_, archive)| archive)
        .into_iter()
        .chain([tar(&files), zip(&files)])
    {
        assert_eq!(replay(archive, QUESTION), expected);
    }
    let bad = replay(
        zip(&[(
            "a/1.csv",
            format!("{SALES}2024-01-05,Lyon,Tea,x\n").as_bytes(),
        )]),
        QUESTION,
    );
    assert!(bad.stderr.starts_with("input/a/1.csv:5: "), "{bad:?}");
}

#[test]
fn a_damaged_or_nested_archive_is_an_error() {
    let content = SALES.repeat(40);
    let files = [("1.csv", content.as_bytes()), ("2.csv", content.as_bytes())];
    let mut flipped = zip(&files);
    flipped[60] ^= 0x55;
    for (archive, cause) in [
        (zip(&files)[..150].to_vec(), "cut or corrupt"),
        (flipped, "cut or corrupt"),
        (tar(&files)[..2000].to_vec(), "cut or corrupt"),
        (
            tar(&files)[..512 + content.len().next_multiple_of(512)].to_vec(),
            "cut or corrupt",
        ),
        (
            zip(&[("inner.zip", &zip(&files))]),
            "the limit is one level",
        ),
        (
            tar(&[("inner.tgz", &gzip(tar(&files)))]),
            "the limit is one level",
        ),
        (zip(&[]), "holds no file"),
    ] {
        let outcome = Folder::new().with("input", archive).run("ventes input");
        assert!(outcome.failure(1).contains(cause), "{outcome:?}");
    }
}

#[test]
fn json_lines_and_arrays_are_tables() {
    let objects = [
        r#"{"date":"2024-01-05","city":"F\u00e8s","product":"Thé","price":0.1}"#,
        r#"{ "price": 1.2e1, "date": "2024-02-05", "city": "Lyon", "tags": ["a", {"b": "]"}], "product": "Tea" }"#,
        r#"{"date":"2023-03-05","city":"Fès","product":"Tea","price":"0.2"}"#,
    ];
    for content in [
        objects.join("\n"),
        format!("[{}]", objects.join(",")),
        format!(
            "[\r\n  {}\r\n]",
            objects.join(",\r\n  ").replace(":", ":\r\n")
        ),
    ] {
        assert_eq!(replay(content, QUESTION), replay(SALES, QUESTION));
    }
    assert!(
        Folder::new()
            .with("input", format!("[{}", objects[0]))
            .run("ventes input")
            .failure(1)
            .contains("cut")
    );
}

#[test]
fn members_may_be_nested_null_or_rare() {
    let content = "{\"request\":{\"method\":\"GET\"},\"n\":null}\n".repeat(5000)
        + "{\"request\":{\"method\":\"PUT\"},\"n\":2,\"discount\":3}\n{\"n\":\n";
    let folder = Folder::new().with("input", content);
    let outcome =
        folder.run("group input --by request.method --agg sum:n,sum:discount --format csv");
    assert_eq!(outcome.rows(), ["GET,5000,,", "PUT,1,2,3"]);
    assert!(outcome.stderr.starts_with("input:5002: not a JSON object"));
    assert!(
        folder
            .run("group input --by colour")
            .failure(2)
            .contains("the columns are: request.method, n")
    );
}

#[test]
fn a_written_workbook_reads_back_and_keeps_formulas_as_text() {
    let folder = Folder::new().with("input", "k,n\n=1+1,0.1\n=1+1,0.2\n007,5\n");
    folder
        .run("group input --by k --agg sum:n -o out.xlsx")
        .quietly();
    let outcome = folder.run("group out.xlsx --by k --agg sum:sum_n --format csv");
    assert_eq!(outcome.rows(), ["007,1,5", "'=1+1,1,0.3"]);
    assert!(
        outcome
            .stderr
            .contains("out.xlsx[rows]: only this sheet is read"),
        "{outcome:?}"
    );
    assert_eq!(
        folder
            .run("group out.xlsx --sheet 2 --by measure --format csv")
            .quietly(),
        "measure,count\ncount,1\ngroups,1\n"
    );
    assert!(
        folder
            .run("group out.xlsx --sheet Sales")
            .failure(1)
            .contains("the sheets are: rows, summary")
    );
}
