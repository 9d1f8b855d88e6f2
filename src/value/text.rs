//! Bytes as text: decoding, folding, and making it safe to show.

use std::borrow::Cow;
use std::fmt::Write;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

pub const BOM: &[u8] = b"\xEF\xBB\xBF";

/// UTF-8 where the bytes are valid as such, else Windows-1252, which gives each byte its own character.
///
/// Deciding value by value means that the first accent may come anywhere in a file.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    simdutf8::basic::from_utf8(bytes).map_or_else(|_| decode_invalid(bytes), Cow::Borrowed)
}

fn decode_invalid(bytes: &[u8]) -> Cow<'_, str> {
    let legacy = |bytes| {
        encoding_rs::WINDOWS_1252
            .decode_without_bom_handling(bytes)
            .0
    };
    // UTF-8 with a stray byte, or cut inside a character. Windows-1252 does not spell a Latin letter by chance.
    let has_latin_letter = |text: &str| text.contains(|c| ('À'..='ÿ').contains(&c));
    if !bytes
        .utf8_chunks()
        .any(|chunk| has_latin_letter(chunk.valid()))
    {
        return legacy(bytes);
    }
    bytes
        .utf8_chunks()
        .map(|chunk| chunk.valid().to_owned() + &legacy(chunk.invalid()))
        .collect()
}

pub fn without_bom(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(BOM).unwrap_or(bytes)
}

/// Composed accents, single spaces and no padding: one form for texts that look the same.
pub fn tidy(text: &str) -> String {
    let words = text
        .split(|c: char| c.is_whitespace() || c == '\u{FEFF}')
        .filter(|word| !word.is_empty());
    let spaced = words.collect::<Vec<_>>().join(" ");
    // Nothing before the combining marks changes when it is composed.
    if spaced.chars().all(|c| c < '\u{300}') {
        spaced
    } else {
        spaced.nfc().collect()
    }
}

/// Writes the form that all spellings of one name share: tidy, with a capital to each word. Most names are
/// already written so, and then need no moving when keys are folded.
pub fn fold(text: &str, folded: &mut String) {
    let plain = |c: char| c.is_ascii_graphic() || c == ' ' || ('\u{C0}'..'\u{250}').contains(&c);
    let is_tidy = text.chars().all(plain)
        && text.trim_ascii() == text
        && !text.as_bytes().windows(2).any(|two| two == b"  ");
    let text = if is_tidy {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(tidy(text))
    };
    folded.clear();
    let mut starts_word = true;
    for c in text.chars() {
        if c.is_ascii() {
            folded.push(if starts_word {
                c.to_ascii_uppercase()
            } else {
                c.to_ascii_lowercase()
            });
        } else if starts_word {
            folded.extend(c.to_lowercase().flat_map(char::to_uppercase));
        } else {
            // A final sigma is a sigma.
            folded.extend(
                c.to_lowercase()
                    .map(|lower| if lower == 'ς' { 'σ' } else { lower }),
            );
        }
        starts_word = c == ' ' || c == '-';
    }
}

pub fn folded(text: &str) -> String {
    let mut folded = String::with_capacity(text.len());
    fold(text, &mut folded);
    folded
}

/// A heading or a month's name, reduced to lower-case words without accents, joined by `_`.
pub fn slug(text: &str) -> String {
    let unaccented = || {
        text.nfd()
            .filter(|&c| !is_combining_mark(c))
            .flat_map(char::to_lowercase)
            .collect()
    };
    let plain: String = if text.is_ascii() {
        text.to_ascii_lowercase()
    } else {
        unaccented()
    };
    plain
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

/// Spells out the characters that would move a terminal's cursor or reorder a line.
pub fn visible(text: &str) -> Cow<'_, str> {
    let acts =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    if !text.contains(acts) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        match c {
            '\t' | '\n' | '\r' => shown.extend(c.escape_default()),
            _ if acts(c) && c.is_ascii() => _ = write!(shown, "\\x{:02x}", c as u32),
            _ if acts(c) => shown.extend(c.escape_unicode()),
            _ => shown.push(c),
        }
    }
    Cow::Owned(shown)
}

/// The start of a value, quoted for a message.
pub fn excerpt(bytes: &[u8]) -> String {
    const CHARS: usize = 80;
    let text = decode(bytes);
    let start: String = text.chars().take(CHARS).collect();
    let more = if start.len() < text.len() { "…" } else { "" };
    format!("\"{}{more}\"", visible(&start))
}

/// As one word of a command for a POSIX shell.
pub fn for_shell(word: &str) -> String {
    if !word.is_empty()
        && word
            .chars()
            .all(|c| c.is_alphanumeric() || "_-./:,=@+".contains(c))
    {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', "'\\''"))
}

/// The error is one line.
pub fn regex(source: &str) -> Result<regex::Regex, String> {
    regex::Regex::new(source).map_err(|error| {
        let error = error.to_string();
        format!(
            "not a regular expression: {}",
            error.lines().last().unwrap_or_default()
        )
    })
}

/// `1 line`, `2 lines`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Names with commas between them, for a message. Of very many, it has the first.
pub fn listed(names: &[impl AsRef<str>]) -> String {
    const MOST: usize = 60;
    let first = Vec::from_iter(names.iter().take(MOST).map(AsRef::as_ref)).join(", ");
    match names.len().saturating_sub(MOST) {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

/// `; did you mean "city"?`, if one of the `known` names is near enough to `name`.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let wanted = slug(name);
    let distance = |known: &str| strsim::osa_distance(&wanted, &slug(known));
    let nearest = known
        .into_iter()
        .min_by_key(|known| distance(known))
        .filter(|known| distance(known) * 3 <= wanted.len());
    nearest
        .map(|known| format!("; did you mean \"{known}\"?"))
        .unwrap_or_default()
}

/// The words of a heading or of a member's name, as in a [`slug`], with `OrderDate` cut at its capitals too.
pub fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let mut spaced = String::with_capacity(name.len() + 4);
    for (at, &letter) in letters.iter().enumerate() {
        let before = at.checked_sub(1).map_or(' ', |before| letters[before]);
        let ends_acronym =
            before.is_uppercase() && letters.get(at + 1).is_some_and(|next| next.is_lowercase());
        if letter.is_uppercase() && (before.is_lowercase() || ends_acronym) {
            spaced.push(' ');
        }
        spaced.push(letter);
    }
    slug(&spaced)
        .split('_')
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// Replaces each escape such as `%20` by its byte, in place.
pub fn percent_decode(text: &mut [u8]) -> &mut [u8] {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let mut read = 0;
    let mut written = 0;
    while read < text.len() {
        let escaped = match text[read..] {
            [b'%', high, low, ..] => digit(high)
                .zip(digit(low))
                .map(|(high, low)| (high * 16 + low) as u8),
            _ => None,
        };
        text[written] = escaped.unwrap_or(text[read]);
        read += if escaped.is_some() { 3 } else { 1 };
        written += 1;
    }
    &mut text[..written]
}

/// Appends the first `len` of `bytes`. Copying a fixed width and taking back the excess spares a short text a call.
#[inline(always)]
pub fn append_first(bytes: &[u8], len: usize, out: &mut Vec<u8>) {
    match bytes.first_chunk::<32>() {
        Some(window) if len <= window.len() => {
            let end = out.len() + len;
            out.extend_from_slice(window);
            out.truncate(end);
        }
        _ => out.extend_from_slice(&bytes[..len]),
    }
}

/// The length of quoted text up to the first quote that no backslash escapes, and whose following text `closes` accepts.
#[inline]
pub fn quoted_len(text: &[u8], closes: impl Fn(&[u8]) -> bool) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        match text[at] {
            b'\\' => at += 2,
            _ if closes(&text[at + 1..]) => return Some(at),
            _ => at += 1,
        }
    }
}

/// For a `start` of a few bytes, where a call to compare them would cost more.
#[inline(always)]
pub fn starts_with(text: &[u8], start: &[u8]) -> bool {
    let Some(text) = text.get(..start.len()) else {
        return false;
    };
    match start.len() {
        ..4 => text.iter().zip(start).all(|(a, b)| a == b),
        4..8 => {
            text.first_chunk::<4>() == start.first_chunk()
                && text.last_chunk::<4>() == start.last_chunk()
        }
        8..=16 => {
            text.first_chunk::<8>() == start.first_chunk()
                && text.last_chunk::<8>() == start.last_chunk()
        }
        _ => text == start,
    }
}

/// Whether `word` is one of a `list` of words with spaces between them, in any case.
pub fn is_in(list: &str, word: &str) -> bool {
    list.split(' ')
        .any(|listed| listed.eq_ignore_ascii_case(word))
}

/// `name`, or else the first of `name_2`, `name_3` and so on that is not taken.
pub fn first_free(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut free = name.to_owned();
    let mut rank = 1;
    while is_taken(&free) {
        rank += 1;
        free = format!("{name}_{rank}");
    }
    free
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn undecodable_bytes_stay_distinct() {
        let texts: std::collections::HashSet<_> = (0x80..=0xFF)
            .map(|byte| decode(&[byte]).into_owned())
            .collect();
        assert_eq!(texts.len(), 128);
    }

    #[test]
    fn a_stray_byte_leaves_the_rest_of_a_value_alone() {
        assert_eq!(decode(b"Zo\xEB F\xC3\xA8s"), "Zoë Fès");
        assert_eq!(decode(b"JOS\xC9\x92S CAF\xC9"), "JOSÉ’S CAFÉ");
    }

    #[test]
    fn spellings_fold_together() {
        let mut folded = String::new();
        for spelling in ["saint-étienne", " SAINT-E\u{301}TIENNE\u{A0}"] {
            fold(spelling, &mut folded);
            assert_eq!(folded, "Saint-Étienne");
        }
        assert_eq!(slug("Prix unitaire (€)"), "prix_unitaire");
    }

    #[test]
    fn terminal_controls_are_spelled_out() {
        assert_eq!(
            visible("a\x1b[2J\n\u{9b}\u{202e}"),
            "a\\x1b[2J\\n\\u{9b}\\u{202e}"
        );
    }
}
