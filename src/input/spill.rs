//! Bytes that wait in the temporary folder: groups, rows that are sorted, Parquet's columns, bad lines.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;

use parking_lot::Mutex;

use super::storage::{ReadAt, Seekable, in_temporary_folder};

/// A file that any thread may append to, and read back from.
///
/// It is made when it is first needed, and has no name. So no one else can open it, and it is gone however the process
/// ends. Its errors name the folder.
#[derive(Default)]
pub struct SpillFile {
    /// So many bytes are kept in memory before the file is made.
    buffered: usize,
    content: Mutex<SpillContent>,
}

/// What a spill file holds. The bytes of `head` come first, and then those of `file`.
#[derive(Default)]
struct SpillContent {
    head: Vec<u8>,
    file: Option<Arc<File>>,
    len: u64,
}

/// Where the bytes of one [`SpillFile::append`] are.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    offset: u64,
    pub len: usize,
}

impl SpillFile {
    /// One that stays in memory up to so many bytes.
    pub fn buffered(buffered: usize) -> SpillFile {
        SpillFile {
            buffered,
            content: Mutex::default(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.content.lock().len == 0
    }

    /// After an error, the file is of no further use.
    pub fn append(&self, bytes: &[u8]) -> io::Result<Extent> {
        let content = &mut *self.content.lock();
        if content.file.is_none() && content.head.len() + bytes.len() <= self.buffered {
            content.head.extend_from_slice(bytes);
        } else {
            content.write(bytes).map_err(in_temporary_folder)?;
        }
        let offset = content.len;
        content.len += bytes.len() as u64;
        Ok(Extent {
            offset,
            len: bytes.len(),
        })
    }

    /// Appends the bytes of an extent to `out`.
    pub fn read_into(&self, extent: Extent, out: &mut Vec<u8>) -> io::Result<()> {
        let content = self.content.lock();
        let head_len = content.head.len() as u64;
        let Some(file) = content.file.clone().filter(|_| extent.offset >= head_len) else {
            out.extend_from_slice(&content.head[extent.offset as usize..][..extent.len]);
            return Ok(());
        };
        drop(content);

        let start = out.len();
        out.resize(start + extent.len, 0);
        match file.fill_at(&mut out[start..], extent.offset - head_len) {
            Ok(len) if len == extent.len => Ok(()),
            Ok(_) => Err(in_temporary_folder(io::ErrorKind::UnexpectedEof.into())),
            Err(error) => Err(in_temporary_folder(error)),
        }
    }

    pub fn read(&self, extent: Extent) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.read_into(extent, &mut bytes)?;
        Ok(bytes)
    }

    /// All that has been appended, as one file to read.
    pub fn into_seekable(self) -> Seekable {
        let content = self.content.into_inner();
        Seekable {
            len: content.len,
            file: Arc::new(content),
        }
    }
}

impl ReadAt for SpillContent {
    fn fill_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let head_len = self.head.len() as u64;
        let in_head = &self.head[offset.min(head_len) as usize..];
        let (from_head, from_file) = buffer.split_at_mut(in_head.len().min(buffer.len()));
        from_head.copy_from_slice(&in_head[..from_head.len()]);
        let Some(file) = &self.file else {
            return Ok(from_head.len());
        };
        Ok(from_head.len() + file.fill_at(from_file, offset.saturating_sub(head_len))?)
    }
}

impl SpillContent {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut file: &File = match &mut self.file {
            Some(file) => file,
            none => none.insert(Arc::new(tempfile::tempfile()?)),
        };
        // On Windows, reading at an offset moves the file's position.
        #[cfg(windows)]
        std::io::Seek::seek(&mut file, io::SeekFrom::End(0))?;
        file.write_all(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn extents_read_back_on_either_side_of_the_buffer() {
        let file = SpillFile::buffered(6);
        let texts = ["one", "two", "three", "", "4"];
        let extents = texts.map(|text| file.append(text.as_bytes()).unwrap());
        for (extent, text) in extents.into_iter().zip(texts).rev() {
            assert_eq!(file.read(extent).unwrap(), text.as_bytes());
        }
        let mut middle = [0; 5];
        assert_eq!(
            file.into_seekable().file.fill_at(&mut middle, 4).unwrap(),
            5
        );
        assert_eq!(&middle, b"wothr");
    }
}
