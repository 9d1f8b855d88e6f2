//! Finds the wanted members of a JSON object, without building it.
//!
//! The objects of one file nearly always have the same members in the same order, and fit a [`Template`]. For the others,
//! each member that has been seen remembers the one that followed it, and a name is looked up only when that guess is wrong.

use std::ops::Range;

use bumpalo::Bump;
use hashbrown::HashMap;

use super::strings::closing_quote;
use super::template::Template;
use super::value::{JsonError, JsonScalar, unescaped, value};
use crate::formats::lockstep::LineCursors;
use crate::simd::{Isa, vectorised};
use crate::value::reason::Reason;
use crate::value::text::{self, starts_with};

/// Each object has a name that is longer than that of the one around it, so their memory grows as the square of this.
const DEEPEST: usize = 256;
/// In place of what a line was expected to have.
const TOO_DEEP: &str = "fewer objects";
/// Keeps memory flat when names are data, as with a map by user.
const MOST_MEMBERS: usize = 20_000;

/// A member that has been met before, with where its value goes.
struct KnownMember<T> {
    /// Its name in quotes and the colon after it, as first written.
    written: Box<[u8]>,
    /// Its name after those of the objects around it, joined by dots.
    path: String,
    target: Option<T>,
    /// The members that last came after it, and first inside it. Zero is none.
    next: usize,
    first: usize,
}

/// Finds the wanted members of objects. `T` says where the value of a wanted member goes.
pub struct JsonScanner<T> {
    /// The first stands for the line itself.
    members: Vec<KnownMember<T>>,
    by_name: HashMap<(usize, Vec<u8>), usize>,
    template: Template<T>,
    /// How many lines have not fitted one.
    misfits: usize,
}

impl<T> Default for JsonScanner<T> {
    fn default() -> Self {
        let line = KnownMember {
            written: [0].into(),
            path: String::new(),
            target: None,
            next: 0,
            first: 0,
        };
        JsonScanner {
            members: vec![line],
            by_name: HashMap::new(),
            template: Template::default(),
            misfits: 0,
        }
    }
}

#[inline(always)]
fn skip_blanks(line: &[u8], mut at: usize) -> usize {
    while line.get(at).is_some_and(|&byte| byte <= b' ') {
        at += 1;
    }
    at
}

impl<T: Copy> JsonScanner<T> {
    /// Gives `found` each value whose path `target_of` has a target for. That is asked once for each path.
    /// It may be given one twice.
    /// The line is the first `len` bytes of `text`; more after them make it faster.
    #[inline(always)]
    pub fn read<'a>(
        &mut self,
        isa: Isa,
        (text, len): (&'a [u8], usize),
        target_of: &mut dyn FnMut(&str) -> Option<T>,
        mut found: impl FnMut(T, JsonScalar<'a>),
    ) -> Result<(), Reason> {
        if self.template.read(isa, text, &text[..len], &mut found) {
            return Ok(());
        }
        self.read_misfit((text, len), target_of, &mut found)
    }

    /// Reads several `lines` of `text` side by side, of which those stay that are like the last ones read. `found` is told the
    /// row of each value, and may be given some of the first values of the others.
    #[inline(always)]
    pub fn read_in_lockstep<'a>(
        &self,
        text: &'a [u8],
        lines: &mut LineCursors,
        found: impl FnMut(usize, T, JsonScalar<'a>),
    ) {
        self.template.read_in_lockstep(text, lines, found);
    }

    #[inline(never)]
    fn read_misfit<'a>(
        &mut self,
        (text, len): (&'a [u8], usize),
        target_of: &mut dyn FnMut(&str) -> Option<T>,
        found: &mut dyn FnMut(T, JsonScalar<'a>),
    ) -> Result<(), Reason> {
        if self.members.len() > MOST_MEMBERS {
            *self = JsonScanner::default();
        }
        // Only now and then, in case the lines have several shapes.
        let line = &text[..len];
        let mut template = self.misfits.is_multiple_of(16).then(Template::default);
        self.misfits += 1;
        let take = |target: Option<T>, value, span| {
            if let Some(template) = &mut template {
                template.add_value(line, Range::clone(&span), target);
            }
            if let Some(target) = target {
                found(target, value);
            }
        };
        let outcome = vectorised(
            #[inline(always)]
            |isa| self.scan(isa, text, line, target_of, take),
        );
        if let (Ok(()), Some(template)) = (outcome, template) {
            self.template = template.finish(line);
        }
        outcome.map_err(|(expected, at)| {
            let column = at + 1;
            Reason::new(match expected {
                TOO_DEEP => {
                    format!("its objects are nested more than {DEEPEST} deep, at column {column}")
                }
                _ => format!("not a JSON object: expected {expected} at column {column}"),
            })
        })
    }

    #[inline(always)]
    fn scan<'a>(
        &mut self,
        isa: Isa,
        text: &'a [u8],
        line: &'a [u8],
        target_of: &mut dyn FnMut(&str) -> Option<T>,
        mut found: impl FnMut(Option<T>, JsonScalar<'a>, Range<usize>),
    ) -> Result<(), JsonError> {
        let mut at = skip_blanks(line, 0);
        if line.get(at) != Some(&b'{') {
            return Err(("{", at));
        }
        // The objects around this one, the member that it is the value of, and the last member in it.
        let mut around = Vec::new();
        let mut parent = 0;
        let mut last = None::<usize>;
        loop {
            // `at` is on the brace or the comma before a member.
            at = skip_blanks(line, at + 1);
            if last.is_some() || line.get(at) != Some(&b'}') {
                let guess = last.map_or(self.members[parent].first, |last| self.members[last].next);
                let member;
                (member, at) = match &self.members[guess].written {
                    written if starts_with(&line[at..], written) && guess != 0 => {
                        (guess, at + written.len())
                    }
                    _ => self.look_up(line, at, parent, last, target_of)?,
                };
                at = skip_blanks(line, at);
                if line.get(at) == Some(&b'{') {
                    // Besides those around it, there are the outermost, this one and the new one.
                    if around.len() + 3 > DEEPEST {
                        return Err((TOO_DEEP, at));
                    }
                    around.extend((parent != 0).then_some(parent));
                    parent = member;
                    last = None;
                    continue;
                }
                let (value, end) = value(isa, text, line, at)?;
                found(self.members[member].target, value, at..end);
                at = skip_blanks(line, end);
                last = Some(member);
            }
            while line.get(at) == Some(&b'}') {
                at = skip_blanks(line, at + 1);
                if parent == 0 {
                    return if at == line.len() {
                        Ok(())
                    } else {
                        Err(("the end of the line", at))
                    };
                }
                last = Some(parent);
                parent = around.pop().unwrap_or(0);
            }
            if line.get(at) != Some(&b',') {
                return Err((", or }", at));
            }
        }
    }

    /// The member whose name starts at `at`, and the offset after its colon.
    #[inline(never)]
    fn look_up(
        &mut self,
        line: &[u8],
        at: usize,
        parent: usize,
        last: Option<usize>,
        target_of: &mut dyn FnMut(&str) -> Option<T>,
    ) -> Result<(usize, usize), JsonError> {
        let quoted = Some(at + 1)
            .filter(|_| line.get(at) == Some(&b'"'))
            .and_then(|start| vectorised(|isa| closing_quote(isa, line, start)));
        let (close, _) = quoted.ok_or(("a name in quotes", at))?;
        let colon = skip_blanks(line, close + 1);
        if line.get(colon) != Some(&b':') {
            return Err((":", colon));
        }
        let name = &line[at + 1..close];
        let members = &mut self.members;
        let member = *self
            .by_name
            .entry((parent, name.to_vec()))
            .or_insert_with(|| {
                let outer = if parent == 0 {
                    String::new()
                } else {
                    format!("{}.", members[parent].path)
                };
                let path = outer + &text::decode(unescaped(name, &Bump::new()));
                members.push(KnownMember {
                    written: line[at..=colon].into(),
                    target: target_of(&path),
                    path,
                    next: 0,
                    first: 0,
                });
                members.len() - 1
            });
        match last {
            Some(last) => members[last].next = member,
            None => members[parent].first = member,
        }
        Ok((member, colon + 1))
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use serde_json::{Value, json};

    use super::*;

    fn random_object(rng: &mut Rng, depth: u8) -> Value {
        let value = |rng: &mut Rng| match rng.u8(..7) {
            0 if depth > 0 => random_object(rng, depth - 1),
            1 => json!([rng.u8(..), "]", {"a": ["\""]}]),
            2 => json!(null),
            3 => json!(rng.i32(..) as f64 / 8.0),
            _ => (0..rng.usize(..90))
                .map(|_| ['a', '"', '\\', '\n', 'é', '😀', '\u{1}', ',', '}'][rng.usize(..9)])
                .collect::<String>()
                .into(),
        };
        (0..rng.usize(..5))
            .map(|_| {
                (
                    ["a", "long name of a member", "q\"", "status"][rng.usize(..4)],
                    value(rng),
                )
            })
            .collect()
    }

    fn flatten(prefix: &str, object: &Value, flat: &mut Vec<(String, String)>) {
        for (name, value) in object.as_object().unwrap() {
            match value {
                Value::Object(_) => flatten(&format!("{prefix}{name}."), value, flat),
                Value::String(text) => flat.push((format!("{prefix}{name}"), text.clone())),
                other => flat.push((
                    format!("{prefix}{name}"),
                    if other.is_null() {
                        String::new()
                    } else {
                        other.to_string()
                    },
                )),
            }
        }
    }

    #[test]
    fn it_finds_what_serde_json_finds_and_refuses_what_is_cut() {
        let rng = &mut Rng::with_seed(1);
        let mut scanner = JsonScanner::default();
        let mut paths = Vec::new();
        for round in 0..4000 {
            // Each comes several times, so that it meets its own template.
            let object = random_object(&mut Rng::with_seed(round / 20), 3);
            let mut expected = Vec::new();
            flatten("", &object, &mut expected);
            let line = object.to_string().replace('😀', "\\ud83d\\ude00");
            let text = format!("{line}\n{:99}\"", "");
            let arena = Bump::new();
            let mut read = |len: usize| {
                let mut found = Vec::new();
                let target_of =
                    &mut |path: &str| Some((paths.push(path.to_owned()), paths.len() - 1).1);
                let outcome = vectorised(|isa| {
                    scanner.read(isa, (text.as_bytes(), len), target_of, |path, value| {
                        found.retain(|&(known, _)| known != path);
                        found.push((path, value))
                    })
                });
                let named = |(path, value): (usize, JsonScalar)| {
                    (
                        paths[path].clone(),
                        text::decode(value.text(&arena)).replace("\\ud83d\\ude00", "😀"),
                    )
                };
                outcome.map(|()| found.into_iter().map(named).collect::<Vec<_>>())
            };
            assert_eq!(read(line.len()), Ok(expected), "{line}");
            assert!(read(rng.usize(..line.len())).is_err(), "{line}");
        }
    }

    #[test]
    fn lines_side_by_side_are_what_they_are_one_by_one() {
        const VALUES: [&str; 10] = [
            "12",
            "-0.5",
            "\"a\"",
            "\"\"",
            "\"a\\\"b\"",
            "null",
            "true",
            "1\t",
            "[1]",
            "\"a,}\"",
        ];
        let rng = &mut Rng::with_seed(1);
        let arena = Bump::new();
        let mut fitted = 0;
        for _ in 0..300 {
            let mut text = Vec::new();
            let mut lines = Vec::new();
            for _ in 0..rng.usize(1..=32) {
                let [a, b] = [(); 2].map(|()| VALUES[rng.usize(..10)]);
                let long = "x".repeat(rng.usize(..150));
                let mut line = format!(
                    r#"{{"a":{a},"a name that is longer than one step":{b},"c":"{long}"}}"#
                )
                .into_bytes();
                if rng.u8(..4) == 0 {
                    let at = rng.usize(..line.len());
                    line.drain(at..if rng.bool() { at + 1 } else { line.len() });
                }
                lines.push(text.len()..text.len() + line.len());
                text.extend(line.into_iter().chain(*b"\n"));
            }
            text.extend([b'"'; 64]);
            let read = |scanner: &mut JsonScanner<usize>, line: &Range<usize>| {
                let mut values = Vec::new();
                let found =
                    |name, value: JsonScalar| values.push((name, value.text(&arena).to_vec()));
                let line = (&text[line.start..], line.len());
                vectorised(|isa| scanner.read(isa, line, &mut |path| Some(path.len()), found))
                    .map(|()| values)
            };
            let mut scanner = JsonScanner::default();
            let mut cursors = LineCursors::new(&lines);
            let mut values = vec![Vec::new(); 32];
            let _ = read(&mut scanner, &lines[0]);
            scanner.read_in_lockstep(&text, &mut cursors, |row, name, value| {
                values[row].push((name, value.text(&arena).to_vec()))
            });
            for row in LineCursors::each(cursors.rows) {
                assert_eq!(
                    read(&mut JsonScanner::default(), &lines[row]).as_ref(),
                    Ok(&values[row])
                );
                fitted += 1;
            }
        }
        assert!(fitted > 1500, "only {fitted} fitted");
    }
}
