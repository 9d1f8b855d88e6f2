//! The quick reader of xlsx sheets, against calamine.

use std::io::{Cursor, Write};
use std::ops::ControlFlow;

use calamine::Data;
use fastrand::Rng;
use zip::ZipWriter;

use super::book::{Book, BookKind};
use super::cells::CellVisitor;
use super::formulas::ValueSource;
use super::legend::Legend;
use super::quick::{self, QuickRead};
use super::rows::is_blank;
use super::sheet::visit_all;
use crate::input::storage::Seekable;

/// What follows a cell's position.
const USUAL: [&str; 16] = [
    "><f>SUM(A1:A2)</f><v>4</v></c>",
    "><v>12.5</v></c>",
    " s=\"0\" t=\"n\"><v>-0.30000000000000004</v></c>",
    "><v>1E-3</v></c>",
    " s=\"1\"><v>45292.5</v></c>",
    " s=\"2\"><v>1.25</v></c>",
    " s=\"9\"><v>7</v></c>",
    " t=\"s\"><v>0</v></c>",
    " s=\"1\" t=\"s\"><v>1</v></c>",
    " t=\"s\"><v>2</v></c>",
    " t=\"b\"><v>1</v></c>",
    " t=\"inlineStr\"><is><t>Saint Étienne</t></is></c>",
    " t=\"str\"><f>A1&amp;B1</f><v>ab</v></c>",
    "><f t=\"shared\" si=\"0\"/><v>3</v></c>",
    " s=\"1\"/>",
    "></c>",
];
const UNUSUAL: [&str; 7] = [
    "><f>A1</f></c>",
    "><f>A1</f><v></v></c>",
    " t=\"e\"><v>#N/A</v></c>",
    " t=\"inlineStr\"><is><t>a &amp; b</t></is></c>",
    " t=\"str\"><v>a_x000A_b</v></c>",
    " t=\"s\" s=\"1\"><v>0</v></c>",
    "><!-- <v>1</v> --><v> 2 </v></c>",
];

/// Its sheet "sales" has `cells`, four to a row, and is not in the part that its rank would suggest.
fn workbook(cells: &[&str], is_1904: bool) -> Seekable {
    let row = |(row, cells): (usize, &[&str])| {
        let cells = ["A", "C", "Z", "AB"]
            .iter()
            .zip(cells)
            .map(|(column, cell)| format!("<c r=\"{column}{row}\"{cell}"));
        format!(
            "<row r=\"{row}\" spans=\"1:4\">{}</row>",
            String::from_iter(cells)
        )
    };
    let sheet = |rows: String| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    let link = |id: &str, kind: &str, target: &str| {
        let kind =
            format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(r#"<Relationship Id="{id}" Type="{kind}" Target="{target}"/>"#)
    };
    let links = |links: &[String]| format!("<Relationships>{}</Relationships>", links.concat());
    let parts = [
        ("_rels/.rels", links(&[link("a", "officeDocument", "xl/workbook.xml")])),
        (
            "xl/workbook.xml",
            format!(
                r#"<workbook><workbookPr date1904="{is_1904}"/><sheets><sheet name="sales" r:id="b"/><sheet name="notes" r:id="a"/></sheets></workbook>"#
            ),
        ),
        (
            "xl/_rels/workbook.xml.rels",
            links(&[link("a", "worksheet", "worksheets/sheet1.xml"), link("b", "worksheet", "worksheets/sheet2.xml")]),
        ),
        (
            "xl/styles.xml",
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="46"/></cellXfs></styleSheet>"#.to_owned(),
        ),
        (
            "xl/sharedStrings.xml",
            r#"<sst uniqueCount="3"><si><t>R&amp;D</t></si><si><r><t>Pa</t></r><r><t>ris</t></r></si><si><t/></si></sst>"#.to_owned(),
        ),
        ("xl/worksheets/sheet1.xml", sheet(row((1, &USUAL[..1])))),
        ("xl/worksheets/sheet2.xml", sheet((1..).zip(cells.chunks(4)).map(row).collect())),
    ];
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, xml) in parts {
        let options = zip::write::SimpleFileOptions::default()
            .compression_method(zip::CompressionMethod::STORE);
        zip.start_file(name, options).unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    }
    Seekable::spool(&zip.finish().unwrap().into_inner()[..]).unwrap()
}

fn visited(visit: impl FnOnce(&mut CellVisitor)) -> Vec<(u32, u32, Data, ValueSource)> {
    let mut cells = Vec::new();
    visit(&mut |row, column, value, source| {
        if !is_blank(value) {
            cells.push((row, column, value.clone().into(), source));
        }
        ControlFlow::Continue(())
    });
    cells
}

#[test]
fn a_sheet_is_the_same_read_quickly_wherever_that_stops() {
    let mut rng = Rng::with_seed(1);
    for odd in UNUSUAL.map(Some).into_iter().chain([None; 2]) {
        let mut cells = Vec::from_iter((0..9000).map(|_| USUAL[rng.usize(..USUAL.len())]));
        let place = rng.usize(..cells.len());
        cells[place] = odd.unwrap_or(USUAL[0]);
        let file = workbook(&cells, rng.bool());
        let book = || Book::open(&file, BookKind::Xlsx).unwrap();

        let legend = Legend::of(&file, "sales", 0).unwrap();
        let stuck_at =
            match quick::visit(&file, &legend, &mut |_, _, _, _| ControlFlow::Continue(())) {
                QuickRead::Done => None,
                QuickRead::Stuck(visited) => Some(visited as usize),
            };
        assert_eq!(stuck_at, odd.map(|_| place), "{odd:?}");
        let general = visited(|visitor| book().visit("sales", visitor).unwrap());
        assert!(general.len() > 6000);
        assert!(
            general
                == visited(
                    |visitor| visit_all(book(), BookKind::Xlsx, &file, "sales", 0, visitor)
                        .unwrap()
                )
        );
    }
}
