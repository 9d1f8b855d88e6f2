//! For unit tests: binds flags to a table of sales, with no file and no job.

use super::{
    Catalog, ColumnOrigin, DefaultOrder, ListRequest, Matching, Operand, Program, Purpose, Query,
    QueryBuilder, Question, Request, TableColumn,
};
use crate::value::cell::Type;

const COLUMNS: [(&str, Type); 5] = [
    ("day", Type::DATE),
    ("region", Type::Label),
    ("city", Type::Label),
    ("price", Type::Number),
    ("units", Type::Number),
];

struct Sales;

impl Catalog for Sales {
    fn knows(&self, name: &str) -> bool {
        COLUMNS.iter().any(|&(known, _)| known == name)
    }

    fn names(&self) -> Vec<String> {
        COLUMNS.map(|(name, _)| name.to_owned()).into()
    }

    fn field(&self, name: &str, _: Purpose, _: &mut Program) -> Result<Option<Operand>, String> {
        Ok(COLUMNS
            .into_iter()
            .find(|&(known, _)| known == name)
            .map(column))
    }

    fn record(&self, _: &mut Program) -> Vec<Operand> {
        COLUMNS.map(column).into()
    }
}

fn column((name, of): (&str, Type)) -> Operand {
    Operand::Column(TableColumn {
        origin: ColumnOrigin::Table(0),
        reference: name.to_owned(),
        heading: name.to_owned(),
        of: Some(of),
        is_wholly_typed: true,
        holds_seconds: false,
        text: Type::Cell,
        matching: Matching::Exact,
    })
}

/// From flags such as `--by city --top 3`. A value runs to the next flag, so it needs no quotes.
fn request(flags: &str) -> Request {
    let mut request = Request::default();
    let mut lists = false;
    for flag in flags.split("--").skip(1) {
        let (name, value) = flag.trim().split_once(' ').unwrap_or((flag.trim(), ""));
        let value = value.to_owned();
        match name {
            "let" => request.lets.push(value),
            "where" => request.conditions.push(value),
            "by" => request.by.push(value),
            "agg" => request.aggregates.push(value),
            "derive" => request.derives.push(value),
            "having" => request.having.push(value),
            "sort" => request.order.sort.push(value),
            "top" => request.order.top = value.parse().ok(),
            "limit" => request.order.limit = value.parse().ok(),
            "per" => request.order.per = Some(value),
            "pivot" => request.pivot = Some(value),
            "rows" => lists = true,
            "share" => request.share = true,
            "change" => request.change = true,
            "cumulative" => request.cumulative = true,
            "fill" => request.fill = true,
            "rollup" => request.rollup = true,
            _ => panic!("no test has needed --{name} before"),
        }
    }
    request.list = lists.then(|| ListRequest {
        derives: std::mem::take(&mut request.derives),
        having: std::mem::take(&mut request.having),
        order: std::mem::take(&mut request.order),
        ..ListRequest::default()
    });
    request
}

/// The query that `group` would make of the flags, or its message.
pub fn query(flags: &str) -> Result<Query, String> {
    let request = request(flags);
    let build = || {
        let mut builder = QueryBuilder::new(&request, &Sales, Program::default(), &[])?;
        let mut rows = Question::by(&builder.keys(), &builder.query.program);
        rows.count("count", None);
        let leading = builder
            .aggregate(&mut rows)?
            .unwrap_or(rows.place_of("count"));
        builder.ask_rows(rows, leading, DefaultOrder::ByKey)?;
        builder.finish()
    };
    build().map_err(|error| error.0)
}
