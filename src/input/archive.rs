//! zip and tar archives, whose files are read where they lie.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::compression::{self, Compression};
use super::fault::invalid;
use super::guard::{self, expansion_limit};
use super::storage::{Seekable, Stream};
use crate::value::text;

#[derive(Clone, Serialize, Deserialize)]
pub struct Member {
    pub name: String,
    pub len: u64,
    /// Its share of the archive's limit, should it be compressed again.
    pub limit: u64,
    start: u64,
    packing: Packing,
}

#[derive(Clone, Serialize, Deserialize)]
enum Packing {
    Zip {
        method: Method,
        stored_len: u64,
        checksum: u32,
    },
    Tar,
    /// Its start is an offset in what the whole archive decompresses to.
    CompressedTar(Compression, #[serde(skip)] Arc<Cursors>),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Method {
    Stored,
    Deflate,
    Other(Compression),
}

/// Decoders that have got so far into a compressed tar. With them, reading its files in order takes one pass.
type Cursors = Mutex<Vec<(u64, Stream)>>;

/// The files of a zip archive, in its own order.
pub fn list_zip(archive: &Seekable) -> io::Result<Vec<Member>> {
    let corrupt = |error: zip::result::ZipError| {
        invalid(format!(
            "the zip archive or workbook is cut or corrupt ({error})"
        ))
    };
    let mut zip = zip::ZipArchive::new(BufReader::with_capacity(64 << 10, archive.reader_from(0)))
        .map_err(corrupt)?;
    let mut members = Vec::new();
    for index in 0..zip.len() {
        let entry = zip.by_index_raw(index).map_err(corrupt)?;
        let name = text::decode(entry.name_raw()).into_owned();
        if entry.encrypted() {
            return Err(invalid(format!(
                "{name} in it is protected by a password; extract it first"
            )));
        }
        let method = match entry.compression() {
            zip::CompressionMethod::STORE => Method::Stored,
            zip::CompressionMethod::DEFLATE => Method::Deflate,
            zip::CompressionMethod::BZIP2 => Method::Other(Compression::Bzip2),
            zip::CompressionMethod::ZSTD => Method::Other(Compression::Zstd),
            zip::CompressionMethod::XZ => Method::Other(Compression::Xz),
            other => {
                return Err(invalid(format!(
                    "{name} in it is packed by a method that is not supported ({other}); extract it first"
                )));
            }
        };
        let packing = Packing::Zip {
            method,
            stored_len: entry.compressed_size(),
            checksum: entry.crc32(),
        };
        if let Some(start) = entry.data_start().filter(|_| entry.is_file()) {
            members.push(Member {
                name,
                len: entry.size(),
                limit: 0,
                start,
                packing,
            });
        }
    }
    share_limit(members, archive)
}

/// The files of a tar archive, in its own order.
pub fn list_tar(
    archive: &Seekable,
    compression: Option<Compression>,
    read_size: usize,
) -> io::Result<Vec<Member>> {
    let corrupt = |error: io::Error| match error.kind() {
        io::ErrorKind::Other => invalid(format!("the tar archive is cut or corrupt ({error})")),
        _ => error,
    };
    let (members, len) = if let Some(compression) = compression {
        let limit = expansion_limit(archive.len);
        let mut tar = tar::Archive::new(guard::bounded(
            compression.decoder(Box::new(archive.reader_from(0)), read_size)?,
            limit,
        ));
        let members = tar_members(
            tar.entries()?,
            Packing::CompressedTar(compression, Arc::default()),
            limit,
        )
        .map_err(corrupt)?;
        // The checksum of the whole comes last.
        io::copy(&mut tar.into_inner(), &mut io::sink())?;
        (members, u64::MAX)
    } else {
        (
            tar_members(
                tar::Archive::new(archive.reader_from(0)).entries_with_seek()?,
                Packing::Tar,
                u64::MAX,
            )
            .map_err(corrupt)?,
            archive.len,
        )
    };
    // Zeros mark the end, so one that stops right after a file has lost any others.
    if members
        .last()
        .is_some_and(|last| last.start.saturating_add(last.len).div_ceil(512) >= len / 512)
    {
        return Err(invalid("the tar archive is cut or corrupt (it has no end)"));
    }
    share_limit(members, archive)
}

fn tar_members<R: Read>(
    entries: tar::Entries<R>,
    packing: Packing,
    limit: u64,
) -> io::Result<Vec<Member>> {
    let mut members = Vec::new();
    for entry in entries {
        let entry = entry?;
        let (name, kind) = (
            text::decode(&entry.path_bytes())
                .trim_start_matches("./")
                .to_owned(),
            entry.header().entry_type(),
        );
        if entry.size() > limit {
            return Err(guard::expands_too_far());
        } else if kind.is_gnu_sparse() {
            return Err(invalid(format!(
                "{name} in it is a sparse file; extract it first"
            )));
        } else if kind.is_file() || kind.is_contiguous() {
            members.push(Member {
                name,
                len: entry.size(),
                limit: 0,
                start: entry.raw_file_position(),
                packing: packing.clone(),
            });
        } else if kind.is_hard_link() {
            let target = entry
                .link_name_bytes()
                .map(|target| text::decode(&target).trim_start_matches("./").to_owned());
            let same = members
                .iter()
                .find(|member| Some(&member.name) == target.as_ref())
                .cloned();
            members.extend(same.map(|same| Member { name, ..same }));
        }
    }
    members.sort_by_key(|member| member.start);
    Ok(members)
}

fn share_limit(mut members: Vec<Member>, archive: &Seekable) -> io::Result<Vec<Member>> {
    let total: u128 = members.iter().map(|member| u128::from(member.len)).sum();
    let limit = u128::from(expansion_limit(archive.len));
    if total > limit {
        return Err(guard::expands_too_far());
    }
    members
        .iter_mut()
        .for_each(|member| member.limit = (limit * u128::from(member.len) / total.max(1)) as u64);
    Ok(members)
}

impl Member {
    /// Whether the files before it must be decompressed to reach it.
    pub fn follows_others(&self) -> bool {
        matches!(self.packing, Packing::CompressedTar(..))
    }

    pub fn open(&self, archive: &Seekable, read_size: usize) -> io::Result<Stream> {
        let stored = |len: u64| {
            BufReader::with_capacity(
                read_size.min(len as usize),
                archive.reader_from(self.start).take(len),
            )
        };
        match &self.packing {
            Packing::Tar => Ok(Box::new(stored(self.len))),
            &Packing::Zip {
                method,
                stored_len,
                checksum,
            } => {
                let content: Stream = match method {
                    Method::Stored => Box::new(stored(stored_len)),
                    Method::Deflate => {
                        Box::new(flate2::bufread::DeflateDecoder::new(stored(stored_len)))
                    }
                    Method::Other(compression) => {
                        compression.decoder(Box::new(stored(stored_len)), 64 << 10)?
                    }
                };
                let checked = Checked {
                    content: flate2::CrcReader::new(content),
                    left: self.len,
                    checksum,
                };
                Ok(compression::explained(Box::new(checked), "zip"))
            }
            Packing::CompressedTar(compression, cursors) => {
                let nearest = {
                    let mut cursors = cursors.lock();
                    let before =
                        (0..cursors.len()).filter(|&cursor| cursors[cursor].0 <= self.start);
                    before
                        .max_by_key(|&cursor| cursors[cursor].0)
                        .map(|cursor| cursors.swap_remove(cursor))
                };
                let (offset, mut decoder) = match nearest {
                    Some(cursor) => cursor,
                    None => (
                        0,
                        compression.decoder(Box::new(archive.reader_from(0)), read_size)?,
                    ),
                };
                io::copy(
                    &mut decoder.by_ref().take(self.start - offset),
                    &mut io::sink(),
                )?;
                Ok(Box::new(Borrowed {
                    content: decoder.take(self.len),
                    end: self.start + self.len,
                    cursors: cursors.clone(),
                }))
            }
        }
    }
}

/// A file of a zip, which must have the length and the checksum that the archive gives.
struct Checked {
    content: flate2::CrcReader<Stream>,
    left: u64,
    checksum: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.content.read(buffer)?;
        self.left = self
            .left
            .checked_sub(count as u64)
            .ok_or_else(|| invalid("a file is longer than it says"))?;
        let has_ended = count == 0 && !buffer.is_empty();
        if has_ended && (self.left > 0 || self.content.crc().sum() != self.checksum) {
            return Err(invalid("a file's checksum is wrong"));
        }
        Ok(count)
    }
}

/// A file of a compressed tar. Its decoder goes back among the cursors afterwards.
struct Borrowed {
    content: io::Take<Stream>,
    end: u64,
    cursors: Arc<Cursors>,
}

impl Read for Borrowed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.content.read(buffer)
    }
}

impl Drop for Borrowed {
    fn drop(&mut self) {
        let decoder = std::mem::replace(self.content.get_mut(), Box::new(io::empty()));
        self.cursors
            .lock()
            .push((self.end - self.content.limit(), decoder));
    }
}
