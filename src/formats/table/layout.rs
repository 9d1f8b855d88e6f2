//! How a table is laid out, and which column a name stands for.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::added_rows::AddedRows;
use super::fields::{Delimiter, RecordRow, Syntax};
use super::headings::HeadingIndex;
use super::order_lines::OrderLines;
use super::profile::Profile;
use super::words::MultiwordRows;
use crate::input::{Framing, TOTALS_MARK};
use crate::value::reason::Reason;
use crate::value::text;

/// How a delimited table is laid out: its syntax, its header, and the rows that are not data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub syntax: Syntax,
    /// Whether the user chose the quoting, and so needs no warning about it.
    pub quoting_is_named: bool,
    /// How many fields most rows have.
    pub width: usize,
    /// How many of them are columns. Any others are the blanks that a spreadsheet leaves.
    pub columns: usize,
    /// Once a name has been looked up, it may only change through [`Layout::add_column`].
    pub header: Option<Vec<String>>,
    /// The table is all text, so that nothing shows its first row to be a header but that it does not recur.
    pub header_is_guessed: bool,
    #[serde(skip)]
    pub index: HeadingIndex,
    /// The lines before the first row: titles and the header. They come back where files were concatenated.
    pub preamble: Vec<Vec<u8>>,
    /// Set for sales separated by spaces, whose rows may have more fields than `width`.
    pub wordy: Option<MultiwordRows>,
    /// Set if the later rows of an order take its fields from its first.
    pub order_lines: Option<OrderLines>,
    /// Totals and notes are data.
    pub keeps_totals: bool,
    pub added_rows: AddedRows,
    /// Set if it is a kind of table that people add rows to.
    pub profile: Option<Arc<Profile>>,
    /// Whether every row has been looked at to find `added_rows`.
    pub is_audited: bool,
    /// Some rows leave the last column empty.
    pub has_optional_end: bool,
    /// Messages then count records rather than lines, as a spreadsheet counts its rows.
    pub is_sheet: bool,
    /// The first column holds dates or codes. So no record starts with `#`, or with a word for total.
    pub first_column_is_typed: bool,
    /// Some records have keys such as `#1001` or `#ff0000`. So a comment needs a space after its `#`.
    pub has_hash_keys: bool,
    /// It is one column of text, in which the heading may be a value too.
    pub is_list_of_words: bool,
    /// The job refuses a row that starts with a word. Such a row is then examined, so none need be beforehand.
    pub first_cell_is_checked: bool,
}

impl Layout {
    /// So many columns and nothing else.
    pub fn plain(syntax: Syntax, columns: usize) -> Layout {
        Layout {
            syntax,
            quoting_is_named: false,
            width: columns,
            columns,
            header: None,
            header_is_guessed: false,
            index: HeadingIndex::default(),
            added_rows: AddedRows::default(),
            profile: None,
            is_audited: false,
            has_optional_end: false,
            preamble: Vec::new(),
            wordy: None,
            order_lines: None,
            keeps_totals: false,
            is_sheet: false,
            first_column_is_typed: false,
            has_hash_keys: false,
            is_list_of_words: false,
            first_cell_is_checked: false,
        }
    }

    pub fn framing(&self) -> Framing {
        match (self.syntax.framing(), &self.order_lines) {
            (Framing::Quoted(rules), Some(order_lines)) => {
                Framing::Grouped(rules, order_lines.total)
            }
            (framing, _) => framing,
        }
    }

    /// Sets the number of columns, for a job that knows it.
    pub fn expect_columns(&mut self, columns: usize) {
        self.columns = columns;
        self.width = if self.syntax.delimiter == Delimiter::Spaces {
            columns
        } else {
            self.width.max(columns)
        };
    }

    /// Whether a row has the table's columns, or lacks only some that come after the `needed` ones.
    pub fn fits(&self, row: RecordRow, needed: usize) -> Result<(), Reason> {
        if row.len() >= self.fewest_fields(needed) && row.filled_len() <= self.columns {
            return Ok(());
        }
        Err(self.wrong_width(row.len()))
    }

    /// How many fields a row must have, for a question that needs so many columns.
    pub fn fewest_fields(&self, needed: usize) -> usize {
        if self.syntax.delimiter == Delimiter::Spaces {
            self.columns
        } else {
            needed.max(2).min(self.columns)
        }
    }

    /// Why a row of so many fields is bad.
    pub fn wrong_width(&self, found: usize) -> Reason {
        let expected = text::counted(self.columns as u64, "field");
        let delimiter = self.syntax.delimiter;
        Reason::new(format!(
            "expected {expected} separated by {delimiter}, found {found}"
        ))
    }

    /// `row` is the `record`, split.
    pub fn is_comment(&self, record: &[u8], row: RecordRow) -> bool {
        if !record.starts_with(b"#") || self.has_hash_keys && is_hash_key(row.get(0)) {
            return false;
        }
        // Below a header, a row of full width is data. Between spaces, any remark may have that width.
        let is_below_header =
            self.header.is_some() && self.columns > 1 && self.syntax.delimiter != Delimiter::Spaces;
        is_comment(row, self.columns, is_below_header)
            || self.first_column_is_typed && !is_spreadsheet_error(row.get(0))
    }

    /// The record itself, if it is a row of a sheet that its formulas show to be a total.
    pub fn without_formula_mark<'r>(&self, record: &'r [u8]) -> Option<&'r [u8]> {
        record.strip_suffix(TOTALS_MARK).filter(|_| self.is_sheet)
    }

    /// Whether the user can mean a column by this name or position.
    pub fn knows(&self, reference: &str) -> bool {
        !self.named(reference).is_empty()
            || reference
                .parse()
                .is_ok_and(|position| (1..=self.columns).contains(&position))
    }

    /// The first column whose name, as a [`text::slug`], is among `slugs`; earlier slugs are preferred.
    pub fn column(&self, slugs: &[&str]) -> Option<usize> {
        find_column(self.header.as_deref()?, slugs)
    }

    /// The columns called `name`: exactly, or else but for case and accents.
    pub fn named(&self, name: &str) -> Vec<usize> {
        self.index
            .find(self.header.as_deref().unwrap_or_default(), name)
    }

    /// For one that the file does not have where it was sampled.
    pub fn add_column(&mut self, name: &str) {
        self.header.get_or_insert_default().push(name.to_owned());
        self.columns += 1;
        self.index = HeadingIndex::default();
    }

    /// How to name a column by its position. Where another is headed `1`, the first is `01`.
    pub fn position(&self, column: usize) -> String {
        let mut position = (column + 1).to_string();
        while !self.named(&position).is_empty() {
            position.insert(0, '0');
        }
        position
    }

    /// The column that the user means by a name, or by a position from 1.
    pub fn resolve(&self, reference: &str) -> Result<usize, String> {
        let position = reference
            .parse()
            .ok()
            .filter(|position| (1..=self.columns).contains(position));
        match (&self.named(reference)[..], position, &self.header) {
            (&[only], ..) => Ok(only),
            (&[first, second, ..], ..) => Err(format!(
                "columns {} and {} are both called \"{reference}\"; use a position",
                first + 1,
                second + 1
            )),
            ([], Some(position), _) => Ok(position - 1),
            ([], None, Some(names)) => {
                let nearest = text::suggestion(reference, names.iter().map(String::as_str));
                Err(format!(
                    "no column \"{reference}\"; the columns are: {}{nearest}",
                    text::listed(names)
                ))
            }
            ([], None, None) => Err(format!(
                "no column \"{reference}\"; no header was found, so use a position from 1 to {}, or --header",
                self.columns
            )),
        }
    }

    pub fn describe(&self) -> String {
        let header = match &self.header {
            Some(names) => format!(
                "header on line {} ({})",
                self.preamble.len(),
                text::listed(names)
            ),
            None => "no header".to_owned(),
        };
        let reason = if self.header_is_guessed {
            ", since none of those cells comes again below (--no-header reads them as data)"
        } else {
            ""
        };
        format!(
            "{} separated by {}, {header}{reason}",
            text::counted(self.columns as u64, "column"),
            self.syntax.delimiter
        )
    }
}

pub fn find_column(names: &[String], slugs: &[&str]) -> Option<usize> {
    let names: Vec<String> = names.iter().map(|name| text::slug(name)).collect();
    slugs
        .iter()
        .find_map(|slug| names.iter().position(|name| name == slug))
}

/// `# a remark`, or a line that starts with `#` and does not have the shape of a row.
pub fn is_comment(row: RecordRow, columns: usize, below_header: bool) -> bool {
    let Some([b'#', rest @ ..]) = row.iter().next() else {
        return false;
    };
    let alone = row.filled().count() == 1;
    rest.starts_with(b" ") && !below_header
        || row.len() < columns
        || row.filled_len() > columns
        || alone && columns > 1
}

pub fn is_hash_key(cell: &[u8]) -> bool {
    matches!(cell, [b'#', next, ..] if next.is_ascii_alphanumeric())
}

/// What a spreadsheet saves in place of a value that it cannot show, or work out, in any language: `####`, `#REF!`,
/// `#NOM?` or `#N/A`.
fn is_spreadsheet_error(cell: &[u8]) -> bool {
    let error = text::decode(cell);
    let is_too_wide = error.len() > 3 && error.chars().all(|letter| letter == '#');
    let is_in_capitals = !error.contains(|letter: char| letter.is_lowercase() || letter == ' ');
    let is_unavailable = error == "#NV" || error.chars().count() == 4 && error.contains('/');
    is_too_wide || is_in_capitals && (error.ends_with(['!', '?']) || is_unavailable)
}
