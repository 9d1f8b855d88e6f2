//! What the numbers in the XML of an xlsx sheet stand for: shared strings, and the styles that make dates.
//!
//! calamine keeps both to itself. So it is given a copy of the workbook in which the sheet has one cell for each, and
//! rich text, escapes and number formats mean exactly what they mean to it.

use std::fmt::Write as _;
use std::io::{self, BufReader, Cursor, Read, Write};

use calamine::{DataRef, ExcelDateTimeType, Reader, Xlsx};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::input::archive::{self, ArchiveMember};
use crate::input::storage::Seekable;
use crate::value::swar::unsigned;

/// Excel allows more, but a workbook seldom has a hundred.
const STYLES: usize = 1024;
const STRINGS: &str = "xl/sharedStrings.xml";

/// The shared strings and the styles that the cells of a sheet refer to.
pub struct Legend {
    /// The sheet's XML.
    pub member: ArchiveMember,
    pub strings: Vec<String>,
    /// For each style, whether it shows a number as a date or a duration.
    pub styles: Vec<Option<ExcelDateTimeType>>,
    pub is_1904: bool,
}

impl Legend {
    /// `None` if the sheet's XML is shorter than `least_len`, or anything is not as it usually is.
    pub fn of(file: &Seekable, sheet: &str, least_len: u64) -> Option<Legend> {
        let members = archive::list_zip(file).ok()?;
        let sheets = Vec::from_iter(
            members
                .iter()
                .filter(|member| is_sheet(&member.name) && member.len >= least_len),
        );
        let numbered = (0..)
            .zip(&sheets)
            .map(|(number, member)| (member.name.as_str(), format!("<c><v>{number}</v></c>")));
        let mut member = None;
        read_copy(file, numbered.collect(), false, sheet, |value| {
            member = if let DataRef::Float(number) = value {
                sheets.get(number as usize)
            } else {
                None
            };
        })?;
        let member = (*member?).clone();

        let count = members
            .iter()
            .find(|member| member.name == STRINGS)
            .map_or(Some(0), |strings| stated_count(strings, file))?;
        let mut cells = String::new();
        for style in 0..STYLES {
            let _ = write!(cells, r#"<c s="{style}"><v>1</v></c>"#);
        }
        for string in 0..count {
            let _ = write!(cells, r#"<c t="s"><v>{string}</v></c>"#);
        }
        let mut strings = Vec::new();
        let mut styles = Vec::new();
        let is_1904 = read_copy(
            file,
            vec![(&member.name, cells)],
            true,
            sheet,
            |value| match value {
                DataRef::SharedString(text) => strings.push(text.to_owned()),
                DataRef::DateTime(moment) if moment.is_duration() => {
                    styles.push(Some(ExcelDateTimeType::TimeDelta))
                }
                DataRef::DateTime(_) => styles.push(Some(ExcelDateTimeType::DateTime)),
                _ => styles.push(None),
            },
        )?;
        (styles.len() == STYLES).then_some(Legend {
            member,
            strings,
            styles,
            is_1904,
        })
    }
}

fn is_sheet(name: &str) -> bool {
    name.starts_with("xl/worksheets/") && name.ends_with(".xml")
}

/// How many shared strings there are said to be, if they could fit.
fn stated_count(strings: &ArchiveMember, file: &Seekable) -> Option<u64> {
    const ATTRIBUTE: &[u8] = b"uniqueCount=\"";
    let mut opening = Vec::new();
    strings
        .open(file, 4096)
        .ok()?
        .take(1024)
        .read_to_end(&mut opening)
        .ok()?;
    let value = &opening[memchr::memmem::find(&opening, ATTRIBUTE)? + ATTRIBUTE.len()..];
    unsigned(value.split(|&byte| byte == b'"').next()?)
        .filter(|&count| count <= strings.len / "<si><t/></si>".len() as u64)
}

/// Gives `take` the values of `sheet` in a copy whose only sheets have the given `cells`. Returns whether its dates
/// count from 1904.
fn read_copy(
    file: &Seekable,
    cells: Vec<(&str, String)>,
    with_strings: bool,
    sheet: &str,
    mut take: impl FnMut(DataRef),
) -> Option<bool> {
    let copy = Some(cells)
        .filter(|cells| !cells.is_empty())
        .and_then(|cells| copy(file, cells, with_strings).ok())?;
    let mut book = Xlsx::new(Cursor::new(copy)).ok()?;
    let is_1904 = book.has_1904_epoch();
    let mut cells = book.worksheet_cells_reader(sheet).ok()?;
    while let Some(cell) = cells.next_cell().ok()? {
        take(cell.get_value().clone());
    }
    Some(is_1904)
}

fn copy(file: &Seekable, cells: Vec<(&str, String)>, with_strings: bool) -> io::Result<Vec<u8>> {
    let mut original = ZipArchive::new(BufReader::new(file.reader_from(0)))?;
    let mut copy = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..original.len() {
        let entry = original.by_index_raw(index)?;
        let name = String::from_utf8_lossy(entry.name_raw());
        let is_markup = name.ends_with(".xml") || name.ends_with(".rels");
        if is_markup && !is_sheet(&name) && (with_strings || name != STRINGS) {
            copy.raw_copy_file(entry)?;
        }
    }
    for (name, cells) in cells {
        copy.start_file(
            name,
            SimpleFileOptions::default().compression_method(CompressionMethod::STORE),
        )?;
        write!(
            copy,
            "<worksheet><sheetData><row>{cells}</row></sheetData></worksheet>"
        )?;
    }
    Ok(copy.finish()?.into_inner())
}
