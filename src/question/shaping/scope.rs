//! Binds expressions on the rows of a grouped result. Their names are its columns, except inside a measure, where they
//! are the fields of a record.

use crate::question::binder::{Binder, Records};
use crate::question::catalog::Catalog;
use crate::question::group_value::GroupValue;
use crate::question::grouping::Question;
use crate::question::plan::Output;
use crate::question::program::{Op, Program};
use crate::question::query::Query;
use crate::question::results::{Results, Typed};
use crate::question::syntax::ParseMode;
use crate::question::usage::Usage;
use crate::report::{Column, Kind};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::rounding::Rounding;

pub struct GroupScope<'a> {
    pub question: &'a mut Question,
    pub typed: &'a [Typed],
    pub records: &'a dyn Catalog,
    pub query: &'a mut Query,
}

impl GroupScope<'_> {
    pub fn results(&self) -> Results<'_> {
        Results::of(self.question, self.typed)
    }

    pub fn bind<T>(
        &mut self,
        flag: &str,
        bind: impl FnOnce(&mut Binder) -> Result<T, Usage>,
    ) -> Result<T, Usage> {
        let question = &mut *self.question;
        question.program.zone.clone_from(&self.query.program.zone);
        let results = Results::of(question, self.typed);
        let mut binder = Binder::new(flag, &results, &mut question.program);
        binder.takes_windows = true;
        binder.levels = &question.rolled_up;
        binder.records = Some(Box::new(Records {
            binder: Binder::new(flag, self.records, &mut self.query.program),
            accumulators: &mut question.accumulators,
        }));
        let bound = bind(&mut binder)?;

        let mut warnings = binder.warnings;
        let mut equalities = Vec::new();
        if let Some(mut records) = binder.records {
            warnings.append(&mut records.binder.warnings);
            equalities = records.binder.equalities;
        }
        self.query.note(warnings, equalities);
        Ok(bound)
    }

    /// The column of a formula, under the name that it has by default.
    pub fn column(&mut self, flag: &str, formula: &str, mode: ParseMode) -> Result<Output, Usage> {
        let (name, field) = self.bind(flag, |binder| {
            let operand = binder.bind(formula, mode)?;
            Ok((operand.name().to_owned(), operand.key(binder.program)))
        })?;
        let program = &self.question.program;
        let rounding = match program.op(field) {
            Op::Group(GroupValue::Mean { .. }) => Rounding::NotToZero(6),
            _ => Rounding::OfFormula(6),
        };
        Ok(Output {
            rounding: Some(rounding),
            ..Output::new(Column::new(name, kind_of(field, program)), field)
        })
    }
}

/// How a column that is no key is shown.
pub fn kind_of(field: FieldId, program: &Program) -> Kind {
    match (program.op(field), program.type_of(field)) {
        (Op::Group(GroupValue::Count(_)), _) => Kind::Count,
        (_, Type::Number | Type::Whole) => Kind::Number(0),
        _ => Kind::Moment,
    }
}
