//! Finds the totals and notes of a sample, and takes them out of its rows, since they would blur what the columns hold.

use std::sync::Arc;

use hashbrown::HashSet;

use super::SampledTable;
use crate::formats::table::added_rows::AddedRow;
use crate::formats::table::fields::{RecordFields, RecordRow};
use crate::formats::table::profile::Profile;
use crate::formats::table::subheader::{self, Subheader};
use crate::formats::table::totals::Audit;
use crate::input::{self, Sample, TOTALS_MARK};
use crate::value::left_out::Proof;

/// The text of a sheet, with the rows of totals as wide as the others.
pub fn without_formula_marks(text: &[u8]) -> Vec<u8> {
    let mut plain = Vec::with_capacity(text.len());
    let mut start = 0;
    for mark in memchr::memmem::find_iter(text, &[TOTALS_MARK, b"\n"].concat()) {
        plain.extend_from_slice(&text[start..mark]);
        start = mark + TOTALS_MARK.len();
    }
    plain.extend_from_slice(&text[start..]);
    plain
}

fn cells(row: RecordRow<'_>) -> &[u8] {
    row.span(0, row.len())
}

impl SampledTable {
    pub(super) fn leave_out_added_rows(&mut self, sample: &Sample) {
        let body =
            &sample.text[input::offset_after_lines(&sample.text, self.layout.preamble.len())..];
        let mut not_data = self.layout.preamble.clone();
        if self.layout.is_sheet {
            let marked =
                input::lines(body).filter_map(|line| self.layout.without_formula_mark(line));
            not_data.extend(marked.map(<[u8]>::to_vec));
        }
        self.forget_rows(&not_data);
        let layout = &self.layout;
        self.rows
            .retain(|fields| !layout.is_comment(fields.row().get(0), fields.row()));
        if self.layout.keeps_totals {
            return;
        }
        self.leave_out_subheader(body);

        let profile = Arc::new(Profile::of(
            &self.rows,
            self.names(),
            self.layout.columns,
            self.layout.syntax.delimiter,
        ));
        let mut audit = Audit::new(&self.layout, &profile);
        audit.read(body);
        if let Some(added_rows) = audit.finish(sample.complete) {
            let left_out: Vec<Vec<u8>> = added_rows
                .left_out()
                .map(|(record, _)| record.to_vec())
                .collect();
            self.forget_rows(&left_out);
            self.layout.added_rows = added_rows;
            self.layout.is_audited = sample.complete;
        }
        self.layout.profile = Some(profile);
    }

    /// `body` is the text below the header.
    fn leave_out_subheader(&mut self, body: &[u8]) {
        let Some(Subheader { rows, is_proven }) = subheader::find(&self.layout, &self.rows) else {
            return;
        };
        // The lines of those rows, which blank ones may part.
        let mut fields = RecordFields::default();
        let mut lines = Vec::new();
        for (number, line) in (self.layout.preamble.len() + 1..)
            .zip(input::lines(body))
            .take(2 * rows + 2)
        {
            fields.split(line, self.layout.syntax);
            if self.rows[..rows]
                .iter()
                .any(|known| cells(known.row()) == cells(fields.row()))
            {
                lines.push((number, line));
            }
        }
        if is_proven && lines.len() == rows {
            for (_, line) in lines {
                self.layout
                    .added_rows
                    .insert(line, AddedRow::LeftOut(Proof::BelowHeader));
            }
            self.rows.drain(..rows);
        } else if let [(first, _), ..] = lines[..] {
            let place = match lines[lines.len() - 1].0 {
                last if last == first => format!("line {first} has"),
                last => format!("lines {first} to {last} have"),
            };
            self.warnings.push(format!(
                "{place} words where the rows below have numbers or dates, and may continue the header; \
                 if so, --header-row can name the last line of the header"
            ));
        }
    }

    fn forget_rows(&mut self, records: &[Vec<u8>]) {
        let mut fields = RecordFields::default();
        let mut forgotten = HashSet::new();
        for record in records {
            fields.split(record, self.layout.syntax);
            forgotten.insert(cells(fields.row()).to_vec());
        }
        self.rows
            .retain(|fields| !forgotten.contains(cells(fields.row())));
    }
}
