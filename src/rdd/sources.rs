//! Where datasets come from.

use std::path::Path;

use super::lines::lines;
use super::plan::{
    InMemory, PartitionRank, PartitionSink, PartitionSource, Rdd, RddPlan, Result, partition_len,
};
use crate::input::{Block, Feed};

/// A dataset of `items`, in their order.
///
/// ```
/// assert_eq!(rddtool::rdd::parallelize(1..=100).count()?, 100);
/// # Ok::<(), rddtool::rdd::Error>(())
/// ```
pub fn parallelize<'a, T: Clone + Send + Sync + 'a>(
    items: impl IntoIterator<Item = T>,
) -> Rdd<'a, T> {
    Rdd::new(Collection(items.into_iter().collect()))
}

/// The lines of a file, of the files in a folder, or of those that a glob matches; `-` is standard input.
///
/// Archives (gzip, zstd, bzip2, xz, zip, tar) are read in place, and UTF-16 and Windows-1252 are decoded. Files are opened
/// by each action, which returns an [`Error`] if one is missing, unreadable, cut or not text.
///
/// ```
/// use rddtool::rdd;
///
/// assert_eq!(rdd::text_file("data/ventes.txt").filter(|line| line.contains("Lyon")).count()?, 2);
/// assert!(rdd::text_file("no/such/file").count().is_err());
/// # Ok::<(), rdd::Error>(())
/// ```
pub fn text_file<'a>(path: impl AsRef<Path>) -> Rdd<'a, String> {
    lines(path).map(str::to_owned)
}

/// The blocks of `feed`, one a partition, faults included. Subcommands parse them in place.
pub fn blocks(feed: &Feed) -> Rdd<'_, Block> {
    Rdd::new(feed)
}

/// The plan of a dataset whose elements are in memory.
struct Collection<T>(Vec<T>);

impl<T: Clone + Send + Sync> RddPlan<T> for Collection<T> {
    fn open(&self) -> Result<Box<dyn PartitionSource<T> + '_>> {
        let parts = self.0.chunks(partition_len(self.0.len()));
        Ok(Box::new(InMemory::new(
            parts.map(|part| part.iter().cloned()),
        )))
    }
}

impl RddPlan<Block> for &Feed {
    fn open(&self) -> Result<Box<dyn PartitionSource<Block> + '_>> {
        Ok(Box::new(*self))
    }
}

impl PartitionSource<Block> for &Feed {
    fn segments(&self) -> usize {
        self.splits().len()
    }

    fn pull(&self, sink: &mut PartitionSink<'_, Block>) -> Result<bool> {
        let Some(block) = self.next_block() else {
            return Ok(false);
        };
        sink(PartitionRank::of_block(&block), &mut std::iter::once(block));
        Ok(true)
    }
}
