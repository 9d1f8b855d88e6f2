//! What the start of a table shows: its columns, and what they hold. Jobs choose their columns from this.

mod added_rows;
mod contents;
mod envelopes;
mod read_plan;

use std::sync::Arc;

use anyhow::{Result, bail};
use hashbrown::HashSet;

use super::bindings::TargetType;
use super::folders;
use super::json::{self, table::SampledMembers};
use super::logfmt;
use super::logs::Envelope;
use super::parquet::Sampler;
use super::pattern::LinePattern;
use super::table::detect::{self, DetectedTable, Hints, Schema};
use super::table::fields::{Delimiter, RecordFields, RecordRow};
use super::table::layout::{Layout, is_hash_key};
use crate::input::{Form, Quoting, ResultColumn, Sample};
use crate::value::missing::NullMarks;
use crate::value::text;
use crate::value::zone::Zoneless;

/// What most of a column's sampled values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnContent {
    /// It has no value in the sample.
    Unknown,
    Numbers,
    Dates,
    Text,
}

/// What kind of table it is.
enum TableKind {
    Text,
    Sheet,
    Pattern(LinePattern),
    /// With whether each column has strings.
    Json {
        has_strings: Vec<bool>,
    },
    /// So are the named fields of an access log, for all that matters here.
    Logfmt,
    /// It has no sampled rows, only columns.
    Parquet(Sampler),
}

/// The columns of a table, with the cells that they have in its sample.
pub struct SampledTable {
    pub layout: Layout,
    origin: TableKind,
    envelope: Option<Envelope>,
    rows: Vec<RecordFields>,
    marks: NullMarks,
    pub zoneless: Zoneless,
    pub warnings: Vec<String>,
    /// What the file is called in a command, unless it is a pipe or inside another.
    pub path: Option<String>,
    /// How many columns the sample has. After them come those of `folders`, and then those that were admitted.
    own_columns: usize,
    folders: Vec<String>,
    may_lack_columns: bool,
    /// Set if it is the result of another question.
    result_columns: Option<Arc<[ResultColumn]>>,
}

impl SampledTable {
    /// `None` if the sample holds nothing but blank rows and comments.
    pub fn of(sample: &Sample, hints: &Hints, schema: &dyn Schema) -> Result<Option<SampledTable>> {
        let pattern = hints.pattern.clone().map(LinePattern::try_from);
        let pattern = pattern.transpose().map_err(anyhow::Error::msg)?;
        let may_be_wrapped = matches!(sample.form, Form::Text) && hints.delimiter.is_none();
        let opened =
            may_be_wrapped.then(|| envelopes::open(&sample.text, pattern.as_ref(), schema));
        let (envelope, inner) = opened.flatten().unzip();
        let text = inner.as_ref().unwrap_or(&sample.text);
        let (origin, detected) = read_sample((sample, text), pattern, hints, schema)?;
        let Some(DetectedTable {
            layout,
            rows,
            warning,
        }) = detected
        else {
            return Ok(None);
        };
        let result_columns = match &sample.form {
            Form::Result(columns) => Some(columns.clone()),
            _ => None,
        };
        let may_lack_columns = match origin {
            TableKind::Json { .. } | TableKind::Logfmt => result_columns.is_none(),
            TableKind::Parquet(_) => hints.has_other_files,
            _ => false,
        };
        let mut sampled_table = SampledTable {
            own_columns: layout.columns,
            may_lack_columns,
            result_columns,
            layout,
            origin,
            envelope,
            rows,
            marks: hints.marks.clone(),
            zoneless: hints.zoneless(),
            warnings: warning.into_iter().collect(),
            path: sample.path.clone(),
            folders: Vec::new(),
        };
        let is_delimited = matches!(sampled_table.origin, TableKind::Text | TableKind::Sheet);
        match hints.header_row {
            Some(_) if !is_delimited => sampled_table.warnings.push(
                "--header-row has no effect on it, since it names its own columns".to_owned(),
            ),
            Some(row) if sampled_table.layout.header.is_none() => bail!(
                "--header-row: row {row} is empty, or is not among its first {}",
                detect::SAMPLED
            ),
            _ => {}
        }
        if is_delimited {
            sampled_table.layout.is_sheet = matches!(sampled_table.origin, TableKind::Sheet);
            sampled_table.layout.first_column_is_typed =
                sampled_table.content(0) == ColumnContent::Dates;
            sampled_table.layout.has_hash_keys = sampled_table.has_hash_keys();
            sampled_table.layout.is_list_of_words = sampled_table.layout.columns == 1
                && sampled_table.content(0) == ColumnContent::Text;
            sampled_table.leave_out_added_rows(sample);
        }
        if !matches!(sampled_table.origin, TableKind::Parquet(_))
            && sampled_table.layout.header.is_some()
        {
            sampled_table.add_folders(&sample.name);
        }
        Ok(Some(sampled_table))
    }

    /// Whether a row that starts like `#1001` is a record by its shape.
    fn has_hash_keys(&self) -> bool {
        let layout = &self.layout;
        let is_record = |row: RecordRow| !layout.is_comment(row.get(0), row);
        layout.syntax.delimiter != Delimiter::Spaces
            && !layout.first_column_is_typed
            && self
                .rows()
                .any(|row| is_hash_key(row.get(0)) && is_record(row))
    }

    /// For named values that another reader will find.
    pub fn of_rows(names: Vec<String>, rows: Vec<RecordFields>, hints: &Hints) -> SampledTable {
        let plain = Layout::plain(Delimiter::Byte(b',').into(), names.len());
        SampledTable {
            own_columns: names.len(),
            layout: Layout {
                header: Some(names),
                ..plain
            },
            origin: TableKind::Logfmt,
            envelope: None,
            rows,
            marks: hints.marks.clone(),
            zoneless: hints.zoneless(),
            warnings: Vec::new(),
            path: None,
            folders: Vec::new(),
            may_lack_columns: true,
            result_columns: None,
        }
    }

    pub fn marks(&self) -> &NullMarks {
        &self.marks
    }

    pub fn is_in_sample(&self, column: usize) -> bool {
        column < self.own_columns
    }

    fn add_folders(&mut self, path: &str) {
        for (name, value) in folders::of(path) {
            if self.layout.named(&name).is_empty() {
                self.add_column(&name, &value);
                self.folders.push(value);
            }
        }
    }

    /// The sampled rows that have all the columns so far get this `value`.
    fn add_column(&mut self, name: &str, value: &str) {
        let columns = self.layout.columns;
        for fields in self
            .rows
            .iter_mut()
            .filter(|fields| fields.row().len() >= columns)
        {
            *fields = fields
                .row()
                .iter()
                .take(columns)
                .chain([value.as_bytes()])
                .collect();
        }
        self.layout.add_column(name);
    }

    /// For members that are known to come after the sample.
    pub fn add_members(&mut self, names: &[String]) {
        let known: HashSet<String> = self.names().iter().cloned().collect();
        for name in names.iter().filter(|name| !known.contains(*name)) {
            self.add_column(name, "");
        }
    }

    /// How to ask for cells that are to have a type. Most formats have only text, so all uses of a column share its cells.
    pub fn cells_for(&self, typed: TargetType) -> TargetType {
        match self.origin {
            TableKind::Parquet(_) => typed,
            _ => TargetType::Text,
        }
    }

    pub fn is_json(&self) -> bool {
        matches!(self.origin, TableKind::Json { .. })
    }

    /// Whether each record names its own columns, so that any may bring a new one.
    pub fn has_named_members(&self) -> bool {
        matches!(self.origin, TableKind::Json { .. } | TableKind::Logfmt)
    }

    /// Puts the words of sampled rows together as the scan will. `regroup` gives the cells of a row, if it changes.
    pub fn regroup_rows(&mut self, regroup: impl Fn(RecordRow) -> Option<RecordFields>) {
        for fields in &mut self.rows {
            if let Some(regrouped) = regroup(fields.row()) {
                *fields = regrouped;
            }
        }
    }

    /// JSON leaves out members that have no value, and an older Parquet part lacks newer columns. Such a name becomes a column,
    /// unless its name looks like a typo for another's.
    pub fn admit(&mut self, name: &str) {
        let is_new = !self.layout.knows(name)
            && text::suggestion(name, self.names().iter().map(String::as_str)).is_empty();
        if self.may_lack_columns && is_new {
            self.add_column(name, "");
            if let TableKind::Parquet(sampler) = &mut self.origin {
                sampler.add_absent();
            }
        }
    }

    /// Whether the column is of a type that is supported.
    pub fn can_read(&self, column: usize) -> bool {
        !matches!(&self.origin, TableKind::Parquet(sampler) if !sampler.can_read(column))
    }

    /// The sampled rows below the header.
    pub fn rows(&self) -> impl Iterator<Item = RecordRow<'_>> + Clone {
        self.rows.iter().map(RecordFields::row)
    }

    pub fn names(&self) -> &[String] {
        self.layout.header.as_deref().unwrap_or_default()
    }

    /// Whether it may have columns that its sample does not show.
    pub fn is_open(&self) -> bool {
        self.may_lack_columns
    }

    /// Whether a column is known to hold lengths of time, in seconds.
    pub fn holds_seconds(&self, column: usize) -> bool {
        let columns = self.result_columns.as_deref().unwrap_or_default();
        columns
            .get(column)
            .is_some_and(|column| column.holds_seconds)
    }

    /// The zone that the file names for its times, unless that is UTC.
    pub fn named_zone(&self) -> Option<String> {
        match &self.origin {
            TableKind::Parquet(sampler) => sampler.named_zone(),
            _ => None,
        }
    }

    /// In a list of words, nothing tells a heading from a first word. Nor does it where a heading could be a number.
    pub fn doubt_about_header(&self) -> Option<String> {
        let first = self
            .rows()
            .next()
            .filter(|_| self.layout.header.is_none())?;
        detect::may_be_header(first, self.rows().skip(1)).then(|| "its first row may be a header, but is counted as data; settle it with --header or --no-header".to_owned())
    }
}

fn is_markup(text: &[u8]) -> bool {
    let opening = text.trim_ascii_start();
    let tags: [&[u8]; 7] = [
        b"<!doctype html",
        b"<html",
        b"<table",
        b"<?xml",
        b"<head",
        b"<meta",
        b"<style",
    ];
    tags.iter().any(|tag| {
        opening
            .get(..tag.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(tag))
    })
}

/// Finds what kind of table a sample is of, and its columns and first rows. `text` is out of any envelope.
fn read_sample(
    (sample, text): (&Sample, &[u8]),
    pattern: Option<LinePattern>,
    hints: &Hints,
    schema: &dyn Schema,
) -> Result<(TableKind, Option<DetectedTable>)> {
    let commas = Delimiter::Byte(b',');
    let named = |(names, rows): (Vec<String>, _)| {
        let mut layout = Layout::plain(commas.into(), names.len());
        layout.header = Some(names);
        Some(DetectedTable {
            layout,
            rows,
            warning: None,
        })
    };
    if let Some(pattern) = pattern {
        if !matches!(sample.form, Form::Text) {
            bail!("--pattern is for text, and this has columns of its own");
        }
        let detected = named((pattern.names(), pattern.sample_rows(text, detect::SAMPLED)));
        return Ok((TableKind::Pattern(pattern), detected));
    }
    let objects = || {
        let SampledMembers {
            names,
            has_strings,
            rows,
        } = json::table::sample_rows(text, detect::SAMPLED);
        (TableKind::Json { has_strings }, named((names, rows)))
    };
    let is_open = hints.delimiter.is_none();
    Ok(match &sample.form {
        Form::Parquet { file, read_size } => {
            let (sampler, names) = Sampler::open(file, &sample.name, *read_size)?;
            (TableKind::Parquet(sampler), named((names, Vec::new())))
        }
        Form::Sheet => {
            let hints = Hints {
                delimiter: Some(commas),
                quoting: Some(Quoting::Double),
                ..hints.clone()
            };
            (
                TableKind::Sheet,
                detect::detect(&added_rows::without_formula_marks(text), &hints, schema),
            )
        }
        // With no row, nothing else names its columns.
        Form::Result(columns) if text.is_empty() => {
            let names = columns.iter().map(|column| column.name.clone()).collect();
            let has_strings = Vec::new();
            (TableKind::Json { has_strings }, named((names, Vec::new())))
        }
        Form::Result(_) => objects(),
        Form::Text if is_open && json::table::is_json(text) => objects(),
        Form::Text if is_open && is_markup(text) => {
            bail!(
                "this is HTML or XML, whatever its name says; open it in a spreadsheet, and save it as xlsx or CSV"
            );
        }
        Form::Text if is_open && hints.header.is_none() && logfmt::is_logfmt(text) => (
            TableKind::Logfmt,
            named(logfmt::sample_rows(text, detect::SAMPLED)),
        ),
        Form::Text => (TableKind::Text, detect::detect(text, hints, schema)),
    })
}
