//! One request, tried again while its failure may pass. No message repeats an address, since those are signed.

use std::io::{self, Read};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use ureq::http::{HeaderMap, Response};
use ureq::tls::{PemItem, RootCerts, TlsConfig};
use ureq::{Agent, Body};

use super::settings::variable;

/// HTTP's status for an answer that was changed on its way.
const NOT_AS_STORED: u16 = 203;
const OWN: u16 = 200;
const ATTEMPTS: u32 = 7;
const FIRST_PAUSE: Duration = Duration::from_millis(50);

static AGENT: LazyLock<Agent> = LazyLock::new(|| {
    #[allow(deprecated, reason = "the other provider takes minutes to build")]
    let mut tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
    if let Some(bundle) = variable("AWS_CA_BUNDLE").and_then(|path| std::fs::read(path).ok()) {
        let certificates = ureq::tls::parse_pem(&bundle).filter_map(|item| {
            if let Ok(PemItem::Certificate(root)) = item {
                Some(root)
            } else {
                None
            }
        });
        tls = tls.root_certs(RootCerts::new_with_certs(&Vec::from_iter(certificates)));
    }
    let seconds = |count| Some(Duration::from_secs(count));
    let config = Agent::config_builder()
        .tls_config(tls.build())
        .http_status_as_error(false)
        .max_redirects(0);
    let config = config
        .max_idle_connections(64)
        .max_idle_connections_per_host(64);
    config
        .timeout_connect(seconds(10))
        .timeout_recv_response(seconds(20))
        .timeout_recv_body(seconds(300))
        .build()
        .into()
});

/// Why a request failed for good.
#[derive(Default)]
pub struct RequestError {
    /// Zero if there was no whole answer.
    pub status: u16,
    /// Where the bucket is, if the server says.
    pub region: Option<String>,
    cause: String,
}

impl From<RequestError> for io::Error {
    fn from(RequestError { status, cause, .. }: RequestError) -> io::Error {
        let (kind, message) = match status {
            _ if cause.contains("Expired") => (
                io::ErrorKind::PermissionDenied,
                format!("the temporary AWS keys have expired ({cause}); get keys that outlast the run, and run again"),
            ),
            0 => (
                io::ErrorKind::ConnectionAborted,
                format!("no whole answer from the store in {ATTEMPTS} attempts ({cause})"),
            ),
            401 | 403 => (
                io::ErrorKind::PermissionDenied,
                format!("access denied ({cause}); check the AWS keys, or add --no-sign-request"),
            ),
            404 => (
                io::ErrorKind::NotFound,
                format!("no such bucket or object ({cause})"),
            ),
            OWN => (io::ErrorKind::InvalidData, cause),
            NOT_AS_STORED => (
                io::ErrorKind::ConnectionAborted,
                "the store sends more than the object holds, as when it undoes Content-Encoding: gzip; download the \
                 object, or remove that from its metadata".to_owned(),
            ),
            412 | 416 => (
                io::ErrorKind::ConnectionAborted,
                "the object changed while it was being read; run again".to_owned(),
            ),
            500.. => (
                io::ErrorKind::ConnectionAborted,
                format!("the store failed {ATTEMPTS} times ({cause})"),
            ),
            _ => (
                io::ErrorKind::Other,
                format!("the store refused the request ({cause})"),
            ),
        };
        io::Error::new(kind, message)
    }
}

impl RequestError {
    pub fn changed() -> RequestError {
        RequestError {
            status: 412,
            ..RequestError::default()
        }
    }

    /// For what the store gave, and rddtool will not take.
    pub fn own(cause: io::Error) -> RequestError {
        RequestError {
            status: OWN,
            cause: cause.to_string(),
            region: None,
        }
    }

    pub fn not_as_stored() -> RequestError {
        RequestError {
            status: NOT_AS_STORED,
            ..RequestError::default()
        }
    }

    pub fn cut(cause: impl ToString) -> RequestError {
        RequestError {
            cause: cause.to_string(),
            ..RequestError::default()
        }
    }

    fn of(mut response: Response<Body>) -> RequestError {
        let status = response.status().as_u16();
        let mut body = String::new();
        let _ = response
            .body_mut()
            .as_reader()
            .take(8 << 10)
            .read_to_string(&mut body);
        // Only these two are taken from the answer: the rest may repeat a key.
        let word = |tag: &str| {
            Some(body.split(tag).nth(1)?.split('<').next()?.to_owned())
                .filter(|word| word.len() < 60)
        };
        let region = header(response.headers(), "x-amz-bucket-region")
            .map(str::to_owned)
            .or_else(|| word("<Region>"));
        let region = region.filter(|region| {
            region
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        });
        RequestError {
            status,
            region,
            cause: format!(
                "status {status}{}",
                word("<Code>").map_or(String::new(), |code| format!(", {code}"))
            ),
        }
    }
}

pub fn header<'h>(headers: &'h HeaderMap, name: &str) -> Option<&'h str> {
    headers.get(name)?.to_str().ok()
}

/// Gives a successful answer to `read`.
pub fn get<T>(
    url: &str,
    headers: &[(&str, &str)],
    mut read: impl FnMut(Response<Body>) -> Result<T, RequestError>,
) -> Result<T, RequestError> {
    let mut attempt = 0;
    loop {
        let outcome = match headers
            .iter()
            .fold(AGENT.get(url), |request, &(name, value)| {
                request.header(name, value)
            })
            .call()
        {
            Ok(response) if response.status().is_success() => read(response),
            Ok(response) => Err(RequestError::of(response)),
            Err(ureq::Error::BadUri(_)) => Err(RequestError::cut("the address is not valid")),
            Err(error) => Err(RequestError::cut(error)),
        };
        attempt += 1;
        match outcome {
            Err(RequestError {
                status: 0 | 408 | 429 | 500..,
                ..
            }) if attempt < ATTEMPTS => std::thread::sleep(FIRST_PAUSE * (1 << (attempt - 1))),
            outcome => return outcome,
        }
    }
}
