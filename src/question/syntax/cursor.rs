//! A place in the text of an expression, and the words and signs that can be taken there.

use hashbrown::HashMap;

use super::tree::{Expression, ExpressionError, Node};

/// Limits that keep every walk over a tree off the end of the stack, and a refusal quick.
const DEEPEST: usize = 64;
const MOST_TERMS: usize = 1000;
const MOST_STEPS: usize = 20 * MOST_TERMS;

/// What the parser needs to know of the names in scope.
pub trait Names {
    /// Case, accents and punctuation may differ.
    fn knows(&self, name: &str) -> bool;

    /// As they are spelt.
    fn all(&self) -> &[String];

    /// Whether the name is a condition by itself.
    fn is_boolean(&self, name: &str) -> bool;

    fn is_function(&self, name: &str) -> bool;

    /// Where these are the columns of a result: the names that the arguments of a measure can have.
    fn of_records(&self) -> Option<&dyn Names> {
        None
    }
}

/// Takes any word for a name. It serves before the names are known.
pub struct AnyName;

impl Names for AnyName {
    fn knows(&self, _: &str) -> bool {
        true
    }

    fn all(&self) -> &[String] {
        &[]
    }

    fn is_boolean(&self, _: &str) -> bool {
        false
    }

    fn is_function(&self, _: &str) -> bool {
        true
    }
}

pub type ParseResult = Result<Expression, ExpressionError>;

/// Where a parser is. It is put back when one reading of some words gives way to another.
#[derive(Clone, Copy, Default)]
pub struct CursorState {
    pub at: usize,
    pub terms: usize,
    pub depth: usize,
    /// How many brackets are open, and how many of those hold a list.
    pub brackets: usize,
    pub lists: usize,
}

/// A place in the text of an expression.
pub struct SourceCursor<'a> {
    pub source: &'a str,
    pub names: &'a dyn Names,
    pub position: CursorState,
    /// For each offset that was looked at, whether a condition starts there.
    pub starts: HashMap<usize, bool>,
    /// Set for a mistake that no other reading can undo, such as a limit that is passed.
    pub refusal: Option<ExpressionError>,
    steps: usize,
}

pub fn is_name_part(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Whether `text` starts with `word`, in any case, and no letter follows that.
pub fn opens_with_word(text: &str, word: &str) -> bool {
    let Some((start, after)) = text.split_at_checked(word.len()) else {
        return false;
    };
    let runs_on = word.ends_with(is_name_part) && after.starts_with(is_name_part);
    start.eq_ignore_ascii_case(word) && !runs_on
}

impl<'a> SourceCursor<'a> {
    pub fn new(source: &'a str, names: &'a dyn Names) -> SourceCursor<'a> {
        SourceCursor {
            source,
            names,
            position: CursorState::default(),
            starts: HashMap::new(),
            refusal: None,
            steps: 0,
        }
    }

    /// What is left, after any spaces.
    pub fn rest(&mut self) -> &'a str {
        let rest = self.source[self.position.at..].trim_start();
        self.position.at = self.source.len() - rest.len();
        rest
    }

    /// The offset of what is left.
    pub fn offset(&mut self) -> usize {
        self.source.len() - self.rest().len()
    }

    pub fn advance(&mut self, len: usize) {
        self.position.at += len;
    }

    pub fn mistake(&mut self, cause: impl Into<String>) -> ExpressionError {
        ExpressionError {
            at: self.offset(),
            cause: cause.into(),
        }
    }

    /// What has been taken since `start`.
    pub fn since(&self, start: usize, node: Node) -> Expression {
        let len = self.source[start..self.position.at].trim_end().len();
        Expression {
            span: start..start + len,
            node,
        }
    }

    /// Whether one of these keywords or signs is next.
    pub fn sees(&mut self, words: &[&str]) -> bool {
        let rest = self.rest();
        words.iter().any(|word| opens_with_word(rest, word))
    }

    pub fn takes(&mut self, word: &str) -> bool {
        let is_next = self.sees(&[word]);
        if is_next {
            self.advance(word.len());
        }
        is_next
    }

    pub fn expect(&mut self, word: &str) -> Result<(), ExpressionError> {
        if self.takes(word) {
            Ok(())
        } else {
            Err(self.mistake(format!("expected {word}")))
        }
    }

    /// Makes a mistake final, whatever other reading the words have.
    pub fn refuse(&mut self, mistake: &ExpressionError) {
        self.refusal.get_or_insert_with(|| mistake.clone());
    }

    /// Counts one more term.
    pub fn step(&mut self) -> Result<(), ExpressionError> {
        self.position.terms += 1;
        self.steps += 1;
        let is_over = self.position.depth > DEEPEST
            || self.position.terms > MOST_TERMS
            || self.steps > MOST_STEPS;
        if is_over && self.refusal.is_none() {
            let cause =
                format!("an expression has at most {MOST_TERMS} terms, nested {DEEPEST} deep");
            self.refusal = Some(self.mistake(cause));
        }
        self.refusal.clone().map_or(Ok(()), Err)
    }

    /// Its terms and its steps so far.
    pub fn counts(&self) -> (usize, usize) {
        (self.position.terms, self.steps)
    }

    /// Goes back to earlier counts, if all that came since was one value. A list of those makes a tree no deeper.
    pub fn forgive_value(&mut self, (terms, steps): (usize, usize)) {
        const MOST_FOR_A_VALUE: usize = 8;
        if self.steps - steps <= MOST_FOR_A_VALUE {
            self.position.terms = terms;
            self.steps = steps;
        }
    }

    pub fn identifier(&mut self) -> &'a str {
        let rest = self.rest();
        let len = rest
            .find(|c| !is_name_part(c) && c != '.')
            .unwrap_or(rest.len());
        self.advance(len);
        &rest[..len]
    }

    /// Digits, with any fraction and exponent.
    pub fn digits(&mut self) -> &'a str {
        let rest = self.rest();
        let end_of = |from: usize, belongs: fn(char) -> bool| {
            rest[from..]
                .find(|c| !belongs(c))
                .map_or(rest.len(), |len| from + len)
        };
        let mut len = end_of(0, |c| c.is_ascii_digit() || c == '.');
        match rest.as_bytes()[len..] {
            [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
                len = end_of(len + 2, |c| c.is_ascii_digit());
            }
            _ => {}
        }
        self.advance(len);
        &rest[..len]
    }

    /// What is between the `quote` that is next and its twin. Two in a row stand for one.
    pub fn quoted(&mut self, quote: char) -> Result<String, ExpressionError> {
        let unclosed = self.mistake(format!("this {quote} is never closed"));
        let mut text = String::new();
        let mut rest = &self.rest()[1..];
        loop {
            let (part, after) = rest.split_once(quote).ok_or_else(|| unclosed.clone())?;
            text.push_str(part);
            let Some(after_twin) = after.strip_prefix(quote) else {
                self.position.at = self.source.len() - after.len();
                return Ok(text);
            };
            text.push(quote);
            rest = after_twin;
        }
    }

    pub fn is_spelt_exactly(&self, name: &str) -> bool {
        self.names
            .all()
            .iter()
            .any(|known| known.eq_ignore_ascii_case(name))
    }

    /// The longest name that what is left starts with.
    pub fn longest_name(&mut self) -> Option<&'a str> {
        let rest = self.rest();
        let opening = self
            .names
            .all()
            .iter()
            .filter(|name| opens_with_word(rest, name));
        opening
            .map(|name| &rest[..name.len()])
            .max_by_key(|name| name.len())
    }
}
