//! The two things that one value cannot always tell: which of day and month comes first, and the decimal mark.

use serde::{Deserialize, Serialize};

use super::tally::{Finding, Findings};

/// Which part of a date in digits comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[allow(clippy::enum_variant_names, reason = "`DateOrder::Day` would say less")]
pub enum DateOrder {
    #[default]
    DayFirst,
    MonthFirst,
    /// For `24-03-05`. It is never detected, only asked for.
    YearFirst,
}

/// What sets off the decimals of a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[repr(u8)]
pub enum DecimalMark {
    #[default]
    Point = b'.',
    Comma = b',',
}

/// How ambiguous values are read. A value with only one valid reading gets that one, unless the choice is forced.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Choice<T> {
    pub value: T,
    pub forced: bool,
    /// Whether some value of the file has shown it.
    pub is_shown: bool,
}

impl<T> Choice<T> {
    pub fn new(forced: Option<T>, otherwise: T) -> Choice<T> {
        Choice {
            forced: forced.is_some(),
            is_shown: false,
            value: forced.unwrap_or(otherwise),
        }
    }
}

/// How one file writes its dates and its decimals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Conventions {
    pub date_order: Choice<DateOrder>,
    pub decimal: Choice<DecimalMark>,
}

/// What a file's unambiguous values show, with the first line that shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence<T> {
    Nothing,
    Only(T, u64),
    /// The lines of the default convention and of the other.
    Both(u64, u64),
}

impl<T> Evidence<T> {
    fn of(findings: &Findings, usual: (Finding, T), other: (Finding, T)) -> Evidence<T> {
        match (findings.first(usual.0), findings.first(other.0)) {
            (None, None) => Evidence::Nothing,
            (Some(line), None) => Evidence::Only(usual.1, line),
            (None, Some(line)) => Evidence::Only(other.1, line),
            (Some(first), Some(second)) => Evidence::Both(first, second),
        }
    }
}

impl Findings {
    pub fn date_order(&self) -> Evidence<DateOrder> {
        Evidence::of(
            self,
            (Finding::DAY_FIRST, DateOrder::DayFirst),
            (Finding::MONTH_FIRST, DateOrder::MonthFirst),
        )
    }

    pub fn decimal_mark(&self) -> Evidence<DecimalMark> {
        Evidence::of(
            self,
            (Finding::DECIMAL_POINT, DecimalMark::Point),
            (Finding::DECIMAL_COMMA, DecimalMark::Comma),
        )
    }
}

impl Conventions {
    /// Takes up what `findings` show beyond doubt.
    pub fn adopt(&mut self, findings: &Findings) {
        if let Evidence::Only(order, _) = findings.date_order()
            && !self.date_order.forced
        {
            self.date_order.value = order;
            self.date_order.is_shown = true;
        }
        if let Evidence::Only(mark, _) = findings.decimal_mark()
            && !self.decimal.forced
        {
            self.decimal.value = mark;
            self.decimal.is_shown = true;
        }
    }

    /// The first line that was read by a guess which later lines may still overturn.
    pub fn first_guess(self, findings: &Findings) -> Option<u64> {
        let mut guesses = Vec::new();
        if !self.date_order.forced && !self.date_order.is_shown {
            guesses.push(Finding::EITHER_ORDER);
        }
        if !self.decimal.forced && !self.decimal.is_shown {
            guesses.extend([Finding::UNCLEAR_POINT, Finding::UNCLEAR_COMMA]);
        }
        guesses
            .into_iter()
            .filter_map(|guess| findings.first(guess))
            .min()
    }
}
