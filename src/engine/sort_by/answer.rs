//! The answer to one question, from which its job makes figures or a table.

use std::cmp::Reverse;

use anyhow::{Result, anyhow};
use hashbrown::HashMap;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::cells::{Baselines, Cells, Overflow, Row};
use super::{order, pivot};
use crate::engine::keyed::Entries;
use crate::engine::keyed::key::{Parts, Writer};
use crate::question::{Op, Query, Question, Source};
use crate::report::{Kind, Report, Rows, Table};
use crate::value::cell::{Type, Value};
use crate::value::period::Grain;
use crate::value::zone::Zone;

/// The complete groups of one question that its result can show.
#[derive(Default, Serialize, Deserialize)]
pub struct Kept {
    pub parts: Vec<Entries>,
    /// How many groups there were.
    pub groups: u64,
    /// For a part of the key, the number of records with each (folded name, spelling).
    pub spellings: Vec<(usize, Entries)>,
}

impl Kept {
    /// The same, in pieces that are each small enough to send.
    pub fn into_pieces(self) -> impl Iterator<Item = Kept> {
        let parts = self.parts.into_iter().map(|part| Kept {
            parts: vec![part],
            ..Kept::default()
        });
        let spellings = self.spellings.into_iter().map(|counts| Kept {
            spellings: vec![counts],
            ..Kept::default()
        });
        parts.chain(spellings).chain([Kept {
            groups: self.groups,
            ..Kept::default()
        }])
    }

    /// Adds the groups of another reducer.
    pub fn append(&mut self, other: Kept) {
        self.parts.extend(other.parts);
        self.spellings.extend(other.spellings);
        self.groups += other.groups;
    }
}

#[derive(Default)]
pub struct Answer {
    pub question: Question,
    /// How many groups there were, before any was cut.
    pub groups: u64,
    zone: Zone,
    parts: Vec<Entries>,
    baselines: Baselines,
    /// For each key, the most frequent spelling of those folded names that are not their own.
    spellings: Vec<HashMap<String, String>>,
    /// The columns that are left out.
    hidden: Vec<usize>,
}

/// One for each of the query's questions.
pub fn answers(query: &Query, kept: Vec<Kept>) -> Result<Vec<Answer>> {
    let mut answers: Vec<Answer> = Vec::new();
    for (
        question,
        Kept {
            mut parts,
            groups,
            spellings,
        },
    ) in query.questions.iter().zip(kept)
    {
        if question.keys.is_empty() && groups == 0 {
            parts = vec![Entries::new(question.accumulators.len())];
            parts[0].push(Writer::default().finish());
        }
        let spellings = (0..question.keys.len())
            .map(|key| {
                favourites(
                    spellings
                        .iter()
                        .filter(|(part, _)| *part == key)
                        .map(|(_, counts)| counts),
                )
            })
            .collect();
        let (question, zone) = (question.clone(), query.program.zone.clone());
        let mut answer = Answer {
            groups: groups.max(question.keys.is_empty().into()),
            question,
            zone,
            parts,
            spellings,
            ..Answer::default()
        };
        for source in answer.question.sources.clone() {
            match source {
                Source::Share(whole) => {
                    answer.baselines.whole = answers[whole]
                        .only(answer.question.shape.leading)?
                        .number()
                        .map(|whole| whole.decimal_below())
                }
                Source::Change(period) => {
                    answer.baselines.previous = previous_rows(query, answer.cells(), period)
                }
                _ => {}
            }
        }
        answers.push(answer);
    }
    Ok(answers)
}

/// Of equally frequent spellings, the least.
fn favourites<'a>(counts: impl Iterator<Item = &'a Entries> + Clone) -> HashMap<String, String> {
    let spellings = counts.flat_map(|counts| {
        counts
            .iter()
            .map(move |at| {
                let mut parts = Parts::of(counts.key(at));
                let [name, spelling] = [(); 2].map(|()| parts.next(Type::Cell).text());
                (name, spelling, Reverse(counts.cell(at, 0).payload()))
            })
            .collect::<Vec<_>>()
    });
    let mut best = HashMap::new();
    for (name, spelling, count) in spellings
        .clone()
        .filter(|(_, spelling, _)| !spelling.is_empty())
    {
        best.entry(name)
            .and_modify(|known| *known = (count, spelling).min(*known))
            .or_insert((count, spelling));
    }
    for (name, _, count) in spellings.filter(|(_, spelling, _)| spelling.is_empty()) {
        best.entry(name)
            .and_modify(|known| *known = (count, name).min(*known));
    }
    let text = |bytes: &[u8]| crate::value::text::decode(bytes).into_owned();
    best.into_iter()
        .filter(|&(name, (_, spelling))| name != spelling)
        .map(|(name, (_, spelling))| (text(name), text(spelling)))
        .collect()
}

/// For each row, the one of the period before with the same other keys. A coarser period of the same date is no other
/// key: January follows December, whatever the year.
fn previous_rows(query: &Query, cells: Cells, period: usize) -> HashMap<Row, Row> {
    let Source::Key(finest) = cells.question.sources[period] else {
        return HashMap::new();
    };
    let date_of = |key: usize| match query.program.fields[cells.question.keys[key].field].0 {
        Op::PeriodOfDate(grain, date) | Op::PeriodOfClock(grain, date) => {
            Some((grain == Grain::Weekday, date))
        }
        _ => None,
    };
    let is_daily = cells.question.keys[finest].of == Type::Period(Grain::DAY);
    let follows =
        |key: usize| {
            key == finest
                || date_of(key).zip(date_of(finest)).is_some_and(
                    |((is_weekday, date), (_, own))| date == own && (!is_weekday || is_daily),
                )
        };
    let identity = |row: Row| {
        let others: Vec<Value> = cells
            .keys(row)
            .enumerate()
            .filter(|&(key, _)| !follows(key))
            .map(|(_, value)| value)
            .collect();
        if let Ok(Value::Period(period)) = cells.get(row, period) {
            Some((others, period))
        } else {
            None
        }
    };
    let all = || (0..cells.parts.len()).flat_map(|part| cells.rows_of(part));
    let rows: HashMap<_, Row> = all()
        .filter_map(|row| Some((identity(row)?, row)))
        .collect();
    all()
        .filter_map(|row| {
            identity(row)
                .and_then(|(others, period)| Some((row, *rows.get(&(others, period.previous()?))?)))
        })
        .collect()
}

impl Answer {
    fn cells(&self) -> Cells<'_> {
        Cells {
            question: &self.question,
            zone: &self.zone,
            parts: &self.parts,
            baselines: &self.baselines,
        }
    }

    fn overflow(&self, column: usize) -> anyhow::Error {
        anyhow!("{} {Overflow}", self.question.columns[column].name)
    }

    fn only(&self, column: usize) -> Result<Value<'static>> {
        let row = self
            .cells()
            .rows_of(0)
            .next()
            .expect("a question with no key has one row");
        self.cells()
            .get(row, column)
            .map(Value::into_owned)
            .map_err(|Overflow| self.overflow(column))
    }

    /// A column of the one row of a question that has no key.
    pub fn figure(&self, name: &str) -> Result<Value<'static>> {
        self.only(self.question.place_of(name))
    }

    pub fn count(&self, name: &str) -> Result<u64> {
        Ok(if let Value::Count(count) = self.figure(name)? {
            count
        } else {
            0
        })
    }

    pub fn has(&self, name: &str) -> bool {
        self.question
            .columns
            .iter()
            .any(|column| column.name == name)
    }

    /// How many periods there are from the first value of its one key to the last, counting no further than `most`.
    pub fn periods_spanned(&self, most: u64) -> u64 {
        let cells = self.cells();
        let keys = || {
            (0..self.parts.len())
                .flat_map(|part| cells.rows_of(part))
                .flat_map(|row| cells.keys(row))
        };
        let (Some(Value::Period(first)), Some(Value::Period(last))) = (keys().min(), keys().max())
        else {
            return 0;
        };
        first.through(last).take(most as usize).count() as u64
    }

    /// Makes any measure of this name `null`, since the input does not have what it measures.
    pub fn unknown(&mut self, name: &str) {
        let Question {
            columns, sources, ..
        } = &mut self.question;
        columns
            .iter()
            .zip(sources)
            .filter(|(column, _)| column.name == name && column.kind.is_measure())
            .for_each(|(_, source)| *source = Source::Unknown);
    }

    pub fn hide(&mut self, name: &str) {
        self.hidden.push(self.question.place_of(name));
    }

    pub fn table(mut self, name: &'static str, title: &str) -> Result<Table> {
        let order = order::arrange(self.cells());
        self.check(&order)?;
        let question = self.question.clone();
        if let Some(key) = question.shape.pivot {
            self.hidden.clear();
            let (columns, rows) = pivot::pivot(
                &question,
                key,
                &Arranged {
                    answer: self,
                    order,
                },
            )?;
            return Ok(Table {
                pivoted: Some(question.columns[question.shape.size].clone()),
                ..Table::new(name, title, columns, rows)
            });
        }
        let shown: Vec<usize> = (0..question.columns.len())
            .filter(|column| !self.hidden.contains(column))
            .collect();
        let columns: Vec<_> = shown
            .iter()
            .map(|&column| question.columns[column].clone())
            .collect();
        let drawn = shown
            .iter()
            .position(|&column| column == question.shape.size);
        let table = Table::new(
            name,
            title,
            columns,
            Arranged {
                answer: self,
                order,
            },
        );
        Ok(Table {
            drawn: drawn.unwrap_or(table.drawn),
            ..table
        })
    }

    /// The `rows` of a grouped result, titled after `what` they count.
    pub fn rows(self, what: &str) -> Result<Table> {
        let keys = self.question.key_names();
        let title = if keys.is_empty() {
            what.to_owned()
        } else {
            format!("{what} by {}", keys.join(" and "))
        };
        self.table(Report::ROWS, &title)
    }

    /// Finds any overflow before a row is written.
    fn check(&self, rows: &[Row]) -> Result<()> {
        let has_extras = self.parts.iter().any(Entries::has_extras);
        let may_overflow = |&column: &usize| match self.question.sources[column] {
            Source::Share(_) | Source::Change(_) | Source::Derived(_) => true,
            _ => has_extras && self.question.columns[column].kind != Kind::Key,
        };
        let overflows = |&column: &usize| {
            rows.par_iter()
                .any(|&row| self.cells().get(row, column).is_err())
        };
        (0..self.question.columns.len())
            .filter(may_overflow)
            .find(overflows)
            .map_or(Ok(()), |column| Err(self.overflow(column)))
    }
}

struct Arranged {
    answer: Answer,
    order: Vec<Row>,
}

impl Rows for Arranged {
    fn len(&self) -> usize {
        self.order.len()
    }

    fn fill<'a>(&'a self, index: usize, values: &mut Vec<Value<'a>>) {
        const AHEAD: usize = 8;
        let (answer, row) = (&self.answer, self.order[index]);
        if let Some(next) = self.order.get(index + AHEAD) {
            answer.parts[next.part as usize].prefetch(next.at, 4);
        }
        let mut keys = answer.cells().keys(row);
        values.clear();
        for (column, source) in answer
            .question
            .sources
            .iter()
            .enumerate()
            .filter(|(column, _)| !answer.hidden.contains(column))
        {
            values.push(
                match (
                    source,
                    if let Source::Key(_) = source {
                        keys.next()
                    } else {
                        None
                    },
                ) {
                    (&Source::Key(key), Some(Value::Text(name)))
                        if !answer.spellings[key].is_empty() =>
                    {
                        answer.spellings[key]
                            .get(name.as_ref())
                            .map_or(Value::Text(name), |spelling| spelling.as_str().into())
                    }
                    (_, Some(key)) => key,
                    _ => answer.cells().get(row, column).unwrap_or(Value::Null),
                },
            );
        }
    }
}
