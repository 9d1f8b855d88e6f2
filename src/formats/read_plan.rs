//! How one file is read: a plain value that detection yields, and that goes to every thread and executor.

use serde::{Deserialize, Serialize};

use super::bindings::{Binding, Bindings};
use super::job_decoder::JobDecoder;
use super::table::fields::Delimiter;
use super::table::layout::Layout;
use super::{logs, parquet};
use crate::input::{FilePart, Framing};
use crate::value::conventions::{Conventions, DateOrder, DecimalMark};

/// The format of a file, with all that its reader needs to know.
#[derive(Clone, Serialize, Deserialize)]
pub enum Dialect {
    Table(Box<Layout>, Bindings),
    /// With the name of the member in each slot.
    Json(Vec<String>, Bindings),
    Parquet(parquet::Table, Bindings),
    Pattern(super::pattern::LinePattern, Bindings),
    /// With the name in each slot.
    Logfmt(Vec<String>, Bindings),
    Log(Box<logs::LogDialect>),
}

/// A field that the question uses, and that only the whole file can show to be missing.
#[derive(Clone, Serialize, Deserialize)]
pub struct ExpectedField {
    /// Among the fields that a tally has seen.
    pub bit: u128,
    /// As in "no line has a status".
    pub name: String,
    /// Whether it is an error if no file has it.
    pub is_needed: bool,
}

/// How one file is read. Detection makes it from the file's sample.
#[derive(Clone, Serialize, Deserialize)]
pub struct ReadPlan {
    pub dialect: Dialect,
    /// What is taken off each line of a table first. A log has its own list.
    pub envelope: Option<logs::Envelope>,
    pub conventions: Conventions,
    /// The order that the dates in the sample show, in whatever column.
    pub order_elsewhere: Option<DateOrder>,
    pub framing: Framing,
    /// The lines before the first record.
    pub preamble_lines: usize,
    /// What messages count them as. A sheet's row may take several lines.
    pub preamble_rows: usize,
    /// Set if the format reads the file by itself, in these.
    pub parts: Option<Vec<FilePart>>,
    /// The format's own, which leaves nothing to guess.
    pub decimal_mark: Option<DecimalMark>,
    pub expected: Vec<ExpectedField>,
    /// What to say if any of those is missing.
    pub advice: String,
    /// Whether the job chose its columns by what the rows hold, so that the same header could be read otherwise.
    pub rests_on_rows: bool,
    /// What was detected, for `-v`.
    pub description: String,
    /// What the user should know about this read plan.
    pub warnings: Vec<String>,
}

impl ReadPlan {
    pub fn new(dialect: Dialect, framing: Framing, description: impl Into<String>) -> ReadPlan {
        ReadPlan {
            dialect,
            envelope: None,
            conventions: Conventions::default(),
            order_elsewhere: None,
            framing,
            preamble_lines: 0,
            preamble_rows: 0,
            parts: None,
            decimal_mark: None,
            expected: Vec::new(),
            advice: String::new(),
            rests_on_rows: false,
            description: description.into(),
            warnings: Vec::new(),
        }
    }

    pub fn judges_columns_apart(&self) -> bool {
        self.bindings()
            .is_some_and(|bindings| bindings.judges_columns_apart)
    }

    /// `None` unless it is a table of some kind.
    pub fn bindings(&self) -> Option<&Bindings> {
        match &self.dialect {
            Dialect::Table(_, bindings)
            | Dialect::Json(_, bindings)
            | Dialect::Parquet(_, bindings)
            | Dialect::Pattern(_, bindings)
            | Dialect::Logfmt(_, bindings) => Some(bindings),
            Dialect::Log(_) => None,
        }
    }

    /// Finds the decoders of its job again, after it has been sent to an executor.
    pub fn link(&mut self, decoders: impl Iterator<Item = &'static JobDecoder> + Clone) {
        let (Dialect::Table(_, bindings)
        | Dialect::Json(_, bindings)
        | Dialect::Parquet(_, bindings)
        | Dialect::Pattern(_, bindings)
        | Dialect::Logfmt(_, bindings)) = &mut self.dialect
        else {
            return;
        };
        for binding in &mut bindings.list {
            if let Binding::Job(binding) = binding {
                binding.link(decoders.clone());
            }
        }
    }

    /// What its job has to say of a line that the job's decoder has noted.
    pub fn job_notice(&self) -> Option<&'static str> {
        self.bindings()?
            .list
            .iter()
            .find_map(|binding| match binding {
                Binding::Job(binding) => binding.notice(),
                _ => None,
            })
    }

    pub fn delimiter(&self) -> Option<Delimiter> {
        if let Dialect::Table(layout, _) = &self.dialect {
            Some(layout.syntax.delimiter)
        } else {
            None
        }
    }
}
