//! A file that starts on its way to the disk while it is written, so that the wait for it at the end is short.

use std::fs::File;
use std::io::{self, Write};

const STRETCH: u64 = 8 << 20;

/// A file whose pages are sent to the disk while later ones are written.
pub struct WriteBehind {
    file: File,
    written: u64,
    /// How much of that is on its way.
    sent: u64,
}

impl WriteBehind {
    /// `file` must be empty.
    pub fn new(file: File) -> WriteBehind {
        WriteBehind {
            file,
            written: 0,
            sent: 0,
        }
    }
}

impl Write for WriteBehind {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.file.write(bytes)?;
        self.written += len as u64;
        if self.written - self.sent >= STRETCH {
            // Linux takes this advice by starting to write the pages out. It keeps them, since they are still dirty.
            #[cfg(target_os = "linux")]
            let _ = rustix::fs::fadvise(&self.file, self.sent, None, rustix::fs::Advice::DontNeed);
            self.sent = self.written;
        }
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
