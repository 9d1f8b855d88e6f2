//! calamine reads xls and ods whole, into a grid that has a place for each empty cell too. A few bytes can ask for a
//! vast one, so its size is held to the limit of expansion before it is made.

use std::io::{self, BufReader};

use calamine::Data;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use crate::input::archive;
use crate::input::fault::invalid;
use crate::input::guard::{expansion_limit, past_limit};
use crate::input::storage::Seekable;

const CELL_BYTES: u64 = size_of::<Data>() as u64;
/// calamine drops the cells of an ods sheet beyond these, without an error.
const MOST_ROWS: u64 = 1 << 20;
const MOST_COLUMNS: u64 = 1 << 14;

/// How many cells the grids of all the sheets may have.
pub fn most_cells(file: &Seekable) -> u64 {
    expansion_limit(file.len) / CELL_BYTES
}

pub fn too_large() -> io::Error {
    past_limit(
        "if it is not corrupt, delete any stray cells far from the table, or save it as xlsx or CSV",
    )
}

/// Fails if the sheets of an ods file would take too much memory, or lose cells.
pub fn check_ods(file: &Seekable) -> io::Result<()> {
    let members = archive::list_zip(file)?;
    let Some(content) = members.iter().find(|member| member.name == "content.xml") else {
        return Ok(());
    };
    let mut xml = Reader::from_reader(BufReader::new(content.open(file, 64 << 10)?));
    (
        xml.config_mut().check_end_names,
        xml.config_mut().expand_empty_elements,
    ) = (false, true);
    let (mut buffer, mut sheet, mut other_sheets) = (Vec::new(), Extent::default(), 0);
    loop {
        buffer.clear();
        match xml.read_event_into(&mut buffer) {
            Ok(Event::Start(tag)) => sheet.enter(&tag),
            Ok(Event::Text(text)) => sheet.add_text(text.len() as u64),
            Ok(Event::End(tag)) if tag.name().as_ref() == "table:table" => {
                other_sheets += std::mem::take(&mut sheet).bytes();
            }
            // calamine says what is wrong with the XML, which may be that it is encrypted.
            Ok(Event::Eof) | Err(_) => return Ok(()),
            Ok(_) => {}
        }
        if sheet.rows > MOST_ROWS || sheet.columns > MOST_COLUMNS {
            return Err(invalid(
                "an ods sheet is read up to 1,048,576 rows and 16,384 columns; save it as CSV",
            ));
        } else if sheet.bytes().saturating_add(other_sheets) > expansion_limit(file.len) {
            return Err(too_large());
        }
    }
}

/// Rows or cells that are written once, and repeated.
#[derive(Default)]
struct Run {
    /// How many there are up to its end.
    end: u64,
    len: u64,
}

impl Run {
    fn next(&self, len: u64) -> Run {
        Run {
            end: self.end.saturating_add(len),
            len,
        }
    }
}

/// What has been seen of a sheet.
#[derive(Default)]
struct Extent {
    row: Run,
    cell: Run,
    is_filled: bool,
    /// Up to the last that are filled.
    rows: u64,
    columns: u64,
    text_bytes: u64,
}

impl Extent {
    fn enter(&mut self, tag: &BytesStart) {
        let attribute = |name| tag.try_get_attribute(name).ok().flatten();
        let count = |name| {
            attribute(name)
                .and_then(|count| count.value.parse().ok())
                .unwrap_or(1)
        };
        match tag.name().as_ref() {
            "table:table-row" => {
                (self.row, self.cell) = (
                    self.row.next(count("table:number-rows-repeated")),
                    Run::default(),
                );
            }
            "table:table-cell" | "table:covered-table-cell" => {
                self.cell = self.cell.next(count("table:number-columns-repeated"));
                self.is_filled = attribute("office:value-type")
                    .or_else(|| attribute("table:formula"))
                    .is_some();
                if self.is_filled {
                    (self.rows, self.columns) = (self.row.end, self.columns.max(self.cell.end));
                    for name in ["table:formula", "office:string-value"] {
                        self.add_text(attribute(name).map_or(0, |text| text.value.len() as u64));
                    }
                }
            }
            // So many spaces.
            "text:s" => self.add_text(count("text:c")),
            _ => {}
        }
    }

    fn add_text(&mut self, len: u64) {
        if self.is_filled {
            let copies = self.row.len.saturating_mul(self.cell.len);
            self.text_bytes = self.text_bytes.saturating_add(len.saturating_mul(copies));
        }
    }

    fn bytes(&self) -> u64 {
        (self.rows * self.columns * CELL_BYTES).saturating_add(self.text_bytes)
    }
}
