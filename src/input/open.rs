//! Opens a file, and finds out from its content what it is.

use std::io::{self, BufReader, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::archive::{self, ArchiveMember};
use super::compression::Compression;
use super::encoding::{self, Encoding, Utf16Reader};
use super::fault::{Error, invalid};
use super::magic::{self, Container};
use super::names;
use super::place::Place;
use super::sample::{Form, Peeked, SAMPLE_BYTES, Sample};
use super::source::{LineConversion, Source};
use super::storage::{Access, Metered, Seekable, Stream};
use super::workbook::{self, Sheet};
use super::{json_array, json_records};
use crate::value::text;

const UNFINISHED: &str =
    "it is still being written, so its last block is left out, and the result lacks those lines";
const FOREIGN: &str = "text that is not UTF-8 is read as Windows-1252, but this looks like another encoding; name it \
    with --encoding, or convert the file with iconv";

const OWN_TEXT: &str = "this is rddtool's own text, which is meant for people; to pipe one rddtool into another, give \
    the first --format jsonl";

const EMPTY_PIPE: &str = "it is empty; if a command writes to it, that command may have failed";

/// In place of a sheet's name, which cannot have this character.
pub const ALL_SHEETS: &str = "*";

/// What the user said about opening files.
#[derive(Clone, Debug, Default)]
pub struct OpenOptions {
    pub encoding: Option<Encoding>,
    pub sheet: Option<String>,
    /// Whether a sheet's numbers must be written with a comma, like those that it has as text.
    pub decimal_comma: bool,
    /// Whether the rows of a sheet that its formulas show to be totals are left unmarked.
    pub keeps_totals: bool,
    /// Whether requests to S3 go unsigned.
    pub is_anonymous: bool,
    /// The path of the array that holds a JSON document's records.
    pub records: Option<String>,
    /// The names in the user's question.
    pub mentions: Vec<String>,
    /// The library gives lines as they are, and refuses what has none.
    pub wants_lines: bool,
}

impl OpenOptions {
    /// Without what is true of the main input alone.
    pub fn for_other_file(&self, sheet: Option<String>) -> OpenOptions {
        OpenOptions {
            encoding: None,
            sheet,
            records: None,
            ..self.clone()
        }
    }
}

/// What a place turns out to be: one file with its sample, or an archive of several.
pub enum OpenedPlace {
    File(Box<(Source, Sample)>),
    /// The files in it, none of which may be an archive; or the sheets of a workbook.
    Archive(Vec<Place>),
}

/// Bytes read from storage are added to `meter` if they are not read again.
pub fn open(
    place: Place,
    opening: &OpenOptions,
    meter: &Arc<AtomicU64>,
) -> Result<OpenedPlace, Error> {
    if let Place::Sheet(book, sheet) = place {
        let opening = OpenOptions {
            sheet: Some(sheet.name),
            ..opening.clone()
        };
        let mut found = open(*book, &opening, meter)?;
        if let OpenedPlace::File(file) = &mut found {
            file.0.warning = sheet.warning;
        }
        return Ok(found);
    }
    let name = place.to_string();
    let is_named = !place.is_stdin() && !matches!(place, Place::Member(..));
    let mut found = identify(place, opening, meter).map_err(|cause| Error::new(&name, cause))?;
    if let OpenedPlace::File(file) = &mut found {
        let (source, sample) = &mut **file;
        if opening.records.is_some()
            && !matches!(source.conversion, Some(LineConversion::JsonRecords { .. }))
        {
            source.warning.get_or_insert_with(|| {
                "--records has no effect on it, since it is no JSON document".to_owned()
            });
        }
        sample.path = is_named.then(|| name.clone());
        sample.name = name;
    }
    Ok(found)
}

fn identify(
    place: Place,
    opening: &OpenOptions,
    meter: &Arc<AtomicU64>,
) -> io::Result<OpenedPlace> {
    let opened = place.open()?;
    let warning = matches!(opened, Access::Unfinished(_)).then(|| UNFINISHED.to_owned());
    let (stored, file, len): (Stream, _, _) = match opened {
        Access::Seekable(file) | Access::Unfinished(file) => {
            let reader =
                BufReader::with_capacity(SAMPLE_BYTES.min(file.len as usize), file.reader_from(0));
            let len = file.len;
            (Box::new(reader), Some(file), Some(len))
        }
        Access::Stream { stream, len } => (stream, None, Some(len)),
        Access::Pipe(pipe) => (Box::new(Metered(pipe, meter.clone())), None, None),
    };
    let mut stored = Peeked::new(stored)?;
    if let Place::Result(.., columns) = &place {
        let sample = stored.sample(Encoding::Utf8, Form::Result(columns.clone()))?;
        let source = Source::new(place, len, file, None);
        return Ok(OpenedPlace::File(Box::new((source, sample))));
    }
    let compression = Compression::of(&stored.head);
    let container = container(&mut stored, compression)?;
    let source = Source {
        warning,
        ..Source::new(place, len, file, compression)
    };
    match container {
        None => text(source, stored, opening),
        Some(_) if len.is_none() => identify(
            Place::Spooled(source.name, Seekable::spool(stored.rewound())?),
            opening,
            meter,
        ),
        Some(container) => {
            drop(stored);
            unpack(source, container, opening)
        }
    }
}

/// Looks through any compression, without using up the stream.
fn container(
    stored: &mut Peeked,
    compression: Option<Compression>,
) -> io::Result<Option<Container>> {
    let Some(compression) = compression else {
        return Ok(Container::of(&stored.head));
    };
    loop {
        let decoder = compression.decoder(Box::new(Cursor::new(stored.head.clone())), 8 << 10)?;
        let mut inner = Vec::new();
        // bzip2 gives nothing before the end of its first block. Any real fault is met again later.
        if decoder
            .take(Container::HEAD as u64)
            .read_to_end(&mut inner)
            .is_ok()
            || stored.has_ended
            || stored.head.len() > 1 << 20
        {
            return Ok(Container::of(&inner));
        }
        stored.read_more()?;
    }
}

fn text(mut source: Source, mut peeked: Peeked, opening: &OpenOptions) -> io::Result<OpenedPlace> {
    if source.compression.is_some() {
        peeked = Peeked::new(source.decompress(peeked.rewound(), 64 << 10)?)?;
    }
    source.encoding = Encoding::of(&peeked.head, opening.encoding);
    if let Encoding::Utf16 { big_endian } = source.encoding {
        peeked = Peeked::new(Box::new(Utf16Reader::new(peeked.rewound(), big_endian)))?;
    }
    let twice = Compression::of(&peeked.head)
        .map(|_| "this is an archive inside an archive; decompress it once first");
    if let Some(advice) = twice.or_else(|| magic::refusal(&peeked.head)) {
        return Err(invalid(advice));
    }
    source.conversion = json_conversion(&peeked.head, opening)?;
    if source.conversion.is_some() {
        peeked = Peeked::new(source.converted(peeked.rewound()))?;
    }
    let sample = peeked.sample(source.encoding, Form::Text)?;
    if opening.encoding.is_none() && source.warning.is_none() {
        source.warning = doubt_about_encoding(source.encoding, text::without_bom(&sample.raw));
    }
    if is_own_text(&sample) {
        source.warning = Some(OWN_TEXT.to_owned());
    }
    let is_piped = source.len.is_none() || matches!(source.place, Place::Spooled(..));
    if is_piped && source.compression.is_none() && sample.raw.is_empty() {
        source.warning = Some(EMPTY_PIPE.to_owned());
    }
    if opening.sheet.is_some() {
        source.warning.get_or_insert_with(|| {
            "--sheet has no effect on it, since it is no workbook".to_owned()
        });
    }
    *source.started.get_mut() = source.len.is_none().then(|| peeked.rewound());
    Ok(OpenedPlace::File(Box::new((source, sample))))
}

fn doubt_about_encoding(detected: Encoding, sample: &[u8]) -> Option<String> {
    if detected == Encoding::Windows1252
        && let Some(page) = encoding::likelier_code_page(sample)
    {
        let name = page.name().to_lowercase();
        return Some(format!(
            "text that is not UTF-8 is read as Windows-1252, but this looks like another encoding; name it \
             with --encoding {name}, if it is that"
        ));
    }
    encoding::looks_foreign(sample).then(|| FOREIGN.to_owned())
}

fn json_conversion(head: &[u8], opening: &OpenOptions) -> io::Result<Option<LineConversion>> {
    if opening.wants_lines {
        return Ok(None);
    }
    let is_object = text::without_bom(head).trim_ascii_start().starts_with(b"{");
    let path = match &opening.records {
        Some(path) if is_object => Some(path.clone()),
        _ => json_records::find(head, &opening.mentions)?,
    };
    Ok(match path {
        Some(path) => Some(LineConversion::JsonRecords {
            path,
            is_chosen: opening.records.is_some(),
        }),
        None => json_array::is_spread(head).then_some(LineConversion::JsonArray),
    })
}

fn unpack(source: Source, container: Container, opening: &OpenOptions) -> io::Result<OpenedPlace> {
    let is_member = matches!(source.place, Place::Member(..));
    let nested = || {
        invalid(
            "this is an archive inside an archive, and the limit is one level; extract it first",
        )
    };
    match container {
        Container::Tar => match source.file.as_ref().filter(|_| !is_member) {
            Some(file) => members(
                &source.place,
                archive::list_tar(file, source.compression, source.place.read_size())?,
            ),
            None => Err(nested()),
        },
        Container::Zip => {
            let file = source.seekable()?;
            let listed = archive::list_zip(&file)?;
            match workbook::BookKind::of_zip(&listed, &file)? {
                Some(kind) => sheet(source, file, kind, opening),
                None if is_member || source.compression.is_some() => Err(nested()),
                None => members(&source.place, listed),
            }
        }
        Container::Compound => source
            .seekable()
            .and_then(|file| sheet(source, file, workbook::BookKind::Xls, opening)),
        Container::Parquet if opening.wants_lines => {
            Err(invalid("this is a Parquet file, which has no lines"))
        }
        Container::Parquet => {
            let form = Form::Parquet {
                file: source.seekable()?,

                read_size: source.place.read_size(),
            };
            Ok(OpenedPlace::File(Box::new((
                source,
                Sample {
                    form,
                    complete: true,
                    ..Sample::default()
                },
            ))))
        }
    }
}

fn members(archive: &Place, mut members: Vec<ArchiveMember>) -> io::Result<OpenedPlace> {
    names::refuse_lake_tables(members.iter().map(|member| member.name.as_str()))?;
    members.retain(|member| !names::leads_through_no_data(&member.name));
    if members.is_empty() {
        return Err(io::Error::new(
            io::ErrorKind::NotFound,
            "the archive holds no file",
        ));
    }
    Ok(OpenedPlace::Archive(
        members
            .into_iter()
            .map(|member| Place::Member(Box::new(archive.clone()), member))
            .collect(),
    ))
}

fn sheet(
    mut source: Source,
    file: Seekable,
    kind: workbook::BookKind,
    opening: &OpenOptions,
) -> io::Result<OpenedPlace> {
    if opening.wants_lines {
        return Err(invalid(
            "this is a spreadsheet, which has no lines; save the sheet as CSV",
        ));
    }
    if opening.sheet.as_deref() == Some(ALL_SHEETS) {
        let place = |sheet| Place::Sheet(Box::new(source.place.clone()), sheet);
        return Ok(OpenedPlace::Archive(
            workbook::all_tables(&file, kind)?
                .into_iter()
                .map(place)
                .collect(),
        ));
    }
    let wanted = Sheet {
        kind,
        name: opening.sheet.clone(),
        decimal_comma: opening.decimal_comma,
        keeps_totals: opening.keeps_totals,
    };
    let (chosen, rows) = wanted.read(file)?;
    let mut peeked = Peeked::new(rows)?;
    let sample = peeked.sample(Encoding::Utf8, Form::Sheet)?;
    source.name = format!("{}[{}]", source.name, chosen.name);
    source.warning = chosen.warning;
    source.conversion = Some(LineConversion::Sheet(Sheet {
        name: Some(chosen.name),
        ..wanted
    }));
    *source.started.get_mut() = Some(peeked.rewound());
    Ok(OpenedPlace::File(Box::new((source, sample))))
}

/// Whether it ends as a report does: `1 file, 7 lines, 7 records, 0 skipped`, and perhaps `, 2 left out`.
fn is_own_text(sample: &Sample) -> bool {
    let last = sample
        .text
        .trim_ascii_end()
        .rsplit(|&byte| byte == b'\n')
        .next()
        .unwrap_or_default();
    let words = last.split(|&byte| byte == b' ').skip(1).step_by(2);
    let nouns: [&[u8]; 4] = [b"file", b"line", b"record", b"skipped"];
    matches!(words.clone().count(), 4 | 5)
        && words.zip(nouns).all(|(word, noun)| word.starts_with(noun))
}
