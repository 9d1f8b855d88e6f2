//! The access logs of AWS load balancers. An Application Load Balancer's line is a Classic one's with the
//! connection's type before it, and more fields after.

use super::builder::RequestBuilder;
use super::duration::{DurationUnit, nanoseconds};
use super::names::RequestSlot;
use super::request::{self, LogRequest};
use super::url;
use crate::value::reason::Reason;

/// Without the type of connection.
fn classic(line: &[u8]) -> &[u8] {
    let kinds = ["http ", "https ", "h2 ", "grpcs ", "ws ", "wss "];
    kinds
        .iter()
        .find_map(|kind| line.strip_prefix(kind.as_bytes()))
        .unwrap_or(line)
}

pub fn recognises(line: &[u8]) -> bool {
    let line = classic(line);
    let is_timing = |token: request::Token| {
        token.text == b"-1" || nanoseconds(token.text, DurationUnit::Second).is_some()
    };
    line.get(10) == Some(&b'T')
        && request::tokens(line)
            .skip(4)
            .take(3)
            .filter(|&token| is_timing(token))
            .count()
            == 3
}

/// As Amazon documents them. A Classic line lacks the first, and ends early.
const NAMES: &str = "type time elb client_port target_port request_processing_time target_processing_time \
    response_processing_time elb_status_code target_status_code received_bytes sent_bytes request user_agent ssl_cipher \
    ssl_protocol target_group_arn trace_id domain_name chosen_cert_arn matched_rule_priority request_creation_time \
    actions_executed redirect_url error_reason target_port_list target_status_code_list classification \
    classification_reason conn_trace_id transformed_host transformed_uri request_transform_status";

/// Each value with its name.
pub fn named(line: &[u8]) -> impl Iterator<Item = (&'static str, &[u8])> {
    let names = NAMES
        .split(' ')
        .skip(usize::from(classic(line).len() == line.len()));
    names.zip(request::tokens(line).map(|token| token.text))
}

/// `wanted` are the names of further fields to keep.
pub fn read<'a>(
    line: &'a [u8],
    wanted: &[String],
    builder: &mut RequestBuilder<'a>,
) -> Result<(), Reason> {
    if !wanted.is_empty() {
        for (name, value) in named(line) {
            if let Some(place) = wanted.iter().position(|wanted| wanted == name) {
                builder
                    .extra
                    .add(place, request::present(value), builder.arena);
            }
        }
    }
    let mut tokens = request::tokens(classic(line)).map(|token| token.text);
    let mut fields = [None; 12];
    for field in fields.iter_mut() {
        *field = tokens.next();
    }
    let [
        Some(time),
        _balancer,
        Some(client),
        _target,
        timings @ ..,
        Some(status),
        _,
        _,
        Some(sent),
        Some(line),
    ] = fields
    else {
        return Err(Reason::new(
            "a load balancer's line has at least 12 fields; is this one cut?",
        ));
    };
    builder.set(RequestSlot::Time, time);
    // The port is always there, and an IPv6 address has no brackets to set it off.
    builder.set(
        RequestSlot::Ip,
        &client[..client
            .iter()
            .rposition(|&byte| byte == b':')
            .unwrap_or(client.len())],
    );
    builder.set(RequestSlot::Status, status);
    builder.set(RequestSlot::Bytes, sent);
    builder.set(RequestSlot::Agent, tokens.next().unwrap_or_default());
    // Request, target and response times, in seconds. They are -1 where no target answered.
    builder.duration = timings.iter().try_fold(0u64, |sum, &part| {
        sum.checked_add(nanoseconds(part?, DurationUnit::Second)?)
    });

    let mut parts = LogRequest::default();
    parts.set_request_line(line);
    let (authority, resource) = url::split(parts.resource).unwrap_or((&[], parts.resource));
    builder.set(RequestSlot::Method, parts.method);
    builder.set(RequestSlot::Protocol, parts.protocol);
    builder.set(RequestSlot::Vhost, authority);
    builder.set(RequestSlot::Resource, resource);
    Ok(())
}
