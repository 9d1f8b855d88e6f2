//! Writes records from the columns of their batch.

use crate::engine::map::Mapper;
use crate::question::{Listing, Program};
use crate::report::RowWriter;
use crate::value::cell::{Type, Value};
use crate::value::column::{Batch, Column};
use crate::value::number;

pub struct Encoder<'a> {
    listing: &'a Listing,
    program: &'a Program,
    writer: RowWriter,
}

impl<'a> Encoder<'a> {
    pub fn new(listing: &'a Listing, program: &'a Program) -> Encoder<'a> {
        let names = listing
            .columns
            .iter()
            .map(|listed| listed.column.name.as_str());
        Encoder {
            listing,
            program,
            writer: RowWriter::new(listing.format, names),
        }
    }

    /// Must come before [`Encoder::write`], for each batch.
    pub fn compute(&self, mapper: &mut Mapper, batch: &mut Batch, block: &[u8]) {
        for field in self.listing.fields() {
            mapper.compute(field, batch, block);
        }
    }

    #[inline]
    pub fn write(&self, batch: &Batch, row: usize, block: &[u8], out: &mut Vec<u8>) {
        for (place, listed) in self.listing.columns.iter().enumerate() {
            let column = &batch.columns[listed.field];
            let of = self.program.type_of(listed.field);
            let text = match column {
                Column::Texts(texts) => texts.view(block).get(row),
                _ => listed.text.map_or(&[][..], |text| {
                    batch.columns[text].texts().view(block).get(row)
                }),
            };
            match column {
                Column::Numbers(numbers) if numbers.present.has(row) => match of {
                    Type::Number if number::is_code(text, numbers.get(row)) => {
                        self.writer.text(place, text, out)
                    }
                    Type::Number | Type::Whole if !numbers.wide.has(row) => {
                        self.writer
                            .digits(place, numbers.digits[row], numbers.scale, out);
                    }
                    _ => self.writer.value(
                        place,
                        &column.value(row, of, self.program.zone(), block),
                        out,
                    ),
                },
                _ if text.is_empty() => self.writer.value(place, &Value::Null, out),
                _ => self.writer.text(place, text, out),
            }
        }
        self.writer.close(out);
    }
}
