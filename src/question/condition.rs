//! `FIELD OP VALUE`, as in `--where` and `--having`.

use std::fmt;
use std::str::FromStr;

use super::usage::Usage;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Matches,
    NotMatches,
}

const OPERATORS: [(&str, Operator); 9] = [
    ("!=", Operator::NotEqual),
    ("!~", Operator::NotMatches),
    ("<=", Operator::AtMost),
    (">=", Operator::AtLeast),
    ("=", Operator::Equal),
    ("==", Operator::Equal),
    ("<", Operator::Less),
    (">", Operator::Greater),
    ("~", Operator::Matches),
];

impl Operator {
    pub fn is_ordering(self) -> bool {
        matches!(
            self,
            Operator::Less | Operator::AtMost | Operator::Greater | Operator::AtLeast
        )
    }

    pub fn is_pattern(self) -> bool {
        matches!(self, Operator::Matches | Operator::NotMatches)
    }
}

/// A filter as it was written.
#[derive(Clone, Debug)]
pub struct Condition {
    pub field: String,
    pub operator: Operator,
    pub value: String,
}

impl FromStr for Condition {
    type Err = String;

    fn from_str(text: &str) -> Result<Condition, String> {
        let operator_at = |at: usize| {
            let written = OPERATORS
                .iter()
                .filter(|(symbol, _)| text[at..].starts_with(symbol));
            written
                .max_by_key(|(symbol, _)| symbol.len())
                .map(|&(symbol, operator)| (at, symbol.len(), operator))
        };
        // A name in backticks may hold an operator.
        let name_end = text
            .trim_start()
            .strip_prefix('`')
            .and_then(|_| text.match_indices('`').nth(1))
            .map_or(0, |(at, _)| at);
        let found = text
            .char_indices()
            .skip_while(|&(at, _)| at < name_end)
            .find_map(|(at, _)| operator_at(at))
            .filter(|&(at, ..)| at > 0);
        let (at, len, operator) =
            found.ok_or("write FIELD OP VALUE, where OP is one of = != < <= > >= ~ !~")?;
        let value = text[at + len..].trim();
        let unquoted = ['"', '\'']
            .iter()
            .find_map(|&quote| value.strip_prefix(quote)?.strip_suffix(quote));
        Ok(Condition {
            field: text[..at].trim().to_owned(),
            operator,
            value: unquoted.unwrap_or(value).to_owned(),
        })
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let symbol = OPERATORS
            .iter()
            .find(|&&(_, operator)| operator == self.operator)
            .map_or("", |&(symbol, _)| symbol);
        write!(f, "{} {symbol} {}", self.field, self.value)
    }
}

impl Condition {
    pub fn mistake(&self, flag: &str, cause: impl fmt::Display) -> Usage {
        Usage(format!("{flag} '{self}': {cause}"))
    }

    /// The conditions of which one must hold. `text` is cut at ` or ` only if every part is a whole condition on a field
    /// that is known, so `product=Salt or Pepper` is one.
    pub fn alternatives(
        flag: &str,
        text: &str,
        knows: impl Fn(&str) -> bool,
    ) -> Result<Vec<Condition>, Usage> {
        let mistake = |cause: &str| Usage(format!("{flag} '{text}': {cause}"));
        let whole: Condition = text.parse().map_err(|cause: String| mistake(&cause))?;
        let cut_at = |words: [&str; 2]| {
            let parts = text.split(words[0]).flat_map(|part| part.split(words[1]));
            let conditions: Option<Vec<Condition>> = parts
                .map(|part| {
                    part.parse()
                        .ok()
                        .filter(|part: &Condition| knows(&part.field))
                })
                .collect();
            conditions.filter(|conditions| conditions.len() > 1)
        };
        if cut_at([" and ", " AND "]).is_some() {
            return Err(mistake(&format!(
                "for conditions that must all hold, repeat {flag}"
            )));
        }
        Ok(cut_at([" or ", " OR "]).unwrap_or_else(|| vec![whole]))
    }
}
