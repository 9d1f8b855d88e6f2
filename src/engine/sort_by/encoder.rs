//! Writes rows from the columns of their batch: each column is spelt in one loop, and rows are put together after.

use crate::question::{GroupValue, Op, OutputColumn, Program};
use crate::report::{Kind, RowWriter};
use crate::simd::vectorised;
use crate::value::cell::{Type, Value};
use crate::value::column::{Batch, Column, FieldId, Mask, Numbers, ROWS, TextView, Texts};
use crate::value::date::{Date, DateUnit};
use crate::value::swar;
use crate::value::zone::Zone;

/// A column of a result, with all that it takes to print it.
pub struct PrintedColumn {
    field: FieldId,
    text: Option<FieldId>,
    of: Type,
    kind: Kind,
    /// Whether its text is a list, with spaces between the items.
    is_list: bool,
    zone: Zone,
}

impl PrintedColumn {
    pub fn new(output: &OutputColumn, program: &Program) -> PrintedColumn {
        let op = program.op(output.field);
        PrintedColumn {
            field: output.field,
            text: output.text,
            of: program.type_of(output.field),
            kind: output.column.kind,
            is_list: matches!(op, Op::Group(GroupValue::Note { all: true, .. })),
            zone: program.zone().clone(),
        }
    }

    pub fn fields(&self) -> impl Iterator<Item = FieldId> + use<> {
        [Some(self.field), self.text].into_iter().flatten()
    }

    /// Its value in one row, unless the cell is not of its column's type.
    #[inline]
    pub fn value<'a>(&self, batch: &'a Batch, row: usize, block: &'a [u8]) -> Value<'a> {
        let column = &batch.columns[self.field];
        match column.value(row, self.of, &self.zone, block) {
            text if self.is_list => Value::List(
                text.to_string()
                    .split_whitespace()
                    .map(str::to_owned)
                    .collect(),
            ),
            // As a key, an empty cell is a value of its own.
            Value::Null
                if (self.kind, self.of) == (Kind::Key, Type::Cell)
                    && column.texts().present.has(row) =>
            {
                "".into()
            }
            Value::Number(number) if self.kind == Kind::Count => {
                let count = number.whole().and_then(|whole| u64::try_from(whole).ok());
                count.map_or(Value::Number(number), Value::Count)
            }
            value => value,
        }
    }
}

/// Writes the rows of one thread's batches.
pub struct RowEncoder<'a> {
    pub columns: &'a [PrintedColumn],
    writer: &'a RowWriter,
    /// Those of each column, in the output's format.
    cells: Vec<Texts>,
}

/// The rows of one batch, ready to be written.
pub struct FormattedBatch<'a> {
    writer: &'a RowWriter,
    columns: Vec<TextView<'a>>,
}

impl FormattedBatch<'_> {
    #[inline(always)]
    pub fn write(&self, row: usize, out: &mut Vec<u8>) {
        self.writer.formatted_row(&self.columns, row, out);
    }

    pub fn write_all(&self, rows: Mask, out: &mut Vec<u8>) {
        self.writer.formatted_rows(&self.columns, rows, out);
    }
}

impl<'a> RowEncoder<'a> {
    pub fn new(columns: &'a [PrintedColumn], writer: &'a RowWriter) -> RowEncoder<'a> {
        RowEncoder {
            columns,
            writer,
            cells: vec![Texts::default(); columns.len()],
        }
    }

    /// The batch must have the fields of all the columns.
    pub fn spell<'s>(&'s mut self, batch: &'s Batch, block: &'s [u8]) -> FormattedBatch<'s> {
        let formatter = CellFormatter {
            writer: self.writer,
            batch,
            block,
        };
        let columns = self.columns.iter().zip(&mut self.cells);
        FormattedBatch {
            writer: self.writer,
            columns: columns
                .map(|(printed, cells)| formatter.column(printed, cells))
                .collect(),
        }
    }
}

/// Writes the cells of one batch as text, a column at a time.
struct CellFormatter<'s> {
    writer: &'s RowWriter,
    batch: &'s Batch,
    block: &'s [u8],
}

impl<'s> CellFormatter<'s> {
    /// Text that needs no change stays where it is. All else is spelt into `cells`.
    fn column(&self, printed: &PrintedColumn, cells: &'s mut Texts) -> TextView<'s> {
        let CellFormatter {
            batch,
            block,
            writer,
            ..
        } = *self;
        let column = &batch.columns[printed.field];
        let of = printed.of;
        let written = match column {
            Column::Texts(_) => Some(column),
            _ => printed.text.map(|text| &batch.columns[text]),
        };
        let value = |row| printed.value(batch, row, block);
        cells.blank();
        let mut left = batch.rows;
        if let Column::Numbers(numbers) = column {
            let mut typed = left & numbers.present;
            match (of, written.map(|written| written.texts().view(block))) {
                (Type::Number, Some(texts)) => typed -= numbers.codes(&texts, typed),
                (Type::DATE, Some(texts))
                    if writer.takes_text_as_it_is() && iso_days(&texts, typed) == left =>
                {
                    return texts;
                }
                _ => {}
            }
            let others = self.convert_usual(numbers, of, typed, cells);
            writer.format_values(others, value, cells);
            left -= typed;
        }
        if let Some(written) = written.filter(|_| !left.is_empty() && !printed.is_list) {
            let texts = written.texts().view(block);
            let filled = written.filled(left);
            let plain = writer.plain_rows(texts, filled);
            if writer.takes_text_as_it_is() && left == batch.rows && plain == filled {
                return texts;
            }
            writer.format_texts(texts, filled, plain, cells);
            left -= filled;
        }
        writer.format_values(left, value, cells);
        cells.pad();
        cells.view(&[])
    }

    /// Spells those of `rows` that have a loop of their own, and returns the others.
    fn convert_usual(&self, numbers: &Numbers, of: Type, rows: Mask, cells: &mut Texts) -> Mask {
        match of {
            Type::Number | Type::Whole => {
                self.writer
                    .format_digits(numbers, rows - numbers.wide, cells);
                rows & numbers.wide
            }
            Type::DATE => {
                let has_day = |row: usize| Date(numbers.digits[row] as u32).has(DateUnit::Day);
                let days = vectorised(
                    #[inline(always)]
                    |isa| rows.keep(isa, has_day),
                );
                self.writer.format_days(numbers, days, cells);
                rows - days
            }
            _ => rows,
        }
    }
}

/// Those of `rows` of dates whose text is `YYYY-MM-DD`, as they would be spelt again.
fn iso_days(texts: &TextView, rows: Mask) -> Mask {
    const SHAPE: u64 = u64::from_le_bytes(*b"0000-00-");
    const DASHES: u64 = 0xFF00_00FF_0000_0000;
    vectorised(
        #[inline(always)]
        |isa| {
            let mut heads = [0; ROWS];
            let mut tails = [0; ROWS];
            texts.openings(isa, rows.end(), [&mut heads, &mut tails]);
            rows.without(
                isa,
                #[inline(always)]
                |row| {
                    let head = heads[row] ^ SHAPE;
                    let day = (tails[row] ^ swar::ZEROS) & 0xFFFF;
                    let excess = u64::from(texts.lens[row] ^ 10);
                    swar::non_digits(head) | head & DASHES | swar::non_digits(day) | excess
                },
            )
        },
    )
}
