//! The fields of a visit: its own, and those that it has from its first request.

use super::fields::{NAMES, RequestCatalog, RequestField};
use super::functions;
use crate::formats::logs::LogField;
use crate::question::functions::Function;
use crate::question::{Catalog, Matching, NamedField, Operand, Program, Purpose};
use crate::value::cell::Type;
use crate::value::text;

const OWN: [(&str, Type); 4] = [
    ("seconds", Type::Number),
    ("pages", Type::Number),
    ("entry", Type::Label),
    ("exit", Type::Label),
];

/// The fields of a visit, by name.
pub struct VisitCatalog<'a> {
    pub requests: &'a RequestCatalog<'a>,
}

/// Whether a visit has a field of its first request.
fn is_inherited(field: RequestField) -> bool {
    use LogField::{Agent, Ip, Time, Vhost};
    matches!(
        field,
        RequestField::Logged(Ip | Agent | Vhost | Time)
            | RequestField::ReferrerHost
            | RequestField::Browser
            | RequestField::System
            | RequestField::HourOfDay
            | RequestField::Period(_)
            | RequestField::Country
            | RequestField::Network
    )
}

fn own(name: &str) -> Option<(&'static str, Type)> {
    let slug = text::slug(name);
    OWN.into_iter().find(|known| known.0 == slug)
}

impl VisitCatalog<'_> {
    pub fn get(&self, name: &str, program: &mut Program) -> NamedField {
        let found = self.field(name, Purpose::Shown, program).ok().flatten();
        let found = found.expect("the job knows its own fields");
        found.named(found.key(program))
    }

    /// A field that the session window fills in.
    fn read(
        &self,
        (name, of): (&str, Type),
        purpose: Purpose,
        program: &mut Program,
    ) -> NamedField {
        let mut field = program.own(name, of);
        if name == "seconds" {
            program.seconds.push(field);
        }
        if self.requests.options.anonymises && purpose != Purpose::Compared && of.is_text() {
            field = functions::SCRUBBED.apply(&[field], program);
        }
        NamedField::new(name, field)
    }
}

impl Catalog for VisitCatalog<'_> {
    /// A request's fields count too, so that one is refused rather than taken for a word of text.
    fn knows(&self, name: &str) -> bool {
        own(name).is_some() || self.requests.knows(name)
    }

    fn names(&self) -> Vec<String> {
        let mut inherited = NAMES.names();
        inherited.retain(|name| {
            NAMES
                .find(name)
                .is_some_and(|(_, field)| is_inherited(field))
        });
        let own = OWN.iter().map(|(name, _)| name.to_string());
        own.chain(inherited).collect()
    }

    fn field(
        &self,
        name: &str,
        purpose: Purpose,
        program: &mut Program,
    ) -> Result<Option<Operand>, String> {
        let named = match (own(name), NAMES.find(name)) {
            (Some(own), _) => self.read(own, purpose, program),
            // These are far shorter than the texts that they come from, so they are what goes through the sorter.
            (_, Some((name, RequestField::ReferrerHost))) => {
                self.read((name, Type::Label), purpose, program)
            }
            (_, Some((name, RequestField::Browser | RequestField::System))) => NamedField {
                matching: Matching::Loose,
                ..self.read((name, Type::Label), purpose, program)
            },
            (_, Some((_, field))) if is_inherited(field) => {
                return self.requests.field(name, purpose, program);
            }
            _ if self.requests.knows(name) => {
                return Err(format!(
                    "{name} is a field of a request, and with --visits it serves only in a --where of its own"
                ));
            }
            _ => return Ok(None),
        };
        Ok(Some(Operand::Field(named)))
    }

    fn record(&self, program: &mut Program) -> Vec<Operand> {
        let names = "time seconds pages entry exit ip agent browser os vhost referrer_host";
        let country = self.requests.has_countries().then_some("country");
        let names = names.split(' ').chain(country);
        names
            .map(|name| Operand::Field(self.get(name, program)))
            .collect()
    }

    fn functions(&self) -> &'static [&'static Function] {
        functions::ALL
    }
}
