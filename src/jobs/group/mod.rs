//! `group`: group, filter, join and aggregate any delimited table.

mod binding;
mod join;
mod question;
mod row;
mod totals;

use anyhow::Result;
pub use join::{Join, On, RightTable};
pub use question::{Aggregate, Options, Question};
use serde::{Deserialize, Serialize};

use self::binding::Dialect;
use self::question::KeyPart;
use self::row::Worker;
use self::totals::Totals;
use crate::engine::{Job, Reader, Reading};
use crate::formats::table::detect::Hints;
use crate::input::Block;
use crate::question::parts;
use crate::question::ranking::{self, Cell, Cells, Order, Ranking, Usual};
use crate::question::spelling::Spellings;
use crate::rdd::{Key, Keyed, Shuffle};
use crate::report::{Column, Figure, Kind, Period, Report, Value};
use crate::value::date::Date;
use crate::value::tally::Tally;
use crate::value::text::{self, counted};

/// A key's text is its parts. Its tag is 1 for a row that found no match, if any part is from the right table.
#[derive(Serialize, Deserialize)]
pub struct Group {
    question: Question,
    join: Option<Join>,
    #[serde(skip)]
    order: Order,
    ranking: Ranking,
    by: Vec<String>,
}

impl Group {
    pub fn new(question: Question, join: Option<Join>, order: Order) -> Group {
        Group { question, join, order, ranking: Ranking::default(), by: Vec::new() }
    }

    fn is_from_right(&self, input: usize) -> bool {
        self.join.as_ref().is_some_and(|join| join.has(input))
    }
}

/// The tags in [`State::counts`].
const GROUPED: u32 = 0;
const UNMATCHED: u32 = 1;

#[derive(Default)]
pub struct State {
    rows: Keyed<Totals>,
    counts: Keyed<u64>,
    spellings: Spellings,
}

impl Reader for Group {
    type Dialect = Dialect;
    type State = State;
    type Worker<'a> = Worker<'a>;

    const EXPECTED: &'static str = "a delimited table, with numbers in the columns to aggregate";

    fn detect(&self, sample: &[u8], hints: Hints) -> Result<Option<Reading<Dialect>>> {
        binding::left(&self.question, self.join.as_ref(), sample, hints)
    }

    fn new_state(&self) -> State {
        State::default()
    }

    fn worker<'a>(&'a self, state: &'a State) -> Worker<'a> {
        Worker::new(state)
    }

    fn read(&self, worker: &mut Worker, reading: &Reading<Dialect>, block: &Block, tally: &mut Tally) {
        worker.read(self, reading, block.text(), tally);
    }

    fn depends_on_date_order(&self) -> bool {
        self.question.depends_on_date_order()
    }
}

impl Job for Group {
    const NAME: &'static str = "group";

    /// Columns are named as the first file's header spells them.
    fn bind(&mut self, first: Option<&Dialect>) -> Result<()> {
        let name = |input: usize| {
            let reference = &self.question.inputs[input].reference;
            let heading =
                self.join.as_ref().and_then(|join| join.name_of(input)).or_else(|| first?.name_of(input));
            heading.filter(|_| binding::side(reference).is_none()).unwrap_or(reference)
        };
        let mut measures = vec![Column::new("count", Kind::Count)];
        measures.extend(self.question.measures.iter().map(|measure| measure.column(name(measure.input))));
        let mut columns: Vec<Column> = Vec::new();
        for &KeyPart { input, unit } in &self.question.keys {
            let mut name =
                unit.map_or(String::new(), |unit| format!("{}_", question::unit_name(unit))) + name(input);
            while columns.iter().chain(&measures).any(|column| column.name == name) {
                name += "_key";
            }
            columns.push(Column::new(name, Kind::Key));
        }
        self.by = columns.iter().map(|column| column.name.clone()).collect();
        let size = measures[usize::from(self.question.ranks_by_measure)].name.clone();
        columns.extend(measures);
        // `--sort sum:amount` is as good as `--sort sum_amount`.
        let known = |name: &String| columns.iter().any(|column| column.name == *name);
        let sort =
            self.order.sort.clone().map(|name| if known(&name) { name } else { name.replacen(':', "_", 1) });
        self.ranking = Ranking::new(columns, &size, Usual::ByKey, &Order { sort, ..self.order })?;
        Ok(())
    }

    fn settle(&self, state: &mut State) {
        let keys = &self.question.keys;
        let is_text = |part: usize| keys[part].unit.is_none();
        match self.question.ignore_case {
            true => state.spellings.fold(&mut state.rows, keys.len(), is_text, |totals| totals.count),
            false => parts::decode(&mut state.rows, keys.len(), is_text),
        }
    }

    fn tables(state: &mut State) -> Vec<&mut dyn Shuffle> {
        vec![&mut state.rows, &mut state.counts, state.spellings.table()]
    }

    fn prune(&self, state: &mut State) {
        self.ranking.prune(&mut state.rows, self);
        state.spellings.prune(&mut state.rows, self.question.keys.len());
    }

    fn report(&self, mut state: State) -> Result<Report> {
        let mut rows = self.ranking.rows("Rows", &mut state.rows, self)?;
        state.spellings.restore(&mut rows, |part| part);
        let mut count =
            |tag| state.counts.iter().find(|(key, _)| key.tag == tag).map_or(0, |(_, &count)| count);
        let (grouped, unmatched) = (count(GROUPED), count(UNMATCHED));
        let members = vec![
            ranking::by_member(&self.by),
            rows.into(),
            Figure::new("groups", "Groups", Kind::Count, state.rows.distinct()).into(),
            Figure::new("count", "Rows", Kind::Count, grouped).into(),
        ];
        let mut report = Report::new("Grouped table", members);
        if let Some(join) = &self.join {
            report.members.push(Figure::new("unmatched", "Unmatched rows", Kind::Count, unmatched).into());
            let fate = if join.keeps_unmatched { "kept" } else { "left out; --left keeps them" };
            let rows = counted(unmatched, "unmatched row");
            report
                .warnings
                .extend((unmatched > 0).then(|| format!("{rows} with no key in {} ({fate})", join.name)));
            report.warnings.extend(join.repeats());
        }
        Ok(report)
    }
}

impl Cells<Totals> for Group {
    #[inline]
    fn cell<'a>(&'a self, key: Key<'a>, totals: &'a Totals, column: usize) -> Cell<'a> {
        let Question { keys, measures, .. } = &self.question;
        let Some(&KeyPart { input, unit }) = keys.get(column) else {
            return (column - keys.len())
                .checked_sub(1)
                .map_or(Ok(totals.count.into()), |index| totals.measure(&measures[index]));
        };
        let part = parts::nth(key.text, keys.len(), column);
        Ok(match unit {
            Some(unit) => {
                part.try_into().ok().map(|bytes| Period::Date(unit, Date(u32::from_le_bytes(bytes)))).into()
            }
            None if key.tag == UNMATCHED && self.is_from_right(input) => Value::Null,
            None => Value::Text(text::decode(part)),
        })
    }
}
