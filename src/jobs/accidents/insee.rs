//! INSEE codes, rebuilt from what the BAAC files hold.

use std::io::Write;

use crate::value::number;

/// The cities whose districts have codes of their own: the city's code and name, and the range of its districts.
pub const CITIES: [(&str, &str, [&str; 2]); 3] = [
    ("75056", "PARIS", ["75101", "75120"]),
    ("69123", "LYON", ["69381", "69389"]),
    ("13055", "MARSEILLE", ["13201", "13216"]),
];

/// Where an accident was: a commune's five characters, or failing that a department's two or three, or nothing.
#[derive(Clone, Copy, Default)]
pub struct InseeCode {
    bytes: [u8; 5],
    len: usize,
}

impl InseeCode {
    fn written(text: std::fmt::Arguments) -> Option<InseeCode> {
        let mut bytes = [0; 5];
        let mut room = &mut bytes[..];
        room.write_fmt(text).ok()?;
        let len = 5 - room.len();
        Some(InseeCode { bytes, len })
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    /// Up to 2018, `dep` is the department's number times ten and `com` the number within it. `None` for a `dep`
    /// that never existed.
    pub fn until_2018(dep: &[u8], com: &[u8]) -> Option<InseeCode> {
        let whole = |field| number::integer(field);
        let dep = whole(dep)?;
        let com = whole(com).filter(|com| (1..=999).contains(com));
        let department = match dep {
            201 => InseeCode::written(format_args!("2A")),
            202 => InseeCode::written(format_args!("2B")),
            971..=976 => InseeCode::written(format_args!("{dep}")),
            10..=990 if dep % 10 == 0 => InseeCode::written(format_args!("{:02}", dep / 10)),
            _ => None,
        }?;
        let prefix = str::from_utf8(department.as_bytes()).ok()?;
        match (dep, com) {
            (_, None) => Some(department),
            (971..=976, Some(com)) => InseeCode::written(format_args!("{prefix}{:02}", com % 100)),
            (750, Some(district @ ..=20)) => {
                InseeCode::written(format_args!("{}", 75100 + district))
            }
            (_, Some(com)) => InseeCode::written(format_args!("{prefix}{com:03}")),
        }
    }

    /// From 2019, `com` is the whole code.
    pub fn since_2019(dep: &[u8], com: &[u8]) -> InseeCode {
        let department = || match dep.trim_ascii() {
            [b'2', side @ (b'A' | b'B')] => {
                InseeCode::written(format_args!("2{}", char::from(*side)))
            }
            dep => InseeCode::written(format_args!(
                "{:02}",
                number::integer(dep).filter(|dep| matches!(dep, 1..=95 | 971..=989))?
            )),
        };
        InseeCode::code(com).or_else(department).unwrap_or_default()
    }

    /// A commune's code or a postal code, with the leading zero that a spreadsheet drops.
    pub fn code(field: &[u8]) -> Option<InseeCode> {
        match field.trim_ascii() {
            [b'2', side @ (b'A' | b'B' | b'a' | b'b'), rest @ ..]
                if rest.len() == 3 && rest.iter().all(u8::is_ascii_digit) =>
            {
                Some(InseeCode {
                    bytes: [b'2', side.to_ascii_uppercase(), rest[0], rest[1], rest[2]],
                    len: 5,
                })
            }
            field => InseeCode::written(format_args!(
                "{:05}",
                number::integer(field).filter(|&code| code >= 1000)?
            )),
        }
    }
}

pub fn commune(place: &[u8]) -> &[u8] {
    if place.len() == 5 { place } else { &[] }
}

pub fn city(commune: &[u8]) -> &[u8] {
    let has_district = |(_, _, [first, last]): &&(&str, &str, [&str; 2])| {
        (first.as_bytes()..=last.as_bytes()).contains(&commune)
    };
    CITIES
        .iter()
        .find(has_district)
        .map_or(commune, |(code, ..)| code.as_bytes())
}

/// Overseas, a department has three digits.
pub fn department(place: &[u8]) -> &[u8] {
    let len = if place.starts_with(b"97") || place.starts_with(b"98") {
        3
    } else {
        2
    };
    &place[..place.len().min(len)]
}
