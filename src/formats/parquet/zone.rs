//! The zone of a file's timestamps. Parquet stores them in UTC, and only Arrow's own schema names another.

use parquet::file::metadata::FileMetaData;

use crate::value::zone::Zone;

/// The first zone other than UTC that the Arrow schema has.
pub fn named_zone(metadata: &FileMetaData) -> Option<String> {
    let pairs = metadata.key_value_metadata()?;
    let schema = pairs.iter().find(|pair| pair.key == "ARROW:schema")?;
    let schema = from_base64(schema.value.as_deref()?);
    let is_column = |text: &str| {
        metadata
            .schema_descr()
            .columns()
            .iter()
            .any(|column| column.name() == text)
    };
    // A string of a flatbuffer is aligned, and has its length before it and a zero after it.
    let string_at = |at: usize| {
        let (len, rest) = schema[at..].split_first_chunk()?;
        let (text, after) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
        str::from_utf8(text)
            .ok()
            .filter(|_| after.first() == Some(&0))
    };
    let mut strings = (0..schema.len()).step_by(4).filter_map(string_at);
    let zone = strings.find(|text| text.len() < 40 && is_other_zone(text) && !is_column(text))?;
    Some(zone.to_owned())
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
