//! The fields of a request: those that are logged, and those that follow from them.

use super::options::LogOptions;
use super::{functions, pages};
use crate::formats::logs::LogField;
use crate::jobs::columns::ColumnCatalog;
use crate::question::functions::{self as language, Function};
use crate::question::{
    Catalog, Comparator, Comparison, Constant, FieldNames, Matching, NamedField, Op, Operand,
    Program, Purpose,
};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;

/// A field of a request: one that is logged, or one that follows from those.
#[derive(Clone, Copy)]
pub enum RequestField {
    Logged(LogField),
    Path,
    Route,
    Class,
    ReferrerHost,
    Browser,
    System,
    Bot,
    /// It has no name, since it only serves to tell visits apart.
    AgentDigest,
    Page,
    HourOfDay,
    Period(Grain),
    Country,
    Network,
}

pub const NAMES: FieldNames<RequestField> = FieldNames {
    fields: &[
        ("ip", RequestField::Logged(LogField::Ip)),
        ("user", RequestField::Logged(LogField::User)),
        ("method", RequestField::Logged(LogField::Method)),
        ("resource", RequestField::Logged(LogField::Resource)),
        ("path", RequestField::Path),
        ("route", RequestField::Route),
        ("protocol", RequestField::Logged(LogField::Protocol)),
        ("status", RequestField::Logged(LogField::Status)),
        ("class", RequestField::Class),
        ("bytes", RequestField::Logged(LogField::Bytes)),
        ("referrer referer", RequestField::Logged(LogField::Referrer)),
        ("referrer_host referer_host", RequestField::ReferrerHost),
        ("agent", RequestField::Logged(LogField::Agent)),
        ("browser", RequestField::Browser),
        ("os", RequestField::System),
        ("bot", RequestField::Bot),
        ("page", RequestField::Page),
        ("vhost", RequestField::Logged(LogField::Vhost)),
        ("duration", RequestField::Logged(LogField::Duration)),
        ("time", RequestField::Logged(LogField::Time)),
        ("hour_of_day", RequestField::HourOfDay),
        ("country", RequestField::Country),
        ("asn", RequestField::Network),
    ],
    periods: &[
        Grain::YEAR,
        Grain::QUARTER,
        Grain::MONTH,
        Grain::WEEK,
        Grain::DAY,
        Grain::Weekday,
        Grain::Hour,
        Grain::Minute,
    ],
    period: RequestField::Period,
    quantities: &[],
};

/// The field that the format reads.
pub fn logged(field: LogField, program: &mut Program) -> FieldId {
    let read = program.own(field.name(), field.type_of());
    if matches!(field, LogField::Duration) {
        program.seconds.push(read);
    }
    read
}

/// The fields of a request, by name.
pub struct RequestCatalog<'a> {
    pub options: &'a LogOptions,
    /// Whatever else the first file has, if the question may want any of it.
    pub further: Option<&'a ColumnCatalog>,
    /// Whether the name `page` is taken: by the log, by a joined table or by `--let`.
    pub is_page_taken: bool,
}

/// Whether no field of the log's own can have this name.
pub fn is_reserved(name: &str) -> bool {
    NAMES.find(name).is_some_and(|(name, _)| name != "page")
}

impl RequestCatalog<'_> {
    pub fn has_countries(&self) -> bool {
        !self.options.geoip.is_empty()
    }

    fn find(&self, name: &str) -> Option<(&'static str, RequestField)> {
        let is_free = |&(name, _): &(&str, RequestField)| name != "page" || !self.is_page_taken;
        NAMES.find(name).filter(is_free)
    }

    pub fn is_asset(&self, program: &mut Program) -> FieldId {
        let path = self.compute(RequestField::Path, program);
        let added = program.setting(Constant::List(self.options.assets.clone()));
        functions::IS_ASSET.apply(&[path, added], program)
    }

    /// The conditions under which a request is a person's view of a page.
    pub fn page_views(&self, program: &mut Program) -> Vec<FieldId> {
        let is_page = self.compute(RequestField::Page, program);
        let bot = self.compute(RequestField::Bot, program);
        vec![is_page, program.condition(Op::IsNull(bot))]
    }

    /// One of the job's own, by its usual name.
    pub fn get(&self, name: &str, program: &mut Program) -> NamedField {
        let found = self.field(name, Purpose::Shown, program).ok().flatten();
        let found = found.expect("the job knows its own fields");
        found.named(found.key(program))
    }

    fn further_field(
        &self,
        name: &str,
        purpose: Purpose,
        program: &mut Program,
    ) -> Option<Operand> {
        let column = self
            .further
            .filter(|columns| columns.has_heading(name))?
            .column(name);
        let may_be_address = column.of.is_none_or(Type::is_text) || !column.is_wholly_typed;
        if self.options.anonymises && purpose != Purpose::Compared && may_be_address {
            let text = column.written(program);
            return Some(Operand::Field(NamedField::new(
                &column.heading,
                functions::SCRUBBED.apply(&[text], program),
            )));
        }
        Some(Operand::Column(column))
    }

    /// Its real value, whatever is to be hidden.
    pub fn compute(&self, field: RequestField, program: &mut Program) -> FieldId {
        let geoip = || Constant::Geoip(self.options.geoip.clone());
        let client = |program: &mut Program| {
            let agent = logged(LogField::Agent, program);
            functions::CLIENT.apply(&[agent], program)
        };
        let client_part = |part: u64, program: &mut Program| {
            let part = Constant::Number(part.into());
            (&functions::CLIENT_PART, client(program), Some(part))
        };
        let (function, of, setting) = match field {
            RequestField::Logged(LogField::Resource) if self.options.strip_query => {
                return self.compute(RequestField::Path, program);
            }
            RequestField::Logged(field) => return logged(field, program),
            RequestField::Period(grain) => {
                let time = logged(LogField::Time, program);
                return program.period(grain, time);
            }
            RequestField::Path => (&functions::PATH, logged(LogField::Resource, program), None),
            RequestField::Route => (
                &functions::ROUTE,
                self.compute(RequestField::Path, program),
                Some(Constant::List(self.options.routes.clone())),
            ),
            RequestField::Class => (&functions::CLASS, logged(LogField::Status, program), None),
            RequestField::ReferrerHost => {
                (&functions::HOST, logged(LogField::Referrer, program), None)
            }
            RequestField::Browser => client_part(0, program),
            RequestField::System => client_part(1, program),
            RequestField::Bot => client_part(2, program),
            RequestField::AgentDigest => (&functions::CLIENT_DIGEST, client(program), None),
            RequestField::Page => {
                let method = logged(LogField::Method, program);
                let status = logged(LogField::Status, program);
                return pages::is_page([method, status, self.is_asset(program)], program);
            }
            RequestField::Country => (
                &functions::COUNTRY,
                logged(LogField::Ip, program),
                Some(geoip()),
            ),
            RequestField::Network => (
                &functions::NETWORK,
                logged(LogField::Ip, program),
                Some(geoip()),
            ),
            RequestField::HourOfDay => {
                let time = logged(LogField::Time, program);
                (
                    language::find("hour_of_day").expect("it is built in"),
                    program.convert(time, Type::Clock),
                    None,
                )
            }
        };
        let mut arguments = vec![of];
        arguments.extend(setting.map(|setting| program.setting(setting)));
        let result = function.apply(&arguments, program);
        if matches!(field, RequestField::Network) {
            program.convert(result, Type::Number)
        } else {
            result
        }
    }
}

impl Catalog for RequestCatalog<'_> {
    fn knows(&self, name: &str) -> bool {
        self.find(name).is_some()
            || self
                .further
                .is_some_and(|columns| columns.has_heading(name))
    }

    fn names(&self) -> Vec<String> {
        let mut names = NAMES.names();
        names.retain(|name| self.find(name).is_some());
        names.extend(self.further.iter().flat_map(|columns| columns.names()));
        names
    }

    fn field(
        &self,
        name: &str,
        purpose: Purpose,
        program: &mut Program,
    ) -> Result<Option<Operand>, String> {
        let Some((name, field)) = self.find(name) else {
            return Ok(self.further_field(name, purpose, program));
        };
        let matching = match field {
            RequestField::Logged(LogField::Ip) => Matching::Address,
            RequestField::Country | RequestField::Network if !self.has_countries() => {
                return Err(format!(
                    "the field {name} needs a database; give one with --geoip FILE.mmdb"
                ));
            }
            RequestField::Class
            | RequestField::Browser
            | RequestField::System
            | RequestField::Bot
            | RequestField::Country => Matching::Loose,
            _ => Matching::Exact,
        };
        let real = self.compute(field, program);
        // Filters go by the real address, which they never show.
        let shown = match field {
            _ if !self.options.anonymises || purpose == Purpose::Compared => real,
            RequestField::Logged(LogField::Ip) => functions::ANONYMISED.apply(&[real], program),
            RequestField::Logged(
                LogField::User
                | LogField::Agent
                | LogField::Resource
                | LogField::Referrer
                | LogField::Vhost,
            )
            | RequestField::Path
            | RequestField::Route
            | RequestField::ReferrerHost => functions::SCRUBBED.apply(&[real], program),
            _ => real,
        };
        Ok(Some(Operand::Field(NamedField {
            matching,
            ..NamedField::new(name, shown)
        })))
    }

    fn record(&self, program: &mut Program) -> Vec<Operand> {
        let names =
            "time ip user method resource protocol status bytes referrer agent vhost duration";
        names
            .split(' ')
            .map(|name| Operand::Field(self.get(name, program)))
            .collect()
    }

    fn line_filter(&self) -> Option<&'static Function> {
        self.options.anonymises.then_some(&functions::SCRUBBED)
    }

    fn functions(&self) -> &'static [&'static Function] {
        functions::ALL
    }

    /// `bot` is a robot's name, so `bot=true` asks whether there is one.
    fn expand(&self, condition: Comparison) -> Result<Comparison, String> {
        let operator = match (
            condition.field.as_str(),
            condition.value.to_lowercase().as_bytes(),
            condition.operator,
        ) {
            ("bot", b"true" | b"yes", Comparator::Equal)
            | ("bot", b"false" | b"no", Comparator::NotEqual) => Comparator::NotEqual,
            ("bot", b"true" | b"yes", Comparator::NotEqual)
            | ("bot", b"false" | b"no", Comparator::Equal) => Comparator::Equal,
            ("class", [] | [b'0'..=b'9', b'x', b'x'], _) => return Ok(condition),
            ("class", _, Comparator::Equal) => {
                return Err("a class is written as 4xx; for one status, use status".to_owned());
            }
            _ => return Ok(condition),
        };
        Ok(Comparison {
            operator,
            value: String::new(),
            ..condition
        })
    }
}
