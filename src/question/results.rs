//! What a name means for a row of a result: one of its columns.

use super::accumulator::Accumulator;
use super::catalog::{Catalog, Purpose};
use super::group_value::GroupValue;
use super::grouping::Question;
use super::measures::Aggregate;
use super::operand::{ColumnOrigin, NamedField, Operand, TableColumn};
use super::program::{Op, Program, ReadMode};
use super::syntax::unquoted;
use crate::value::column::FieldId;
use crate::value::predicate::Matching;
use crate::value::text;

/// A column of a result, as the user asked for it.
#[derive(Clone)]
pub struct RequestedColumn {
    pub column: usize,
    pub text: String,
    /// For a key.
    pub operand: Option<Operand>,
}

/// The columns of a question so far.
pub struct ResultCatalog<'a> {
    columns: Vec<ResultName>,
    typed: &'a [RequestedColumn],
}

/// A name that stands for one of those columns.
struct ResultName {
    name: String,
    place: usize,
    field: FieldId,
    key: Option<usize>,
}

impl<'a> ResultCatalog<'a> {
    pub fn of(question: &Question, typed: &'a [RequestedColumn]) -> ResultCatalog<'a> {
        let known = |place: usize| ResultName {
            name: question.name_of(place).to_owned(),
            place,
            field: question.field_of(place),
            key: question.plan.columns[place].key,
        };
        ResultCatalog {
            columns: question.shown_columns().map(known).collect(),
            typed,
        }
    }

    /// A column goes by its name, and by what was typed for it.
    pub fn place(&self, name: &str) -> Option<usize> {
        let name = unquoted(name);
        let by_name = |is_it: &dyn Fn(&str) -> bool| {
            Some(self.columns.iter().find(|known| is_it(&known.name))?.place)
        };
        let as_typed = || {
            let is_it = |typed: &&RequestedColumn| match &typed.operand {
                Some(key) => key.name() == name || loosely(&typed.text) == loosely(name),
                // A bare word in a condition is a value, whose case and spaces matter.
                None if typed.text.contains(['(', '=', '<', '>', '~']) => typed.text == name,
                None => loosely(&typed.text) == loosely(name),
            };
            Some(self.typed.iter().find(is_it)?.column)
        };
        // In `sum(3)` the number would be a constant, where the column `sum_3` is of the third.
        let by_position = || {
            let (function, of) = name.strip_suffix(')')?.split_once('(')?;
            let function = function.parse::<Aggregate>().ok()?;
            let spelt = format!("{function}_{}", of.parse::<usize>().ok()?);
            by_name(&|known| known == spelt)
        };
        by_name(&|known| known == name)
            .or_else(|| by_name(&|known| known.eq_ignore_ascii_case(name)))
            .or_else(as_typed)
            .or_else(by_position)
    }

    pub fn unknown(&self, name: &str) -> String {
        let names = self.names();
        let nearest = text::suggestion(name, names.iter().map(String::as_str));
        format!(
            "unknown column \"{name}\"; use one of: {}{nearest}",
            text::listed(&names)
        )
    }

    fn operand(&self, known: &ResultName) -> Operand {
        let typed = self.typed.iter().find(|typed| typed.column == known.place);
        match (typed.and_then(|typed| typed.operand.as_ref()), known.key) {
            // Its text is the key, but it keeps its type.
            (Some(Operand::Column(column)), Some(key)) => Operand::Column(TableColumn {
                origin: ColumnOrigin::Key(key, known.field),
                heading: known.name.clone(),
                ..column.clone()
            }),
            (key, _) => Operand::Field(NamedField {
                field: known.field,
                name: known.name.clone(),
                matching: key.map_or(Matching::Exact, Operand::matching),
            }),
        }
    }
}

/// Without the spaces and the capitals that make no difference, which are those outside quotes.
fn loosely(formula: &str) -> String {
    let mut parts = Vec::new();
    for (index, part) in formula.split(['\'', '"']).enumerate() {
        let is_quoted = index % 2 == 1;
        parts.push(if is_quoted {
            part.to_owned()
        } else {
            part.replace(' ', "").to_lowercase()
        });
    }
    parts.join("'")
}

/// Gives each reading of a key as some type an accumulator to come from. Only its file's reader knows whether `1.200` is a
/// thousand, so the key is read there as that type too, and its group keeps the value.
pub fn link_keys(question: &mut Question, typed: &[RequestedColumn], records: &mut Program) {
    let key_columns = Vec::from_iter(question.key_columns());
    for (op, of) in &mut question.program.fields {
        let Op::Group(GroupValue::KeyAs { key, mode, cell }) = op else {
            continue;
        };
        let operand = typed.iter().find(|typed| typed.column == key_columns[*key]);
        let Some(Operand::Column(column)) = operand.and_then(|typed| typed.operand.as_ref()) else {
            unreachable!("only a key that is a column is read as a type")
        };
        let mode = match *mode {
            ReadMode::Strict => ReadMode::Lenient,
            other => other,
        };
        let read = column.read(mode, *of, records);
        *cell = question.accumulators.place(if of.is_text() {
            Accumulator::FirstText(read)
        } else {
            Accumulator::Min(read)
        });
    }
}

impl Catalog for ResultCatalog<'_> {
    fn knows(&self, name: &str) -> bool {
        self.place(name).is_some()
    }

    fn names(&self) -> Vec<String> {
        self.columns
            .iter()
            .map(|known| known.name.clone())
            .collect()
    }

    fn field(
        &self,
        name: &str,
        _: Purpose,
        program: &mut Program,
    ) -> Result<Option<Operand>, String> {
        let column = self.stands_for(name, program);
        column.map(Some).ok_or_else(|| self.unknown(name))
    }

    fn record(&self, _: &mut Program) -> Vec<Operand> {
        self.columns
            .iter()
            .map(|known| self.operand(known))
            .collect()
    }

    fn stands_for(&self, call: &str, _: &mut Program) -> Option<Operand> {
        let place = self.place(call)?;
        let known = self.columns.iter().find(|known| known.place == place)?;
        Some(self.operand(known))
    }
}
