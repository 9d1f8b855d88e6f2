//! Takes the place of `hdfs.rs` in a build without the `hdfs` feature: every address is refused.

use std::io;

use super::storage::Access;

/// There is no value of this type.
pub enum Address {}

impl Address {
    pub fn of(_: &str) -> io::Result<Address> {
        Err(io::Error::new(
            io::ErrorKind::Unsupported,
            "this rddtool was built without the `hdfs` feature",
        ))
    }

    pub fn create_private_folder(&self) -> io::Result<()> {
        match *self {}
    }

    pub fn remove_folder(&self) -> io::Result<()> {
        match *self {}
    }

    pub fn read_child(&self, _: &str) -> io::Result<super::storage::Stream> {
        match *self {}
    }

    pub(super) fn files(&self) -> io::Result<Vec<String>> {
        match *self {}
    }
}

pub(super) fn open(url: &str) -> io::Result<Access> {
    Address::of(url).map(|address| match address {})
}
