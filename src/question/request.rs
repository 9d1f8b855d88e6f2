//! A question as the user typed it.

use super::condition::Condition;
use super::expression::Expression;
use super::usage::Usage;
use super::window::Window;

/// `--top`, `--bottom`, `--per`, `--sort` and `--reverse`.
#[derive(Clone, Debug, Default)]
pub struct Order {
    /// How many rows to keep; zero is all of them.
    pub top: Option<usize>,
    /// Whether they are the smallest.
    pub bottom: bool,
    pub per: Option<String>,
    pub sort: Option<String>,
    pub reverse: bool,
}

/// The flags that every subcommand has. The items of `by` and `aggregates` are still lists, since a comma may be a part
/// of a heading.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub lets: Vec<String>,
    pub conditions: Vec<String>,
    pub window: Window,
    pub by: Vec<String>,
    pub aggregates: Vec<String>,
    pub share: bool,
    pub change: bool,
    pub derives: Vec<String>,
    pub having: Vec<String>,
    pub order: Order,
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
    pub fn refuse_shaping(&self) -> Result<(), Usage> {
        if self.order.sort.is_some() || self.order.reverse {
            return Err(Usage(
                "--sort and --reverse order the rows of --by; add --by".to_owned(),
            ));
        }
        let flags = [
            ("--bottom", self.order.bottom),
            ("--per", self.order.per.is_some()),
            ("--share", self.share),
            ("--change", self.change),
            ("--derive", !self.derives.is_empty()),
            ("--having", !self.having.is_empty()),
            ("--pivot", self.pivot.is_some()),
        ];
        let given = flags.into_iter().find(|&(_, given)| given);
        given.map_or(Ok(()), |(flag, _)| {
            Err(Usage(format!("{flag} shapes the rows of --by; add --by")))
        })
    }

    /// Every word that could be the name of a column. A header is known by them.
    pub fn mentions(&self) -> Vec<String> {
        let listed = self
            .by
            .iter()
            .chain(&self.aggregates)
            .flat_map(|list| list.split(',').chain([list.as_str()]));
        let filtered = self
            .conditions
            .iter()
            .flat_map(|text| text.split(" or "))
            .filter_map(|part| part.parse::<Condition>().ok());
        let formulas = self
            .lets
            .iter()
            .filter_map(|definition| Expression::parse(definition.split_once('=')?.1).ok());
        let names = listed
            .map(str::to_owned)
            .chain(filtered.map(|condition| condition.field))
            .chain(formulas.flat_map(|formula| formula.names()));
        let with_and_without_prefix = |name: String| {
            [name.split_once(':').map_or("", |(_, bare)| bare), &name]
                .map(|name| unquoted(name).to_owned())
        };
        names
            .flat_map(with_and_without_prefix)
            .filter(|name| !name.is_empty())
            .collect()
    }
}

/// A name without the backticks that may be around it.
pub fn unquoted(name: &str) -> &str {
    let name = name.trim();
    name.strip_prefix('`')
        .and_then(|inner| inner.strip_suffix('`'))
        .unwrap_or(name)
}

/// The items of `lists`. A comma stays in an item between backticks, or where `is_whole` knows what it joins.
pub fn items(lists: &[String], is_whole: impl Fn(&str) -> bool) -> Vec<String> {
    let mut items = Vec::new();
    for list in lists {
        let mut rest: &[&str] = &list.split(',').collect::<Vec<_>>();
        while !rest.is_empty() {
            let joined = |len: usize| rest[..len].join(",");
            let balanced = (1..=rest.len())
                .find(|&len| joined(len).matches('`').count() % 2 == 0)
                .unwrap_or(1);
            let len = (2..=rest.len().min(8))
                .rev()
                .find(|&len| is_whole(joined(len).trim()))
                .unwrap_or(balanced);
            items.push(joined(len).trim().to_owned());
            rest = &rest[len..];
        }
    }
    items
}
