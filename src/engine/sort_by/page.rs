//! Rows that have been set aside, as the batches that they came in. Each column of a batch is stored by itself, so an
//! operator reads only the columns that it needs, and can add one without touching the others.

use std::io;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::cell;
use super::store::{Blob, BlobStore};
use crate::question::Program;
use crate::value::cell::Type;
use crate::value::column::{Column, FieldId, Mask, PADDING, ROWS};

/// One batch that has been set aside, as a blob for each column.
#[derive(Clone, Serialize, Deserialize)]
pub struct Page {
    len: usize,
    /// Those that no operator has dropped.
    rows: Mask,
    columns: Vec<Blob>,
}

impl Page {
    pub fn new(len: usize) -> Page {
        Page {
            len,
            rows: Mask::first(len),
            columns: Vec::new(),
        }
    }

    /// The page of these `rows` of some columns. `buffer` is memory to reuse.
    pub fn of<'c>(
        columns: impl Iterator<Item = &'c Column>,
        rows: Mask,
        block: &[u8],
        store: &BlobStore,
        buffer: &mut Vec<u8>,
    ) -> io::Result<Page> {
        let mut page = Page::new(rows.len());
        page.push(columns, rows, block, store, buffer)?;
        Ok(page)
    }

    /// Adds columns. There must be as many `rows` as the page was made with.
    pub fn push<'c>(
        &mut self,
        columns: impl Iterator<Item = &'c Column>,
        rows: Mask,
        block: &[u8],
        store: &BlobStore,
        buffer: &mut Vec<u8>,
    ) -> io::Result<()> {
        self.columns.reserve_exact(columns.size_hint().0);
        for column in columns {
            buffer.clear();
            column.write_bytes(rows, block, buffer);
            self.columns.push(store.put(buffer)?);
        }
        Ok(())
    }

    /// How many rows it was made with.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Fills all the rows of one of its columns. `buffer` is memory to reuse.
    pub fn read(&self, place: usize, buffer: &mut Vec<u8>, out: &mut Column) -> io::Result<()> {
        out.read_bytes(self.columns[place].bytes(buffer)?, self.len);
        Ok(())
    }

    /// For a page that was received.
    pub fn move_to(&mut self, store: &BlobStore) -> io::Result<()> {
        for blob in &mut self.columns {
            store.adopt(blob)?;
        }
        Ok(())
    }
}

/// Makes pages of rows that are written one by one, as [`cell`]s.
pub struct PageBuilder<'a> {
    types: Vec<Type>,
    store: &'a BlobStore,
    pages: Vec<Page>,
    /// The rows of the next page, and where each starts.
    bytes: Vec<u8>,
    offsets: Vec<usize>,
    columns: Vec<Column>,
}

impl<'a> PageBuilder<'a> {
    pub fn new(program: &Program, fields: &[FieldId], store: &'a BlobStore) -> PageBuilder<'a> {
        PageBuilder {
            types: fields.iter().map(|&field| program.type_of(field)).collect(),
            store,
            pages: Vec::new(),
            bytes: Vec::new(),
            offsets: Vec::new(),
            columns: Vec::new(),
        }
    }

    /// Where to append the values of one more row.
    pub fn next_row(&mut self) -> io::Result<&mut Vec<u8>> {
        if self.offsets.len() == ROWS {
            self.end_page()?;
        }
        self.offsets.push(self.bytes.len());
        Ok(&mut self.bytes)
    }

    fn end_page(&mut self) -> io::Result<()> {
        self.bytes.extend_from_slice(&[0; PADDING]);
        cell::read_rows(
            &self.bytes,
            &mut self.offsets,
            &self.types,
            &mut self.columns,
        );
        let rows = Mask::first(self.offsets.len());
        let page = Page::of(
            self.columns.iter(),
            rows,
            &self.bytes,
            self.store,
            &mut Vec::new(),
        )?;
        self.pages.push(page);
        self.bytes.clear();
        self.offsets.clear();
        Ok(())
    }

    /// Returns the pages of the rows that it has been given since it last did.
    pub fn finish(&mut self) -> io::Result<Vec<Page>> {
        if !self.offsets.is_empty() {
            self.end_page()?;
        }
        Ok(std::mem::take(&mut self.pages))
    }
}

/// What an operator reads: batches of rows, with some of a program's fields.
pub trait Relation: Sync {
    fn batches(&self) -> usize;

    /// Those of a batch that have not been dropped.
    fn rows(&self, batch: usize) -> Mask;

    fn set_rows(&mut self, batch: usize, rows: Mask);

    fn has(&self, field: FieldId) -> bool;

    /// Fills at least these `rows` of a field that it has. `buffer` is memory to reuse.
    fn read(
        &self,
        batch: usize,
        field: FieldId,
        rows: Mask,
        buffer: &mut Vec<u8>,
        out: &mut Column,
    ) -> io::Result<()>;

    fn len(&self) -> usize {
        let lens = (0..self.batches()).map(|batch| self.rows(batch).len());
        lens.sum()
    }
}

/// Pages in order, which all have the same fields.
#[derive(Default)]
pub struct Pages {
    /// The place of each field among a page's columns.
    places: HashMap<FieldId, usize>,
    width: usize,
    pub pages: Vec<Page>,
}

impl Pages {
    pub fn new(fields: &[FieldId], pages: Vec<Page>) -> Pages {
        let mut all = Pages {
            pages,
            ..Pages::default()
        };
        all.add_fields(fields);
        all
    }

    /// Gives each page the columns of another, which has the same rows.
    pub fn add_columns(&mut self, fields: &[FieldId], others: Vec<Page>) {
        for (page, other) in self.pages.iter_mut().zip(others) {
            page.columns.extend(other.columns);
        }
        self.add_fields(fields);
    }

    fn add_fields(&mut self, fields: &[FieldId]) {
        self.places.extend(fields.iter().copied().zip(self.width..));
        self.width += fields.len();
    }

    /// Leaves a field to be computed by the program.
    pub fn forget(&mut self, field: FieldId) {
        self.places.remove(&field);
    }

    /// Whether no row has been dropped since the pages were written.
    pub fn is_whole(&self) -> bool {
        self.pages.iter().all(|page| page.rows.len() == page.len)
    }

    /// Drops all but the first rows.
    pub fn truncate(&mut self, mut room: usize) {
        for page in &mut self.pages {
            if let Some(first_dropped) = page.rows.into_iter().nth(room) {
                page.rows &= Mask::first(first_dropped);
            }
            room -= page.rows.len();
        }
        self.pages.retain(|page| !page.rows.is_empty());
    }
}

impl Relation for Pages {
    fn batches(&self) -> usize {
        self.pages.len()
    }

    fn rows(&self, batch: usize) -> Mask {
        self.pages[batch].rows
    }

    fn set_rows(&mut self, batch: usize, rows: Mask) {
        self.pages[batch].rows = rows;
    }

    fn has(&self, field: FieldId) -> bool {
        self.places.contains_key(&field)
    }

    fn read(
        &self,
        batch: usize,
        field: FieldId,
        _: Mask,
        buffer: &mut Vec<u8>,
        out: &mut Column,
    ) -> io::Result<()> {
        self.pages[batch].read(self.places[&field], buffer, out)
    }
}
