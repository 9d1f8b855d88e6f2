//! How many threads a run has.

use anyhow::{Context, Result};

use crate::input::Place;

/// Below this, starting threads takes longer than they save.
const WORTH_THREADS: u64 = 128 << 10;
/// Threads that read from S3 mostly wait, so there are at least so many.
const REQUESTS_AT_ONCE: usize = 16;

/// Starts rayon's pool, with this thread as a part of it.
pub fn start_threads(threads: Option<u16>, places: &[Place]) -> Result<()> {
    let len = |place: &Place| match place {
        Place::Local(path) => std::fs::metadata(path)
            .ok()
            .filter(|file| file.is_file())
            .map(|file| file.len()),
        _ => None,
    };
    let is_small = || {
        let mut total = 0;
        for place in places {
            match len(place) {
                Some(len) if total + len < WORTH_THREADS => total += len,
                _ => return false,
            }
        }
        true
    };
    // Zero is rayon's word for all cores.
    let usual = || {
        if places.iter().any(|place| matches!(place, Place::S3(_))) {
            std::thread::available_parallelism()
                .map_or(1, usize::from)
                .max(REQUESTS_AT_ONCE)
        } else {
            usize::from(is_small())
        }
    };
    let threads = threads.map_or_else(usual, usize::from);
    // A process that runs several commands, as a benchmark or a fuzzer does, keeps the pool of its first.
    match rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .use_current_thread()
        .build_global()
    {
        Err(error) if std::error::Error::source(&error).is_some() => {
            Err(error).context("cannot start threads; try a lower -j")
        }
        _ => Ok(()),
    }
}
