//! How requests become visits: which flags apply before that and which after, and what the session window carries.

use super::fields::{NAMES, RequestCatalog, RequestField};
use super::visit_fields::VisitCatalog;
use crate::formats::logs::LogField;
use crate::question::{
    Catalog, Op, Program, Query, QueryBuilder, Question, Request, SessionValue, SessionWindow,
    Sessions, UsageError,
};
use crate::value::time::MICROS;

const USUAL_GAP: i64 = 30 * 60 * MICROS;

/// What applies to requests, and what to visits. A `--where` or a `--let` is of visits if they have all its fields.
pub fn divide(request: &Request, fields: &VisitCatalog) -> Result<[Request; 2], UsageError> {
    let mut before = Request {
        zone: request.zone.clone(),
        has_sheets: request.has_sheets,
        ..Request::default()
    };
    let mut after = Request {
        alias: request.alias.clone(),
        joins: request.joins.clone(),
        ..before.clone()
    };
    type List = fn(&mut Request) -> &mut Vec<String>;
    let lets: List = |request| &mut request.lets;
    let conditions: List = |request| &mut request.conditions;
    for (list, texts) in [(lets, &request.lets), (conditions, &request.conditions)] {
        for text in texts {
            let try_on = |side: &mut Request, catalog: &dyn Catalog, is_of_visits: bool| {
                list(side).push(text.clone());
                let outcome = bind(side, catalog, is_of_visits);
                if outcome.is_err() {
                    list(side).pop();
                }
                outcome
            };
            let on_visits = try_on(&mut after, fields, true);
            // A name that is defined may be used on either side.
            if on_visits.is_err() || std::ptr::eq(texts, &request.lets) {
                let on_requests = try_on(&mut before, fields.requests, false);
                on_visits.or_else(|of_visits| on_requests.map_err(|_| of_visits))?;
            }
        }
    }
    let after = Request {
        lets: after.lets,
        conditions: after.conditions,
        ..request.clone()
    };
    Ok([before, after])
}

fn bind(request: &Request, catalog: &dyn Catalog, is_of_visits: bool) -> Result<(), UsageError> {
    let builder = QueryBuilder::new(request, catalog, Program::default(), &[])?;
    let defined = builder.query.program.clone();
    let query = builder.finish()?;
    if is_of_visits {
        refuse_origins(&defined)?;
        refuse_origins(&query.program)?;
    }
    Ok(())
}

fn refuse_origins(program: &Program) -> Result<(), UsageError> {
    let mut ops = program.fields.iter().map(|(op, _)| op);
    if ops.any(|op| matches!(op, Op::Origin(_))) {
        let cause = "a visit has no file and no line; with --visits they serve only in a --where of their own";
        return Err(UsageError(cause.to_owned()));
    }
    Ok(())
}

/// Has the query on requests keep its page views, and makes their visits the records of the other.
pub fn attach(
    requests: &mut Query,
    visits: Query,
    fields: &RequestCatalog,
    are_result: bool,
) -> Result<(), UsageError> {
    refuse_origins(&visits.program)?;
    let program = &mut requests.program;
    let mut filter = fields.page_views(program);
    let identity = [LogField::Ip, LogField::Time];
    filter.extend(identity.map(|field| fields.compute(RequestField::Logged(field), program)));
    let mut views = Question {
        filter,
        is_ungrouped: true,
        ..Question::default()
    };
    let mut keep = |field: RequestField| views.keep(fields.compute(field, program), program);

    let mut outputs = Vec::new();
    let mut tie_breakers: &[RequestField] = &[];
    for (field, input, _) in visits.program.inputs() {
        let inherited = NAMES.find(&input.name).map(|(_, field)| field);
        let value = match (input.name.as_str(), inherited) {
            ("pages", _) => SessionValue::Count,
            ("seconds", _) => SessionValue::Seconds,
            ("exit", _) => SessionValue::Last(keep(RequestField::Path)),
            (_, inherited) => SessionValue::First(keep(inherited.unwrap_or(RequestField::Path))),
        };
        outputs.push((field, value));
        // The order of the views of one instant matters only for what may differ between them.
        match input.name.as_str() {
            "vhost" | "referrer_host" => {
                tie_breakers = &[
                    RequestField::Path,
                    RequestField::Logged(LogField::Vhost),
                    RequestField::ReferrerHost,
                ];
            }
            "entry" | "exit" if tie_breakers.is_empty() => tie_breakers = &[RequestField::Path],
            _ => {}
        }
    }
    let partition = vec![
        keep(RequestField::Logged(LogField::Ip)),
        keep(RequestField::AgentDigest),
    ];
    let time = keep(RequestField::Logged(LogField::Time));
    let tie_breakers = tie_breakers.iter().map(|&field| keep(field)).collect();
    let window = SessionWindow {
        events: requests.ask(views),
        partition,
        time,
        tie_breakers,
        gap: fields.options.visit_gap.unwrap_or(USUAL_GAP),
        outputs,
    };
    requests.sessions = Some(Box::new(Sessions {
        window,
        query: visits,
        are_result,
    }));
    Ok(())
}
