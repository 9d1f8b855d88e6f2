//! The last fields of a built-in format: words that most questions do not use, and that its maker adds to over time.

use serde::{Deserialize, Serialize};

use super::builder::RequestBuilder;
use super::names::{RequestSlot, Target};
use super::request;

/// The last words of a format. For each word, the names of its parts, between which there are slashes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrailingWords(Vec<Vec<WordPart>>);

/// One named part of such a word.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct WordPart {
    name: String,
    target: Option<Target>,
}

impl TrailingWords {
    /// From names such as `a b/c _`, where `_` is a word that has none.
    pub fn of(names: &str) -> TrailingWords {
        let part = |name: &str| WordPart {
            name: name.to_owned(),
            target: Target::named(name)
                .filter(|target| matches!(target.slot, RequestSlot::Referrer | RequestSlot::Agent)),
        };
        TrailingWords(
            names
                .split(' ')
                .map(|word| word.split('/').map(part).collect())
                .collect(),
        )
    }

    /// Those that are fields of their own.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let parts = self.0.iter().flatten();
        let own = parts
            .filter(|part| part.name != "_" && part.target.is_none_or(|it| it.extra.is_some()));
        own.map(|part| part.name.as_str())
    }

    pub fn want(&mut self, names: &[String]) {
        for part in self.0.iter_mut().flatten() {
            part.target = Target::with_extra(part.target, &part.name, names);
        }
    }

    pub fn is_used(&self) -> bool {
        self.0.iter().flatten().any(|part| part.target.is_some())
    }

    pub fn read<'a>(&self, text: &'a [u8], builder: &mut RequestBuilder<'a>) {
        for (parts, token) in self.0.iter().zip(request::tokens(text)) {
            let mut word = token.text;
            // uWSGI has some in brackets.
            if !token.quoted {
                word = word.strip_prefix(b"(").unwrap_or(word);
                word = word.strip_suffix(b")").unwrap_or(word);
            }
            for (part, value) in parts
                .iter()
                .zip(word.splitn(parts.len(), |&byte| byte == b'/'))
            {
                if let Some(target) = part.target {
                    builder.set(target, value);
                }
            }
        }
    }
}
