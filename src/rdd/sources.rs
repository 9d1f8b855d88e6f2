//! Where datasets come from.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::plan::{Partitions, Plan, Rank, Ready, Sink, partition_len};
use super::{Error, Rdd, Result};
use crate::input::{self, Block, Feed, Framing, Source, Split};
use crate::value::text;

/// A dataset of `items`, in their order.
///
/// ```
/// assert_eq!(rddtool::rdd::parallelize(1..=100).count()?, 100);
/// # Ok::<(), rddtool::rdd::Error>(())
/// ```
pub fn parallelize<'a, T: Clone + Send + Sync + 'a>(items: impl IntoIterator<Item = T>) -> Rdd<'a, T> {
    Rdd::new(Collection(items.into_iter().collect()))
}

/// The lines of a file, of the files in a folder, or of those that a glob matches; `-` is standard input.
///
/// Archives (gzip, zstd, bzip2, xz) are decompressed, and UTF-16 and Windows-1252 are decoded. Files are opened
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
    Rdd::new(TextFile(path.as_ref().to_owned()))
}

/// The blocks of `feed`, one a partition, faults included. Subcommands parse them in place.
pub fn blocks(feed: &Feed) -> Rdd<'_, Block> {
    Rdd::new(feed)
}

struct Collection<T>(Vec<T>);

impl<T: Clone + Send + Sync> Plan<T> for Collection<T> {
    fn open(&self) -> Result<Box<dyn Partitions<T> + '_>> {
        let parts = self.0.chunks(partition_len(self.0.len()));
        Ok(Box::new(Ready::new(parts.map(|part| part.iter().cloned()))))
    }
}

impl Plan<Block> for &Feed {
    fn open(&self) -> Result<Box<dyn Partitions<Block> + '_>> {
        Ok(Box::new(*self))
    }
}

impl Partitions<Block> for &Feed {
    fn segments(&self) -> usize {
        self.splits().len()
    }

    fn pull(&self, sink: &mut Sink<'_, Block>) -> Result<bool> {
        let Some(block) = self.next_block() else { return Ok(false) };
        sink(rank_of(&block), &mut std::iter::once(block));
        Ok(true)
    }
}

fn rank_of(block: &Block) -> Rank {
    Rank { segment: block.split, index: block.number }
}

struct TextFile(PathBuf);

impl Plan<String> for TextFile {
    fn open(&self) -> Result<Box<dyn Partitions<String> + '_>> {
        let meter = Arc::default();
        let (mut sources, mut splits) = (Vec::new(), Vec::new());
        for (index, place) in input::locate(self.0.as_os_str(), &Default::default())?.into_iter().enumerate()
        {
            let (mut source, sample) = Source::open(place, &Default::default(), &meter)?;
            source.release();
            sources.push(source);
            splits.push(Split::to_end(index, sample.offset_after(0), Framing::Lines));
        }
        Ok(Box::new(Lines(Feed::new(sources.into(), splits, None, meter))))
    }
}

struct Lines(Feed);

impl Partitions<String> for Lines {
    fn segments(&self) -> usize {
        self.0.splits().len()
    }

    fn pull(&self, sink: &mut Sink<'_, String>) -> Result<bool> {
        let Some(block) = self.0.next_block() else { return Ok(false) };
        if let Some(fault) = &block.fault {
            return Err(Error::new(&self.0.source_of(block.split).name, io::Error::other(fault.clone())));
        }
        sink(rank_of(&block), &mut input::lines(block.text()).map(|line| text::decode(line).into_owned()));
        Ok(true)
    }
}
