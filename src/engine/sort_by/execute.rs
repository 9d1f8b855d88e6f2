//! Applies the operators of a plan to pages, one after another.

use anyhow::Result;

use super::batch_cursor::{self, BatchCursor, Context, NO_BLOCK};
use super::page::{Pages, Relation};
use super::sort_key;
use super::sorter::Sorter;
use super::store::BlobStore;
use super::{fill, top_n, window};
use crate::question::{Criterion, Op, Operator, Program, QuestionId, TopN, Window};
use crate::value::column::FieldId;

/// Up to this limit, keeping the first rows of an order in a heap is quicker than sorting them all.
pub const MOST_RANKED: usize = 100_000;

/// Returns the rows that are left, with at least the `outputs`.
pub fn execute(
    context: Context,
    pages: Pages,
    operators: &[Operator],
    outputs: &[FieldId],
) -> Result<Pages> {
    let mut execution = Execution {
        context,
        pages,
        order: Vec::new(),
    };
    for (index, operator) in operators.iter().enumerate() {
        let later = &operators[index + 1..];
        let mut needed = outputs.to_vec();
        needed.extend(later.iter().flat_map(Operator::fields));
        match operator {
            Operator::Fill(periods) => fill::fill(context, &mut execution.pages, periods)?,
            Operator::Union(questions) => execution.union(questions),
            Operator::Filter(conditions) => {
                batch_cursor::filter(context, &mut execution.pages, conditions)?
            }
            Operator::TopN(top) => execution.top_n(top, &needed)?,
            Operator::Limit(count) => execution.pages.truncate(*count),
            Operator::Sort(order) => {
                let limit = match later.first() {
                    Some(&Operator::Limit(count)) => Some(count),
                    _ => None,
                };
                execution.sort(order, limit, &needed)?;
            }
            Operator::Window(window, calls) => execution.window(window, calls, &needed)?,
        }
    }
    // So any overflow is found before a row is written.
    execution.compute(outputs)?;
    Ok(execution.pages)
}

/// The fields to set aside so that all the `needed` ones can be had later: each of those if it can be computed from the
/// fields that are `at_hand`, and else as much of it as can be.
pub fn fields_to_store(
    program: &Program,
    needed: &[FieldId],
    at_hand: impl Fn(FieldId) -> bool,
) -> Vec<FieldId> {
    let mut is_ready = vec![false; program.fields.len()];
    for (field, (op, _)) in program.fields.iter().enumerate() {
        let is_computed = !op.is_given() || matches!(op, Op::Respell(..) | Op::Subquery(..));
        let has_operands = op.operands().iter().all(|&operand| is_ready[operand]);
        is_ready[field] = at_hand(field) || is_computed && has_operands;
    }
    let mut is_wanted = vec![false; program.fields.len()];
    for &field in needed {
        is_wanted[field] = true;
    }
    for field in (0..program.fields.len()).rev() {
        if is_wanted[field] && !is_ready[field] {
            for &operand in program.op(field).operands() {
                is_wanted[operand] |= program.constant(operand).is_none();
            }
        }
    }
    let is_stored = |&field: &FieldId| is_wanted[field] && is_ready[field];
    (0..program.fields.len()).filter(is_stored).collect()
}

/// The rows of a result, between two operators of its plan.
struct Execution<'a> {
    context: Context<'a>,
    pages: Pages,
    /// What the rows are known to be sorted by.
    order: Vec<Criterion>,
}

impl Execution<'_> {
    fn to_store(&self, needed: &[FieldId]) -> Vec<FieldId> {
        fields_to_store(self.context.program, needed, |field| self.pages.has(field))
    }

    fn project(&mut self, needed: &[FieldId]) -> Result<()> {
        let fields = self.to_store(needed);
        let store = BlobStore::new(self.context.budget);
        let pages = batch_cursor::project(self.context, &self.pages, &fields, &store)?;
        self.pages = Pages::new(&fields, pages);
        Ok(())
    }

    /// Has the pages hold these fields. Where rows have been dropped, only these are kept.
    fn compute(&mut self, fields: &[FieldId]) -> Result<()> {
        let mut missing = Vec::from_iter(
            fields
                .iter()
                .copied()
                .filter(|&field| !self.pages.has(field)),
        );
        if missing.is_empty() {
            return Ok(());
        }
        if !self.pages.is_whole() {
            return self.project(fields);
        }
        missing.sort_unstable();
        missing.dedup();
        let store = BlobStore::new(self.context.budget);
        let added = batch_cursor::project(self.context, &self.pages, &missing, &store)?;
        self.pages.add_columns(&missing, added);
        Ok(())
    }

    fn union(&mut self, questions: &[QuestionId]) {
        let mut others = self.context.lookups.unions.lock();
        for question in questions {
            self.pages
                .pages
                .extend(others.remove(question).unwrap_or_default());
        }
    }

    fn top_n(&mut self, top: &TopN, needed: &[FieldId]) -> Result<()> {
        if top.partition.is_some() || top.count <= MOST_RANKED {
            return top_n::keep(self.context, &mut self.pages, top);
        }
        self.sort(&top.order, None, needed)?;
        self.pages.truncate(top.count);
        Ok(())
    }

    /// Only the first rows are sure to be kept, if there is a `limit`.
    fn sort(
        &mut self,
        order: &[Criterion],
        limit: Option<usize>,
        needed: &[FieldId],
    ) -> Result<()> {
        let order = self.settled(order)?;
        if self.order.starts_with(&order) || self.pages.len() < 2 {
            return Ok(());
        }
        if let Some(count) = limit.filter(|&count| count <= MOST_RANKED) {
            let top = TopN {
                count,
                partition: None,
                order: order.clone(),
            };
            top_n::keep(self.context, &mut self.pages, &top)?;
        }

        let fields = self.to_store(needed);
        let sorter = Sorter {
            context: self.context,
            partition: &[],
            order: &order,
            values: &fields,
        };
        let buckets = sorter.deal(&std::mem::take(&mut self.pages))?;
        let store = BlobStore::new(self.context.budget);
        let pages = sorter.sort(buckets, |sorted| {
            let batches = 0..sorted.batches();
            batches
                .map(|batch| sorted.page(batch, &store))
                .collect::<Result<Vec<_>, _>>()
        })?;
        self.pages = Pages::new(&fields, pages.into_iter().flatten().collect());
        self.order = order;
        Ok(())
    }

    fn window(&mut self, window: &Window, calls: &[FieldId], needed: &[FieldId]) -> Result<()> {
        let window = Window {
            order: self.settled(&window.order)?,
            ..window.clone()
        };
        let is_in_order = self.is_in_order_of(&window);
        let arguments = window::arguments(self.context.program, calls);
        if !self.pages.is_whole() {
            self.project(&[needed, calls].concat())?;
        }
        if is_in_order {
            self.compute(&arguments)?;
        }
        window::add(self.context, &mut self.pages, &window, calls, is_in_order)
    }

    /// Whether each partition's rows are together already, and in the window's order.
    fn is_in_order_of(&self, window: &Window) -> bool {
        let Some((leading, rest)) = self.order.split_at_checked(window.partition.len()) else {
            return false;
        };
        let leads = |field: &FieldId| leading.iter().any(|criterion| criterion.field == *field);
        let is_of_partition = |criterion: &Criterion| window.partition.contains(&criterion.field);
        window.partition.iter().all(leads)
            && leading.iter().all(is_of_partition)
            && rest.starts_with(&window.order)
    }

    /// The same order, in which only the texts that are all numbers still go by value.
    fn settled(&self, order: &[Criterion]) -> Result<Vec<Criterion>> {
        let mut order = order.to_vec();
        for criterion in &mut order {
            criterion.reads_numbers = criterion.reads_numbers
                && self.context.program.type_of(criterion.field).is_text()
                && self.spells_numbers(criterion.field)?;
        }
        Ok(order)
    }

    fn spells_numbers(&self, field: FieldId) -> Result<bool> {
        let has_words = |cursor: &mut BatchCursor| {
            let rows = cursor.batch.rows;
            let column = cursor.load(field)?;
            let texts = column.texts().view(NO_BLOCK);
            let is_word = |row| sort_key::spelt_number(texts.get(row)).is_none();
            anyhow::Ok(column.filled(rows).into_iter().any(is_word))
        };
        let batches = batch_cursor::map_batches(self.context, &self.pages, has_words)?;
        Ok(batches.iter().all(|&(_, has_words)| !has_words))
    }
}
