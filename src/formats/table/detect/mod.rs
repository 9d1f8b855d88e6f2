//! Finds a table's delimiter, header and width from its first lines.

mod cells;
mod header;
mod score;

use self::cells::{are_distinct, column_of, period_headings};
pub use self::cells::{is_amount, is_value, may_be_header};
use super::layout::{Layout, is_comment};
use crate::formats::table::fields::{Delimiter, RecordFields, RecordRow, Syntax};
use crate::input::Quoting;
use crate::value::missing::NullMarks;
use crate::value::text;
use crate::value::zone::{Zone, Zoneless};
use crate::value::{codes, date, number};

/// How many records detection looks at.
pub const SAMPLED: usize = 200;

const CANDIDATES: [Delimiter; 5] = [
    Delimiter::Byte(b'\t'),
    Delimiter::Byte(b';'),
    Delimiter::Byte(b','),
    Delimiter::Byte(b'|'),
    Delimiter::Spaces,
];

/// What a job knows of the tables that it reads.
pub trait Schema {
    /// Whether these are the names of its columns.
    fn is_header(&self, names: &[String]) -> bool;

    /// Whether this is certainly a record, with its columns in their usual order.
    fn is_record(&self, _row: RecordRow) -> bool {
        false
    }
}

/// What the user said about the layout.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub quoting: Option<Quoting>,
    pub keeps_totals: bool,
    pub marks: NullMarks,
    pub delimiter: Option<Delimiter>,
    pub header: Option<bool>,
    /// Its number, from 1.
    pub header_row: Option<usize>,
    pub pattern: Option<String>,
    /// Whether the run has other files, which may have columns that this one lacks.
    pub has_other_files: bool,
    /// That of the times which are written with none.
    pub source_zone: Option<Zone>,
}

impl Hints {
    pub fn zoneless(&self) -> Zoneless {
        self.source_zone
            .clone()
            .map_or(Zoneless::Doubted, Zoneless::In)
    }
}

/// A layout, and the sampled rows that follow its preamble.
pub struct DetectedTable {
    pub layout: Layout,
    pub rows: Vec<RecordFields>,
    pub warning: Option<String>,
}

/// The sample as one delimiter splits it.
struct DelimiterTrial<'a> {
    delimiter: Delimiter,
    quoting: Quoting,
    sample: &'a [u8],
    /// Which of the records may be comments.
    remarks: Vec<bool>,
    /// The number of each, counting the blank ones too.
    numbers: Vec<usize>,
    /// How many of them have text after a closing quote.
    strays: usize,
    /// Each record that is not blank, and the offset after its text.
    records: Vec<(RecordFields, usize)>,
}

/// `None` if the sample holds only blank rows and comments.
pub fn detect(sample: &[u8], hints: &Hints, schema: &dyn Schema) -> Option<DetectedTable> {
    let declared = declared_delimiter(sample);
    let forced = hints.delimiter.or(declared.map(|(delimiter, _)| delimiter));
    let start = declared.map_or(0, |(_, len)| len);
    let candidates = forced.map_or_else(|| candidates(sample), |forced| vec![forced]);
    // Reversed, so that the first of equals wins.
    let attempts = candidates.iter().rev().map(|&delimiter| {
        let attempt = DelimiterTrial::best_quoting(sample, start, delimiter, hints.quoting);
        let named = match hints.header_row {
            Some(wanted) => attempt.numbers.iter().position(|&number| number == wanted),
            None if hints.header == Some(false) => None,
            None => attempt.named_header(schema),
        };
        (attempt.score(named, schema), named, attempt)
    });
    let (_, named, attempt) = attempts
        .max_by_key(|&(score, ..)| score)
        .expect("there is at least one candidate");
    let header = match hints.header {
        _ if hints.header_row.is_some() => named,
        Some(false) => None,
        Some(true) => named
            .or_else(|| attempt.unnamed_header(schema))
            .or_else(|| attempt.header_with_empty_corner())
            .or_else(|| attempt.first_full_row()),
        None => named
            .or_else(|| attempt.unnamed_header(schema))
            .or_else(|| attempt.header_with_empty_corner())
            .or_else(|| attempt.heading_of_phrases()),
    };
    let may_guess = header.is_none() && hints.header.is_none() && hints.header_row.is_none();
    let guessed = if may_guess {
        attempt.header_of_text(schema)
    } else {
        None
    };
    let header = header.or(guessed);
    let is_noise = |fields: &RecordFields| {
        let blank = fields
            .row()
            .iter()
            .all(|field| field.iter().all(|byte| b" \t;,|".contains(byte)));
        blank
            || fields.row().get(0) == b"#"
            || is_comment(fields.row(), 1.max(fields.row().len()), false)
    };
    let is_empty = header.is_none()
        && attempt.records.len() < SAMPLED
        && attempt.records.iter().all(|(fields, _)| is_noise(fields));
    if is_empty {
        return None;
    }
    let mut detected = attempt.finish(header, start, hints);
    detected.layout.header_is_guessed = guessed.is_some();
    Some(detected)
}

/// All the delimiters that do not occur split a sample alike, so the first stands for them.
fn candidates(sample: &[u8]) -> Vec<Delimiter> {
    let is_absent = |delimiter: &Delimiter| match *delimiter {
        Delimiter::Byte(byte) => memchr::memchr(byte, sample).is_none(),
        Delimiter::Spaces => false,
    };
    let first_absent = CANDIDATES.into_iter().find(is_absent);
    let mut candidates = CANDIDATES.to_vec();
    candidates.retain(|delimiter| Some(*delimiter) == first_absent || !is_absent(delimiter));
    candidates
}

/// Whether detection might prefer another delimiter to that of `layout`, for `rows` that all fit it.
pub fn has_rival_delimiter(layout: &Layout, rows: &[u8]) -> bool {
    let is_in_number = |at: usize| {
        let digit_at = |at: usize| rows.get(at).is_some_and(u8::is_ascii_digit);
        digit_at(at.wrapping_sub(1)) && digit_at(at + 1)
    };
    let own = layout.syntax.delimiter;
    let mut preferred = CANDIDATES.into_iter().take_while(|&other| other != own);
    preferred.any(|rival| {
        let may_be_decimal = rival.byte() == b',' && layout.wordy.is_some();
        memchr::memchr_iter(rival.byte(), rows).any(|at| !(may_be_decimal && is_in_number(at)))
    })
}

/// Whether the first of `rows` is a full record of `layout`, which detection could not take for a title or a header.
pub fn opens_with_record(layout: &Layout, rows: &[u8]) -> bool {
    let split = |line: &[u8]| {
        let mut fields = RecordFields::default();
        fields.split(line, layout.syntax);
        fields
    };
    let fields = split(rows);
    let first = fields.row();
    let is_full = first.filled().count() == first.len()
        && (first.len() == layout.width || layout.wordy.is_some());
    let mut values = first.iter().filter(|cell| is_value(cell)).peekable();
    if !is_full || values.peek().is_none() {
        return false;
    }
    if values.any(|value| !date::is_date(value)) {
        return true;
    }
    let below: Vec<RecordFields> = crate::input::lines(rows).skip(1).map(split).collect();
    period_headings(first, below.iter().map(RecordFields::row)) == 0
}

/// Excel's `sep=;` line, and its length.
fn declared_delimiter(sample: &[u8]) -> Option<(Delimiter, usize)> {
    let line = sample
        .split(|&byte| byte == b'\n' || byte == b'\r')
        .next()?;
    let unquoted = line
        .strip_prefix(b"\"")
        .unwrap_or(line)
        .to_ascii_lowercase();
    match *unquoted.strip_prefix(b"sep=")? {
        [b' '] => Some((Delimiter::Spaces, line.len())),
        [byte, ref rest @ ..]
            if byte != b'"' && rest.iter().all(|&more| more == byte || more == b'"') =>
        {
            Some((Delimiter::Byte(byte), line.len()))
        }
        _ => None,
    }
}

/// Whether a space follows each delimiter. With `quotes`, those after the first quote are not looked at.
fn is_padded(row: RecordRow, quotes: bool) -> bool {
    let mut fields = row
        .iter()
        .skip(1)
        .take_while(|field| !quotes || !field.starts_with(b" \""));
    row.filled_len() > 1 && fields.all(|field| field.is_empty() || field[0] == b' ')
}

impl<'a> DelimiterTrial<'a> {
    fn new(sample: &'a [u8], mut at: usize, delimiter: Delimiter, quoting: Quoting) -> Self {
        let mut records = Vec::<(RecordFields, usize)>::new();
        let mut remarks = Vec::new();
        let mut strays = 0;
        let mut numbers = Vec::new();
        // A line that declares the delimiter is no row, though its end is still to be passed.
        let mut number = usize::from(at == 0);
        while at < sample.len() && records.len() < SAMPLED {
            let mut fields = RecordFields::default();
            let extent = fields.split(
                &sample[at..],
                Syntax {
                    delimiter,
                    quoting,
                    padded: false,
                },
            );
            let line = &sample[at..at + extent.len];
            if line
                .windows(3)
                .any(|three| three == [delimiter.byte(), b' ', b'"'])
                && is_padded(fields.row(), true)
            {
                // Split again, for the delimiters inside those quotes, and put the padding back.
                fields.split(
                    line,
                    Syntax {
                        delimiter,
                        quoting,
                        padded: true,
                    },
                );
                fields = fields
                    .row()
                    .iter()
                    .enumerate()
                    .map(|(at, field)| [&b" "[..at.min(1)], field].concat())
                    .collect();
            }
            at += extent.len;
            let row = fields.row();
            if row.filled_len() > 0 {
                // `#1001,paid` is a row, and so is `#red,paid` if it has the width of one above it.
                let is_numbered = matches!(row.get(0), [b'#', id @ ..] if codes::is_digits(id));
                let is_like = |((above, _), remark): (&(RecordFields, usize), &bool)| {
                    !remark && above.row().len() == row.len()
                };
                let is_row = row.len() > 1
                    && delimiter != Delimiter::Spaces
                    && (is_numbered || records.iter().zip(&remarks).any(is_like));
                remarks.push(row.get(0).starts_with(b"#") && !is_row);
                strays += usize::from(extent.stray);
                records.push((fields, at));
                numbers.push(number);
            }
            at += if sample[at..].starts_with(b"\r\n") {
                2
            } else {
                1
            };
            number += 1;
        }
        DelimiterTrial {
            delimiter,
            quoting,
            sample,
            remarks,
            numbers,
            strays,
            records,
        }
    }

    /// Backslashes escape quotes if fewer rows are then odd. They may also end a Windows path.
    fn best_quoting(
        sample: &'a [u8],
        start: usize,
        delimiter: Delimiter,
        named: Option<Quoting>,
    ) -> Self {
        let usual = DelimiterTrial::new(sample, start, delimiter, named.unwrap_or_default());
        let Some(escape) = memchr::memmem::find(sample, b"\\\"").filter(|_| named.is_none()) else {
            return usual;
        };
        // The first escape may be below the sampled rows.
        let line =
            memchr::memrchr(b'\n', &sample[..escape]).map_or(start, |end| (end + 1).max(start));
        let faults = |quoting| {
            let attempt = DelimiterTrial::new(sample, line, delimiter, quoting);
            // Rows with escapes may be most of them, so the width is that of the last row above.
            let above = usual.records.iter().rfind(|&&(_, end)| end < line);
            let width = above.map_or(attempt.usual_width(0).0, |(fields, _)| fields.row().len());
            let unclosed = attempt
                .records
                .last()
                .is_some_and(|&(_, end)| end == sample.len() && sample.ends_with(b"\n"));
            attempt.strays
                + attempt
                    .rows_from(0)
                    .filter(|row| row.len() != width)
                    .count()
                + usize::from(unclosed)
        };
        if faults(Quoting::Backslash) < faults(Quoting::Double) {
            DelimiterTrial::new(sample, start, delimiter, Quoting::Backslash)
        } else {
            usual
        }
    }

    /// The rows from the one at `index` on, but for those that may be comments.
    fn rows_from(&self, index: usize) -> impl Iterator<Item = RecordRow<'_>> + Clone {
        let records = self.records.iter().zip(&self.remarks).skip(index);
        records
            .filter(|(_, remark)| !**remark)
            .map(|((fields, _), _)| fields.row())
    }

    /// By how many fields nearly all the rows below the one at `index` are wider than it: one or minus one. R leaves out
    /// the name of its first column, which numbers the rows.
    fn width_beyond(&self, index: usize) -> Option<isize> {
        let header = self.records[index].0.row();
        let (width, regular) = self.usual_width(index + 1);
        let below = || self.rows_from(index + 1);
        if self.delimiter == Delimiter::Spaces
            || width < 2
            || regular == 0
            || regular * 10 < below().count() * 9
        {
            return None;
        }
        let mut labels = column_of(below(), 0);
        let has_labels = are_distinct(labels.clone())
            && below().any(|row| row.filled_len() == width)
            && !labels.any(|label| date::is_date(label) && !number::is_number(label));
        match width as isize - header.filled_len() as isize {
            1 if header.len() < width && header.len() > 1 && has_labels => Some(1),
            -1 => Some(-1),
            _ => None,
        }
    }

    /// The commonest number of fields from the row at `index` on, and how many rows have it.
    fn usual_width(&self, index: usize) -> (usize, usize) {
        let mut widths: Vec<usize> = self.rows_from(index).map(RecordRow::len).collect();
        if widths.is_empty() {
            widths = self.records[index..]
                .iter()
                .map(|(fields, _)| fields.row().len())
                .collect();
        }
        widths.sort_unstable();
        widths
            .chunk_by(usize::eq)
            .map(|run| (run[0], run.len()))
            .max_by_key(|&(_, rows)| rows)
            .unwrap_or((1, 0))
    }

    fn finish(self, header: Option<usize>, start: usize, hints: &Hints) -> DetectedTable {
        let body = header.map_or(0, |index| index + 1);
        let (usual, _) = self.usual_width(body);
        let regular = || self.rows_from(body).filter(|row| row.len() == usual);
        let filled = regular().map(RecordRow::filled_len).max().unwrap_or(0);
        let mut names = header.map(|index| self.records[index].0.row().names());
        let mut warning = None;
        if let Some(names) = &mut names
            && let Some(beyond) = header.and_then(|index| self.width_beyond(index))
        {
            warning = Some(mend_header(names, beyond > 0, usual));
        }
        let columns = match &mut names {
            Some(names) => {
                let named = names
                    .iter()
                    .rposition(|name| !name.is_empty())
                    .map_or(0, |last| last + 1);
                names.truncate(named.max(filled));
                names.len()
            }
            None => filled.max(1),
        };
        let spaced = self.delimiter == Delimiter::Spaces;
        // Without a header, a column that is empty all through the sample may still be one.
        let columns = if header.is_none() && !spaced {
            usual
        } else {
            columns
        };
        let width = if !spaced && usual > columns && filled <= columns {
            usual
        } else {
            columns
        };
        let padded = regular().filter(|&row| is_padded(row, false)).count() * 2 > regular().count();
        let has_optional_end = regular().any(|row| row.filled_len() < columns);
        let end = header.map_or(start, |index| self.records[index].1);
        let preamble = crate::input::lines(&self.sample[..end])
            .map(<[u8]>::to_vec)
            .collect();
        let unquote = |name: String| {
            name.strip_prefix('"')
                .and_then(|n| n.strip_suffix('"'))
                .map(text::tidy)
                .unwrap_or(name)
        };
        let header = names.map(|names| names.into_iter().map(unquote).collect());
        let plain = Layout::plain(
            Syntax {
                delimiter: self.delimiter,
                quoting: self.quoting,
                padded,
            },
            columns,
        );
        let layout = Layout {
            width,
            header,
            preamble,
            quoting_is_named: hints.quoting.is_some(),
            keeps_totals: hints.keeps_totals,
            has_optional_end,
            ..plain
        };
        DetectedTable {
            layout,
            rows: self
                .records
                .into_iter()
                .skip(body)
                .map(|(fields, _)| fields)
                .collect(),
            warning,
        }
    }
}

/// Makes a header that is one name off as wide as its rows, and returns the warning that says so.
fn mend_header(names: &mut Vec<String>, lacks_one: bool, width: usize) -> String {
    if lacks_one {
        names.insert(0, String::new());
        return "its header has one name fewer than its rows have fields; \
                the first column is taken to have none, as R writes it"
            .to_owned();
    }
    let last = names.drain(width..).next().unwrap_or_default();
    format!(
        "its header has one name more than its rows have fields; \
         the last, \"{last}\", is taken to have no column"
    )
}
