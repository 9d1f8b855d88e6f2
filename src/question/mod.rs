//! What all the jobs are asked in the same words: filters, spans of time, keys of several parts, order and top N.

pub mod filter;
pub mod folds;
pub mod parts;
pub mod ranking;
pub mod spelling;
pub mod window;

use anyhow::Result;

use self::filter::{Condition, Nature, Test};
use self::ranking::Order;
use self::window::Window;
use crate::engine::Usage;

/// The options that every subcommand has.
#[derive(Clone, Debug, Default)]
pub struct Query {
    pub by: Vec<String>,
    pub conditions: Vec<Condition>,
    pub window: Window,
    pub order: Order,
}

/// A job's fields by name. Further names for one field follow its first, separated by spaces.
pub struct Vocabulary<F: 'static>(pub &'static [(&'static str, F)]);

impl<F: Copy + PartialEq> Vocabulary<F> {
    /// The field called `name` among those that `flag` allows. The error lists them.
    pub fn find(&self, flag: &str, name: &str, allowed: impl Fn(F) -> bool) -> Result<F> {
        let slug = crate::value::text::slug(name);
        let fields =
            || self.0.iter().map(|&(names, field)| (names, field)).filter(|&(_, field)| allowed(field));
        let found = fields().find(|(names, _)| names.split(' ').any(|known| known == slug));
        found.map(|(_, field)| field).ok_or_else(|| {
            let known: Vec<_> = fields().map(|(_, field)| self.name(field)).collect();
            Usage(format!("{flag}: unknown field \"{name}\"; use one of: {}", known.join(", "))).into()
        })
    }

    /// The fields of `--by`, each once.
    pub fn keys(&self, names: &[String], allowed: impl Fn(F) -> bool) -> Result<Vec<F>> {
        let mut keys = Vec::new();
        for name in names {
            let field = self.find("--by", name, &allowed)?;
            if !keys.contains(&field) {
                keys.push(field);
            }
        }
        Ok(keys)
    }

    /// The conditions of `--where`, each with its field.
    pub fn tests(&self, conditions: &[Condition], nature: impl Fn(F) -> Nature) -> Result<Vec<(F, Test)>> {
        let compile = |condition: &Condition| {
            let field = self.find("--where", &condition.field, |_| true)?;
            Ok((field, condition.test(nature(field))?))
        };
        conditions.iter().map(compile).collect()
    }

    pub fn name(&self, field: F) -> &'static str {
        self.0
            .iter()
            .find(|&&(_, known)| known == field)
            .and_then(|(names, _)| names.split(' ').next())
            .unwrap_or_default()
    }

    /// The name that results use for what the user called `name`.
    pub fn usual_name(&self, name: &str) -> String {
        self.find("", name, |_| true).map_or(name, |field| self.name(field)).to_owned()
    }
}
