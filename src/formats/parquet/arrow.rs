//! What only Arrow's own schema says of a file's columns: the zone of timestamps, and the unit of durations.
//!
//! The schema is a FlatBuffer in base 64, laid out by Arrow's Message.fbs and Schema.fbs.

use parquet::file::metadata::FileMetaData;

use crate::value::zone::Zone;

/// Tags of the union `Type`.
const TIMESTAMP: u8 = 10;
const DURATION: u8 = 18;
/// A schema that points at itself must not be followed for ever.
const MOST_FIELDS: usize = 100_000;

/// What Arrow's schema adds to Parquet's. It is empty for a file without such a schema, or with one that cannot be read.
#[derive(Default)]
pub struct ArrowSchema {
    /// The first other than UTC. Parquet itself stores all instants in UTC.
    pub zone: Option<String>,
    /// Each column of durations by its dotted name, with how many decimals of a second it counts.
    pub durations: Vec<(String, u32)>,
}

impl ArrowSchema {
    pub fn of(metadata: &FileMetaData) -> ArrowSchema {
        let mut pairs = metadata.key_value_metadata().into_iter().flatten();
        let encoded = pairs
            .find(|pair| pair.key == "ARROW:schema")
            .and_then(|pair| pair.value.as_deref());
        ArrowSchema::read(&from_base64(encoded.unwrap_or_default())).unwrap_or_default()
    }

    fn read(message: &[u8]) -> Option<ArrowSchema> {
        // Its length comes first, after a marker since Arrow 0.15.
        let bytes = message
            .strip_prefix(&[0xFF; 4])
            .unwrap_or(message)
            .get(4..)?;
        let schema = FlatObject { bytes, at: 0 }.target()?.object(2)?;
        let mut found = ArrowSchema::default();
        let mut pending = vec![(String::new(), schema.object(1)?)];
        let mut visited = 0;
        while let Some((prefix, fields)) = pending.pop() {
            for field in fields.items() {
                visited += 1;
                let name = prefix.clone()
                    + field
                        .object(0)
                        .and_then(FlatObject::text)
                        .unwrap_or_default();
                if visited > MOST_FIELDS || name.len() > 1000 {
                    return None;
                }
                found.take_field(&name, field);
                pending.extend(field.object(5).map(|children| (name + ".", children)));
            }
        }
        Some(found)
    }

    fn take_field(&mut self, name: &str, field: FlatObject) {
        let tag = field
            .member(2)
            .and_then(FlatObject::array)
            .map(u8::from_le_bytes);
        match (tag, field.object(3)) {
            (Some(TIMESTAMP), Some(timestamp)) if self.zone.is_none() => {
                let zone = timestamp.object(1).and_then(FlatObject::text);
                self.zone = zone.filter(|zone| is_other_zone(zone)).map(str::to_owned);
            }
            (Some(DURATION), Some(duration)) => {
                // Seconds, milliseconds, microseconds or nanoseconds. The second is the default, and is not written.
                let unit = duration
                    .member(0)
                    .and_then(FlatObject::array)
                    .map_or(1, u16::from_le_bytes);
                self.durations
                    .push((name.to_owned(), 3 * u32::from(unit.min(3))));
            }
            _ => {}
        }
    }
}

/// A place in a FlatBuffer.
#[derive(Clone, Copy)]
struct FlatObject<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> FlatObject<'a> {
    fn array<const N: usize>(self) -> Option<[u8; N]> {
        self.bytes.get(self.at..)?.first_chunk().copied()
    }

    fn moved(self, by: i64) -> Option<FlatObject<'a>> {
        let at = self.at.checked_add_signed(by.try_into().ok()?)?;
        Some(FlatObject { at, ..self })
    }

    /// What the offset here points at.
    fn target(self) -> Option<FlatObject<'a>> {
        self.moved(u32::from_le_bytes(self.array()?).into())
    }

    /// Of a table: where the member of this rank is, unless it is left out.
    fn member(self, rank: u16) -> Option<FlatObject<'a>> {
        let directory = self.moved(-i64::from(i32::from_le_bytes(self.array()?)))?;
        let entry = 4 + 2 * rank;
        if entry >= u16::from_le_bytes(directory.array()?) {
            return None;
        }
        match u16::from_le_bytes(directory.moved(entry.into())?.array()?) {
            0 => None,
            offset => self.moved(offset.into()),
        }
    }

    /// A member that is a table, a vector or a string.
    fn object(self, rank: u16) -> Option<FlatObject<'a>> {
        self.member(rank)?.target()
    }

    fn text(self) -> Option<&'a str> {
        let len = u32::from_le_bytes(self.array()?) as usize;
        str::from_utf8(self.bytes.get(self.at + 4..)?.get(..len)?).ok()
    }

    /// Of a vector of tables.
    fn items(self) -> impl Iterator<Item = FlatObject<'a>> {
        let count = self.array().map_or(0, u32::from_le_bytes);
        (1..=i64::from(count)).map_while(move |rank| self.moved(4 * rank)?.target())
    }
}

fn is_other_zone(text: &str) -> bool {
    const WINTER_AND_SUMMER: [i64; 2] = [1_704_067_200, 1_719_792_000];
    let differs = |zone: Zone| {
        WINTER_AND_SUMMER
            .iter()
            .any(|&instant| zone.east(instant) != 0)
    };
    text.parse().is_ok_and(differs)
}

fn from_base64(text: &str) -> Vec<u8> {
    const ALPHABET: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let sextets: Vec<usize> = text
        .chars()
        .filter_map(|letter| ALPHABET.find(letter))
        .collect();
    let mut bytes = Vec::new();
    for group in sextets.as_chunks::<4>().0 {
        let bits = group
            .iter()
            .fold(0, |bits, &sextet| bits << 6 | sextet as u32);
        bytes.extend_from_slice(&bits.to_be_bytes()[1..]);
    }
    bytes
}
