//! Catches Ctrl-C and SIGTERM while Spark runs. At other times they end the process at once.

use std::sync::atomic::{AtomicBool, Ordering};

/// Catches the signals for as long as it lives.
pub struct Interrupt;

static WATCHING: AtomicBool = AtomicBool::new(false);
static RAISED: AtomicBool = AtomicBool::new(false);

impl Interrupt {
    pub fn watch() -> Interrupt {
        WATCHING.store(true, Ordering::SeqCst);
        // It fails only where an earlier round has set the same handler.
        let _ = ctrlc::set_handler(|| {
            if WATCHING.load(Ordering::SeqCst) {
                RAISED.store(true, Ordering::SeqCst)
            } else {
                std::process::exit(130)
            }
        });
        Interrupt
    }

    pub fn is_raised(&self) -> bool {
        RAISED.load(Ordering::SeqCst)
    }
}

impl Drop for Interrupt {
    fn drop(&mut self) {
        WATCHING.store(false, Ordering::SeqCst);
    }
}
