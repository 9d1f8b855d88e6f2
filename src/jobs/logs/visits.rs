//! The questions on visits, and their part of a report.

use anyhow::Result;

use super::fields::{RequestCatalog, logged};
use super::site::Site;
use super::traffic::usual_order;
use super::visit_fields::VisitCatalog;
use super::visit_window;
use crate::engine::{Answer, ScanReport};
use crate::formats::logs::LogField;
use crate::question::{
    Accumulator, Aggregate, Criterion, GroupValue, NamedField, Operand, Operator, Predicate,
    Program, Query, QueryBuilder, Question, QuestionId, Request,
};
use crate::report::{Figure, Kind, Member, Report};
use crate::value::cell::{Type, Value};

/// Each ranking's member, title and key.
type VisitRanking = (&'static str, &'static str, &'static str);

const ENDS: [VisitRanking; 2] = [
    ("entry_pages", "Entry pages", "entry"),
    ("exit_pages", "Exit pages", "exit"),
];
const CLIENTS: [VisitRanking; 2] = [
    ("browsers", "Browsers", "browser"),
    ("systems", "Systems", "os"),
];
const COUNTRIES: VisitRanking = ("countries", "Countries", "country");

/// Without one of these, a log cannot tell of visits.
const NEEDED: [LogField; 5] = [
    LogField::Ip,
    LogField::Time,
    LogField::Method,
    LogField::Resource,
    LogField::Status,
];

/// The questions on visits. Its questions are those of the query on visits, except where it says otherwise.
pub struct Visits {
    overall: QuestionId,
    tables: VisitTables,
}

enum VisitTables {
    Rows(QuestionId),
    Rankings(Rankings),
    /// The visits are listed.
    None,
}

/// The tables of a report on visits that has no `--by`.
struct Rankings {
    top: usize,
    referrers: QuestionId,
    others: Vec<(VisitRanking, QuestionId)>,
    site: Site,
    /// In the full report, a question on requests.
    top_pages: Option<QuestionId>,
}

impl Visits {
    /// For `--visits`. Returns the query on requests too.
    pub fn ask_alone(request: &Request, fields: &RequestCatalog) -> Result<(Visits, Query)> {
        let visit_fields = VisitCatalog { requests: fields };
        let [before, request] = visit_window::divide(request, &visit_fields)?;
        let mut requests = QueryBuilder::new(&before, fields, Program::default(), &[])?.finish()?;

        let mut builder = QueryBuilder::new(&request, &visit_fields, Program::default(), &[])?;
        builder.keep_time_range(|builder| Ok(Operand::Field(start(&mut builder.query.program))))?;
        let overall = measured(Question::default(), &mut builder.query.program);
        let tables = if request.list.is_some() {
            VisitTables::None
        } else if request.asks_for_rows() {
            let keyed = Question::by(&builder.keys(), &builder.query.program);
            let mut rows = measured(keyed, &mut builder.query.program);
            builder.aggregate(&mut rows)?;
            let count = rows.place_of("count");
            let order = usual_order(&rows);
            VisitTables::Rows(builder.ask_rows(rows, count, order)?)
        } else {
            request.refuse_shaping()?;
            builder.compare_total("Change of visits", &overall, "count");
            let countries = fields.has_countries().then_some(COUNTRIES);
            let designs = ENDS.into_iter().chain(CLIENTS).chain(countries);
            let queries = [&mut requests, &mut builder.query];
            VisitTables::Rankings(Rankings::ask(designs, request.top_or(5), queries, fields))
        };
        if request.is_page {
            // A page says which period it covers.
            start(&mut builder.query.program);
        }
        let overall = builder.query.ask(overall);
        let mut visits = builder.finish()?;
        if let Some(listing) = &mut visits.listing {
            let by_start = Criterion::new(start(&mut visits.program).field, false);
            listing
                .plan
                .operators
                .insert(0, Operator::Sort(vec![by_start]));
        }
        visit_window::attach(&mut requests, visits, fields, true)?;
        Ok((Visits { overall, tables }, requests))
    }

    /// For the full report, on the requests that pass the filters of a finished query.
    pub fn ask_beside(requests: &mut Query, fields: &RequestCatalog, top: usize) -> Result<Visits> {
        let earlier_questions = requests.questions.len();
        let mut visits = Query {
            functions: requests.functions.clone(),
            ..Query::default()
        };
        let overall = measured(Question::default(), &mut visits.program);
        let overall = visits.ask(overall);
        let mut rankings = Rankings::ask(ENDS.into_iter(), top, [requests, &mut visits], fields);

        let path = fields.get("path", &mut requests.program);
        let mut pages = Question {
            filter: fields.page_views(&mut requests.program),
            ..Question::by(&[path], &requests.program)
        };
        pages.count("count", None);
        rankings.top_pages = Some(requests.ask(pages.ranked("count", top)));
        visit_window::attach(requests, visits, fields, false)?;

        // Of two spans that are compared, a report's other tables are about the present one.
        let now = requests.comparisons.spans.as_ref().map(|spans| spans.now);
        for question in &mut requests.questions[earlier_questions..] {
            question.filter.extend(now);
        }
        Ok(Visits {
            overall,
            tables: VisitTables::Rankings(rankings),
        })
    }

    pub fn has_referrers(&self) -> bool {
        matches!(self.tables, VisitTables::Rankings(_))
    }

    /// `visits`, `pages` and `bounce_rate_percent`. They are `null` if the log cannot tell.
    pub fn figures(&self, of_visits: &[Answer], scan_report: &ScanReport) -> Result<Vec<Member>> {
        let overall = &of_visits[self.overall];
        let is_known = NEEDED.iter().all(|field| !scan_report.lacks(field.bit()));
        let visits = overall.count("count")?;
        let pages = if visits == 0 {
            Value::Count(0)
        } else {
            overall.figure("pages")?
        };
        let bounces = overall.figure("bounce_rate_percent")?;
        let figures = [
            ("visits", "Visits", Kind::Count, visits.into()),
            ("pages", "Page views", Kind::Count, pages),
            ("bounce_rate_percent", "Bounce rate", Kind::Percent, bounces),
        ];
        let member = |(name, label, kind, value)| {
            let value = if is_known { value } else { Value::Null };
            Figure::new(name, label, kind, value).into()
        };
        Ok(figures.map(member).into())
    }

    pub fn add_tables(
        &self,
        [of_requests, of_visits]: [&mut [Answer]; 2],
        report: &mut Report,
    ) -> Result<()> {
        let mut take = |question: QuestionId| std::mem::take(&mut of_visits[question]);
        let rankings = match &self.tables {
            VisitTables::None => return Ok(()),
            &VisitTables::Rows(rows) => {
                let rows = take(rows);
                let by = Member::by(rows.question.key_names());
                report
                    .members
                    .splice(..0, [by, rows.rows("Visits")?.into()]);
                return Ok(());
            }
            VisitTables::Rankings(rankings) => rankings,
        };
        if let Some(pages) = rankings.top_pages {
            let mut table =
                std::mem::take(&mut of_requests[pages]).table("top_pages", "Top pages")?;
            table.label("count", "Views");
            report.members.push(table.into());
        }
        let referrers = (take(rankings.referrers), rankings.top);
        rankings.site.report(of_requests, referrers, report)?;
        for &((name, title, _), question) in &rankings.others {
            let mut table = take(question).table(name, title)?;
            table.label("count", "Visits");
            report.members.push(table.into());
        }
        Ok(())
    }
}

impl Rankings {
    fn ask(
        designs: impl Iterator<Item = VisitRanking>,
        top: usize,
        [requests, visits]: [&mut Query; 2],
        fields: &RequestCatalog,
    ) -> Rankings {
        let mut ask = |key: &str, top: usize| {
            let key = VisitCatalog { requests: fields }.get(key, &mut visits.program);
            let mut ranking = Question {
                filter: vec![key.field],
                ..Question::by(&[key], &visits.program)
            };
            ranking.count("count", None);
            visits.ask(ranking.ranked("count", top))
        };
        Rankings {
            top,
            // Which of them are the site's own is known only after the scan.
            referrers: ask("referrer_host", 0),
            others: designs.map(|design| (design, ask(design.2, top))).collect(),
            site: Site::ask(requests, fields),
            top_pages: None,
        }
    }
}

fn start(program: &mut Program) -> NamedField {
    NamedField::new("time", logged(LogField::Time, program))
}

/// Adds `count`, `pages` and `bounce_rate_percent`, which is the share of visits that have one page.
fn measured(mut question: Question, program: &mut Program) -> Question {
    let pages = NamedField::new("pages", program.own("pages", Type::Number));
    question.count("count", None);
    question.measure("pages", Kind::Count, Aggregate::Sum, &pages, program);
    let has_bounced = program.test(Predicate::between(None, Some(1)), pages.field);
    let cell = question
        .accumulators
        .place(Accumulator::Count(Some(has_bounced)));
    let bounces = question
        .program
        .group(GroupValue::Count(cell), Type::Number);
    let visits = question.field_of(question.place_of("count"));
    question.add_percent("bounce_rate_percent", bounces, visits);
    question
}
