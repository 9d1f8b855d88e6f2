//! Answers any query over any files.
//!
//! A run detects each file ([`ScanPlan`]), scans all of them in parallel ([`scan`]), and reviews what the scan showed
//! ([`run`]). Within the scan, each batch goes through [`map`] and [`reduce_by_key`]. Then [`sort_by`] makes rows of the
//! groups. A subcommand takes part only through [`Detect`] and [`Job`].

mod alike;
mod ambiguity;
mod files;
mod job;
mod join;
mod keyed;
mod left_out;
mod list;
mod loader;
mod map;
mod memory;
mod origin;
mod pass;
mod pipeline;
mod plan;
mod prober;
mod pushdown;
mod reduce_by_key;
mod review;
mod scan;
mod sessions;
mod siblings;
mod sort_by;
mod summary;
#[cfg(test)]
mod testing;
mod totals;
mod typos;
mod unpivot;

pub use files::{Files, ReadOptions, locate};
pub use job::Job;

pub use join::Join;
pub use list::{RecordPacket, RecordPrinter};
pub use loader::{Loader, Locate};
pub use memory::{Budget, prepare_for_limits};
pub use pass::PlannedQuery;
pub use plan::{Detect, ScanPlan};
pub use reduce_by_key::{SharedTables, finish};
pub use review::{ScanReport, review, run};
pub use scan::{Scanned, scan, shared_scans};
pub use sessions::answer_sessions;
pub use sort_by::{Answer, BlobStore, FinishedGroups, answers};
pub use summary::SplitSummary;
pub use typos::unmet_equalities;
