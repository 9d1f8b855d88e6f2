//! The signals whose usual effect the command does not want.

/// Makes a write past `ulimit -f` an error like that of a full disk, where it would otherwise kill the process.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no handler, so no code runs when it comes.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}
