//! The right side of a test, which may be any text, and where it ends.

use super::{AND, OR, Parser, ValueEnd};
use crate::question::syntax::cursor::is_name_part;
use crate::question::syntax::tree::{Expression, Node};

impl Parser<'_> {
    /// The right side of a test. Any text is one, so this never fails.
    pub(super) fn value(&mut self, until: ValueEnd) -> Expression {
        let start = self.cursor.offset();
        let before = self.cursor.position;
        let formula = self
            .sum()
            .ok()
            .filter(|_| self.sees_end() || self.ends_value(until));
        match formula {
            Some(formula) if self.cursor.source[start..].starts_with(['\'', '"', '`']) => {
                match formula.node {
                    Node::Name(name) if self.cursor.source[start..].starts_with('"') => {
                        return self.cursor.since(start, Node::Text(name));
                    }
                    _ => return formula,
                }
            }
            Some(formula)
                if formula.names().all(|name| self.cursor.names.knows(name))
                    || formula.name().is_none() =>
            {
                let word = self.cursor.source[start..self.cursor.position.at].trim_end();
                let is_sound = formula.names().all(|name| self.cursor.names.knows(name))
                    || matches!(&formula.node, Node::Call(name, _) if self.cursor.names.is_function(name))
                    || formula.looks_at_other_rows();
                let formula = is_sound.then(|| formula.into());
                return self
                    .cursor
                    .since(start, Node::Word(word.to_owned(), formula));
            }
            _ => self.cursor.position = before,
        }
        let word = self.bare_word(until);
        let quoted = ['"', '\'']
            .iter()
            .find_map(|&quote| word.strip_prefix(quote)?.strip_suffix(quote));
        let node = match quoted {
            Some(text) => Node::Text(text.to_owned()),
            None => Node::Word(word, None),
        };
        self.cursor.since(start, node)
    }

    fn bare_word(&mut self, until: ValueEnd) -> String {
        let start = self.cursor.offset();
        let source = self.cursor.source;
        let mut open_brackets = 0usize;
        let mut is_escaped = false;
        let mut end = source.len();
        for (offset, letter) in source[start..].char_indices() {
            self.cursor.position.at = start + offset;
            let ends_item =
                open_brackets == 0 && !is_escaped && matches!(letter, ')' | ',') && self.sees_end();
            if ends_item || !letter.is_whitespace() && self.ends_value(until) {
                end = start + offset;
                break;
            }
            match letter {
                '(' | '[' | '{' if !is_escaped => open_brackets += 1,
                ')' | ']' | '}' if !is_escaped => open_brackets = open_brackets.saturating_sub(1),
                _ => {}
            }
            is_escaped = letter == '\\' && !is_escaped;
        }
        self.cursor.position.at = end;
        source[start..end].trim_end().to_owned()
    }

    fn ends_value(&mut self, until: ValueEnd) -> bool {
        let at = self.cursor.offset();
        let follows_gap =
            self.cursor.source[..at].ends_with(|c: char| c.is_whitespace() || "')`".contains(c));
        if until == ValueEnd::Escape && follows_gap && self.cursor.sees(&["escape"]) {
            let follows_quote = self.cursor.source[..at].trim_end().ends_with('\'');
            return follows_quote
                || self.cursor.rest()["escape".len()..]
                    .trim_start()
                    .starts_with('\'');
        }
        let mut connectives = AND.into_iter().chain(OR);
        let Some(word) = connectives.find(|word| self.cursor.sees(&[word])) else {
            return false;
        };
        if word.starts_with(is_name_part) && !follows_gap {
            return false;
        }
        // After a closing quote, nothing but a condition can be meant.
        let follows_quote = self.cursor.source[..at].trim_end().ends_with(['\'', '`'])
            && self.cursor.source[..at]
                .matches(['\'', '`'])
                .count()
                .is_multiple_of(2);
        until == ValueEnd::And && word == "and"
            || follows_quote
            || self.starts_condition(at + word.len())
    }

    fn starts_condition(&mut self, at: usize) -> bool {
        if let Some(&known) = self.cursor.starts.get(&at) {
            return known;
        }
        let before = self.cursor.position;
        self.cursor.position.at = at;
        self.cursor.position.depth += 1;
        let starts = self.cursor.step().is_ok() && self.sees_condition();
        self.cursor.position = before;
        self.cursor.starts.insert(at, starts);
        starts
    }

    fn sees_condition(&mut self) -> bool {
        while self.takes_not() {}
        let Ok(left) = self.left_side() else {
            return false;
        };
        let is_test = match &left.node {
            Node::Name(name) => self.cursor.names.is_boolean(name),
            Node::Call(name, _) => ["if", "coalesce"].contains(&name.as_str()),
            Node::Number(_)
            | Node::Text(_)
            | Node::Boolean(_)
            | Node::Null
            | Node::Arithmetic(..)
            | Node::Measure(..)
            | Node::Over(_) => false,
            _ => true,
        };
        let compares_number = matches!(left.node, Node::Number(_)) && self.sees_test();
        compares_number
            || self.names_something(&left) && (self.sees_test() || is_test && self.ends_operand())
    }
}
