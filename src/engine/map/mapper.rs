//! Runs a program over batches.

use super::memo::Memo;
use super::{filter, numbers, texts};
use crate::engine::keyed::{KeyColumn, PackedKeys};
use crate::question::{Op, Program, TextFunction};
use crate::value::column::parse::Notes;
use crate::value::column::{Batch, Column, FieldId, Mask};
use crate::value::geo::Databases;
use crate::value::tally::{Finding, Tally};
use crate::value::time::DAY;
use crate::value::zone::Zone;

/// One thread's memory.
pub struct Mapper<'a> {
    program: &'a Program,
    fields: Vec<Field>,
    /// The keys that were packed last.
    pub keys: PackedKeys,
    /// The rows of this batch in which a computed number passed the limit.
    overflowed: Mask,
    geoip: Option<&'a Databases>,
}

/// What is kept for one field.
#[derive(Default)]
struct Field {
    is_current: bool,
    texts: Option<Box<Memo>>,
    numbers: Vec<(i64, i64)>,
}

impl<'a> Mapper<'a> {
    pub fn new(program: &'a Program) -> Mapper<'a> {
        Mapper {
            program,
            fields: program.fields.iter().map(|_| Field::default()).collect(),
            keys: PackedKeys::default(),
            overflowed: Mask::NONE,
            geoip: program.fields.iter().find_map(|(op, _)| match op {
                Op::Network(databases, _) | Op::Text(TextFunction::Country(databases), _) => {
                    Some(&**databases)
                }
                _ => None,
            }),
        }
    }

    /// Must be called whenever the batch has new records. From then on its rows may only become fewer.
    pub fn start(&mut self) {
        self.fields
            .iter_mut()
            .for_each(|field| field.is_current = false);
    }

    pub fn finish(&mut self, batch: &Batch, tally: &mut Tally) {
        if self.geoip.is_some_and(Databases::is_damaged) {
            tally.note(Finding::DAMAGED_GEOIP);
        }
        Notes {
            tally,
            lines: &batch.lines,
        }
        .first(Finding::OVERFLOW, || std::mem::take(&mut self.overflowed));
    }

    /// The batch's rows in which all of `fields` are filled.
    pub fn filled(&mut self, fields: &[FieldId], batch: &mut Batch, block: &[u8]) -> Mask {
        fields.iter().fold(batch.rows, |rows, &field| {
            self.compute(field, batch, block);
            batch.columns[field].filled(rows)
        })
    }

    /// Packs the keys that `fields` make in `rows`.
    pub fn pack(
        &mut self,
        fields: impl Iterator<Item = FieldId> + Clone,
        rows: Mask,
        batch: &mut Batch,
        block: &[u8],
    ) {
        fields
            .clone()
            .for_each(|field| self.compute(field, batch, block));
        let columns: Vec<_> = fields
            .map(|field| KeyColumn::new(&batch.columns[field], self.program.type_of(field), block))
            .collect();
        self.keys.pack(&columns, rows);
    }

    /// Fills a field's column for the batch's rows, unless that has been done.
    pub fn compute(&mut self, field: FieldId, batch: &mut Batch, block: &[u8]) {
        let op = &self.program.fields[field].0;
        if matches!(op, Op::Read(_) | Op::Joined(_))
            || std::mem::replace(&mut self.fields[field].is_current, true)
        {
            return;
        }
        op.operands()
            .for_each(|operand| self.compute(operand, batch, block));
        let (earlier, [out, ..]) = batch.columns.split_at_mut(field) else {
            unreachable!("every field has a column")
        };
        self.apply(field, earlier, batch.rows, block, out);
    }

    fn apply(
        &mut self,
        field: FieldId,
        columns: &[Column],
        rows: Mask,
        block: &[u8],
        out: &mut Column,
    ) {
        let (
            program,
            Field {
                texts: memo,
                numbers: known,
                ..
            },
        ) = (self.program, &mut self.fields[field]);
        let number = |field: &FieldId| columns[*field].numbers();
        let mut overflowed = Mask::NONE;
        match &program.fields[field].0 {
            Op::Read(_) | Op::Joined(_) => {}
            Op::Constant(constant) if matches!(out, Column::Unset) => {
                out.numbers_mut().fill((*constant).into())
            }
            Op::Constant(_) => {}
            Op::Unary(function, of) => {
                overflowed = numbers::unary(*function, number(of), rows, out.numbers_mut())
            }
            Op::Binary(operator, a, b) => {
                overflowed =
                    numbers::binary(*operator, number(a), number(b), rows, out.numbers_mut())
            }
            Op::LocalTime(of) => match &program.zone {
                Zone::Fixed(east) => numbers::each(number(of), rows, out.numbers_mut(), |utc| {
                    utc.wrapping_add(*east)
                }),
                zone => numbers::each_remembered(
                    number(of),
                    rows,
                    out.numbers_mut(),
                    known,
                    |utc| utc,
                    |utc| utc + zone.east(utc),
                ),
            },
            Op::PeriodOfDate(grain, of) => {
                numbers::period_of_date(*grain, number(of), rows, out.numbers_mut(), known)
            }
            Op::PeriodOfClock(grain, of) => {
                numbers::period_of_clock(*grain, number(of), rows, out.numbers_mut(), known)
            }
            Op::HourOfDay(of) => numbers::each(number(of), rows, out.numbers_mut(), |clock| {
                clock.rem_euclid(DAY) / 3600
            }),
            Op::Dated {
                value,
                date,
                highest,
            } => numbers::dated(
                number(value),
                number(date),
                *highest,
                rows,
                out.numbers_mut(),
            ),
            Op::Network(databases, of) => {
                let look_up = |client: &[u8]| databases.network(client).map_or(0, u64::from);
                let memo = memo.get_or_insert_default();
                memo.make_room(0);
                let (networks, out) = (
                    memo.apply(
                        columns[*of].texts().view(block),
                        rows,
                        &mut self.keys,
                        look_up,
                    ),
                    out.numbers_mut(),
                );
                out.digits = networks.map(|number| number as i64);
                out.assume(0, rows.filter(|row| networks[row] > 0));
            }
            Op::StatusClass(of) => texts::status_classes(number(of), rows, out.texts_mut()),
            Op::Written(of) => texts::written(
                number(of),
                program.type_of(*of),
                &program.zone,
                rows,
                out.texts_mut(),
            ),
            Op::Text(function, of) => {
                texts::apply(
                    function,
                    columns[*of].texts(),
                    rows,
                    block,
                    out.texts_mut(),
                    memo.get_or_insert_default(),
                    &mut self.keys,
                );
            }
            Op::Holds(test, of) => {
                let operand = (&columns[*of], program.type_of(*of));
                *out = Column::Flags(filter::apply(
                    test,
                    operand,
                    rows,
                    block,
                    memo.get_or_insert_default(),
                    &mut self.keys,
                ));
            }
            Op::Any(tests) => {
                *out = Column::Flags(
                    tests
                        .iter()
                        .fold(Mask::NONE, |any, &test| any | columns[test].filled(rows)),
                )
            }
        }
        self.overflowed = self.overflowed | overflowed;
    }
}
