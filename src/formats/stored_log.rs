//! A log that was exported as Parquet. Each row is spelt as a JSON object, so its columns are found as members are.

use serde::{Deserialize, Serialize};

use super::bindings::{Bindings, Records, Scratch};
use super::logs::{self, LogReader};
use super::parquet;
use crate::input::{Block, Seekable};
use crate::value::column::Batch;
use crate::value::tally::Tally;
use crate::value::text;

#[derive(Clone, Serialize, Deserialize)]
pub struct StoredLog {
    pub(super) table: parquet::Table,
    /// Each column in use becomes a field of text, which is the member of this name.
    pub(super) bindings: Bindings,
    pub(super) names: Vec<String>,
    pub(super) dialect: logs::Dialect,
}

impl StoredLog {
    /// Reads one part of the file into batches. Messages count rows as lines.
    pub fn read(
        &self,
        file: &Seekable,
        part: usize,
        reader: &mut LogReader,
        out: &mut Records,
    ) -> std::io::Result<()> {
        let conventions = out.conventions;
        let mut lines = Vec::new();
        let mut read_rows = |cells: &mut Batch, block: &[u8], _: &mut Tally| {
            let columns: Vec<_> = cells
                .columns
                .iter()
                .map(|column| column.texts().view(block))
                .collect();
            lines.clear();
            for row in cells.rows {
                write_object(
                    &self.names,
                    columns.iter().map(|texts| texts.get(row)),
                    &mut lines,
                );
            }
            reader.read(&self.dialect, &Block::of(&lines), out);
        };
        let mut rows = Records {
            batch: &mut Batch::new(self.names.len()),
            tally: &mut Tally::default(),
            conventions,
            scratch: &mut Scratch::default(),
            sink: &mut read_rows,
            line_field: None,
            questions: None,
        };
        self.table.read(&self.bindings, file, part, &mut rows)
    }
}

pub fn write_object<'a>(
    names: &[String],
    cells: impl Iterator<Item = &'a [u8]>,
    out: &mut Vec<u8>,
) {
    out.push(b'{');
    for (rank, (name, cell)) in names.iter().zip(cells).enumerate() {
        if rank > 0 {
            out.push(b',');
        }
        write_string(name, out);
        out.push(b':');
        write_string(&text::decode(cell), out);
    }
    out.extend_from_slice(b"}\n");
}

fn write_string(text: &str, out: &mut Vec<u8>) {
    serde_json::to_writer(out, text).expect("a vector takes any write");
}
