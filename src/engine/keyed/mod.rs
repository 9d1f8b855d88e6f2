//! The engine's keyed table, which groups, joins and memos all use.
//!
//! A [`key`] is its parts packed into words. [`PackedKeys`] makes those of a whole batch, column by column. [`Entries`]
//! lays each key flat beside its group's cells, and a [`KeyTable`] adds an index to them.

mod coded;
mod entries;
mod extra;
mod extremes;
mod hash;
pub mod key;
mod latency;
mod packed;
mod ranges;
mod table;
mod values;

pub use coded::CodedPlaces;
pub use entries::{Entries, EntryPlaces};
pub use extra::{Extra, ExtraState, StateCell};
pub use extremes::Extreme;
pub use hash::Hasher;
pub use latency::Latency;
pub use packed::{KeyColumn, PackedKeys};
pub use ranges::RangeCoder;
pub use table::KeyTable;
pub use values::GroupValues;
