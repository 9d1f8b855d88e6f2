//! Finds the records inside one JSON document, such as the `data` of `{"data": [{...}, {...}]}`.

use std::io::{self, Read};

use super::fault::invalid;
use super::storage::Stream;
use crate::value::text;

/// Follows the members of a document, outside any array.
#[derive(Default)]
struct MemberWalker {
    /// The member that each open object has come to.
    path: Vec<Vec<u8>>,
    /// How many brackets are open within the outermost array, with that one.
    array_depth: usize,
    /// Whether that array has had nothing in it so far.
    is_array_new: bool,
    expects_name: bool,
    in_string: bool,
    after_backslash: bool,
    has_ended: bool,
}

/// What the walk of a document has come to.
enum WalkEvent {
    /// The value of a member starts here.
    Value,
    /// So does the first item of its array, which is an object.
    FirstObject,
    /// Something follows the document.
    More,
}

impl MemberWalker {
    fn path(&self) -> String {
        text::decode(&self.path.join(&b'.')).into_owned()
    }

    fn step(&mut self, byte: u8) -> Option<WalkEvent> {
        if self.in_string {
            self.in_string = self.after_backslash || byte != b'"';
            self.after_backslash = !self.after_backslash && byte == b'\\';
            if self.in_string
                && self.expects_name
                && let Some(name) = self.path.last_mut()
            {
                name.push(byte);
            }
            return None;
        }
        if byte.is_ascii_whitespace() {
            return None;
        }
        if self.has_ended {
            return Some(WalkEvent::More);
        }
        self.in_string = byte == b'"';
        if self.array_depth > 0 {
            return self.step_in_array(byte);
        }
        match byte {
            b'{' => {
                self.path.push(Vec::new());
                self.expects_name = true;
            }
            b'}' => {
                self.path.pop();
                self.expects_name = false;
                self.has_ended = self.path.is_empty();
            }
            b',' => {
                self.path.last_mut()?.clear();
                self.expects_name = true;
            }
            b':' => {
                self.expects_name = false;
                return Some(WalkEvent::Value);
            }
            b'[' => {
                self.array_depth = 1;
                self.is_array_new = true;
            }
            _ => {}
        }
        None
    }

    fn step_in_array(&mut self, byte: u8) -> Option<WalkEvent> {
        let is_first = std::mem::take(&mut self.is_array_new);
        match byte {
            b'[' | b'{' => self.array_depth += 1,
            b']' | b'}' => self.array_depth -= 1,
            _ => {}
        }
        (is_first && byte == b'{').then_some(WalkEvent::FirstObject)
    }
}

/// The path of the records, if `head` starts one document that has them in an array. A document is a record itself if
/// the user has `mentioned` one of its own members, and none of its items'.
pub fn find(head: &[u8], mentioned: &[String]) -> io::Result<Option<String>> {
    let head = text::without_bom(head).trim_ascii_start();
    if !head.starts_with(b"{") {
        return Ok(None);
    }
    let mut walker = MemberWalker::default();
    let mut members = Vec::new();
    let mut arrays = Vec::new();
    for &byte in head {
        match walker.step(byte) {
            Some(WalkEvent::Value) => members.push(walker.path()),
            Some(WalkEvent::FirstObject) => arrays.push(walker.path()),
            Some(WalkEvent::More) => return Ok(None),
            None => {}
        }
    }
    let is_own = |name: &String| {
        let quoted = format!("\"{name}\"");
        members.contains(name) && memchr::memmem::find_iter(head, &quoted).count() <= 1
    };
    match &arrays[..] {
        _ if mentioned.iter().any(is_own) => Ok(None),
        [] if is_by_column(&members) => Err(invalid(
            "this JSON has an object for each column, as pandas writes by default; save it with to_json(orient=\"records\")",
        )),
        [] => Ok(None),
        [only] => Ok(Some(only.clone())),
        several => Err(choice_of(several)),
    }
}

/// As in `{"city": {"0": "Lyon", "1": "Nice"}, "amount": {"0": 10, "1": 25}}`.
fn is_by_column(members: &[String]) -> bool {
    let is_cell = |member: &String| {
        member
            .rsplit_once('.')
            .is_some_and(|(_, index)| index.parse::<u64>().is_ok())
    };
    let cells = members.iter().filter(|member| is_cell(member)).count();
    let are_all_columns = members
        .windows(2)
        .all(|pair| is_cell(&pair[0]) || is_cell(&pair[1]));
    cells * 3 >= members.len() * 2 && cells > 1 && are_all_columns
}

fn choice_of(arrays: &[String]) -> io::Error {
    invalid(format!(
        "this JSON has several arrays of objects ({}); choose one, as in --records {}",
        arrays.join(", "),
        arrays[0]
    ))
}

/// The array at one path, and the line ends of all else, so that messages name the right line.
pub struct RecordsArray {
    source: Stream,
    path: String,
    /// If not, a second array of objects is an error.
    is_chosen: bool,
    walker: MemberWalker,
    is_inside: bool,
    was_found: bool,
    others: Vec<String>,
}

impl RecordsArray {
    pub fn new(source: Stream, path: String, is_chosen: bool) -> RecordsArray {
        RecordsArray {
            source,
            path,
            is_chosen,
            walker: MemberWalker::default(),
            is_inside: false,
            was_found: false,
            others: Vec::new(),
        }
    }

    /// Whether the byte is passed on.
    fn keeps(&mut self, byte: u8) -> io::Result<bool> {
        let was_outside = self.walker.array_depth == 0;
        match self.walker.step(byte) {
            Some(WalkEvent::FirstObject) if !self.is_inside && self.others.len() < 20 => {
                self.others.push(self.walker.path())
            }
            // One page of an answer may follow another.
            Some(WalkEvent::More) => {
                self.walker = MemberWalker::default();
                self.walker.step(byte);
            }
            _ => {}
        }
        if !self.is_chosen && !self.others.is_empty() {
            return Err(choice_of(&[self.path.clone(), self.others.remove(0)]));
        }
        if was_outside && self.walker.array_depth > 0 && self.walker.path() == self.path {
            self.is_inside = true;
            self.was_found = true;
        }
        let is_kept = self.is_inside || byte == b'\n';
        self.is_inside &= self.walker.array_depth > 0;
        Ok(is_kept)
    }

    fn check_end(&self) -> io::Result<()> {
        if self.was_found && self.walker.path.is_empty() {
            return Ok(());
        }
        Err(invalid(match &self.others[..] {
            _ if self.was_found => "the JSON is cut: a bracket is never closed".to_owned(),
            [] => format!(
                "--records: there is no array at \"{}\", nor any array of objects",
                self.path
            ),
            others => format!(
                "--records: there is no array at \"{}\"; the arrays of objects are: {}",
                self.path,
                others.join(", ")
            ),
        }))
    }
}

impl Read for RecordsArray {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut kept = 0;
        while kept == 0 && !buffer.is_empty() {
            let count = self.source.read(buffer)?;
            if count == 0 {
                return self.check_end().map(|()| 0);
            }
            for at in 0..count {
                if self.keeps(buffer[at])? {
                    buffer[kept] = buffer[at];
                    kept += 1;
                }
            }
        }
        Ok(kept)
    }
}
