//! The kernels of the functions on text. Positions count characters, from 1.

use regex::Regex;

use super::function::{Arguments, CallError, CallSite, Kernel};
use crate::value::predicate::RegexPattern;
use crate::value::text;

pub fn lower(_: &CallSite) -> Result<Kernel, CallError> {
    Kernel::text(|cell, out| out.extend(text::decode(cell).to_lowercase().bytes()))
}

pub fn upper(_: &CallSite) -> Result<Kernel, CallError> {
    Kernel::text(|cell, out| out.extend(text::decode(cell).to_uppercase().bytes()))
}

/// For a function whose other arguments may differ from row to row. `write` gets the first one, decoded.
fn each_row(
    write: impl Fn(&str, &Arguments, usize, &mut Vec<u8>) + 'static,
) -> Result<Kernel, CallError> {
    Kernel::batch(move |arguments, out| {
        let texts = arguments.texts(0);
        out.texts_mut()
            .write_each(arguments.complete_rows(), |row, out| {
                write(&text::decode(texts.get(row)), arguments, row, out);
            });
    })
}

/// A position or a count. One that is past any text stays so.
fn whole(arguments: &Arguments, index: usize, row: usize) -> i64 {
    let numbers = arguments.numbers(index);
    let whole = if numbers.scale == 0 && !numbers.wide.has(row) {
        numbers.digits[row]
    } else {
        numbers.get(row).to_f64().round() as i64
    };
    whole.clamp(i32::MIN.into(), i32::MAX.into())
}

pub fn trim(_: &CallSite) -> Result<Kernel, CallError> {
    each_row(|text, _, _, out| out.extend_from_slice(text.trim().as_bytes()))
}

pub fn length(_: &CallSite) -> Result<Kernel, CallError> {
    Kernel::batch(|arguments, out| {
        let texts = arguments.texts(0);
        let out = out.numbers_mut();
        out.assume(0, arguments.complete_rows());
        for row in out.present {
            out.digits[row] = text::decode(texts.get(row)).chars().count() as i64;
        }
    })
}

pub fn substr(_: &CallSite) -> Result<Kernel, CallError> {
    each_row(|text, arguments, row, out| {
        let start = match whole(arguments, 1, row) {
            from @ ..0 => text.chars().count() as i64 + from,
            from => from - 1,
        };
        let count = if arguments.fields.len() > 2 {
            whole(arguments, 2, row)
        } else {
            i64::MAX / 2
        };
        // A negative count reaches back from the start.
        let ends = [start.min(start + count), start.max(start + count)];
        let [from, to] = ends.map(|characters| {
            let characters = usize::try_from(characters).unwrap_or(0);
            text.char_indices()
                .nth(characters)
                .map_or(text.len(), |(at, _)| at)
        });
        out.extend_from_slice(&text.as_bytes()[from..to]);
    })
}

pub fn split_part(_: &CallSite) -> Result<Kernel, CallError> {
    each_row(|text, arguments, row, out| {
        let separator = text::decode(arguments.texts(1).get(row));
        let mut parts = text
            .split(&*separator)
            .filter(|part| !separator.is_empty() || !part.is_empty());
        let part = match whole(arguments, 2, row) {
            0 => None,
            from_start @ 1.. => parts.nth(from_start as usize - 1),
            from_end => Vec::from_iter(parts)
                .into_iter()
                .nth_back((-from_end - 1) as usize),
        };
        out.extend_from_slice(part.unwrap_or_default().as_bytes());
    })
}

pub fn replace(_: &CallSite) -> Result<Kernel, CallError> {
    each_row(|text, arguments, row, out| {
        let [old, new] = [1, 2].map(|index| text::decode(arguments.texts(index).get(row)));
        if old.is_empty() {
            out.extend_from_slice(text.as_bytes());
        } else {
            out.extend(text.replace(&*old, &new).bytes());
        }
    })
}

pub fn concat(_: &CallSite) -> Result<Kernel, CallError> {
    Kernel::batch(|arguments, out| {
        out.texts_mut().write_each(arguments.rows, |row, out| {
            for index in 0..arguments.fields.len() {
                out.extend_from_slice(text::decode(arguments.texts(index).get(row)).as_bytes());
            }
        });
    })
}

fn pattern(setup: &CallSite, flags: &str) -> Result<Regex, String> {
    let source = setup.text(1, "the pattern")?;
    Ok(RegexPattern::try_from(format!("{flags}{source}"))?.0)
}

pub fn regexp_extract(setup: &CallSite) -> Result<Kernel, CallError> {
    let regex = pattern(setup, "")?;
    let groups = regex.captures_len();
    let group = match setup.arguments.get(2) {
        None => usize::from(groups > 1),
        Some(_) => {
            let given = setup
                .number(2)
                .and_then(|group| usize::try_from(group.whole()?).ok());
            given
                .filter(|&group| group < groups)
                .ok_or("the pattern has no such group")?
        }
    };
    let mut places = regex.capture_locations();
    Kernel::text(move |cell, out| {
        let text = text::decode(cell);
        if regex.captures_read(&mut places, &text).is_some()
            && let Some((start, end)) = places.get(group)
        {
            out.extend_from_slice(&text.as_bytes()[start..end]);
        }
    })
}

pub fn regexp_replace(setup: &CallSite) -> Result<Kernel, CallError> {
    let options = if setup.arguments.len() > 3 {
        setup.text(3, "the options")?
    } else {
        ""
    };
    if options.contains(|option| !"gi".contains(option)) {
        return Err("the options are g, for every match, and i, for any case".into());
    }
    let regex = pattern(setup, if options.contains('i') { "(?i)" } else { "" })?;
    let replacement = replacement(setup.text(2, "the new text")?, regex.captures_len());
    // To the library, a limit of zero is none.
    let limit = usize::from(!options.contains('g'));
    Kernel::text(move |cell, out| {
        if !cell.is_empty() {
            out.extend(
                regex
                    .replacen(&text::decode(cell), limit, &replacement)
                    .bytes(),
            );
        }
    })
}

/// From SQL's `\1`, or the `$1` of other languages, to the library's own spelling.
fn replacement(written: &str, groups: usize) -> String {
    let is_group = |next: &char| {
        next.to_digit(10)
            .is_some_and(|group| (group as usize) < groups)
    };
    let mut spelt = String::new();
    let mut letters = written.chars().peekable();
    while let Some(letter) = letters.next() {
        let group = if "\\$".contains(letter) {
            letters.next_if(is_group)
        } else {
            None
        };
        match (letter, group) {
            (_, Some(group)) => spelt.push_str(&format!("${{{group}}}")),
            ('$', None) => spelt.push_str("$$"),
            ('\\', None) => spelt.push(letters.next_if_eq(&'\\').unwrap_or(letter)),
            _ => spelt.push(letter),
        }
    }
    spelt
}
