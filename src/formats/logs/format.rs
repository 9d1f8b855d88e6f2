//! The formats that are known by sight or by name.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::duration::DurationUnit;
use super::format_string;
use super::pattern::LogPattern;

/// The syntax of a log's lines.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum LogFormat {
    /// The common log format and all that extends it.
    Common,
    Json,
    Ltsv,
    Logfmt,
    W3c,
    Elb,
    /// The user's own, or the variants of one of [`BUILT_IN`] with its name.
    Patterns(Vec<LogPattern>, Option<String>),
}

/// A format that is known by sight and by name.
pub struct BuiltIn {
    name: &'static str,
    /// See [`LogFormat::is_lenient`].
    is_lenient: bool,
    /// As nginx would be told to write them. A variable that means nothing here is a field of its own, but for `$rest`.
    /// `$local_time` has no zone, and `$client` is an address that a proxy was told of. `${a b/c _}` stands for words that
    /// are cut apart only if they are wanted, and of which a line may have fewer or more.
    variants: &'static [&'static str],
}

pub const BUILT_IN: [BuiltIn; 11] = [
    BuiltIn {
        name: "uwsgi",
        is_lenient: false,
        variants: &[
            "[pid: $pid|app: $app|req: $rest] $remote_addr ($user) {$rest} [$local_time] $method $request_uri => generated $bytes bytes in $duration_ms msecs ($server_protocol $status) ${headers _ _ header_bytes _ switches _ _ _ core}",
            "[pid: $pid|app: $app|req: $rest] $remote_addr ($user) {$rest} [$local_time] $method $request_uri => generated $bytes bytes in $duration_us micros ($server_protocol $status) ${headers _ _ header_bytes _ switches _ _ _ core}",
            "[pid: $pid|app: $app|req: $rest] $remote_addr ($user) {$rest} [$local_time] $method $request_uri => generated $bytes bytes in $duration via $via() ($server_protocol $status) ${headers _ _ header_bytes _ switches _ _ _ core}",
            "$rest [pid: $pid|app: $app|req: $rest] $remote_addr ($user) {$rest} [$local_time] $method $request_uri => generated $bytes bytes in $duration_ms msecs ($server_protocol $status) ${headers _ _ header_bytes _ switches _ _ _ core}",
            "$rest [pid: $pid|app: $app|req: $rest] $remote_addr ($user) {$rest} [$local_time] $method $request_uri => generated $bytes bytes in $duration_us micros ($server_protocol $status) ${headers _ _ header_bytes _ switches _ _ _ core}",
            "$rest [pid: $pid|app: $app|req: $rest] $remote_addr ($user) {$rest} [$local_time] $method $request_uri => generated $bytes bytes in $duration via $via() ($server_protocol $status) ${headers _ _ header_bytes _ switches _ _ _ core}",
        ],
    },
    BuiltIn {
        name: "istio",
        is_lenient: false,
        variants: &[
            r#"[$start_time] "$request" $status $response_flags $response_code_details $connection_termination_details "$upstream_transport_failure_reason" $bytes_received $bytes $duration_ms $upstream_service_time "$xff" "$agent" "$request_id" "$host" "$upstream_host" $upstream_cluster $upstream_local_address $downstream_local_address $remote_addr ${requested_server_name route_name}"#,
            r#"[$start_time] "$request" $status $response_flags "$istio_policy_status" "$upstream_transport_failure_reason" $bytes_received $bytes $duration_ms $upstream_service_time "$xff" "$agent" "$request_id" "$host" "$upstream_host" $upstream_cluster $upstream_local_address $downstream_local_address $remote_addr ${requested_server_name route_name}"#,
        ],
    },
    BuiltIn {
        name: "envoy",
        is_lenient: false,
        variants: &[
            r#"[$start_time] "$request" $status $response_flags $bytes_received $bytes $duration_ms $upstream_service_time "$client" "$agent" "$request_id" "$host" "$upstream_host""#,
            r#"$rest [$start_time] "$request" $status $response_flags $bytes_received $bytes $duration_ms $upstream_service_time "$client" "$agent" "$request_id" "$host" "$upstream_host""#,
        ],
    },
    BuiltIn {
        name: "haproxy",
        is_lenient: false,
        variants: &[
            r#"$remote_addr:$client_port [$local_time] $frontend $backend_server $time_request/$time_queue/$time_connect/$time_response/$duration_ms $status $bytes ${request_cookie response_cookie termination_state actconn/feconn/beconn/srv_conn/retries srv_queue/backend_queue} "$request""#,
        ],
    },
    BuiltIn {
        name: "s3",
        is_lenient: false,
        variants: &[
            r#"$bucket_owner $bucket [$time_local] $remote_addr $user $request_id $operation $key "$request" $status $error_code $bytes $object_size $total_time $turn_around_time "$referer" "$agent" ${version_id host_id signature_version cipher_suite authentication_type host_header tls_version access_point_arn acl_required source_region}"#,
            r#"$bucket_owner $bucket [$time_local] $remote_addr $user $request_id $operation $key "$request" $status $error_code $bytes $object_size $total_time $turn_around_time ${referer agent version_id host_id signature_version cipher_suite authentication_type host_header tls_version access_point_arn acl_required source_region}"#,
            r#"$bucket_owner $bucket [$time_local] $remote_addr $user $request_id $operation $key - $status $error_code $bytes $object_size $total_time $turn_around_time ${referer agent version_id host_id signature_version cipher_suite authentication_type host_header tls_version access_point_arn acl_required source_region}"#,
        ],
    },
    BuiltIn {
        name: "nginx-proxy-manager",
        is_lenient: false,
        variants: &[
            r#"[$time_local] $upstream_cache_status $upstream_status $status - $method $scheme $host "$request_uri" [Client $remote_addr] [Length $bytes] [Gzip $gzip_ratio] [Sent-to $server] "$agent" "$referer""#,
            r#"[$time_local] $status - $method $scheme $host "$request_uri" [Client $remote_addr] [Length $bytes] [Gzip $gzip_ratio] "$agent" "$referer""#,
        ],
    },
    BuiltIn {
        name: "squid",
        is_lenient: false,
        variants: &[
            "$msec $duration_ms $remote_addr $result_code/$status $bytes $method $request_uri $user ${hierarchy_code/peer_host content_type}",
        ],
    },
    BuiltIn {
        name: "ssl-request",
        is_lenient: true,
        variants: &[r#"[$time_local] $remote_addr $ssl_protocol $ssl_cipher "$request" $bytes"#],
    },
    BuiltIn {
        name: "django",
        is_lenient: true,
        variants: &[r#"[$local_time] "$request" $status $bytes"#],
    },
    BuiltIn {
        name: "flask",
        is_lenient: true,
        variants: &[r#"$remote_addr - - [$local_time] "$request" $status -"#],
    },
    BuiltIn {
        name: "uvicorn",
        is_lenient: true,
        variants: &[
            r#"INFO: $remote_addr:$port - "$request" $status"#,
            r#"$remote_addr:$port - "$request" $status"#,
        ],
    },
];

/// Two members of the common family whose makers fix all their fields. Detection reads them as it does the others.
const COMMON_VARIANTS: [(&str, &str); 2] = [
    (
        "traefik",
        r#"$remote_addr - $remote_user [$time_local] "$request" $status $bytes "$referer" "$agent" $request_count "$router_name" "$server_url" $duration_ms"#,
    ),
    (
        "apisix",
        r#"$remote_addr - $remote_user [$time_local] $http_host "$request" $status $bytes $request_time "$referer" "$agent" $upstream_addr $upstream_status $upstream_response_time "$upstream_url""#,
    ),
];

const PRESETS: [(&[&str], LogFormat); 6] = [
    (&["logfmt"], LogFormat::Logfmt),
    (
        &[
            "common",
            "combined",
            "vhost_common",
            "vhost_combined",
            "apache",
            "nginx",
            "ingress-nginx",
        ],
        LogFormat::Common,
    ),
    (
        &["json", "caddy", "nginx-json", "traefik-json"],
        LogFormat::Json,
    ),
    (&["ltsv"], LogFormat::Ltsv),
    (&["w3c", "iis", "cloudfront"], LogFormat::W3c),
    (&["alb", "elb"], LogFormat::Elb),
];

/// What `--log-format` says.
#[derive(Clone, Debug)]
pub struct NamedFormat {
    pub format: LogFormat,
    /// Empty for a format string.
    preset: String,
}

impl FromStr for NamedFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<NamedFormat, String> {
        if text.contains(['%', '$']) {
            return Ok(NamedFormat {
                format: LogFormat::Patterns(vec![format_string::parse(text)?], None),
                preset: String::new(),
            });
        }
        let preset = text.to_ascii_lowercase();
        let of_family = PRESETS
            .into_iter()
            .find(|(names, _)| names.contains(&preset.as_str()));
        let variants = COMMON_VARIANTS
            .iter()
            .map(|&(name, variant)| LogFormat::of_variants(name, &[variant]));
        let format = of_family.map(|(_, format)| format);
        let format = format.or_else(|| {
            variants
                .chain(LogFormat::built_in())
                .find(|format| format.name() == preset)
        });
        format
            .map(|format| NamedFormat { format, preset })
            .ok_or_else(|| {
                let mut names =
                    Vec::from_iter(PRESETS.iter().flat_map(|(names, _)| *names).copied());
                names.extend(COMMON_VARIANTS.map(|(name, _)| name));
                names.extend(BUILT_IN.map(|format| format.name));
                format!(
                    "give an Apache LogFormat or nginx log_format string, or one of: {}",
                    names.join(", ")
                )
            })
    }
}

impl NamedFormat {
    /// Whether it names a family, whose servers each have their fields in an order of their own.
    pub fn is_open(&self) -> bool {
        self.format == LogFormat::Common && self.preset != "ingress-nginx"
    }

    /// Whether a line that it does not fit is still read as far as the common format goes.
    pub fn falls_back(&self) -> bool {
        COMMON_VARIANTS.iter().any(|(name, _)| *name == self.preset)
    }

    /// The member that has the duration, and the unit that its maker gives it.
    pub fn timing(&self) -> Option<(&'static str, DurationUnit)> {
        match self.preset.as_str() {
            "iis" => Some(("time-taken", DurationUnit::Milli)),
            "cloudfront" => Some(("time-taken", DurationUnit::Second)),
            "caddy" => Some(("duration", DurationUnit::Second)),
            "nginx-json" => Some(("request_time", DurationUnit::Second)),
            _ => None,
        }
    }
}

impl LogFormat {
    /// The name of a pattern that was made from the sample.
    pub const INFERRED: &str = "fields in an order of its own";

    fn of_variants(name: &str, variants: &[&str]) -> LogFormat {
        let compile = |variant: &&str| {
            format_string::parse_built_in(variant).expect("the built-in formats are sound")
        };
        LogFormat::Patterns(
            variants.iter().map(compile).collect(),
            Some(name.to_owned()),
        )
    }

    pub fn built_in() -> impl Iterator<Item = LogFormat> {
        BUILT_IN
            .into_iter()
            .map(|known| LogFormat::of_variants(known.name, known.variants))
    }

    pub fn name(&self) -> &str {
        match self {
            LogFormat::Common => "common or combined log format",
            LogFormat::Json => "JSON lines",
            LogFormat::Ltsv => "LTSV",
            LogFormat::Logfmt => "logfmt",
            LogFormat::W3c => "W3C extended log format",
            LogFormat::Elb => "AWS load balancer log",
            LogFormat::Patterns(_, name) => name
                .as_deref()
                .unwrap_or("the format given by --log-format"),
        }
    }

    /// What `--log-format` takes for it, if it is built in.
    pub fn spelling(&self) -> Option<&'static str> {
        let built_in = BUILT_IN.iter().find(|format| format.name == self.name());
        built_in.map(|format| format.name).or_else(|| {
            PRESETS
                .iter()
                .find(|(_, format)| format == self)
                .map(|(names, _)| names[0])
        })
    }

    /// Whether it has so few fields that it may take a line of another format, and misread it.
    pub fn is_lenient(&self) -> bool {
        *self == LogFormat::Common
            || BUILT_IN
                .iter()
                .any(|format| format.is_lenient && format.name == self.name())
    }

    /// Whether a line that it can read is likely to be its own. Many a format has three words between a time and a request.
    pub fn could_have(&self, line: &[u8]) -> bool {
        if self.name() != "ssl-request" {
            return true;
        }
        let words = Vec::from_iter(line.trim_ascii().split(|&byte| byte == b' '));
        matches!(
            words[..],
            [
                _,
                _,
                _,
                [b'T', b'L', b'S', ..] | [b'S', b'S', b'L', ..],
                ..,
                [.., b'"'],
                _
            ]
        )
    }

    /// Whether its maker gives it no place for a status.
    pub fn lacks_status(&self) -> bool {
        matches!(self, LogFormat::Patterns(variants, _) if variants.iter().all(LogPattern::lacks_status))
    }
}
