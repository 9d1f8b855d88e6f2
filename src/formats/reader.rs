//! Reads a block in whichever format its file has.

use super::bindings::{Records, Scratch, Sink};
use super::ghcn;
use super::json::table::JsonReader;
use super::logs::LogReader;
use super::reading::{Dialect, Reading};
use super::table::rows::TableReader;
use crate::input::{self, Block};
use crate::value::column::{Batch, Column, Mask, ROWS};
use crate::value::tally::Tally;
use crate::value::text;

/// One thread's memory, which is reused from block to block.
pub struct Reader {
    batch: Batch,
    scratch: Scratch,
    tables: TableReader,
    objects: JsonReader,
    logs: LogReader,
}

impl Reader {
    /// For batches with room for so many fields.
    pub fn new(fields: usize) -> Reader {
        let (scratch, tables, objects, logs) = Default::default();
        Reader {
            batch: Batch::new(fields),
            scratch,
            tables,
            objects,
            logs,
        }
    }

    /// Gives the block's records to `sink`, a batch at a time, and accounts for its lines in `tally`.
    pub fn read(
        &mut self,
        reading: &Reading,
        block: &mut Block,
        tally: &mut Tally,
        sink: &mut Sink,
    ) {
        let sink =
            &mut |batch: &mut Batch, text: &[u8], tally: &mut Tally| sink(batch, text, tally);
        let out = &mut Records {
            batch: &mut self.batch,
            tally,
            conventions: reading.conventions,
            scratch: &mut self.scratch,
            sink,
        };
        match &reading.dialect {
            Dialect::Table(layout, bindings) => self.tables.read(layout, bindings, block, out),
            Dialect::Json(members, bindings) => self.objects.read(members, bindings, block, out),
            Dialect::Parquet(table, bindings) => {
                if let Some((file, group)) = &block.part {
                    block.fault = table
                        .read(bindings, file, *group, out)
                        .err()
                        .map(Into::into);
                }
            }
            Dialect::Log(dialect) => self.logs.read(dialect, block, out),
            Dialect::Stations => read_stations(block, out),
        }
    }
}

fn read_stations(block: &Block, out: &mut Records) {
    let lines: Vec<&[u8]> = input::lines(block.text()).collect();
    for lines in lines.chunks(ROWS) {
        let [ids, names] = out
            .batch
            .columns
            .first_chunk_mut()
            .expect("there is an id and a name")
            .each_mut()
            .map(Column::texts_mut);
        ids.reset();
        names.reset();
        out.batch.rows = Mask::first(lines.len()).filter(|row| {
            out.tally.lines += 1;
            let line = text::decode(text::without_bom(lines[row]));
            !matches!(line.trim().as_bytes(), [] | [b'#', ..])
                && ghcn::read_station(&line, row, [ids, names])
                    .map_err(|reason| out.tally.reject(lines[row], reason))
                    .is_ok()
        });
        ids.seal(out.batch.rows, &[]);
        names.seal(out.batch.rows, &[]);
        out.deliver(block.padded());
    }
}
