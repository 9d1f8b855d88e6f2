//! How one file is read: a plain value that detection yields, and that goes to every thread and executor.

use serde::{Deserialize, Serialize};

use super::bindings::Bindings;
use super::logs;
use super::table::fields::Delimiter;
use super::table::layout::Layout;
use crate::input::Framing;
use crate::value::conventions::{Conventions, DateOrder};

#[derive(Clone, Serialize, Deserialize)]
pub enum Dialect {
    Table(Layout, Bindings),
    Log(logs::Dialect),
    /// Its fields are an id and a name.
    Stations,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Reading {
    pub dialect: Dialect,
    pub conventions: Conventions,
    /// The order that the dates in the sample show, in whatever column.
    pub order_elsewhere: Option<DateOrder>,
    pub framing: Framing,
    /// The lines before the first record.
    pub preamble_lines: usize,
    /// What was detected, for `-v`.
    pub description: String,
    /// What the user should know about this reading.
    pub warnings: Vec<String>,
}

impl Reading {
    pub fn new(dialect: Dialect, framing: Framing, description: impl Into<String>) -> Reading {
        let (conventions, order_elsewhere, preamble_lines, warnings) = Default::default();
        Reading {
            dialect,
            conventions,
            order_elsewhere,
            framing,
            preamble_lines,
            description: description.into(),
            warnings,
        }
    }

    pub fn delimiter(&self) -> Option<Delimiter> {
        if let Dialect::Table(layout, _) = &self.dialect { Some(layout.syntax.delimiter) } else { None }
    }
}
