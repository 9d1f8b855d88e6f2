//! Reads each row as a sale, and adds it to its key.

use super::columns::Dialect;
use super::words::{self, Written};
use super::{Field, Sales, Ventes};
use crate::engine::Reading;
use crate::parse::conventions::Conventions;
use crate::parse::date::{self, Date};
use crate::parse::decimal::Decimal;
use crate::parse::fields::Row;
use crate::parse::number;
use crate::parse::reason::Reason;
use crate::parse::rows::{RowReader, RowSink};
use crate::parse::tally::{Clue, Tally};
use crate::query::parts::KeyBuilder;
use crate::rdd::{Combiner, Key};
use crate::report::{Period, Value};

pub struct Worker<'a> {
    rows: Combiner<'a, Sales>,
    reader: RowReader,
    key: KeyBuilder,
    scratch: String,
}

impl<'a> Worker<'a> {
    pub(super) fn new(rows: Combiner<'a, Sales>) -> Self {
        Worker { rows, reader: RowReader::default(), key: KeyBuilder::default(), scratch: String::new() }
    }

    pub(super) fn read(&mut self, job: &Ventes, reading: &Reading<Dialect>, text: &[u8], tally: &mut Tally) {
        let Worker { rows, reader, key, scratch } = self;
        let dialect = &reading.dialect;
        let date_mask = job.period.map_or(0, |unit| unit.mask());
        let mut sink = Sink { job, dialect, conventions: reading.conventions, date_mask, rows, key, scratch };
        reader.read(&dialect.layout, text, &mut sink, tally);
    }
}

struct Sink<'a, 'k> {
    job: &'a Ventes,
    dialect: &'a Dialect,
    conventions: Conventions,
    date_mask: u32,
    rows: &'a mut Combiner<'k, Sales>,
    key: &'a mut KeyBuilder,
    scratch: &'a mut String,
}

impl RowSink for Sink<'_, '_> {
    const TYPED: bool = true;

    #[inline(always)]
    fn row(&mut self, row: Row, tally: &mut Tally) -> Result<(), Reason> {
        let Dialect { layout, date, city, product, price, quantity } = self.dialect;
        let sale = if row.len() > layout.width {
            words::split(row, self.job.options.multiword)?
        } else {
            let (city, product) = (layout.unpad(row.get(*city)), layout.unpad(row.get(*product)));
            Written { date: row.get(*date), city, product, price: row.get(*price), guessed: false }
        };
        let date = date::parse("date", sale.date, self.conventions.date_order, tally)?;
        if !date.has(self.job.precision) {
            return Err(date.too_coarse());
        }
        let mut amount = number::parse("price", sale.price, row.buffer, self.conventions.decimal, tally)?;
        if let Some(quantity) = *quantity {
            amount = self.times_quantity(amount, row.get(quantity), row.buffer, tally)?;
        }
        if sale.guessed {
            tally.note(Clue::SEVERAL_WORDS);
        }
        if self.job.days.is_some_and(|days| !days.holds(date))
            || !self.job.tests.is_empty() && !self.passes(sale.city, sale.product, date, amount)
        {
            return Ok(());
        }
        let name = |field| if field == Field::City { sale.city } else { sale.product };
        let (text, buffer) = match self.job.names[..] {
            [only] => (name(only), row.buffer),
            [first, second] => {
                self.key.clear();
                self.key.push(name(first), true);
                self.key.push(name(second), false);
                self.key.finish()
            }
            _ => (&row.buffer[..0], row.buffer),
        };
        self.rows.add(Key { text, tag: date.0 & self.date_mask }, buffer, amount);
        Ok(())
    }
}

impl Sink<'_, '_> {
    #[inline(never)]
    fn times_quantity(
        &self,
        price: Decimal,
        field: &[u8],
        buffer: &[u8],
        tally: &mut Tally,
    ) -> Result<Decimal, Reason> {
        let quantity = number::parse("quantity", field, buffer, self.conventions.decimal, tally)?;
        price
            .times(quantity)
            .map_err(|unfit| Reason::new(format!("quantity times price {}", number::complaint(unfit))))
    }

    #[inline(never)]
    fn passes(&mut self, city: &[u8], product: &[u8], date: Date, amount: Decimal) -> bool {
        self.job.tests.iter().all(|(field, test)| {
            let value = match *field {
                Field::City => Value::key(city),
                Field::Product => Value::key(product),
                Field::Period(unit) => Period::of(unit, date).into(),
                Field::Price => amount.into(),
            };
            test.holds(&value, self.scratch)
        })
    }
}
