//! The plan of a listing: its columns, and what `--derive`, `--having`, `--sort` and `--limit` do with its records.

use hashbrown::HashSet;

use super::QueryBuilder;
use crate::question::binder::Binder;
use crate::question::catalog::Catalog;
use crate::question::listing::Listing;
use crate::question::operand::Operand;
use crate::question::plan::{Operator, OutputColumn};
use crate::question::program::{Op, Program, ReadMode};
use crate::question::request::ListRequest;
use crate::question::shaping;
use crate::question::syntax::{Arithmetic, ParseMode};
use crate::question::usage::UsageError;
use crate::question::window::{Criterion, WindowFunction};
use crate::report::{Kind, ReportColumn};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::rounding::Rounding;
use crate::value::text;

impl QueryBuilder<'_> {
    pub(super) fn list(&mut self, request: &ListRequest) -> Result<Listing, UsageError> {
        let items = self.items(&request.select);
        let wants_all = items.is_empty() || items.iter().any(|item| item == "*");
        let mut shown = self.selected(&items)?;
        self.add_derived(&request.derives, &mut shown)?;
        let order = self.record_order(request, &shown)?;
        let mut conditions = self.having(&request.having, &items, &shown)?;
        for text in &request.checks {
            conditions
                .extend(self.bind_listed("--fail-if", |binder| binder.bind_conditions(text))?);
        }
        // A member that only comes late is known from the question.
        for name in self.unknown_columns().iter().filter(|_| wants_all) {
            if shown.iter().all(|operand| operand.name() != name) {
                shown.push(self.own_operand(name)?);
            }
        }

        let program = &mut self.query.program;
        let mut listing = Listing {
            format: request.format,
            wants_all,
            ..Listing::default()
        };
        let plan = &mut listing.plan;
        plan.columns = outputs(&shown, program);
        let mut fields = [plan.fields(), conditions.clone()].concat();
        fields.extend(order.iter().map(|criterion| criterion.field));
        plan.add_windows(&fields, program);
        if plan.operators.is_empty() {
            // With no window to see them first, records can be dropped as they are read.
            self.query.filter.extend(conditions);
        } else if !conditions.is_empty() {
            plan.operators.push(Operator::Filter(conditions));
        }
        if !order.is_empty() {
            plan.operators.push(Operator::Sort(order));
        }
        plan.operators
            .extend(request.order.limit.map(Operator::Limit));
        if !listing.streams() {
            // The records are set aside, so a cell's text is kept only where it will be shown.
            for output in &mut listing.plan.columns {
                let unread = |text| {
                    self.query
                        .program
                        .add(Op::Unread([text, output.field]), Type::Label)
                };
                output.text = output.text.map(unread);
            }
        }
        Ok(listing)
    }

    /// Binds some text in the scope of a record, in which windows run over all of them.
    fn bind_listed<T>(
        &mut self,
        flag: &str,
        bind: impl FnOnce(&mut Binder) -> Result<T, UsageError>,
    ) -> Result<T, UsageError> {
        self.bind(flag, |binder| {
            binder.takes_windows = true;
            bind(binder)
        })
    }

    /// The columns of `--select`. A name that it gives can be used from then on, unless a field has that.
    fn selected(&mut self, items: &[String]) -> Result<Vec<Operand>, UsageError> {
        let record = self.scope.clone();
        if items.is_empty() {
            return Ok(record.record(&mut self.query.program));
        }
        let mut shown = Vec::new();
        for item in items {
            if item == "*" {
                shown.extend(record.record(&mut self.query.program));
                continue;
            }
            let (name, formula) = self.split_name(item).unzip();
            let formula = formula.unwrap_or(item);
            let mut operand = self.bind_listed("--select", |binder| {
                binder.bind(formula, ParseMode::NameFirst)
            })?;
            if let Some(name) = name {
                operand = operand.renamed(name);
                if !self.scope.knows(name) {
                    self.scope.lets.push((name.to_owned(), operand.clone()));
                }
            }
            shown.push(operand);
        }
        Ok(shown)
    }

    fn add_derived(
        &mut self,
        derives: &[String],
        shown: &mut Vec<Operand>,
    ) -> Result<(), UsageError> {
        for definition in derives {
            let (name, formula) = shaping::definition("--derive", definition)?;
            if shown.iter().any(|operand| operand.name() == name) {
                return Err(UsageError(format!(
                    "--derive: there is a column \"{name}\" already"
                )));
            }
            let operand = self.bind_listed("--derive", |binder| binder.bind_formula(formula))?;
            let operand = operand.renamed(name);
            self.scope
                .lets
                .insert(0, (name.to_owned(), operand.clone()));
            shown.push(operand);
        }
        Ok(())
    }

    /// Here a name that `--select` gave means its column, even if a field has that name too.
    fn having(
        &mut self,
        having: &[String],
        items: &[String],
        shown: &[Operand],
    ) -> Result<Vec<FieldId>, UsageError> {
        let names = Vec::from_iter(
            items
                .iter()
                .filter_map(|item| Some(self.split_name(item)?.0)),
        );
        for operand in shown
            .iter()
            .filter(|operand| names.contains(&operand.name()))
        {
            self.scope
                .lets
                .insert(0, (operand.name().to_owned(), operand.clone()));
        }
        let mut conditions = Vec::new();
        for text in having {
            conditions.extend(self.bind_listed("--having", |binder| binder.bind_conditions(text))?);
        }
        Ok(conditions)
    }

    /// A cell that is not of its column's type comes last, as a missing one does.
    fn record_order(
        &mut self,
        request: &ListRequest,
        shown: &[Operand],
    ) -> Result<Vec<Criterion>, UsageError> {
        let names = self.scope.names();
        let is_known = |name: &str| names.iter().any(|known| known == name);
        let mut order = Vec::new();
        for (item, descends) in shaping::sort_items(&request.order.sort, is_known) {
            let operand = match shown.iter().find(|operand| operand.name() == item) {
                Some(selected) => selected.clone(),
                None => {
                    self.bind_listed("--sort", |binder| binder.bind(&item, ParseMode::NameFirst))?
                }
            };
            let descends = descends.unwrap_or(false) != request.order.reverse;
            order.push(Criterion::new(
                operand.sort_field(&mut self.query.program),
                descends,
            ));
        }
        Ok(order)
    }
}

fn outputs(shown: &[Operand], program: &mut Program) -> Vec<OutputColumn> {
    let mut names = HashSet::new();
    let mut outputs = Vec::new();
    for operand in shown {
        let (field, text) = match (operand, operand.type_of(program)) {
            (Operand::Column(column), Some(of)) if column.is_wholly_typed && !of.is_text() => (
                column.read(ReadMode::Lenient, of, program),
                Some(column.filled_text(program)),
            ),
            _ => (operand.key(program), None),
        };
        let name = text::first_free(operand.name(), |name| names.contains(name));
        names.insert(name.clone());
        let is_quantity = program.type_of(field).is_quantity();
        let kind = if is_quantity {
            Kind::Moment
        } else {
            Kind::Note
        };
        let is_formula = matches!(operand, Operand::Field(_));
        outputs.push(OutputColumn {
            text,
            rounding: (is_formula && is_mean_or_share(field, program))
                .then_some(Rounding::OfFormula(6)),
            ..OutputColumn::new(ReportColumn::new(name, kind), field)
        });
    }
    outputs
}

/// Such a column is printed as it is for groups. Any other keeps every digit.
fn is_mean_or_share(field: FieldId, program: &Program) -> bool {
    let divides = |op: &Op| match op {
        Op::Arithmetic(operator, _) => *operator == Arithmetic::Divide,
        Op::Window(call) => call.function == WindowFunction::PercentRank,
        _ => false,
    };
    program.windows_in(&[field]).next().is_some() && program.depends_on(&[field], divides)
}
