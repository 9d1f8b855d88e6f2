//! Reads an Apache `LogFormat` or nginx `log_format` string, as it is pasted from a configuration file.

use super::duration::{DurationUnit, Timing};
use super::names::{RequestSlot, Target};
use super::pattern::{LogPattern, PatternField};
use super::words::TrailingWords;

pub fn parse(pasted: &str) -> Result<LogPattern, String> {
    // Tomcat's are in XML, and Apache's may go on after a backslash.
    let joined = pasted
        .trim()
        .replace("&quot;", "\"")
        .replace("\\\r\n", "")
        .replace("\\\n", "");
    let mut pattern = compile(&without_directive(&joined), LogPattern::default())?;
    // Apache's own examples all have `%>s`, which Tomcat does not know.
    pattern.may_be_tomcats =
        pasted.contains("%D") && pasted.contains("%s") && !pasted.contains("%>s");
    Ok(pattern)
}

pub fn parse_built_in(format: &str) -> Result<LogPattern, String> {
    compile(format, LogPattern::built_in())
}

fn compile(format: &str, mut pattern: LogPattern) -> Result<LogPattern, String> {
    let sigil = if format.matches('$').count() > format.matches('%').count() {
        '$'
    } else {
        '%'
    };
    // Of the two times of a request, that of its start is used.
    let has_start = ["%t", "begin}t", "{begin:"]
        .iter()
        .any(|start| format.contains(start))
        || format.matches("}t").count() > format.matches("{end").count();
    let mut rest = format;
    while let Some((literal, after)) = rest.split_once(sigil) {
        pattern.push_literal(literal);
        rest = if sigil == '$' {
            push_variable(&mut pattern, after)?
        } else {
            push_directive(&mut pattern, after, has_start)?
        };
    }
    pattern.push_literal(rest);
    pattern.finish()
}

/// The format itself, from whole lines of configuration with their quotes, name, comments and semicolon.
fn without_directive(pasted: &str) -> String {
    let is_directive = pasted.split_whitespace().next().is_some_and(|first| {
        ["logformat", "log_format"].contains(&first.to_ascii_lowercase().as_str())
    });
    let is_quoted = pasted.starts_with('\'') || pasted.starts_with('"') && pasted.contains("\\\"");
    let mut format = String::new();
    let mut quote = None;
    let mut chars = pasted.chars();
    while let Some(c) = chars.next() {
        match (c, quote) {
            ('\\', _) => format.extend(
                chars
                    .next()
                    .map(|escaped| if escaped == 't' { '\t' } else { escaped }),
            ),
            _ if !is_directive && !is_quoted => format.push(c),
            ('"' | '\'', None) => quote = Some(c),
            ('#', None) => _ = chars.find(|&c| c == '\n'),
            (_, Some(open)) if c == open => quote = None,
            (_, Some(_)) => format.push(c),
            (_, None) => {}
        }
    }
    format
}

fn value(slot: RequestSlot, rank: u8) -> PatternField {
    PatternField::Value(Target::from(slot).ranked(rank))
}

/// Takes the nginx variable that `text` starts with, and returns the rest.
fn push_variable<'t>(pattern: &mut LogPattern, text: &'t str) -> Result<&'t str, String> {
    let (name, rest) = match text.strip_prefix('{') {
        Some(braced) => braced.split_once('}').ok_or("a ${ is not closed")?,
        None => text.split_at(
            text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_')
                .unwrap_or(text.len()),
        ),
    };
    let field = match name.to_ascii_lowercase().as_str() {
        words if words.contains(' ') => PatternField::Words(TrailingWords::of(words)),
        "total_time" if pattern.is_built_in => {
            PatternField::Value(Target::duration(Timing::Known(DurationUnit::Milli)))
        }
        "time_local" => PatternField::CommonTime,
        "local_time" => PatternField::LocalTime,
        "is_args" => value(RequestSlot::Query, u8::MAX),
        "request_time" => {
            PatternField::Value(Target::duration(Timing::Known(DurationUnit::Second)))
        }
        name => Target::named(name).map_or(PatternField::Unused, PatternField::Value),
    };
    pattern.push_named(field, name);
    Ok(rest)
}

/// Takes the Apache directive that `text` starts with, and returns the rest.
fn push_directive<'t>(
    pattern: &mut LogPattern,
    text: &'t str,
    has_start: bool,
) -> Result<&'t str, String> {
    let (modifiers, text) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit() && !"<>!,".contains(c))
            .unwrap_or(text.len()),
    );
    let (argument, text) = match text.strip_prefix('{') {
        Some(braced) => braced.split_once('}').ok_or("a %{ is not closed")?,
        None => ("", text),
    };
    let (letter, rest) = text
        .split_at_checked(if text.starts_with('^') { 3 } else { 1 })
        .ok_or("a % has no directive after it")?;
    match (letter, argument) {
        ("%", _) => pattern.push_literal("%"),
        ("t", _) => push_time(pattern, argument, has_start),
        // After an internal redirect, `%>s` is the status that the client got.
        ("s", _) => pattern.push(value(
            RequestSlot::Status,
            u8::from(!modifiers.contains('>')),
        )),
        _ => pattern.push_named(
            apache_field(letter, argument),
            apache_name(letter, argument),
        ),
    }
    Ok(rest)
}

/// `argument` is that of `%{...}t`.
fn push_time(pattern: &mut LogPattern, argument: &str, has_start: bool) {
    let is_used = !has_start || !(argument == "end" || argument.starts_with("end:"));
    let bare = argument
        .strip_prefix("begin:")
        .or(argument.strip_prefix("end:"));
    let field = match bare.unwrap_or(argument) {
        "" | "begin" | "end" => {
            pattern.push_literal("[");
            pattern.push(if is_used {
                PatternField::CommonTime
            } else {
                PatternField::Unused
            });
            pattern.push_literal("]");
            return;
        }
        "msec_frac" => PatternField::Digits(3),
        "usec_frac" => PatternField::Digits(6),
        "sec" | "msec" | "usec" if is_used => value(RequestSlot::Time, 0),
        "sec" | "msec" | "usec" => PatternField::Unused,
        format => PatternField::Strftime {
            format: format.to_owned(),
            is_used,
        },
    };
    pattern.push(field);
}

/// A header, a cookie, a note or a variable goes by its own name.
fn apache_name<'a>(letter: &str, argument: &'a str) -> &'a str {
    match letter {
        "i" | "o" | "e" | "n" | "C" | "x" | "^ti" | "^to" => argument,
        "A" => "local_ip",
        "f" => "filename",
        "I" => "bytes_received",
        "k" => "keepalive_requests",
        "L" => "log_id",
        "p" => "port",
        "P" => "pid",
        "R" => "handler",
        "S" => "bytes_transferred",
        "X" => "connection_status",
        _ => "",
    }
}

fn apache_field(letter: &str, argument: &str) -> PatternField {
    let timed = |timing, rank| PatternField::Value(Target::duration(timing).ranked(rank));
    match (letter, argument.to_ascii_lowercase().as_str()) {
        ("a", "") => value(RequestSlot::Ip, 0),
        ("a" | "h", _) => value(RequestSlot::Ip, 1),
        ("u", _) => value(RequestSlot::User, 0),
        ("r", _) => value(RequestSlot::Line, 0),
        ("m", _) => value(RequestSlot::Method, 0),
        ("U", _) => value(RequestSlot::Path, 0),
        ("q", _) => value(RequestSlot::Query, 0),
        ("H", _) => value(RequestSlot::Protocol, 0),
        ("b" | "B", _) => value(RequestSlot::Bytes, 0),
        ("O", _) => value(RequestSlot::Bytes, 1),
        ("v" | "V", _) => value(RequestSlot::Vhost, 0),
        ("i", "host") => value(RequestSlot::Vhost, 1),
        ("i", "referer") => value(RequestSlot::Referrer, 0),
        ("i", "user-agent") => value(RequestSlot::Agent, 0),
        ("i", "x-forwarded-for") => value(RequestSlot::Forwarded, 0),
        // Tomcat wrote milliseconds here until its version 10.
        ("D", _) => timed(Timing::Usual(DurationUnit::Micro), 0),
        ("T", "us") => timed(Timing::Known(DurationUnit::Micro), 0),
        ("T", "ms") => timed(Timing::Known(DurationUnit::Milli), 1),
        ("T", _) => timed(Timing::Known(DurationUnit::Second), 2),
        _ => PatternField::Unused,
    }
}
