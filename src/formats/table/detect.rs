//! Finds a table's delimiter, header and width from its first lines.

use super::layout::{Layout, is_comment};
use crate::formats::table::fields::{Delimiter, Fields, Row};
use crate::value::text;
use crate::value::{date, number};

/// How many records detection looks at.
const SAMPLED: usize = 200;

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
    fn is_record(&self, _row: Row) -> bool {
        false
    }
}

/// What the user said about the layout.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hints {
    pub delimiter: Option<Delimiter>,
    pub header: Option<bool>,
}

/// A layout, and the sampled rows that follow its preamble.
pub struct Detected {
    pub layout: Layout,
    pub rows: Vec<Fields>,
}

/// The sample as one delimiter splits it.
struct Attempt<'a> {
    delimiter: Delimiter,
    sample: &'a [u8],
    /// Each record that is not blank, and the offset after its text.
    records: Vec<(Fields, usize)>,
}

/// `None` if the sample holds only blank rows and comments.
pub fn detect(sample: &[u8], hints: Hints, schema: &dyn Schema) -> Option<Detected> {
    let declared = declared_delimiter(sample);
    let forced = hints.delimiter.or(declared.map(|(delimiter, _)| delimiter));
    let start = declared.map_or(0, |(_, len)| len);
    let candidates = forced.as_ref().map_or(&CANDIDATES[..], std::slice::from_ref);
    // Reversed, so that the first of equals wins.
    let attempts = candidates.iter().rev().map(|&delimiter| {
        let attempt = Attempt::new(sample, start, delimiter);
        let named = if hints.header == Some(false) { None } else { attempt.named_header(schema) };
        (attempt.score(named, schema), named, attempt)
    });
    let (_, named, attempt) =
        attempts.max_by_key(|&(score, ..)| score).expect("there is at least one candidate");
    let header = match hints.header {
        Some(false) => None,
        Some(true) => named.or_else(|| attempt.first_full_row()),
        None => named.or_else(|| attempt.unnamed_header(schema)),
    };
    let is_noise = |fields: &Fields| {
        let blank = fields.row().iter().all(|field| field.iter().all(|byte| b" \t;,|".contains(byte)));
        blank || fields.row().get(0) == b"#" || is_comment(fields.row(), 1.max(fields.row().len()))
    };
    let is_empty = header.is_none()
        && attempt.records.len() < SAMPLED
        && attempt.records.iter().all(|(fields, _)| is_noise(fields));
    (!is_empty).then(|| attempt.finish(header, start))
}

/// Excel's `sep=;` line, and its length.
fn declared_delimiter(sample: &[u8]) -> Option<(Delimiter, usize)> {
    let line = sample.split(|&byte| byte == b'\n' || byte == b'\r').next()?;
    let unquoted = line.strip_prefix(b"\"").unwrap_or(line).to_ascii_lowercase();
    match *unquoted.strip_prefix(b"sep=")? {
        [b' '] => Some((Delimiter::Spaces, line.len())),
        [byte, ref rest @ ..] if byte != b'"' && rest.iter().all(|&more| more == byte || more == b'"') => {
            Some((Delimiter::Byte(byte), line.len()))
        }
        _ => None,
    }
}

fn is_value(field: &[u8]) -> bool {
    number::is_number(field) || date::is_date(field)
}

impl<'a> Attempt<'a> {
    fn new(sample: &'a [u8], mut at: usize, delimiter: Delimiter) -> Self {
        let mut records = Vec::new();
        while at < sample.len() && records.len() < SAMPLED {
            let mut fields = Fields::default();
            at += fields.split(&sample[at..], delimiter, false).len;
            if fields.row().filled_len() > 0 {
                records.push((fields, at));
            }
            at += 1;
        }
        Attempt { delimiter, sample, records }
    }

    /// The rows from the one at `index` on, but for those that may be comments.
    fn rows_from(&self, index: usize) -> impl Iterator<Item = Row<'_>> + Clone {
        self.records[index..]
            .iter()
            .map(|(fields, _)| fields.row())
            .filter(|row| !row.get(0).starts_with(b"#"))
    }

    /// The commonest number of fields from the row at `index` on, and how many rows have it.
    fn usual_width(&self, index: usize) -> (usize, usize) {
        let mut widths: Vec<usize> = self.rows_from(index).map(Row::len).collect();
        if widths.is_empty() {
            widths = self.records[index..].iter().map(|(fields, _)| fields.row().len()).collect();
        }
        widths.sort_unstable();
        widths
            .chunk_by(usize::eq)
            .map(|run| (run[0], run.len()))
            .max_by_key(|&(_, rows)| rows)
            .unwrap_or((1, 0))
    }

    /// Whether at least half of the rows below the one at `index` have its columns.
    fn rows_agree_with(&self, index: usize) -> bool {
        let header = self.records[index].0.row();
        let wordy = self.delimiter == Delimiter::Spaces;
        let agrees =
            |row: &Row| row.len() >= header.filled_len() && (wordy || row.filled_len() <= header.len());
        let below = self.rows_from(index + 1);
        below.clone().filter(agrees).count() * 2 >= below.count()
    }

    /// The row that the job knows as its header. A title may also hold such a name, but fewer cells.
    fn named_header(&self, schema: &dyn Schema) -> Option<usize> {
        let rows = self.records.iter().map(|(fields, _)| fields.row()).enumerate();
        let above_data = rows.take_while(|&(_, row)| !schema.is_record(row));
        let named = above_data.filter(|&(_, row)| !self.is_remark(row) && schema.is_header(&row.names()));
        let fits = |&(index, row): &(usize, Row)| {
            let title = row.filled().count() == 1 && self.usual_width(index).0 > 1;
            (!title, self.rows_agree_with(index), std::cmp::Reverse(index))
        };
        named.max_by_key(fits).map(|(index, _)| index)
    }

    /// Split at spaces, `# date city product price` has one field too many to be a header.
    fn is_remark(&self, row: Row) -> bool {
        self.delimiter == Delimiter::Spaces && row.get(0) == b"#"
    }

    /// The first row that could be a header, below any titles and comments.
    fn first_full_row(&self) -> Option<usize> {
        let (width, _) = self.usual_width(0);
        let columns =
            self.rows_from(0).filter(|row| row.len() == width).map(Row::filled_len).max().unwrap_or(1);
        let full = |row: Row| {
            row.len() >= columns && row.filled().count() >= columns.min(2) && !is_comment(row, columns)
        };
        self.records.iter().position(|(fields, _)| full(fields.row()))
    }

    /// A row of words above columns of numbers or dates.
    fn unnamed_header(&self, schema: &dyn Schema) -> Option<usize> {
        let index = self.first_full_row()?;
        let first = self.records[index].0.row();
        let below = self.rows_from(index + 1).filter(|row| row.len() >= first.filled_len());
        let typed = |column: &usize| {
            let cells =
                below.clone().map(|row| row.get(*column)).filter(|cell| !cell.trim_ascii().is_empty());
            cells.clone().filter(|cell| is_value(cell)).count() * 2 > cells.count()
        };
        let mut above_values =
            (0..first.filled_len()).filter(typed).map(|column| first.get(column).trim_ascii());
        let is_word = |cell: &[u8]| !cell.is_empty() && !is_value(cell) && !cell[0].is_ascii_digit();
        let words = !first.iter().any(is_value) && above_values.clone().any(is_word);
        let words = words && above_values.all(|cell| cell.is_empty() || is_word(cell));
        // A job that knows its records by sight would rather report a strange first line than drop it.
        let known_by_sight =
            below.clone().any(|row| schema.is_record(row)) && self.delimiter == Delimiter::Spaces;
        (words && !known_by_sight).then_some(index)
    }

    /// Higher is better: a header that the job knows, then records that it knows, then rows of one width.
    fn score(&self, named: Option<usize>, schema: &dyn Schema) -> (bool, usize, usize, usize) {
        let (width, regular) = self.usual_width(named.unwrap_or(0));
        let rows = self.rows_from(named.unwrap_or(0)).count().max(1);
        let credible = match self.delimiter {
            Delimiter::Spaces => regular * 10 >= rows * 8 && !self.words_end_in_commas(),
            _ => regular * 2 >= rows && !self.commas_are_decimal(),
        };
        let share = if width > 1 && credible { regular * 10 / rows } else { 0 };
        // Spaces are common inside fields, so any other delimiter that fits most rows comes first.
        let share = if self.delimiter == Delimiter::Spaces { share.min(1) } else { share };
        let names = named.filter(|_| credible || self.delimiter != Delimiter::Spaces || width >= 4);
        let names = names.map_or(0, |index| self.records[index].0.row().filled_len());
        let trusted = names > 0 && named.is_some_and(|index| self.rows_agree_with(index));
        let records = self.rows_from(0).filter(|&row| schema.is_record(row)).count();
        let titled = names > 0 && self.delimiter == Delimiter::Spaces;
        (
            trusted && (names > 1 || share > 0) && !(titled && self.holds_other_delimiter()),
            records,
            share,
            names,
        )
    }

    /// Whether most rows, split at spaces, still hold a tab, semicolon or comma between words.
    fn holds_other_delimiter(&self) -> bool {
        let separates =
            |three: &[u8]| three[1] == b';' || three[1] == b',' && !(three[0] | three[2]).is_ascii_digit();
        let holds = |row: &Row| row.span(0, row.len()).windows(3).any(separates);
        self.rows_from(0).filter(holds).count() * 2 > self.rows_from(0).count()
            || self.sample.contains(&b'\t')
    }

    fn words_end_in_commas(&self) -> bool {
        self.rows_from(0).all(|row| row.get(0).ends_with(b","))
    }

    /// `Paris Laptop 12,50` is three words, not two fields.
    fn commas_are_decimal(&self) -> bool {
        let decimal = |row: Row| {
            let last_word = row.get(0).rsplit(|&byte| byte == b' ').next().unwrap_or_default();
            let price = last_word.len() < row.get(0).len() && number::is_number(last_word);
            row.len() == 1 || row.len() == 2 && price && row.get(1).iter().all(u8::is_ascii_digit)
        };
        self.delimiter == Delimiter::Byte(b',') && self.rows_from(0).all(decimal)
    }

    fn finish(self, header: Option<usize>, start: usize) -> Detected {
        let body = header.map_or(0, |index| index + 1);
        let (usual, _) = self.usual_width(body);
        let regular = || self.rows_from(body).filter(|row| row.len() == usual);
        let filled = regular().map(Row::filled_len).max().unwrap_or(0);
        let mut names = header.map(|index| self.records[index].0.row().names());
        let columns = match &mut names {
            Some(names) => {
                let named = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
                names.truncate(named.max(filled));
                names.len()
            }
            None => filled.max(1),
        };
        let spaced = self.delimiter == Delimiter::Spaces;
        // Without a header, a column that is empty all through the sample may still be one.
        let columns = if header.is_none() && !spaced { usual } else { columns };
        let width = if !spaced && usual > columns && filled <= columns { usual } else { columns };
        let after_space =
            |row: Row| row.len() > 1 && row.iter().skip(1).all(|f| f.is_empty() || f[0] == b' ');
        let padded =
            regular().filter(|&row| after_space(row) && row.filled_len() > 1).count() * 2 > regular().count();

        let end = header.map_or(start, |index| self.records[index].1);
        let mut preamble: Vec<Vec<u8>> = Vec::new();
        let mut rest = &self.sample[..end];
        while !rest.is_empty() {
            let len = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
            preamble.push(rest[..len].to_vec());
            rest = rest[len..].strip_prefix(b"\r\n").or(rest.get(len + 1..)).unwrap_or_default();
        }
        let unquote = |name: String| {
            name.strip_prefix('"').and_then(|n| n.strip_suffix('"')).map(text::tidy).unwrap_or(name)
        };
        let header = names.map(|names| names.into_iter().map(unquote).collect());
        let (delimiter, ragged, hash_is_comment) = (self.delimiter, false, false);
        let layout = Layout { delimiter, width, columns, header, preamble, padded, ragged, hash_is_comment };
        Detected { layout, rows: self.records.into_iter().skip(body).map(|(fields, _)| fields).collect() }
    }
}
