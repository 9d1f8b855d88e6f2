//! Chooses a sheet, and has a thread of its own turn it into text while others parse that.

use std::io::{self, Cursor, Read};
use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, SyncSender};

use calamine::DataRef;
use serde::{Deserialize, Serialize};

use super::book::{self, Book, BookKind};
use super::cells::CellVisitor;
use super::legend::Legend;
use super::markup::Markup;
use super::merges::Merges;
use super::quick::{self, QuickRead};
use super::rows::{self, CsvRows, DecimalStyle};
use super::shape::SheetShape;
use crate::input::fault::invalid;
use crate::input::guard::{self, expansion_limit};
use crate::input::storage::{Seekable, Stream};

/// In bytes of XML.
const WORTH_A_LEGEND: u64 = 1 << 20;
const CHUNK: usize = 128 << 10;

const NONE_VISIBLE: &str = "the workbook has no visible sheet; name one with --sheet";

/// Which sheet of a workbook is read, and how.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Sheet {
    pub kind: BookKind,
    /// Or its number from 1. Without it, the first that has a table.
    pub name: Option<String>,
    pub decimal_comma: bool,
    pub keeps_totals: bool,
}

/// The sheet that is read, with any warning about that choice.
#[derive(Clone)]
pub struct ChosenSheet {
    pub name: String,
    pub warning: Option<String>,
}

/// What the thread that reads a sheet sends.
enum SheetMessage {
    Chosen(ChosenSheet),
    Text(Vec<u8>),
    End(io::Result<()>),
}

impl Sheet {
    pub fn read(&self, file: Seekable) -> io::Result<(ChosenSheet, Stream)> {
        let sheet = self.clone();
        let limit = expansion_limit(file.len);
        let (sender, messages) = mpsc::sync_channel(16);
        std::thread::Builder::new().spawn(move || {
            sender.send(SheetMessage::End(guard::guarded("workbook", || {
                sheet.convert(&file, &sender)
            })))
        })?;
        match messages.recv().map_err(io::Error::other)? {
            SheetMessage::Chosen(chosen) => Ok((
                chosen,
                guard::bounded(
                    Box::new(SheetText {
                        messages: Some(messages),
                        chunk: Cursor::default(),
                    }),
                    limit,
                ),
            )),
            SheetMessage::End(Err(error)) => Err(error),
            _ => unreachable!("a sheet is chosen before it is read"),
        }
    }

    /// Stops early, without an error, once no one is listening.
    fn convert(&self, file: &Seekable, sender: &SyncSender<SheetMessage>) -> io::Result<()> {
        let (file, mut book) = open_book(file, self.kind)?;
        let file = &file;
        let chosen = self.choose(&mut book)?;
        let name = chosen.name.clone();
        let mut misplaced = None;
        let markup = (self.kind == BookKind::Xlsx)
            .then(|| Markup::of(file, &name))
            .flatten();
        book.zero_is_unsaved = markup
            .as_ref()
            .is_some_and(|markup| markup.wants_calculation)
            && book.has_only_zero_formulas(&name);
        let known_ranges = book.merged_ranges(&name);
        // A sheet that cannot be searched cannot be read either, and that is reported.
        let merges = Merges::new(|| {
            markup.as_ref().map_or(known_ranges, |markup| {
                markup.merged_ranges().unwrap_or_default()
            })
        });
        let paddings = markup.as_ref().map(Markup::paddings).unwrap_or_default();
        let shape = SheetShape::of(&mut book, &name)?;
        let mark = match (self.decimal_comma, shape.has_comma_numbers) {
            (true, _) => DecimalStyle::Comma,
            (false, true) => DecimalStyle::ClearPoint,
            (false, false) => DecimalStyle::Point,
        };
        let mut rows = CsvRows::new(shape.columns, mark, merges, paddings);
        let _ = sender.send(SheetMessage::Chosen(chosen));
        let visitor = &mut |row, column, value: &DataRef, source| {
            if rows::is_blank(value) {
                return ControlFlow::Continue(());
            } else if !rows.can_take(row, column) {
                misplaced = Some(row);
                return ControlFlow::Break(());
            }
            rows.push(row, column, value);
            if !self.keeps_totals {
                rows.note_source(column, value, source);
            }
            let is_unheard = rows.text.len() >= CHUNK
                && sender
                    .send(SheetMessage::Text(std::mem::take(&mut rows.text)))
                    .is_err();
            if is_unheard {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        visit_all(book, self.kind, file, &name, WORTH_A_LEGEND, visitor)?;
        rows.end_row();
        let _ = sender.send(SheetMessage::Text(rows.text));
        misplaced.map_or(Ok(()), |row| {
            Err(invalid(format!(
                "the workbook is corrupt (a cell of row {} is out of place)",
                u64::from(row) + 1
            )))
        })
    }

    fn choose(&self, book: &mut Book) -> io::Result<ChosenSheet> {
        let sheets = book.sheets();
        let names = || sheets.iter().map(|(name, _)| name.as_str());
        if let Some(wanted) = &self.name {
            let named = names().find(|name| name == wanted).or_else(|| {
                names().find(|name| name.trim().to_lowercase() == wanted.to_lowercase())
            });
            let found =
                named.or_else(|| names().nth(wanted.parse::<usize>().ok()?.checked_sub(1)?));
            let unknown = || {
                invalid(format!(
                    "no sheet \"{wanted}\"; the sheets are: {}",
                    Vec::from_iter(names()).join(", ")
                ))
            };
            return found
                .map(|name| ChosenSheet {
                    name: name.to_owned(),
                    warning: None,
                })
                .ok_or_else(unknown);
        }
        let shown = sheets
            .iter()
            .filter(|(_, is_shown)| *is_shown)
            .map(|(name, _)| Ok((name.as_str(), SheetShape::of(book, name)?.rank())));
        let shown: Vec<(&str, u8)> = shown.collect::<io::Result<_>>()?;
        let best = shown
            .iter()
            .map(|&(_, rank)| rank)
            .max()
            .ok_or_else(|| invalid(NONE_VISIBLE))?;
        let equals: Vec<&str> = shown
            .iter()
            .filter(|&&(_, rank)| rank == best)
            .map(|&(name, _)| name)
            .collect();
        let warning = format!(
            "only this sheet is read, though others have tables too ({}); choose with --sheet",
            equals[1..].join(", ")
        );
        Ok(ChosenSheet {
            name: equals[0].to_owned(),
            warning: Some(warning).filter(|_| equals.len() > 1 && best > 0),
        })
    }
}

/// The visible sheets that hold tables, or else those that hold anything. The first has a warning that names any others
/// which are not empty.
pub fn all_tables(file: &Seekable, kind: BookKind) -> io::Result<Vec<ChosenSheet>> {
    guard::guarded("workbook", || {
        let mut book = open_book(file, kind)?.1;
        let mut shown = Vec::new();
        let mut hidden = Vec::new();
        for (name, is_shown) in book.sheets() {
            if is_shown {
                shown.push((SheetShape::of(&mut book, &name)?.rank(), name));
            } else {
                hidden.push(name);
            }
        }
        let best = shown
            .iter()
            .map(|&(rank, _)| rank)
            .max()
            .ok_or_else(|| invalid(NONE_VISIBLE))?;
        let (tables, others): (Vec<_>, Vec<_>) =
            shown.into_iter().partition(|&(rank, _)| rank == best);
        let notes = others
            .into_iter()
            .filter(|&(rank, _)| rank > 0)
            .map(|(_, name)| name);
        let left_out = Vec::from_iter(notes.chain(hidden)).join(", ");
        let mut warning = (!left_out.is_empty())
            .then(|| format!("sheets that are hidden or hold no table are left out: {left_out}"));
        let chosen = |(_, name)| ChosenSheet {
            name,
            warning: warning.take(),
        };
        Ok(tables.into_iter().map(chosen).collect())
    })
}

/// Returns the file that it is read from too, which may be a mended copy.
fn open_book(file: &Seekable, kind: BookKind) -> io::Result<(Seekable, Book)> {
    let file = if kind == BookKind::Xlsx {
        book::mended(file)?
    } else {
        file.clone()
    };
    let book = Book::open(&file, kind)?;
    Ok((file, book))
}

/// Like [`Book::visit`], but quicker for an xlsx sheet whose XML has at least `least_len` bytes.
pub(super) fn visit_all(
    mut book: Book,
    kind: BookKind,
    file: &Seekable,
    sheet: &str,
    least_len: u64,
    visitor: &mut CellVisitor,
) -> io::Result<()> {
    let legend = (kind == BookKind::Xlsx && !book.zero_is_unsaved)
        .then(|| Legend::of(file, sheet, least_len))
        .flatten();
    let mut visited = match legend.map(|legend| quick::visit(file, &legend, visitor)) {
        Some(QuickRead::Done) => return Ok(()),
        Some(QuickRead::Stuck(visited)) => visited,
        None => 0,
    };
    book.visit(
        sheet,
        &mut |row, column, value, source| match visited.checked_sub(1) {
            Some(left) => {
                visited = left;
                ControlFlow::Continue(())
            }
            None => visitor(row, column, value, source),
        },
    )
}

/// A sheet as a stream of CSV.
struct SheetText {
    /// Until the last has come.
    messages: Option<Receiver<SheetMessage>>,
    chunk: Cursor<Vec<u8>>,
}

impl Read for SheetText {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.position() == self.chunk.get_ref().len() as u64
            && let Some(messages) = &self.messages
        {
            match messages.recv().map_err(io::Error::other)? {
                SheetMessage::Text(text) => self.chunk = Cursor::new(text),
                SheetMessage::End(outcome) => outcome.map(|()| self.messages = None)?,
                SheetMessage::Chosen(_) => {}
            }
        }
        self.chunk.read(buffer)
    }
}
