//! Numbers that are written with a unit: `500ms`, `1MB`, and the class `5xx`.

use crate::value::numeric::Number;

/// What a unit measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dimension {
    Seconds,
    Bytes,
}

/// Each with its size in thousandths of a second, or in bytes. Case matters for time, since `1M` is no minute.
const TIMES: [(&str, i64); 6] = [
    ("ms", 1),
    ("s", 1_000),
    ("m", 60_000),
    ("h", 3_600_000),
    ("d", 86_400_000),
    ("w", 604_800_000),
];
const SIZES: [(&str, u64); 8] = [
    ("kB", 1_000),
    ("MB", 1_000_000),
    ("GB", 1_000_000_000),
    ("TB", 1_000_000_000_000),
    ("KiB", 1 << 10),
    ("MiB", 1 << 20),
    ("GiB", 1 << 30),
    ("TiB", 1 << 40),
];

/// The seconds or the bytes that a text such as `1.5h` stands for.
pub fn quantity(text: &str) -> Option<(Number, Dimension)> {
    let (digits, unit) = text.split_at(text.find(char::is_alphabetic)?);
    let count = Number::from_f64(digits.parse().ok()?)?;
    if let Some(&(_, millis)) = TIMES.iter().find(|known| known.0 == unit) {
        return Some((count.times(Number::scaled(millis, 3))?, Dimension::Seconds));
    }
    // A small b would be bits.
    let &(_, bytes) = SIZES
        .iter()
        .find(|known| known.0.eq_ignore_ascii_case(unit) && unit.ends_with('B'))?;
    Some((count.times(bytes.into())?, Dimension::Bytes))
}

/// The first and the last status of a class such as `5xx`.
pub fn class(text: &str) -> Option<[Number; 2]> {
    let [digit @ b'1'..=b'9', b'x' | b'X', b'x' | b'X'] = *text.as_bytes() else {
        return None;
    };
    let first = u64::from(digit - b'0') * 100;
    Some([first, first + 99].map(Number::from))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_exact_and_keep_their_case() {
        let value = |text| quantity(text).map(|(number, _)| number.to_string());
        let values =
            ["500ms", "1.1h", "7d", "10kB", "10KB", "2GiB", "-5m"].map(|text| value(text).unwrap());
        assert_eq!(
            values,
            [
                "0.5",
                "3960",
                "604800",
                "10000",
                "10000",
                "2147483648",
                "-300"
            ]
        );
        assert_eq!(
            ["1M", "1Mb", "ms", "5 m", "5mm", "1e3"].map(value),
            [const { None }; 6]
        );
    }
}
