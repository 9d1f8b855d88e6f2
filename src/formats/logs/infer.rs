//! Works out what the further fields of a log in the common family are, by the values that they have in its sample.

use super::common::{self, Extras};
use super::dialect::TailLayout;
use super::request::{self, Request, Token};
use super::{look, tail};
use crate::formats::logfmt;
use crate::input;
use crate::value::text;

pub struct Inferred {
    pub layout: TailLayout,
    /// Those of its `name=value` pairs, and those that its maker documents.
    pub names: Vec<String>,
    /// What `--log-format` would have to say.
    pub format: Option<String>,
    pub warning: Option<String>,
}

pub fn common(sample: &[u8]) -> Inferred {
    let mut clock = Default::default();
    let lines: Vec<(Request, Extras)> = input::lines(sample)
        .filter_map(|line| common::general(line.trim_ascii(), &mut clock).ok())
        .collect();
    let mostly = |holds: &dyn Fn(&Request, &Extras) -> bool| {
        lines
            .iter()
            .filter(|(request, extras)| holds(request, extras))
            .count()
            * 2
            > lines.len()
    };
    let timings = lines
        .iter()
        .map(|(_, extras)| tail::first_and_longest_timing(*extras));
    let (firsts, longest) = timings.fold((0.0, 0.0), |sums, (first, longest)| {
        (sums.0 + first as f64, sums.1 + longest as f64)
    });
    let layout = TailLayout {
        quoted: referrer_and_agent(&lines),
        has_host: mostly(&|request, extras| {
            request.vhost.is_empty()
                && others(extras)
                    .filter(|token| look::is_domain(token.text))
                    .count()
                    == 1
        }),
        // An upstream's time may pass the request's by a rounding, but a connection's is far shorter.
        takes_longest: longest > firsts * 1.2,
    };
    let warning = mostly(&|request, _| !look::is_client(request.ip)).then(|| {
        format!(
            "its clients, such as {}, are no addresses; --log-format can say where those are",
            text::excerpt(lines[0].0.ip)
        )
    });
    Inferred {
        names: names(&lines),
        format: lines
            .iter()
            .max_by_key(|(_, extras)| filled(extras))
            .map(|line| format_of(line, layout)),
        layout,
        warning,
    }
}

fn others<'a>(extras: &Extras<'a>) -> impl Iterator<Item = Token<'a>> + use<'a> {
    request::tokens(extras.before).chain(request::tokens(extras.after))
}

fn filled(extras: &Extras) -> usize {
    others(extras).filter(|token| token.text != b"-").count()
}

/// Their ranks among the quoted fields after the size, unless they are where they usually are.
fn referrer_and_agent(lines: &[(Request, Extras)]) -> Option<[Option<usize>; 2]> {
    let mut columns: Vec<Vec<&[u8]>> = Vec::new();
    for (_, extras) in lines {
        for (rank, token) in request::tokens(extras.after)
            .filter(|token| token.quoted)
            .enumerate()
            .take(32)
        {
            columns.resize(columns.len().max(rank + 1), Vec::new());
            columns[rank]
                .extend(Some(request::present(token.text)).filter(|value| !value.is_empty()));
        }
    }
    let holding = |looks: fn(&[u8]) -> bool| {
        columns.iter().position(|values| {
            values.iter().filter(|value| looks(value)).count() * 2 > values.len()
        })
    };
    let is_blank = |rank: &usize| columns.get(*rank).is_some_and(Vec::is_empty);
    let referrer = holding(look::is_referrer);
    // Many robots have a bare name. Nothing else speaks for such a column but its place.
    let agent = holding(look::is_agent)
        .or_else(|| Some(referrer? + 1).filter(|&rank| rank < columns.len()));
    let referrer = referrer.or_else(|| {
        agent?
            .checked_sub(1)
            .filter(|rank| is_blank(rank) || *rank == 0)
    });
    let opens_usually = |(_, extras): &&(Request, Extras)| tail::opening(extras.after).has_agent();
    let is_usual = (referrer, agent) == (Some(0), Some(1))
        && lines.iter().filter(opens_usually).count() * 2 > lines.len();
    let is_unknown = agent.is_none() && referrer.is_none_or(|rank| rank == 0);
    (!is_usual && !is_unknown).then_some([referrer, agent])
}

fn names(lines: &[(Request, Extras)]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for (_, extras) in lines {
        tail::each_named(extras.after, |name, _| {
            if names.len() < 200 && names.iter().all(|known| known.as_bytes() != name) {
                names.push(text::decode(name).into_owned());
            }
        });
    }
    names
}

/// From one line. A field with no known meaning is called after its place.
fn format_of((request, extras): &(Request, Extras), layout: TailLayout) -> String {
    let [referrer, agent] = layout.quoted.unwrap_or([Some(0), Some(1)]);
    let (first, longest) = tail::first_and_longest_timing(*extras);
    let mut duration = Some(if layout.takes_longest { longest } else { first });
    let mut place = 0;
    let mut variable = |token: Token, meaning: Option<&str>| {
        place += 1;
        let quote = if token.quoted { "\"" } else { "" };
        let name = match meaning {
            Some(name) => name.to_owned(),
            None if duration
                .take_if(|&mut duration| tail::seconds(token.text) == Some(duration))
                .is_some() =>
            {
                "request_time".to_owned()
            }
            None if layout.has_host && look::is_domain(token.text) => "host".to_owned(),
            None => format!("field{place}"),
        };
        let (open, close) = if token.text.starts_with(b"[") && token.text.ends_with(b"]") {
            ("[", "]")
        } else {
            (quote, quote)
        };
        format!(" {open}${name}{close}")
    };
    let mut format = String::new();
    for token in request::tokens(extras.head) {
        let is_host = !request.vhost.is_empty() && token.text.starts_with(request.vhost);
        format += &variable(token, is_host.then_some("host"));
    }
    format += " $remote_addr $remote_ident $remote_user [$time_local]";
    for token in request::tokens(extras.before) {
        format += &variable(token, None);
    }
    format += " \"$request\" $status $body_bytes_sent";
    let mut rest = extras.after;
    let mut quoted = 0;
    while let Some(pair) = logfmt::pairs(rest).next() {
        if !pair.name.is_empty() {
            let name = text::decode(pair.name);
            let value_at = rest.len() - rest.trim_ascii_start().len() + pair.name.len() + 1;
            let quote = if rest[value_at..].starts_with(b"\"") {
                "\""
            } else {
                ""
            };
            let variable = if name == "rt" {
                "request_time".to_owned()
            } else {
                text::slug(&name)
            };
            format += &format!(" {name}={quote}${variable}{quote}");
            rest = rest
                .get(value_at + pair.written.len() + 2 * quote.len()..)
                .unwrap_or_default();
        } else if let Some(token) = request::next_token(&mut rest) {
            let rank = token.quoted.then_some(quoted);
            quoted += usize::from(token.quoted);
            let meaning = [(referrer, "http_referer"), (agent, "http_user_agent")]
                .into_iter()
                .find(|&(at, _)| at.is_some() && at == rank);
            format += &variable(token, meaning.map(|(_, name)| name));
        }
    }
    format.trim_start().to_owned()
}
