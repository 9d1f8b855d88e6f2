//! Takes the place of `parquet/` in a build without the `parquet` feature.

use std::io::{self, Write};

use super::column::ReportColumn;

/// There is no value of this type.
pub enum ParquetWriter {}

impl ParquetWriter {
    pub fn new(_: &[ReportColumn]) -> io::Result<ParquetWriter> {
        Err(io::Error::other(
            "this rddtool was built without the `parquet` feature",
        ))
    }

    pub fn take(&mut self, _: &[u8]) -> io::Result<()> {
        match *self {}
    }

    pub fn finish(self, _: &mut (impl Write + Send)) -> io::Result<()> {
        match self {}
    }
}
