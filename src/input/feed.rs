//! Hands out the blocks of a run's splits to whichever thread asks next.
//!
//! All threads share a plain file, each with its own positioned reads. A stream is decompressed by one thread
//! at a time while the others parse; a thread that finds it busy starts on the next file. Nothing is read
//! before a thread is free to parse it, so memory is one block a thread.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use parking_lot::{Mutex, MutexGuard};

use super::assemble::{Assembler, Block, Chunk};
use super::fault::Fault;
use super::source::Source;
use super::split::{FilePart, Split};
use super::storage::{ReadAt, Seekable, Stream, fill};
use crate::spin_wait;

/// Larger than a file's blocks, so that passing the decoder between threads is a small part of the work.
const STREAM_BLOCK: usize = 1 << 20;

/// The source of a scan's blocks, which all its threads share.
pub struct Feed {
    sources: Arc<[Source]>,
    splits: Vec<Split>,
    block_size: Option<usize>,
    meter: Arc<AtomicU64>,
    schedule: Mutex<Lanes>,
}

/// The splits that are being read, and those that have not been opened.
struct Lanes {
    open: Vec<Arc<Lane>>,
    unopened: std::ops::Range<usize>,
}

/// One split being read.
struct Lane {
    split: usize,
    /// How many threads are reading its stream or waiting to.
    readers: AtomicUsize,
    cursor: Mutex<LaneCursor>,
    assembler: Assembler,
}

/// How far a split has been read.
#[derive(Default)]
struct LaneCursor {
    chunks: u64,
    supply: Option<ChunkSource>,
    finished: bool,
}

/// What a split's bytes come from.
enum ChunkSource {
    File {
        file: Arc<dyn ReadAt>,
        next: u64,
        end: u64,
    },
    Stream(Stream),
    Parts(Seekable, std::vec::IntoIter<FilePart>),
}

impl Feed {
    /// `meter` counts the bytes read from storage.
    pub fn new(
        sources: Arc<[Source]>,
        splits: Vec<Split>,
        block_size: Option<usize>,
        meter: Arc<AtomicU64>,
    ) -> Feed {
        let schedule = Mutex::new(Lanes {
            open: Vec::new(),
            unopened: 0..splits.len(),
        });
        Feed {
            sources,
            splits,
            block_size,
            meter,
            schedule,
        }
    }

    pub fn splits(&self) -> &[Split] {
        &self.splits
    }

    pub fn source_of(&self, split: usize) -> &Source {
        &self.sources[self.splits[split].source]
    }

    /// The next block, or `None` once all have been handed out.
    pub fn next_block(&self) -> Option<Block> {
        loop {
            let lane = self.pick_lane()?;
            let chunk = self.read(&lane);
            lane.readers.fetch_sub(1, Ordering::Relaxed);
            if chunk.as_ref().is_none_or(|chunk| chunk.last) {
                self.schedule
                    .lock()
                    .open
                    .retain(|open| open.split != lane.split);
            }
            if let Some(chunk) = chunk {
                let block = lane.assembler.assemble(chunk);
                if block.fault.is_some() {
                    self.abandon_from(block.split);
                }
                return Some(block);
            }
        }
    }

    /// Hands out nothing more from `split` on. Earlier splits go on, so the first failure is always the one found.
    pub fn abandon_from(&self, split: usize) {
        let mut schedule = self.schedule.lock();
        schedule.open.retain(|lane| lane.split < split);
        schedule.unopened.end = schedule.unopened.end.min(split);
    }

    fn pick_lane(&self) -> Option<Arc<Lane>> {
        let mut schedule = self.schedule.lock();
        let readers = |lane: &Lane| lane.readers.load(Ordering::Relaxed);
        let available = |lane: &Lane| {
            let source = self.source_of(lane.split);
            readers(lane) == 0 || source.splittable_len().is_some() || source.follows_others()
        };
        let lane = if let Some(lane) = schedule.open.iter().find(|lane| available(lane)) {
            lane.clone()
        } else if let Some(split) = schedule.unopened.next() {
            let assembler =
                Assembler::new(split, &self.splits[split], self.source_of(split).encoding);
            let lane = Arc::new(Lane {
                split,
                readers: 0.into(),
                cursor: Mutex::default(),
                assembler,
            });
            schedule.open.push(lane.clone());
            lane
        } else {
            schedule
                .open
                .iter()
                .min_by_key(|lane| readers(lane))?
                .clone()
        };
        lane.readers.fetch_add(1, Ordering::Relaxed);
        Some(lane)
    }

    fn read(&self, lane: &Lane) -> Option<Chunk> {
        let mut cursor = spin_wait::lock(&lane.cursor);
        if cursor.finished {
            return None;
        }
        let number = cursor.chunks;
        cursor.chunks += 1;
        // Unless the supply is put back below, this chunk is the last.
        cursor.finished = true;
        let failed = |fault| {
            let mut chunk = Chunk::new(number, 0);
            chunk.last = true;
            chunk.fault = Some(fault);
            chunk
        };
        let read = match cursor
            .supply
            .take()
            .map_or_else(|| self.open(lane.split), Ok)
        {
            Err(error) => Err(error.into()),
            Ok(ChunkSource::Stream(stream)) => self.read_stream(cursor, number, stream),
            Ok(ChunkSource::Parts(file, mut parts)) => {
                let mut chunk = Chunk::new(number, 0);
                let part = parts.next();
                self.meter
                    .fetch_add(part.map_or(0, |part| part.bytes), Ordering::Relaxed);
                chunk.part = part.map(|part| (file.clone(), part.index));
                chunk.last = parts.len() == 0;
                cursor.finished = chunk.last;
                cursor.supply = Some(ChunkSource::Parts(file, parts));
                Ok(chunk)
            }
            Ok(ChunkSource::File { file, next, end }) => {
                let size = self
                    .block_size
                    .unwrap_or_else(|| self.source_of(lane.split).place.read_size());
                let stop = end.min(next + size as u64);
                cursor.finished = stop == end;
                cursor.supply = Some(ChunkSource::File {
                    file: file.clone(),
                    next: stop,
                    end,
                });
                drop(cursor);
                self.read_file(&*file, number, next..stop, stop == end)
            }
        };
        Some(read.unwrap_or_else(failed))
    }

    fn read_stream(
        &self,
        mut cursor: MutexGuard<LaneCursor>,
        number: u64,
        mut stream: Stream,
    ) -> Result<Chunk, Fault> {
        let size = self.block_size.unwrap_or(STREAM_BLOCK);
        let mut chunk = Chunk::new(number, size);
        chunk.len = fill(&mut stream, chunk.space())?;
        chunk.last = chunk.len < size;
        cursor.finished = chunk.last;
        // Dropped as soon as it ends, since the next file of an archive may want its decoder.
        cursor.supply = Some(ChunkSource::Stream(stream)).filter(|_| !chunk.last);
        Ok(chunk)
    }

    fn read_file(
        &self,
        file: &dyn ReadAt,
        number: u64,
        range: std::ops::Range<u64>,
        last: bool,
    ) -> Result<Chunk, Fault> {
        let mut chunk = Chunk::new(number, (range.end - range.start) as usize);
        if file.fill_at(chunk.space(), range.start)? < chunk.len {
            return Err(Fault::Shrunk);
        }
        self.meter.fetch_add(chunk.len as u64, Ordering::Relaxed);
        chunk.last = last;
        Ok(chunk)
    }

    fn open(&self, index: usize) -> io::Result<ChunkSource> {
        let split = &self.splits[index];
        let source = self.source_of(index);
        if let Some(parts) = &split.parts {
            return Ok(ChunkSource::Parts(
                source.seekable()?,
                parts.clone().into_iter(),
            ));
        } else if let Some(len) = source.splittable_len() {
            return Ok(ChunkSource::File {
                file: source.seekable()?.file,
                next: split.start,
                end: split.end.unwrap_or(len),
            });
        }
        let mut stream = source.stream(&self.meter)?;
        io::copy(&mut stream.by_ref().take(split.start), &mut io::sink())?;
        Ok(ChunkSource::Stream(stream))
    }
}
