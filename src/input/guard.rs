//! Defences against files that are made to do harm, or are damaged in a way that a library did not foresee.

use std::cell::Cell;
use std::io::{self, Read};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::fault::invalid;
use super::storage::Stream;

/// How many bytes an archive, a workbook or a Parquet page in a file of this size may hold. Real data seldom shrinks to a fiftieth.
pub fn expansion_limit(stored: u64) -> u64 {
    stored.saturating_mul(200).saturating_add(128 << 20)
}

pub fn expands_too_far() -> io::Error {
    past_limit("if you trust it, extract it first")
}

/// The error of a file that expands too far, with `advice` on what to do.
pub fn past_limit(advice: &str) -> io::Error {
    let message = format!("it expands past the limit of 128 MiB plus 200 times its size; {advice}");
    io::Error::new(io::ErrorKind::FileTooLarge, message)
}

/// Fails once more than `limit` bytes have come out of `stream`.
pub fn bounded(stream: Stream, limit: u64) -> Stream {
    Box::new(LimitedStream {
        stream,
        left: limit,
    })
}

/// A stream that fails once it has given more than its limit.
struct LimitedStream {
    stream: Stream,
    left: u64,
}

impl Read for LimitedStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        self.left = self
            .left
            .checked_sub(count as u64)
            .ok_or_else(expands_too_far)?;
        Ok(count)
    }
}

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs a decoder of another crate. If that panics, it is an error about a corrupt file of this `kind`.
pub fn guarded<T>(kind: &str, decode: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                usual(panic)
            }
        }));
    });
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_GUARDED.set(was_guarded);
    outcome.unwrap_or_else(|_| Err(invalid(format!("the {kind} is corrupt"))))
}
