//! What is kept of a station's, a country's or a period's temperatures.

use serde::{Deserialize, Serialize};

use crate::rdd::Combine;
use crate::value::date::Date;
use crate::value::decimal::Decimal;

#[derive(Clone, Copy)]
pub struct Temperature {
    pub is_maximum: bool,
    pub tenths: i32,
    pub date: Date,
}

/// Readings of one element.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Series {
    pub count: u64,
    tenths: i64,
    /// The reading above its date, so that one comparison finds the extreme and its earliest day.
    lowest: i64,
    /// The same, of the reading negated.
    highest: i64,
}

impl Default for Series {
    fn default() -> Series {
        Series { count: 0, tenths: 0, lowest: i64::MAX, highest: i64::MAX }
    }
}

impl Series {
    #[inline(always)]
    fn merge(&mut self, other: Series) {
        self.count += other.count;
        self.tenths += other.tenths;
        self.lowest = self.lowest.min(other.lowest);
        self.highest = self.highest.min(other.highest);
    }

    pub fn mean(&self) -> Option<Decimal> {
        Decimal::scaled(self.tenths, 1).divided(self.count, 2)
    }

    pub fn lowest(&self) -> Option<(Decimal, Date)> {
        (self.count > 0).then(|| (Decimal::scaled(self.lowest >> 32, 1), Date(self.lowest as u32)))
    }

    pub fn highest(&self) -> Option<(Decimal, Date)> {
        (self.count > 0).then(|| (Decimal::scaled(-(self.highest >> 32), 1), Date(self.highest as u32)))
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Temperatures {
    pub minima: Series,
    pub maxima: Series,
}

impl Combine for Temperatures {
    type Input = Temperature;

    #[inline(always)]
    fn add(&mut self, Temperature { is_maximum, tenths, date }: Temperature, _: &[u8]) {
        let (tenths, date) = (i64::from(tenths), i64::from(date.0));
        let series = std::hint::select_unpredictable(is_maximum, &mut self.maxima, &mut self.minima);
        series.merge(Series { count: 1, tenths, lowest: tenths << 32 | date, highest: -tenths << 32 | date });
    }

    fn merge(&mut self, other: Temperatures) {
        self.minima.merge(other.minima);
        self.maxima.merge(other.maxima);
    }
}
