//! The members that records turn out to have, when it is too late to list them.

use serde::{Deserialize, Serialize};

/// The first members that came too late to be listed, each with its first line, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct UnlistedMembers(Vec<(u64, String)>);

impl UnlistedMembers {
    /// How many a message names. One more is kept, to know whether there are others.
    const NAMED: usize = 20;

    /// The lines of one batch may come in any order.
    pub fn add(&mut self, line: u64, name: &str) {
        match self.0.iter().position(|(_, known)| known == name) {
            Some(known) if self.0[known].0 <= line => return,
            Some(known) => self.0[known].0 = line,
            None if self.0.get(Self::NAMED).is_some_and(|last| last.0 < line) => return,
            None => self.0.push((line, name.to_owned())),
        }
        self.0.sort_unstable();
        self.0.truncate(Self::NAMED + 1);
    }

    /// Adds those of later lines, whose numbers start after `offset`.
    pub fn append(&mut self, later: &UnlistedMembers, offset: u64) {
        for (line, name) in &later.0 {
            self.add(line + offset, name);
        }
    }

    /// Forgets what came after `line`.
    pub fn truncate(&mut self, line: u64) {
        self.0.retain(|(first, _)| *first <= line);
    }

    pub fn first_line(&self) -> Option<u64> {
        self.0.first().map(|(line, _)| *line)
    }

    pub fn names(&self) -> String {
        let named = self.0.iter().take(Self::NAMED);
        let quoted: Vec<String> = named
            .map(|(_, name)| super::text::excerpt(name.as_bytes()))
            .collect();
        let others = if self.0.len() > Self::NAMED {
            " and others"
        } else {
            ""
        };
        quoted.join(", ") + others
    }
}
