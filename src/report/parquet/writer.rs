//! Gathers rows into groups, has each encoded while the next is gathered, and writes the file.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;

use bytes::Bytes;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::{ParquetError, Result};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type as Field;

use super::chunk::{self, EncodedChunk};
use super::types::{SeenValues, StoredType};
use crate::input::{Extent, SpillFile};
use crate::report::column::ReportColumn;
use crate::report::packed;

/// A row group ends with the row that brings it to this many, or to so many bytes of packed values.
const GROUP_ROWS: usize = 1 << 17;
const GROUP_BYTES: usize = 32 << 20;
/// So much is spooled in memory.
const SPOOLED: usize = 8 << 20;

/// Takes packed rows, and writes them as one Parquet file.
pub struct ParquetWriter {
    columns: Vec<ReportColumn>,
    /// In the groups that have been encoded.
    seen: Vec<SeenValues>,
    /// The packed values of each column of the last group, so far.
    gathered: Vec<Vec<u8>>,
    rows: usize,
    bytes: usize,
    /// The groups that are being encoded, the oldest first.
    encoding: VecDeque<JoinHandle<Result<Vec<EncodedColumn>>>>,
    /// Those that have been.
    groups: Vec<Vec<SpooledColumn>>,
    spool: SpillFile,
}

/// One column of one group.
struct EncodedColumn {
    seen: SeenValues,
    stored: StoredType,
    chunk: EncodedChunk,
    /// Empty if its type can no longer change.
    values: Vec<u8>,
}

impl EncodedColumn {
    /// `seen` is what some earlier groups have shown of the column.
    fn new(
        column: &ReportColumn,
        mut seen: SeenValues,
        mut values: Vec<u8>,
    ) -> Result<EncodedColumn> {
        seen.add_all(&values);
        let stored = seen.stored(column);
        let chunk = chunk::encode(&values, &column.name, stored)?;
        if seen.is_settled() {
            values = Vec::new();
        }
        Ok(EncodedColumn {
            seen,
            stored,
            chunk,
            values,
        })
    }
}

/// An [`EncodedColumn`], by the places of its bytes in the spool.
struct SpooledColumn {
    stored: StoredType,
    closed: ColumnCloseResult,
    pages: Extent,
    values: Extent,
}

impl ParquetWriter {
    pub fn new(columns: &[ReportColumn]) -> io::Result<ParquetWriter> {
        Ok(ParquetWriter {
            columns: columns.to_vec(),
            seen: vec![SeenValues::default(); columns.len()],
            gathered: vec![Vec::new(); columns.len()],
            rows: 0,
            bytes: 0,
            encoding: VecDeque::new(),
            groups: Vec::new(),
            spool: SpillFile::buffered(SPOOLED),
        })
    }

    /// Takes whole packed rows, or batches of them.
    pub fn take(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let mut columns = vec![&[][..]; self.columns.len()];
        while !bytes.is_empty() {
            let rows = packed::read_columns(&mut bytes, &mut columns);
            let len: usize = columns.iter().map(|values| values.len()).sum();
            if self.rows + rows <= GROUP_ROWS && self.bytes + len < GROUP_BYTES {
                self.gather(rows, columns.iter().copied())?;
                continue;
            }
            // Where a group ends must not depend on how its rows came in batches.
            for _ in 0..rows {
                self.gather(1, columns.iter_mut().map(packed::split_value))?;
            }
        }
        Ok(())
    }

    fn gather<'v>(
        &mut self,
        rows: usize,
        columns: impl Iterator<Item = &'v [u8]>,
    ) -> io::Result<()> {
        for (gathered, values) in self.gathered.iter_mut().zip(columns) {
            gathered.extend_from_slice(values);
            self.bytes += values.len();
        }
        self.rows += rows;
        if self.rows == GROUP_ROWS || self.bytes >= GROUP_BYTES {
            self.end_group().map_err(plain_error)?;
        }
        Ok(())
    }

    pub fn finish(self, out: &mut (impl Write + Send)) -> io::Result<()> {
        self.write(out).map_err(plain_error)
    }

    /// The pool's threads are all busy with the scan, which may last as long as this does. So a group gets its own.
    fn end_group(&mut self) -> Result<()> {
        // With this group there is one more than there are cores, so none idles while the oldest is spooled.
        self.spool_until(rayon::current_num_threads())?;
        let mut columns = Vec::new();
        for ((column, seen), gathered) in
            self.columns.iter().zip(&self.seen).zip(&mut self.gathered)
        {
            let room = Vec::with_capacity(gathered.len() / 8 * 9);
            columns.push((
                column.clone(),
                seen.clone(),
                std::mem::replace(gathered, room),
            ));
        }
        self.rows = 0;
        self.bytes = 0;

        let encode = |(column, seen, values)| EncodedColumn::new(&column, seen, values);
        let thread =
            std::thread::Builder::new().spawn(move || columns.into_iter().map(encode).collect())?;
        self.encoding.push_back(thread);
        Ok(())
    }

    /// Waits for the oldest groups, until at most so many are still being encoded.
    fn spool_until(&mut self, most: usize) -> Result<()> {
        while self.encoding.len() > most
            && let Some(thread) = self.encoding.pop_front()
        {
            let columns = thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            let mut group = Vec::new();
            for (index, column) in columns.into_iter().enumerate() {
                self.seen[index].merge(&column.seen);
                group.push(SpooledColumn {
                    stored: column.stored,
                    closed: column.chunk.closed,
                    pages: self.spool.append(&column.chunk.pages)?,
                    values: self.spool.append(&column.values)?,
                });
            }
            self.groups.push(group);
        }
        Ok(())
    }

    /// The chunks of a group, each with the type that its column has in the end.
    fn final_chunks(&self, group: Vec<SpooledColumn>) -> Result<Vec<EncodedChunk>> {
        let mut chunks = Vec::new();
        for (index, spooled) in group.into_iter().enumerate() {
            let stored = self.seen[index].stored(&self.columns[index]);
            if spooled.stored == stored {
                chunks.push(EncodedChunk {
                    pages: self.spool.read(spooled.pages)?,
                    closed: spooled.closed,
                });
            } else {
                let values = self.spool.read(spooled.values)?;
                chunks.push(chunk::encode(&values, &self.columns[index].name, stored)?);
            }
        }
        Ok(chunks)
    }

    fn write(mut self, out: &mut (impl Write + Send)) -> Result<()> {
        if self.rows > 0 {
            self.end_group()?;
        }
        self.spool_until(0)?;

        let mut fields = Vec::new();
        for (column, seen) in self.columns.iter().zip(&self.seen) {
            fields.push(Arc::new(seen.stored(column).field(&column.name)?));
        }
        let schema = Field::group_type_builder("schema")
            .with_fields(fields)
            .build()?;
        let mut file = SerializedFileWriter::new(out, Arc::new(schema), Arc::default())?;

        // One thread reads the groups back, and then frees the spool, while this one writes them.
        let (sender, receiver) = mpsc::sync_channel(2);
        let group_count = self.groups.len();
        std::thread::Builder::new().spawn(move || {
            for group in std::mem::take(&mut self.groups) {
                if sender.send(self.final_chunks(group)).is_err() {
                    break;
                }
            }
        })?;
        for _ in 0..group_count {
            let chunks = receiver.recv().map_err(io::Error::other)??;
            let mut group = file.next_row_group()?;
            for chunk in chunks {
                group.append_column(&Bytes::from(chunk.pages), chunk.closed)?;
            }
            group.close()?;
        }
        file.close()?;
        Ok(())
    }
}

/// An error of the output comes back as it was.
fn plain_error(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => cause
            .downcast()
            .map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    }
}
