//! What a report leads with under `--versus`: the change of its totals, and what moved most.

use anyhow::Result;

use crate::engine::Answer;
use crate::question::Query;
use crate::report::{Figure, Kind, Member};

/// A job compares its main total first. `logs` has two more.
const TOTALS: [&str; 3] = ["versus", "versus_errors", "versus_bytes"];
const MOVERS: [(&str, &str); 5] = [
    ("city", "moved_cities"),
    ("product", "moved_products"),
    ("ip", "moved_ips"),
    ("resource", "moved_resources"),
    ("status", "moved_statuses"),
];

pub fn members(query: &Query, answers: &mut [Answer]) -> Result<Vec<Member>> {
    let mut members = Vec::new();
    for (name, (title, question)) in TOTALS.into_iter().zip(&query.comparisons.totals) {
        let answer = &answers[*question];
        let leading = &answer.question.plan.columns[answer.question.leading].column;
        let figure = |name, label, kind, column: &str| {
            anyhow::Ok(Figure::new(name, label, kind, answer.figure(column)?))
        };
        let figures = vec![
            figure("now", "Now", leading.kind, &leading.name)?,
            figure("before", "Before", leading.kind, "before")?,
            figure("difference", "Difference", leading.kind, "difference")?,
            figure("change_percent", "Change", Kind::Percent, "change_percent")?,
        ];
        members.push(Member::Group {
            name,
            title: title.clone(),
            figures,
        });
    }
    for &question in &query.comparisons.movers {
        let answer = std::mem::take(&mut answers[question]);
        let keys = answer.question.key_names().join(" and ");
        let known = MOVERS.into_iter().find(|&(key, _)| key == keys);
        let name = known.map_or("moved", |(_, name)| name);
        let table = answer.table(name, &format!("What moved most, by {keys}"))?;
        members.push(table.into());
    }
    Ok(members)
}
