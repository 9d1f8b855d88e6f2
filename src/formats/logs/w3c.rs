//! The W3C extended format of IIS and CloudFront, whose `#Fields:` line names the columns.

use super::builder::{RequestBuilder, Slot, Target};
use super::request::{MILLI, SECOND};
use crate::formats::table::fields::{Delimiter, Fields};
use crate::value::reason::Reason;
use crate::value::text;

pub const FIELDS: &[u8] = b"#Fields:";

#[derive(Clone, Copy)]
enum Column {
    Date,
    TimeOfDay,
    TimeTaken,
    Other(Target),
    Unused,
}

#[derive(Default)]
pub struct Reader {
    columns: Vec<Column>,
    cloudfront: bool,
    fields: Fields,
}

impl Reader {
    /// Reads the lines to come as `directive` says.
    pub fn follow(&mut self, directive: Option<&[u8]>) {
        let names = text::decode(directive.and_then(|line| line.strip_prefix(FIELDS)).unwrap_or_default())
            .to_lowercase();
        self.cloudfront = names.contains("x-edge-");
        self.columns = names.split_ascii_whitespace().map(column).collect();
    }

    pub fn read(&mut self, line: &[u8], builder: &mut RequestBuilder) -> Result<(), Reason> {
        if self.columns.is_empty() {
            return Err(Reason::new("no #Fields line comes before it"));
        }
        let delimiter = if line.contains(&b'\t') { Delimiter::Byte(b'\t') } else { Delimiter::Spaces };
        self.fields.split(line, delimiter.into());
        let row = self.fields.row();
        if row.len() != self.columns.len() {
            return Err(Reason::new(format!(
                "#Fields names {} fields, found {}",
                self.columns.len(),
                row.len()
            )));
        }
        let (mut date, mut time_of_day): (&[u8], &[u8]) = (b"", b"00:00:00");
        for (column, value) in self.columns.iter().zip(row.iter()) {
            match *column {
                Column::Date => date = value,
                Column::TimeOfDay => time_of_day = value,
                // IIS writes whole milliseconds; CloudFront, like the standard, writes seconds.
                Column::TimeTaken if self.cloudfront || value.contains(&b'.') => {
                    builder.set(Target::duration(SECOND), value)
                }
                Column::TimeTaken => builder.set(Target::duration(MILLI), value),
                Column::Other(target) => builder.set(target, value),
                Column::Unused => {}
            }
        }
        if !date.is_empty() {
            [date, b" ", time_of_day]
                .iter()
                .for_each(|part| builder.edit(Slot::Time).extend_from_slice(part));
        }
        let agent = builder.edit(Slot::Agent);
        if self.cloudfront {
            // Older logs encode the percent sign of an escape once more.
            (0..2).for_each(|_| percent_decode(agent));
        } else {
            agent.iter_mut().filter(|byte| **byte == b'+').for_each(|plus| *plus = b' ');
        }
        Ok(())
    }
}

fn column(name: &str) -> Column {
    let (slot, rank) = match name {
        "date" => return Column::Date,
        "time" => return Column::TimeOfDay,
        "time-taken" => return Column::TimeTaken,
        "c-ip" => (Slot::Ip, 0),
        "x-forwarded-for" | "cs(x-forwarded-for)" => (Slot::Forwarded, 0),
        "cs-username" => (Slot::User, 0),
        "cs-method" => (Slot::Method, 0),
        "cs-uri" => (Slot::Resource, 0),
        "cs-uri-stem" => (Slot::Path, 0),
        "cs-uri-query" => (Slot::Query, 0),
        "cs-version" | "cs-protocol-version" => (Slot::Protocol, 0),
        "sc-status" => (Slot::Status, 0),
        "sc-bytes" | "bytes" => (Slot::Bytes, 0),
        "cs(referer)" | "cs(referrer)" => (Slot::Referrer, 0),
        "cs(user-agent)" => (Slot::Agent, 0),
        "x-host-header" => (Slot::Vhost, 0),
        "cs-host" | "cs(host)" => (Slot::Vhost, 1),
        _ => return Column::Unused,
    };
    Column::Other(Target { rank, ..slot.into() })
}

fn percent_decode(text: &mut Vec<u8>) {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let (mut read, mut written) = (0, 0);
    while read < text.len() {
        let escaped = match text[read..] {
            [b'%', high, low, ..] => digit(high).zip(digit(low)).map(|(high, low)| (high * 16 + low) as u8),
            _ => None,
        };
        text[written] = escaped.unwrap_or(text[read]);
        read += if escaped.is_some() { 3 } else { 1 };
        written += 1;
    }
    text.truncate(written);
}
