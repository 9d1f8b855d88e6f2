//! From names on a command line to blocks of whole records, read by all cores at once.
//!
//! [`locate`] turns a name into [`Place`]s. [`open`] finds out what each is, and yields a [`Source`] with a [`Sample`] of
//! its text, or the files in an archive. A [`Feed`] then hands out the [`Block`]s of the [`Split`]s that were planned.

mod archive;
mod assemble;
mod compression;
mod encoding;
mod fault;
mod feed;
mod framing;
mod guard;
pub mod gzip;
#[cfg(feature = "hdfs")]
mod hadoop_site;
#[cfg_attr(not(feature = "hdfs"), path = "no_hdfs.rs")]
pub mod hdfs;
mod json_array;
mod json_records;
mod line_index;
mod line_parts;
mod locate;
mod magic;
#[cfg(feature = "hdfs")]
mod name_node;
mod names;
mod network;
mod open;
mod place;
mod quotes;
#[cfg_attr(not(feature = "s3"), path = "no_s3.rs")]
mod s3;
mod sample;
mod source;
mod spill;
mod split;
mod storage;
mod workbook;
mod zip_directory;

pub use assemble::Block;
pub use encoding::Encoding;
pub use fault::{Error, Fault, MAX_RECORD, invalid};
pub use feed::Feed;
pub use framing::{Framing, lines, offset_after_lines};
#[cfg(feature = "parquet")]
pub use guard::{expansion_limit, guarded, past_limit};
pub use line_index::{BlockLines, LineIndex};
pub use line_parts::LineParts;
pub use locate::locate;
pub use names::is_glob;
pub use network::reach;
pub use open::{ALL_SHEETS, OpenOptions, OpenedPlace, open};
pub use place::Place;
#[cfg(feature = "parquet")]
pub use place::REMOTE_READ;
pub use quotes::{QuoteRules, QuoteState, Quoting};
pub use sample::{Form, ResultColumn, Sample};
pub use source::Source;
pub use spill::{Extent, SpillFile};
pub use split::{FilePart, Split};
pub use storage::Seekable;
pub use workbook::TOTALS_MARK;
