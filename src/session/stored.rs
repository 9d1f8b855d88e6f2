//! The rows of a result, kept as the input of other commands.

use anyhow::Result;

use crate::input::{Place, ResultColumn, SpillFile};
use crate::question::{Op, Query};
use crate::report::{Kind, ReportColumn, RowFormat, RowWriter, Table};

/// So much of it stays in memory.
const HELD: usize = 1 << 20;

/// A table as JSON lines, which keep numbers exact and text as text. So a command finds in it what it would find in a
/// pipe from `--format jsonl`.
#[derive(Clone)]
pub struct StoredResult {
    pub place: Place,
    columns: Vec<ReportColumn>,
}

impl StoredResult {
    /// `name` is what messages call it.
    pub fn new(name: &str, table: &Table) -> Result<StoredResult> {
        let names = table.columns.iter().map(|column| column.name.as_str());
        let file = SpillFile::buffered(HELD);
        let writer = RowWriter::new(RowFormat::JsonLine, names);
        table.encode(&writer, &mut |rows| file.append(rows).map(drop))?;
        let described = |column: &ReportColumn| ResultColumn {
            name: column.name.clone(),
            holds_seconds: column.kind == Kind::Seconds,
        };
        let described = table.columns.iter().map(described).collect();
        Ok(StoredResult {
            place: Place::Result(name.to_owned(), file.into_seekable(), described),
            columns: table.columns.clone(),
        })
    }

    /// Gives the `listed` records of `query` the meaning that their columns had, such as money. `tables` has the main
    /// input and then each joined table, where it is a result.
    pub fn restore_kinds(query: &Query, tables: &[Option<StoredResult>], listed: &mut Table) {
        let outputs = query
            .listing
            .iter()
            .flat_map(|listing| listing.plan.shown());
        for (output, column) in outputs.zip(&mut listed.columns) {
            if column.kind == Kind::Moment {
                column.kind = Kind::Number(0);
            }
            let Op::Read(input) = query.program.op(output.field) else {
                continue;
            };
            let columns = tables[input.table].iter().flat_map(|table| &table.columns);
            let mut meant = columns.filter(|source| source.kind != Kind::Level);
            if let Some(source) = meant.find(|source| source.name.eq_ignore_ascii_case(&input.name))
            {
                column.kind = source.kind;
            }
        }
        listed.draw_first_measure();
    }
}
