//! What is kept for one group.

use hashbrown::HashSet;
use serde::{Deserialize, Serialize};

use super::question::{Function, Measure};
use crate::question::ranking::{Cell, Overflow};
use crate::rdd::Combine;
use crate::report::Value;
use crate::value::decimal::{Decimal, Sum};

/// The sum of the cells that were not empty.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Summed {
    sum: Sum,
    filled: u64,
}

impl Summed {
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

/// The lead input of a row whose cell is empty.
pub const EMPTY: Decimal = Decimal::NOT_A_NUMBER;

/// With its key it fills one cache line, and each row of a table of millions of groups waits for just that one.
#[derive(Default, Serialize, Deserialize)]
pub struct Totals {
    pub count: u64,
    /// The lead's sum, less what is in [`Rest::overflow`].
    lead: Decimal,
    rest: Option<Box<Rest>>,
}

/// What most groups never need.
#[derive(Default, Serialize, Deserialize)]
struct Rest {
    overflow: Sum,
    empty_leads: u64,
    extras: Vec<Extra>,
}

impl Combine for Totals {
    type Input = Decimal;

    #[inline(always)]
    fn add(&mut self, lead: Decimal, detail: &[u8]) {
        self.count += 1;
        self.add_lead(lead);
        if !detail.is_empty() {
            self.add_extras(detail);
        }
    }

    fn merge(&mut self, other: Totals) {
        self.count += other.count;
        self.add_lead(other.lead);
        match (&mut self.rest, other.rest) {
            (Some(rest), Some(more)) => {
                rest.overflow.merge(more.overflow);
                rest.empty_leads += more.empty_leads;
                rest.extras.resize_with(more.extras.len().max(rest.extras.len()), Extra::default);
                rest.extras.iter_mut().zip(more.extras).for_each(|(extra, more)| extra.merge(more));
            }
            (rest @ None, more) => *rest = more,
            (Some(_), None) => {}
        }
    }
}

impl Totals {
    #[inline(always)]
    fn add_lead(&mut self, lead: Decimal) {
        match self.lead.checked_add(lead) {
            Some(sum) => self.lead = sum,
            None if lead == EMPTY => self.rest.get_or_insert_default().empty_leads += 1,
            None => self.rest.get_or_insert_default().overflow.add(lead),
        }
    }

    #[inline(always)]
    fn summed_lead(&self) -> Summed {
        let (mut sum, empty) =
            self.rest.as_ref().map_or((Sum::default(), 0), |rest| (rest.overflow, rest.empty_leads));
        sum.add(self.lead);
        Summed { sum, filled: self.count - empty }
    }

    #[inline(never)]
    fn add_extras(&mut self, mut detail: &[u8]) {
        let extras = &mut self.rest.get_or_insert_default().extras;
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
        let Some(index) = measure.extra else { return self.summed_lead().measure(measure.function) };
        Ok(match (self.rest.as_ref().and_then(|rest| rest.extras.get(index)), measure.function) {
            (Some(Extra::Numbers { least, .. }), Function::Min) => (*least).into(),
            (Some(Extra::Numbers { most, .. }), Function::Max) => (*most).into(),
            (Some(Extra::Numbers { summed, .. }), function) => summed.measure(function)?,
            (Some(Extra::Texts(texts)), _) => (texts.len() as u64).into(),
            (_, Function::Distinct) => 0.into(),
            _ => Value::Null,
        })
    }
}
