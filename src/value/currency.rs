//! The signs and names of currencies that may stand beside an amount.

use super::tally::{Finding, Findings};
use crate::value::text;

/// Each currency's name, then its other spellings, in lower case.
const CURRENCIES: [&[&str]; 25] = [
    &["eur", "€", "euro", "euros"],
    &["usd", "$", "us$", "$us", "dollar", "dollars"],
    &["gbp", "£"],
    &["mad", "dh", "dhs", "dirham", "dirhams"],
    &["chf", "fr", "fr."],
    &["cad", "ca$", "c$"],
    &["aud", "a$", "au$"],
    &["jpy", "¥", "円"],
    &["cny", "rmb", "元"],
    &["inr", "₹", "rs", "rs."],
    &["xof", "fcfa", "cfa", "xaf"],
    &["tnd", "dt"],
    &["dzd", "da"],
    &["brl", "r$"],
    &["sek", "kr"],
    &["nok"],
    &["dkk"],
    &["pln", "zł"],
    &["czk", "kč"],
    &["mxn"],
    &["aed"],
    &["try", "₺"],
    &["rub", "₽"],
    &["krw", "₩"],
    // Its code, PEN, is a product too.
    &["s/", "s/."],
];

/// The currencies that `findings` name, each with its first line.
pub fn seen(findings: &Findings) -> impl Iterator<Item = (String, u64)> {
    let with_line = |(index, names): (usize, &&[&str])| {
        Some((
            names[0].to_uppercase(),
            findings.first(Finding::currency(index))?,
        ))
    };
    CURRENCIES.iter().enumerate().filter_map(with_line)
}

pub fn is_currency(word: &[u8]) -> bool {
    find(&text::decode(word)).is_some()
}

pub fn find(word: &str) -> Option<usize> {
    CURRENCIES
        .iter()
        .position(|names| names.iter().any(|name| name.eq_ignore_ascii_case(word)))
}
