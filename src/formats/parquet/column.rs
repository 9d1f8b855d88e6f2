//! Decodes one column of one row group into cells, a batch at a time.

use std::ops::Range;
use std::sync::Arc;

use parquet::column::page::PageReader;
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::chunks::Chunks;
use super::dictionary::TypedDictionary;
use super::general::General;
use super::meaning::Meaning;
use super::pages::{Pages, Stop};
use super::values::{Span, Values, thin_out};
use crate::formats::bindings::Wanted;
use crate::input::{Seekable, expansion_limit};
use crate::value::column::{Codes, Column, Mask, ROWS, Texts};

/// What the offsets of a column of text can reach.
const MOST_TEXT: u64 = i32::MAX as u64;

/// The stored bytes of one column of one row group.
pub struct Chunk<'a> {
    pub file: &'a Seekable,
    pub read_size: usize,
    pub metadata: &'a ColumnChunkMetaData,
    pub rows: usize,
    pub meaning: Meaning,
    /// Whether the file says how its statistics are ordered, as those of older writers do not.
    pub is_ordered: bool,
}

impl Chunk<'_> {
    fn pages(&self) -> Result<Box<dyn PageReader>> {
        let (start, len) = self.metadata.byte_range();
        let chunks = Chunks::of_column(self.file, start.saturating_add(len), self.read_size);
        Ok(Box::new(SerializedPageReader::new(
            Arc::new(chunks),
            self.metadata,
            self.rows,
            None,
        )?))
    }

    fn text_limit(&self) -> u64 {
        expansion_limit(self.file.len).min(MOST_TEXT)
    }

    fn general_reader(&self) -> Result<Reader> {
        let general = General::new(
            self.pages()?,
            self.metadata.column_descr_ptr(),
            self.text_limit(),
        );
        Ok(Reader::General(general))
    }
}

pub struct Decoder<'a> {
    chunk: Chunk<'a>,
    wanted: Wanted,
    reader: Reader,
    /// The row that the reader has come to.
    position: usize,
    values: Values,
    /// Where each entry of the dictionary is in the block, if they have been put there. Then comes that of a null.
    spellings: Vec<Span>,
    /// What tells this dictionary from all the others of a run.
    dictionary_id: u64,
    typed: Option<TypedDictionary>,
}

enum Reader {
    Pages(Pages),
    General(General),
}

impl<'a> Decoder<'a> {
    pub fn new(chunk: Chunk<'a>, wanted: Wanted) -> Result<Decoder<'a>> {
        let opened = Pages::open(
            chunk.pages()?,
            chunk.metadata.column_descr_ptr(),
            chunk.meaning,
            chunk.text_limit(),
        );
        let reader = match opened {
            Ok(pages) => Reader::Pages(pages),
            Err(Stop::RareEncoding) => chunk.general_reader()?,
            Err(Stop::Fault(error)) => return Err(error),
        };
        Ok(Decoder {
            values: Values::new(chunk.meaning),
            chunk,
            wanted,
            reader,
            position: 0,
            spellings: Vec::new(),
            dictionary_id: Codes::new_dictionary(),
            typed: None,
        })
    }

    #[cfg(test)]
    pub fn general(chunk: Chunk<'a>, wanted: Wanted) -> Decoder<'a> {
        let reader = chunk.general_reader().unwrap();
        Decoder {
            reader,
            ..Decoder::new(chunk, wanted).unwrap()
        }
    }

    /// Converts the dictionary once for all the rows. Text goes into the `block` that batches are delivered with, for cells
    /// to point at.
    pub fn prepare_dictionary(&mut self, block: &mut Vec<u8>) {
        let Reader::Pages(Pages { dictionary, .. }) = &self.reader else {
            return;
        };
        self.typed = TypedDictionary::of(dictionary, self.wanted);
        let has_room = block.len() as u64 + dictionary.all_text_len() < MOST_TEXT / 2;
        if has_room && dictionary.len() > 0 && !self.chunk.meaning.serves(self.wanted) {
            self.spellings = dictionary.spell_all(block);
            self.spellings.push((0, 0));
        }
    }

    /// Fills `cells` with these rows, or at least those that are `kept`. They must come after the last that were read.
    pub fn read(&mut self, rows: Range<usize>, kept: Mask, cells: &mut Column) -> Result<()> {
        let mut present = match self.decode(&rows) {
            Ok(present) => present,
            Err(Stop::Fault(error)) => return Err(error),
            Err(Stop::RareEncoding) => {
                self.reader = self.chunk.general_reader()?;
                self.position = 0;
                return self.read(rows, kept, cells);
            }
        };
        if let Reader::Pages(pages) = &mut self.reader {
            if self.values.len() == 0 {
                if let Some(typed) = &self.typed {
                    pages.check_codes()?;
                    typed.fill(&pages.codes, present, cells.numbers_mut());
                    return Ok(());
                }
                // A large dictionary is slow to look in, so only the rows that are kept do. Dropping a few does not pay.
                if (present - kept).len() > ROWS / 8 {
                    present = thin_out(&mut pages.codes, present, kept);
                }
                if !self.spellings.is_empty() {
                    pages.check_codes()?;
                    let dictionary = (self.dictionary_id, &self.spellings[..]);
                    point_at_entries(dictionary, &pages.codes, present, cells.texts_mut());
                    return Ok(());
                }
            }
            pages.look_up_codes(&mut self.values)?;
        }
        let present = self.values.thin_out(present, kept, self.wanted);
        self.values.fill(present, self.wanted, cells);
        Ok(())
    }

    fn decode(&mut self, rows: &Range<usize>) -> Result<Mask, Stop> {
        let passed_over = rows.start - self.position;
        self.position = rows.end;
        match &mut self.reader {
            Reader::Pages(pages) => {
                pages.skip(passed_over, &mut self.values)?;
                pages.read(rows.len(), &mut self.values)
            }
            Reader::General(general) => {
                general.skip(passed_over, &mut self.values)?;
                Ok(general.read(rows.len(), &mut self.values)?)
            }
        }
    }
}

/// Gives the rows that are `present` the `spellings` of their `codes`, and the others the last, which is that of a null.
fn point_at_entries(
    (id, spellings): (u64, &[Span]),
    codes: &[u32],
    present: Mask,
    out: &mut Texts,
) {
    out.blank();
    let rows = present.select();
    rows.each_ranked(|rank, row| {
        (out.starts[row], out.lens[row]) = spellings[codes[rank] as usize]
    });
    let of_rows = out.set_codes(id, spellings.len());
    *of_rows = [spellings.len() as u32 - 1; ROWS];
    rows.each_ranked(|rank, row| of_rows[row] = codes[rank]);
}
