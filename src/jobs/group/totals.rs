//! What is kept for one group.

use hashbrown::HashSet;
use serde::{Deserialize, Serialize};

use super::question::{Function, Measure};
use crate::parse::decimal::{Decimal, Sum};
use crate::query::ranking::{Cell, Overflow};
use crate::rdd::Combine;
use crate::report::Value;

/// The sum of the cells that were not empty.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Summed {
    sum: Sum,
    filled: u64,
}

impl Summed {
    #[inline(always)]
    fn add(&mut self, number: Decimal) {
        self.sum.add(number);
        self.filled += 1;
    }

    fn merge(&mut self, other: Summed) {
        self.sum.merge(other.sum);
        self.filled += other.filled;
    }

    #[inline]
    fn measure(&self, function: Function) -> Cell<'static> {
        let sum = self.sum.value().ok_or(Overflow)?;
        Ok(match function {
            _ if self.filled == 0 => Value::Null,
            Function::Mean => sum.divided(self.filled, 6).into(),
            _ => sum.into(),
        })
    }
}

#[derive(Default, Serialize, Deserialize)]
enum Extra {
    #[default]
    Empty,
    Numbers {
        summed: Summed,
        least: Decimal,
        most: Decimal,
    },
    Texts(HashSet<Box<[u8]>>),
}

impl Extra {
    fn merge(&mut self, other: Extra) {
        match (self, other) {
            (
                Extra::Numbers { summed, least, most },
                Extra::Numbers { summed: more, least: low, most: high },
            ) => {
                summed.merge(more);
                (*least, *most) = (low.min(*least), high.max(*most));
            }
            (Extra::Texts(texts), Extra::Texts(more)) => texts.extend(more),
            (empty @ Extra::Empty, other) => *empty = other,
            _ => {}
        }
    }

    fn add_text(&mut self, text: &[u8]) {
        match self {
            Extra::Texts(texts) => _ = texts.get_or_insert_with(text, |text| text.into()),
            _ => *self = Extra::Texts(HashSet::from([text.into()])),
        }
    }
}

/// The extra inputs of one row, as the `detail` that [`Totals`] takes: a kind, then the value, for each.
#[derive(Default)]
pub struct Detail(pub Vec<u8>);

const NOTHING: u8 = 0;
const NUMBER: u8 = 1;
const TEXT: u8 = 2;

impl Detail {
    pub fn push_nothing(&mut self) {
        self.0.push(NOTHING);
    }

    pub fn push_number(&mut self, number: Decimal) {
        self.0.push(NUMBER);
        self.0.extend_from_slice(&number.to_bytes());
    }

    pub fn push_text(&mut self, text: &[u8]) {
        self.0.push(TEXT);
        self.0.extend_from_slice(&(text.len() as u32).to_le_bytes());
        self.0.extend_from_slice(text);
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct Totals {
    pub count: u64,
    lead: Summed,
    #[expect(clippy::box_collection, reason = "one word rather than three, in each of millions of groups")]
    extras: Option<Box<Vec<Extra>>>,
}

impl Combine for Totals {
    type Input = Option<Decimal>;

    #[inline(always)]
    fn add(&mut self, lead: Option<Decimal>, detail: &[u8]) {
        self.count += 1;
        if let Some(number) = lead {
            self.lead.add(number);
        }
        if !detail.is_empty() {
            self.add_extras(detail);
        }
    }

    fn merge(&mut self, other: Totals) {
        self.count += other.count;
        self.lead.merge(other.lead);
        match (&mut self.extras, other.extras) {
            (Some(extras), Some(more)) => {
                extras.iter_mut().zip(*more).for_each(|(extra, more)| extra.merge(more))
            }
            (extras @ None, more) => *extras = more,
            (Some(_), None) => {}
        }
    }
}

impl Totals {
    #[inline(never)]
    fn add_extras(&mut self, mut detail: &[u8]) {
        let extras = self.extras.get_or_insert_default();
        for index in 0.. {
            let Some(&kind) = detail.split_off_first() else { break };
            if index == extras.len() {
                extras.reserve_exact(1);
                extras.push(Extra::Empty);
            }
            if let (NUMBER, Some((bytes, rest))) = (kind, detail.split_first_chunk()) {
                let (number, mut summed) = (Decimal::from_bytes(*bytes), Summed::default());
                summed.add(number);
                extras[index].merge(Extra::Numbers { summed, least: number, most: number });
                detail = rest;
            } else if let (TEXT, Some((len, rest))) = (kind, detail.split_first_chunk()) {
                let text;
                (text, detail) = rest.split_at(u32::from_le_bytes(*len) as usize);
                extras[index].add_text(text);
            }
        }
    }

    #[inline]
    pub fn measure(&self, measure: &Measure) -> Cell<'static> {
        let Some(index) = measure.extra else { return self.lead.measure(measure.function) };
        Ok(match (self.extras.as_ref().and_then(|extras| extras.get(index)), measure.function) {
            (Some(Extra::Numbers { least, .. }), Function::Min) => (*least).into(),
            (Some(Extra::Numbers { most, .. }), Function::Max) => (*most).into(),
            (Some(Extra::Numbers { summed, .. }), function) => summed.measure(function)?,
            (Some(Extra::Texts(texts)), _) => (texts.len() as u64).into(),
            (_, Function::Distinct) => 0.into(),
            _ => Value::Null,
        })
    }
}
