//! What calamine does not tell of an xlsx sheet, or not quickly: merged cells, and formats that pad with zeros.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use hashbrown::HashMap;
use memchr::memmem;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use quick_xml::name::QName;

use crate::input::archive::{self, ArchiveMember};
use crate::input::storage::Seekable;
use crate::value::swar::unsigned;

/// A row and a column, from zero.
pub type CellAddress = (u32, u32);

/// For each column, its runs of rows that show numbers through a format such as `00000`, in order.
pub type Paddings = HashMap<u32, Vec<(std::ops::RangeInclusive<u32>, String)>>;

/// The XML files of one sheet of an xlsx workbook.
pub struct Markup {
    file: Seekable,
    members: Vec<ArchiveMember>,
    sheet: ArchiveMember,
    /// Whether its writer asks for all formulas to be worked out when it is opened.
    pub wants_calculation: bool,
}

/// The row and column of a name such as `AB12`.
#[inline(always)]
pub fn position(name: &[u8]) -> Option<CellAddress> {
    let letters = name
        .iter()
        .take(3)
        .take_while(|byte| byte.is_ascii_uppercase())
        .count();
    let mut column = 0u32;
    for letter in &name[..letters] {
        column = column * 26 + u32::from(letter - b'A' + 1);
    }
    let row = u32::try_from(unsigned(&name[letters..])?).ok()?;
    Some((row.checked_sub(1)?, column.checked_sub(1)?))
}

/// A `name` with no prefix stands for that name under any.
pub fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let is_named = |key: QName| key.as_ref() == name || key.local_name().as_ref() == name;
    let mut attributes = tag.attributes();
    // Looking for a name that comes twice would take an allocation for each tag.
    attributes.with_checks(false);
    let found = attributes.flatten().find(|found| is_named(found.key))?;
    Some(quick_xml::escape::unescape(&found.value).ok()?.into_owned())
}

/// Gives `visit` each opening tag with its name, up to any fault. calamine reports those.
fn each_tag(member: &ArchiveMember, file: &Seekable, mut visit: impl FnMut(&str, &BytesStart)) {
    let Ok(stream) = member.open(file, 64 << 10) else {
        return;
    };
    let mut xml = Reader::from_reader(BufReader::new(stream));
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        match xml.read_event_into(&mut buffer) {
            Ok(Event::Start(tag) | Event::Empty(tag)) => visit(tag.local_name().as_ref(), &tag),
            Ok(Event::Eof) | Err(_) => return,
            Ok(_) => {}
        }
    }
}

fn part<'m>(members: &'m [ArchiveMember], ending: &str) -> Option<&'m ArchiveMember> {
    let ending = ending.trim_start_matches('/');
    members.iter().find(|member| {
        member
            .name
            .strip_suffix(ending)
            .is_some_and(|folder| folder.is_empty() || folder.ends_with('/'))
    })
}

impl Markup {
    pub fn of(file: &Seekable, sheet: &str) -> Option<Markup> {
        let members = archive::list_zip(file).ok()?;
        let mut id = None;
        let mut wants_calculation = false;
        each_tag(
            part(&members, "workbook.xml")?,
            file,
            |name, tag| match name {
                "sheet" if attribute(tag, "name").as_deref() == Some(sheet) => {
                    id = attribute(tag, "id")
                }
                "calcPr" => {
                    wants_calculation = matches!(
                        attribute(tag, "fullCalcOnLoad").as_deref(),
                        Some("1" | "true")
                    )
                }
                _ => {}
            },
        );
        let mut target = None;
        each_tag(part(&members, "workbook.xml.rels")?, file, |_, tag| {
            if id.is_some() && attribute(tag, "Id") == id {
                target = attribute(tag, "Target");
            }
        });
        let sheet = part(&members, &target?)?.clone();
        Some(Markup {
            file: file.clone(),
            members,
            sheet,
            wants_calculation,
        })
    }

    /// The first and the last cell of each merged range. They come after all the cells, which are only searched through.
    pub fn merged_ranges(&self) -> io::Result<Vec<[CellAddress; 2]>> {
        const OPENING: &[u8] = b"mergeCells";
        let mut stream =
            BufReader::with_capacity(128 << 10, self.sheet.open(&self.file, 128 << 10)?);
        let mut window = Vec::new();
        while memmem::find(&window, OPENING).is_none() {
            window.drain(..window.len().saturating_sub(OPENING.len()));
            let chunk = stream.fill_buf()?;
            if chunk.is_empty() {
                return Ok(Vec::new());
            }
            window.extend_from_slice(chunk);
            let len = chunk.len();
            stream.consume(len);
        }
        let mut ranges = Vec::new();
        for tag in BufReader::new(Cursor::new(window).chain(stream)).split(b'<') {
            ranges.extend(merged_range(&tag?));
        }
        Ok(ranges)
    }

    /// The sheet is read for these only if the workbook has such a format.
    pub fn paddings(&self) -> Paddings {
        let styles = self.padding_styles();
        let mut paddings = Paddings::new();
        if styles.iter().all(Option::is_none) {
            return paddings;
        }
        each_tag(&self.sheet, &self.file, |name, tag| {
            let style = || {
                styles
                    .get(attribute(tag, "s")?.parse::<usize>().ok()?)?
                    .as_ref()
            };
            if name == "c"
                && let Some(format) = style()
                && let Some((row, column)) =
                    attribute(tag, "r").and_then(|name| position(name.as_bytes()))
            {
                let runs = paddings.entry(column).or_default();
                match runs.last_mut() {
                    Some((rows, known)) if known == format && *rows.end() + 1 == row => {
                        *rows = *rows.start()..=row
                    }
                    _ => runs.push((row..=row, format.clone())),
                }
            }
        });
        paddings
    }

    /// For each style of cell, its format if that pads.
    fn padding_styles(&self) -> Vec<Option<String>> {
        let mut formats = HashMap::new();
        let mut styles = Vec::new();
        let mut are_of_cells = false;
        let Some(member) = part(&self.members, "styles.xml") else {
            return styles;
        };
        each_tag(member, &self.file, |name, tag| match name {
            "numFmt" => formats.extend(
                attribute(tag, "numFmtId")
                    .zip(attribute(tag, "formatCode").and_then(|code| padding(&code))),
            ),
            "cellXfs" | "cellStyleXfs" => are_of_cells = name == "cellXfs",
            "xf" if are_of_cells => {
                styles.push(attribute(tag, "numFmtId").and_then(|id| formats.get(&id).cloned()))
            }
            _ => {}
        });
        styles
    }
}

/// From `mergeCell ref="A2:A3"/>`.
fn merged_range(tag: &[u8]) -> Option<[CellAddress; 2]> {
    let name = tag.split(|&byte| byte == b' ').next()?;
    let range = tag
        .split(|&byte| byte == b'"' || byte == b'\'')
        .nth(1)
        .filter(|_| name.ends_with(b"mergeCell"))?;
    let mut corners = range.split(|&byte| byte == b':').map(position);
    Some([corners.next()??, corners.next()??])
}

/// A format such as `00000` or `00000\-0000`, without its escapes.
fn padding(code: &str) -> Option<String> {
    let format = code.replace(['\\', '"'], "");
    let is_code = format.starts_with("00")
        && format.ends_with('0')
        && format.chars().all(|letter| "0-".contains(letter));
    is_code.then_some(format)
}
