//! Which columns of a table become which fields, and the batch that they are on their way into.
//!
//! Every kind of table fills the same cells, so they are typed, refused and counted in one place.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::convert::{Converter, DateRules, NamedSlot, NullPolicy};
use super::job_decoder::JobBinding;
use super::logs::RequestCells;
use super::parsed::ParsedCells;
use super::pushdown::Pushdown;
use crate::value::cell::Type;
use crate::value::column::parse::FindingSink;
use crate::value::column::{Batch, Column, FieldId, Mask, Numbers};
use crate::value::conventions::Conventions;
use crate::value::missing::NullMarks;
use crate::value::numeric::OVERFLOWS;
use crate::value::reason::Reason;
use crate::value::tally::{Finding, Tally};
use crate::value::text;
use crate::value::zone::Zoneless;

/// What a column's cells are wanted as. A format that has the type already need not go through text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum TargetType {
    Text,
    Number,
    Date,
    Time,
}

/// A column of a table that is read, with the type that its cells are wanted as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct CellSlot {
    pub column: usize,
    pub wanted: TargetType,
}

/// How one field, or a few that go together, are made from the cells of a batch.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Binding {
    Text {
        slot: usize,
        field: FieldId,
    },
    /// Text in which a blank or a mark such as `NA` is empty.
    Value {
        slot: usize,
        holds_names: bool,
        field: FieldId,
    },
    /// A duration or a boolean.
    Other {
        source: NamedSlot,
        of: Type,
        need: NullPolicy,
        field: FieldId,
    },
    Number {
        source: NamedSlot,
        need: NullPolicy,
        field: FieldId,
    },
    /// A price times a quantity.
    Product {
        factors: [NamedSlot; 2],
        need: NullPolicy,
        field: FieldId,
    },
    Date {
        source: NamedSlot,
        rules: DateRules,
        field: FieldId,
    },
    /// A date and its time: as written, or with `in_utc` as an instant.
    Time {
        source: NamedSlot,
        rules: DateRules,
        in_utc: bool,
        field: FieldId,
    },
    /// It reads nothing, but notes a time of day among what is read as dates.
    NoTimes {
        slot: usize,
    },
    /// Text, and a number or a date, that this file does not have.
    Blank(FieldId),
    Absent(FieldId),
    Job(JobBinding),
    Requests(Box<RequestCells>),
}

/// All the bindings of one file. They apply in order, and a row's first fault is the one reported.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Bindings {
    pub slots: Vec<CellSlot>,
    /// The index of each of those, while they are being bound.
    #[serde(skip)]
    indexes: HashMap<CellSlot, usize>,
    pub list: Vec<Binding>,
    pub marks: NullMarks,
    pub zoneless: Zoneless,
    /// Whether they are a log's fields, in which a number may be a list of those of several upstreams.
    pub is_of_log: bool,
    /// The slots in which `-` stands for nothing.
    pub dashed: Vec<usize>,
    pub pushdown: Option<Pushdown>,
    /// The slots that have one text in all rows, from the name of a folder.
    pub constants: Vec<(usize, String)>,
    /// Whether a member that has no slot is worth a warning.
    pub notes_unlisted: bool,
    /// Whether the decimal marks of each column are noted apart, so that one column's are no fault of the file.
    pub judges_columns_apart: bool,
}

impl Bindings {
    pub fn slot(&mut self, column: usize, wanted: TargetType) -> usize {
        let slot = CellSlot { column, wanted };
        *self.indexes.entry(slot).or_insert_with(|| {
            self.slots.push(slot);
            self.slots.len() - 1
        })
    }

    pub fn source(&mut self, column: usize, wanted: TargetType, name: &str) -> NamedSlot {
        NamedSlot {
            slot: self.slot(column, wanted),
            name: name.to_owned(),
        }
    }

    pub fn text(&mut self, column: usize, field: FieldId) {
        let slot = self.slot(column, TargetType::Text);
        self.list.push(Binding::Text { slot, field });
    }

    /// Gives the columns from `first` on these `values`. Their slots are left pointing at a column that every row has.
    pub fn make_constant(&mut self, first: usize, values: &[String]) {
        for (index, slot) in self.slots.iter_mut().enumerate() {
            if let Some(value) = slot
                .column
                .checked_sub(first)
                .and_then(|rank| values.get(rank))
            {
                self.constants.push((index, value.clone()));
                slot.column = 0;
            }
        }
    }

    pub fn uses(&self, column: usize) -> bool {
        self.slots.iter().any(|slot| slot.column == column)
    }

    /// How many fields a row must have.
    pub fn columns_needed(&self) -> usize {
        self.slots
            .iter()
            .map(|slot| slot.column + 1)
            .max()
            .unwrap_or(0)
    }
}

/// Takes each batch, with the padded block that its text is in.
pub type BatchSink<'a> = dyn FnMut(&mut Batch, &[u8], &mut Tally) + 'a;

/// Where a format puts the records of one block.
pub struct RecordSink<'a> {
    pub batch: &'a mut Batch,
    pub tally: &'a mut Tally,
    pub conventions: Conventions,
    pub scratch: &'a mut Scratch,
    pub sink: &'a mut BatchSink<'a>,
    /// The field for each record's own text, if that is wanted.
    pub line_field: Option<FieldId>,
    /// Set in a scan that several questions share. These records are then only cells, of which each makes its own fields.
    pub questions: Option<&'a mut dyn Questions>,
}

/// What a format does with the cells of a batch for one question: it converts them, and delivers the records.
pub type DeliverCells<'a> = dyn FnMut(&mut RecordSink, &Bindings) + 'a;

/// The questions that share a read plan.
pub trait Questions {
    /// Lends each its cells from `scratch`, and the rows of `shared`.
    fn for_each(
        &mut self,
        shared: &Batch,
        scratch: &mut Scratch,
        block: &[u8],
        deliver: &mut DeliverCells,
    );
}

/// The cells of a batch, in memory that is reused from batch to batch.
#[derive(Default)]
pub struct Scratch {
    cells: Vec<Column>,
    /// One for each of those in a shared scan.
    #[expect(clippy::vec_box, reason = "they are swapped for every batch")]
    parsed: Vec<Box<ParsedCells>>,
    factors: [Column; 2],
    /// Records that are sound, but of no use to the job.
    ignored: Mask,
}

impl Scratch {
    /// The cells to fill, one column for each slot.
    pub fn cells(&mut self, bindings: &Bindings) -> &mut [Column] {
        self.cells
            .resize_with(bindings.slots.len(), Column::default);
        &mut self.cells
    }

    /// Says that its cells are new, and are to be lent. Returns them.
    pub fn start_sharing(&mut self) -> &mut [Column] {
        self.parsed.resize_with(self.cells.len(), Box::default);
        for parsed in &mut self.parsed {
            parsed.forget();
        }
        &mut self.cells
    }

    /// Borrows the columns at `places` of `shared` as its own slots. A second call gives them back.
    pub fn swap_cells(&mut self, shared: &mut Scratch, places: &[usize]) {
        self.cells.resize_with(places.len(), Column::default);
        self.parsed.resize_with(places.len(), Box::default);
        for (slot, &place) in places.iter().enumerate() {
            std::mem::swap(&mut self.cells[slot], &mut shared.cells[place]);
            std::mem::swap(&mut self.parsed[slot], &mut shared.parsed[place]);
        }
    }
}

impl RecordSink<'_> {
    pub fn cells(&mut self, bindings: &Bindings) -> &mut [Column] {
        self.scratch.cells(bindings)
    }

    /// Once the cells of `bindings` are filled, has them delivered to each question that reads them.
    pub fn for_each_question(
        &mut self,
        bindings: &Bindings,
        block: &[u8],
        deliver: &mut DeliverCells,
    ) {
        match &mut self.questions {
            Some(questions) => questions.for_each(self.batch, self.scratch, block, deliver),
            None => deliver(self, bindings),
        }
    }

    /// Turns the cells of the batch's rows into its fields. Returns the rows that cannot be, which leave the batch.
    pub fn convert(&mut self, bindings: &Bindings, block: &[u8]) -> Vec<(usize, Reason)> {
        let Batch {
            columns,
            rows,
            lines,
            ..
        } = &mut *self.batch;
        let Scratch {
            cells,
            parsed,
            factors,
            ignored,
        } = &mut *self.scratch;
        for (slot, value) in &bindings.constants {
            cells[*slot].texts_mut().fill(value.as_bytes());
        }
        for &slot in &bindings.dashed {
            if let Column::Texts(texts) = &mut cells[slot] {
                let view = texts.view(block);
                for row in rows.filter(|row| view.get(row) == b"-") {
                    texts.lens[row] = 0;
                }
            }
        }
        let mut converter = Converter {
            zoneless: &bindings.zoneless,
            takes_lists: bindings.is_of_log,
            cells,
            parsed,
            block,
            conventions: self.conventions,
            marks: &bindings.marks,
            notes: FindingSink {
                tally: self.tally,
                lines,
            },
            rows: *rows,
            refusals: Vec::new(),
            marked: Vec::new(),
            undated: Mask::NONE,
        };
        for binding in &bindings.list {
            match binding {
                &Binding::Text { slot, field } => {
                    let texts = columns[field].texts_mut();
                    texts.copy_from(cells[slot].texts());
                    texts.keep_codes_of(converter.text(slot));
                }
                &Binding::Value {
                    slot,
                    holds_names,
                    field,
                } => {
                    let values = columns[field].texts_mut();
                    values.copy_from(converter.cells[slot].texts());
                    values.keep_codes_of(converter.text(slot));
                    for row in converter.missing(slot, holds_names) {
                        values.lens[row] = 0;
                    }
                }
                Binding::Other {
                    source,
                    of,
                    need,
                    field,
                } => converter.others(source, *of, *need, columns[*field].numbers_mut()),
                &Binding::NoTimes { slot } => converter.note_times(slot),
                Binding::Number {
                    source,
                    need,
                    field,
                } if bindings.judges_columns_apart => {
                    converter.numbers_apart(source, *need, columns[*field].numbers_mut())
                }
                Binding::Number {
                    source,
                    need,
                    field,
                } => converter.numbers(source, *need, columns[*field].numbers_mut()),
                Binding::Product {
                    factors: sources,
                    need,
                    field,
                } => {
                    for (source, factor) in sources.iter().zip(&mut *factors) {
                        converter.numbers(source, *need, factor.numbers_mut());
                    }
                    multiply(
                        factors.each_ref().map(Column::numbers),
                        &mut converter,
                        columns[*field].numbers_mut(),
                    );
                }
                Binding::Date {
                    source,
                    rules,
                    field,
                } => converter.dates(source, *rules, columns[*field].numbers_mut()),
                Binding::Time {
                    source,
                    rules,
                    in_utc,
                    field,
                } => converter.times(source, *rules, *in_utc, columns[*field].numbers_mut()),
                &Binding::Blank(field) => columns[field].texts_mut().blank(),
                &Binding::Absent(field) => columns[field].numbers_mut().reset(),
                Binding::Job(binding) => *ignored = binding.decode(&mut converter, columns),
                Binding::Requests(requests) => requests.read(&mut converter, columns),
            }
        }
        *rows = converter.rows;
        converter
            .notes
            .first(Finding::UNREAD_DATE, || converter.undated & *rows);
        for marked in converter.marked {
            converter
                .notes
                .first(Finding::MISSING_MARK, || marked & *rows);
            converter.notes.tally.missing += (marked & *rows).len() as u64;
        }
        converter.refusals
    }

    /// Notes a finding about those of `rows` that are records.
    pub fn note(&mut self, finding: Finding, rows: Mask) {
        FindingSink {
            tally: self.tally,
            lines: &self.batch.lines,
        }
        .first(finding, || rows & self.batch.rows);
    }

    /// Gives each record its own text, if that is wanted. `block` is what the batch will be delivered with.
    pub fn set_lines<'t>(&mut self, block: &[u8], text_of: impl Fn(usize) -> &'t [u8]) {
        let Some(field) = self.line_field else { return };
        let lines = self.batch.columns[field].texts_mut();
        lines.blank();
        for row in self.batch.rows {
            lines.set(row, text::without_bom(text_of(row)), block);
        }
        lines.seal(self.batch.rows, block);
    }

    /// Converts the cells and delivers the batch, for a format in which every row that is refused is a bad line.
    pub fn deliver_lines<'t>(
        &mut self,
        bindings: &Bindings,
        block: &[u8],
        text_of: impl Fn(usize) -> &'t [u8],
    ) {
        self.for_each_question(bindings, block, &mut |out, bindings| {
            for (row, reason) in out.convert(bindings, block) {
                out.tally.lines = out.batch.lines[row].into();
                out.tally.reject(text_of(row), reason);
            }
            out.set_lines(block, &text_of);
            out.deliver(block);
        });
    }

    /// Counts the batch's records, and passes it on.
    pub fn deliver(&mut self, block: &[u8]) {
        self.tally.records += self.batch.rows.len() as u64;
        self.batch.records = self.batch.rows;
        self.batch.rows -= std::mem::take(&mut self.scratch.ignored);
        if !self.batch.rows.is_empty() {
            (self.sink)(self.batch, block, self.tally);
        }
        self.tally.close_batch();
    }
}

fn multiply([price, quantity]: [&Numbers; 2], converter: &mut Converter, out: &mut Numbers) {
    for row in out.multiply(price, quantity, converter.rows) {
        converter.refuse(
            row,
            Reason::new(format!("quantity times price {OVERFLOWS}")),
        );
    }
}
