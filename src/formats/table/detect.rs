//! Finds a table's delimiter, header and width from its first lines.

use hashbrown::HashSet;

use super::layout::{Layout, is_comment};
use crate::formats::table::fields::{Delimiter, Fields, Row, Syntax};
use crate::input::Quoting;
use crate::value::missing::{self, Marks};
use crate::value::text;
use crate::value::{date, number};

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
    fn is_record(&self, _row: Row) -> bool {
        false
    }
}

/// What the user said about the layout.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub quoting: Option<Quoting>,
    pub keeps_totals: bool,
    pub marks: Marks,
    pub delimiter: Option<Delimiter>,
    pub header: Option<bool>,
    /// Its number, from 1.
    pub header_row: Option<usize>,
    pub pattern: Option<String>,
    /// Whether the run has other files, which may have columns that this one lacks.
    pub has_other_files: bool,
}

/// A layout, and the sampled rows that follow its preamble.
pub struct Detected {
    pub layout: Layout,
    pub rows: Vec<Fields>,
    pub warning: Option<String>,
}

/// The sample as one delimiter splits it.
struct Attempt<'a> {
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
    records: Vec<(Fields, usize)>,
}

/// `None` if the sample holds only blank rows and comments.
pub fn detect(sample: &[u8], hints: &Hints, schema: &dyn Schema) -> Option<Detected> {
    let declared = declared_delimiter(sample);
    let forced = hints.delimiter.or(declared.map(|(delimiter, _)| delimiter));
    let start = declared.map_or(0, |(_, len)| len);
    let candidates = forced
        .as_ref()
        .map_or(&CANDIDATES[..], std::slice::from_ref);
    // Reversed, so that the first of equals wins.
    let attempts = candidates.iter().rev().map(|&delimiter| {
        let attempt = Attempt::best_quoting(sample, start, delimiter, hints.quoting);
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
        Some(true) => named.or_else(|| attempt.first_full_row()),
        None => named
            .or_else(|| attempt.unnamed_header(schema))
            .or_else(|| attempt.heading_of_phrases()),
    };
    let is_noise = |fields: &Fields| {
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
    (!is_empty).then(|| attempt.finish(header, start, hints))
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

fn is_value(field: &[u8]) -> bool {
    number::is_number(field) || date::is_date(field)
}

/// A heading that opens with a digit, such as `1月`, `2024 Q1` or `1st half`.
fn is_period_in_words(cell: &[u8]) -> bool {
    let letters = text::decode(cell)
        .chars()
        .filter(|letter| letter.is_alphabetic())
        .count();
    letters > 0 && !cell.is_ascii() || letters > 3 || letters > 0 && cell.contains(&b'Q')
}

/// How many cells of `first` are years or dates above columns of other numbers, as in `country,2022,2023`. None counts if
/// it has another value.
pub fn period_headings<'r>(first: Row, below: impl Iterator<Item = Row<'r>> + Clone) -> usize {
    let is_period = |cell: &[u8]| {
        date::is_date(cell)
            && (!number::is_number(cell)
                || matches!(cell.trim_ascii(), [b'1', b'9', _, _] | [b'2', b'0', _, _]))
    };
    let valued: Vec<usize> = (0..first.len())
        .filter(|&column| is_value(first.get(column)))
        .collect();
    let heads_numbers = |&column: &usize| {
        let cells = below
            .clone()
            .filter(|row| column < row.len())
            .map(|row| row.get(column));
        is_period(first.get(column))
            && cells
                .clone()
                .filter(|cell| number::is_number(cell) && !is_period(cell))
                .count()
                * 2
                > cells.count()
    };
    // Headings run in order, which amounts that happen to look like years seldom do.
    let years: Vec<u64> = valued
        .iter()
        .filter_map(|&column| crate::value::swar::unsigned(first.get(column).trim_ascii()))
        .collect();
    let in_order = years
        .windows(2)
        .all(|two| matches!(two[0].abs_diff(two[1]), 1 | 2 | 5 | 10));
    if in_order && valued.iter().all(heads_numbers) {
        valued.len()
    } else {
        0
    }
}

/// Whether a space follows each delimiter. With `quotes`, those after the first quote are not looked at.
fn is_padded(row: Row, quotes: bool) -> bool {
    let mut fields = row
        .iter()
        .skip(1)
        .take_while(|field| !quotes || !field.starts_with(b" \""));
    row.filled_len() > 1 && fields.all(|field| field.is_empty() || field[0] == b' ')
}

impl<'a> Attempt<'a> {
    fn new(sample: &'a [u8], mut at: usize, delimiter: Delimiter, quoting: Quoting) -> Self {
        let (mut records, mut remarks, mut strays) = (Vec::<(Fields, usize)>::new(), Vec::new(), 0);
        let mut numbers = Vec::new();
        // A line that declares the delimiter is no row, though its end is still to be passed.
        let mut number = usize::from(at == 0);
        while at < sample.len() && records.len() < SAMPLED {
            let mut fields = Fields::default();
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
                // `#1001,paid` is a row if it has the width of one above it.
                let is_like = |((above, _), remark): (&(Fields, usize), &bool)| {
                    !remark && above.row().len() == row.len()
                };
                let is_row = row.len() > 1
                    && delimiter != Delimiter::Spaces
                    && records.iter().zip(&remarks).any(is_like);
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
        Attempt {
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
        let usual = Attempt::new(sample, start, delimiter, named.unwrap_or_default());
        let Some(escape) = memchr::memmem::find(sample, b"\\\"").filter(|_| named.is_none()) else {
            return usual;
        };
        // The first escape may be below the sampled rows.
        let line =
            memchr::memrchr(b'\n', &sample[..escape]).map_or(start, |end| (end + 1).max(start));
        let faults = |quoting| {
            let attempt = Attempt::new(sample, line, delimiter, quoting);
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
            Attempt::new(sample, start, delimiter, Quoting::Backslash)
        } else {
            usual
        }
    }

    /// The rows from the one at `index` on, but for those that may be comments.
    fn rows_from(&self, index: usize) -> impl Iterator<Item = Row<'_>> + Clone {
        let records = self.records.iter().zip(&self.remarks).skip(index);
        records
            .filter(|(_, remark)| !**remark)
            .map(|((fields, _), _)| fields.row())
    }

    /// By how many fields nearly all the rows below the one at `index` are wider than it: one or minus one. R leaves out
    /// the name of its first column, which numbers the rows.
    fn width_beyond(&self, index: usize) -> Option<isize> {
        let (header, (width, regular)) = (self.records[index].0.row(), self.usual_width(index + 1));
        let below = || self.rows_from(index + 1);
        if self.delimiter == Delimiter::Spaces
            || width < 2
            || regular == 0
            || regular * 10 < below().count() * 9
        {
            return None;
        }
        let labels: HashSet<&[u8]> = below().map(|row| row.get(0)).collect();
        let has_labels = labels.len() == below().count()
            && below().any(|row| row.filled_len() == width)
            && !labels
                .iter()
                .any(|label| date::is_date(label) && !number::is_number(label));
        match width as isize - header.filled_len() as isize {
            1 if header.len() < width && header.len() > 1 && has_labels => Some(1),
            -1 => Some(-1),
            _ => None,
        }
    }

    /// The commonest number of fields from the row at `index` on, and how many rows have it.
    fn usual_width(&self, index: usize) -> (usize, usize) {
        let mut widths: Vec<usize> = self.rows_from(index).map(Row::len).collect();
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

    /// Whether at least half of the rows below the one at `index` have its columns.
    fn rows_agree_with(&self, index: usize) -> bool {
        let header = self.records[index].0.row();
        let wordy = self.delimiter == Delimiter::Spaces;
        let agrees = |row: &Row| {
            row.len() >= header.filled_len() && (wordy || row.filled_len() <= header.len())
        };
        let below = self.rows_from(index + 1);
        below.clone().filter(agrees).count() * 2 >= below.count()
            || self.width_beyond(index).is_some()
    }

    /// The row that the job knows as its header. A title may also hold such a name, but fewer cells.
    fn named_header(&self, schema: &dyn Schema) -> Option<usize> {
        let rows = self
            .records
            .iter()
            .map(|(fields, _)| fields.row())
            .enumerate();
        let above_data = rows.take_while(|&(_, row)| !schema.is_record(row));
        let named =
            above_data.filter(|&(_, row)| !self.is_remark(row) && schema.is_header(&row.names()));
        let fits = |&(index, row): &(usize, Row)| {
            let title = row.filled().count() == 1 && self.usual_width(index).0 > 1;
            (
                !title,
                self.rows_agree_with(index),
                std::cmp::Reverse(index),
            )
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
        let columns = self
            .rows_from(0)
            .filter(|row| row.len() == width)
            .map(Row::filled_len)
            .max()
            .unwrap_or(1);
        let full = |row: Row| {
            row.len() >= columns
                && row.filled().count() >= columns.min(2)
                && !is_comment(row, columns, false)
        };
        let first = self
            .records
            .iter()
            .position(|(fields, _)| full(fields.row()))?;
        Some(self.fuller_row_of_words(first, columns).unwrap_or(first))
    }

    /// Titles and groups of headings have gaps. The header is then a row of words below them that has fewer, with
    /// numbers below it.
    fn fuller_row_of_words(&self, first: usize, columns: usize) -> Option<usize> {
        let row = |index: usize| self.records[index].0.row();
        let filled = |index: usize| row(index).filled().count();
        let is_words = |index: usize| !row(index).iter().any(is_value);
        let is_record = |index: usize| !is_words(index) && filled(index) == columns;
        let below =
            (first + 1..self.records.len().min(first + 10)).take_while(|&index| !is_record(index));
        let header = below
            .filter(|&index| is_words(index) && filled(index) == columns)
            .last()?;
        let has_gaps =
            filled(first) < columns && (first..header).all(|index| filled(index) < columns);
        let next = self.records.get(header + 1..)?.iter().take(5);
        let heads_values = next
            .into_iter()
            .any(|(fields, _)| fields.row().iter().any(is_value));
        // A pivot table's corner is empty, and its first record may have marks such as NA for numbers.
        let has_marks = row(header).filled().any(missing::is_usual);
        (has_gaps && heads_values && !has_marks && self.delimiter != Delimiter::Spaces)
            .then_some(header)
    }

    /// One word above rows of several words, and no values: they are one column of names, and that word is its heading.
    fn heading_of_phrases(&self) -> Option<usize> {
        let is_one_column =
            self.delimiter != Delimiter::Spaces && self.rows_from(0).all(|row| row.len() == 1);
        let words = |row: Row| row.get(0).split(|&byte| byte == b' ').count();
        let below = self.rows_from(1);
        let are_phrases = below.clone().count() > 2 && below.clone().all(|row| words(row) > 1);
        (is_one_column && are_phrases && words(self.records.first()?.0.row()) == 1).then_some(0)
    }

    /// Split at spaces, `city` and `New York` would have a header of one field above rows of words.
    fn is_one_column_of_phrases(&self) -> bool {
        let has_one_word = self
            .rows_from(0)
            .next()
            .is_some_and(|first| first.len() == 1);
        has_one_word && !self.rows_from(0).any(|row| row.iter().any(is_value))
    }

    /// A row of words above columns of numbers or dates.
    fn unnamed_header(&self, schema: &dyn Schema) -> Option<usize> {
        let index = self.first_full_row()?;
        let first = self.records[index].0.row();
        let below = self
            .rows_from(index + 1)
            .filter(|row| row.len() >= first.filled_len());
        let typed = |column: &usize| {
            let cells = below
                .clone()
                .map(|row| row.get(*column))
                .filter(|cell| !cell.trim_ascii().is_empty());
            let cells = cells.filter(|cell| !missing::is_usual(cell.trim_ascii()));
            cells.clone().filter(|cell| is_value(cell)).count() * 2 > cells.count()
        };
        let mut above_values = (0..first.filled_len())
            .filter(typed)
            .map(|column| first.get(column).trim_ascii());
        let is_word = |cell: &[u8]| {
            !cell.is_empty()
                && !is_value(cell)
                && (!cell[0].is_ascii_digit() || is_period_in_words(cell))
        };
        let words = !first.iter().any(is_value) && above_values.clone().any(is_word);
        let words = words && above_values.all(|cell| cell.is_empty() || is_word(cell));
        // A job that knows its records by sight would rather report a strange first line than drop it.
        let known_by_sight =
            below.clone().any(|row| schema.is_record(row)) && self.delimiter == Delimiter::Spaces;
        ((words || period_headings(first, below.clone()) > 1) && !known_by_sight).then_some(index)
    }

    /// Higher is better: a header that the job knows, then records that it knows, then rows of one width.
    fn score(&self, named: Option<usize>, schema: &dyn Schema) -> (bool, usize, usize, usize) {
        let (width, regular) = self.usual_width(named.unwrap_or(0));
        let rows = self.rows_from(named.unwrap_or(0)).count().max(1);
        let credible = match self.delimiter {
            Delimiter::Spaces => {
                regular * 10 >= rows * 8
                    && !self.words_end_in_commas()
                    && !self.is_one_column_of_phrases()
            }
            _ => regular * 2 >= rows && !self.commas_are_decimal(),
        };
        let share = if width > 1 && credible {
            regular * 10 / rows
        } else {
            0
        };
        // Spaces are common inside fields, so any other delimiter that fits most rows comes first.
        let share = if self.delimiter == Delimiter::Spaces {
            share.min(1)
        } else {
            share
        };
        let names = named.filter(|_| credible || self.delimiter != Delimiter::Spaces || width >= 4);
        let names = names.map_or(0, |index| self.records[index].0.row().filled_len());
        let trusted = names > 0 && named.is_some_and(|index| self.rows_agree_with(index));
        let records = self
            .rows_from(0)
            .filter(|&row| schema.is_record(row))
            .count();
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
        let separates = |three: &[u8]| {
            three[1] == b';' || three[1] == b',' && !(three[0] | three[2]).is_ascii_digit()
        };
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
            let last_word = row
                .get(0)
                .rsplit(|&byte| byte == b' ')
                .next()
                .unwrap_or_default();
            let price = last_word.len() < row.get(0).len() && number::is_number(last_word);
            row.len() == 1 || row.len() == 2 && price && row.get(1).iter().all(u8::is_ascii_digit)
        };
        self.delimiter == Delimiter::Byte(b',') && self.rows_from(0).all(decimal)
    }

    fn finish(self, header: Option<usize>, start: usize, hints: &Hints) -> Detected {
        let body = header.map_or(0, |index| index + 1);
        let (usual, _) = self.usual_width(body);
        let regular = || self.rows_from(body).filter(|row| row.len() == usual);
        let filled = regular().map(Row::filled_len).max().unwrap_or(0);
        let mut names = header.map(|index| self.records[index].0.row().names());
        let mut warning = None;
        if let Some((names, beyond)) = names
            .as_mut()
            .zip(header.and_then(|index| self.width_beyond(index)))
        {
            warning = Some(if beyond > 0 {
                names.insert(0, String::new());
                "its header has one name fewer than its rows have fields; the first column is taken to have none, as R writes it".to_owned()
            } else {
                let last = names.drain(usual..).next().unwrap_or_default();
                format!(
                    "its header has one name more than its rows have fields; the last, \"{last}\", is taken to have no column"
                )
            });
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
        let mut preamble: Vec<Vec<u8>> = Vec::new();
        let mut rest = &self.sample[..end];
        while !rest.is_empty() {
            let len = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
            preamble.push(rest[..len].to_vec());
            rest = rest[len..]
                .strip_prefix(b"\r\n")
                .or(rest.get(len + 1..))
                .unwrap_or_default();
        }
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
        Detected {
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
