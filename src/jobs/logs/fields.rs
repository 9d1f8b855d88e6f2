//! The fields of a request: those that are logged, and those that follow from them.

use super::options::Options;
use crate::formats::logs::Logged;
use crate::question::{
    Condition, FieldNames, Matching, Named, Op, Operator, Program, Purpose, TextFunction, Usage,
    Vocabulary,
};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::period::Grain;

#[derive(Clone, Copy)]
enum Field {
    Logged(Logged),
    Path,
    Route,
    Class,
    ReferrerHost,
    /// A part of [`TextFunction::Client`].
    Client(usize),
    HourOfDay,
    Period(Grain),
    Country,
    Network,
}

const NAMES: FieldNames<Field> = FieldNames {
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
        ("browser", Field::Client(0)),
        ("os", Field::Client(1)),
        ("bot", Field::Client(2)),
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
    program.own(field.name(), field.type_of())
}

pub struct Fields<'a>(pub &'a Options);

impl Fields<'_> {
    pub fn has_countries(&self) -> bool {
        !self.0.geoip.is_empty()
    }

    /// One of the job's own, by its usual name.
    pub fn get(&self, name: &str, program: &mut Program) -> Named {
        self.field(name, Purpose::Key, program)
            .ok()
            .flatten()
            .expect("the job knows its own fields")
    }

    fn compute(&self, field: Field, program: &mut Program) -> FieldId {
        let mut of = |field: Field| self.compute(field, program);
        let (op, of) = match field {
            Field::Logged(Logged::Resource) if self.0.strip_query => return of(Field::Path),
            Field::Logged(field) => return logged(field, program),
            Field::Path => (
                Op::Text(TextFunction::Path, logged(Logged::Resource, program)),
                Type::Label,
            ),
            Field::Route => (
                Op::Text(TextFunction::Route(self.0.routes.clone()), of(Field::Path)),
                Type::Label,
            ),
            Field::Class => (
                Op::StatusClass(logged(Logged::Status, program)),
                Type::Label,
            ),
            Field::ReferrerHost => (
                Op::Text(
                    TextFunction::ReferrerHost,
                    logged(Logged::Referrer, program),
                ),
                Type::Label,
            ),
            Field::Client(part) => {
                let agent = logged(Logged::Agent, program);
                (
                    Op::Text(
                        TextFunction::Part(part),
                        program.text(TextFunction::Client, agent),
                    ),
                    Type::Label,
                )
            }
            Field::Country => (
                Op::Text(
                    TextFunction::Country(self.0.geoip.clone()),
                    logged(Logged::Ip, program),
                ),
                Type::Label,
            ),
            Field::Network => (
                Op::Network(self.0.geoip.clone(), logged(Logged::Ip, program)),
                Type::Whole,
            ),
            Field::HourOfDay => (Op::HourOfDay(local_time(program)), Type::Whole),
            Field::Period(grain) => (
                Op::PeriodOfClock(grain, local_time(program)),
                Type::Period(grain),
            ),
        };
        program.add(op, of)
    }
}

fn local_time(program: &mut Program) -> FieldId {
    let time = logged(Logged::Time, program);
    program.add(Op::LocalTime(time), Type::Instant)
}

impl Vocabulary for Fields<'_> {
    fn knows(&self, name: &str) -> bool {
        NAMES.find(name).is_some()
    }

    fn names(&self) -> Vec<String> {
        NAMES.names()
    }

    fn field(
        &self,
        name: &str,
        purpose: Purpose,
        program: &mut Program,
    ) -> Result<Option<Named>, Usage> {
        let Some((name, field)) = NAMES.find(name) else {
            return Ok(None);
        };
        let matching = match field {
            Field::Logged(Logged::Ip) => Matching::Address,
            Field::Country | Field::Network if !self.has_countries() => {
                return Err(Usage(format!(
                    "the field {name} needs a database; give one with --geoip FILE.mmdb"
                )));
            }
            Field::Class | Field::Client(_) | Field::Country => Matching::Loose,
            _ => Matching::Exact,
        };
        let real = self.compute(field, program);
        // Filters go by the real address, which they never show.
        let shown = match field {
            _ if !self.0.anonymises || matches!(purpose, Purpose::Test(_)) => real,
            Field::Logged(Logged::Ip) => program.text(TextFunction::Anonymised, real),
            Field::Logged(Logged::User | Logged::Resource | Logged::Referrer | Logged::Vhost)
            | Field::Path
            | Field::Route
            | Field::ReferrerHost => program.text(TextFunction::Scrubbed, real),
            _ => real,
        };
        Ok(Some(Named {
            matching,
            ..Named::new(name, shown)
        }))
    }

    /// `bot` is a robot's name, so `bot=true` asks whether there is one.
    fn spell_out(&self, condition: Condition) -> Result<Condition, Usage> {
        let operator = match (
            condition.field.as_str(),
            condition.value.to_lowercase().as_bytes(),
            condition.operator,
        ) {
            ("bot", b"true" | b"yes", Operator::Equal)
            | ("bot", b"false" | b"no", Operator::NotEqual) => Operator::NotEqual,
            ("bot", b"true" | b"yes", Operator::NotEqual)
            | ("bot", b"false" | b"no", Operator::Equal) => Operator::Equal,
            ("class", [] | [b'0'..=b'9', b'x', b'x'], _) => return Ok(condition),
            ("class", _, Operator::Equal) => {
                return Err(condition.mistake(
                    "--where",
                    "a class is written as 4xx; for one status, use status",
                ));
            }
            _ => return Ok(condition),
        };
        Ok(Condition {
            operator,
            value: String::new(),
            ..condition
        })
    }
}
