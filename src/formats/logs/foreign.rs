//! Files that lie among access logs, but are none, or lack what it takes to read them.

use crate::input;
use crate::value::text;

const ERROR_LOG_PATTERN: &str = r"^(?<time>\S+ \S+) \[(?<level>\w+)\] \S+ (?:\*\d+ )?(?<message>.*?)(?:, client: (?<client>[^,]+).*)?$";

/// Why the file at `path` is passed over, if it is one that a load balancer leaves beside its access logs.
pub fn of_load_balancer(path: &str) -> Option<&'static str> {
    match path.rsplit(['/', '\\']).next()? {
        "ELBAccessLogTestFile" => Some("it is the load balancer's test file, and is passed over"),
        name if name.starts_with("conn_log") => {
            Some("it logs connections, not requests, and is passed over")
        }
        _ => None,
    }
}

/// What a sample with no request in it is, and what to do about it. `path` is what a command calls its file.
pub fn advice(sample: &[u8], path: Option<&str>) -> Option<String> {
    let first = input::lines(sample).find(|line| !line.is_empty())?;
    let words: Vec<&[u8]> = first.split(|&byte| byte == b' ').take(8).collect();
    match words[..] {
        [b"tls", [b'0'..=b'9', b'.', _], _, [b'n', b'e', b't', b'/', ..], ..] => {
            Some("it is the TLS log of a network load balancer, which has connections and no requests; `rddtool group --no-header` reads it as a table".to_owned())
        }
        [[_, _, _, _, b'/', _, _, b'/', _, _], [_, _, b':', ..], [b'[', .., b']'], process, ..] if process.contains(&b'#') => {
            let file = path.map_or(String::new(), |path| text::for_shell(path) + " ");
            Some(format!("it is nginx's error log; to read that, run: rddtool group {file}--pattern '{ERROR_LOG_PATTERN}' --by level,message"))
        }
        [[_, _, _, _, b'-', _, _, b'-', _, _], [_, _, b':', _, _, b':', _, _], ref rest @ ..]
            if rest.iter().any(|word| matches!(*word, b"GET" | b"POST" | b"HEAD")) =>
        {
            Some("it looks like a W3C or IIS log that has lost its #Fields line; put that back before its first line".to_owned())
        }
        _ => None,
    }
}
