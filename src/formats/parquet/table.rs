//! A Parquet file as a table: its own columns, then one for each `year=2024` folder that it is in.

use std::cell::OnceCell;
use std::io;
use std::sync::{Arc, OnceLock};

use parquet::basic::LogicalType;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::schema::types::ColumnDescPtr;
use serde::{Deserialize, Serialize};

use super::arrow::ArrowSchema;
use super::column::{ColumnChunk, ColumnDecoder};
use super::group::{self, SlotSource};
use super::range_reader::RangeReader;
use super::statistics;
use super::value_type::ValueType;
use crate::formats::bindings::{Bindings, RecordSink, TargetType};
use crate::formats::folders;
use crate::formats::table::fields::RecordFields;
use crate::input::{FilePart, REMOTE_READ, Seekable, guarded, invalid};
use crate::value::column::{Column, ROWS};

const KIND: &str = "Parquet file";

/// A file of a few large row groups, as Spark writes, is cut into about so many parts, to keep several threads busy.
const FEWEST_PARTS: usize = 8;
/// Each slice reads its group's dictionaries again, and the headers of the pages before it.
const LEAST_SLICE_ROWS: usize = 1 << 18;

/// Where the values of one of the table's columns are.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
enum ColumnSource {
    /// Its index among the leaves of the file's schema.
    Leaf(usize),
    Folder(String),
    /// Other files of the run may have it.
    Absent,
}

/// The columns of a Parquet file, and the parts that it is read in.
#[derive(Clone, Serialize, Deserialize)]
pub struct Table {
    columns: Vec<ColumnSource>,
    /// The leaves that are durations, each with its decimals. They are read as seconds.
    durations: Vec<(usize, u32)>,
    read_size: usize,
    /// What each of the file's parts is.
    slices: Vec<Slice>,
    /// An executor reads it again from the file.
    #[serde(skip)]
    metadata: OnceLock<Arc<ParquetMetaData>>,
}

/// The one of this `rank` among so many equal runs of a row group's rows.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Slice {
    group: usize,
    rank: usize,
    count: usize,
}

/// A lost connection, or a limit that was met.
fn explains_itself(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::ConnectionAborted | io::ErrorKind::FileTooLarge
    )
}

fn corrupt(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) if cause.downcast_ref().is_some_and(explains_itself) => {
            io::Error::other(cause)
        }
        error if error.to_string().contains("ncrypt") => {
            invalid("the Parquet file is encrypted; save a copy that is not")
        }
        error if error.to_string().contains("Expected list element type") => invalid(format!(
            "its footer is written in a way that is not supported ({error}); save a copy with pyarrow or DuckDB"
        )),
        error => invalid(format!("the Parquet file is cut or corrupt ({error})")),
    }
}

fn read_metadata(file: &Seekable) -> io::Result<Arc<ParquetMetaData>> {
    let metadata = guarded(KIND, || {
        ParquetMetaDataReader::new()
            .parse_and_finish(&RangeReader::of_footer(file))
            .map_err(corrupt)
    })?;
    // Only as many rows are read as a group states, so a number that is too low would lose the others.
    let has_stated_rows = |group: &RowGroupMetaData| {
        let mut flat = group
            .columns()
            .iter()
            .filter(|column| column.column_descr().max_rep_level() == 0);
        flat.all(|column| column.num_values() == group.num_rows())
    };
    if !metadata.row_groups().iter().all(has_stated_rows) {
        return Err(invalid(
            "the Parquet file is corrupt (a row group and its columns differ in length)",
        ));
    }
    Ok(Arc::new(metadata))
}

impl Table {
    pub fn has_columns_of(&self, other: &Table) -> bool {
        self.columns == other.columns
    }

    fn metadata(&self, file: &Seekable) -> io::Result<&ParquetMetaData> {
        let read = self
            .metadata
            .get()
            .cloned()
            .map_or_else(|| read_metadata(file), Ok)?;
        Ok(self.metadata.get_or_init(|| read))
    }

    fn source<'a>(
        &'a self,
        file: &'a Seekable,
        group: usize,
        column: usize,
    ) -> io::Result<SlotSource<'a, ColumnChunk<'a>>> {
        let leaf = match &self.columns[column] {
            ColumnSource::Folder(value) => return Ok(SlotSource::Folder(value)),
            ColumnSource::Absent => return Ok(SlotSource::Folder("")),
            &ColumnSource::Leaf(leaf) => leaf,
        };
        let metadata = self.metadata(file)?;
        guarded(KIND, || {
            let described = metadata.file_metadata().schema_descr().column(leaf);
            let name = &described.path().parts()[0];
            let value_type = ValueType::of(&described).map_err(|kind| {
                invalid(format!(
                    "the column \"{name}\" is a {kind}, a type that is not supported"
                ))
            })?;
            let value_type = match self
                .durations
                .iter()
                .find(|&&(duration, _)| duration == leaf)
            {
                Some(&(_, places)) if value_type == ValueType::Decimal(0) => {
                    ValueType::Decimal(places)
                }
                _ => value_type,
            };
            let group = metadata.row_group(group);
            Ok(SlotSource::Stored(ColumnChunk {
                file,
                read_size: self.read_size,
                metadata: group.column(leaf),
                rows: group.num_rows() as usize,
                value_type,
                is_ordered: metadata.file_metadata().column_orders().is_some(),
            }))
        })
    }

    /// Reads one of the parts of [`Sampler::into_table`] into batches.
    pub fn read(
        &self,
        bindings: &Bindings,
        file: &Seekable,
        part: usize,
        out: &mut RecordSink,
    ) -> io::Result<()> {
        let Slice { group, rank, count } = self.slices[part];
        let stated = self
            .metadata(file)?
            .row_groups()
            .get(group)
            .and_then(|group| u32::try_from(group.num_rows()).ok());
        let total = stated
            .ok_or_else(|| invalid("the Parquet file is corrupt (a row group has no valid size)"))?
            as usize;
        let sources = bindings
            .slots
            .iter()
            .map(|slot| self.source(file, group, slot.column))
            .collect::<io::Result<_>>()?;
        let rows = total * rank / count..total * (rank + 1) / count;
        guarded(KIND, || {
            group::read(sources, rows.clone(), bindings, out).map_err(corrupt)
        })?;
        out.tally.lines = rows.len() as u64;
        for (index, slot) in bindings.slots.iter().enumerate() {
            let is_there = !matches!(self.columns[slot.column], ColumnSource::Absent);
            out.tally.fields_seen |= u128::from(is_there) << (index % 64);
        }
        Ok(())
    }
}

/// Reads the first cells of a column only when they are asked for.
pub struct Sampler {
    table: Table,
    file: Seekable,
    metadata: Arc<ParquetMetaData>,
    zone: Option<String>,
    cells: Vec<OnceCell<RecordFields>>,
}

impl Sampler {
    /// Returns the names of the columns too.
    pub fn open(
        file: &Seekable,
        path: &str,
        read_size: usize,
    ) -> io::Result<(Sampler, Vec<String>)> {
        let metadata = read_metadata(file)?;
        let arrow = ArrowSchema::of(metadata.file_metadata());
        let mut durations = Vec::new();
        let mut named = Vec::<(String, ColumnSource)>::new();
        for (leaf, column) in metadata
            .file_metadata()
            .schema_descr()
            .columns()
            .iter()
            .enumerate()
        {
            let name = if column.max_rep_level() > 0 {
                column.path().parts()[0].clone()
            } else {
                column.path().string()
            };
            let duration = arrow.durations.iter().find(|(known, _)| *known == name);
            durations.extend(duration.map(|&(_, places)| (leaf, places)));
            if column.max_rep_level() == 0 || named.iter().all(|(known, _)| *known != name) {
                named.push((name, ColumnSource::Leaf(leaf)));
            }
        }
        for (name, value) in folders::of(path) {
            if named.iter().all(|(known, _)| *known != name) {
                named.push((name, ColumnSource::Folder(value)));
            }
        }
        let (names, columns): (Vec<_>, Vec<_>) = named.into_iter().unzip();
        let table = Table {
            columns,
            durations,
            read_size,
            slices: Vec::new(),
            metadata: metadata.clone().into(),
        };
        Ok((
            Sampler {
                table,
                file: file.clone(),
                metadata,
                zone: arrow.zone,
                cells: vec![OnceCell::new(); names.len()],
            },
            names,
        ))
    }

    /// None if the column cannot be read: that is reported only if it is used.
    pub fn cells(&self, column: usize) -> &RecordFields {
        let sample = || {
            let (group, first) = self
                .metadata
                .row_groups()
                .iter()
                .enumerate()
                .find(|(_, group)| group.num_rows() > 0)?;
            let rows = ROWS.min(first.num_rows() as usize);
            let mut cells = Column::default();
            let mut block = Vec::new();
            match self.table.source(&self.file, group, column).ok()? {
                SlotSource::Folder(value) => cells.texts_mut().fill(value.as_bytes()),
                SlotSource::Stored(chunk) => {
                    let read = || {
                        let mut decoder = ColumnDecoder::new(chunk, TargetType::Text)?;
                        decoder.keep_all(&(0..rows))?;
                        decoder.fill(&mut block, &mut cells)
                    };
                    guarded(KIND, || read().map_err(corrupt)).ok()?;
                }
            }
            Some(
                (0..rows)
                    .map(|row| cells.texts().view(&block).get(row))
                    .collect(),
            )
        };
        self.cells[column].get_or_init(|| sample().unwrap_or_else(|| [""].into_iter().collect()))
    }

    pub fn named_zone(&self) -> Option<String> {
        self.zone.clone()
    }

    /// Adds a column that the file does not have.
    pub fn add_absent(&mut self) {
        self.table.columns.push(ColumnSource::Absent);
        self.cells.push(OnceCell::new());
    }

    fn descriptor(&self, column: usize) -> Option<ColumnDescPtr> {
        match self.table.columns[column] {
            ColumnSource::Leaf(leaf) => {
                Some(self.metadata.file_metadata().schema_descr().column(leaf))
            }
            ColumnSource::Folder(_) | ColumnSource::Absent => None,
        }
    }

    fn value_type(&self, column: usize) -> Option<ValueType> {
        ValueType::of(&*self.descriptor(column)?).ok()
    }

    /// Whether the file itself says that the column holds dates or times.
    pub fn stores_dates(&self, column: usize) -> bool {
        self.value_type(column)
            .is_some_and(|value_type| value_type.serves(TargetType::Date))
    }

    pub fn stores_text(&self, column: usize) -> bool {
        self.value_type(column) == Some(ValueType::Text)
    }

    pub fn stores_local_times(&self, column: usize) -> bool {
        self.descriptor(column).is_some_and(|described| {
            matches!(described.logical_type_ref(), Some(LogicalType::Timestamp(timestamp)) if !timestamp.is_adjusted_to_u_t_c)
        })
    }

    pub fn has_number_in_every_row(&self, column: usize) -> bool {
        let is_full = |group| match self.table.source(&self.file, group, column) {
            Ok(SlotSource::Stored(chunk)) => {
                chunk.value_type.serves(TargetType::Number) && statistics::has_no_nulls(&chunk)
            }
            _ => false,
        };
        (0..self.metadata.num_row_groups()).all(is_full)
    }

    pub fn can_read(&self, column: usize) -> bool {
        self.descriptor(column).is_none() || self.value_type(column).is_some()
    }

    /// With the parts that threads take one at a time.
    pub fn into_table(mut self) -> (Table, Vec<FilePart>) {
        let groups = self.metadata.row_groups();
        // Remote storage is read in large pieces, so there each slice would fetch what comes before it.
        let is_local = self.table.read_size < REMOTE_READ;
        let rows_of =
            |group: &RowGroupMetaData| group.num_rows().clamp(0, u32::MAX.into()) as usize;
        let all_rows = groups.iter().map(rows_of).fold(0, usize::saturating_add);
        let slice_rows = if is_local {
            (all_rows / FEWEST_PARTS).max(LEAST_SLICE_ROWS)
        } else {
            usize::MAX
        };
        let mut parts = Vec::new();
        for (group, stated) in groups.iter().enumerate() {
            if stated.num_rows() == 0 {
                continue;
            }
            let columns = stated.columns().iter();
            let bytes: u64 = columns
                .map(|column| (column.compressed_size() as u64).min(self.file.len))
                .sum();
            let count = (rows_of(stated) / slice_rows).max(1);
            for rank in 0..count {
                self.table.slices.push(Slice { group, rank, count });
                parts.push(FilePart {
                    index: parts.len(),
                    bytes: bytes / count as u64,
                });
            }
        }
        (self.table, parts)
    }

    pub fn row_groups(&self) -> usize {
        let groups = self.metadata.row_groups().iter();
        groups.filter(|group| group.num_rows() != 0).count()
    }
}
