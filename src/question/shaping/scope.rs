//! Binds expressions on the rows of a grouped result. Their names are its columns, except inside a measure, where they
//! are the fields of a record.

use crate::question::binder::{Binder, RecordScope};
use crate::question::catalog::Catalog;
use crate::question::group_value::GroupValue;
use crate::question::grouping::Question;
use crate::question::plan::OutputColumn;
use crate::question::program::{Op, Program};
use crate::question::query::Query;
use crate::question::results::{RequestedColumn, ResultCatalog};
use crate::question::syntax::ParseMode;
use crate::question::usage::UsageError;
use crate::report::{Kind, ReportColumn};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::rounding::Rounding;

/// The names that an expression on a group can use.
pub struct GroupScope<'a> {
    pub question: &'a mut Question,
    pub typed: &'a [RequestedColumn],
    pub records: &'a dyn Catalog,
    pub query: &'a mut Query,
}

impl GroupScope<'_> {
    pub fn results(&self) -> ResultCatalog<'_> {
        ResultCatalog::of(self.question, self.typed)
    }

    pub fn bind<T>(
        &mut self,
        flag: &str,
        bind: impl FnOnce(&mut Binder) -> Result<T, UsageError>,
    ) -> Result<T, UsageError> {
        let question = &mut *self.question;
        question.program.zone.clone_from(&self.query.program.zone);
        let results = ResultCatalog::of(question, self.typed);
        let mut binder = Binder::new(flag, &results, &mut question.program);
        binder.takes_windows = true;
        binder.levels = &question.rolled_up;
        binder.records = Some(Box::new(RecordScope {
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
    pub fn column(
        &mut self,
        flag: &str,
        formula: &str,
        mode: ParseMode,
    ) -> Result<OutputColumn, UsageError> {
        let (name, field) = self.bind(flag, |binder| {
            let operand = binder.bind(formula, mode)?;
            Ok((operand.name().to_owned(), operand.key(binder.program)))
        })?;
        let program = &self.question.program;
        let rounding = match program.op(field) {
            Op::Group(GroupValue::Mean { .. }) => Rounding::NotToZero(6),
            _ => Rounding::OfFormula(6),
        };
        Ok(OutputColumn {
            rounding: Some(rounding),
            ..OutputColumn::new(ReportColumn::new(name, kind_of(field, program)), field)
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
