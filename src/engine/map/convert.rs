//! The kernels that change a column's type, or choose among columns.

use super::numbers::{self, RecentResults};
use crate::question::Constant;
use crate::question::functions::map_wholes;
use crate::value::cell::Type;
use crate::value::column::{Column, FieldId, Mask, Truths};
use crate::value::date::Date;
use crate::value::period::Grain;
use crate::value::spelling;
use crate::value::tally::Tally;
use crate::value::time::MICROS;
use crate::value::zone::Zone;

pub fn constant(constant: &Constant, of: Type, out: &mut Column) {
    match constant {
        Constant::Number(number) => out.numbers_mut().fill(*number),
        Constant::Text(text) => out.texts_mut().fill(text.as_bytes()),
        Constant::Null if of == Type::Condition => *out = Column::Truths(Truths::default()),
        Constant::Null if !of.is_text() => out.numbers_mut().reset(),
        Constant::Null | Constant::List(_) | Constant::Map(_) | Constant::Geoip(_) => {
            out.texts_mut().fill(b"")
        }
    }
}

/// A change of a column from one type to another.
pub struct Cast<'a> {
    pub from: Type,
    pub to: Type,
    pub zone: &'a Zone,
    pub block: &'a [u8],
}

impl Cast<'_> {
    pub fn apply(&self, operand: &Column, rows: Mask, known: &mut RecentResults, out: &mut Column) {
        match (self.from, self.to) {
            (_, Type::Cell | Type::Label) => out.texts_mut().write_each(rows, |row, out| {
                operand
                    .value(row, self.from, self.zone, self.block)
                    .write(out);
            }),
            (Type::Cell | Type::Label, _) => self.read(operand, rows, out),
            (Type::Condition, _) => {
                let truths = operand.truths();
                let out = out.numbers_mut();
                out.digits = std::array::from_fn(|row| truths.holds.has(row).into());
                out.assume(0, rows & (truths.holds | truths.fails));
            }
            (_, Type::Condition) => {
                let known = operand.filled(rows);
                let holds = known.filter(|row| operand.numbers().digits[row] != 0);
                *out = Column::Truths(Truths::new(holds, known));
            }
            (Type::Instant, Type::Clock) => {
                numbers::local_time(self.zone, operand.numbers(), rows, out.numbers_mut(), known)
            }
            (Type::Period(Grain::Hour | Grain::Minute), Type::Clock) => {
                map_wholes(operand.numbers(), rows, out.numbers_mut(), |seconds| {
                    seconds.wrapping_mul(MICROS)
                });
            }
            (Type::Period(_), Type::Clock) => {
                map_wholes(operand.numbers(), rows, out.numbers_mut(), |date| {
                    Date(date as u32).midnight().wrapping_mul(MICROS)
                })
            }
            _ => out.numbers_mut().copy_from(operand.numbers()),
        }
    }

    fn read(&self, operand: &Column, rows: Mask, out: &mut Column) {
        let texts = operand.texts().view(self.block);
        let out = out.numbers_mut();
        let mut tally = Tally::default();
        out.reset();
        for row in operand.filled(rows) {
            if let Ok(number) =
                spelling::read(self.to, texts.get(row), Default::default(), &mut tally)
            {
                out.set(row, number);
            }
        }
        out.align();
    }
}

/// `operands` are conditions, each with its value, and last the value for the other rows.
pub fn choose(
    operands: &[FieldId],
    columns: &[Column],
    mut rows: Mask,
    block: &[u8],
    out: &mut Column,
) {
    let (pairs, otherwise) = operands.as_chunks::<2>();
    let mut chosen = Vec::with_capacity(pairs.len() + 1);
    for &[condition, value] in pairs {
        let holds = columns[condition].filled(rows);
        chosen.push((&columns[value], columns[value].filled(holds)));
        rows -= holds;
    }
    let otherwise = &columns[otherwise[0]];
    chosen.push((otherwise, otherwise.filled(rows)));

    if let Column::Texts(_) = otherwise {
        let out = out.texts_mut();
        out.blank();
        for (column, rows) in chosen {
            let texts = column.texts().view(block);
            for row in rows {
                out.append(row, texts.get(row));
            }
        }
        out.pad();
        return;
    }
    let out = out.numbers_mut();
    chosen.retain(|(_, rows)| !rows.is_empty());
    if let [(column, rows)] = chosen[..] {
        out.copy_from(column.numbers());
        out.present = rows;
        out.wide &= rows;
        return;
    }
    out.reset();
    for (column, rows) in chosen {
        for row in rows {
            out.set_from(row, column.numbers(), row);
        }
    }
    out.align();
}
