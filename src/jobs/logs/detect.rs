//! Finds how a file is to be read as a log, for the fields that a query uses.

use anyhow::{Result, bail};

use super::options::LogOptions;
use crate::engine::Files;
use crate::formats::logs::{
    self, DetectedLog, LogField, LogSettings, LogTable, MemberAssignment, foreign,
};
use crate::formats::table::detect::Hints;
use crate::formats::{Bindings, ExpectedField, ReadPlan, SampledTable, log_table};
use crate::input::{Form, Sample};
use crate::jobs::columns::{self, ColumnCatalog};
use crate::question::{Input, Matching, Query, ReadMode};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::text;
use crate::value::zone::Zoneless;

/// A log is lines that a server wrote, or a table that someone made of those.
enum LogInput {
    Lines(Box<DetectedLog>),
    Table(Box<LogTable>),
}

impl LogInput {
    /// `fields` are those to read.
    fn of(
        sample: &Sample,
        hints: &Hints,
        settings: &LogSettings,
        fields: Vec<(LogField, FieldId)>,
    ) -> Result<LogInput> {
        let is_table = matches!(sample.form, Form::Parquet { .. } | Form::Sheet);
        let lines = logs::detect(if is_table { &[] } else { &sample.text }, settings, fields);
        if !is_table && (settings.format.is_some() || lines.is_access_log()) {
            return Ok(LogInput::Lines(lines.into()));
        }
        match LogTable::of(sample, hints, settings) {
            Ok(Some(table)) => Ok(LogInput::Table(table.into())),
            Err(error) if is_table => Err(error),
            Ok(None)
                if is_table && !(matches!(sample.form, Form::Sheet) && sample.text.is_empty()) =>
            {
                bail!(
                    "it is a table in which no request was found; `rddtool group` reads it, or --column FIELD=COLUMN \
                 says where the status and the resource are"
                )
            }
            _ => Ok(LogInput::Lines(lines.into())),
        }
    }
}

/// The further fields of the first file that has requests.
pub fn further_fields(files: &mut Files, options: &LogOptions) -> Result<Option<ColumnCatalog>> {
    let sampled_table = files.first(|sample, hints| {
        Ok(
            match LogInput::of(sample, hints, &options.settings, Vec::new())? {
                LogInput::Table(table) => Some(table.sampled_table),
                LogInput::Lines(lines) => lines
                    .has_requests()
                    .then(|| log_table::sample_table(&lines, hints, false)),
            },
        )
    })?;
    Ok(sampled_table.map(|sampled_table| {
        ColumnCatalog::new(
            Some(sampled_table.into()),
            0,
            (Type::Label, Matching::Exact),
        )
    }))
}

/// Finds how each file is read, for one query.
pub struct LogDetector<'a> {
    pub query: &'a Query,
    pub options: &'a LogOptions,
}

impl LogDetector<'_> {
    pub fn detect(&self, sample: &Sample, hints: &Hints) -> Result<ReadPlan> {
        match LogInput::of(sample, hints, &self.options.settings, self.wanted())? {
            LogInput::Lines(lines) => self.read_lines(*lines, sample, hints),
            LogInput::Table(table) => self.read_table(*table),
        }
    }

    fn read_lines(
        &self,
        mut detected: DetectedLog,
        sample: &Sample,
        hints: &Hints,
    ) -> Result<ReadPlan> {
        if !detected.has_requests() {
            let passed_over = foreign::of_load_balancer(&sample.name);
            detected.dialect.is_passed_over = passed_over.is_some();
            detected.warnings.extend(passed_over.map(str::to_owned));
            match foreign::advice(&sample.text, sample.path.as_deref()) {
                Some(advice) if !hints.has_other_files => bail!(advice),
                advice => detected.warnings.extend(advice),
            }
        }
        if !sample.text.is_empty() {
            detected
                .warnings
                .extend(self.unmet_columns(&detected.members));
            if hints.header_row.is_some() {
                detected
                    .warnings
                    .push("--header-row has no effect on a log".to_owned());
            }
        }
        let mut expected = self.expected(!detected.unknown.is_empty());
        if detected.dialect.format.lacks_status() {
            expected.retain(|field| field.is_needed || field.bit != LogField::Status.bit());
        }
        let advice = advice(&detected.members, &detected.unknown);
        let bound = if self.further_inputs().next().is_some() {
            let mut sampled_table = log_table::sample_table(&detected, hints, false);
            let bindings = self.bind_further(&mut sampled_table, |sampled_table, name| {
                sampled_table.add_members(&[name.to_owned()])
            })?;
            Some((sampled_table, bindings))
        } else {
            None
        };
        let mut read_plan = log_table::read_plan(detected, bound);
        read_plan.expected.splice(..0, expected);
        Ok(ReadPlan {
            advice,
            ..read_plan
        })
    }

    fn read_table(&self, mut table: LogTable) -> Result<ReadPlan> {
        let settings = &self.options.settings;
        let names = table.sampled_table.names().to_vec();
        let mut bindings = self.bind_further(&mut table.sampled_table, SampledTable::admit)?;
        bindings.is_of_log = true;
        bindings.dashed = (0..bindings.slots.len()).collect();
        table.bind(self.wanted(), settings, &mut bindings);
        table.sampled_table.zoneless = match &settings.zoneless {
            Zoneless::Doubted if table.is_w3c => Zoneless::Utc,
            zoneless => zoneless.clone(),
        };
        table
            .sampled_table
            .warnings
            .extend(self.unmet_columns(&names));
        if settings.format.is_some() && !table.is_w3c {
            let warning = "--log-format has no effect on a table, whose columns have names";
            table.sampled_table.warnings.push(warning.to_owned());
        }
        let roles = table.describe();
        let mut read_plan = table.sampled_table.into_read_plan(bindings);
        read_plan
            .expected
            .splice(..0, self.expected(!table.unknown.is_empty()));
        Ok(ReadPlan {
            advice: advice(&names, &table.unknown),
            description: format!("a log kept as {}{roles}", read_plan.description),
            rests_on_rows: true,
            ..read_plan
        })
    }

    fn further_inputs(&self) -> impl Iterator<Item = (FieldId, &Input, Type)> {
        let inputs = self.query.program.inputs();
        inputs.filter(|(_, input, _)| input.mode != ReadMode::Own)
    }

    /// Binds the further fields that the question uses. `add` is given each name that the sampled table lacks.
    fn bind_further(
        &self,
        sampled_table: &mut SampledTable,
        add: fn(&mut SampledTable, &str),
    ) -> Result<Bindings> {
        let find = |sampled_table: &mut SampledTable, name: &str| {
            if sampled_table.layout.named(name).is_empty() {
                add(sampled_table, name);
            }
            sampled_table.layout.resolve(name)
        };
        Ok(columns::bind_all(
            sampled_table,
            self.query,
            self.further_inputs(),
            find,
        )?)
    }

    /// A warning for each `--column` that names none of a file's `members`.
    fn unmet_columns(&self, members: &[String]) -> Vec<String> {
        let mut warnings = Vec::new();
        for MemberAssignment { member, .. } in &self.options.settings.columns {
            if !members
                .iter()
                .any(|known| known.eq_ignore_ascii_case(member))
            {
                warnings.push(format!(
                    "--column: its first lines have no member \"{member}\""
                ));
            }
        }
        warnings
    }

    /// Those that it would be misleading to lack. Others, such as the user, are often empty in a sound log.
    fn expected(&self, has_unknown: bool) -> Vec<ExpectedField> {
        let mut conditions = self.query.filter.clone();
        if let Some(sessions) = self.query.sessions.as_ref().filter(|it| it.are_result) {
            conditions.extend(&self.query.questions[sessions.window.events].filter);
        }
        let filtered = self.query.program.needed_for(&conditions);
        let expect = |(logged, field): (LogField, FieldId)| {
            let is_expected = match logged {
                LogField::Status => true,
                LogField::Ip | LogField::Resource | LogField::Time => {
                    filtered[field] || has_unknown
                }
                LogField::Bytes | LogField::Duration | LogField::Method | LogField::Agent => {
                    filtered[field]
                }
                _ => false,
            };
            let is_needed = filtered[field] && matches!(logged, LogField::Status | LogField::Time);
            is_expected.then(|| ExpectedField {
                bit: logged.bit(),
                name: format!("the field {}", logged.name()),
                is_needed,
            })
        };
        let wanted = self.wanted();
        let mut expected = Vec::from_iter(wanted.iter().copied().filter_map(expect));
        if self.options.settings.forwarded && wanted.iter().any(|&(field, _)| field == LogField::Ip)
        {
            expected.push(ExpectedField {
                bit: logs::FORWARDED_BIT,
                name: "an X-Forwarded-For for --forwarded".to_owned(),
                is_needed: false,
            });
        }
        expected
    }

    /// The fields that the format must read.
    fn wanted(&self) -> Vec<(LogField, FieldId)> {
        let find = |input: &Input| {
            LogField::ALL
                .into_iter()
                .find(|field| input.mode == ReadMode::Own && input.name == field.name())
        };
        self.query
            .program
            .inputs()
            .filter_map(|(field, input, _)| Some((find(input)?, field)))
            .collect()
    }
}

/// What to say if a field is missing, in a file that has these members.
fn advice(members: &[String], unknown: &[String]) -> String {
    match unknown {
        [] if members.is_empty() => "if the log has that, say where with --log-format".to_owned(),
        [] => "if the log has that, name its member with --column FIELD=MEMBER".to_owned(),
        _ => format!(
            "these members were not understood: {}; name one with --column FIELD=MEMBER",
            text::listed(unknown)
        ),
    }
}
