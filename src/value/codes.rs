//! Text that can be read as a number or a date, but is likelier something else if a whole column is spelled so.

use hashbrown::HashSet;

use super::swar::unsigned;

pub fn is_digits(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(u8::is_ascii_digit)
}

/// Whether it is a band such as `50-`, a seat such as `7E1`, a code such as `DT1` or a version such as `1.2.10`.
pub fn is_code(cell: &[u8]) -> bool {
    let first_other = cell.iter().position(|byte| !byte.is_ascii_digit());
    let Some((digits, rest)) = first_other.map(|at| cell.split_at(at)) else {
        return false;
    };
    match (digits, rest) {
        ([], [b'R', b's', ..]) => false,
        ([], [first, second, number @ ..]) => {
            first.is_ascii_alphabetic() && second.is_ascii_alphabetic() && is_digits(number)
        }
        ([], _) => false,
        (_, b"-") => true,
        (_, [b'E' | b'e', exponent @ ..]) => is_digits(exponent),
        ([_], [b'.', minor @ .., b'.', tens, units]) => {
            is_digits(minor) && is_digits(&[*tens, *units])
        }
        _ => false,
    }
}

/// Whether values such as `10.4.11` are versions rather than dates, since one of them, such as `2.0.1`, can be no date.
pub fn are_versions<'c>(cells: impl Iterator<Item = &'c [u8]>) -> bool {
    let mut has_short_end = false;
    for cell in cells {
        let parts: Vec<&[u8]> = cell.split(|&byte| byte == b'.').collect();
        if parts.len() != 3 || parts.iter().any(|part| part.len() > 2 || !is_digits(part)) {
            return false;
        }
        has_short_end |= parts[2].len() == 1;
    }
    has_short_end
}

/// Whether it is two short numbers with a comma between them: a list, or else a number with one decimal.
pub fn is_pair(cell: &[u8]) -> bool {
    matches!(
        cell,
        [b'0'..=b'9', b',', b'0'..=b'9'] | [b'0'..=b'9', b'0'..=b'9', b',', b'0'..=b'9']
    )
}

/// Whether values such as `Jun-15` are days with no year, rather than months with theirs. From one day to the next the
/// month stays, and from one month to the next the year does.
pub fn are_days_without_year<'c>(cells: impl Iterator<Item = &'c [u8]>) -> bool {
    const MANY_NUMBERS: usize = 25;
    let mut days = Vec::new();
    for cell in cells {
        let [month @ .., b'-', tens, units] = cell else {
            return false;
        };
        let is_word = month.len() > 2
            && month[0].is_ascii_alphabetic()
            && !month.iter().any(u8::is_ascii_digit);
        match unsigned(&[*tens, *units]) {
            Some(number @ 1..=31) if is_word => days.push((month, number)),
            _ => return false,
        }
    }
    days.dedup();
    let steps_within_month = days.windows(2).filter(|two| two[0].0 == two[1].0).count();
    let numbers: HashSet<u64> = days.iter().map(|&(_, number)| number).collect();
    steps_within_month * 2 >= days.len().max(3) || numbers.len() >= MANY_NUMBERS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_and_dates_are_no_codes() {
        for cell in ["50-", "7E1", "DT1", "1.2.10", "1.12.10"] {
            assert!(is_code(cell.as_bytes()), "{cell}");
        }
        for cell in [
            "50", "50.25-", "7E+01", "1.5e3", "Rs120", "USD100", "$5", "13.2.10", "1.2.2010", "",
        ] {
            assert!(!is_code(cell.as_bytes()), "{cell}");
        }
    }

    #[test]
    fn months_with_their_years_are_no_days() {
        let are_days = |cells: &str| are_days_without_year(cells.split(' ').map(str::as_bytes));
        assert!(are_days("Jun-15 Jun-16 Jun-30 Jul-01"));
        assert!(are_days("June-15 June-16 June-30"));
        assert!(!are_days("€-12 €-15 €-20"));
        assert!(!are_days("Nov-23 Dec-23 Jan-24 Feb-24"));
        assert!(!are_days("Jun-15 Jun-15 Jun-15"));
        assert!(!are_days("Jun-97 Jun-98 Jun-99"));
    }
}
