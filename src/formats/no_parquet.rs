//! Takes the place of `parquet/` in a build without the `parquet` feature: every such file is refused.

use std::io;

use super::bindings::{Bindings, RecordSink};
use super::table::fields::RecordFields;
use crate::input::{FilePart, Seekable, invalid};

/// There is no value of these types.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub enum Table {}
pub enum Sampler {}

impl Table {
    pub fn has_columns_of(&self, _: &Table) -> bool {
        match *self {}
    }

    pub fn read(&self, _: &Bindings, _: &Seekable, _: usize, _: &mut RecordSink) -> io::Result<()> {
        match *self {}
    }
}

impl Sampler {
    pub fn open(_: &Seekable, _: &str, _: usize) -> io::Result<(Sampler, Vec<String>)> {
        Err(invalid(
            "this is a Parquet file, and this rddtool was built without the `parquet` feature",
        ))
    }

    pub fn cells(&self, _: usize) -> &RecordFields {
        match *self {}
    }

    pub fn named_zone(&self) -> Option<String> {
        match *self {}
    }

    pub fn stores_dates(&self, _: usize) -> bool {
        match *self {}
    }

    pub fn stores_text(&self, _: usize) -> bool {
        match *self {}
    }

    pub fn stores_local_times(&self, _: usize) -> bool {
        match *self {}
    }

    pub fn add_absent(&mut self) {
        match *self {}
    }

    pub fn has_number_in_every_row(&self, _: usize) -> bool {
        match *self {}
    }

    pub fn can_read(&self, _: usize) -> bool {
        match *self {}
    }

    pub fn row_groups(&self) -> usize {
        match *self {}
    }

    pub fn into_table(self) -> (Table, Vec<FilePart>) {
        match self {}
    }
}
