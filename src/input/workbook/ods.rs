//! The sheets of an OpenDocument spreadsheet. Rows and cells that the file writes once and repeats are held once too.

use std::io::{self, BufReader, Read};
use std::ops::{ControlFlow, Range};

use calamine::DataRef;
use hashbrown::HashSet;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::cells::{CellVisitor, corrupt, locked, too_large};
use super::formulas::ValueSource;
use super::markup::{CellAddress, attribute};
use crate::input::archive;
use crate::input::guard::expansion_limit;
use crate::input::storage::Seekable;

/// One sheet, with its repeated rows and cells held once.
#[derive(Default)]
pub struct OdsSheet {
    pub name: String,
    pub is_shown: bool,
    pub merged_ranges: Vec<[CellAddress; 2]>,
    /// Each run of equal rows, with the places of its cells. Those that have none are left out.
    rows: Vec<(Range<u32>, Range<usize>)>,
    /// Each run of equal cells, with its columns.
    cells: Vec<(Range<u32>, DataRef<'static>, ValueSource)>,
}

impl OdsSheet {
    pub fn visit(&self, visitor: &mut CellVisitor) -> ControlFlow<()> {
        for (rows, cells) in &self.rows {
            for row in rows.clone() {
                for (columns, value, source) in &self.cells[cells.clone()] {
                    for column in columns.clone() {
                        visitor(row, column, value, *source)?;
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }
}

pub fn read(file: &Seekable) -> io::Result<Vec<OdsSheet>> {
    let members = archive::list_zip(file)?;
    let open = |name: &str| {
        let member = members.iter().find(|member| member.name == name);
        let member = member.ok_or_else(|| corrupt(format!("it has no {name}")))?;
        member.open(file, 64 << 10)
    };
    let mut manifest = Vec::new();
    open("META-INF/manifest.xml")?
        .take(1 << 20)
        .read_to_end(&mut manifest)?;
    if memchr::memmem::find(&manifest, b"<manifest:encryption-data").is_some() {
        return Err(locked());
    }

    let mut xml = Reader::from_reader(BufReader::new(open("content.xml")?));
    xml.config_mut().expand_empty_elements = true;
    let mut parser = OdsParser {
        bytes_left: expansion_limit(file.len),
        ..OdsParser::default()
    };
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        match xml.read_event_into(&mut buffer).map_err(xml_error)? {
            Event::Start(tag) if is_aside(&tag) => {
                xml.read_to_end_into(tag.name(), &mut Vec::new())
                    .map_err(xml_error)?;
            }
            Event::Start(tag) => parser.open(&tag)?,
            Event::End(tag) => parser.close(tag.name().as_ref())?,
            Event::Text(text) => parser.write(&text.xml10_content(), 1)?,
            Event::CData(text) => parser.write(&text.xml10_content(), 1)?,
            Event::GeneralRef(entity) => {
                let entity = format!("&{};", entity.xml10_content());
                parser.write(&quick_xml::escape::unescape(&entity).map_err(corrupt)?, 1)?;
            }
            Event::Eof if parser.sheet.is_some() => return Err(corrupt("a sheet has no end")),
            Event::Eof => return Ok(parser.sheets),
            _ => {}
        }
    }
}

/// Comments, drawings and cached links may have paragraphs and tables of their own.
fn is_aside(tag: &BytesStart) -> bool {
    let name = tag.name();
    let name: &str = name.as_ref();
    name.starts_with("draw:") || matches!(name, "office:annotation" | "table:dde-links")
}

fn xml_error(error: quick_xml::Error) -> io::Error {
    match error {
        quick_xml::Error::Io(cause) => io::Error::new(cause.kind(), cause.to_string()),
        other => corrupt(other),
    }
}

/// Builds the sheets from the events of the document's XML.
#[derive(Default)]
struct OdsParser {
    sheets: Vec<OdsSheet>,
    sheet: Option<OdsSheet>,
    last_style: String,
    hiding_styles: HashSet<String>,
    /// The rows and columns that the open row and cell stand for.
    rows: Range<u32>,
    columns: Range<u32>,
    /// The place of the open row's first cell.
    first_cell: usize,
    cell: OdsCell,
    source: ValueSource,
    /// How much more the sheets may come to, once all that is repeated is written out.
    bytes_left: u64,
}

/// The value of one cell.
#[derive(Default)]
enum OdsCell {
    #[default]
    Empty,
    Value(DataRef<'static>),
    /// Its value is the text of its paragraphs.
    Text {
        text: String,
        paragraphs: usize,
        is_in_paragraph: bool,
    },
}

impl OdsParser {
    fn open(&mut self, tag: &BytesStart) -> io::Result<()> {
        let text = |name| attribute(tag, name).unwrap_or_default();
        match tag.name().as_ref() {
            "style:style" => self.last_style = text("style:name"),
            "style:table-properties" if text("table:display") == "false" => {
                self.hiding_styles.insert(self.last_style.clone());
            }
            "table:table" => {
                self.rows = 0..0;
                self.first_cell = 0;
                self.sheet = Some(OdsSheet {
                    name: text("table:name"),
                    is_shown: !self.hiding_styles.contains(&text("table:style-name")),
                    ..OdsSheet::default()
                });
            }
            "table:table-row" => {
                self.rows = next_run(&self.rows, count(tag, "table:number-rows-repeated")?);
                self.columns = 0..0;
            }
            "table:table-cell" | "table:covered-table-cell" => self.open_cell(tag)?,
            "text:p" => self.open_paragraph()?,
            "text:s" => self.write(" ", count(tag, "text:c")?)?,
            "text:tab" => self.write("\t", 1)?,
            "text:line-break" => self.write("\n", 1)?,
            _ => {}
        }
        Ok(())
    }

    fn open_cell(&mut self, tag: &BytesStart) -> io::Result<()> {
        self.columns = next_run(&self.columns, count(tag, "table:number-columns-repeated")?);
        self.cell = cell(tag)?;
        self.source = match attribute(tag, "table:formula") {
            Some(formula) => {
                ValueSource::of(formula.as_bytes(), self.rows.start, self.columns.start)
            }
            None => ValueSource::Typed,
        };
        let height = count(tag, "table:number-rows-spanned")?;
        if let Some(sheet) = &mut self.sheet
            && height > 1
        {
            let bottom = self.rows.start.saturating_add(height - 1);
            let column = self.columns.start;
            sheet
                .merged_ranges
                .push([(self.rows.start, column), (bottom, column)]);
        }
        Ok(())
    }

    fn open_paragraph(&mut self) -> io::Result<()> {
        if let OdsCell::Text {
            paragraphs,
            is_in_paragraph,
            ..
        } = &mut self.cell
        {
            *is_in_paragraph = true;
            *paragraphs += 1;
            if *paragraphs > 1 {
                self.write("\n", 1)?;
            }
        }
        Ok(())
    }

    fn write(&mut self, part: &str, times: u32) -> io::Result<()> {
        if let OdsCell::Text {
            text,
            is_in_paragraph: true,
            ..
        } = &mut self.cell
        {
            if text.len() as u64 + part.len() as u64 * u64::from(times) > self.bytes_left {
                return Err(too_large());
            }
            text.extend(std::iter::repeat_n(part, times as usize));
        }
        Ok(())
    }

    fn close(&mut self, name: &str) -> io::Result<()> {
        match (name, &mut self.sheet) {
            ("text:p", _) => {
                if let OdsCell::Text {
                    is_in_paragraph, ..
                } = &mut self.cell
                {
                    *is_in_paragraph = false;
                }
            }
            ("table:table-cell" | "table:covered-table-cell", Some(sheet)) => {
                let value = match std::mem::take(&mut self.cell) {
                    OdsCell::Empty => return Ok(()),
                    OdsCell::Value(value) => value,
                    OdsCell::Text { text, .. } => DataRef::String(text),
                };
                let text_len = if let DataRef::String(text) = &value {
                    text.len() as u64
                } else {
                    1
                };
                let copies = self.rows.len() as u64 * self.columns.len() as u64;
                let bytes = copies.saturating_mul(text_len + 1);
                self.bytes_left = self.bytes_left.checked_sub(bytes).ok_or_else(too_large)?;
                sheet.cells.push((self.columns.clone(), value, self.source));
            }
            ("table:table-row", Some(sheet)) if sheet.cells.len() > self.first_cell => {
                sheet
                    .rows
                    .push((self.rows.clone(), self.first_cell..sheet.cells.len()));
                self.first_cell = sheet.cells.len();
            }
            ("table:table", _) => self.sheets.extend(self.sheet.take()),
            _ => {}
        }
        Ok(())
    }
}

fn cell(tag: &BytesStart) -> io::Result<OdsCell> {
    let mut cell = OdsCell::Empty;
    for found in tag.attributes() {
        let found = found.map_err(corrupt)?;
        let text = || {
            quick_xml::escape::unescape(&found.value)
                .map(String::from)
                .map_err(corrupt)
        };
        let value = match (found.key.as_ref(), &*found.value) {
            ("office:value", number) => DataRef::Float(number.parse().map_err(corrupt)?),
            ("office:date-value", _) => DataRef::DateTimeIso(text()?),
            ("office:time-value", _) => DataRef::DurationIso(text()?),
            ("office:boolean-value", truth) => DataRef::Bool(truth.eq_ignore_ascii_case("true")),
            // An error has an empty one, and its name in a paragraph.
            ("office:string-value", string) if !string.is_empty() => DataRef::String(text()?),
            ("office:value-type", "string" | "error") => {
                cell = OdsCell::Text {
                    text: String::new(),
                    paragraphs: 0,
                    is_in_paragraph: false,
                };
                continue;
            }
            _ => continue,
        };
        return Ok(OdsCell::Value(value));
    }
    Ok(cell)
}

/// One, unless the tag says otherwise.
fn count(tag: &BytesStart, name: &str) -> io::Result<u32> {
    attribute(tag, name).map_or(Ok(1), |count| count.parse().map_err(corrupt))
}

fn next_run(last: &Range<u32>, len: u32) -> Range<u32> {
    last.end..last.end.saturating_add(len)
}
