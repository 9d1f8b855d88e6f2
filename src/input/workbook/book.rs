//! The kinds of workbook, and their cells in order.

use std::io::{self, BufReader};
use std::ops::ControlFlow;

use calamine::{
    Data, DataRef, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsError, XlsOptions, Xlsb,
    Xlsx,
};
use serde::{Deserialize, Serialize};

use super::grid;
use crate::input::archive::Member;
use crate::input::fault::invalid;
use crate::input::storage::{Seekable, Sequential};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    Xlsx,
    Xlsb,
    Xls,
    Ods,
}

impl Kind {
    /// `None` for an archive like any other.
    pub fn of_zip(members: &[Member], archive: &Seekable) -> io::Result<Option<Kind>> {
        let has = |name: &str| {
            members
                .iter()
                .any(|member| member.name.replace('\\', "/").eq_ignore_ascii_case(name))
        };
        let kind = match (
            has("[Content_Types].xml"),
            has("mimetype") && has("content.xml"),
        ) {
            _ if has("xl/workbook.xml") => Kind::Xlsx,
            _ if has("xl/workbook.bin") => Kind::Xlsb,
            (_, true) => Kind::Ods,
            (true, _) => {
                return Err(invalid(
                    "this is an Office document with no workbook in it; export the data as CSV",
                ));
            }
            _ => return Ok(None),
        };
        // The library believes no stated size, and checks none. Only a small file can get far past its limit by lying.
        for member in members
            .iter()
            .filter(|member| archive.len < 2 << 20 && member.name.ends_with(".xml"))
        {
            io::copy(&mut member.open(archive, 64 << 10)?, &mut io::sink())?;
        }
        Ok(Some(kind))
    }
}

/// Takes a cell's row, column and value.
pub type Visitor<'v> = dyn FnMut(u32, u32, &DataRef) -> ControlFlow<()> + 'v;

pub struct Book(Sheets<BufReader<Sequential>>);

fn explain(error: impl Into<calamine::Error>) -> io::Error {
    match error.into().to_string() {
        cause if cause.contains("password") => {
            invalid("the workbook is protected by a password; save a copy without one")
        }
        cause => invalid(format!("the workbook is cut or corrupt ({cause})")),
    }
}

impl Book {
    pub fn open(file: &Seekable, kind: Kind) -> io::Result<Book> {
        let reader = || BufReader::with_capacity(256 << 10, file.reader_from(0));
        Ok(Book(match kind {
            Kind::Xlsx => Sheets::Xlsx(Xlsx::new(reader()).map_err(explain)?),
            Kind::Xlsb => Sheets::Xlsb(Xlsb::new(reader()).map_err(explain)?),
            Kind::Ods => {
                grid::check_ods(file)?;
                Sheets::Ods(Ods::new(reader()).map_err(explain)?)
            }
            Kind::Xls => {
                let mut options = XlsOptions::default();
                options.max_cells = grid::most_cells(file) as usize;
                let explain = |error| match (error, Xlsx::new(reader())) {
                    (XlsError::CellLimitExceeded { .. }, _) => grid::too_large(),
                    (_, Err(locked @ calamine::XlsxError::Password)) => explain(locked),
                    (error, _) => explain(error),
                };
                Sheets::Xls(Xls::new_with_options(reader(), options).map_err(explain)?)
            }
        }))
    }

    /// Each sheet's name, and whether it is one of cells that the user sees.
    pub fn sheets(&self) -> Vec<(String, bool)> {
        let is_shown = |sheet: &calamine::Sheet| {
            sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
        };
        self.0
            .sheets_metadata()
            .iter()
            .map(|sheet| (sheet.name.clone(), is_shown(sheet)))
            .collect()
    }

    /// Visits the cells of a sheet, row by row. Some may be empty.
    pub fn visit(&mut self, sheet: &str, visitor: &mut Visitor) -> io::Result<()> {
        match &mut self.0 {
            Sheets::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(explain)?;
                while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(explain)? {
                    // Libraries write formulas without working them out. That is not an empty cell.
                    let is_unsaved = cell.formula.is_some() && cell.value == DataRef::Empty;
                    let value = if is_unsaved {
                        DataRef::SharedString("=(a formula with no saved value)")
                    } else {
                        cell.value
                    };
                    if visitor(cell.pos.0, cell.pos.1, &value).is_break() {
                        break;
                    }
                }
            }
            whole => {
                let range = whole.worksheet_range(sheet).map_err(explain)?;
                let (top, left) = range.start().unwrap_or_default();
                let _ = range.used_cells().try_for_each(|(row, column, value)| {
                    visitor(top + row as u32, left + column as u32, &borrowed(value))
                });
            }
        }
        Ok(())
    }
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::String(text) | Data::DurationIso(text) => DataRef::SharedString(text),
        Data::Bool(truth) => DataRef::Bool(*truth),
        Data::DateTime(moment) => DataRef::DateTime(*moment),
        Data::DateTimeIso(text) => DataRef::DateTimeIso(text.clone()),
        Data::Error(error) => DataRef::Error(error.clone()),
        Data::Empty => DataRef::Empty,
    }
}
