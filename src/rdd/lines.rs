//! The lines of files, lent to a closure where they lie rather than copied for it.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hashbrown::HashMap;

use super::plan::{PartitionRank, PartitionSink, PartitionSource, Rdd, RddPlan, Result};
use crate::input::{self, Block, Error, Feed, Framing, LineIndex, OpenOptions, OpenedPlace, Split};
use crate::value::text;

/// The lines that [`text_file`](super::text_file) would give, without a `String` for each.
///
/// ```
/// use rddtool::rdd;
///
/// let totals = rdd::lines("data/ventes.txt").reduce_by_key(
///     |line| {
///         let mut fields = line.split(' ');
///         Some((fields.nth(1)?, fields.nth(1)?.parse::<u32>().ok()?))
///     },
///     |a, b| a + b,
/// );
/// assert_eq!(totals.values().fold(0, |a, b| a + b)?, 6420);
/// # Ok::<(), rdd::Error>(())
/// ```
pub fn lines(path: impl AsRef<Path>) -> Lines {
    Lines(path.as_ref().to_owned())
}

/// Lines that have yet to be read. See [`lines`].
#[derive(Clone, Debug)]
#[must_use = "nothing is read until an action is called on a dataset of these lines"]
pub struct Lines(PathBuf);

impl Lines {
    /// A dataset of what `f` makes of each line.
    ///
    /// ```
    /// let lengths = rddtool::rdd::lines("data/ventes.txt").map(str::len);
    /// assert_eq!(lengths.count()?, 7);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn map<'a, U: Send + 'a>(&self, f: impl Fn(&str) -> U + Send + Sync + 'a) -> Rdd<'a, U> {
        self.flat_map(move |line| Some(f(line)))
    }

    /// A dataset of any number of elements for each line.
    ///
    /// ```
    /// let prices = rddtool::rdd::lines("data/ventes.txt").flat_map(|line| line.rsplit(' ').next()?.parse::<u32>().ok());
    /// assert_eq!(prices.fold(0, |a, b| a + b)?, 6420);
    /// # Ok::<(), rddtool::rdd::Error>(())
    /// ```
    pub fn flat_map<'a, I: IntoIterator<Item: Send + 'a>>(
        &self,
        f: impl Fn(&str) -> I + Send + Sync + 'a,
    ) -> Rdd<'a, I::Item> {
        self.texts().adapt(move |rank, blocks, sink| {
            for block in blocks {
                with_lines(&block, |text, lines| {
                    sink(rank, &mut lines.ranges().flat_map(|line| f(&text[line])))
                });
            }
        })
    }

    /// Like [`Rdd::reduce_by_key`], for the key and value that `pair` finds in a line. The key is a part of the line, and
    /// is copied once a partition rather than once a line. [`lines`] has an example.
    pub fn reduce_by_key<'a, V: Send + 'a>(
        &self,
        pair: impl Fn(&str) -> Option<(&str, V)> + Send + Sync + 'a,
        f: impl Fn(V, V) -> V + Send + Sync + 'a,
    ) -> Rdd<'a, (String, V)> {
        let f = Arc::new(f);
        let within = f.clone();
        let reduce_block = move |text: &str, lines: input::BlockLines| {
            let mut places = HashMap::<&str, usize>::with_capacity(1024);
            let mut groups = Vec::<(String, Option<V>)>::new();
            for (key, value) in lines.ranges().filter_map(|line| pair(&text[line])) {
                let place = *places.entry(key).or_insert(groups.len());
                match groups.get_mut(place) {
                    Some((_, whole)) => *whole = whole.take().map(|whole| within(whole, value)),
                    None => groups.push((key.to_owned(), Some(value))),
                }
            }
            groups
                .into_iter()
                .filter_map(|(key, whole)| Some((key, whole?)))
        };
        let reduced = self.texts().flat_map(move |block| {
            with_lines(&block, |text, lines| {
                Vec::from_iter(reduce_block(text, lines))
            })
        });
        reduced.reduce_by_key(move |a, b| f(a, b))
    }

    fn texts<'a>(&self) -> Rdd<'a, Block> {
        Rdd::new(self.clone())
    }
}

/// Each line of a block that is not all UTF-8 is decoded by itself.
fn with_text<R>(block: &Block, read: impl FnOnce(&str) -> R) -> R {
    match simdutf8::basic::from_utf8(block.text()) {
        Ok(text) => read(text),
        Err(_) => {
            let decoded = input::lines(block.text()).map(|line| text::decode(line) + "\n");
            read(&decoded.collect::<String>())
        }
    }
}

fn with_lines<R>(block: &Block, read: impl FnOnce(&str, input::BlockLines) -> R) -> R {
    with_text(block, |text| {
        read(text, LineIndex::default().lines(text.as_bytes()))
    })
}

/// Large enough that most keys come many times in it.
const BLOCK: usize = 1 << 20;

impl RddPlan<Block> for Lines {
    fn open(&self) -> Result<Box<dyn PartitionSource<Block> + '_>> {
        let meter = Arc::default();
        let opening = OpenOptions {
            wants_lines: true,
            ..OpenOptions::default()
        };
        let mut sources = Vec::new();
        let mut splits = Vec::new();
        let mut pending = input::locate(self.0.as_os_str(), &opening)?;
        pending.reverse();
        while let Some(place) = pending.pop() {
            match input::open(place, &opening, &meter)? {
                OpenedPlace::Archive(members) => pending.extend(members.into_iter().rev()),
                OpenedPlace::File(file) => {
                    let (mut source, sample) = *file;
                    source.release();
                    let start = sample.offset_after(0);
                    splits.push(Split::to_end(sources.len(), start, Framing::Lines));
                    sources.push(source);
                }
            }
        }
        let feed = Feed::new(sources.into(), splits, Some(BLOCK), meter);
        Ok(Box::new(CheckedBlocks(feed)))
    }
}

/// Blocks, of which one with a fault is an error.
struct CheckedBlocks(Feed);

impl PartitionSource<Block> for CheckedBlocks {
    fn segments(&self) -> usize {
        self.0.splits().len()
    }

    fn pull(&self, sink: &mut PartitionSink<'_, Block>) -> Result<bool> {
        let Some(block) = self.0.next_block() else {
            return Ok(false);
        };
        if let Some(fault) = &block.fault {
            let name = &self.0.source_of(block.split).name;
            return Err(Error::new(name, io::Error::other(fault.clone())));
        }
        sink(PartitionRank::of_block(&block), &mut std::iter::once(block));
        Ok(true)
    }
}
