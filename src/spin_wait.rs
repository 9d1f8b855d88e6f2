//! Short waits for another thread, without falling asleep.
//!
//! Waking a core can take longer than a block does, above all in a virtual machine. Two threads that pass a lock back
//! and forth by sleeping then do the work of one.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

/// About the longest that a block takes to inflate.
const LONGEST: Duration = Duration::from_millis(5);

/// One thread at hand is enough to keep a lock in use. More would only burn their cores.
static IS_ONE_WAITING: AtomicBool = AtomicBool::new(false);

/// Returns once `must_wait` is false, or when it is time to wait asleep.
#[inline]
pub fn wait_while(must_wait: impl Fn() -> bool) {
    for _ in 0..1000 {
        if !must_wait() {
            return;
        }
        std::hint::spin_loop();
    }
    if IS_ONE_WAITING.swap(true, Ordering::Relaxed) {
        return;
    }
    let started = Instant::now();
    while must_wait() && started.elapsed() < LONGEST {
        std::thread::yield_now();
    }
    IS_ONE_WAITING.store(false, Ordering::Relaxed);
}

/// For a lock that threads hold for a good part of their time.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    wait_while(|| mutex.is_locked());
    mutex.lock()
}
