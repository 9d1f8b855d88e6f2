//! Values in JSON. Numbers are written digit for digit, never through a float.

use crate::value::cell::Value;

/// What comes before each value of an object whose members have these names.
pub fn openings<'a>(names: impl Iterator<Item = &'a str>) -> Vec<Vec<u8>> {
    let opening = |(index, name)| {
        let mut opening = if index == 0 {
            Vec::new()
        } else {
            b", ".to_vec()
        };
        write_string(name, &mut opening);
        [&opening, &b": "[..]].concat()
    };
    names.enumerate().map(opening).collect()
}

pub fn write_value(value: &Value, out: &mut Vec<u8>) {
    match value {
        Value::Null => out.extend_from_slice(b"null"),
        Value::Text(text) => write_string(text, out),
        Value::List(items) => {
            out.push(b'[');
            for (index, item) in items.iter().enumerate() {
                out.extend_from_slice(if index == 0 { b"" } else { b", " });
                write_string(item, out);
            }
            out.push(b']');
        }
        Value::Boolean(_) => value.write(out),
        number if number.is_number() => number.write(out),
        // No date or time has anything to escape.
        moment => {
            out.push(b'"');
            moment.write(out);
            out.push(b'"');
        }
    }
}

/// JSON allows DEL and the C1 controls as they are, but a terminal would act on them.
fn write_string(text: &str, out: &mut Vec<u8>) {
    if text
        .bytes()
        .all(|byte| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\')
    {
        out.push(b'"');
        out.extend_from_slice(text.as_bytes());
        out.push(b'"');
        return;
    }
    for c in serde_json::Value::from(text).to_string().chars() {
        match c {
            '\x7f'..='\u{9f}' => out.extend(format!("\\u{:04x}", c as u32).bytes()),
            _ => out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
}
