//! The objects that an address stands for.

use std::io;
use std::time::Duration;

use rusty_s3::actions::{ListObjectsV2, ListObjectsV2Response};
use rusty_s3::{Bucket, Credentials, S3Action};

use super::client::{self, RequestError, header};
use super::object::{S3Object, whole_len};
use super::settings::S3Settings;
use crate::input::names;

const VALIDITY: Duration = Duration::from_secs(24 * 3600);

/// The object at `url`, or else those below it or those that it matches as a glob, in order.
pub fn list(url: &str, is_anonymous: bool) -> io::Result<Vec<S3Object>> {
    let path = url.split_once("://").map_or(url, |(_, path)| path);
    let (name, key) = path.split_once('/').unwrap_or((path, ""));
    let mut settings = S3Settings::find(is_anonymous)?;
    let find = |settings: &S3Settings| {
        Ok::<_, io::Error>(
            BucketClient {
                bucket: settings.bucket(name)?,
                credentials: settings.credentials.as_ref(),
            }
            .find(key),
        )
    };
    match find(&settings)? {
        Err(RequestError {
            region: Some(region),
            ..
        }) if region != settings.region => {
            settings.region = region;
            Ok(find(&settings)??)
        }
        outcome => Ok(outcome?),
    }
}

/// A bucket, with the keys that it is listed with.
struct BucketClient<'a> {
    bucket: Bucket,
    credentials: Option<&'a Credentials>,
}

impl BucketClient<'_> {
    fn object(&self, key: &str, len: u64, tag: Option<String>) -> S3Object {
        let signed = self
            .bucket
            .get_object(self.credentials, key)
            .sign(VALIDITY)
            .into();
        S3Object {
            url: format!("s3://{}/{key}", self.bucket.name()),
            signed,
            len,
            tag,
        }
    }

    /// One may be allowed to read an object but not to list its bucket, or the other way round.
    fn find(&self, key: &str) -> Result<Vec<S3Object>, RequestError> {
        if key.is_empty() || key.ends_with('/') {
            return self.below(key);
        }
        let object = self.object(key, 0, None);
        let describe = |answer: ureq::http::Response<_>| {
            Ok((
                whole_len(answer.headers()),
                header(answer.headers(), "etag").map(str::to_owned),
            ))
        };
        match client::get(&object.signed, &[("range", "bytes=0-0")], describe) {
            Ok((Some(len @ 1..), tag)) => Ok(vec![S3Object { len, tag, ..object }]),
            // Some tools mark a folder with an empty object of its name.
            Ok((Some(0), _)) | Err(RequestError { status: 416, .. }) => Ok(self
                .below(key)
                .ok()
                .filter(|objects| !objects.is_empty())
                .unwrap_or_else(|| vec![object])),
            Ok((None, _)) => Err(RequestError::not_as_stored()),
            Err(RequestError { status: 404, .. }) => self.below(key),
            Err(denied @ RequestError { status: 403, .. }) => {
                let objects = self.below(key)?;
                if objects.is_empty() && !names::is_glob(key) {
                    Err(denied)
                } else {
                    Ok(objects)
                }
            }
            Err(refusal) => Err(refusal),
        }
    }

    /// Those in a folder, or that a glob matches.
    fn below(&self, key: &str) -> Result<Vec<S3Object>, RequestError> {
        let folder = key.trim_end_matches('/');
        let pattern = glob::Pattern::new(folder)
            .ok()
            .filter(|_| names::is_glob(folder));
        let prefix = match &pattern {
            Some(_) => folder[..folder.find(['*', '?', '[']).unwrap_or(0)].to_owned(),
            None if folder.is_empty() => String::new(),
            None => format!("{folder}/"),
        };
        let options = glob::MatchOptions {
            require_literal_separator: true,
            ..glob::MatchOptions::new()
        };
        // A glob that matches a folder takes all that is below it.
        let matches = |key: &str, pattern: &glob::Pattern| {
            key.match_indices('/')
                .map(|(at, _)| &key[..at])
                .chain([key])
                .any(|path| pattern.matches_with(path, options))
        };
        let is_wanted = |key: &str| {
            let below = key
                .get(prefix.rfind('/').map_or(0, |slash| slash + 1)..)
                .unwrap_or(key);
            !key.ends_with('/')
                && !names::leads_through_no_data(below)
                && pattern.as_ref().is_none_or(|pattern| matches(key, pattern))
        };
        let mut objects = Vec::new();
        let mut token = None;
        loop {
            let page = self.page(&prefix, token)?;
            names::refuse_lake_tables(page.contents.iter().map(|entry| entry.key.as_str()))
                .map_err(RequestError::own)?;
            let wanted = page
                .contents
                .into_iter()
                .filter(|entry| is_wanted(&entry.key));
            objects.extend(
                wanted.map(|entry| self.object(&entry.key, entry.size.unwrap_or(0), entry.etag)),
            );
            token = page
                .next_continuation_token
                .filter(|token| !token.is_empty());
            if token.is_none() {
                objects.sort_by(|a, b| a.url.cmp(&b.url));
                return Ok(objects);
            }
        }
    }

    fn page(
        &self,
        prefix: &str,
        token: Option<String>,
    ) -> Result<ListObjectsV2Response, RequestError> {
        let mut request = self.bucket.list_objects_v2(self.credentials);
        request.with_prefix(prefix);
        if let Some(token) = token {
            request.with_continuation_token(token);
        }
        client::get(request.sign(VALIDITY).as_str(), &[], |mut response| {
            let xml = response
                .body_mut()
                .read_to_string()
                .map_err(RequestError::cut)?;
            ListObjectsV2::parse_response(&with_spaces_escaped(in_amazons_namespace(&xml)))
                .map_err(|_| RequestError::cut("its listing is not understood"))
        })
    }
}

/// Google's listing is the same but for its namespace, which the library insists on.
fn in_amazons_namespace(xml: &str) -> String {
    const ROOT: &str = "<ListBucketResult";
    let halves = xml
        .split_once(ROOT)
        .and_then(|(before, rest)| Some((before, rest.split_once('>')?.1)));
    halves.map_or(xml.to_owned(), |(before, after)| {
        format!("{before}{ROOT} xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">{after}")
    })
}

/// Amazon writes a space in a key as `+`, which the library would leave as it is.
fn with_spaces_escaped(xml: String) -> String {
    let mend = |piece: &str| {
        if piece.starts_with("Key>") {
            piece.replace('+', "%20")
        } else {
            piece.to_owned()
        }
    };
    if xml.contains("<EncodingType>url<") {
        xml.split('<').map(mend).collect::<Vec<_>>().join("<")
    } else {
        xml
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_plus_is_a_space_in_encoded_keys_only() {
        let listing = "<Key>a+b%2B</Key><NextContinuationToken>x+y</NextContinuationToken><EncodingType>url</EncodingType>";
        assert_eq!(
            super::with_spaces_escaped(listing.to_owned()),
            listing.replace("a+b", "a%20b")
        );
        assert_eq!(
            super::with_spaces_escaped("<Key>a+b</Key>".to_owned()),
            "<Key>a+b</Key>"
        );
    }
}
