//! What happens to a question's rows once they are grouped: `--share`, `--change`, `--derive`, `--having`, `--top`,
//! `--sort` and `--pivot`.

use super::condition::Condition;
use super::expression::Expression;
use super::grouping::{Question, QuestionId, Shape, Source};
use super::request::{self, Request};
use super::test::{Matching, Test};
use super::usage::Usage;
use super::vocabulary::Named;
use crate::report::Kind;
use crate::value::cell::Type;
use crate::value::period::Grain;
use crate::value::text;

/// The order of rows when the user asks for none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usual {
    ByKey,
    BySize,
}

/// A question with its keys and measures, on its way to having a shape.
pub struct Shaper<'a> {
    pub question: Question,
    pub request: &'a Request,
    /// The keys, as the user may call them.
    pub keys: &'a [(String, Named)],
}

/// Cuts `NAME=FORMULA`, and makes something of the formula. A mistake in it is given with its place.
pub fn define<F>(
    flag: &str,
    definition: &str,
    mut find: impl FnMut(&str) -> Result<F, String>,
) -> Result<(String, Expression<F>), Usage> {
    let mistake = |cause: &str| {
        Usage(format!(
            "{flag} {}: {cause}",
            text::excerpt(definition.as_bytes())
        ))
    };
    let cut = definition
        .split_once('=')
        .map(|(name, formula)| (request::unquoted(name), formula));
    let (name, formula) = cut
        .filter(|(name, _)| !name.is_empty())
        .ok_or_else(|| mistake("write NAME=FORMULA"))?;
    let expression = Expression::parse(formula).and_then(|parsed| parsed.resolve(&mut find));
    Ok((
        name.to_owned(),
        expression
            .map_err(|error| mistake(&format!("in the formula, {}", error.explain(formula))))?,
    ))
}

impl Shaper<'_> {
    fn column(&self, name: &str) -> Option<usize> {
        let (name, columns) = (request::unquoted(name), &self.question.columns);
        let exact = |name: &str| columns.iter().position(|column| column.name == name);
        let loose = |name: &str| {
            columns
                .iter()
                .position(|column| column.name.eq_ignore_ascii_case(name))
        };
        let as_typed = || {
            let key = self
                .keys
                .iter()
                .position(|(typed, key)| typed == name || key.name == name)?;
            self.question
                .sources
                .iter()
                .position(|source| *source == Source::Key(key))
        };
        // `sum:amount` is as good as `sum_amount`.
        exact(name)
            .or_else(|| loose(name))
            .or_else(as_typed)
            .or_else(|| loose(&name.replacen(':', "_", 1)))
    }

    fn find(&self, name: &str) -> Result<usize, String> {
        self.column(name).ok_or_else(|| {
            let names: Vec<&str> = self
                .question
                .columns
                .iter()
                .map(|column| column.name.as_str())
                .collect();
            format!(
                "unknown column \"{name}\"; use one of: {}{}",
                names.join(", "),
                text::suggestion(name, names.clone())
            )
        })
    }

    fn key(&self, flag: &str, name: &str) -> Result<usize, Usage> {
        self.column(name)
            .filter(|&column| self.question.columns[column].kind == Kind::Key)
            .ok_or_else(|| {
                let names = self.question.key_names();
                Usage(format!(
                    "{flag}: \"{name}\" is not among the keys of --by ({}){}",
                    names.join(", "),
                    text::suggestion(name, names.clone())
                ))
            })
    }

    fn type_of(&self, column: usize) -> Type {
        match self.question.sources[column] {
            Source::Key(key) => self.question.keys[key].of,
            Source::Number(_, of) => of,
            Source::Note { .. } => Type::Label,
            _ => Type::Number,
        }
    }

    /// `leading` is the measure that `--top` goes by, unless `--sort` names another. `whole` is the place that the
    /// question of all the records will have, if a share needs it.
    pub fn shape(
        mut self,
        leading: usize,
        usual: Usual,
        whole: QuestionId,
    ) -> Result<Question, Usage> {
        let order = &self.request.order;
        let is_measure =
            |question: &Question, column: usize| question.columns[column].kind.is_measure();
        let named = order.sort.as_deref().and_then(|name| self.column(name));
        let leading = named
            .filter(|&column| is_measure(&self.question, column))
            .unwrap_or(leading);
        self.add_comparisons(leading, whole)?;
        self.add_derived()?;
        let asked = order
            .sort
            .as_deref()
            .map(|name| self.find(name))
            .transpose()
            .map_err(|cause| Usage(format!("--sort: {cause}")))?;
        let size = asked
            .filter(|&column| is_measure(&self.question, column))
            .unwrap_or(leading);
        let per = order
            .per
            .as_deref()
            .map(|name| self.key("--per", name))
            .transpose()?;
        if per.is_some() && order.top.is_none() {
            return Err(Usage(
                "--per says within what --top or --bottom counts; add one of them".to_owned(),
            ));
        }
        self.question.shape = Shape {
            having: self
                .request
                .having
                .iter()
                .map(|text| self.having(text))
                .collect::<Result<_, _>>()?,
            leading,
            size,
            least_first: order.bottom,
            limit: order.top.filter(|&top| top > 0),
            per,
            per_first: per.is_some() && asked.is_none_or(|column| column == size),
            sort: asked.unwrap_or(if order.top.is_some() || usual == Usual::BySize {
                size
            } else {
                0
            }),
            reverse: order.reverse,
            pivot: self
                .request
                .pivot
                .as_deref()
                .map(|name| self.key("--pivot", name))
                .transpose()?,
        };
        Ok(self.question)
    }

    fn add_comparisons(&mut self, leading: usize, whole: QuestionId) -> Result<(), Usage> {
        let Request { share, change, .. } = *self.request;
        if (share || change) && !self.type_of(leading).is_quantity() {
            let name = &self.question.columns[leading].name;
            return Err(Usage(format!(
                "--share and --change need a number, and {name} is not one; choose with --sort"
            )));
        }
        if share {
            self.question
                .column("share_percent", Kind::Percent, Source::Share(whole));
        }
        if change {
            let grain = |column: usize| match (&self.question.sources[column], self.type_of(column))
            {
                (Source::Key(_), Type::Period(grain)) if grain != Grain::Weekday => {
                    Some((grain, column))
                }
                _ => None,
            };
            let finest = (0..self.question.columns.len()).filter_map(grain).max();
            let advice = "--change compares periods; add one to --by, such as year or month (for a column, year:COLUMN)";
            let (_, period) = finest.ok_or_else(|| Usage(advice.to_owned()))?;
            self.question
                .column("change_percent", Kind::Percent, Source::Change(period));
        }
        Ok(())
    }

    fn add_derived(&mut self) -> Result<(), Usage> {
        for definition in &self.request.derives {
            let number = |name: &str| match self.find(name)? {
                column if self.type_of(column).is_quantity() => Ok(column),
                _ => Err(format!("{name} is not a number")),
            };
            let (name, formula) = define("--derive", definition, number)?;
            if self
                .question
                .columns
                .iter()
                .any(|column| column.name == name)
            {
                return Err(Usage(format!(
                    "--derive: there is a column \"{name}\" already"
                )));
            }
            self.question
                .column(&name, Kind::Number(0), Source::Derived(formula));
        }
        Ok(())
    }

    fn having(&self, text: &str) -> Result<Vec<(usize, Test)>, Usage> {
        let test = |condition: &Condition| {
            let column = self.find(&condition.field)?;
            if condition.operator.is_ordering() && self.column(&condition.value).is_some() {
                return Err(
                    "the right side is a value; to compare two columns, --derive their difference"
                        .to_owned(),
                );
            }
            let matching = if let Source::Key(key) = self.question.sources[column] {
                self.keys[key].1.matching
            } else {
                Matching::Exact
            };
            Ok((
                column,
                Test::new(condition, self.type_of(column), matching)?,
            ))
        };
        let alternatives =
            Condition::alternatives("--having", text, |name| self.column(name).is_some())?;
        alternatives
            .iter()
            .map(|condition| test(condition).map_err(|cause| condition.mistake("--having", cause)))
            .collect()
    }
}
