//! One JSON object a line, as Caddy, Traefik and nginx write them.

use std::borrow::Cow;
use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::builder::{RequestBuilder, Slot, Target};
use super::request::SECOND;
use crate::value::reason::Reason;
use crate::value::text;

pub fn read(line: &[u8], builder: &mut RequestBuilder) -> Result<(), Reason> {
    let line = text::decode(line);
    let mut parser = serde_json::Deserializer::from_str(&line);
    let read = parser.deserialize_map(Members { builder, depth: 0 }).and_then(|()| parser.end());
    read.map_err(|error| {
        Reason::new(format!("not a JSON object: {}", error.to_string().replace("line 1 ", "")))
    })?;
    let has_target = [Slot::Line, Slot::Resource, Slot::Path].into_iter().any(|slot| builder.has(slot));
    match builder.has(Slot::Status) || has_target && builder.has(Slot::Time) && builder.has(Slot::Method) {
        true => Ok(()),
        false => Err(Reason::new("not a request: the object has no status")),
    }
}

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

struct Members<'d> {
    builder: &'d mut RequestBuilder,
    /// Caddy nests `request`, and `headers` in that.
    depth: u8,
}

impl<'de> Visitor<'de> for Members<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<(), A::Error> {
        while let Some((Text(name), value)) = map.next_entry::<Text, &RawValue>()? {
            self.member(&name, value.get()).map_err(serde::de::Error::custom)?;
        }
        Ok(())
    }
}

impl Members<'_> {
    fn member(&mut self, name: &str, value: &str) -> serde_json::Result<()> {
        if matches!((self.depth, name), (0, "request") | (1, "headers")) && value.starts_with('{') {
            self.builder.usual_unit = Some(SECOND);
            let inner = Members { builder: self.builder, depth: self.depth + 1 };
            return serde_json::Deserializer::from_str(value).deserialize_map(inner);
        }
        let Some(target) = Target::named(name) else { return Ok(()) };
        // A client names its own headers, so none may stand for a status or an address.
        if self.depth == 2 && !matches!(target.slot, Slot::Agent | Slot::Referrer | Slot::Forwarded) {
            return Ok(());
        }
        // A header is a list of values, of which the first is used.
        let first = value.strip_prefix('[').map_or(value, str::trim_start);
        match first.as_bytes().first() {
            Some(b'"') => {
                let Text(text) = Text::deserialize(&mut serde_json::Deserializer::from_str(first))?;
                self.builder.set(target, text.as_bytes());
            }
            Some(b'0'..=b'9' | b'-') if first.len() == value.len() => {
                self.builder.set(target, value.as_bytes())
            }
            _ => {}
        }
        Ok(())
    }
}
