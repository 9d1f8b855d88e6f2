//! The stored format of a report, and where in its file each thing was written.
//!
//! Every file of version 1 must open in every later release. So no key here may be removed, or change its meaning.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::question::UsageError;
use crate::report::Chart;
use crate::value::text;

const VERSION: i64 = 1;
const MOST_BYTES: u64 = 1 << 20;
const MOST_TABLES: usize = 500;

/// A report, as its file has it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedReport {
    #[expect(dead_code, reason = "it is checked before the rest is read")]
    version: i64,
    pub title: Option<Spanned<String>>,
    #[serde(default)]
    pub params: BTreeMap<String, Spanned<toml::Value>>,
    #[serde(default)]
    pub inputs: BTreeMap<String, Spanned<String>>,
    #[serde(default, rename = "table")]
    pub tables: Vec<Spanned<SavedTable>>,
}

/// One table, as the file has it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedTable {
    pub name: Option<Spanned<String>>,
    pub title: Option<Spanned<String>>,
    pub note: Option<Spanned<String>>,
    pub from: Option<Spanned<String>>,
    pub ask: Option<Spanned<String>>,
    pub chart: Option<Chart>,
    pub show: Option<bool>,
    #[serde(default)]
    pub columns: BTreeMap<String, Spanned<SavedColumn>>,
}

/// How one column is shown, as the file has it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedColumn {
    pub heading: Option<String>,
    pub decimals: Option<u8>,
    pub unit: Option<String>,
}

/// The text of a report.
pub struct ReportFile {
    pub path: PathBuf,
    pub text: String,
}

/// A place in a report, as messages name it: `close.toml:12: table "regions"`.
#[derive(Clone)]
pub struct Location(String);

impl Location {
    pub fn mistake(&self, cause: impl Display) -> UsageError {
        UsageError(format!("{}: {cause}", self.0))
    }

    /// Says where an error comes from. It keeps its exit status.
    pub fn explain(&self, error: anyhow::Error) -> anyhow::Error {
        error.context(self.0.clone())
    }
}

impl ReportFile {
    pub fn read(path: &Path) -> Result<ReportFile> {
        let name = path.display();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes))
            .with_context(|| name.to_string())?;
        if bytes.len() as u64 > MOST_BYTES {
            let advice = "a report has at most 1 MiB; if this is the data, name it under [inputs] in a report";
            return Err(UsageError(format!("{name}: {advice}")).into());
        }
        let bytes = text::without_bom(&bytes);
        let text = str::from_utf8(bytes).map_err(|error| {
            let line = line_of(bytes, error.valid_up_to());
            UsageError(format!(
                "{name}:{line}: a report is written in UTF-8, and this is not"
            ))
        })?;
        Ok(ReportFile {
            path: path.to_owned(),
            text: text.replace("\r\n", "\n"),
        })
    }

    /// What the paths in it are relative to.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// `subject` is what stands there, such as a table, or else empty.
    pub fn locate(&self, span: Range<usize>, subject: &str) -> Location {
        let line = line_of(self.text.as_bytes(), span.start);
        let separator = if subject.is_empty() { "" } else { ": " };
        Location(format!(
            "{}:{line}{separator}{subject}",
            self.path.display()
        ))
    }

    pub fn parse(&self) -> Result<SavedReport, UsageError> {
        // A later version may have any other keys, and even another syntax further down.
        let (tree, faults) = DeTable::parse_recoverable(&self.text);
        let explain = |error: &toml::de::Error| {
            let span = error.span().unwrap_or_default();
            let subject = table_at(tree.get_ref(), span.start);
            self.locate(span, &subject)
                .mistake(error.message().trim_end())
        };
        let version = tree.get_ref().get("version");
        if let Some(version) = version {
            self.check_version(version)?;
        }
        if let Some(first) = faults
            .iter()
            .min_by_key(|fault| fault.span().map(|span| span.start))
        {
            return Err(explain(first));
        }
        if version.is_none() {
            return Err(self
                .locate(0..0, "")
                .mistake(format!("a report opens with version = {VERSION}")));
        }
        let saved = SavedReport::deserialize(toml::de::Deserializer::from(tree.clone()))
            .map_err(|error| explain(&error))?;
        if let Some(too_many) = saved.tables.get(MOST_TABLES) {
            let location = self.locate(too_many.span(), "");
            return Err(location.mistake(format!("a report has at most {MOST_TABLES} tables")));
        }
        Ok(saved)
    }

    fn check_version(&self, version: &Spanned<DeValue>) -> Result<(), UsageError> {
        let number = version.get_ref().as_integer();
        let number =
            number.and_then(|number| i64::from_str_radix(number.as_str(), number.radix()).ok());
        let cause = match number {
            Some(VERSION) => return Ok(()),
            Some(later) if later > VERSION => format!(
                "this report is of version {later}, and this rddtool reads version {VERSION}; use a later rddtool"
            ),
            _ => format!("write version = {VERSION}"),
        };
        Err(self.locate(version.span(), "").mistake(cause))
    }
}

fn line_of(text: &[u8], offset: usize) -> usize {
    memchr::memchr_iter(b'\n', &text[..offset.min(text.len())]).count() + 1
}

/// What a table of this number, from 1, is called if it has no name.
pub fn usual_name(number: usize) -> String {
    format!("table{number}")
}

pub fn table_subject(name: &str) -> String {
    format!("table {}", text::excerpt(name.as_bytes()))
}

/// The table that an offset lies in, as messages name it. Empty if it lies in none.
fn table_at(tree: &DeTable, offset: usize) -> String {
    let tables = tree
        .get("table")
        .and_then(|tables| tables.get_ref().as_array());
    let before = tables.into_iter().flat_map(|tables| tables.iter()).zip(1..);
    let Some((table, number)) = before
        .take_while(|(table, _)| table.span().start <= offset)
        .last()
    else {
        return String::new();
    };
    let is_between = |key: &Spanned<_>| (table.span().end..=offset).contains(&key.span().start);
    if tree.keys().any(is_between) {
        return String::new();
    }
    let name = table
        .get_ref()
        .get("name")
        .and_then(|name| name.get_ref().as_str());
    table_subject(&name.map_or_else(|| usual_name(number), str::to_owned))
}
