//! `flate2`'s reading of an archive, which tests and the fuzzer hold the decoder to.

use std::io::Read;

use flate2::bufread::GzDecoder;

/// The content of all the members, or `None` if the archive is cut or corrupt.
pub fn content(mut archive: &[u8]) -> Option<Vec<u8>> {
    let mut content = Vec::new();
    loop {
        GzDecoder::new(&mut archive)
            .read_to_end(&mut content)
            .ok()?;
        let Some(next) = archive.iter().position(|&byte| byte != 0) else {
            return Some(content);
        };
        archive = &archive[next..];
    }
}
