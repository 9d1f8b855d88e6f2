//! Which of the sampled rows is the header.

use super::cells::{
    are_distinct, are_increasing, column_of, has_run_of_years, has_word_above_values, is_amount,
    is_like_those_below, is_plain_value, is_value, period_headings,
};
use super::{DelimiterTrial, Schema};
use crate::formats::table::fields::{Delimiter, RecordRow};
use crate::formats::table::layout::is_comment;
use crate::value::{codes, missing, number, text};

impl DelimiterTrial<'_> {
    /// Whether at least half of the rows below the one at `index` have its columns.
    pub(super) fn rows_agree_with(&self, index: usize) -> bool {
        let header = self.records[index].0.row();
        let wordy = self.delimiter == Delimiter::Spaces;
        let agrees = |row: &RecordRow| {
            row.len() >= header.filled_len() && (wordy || row.filled_len() <= header.len())
        };
        let below = self.rows_from(index + 1);
        below.clone().filter(agrees).count() * 2 >= below.count()
            || self.width_beyond(index).is_some()
    }

    /// The row that the job knows as its header. A title may also hold such a name, but fewer cells.
    pub(super) fn named_header(&self, schema: &dyn Schema) -> Option<usize> {
        let rows = self
            .records
            .iter()
            .map(|(fields, _)| fields.row())
            .enumerate();
        let above_data = rows.take_while(|&(_, row)| !schema.is_record(row));
        let named =
            above_data.filter(|&(_, row)| !self.is_remark(row) && schema.is_header(&row.names()));
        // The question may mention a value of a record, by mistake for a name.
        let is_record = |index: usize, row: RecordRow| {
            let has_shape = |above: RecordRow| above.filled().count() == row.len();
            row.iter().any(is_amount)
                && self.records[..index]
                    .iter()
                    .any(|(above, _)| has_shape(above.row()))
        };
        let named = named.filter(|&(index, row)| !is_record(index, row));
        let fits = |&(index, row): &(usize, RecordRow)| {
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
    fn is_remark(&self, row: RecordRow) -> bool {
        self.delimiter == Delimiter::Spaces && row.get(0) == b"#"
    }

    /// The first row that could be a header, below any titles and comments.
    pub(super) fn first_full_row(&self) -> Option<usize> {
        let (width, _) = self.usual_width(0);
        let columns = self
            .rows_from(0)
            .filter(|row| row.len() == width)
            .map(RecordRow::filled_len)
            .max()
            .unwrap_or(1);
        let full = |row: RecordRow| {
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
        // The header itself may come again, above another block.
        let later_rows = self.rows_from(header + 1);
        let records = later_rows.filter(|later| later.iter().ne(row(header).iter()));
        let is_record = has_marks || is_like_those_below(row(header), records);
        (has_gaps && heads_values && !is_record && self.delimiter != Delimiter::Spaces)
            .then_some(header)
    }

    /// A first row that lacks only its first cell, above the names or numbers of the rows, as R and pandas write it.
    pub(super) fn header_with_empty_corner(&self) -> Option<usize> {
        let index = self.remarks.iter().position(|is_remark| !is_remark)?;
        let first = self.records[index].0.row();
        let below = self.rows_from(index + 1);
        let labels = column_of(below.clone(), 0);
        let lacks_corner = first.get(0).is_empty() && first.filled().count() + 1 == first.len();
        let has_shape = lacks_corner
            && self.rows_agree_with(index)
            && are_distinct(first.iter())
            && are_distinct(labels.clone().chain([first.get(0)]));
        if !has_shape {
            return None;
        }

        let opens_count = matches!(labels.clone().next(), Some(b"0" | b"1"));
        let are_rows_numbered = opens_count && are_increasing(labels, 2);
        let are_words = !first.iter().any(is_value) && !is_like_those_below(first, below.clone());
        // One word above words may be a title.
        let heads_columns = first.len() > 2 || has_word_above_values(first, below);
        (are_rows_numbered || are_words && heads_columns).then_some(index)
    }

    /// One word above rows of several words, and no values: they are one column of names, and that word is its heading.
    pub(super) fn heading_of_phrases(&self) -> Option<usize> {
        let is_one_column =
            self.delimiter != Delimiter::Spaces && self.rows_from(0).all(|row| row.len() == 1);
        let words = |row: RecordRow| row.get(0).split(|&byte| byte == b' ').count();
        let below = self.rows_from(1);
        let are_phrases = below.clone().count() > 2 && below.clone().all(|row| words(row) > 1);
        (is_one_column && are_phrases && words(self.records.first()?.0.row()) == 1).then_some(0)
    }

    /// A row of words above columns of numbers or dates.
    pub(super) fn unnamed_header(&self, schema: &dyn Schema) -> Option<usize> {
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
        let above_values = (0..first.filled_len())
            .filter(typed)
            .map(|column| first.get(column).trim_ascii());
        let headings: Vec<&[u8]> = above_values.filter(|cell| !cell.is_empty()).collect();
        // One cell such as `12abc` may be a record's bad number. Several that differ are headings.
        let are_several = headings.len() > 1 && are_distinct(first.iter());
        let is_word = |cell: &&[u8]| {
            are_several || !cell[0].is_ascii_digit() || is_period_in_words(cell) || is_range(cell)
        };
        let has_codes = below.clone().any(|row| {
            row.iter()
                .any(|cell| is_value(cell) && !is_plain_value(cell))
        });
        let is_heading = |cell: &[u8]| {
            if has_codes {
                !is_value(cell)
            } else {
                !is_plain_value(cell)
            }
        };
        let words = first.iter().all(is_heading)
            && headings.iter().all(is_word)
            && !headings.iter().all(|cell| missing::is_usual(cell));
        let periods = match period_headings(first, below.clone()) {
            0 => has_run_of_years(first, below.clone()),
            1 => has_word_above_values(first, below.clone()),
            _ => true,
        };
        // A job that knows its records by sight would rather report a strange first line than drop it.
        let known_by_sight =
            below.clone().any(|row| schema.is_record(row)) && self.delimiter == Delimiter::Spaces;
        ((words || periods) && !known_by_sight).then_some(index)
    }

    /// In a table of text alone, the first row, unless something shows it to be like the others.
    pub(super) fn header_of_text(&self, schema: &dyn Schema) -> Option<usize> {
        let index = self.first_full_row()?;
        let first = self.records[index].0.row();
        let below = self.rows_from(index + 1);
        let names = first.iter().take(first.filled_len());
        let is_name = |cell: &[u8]| {
            !cell.trim_ascii().is_empty() && !is_value(cell) && !missing::is_usual(cell)
        };
        let are_names = names.clone().all(is_name) && are_distinct(names);
        // A list of words that never repeats may as well have no heading.
        let is_plain_list = first.filled_len() == 1 && are_distinct(column_of(below.clone(), 0));
        let has_values = |column: usize| {
            let values = column_of(below.clone(), column).filter(|cell| number::is_number(cell));
            values.count() * 2 > below.clone().count()
        };
        let is_bad_number = |(column, cell): (usize, &[u8])| {
            cell.first().is_some_and(u8::is_ascii_digit) && has_values(column)
        };
        let is_header = are_names
            && !is_plain_list
            && below.clone().next().is_some()
            && self.rows_agree_with(index)
            && !first.iter().enumerate().any(is_bad_number)
            && !is_like_those_below(first, below.clone())
            && !below.clone().any(|row| schema.is_record(row));
        is_header.then_some(index)
    }
}

/// A heading that opens with a digit, such as `1月`, `2024 Q1` or `1st half`.
fn is_period_in_words(cell: &[u8]) -> bool {
    let letters = text::decode(cell)
        .chars()
        .filter(|letter| letter.is_alphabetic())
        .count();
    letters > 0 && !cell.is_ascii() || letters > 3 || letters > 0 && cell.contains(&b'Q')
}

/// A band such as `5-9` or `65+`.
fn is_range(cell: &[u8]) -> bool {
    cell.strip_suffix(b"+")
        .unwrap_or(cell)
        .splitn(2, |&byte| byte == b'-')
        .all(codes::is_digits)
}
