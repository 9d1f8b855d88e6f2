"""The requests of a combined log, as other servers and as container runtimes write them."""

from __future__ import annotations

from pathlib import Path

import polars as pl

from . import generate

REQUEST = "{method} {resource} HTTP/1.1"
COMBINED = '{ip} - - [{common} +0000] "' + REQUEST + '" {status} {bytes} "{referrer}" "{agent}"'
FORMS = {
    "Docker": '{{"log":"' + COMBINED.replace('"', '\\"') + '\\n","stream":"stdout","time":"{iso}.123456789Z"}}',
    "CRI": "{iso}.123456789Z stdout F " + COMBINED,
    "HAProxy": "Mar 10 12:00:00 lb haproxy[812]: {ip}:51234 [{common}.123] www app/web1 0/0/1/{millis}/{millis} "
    '{status} {bytes} - - ---- 12/12/3/1/0 0/0 "' + REQUEST + '"',
    "Envoy": '[{iso}.123Z] "' + REQUEST + '" {status} - 0 {bytes} {millis} {millis} "{ip}" "{agent}" '
    '"cc21d9b0-cf5c-432b-8c7e-98aeb7988cd2" "example.org" "10.0.2.1:80"',
    "W3C": "{w3c} 10.0.0.1 {method} {resource} - 443 - {ip} {joined_agent} {referrer} {status} 0 0 {bytes} {millis}",
    "ALB": "https {iso}.123456Z app/web/50dc6c495c0c9188 {ip}:51234 10.0.0.1:80 0.001 0.048 0.000 {status} {status} 34 "
    '{bytes} "{method} https://example.org:443{resource} HTTP/1.1" "{agent}" ECDHE-RSA-AES128-GCM-SHA256 TLSv1.2 '
    'arn:aws:elasticloadbalancing:us-east-2:123456789012:targetgroup/web/73e2d6bc24d8a067 "Root=1-58337281" "-" "-" 1',
}
W3C_FIELDS = (
    "#Fields: date time s-ip cs-method cs-uri-stem cs-uri-query s-port cs-username c-ip cs(User-Agent) cs(Referer) "
    "sc-status sc-substatus sc-win32-status sc-bytes time-taken"
)


def write(path: Path, log: Path, form: str) -> None:
    stamp = pl.col("time").dt.strftime
    requests = generate.requests(log).with_columns(
        common=stamp("%d/%b/%Y:%T"),
        iso=stamp("%FT%T"),
        w3c=stamp("%F %T"),
        joined_agent=pl.col("agent").str.replace_all(" ", "+"),
    )
    parts = (part.select(pl.format(FORMS[form])).to_series() for part in requests.iter_slices(generate.CHUNK))
    generate.write(path, iter([*([pl.Series([W3C_FIELDS])] if form == "W3C" else []), *parts]))
