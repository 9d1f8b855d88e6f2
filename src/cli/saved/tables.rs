//! The tables of a saved report as commands, once all that the file alone can show has been checked.

use std::collections::BTreeMap;

use anyhow::Result;
use toml::Spanned;

use super::file::{self, Location, ReportFile, SavedColumn, SavedReport, SavedTable};
use super::params::Params;
use super::words::{CommandParser, CommandWords};
use crate::cli::jobs::Invocation;
use crate::cli::jobs::JobCommand;
use crate::question::UsageError;
use crate::report::{Appearance, Chart};
use crate::session::{ResultChecks, SessionCommand};
use crate::value::text;
use crate::value::zone::Zone;

const MOST_DECIMALS: u8 = 18;
const LONGEST_UNIT: usize = 40;

/// Where a table's records come from.
#[derive(Clone)]
pub enum TableInput {
    Input {
        name: String,
        files: Vec<String>,
        location: Location,
    },
    /// The place of an earlier table.
    Table(usize),
}

/// One `[[table]]`.
pub struct TableSpec {
    pub name: String,
    /// Where its question is written.
    pub location: Location,
    /// `None` for that of its result.
    pub title: Option<String>,
    pub note: Option<String>,
    pub chart: Option<Chart>,
    pub is_shown: bool,
    pub columns: Vec<(String, Appearance, Location)>,
    pub origin: TableInput,
    /// For each `--join`, the place of the earlier table that it names, if it names one.
    pub joined: Vec<Option<usize>>,
    pub checks: ResultChecks,
    pub zone: Zone,
}

impl TableSpec {
    /// The earlier tables that it needs.
    pub fn sources(&self) -> impl Iterator<Item = usize> {
        self.source_table()
            .into_iter()
            .chain(self.joined.iter().flatten().copied())
    }

    /// The earlier table that is its input.
    pub fn source_table(&self) -> Option<usize> {
        match self.origin {
            TableInput::Table(place) => Some(place),
            TableInput::Input { .. } => None,
        }
    }
}

/// Each table, with its command.
pub fn read(
    file: &ReportFile,
    saved: &SavedReport,
    params: &Params,
) -> Result<Vec<(TableSpec, SessionCommand)>> {
    let mut reader = SpecReader {
        file,
        params,
        parser: CommandParser::new(),
        names: names(file, saved)?,
        inputs: BTreeMap::new(),
    };
    for (name, source) in &saved.inputs {
        let location = file.locate(
            source.span(),
            &format!("input {}", text::excerpt(name.as_bytes())),
        );
        let words = reader.parser.input(source.get_ref(), params);
        reader.inputs.insert(
            name,
            (words.map_err(|cause| location.mistake(cause))?, location),
        );
    }
    let mut tables = Vec::new();
    for (place, table) in saved.tables.iter().enumerate() {
        tables.push(reader.table(place, table)?);
    }
    if !tables.iter().any(|(table, _)| table.is_shown) {
        return Err(file
            .locate(0..0, "")
            .mistake("it has no [[table]] that is shown")
            .into());
    }
    Ok(tables)
}

fn names(file: &ReportFile, saved: &SavedReport) -> Result<Vec<String>, UsageError> {
    let mut names = Vec::new();
    for (number, table) in (1..).zip(&saved.tables) {
        let written = table.get_ref().name.as_ref();
        let name = written.map_or_else(|| file::usual_name(number), |name| name.get_ref().clone());
        let location = || {
            file.locate(
                written.map_or(table.span(), Spanned::span),
                &file::table_subject(&name),
            )
        };
        if name.trim().is_empty() {
            return Err(location().mistake("its name is empty"));
        } else if names.contains(&name) {
            return Err(location().mistake("an earlier table has this name"));
        }
        names.push(name);
    }
    Ok(names)
}

/// Makes the commands of a report's tables from its file.
struct SpecReader<'a> {
    file: &'a ReportFile,
    params: &'a Params,
    parser: CommandParser,
    /// Those of all the tables.
    names: Vec<String>,
    inputs: BTreeMap<&'a str, (CommandWords, Location)>,
}

impl SpecReader<'_> {
    fn table(
        &mut self,
        place: usize,
        table: &Spanned<SavedTable>,
    ) -> Result<(TableSpec, SessionCommand)> {
        let saved = table.get_ref();
        let name = self.names[place].clone();
        let subject = file::table_subject(&name);
        let file = self.file;
        let locate = |key: &Option<Spanned<String>>| {
            file.locate(key.as_ref().map_or(table.span(), Spanned::span), &subject)
        };

        let from = saved.from.as_ref().map(|from| from.get_ref().as_str());
        let (origin, input) = self
            .origin(place, from)
            .map_err(|cause| locate(&saved.from).mistake(cause))?;
        let location = locate(&saved.ask);
        let ask = saved.ask.as_ref().map_or("", |ask| ask.get_ref());
        let mut job = self.job(&origin, &input, ask, &location)?;
        if let JobCommand::Logs(logs) = &mut job {
            // No loader finds these, since they are no tables.
            for database in &mut logs.geoip {
                *database = file.folder().join(&*database);
            }
        }
        let Invocation {
            mut command,
            checks,
            common,
        } = Invocation::of(job).map_err(|error| location.explain(error))?;
        if let TableInput::Table(source) = origin {
            command.request.alias.clone_from(&self.names[source]);
        }
        let joined = self
            .joined_tables(place, &mut command)
            .map_err(|cause| location.mistake(cause))?;

        let zone = common.reading.tz.unwrap_or(Zone::Fixed(0));
        let text = |key: &Option<Spanned<String>>| {
            let filled = key
                .as_ref()
                .map(|template| self.params.fill_text(template.get_ref(), &zone));
            filled
                .transpose()
                .map_err(|cause| locate(key).mistake(cause))
        };
        let mut columns = Vec::new();
        for (column, saved) in &saved.columns {
            let location = file.locate(saved.span(), &subject);
            let appearance = self.appearance(saved.get_ref(), &zone);
            columns.push((
                column.clone(),
                appearance.map_err(|cause| location.mistake(cause))?,
                location,
            ));
        }
        let table = TableSpec {
            title: text(&saved.title)?.or(saved.name.as_ref().map(|_| name.clone())),
            note: text(&saved.note)?,
            chart: saved.chart,
            is_shown: saved.show.unwrap_or(true),
            name,
            location,
            columns,
            origin,
            joined,
            checks,
            zone,
        };
        Ok((table, command))
    }

    fn job(
        &mut self,
        origin: &TableInput,
        input: &CommandWords,
        ask: &str,
        location: &Location,
    ) -> Result<JobCommand, UsageError> {
        let words = self
            .parser
            .ask(input, ask, self.params)
            .map_err(|cause| location.mistake(cause))?;
        let cause = match self.parser.parse(&words) {
            Ok(job) => return Ok(job),
            Err(cause) => cause,
        };
        // A fault that the input has by itself is on the input's line.
        match origin {
            TableInput::Input { location, .. }
                if self.parser.parse(input).err().as_ref() == Some(&cause) =>
            {
                Err(location.mistake(cause))
            }
            _ => Err(location.mistake(cause)),
        }
    }

    /// `from` can be left out where there is only one input.
    fn origin(
        &self,
        place: usize,
        from: Option<&str>,
    ) -> Result<(TableInput, CommandWords), String> {
        let only_input = self.inputs.keys().next().filter(|_| self.inputs.len() == 1);
        let from = from
            .or(only_input.copied())
            .ok_or("say what it reads, with from = \"NAME\" of an input or a table")?;
        let shown = text::excerpt(from.as_bytes());
        match self.inputs.get(from) {
            Some(_) if self.names[..place].iter().any(|name| name == from) => Err(format!(
                "{shown} is both an input and an earlier table; rename one"
            )),
            Some((words, location)) => {
                let origin = TableInput::Input {
                    name: from.to_owned(),
                    files: words.files.clone(),
                    location: location.clone(),
                };
                Ok((origin, words.clone()))
            }
            None => {
                let source = self.earlier_table(
                    place,
                    from.strip_prefix('@').unwrap_or(from),
                    "input or table",
                )?;
                Ok((
                    TableInput::Table(source),
                    CommandWords::of_table(&self.names[source]),
                ))
            }
        }
    }

    /// `kinds` says what else the name could have been.
    fn earlier_table(&self, place: usize, name: &str, kinds: &str) -> Result<usize, String> {
        let shown = text::excerpt(name.as_bytes());
        match self.names.iter().position(|known| known == name) {
            Some(source) if source < place => Ok(source),
            Some(_) => Err(format!(
                "{shown} is this table or a later one; a table can only use earlier ones, so that there is no cycle"
            )),
            None if self.inputs.contains_key(name) => Err(format!(
                "{shown} is an input; join its file, or a table that is made of it"
            )),
            None => {
                let known = self
                    .names
                    .iter()
                    .map(String::as_str)
                    .chain(self.inputs.keys().copied());
                Err(format!(
                    "there is no {kinds} {shown}{}",
                    text::suggestion(name, known)
                ))
            }
        }
    }

    fn joined_tables(
        &self,
        place: usize,
        command: &mut SessionCommand,
    ) -> Result<Vec<Option<usize>>, String> {
        let mut joined = Vec::new();
        for join in &mut command.joins {
            let Some(name) = join.file.to_str().and_then(|file| file.strip_prefix('@')) else {
                joined.push(None);
                continue;
            };
            joined.push(Some(self.earlier_table(place, name, "table")?));
            join.alias.get_or_insert_with(|| name.to_owned());
        }
        Ok(joined)
    }

    fn appearance(&self, column: &SavedColumn, zone: &Zone) -> Result<Appearance, String> {
        let text = |template: &Option<String>| {
            template
                .as_ref()
                .map(|template| self.params.fill_text(template, zone))
                .transpose()
        };
        let unit = text(&column.unit)?;
        if column.decimals > Some(MOST_DECIMALS) {
            return Err(format!("a column has at most {MOST_DECIMALS} decimals"));
        } else if unit
            .as_ref()
            .is_some_and(|unit| unit.chars().count() > LONGEST_UNIT)
        {
            return Err(format!("a unit has at most {LONGEST_UNIT} characters"));
        }
        Ok(Appearance {
            heading: text(&column.heading)?,
            decimals: column.decimals,
            unit,
        })
    }
}
