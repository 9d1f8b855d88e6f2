//! The fields of a request: those that are logged, and those that follow from them.

use super::options::Options;
use super::{functions, pages};
use crate::formats::logs::Logged;
use crate::jobs::columns::Columns;
use crate::question::functions::{self as language, Function};
use crate::question::{
    Catalog, Comparator, Comparison, Constant, FieldNames, Matching, Named, Op, Operand, Program,
    Purpose,
};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;

#[derive(Clone, Copy)]
pub enum Field {
    Logged(Logged),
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

pub const NAMES: FieldNames<Field> = FieldNames {
    fields: &[
        ("ip", Field::Logged(Logged::Ip)),
        ("user", Field::Logged(Logged::User)),
        ("method", Field::Logged(Logged::Method)),
        ("resource", Field::Logged(Logged::Resource)),
        ("path", Field::Path),
        ("route", Field::Route),
        ("protocol", Field::Logged(Logged::Protocol)),
        ("status", Field::Logged(Logged::Status)),
        ("class", Field::Class),
        ("bytes", Field::Logged(Logged::Bytes)),
        ("referrer referer", Field::Logged(Logged::Referrer)),
        ("referrer_host referer_host", Field::ReferrerHost),
        ("agent", Field::Logged(Logged::Agent)),
        ("browser", Field::Browser),
        ("os", Field::System),
        ("bot", Field::Bot),
        ("page", Field::Page),
        ("vhost", Field::Logged(Logged::Vhost)),
        ("duration", Field::Logged(Logged::Duration)),
        ("time", Field::Logged(Logged::Time)),
        ("hour_of_day", Field::HourOfDay),
        ("country", Field::Country),
        ("asn", Field::Network),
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
    period: Field::Period,
    quantities: &[],
};

/// The field that the format reads.
pub fn logged(field: Logged, program: &mut Program) -> FieldId {
    let read = program.own(field.name(), field.type_of());
    if matches!(field, Logged::Duration) {
        program.seconds.push(read);
    }
    read
}

pub struct Fields<'a> {
    pub options: &'a Options,
    /// Whatever else the first file has, if the question may want any of it.
    pub further: Option<&'a Columns>,
    /// Whether the name `page` is taken: by the log, by a joined table or by `--let`.
    pub is_page_taken: bool,
}

/// Whether no field of the log's own can have this name.
pub fn is_reserved(name: &str) -> bool {
    NAMES.find(name).is_some_and(|(name, _)| name != "page")
}

impl Fields<'_> {
    pub fn has_countries(&self) -> bool {
        !self.options.geoip.is_empty()
    }

    fn find(&self, name: &str) -> Option<(&'static str, Field)> {
        let is_free = |&(name, _): &(&str, Field)| name != "page" || !self.is_page_taken;
        NAMES.find(name).filter(is_free)
    }

    pub fn is_asset(&self, program: &mut Program) -> FieldId {
        let path = self.compute(Field::Path, program);
        let added = program.setting(Constant::List(self.options.assets.clone()));
        functions::IS_ASSET.apply(&[path, added], program)
    }

    /// The conditions under which a request is a person's view of a page.
    pub fn page_views(&self, program: &mut Program) -> Vec<FieldId> {
        let is_page = self.compute(Field::Page, program);
        let bot = self.compute(Field::Bot, program);
        vec![is_page, program.condition(Op::IsNull(bot))]
    }

    /// One of the job's own, by its usual name.
    pub fn get(&self, name: &str, program: &mut Program) -> Named {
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
            return Some(Operand::Field(Named::new(
                &column.heading,
                functions::SCRUBBED.apply(&[text], program),
            )));
        }
        Some(Operand::Column(column))
    }

    /// Its real value, whatever is to be hidden.
    pub fn compute(&self, field: Field, program: &mut Program) -> FieldId {
        let geoip = || Constant::Geoip(self.options.geoip.clone());
        let client = |program: &mut Program| {
            let agent = logged(Logged::Agent, program);
            functions::CLIENT.apply(&[agent], program)
        };
        let client_part = |part: u64, program: &mut Program| {
            let part = Constant::Number(part.into());
            (&functions::CLIENT_PART, client(program), Some(part))
        };
        let (function, of, setting) = match field {
            Field::Logged(Logged::Resource) if self.options.strip_query => {
                return self.compute(Field::Path, program);
            }
            Field::Logged(field) => return logged(field, program),
            Field::Period(grain) => {
                let time = logged(Logged::Time, program);
                return program.period(grain, time);
            }
            Field::Path => (&functions::PATH, logged(Logged::Resource, program), None),
            Field::Route => (
                &functions::ROUTE,
                self.compute(Field::Path, program),
                Some(Constant::List(self.options.routes.clone())),
            ),
            Field::Class => (&functions::CLASS, logged(Logged::Status, program), None),
            Field::ReferrerHost => (&functions::HOST, logged(Logged::Referrer, program), None),
            Field::Browser => client_part(0, program),
            Field::System => client_part(1, program),
            Field::Bot => client_part(2, program),
            Field::AgentDigest => (&functions::CLIENT_DIGEST, client(program), None),
            Field::Page => {
                let method = logged(Logged::Method, program);
                let status = logged(Logged::Status, program);
                return pages::is_page([method, status, self.is_asset(program)], program);
            }
            Field::Country => (
                &functions::COUNTRY,
                logged(Logged::Ip, program),
                Some(geoip()),
            ),
            Field::Network => (
                &functions::NETWORK,
                logged(Logged::Ip, program),
                Some(geoip()),
            ),
            Field::HourOfDay => {
                let time = logged(Logged::Time, program);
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
        if matches!(field, Field::Network) {
            program.convert(result, Type::Number)
        } else {
            result
        }
    }
}

impl Catalog for Fields<'_> {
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
            Field::Logged(Logged::Ip) => Matching::Address,
            Field::Country | Field::Network if !self.has_countries() => {
                return Err(format!(
                    "the field {name} needs a database; give one with --geoip FILE.mmdb"
                ));
            }
            Field::Class | Field::Browser | Field::System | Field::Bot | Field::Country => {
                Matching::Loose
            }
            _ => Matching::Exact,
        };
        let real = self.compute(field, program);
        // Filters go by the real address, which they never show.
        let shown = match field {
            _ if !self.options.anonymises || purpose == Purpose::Compared => real,
            Field::Logged(Logged::Ip) => functions::ANONYMISED.apply(&[real], program),
            Field::Logged(
                Logged::User | Logged::Agent | Logged::Resource | Logged::Referrer | Logged::Vhost,
            )
            | Field::Path
            | Field::Route
            | Field::ReferrerHost => functions::SCRUBBED.apply(&[real], program),
            _ => real,
        };
        Ok(Some(Operand::Field(Named {
            matching,
            ..Named::new(name, shown)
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
    fn spell_out(&self, condition: Comparison) -> Result<Comparison, String> {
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
