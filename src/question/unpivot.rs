//! `--unpivot`: some columns become rows, each with the `name` of its column and its `value`.

use super::catalog::{Catalog, Purpose};
use super::operand::{ColumnOrigin, NamedField, Operand, TableColumn, common_type};
use super::program::{Constant, Op, Program};
use super::syntax;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::text;

/// The columns that become rows, and the two that take their place.
#[derive(Clone)]
pub struct Unpivot {
    columns: Vec<TableColumn>,
    /// What the two new fields are called. A column that stays keeps its name, even if that is one of theirs.
    name: String,
    value: TableColumn,
}

impl Unpivot {
    /// `lists` have the names of columns, and ranges such as `Jan..Dec`. `None` if there are none.
    pub fn new(lists: &[String], table: &dyn Catalog) -> Result<Option<Unpivot>, String> {
        if lists.is_empty() {
            return Ok(None);
        }
        let program = &mut Program::default();
        let all = table.record(program);
        let mut places = Vec::new();
        for item in syntax::items(lists, |item| {
            item.contains(',') && table.names().iter().any(|name| name == item)
        }) {
            places.extend(places_of(&item, table, &all)?);
        }
        places.sort_unstable();
        places.dedup();

        let stacked = Vec::from_iter(places.iter().map(|&place| &all[place]));
        let as_column = |operand: &&Operand| match operand {
            Operand::Column(column) => Some(column.clone()),
            _ => None,
        };
        let columns = Vec::from_iter(stacked.iter().filter_map(as_column));
        let Some(first) = columns.first() else {
            return Ok(None);
        };
        let stays = |name: &str| {
            table.knows(name)
                && !columns
                    .iter()
                    .any(|column| column.heading.eq_ignore_ascii_case(name))
        };
        // A table that is empty knows every name.
        let free =
            |name: &str| text::first_free(name, |name| stays(name) && !table.names().is_empty());
        let typed = || columns.iter().filter(|column| column.of.is_some());
        let of = common_type(&stacked, program).unwrap_or(Type::Label);
        let value = TableColumn {
            origin: ColumnOrigin::Unpivoted(columns.clone().into()),
            reference: free("value"),
            heading: free("value"),
            of: typed().next().map(|_| of),
            is_wholly_typed: typed().all(|column| column.is_wholly_typed),
            ..first.clone()
        };
        Ok(Some(Unpivot {
            name: free("name"),
            value,
            columns,
        }))
    }

    pub fn names(&self) -> [&str; 2] {
        [&self.name, &self.value.heading]
    }

    /// Whether a column of this heading is one of those that became rows.
    pub fn takes(&self, heading: &str) -> bool {
        self.columns.iter().any(|column| column.heading == heading)
    }

    /// One of its two fields.
    pub fn field(&self, name: &str, program: &mut Program) -> Option<Operand> {
        if name.eq_ignore_ascii_case(&self.value.heading) {
            return Some(Operand::Column(self.value.clone()));
        }
        name.eq_ignore_ascii_case(&self.name).then(|| {
            let named = NamedField {
                matching: self.value.matching,
                ..NamedField::new(&self.name, self.headings(program))
            };
            Operand::Field(named)
        })
    }

    /// The field of the names. Once a program has it, each record becomes rows.
    pub fn headings(&self, program: &mut Program) -> FieldId {
        let heading =
            |column: &TableColumn| program.setting(Constant::Text(column.heading.clone()));
        let headings = self.columns.iter().map(heading).collect();
        program.add(Op::Unpivot(headings), Type::Label)
    }
}

/// The places among `all` the columns of one name, or of a range.
fn places_of(item: &str, table: &dyn Catalog, all: &[Operand]) -> Result<Vec<usize>, String> {
    if all.is_empty() {
        return Ok(Vec::new());
    }
    let place = |name: &str| {
        let name = syntax::unquoted(name);
        let found = table
            .field(name, Purpose::Shown, &mut Program::default())?
            .filter(|_| table.knows(name));
        let place =
            found.and_then(|found| all.iter().position(|known| known.name() == found.name()));
        place.ok_or_else(|| {
            let names = table.names();
            let nearest = text::suggestion(name, names.iter().map(String::as_str));
            format!(
                "no column \"{name}\"; the columns are: {}{nearest}",
                text::listed(&names)
            )
        })
    };
    let is_heading = table
        .names()
        .iter()
        .any(|name| name == syntax::unquoted(item));
    let Some((first, last)) = item.split_once("..").filter(|_| !is_heading) else {
        return Ok(vec![place(item)?]);
    };
    let range = place(first)?..=place(last)?;
    if range.is_empty() {
        return Err(format!("{first} comes after {last}; write {last}..{first}"));
    }
    Ok(range.collect())
}
