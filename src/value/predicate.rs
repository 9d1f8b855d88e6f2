//! A comparison with a constant, ready to be applied to a column.

use std::cmp::Ordering;
use std::net::IpAddr;
use std::ops::Bound;

use ipnet::IpNet;
use regex::Regex;
use serde::{Deserialize, Serialize};

use super::comparator::Comparator;
use super::numeric::Number;
use super::{address, number, text};

/// Which texts are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Matching {
    #[default]
    Exact,
    /// In filters, case, spacing and the composition of accents make no difference.
    Loose,
    /// Nor do they in keys.
    Folded,
    /// A filter may name a range of addresses.
    Address,
}

impl Matching {
    pub fn folds_in_filters(self) -> bool {
        matches!(self, Matching::Loose | Matching::Folded)
    }
}

/// A regular expression that can be sent to an executor.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct RegexPattern(pub Regex);

impl PartialEq for RegexPattern {
    fn eq(&self, other: &RegexPattern) -> bool {
        self.0.as_str() == other.0.as_str()
    }
}

impl From<RegexPattern> for String {
    fn from(pattern: RegexPattern) -> String {
        pattern.0.as_str().to_owned()
    }
}

impl TryFrom<String> for RegexPattern {
    type Error = String;

    fn try_from(source: String) -> Result<RegexPattern, String> {
        text::regex(&source).map(RegexPattern)
    }
}

/// A test of one value against constants.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Predicate {
    /// A period or a time is compared as the number that its column holds.
    Within(Bound<Number>, Bound<Number>),
    /// With ASCII text, byte for byte.
    Equal(String),
    Text {
        wanted: String,
        operator: Comparator,
        folds: bool,
    },
    Network(IpNet, Comparator),
    Pattern(RegexPattern),
    /// Text that is no code with leading zeros.
    Unpadded,
    /// These three are for a long list of values. The first two are sorted.
    Numbers(Vec<Number>),
    Texts {
        wanted: Vec<String>,
        folds: bool,
    },
    Networks(Vec<IpNet>),
}

impl Predicate {
    /// For whole numbers, with both ends included and an open end where there is `None`.
    pub fn between(least: Option<i64>, most: Option<i64>) -> Predicate {
        let bound = |end: Option<i64>| {
            end.map_or(Bound::Unbounded, |end| {
                Bound::Included(Number::scaled(end, 0))
            })
        };
        Predicate::Within(bound(least), bound(most))
    }

    /// Anything from `first` to `last` counts as equal to the constant.
    pub fn of_range(operator: Comparator, first: Number, last: Number) -> Predicate {
        use Bound::{Excluded, Included, Unbounded};
        match operator {
            Comparator::Less => Predicate::Within(Unbounded, Excluded(first)),
            Comparator::AtMost => Predicate::Within(Unbounded, Included(last)),
            Comparator::Greater => Predicate::Within(Excluded(last), Unbounded),
            Comparator::AtLeast => Predicate::Within(Included(first), Unbounded),
            _ => Predicate::Within(Included(first), Included(last)),
        }
    }

    pub fn of_text(
        operator: Comparator,
        wanted: &str,
        matching: Matching,
    ) -> Result<Predicate, String> {
        if matching == Matching::Address {
            match wanted
                .parse()
                .or_else(|_| wanted.parse::<IpAddr>().map(IpNet::from))
            {
                Ok(network) => return Ok(Predicate::Network(network, operator)),
                Err(_) if wanted.contains('/') => {
                    return Err(
                        "write a range of addresses as 10.0.0.0/8, and several as in ('a', 'b')"
                            .to_owned(),
                    );
                }
                Err(_) => {}
            }
        }
        let folds = matching.folds_in_filters();
        // Text that is not ASCII may have two encodings in one file.
        if !folds && !operator.is_ordering() && wanted.is_ascii() {
            return Ok(Predicate::Equal(wanted.to_owned()));
        }
        let wanted = if folds {
            text::folded(wanted)
        } else {
            wanted.to_owned()
        };
        Ok(Predicate::Text {
            wanted,
            operator,
            folds,
        })
    }

    /// SQL's `like`: `%` is any text and `_` any character, unless `escape` comes first.
    pub fn of_like(like: &str, escape: char, matching: Matching) -> Result<Predicate, String> {
        let mut regex = String::from(if matching.folds_in_filters() {
            "(?si)^"
        } else {
            "(?s)^"
        });
        let mut letters = like.chars().peekable();
        while let Some(letter) = letters.next() {
            match letter {
                _ if letter == escape => {
                    let escaped = letters.next_if(|&next| "%_".contains(next) || next == escape);
                    regex.push_str(&regex::escape(&escaped.unwrap_or(letter).to_string()));
                }
                '%' => regex.push_str(".*"),
                '_' => regex.push('.'),
                _ => regex.push_str(&regex::escape(&letter.to_string())),
            }
        }
        // Without an anchor there is a quick search for the literal part.
        let regex = (regex + "$").replacen("^.*", "", usize::from(like.starts_with('%')));
        let regex = regex.strip_suffix(".*$").unwrap_or(&regex).to_owned();
        Ok(Predicate::Pattern(regex.try_into()?))
    }

    /// One test for several of equality. `None` if they are of different kinds.
    pub fn one_of<'p>(tests: impl Iterator<Item = &'p Predicate>) -> Option<Predicate> {
        let mut numbers = Vec::new();
        let mut texts = [Vec::new(), Vec::new()];
        let mut networks = Vec::new();
        for test in tests {
            match test {
                &Predicate::Within(Bound::Included(least), Bound::Included(most))
                    if least == most =>
                {
                    numbers.push(least)
                }
                Predicate::Equal(wanted) => texts[0].push(wanted.clone()),
                Predicate::Text {
                    wanted,
                    operator: Comparator::Equal,
                    folds,
                } => {
                    texts[usize::from(*folds)].push(wanted.clone());
                }
                &Predicate::Network(network, Comparator::Equal) => networks.push(network),
                _ => return None,
            }
        }
        numbers.sort_unstable();
        let [exact, folded] = texts.map(|mut texts| {
            texts.sort_unstable();
            texts
        });
        match [numbers.len(), exact.len(), folded.len(), networks.len()] {
            [_, 0, 0, 0] => Some(Predicate::Numbers(numbers)),
            [0, _, 0, 0] => Some(Predicate::Texts {
                wanted: exact,
                folds: false,
            }),
            [0, 0, _, 0] => Some(Predicate::Texts {
                wanted: folded,
                folds: true,
            }),
            [0, 0, 0, _] => Some(Predicate::Networks(networks)),
            _ => None,
        }
    }

    /// Whether it asks where a text comes in the order of texts.
    pub fn is_ordering(&self) -> bool {
        matches!(self, Predicate::Text { operator, .. } if operator.is_ordering())
    }

    pub fn accepts_text(&self, cell: &[u8]) -> bool {
        match self {
            Predicate::Within(..) | Predicate::Numbers(_) => false,
            Predicate::Texts { wanted, folds } => {
                let mut value = text::decode(cell);
                if *folds {
                    value = text::folded(&value).into();
                }
                wanted
                    .binary_search_by(|known| known.as_str().cmp(&value))
                    .is_ok()
            }
            Predicate::Networks(networks) => address::parse(cell).is_some_and(|found| {
                networks
                    .iter()
                    .any(|network| network.contains(&found.to_canonical()))
            }),
            Predicate::Equal(wanted) => cell == wanted.as_bytes(),
            Predicate::Unpadded => !number::is_zero_padded(cell),
            Predicate::Pattern(pattern) => pattern.0.is_match(&text::decode(cell)),
            Predicate::Text {
                wanted,
                operator,
                folds,
            } => {
                let value = text::decode(cell);
                let order = if *folds {
                    text::folded(&value).cmp(wanted)
                } else {
                    (*value).cmp(wanted)
                };
                operator.allows(order)
            }
            Predicate::Network(network, operator) => {
                let Some(found) = address::parse(cell).map(|found| found.to_canonical()) else {
                    return false;
                };
                let order = match found {
                    _ if found < network.network() => Ordering::Less,
                    _ if found > network.broadcast() => Ordering::Greater,
                    _ => Ordering::Equal,
                };
                found.is_ipv4() == network.addr().is_ipv4() && operator.allows(order)
            }
        }
    }
}
