//! Dates that have the name of their month.

use super::{Date, NO_SUCH_DAY, NOT_A_DATE, full_year, month_of};
use crate::value::swar::unsigned;
use crate::value::text;

/// A date with its month in English or French: `5-Mar-24`, `1er août 2024`, `Tuesday, March 5th, 2024`.
pub fn read(field: &str) -> Result<Date, &'static str> {
    const MONTHS: [[&str; 2]; 12] = [
        ["january", "janvier"],
        ["february", "fevrier"],
        ["march", "mars"],
        ["april", "avril"],
        ["may", "mai"],
        ["june", "juin"],
        ["july", "juillet"],
        ["august", "aout"],
        ["september", "septembre"],
        ["october", "octobre"],
        ["november", "novembre"],
        ["december", "decembre"],
    ];
    const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday lundi mardi mercredi jeudi vendredi samedi dimanche";
    let abbreviates = |word: &str, name: &str| word.len() >= 3 && name.starts_with(word);
    let month = |word: &str| {
        let mut named = (1..)
            .zip(MONTHS)
            .filter(|(_, names)| names.iter().any(|name| abbreviates(word, name)));
        named
            .next()
            .filter(|_| named.next().is_none())
            .map(|(number, _)| number)
            .ok_or(NOT_A_DATE)
    };
    let day = |word: &str| {
        let digits = ["er", "st", "nd", "rd", "th"]
            .iter()
            .find_map(|end| word.strip_suffix(end))
            .unwrap_or(word);
        digits.parse::<u8>().map(u32::from).map_err(|_| NOT_A_DATE)
    };
    let slug = text::slug(field);
    let mut words: Vec<&str> = slug.split('_').collect();
    if words.len() == 4 && WEEKDAYS.split(' ').any(|name| abbreviates(words[0], name)) {
        words.remove(0);
    }
    let (year, month, day) = match words[..] {
        [name, year] if year.len() == 4 => {
            return month_of(unsigned(year.as_bytes()), month(name).ok());
        }
        // As a spreadsheet shows a month. With a space, `Jan 24` would sooner be a day.
        [name, year] if year.len() == 2 && field.contains(['-', '\'']) => {
            return month_of(
                full_year(year.as_bytes()).ok().map(u64::from),
                month(name).ok(),
            );
        }
        [name, number, year] if month(name).is_ok() => (year, month(name)?, day(number)?),
        [year, name, number] if year.len() == 4 => (year, month(name)?, day(number)?),
        [number, name, year] => (year, month(name)?, day(number)?),
        _ => return Err(NOT_A_DATE),
    };
    Date::new(full_year(year.as_bytes())?, month, day).ok_or(NO_SUCH_DAY)
}
