//! What to say of an `=` that no record met, since its value may be a typo.

use std::collections::BTreeSet;

use super::join::Join;
use super::origin::OriginFields;
use super::pipeline::Pipeline;
use super::plan::ScanPlan;
use super::review::ScanReport;
use crate::formats::BlockReader;
use crate::question::{Equality, Op, Predicate, Query};
use crate::value::tally::Tally;
use crate::value::text;

const MOST_VALUES: usize = 10_000;

/// A warning for each equality that matched nothing, if something near it can be named.
pub fn unmet_equalities(
    query: &Query,
    joins: &[Join],
    plan: &ScanPlan,
    scan_report: &ScanReport,
) -> Vec<String> {
    let mut warnings = Vec::new();
    for (index, equality) in query.equalities.iter().enumerate() {
        if scan_report.equalities_met & 1 << index != 0
            || scan_report.totals.records == 0
            || scan_report.has_stopped
        {
            continue;
        }
        let advice = match &equality.advice {
            Some(advice) => format!("; {advice}"),
            // One address is as near to another as any.
            None if matches!(
                query.program.op(equality.condition),
                Op::Test(Predicate::Network(..), _)
            ) =>
            {
                continue;
            }
            None => {
                let values = sampled_values(query, joins, plan, equality);
                text::suggestion(&equality.value, values.iter().map(String::as_str))
            }
        };
        let warning = format!(
            "no record's {} is {}{advice}",
            equality.name,
            text::excerpt(equality.value.as_bytes())
        );
        if !advice.is_empty() && !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }
    warnings
}

fn sampled_values(
    query: &Query,
    joins: &[Join],
    plan: &ScanPlan,
    equality: &Equality,
) -> BTreeSet<String> {
    let mut values = BTreeSet::new();
    let Some((read_plan, mut block)) = plan.first_block() else {
        return values;
    };
    let mut pipeline = Pipeline::new(query, joins);
    pipeline.is_unfiltered = true;
    let origins = OriginFields::of(&query.program);
    let mut reader = BlockReader::new(query.program.fields.len());
    reader.line_field = origins.line;
    reader.read(
        read_plan,
        &mut block,
        &mut Tally::default(),
        &mut |batch, block, tally| {
            origins.fill(&plan.sources[0], 0, batch);
            pipeline.run(batch, block, tally, &mut |mapper, batch, _| {
                let rows = mapper.filled(&[equality.subject], batch, block);
                let texts = batch.columns[equality.subject].texts().view(block);
                for row in rows
                    .into_iter()
                    .take(MOST_VALUES.saturating_sub(values.len()))
                {
                    values.insert(text::decode(texts.get(row)).into_owned());
                }
                std::ops::ControlFlow::Continue(())
            });
        },
    );
    values
}
