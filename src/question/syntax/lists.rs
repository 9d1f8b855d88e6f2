//! The lists that flags take, and the names that their items may be given.

use super::cursor::is_name_part;

/// The search for the bracket that closes a call gives up after so many others.
const MOST_BRACKETS: usize = 64;

/// A name without the backticks that may be around it.
pub fn unquoted(name: &str) -> &str {
    let name = name.trim();
    let inner = name
        .strip_prefix('`')
        .and_then(|inner| inner.strip_suffix('`'));
    inner.unwrap_or(name)
}

/// The items of `lists`. A comma stays in an item between brackets or quotes, or where `is_whole` knows what it joins.
pub fn items(lists: &[String], is_whole: impl Fn(&str) -> bool) -> Vec<String> {
    const MOST_COMMAS_IN_NAME: usize = 8;
    let mut items = Vec::new();
    for list in lists {
        let mut rest = list.as_str();
        loop {
            let commas = rest.match_indices(',').map(|(at, _)| at);
            let ends: Vec<usize> = commas
                .chain([rest.len()])
                .take(MOST_COMMAS_IN_NAME)
                .collect();
            let whole = ends[1..].iter().rfind(|&&end| is_whole(rest[..end].trim()));
            let end = whole.copied().or_else(|| item_len(rest)).unwrap_or(ends[0]);
            items.push(rest[..end].trim().to_owned());
            match rest.get(end + 1..) {
                Some(after) => rest = after,
                None => break,
            }
        }
    }
    items
}

/// Up to the first comma outside brackets and quotes. `None` if those are never closed, as in a heading that was cut.
fn item_len(text: &str) -> Option<usize> {
    let mut brackets = 0usize;
    let mut quote = None;
    let mut before = ' ';
    for (at, letter) in text.char_indices() {
        match letter {
            _ if quote == Some(letter) => quote = None,
            _ if quote.is_some() => {}
            // The apostrophe of `Customer's name` opens nothing.
            '\'' | '"' | '`' if !is_name_part(before) => quote = Some(letter),
            '(' => brackets += 1,
            ')' => brackets = brackets.saturating_sub(1),
            ',' if brackets == 0 => return Some(at),
            _ => {}
        }
        before = letter;
    }
    (brackets == 0 && quote.is_none()).then_some(text.len())
}

/// Up to and with the bracket that closes the one which `text` opens with.
pub fn brackets_len(text: &str) -> Option<usize> {
    let ends = text.match_indices(')').map(|(at, _)| at + 1);
    ends.take(MOST_BRACKETS)
        .find(|&end| item_len(&text[..end]) == Some(end))
}

/// What is inside, if one pair of brackets holds all of `text`.
pub fn bracketed(text: &str) -> Option<&str> {
    let inner = text.strip_prefix('(')?.strip_suffix(')')?;
    // In `(a)/sum(b)`, the bracket before `b` is never closed.
    item_len(&inner.replace(',', " ")).map(|_| inner)
}

/// The name of `NAME=EXPRESSION`, and the expression. `status>=500` and `a==b` have no name.
pub fn split_name(item: &str) -> Option<(&str, &str)> {
    let name_end = match item.trim_start().strip_prefix('`') {
        Some(_) => item.match_indices('`').nth(1)?.0,
        None => 0,
    };
    let equals = name_end + item[name_end..].find('=')?;
    let name = &item[..equals];
    let expression = &item[equals + 1..];
    let is_plain =
        !item[name_end..equals].contains(['(', '\'', '"', '<', '>', '!', '~', '*', '+', ':']);
    let is_named = is_plain && !unquoted(name).is_empty() && !expression.starts_with('=');
    is_named.then_some((unquoted(name), expression))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_in_brackets_quotes_and_known_names_do_not_cut() {
        let list = ["a,t=f(b, ','),`c,d`,Customer's name,x, y,Size (cm,z".to_owned()];
        let expected = [
            "a",
            "t=f(b, ',')",
            "`c,d`",
            "Customer's name",
            "x, y",
            "Size (cm",
            "z",
        ];
        assert_eq!(items(&list, |name| name == "x, y"), expected);
    }

    #[test]
    fn only_a_plain_word_before_an_equals_sign_is_a_name() {
        assert_eq!(split_name("bad=status>=500"), Some(("bad", "status>=500")));
        assert_eq!(split_name("`a=b`=c"), Some(("a=b", "c")));
        assert_eq!(
            ["status>=500", "a==b", "if(a=1,2,3)", "=a"].map(split_name),
            [None; 4]
        );
    }
}
