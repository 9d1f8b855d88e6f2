//! A question as the user typed it.

use std::rc::Rc;

use super::catalog::Catalog;
use super::syntax::{self, AnyName, Comparator, Node, ParseMode};
use super::time_range::{TimeRange, Versus};
use super::usage::UsageError;
use crate::report::RowFormat;
use crate::value::zone::Zone;

/// The flags that order and cut a result: `--top`, `--bottom`, `--per`, `--sort`, `--reverse` and `--limit`.
#[derive(Clone, Debug, Default)]
pub struct OrderFlags {
    /// How many rows to keep; zero is all of them.
    pub top: Option<usize>,
    /// Whether they are the smallest.
    pub bottom: bool,
    pub per: Option<String>,
    pub sort: Vec<String>,
    pub reverse: bool,
    pub limit: Option<usize>,
}

/// A request for records: `--rows` or `--select`, with the flags that apply to the records listed.
#[derive(Clone, Default)]
pub struct ListRequest {
    pub select: Vec<String>,
    pub derives: Vec<String>,
    pub having: Vec<String>,
    /// Like `having`, where they are the conditions of `--fail-if`.
    pub checks: Vec<String>,
    pub order: OrderFlags,
    pub format: RowFormat,
}

/// One `--join`, with the flags that belong to it.
#[derive(Clone)]
pub struct JoinRequest {
    /// What stands before its columns' names, as in `customers.name`.
    pub alias: String,
    pub columns: Rc<dyn Catalog>,
    /// Each field so far, with the column of this table that it must equal.
    pub on: Vec<(String, String)>,
    pub keeps_unmatched: bool,
}

/// The flags that every subcommand has. The items of `by` and `aggregates` are still lists, since a comma may be a part
/// of a heading.
#[derive(Clone, Default)]
pub struct Request {
    /// What stands before the names of the main input's fields, besides `left`.
    pub alias: String,
    /// Whether the input is all the sheets of its workbooks, so that a record has a `sheet`.
    pub has_sheets: bool,
    pub unpivot: Vec<String>,
    pub joins: Vec<JoinRequest>,
    pub lets: Vec<String>,
    pub conditions: Vec<String>,
    pub time_range: TimeRange,
    /// The span that the range is compared with.
    pub versus: Option<Versus>,
    pub zone: Option<Zone>,
    /// If it is set, the flags for groups are not.
    pub list: Option<ListRequest>,
    pub by: Vec<String>,
    pub aggregates: Vec<String>,
    pub select: Vec<String>,
    pub fill: bool,
    pub rollup: bool,
    pub share: bool,
    pub change: bool,
    pub cumulative: bool,
    pub derives: Vec<String>,
    pub having: Vec<String>,
    pub order: OrderFlags,
    pub pivot: Option<String>,
    /// Whether the result is a page, which has room for longer rankings.
    pub is_page: bool,
}

impl Request {
    /// Whether the result is a table of rows, for a job that otherwise gives a report.
    pub fn asks_for_rows(&self) -> bool {
        !self.by.is_empty() || !self.aggregates.is_empty()
    }

    /// The length of a ranking.
    pub fn top_or(&self, usual: usize) -> usize {
        self.order
            .top
            .unwrap_or(if self.is_page { 100 } else { usual })
    }

    /// For a report that has no `rows` to shape.
    pub fn refuse_shaping(&self) -> Result<(), UsageError> {
        if !self.order.sort.is_empty() || self.order.reverse {
            return Err(UsageError(
                "--sort and --reverse order the rows of --by; add --by".to_owned(),
            ));
        }
        let for_any_rows = [
            ("--derive", !self.derives.is_empty()),
            ("--having", !self.having.is_empty()),
            ("--select", !self.select.is_empty()),
            ("--limit", self.order.limit.is_some()),
        ];
        match self.grouping_flags().chain(given(for_any_rows)).next() {
            Some(flag) => Err(UsageError(format!(
                "{flag} shapes the rows of --by; add --by"
            ))),
            None => Ok(()),
        }
    }

    /// Those that were given, of the flags that only groups have a use for.
    pub fn grouping_flags(&self) -> impl Iterator<Item = &'static str> {
        given([
            ("--bottom", self.order.bottom),
            ("--per", self.order.per.is_some()),
            ("--share", self.share),
            ("--change", self.change),
            ("--cumulative", self.cumulative),
            ("--pivot", self.pivot.is_some()),
            ("--fill", self.fill),
            ("--rollup", self.rollup),
        ])
    }

    /// Every word that could be the name of a column. A header is known by them, so no value is among them.
    pub fn mentions(&self) -> Vec<String> {
        let mut lists = [&self.by[..], &self.aggregates].concat();
        if let Some(list) = &self.list {
            lists.extend(list.select.iter().cloned());
            lists.extend(
                list.order
                    .sort
                    .iter()
                    .map(|sort| sort.replace(":desc", "").replace(":asc", "")),
            );
        }
        let items = syntax::items(&lists, |_| false);
        let derives = self.list.iter().flat_map(|list| &list.derives);
        let having = self.list.iter().flat_map(|list| &list.having);
        let named = items.iter().chain(&self.lets).chain(derives);
        let conditions = self.conditions.iter().chain(having);
        let formulas = named
            .map(|item| syntax::split_name(item).map_or(item.as_str(), |(_, formula)| formula));
        let mut names = [&lists[..], &items].concat();
        for source in formulas.chain(conditions.map(String::as_str)) {
            names.extend(Comparator::find(source).map(|at| source[..at].to_owned()));
            let Ok(expression) =
                syntax::parse(without_prefix(source), &AnyName, ParseMode::Formula)
            else {
                continue;
            };
            names.extend(expression.names().map(str::to_owned));
            names.extend(expression.measured_names().into_iter().map(str::to_owned));
            for part in expression.parts() {
                if let Node::Compare(_, sides) = &part.node {
                    names.push(without_prefix(source)[sides[0].span.clone()].to_owned());
                }
            }
        }
        names.extend(self.measured_on_results());
        for item in syntax::items(&self.unpivot, |_| false) {
            names.extend(item.split("..").map(str::to_owned));
        }
        names.extend(
            self.joins
                .iter()
                .flat_map(|join| &join.on)
                .map(|(left, _)| left.clone()),
        );
        let mut mentions = Vec::new();
        for name in &names {
            let bare = syntax::unquoted(name.split_once(':').map_or(name, |(_, bare)| bare));
            let unqualified = bare.split_once('.').map_or(bare, |(_, name)| name);
            mentions.extend([syntax::unquoted(name), bare, unqualified].map(str::to_owned));
        }
        mentions.retain(|name| !name.is_empty());
        mentions.dedup();
        mentions
    }

    /// The names inside the measures of the flags on results. Their other names are not those of records.
    fn measured_on_results(&self) -> Vec<String> {
        let items = syntax::items(&[&self.select[..], &self.order.sort].concat(), |_| false);
        let named = items.iter().chain(&self.derives);
        let formulas = named
            .map(|item| syntax::split_name(item).map_or(item.as_str(), |(_, formula)| formula));
        let mut names = Vec::new();
        for source in formulas.chain(self.having.iter().map(String::as_str)) {
            let source = source.trim_end_matches(":desc").trim_end_matches(":asc");
            if let Ok(expression) = syntax::parse(source, &AnyName, ParseMode::Formula) {
                names.extend(expression.measured_names().into_iter().map(str::to_owned));
            }
        }
        names
    }
}

fn given<const N: usize>(flags: [(&'static str, bool); N]) -> impl Iterator<Item = &'static str> {
    let flags = flags.into_iter();
    flags.filter_map(|(flag, is_given)| is_given.then_some(flag))
}

/// The formula of `sum:qty*price`.
fn without_prefix(source: &str) -> &str {
    match source.split_once(':') {
        Some((function, formula))
            if function
                .trim()
                .parse::<super::measures::Aggregate>()
                .is_ok() =>
        {
            formula
        }
        _ => source,
    }
}
