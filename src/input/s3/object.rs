//! One object, read in ranges.

use std::io::{self, Read};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::client::{self, RequestError, header};
use crate::input::storage::{ReadAt, Seekable};

/// One object of a bucket, with the signed address that it is read from.
#[derive(Clone, Serialize, Deserialize)]
pub struct S3Object {
    /// `s3://bucket/key`
    pub(super) url: String,
    /// Whoever has it can read this one object, for a day.
    pub(super) signed: String,
    pub(super) len: u64,
    /// It changes with the content.
    pub(super) tag: Option<String>,
}

impl S3Object {
    pub fn url(&self) -> &str {
        &self.url
    }

    pub fn open(&self) -> Seekable {
        Seekable {
            file: Arc::new(self.clone()),
            len: self.len,
        }
    }
}

/// The length of the whole object, from an answer with a part of it or all.
pub(super) fn whole_len(headers: &ureq::http::HeaderMap) -> Option<u64> {
    header(headers, "content-range")
        .and_then(|range| range.rsplit('/').next())
        .or_else(|| header(headers, "content-length"))?
        .parse()
        .ok()
}

impl ReadAt for S3Object {
    fn fill_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let count = self.len.saturating_sub(offset).min(buffer.len() as u64);
        if count == 0 {
            return Ok(0);
        }
        let range = format!("bytes={offset}-{}", offset + count - 1);
        client::get(&self.signed, &[("range", &range)], |mut response| {
            let is_whole = !response.headers().contains_key("content-range");
            if is_whole && whole_len(response.headers()).is_some_and(|len| len > self.len) {
                return Err(RequestError::not_as_stored());
            }
            let tags = self.tag.as_deref().zip(header(response.headers(), "etag"));
            let is_other =
                tags.is_some_and(|(before, now)| before.trim_matches('"') != now.trim_matches('"'));
            if is_other || whole_len(response.headers()).is_some_and(|len| len != self.len) {
                return Err(RequestError::changed());
            }
            // A store that knows no ranges sends the whole.
            let before = if is_whole { offset } else { 0 };
            let mut body = response.body_mut().as_reader();
            io::copy(&mut body.by_ref().take(before), &mut io::sink())
                .and_then(|_| body.read_exact(&mut buffer[..count as usize]))
                .map_err(RequestError::cut)?;
            // Reaching the end frees the connection for the next request.
            let has_more = body.read(&mut [0]).is_ok_and(|count| count > 0);
            if has_more && offset + count == self.len {
                return Err(RequestError::not_as_stored());
            }
            Ok(())
        })?;
        Ok(count as usize)
    }
}
