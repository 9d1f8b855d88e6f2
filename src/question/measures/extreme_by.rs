//! `min_by(x, t)` and `max_by(x, t)`: one value of the record in which another is least or greatest.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::accumulate::{Accumulate, MeasureParameter, MeasureResult, Scalar};
use crate::question::functions::Arguments;
use crate::value::column::Column;
use crate::value::text;

/// The state of `min_by` or `max_by` for one group.
#[derive(Default, Serialize, Deserialize)]
pub struct ExtremeBy<const GREATEST: bool>(Option<Box<BestRecord>>);

/// The two values of the record that has won so far.
#[derive(Serialize, Deserialize)]
struct BestRecord {
    value: Scalar,
    by: Scalar,
}

impl<const GREATEST: bool> ExtremeBy<GREATEST> {
    /// Whether a record takes the place of the known one, given how each of its two values compares with that one's. Of
    /// ties the least value wins, so the order of the records makes no difference.
    fn beats(by: Ordering, value: impl FnOnce() -> Ordering) -> bool {
        let by = if GREATEST { by.reverse() } else { by };
        by.then_with(value).is_lt()
    }
}

impl<const GREATEST: bool> Accumulate for ExtremeBy<GREATEST> {
    const USAGE: &str = if GREATEST {
        "max_by(x, t)"
    } else {
        "min_by(x, t)"
    };
    const PARAMETERS: &[MeasureParameter] = &[MeasureParameter::Shown, MeasureParameter::Ordered];

    fn add(&mut self, arguments: &Arguments, row: usize) {
        let beats = |known: &BestRecord| {
            let by = compare(arguments, 1, row, &known.by);
            Self::beats(by, || compare(arguments, 0, row, &known.value))
        };
        if self.0.as_deref().is_none_or(beats) {
            let [value, by] = [0, 1].map(|argument| scalar(arguments, argument, row));
            self.0 = Some(Box::new(BestRecord { value, by }));
        }
    }

    fn merge(&mut self, other: Self) {
        let Some(other) = other.0 else { return };
        let beats = |known: &BestRecord| {
            Self::beats(other.by.cmp(&known.by), || other.value.cmp(&known.value))
        };
        if self.0.as_deref().is_none_or(beats) {
            self.0 = Some(other);
        }
    }

    fn result(&self) -> MeasureResult {
        Ok(self.0.as_ref().map(|record| record.value.clone()))
    }

    fn heap_bytes(&self) -> usize {
        let text_bytes = |scalar: &Scalar| match scalar {
            Scalar::Text(text) => text.len() + 16,
            Scalar::Number(_) => 0,
        };
        let bytes = |record: &BestRecord| {
            size_of::<BestRecord>() + text_bytes(&record.value) + text_bytes(&record.by)
        };
        self.0.as_deref().map_or(0, bytes)
    }
}

fn scalar(arguments: &Arguments, argument: usize, row: usize) -> Scalar {
    match arguments.column(argument) {
        Column::Numbers(numbers) => Scalar::Number(numbers.get(row)),
        _ => Scalar::Text(text::decode(arguments.texts(argument).get(row)).into_owned()),
    }
}

/// Like comparing its [`scalar`], but no text is copied.
fn compare(arguments: &Arguments, argument: usize, row: usize, known: &Scalar) -> Ordering {
    match known {
        Scalar::Number(known) => arguments.numbers(argument).get(row).cmp(known),
        Scalar::Text(known) => (*text::decode(arguments.texts(argument).get(row))).cmp(known),
    }
}
