//! Every measure that users can name.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::accumulate::{Accumulate, MeasureParameter, MeasureResult};
use super::{correlation, extreme_by, stddev};
use crate::question::functions::Arguments;
use crate::value::decimal::Decimal;
use crate::value::rounding::Rounding;
use crate::value::text;

/// A hundred percent, in millionths of one.
const ALL: u32 = 100_000_000;

/// A place among a group's values, in ascending order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Quantile {
    /// Of two middle values, their mean.
    Median,
    /// By nearest rank, in millionths of a percent.
    Percentile(u32),
}

impl Quantile {
    /// The indexes of the values, out of `count`, that it is halfway between. They are often the same.
    pub fn indexes(self, count: u64) -> [u64; 2] {
        let Quantile::Percentile(millionths) = self else {
            return [(count - 1) / 2, count / 2];
        };
        let rank = (u128::from(count) * u128::from(millionths)).div_ceil(ALL.into());
        [rank.max(1) as u64 - 1; 2]
    }
}

/// A measure that users can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregate {
    /// Of the cells that are not empty.
    Count,
    Distinct,
    Sum,
    /// To so many decimals.
    Mean(u32),
    Min,
    Max,
    Rank(Quantile),
    Stateful(Stateful),
}

impl Aggregate {
    pub fn parameters(self) -> &'static [MeasureParameter] {
        match self {
            Aggregate::Count | Aggregate::Distinct => &[MeasureParameter::Any],
            Aggregate::Min | Aggregate::Max => &[MeasureParameter::Ordered],
            Aggregate::Sum | Aggregate::Mean(_) | Aggregate::Rank(_) => &[MeasureParameter::Number],
            Aggregate::Stateful(measure) => measure.parameters(),
        }
    }

    /// How it is written.
    pub fn usage(self) -> String {
        match self {
            Aggregate::Stateful(measure) => measure.usage().to_owned(),
            _ => format!("{self}(x)"),
        }
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        names().map(|(name, _)| name)
    }

    /// How its column is printed.
    pub fn rounding(self) -> Option<Rounding> {
        match self {
            Aggregate::Mean(places) => Some(Rounding::NotToZero(places)),
            Aggregate::Stateful(measure) if measure.parameters()[0] == MeasureParameter::Number => {
                Some(Rounding::NotToZero(6))
            }
            _ => None,
        }
    }
}

const BUILT_IN: [(&str, Aggregate); 8] = [
    ("sum", Aggregate::Sum),
    ("mean", Aggregate::Mean(6)),
    ("min", Aggregate::Min),
    ("max", Aggregate::Max),
    ("count", Aggregate::Count),
    ("distinct", Aggregate::Distinct),
    ("median", Aggregate::Rank(Quantile::Median)),
    ("avg", Aggregate::Mean(6)),
];

fn names() -> impl Iterator<Item = (&'static str, Aggregate)> {
    let named = |&measure: &Stateful| {
        let name = measure.usage().split('(').next().unwrap_or_default();
        (name, Aggregate::Stateful(measure))
    };
    BUILT_IN.into_iter().chain(Stateful::ALL.iter().map(named))
}

impl FromStr for Aggregate {
    type Err = String;

    fn from_str(name: &str) -> Result<Aggregate, String> {
        if let Some((_, function)) = names().find(|known| known.0 == name) {
            return Ok(function);
        }
        if let Some(rank) = percentile(name) {
            return Ok(Aggregate::Rank(rank));
        }
        let all = Vec::from_iter(names().map(|(name, _)| name));
        let nearest = text::suggestion(name, all.iter().copied());
        Err(format!(
            "write FUNCTION(FIELD) or FUNCTION:FIELD, with {} or a percentile such as p90{nearest}",
            all.join(", ")
        ))
    }
}

impl fmt::Display for Aggregate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Aggregate::Rank(Quantile::Percentile(millionths)) => {
                write!(f, "p{}", Decimal::scaled((*millionths).into(), 6))
            }
            _ => f.write_str(
                names()
                    .find(|known| known.1 == *self)
                    .map_or("mean", |known| known.0),
            ),
        }
    }
}

/// From a name such as `p90` or `p99.9`.
fn percentile(name: &str) -> Option<Quantile> {
    let digits = name.strip_prefix('p')?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    if whole.is_empty() || fraction.len() > 6 || !whole.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let millionths = format!("{whole}{fraction:0<6}").parse().ok()?;
    (millionths <= ALL).then_some(Quantile::Percentile(millionths))
}

/// Makes [`Stateful`], which names a measure, and [`State`], which holds any one's state for a group.
macro_rules! stateful_measures {
    ($($name:ident($state:ty),)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub enum Stateful {
            $($name,)*
        }

        #[derive(Default, Serialize, Deserialize)]
        pub enum State {
            /// It has taken nothing in.
            #[default]
            Empty,
            $($name($state),)*
        }

        impl Stateful {
            pub const ALL: &[Stateful] = &[$(Stateful::$name,)*];

            pub fn usage(self) -> &'static str {
                match self {
                    $(Stateful::$name => <$state>::USAGE,)*
                }
            }

            pub fn parameters(self) -> &'static [MeasureParameter] {
                match self {
                    $(Stateful::$name => <$state>::PARAMETERS,)*
                }
            }

            fn start(self) -> State {
                match self {
                    $(Stateful::$name => State::$name(<$state>::default()),)*
                }
            }
        }

        impl State {
            #[inline(always)]
            pub fn add(&mut self, measure: Stateful, arguments: &Arguments, row: usize) {
                if let State::Empty = self {
                    *self = measure.start();
                }
                match self {
                    State::Empty => {}
                    $(State::$name(state) => state.add(arguments, row),)*
                }
            }

            pub fn merge(&mut self, other: State) {
                match (self, other) {
                    $((State::$name(state), State::$name(other)) => state.merge(other),)*
                    (_, State::Empty) => {}
                    (empty, other) => *empty = other,
                }
            }

            pub fn result(&self) -> MeasureResult {
                match self {
                    State::Empty => Ok(None),
                    $(State::$name(state) => state.result(),)*
                }
            }

            pub fn may_overflow(&self) -> bool {
                match self {
                    State::Empty => false,
                    $(State::$name(state) => state.may_overflow(),)*
                }
            }

            #[inline(always)]
            pub fn heap_bytes(&self) -> usize {
                match self {
                    State::Empty => 0,
                    $(State::$name(state) => state.heap_bytes(),)*
                }
            }
        }
    };
}

stateful_measures! {
    Deviation(stddev::Moments),
    MinBy(extreme_by::ExtremeBy<false>),
    MaxBy(extreme_by::ExtremeBy<true>),
    Correlation(correlation::Correlation),
}
