//! What a name means for a record: a `--let`, a field of the job, or a column of a joined table.

use super::catalog::{Catalog, Comparison, Purpose};
use super::functions::Function;
use super::operand::{NamedField, Operand};
use super::program::{Op, OriginField, Program};
use super::request::Request;
use super::unpivot::Unpivot;
use crate::value::cell::Type;
use crate::value::predicate::Matching;

/// A column of one of these names wins.
const ORIGINS: [(&str, OriginField, Type); 4] = [
    ("sheet", OriginField::Sheet, Type::Label),
    ("file", OriginField::File, Type::Label),
    ("line_number", OriginField::LineNumber, Type::Number),
    ("line", OriginField::Line, Type::Label),
];

/// The names that an expression on a record can use.
#[derive(Clone)]
pub struct Scope<'a> {
    request: &'a Request,
    /// The main input's, and then those of the joins so far.
    tables: Vec<&'a dyn Catalog>,
    pub unpivot: Option<Unpivot>,
    pub lets: Vec<(String, Operand)>,
}

impl<'a> Scope<'a> {
    pub fn new(request: &'a Request, main: &'a dyn Catalog) -> Scope<'a> {
        let mut tables = vec![main];
        tables.extend(request.joins.iter().map(|join| &*join.columns));
        Scope {
            request,
            tables,
            unpivot: None,
            lets: Vec::new(),
        }
    }

    /// The same, with only the first so many of its joins.
    pub fn before_join(&self, joins: usize) -> Scope<'a> {
        let mut scope = self.clone();
        scope.tables.truncate(1 + joins);
        scope
    }

    fn origins(&self) -> impl Iterator<Item = (&'static str, OriginField, Type)> {
        let is_there = |&(_, origin, _): &(&str, OriginField, Type)| {
            origin != OriginField::Sheet || self.request.has_sheets
        };
        ORIGINS.into_iter().filter(is_there)
    }

    fn unpivoted_names(&self) -> impl Iterator<Item = &str> {
        self.unpivot.iter().flat_map(Unpivot::names)
    }

    /// Whether a column of the main input is gone, since it became rows.
    fn is_unpivoted(&self, heading: &str) -> bool {
        self.unpivot
            .as_ref()
            .is_some_and(|unpivot| unpivot.takes(heading))
    }

    /// A field of the main input.
    fn main_field(
        &self,
        name: &str,
        purpose: Purpose,
        program: &mut Program,
    ) -> Result<Option<Operand>, String> {
        match self.tables[0].field(name, purpose, program)? {
            Some(found) if self.is_unpivoted(found.name()) => {
                let names = Vec::from_iter(self.unpivoted_names()).join(" and ");
                Err(format!(
                    "--unpivot turns the column \"{}\" into rows; use {names}",
                    found.name()
                ))
            }
            found => Ok(found),
        }
    }

    fn alias(&self, table: usize) -> &str {
        match (table, self.request.joins.len()) {
            (0, _) => "left",
            (_, 1) => "right",
            _ => &self.request.joins[table - 1].alias,
        }
    }

    /// The table that a name such as `customers.name` is of, and its name there.
    fn qualified<'n>(&self, name: &'n str) -> Option<(usize, &'n str)> {
        let (alias, bare) = name
            .split_once('.')
            .filter(|_| !self.request.joins.is_empty())?;
        let mut aliases = self.request.joins[..self.tables.len() - 1].iter();
        let table = match aliases.position(|join| join.alias.eq_ignore_ascii_case(alias)) {
            Some(join) => join + 1,
            None if alias == "right" && self.tables.len() == 2 => 1,
            None if alias == "left" || alias.eq_ignore_ascii_case(&self.request.alias) => 0,
            None => return None,
        };
        let is_own_name = !self.tables[table].knows(bare) && self.tables[0].knows(name);
        (!is_own_name).then_some((table, bare))
    }

    /// The tables that have a name. Positions are the main input's, and a key that two tables share is the first's.
    fn owners(&self, name: &str) -> Vec<usize> {
        let is_position =
            name.bytes().all(|byte| byte.is_ascii_digit()) && self.tables[0].knows(name);
        let is_shared = |table: usize| {
            let mut keys = self.request.joins[table - 1].on.iter();
            keys.any(|(left, right)| {
                left.eq_ignore_ascii_case(name) && right.eq_ignore_ascii_case(name)
            })
        };
        let has = |&table: &usize| {
            self.tables[table].knows(name) && (table == 0 || !is_position && !is_shared(table))
        };
        let mut owners: Vec<usize> = (0..self.tables.len()).filter(has).collect();
        // A field that the job cannot give, such as a country with no database, leaves its name to the others.
        if owners.len() > 1
            && self.tables[0]
                .field(name, Purpose::Shown, &mut Program::default())
                .is_err()
        {
            owners.retain(|&table| table > 0);
        }
        owners
    }

    fn origin(&self, name: &str, purpose: Purpose, program: &mut Program) -> Option<Operand> {
        let (name, origin, of) = self
            .origins()
            .find(|known| known.0.eq_ignore_ascii_case(name))?;
        let mut field = program.add(Op::Origin(origin), of);
        if let Some(filter) = self.line_filter()
            && of.is_text()
            && purpose != Purpose::Compared
        {
            field = filter.apply(&[field], program);
        }
        Some(Operand::Field(NamedField {
            field,
            name: name.to_owned(),
            matching: Matching::Exact,
        }))
    }
}

impl Catalog for Scope<'_> {
    fn knows(&self, name: &str) -> bool {
        let is_in_table = match self.qualified(name) {
            Some((table, bare)) => self.tables[table].knows(bare),
            None => self.tables.iter().any(|table| table.knows(name)),
        };
        is_in_table
            || self.lets.iter().any(|known| known.0 == name)
            || self.origins().any(|known| known.0 == name)
            || self
                .unpivoted_names()
                .any(|known| known.eq_ignore_ascii_case(name))
    }

    fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = self.tables.iter().flat_map(|table| table.names()).collect();
        names.retain(|name| !self.is_unpivoted(name));
        names.extend(self.unpivoted_names().map(str::to_owned));
        names.extend(self.lets.iter().map(|(name, _)| name.clone()));
        names
    }

    fn field(
        &self,
        name: &str,
        purpose: Purpose,
        program: &mut Program,
    ) -> Result<Option<Operand>, String> {
        if let Some((_, defined)) = self.lets.iter().find(|known| known.0 == name) {
            return Ok(Some(defined.clone()));
        }
        if let Some(found) = self
            .unpivot
            .as_ref()
            .and_then(|unpivot| unpivot.field(name, program))
        {
            return Ok(Some(found));
        }
        if let Some((table, bare)) = self.qualified(name) {
            let found = match table {
                0 => self.main_field(bare, purpose, program)?,
                _ => self.tables[table].field(bare, purpose, program)?,
            };
            return Ok(found.map(|found| found.renamed(name)));
        }
        match self.owners(name)[..] {
            [0] => self.main_field(name, purpose, program),
            [table] => self.tables[table].field(name, purpose, program),
            [first, second, ..] => {
                let [first, second] = [first, second].map(|table| self.alias(table));
                Err(format!(
                    "both tables have a column \"{name}\"; write {first}.{name} or {second}.{name}"
                ))
            }
            [] => match self.origin(name, purpose, program) {
                Some(origin) => Ok(Some(origin)),
                // With one table, each file says for itself which columns it has.
                None if self.tables.len() == 1 || self.is_open() => {
                    self.tables[0].field(name, purpose, program)
                }
                None => Ok(None),
            },
        }
    }

    fn record(&self, program: &mut Program) -> Vec<Operand> {
        let mut fields = self.tables[0].record(program);
        if self.request.has_sheets && !self.tables[0].knows("sheet") {
            fields.splice(..0, self.origin("sheet", Purpose::Shown, program));
        }
        if let Some(unpivot) = &self.unpivot {
            fields.retain(|field| !unpivot.takes(field.name()));
            fields.extend(
                unpivot
                    .names()
                    .into_iter()
                    .filter_map(|name| unpivot.field(name, program)),
            );
        }
        for (table, join) in self.tables[1..].iter().zip(&self.request.joins) {
            for column in table.record(program) {
                let name = column.name().to_owned();
                let is_same = |(left, right): &(String, String)| *left == name && *right == name;
                if fields.iter().all(|known| known.name() != name) {
                    fields.push(column);
                } else if !join.on.iter().any(is_same) {
                    fields.push(column.renamed(&format!("{}.{name}", join.alias)));
                }
            }
        }
        fields.extend(self.lets.iter().map(|(_, defined)| defined.clone()));
        fields
    }

    fn is_open(&self) -> bool {
        self.tables[0].is_open()
    }

    fn expand(&self, comparison: Comparison) -> Result<Comparison, String> {
        let is_the_jobs = self.owners(&comparison.field) == [0];
        if is_the_jobs {
            self.tables[0].expand(comparison)
        } else {
            Ok(comparison)
        }
    }

    fn line_filter(&self) -> Option<&'static Function> {
        self.tables[0].line_filter()
    }
}
