//! A grouping of requests: the rows of `--by`, or one table of `--full`.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::field::{FIELDS, Field};
use super::traffic::{Measure, Traffic};
use crate::formats::logs::Request;
use crate::question::parts;
use crate::question::ranking::{Cell, Cells, Order, Ranking, Usual};
use crate::rdd::{Key, Keyed};
use crate::report::{Column, Kind};

/// Which requests a panel takes.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Scope {
    /// Those that lack a key too.
    Everything,
    Keyed,
    Missing,
    Failing,
    Sized,
    Timed,
}

#[derive(Serialize, Deserialize)]
pub struct Panel {
    pub fields: Vec<Field>,
    pub scope: Scope,
    measures: Vec<Measure>,
    pub ranking: Ranking,
}

/// A table of `--full`: its member, title, key, requests, measures and the measure that ranks it.
type Design = (&'static str, &'static str, Field, Scope, &'static [Measure], Measure);

const COUNT: &[Measure] = &[Measure::Count];
const TIMINGS: &[Measure] = &[
    Measure::Count,
    Measure::Percentile(50),
    Measure::Percentile(95),
    Measure::Percentile(99),
    Measure::Percentile(100),
];

/// The first is by minute, and is regrouped once the span of the log is known.
pub const FULL: [Design; 11] = [
    (
        "over_time",
        "Traffic and errors over time",
        Field::Minute,
        Scope::Keyed,
        &Measure::TRAFFIC,
        Measure::Count,
    ),
    ("methods", "Methods", Field::Method, Scope::Keyed, &Measure::TRAFFIC, Measure::Count),
    ("top_missing", "Missing resources (404)", Field::Resource, Scope::Missing, COUNT, Measure::Count),
    ("top_failing", "Failing resources (5xx)", Field::Resource, Scope::Failing, COUNT, Measure::Count),
    (
        "top_bandwidth",
        "Top bandwidth",
        Field::Resource,
        Scope::Sized,
        &[Measure::Count, Measure::Bytes],
        Measure::Bytes,
    ),
    ("referrers", "Referrer sites", Field::ReferrerHost, Scope::Keyed, COUNT, Measure::Count),
    ("browsers", "Browsers", Field::Browser, Scope::Keyed, COUNT, Measure::Count),
    ("systems", "Systems", Field::Os, Scope::Keyed, COUNT, Measure::Count),
    ("bots", "Bots", Field::Bot, Scope::Keyed, COUNT, Measure::Count),
    ("vhosts", "Virtual hosts", Field::Vhost, Scope::Keyed, &Measure::TRAFFIC, Measure::Count),
    ("slowest_routes", "Slowest routes", Field::Route, Scope::Timed, TIMINGS, Measure::Percentile(95)),
];

impl Panel {
    pub fn grouped(fields: Vec<Field>, order: &Order) -> Result<Panel> {
        let usual = if fields[0].is_time() { Usual::ByKey } else { Usual::BySize };
        let measures = [&Measure::TRAFFIC[..], &Measure::LATENCY].concat();
        Panel::new(fields, Scope::Everything, measures, Measure::Count, usual, order)
    }

    pub fn full_report(top: usize) -> Result<Vec<Panel>> {
        let panel = |&(_, _, field, scope, measures, size): &Design| {
            let order = Order::top(if matches!(field, Field::Minute | Field::Method) { 0 } else { top });
            Panel::new(vec![field], scope, measures.to_vec(), size, Usual::BySize, &order)
        };
        FULL.iter().map(panel).collect()
    }

    fn new(
        fields: Vec<Field>,
        scope: Scope,
        measures: Vec<Measure>,
        size: Measure,
        usual: Usual,
        order: &Order,
    ) -> Result<Panel> {
        let mut columns: Vec<Column> =
            fields.iter().map(|&field| Column::new(FIELDS.name(field), Kind::Key)).collect();
        for mut column in measures.iter().map(|measure| measure.column()) {
            // `--by bytes` has a key of that name.
            if columns.iter().any(|key| key.name == column.name) {
                column.name.insert_str(0, "total_");
            }
            columns.push(column);
        }
        Ok(Panel { ranking: Ranking::new(columns, size.name(), usual, order)?, fields, scope, measures })
    }

    pub fn is_timed(&self) -> bool {
        matches!(self.scope, Scope::Everything | Scope::Timed)
    }

    #[inline]
    pub fn takes(&self, request: &Request) -> bool {
        match self.scope {
            Scope::Everything | Scope::Keyed => true,
            Scope::Missing => request.status == Some(404),
            Scope::Failing => matches!(request.status, Some(500..600)),
            Scope::Sized => request.bytes.is_some(),
            Scope::Timed => request.duration.is_some(),
        }
    }

    pub fn decode(&self, rows: &mut Keyed<Traffic>) {
        parts::decode(rows, self.fields.len(), |part| self.fields[part].is_text());
    }

    pub fn prune(&self, rows: &mut Keyed<Traffic>) {
        self.ranking.prune(rows, self);
    }
}

impl Cells<Traffic> for Panel {
    fn cell<'a>(&'a self, key: Key<'a>, traffic: &'a Traffic, column: usize) -> Cell<'a> {
        match self.fields.get(column) {
            Some(field) => Ok(field.value(parts::nth(key.text, self.fields.len(), column))),
            None => traffic.measure(self.measures[column - self.fields.len()]),
        }
    }
}
