//! How one log is read.

use serde::{Deserialize, Serialize};

use super::duration::DurationUnit;
use super::envelope::Envelope;
use super::format::LogFormat;
use super::logged::LogField;
use super::named::MemberTargets;
use crate::formats::bindings::Bindings;
use crate::value::column::FieldId;
use crate::value::zone::Zoneless;

/// What a question wants of a log's further fields. They are typed as the columns of a table are.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FurtherFields {
    pub bindings: Bindings,
    /// For each slot, its place among the names that are wanted.
    pub places: Vec<usize>,
}

/// All that the reader of one log needs to know.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LogDialect {
    /// The outermost first.
    pub envelopes: Vec<Envelope>,
    pub format: LogFormat,
    /// Unless the user named the format, a line may be in another that is known by sight.
    pub forced: bool,
    pub members: MemberTargets,
    /// The `#Fields:` line of a W3C log, where blocks cannot hand it on: it is in an envelope, or was left out.
    pub directive: Option<Vec<u8>>,
    /// For durations whose format does not say.
    pub unit: Option<DurationUnit>,
    pub zoneless: Zoneless,
    /// Whether the client is the one in X-Forwarded-For.
    pub forwarded: bool,
    /// The fields to read, and their columns.
    pub fields: Vec<(LogField, FieldId)>,
    pub extra: FurtherFields,
    /// The fields of every request that are wanted as text, each with its place among the wanted names.
    pub spelled: Vec<(LogField, usize)>,
    /// Whether a line that its inferred format does not fit is read as far as the common format goes.
    pub falls_back: bool,
    /// Its lines are neither requests nor bad.
    pub is_passed_over: bool,
}

impl LogDialect {
    pub fn wants(&self, field: LogField) -> bool {
        self.fields
            .iter()
            .chain(&self.spelled)
            .any(|&(wanted, _)| wanted == field)
    }

    /// Has the values of these names read. Those of the fields that every request has mean those fields.
    pub fn want(&mut self, mut names: Vec<String>) {
        for (place, name) in names.iter_mut().enumerate() {
            if let Some(own) = LogField::ALL.into_iter().find(|own| own.name() == name) {
                self.spelled.push((own, place));
                self.members.unwanted.clear();
                // No member has this name.
                *name = "\0".to_owned();
            }
        }
        if let LogFormat::Patterns(variants, _) = &mut self.format {
            for variant in variants {
                variant.want(&names);
            }
        }
        self.members.extra = names;
    }

    /// Whether two questions would find the same in each line, so that one read plan can serve both.
    pub fn reads_like(&self, other: &LogDialect) -> bool {
        let has_only_own_fields = |dialect: &LogDialect| dialect.members.extra.is_empty();
        let members = |dialect: &LogDialect| MemberTargets {
            unwanted: Vec::new(),
            ..dialect.members.clone()
        };
        has_only_own_fields(self)
            && members(self) == members(other)
            && self.envelopes == other.envelopes
            && self.format == other.format
            && self.forced == other.forced
            && self.directive == other.directive
            && self.unit == other.unit
            && self.zoneless == other.zoneless
            && self.forwarded == other.forwarded
            && self.falls_back == other.falls_back
            && self.is_passed_over == other.is_passed_over
            // Parsing these can earn a warning.
            && self.wants_tail() == other.wants_tail()
            && self.wants(LogField::Duration) == other.wants(LogField::Duration)
    }

    /// Whether the quick way through lines of the common family gives all that is wanted.
    pub fn is_quick_to_read(&self) -> bool {
        self.spelled.is_empty()
    }

    /// Whether anything is wanted that follows the size in a combined line. If not, that part is not parsed.
    pub fn wants_tail(&self) -> bool {
        self.forwarded
            || !self.members.extra.is_empty()
            || [LogField::Referrer, LogField::Agent, LogField::Duration]
                .into_iter()
                .any(|field| self.wants(field))
    }
}
