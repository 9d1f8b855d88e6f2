//! The members of a log whose values have names, with the values that they have in its sample.

use bumpalo::Bump;

use super::format::LogFormat;
use super::guess::SampledMember;
use super::{named, request, w3c};
use crate::formats::finder::Finder;
use crate::formats::json::{JsonScalar, JsonScanner};
use crate::formats::logfmt;
use crate::input;
use crate::simd::{Isa, vectorised};
use crate::value::text;

const MOST_MEMBERS: usize = 1000;

/// In the order of their first appearance.
pub fn members(format: &LogFormat, text: &[u8]) -> Vec<SampledMember> {
    let mut sampled = Vec::new();
    let arena = Bump::new();
    let mut scanner = JsonScanner::default();
    let mut w3c_names = Vec::new();
    for line in input::lines(text).map(<[u8]>::trim_ascii) {
        let mut add = |path: &str, value: &[u8]| add_value(&mut sampled, path, value);
        match format {
            LogFormat::Json => {
                let prefix = named::console_fields(line).filter(|_| !line.starts_with(b"{"));
                let object = &line[prefix.map_or(0, |(_, object)| object)..];
                let path_of = &mut |path: &str| Some(&*arena.alloc_str(path));
                let found = |path, value: JsonScalar| add(path, value.first().text(&arena));
                // A line that is no object simply has no members.
                let _ = vectorised(|isa| scanner.read(isa, (object, object.len()), path_of, found));
            }
            LogFormat::Ltsv => {
                for (label, value) in named::labelled(line).flatten() {
                    add(&text::decode(label), value);
                }
            }
            LogFormat::Logfmt => {
                for pair in logfmt::pairs(line).filter(|pair| !pair.name.is_empty()) {
                    add(&text::decode(pair.name), pair.value(&arena));
                }
            }
            LogFormat::W3c if line.starts_with(w3c::FIELDS) => w3c_names = w3c::names(line),
            LogFormat::W3c if !line.starts_with(b"#") => {
                let finder = Finder {
                    isa: Isa::PORTABLE,
                    text: line,
                };
                w3c::split(finder, line, &arena, |rank, value| {
                    if let Some(name) = w3c_names.get(rank) {
                        add(name, value);
                    }
                });
            }
            _ => {}
        }
    }
    sampled
}

fn add_value(sampled: &mut Vec<SampledMember>, path: &str, value: &[u8]) {
    let rank = sampled
        .iter()
        .position(|known| known.path == path)
        .unwrap_or(sampled.len());
    if rank == MOST_MEMBERS {
        return;
    }
    if rank == sampled.len() {
        sampled.push(SampledMember {
            path: path.to_owned(),
            values: Vec::new(),
        });
    }
    if !request::present(value).is_empty() {
        sampled[rank].values.push(value.to_vec());
    }
}
