//! What a [`Query`] makes of its dates, which tells a reader how exactly it must read each.

use std::collections::HashSet;

use super::program::Op;
use super::query::Query;
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::date::DateUnit;

/// The uses of all fields, found in one walk of the query, since a table may have thousands of dates.
pub struct DateUses<'q> {
    pub query: &'q Query,
    used_whole: HashSet<FieldId>,
}

impl<'q> DateUses<'q> {
    pub fn of(query: &'q Query) -> Self {
        let mut used_whole: HashSet<FieldId> = query.join_keys().collect();
        if let Some(listing) = &query.listing {
            used_whole.extend(listing.plan.fields());
        }
        for (op, _) in &query.program.fields {
            if !matches!(op, Op::Period(..)) {
                used_whole.extend(op.operands());
            }
        }
        for question in &query.questions {
            used_whole.extend(question.keys.iter().map(|key| key.field));
            for accumulator in question.accumulators.iter() {
                used_whole.extend(accumulator.fields());
            }
        }
        Self { query, used_whole }
    }

    /// Whether more is made of a field than its periods.
    pub fn uses_whole(&self, field: FieldId) -> bool {
        self.used_whole.contains(&field)
    }

    /// Whether swapping days and months in a field could change the result.
    pub fn depends_on_order_of(&self, field: FieldId) -> bool {
        match self.query.program.type_of(field) {
            Type::Period(_) => {
                self.query.precision_of(field) > Some(DateUnit::Year) || self.uses_whole(field)
            }
            of => of.is_time(),
        }
    }
}
