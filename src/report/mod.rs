//! A result that knows nothing of how it will be written ([`Report`]), and one writer for each [`Format`].

mod column;
mod csv;
mod document;
mod format;
mod html;
mod human;
mod json;
mod json_value;
mod markdown;
mod model;
mod packed;
#[cfg_attr(not(feature = "parquet"), path = "no_parquet.rs")]
mod parquet;
mod printer;
mod row_writer;
mod spooled;
mod table;
mod text;
mod xlsx;

pub use column::{Appearance, Kind, ReportColumn};
pub use document::{Chart, Document, Section};
pub use format::Format;
pub use html::undrawn;
pub use human::{show, size as human_size};
pub use model::{FailedCheck, Figure, InputTotals, Member, Report};
pub use printer::RowPrinter;
pub use row_writer::{RowFormat, RowWriter};
pub use spooled::SpooledRows;
pub use table::{RowSource, TOTAL, Table};
pub use text::Terminal;
