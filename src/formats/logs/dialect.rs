//! How one log is read.

use serde::{Deserialize, Serialize};

use super::columns::Logged;
use super::duration::Unit;
use super::envelope::Envelope;
use super::format::Format;
use super::named::Members;
use crate::value::column::FieldId;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dialect {
    /// The outermost first.
    pub envelopes: Vec<Envelope>,
    pub format: Format,
    /// Unless the user named the format, a line may be in another that is known by sight.
    pub forced: bool,
    pub members: Members,
    /// The `#Fields:` line of a W3C log in an envelope, which blocks cannot hand on.
    pub directive: Option<Vec<u8>>,
    /// For durations whose format does not say.
    pub unit: Option<Unit>,
    /// Whether the client is the one in X-Forwarded-For.
    pub forwarded: bool,
    /// The fields to read, and their columns.
    pub fields: Vec<(Logged, FieldId)>,
}

impl Dialect {
    pub fn wants(&self, field: Logged) -> bool {
        self.fields.iter().any(|&(wanted, _)| wanted == field)
    }

    /// Whether anything is wanted that follows the size in a combined line. If not, that part is not parsed.
    pub fn wants_tail(&self) -> bool {
        self.forwarded
            || [Logged::Referrer, Logged::Agent, Logged::Duration]
                .into_iter()
                .any(|field| self.wants(field))
    }
}
