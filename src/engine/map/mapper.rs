//! Runs a program over batches: of records, or of the rows of a result.

use super::convert::{self, Cast};
use super::memo::Memo;
use super::numbers::RecentResults;
use super::{filter, numbers, texts};
use crate::engine::keyed::{KeyColumn, PackedKeys};
use crate::question::functions::{Arguments, CallSite, Kernel};
use crate::question::{Constant, Op, Predicate, Program, Query};
use crate::value::cell::Type;
use crate::value::column::parse::FindingSink;
use crate::value::column::{Batch, Column, FieldId, Mask, Truths};
use crate::value::geo::Databases;
use crate::value::tally::{Finding, Tally};

/// Evaluates the fields of a program for one thread's batches, each field at most once for a batch.
pub struct Mapper<'a> {
    program: &'a Program,
    fields: Vec<FieldState>,
    /// The keys that were packed last.
    pub keys: PackedKeys,
    /// The rows of this batch in which a computed number passed the limit.
    pub overflowed: Mask,
    /// Whether any field's own `overflowed` has a row.
    has_overflows: bool,
    geoip: Option<&'a Databases>,
}

/// What a mapper keeps for one field.
#[derive(Default)]
struct FieldState {
    is_current: bool,
    /// The rows in which it, or what it took its value from, passed the limit.
    overflowed: Mask,
    kernel: Option<Kernel>,
    /// A copy, since a regular expression is slower for every thread but the first that uses it.
    pattern: Option<Predicate>,
    texts: Option<Box<Memo>>,
    numbers: RecentResults,
}

impl<'a> Mapper<'a> {
    /// `query` has the functions that the program calls.
    pub fn new(program: &'a Program, query: &Query) -> Mapper<'a> {
        let mut fields = Vec::new();
        let mut geoip = None;
        for (op, _) in &program.fields {
            let mut state = FieldState::default();
            match op {
                Op::Call(name, arguments) => {
                    let kernel = query
                        .function(name)
                        .prepare(&CallSite { program, arguments });
                    state.kernel = Some(kernel.expect("a call is checked when it is bound"));
                }
                Op::Test(pattern @ Predicate::Pattern(_), _) => {
                    state.pattern = Some(pattern.clone())
                }
                Op::Constant(Constant::Geoip(databases)) => geoip = Some(&**databases),
                _ => {}
            }
            fields.push(state);
        }
        Mapper {
            program,
            fields,
            keys: PackedKeys::default(),
            overflowed: Mask::NONE,
            has_overflows: false,
            geoip,
        }
    }

    /// Must be called whenever the batch has new records. From then on its rows may only become fewer.
    pub fn start(&mut self) {
        for field in &mut self.fields {
            field.is_current = false;
        }
        if std::mem::take(&mut self.has_overflows) {
            for field in &mut self.fields {
                field.overflowed = Mask::NONE;
            }
        }
    }

    /// Says that a field's column has been filled for this batch.
    pub fn provide(&mut self, field: FieldId) {
        self.fields[field].is_current = true;
    }

    pub fn finish(&mut self, batch: &Batch, tally: &mut Tally) {
        if self.geoip.is_some_and(Databases::is_damaged) {
            tally.note(Finding::DAMAGED_GEOIP);
        }
        let overflowed = std::mem::take(&mut self.overflowed);
        FindingSink {
            tally,
            lines: &batch.lines,
        }
        .first(Finding::OVERFLOW, || overflowed);
    }

    /// The batch's rows in which all of `fields` are filled.
    pub fn filled(&mut self, fields: &[FieldId], batch: &mut Batch, block: &[u8]) -> Mask {
        let mut rows = batch.rows;
        for &field in fields {
            self.compute(field, batch, block);
            rows = batch.columns[field].filled(rows);
            if rows.is_empty() {
                break;
            }
        }
        rows
    }

    /// Packs the keys that `fields` make in `rows`.
    pub fn pack(
        &mut self,
        fields: impl Iterator<Item = FieldId> + Clone,
        rows: Mask,
        batch: &mut Batch,
        block: &[u8],
    ) {
        for field in fields.clone() {
            self.compute(field, batch, block);
        }
        let column = |field: FieldId| {
            KeyColumn::new(&batch.columns[field], self.program.type_of(field), block)
        };
        let columns: Vec<_> = fields.map(column).collect();
        self.keys.pack(&columns, rows);
    }

    /// Fills a field's column for the batch's rows, unless that has been done.
    pub fn compute(&mut self, field: FieldId, batch: &mut Batch, block: &[u8]) {
        self.evaluate(field, batch, block);
        if self.has_overflows {
            self.overflowed |= self.fields[field].overflowed & batch.rows;
        }
    }

    fn evaluate(&mut self, field: FieldId, batch: &mut Batch, block: &[u8]) {
        let op = self.program.op(field);
        if op.is_given() || self.fields[field].is_current {
            return;
        }
        self.fields[field].is_current = true;
        for &operand in op.operands() {
            self.evaluate(operand, batch, block);
        }
        let (earlier, later) = batch.columns.split_at_mut(field);
        let overflowed = self.apply(field, earlier, batch.rows, block, &mut later[0]);
        if self.has_overflows || !overflowed.is_empty() {
            self.has_overflows = true;
            let inherited = self.inherited_overflows(op, &batch.columns, field);
            self.fields[field].overflowed = overflowed | inherited;
        }
    }

    /// Every operand is computed for every row, but an overflow counts only where the result depends on it. So a condition
    /// guards what it stands before.
    fn inherited_overflows(&self, op: &Op, columns: &[Column], field: FieldId) -> Mask {
        let of = |operand: FieldId| self.fields[operand].overflowed;
        let of_any =
            || (op.operands().iter()).fold(Mask::NONE, |rows, &operand| rows | of(operand));
        match op {
            Op::All(_) => of_any() - columns[field].truths().fails,
            Op::Any(_) => of_any() - columns[field].truths().holds,
            Op::Choose(operands) => {
                let (pairs, otherwise) = operands.as_chunks::<2>();
                let mut overflowed = Mask::NONE;
                let mut left = Mask::ALL;
                for &[condition, value] in pairs {
                    let chosen = columns[condition].filled(left);
                    overflowed |= of(condition) & left | of(value) & chosen;
                    left -= chosen;
                }
                overflowed | of(otherwise[0]) & left
            }
            _ => of_any(),
        }
    }

    /// Returns the rows that overflow.
    fn apply(
        &mut self,
        field: FieldId,
        columns: &[Column],
        rows: Mask,
        block: &[u8],
        out: &mut Column,
    ) -> Mask {
        let Mapper {
            program,
            fields,
            keys,
            ..
        } = self;
        let FieldState {
            kernel,
            pattern,
            texts: memo,
            numbers: known,
            ..
        } = &mut fields[field];
        let numbers = |field: &FieldId| columns[*field].numbers();
        let truths = |field: &FieldId| columns[*field].truths();
        match program.op(field) {
            Op::Read(_)
            | Op::Origin(_)
            | Op::Group(_)
            | Op::Respell(..)
            | Op::Subquery(..)
            | Op::Unpivot(_)
            | Op::Window(_) => {}
            Op::Round(rounding, of) => {
                numbers::round(*rounding, numbers(of), rows, out.numbers_mut())
            }
            Op::RoundQuotient(rounding, [a, b]) => {
                return numbers::round_quotient(
                    *rounding,
                    numbers(a),
                    numbers(b),
                    rows,
                    out.numbers_mut(),
                );
            }
            Op::Unread([text, value]) => {
                let texts = columns[*text].texts().view(block);
                let mut unread = rows - numbers(value).present;
                if program.type_of(*value) == Type::Number {
                    unread |= numbers(value).codes(&texts, rows - unread);
                }
                out.texts_mut()
                    .write_each(unread, |row, out| texts.append_to(row, out));
            }
            Op::Constant(constant) => {
                if matches!(out, Column::Unset) {
                    convert::constant(constant, program.type_of(field), out);
                }
            }
            Op::Convert(of) => {
                let from = program.type_of(*of);
                let conversion = Cast {
                    from,
                    to: program.type_of(field),
                    zone: program.zone(),
                    block,
                };
                conversion.apply(&columns[*of], rows, known, out);
            }
            Op::Comparable { of, folds: false } => {
                texts::comparable(columns[*of].texts(), rows, block, out.texts_mut())
            }
            Op::Comparable { of, folds: true } => {
                let operand = columns[*of].texts().view(block);
                texts::remembered(
                    texts::write_folded,
                    operand,
                    rows,
                    out.texts_mut(),
                    memo.get_or_insert_default(),
                    keys,
                );
            }
            Op::Period(grain, of) if program.type_of(*of) == Type::Clock => {
                numbers::period_of_clock(*grain, numbers(of), rows, out.numbers_mut(), known);
            }
            Op::Period(grain, of) => {
                numbers::period_of_date(*grain, numbers(of), rows, out.numbers_mut(), known)
            }
            Op::Arithmetic(operator, [a, b]) => {
                return numbers::arithmetic(
                    *operator,
                    numbers(a),
                    numbers(b),
                    rows,
                    out.numbers_mut(),
                );
            }
            Op::Test(predicate, of) => {
                let predicate = pattern.as_ref().unwrap_or(predicate);
                let operand = (&columns[*of], program.type_of(*of));
                let memo = memo.get_or_insert_default();
                let mut truths = filter::test(predicate, operand, rows, block, memo, keys);
                if program.is_never_missing(*of) && !predicate.is_ordering() {
                    truths.fails = rows - truths.holds;
                }
                *out = Column::Truths(truths);
            }
            Op::Compare(operator, sides) => {
                *out = Column::Truths(filter::compare(
                    *operator,
                    sides.map(|side| &columns[side]),
                    rows,
                    block,
                ));
            }
            Op::IsNull(of) => {
                *out = Column::Truths(Truths::new(rows - columns[*of].filled(rows), rows))
            }
            Op::IsTrue(of) => *out = Column::Truths(Truths::new(truths(of).holds, rows)),
            Op::Not(of) => *out = Column::Truths(filter::not(truths(of))),
            Op::All(parts) => *out = Column::Truths(filter::all(parts.iter().map(truths))),
            Op::Any(parts) => {
                *out = Column::Truths(filter::not(filter::all(
                    parts.iter().map(truths).map(filter::not),
                )))
            }
            Op::Choose(operands) => convert::choose(operands, columns, rows, block, out),
            Op::Call(_, fields) => {
                let arguments = Arguments {
                    columns,
                    fields,
                    rows,
                    block,
                };
                match kernel.as_mut().expect("every call was given its kernel") {
                    Kernel::Batch(fill) => return fill(&arguments, out),
                    Kernel::Text(write) => {
                        texts::remembered(
                            write,
                            arguments.texts(0),
                            rows,
                            out.texts_mut(),
                            memo.get_or_insert_default(),
                            keys,
                        );
                    }
                }
            }
        }
        Mask::NONE
    }
}
