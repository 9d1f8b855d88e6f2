//! The kinds of workbook, and their cells in order.

use std::io::{self, BufReader};

use calamine::{
    Data, DataRef, Reader, SheetType, SheetVisible, Sheets, Xls, XlsError, XlsOptions, Xlsb, Xlsx,
    XlsxFormulaMetadata,
};
use serde::{Deserialize, Serialize};

use super::cells::{CellVisitor, corrupt, locked, too_large};
use super::formulas::ValueSource;
use super::ods;
use crate::input::archive::ArchiveMember;
use crate::input::fault::invalid;
use crate::input::guard::expansion_limit;
use crate::input::storage::{Seekable, Sequential};

/// The formats of workbooks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum BookKind {
    Xlsx,
    Xlsb,
    Xls,
    Ods,
}

impl BookKind {
    /// `None` for an archive like any other.
    pub fn of_zip(members: &[ArchiveMember], archive: &Seekable) -> io::Result<Option<BookKind>> {
        let has = |name: &str| {
            members
                .iter()
                .any(|member| member.name.replace('\\', "/").eq_ignore_ascii_case(name))
        };
        let kind = match (
            has("[Content_Types].xml"),
            has("mimetype") && has("content.xml"),
        ) {
            _ if has("xl/workbook.xml")
                || has("workbook.xml") && has("_rels/workbook.xml.rels") =>
            {
                BookKind::Xlsx
            }
            _ if has("xl/workbook.bin") => BookKind::Xlsb,
            (_, true) => BookKind::Ods,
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

/// Libraries write formulas without working them out. Such a cell is not empty, and this takes its place.
const UNSAVED: &str = "=(a formula with no saved value: open the workbook and save it)";

/// An open workbook.
pub struct Book {
    sheets: BookSheets,
    /// Set if a formula's value of zero is only what its writer put for want of one.
    pub zero_is_unsaved: bool,
}

/// The sheets of a workbook, as its library gives them.
enum BookSheets {
    Excel(Box<Sheets<BufReader<Sequential>>>),
    Ods(Vec<ods::OdsSheet>),
}

/// A copy of a workbook whose two headers of a part disagree on its time, which calamine refuses. Else the workbook itself.
pub fn mended(file: &Seekable) -> io::Result<Seekable> {
    let Ok(mut zip) = zip::ZipArchive::new(BufReader::new(file.reader_from(0))) else {
        return Ok(file.clone());
    };
    let parts = 0..zip.len();
    let differs = |index| {
        zip.by_index_with_options(
            index,
            zip::ZipReadOptions::new().enforce_header_consistency(true),
        )
        .is_err_and(|error| error.to_string().contains("last modified"))
    };
    if !parts.into_iter().any(differs) {
        return Ok(file.clone());
    }
    let mut copy = zip::ZipWriter::new(io::Cursor::new(Vec::new()));
    for index in 0..zip.len() {
        copy.raw_copy_file(zip.by_index_raw(index)?)?;
    }
    Seekable::spool(&copy.finish()?.into_inner()[..])
}

fn explain(error: impl Into<calamine::Error>) -> io::Error {
    use calamine::Error::{Xls, Xlsb, Xlsx};
    match error.into() {
        Xls(calamine::XlsError::Password)
        | Xlsb(calamine::XlsbError::Password)
        | Xlsx(calamine::XlsxError::Password) => locked(),
        cause => corrupt(cause.to_string()),
    }
}

impl Book {
    pub fn open(file: &Seekable, kind: BookKind) -> io::Result<Book> {
        let reader = || BufReader::with_capacity(256 << 10, file.reader_from(0));
        let excel = |sheets| BookSheets::Excel(Box::new(sheets));
        let sheets = match kind {
            BookKind::Xlsx => excel(Sheets::Xlsx(Xlsx::new(reader()).map_err(explain)?)),
            BookKind::Xlsb => excel(Sheets::Xlsb(Xlsb::new(reader()).map_err(explain)?)),
            BookKind::Ods => BookSheets::Ods(ods::read(file)?),
            BookKind::Xls => {
                // calamine makes a grid with a place for each empty cell too, and a few bytes can ask for a vast one.
                let mut options = XlsOptions::default();
                options.max_cells = expansion_limit(file.len) as usize / size_of::<Data>();
                let explain = |error| match (error, Xlsx::new(reader())) {
                    (XlsError::CellLimitExceeded { .. }, _) => too_large(),
                    (_, Err(calamine::XlsxError::Password)) => locked(),
                    (error, _) => explain(error),
                };
                excel(Sheets::Xls(
                    Xls::new_with_options(reader(), options).map_err(explain)?,
                ))
            }
        };
        Ok(Book {
            sheets,
            zero_is_unsaved: false,
        })
    }

    /// Whether the first formulas of an xlsx sheet all have the value zero, and there is one.
    pub fn has_only_zero_formulas(&mut self, sheet: &str) -> bool {
        let BookSheets::Excel(sheets) = &mut self.sheets else {
            return false;
        };
        let Sheets::Xlsx(book) = &mut **sheets else {
            return false;
        };
        let Ok(mut cells) = book.worksheet_cells_reader(sheet) else {
            return false;
        };
        let first_cells =
            std::iter::from_fn(|| cells.next_cell_with_formula_metadata().ok()?).take(5000);
        let mut values = first_cells
            .filter(|cell| cell.formula.is_some())
            .map(|cell| cell.value)
            .peekable();
        values.peek().is_some() && values.all(|value| value == DataRef::Float(0.0))
    }

    /// [`super::markup::Markup`] has those of an xlsx.
    pub fn merged_ranges(&mut self, sheet: &str) -> Vec<[(u32, u32); 2]> {
        let sheets = match &mut self.sheets {
            BookSheets::Excel(sheets) => &mut **sheets,
            BookSheets::Ods(sheets) => {
                let named = sheets.iter().find(|known| known.name == sheet);
                return named.map_or_else(Vec::new, |sheet| sheet.merged_ranges.clone());
            }
        };
        let ranges = match sheets {
            Sheets::Xls(book) => book.merge_cells_by_sheet_name(sheet).unwrap_or_default(),
            Sheets::Xlsb(book) => book.merge_cells_by_sheet_name(sheet).unwrap_or_default(),
            _ => Vec::new(),
        };
        ranges
            .iter()
            .map(|range| [range.start, range.end])
            .collect()
    }

    /// Each sheet's name, and whether it is one of cells that the user sees.
    pub fn sheets(&self) -> Vec<(String, bool)> {
        let of_excel = |sheet: &calamine::Sheet| {
            let is_shown =
                sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible;
            (sheet.name.clone(), is_shown)
        };
        let of_ods = |sheet: &ods::OdsSheet| (sheet.name.clone(), sheet.is_shown);
        match &self.sheets {
            BookSheets::Excel(sheets) => sheets.sheets_metadata().iter().map(of_excel).collect(),
            BookSheets::Ods(sheets) => sheets.iter().map(of_ods).collect(),
        }
    }

    /// Visits the cells of a sheet, row by row. Some may be empty.
    pub fn visit(&mut self, sheet: &str, visitor: &mut CellVisitor) -> io::Result<()> {
        let sheets = match &mut self.sheets {
            BookSheets::Excel(sheets) => &mut **sheets,
            BookSheets::Ods(sheets) => {
                if let Some(named) = sheets.iter().find(|known| known.name == sheet) {
                    let _ = named.visit(visitor);
                }
                return Ok(());
            }
        };
        match sheets {
            Sheets::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(explain)?;
                while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(explain)? {
                    let has_no_value = cell.value == DataRef::Empty
                        || self.zero_is_unsaved && cell.value == DataRef::Float(0.0);
                    let value = if cell.formula.is_some() && has_no_value {
                        DataRef::SharedString(UNSAVED)
                    } else {
                        cell.value
                    };
                    let (row, column) = cell.pos;
                    let source = match &cell.formula {
                        None => ValueSource::Typed,
                        Some(
                            XlsxFormulaMetadata::Normal { formula }
                            | XlsxFormulaMetadata::Shared { formula, .. },
                        ) => ValueSource::of(formula.as_bytes(), row, column),
                        Some(_) => ValueSource::Computed,
                    };
                    if visitor(row, column, &value, source).is_break() {
                        break;
                    }
                }
            }
            whole => {
                let range = whole.worksheet_range(sheet).map_err(explain)?;
                let (top, left) = range.start().unwrap_or_default();
                // Values can be read where formulas cannot.
                let formulas = whole.worksheet_formula(sheet).unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    let row = top + row as u32;
                    let column = left + column as u32;
                    let source = match formulas.get_value((row, column)) {
                        Some(formula) if !formula.is_empty() => {
                            ValueSource::of(formula.as_bytes(), row, column)
                        }
                        _ => ValueSource::Typed,
                    };
                    if visitor(row, column, &borrowed(value), source).is_break() {
                        break;
                    }
                }
            }
        }
        Ok(())
    }
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::String(text) => DataRef::SharedString(text),
        Data::DurationIso(text) => DataRef::DurationIso(text.clone()),
        Data::Bool(truth) => DataRef::Bool(*truth),
        Data::DateTime(moment) => DataRef::DateTime(*moment),
        Data::DateTimeIso(text) => DataRef::DateTimeIso(text.clone()),
        Data::Error(error) => DataRef::Error(error.clone()),
        Data::Empty => DataRef::Empty,
    }
}
