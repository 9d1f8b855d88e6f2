//! Joins, filters and adds each row of the left table.

use super::binding::{Datum, Dialect};
use super::join::{self, JoinKey};
use super::question::{KeyPart, Question, Type};
use super::totals::{self, Detail, Totals};
use super::{GROUPED, Group, State, UNMATCHED};
use crate::engine::Reading;
use crate::formats::table::batch::Batch;
use crate::formats::table::columns::Numbers;
use crate::formats::table::fields::Row;
use crate::formats::table::rows::{RowReader, RowSink};
use crate::lanes::{LANES, Lanes};
use crate::question::filter::Scratch;
use crate::question::parts::KeyBuilder;
use crate::rdd::{Combiner, Key};
use crate::report::{Period, Value};
use crate::value::conventions::{Choice, DecimalMark};
use crate::value::decimal::Decimal;
use crate::value::number;
use crate::value::reason::Reason;
use crate::value::tally::Tally;
use crate::value::text;

pub struct Worker<'a> {
    rows: Combiner<'a, Totals>,
    counts: Combiner<'a, u64>,
    reader: RowReader,
    join_key: JoinKey,
    buffers: Buffers,
}

impl<'a> Worker<'a> {
    pub(super) fn new(state: &'a State) -> Self {
        let (reader, join_key, buffers) = Default::default();
        Worker { rows: state.rows.combiner(), counts: state.counts.combiner(), reader, join_key, buffers }
    }

    pub(super) fn read(&mut self, job: &Group, reading: &Reading<Dialect>, text: &[u8], tally: &mut Tally) {
        let Reading { dialect, conventions, .. } = reading;
        let Question { inputs, keys, lead, extras, tests, days, .. } = &job.question;
        let is_simple = job.join.is_none() && extras.is_empty() && tests.is_empty() && days.is_none();
        let (grouped, unmatched) = if let (true, &[KeyPart { input, unit: None }]) = (is_simple, &keys[..])
            && let Some(key) = dialect.columns[input]
        {
            let summed =
                lead.and_then(|lead| Some((dialect.columns[lead]?, inputs[lead].reference.as_str())));
            let mut sink = Simple {
                key,
                summed,
                mark: conventions.decimal,
                numbers: Numbers::default(),
                rows: &mut self.rows,
            };
            self.reader.read(&dialect.layout, text, &mut sink, tally);
            (tally.records, 0)
        } else {
            let output = Output { job, rows: &mut self.rows, grouped: 0, buffers: &mut self.buffers };
            let data = vec![Datum::Missing; inputs.len()];
            let mut sink = General { reading, data, key: &mut self.join_key, unmatched: 0, output };
            self.reader.read(&dialect.layout, text, &mut sink, tally);
            (sink.output.grouped, sink.unmatched)
        };
        self.counts.add(Key::tag(GROUPED), &[], grouped);
        self.counts.add(Key::tag(UNMATCHED), &[], unmatched);
    }
}

/// The commonest question, one text key and at most one sum, with nothing to interpret for each row.
struct Simple<'a, 'k> {
    key: usize,
    summed: Option<(usize, &'a str)>,
    mark: Choice<DecimalMark>,
    numbers: Numbers,
    rows: &'a mut Combiner<'k, Totals>,
}

impl RowSink for Simple<'_, '_> {
    const TYPED: bool = false;

    fn row(&mut self, row: Row, tally: &mut Tally) -> Result<(), Reason> {
        let lead = match self.summed {
            Some((column, _)) if row.get(column).trim_ascii().is_empty() => totals::EMPTY,
            Some((column, name)) => number::parse(name, row.get(column), self.mark, tally)?,
            None => Decimal::ZERO,
        };
        self.rows.add(Key::text(row.get(self.key)), row.buffer, lead);
        Ok(())
    }

    /// An empty cell is no number, so its row is left to `row`.
    #[inline(always)]
    fn batch(&mut self, batch: &Batch, tally: &mut Tally) -> Lanes {
        let mut rows = batch.rows;
        let keys = batch.column(self.key, &mut rows);
        if let Some((column, _)) = self.summed {
            batch.numbers(column, self.mark, &mut self.numbers, &mut rows, tally);
            self.rows.add_all(rows, &keys, &[0; LANES], |lane| self.numbers.get(lane));
        } else {
            self.rows.add_all(rows, &keys, &[0; LANES], |_| Decimal::ZERO);
        }
        rows
    }
}

struct General<'a, 'k> {
    reading: &'a Reading<Dialect>,
    data: Vec<Datum>,
    key: &'a mut JoinKey,
    unmatched: u64,
    output: Output<'a, 'k>,
}

impl RowSink for General<'_, '_> {
    const TYPED: bool = false;

    fn row(&mut self, row: Row, tally: &mut Tally) -> Result<(), Reason> {
        let (Reading { dialect, conventions, .. }, job) = (self.reading, self.output.job);
        dialect.read(&job.question.inputs, row, *conventions, &mut self.data, tally)?;
        let alone = Joined { row, columns: &dialect.columns, left: &self.data, right: None };
        let Some(join) = &job.join else {
            self.output.add(&alone);
            return Ok(());
        };
        match self.key.of(row, &dialect.on, job.question.ignore_case).and_then(|key| join.matches(key)) {
            Some(matches) => {
                matches.for_each(|right| self.output.add(&Joined { right: Some(right), ..alone }))
            }
            None => {
                self.unmatched += 1;
                if join.keeps_unmatched {
                    self.output.add(&alone);
                }
            }
        }
        Ok(())
    }
}

/// A left row, with its match if it has one.
struct Joined<'a> {
    row: Row<'a>,
    columns: &'a [Option<usize>],
    left: &'a [Datum],
    right: Option<&'a [Datum]>,
}

impl<'a> Joined<'a> {
    fn datum(&self, input: usize) -> &'a Datum {
        self.right.filter(|_| self.columns[input].is_none()).map_or(&self.left[input], |right| &right[input])
    }

    fn text(&self, input: usize) -> Option<&'a [u8]> {
        match self.datum(input) {
            Datum::InRow(column) => Some(self.row.get(*column)),
            Datum::Text(text) => Some(text),
            _ => None,
        }
    }

    fn value(&self, input: usize, read_as: Type) -> Value<'a> {
        match (self.datum(input), read_as) {
            (&Datum::Number(number), _) => number.into(),
            (&Datum::Date(date), Type::Date(unit)) => Period::of(unit, date).into(),
            _ => self.text(input).map_or(Value::Null, |cell| Value::Text(text::decode(cell))),
        }
    }
}

#[derive(Default)]
struct Buffers {
    key: KeyBuilder,
    detail: Detail,
    scratch: Scratch,
}

struct Output<'a, 'k> {
    job: &'a Group,
    rows: &'a mut Combiner<'k, Totals>,
    grouped: u64,
    buffers: &'a mut Buffers,
}

impl Output<'_, '_> {
    fn add(&mut self, joined: &Joined) {
        let Question { inputs, keys, lead, extras, tests, days, ignore_case, .. } = &self.job.question;
        let Buffers { key, detail, scratch } = self.buffers;
        let in_window = days.is_none_or(
            |(input, days)| matches!(joined.datum(input), &Datum::Date(date) if days.holds(date)),
        );
        if !in_window
            || !tests
                .iter()
                .all(|(input, test)| test.holds(&joined.value(*input, inputs[*input].read_as), scratch))
        {
            return;
        }
        self.grouped += 1;

        key.clear();
        let mut tag = 0;
        for (index, &KeyPart { input, unit }) in keys.iter().enumerate() {
            let more = index + 1 < keys.len();
            match (joined.datum(input), unit) {
                (Datum::Date(date), Some(unit)) => key.push(&date.floor(unit).0.to_le_bytes(), more),
                (Datum::Missing, None) => {
                    tag = UNMATCHED;
                    key.push(&[], more);
                }
                _ => key.push(joined.text(input).unwrap_or_default(), more),
            }
        }
        detail.0.clear();
        for &input in extras {
            match (joined.datum(input), joined.text(input)) {
                (&Datum::Number(number), _) => detail.push_number(number),
                (_, Some(cell @ [_, ..])) => {
                    detail.push_text(join::comparable(cell, *ignore_case, &mut scratch.folds).as_bytes())
                }
                _ => detail.push_nothing(),
            }
        }
        let lead = match lead.map(|input| joined.datum(input)) {
            Some(&Datum::Number(number)) => number,
            Some(_) => totals::EMPTY,
            None => Decimal::ZERO,
        };
        let (text, buffer) = key.finish();
        self.rows.add_detailed(Key { text, tag }, buffer, lead, &detail.0);
    }
}
