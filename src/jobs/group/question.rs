//! What the user asked of a table, before any file has been seen.

use std::str::FromStr;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::engine::Usage;
use crate::question::Query;
use crate::question::filter::{Condition, Nature, Test};
use crate::question::window::{Days, Span};
use crate::report::{Column, Kind};
use crate::value::date::Unit;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Function {
    Sum,
    Mean,
    Min,
    Max,
    Distinct,
}

const FUNCTIONS: [(&str, Function); 5] = [
    ("sum", Function::Sum),
    ("mean", Function::Mean),
    ("min", Function::Min),
    ("max", Function::Max),
    ("distinct", Function::Distinct),
];

const UNITS: [&str; 4] = ["year", "quarter", "month", "day"];

pub fn unit_name(unit: Unit) -> &'static str {
    UNITS[unit as usize]
}

/// Takes `month:` or the like off a reference to a column.
fn with_unit(reference: &str) -> (Option<Unit>, &str) {
    let prefixed = |unit| Some((Some(unit), reference.strip_prefix(unit_name(unit))?.strip_prefix(':')?));
    [Unit::Year, Unit::Quarter, Unit::Month, Unit::Day]
        .into_iter()
        .find_map(prefixed)
        .unwrap_or((None, reference))
}

/// One item of `--agg`: `count`, or a function of a column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Aggregate(Option<(Function, String)>);

impl FromStr for Aggregate {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Aggregate, Self::Err> {
        let function = |(name, column): (&str, &str)| {
            let name = if name.trim() == "avg" { "mean" } else { name.trim() };
            Some((FUNCTIONS.iter().find(|known| known.0 == name)?.1, column.trim().to_owned()))
        };
        match text.split_once(':').and_then(function) {
            None if text != "count" => {
                Err("write sum:COLUMN, mean:COLUMN, min:COLUMN, max:COLUMN or distinct:COLUMN")
            }
            found => Ok(Aggregate(found)),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub aggregates: Vec<Aggregate>,
    pub ignore_case: bool,
    pub date_column: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Type {
    Text,
    Number,
    /// At least as precise as this.
    Date(Unit),
}

/// A column, read as one type.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Input {
    /// Empty for whichever column holds the dates.
    pub reference: String,
    pub read_as: Type,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeyPart {
    pub input: usize,
    pub unit: Option<Unit>,
}

#[derive(Serialize, Deserialize)]
pub struct Measure {
    pub function: Function,
    pub input: usize,
    /// Its index among [`Question::extras`], or `None` if it is of the lead.
    pub extra: Option<usize>,
}

impl Measure {
    pub fn column(&self, of: &str) -> Column {
        let kind = if self.function == Function::Distinct { Kind::Count } else { Kind::Number(0) };
        Column::new(format!("{}_{of}", FUNCTIONS[self.function as usize].0), kind)
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct Question {
    pub(super) inputs: Vec<Input>,
    pub(super) keys: Vec<KeyPart>,
    pub(super) measures: Vec<Measure>,
    /// The first input that is only summed or averaged. A group keeps it inline, which is what most questions need.
    pub(super) lead: Option<usize>,
    /// The other inputs that are aggregated.
    pub(super) extras: Vec<usize>,
    pub(super) tests: Vec<(usize, Test)>,
    pub(super) days: Option<(usize, Days)>,
    pub(super) ignore_case: bool,
    pub(super) ranks_by_measure: bool,
}

impl Question {
    pub fn new(query: &Query, options: &Options) -> Result<Question> {
        let ranks_by_measure = options.aggregates.first().is_some_and(|first| first.0.is_some());
        let mut question =
            Question { ignore_case: options.ignore_case, ranks_by_measure, ..Question::default() };
        if query.by.iter().any(|name| name.trim().is_empty()) {
            return Err(Usage("--by: a column's name is empty".to_owned()).into());
        }
        for (unit, reference) in query.by.iter().map(|name| with_unit(name.trim())) {
            let part =
                KeyPart { input: question.input(reference, unit.map_or(Type::Text, Type::Date)), unit };
            if !question.keys.contains(&part) {
                question.keys.push(part);
            }
        }
        question.add_measures(&options.aggregates);
        for condition in &query.conditions {
            question.add_test(condition)?;
        }
        if let Some(days) = query.window.days()? {
            let grouped = query
                .by
                .iter()
                .map(|name| with_unit(name))
                .find_map(|(unit, reference)| unit.and(Some(reference)));
            let reference = options.date_column.as_deref().or(grouped).unwrap_or_default();
            question.days = Some((question.input(reference, Type::Date(days.unit)), days));
        }
        Ok(question)
    }

    fn input(&mut self, reference: &str, read_as: Type) -> usize {
        index_of(&mut self.inputs, Input { reference: reference.to_owned(), read_as })
    }

    fn add_measures(&mut self, aggregates: &[Aggregate]) {
        for (function, reference) in aggregates.iter().filter_map(|aggregate| aggregate.0.as_ref()) {
            let input = self
                .input(reference, if *function == Function::Distinct { Type::Text } else { Type::Number });
            if !self.measures.iter().any(|known| (known.function, known.input) == (*function, input)) {
                self.measures.push(Measure { function: *function, input, extra: None });
            }
        }
        let additive = |measure: &Measure| matches!(measure.function, Function::Sum | Function::Mean);
        let only_added =
            |&input: &usize| self.measures.iter().all(|measure| measure.input != input || additive(measure));
        self.lead = self.measures.iter().map(|measure| measure.input).find(only_added);
        for measure in self.measures.iter_mut().filter(|measure| Some(measure.input) != self.lead) {
            measure.extra = Some(index_of(&mut self.extras, measure.input));
        }
    }

    /// `=` compares text, as keys do, unless the column is aggregated as a number or the value is a day.
    fn add_test(&mut self, condition: &Condition) -> Result<()> {
        let (unit, reference) = with_unit(&condition.field);
        let is_measured =
            self.inputs.contains(&Input { reference: reference.to_owned(), read_as: Type::Number });
        let is_ordering = condition.operator.is_ordering();
        let is_date = condition.value.parse::<Span>().is_ok() && (is_ordering || condition.value.len() == 10);
        let is_number = crate::value::number::is_number(condition.value.as_bytes());
        let (read_as, nature) = match unit {
            Some(unit) => (Type::Date(unit), Nature::Date(unit)),
            None if condition.operator.is_pattern() => (Type::Text, Nature::Text),
            None if is_number && (is_ordering || is_measured) => (Type::Number, Nature::Number),
            None if is_date => (Type::Date(Unit::Day), Nature::Date(Unit::Day)),
            None => (Type::Text, if self.ignore_case { Nature::Name } else { Nature::Text }),
        };
        let input = self.input(reference, read_as);
        self.tests.push((input, condition.test(nature)?));
        Ok(())
    }

    pub(super) fn depends_on_date_order(&self) -> bool {
        self.inputs.iter().any(|input| matches!(input.read_as, Type::Date(unit) if unit > Unit::Year))
    }
}

fn index_of<T: PartialEq>(items: &mut Vec<T>, item: T) -> usize {
    items.iter().position(|known| *known == item).unwrap_or_else(|| {
        items.push(item);
        items.len() - 1
    })
}
