//! Values as people read them, in text and HTML.

use super::column::{Kind, ReportColumn};
use super::model::InputTotals;
use crate::value::cell::Value;
use crate::value::rounding::Rounding;
use crate::value::text::{self, counted};

/// `friendly` adds thousands separators and scales units. Without it, every digit stays as a script expects it.
pub fn show(value: &Value, kind: Kind, friendly: bool) -> String {
    let amount = || value.approximate().unwrap_or(0.0);
    match (value, kind) {
        (Value::Null, Kind::Key) => "(none)".to_owned(),
        (Value::Null, _) => "-".to_owned(),
        (&Value::Count(count), Kind::Money) => show(&Value::Number(count.into()), kind, friendly),
        (Value::Text(text), Kind::Key) if text.is_empty() => "(empty)".to_owned(),
        (Value::List(items), _) if items.len() > 5 => {
            format!("{} and {} more", items[..3].join(" "), items.len() - 3)
        }
        (Value::Text(_) | Value::List(_), _) => text::visible(&value.to_string()).into_owned(),
        (_, Kind::Key | Kind::Note | Kind::Moment) => value.to_string(),
        (_, Kind::Percent) => format!("{value:.2}%"),
        (_, Kind::Celsius(places)) => format!("{value:.places$}"),
        (_, Kind::Bytes) if friendly => size(amount()),
        (_, Kind::Seconds) if friendly => duration(amount()),
        (_, Kind::Seconds) => format!("{value:.3}"),
        (_, Kind::Money) if friendly => grouped(&format!("{value:.2}")),
        (_, Kind::Money) => format!("{value:.2}"),
        (_, Kind::Number(places)) if friendly => grouped(&format!("{value:.places$}")),
        (_, Kind::Number(places)) => format!("{value:.places$}"),
        _ if friendly => grouped(&value.to_string()),
        _ => value.to_string(),
    }
}

/// Like [`show`], in the way that a saved report may have chosen for the column.
pub fn cell(value: &Value, column: &ReportColumn, friendly: bool) -> String {
    let Some((format, number)) = column.number_format().zip(value.number()) else {
        return show(value, column.kind, friendly);
    };
    let (number, places) = match (format.decimals, column.kind) {
        (Some(places), _) => (Rounding::Fixed(places.into()).apply(number), places.into()),
        (None, Kind::Number(places) | Kind::Celsius(places)) => (number, places),
        (None, _) => (number, 0),
    };
    let digits = show(&number.into(), Kind::Number(places), friendly);
    let (sign, digits) = digits.split_at(usize::from(digits.starts_with('-')));
    let suffix = text::visible(&format.suffix);
    format!("{sign}{}{digits}{suffix}", format.prefix)
}

/// A [`cell`] that stands by itself, and so has its unit.
pub fn cell_with_unit(value: &Value, column: &ReportColumn, friendly: bool) -> String {
    let has_unit = column.number_format().is_some();
    cell(value, column, friendly)
        + if has_unit {
            ""
        } else {
            unit(value, column.kind, friendly)
        }
}

/// What follows a figure, where [`show`] has not said it.
pub fn unit(value: &Value, kind: Kind, friendly: bool) -> &'static str {
    match kind {
        _ if *value == Value::Null => "",
        Kind::Celsius(_) => " °C",
        Kind::Seconds if !friendly => " s",
        _ => "",
    }
}

/// A column's heading in a page.
pub fn label(column: &ReportColumn) -> String {
    let spaced = column.name.replace('_', " ");
    let mut letters = spaced.chars();
    let capitalised = letters
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .chain(letters)
        .collect();
    let usual = column.label.as_ref().unwrap_or(&capitalised);
    text::visible(column.chosen_heading().unwrap_or(usual)).into_owned()
}

pub fn heading(column: &ReportColumn, friendly: bool) -> String {
    let name = text::visible(column.chosen_heading().unwrap_or(&column.name));
    match column.kind {
        Kind::Seconds if !friendly && column.number_format().is_none() => format!("{name} (s)"),
        _ => name.into_owned(),
    }
}

fn grouped(number: &str) -> String {
    if number.contains('e') {
        return number.to_owned();
    }
    let start = usize::from(number.starts_with('-'));
    let mut shown = number.to_owned();
    let point = number.find('.').unwrap_or(number.len());
    for at in (start + 1..point).rev().skip(2).step_by(3) {
        shown.insert(at, ',');
    }
    shown
}

/// In powers of 1000.
pub fn size(bytes: f64) -> String {
    let mut amount = bytes;
    let mut units = ["B", "kB", "MB", "GB", "TB", "PB", "EB"].as_slice();
    while amount >= 999.95 && units.len() > 1 {
        amount /= 1000.0;
        units = &units[1..];
    }
    format!("{amount:.*} {}", usize::from(units[0] != "B"), units[0])
}

pub fn duration(seconds: f64) -> String {
    let (amount, unit) = match seconds {
        1.0.. => (seconds, "s"),
        _ if seconds > 0.0 && seconds < 0.001 => (seconds * 1e6, "µs"),
        _ => (seconds * 1e3, "ms"),
    };
    format!("{} {unit}", (amount * 100.0).round() / 100.0)
}

pub fn input(totals: InputTotals, friendly: bool) -> String {
    let count = |count, noun| {
        let plain = counted(count, noun);
        plain
            .split_once(' ')
            .filter(|_| friendly)
            .map(|(number, noun)| format!("{} {noun}", grouped(number)))
            .unwrap_or(plain)
    };
    let InputTotals {
        files,
        lines,
        records,
        skipped,
        left_out,
    } = totals;
    let read = [
        count(files, "file"),
        count(lines, "line"),
        count(records, "record"),
    ]
    .join(", ");
    let shown = |count: u64| show(&count.into(), Kind::Count, friendly);
    let mut account = format!("{read}, {} skipped", shown(skipped));
    if left_out > 0 {
        account += &format!(", {} left out", shown(left_out));
    }
    account
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_are_grouped() {
        let shown = ["1", "999", "1000", "-123456.7891", "-1234567"].map(grouped);
        assert_eq!(shown, ["1", "999", "1,000", "-123,456.7891", "-1,234,567"]);
    }

    #[test]
    fn units_follow_the_magnitude() {
        assert_eq!(
            [0.0, 999.0, 999_990.0, 2_747_282_740.0].map(size),
            ["0 B", "999 B", "1.0 MB", "2.7 GB"]
        );
        assert_eq!(
            [0.0, 0.000_724, 0.123, 60.0].map(duration),
            ["0 ms", "724 µs", "123 ms", "60 s"]
        );
    }
}
