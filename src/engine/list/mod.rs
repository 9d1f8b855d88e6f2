//! Listing records: the second sink after `map`, beside `reduce_by_key`.
//!
//! If the plan has nothing but a limit, each thread formats its own records, and a [`sequencer`] passes them on in the
//! order of the input. Otherwise a [`collector`] sets them aside, and `sort_by` treats them as it does groups. Neither
//! passes on anything that a second scan might withdraw.

mod chunk;
mod collector;
mod printer;
mod rank_filter;
mod record_printer;
mod sequencer;
mod streamer;

pub use collector::Collector;
pub use record_printer::{RecordPacket, RecordPrinter};
