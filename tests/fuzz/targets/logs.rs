//! Every log format. If the first line starts with `!`, it is a `--log-format`.
#![no_main]

mod program;

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    let format = content.strip_prefix(b"!").and_then(|rest| str::from_utf8(rest).ok()?.split_once('\n'));
    match format {
        Some((format, log)) => {
            program::check(&["logs", "--full", &format!("--log-format={format}")], log.as_bytes())
        }
        None if content.len().is_multiple_of(2) => {
            program::check(&["logs", "--format=html", "--tz=Europe/Paris"], content)
        }
        None => program::check(
            &["logs", "--by=ip,user,route,hour,duration,class", "--forwarded", "--json"],
            content,
        ),
    }
});
