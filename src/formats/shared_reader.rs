//! Reads a block once, and gives each question the records and the tally that it would have had alone.

use super::bindings::{DeliverCells, Questions, RecordSink, Scratch};
use super::logs::{FORWARDED_BIT, LogField};
use super::read_plan::Dialect;
use super::reader::BlockReader;
use super::sharing::{SharedReadPlan, SharingQuestion};
use crate::input::Block;
use crate::value::column::{Batch, Column, Mask, Texts};
use crate::value::tally::Tally;

/// Where the records of a shared read plan go. `block` is the padded block that their text is in.
pub trait SharedSink {
    /// Takes a batch of the question of this number.
    fn take(&mut self, question: usize, batch: &mut Batch, block: &[u8], tally: &mut Tally);

    /// May give codes to a column of the read plan, of this number, that several questions are about to take.
    fn encode(&mut self, column: usize, texts: &mut Texts, rows: Mask, block: &[u8]);
}

/// One thread's memory, which is reused from block to block.
pub struct SharedReader {
    /// For the read plans that several questions share.
    common: BlockReader,
    /// One for each question. In a shared read plan, only its batch is used.
    pub own: Vec<BlockReader>,
    /// Where each question has the cells that it borrows.
    borrowed: Vec<Scratch>,
}

impl SharedReader {
    pub fn new(own: Vec<BlockReader>) -> SharedReader {
        SharedReader {
            common: BlockReader::new(LogField::ALL.len()),
            borrowed: own.iter().map(|_| Scratch::default()).collect(),
            own,
        }
    }

    /// Like [`BlockReader::read`]. There is a tally for each question of the scan.
    pub fn read(
        &mut self,
        shared: &SharedReadPlan,
        block: &mut Block,
        tallies: &mut [Tally],
        sink: &mut dyn SharedSink,
    ) {
        let first = &shared.members[0];
        let Some(union) = &shared.union else {
            let question = first.question;
            let sink = &mut |batch: &mut Batch, text: &[u8], tally: &mut Tally| {
                sink.take(question, batch, text, tally)
            };
            self.own[question].read(first.read_plan, block, &mut tallies[question], sink);
            return;
        };
        let mut common = Tally::new(0, tallies[first.question].keeps_all);
        let mut members = SharingQuestions {
            members: &shared.members,
            shared_texts: &shared.shared_texts,
            readers: &mut self.own,
            borrowed: &mut self.borrowed,
            tallies,
            sink,
        };
        if let Dialect::Log(_) = union.dialect {
            let sink = &mut |batch: &mut Batch, text: &[u8], _: &mut Tally| {
                members.deliver_requests(batch, text)
            };
            self.common.read(union, block, &mut common, sink);
        } else {
            self.common
                .read_cells(union, block, &mut common, &mut members);
        }
        for member in &shared.members {
            let tally = &mut tallies[member.question];
            tally.merge(&common);
            tally.fields_seen |= fields_seen_by(member, common.fields_seen);
        }
    }
}

/// A question's own bits, from those of the union.
fn fields_seen_by(member: &SharingQuestion, seen: u128) -> u128 {
    let mut own = 0;
    if let Dialect::Log(log) = &member.read_plan.dialect {
        for (field, _) in &log.fields {
            own |= seen & field.bit();
        }
        return own | seen & FORWARDED_BIT;
    }
    for (slot, place) in member.places.iter().enumerate() {
        own |= (seen >> (place % 64) & 1) << (slot % 64);
    }
    own
}

/// The questions of one shared read plan, while a block is read.
struct SharingQuestions<'a> {
    members: &'a [SharingQuestion<'a>],
    shared_texts: &'a [usize],
    readers: &'a mut [BlockReader],
    borrowed: &'a mut [Scratch],
    tallies: &'a mut [Tally],
    sink: &'a mut dyn SharedSink,
}

impl SharingQuestions<'_> {
    fn encode(&mut self, columns: &mut [Column], rows: Mask, block: &[u8]) {
        for &column in self.shared_texts {
            self.sink
                .encode(column, columns[column].texts_mut(), rows, block);
        }
    }

    /// The fields of a request have their types already, so each question only takes a copy of those that it uses.
    fn deliver_requests(&mut self, requests: &mut Batch, block: &[u8]) {
        self.encode(&mut requests.columns, requests.rows, block);
        for member in self.members {
            let Dialect::Log(log) = &member.read_plan.dialect else {
                unreachable!("only logs share the reading of a log")
            };
            let batch = &mut self.readers[member.question].batch;
            for &(logged, field) in &log.fields {
                let own = &mut batch.columns[field];
                match &requests.columns[logged as usize] {
                    Column::Texts(texts) => {
                        own.texts_mut().copy_from(texts);
                        own.texts_mut().keep_codes_of(texts.view(block));
                    }
                    typed => own.numbers_mut().copy_from(typed.numbers()),
                }
            }
            batch.rows = requests.rows;
            batch.records = requests.records;
            batch.lines = requests.lines;
            let tally = &mut self.tallies[member.question];
            tally.records += batch.rows.len() as u64;
            self.sink.take(member.question, batch, block, tally);
            tally.close_batch();
        }
    }
}

impl Questions for SharingQuestions<'_> {
    fn for_each(
        &mut self,
        shared: &Batch,
        cells: &mut Scratch,
        block: &[u8],
        deliver: &mut DeliverCells,
    ) {
        self.encode(cells.start_sharing(), shared.rows, block);
        for member in self.members {
            let question = member.question;
            let bindings = member.read_plan.bindings();
            let batch = &mut self.readers[question].batch;
            batch.rows = shared.rows;
            batch.lines = shared.lines;
            let scratch = &mut self.borrowed[question];
            scratch.swap_cells(cells, &member.places);
            let mut records = RecordSink {
                batch,
                tally: &mut self.tallies[question],
                conventions: member.read_plan.conventions,
                scratch,
                sink: &mut |batch, block, tally| self.sink.take(question, batch, block, tally),
                line_field: None,
                questions: None,
            };
            deliver(&mut records, bindings.expect("only tables share cells"));
            scratch.swap_cells(cells, &member.places);
        }
    }
}
