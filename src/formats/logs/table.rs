//! A log that is kept as a table: CSV, a workbook or Parquet. A sampled table goes in, and the role of each column comes out.

use anyhow::Result;

use super::cells::{DurationCells, RequestCells, TimeCells, roles_of};
use super::detect::LogSettings;
use super::guess::{self, MemberAssignment, SampledMember};
use super::logged::LogField;
use super::named::MemberTargets;
use super::names::{RequestSlot, Target};
use super::request;
use crate::formats::bindings::{Binding, Bindings, TargetType};
use crate::formats::convert::{DateRules, NullPolicy};
use crate::formats::sampled_table::SampledTable;
use crate::formats::table::detect::{Hints, Schema};
use crate::input::Sample;
use crate::value::column::FieldId;
use crate::value::date::DateUnit;
use crate::value::time::{self, CountedDate};

const TARGETS: [RequestSlot; 3] = [RequestSlot::Line, RequestSlot::Resource, RequestSlot::Path];

/// A table, with the field of a request that each of its columns holds.
pub struct LogTable {
    pub sampled_table: SampledTable,
    /// The columns that have a role, each with that. Of those with one role, the best comes first.
    roles: Vec<(Target, usize)>,
    members: MemberTargets,
    /// The headings of the others.
    pub unknown: Vec<String>,
    /// Whether it has the fields of the W3C format, whose times are in UTC though they do not say so.
    pub is_w3c: bool,
}

/// A header is a row with two of the names that logs use.
struct LogSchema;

impl Schema for LogSchema {
    fn is_header(&self, names: &[String]) -> bool {
        let is_known = |name: &&String| Target::at_path(&as_in_w3c(name)).is_some();
        names.iter().filter(is_known).count() >= 2
    }
}

/// Parquet and warehouses cannot have names such as `cs(User-Agent)` or `c-ip`, and write `cs_User_Agent` and `c_ip`.
fn as_in_w3c(name: &str) -> String {
    let dashed = name.to_ascii_lowercase().replace('_', "-");
    match dashed.split_once('-') {
        Some(("cs", header @ ("user-agent" | "referer" | "referrer" | "host"))) => {
            format!("cs({header})")
        }
        Some(("c" | "cs" | "sc" | "x", _)) => dashed,
        _ => name.to_owned(),
    }
}

impl LogTable {
    /// `None` unless its columns are those of requests.
    pub fn of(sample: &Sample, hints: &Hints, settings: &LogSettings) -> Result<Option<LogTable>> {
        let sampled_table = SampledTable::of(sample, hints, &LogSchema)?;
        let Some(sampled_table) =
            sampled_table.filter(|sampled_table| !sampled_table.has_named_members())
        else {
            return Ok(None);
        };
        let is_w3c = sampled_table
            .names()
            .iter()
            .any(|name| as_in_w3c(name) == "sc-status");
        let path_of = |name: &str| match name {
            "time_taken" if is_w3c => "time-taken".to_owned(),
            _ => as_in_w3c(name),
        };
        let columns = Vec::from_iter(
            (0..sampled_table.names().len()).filter(|&at| sampled_table.can_read(at)),
        );
        let sample_of = |&column: &usize| SampledMember {
            path: path_of(&sampled_table.names()[column]),
            values: filled(&sampled_table, column).map(<[u8]>::to_vec).collect(),
        };
        let sampled = Vec::from_iter(columns.iter().map(sample_of));
        let renamed = |given: &MemberAssignment| given.of_member(path_of(&given.member));
        let assigned = Vec::from_iter(settings.columns.iter().map(renamed));
        let (members, _) = guess::members(&sampled, &assigned);

        let mut roles = Vec::new();
        let mut unknown = Vec::new();
        for (member, column) in sampled.iter().zip(columns) {
            match members.target(&member.path) {
                Some(target) => roles.push((target, column)),
                None => unknown.push(sampled_table.names()[column].clone()),
            }
        }
        roles.sort_by_key(|(target, _)| target.rank);
        let table = LogTable {
            sampled_table,
            roles,
            members,
            unknown,
            is_w3c,
        };
        Ok(Some(table).filter(LogTable::has_requests))
    }

    pub fn has_targets(&self) -> bool {
        TARGETS.iter().any(|&role| self.best(role).is_some())
    }

    fn has_requests(&self) -> bool {
        let has_any = |roles: &[RequestSlot]| roles.iter().any(|&role| self.best(role).is_some());
        let is_status = |cell: &[u8]| {
            request::status(cell)
                .flatten()
                .is_some_and(|status| status >= 100)
        };
        // Many a table has a column called status, with codes of its own.
        let has_statuses =
            |(_, column)| self.has_targets() || self.sampled_table.mostly(column, is_status);
        self.best(RequestSlot::Status).is_some_and(has_statuses)
            || self.has_targets()
                && has_any(&[RequestSlot::Method, RequestSlot::Line, RequestSlot::Ip])
    }

    /// The best column of a role, among those that have values in the sample if any has.
    fn best(&self, role: RequestSlot) -> Option<(Target, usize)> {
        let mut columns = self
            .roles
            .iter()
            .copied()
            .filter(|(target, _)| target.slot == role);
        let is_filled =
            |&(_, column): &(Target, usize)| filled(&self.sampled_table, column).next().is_some();
        columns.clone().find(is_filled).or_else(|| columns.next())
    }

    /// Has these `fields` read, before anything else that `bindings` has.
    pub fn bind(
        &self,
        fields: Vec<(LogField, FieldId)>,
        settings: &LogSettings,
        bindings: &mut Bindings,
    ) {
        let wants = |logged: LogField| fields.iter().any(|&(wanted, _)| wanted == logged);
        let status = self.best(RequestSlot::Status).map(|(_, column)| column);
        let needs_target =
            !status.is_some_and(|column| self.sampled_table.has_number_in_every_row(column));

        let mut used = vec![RequestSlot::Logger];
        used.extend(fields.iter().flat_map(|&(logged, _)| roles_of(logged)));
        if needs_target || wants(LogField::Resource) || wants(LogField::Vhost) {
            used.extend(TARGETS);
        }
        for (role, is_used) in [
            (
                RequestSlot::Line,
                wants(LogField::Method) || wants(LogField::Protocol),
            ),
            (RequestSlot::Query, wants(LogField::Resource)),
            (
                RequestSlot::Forwarded,
                settings.forwarded && wants(LogField::Ip),
            ),
            (RequestSlot::Method, status.is_none()),
            (RequestSlot::Ip, status.is_none()),
        ] {
            used.extend(is_used.then_some(role));
        }
        let texts = self
            .roles
            .iter()
            .filter(|(target, _)| used.contains(&target.slot));
        let texts =
            texts.map(|&(target, column)| (target, bindings.slot(column, TargetType::Text)));
        let texts = texts.collect();
        let bytes = self
            .best(RequestSlot::Bytes)
            .filter(|_| wants(LogField::Bytes));
        let mut number =
            |column| bindings.slot(column, self.sampled_table.cells_for(TargetType::Number));
        let cells = RequestCells {
            texts,
            status: status.map(&mut number),
            bytes: bytes.map(|(_, column)| number(column)),
            time: if wants(LogField::Time) {
                self.times(bindings)
            } else {
                None
            },
            duration: if wants(LogField::Duration) {
                self.durations(settings, bindings)
            } else {
                None
            },
            quirks: self.members.quirks,
            is_forwarded: settings.forwarded,
            needs_target,
            fields,
        };
        bindings.list.insert(0, Binding::Requests(Box::new(cells)));
    }

    fn times(&self, bindings: &mut Bindings) -> Option<TimeCells> {
        let sampled_table = &self.sampled_table;
        let days = self.best(RequestSlot::Date).map(|(_, column)| column);
        let column = self
            .best(RequestSlot::Time)
            .map(|(_, column)| column)
            .or(days)?;
        if let Some(days) = days
            && sampled_table.mostly(column, |cell| matches!(cell, [_, _, b':', ..]))
        {
            let days = bindings.slot(days, TargetType::Text);
            return Some(TimeCells::Stamps(
                bindings.slot(column, TargetType::Text),
                Some(days),
            ));
        }
        let is_stamp = |cell: &[u8]| {
            cell.get(4) != Some(&b'-') && time::parse(cell, &mut Default::default()).is_some()
        };
        if sampled_table.mostly(column, is_stamp) {
            return Some(TimeCells::Stamps(
                bindings.slot(column, TargetType::Text),
                None,
            ));
        }
        let rules = DateRules {
            need: NullPolicy::Optional,
            precision: DateUnit::Day,
            counted: sampled_table
                .counted(column)
                .filter(|&counted| counted == CountedDate::Serial),
            is_stored_local: sampled_table.stores_local_times(column),
        };
        let source = bindings.source(column, sampled_table.cells_for(TargetType::Time), "time");
        Some(TimeCells::Dates(source, rules))
    }

    /// Two kinds of timing must not be mixed, so the best column is used even where it is blank.
    fn durations(&self, settings: &LogSettings, bindings: &mut Bindings) -> Option<DurationCells> {
        let ends = self
            .best(RequestSlot::Time)
            .zip(self.best(RequestSlot::End));
        let ends =
            ends.map(|(start, end)| [start.1, end.1].map(|at| bindings.slot(at, TargetType::Text)));
        let timed = self
            .roles
            .iter()
            .find(|(target, _)| target.slot == RequestSlot::Duration);
        let timed = timed.map(|&(target, column)| {
            let wanted = match target.timing.unit(settings.unit) {
                Some(_) => self.sampled_table.cells_for(TargetType::Number),
                None => TargetType::Text,
            };
            (target, bindings.slot(column, wanted))
        });
        let unit = settings.unit;
        (timed.is_some() || ends.is_some()).then_some(DurationCells { timed, unit, ends })
    }

    /// Which column has which role, for `-v`.
    pub fn describe(&self) -> String {
        let role = |&(target, column): &(Target, usize)| {
            format!(
                ", {} as {:?}",
                self.sampled_table.names()[column],
                target.slot
            )
        };
        self.roles.iter().map(role).collect()
    }
}

/// A column's sampled values, but for the `-` that logs write for none.
fn filled(sampled_table: &SampledTable, column: usize) -> impl Iterator<Item = &[u8]> {
    sampled_table
        .values(column)
        .filter(|value| !request::present(value).is_empty())
}
