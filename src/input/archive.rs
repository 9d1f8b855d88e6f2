//! zip and tar archives, whose files are read where they lie.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use hashbrown::HashSet;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::compression::{self, Compression};
use super::fault::invalid;
use super::guard::{self, expansion_limit};
use super::storage::{Seekable, Stream};
use super::zip_directory;
use crate::value::text;

/// One file of a zip or tar archive.
#[derive(Clone, Serialize, Deserialize)]
pub struct ArchiveMember {
    pub name: String,
    pub len: u64,
    /// Its share of the archive's limit, should it be compressed again.
    pub limit: u64,
    start: u64,
    packing: Packing,
}

/// How a file lies in its archive.
#[derive(Clone, Serialize, Deserialize)]
enum Packing {
    Zip {
        method: ZipMethod,
        stored_len: u64,
        checksum: u32,
    },
    Tar,
    /// Its start is an offset in what the whole archive decompresses to.
    CompressedTar(Compression, #[serde(skip)] Arc<TarDecoders>),
}

/// How a file of a zip archive is compressed.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum ZipMethod {
    Stored,
    Deflate,
    /// Windows packs large files so.
    Deflate64,
    Other(Compression),
}

impl ZipMethod {
    /// By its number in the zip specification.
    fn of(number: u16, name: &str) -> io::Result<ZipMethod> {
        Ok(match number {
            0 => ZipMethod::Stored,
            8 => ZipMethod::Deflate,
            9 => ZipMethod::Deflate64,
            12 => ZipMethod::Other(Compression::Bzip2),
            93 => ZipMethod::Other(Compression::Zstd),
            95 => ZipMethod::Other(Compression::Xz),
            _ => {
                return Err(invalid(format!(
                    "{name} in it is packed by a method that is not supported (number {number}); extract it first"
                )));
            }
        })
    }
}

/// Decoders that have got so far into a compressed tar. With them, reading its files in order takes one pass.
type TarDecoders = Mutex<Vec<(u64, Stream)>>;

/// The files of a zip archive, in its own order.
pub fn list_zip(archive: &Seekable) -> io::Result<Vec<ArchiveMember>> {
    let corrupt = |error: zip::result::ZipError| {
        invalid(format!(
            "the zip archive or workbook is cut or corrupt ({error})"
        ))
    };
    let mut zip = zip::ZipArchive::new(BufReader::with_capacity(64 << 10, archive.reader_from(0)))
        .map_err(corrupt)?;
    let mut members = Vec::new();
    let mut listed = HashSet::new();
    for index in 0..zip.len() {
        let entry = zip.by_index_raw(index).map_err(corrupt)?;
        let name = text::decode(entry.name_raw()).into_owned();
        if entry.encrypted() {
            return Err(invalid(format!(
                "{name} in it is protected by a password; extract it first"
            )));
        }
        listed.insert(entry.central_header_start());
        #[allow(
            deprecated,
            reason = "nothing else tells the methods apart that the library is built without"
        )]
        let method = ZipMethod::of(entry.compression().to_u16(), &name)?;
        let packing = Packing::Zip {
            method,
            stored_len: entry.compressed_size(),
            checksum: entry.crc32(),
        };
        if let Some(start) = entry.data_start().filter(|_| entry.is_file()) {
            members.push(ArchiveMember {
                name,
                len: entry.size(),
                limit: 0,
                start,
                packing,
            });
        }
    }
    for hidden in zip_directory::hidden_entries(
        archive,
        zip.central_directory_start(),
        zip.offset(),
        &listed,
    )? {
        let name = text::decode(&hidden.name).into_owned();
        let packing = Packing::Zip {
            method: ZipMethod::of(hidden.method, &name)?,
            stored_len: hidden.stored_len,
            checksum: hidden.checksum,
        };
        let later = members
            .iter()
            .position(|member| member.start > hidden.start)
            .unwrap_or(members.len());
        members.insert(
            later,
            ArchiveMember {
                name,
                len: hidden.len,
                limit: 0,
                start: hidden.start,
                packing,
            },
        );
    }
    share_limit(members, archive)
}

/// The files of a tar archive, in its own order.
pub fn list_tar(
    archive: &Seekable,
    compression: Option<Compression>,
    read_size: usize,
) -> io::Result<Vec<ArchiveMember>> {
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
) -> io::Result<Vec<ArchiveMember>> {
    let mut members = Vec::new();
    for entry in entries {
        let entry = entry?;
        let name = text::decode(&entry.path_bytes())
            .trim_start_matches("./")
            .to_owned();
        let kind = entry.header().entry_type();
        if entry.size() > limit {
            return Err(guard::expands_too_far());
        } else if kind.is_gnu_sparse() {
            return Err(invalid(format!(
                "{name} in it is a sparse file; extract it first"
            )));
        } else if kind.is_file() || kind.is_contiguous() {
            members.push(ArchiveMember {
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
            members.extend(same.map(|same| ArchiveMember { name, ..same }));
        }
    }
    members.sort_by_key(|member| member.start);
    Ok(members)
}

fn share_limit(
    mut members: Vec<ArchiveMember>,
    archive: &Seekable,
) -> io::Result<Vec<ArchiveMember>> {
    let total: u128 = members.iter().map(|member| u128::from(member.len)).sum();
    let limit = u128::from(expansion_limit(archive.len));
    if total > limit {
        return Err(guard::expands_too_far());
    }
    for member in members.iter_mut() {
        member.limit = (limit * u128::from(member.len) / total.max(1)) as u64;
    }
    Ok(members)
}

impl ArchiveMember {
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
                    ZipMethod::Stored => Box::new(stored(stored_len)),
                    ZipMethod::Deflate => {
                        Box::new(flate2::bufread::DeflateDecoder::new(stored(stored_len)))
                    }
                    ZipMethod::Deflate64 => {
                        Box::new(deflate64::Deflate64Decoder::with_buffer(stored(stored_len)))
                    }
                    ZipMethod::Other(compression) => {
                        compression.decoder(Box::new(stored(stored_len)), 64 << 10)?
                    }
                };
                let checked = CheckedMember {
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
                Ok(Box::new(TarMember {
                    content: decoder.take(self.len),
                    end: self.start + self.len,
                    cursors: cursors.clone(),
                }))
            }
        }
    }
}

/// A file of a zip, which must have the length and the checksum that the archive gives.
struct CheckedMember {
    content: flate2::CrcReader<Stream>,
    left: u64,
    checksum: u32,
}

impl Read for CheckedMember {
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
struct TarMember {
    content: io::Take<Stream>,
    end: u64,
    cursors: Arc<TarDecoders>,
}

impl Read for TarMember {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.content.read(buffer)
    }
}

impl Drop for TarMember {
    fn drop(&mut self) {
        let decoder = std::mem::replace(self.content.get_mut(), Box::new(io::empty()));
        self.cursors
            .lock()
            .push((self.end - self.content.limit(), decoder));
    }
}
