//! What a report leads with under `--versus`: the change of its totals, and what moved most.

use anyhow::Result;

use crate::engine::Answer;
use crate::question::Query;
use crate::report::{Figure, Kind, Member};

/// A job compares its main total first. `logs` has two more.
const TOTALS: [&str; 3] = ["versus", "versus_errors", "versus_bytes"];
const MOVERS: [(&str, &str); 6] = [
    ("city", "moved_cities"),
    ("product", "moved_products"),
    ("ip", "moved_ips"),
    ("resource", "moved_resources"),
    ("status", "moved_statuses"),
    ("", "moved"),
];

pub fn members(query: &Query, answers: &mut [Answer]) -> Result<Vec<Member>> {
    let mut members = Vec::new();
    for (name, (title, question)) in TOTALS.into_iter().zip(&query.comparisons.totals) {
        let answer = &answers[*question];
        let leading = &answer.question.columns[answer.question.shape.leading];
        let figures = vec![
            Figure::new("now", "Now", leading.kind, answer.figure(&leading.name)?),
            Figure::new("before", "Before", leading.kind, answer.figure("before")?),
            Figure::new(
                "difference",
                "Difference",
                leading.kind,
                answer.figure("difference")?,
            ),
            Figure::new(
                "change_percent",
                "Change",
                Kind::Percent,
                answer.figure("change_percent")?,
            ),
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
        let (_, name) = MOVERS
            .into_iter()
            .find(|&(key, _)| key == keys)
            .unwrap_or(MOVERS[MOVERS.len() - 1]);
        members.push(
            answer
                .table(name, &format!("What moved most, by {keys}"))?
                .into(),
        );
    }
    Ok(members)
}
