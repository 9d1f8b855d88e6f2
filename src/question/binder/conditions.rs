//! Binds conditions, and notes those that may be typos.

use super::long_list;
use std::net::Ipv4Addr;

use super::{BindResult, Binder};
use crate::question::catalog::{Comparison, Purpose};
use crate::question::comparison::{self, Literal};
use crate::question::operand::Operand;
use crate::question::program::Op;
use crate::question::query::Equality;
use crate::question::span::{RelativeSpan, Span};
use crate::question::syntax::{Comparator, Expression, Names, Node};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::predicate::{Matching, Predicate};
use crate::value::text;

impl Binder<'_> {
    fn compared(&mut self, expression: &Expression) -> BindResult<Operand> {
        let outer = std::mem::replace(&mut self.purpose, Purpose::Compared);
        let operand = self.operand(expression);
        self.purpose = outer;
        operand
    }

    fn conditions(&mut self, parts: &[Expression]) -> BindResult<Vec<FieldId>> {
        parts.iter().map(|part| self.condition(part)).collect()
    }

    pub(super) fn condition(&mut self, expression: &Expression) -> BindResult<FieldId> {
        let op = match &expression.node {
            Node::Compare(operator, sides) => return self.compare(&sides[0], *operator, &sides[1]),
            Node::Like(sides, escape) => return self.like(&sides[0], &sides[1], *escape),
            Node::All(parts) => Op::All(self.conditions(parts)?),
            Node::Any(parts) => Op::Any(self.conditions(parts)?),
            Node::Not(inner) => Op::Not(self.condition(inner)?),
            Node::IsNull(inner) => Op::IsNull(self.compared(inner)?.filled(self.program)),
            Node::Between(parts) => Op::All(vec![
                self.compare(&parts[0], Comparator::AtLeast, &parts[1])?,
                self.compare(&parts[0], Comparator::AtMost, &parts[2])?,
            ]),
            Node::In(list) => {
                return self.is_in(&list[0], &list[1..]);
            }
            _ => {
                let operand = self.argument(expression)?;
                return operand
                    .condition(self.program)
                    .map_err(|cause| expression.mistake(cause));
            }
        };
        Ok(self.program.condition(op))
    }

    fn is_in(&mut self, left: &Expression, items: &[Expression]) -> BindResult<FieldId> {
        let subject = self.compared(left)?;
        let earlier =
            (items.len() > long_list::SHORT).then(|| (self.program.clone(), self.equalities.len()));
        let mut equalities = Vec::new();
        for item in items {
            equalities.push(self.compare_bound(left, &subject, Comparator::Equal, item)?);
        }
        if let Some((program, noted)) = earlier
            && let Some(merged) = long_list::merge(&equalities, self.program)
        {
            let longer = std::mem::replace(self.program, program);
            self.equalities.truncate(noted);
            return Ok(long_list::copy_field(merged, &longer, self.program));
        }
        Ok(self.program.condition(Op::Any(equalities)))
    }

    fn like(
        &mut self,
        subject: &Expression,
        pattern: &Expression,
        escape: char,
    ) -> BindResult<FieldId> {
        let (Node::Text(like) | Node::Word(like, _)) = &pattern.node else {
            return Err(pattern.mistake("write the pattern in 'quotes', as in 'Lap%'"));
        };
        let subject = self.compared(subject)?;
        let predicate = Predicate::of_like(like, escape, subject.matching())
            .map_err(|cause| pattern.mistake(cause))?;
        let text = subject.text(self.program);
        Ok(self.program.test(predicate, text))
    }

    fn compare(
        &mut self,
        left: &Expression,
        operator: Comparator,
        right: &Expression,
    ) -> BindResult<FieldId> {
        // `5<price` is `price>5`.
        if let (Node::Number(value) | Node::Text(value), Node::Word(_, Some(field))) =
            (&left.node, &right.node)
            && field.names().next().is_some()
        {
            let mut constant = left.clone();
            if let Node::Number(_) = left.node {
                constant.node = Node::Word(value.clone(), None);
            }
            return self.compare(field, operator.mirrored(), &constant);
        }
        let subject = self.compared(left)?;
        self.compare_bound(left, &subject, operator, right)
    }

    fn compare_bound(
        &mut self,
        left: &Expression,
        subject: &Operand,
        operator: Comparator,
        right: &Expression,
    ) -> BindResult<FieldId> {
        let other = match &right.node {
            Node::Text(text) => {
                let literal = Literal {
                    text,
                    is_quoted: true,
                };
                return self.compare_with_literal(left, subject, operator, right, literal);
            }
            Node::Word(text, formula) => {
                let literal = Literal {
                    text,
                    is_quoted: false,
                };
                match self.meant_formula(subject, operator, literal, formula.as_deref()) {
                    Some(formula) => self.compared(&formula)?,
                    None => {
                        return self.compare_with_literal(left, subject, operator, right, literal);
                    }
                }
            }
            _ => self.compared(right)?,
        };
        let holds = comparison::between_fields(subject, operator, &other, self.program);
        let holds = holds.map_err(|cause| right.mistake(cause))?;
        Ok(comparison::negate_if(
            operator.is_negated(),
            holds,
            self.program,
        ))
    }

    /// The formula that a bare word stands for, unless it is a value.
    fn meant_formula(
        &mut self,
        subject: &Operand,
        operator: Comparator,
        word: Literal,
        formula: Option<&Expression>,
    ) -> Option<Expression> {
        if operator.is_pattern()
            || word.is_value()
            || self.names.is_empty() && formula.is_none_or(|it| it.name().is_some())
        {
            return None;
        }
        let formula = formula?;
        let is_text = subject.type_of(self.program).is_some_and(Type::is_text);
        let is_meant = match &formula.node {
            Node::Name(name) if !operator.is_ordering() => {
                if self.names.iter().any(|known| known == name) {
                    let left = subject.name();
                    let symbol = if operator.is_negated() { "!=" } else { "=" };
                    self.warnings.push(format!(
                        "{}: {left} is compared with the text \"{name}\"; for the field, write {left}{symbol}`{name}`, \
                         and for the text, {left}{symbol}'{name}'",
                        self.flag
                    ));
                }
                false
            }
            Node::Name(_) => true,
            Node::Call(name, _) => self.is_function(name),
            _ if formula.looks_at_other_rows() => true,
            Node::Arithmetic(..) => {
                !is_text && (operator.is_ordering() || formula.names().next().is_some())
            }
            _ => false,
        };
        is_meant.then(|| formula.clone())
    }

    fn compare_with_literal(
        &mut self,
        left: &Expression,
        subject: &Operand,
        operator: Comparator,
        right: &Expression,
        literal: Literal,
    ) -> BindResult<FieldId> {
        let fault = |cause: String| right.mistake(cause);
        if !literal.is_quoted && !operator.is_pattern() && literal.text.eq_ignore_ascii_case("null")
        {
            let subject = self.text_of(left);
            let not = if operator.is_negated() { " not" } else { "" };
            self.warnings.push(format!(
                "{}: {subject} is compared with the text \"{}\"; for a missing value, write {subject} is{not} null, and \
                 for the text, put it in 'quotes'",
                self.flag, literal.text
            ));
        }
        let name = left.name().unwrap_or_default();
        let typed = Comparison {
            field: name.to_owned(),
            operator,
            value: literal.text.to_owned(),
        };
        let Comparison {
            field,
            operator,
            value,
        } = self.catalog.expand(typed).map_err(fault)?;
        let subject = if field == name {
            subject.clone()
        } else {
            self.find(&field, Purpose::Compared).map_err(fault)?
        };
        let is_dated = subject
            .type_of(self.program)
            .is_some_and(|of| of.is_time() || matches!(of, Type::Period(_)));
        let relative = RelativeSpan::parse(&value).filter(|_| is_dated && !operator.is_pattern());
        let value = relative.map_or(value, |span| {
            span.at(Span::now(self.program.zone())).to_string()
        });
        let literal = Literal {
            text: &value,
            ..literal
        };
        let holds =
            comparison::with_literal(&subject, operator, literal, self.program).map_err(fault)?;
        let is_by_text = matches!(self.program.op(holds), Op::Test(Predicate::Text { .. }, _));
        if is_by_text
            && operator.is_ordering()
            && let Some(of) = subject.type_of(self.program)
            && (of == Type::Number || of.is_dated())
        {
            self.warnings.push(format!(
                "{}: \"{value}\" is not written as a {} such as {}, so {} is compared with it as text",
                self.flag, of.name(), if of == Type::Number { "12.5" } else { "2024-03-05" }, subject.name()
            ));
        }
        if let &Op::Test(_, text) = self.program.op(holds)
            && !operator.is_ordering()
            && !operator.is_pattern()
            && self.program.type_of(text).is_text()
            && (literal.is_quoted || !value.eq_ignore_ascii_case("null"))
        {
            self.equalities.push(Equality {
                condition: holds,
                subject: text,
                advice: self.advice(&subject, operator, literal),
                name: self.text_of(left).to_owned(),
                value: value.clone(),
            });
        }
        Ok(comparison::negate_if(
            operator.is_negated(),
            holds,
            self.program,
        ))
    }

    /// What a value may have been meant as, in case no record has it.
    fn advice(&self, subject: &Operand, operator: Comparator, value: Literal) -> Option<String> {
        let name = subject.name();
        let not = if operator.is_negated() { " not" } else { "" };
        let lower = value.text.to_ascii_lowercase();
        let connectives = [" or ", " and ", "&&", "||"];
        let after_connective = connectives
            .iter()
            .find_map(|word| Some(&value.text[lower.find(word)? + word.len()..]));
        if value.is_quoted {
            None
        } else if let Some((rest, at)) =
            after_connective.and_then(|rest| Some((rest, Comparator::find(rest)?)))
        {
            let field = rest[..at].trim();
            let nearest = text::suggestion(field, self.names.iter().map(String::as_str));
            Some(format!(
                "{field} is no field{nearest}; a value that has or in it goes in 'quotes'"
            ))
        } else if let (Some(network), Matching::Address) =
            (network_of_wildcard(value.text), subject.matching())
        {
            Some(format!("for a range, write {name}{not} in ('{network}')"))
        } else if value.text.contains(',') {
            let items: Vec<String> = value
                .text
                .split(',')
                .map(|item| format!("'{}'", item.trim()))
                .collect();
            Some(format!(
                "for several, write {name}{not} in ({})",
                items.join(", ")
            ))
        } else if value.text.contains('*') {
            let ranges = format!("; for addresses, {name}{not} in ('192.0.2.0/24', ...)");
            let ranges = if network_of_wildcard(value.text).is_some() {
                &ranges
            } else {
                ""
            };
            Some(format!(
                "for a pattern, write {name}{not} like '{}'{ranges}",
                value.text.replace('*', "%")
            ))
        } else {
            None
        }
    }
}

/// `192.0.2.0/24` for `192.0.2.*`.
fn network_of_wildcard(value: &str) -> Option<String> {
    let fixed = value.strip_suffix(".*")?.trim_end_matches(".*");
    let mut octets: Vec<u8> = fixed
        .split('.')
        .map(|octet| octet.parse::<u8>().ok())
        .collect::<Option<_>>()?;
    let bits = 8 * octets.len();
    octets.resize(4, 0);
    let address = Ipv4Addr::new(octets[0], octets[1], octets[2], octets[3]);
    (bits < 32).then(|| format!("{address}/{bits}"))
}
