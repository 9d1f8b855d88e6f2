//! Finds a table's header by the names that the question mentions.

use std::sync::OnceLock;

use crate::formats::table::detect::Schema;
use crate::value::text;

/// A header is a row that has one of the names that the user gave. Short numbers are positions.
pub struct Mentions {
    names: Vec<String>,
    forms: OnceLock<Vec<String>>,
}

impl Mentions {
    pub fn of(names: Vec<String>) -> Mentions {
        Mentions {
            names,
            forms: OnceLock::new(),
        }
    }

    pub fn has_position(&self) -> bool {
        self.names.iter().any(|name| is_position(name))
    }
}

impl Schema for Mentions {
    fn is_header(&self, names: &[String]) -> bool {
        let wanted = self.forms.get_or_init(|| {
            let names = self.names.iter().filter(|name| !is_position(name));
            names
                .map(|name| loose_form(name))
                .filter(|form| !form.is_empty())
                .collect()
        });
        !wanted.is_empty() && names.iter().any(|name| wanted.contains(&loose_form(name)))
    }
}

/// Four digits are likelier to be a year that heads a column.
fn is_position(name: &str) -> bool {
    name.bytes().all(|byte| byte.is_ascii_digit()) && name.len() != 4
}

/// A name of no letter or digit has an empty slug, and must then match as it is.
fn loose_form(name: &str) -> String {
    let slug = text::slug(name);
    if slug.is_empty() {
        text::tidy(name)
    } else {
        slug
    }
}
