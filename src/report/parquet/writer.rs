//! Gathers rows into groups, and writes the file.

use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::Compression;
use parquet::errors::Result;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{SchemaDescriptor, Type as Field};
use rayon::prelude::*;
use tempfile::SpooledTempFile;

use super::encode;
use super::types::{Seen, Stored};
use crate::report::packed;
use crate::report::table::Column;

/// A row group ends with the row that brings it to either.
const GROUP_ROWS: usize = 1 << 17;
const GROUP_BYTES: usize = 32 << 20;

/// Past this a column's values repeat too little for a dictionary to pay.
const DICTIONARY_BYTES: usize = 64 << 10;

pub struct ParquetWriter {
    columns: Vec<Column>,
    seen: Vec<Seen>,
    spool: SpooledTempFile,
    /// The bytes of each full row group in the spool.
    groups: Vec<usize>,
    /// The rows and the bytes of the last one, so far.
    rows: usize,
    bytes: usize,
}

impl ParquetWriter {
    pub fn new(columns: &[Column]) -> io::Result<ParquetWriter> {
        Ok(ParquetWriter {
            columns: columns.to_vec(),
            seen: vec![Seen::default(); columns.len()],
            spool: SpooledTempFile::new(GROUP_BYTES),
            groups: Vec::new(),
            rows: 0,
            bytes: 0,
        })
    }

    /// Takes whole packed rows.
    pub fn take(&mut self, rows: &[u8]) -> io::Result<()> {
        let mut rest = rows;
        while !rest.is_empty() {
            let before = rest.len();
            for seen in &mut self.seen {
                seen.add(packed::read(&mut rest));
            }
            self.rows += 1;
            self.bytes += before - rest.len();
            if self.rows == GROUP_ROWS || self.bytes >= GROUP_BYTES {
                self.groups.push(self.bytes);
                self.rows = 0;
                self.bytes = 0;
            }
        }
        self.spool.write_all(rows)
    }

    pub fn finish(mut self, out: &mut (impl Write + Send)) -> io::Result<()> {
        self.groups
            .extend(Some(self.bytes).filter(|&bytes| bytes > 0));
        self.write(out).map_err(|error| match error {
            parquet::errors::ParquetError::External(cause) => cause
                .downcast()
                .map_or_else(io::Error::other, |cause| *cause),
            other => io::Error::other(other),
        })
    }

    fn write(&mut self, out: &mut (impl Write + Send)) -> Result<()> {
        let types: Vec<Stored> = self
            .seen
            .iter()
            .zip(&self.columns)
            .map(|(seen, column)| seen.stored(column))
            .collect();
        let mut fields = Vec::new();
        for (stored, column) in types.iter().zip(&self.columns) {
            fields.push(Arc::new(stored.field(&column.name)?));
        }
        let root = Arc::new(
            Field::group_type_builder("schema")
                .with_fields(fields)
                .build()?,
        );
        let schema = SchemaDescriptor::new(root.clone());
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_dictionary_page_size_limit(DICTIONARY_BYTES);
        let properties = Arc::new(properties.build());
        let mut file = SerializedFileWriter::new(out, root, properties.clone())?;
        self.spool.rewind()?;
        for lens in self.groups.chunks(rayon::current_num_threads()) {
            let mut groups = Vec::new();
            for &len in lens {
                let mut rows = vec![0; len];
                self.spool.read_exact(&mut rows)?;
                groups.push(Bytes::from(rows));
            }
            let encode = |rows: Bytes| encode::row_group(&rows, &types, &schema, &properties);
            for columns in groups
                .into_par_iter()
                .map(encode)
                .collect::<Result<Vec<_>>>()?
            {
                let mut group = file.next_row_group()?;
                for (pages, closed) in columns {
                    group.append_column(&pages, closed)?;
                }
                group.close()?;
            }
        }
        file.close().map(drop)
    }
}
