//! Sales separated by spaces, where a date, a name or a price may take several words.

use serde::{Deserialize, Serialize};

use crate::formats::table::fields::RecordRow;
use crate::value::reason::Reason;
use crate::value::{currency, date, number};

/// Which name has the extra words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
pub enum Multiword {
    City,
    Product,
}

/// Words that seldom name a place by themselves.
const OPENINGS: [&str; 41] = [
    "new", "los", "las", "san", "santa", "santo", "são", "sao", "saint", "sainte", "st", "st.",
    "ste", "le", "la", "les", "el", "al", "sidi", "beni", "béni", "ben", "ait", "aït", "ain",
    "aïn", "oued", "moulay", "ksar", "fort", "port", "buenos", "hong", "kuala", "tel", "abu",
    "cape", "den", "bad", "puerto", "addis",
];

/// Sales whose rows may have more than four words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MultiwordRows {
    pub multiword: Option<Multiword>,
}

/// Where each field of a sale starts among the words of its line.
pub struct SaleWords {
    /// The words at which the date, the city, the product and the price start, and then their number.
    pub bounds: [usize; 5],
    /// Whether the line could have been cut otherwise.
    pub guessed: bool,
}

#[inline(never)]
pub fn split(row: RecordRow<'_>, multiword: Option<Multiword>) -> Result<SaleWords, Reason> {
    let len = row.filled_len();
    let too_few = || Reason::new("expected a date, a city, a product and a price");
    if len < 4 {
        return Err(too_few());
    }
    let is_short = |word: &[u8]| word.len() <= 4 || !word[0].is_ascii_digit();
    let mut city = if len >= 6 && is_short(row.get(0)) && date::is_date(row.span(0, 3)) {
        3
    } else {
        1
    };
    city += usize::from(date::is_time(row.get(city)));

    let is_currency = |word: &[u8]| match word {
        [.., b'0'..=b'9'] => false,
        // A refund's sign may be around its currency too.
        [b'(' | b'-', bare @ ..] | [bare @ .., b')'] | bare => currency::is_currency(bare),
    };
    let mut price = len - 1 - usize::from(is_currency(row.get(len - 1)));
    // No number starts with a zero, so `1 050` is one. `15 999` may be a model and its price.
    let digits = |word: &[u8]| word.iter().take_while(|byte| byte.is_ascii_digit()).count();
    while price > city + 2
        && row.get(price).starts_with(b"0")
        && digits(row.get(price)) == 3
        && number::is_number(row.span(price - 1, len))
    {
        price -= 1;
    }
    price -= usize::from(
        price > city + 2
            && is_currency(row.get(price - 1))
            && number::is_number(row.span(price - 1, len)),
    );
    if price < city + 2 {
        return Err(too_few());
    }

    let opens = |word: &[u8]| {
        let word = crate::value::text::decode(word);
        OPENINGS.iter().any(|opening| {
            word.chars()
                .flat_map(char::to_lowercase)
                .eq(opening.chars())
        })
    };
    let product = match multiword {
        Some(Multiword::City) => price - 1,
        Some(Multiword::Product) => city + 1,
        None => city + 1 + usize::from(price > city + 2 && opens(row.get(city))),
    };
    Ok(SaleWords {
        bounds: [0, city, product, price, len],
        guessed: multiword.is_none() && price > city + 2,
    })
}
