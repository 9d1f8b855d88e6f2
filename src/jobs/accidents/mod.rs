//! `accidents`: France's road accidents (BAAC), ranked by place or period.
//!
//! Accidents are counted by INSEE code first, and names are attached afterwards, so a commune that the table
//! repeats or lacks changes no count.

mod communes;
mod insee;
mod record;

use anyhow::Result;
pub use communes::{CommuneTable, Communes};
use serde::{Deserialize, Serialize};

use self::record::{Dialect, Worker};
use crate::engine::{Job, Reader, Reading, Usage};
use crate::formats::table::detect::Hints;
use crate::input::Block;
use crate::question::filter::{Condition, Nature, Operator, Scratch, Test};
use crate::question::parts::{self, KeyBuilder};
use crate::question::ranking::{self, Cell, Cells, Order, Ranking, Usual};
use crate::question::window::Days;
use crate::question::{Query, Vocabulary};
use crate::rdd::{Key, Keyed, Shuffle};
use crate::report::{Column, Figure, Kind, Member, Period, Report, Value};
use crate::value::date::{Date, Unit};
use crate::value::tally::Tally;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Field {
    Commune,
    City,
    Department,
    Period(Unit),
}

const FIELDS: Vocabulary<Field> = Vocabulary(&[
    ("commune insee", Field::Commune),
    ("city ville", Field::City),
    ("department departement dep", Field::Department),
    ("year annee", Field::Period(Unit::Year)),
    ("month mois", Field::Period(Unit::Month)),
    ("day jour", Field::Period(Unit::Day)),
]);

impl Field {
    /// The code of the commune, city or department that `place` is in; empty if it is unknown.
    fn code(self, place: &[u8]) -> &[u8] {
        match self {
            Field::Commune => insee::commune(place),
            Field::City => insee::city(insee::commune(place)),
            Field::Department => insee::department(place),
            Field::Period(_) => &[],
        }
    }
}

/// What a column shows of the key part with this index.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum Shown {
    Key(usize),
    Name(usize),
    PostalCodes(usize),
    Count,
}

/// A filter, and whether it is on a commune's name rather than on its code.
type Filter = (Field, Test, bool);

/// The scan counts by place and date. Filters and `--by` then apply to those few keys.
#[derive(Serialize, Deserialize)]
pub struct Accidents {
    by: Vec<Field>,
    /// How much of the date the question needs.
    precision: Unit,
    filters: Vec<Filter>,
    days: Option<Days>,
    shown: Vec<Shown>,
    ranking: Ranking,
    #[serde(skip)]
    communes: Option<Communes>,
}

impl Accidents {
    pub fn new(query: &Query, communes: Option<Communes>) -> Result<Accidents> {
        let mut by = FIELDS.keys(&query.by, |_| true)?;
        if by.is_empty() {
            by.push(Field::Commune);
        }
        let mut columns = Vec::new();
        for (part, &field) in by.iter().enumerate() {
            if field == Field::Commune || field == Field::City && !by.contains(&Field::Commune) {
                columns.push(("insee", Kind::Key, Shown::Key(part)));
                columns.push(("commune", Kind::Note, Shown::Name(part)));
                columns.push(("postal_codes", Kind::Note, Shown::PostalCodes(part)));
            } else {
                columns.push((FIELDS.name(field), Kind::Key, Shown::Key(part)));
            }
        }
        columns.push(("count", Kind::Count, Shown::Count));
        let (columns, shown) =
            columns.into_iter().map(|(name, kind, shown)| (Column::new(name, kind), shown)).unzip();
        let order = Order { top: query.order.top.or(Some(20)), ..query.order.clone() };
        let ranking = Ranking::new(columns, "count", Usual::BySize, &order)?;

        let filters = query
            .conditions
            .iter()
            .map(|condition| filter(condition, communes.is_some()))
            .collect::<Result<Vec<_>>>()?;
        let days = query.window.days()?;
        let fields = by.iter().chain(filters.iter().map(|(field, ..)| field));
        let units =
            fields.filter_map(|field| if let Field::Period(unit) = *field { Some(unit) } else { None });
        let precision = units.chain(days.map(|days| days.unit)).max().unwrap_or(Unit::Year);
        Ok(Accidents { by, precision, filters, days, shown, ranking, communes })
    }

    fn name(&self, code: &[u8]) -> Option<&str> {
        self.communes.as_ref()?.name(code)
    }

    fn keeps(&self, place: &[u8], date: Date, scratch: &mut Scratch) -> bool {
        let passes = |(field, test, by_name): &Filter| {
            let value = match *field {
                Field::Period(unit) => Period::of(unit, date).into(),
                _ if *by_name => self.name(field.code(place)).into(),
                _ => Value::key(field.code(place)),
            };
            test.holds(&value, scratch)
        };
        self.days.is_none_or(|days| days.holds(date)) && self.filters.iter().all(passes)
    }
}

fn filter(condition: &Condition, has_names: bool) -> Result<Filter> {
    let field = FIELDS.find("--where", &condition.field, |_| true)?;
    let is_word = condition.value.as_bytes().windows(2).any(|two| two.iter().all(u8::is_ascii_alphabetic));
    let by_name = matches!(field, Field::Commune | Field::City) && condition.field != "insee" && is_word;
    if by_name && !has_names {
        return Err(
            Usage(format!("--where '{condition}': names need --communes; or use an INSEE code")).into()
        );
    }
    let mut condition = condition.clone();
    // `department=6` means 06.
    if !by_name
        && !condition.value.is_empty()
        && matches!(condition.operator, Operator::Equal | Operator::NotEqual)
    {
        let width = if field == Field::Department {
            2
        } else if matches!(field, Field::Period(_)) {
            0
        } else {
            5
        };
        condition.value = format!("{:0>width$}", condition.value);
    }
    let nature = if let Field::Period(unit) = field { Nature::Date(unit) } else { Nature::Name };
    Ok((field, condition.test(nature)?, by_name))
}

impl Reader for Accidents {
    type Dialect = Dialect;
    type State = Keyed<u64>;
    type Worker<'a> = Worker<'a>;

    const EXPECTED: &'static str =
        "a BAAC caracteristiques file, whose header names the columns an, dep and com";

    fn detect(&self, sample: &[u8], hints: Hints) -> Result<Option<Reading<Dialect>>> {
        record::detect(self.precision, sample, hints)
    }

    fn new_state(&self) -> Keyed<u64> {
        Keyed::default()
    }

    fn worker<'a>(&'a self, state: &'a Keyed<u64>) -> Worker<'a> {
        Worker::new(state.combiner())
    }

    fn read(&self, worker: &mut Worker, reading: &Reading<Dialect>, block: &Block, tally: &mut Tally) {
        worker.read(&reading.dialect, block.text(), tally);
    }
}

impl Job for Accidents {
    const NAME: &'static str = "accidents";

    fn tables(state: &mut Keyed<u64>) -> Vec<&mut dyn Shuffle> {
        vec![state]
    }

    fn report(&self, mut places: Keyed<u64>) -> Result<Report> {
        let (mut rows, mut builder) = (Keyed::default(), KeyBuilder::default());
        let (mut accidents, mut unmatched, mut scratch) = (0, 0, Scratch::default());
        let masks = self.by.iter().map(|field| if let Field::Period(unit) = field { unit.mask() } else { 0 });
        let date_mask = masks.max().unwrap_or(0);
        let named = if self.by.contains(&Field::City) && !self.by.contains(&Field::Commune) {
            Field::City
        } else {
            Field::Commune
        };
        for (Key { text: place, tag }, &count) in
            places.iter().filter(|(key, _)| self.keeps(key.text, Date(key.tag), &mut scratch))
        {
            accidents += count;
            unmatched += if self.name(named.code(place)).is_none() { count } else { 0 };
            builder.clear();
            self.by
                .iter()
                .enumerate()
                .for_each(|(part, field)| builder.push(field.code(place), part + 1 < self.by.len()));
            rows.merge(Key { text: builder.finish().0, tag: tag & date_mask }, count);
        }
        let mut table = self.ranking.rows("Accidents", &mut rows, self)?;
        table.title = format!(
            "Accidents by {}",
            self.by.iter().map(|&field| FIELDS.name(field)).collect::<Vec<_>>().join(" and ")
        );
        let members = vec![
            ranking::by_member(self.by.iter().map(|&field| FIELDS.name(field))),
            Figure::new("accidents", "Accidents", Kind::Count, accidents).into(),
            match self.communes {
                Some(_) => {
                    Figure::new("unmatched", "In communes with no name", Kind::Count, unmatched).into()
                }
                None => Member::Setting { name: "unmatched", value: Value::Null },
            },
            table.into(),
        ];
        Ok(Report::new("Road accidents", members)
            .labelled(&[("insee", "INSEE code"), ("count", "Accidents")]))
    }
}

impl Cells<u64> for Accidents {
    fn cell<'a>(&'a self, key: Key<'a>, &count: &'a u64, column: usize) -> Cell<'a> {
        let code = |part| parts::nth(key.text, self.by.len(), part);
        Ok(match self.shown[column] {
            Shown::Key(part) => match self.by[part] {
                Field::Period(unit) => Period::of(unit, Date(key.tag)).into(),
                _ => Value::key(code(part)),
            },
            Shown::Name(part) => self.name(code(part)).into(),
            Shown::PostalCodes(part) => {
                Value::List(self.communes.iter().flat_map(|table| table.postal_codes(code(part))).collect())
            }
            Shown::Count => count.into(),
        })
    }
}
