//! Detection for the many files of one export: a file that opens as an earlier one does is read as that one is.
//!
//! Any doubt sends a file to full detection, so that each comes out as it would alone.

use memchr::memmem;

use super::totals;
use crate::formats::table::detect::{self, SAMPLED};
use crate::formats::table::fields::Delimiter;
use crate::formats::table::layout::Layout;
use crate::formats::{self, Binding, Bindings, Dialect, ReadPlan};
use crate::input::{self, Form, Quoting, Sample};
use crate::value::conventions::Evidence;
use crate::value::tally::{Finding, Tally};

/// Findings that depend on no choice made in detection.
const HARMLESS: [Finding; 8] = [
    Finding::SEVERAL_WORDS,
    Finding::DECIMAL_POINT,
    Finding::DECIMAL_COMMA,
    Finding::UNCLEAR_POINT,
    Finding::UNCLEAR_COMMA,
    Finding::MISSING_MARK,
    Finding::ZONELESS_TIME,
    Finding::ZONED_BY_FLAG,
];

/// These are harmless too where they show the order of days and months. Else the file's other columns may show it.
const OF_DATE_ORDER: [Finding; 4] = [
    Finding::DAY_FIRST,
    Finding::MONTH_FIRST,
    Finding::EITHER_ORDER,
    Finding::YEAR_LAST,
];

/// The read plan of one file, which may serve for others.
pub struct ModelPlan {
    pub read_plan: ReadPlan,
    /// Those of its first rows, if it is JSON. They are its header.
    members: Vec<String>,
}

impl ModelPlan {
    /// For a read plan that [`can_be_model`].
    pub fn of(read_plan: &ReadPlan, sample: &Sample) -> ModelPlan {
        let members = match read_plan.dialect {
            Dialect::Json(..) => formats::member_names(
                &sample.text[..input::offset_after_lines(&sample.text, SAMPLED)],
            ),
            _ => Vec::new(),
        };
        ModelPlan {
            read_plan: read_plan.clone(),
            members,
        }
    }
}

/// Whether nothing about this read plan was a guess, or was found in the rows rather than in the header.
pub fn can_be_model(read_plan: &ReadPlan) -> bool {
    let is_peculiar = |bindings: &Bindings| {
        !bindings.constants.is_empty() || bindings.list.iter().any(|binding| {
            matches!(binding, Binding::Date { rules, .. } | Binding::Time { rules, .. } if rules.counted.is_some())
        })
    };
    let is_plain = match &read_plan.dialect {
        Dialect::Table(layout, bindings) => is_plain(layout) && !is_peculiar(bindings),
        Dialect::Json(members, bindings) => members.len() < 64 && !is_peculiar(bindings),
        _ => false,
    };
    is_plain
        && read_plan.envelope.is_none()
        && read_plan.warnings.is_empty()
        && read_plan.expected.is_empty()
        && !read_plan.rests_on_rows
}

fn is_plain(layout: &Layout) -> bool {
    // Between spaces, what a heading stands for depends on how many words the rows below it have.
    let has_words_for_header =
        layout.header.is_some() && layout.syntax.delimiter == Delimiter::Spaces;
    !has_words_for_header
        && layout.width == layout.columns
        && layout.columns > 1
        && layout.syntax.quoting != Quoting::Backslash
        && !layout.syntax.padded
        && !layout.is_sheet
        && layout.added_rows.is_empty()
}

/// The rows to try the `model` on, if the sample opens in the same way and has no sign of another dialect.
pub fn first_rows<'s>(model: &ModelPlan, sample: &'s Sample) -> Option<&'s [u8]> {
    let ModelPlan {
        read_plan: model,
        members,
    } = model;
    if !matches!(sample.form, Form::Text) {
        return None;
    }
    let body = &sample.text[input::offset_after_lines(&sample.text, model.preamble_lines)..];
    let rows = &body[..input::offset_after_lines(body, SAMPLED)];
    if let Dialect::Table(layout, _) = &model.dialect {
        if !has_layout(layout, &sample.text, rows)
            || totals::may_have_totals(model, body, sample.complete)
        {
            return None;
        }
    } else if formats::member_names(rows) != *members {
        return None;
    }
    Some(rows)
}

/// `rows` are the first of the table in `text`.
fn has_layout(layout: &Layout, text: &[u8], rows: &[u8]) -> bool {
    let Some(first_row) = input::lines(rows).next() else {
        return false;
    };
    let opens_alike = match layout.header {
        Some(_) => {
            let preamble = input::lines(text).take(layout.preamble.len());
            preamble.eq(&layout.preamble)
        }
        None => {
            layout.preamble.is_empty()
                && detect::opens_with_record(layout, rows)
                && !detect::has_rival_delimiter(layout, rows)
        }
    };
    let delimiter = layout.syntax.delimiter;
    let first_delimiter = memchr::memchr(delimiter.byte(), first_row);
    let may_be_padded = delimiter != Delimiter::Spaces
        && first_delimiter.is_some_and(|at| first_row.get(at + 1) == Some(&b' '));
    let may_escape = memmem::find(text, b"\\\"").is_some();
    opens_alike && !may_be_padded && !may_escape
}

/// Whether a trial of the `model` on a file's first rows went without a hitch.
pub fn fits(model: &ReadPlan, trial: &Tally) -> bool {
    let has_all_members = match &model.dialect {
        Dialect::Json(members, _) => trial.fields_seen.count_ones() as usize == members.len(),
        _ => true,
    };
    let mut allowed = HARMLESS.to_vec();
    if let Evidence::Only(..) = trial.findings.date_order() {
        allowed.extend(OF_DATE_ORDER);
    }
    has_all_members && trial.records > 0 && trial.skipped == 0 && trial.findings.are_among(&allowed)
}
