//! The value of any column of a result, for any group.

use hashbrown::HashMap;

use crate::engine::keyed::key::Parts;
use crate::engine::keyed::{Cell, Entries, Extra};
use crate::engine::map::DATE_BITS;
use crate::question::{Question, Source};
use crate::value::cell::{Type, Value};
use crate::value::decimal::Decimal;
use crate::value::numeric::Number;
use crate::value::period::Grain;
use crate::value::zone::Zone;

/// A number that no decimal can hold. It outranks all values, so `--top` cannot hide it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
#[error("overflows: the limit is 1.8e308")]
pub struct Overflow;

/// A group: which of the parts has it, and where.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Row {
    pub part: u32,
    pub at: u32,
}

/// What shares and changes are measured against.
#[derive(Default)]
pub struct Baselines {
    pub whole: Option<Decimal>,
    /// For each row, that of the period before.
    pub previous: HashMap<Row, Row>,
}

#[derive(Clone, Copy)]
pub struct Cells<'a> {
    pub question: &'a Question,
    pub zone: &'a Zone,
    pub parts: &'a [Entries],
    pub baselines: &'a Baselines,
}

impl<'a> Cells<'a> {
    pub fn rows_of(self, part: usize) -> impl Iterator<Item = Row> {
        self.parts[part].iter().map(move |at| Row {
            part: part as u32,
            at,
        })
    }

    /// The values of the keys, in order.
    #[inline]
    pub fn keys(self, row: Row) -> impl Iterator<Item = Value<'a>> {
        let mut parts = Parts::of(self.parts[row.part as usize].key_onward(row.at));
        self.question
            .keys
            .iter()
            .map(move |key| parts.next(key.of).value(key.of, self.zone))
    }

    fn key(self, row: Row, index: usize) -> Value<'a> {
        let (keys, mut parts) = (
            &self.question.keys,
            Parts::of(self.parts[row.part as usize].key_onward(row.at)),
        );
        keys[..index].iter().for_each(|key| _ = parts.next(key.of));
        parts.next(keys[index].of).value(keys[index].of, self.zone)
    }

    #[inline]
    pub fn get(self, row: Row, column: usize) -> Result<Value<'a>, Overflow> {
        let (entries, at) = (&self.parts[row.part as usize], row.at);
        let count = |cell: usize| entries.cell(at, cell).payload() as u64;
        Ok(match self.question.sources[column] {
            Source::Key(key) => self.key(row, key),
            Source::Count(cell) => count(cell).into(),
            Source::Number(cell, Type::Number) => number(entries, at, cell)?.into(),
            Source::Number(cell, of) => {
                whole(entries, at, cell).map_or(Value::Null, |whole| of.value(whole, self.zone))
            }
            Source::Mean {
                sum,
                records,
                empty,
                places,
            } => {
                let count = count(records) - count(empty);
                let mean = match entries.extra(at, sum) {
                    Some(Extra::Total(total)) => total.mean(count),
                    _ => number(entries, at, sum)?.and_then(|sum| sum.over(count.into())),
                };
                mean.map(|mean| mean.rounded_but_not_to_zero(places)).into()
            }
            _ => return self.get_other(row, column),
        })
    }

    fn get_other(self, row: Row, column: usize) -> Result<Value<'a>, Overflow> {
        let (entries, at) = (&self.parts[row.part as usize], row.at);
        let quantity = |row: Row, column: usize| {
            Ok(self.get(row, column)?.number().map(Number::decimal_below))
        };
        let leading = |row: Row| quantity(row, self.question.shape.leading);
        Ok(match self.question.sources[column] {
            Source::Note {
                key,
                ref notes,
                all,
            } => {
                let found = if let Value::Text(text) = self.key(row, key) {
                    notes.get(text.as_ref())
                } else {
                    None
                };
                let found = found.map_or(&[][..], Vec::as_slice);
                if all {
                    Value::List(found.into())
                } else {
                    found.first().map(String::as_str).into()
                }
            }
            Source::Rank { values, index } => match entries.extra(at, values) {
                Some(Extra::Finished(picked)) => picked[index].into(),
                _ => Value::Null,
            },
            Source::Deviation(cell) => match entries.extra(at, cell) {
                Some(Extra::Finished(found)) if !found.is_empty() => {
                    found[0].ok_or(Overflow)?.rounded_but_not_to_zero(6).into()
                }
                _ => Value::Null,
            },
            Source::Latency(cell, percent) => match entries.extra(at, cell) {
                Some(Extra::Latency(latency)) => latency
                    .percentile(percent)
                    .and_then(|nanoseconds| Decimal::exact(nanoseconds.into(), -9).ok())
                    .into(),
                _ => Value::Null,
            },
            Source::DatedValue { least, highest } => whole(entries, at, least)
                .map(|dated| {
                    Decimal::scaled((dated >> DATE_BITS) * if highest { -1 } else { 1 }, 1)
                })
                .into(),
            Source::DatedDay(least) => whole(entries, at, least).map_or(Value::Null, |dated| {
                Type::Period(Grain::DAY).value(dated & ((1 << DATE_BITS) - 1), self.zone)
            }),
            Source::Share(_) => percent(leading(row)?, self.baselines.whole)?.into(),
            Source::Change(_) => {
                let before = self
                    .baselines
                    .previous
                    .get(&row)
                    .map_or(Ok(None), |&previous| leading(previous))?;
                let gain = leading(row)?
                    .zip(before)
                    .map(|(now, before)| now.checked_add(before.negated()).ok_or(Overflow));
                percent(gain.transpose()?, before.map(Decimal::abs))?.into()
            }
            Source::Derived(ref formula) => {
                let exact = formula.evaluate(&|&column| quantity(row, column))?;
                exact
                    .map(|exact| exact.rounded(6).ok_or(Overflow))
                    .transpose()?
                    .into()
            }
            Source::Unknown => Value::Null,
            Source::Key(_) | Source::Count(_) | Source::Number(..) | Source::Mean { .. } => {
                return self.get(row, column);
            }
        })
    }
}

#[inline]
fn number(entries: &Entries, at: u32, cell: usize) -> Result<Option<Number>, Overflow> {
    match (entries.cell(at, cell), entries.extra(at, cell)) {
        (Cell::EMPTY, _) => Ok(None),
        (_, Some(Extra::Total(total))) => total.sum().map(Some).ok_or(Overflow),
        (_, Some(Extra::Least(least))) => Ok(least.0),
        (_, Some(Extra::Greatest(greatest))) => Ok(greatest.0),
        (narrow, _) => Ok(Some(narrow.decimal().into())),
    }
}

/// For an extreme of small whole numbers, such as dates.
fn whole(entries: &Entries, at: u32, cell: usize) -> Option<i64> {
    Some(entries.cell(at, cell))
        .filter(|&cell| cell != Cell::EMPTY)
        .map(Cell::payload)
}

/// To two decimals.
fn percent(part: Option<Decimal>, whole: Option<Decimal>) -> Result<Option<Decimal>, Overflow> {
    let defined = part.zip(whole).filter(|&(_, whole)| whole != Decimal::ZERO);
    defined
        .map(|(part, whole)| {
            part.over(whole, 4)
                .and_then(|ratio| ratio.times(100.into()).ok())
                .ok_or(Overflow)
        })
        .transpose()
}
