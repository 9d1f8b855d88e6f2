//! Files with the same header come from one program. So each that leaves a convention open takes it from the others.

use hashbrown::HashMap;

use super::plan::FilePlan;
use crate::formats::{Dialect, ReadPlan};
use crate::value::conventions::{Choice, DateOrder, DecimalMark, Evidence};
use crate::value::tally::{Finding, Findings};

/// What some files show of one convention.
#[derive(Clone, Copy, Default)]
enum Consensus<T> {
    #[default]
    Open,
    Agreed(T),
    Split,
}

impl<T: Copy + PartialEq> Consensus<T> {
    fn add(&mut self, shown: Evidence<T>) {
        *self = match (*self, shown) {
            (known, Evidence::Nothing) => known,
            (Consensus::Open, Evidence::Only(value, _)) => Consensus::Agreed(value),
            (Consensus::Agreed(known), Evidence::Only(value, _)) if known == value => *self,
            _ => Consensus::Split,
        };
    }

    /// Settles the `choice` of a file that shows nothing itself. Returns whether that changes it.
    fn settle(self, choice: &mut Choice<T>) -> bool {
        let Consensus::Agreed(value) = self else {
            return false;
        };
        if choice.forced || choice.is_shown {
            return false;
        }
        choice.is_shown = true;
        std::mem::replace(&mut choice.value, value) != value
    }
}

/// `None` for a table without a header, which has nothing to know its siblings by.
fn header(read_plan: &ReadPlan) -> Option<String> {
    match &read_plan.dialect {
        Dialect::Table(layout, _) => {
            let names = layout.header.as_ref()?;
            Some(format!("{:?} {names:?}", layout.syntax.delimiter))
        }
        Dialect::Json(..) | Dialect::Logfmt(..) => Some(read_plan.description.clone()),
        _ => None,
    }
}

/// Each of the `files` comes with its findings, and with whether it can be read again. Returns whether one must be.
pub fn share_conventions(files: Vec<(&mut FilePlan, &Findings, bool)>) -> bool {
    let mut groups: HashMap<String, (Consensus<DateOrder>, Consensus<DecimalMark>)> =
        HashMap::new();
    let mut undecided = Vec::new();
    for (file, findings, is_rereadable) in files {
        let Some((header, read_plan)) = file
            .read_plan
            .as_mut()
            .and_then(|read_plan| Some((header(read_plan)?, read_plan)))
        else {
            continue;
        };
        let (order, mark) = groups.entry_ref(&header).or_default();
        order.add(findings.date_order());
        order.add(
            read_plan
                .order_elsewhere
                .map_or(Evidence::Nothing, |shown| Evidence::Only(shown, 0)),
        );
        mark.add(findings.decimal_mark());
        if is_rereadable {
            undecided.push((header, read_plan, findings));
        }
    }

    let mut must_read_again = false;
    for (header, read_plan, findings) in undecided {
        let (order, mark) = groups[&header];
        let saw = |finding| findings.first(finding).is_some();
        if findings.date_order() == Evidence::Nothing && saw(Finding::EITHER_ORDER) {
            must_read_again |= order.settle(&mut read_plan.conventions.date_order);
        }
        let has_unclear = saw(Finding::UNCLEAR_POINT) || saw(Finding::UNCLEAR_COMMA);
        if findings.decimal_mark() == Evidence::Nothing && has_unclear {
            must_read_again |= mark.settle(&mut read_plan.conventions.decimal);
        }
    }
    must_read_again
}
