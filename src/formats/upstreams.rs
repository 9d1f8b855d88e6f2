//! The lists that nginx logs when it has tried several upstreams for one request, such as `502, 200` or `0.1 : 0.2`.

use crate::value::conventions::Choice;
use crate::value::number;
use crate::value::numeric::Number;
use crate::value::tally::Tally;

/// The one number that the list in the field of this `name` stands for: the last of statuses, and else their sum.
/// `None` if the cell is no such list, and `Some(None)` if it has only dashes.
pub fn combine(name: &str, cell: &[u8]) -> Option<Option<Number>> {
    let text = str::from_utf8(cell).ok()?;
    let parts = Vec::from_iter(text.split(", ").flat_map(|part| part.split(" : ")));
    if parts.len() < 2 {
        return None;
    }
    let mut numbers = Vec::new();
    for part in parts.iter().filter(|&&part| part != "-") {
        numbers.push(
            number::parse(
                name,
                part.as_bytes(),
                Choice::default(),
                &mut Tally::default(),
            )
            .ok()?,
        );
    }
    let is_amount = ["time", "length", "bytes", "size"]
        .iter()
        .any(|word| name.contains(word))
        || name == "ul";
    let is_status = |part: &&str| {
        matches!(
            part.as_bytes(),
            [b'1'..=b'5', b'0'..=b'9', b'0'..=b'9'] | b"-"
        )
    };
    if !is_amount && parts.iter().all(is_status) {
        return Some(numbers.pop());
    }
    let Some((&first, rest)) = numbers.split_first() else {
        return Some(None);
    };
    rest.iter()
        .try_fold(first, |sum, &part| sum.plus(part))
        .map(Some)
}
