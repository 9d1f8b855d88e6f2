//! What all the parts of a workbook have in common.

use std::fmt::Write as _;

pub const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"yes\"?>\n";
pub const MAIN: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";

/// What XML cannot hold is written as `_xHHHH_`, and so is the underscore of text that looks like that.
pub fn escaped(text: &str) -> String {
    let looks_escaped = |rest: &str| match rest.as_bytes() {
        [b'_', b'x', a, b, c, d, b'_', ..] => [a, b, c, d].into_iter().all(u8::is_ascii_hexdigit),
        _ => false,
    };
    let mut out = String::with_capacity(text.len());
    for (at, letter) in text.char_indices() {
        match letter {
            '&' => out += "&amp;",
            '<' => out += "&lt;",
            '>' => out += "&gt;",
            '"' => out += "&quot;",
            '\t' | '\n' => out.push(letter),
            '_' if !looks_escaped(&text[at..]) => out.push(letter),
            '\0'..' ' | '_' | '\u{FFFE}' | '\u{FFFF}' => {
                _ = write!(out, "_x{:04X}_", letter as u32)
            }
            _ => out.push(letter),
        }
    }
    out
}
