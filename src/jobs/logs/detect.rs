//! Finds how a file is to be read as a log, for the fields that a query uses.

use anyhow::{Result, bail};

use super::options::Options;
use crate::engine::Files;
use crate::formats::logs::{self, Assignment, Detected, Logged, foreign};
use crate::formats::table::detect::Hints;
use crate::formats::{Bindings, Expected, Reading, StoredSample, Survey, log_table};
use crate::input::{Form, Sample};
use crate::jobs::columns::{self, Columns};
use crate::question::{Input, Matching, Mode, Query};
use crate::value::cell::Type;
use crate::value::column::FieldId;

pub struct Detector<'a> {
    pub query: &'a Query,
    pub options: &'a Options,
}

impl Detector<'_> {
    pub fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<Reading>> {
        let stored = stored_sample(sample)?;
        let text = stored.as_ref().map_or(&sample.text, |stored| &stored.text);
        let mut detected = logs::detect(text, &self.options.reading, self.wanted());
        if !matches!(sample.form, Form::Text) && !text.is_empty() && !detected.has_requests() {
            bail!(
                "it is a table in which no request was found; `rddtool group` reads it, or --column FIELD=COLUMN \
                 says where the status and the resource are"
            );
        }
        if !detected.has_requests() {
            let passed_over = foreign::of_load_balancer(&sample.name);
            detected.dialect.is_passed_over = passed_over.is_some();
            detected.warnings.extend(passed_over.map(str::to_owned));
            match foreign::advice(&sample.text, sample.path.as_deref()) {
                Some(advice) if !hints.has_other_files => bail!(advice),
                advice => detected.warnings.extend(advice),
            }
        }
        if !text.is_empty() {
            detected.warnings.extend(self.doubts(&detected, hints));
        }
        let mut expected = self.expected_in(&detected);
        if self.options.reading.forwarded && detected.dialect.wants(Logged::Ip) {
            expected.push(Expected {
                bit: logs::FORWARDED_BIT,
                name: "an X-Forwarded-For for --forwarded".to_owned(),
                is_needed: false,
            });
        }
        let advice = match &detected.unknown[..] {
            [] if detected.members.is_empty() => {
                "if the log has that, say where with --log-format".to_owned()
            }
            [] => "if the log has that, name its member with --column FIELD=MEMBER".to_owned(),
            unknown => format!(
                "these members were not understood: {}; name one with --column FIELD=MEMBER",
                unknown[..unknown.len().min(40)].join(", ")
            ),
        };
        let bound = self.bind_further(&detected, hints)?;
        let reading = log_table::reading(detected, bound);
        expected.extend(reading.expected.iter().cloned());
        let reading = Reading {
            expected,
            advice,
            ..reading
        };
        Ok(Some(match stored {
            Some(stored) => stored.into_reading(reading),
            None => reading,
        }))
    }

    /// Those that it would be misleading to lack. Others, such as the user, are often empty in a sound log.
    fn expected_in(&self, detected: &Detected) -> Vec<Expected> {
        let mut conditions = self.query.filter.clone();
        if let Some(sessions) = self.query.sessions.as_ref().filter(|it| it.are_result) {
            conditions.extend(&self.query.questions[sessions.window.events].filter);
        }
        let filtered = self.query.program.needed_for(&conditions);
        let expect = |(logged, field): (Logged, FieldId)| {
            let is_expected = match logged {
                Logged::Status => true,
                Logged::Ip | Logged::Resource | Logged::Time => {
                    filtered[field] || !detected.unknown.is_empty()
                }
                Logged::Bytes | Logged::Duration | Logged::Method | Logged::Agent => {
                    filtered[field]
                }
                _ => false,
            };
            let is_needed = filtered[field] && matches!(logged, Logged::Status | Logged::Time);
            is_expected.then(|| Expected {
                bit: logged.bit(),
                name: format!("the field {}", logged.name()),
                is_needed,
            })
        };
        self.wanted().into_iter().filter_map(expect).collect()
    }

    /// The further fields that the question uses, as columns of this file.
    fn bind_further(
        &self,
        detected: &Detected,
        hints: &Hints,
    ) -> Result<Option<(Survey, Bindings)>> {
        let mut inputs = self
            .query
            .program
            .inputs()
            .filter(|(_, input, _)| input.mode != Mode::Own)
            .peekable();
        if inputs.peek().is_none() {
            return Ok(None);
        }
        let mut survey = log_table::survey(detected, &hints.marks, false);
        let bindings = columns::bind_all(&mut survey, self.query, inputs, |survey, name| {
            if survey.layout.named(name).is_empty() {
                survey.add_members(&[name.to_owned()]);
            }
            survey.layout.resolve(name)
        })?;
        Ok(Some((survey, bindings)))
    }

    /// What the user's flags promise, and the file does not bear out.
    fn doubts(&self, detected: &Detected, hints: &Hints) -> Vec<String> {
        let is_named = |member: &str| {
            detected
                .members
                .iter()
                .any(|known| known.eq_ignore_ascii_case(member))
        };
        let mut doubts = Vec::new();
        for Assignment { member, .. } in &self.options.reading.columns {
            if !is_named(member) {
                doubts.push(format!(
                    "--column: its first lines have no member \"{member}\""
                ));
            }
        }
        if self.query.program.zone.is_some() && detected.dialect.format.has_local_times() {
            doubts.push("its times have no zone, and are taken for UTC; if they are local already, leave out --tz".to_owned());
        }
        if hints.header_row.is_some() {
            doubts.push("--header-row has no effect on a log".to_owned());
        }
        doubts
    }

    /// The fields that the format must read.
    fn wanted(&self) -> Vec<(Logged, FieldId)> {
        let find = |input: &Input| {
            Logged::ALL
                .into_iter()
                .find(|field| input.mode == Mode::Own && input.name == field.name())
        };
        self.query
            .program
            .inputs()
            .filter_map(|(field, input, _)| Some((find(input)?, field)))
            .collect()
    }
}

fn stored_sample(sample: &Sample) -> Result<Option<StoredSample>> {
    match sample.form {
        Form::Parquet { .. } => StoredSample::of(sample),
        _ => Ok(None),
    }
}

/// Those of the first file that has requests.
pub fn further_fields(files: &mut Files, options: &Options) -> Result<Option<Columns>> {
    let survey = files.first(|sample, hints| {
        let stored = stored_sample(sample)?;
        let text = stored.as_ref().map_or(&sample.text, |stored| &stored.text);
        let detected = logs::detect(text, &options.reading, Vec::new());
        Ok(detected
            .has_requests()
            .then(|| log_table::survey(&detected, &hints.marks, false)))
    })?;
    Ok(survey.map(|survey| Columns::new(Some(survey.into()), 0, (Type::Label, Matching::Exact))))
}
