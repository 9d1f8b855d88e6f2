//! The grammar, from the loosest binding to the tightest: `or`, `and`, `not`, comparisons, sums, products and terms.

mod arithmetic;
mod calls;
mod values;

use super::Comparator;
use super::cursor::{Names, ParseResult, SourceCursor, is_name_part, opens_with_word};
use super::lists::unquoted;
use super::tree::{Expression, ExpressionError, Node};

const OR: [&str; 2] = ["or", "||"];
const AND: [&str; 2] = ["and", "&&"];
const TESTS: [&str; 5] = ["in", "between", "like", "is", "not"];

/// The functions that may be written before a name, as in `month:date`.
const PREFIXES: [&str; 10] = [
    "year",
    "quarter",
    "month",
    "week",
    "day",
    "weekday",
    "hour",
    "minute",
    "hour_of_day",
    "number",
];

/// How a text is taken where it could be a name as well as a formula.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ParseMode {
    /// `2` is a position, and `Price (€)` a name.
    NameFirst,
    Formula,
}

pub fn parse(source: &str, names: &dyn Names, mode: ParseMode) -> ParseResult {
    let mut parser = Parser {
        cursor: SourceCursor::new(source, names),
        mode,
    };
    let parsed = parser.whole();
    parser.cursor.refusal.map_or(parsed, Err)
}

/// A recursive-descent parser of one expression.
struct Parser<'a> {
    cursor: SourceCursor<'a>,
    mode: ParseMode,
}

/// What ends a value that has no quotes, besides the end of its brackets or its item.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ValueEnd {
    /// An `and` or an `or` that a condition follows.
    NextCondition,
    /// The `and` of `between`.
    And,
    /// The next condition, or the `escape` of `like`.
    Escape,
}

impl Parser<'_> {
    fn whole(&mut self) -> ParseResult {
        let start = self.cursor.offset();
        let text = self.cursor.rest().trim_end();
        if self.mode == ParseMode::NameFirst && self.cursor.is_spelt_exactly(text) {
            return Ok(self.take_name(start, text));
        }
        let parsed = self.any()?;
        if !self.cursor.rest().is_empty() {
            return Err(self.cursor.mistake(
                "expected an operator, and or or; text goes in 'quotes', and a name with signs in `backticks`",
            ));
        }
        Ok(self.as_one_value(&parsed).unwrap_or(parsed))
    }

    /// Plain conditions are cut at `or` only if every part is one: `k=Salt or Pepper or n>3` names one value.
    fn as_one_value(&self, parsed: &Expression) -> Option<Expression> {
        let Node::Any(parts) = &parsed.node else {
            return None;
        };
        let plain = |part: &Expression| match &part.node {
            Node::Compare(operator, sides) => Some((*operator, sides.clone())),
            _ => None,
        };
        let comparisons: Vec<_> = parts.iter().map(plain).collect::<Option<_>>()?;
        let has_or = |(_, sides): &(Comparator, Box<[Expression; 2]>)| matches!(&sides[1].node, Node::Word(word, None) if word.contains(" or ") || word.contains(" OR "));
        let (operator, mut sides) = comparisons.first()?.clone();
        if operator.is_ordering()
            || parts[0].span.start != parsed.span.start
            || !comparisons.iter().any(has_or)
        {
            return None;
        }
        sides[1].span.end = parsed.span.end;
        sides[1].node = Node::Word(self.cursor.source[sides[1].span.clone()].to_owned(), None);
        Some(Expression {
            span: parsed.span.clone(),
            node: Node::Compare(operator, sides),
        })
    }

    fn any(&mut self) -> ParseResult {
        self.joined(OR, Node::Any, |parser| {
            parser.joined(AND, Node::All, Parser::negation)
        })
    }

    fn joined(
        &mut self,
        words: [&str; 2],
        node: fn(Vec<Expression>) -> Node,
        part: fn(&mut Self) -> ParseResult,
    ) -> ParseResult {
        let start = self.cursor.offset();
        let mut parts = vec![part(self)?];
        while words.iter().any(|word| self.cursor.takes(word)) {
            parts.push(part(self)?);
        }
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        Ok(self.cursor.since(start, node(parts)))
    }

    /// Takes a `not`, unless it opens a name such as `not paid`.
    fn takes_not(&mut self) -> bool {
        let opens_name = self
            .cursor
            .longest_name()
            .is_some_and(|name| opens_with_word(name, "not"));
        let is_operator = Comparator::opening(self.cursor.rest()).is_some();
        !opens_name && !is_operator && (self.cursor.takes("not") || self.cursor.takes("!"))
    }

    fn negation(&mut self) -> ParseResult {
        let start = self.cursor.offset();
        if !self.takes_not() {
            return self.comparison();
        }
        let inner = self.nested(Parser::negation)?;
        Ok(self.cursor.since(start, Node::Not(inner.into())))
    }

    fn nested<T>(
        &mut self,
        inner: impl FnOnce(&mut Self) -> Result<T, ExpressionError>,
    ) -> Result<T, ExpressionError> {
        self.cursor.position.depth += 1;
        self.cursor.step()?;
        let parsed = inner(self)?;
        self.cursor.position.depth -= 1;
        Ok(parsed)
    }

    fn comparison(&mut self) -> ParseResult {
        let start = self.cursor.offset();
        let left = self.left_side()?;
        if let Some((symbol, operator)) = Comparator::opening(self.cursor.rest()) {
            self.cursor.advance(symbol.len());
            let right = self.value(ValueEnd::NextCondition);
            return Ok(self
                .cursor
                .since(start, Node::Compare(operator, [left, right].into())));
        }
        if !self.cursor.sees(&TESTS) {
            return Ok(left);
        }
        let is_null_test = self.cursor.takes("is");
        let is_negated = self.cursor.takes("not");
        let node = if is_null_test {
            self.cursor.expect("null")?;
            Node::IsNull(left.into())
        } else {
            self.keyword_test(left)?
        };
        let test = self.cursor.since(start, node);
        Ok(if is_negated {
            self.cursor.since(start, Node::Not(test.into()))
        } else {
            test
        })
    }

    fn keyword_test(&mut self, left: Expression) -> Result<Node, ExpressionError> {
        if self.cursor.takes("in") {
            let mut list = self.list(|parser| Ok(parser.value(ValueEnd::NextCondition)))?;
            list.insert(0, left);
            Ok(Node::In(list))
        } else if self.cursor.takes("between") {
            let least = self.value(ValueEnd::And);
            self.cursor.expect("and")?;
            let most = self.value(ValueEnd::NextCondition);
            Ok(Node::Between([left, least, most].into()))
        } else if self.cursor.takes("like") {
            let pattern = self.value(ValueEnd::Escape);
            Ok(Node::Like([left, pattern].into(), self.escape()?))
        } else {
            Err(self.cursor.mistake("expected in, between or like"))
        }
    }

    /// The character of `escape '!'`, or else a backslash.
    fn escape(&mut self) -> Result<char, ExpressionError> {
        if !self.cursor.takes("escape") {
            return Ok('\\');
        }
        let mistake = self
            .cursor
            .mistake("write one character in quotes, as in escape '!'");
        if !self.cursor.sees(&["'"]) {
            return Err(mistake);
        }
        self.cursor.quoted('\'')?.parse().map_err(|_| mistake)
    }

    /// Items between brackets, with commas between them.
    fn list(
        &mut self,
        item: fn(&mut Self) -> ParseResult,
    ) -> Result<Vec<Expression>, ExpressionError> {
        self.cursor.expect("(")?;
        let outside = self.cursor.position;
        self.cursor.position.brackets += 1;
        self.cursor.position.lists += 1;
        let mut items = Vec::new();
        while !self.cursor.sees(&[")"]) || !items.is_empty() {
            let counted = self.cursor.counts();
            items.push(self.nested(item)?);
            if items.len() > 1 {
                self.cursor.forgive_value(counted);
            }
            if !self.cursor.takes(",") {
                break;
            }
        }
        self.cursor.expect(")")?;
        self.cursor.position.brackets = outside.brackets;
        self.cursor.position.lists = outside.lists;
        Ok(items)
    }

    /// All up to an operator may be one name, whatever signs it has. That reading wins if it is spelt exactly so, or if
    /// the words are no sound formula.
    fn left_side(&mut self) -> ParseResult {
        let start = self.cursor.offset();
        let before = self.cursor.position;
        let rest = self.cursor.rest();
        let operator_at = Comparator::find(rest);
        let words = rest[..operator_at.unwrap_or(rest.len())].trim_end();
        let is_whole_item = self.mode == ParseMode::NameFirst && before.terms == 0;
        let may_be_name =
            (operator_at.is_some() || is_whole_item) && before.lists == 0 && !words.is_empty();
        let is_position = may_be_name && self.is_position(words, &rest[words.len()..]);
        let bare = split_prefix(words).map_or(words, |(_, name)| name);
        if is_position || may_be_name && self.cursor.is_spelt_exactly(bare) {
            self.cursor.step()?;
            return Ok(self.take_name(start, words));
        }

        let parsed = self.sum();
        let is_complete = parsed.is_ok() && self.ends_operand();
        let is_sound = |formula: &Expression| match &formula.node {
            Node::Text(text) => operator_at.is_none() || !self.cursor.is_spelt_exactly(text),
            Node::Name(_) => true,
            _ => formula.names().all(|name| self.cursor.names.knows(name)),
        };
        if !may_be_name
            || !has_balanced_brackets(words)
            || is_complete && parsed.as_ref().is_ok_and(is_sound)
        {
            return parsed;
        }
        // An unknown name is better reported whole than as a formula that it never was.
        let has_only_words = bare.chars().all(|c| is_name_part(c) || " .-'".contains(c));
        let names_something = is_complete
            && parsed
                .as_ref()
                .is_ok_and(|formula| self.names_something(formula));
        if self.cursor.names.knows(unquoted(bare))
            || has_only_words && !names_something && !has_keyword(words)
        {
            self.cursor.position = before;
            self.cursor.step()?;
            return Ok(self.take_name(start, words));
        }
        parsed
    }

    /// Digits are a column's position, unless they are compared with a name, as in `5<price`.
    fn is_position(&mut self, words: &str, after: &str) -> bool {
        if !words.bytes().all(|byte| byte.is_ascii_digit()) {
            return false;
        }
        let Some((symbol, operator)) = Comparator::opening(after.trim_start()) else {
            return true;
        };
        let right = after.trim_start()[symbol.len()..].trim_start();
        let first_word = right.split(|c| !is_name_part(c)).next().unwrap_or_default();
        let is_known = |name: &str| self.cursor.names.knows(name);
        let opens_with_name = right.starts_with('`')
            || first_word.starts_with(char::is_alphabetic)
                && (is_known(first_word) || right[first_word.len()..].starts_with('('));
        !opens_with_name || !operator.is_ordering() && is_known(words)
    }

    /// Takes `words` as one name, after any prefix.
    fn take_name(&mut self, start: usize, words: &str) -> Expression {
        self.cursor.position.at = start + words.len();
        let node = match split_prefix(words) {
            Some((prefix, name)) => {
                let name_start = start + words.len() - name.len();
                let name = self
                    .cursor
                    .since(name_start, Node::Name(unquoted(name).to_owned()));
                Node::Call(prefix.to_owned(), vec![name])
            }
            None => Node::Name(unquoted(words).to_owned()),
        };
        self.cursor.since(start, node)
    }

    fn names_something(&self, expression: &Expression) -> bool {
        expression.parts().iter().any(|part| match &part.node {
            Node::Name(name) => self.cursor.names.knows(name),
            Node::Call(name, _) => self.cursor.names.is_function(name),
            Node::Measure(..) | Node::Over(_) => true,
            _ => false,
        })
    }

    fn sees_test(&mut self) -> bool {
        Comparator::opening(self.cursor.rest()).is_some() || self.cursor.sees(&TESTS)
    }

    fn ends_operand(&mut self) -> bool {
        self.sees_test() || self.cursor.sees(&OR) || self.cursor.sees(&AND) || self.sees_end()
    }

    /// Whether the text, its brackets or its item end here.
    fn sees_end(&mut self) -> bool {
        let position = self.cursor.position;
        match self.cursor.rest().chars().next() {
            None => true,
            Some(')') => position.brackets > 0,
            Some(',') => position.lists > 0,
            Some(_) => false,
        }
    }
}

fn split_prefix(words: &str) -> Option<(&str, &str)> {
    let (prefix, name) = words.split_once(':')?;
    PREFIXES
        .contains(&prefix)
        .then_some((prefix, name.trim_start()))
}

fn has_balanced_brackets(words: &str) -> bool {
    words.matches('(').count() == words.matches(')').count()
}

fn has_keyword(words: &str) -> bool {
    let is_keyword = |word: &str| {
        TESTS
            .iter()
            .chain(&OR)
            .chain(&AND)
            .any(|known| known.eq_ignore_ascii_case(word))
    };
    words.split(' ').any(is_keyword)
}
