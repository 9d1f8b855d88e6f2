//! `--rows` and `--select`: the records themselves, in place of groups.

use serde::{Deserialize, Serialize};

use super::grouping::Criterion;
use super::operand::Operand;
use super::program::{Mode, Program};
use crate::report::{Column, Kind, RowFormat};
use crate::value::column::FieldId;

#[derive(Clone, Serialize, Deserialize)]
pub struct Listed {
    pub column: Column,
    pub field: FieldId,
    /// The text of a table's cell, which is shown where it is not of its column's type. So no record is lost to it.
    pub text: Option<FieldId>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Listing {
    pub columns: Vec<Listed>,
    /// Each criterion's column is a field. Ties keep the order of the input.
    pub order: Vec<Criterion>,
    pub limit: Option<usize>,
    pub format: RowFormat,
    /// Whether all the columns were asked for, so that one that is not listed is lost.
    pub wants_all: bool,
}

impl Listing {
    pub fn add(&mut self, operand: &Operand, program: &mut Program) {
        let (field, text) = match (operand, operand.type_of(program)) {
            (Operand::Column(column), Some(of)) if column.is_wholly_typed && !of.is_text() => (
                column.read(Mode::Lenient, of, program),
                Some(column.filled_text(program)),
            ),
            _ => (operand.key(program), None),
        };
        let is_taken = |name: &str| self.columns.iter().any(|known| known.column.name == name);
        let name = crate::value::text::first_free(operand.name(), is_taken);
        let kind = if program.type_of(field).is_quantity() {
            Kind::Moment
        } else {
            Kind::Note
        };
        self.columns.push(Listed {
            column: Column::new(name, kind),
            field,
            text,
        });
    }

    /// A cell that is not of its column's type comes last, as a missing one does.
    pub fn sort_by(&mut self, operand: &Operand, descends: bool, program: &mut Program) {
        let field = match (operand, operand.type_of(program)) {
            (Operand::Column(column), Some(of)) if !of.is_text() => {
                column.read(Mode::Lenient, of, program)
            }
            _ => operand.filled(program),
        };
        self.order.push(Criterion::new(field, descends));
    }

    pub fn fields(&self) -> impl Iterator<Item = FieldId> {
        let shown = self
            .columns
            .iter()
            .flat_map(|listed| [Some(listed.field), listed.text])
            .flatten();
        shown.chain(self.order.iter().map(|criterion| criterion.column))
    }
}
