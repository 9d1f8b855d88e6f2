//! Takes the place of `s3/` in a build without the `s3` feature: every address is refused.

use std::io;

use super::storage::Seekable;

/// There is no value of this type.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub enum S3Object {}

impl S3Object {
    pub fn url(&self) -> &str {
        match *self {}
    }

    pub fn open(&self) -> Seekable {
        match *self {}
    }
}

pub fn list(_: &str, _: bool) -> io::Result<Vec<S3Object>> {
    Err(io::Error::new(
        io::ErrorKind::Unsupported,
        "this rddtool was built without the `s3` feature",
    ))
}
