//! `ventes`: totals of sales, by city, product and period.

mod columns;
mod sale;
mod words;

use anyhow::{Context, Result};
pub use columns::Assignment;
use serde::{Deserialize, Serialize};
pub use words::Multiword;

use self::columns::Dialect;
use crate::engine::{Job, Reader, Reading};
use crate::formats::table::detect::Hints;
use crate::input::Block;
use crate::question::filter::{Nature, Test};
use crate::question::ranking::{self, Cell, Cells, Order, Overflow, Ranking, Usual};
use crate::question::spelling::Spellings;
use crate::question::window::Days;
use crate::question::{Query, Vocabulary, parts};
use crate::rdd::{Combine, Key, Keyed, OwnedKey, Shuffle};
use crate::report::{Column, Figure, Kind, Period, Report, Value};
use crate::value::date::{Date, Unit};
use crate::value::decimal::{Decimal, Sum};
use crate::value::tally::Tally;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Field {
    City,
    Product,
    Period(Unit),
    Price,
}

const FIELDS: Vocabulary<Field> = Vocabulary(&[
    ("city ville", Field::City),
    ("product produit", Field::Product),
    ("year annee", Field::Period(Unit::Year)),
    ("quarter trimestre", Field::Period(Unit::Quarter)),
    ("month mois", Field::Period(Unit::Month)),
    ("day jour date", Field::Period(Unit::Day)),
    ("price prix amount montant", Field::Price),
]);

impl Field {
    fn unit(self) -> Option<Unit> {
        if let Field::Period(unit) = self { Some(unit) } else { None }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Options {
    pub exact_keys: bool,
    pub multiword: Option<Multiword>,
    pub columns: Vec<Assignment>,
}

/// A key's text is its names, and its tag the date.
#[derive(Serialize, Deserialize)]
pub struct Ventes {
    by: Vec<Field>,
    /// The city and the product, as far as they are in `by`.
    names: Vec<Field>,
    /// The finest period in `by`.
    period: Option<Unit>,
    /// How precise dates must be, for keys and filters.
    precision: Unit,
    tests: Vec<(Field, Test)>,
    days: Option<Days>,
    ranking: Ranking,
    options: Options,
}

impl Ventes {
    pub fn new(query: &Query, options: Options) -> Result<Ventes> {
        let mut by = FIELDS.keys(&query.by, |field| field != Field::Price)?;
        if by.is_empty() {
            by.push(Field::City);
        }
        let tests = FIELDS.tests(&query.conditions, |field| match field {
            Field::City | Field::Product if options.exact_keys => Nature::Text,
            Field::City | Field::Product => Nature::Name,
            Field::Period(unit) => Nature::Date(unit),
            Field::Price => Nature::Number,
        })?;
        let days = query.window.days()?;
        let period = by.iter().filter_map(|field| field.unit()).max();
        let filtered = tests.iter().filter_map(|(field, _)| field.unit()).chain(days.map(|days| days.unit));
        let precision = filtered.chain(period).max().unwrap_or(Unit::Year);

        let measures = [("total", Kind::Money), ("count", Kind::Count), ("mean", Kind::Money)];
        let columns = by.iter().map(|&field| (FIELDS.name(field), Kind::Key)).chain(measures);
        let order =
            Order { sort: query.order.sort.as_deref().map(|name| FIELDS.usual_name(name)), ..query.order };
        let ranking = Ranking::new(columns.map(Column::from).collect(), "total", Usual::ByKey, &order)?;
        let names = by.iter().copied().filter(|field| field.unit().is_none()).collect();
        Ok(Ventes { by, names, period, precision, tests, days, ranking, options })
    }

    fn uses(&self, field: Field) -> bool {
        self.by.contains(&field) || self.tests.iter().any(|&(tested, _)| tested == field)
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Sales {
    total: Sum,
    count: u64,
}

impl Combine for Sales {
    type Input = Decimal;

    #[inline(always)]
    fn add(&mut self, amount: Decimal, _: &[u8]) {
        self.total.add(amount);
        self.count += 1;
    }

    fn merge(&mut self, other: Sales) {
        self.total.merge(other.total);
        self.count += other.count;
    }
}

#[derive(Default)]
pub struct State {
    rows: Keyed<Sales>,
    overall: Keyed<Sales>,
    spellings: Spellings,
}

impl Reader for Ventes {
    type Dialect = Dialect;
    type State = State;
    type Worker<'a> = sale::Worker<'a>;

    const EXPECTED: &'static str = "four columns (date, city, product, price), or a header that names them";

    fn detect(&self, sample: &[u8], hints: Hints) -> Result<Option<Reading<Dialect>>> {
        columns::detect(self, sample, hints)
    }

    fn new_state(&self) -> State {
        State::default()
    }

    fn worker<'a>(&'a self, state: &'a State) -> sale::Worker<'a> {
        sale::Worker::new(state.rows.combiner())
    }

    fn read(&self, worker: &mut sale::Worker, reading: &Reading<Dialect>, block: &Block, tally: &mut Tally) {
        worker.read(self, reading, block.text(), tally);
    }

    fn depends_on_date_order(&self) -> bool {
        self.precision > Unit::Year
    }
}

impl Job for Ventes {
    const NAME: &'static str = "ventes";

    fn settle(&self, state: &mut State) {
        if self.period == Some(Unit::Quarter) {
            state
                .rows
                .rekey(|key| Some(OwnedKey { tag: Date(key.tag).floor(Unit::Quarter).0, ..key.to_owned() }));
        }
        match self.options.exact_keys {
            true => parts::decode(&mut state.rows, self.names.len(), |_| true),
            false => state.spellings.fold(&mut state.rows, self.names.len(), |_| true, |sales| sales.count),
        }
        state.overall.merge(Key::default(), state.rows.total());
    }

    fn tables(state: &mut State) -> Vec<&mut dyn Shuffle> {
        vec![&mut state.rows, &mut state.overall, state.spellings.table()]
    }

    fn prune(&self, state: &mut State) {
        self.ranking.prune(&mut state.rows, self);
        state.spellings.prune(&mut state.rows, self.names.len());
    }

    fn report(&self, mut state: State) -> Result<Report> {
        let mut rows = self.ranking.rows("Sales", &mut state.rows, self)?;
        state.spellings.restore(&mut rows, |part| {
            self.by.iter().position(|&field| field == self.names[part]).unwrap_or(0)
        });
        let overall = state.overall.total();
        let total = overall.total.value().ok_or(Overflow).context("total")?;
        let members = vec![
            ranking::by_member(self.by.iter().map(|&field| FIELDS.name(field))),
            rows.into(),
            Figure::new("total", "Total", Kind::Money, total).into(),
            Figure::new("count", "Sales", Kind::Count, overall.count).into(),
        ];
        Ok(Report::new("Sales", members))
    }
}

impl Cells<Sales> for Ventes {
    fn cell<'a>(&'a self, key: Key<'a>, sales: &'a Sales, column: usize) -> Cell<'a> {
        let total = || sales.total.value().ok_or(Overflow);
        Ok(match (self.by.get(column), column.saturating_sub(self.by.len())) {
            (Some(&Field::Period(unit)), _) => Period::of(unit, Date(key.tag)).into(),
            (Some(&name), _) => {
                Value::key(parts::nth(key.text, self.names.len(), usize::from(self.names[0] != name)))
            }
            (None, 0) => total()?.into(),
            (None, 1) => sales.count.into(),
            (None, _) => total()?.divided(sales.count, 2).into(),
        })
    }
}
