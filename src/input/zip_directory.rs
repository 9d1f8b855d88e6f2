//! Finds the files of a zip archive that share their name with a later one. The library keeps only the last of those.

use std::io::{self, BufReader, Read};

use hashbrown::HashSet;

use super::fault::invalid;
use super::storage::Seekable;

/// One file, as the archive's directory lists it.
pub struct ZipEntry {
    pub name: Vec<u8>,
    pub method: u16,
    pub checksum: u32,
    pub stored_len: u64,
    pub len: u64,
    /// Where its content is.
    pub start: u64,
}

fn number(header: &[u8], at: usize, len: usize) -> u64 {
    header[at..at + len]
        .iter()
        .rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Reads the directory at `directory_start`, of an archive that begins at `offset`. `known` has the places of the
/// directory's entries that the library kept.
pub fn hidden_entries(
    archive: &Seekable,
    directory_start: u64,
    offset: u64,
    known: &HashSet<u64>,
) -> io::Result<Vec<ZipEntry>> {
    let mut directory = BufReader::with_capacity(64 << 10, archive.reader_from(directory_start));
    let mut place = directory_start;
    let mut entries = Vec::new();
    let mut header = [0; 46];
    while directory.read_exact(&mut header).is_ok() && header.starts_with(b"PK\x01\x02") {
        let [name_len, extra_len, comment_len] =
            [28, 30, 32].map(|at| number(&header, at, 2) as usize);
        let mut rest = vec![0; name_len + extra_len + comment_len];
        directory.read_exact(&mut rest)?;
        let name = &rest[..name_len];
        if !known.contains(&place) && !name.ends_with(b"/") {
            entries.push(entry(archive, offset, &header, name)?);
        }
        place += (header.len() + rest.len()) as u64;
    }
    Ok(entries)
}

fn entry(archive: &Seekable, offset: u64, header: &[u8; 46], name: &[u8]) -> io::Result<ZipEntry> {
    let [stored_len, len, local_start] = [20, 24, 42].map(|at| number(header, at, 4));
    let is_encrypted = header[8] & 1 != 0;
    if is_encrypted || [stored_len, len, local_start].contains(&u32::MAX.into()) {
        return Err(invalid(
            "the zip archive has one name twice, for a large or a protected file; extract it first",
        ));
    }
    let mut local = [0; 30];
    archive
        .reader_from(offset + local_start)
        .read_exact(&mut local)?;
    Ok(ZipEntry {
        name: name.to_vec(),
        method: number(header, 10, 2) as u16,
        checksum: number(header, 16, 4) as u32,
        stored_len,
        len,
        start: offset
            + local_start
            + local.len() as u64
            + number(&local, 26, 2)
            + number(&local, 28, 2),
    })
}
