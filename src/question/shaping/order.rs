//! `--top`, `--bottom`, `--per`, `--sort` and `--reverse`, as the orders that a plan's operators go by.

use crate::question::grouping::Question;
use crate::question::plan::TopN;
use crate::question::request::OrderFlags;
use crate::question::syntax;
use crate::question::window::Criterion;
use crate::value::column::FieldId;

/// The order of rows when the user asks for none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DefaultOrder {
    ByKey,
    BySize,
}

/// The items of `--sort`, each with whether it is to descend, if it says.
pub fn sort_items(sort: &[String], knows: impl Fn(&str) -> bool) -> Vec<(String, Option<bool>)> {
    let with_direction = |item: String| {
        let cut = item.rsplit_once([':', ' ']).filter(|_| !knows(&item));
        match cut.map(|(name, direction)| (name.trim(), direction.to_lowercase())) {
            Some((name, direction)) if direction == "asc" || direction == "desc" => {
                (name.to_owned(), Some(direction == "desc"))
            }
            _ => (item, None),
        }
    };
    syntax::items(sort, |name| name.contains(',') && knows(name))
        .into_iter()
        .map(with_direction)
        .collect()
}

/// Something that rows are sorted by.
#[derive(Clone, Copy)]
struct Term {
    field: FieldId,
    is_measure: bool,
    descends: Option<bool>,
}

/// What those flags ask of one question. Numbers are the places of its columns.
pub struct Ordering<'a> {
    pub flags: &'a OrderFlags,
    pub default: DefaultOrder,
    /// The columns of `--sort`, each with whether it is to descend, if it says.
    pub sorted: Vec<(usize, Option<bool>)>,
    pub per: Option<usize>,
    /// With `--versus`, the size of the difference.
    pub moved: Option<FieldId>,
}

impl Ordering<'_> {
    /// The column that `--sort` opens with, if that is a measure.
    fn sorted_measure(&self, question: &Question) -> Option<usize> {
        let &(first, _) = self.sorted.first()?;
        question.kind_of(first).is_measure().then_some(first)
    }

    /// The measure that is drawn, and that a pivot holds.
    pub fn size(&self, question: &Question) -> usize {
        self.sorted_measure(question).unwrap_or(question.leading)
    }

    fn ranked_by(&self, question: &Question) -> FieldId {
        match self.moved {
            Some(moved) if self.flags.top.is_some() && self.sorted_measure(question).is_none() => {
                moved
            }
            _ => question.sort_field(self.size(question)),
        }
    }

    pub fn top(&self, question: &Question) -> Option<TopN> {
        let first = Criterion::new(self.ranked_by(question), !self.flags.bottom);
        Some(TopN {
            count: self.flags.top.filter(|&count| count > 0)?,
            partition: self.per.map(|column| question.sort_field(column)),
            order: question.order(&[first]),
        })
    }

    /// The order in which rows are printed.
    pub fn order(&self, question: &Question) -> Vec<Criterion> {
        let OrderFlags {
            bottom, reverse, ..
        } = *self.flags;
        let is_by_default_or_size =
            self.sorted.is_empty() || self.sorted_measure(question).is_some();
        let per = self.per.filter(|_| is_by_default_or_size);
        let terms = self.terms(question, per);

        let mut criteria = Vec::new();
        criteria.extend(per.map(|column| Criterion::of_key(question.sort_field(column), false)));
        for term in &terms {
            let mut criterion = match term.descends {
                Some(descends) => Criterion::new(term.field, descends),
                None if term.is_measure => Criterion::new(term.field, !bottom),
                None => Criterion::of_key(term.field, false),
            };
            criterion.has_empty_value = !term.is_measure;
            criterion.descends ^= reverse;
            criteria.push(criterion);
        }
        // Rows that are in the order of their keys are reversed whole. Otherwise ties still ascend by key.
        if reverse && terms[0].field == question.sort_field(0) {
            let keys = question.key_fields().into_iter();
            criteria.extend(keys.map(|field| Criterion::of_key(field, true)));
        }
        question.order(&criteria)
    }

    /// Those of `--sort`, or else the usual one.
    fn terms(&self, question: &Question, per: Option<usize>) -> Vec<Term> {
        let term = |column: usize, descends| Term {
            field: question.sort_field(column),
            is_measure: question.kind_of(column).is_measure(),
            descends,
        };
        if !self.sorted.is_empty() {
            return Vec::from_iter(
                self.sorted
                    .iter()
                    .map(|&(column, descends)| term(column, descends)),
            );
        }
        if self.flags.top.is_some() || self.default == DefaultOrder::BySize {
            return vec![Term {
                field: self.ranked_by(question),
                is_measure: true,
                descends: None,
            }];
        }
        let first_key = question.key_columns().find(|&key| Some(key) != per);
        vec![term(first_key.unwrap_or(0), None)]
    }
}
