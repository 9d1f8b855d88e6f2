//! How well a delimiter fits the sample.

use super::{DelimiterTrial, Schema, is_value};
use crate::formats::table::fields::{Delimiter, RecordRow};
use crate::value::number;

impl DelimiterTrial<'_> {
    /// Higher is better: a header that the job knows, then records that it knows, then rows of one width.
    pub(super) fn score(
        &self,
        named: Option<usize>,
        schema: &dyn Schema,
    ) -> (bool, usize, usize, usize) {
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
        let holds = |row: &RecordRow| row.span(0, row.len()).windows(3).any(separates);
        self.rows_from(0).filter(holds).count() * 2 > self.rows_from(0).count()
            || self.sample.contains(&b'\t')
    }

    fn words_end_in_commas(&self) -> bool {
        self.rows_from(0).all(|row| row.get(0).ends_with(b","))
    }

    /// `Paris Laptop 12,50` is three words, not two fields.
    fn commas_are_decimal(&self) -> bool {
        let decimal = |row: RecordRow| {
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

    /// Split at spaces, `city` and `New York` would have a header of one field above rows of words.
    fn is_one_column_of_phrases(&self) -> bool {
        let has_one_word = self
            .rows_from(0)
            .next()
            .is_some_and(|first| first.len() == 1);
        has_one_word && !self.rows_from(0).any(|row| row.iter().any(is_value))
    }
}
