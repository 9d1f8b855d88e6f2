//! Reads each row as a sale, and adds it to its key.

use super::columns::Dialect;
use super::words::{self, Written};
use super::{Field, Sales, Ventes};
use crate::engine::Reading;
use crate::formats::table::batch::Batch;
use crate::formats::table::columns::Numbers;
use crate::formats::table::fields::Row;
use crate::formats::table::rows::{RowReader, RowSink};
use crate::lanes::{LANES, Lanes};
use crate::question::filter::Scratch;
use crate::question::parts::KeyBuilder;
use crate::rdd::{Combiner, Key};
use crate::report::Period;
use crate::value::conventions::Conventions;
use crate::value::date::{self, Date};
use crate::value::decimal::Decimal;
use crate::value::number;
use crate::value::reason::Reason;
use crate::value::tally::{Finding, Tally};

pub struct Worker<'a> {
    rows: Combiner<'a, Sales>,
    reader: RowReader,
    key: KeyBuilder,
    scratch: Scratch,
}

impl<'a> Worker<'a> {
    pub(super) fn new(rows: Combiner<'a, Sales>) -> Self {
        Worker { rows, reader: RowReader::default(), key: KeyBuilder::default(), scratch: Scratch::default() }
    }

    pub(super) fn read(&mut self, job: &Ventes, reading: &Reading<Dialect>, text: &[u8], tally: &mut Tally) {
        let Worker { rows, reader, key, scratch } = self;
        let dialect = &reading.dialect;
        let date_mask = job.period.map_or(0, |unit| unit.mask());
        let mut sink = Sink {
            job,
            dialect,
            conventions: reading.conventions,
            date_mask,
            rows,
            key,
            scratch,
            amounts: &mut Numbers::default(),
        };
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
    scratch: &'a mut Scratch,
    amounts: &'a mut Numbers,
}

impl RowSink for Sink<'_, '_> {
    const TYPED: bool = true;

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
        let mut amount = number::parse("price", sale.price, self.conventions.decimal, tally)?;
        if let Some(quantity) = *quantity {
            amount = self.times_quantity(amount, row.get(quantity), tally)?;
        }
        if sale.guessed {
            tally.note(Finding::SEVERAL_WORDS);
        }
        if self.job.days.is_some_and(|days| !days.holds(date))
            || !self.job.tests.is_empty() && !self.passes(sale.city, sale.product, date, amount)
        {
            return Ok(());
        }
        let name = |field| if field == Field::City { sale.city } else { sale.product };
        let (text, buffer) = match self.job.names[..] {
            [only] => (name(only), row.buffer),
            [first, second] => self.key.pair(name(first), name(second)),
            _ => (&row.buffer[..0], row.buffer),
        };
        self.rows.add(Key { text, tag: date.0 & self.date_mask }, buffer, amount);
        Ok(())
    }

    #[inline(always)]
    fn batch(&mut self, batch: &Batch, tally: &mut Tally) -> Lanes {
        let (Dialect { layout, date, city, product, price, quantity }, job) = (self.dialect, self.job);
        if layout.padded {
            return Lanes::NONE;
        }
        let mut sales = batch.rows;
        let dates = batch.dates(*date, self.conventions.date_order, &mut sales, tally);
        sales = sales & Lanes::having(|lane| dates[lane].has(job.precision));
        batch.numbers(*price, self.conventions.decimal, self.amounts, &mut sales, tally);
        if let Some(quantity) = *quantity {
            let mut quantities = Numbers::default();
            batch.numbers(quantity, self.conventions.decimal, &mut quantities, &mut sales, tally);
            sales = self.amounts.multiply(&quantities, sales);
        }
        let column =
            |part| job.names.get(part).map(|&name| if name == Field::City { *city } else { *product });
        let mut names = batch.column(column(0).unwrap_or(*date), &mut sales);
        if job.names.is_empty() {
            names.lens = [0; LANES];
        }

        let mut kept = job.days.map_or(sales, |days| sales & Lanes::having(|lane| days.holds(dates[lane])));
        if !job.tests.is_empty() {
            let (cities, products) = (batch.column(*city, &mut sales), batch.column(*product, &mut sales));
            kept = (kept & sales).filter(|lane| {
                self.passes(cities.get(lane), products.get(lane), dates[lane], self.amounts.get(lane))
            });
        }
        let tags = dates.map(|date| date.0 & self.date_mask);
        if let Some(second) = column(1) {
            let second = batch.column(second, &mut sales);
            kept = kept & sales;
            names = self.key.pairs(kept, &names, &second);
        }
        self.rows.add_all(kept, &names, &tags, |lane| self.amounts.get(lane));
        sales
    }
}

impl Sink<'_, '_> {
    #[inline(never)]
    fn times_quantity(&self, price: Decimal, field: &[u8], tally: &mut Tally) -> Result<Decimal, Reason> {
        let quantity = number::parse("quantity", field, self.conventions.decimal, tally)?;
        price
            .times(quantity)
            .map_err(|unfit| Reason::new(format!("quantity times price {}", number::complaint(unfit))))
    }

    #[inline(never)]
    fn passes(&mut self, city: &[u8], product: &[u8], date: Date, amount: Decimal) -> bool {
        self.job.tests.iter().all(|(field, test)| match *field {
            Field::City => test.holds_of_key(city, self.scratch),
            Field::Product => test.holds_of_key(product, self.scratch),
            Field::Period(unit) => test.holds(&Period::of(unit, date).into(), self.scratch),
            Field::Price => test.holds(&amount.into(), self.scratch),
        })
    }
}
