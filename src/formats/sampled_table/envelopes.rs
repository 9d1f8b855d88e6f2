//! Decides whether the lines of a container's log file are read inside Docker's or CRI's envelope, or with it.

use crate::formats::json;
use crate::formats::logfmt;
use crate::formats::logs::Envelope;
use crate::formats::pattern::LinePattern;
use crate::formats::table::detect::{SAMPLED, Schema};
use crate::input::{self, LineIndex};

/// The envelope of a sample and the lines inside it, if those are what the question is about.
pub fn open(
    text: &[u8],
    pattern: Option<&LinePattern>,
    schema: &dyn Schema,
) -> Option<(Envelope, Vec<u8>)> {
    let first = input::lines(text).next()?;
    let is_around = |envelope: &Envelope| {
        envelope
            .parts()
            .is_some_and(|parts| parts.stream(first).is_some())
    };
    let envelope = [Envelope::Docker, Envelope::Cri]
        .into_iter()
        .find(is_around)?;
    let mut inner = Vec::new();
    let wrapped = envelope.unwrap(text, LineIndex::default().lines(text), &mut inner);
    if wrapped * 2 <= input::lines(text).count() {
        return None;
    }
    let is_inside = match pattern {
        Some(pattern) => fits_inside(pattern, envelope, [text, &inner]),
        None if envelope == Envelope::Cri => json::table::is_json(&inner),
        // Docker's own JSON is a table too, so it takes a name that only the lines inside have.
        None => {
            let mut names = match json::table::is_json(&inner) {
                true => json::table::member_names(&inner),
                false if logfmt::is_logfmt(&inner) => logfmt::sample_rows(&inner, 0).0,
                false => Vec::new(),
            };
            let outer = json::table::member_names(text);
            names.retain(|name| !outer.contains(name));
            schema.is_header(&names)
        }
    };
    is_inside.then_some((envelope, inner))
}

/// A pattern that was written for the envelope too names its parts, or steps over them.
fn fits_inside(pattern: &LinePattern, envelope: Envelope, texts: [&[u8]; 2]) -> bool {
    let texts = texts.map(|text| &text[..input::offset_after_lines(text, SAMPLED)]);
    let [whole, inside] = texts.map(|text| pattern.sample_rows(text, SAMPLED));
    let filled = |text| input::lines(text).filter(|line| !line.is_empty()).count();
    let misses = [(texts[0], &whole), (texts[1], &inside)]
        .map(|(text, rows)| filled(text).saturating_sub(rows.len()));
    if misses[0] != misses[1] || inside.is_empty() {
        return misses[1] < misses[0] && !inside.is_empty();
    }
    let source = pattern.source();
    if ["stream", "stdout", "stderr", "\"log\""]
        .iter()
        .any(|word| source.contains(word))
    {
        return false;
    }
    let is_tag = |cell: &[u8]| {
        cell.windows(6)
            .any(|word| matches!(word, b"stdout" | b"stderr"))
    };
    let takes_tags = whole.iter().any(|fields| fields.row().iter().any(is_tag));
    envelope == Envelope::Docker || takes_tags || !source.starts_with('^')
}
