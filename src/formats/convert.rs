//! Reads the cells of a batch as numbers, dates and times, and refuses the rows that have something else.

use serde::{Deserialize, Serialize};

use super::parsed::{CellSyntax, ParsedCells};
use super::upstreams;
use crate::simd::vectorised;
use crate::value::cell::Type;
use crate::value::column::parse::{self, FindingSink};
use crate::value::column::{Column, Mask, Numbers, ROWS, TextView, long};
use crate::value::conventions::Conventions;
use crate::value::date::{self, Date, DateUnit};
use crate::value::missing::{self, NullMarks};
use crate::value::number;
use crate::value::period;
use crate::value::reason::Reason;
use crate::value::spelling;
use crate::value::tally::Finding;
use crate::value::time::{self, CountedDate, MICROS};
use crate::value::zone::Zoneless;

/// A column that is read: its place among the batch's cells, and what complaints call it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NamedSlot {
    pub slot: usize,
    pub name: String,
}

/// What becomes of a cell that has no value of the wanted type. A mark such as `NA` is always a missing value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum NullPolicy {
    /// An empty one is missing, and any other makes a bad line.
    Optional,
    /// It makes a bad line.
    Required,
    /// It is missing.
    Lenient,
    /// It is missing, and the user is told. Only for dates.
    Expected,
}

/// How a column of dates is read.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct DateRules {
    pub need: NullPolicy,
    /// How precise they must be.
    pub precision: DateUnit,
    /// Set if they are saved as counts.
    pub counted: Option<CountedDate>,
    /// Whether they are saved as times, which the file says have no zone.
    pub is_stored_local: bool,
}

/// Types the cells of one batch, and keeps the rows that it refuses.
pub struct Converter<'a> {
    pub cells: &'a [Column],
    /// One for each column of cells if other questions read them too, and else none.
    pub parsed: &'a mut [Box<ParsedCells>],
    pub block: &'a [u8],
    pub conventions: Conventions,
    pub marks: &'a NullMarks,
    pub zoneless: &'a Zoneless,
    pub takes_lists: bool,
    pub notes: FindingSink<'a>,
    /// Those that have not been refused so far.
    pub rows: Mask,
    pub refusals: Vec<(usize, Reason)>,
    /// For each column so far, the rows that had a mark such as `NA` in it.
    pub marked: Vec<Mask>,
    /// The rows that lack a date which was expected.
    pub undated: Mask,
}

impl<'a> Converter<'a> {
    pub fn text(&self, slot: usize) -> TextView<'a> {
        self.cells[slot].texts().view(self.block)
    }

    #[cold]
    pub fn refuse(&mut self, row: usize, reason: Reason) {
        self.rows.set(row, false);
        self.refusals.push((row, reason));
    }

    /// Takes a column that its format has typed already, as Parquet does.
    fn is_copied(&mut self, source: &NamedSlot, need: NullPolicy, out: &mut Numbers) -> bool {
        let Column::Numbers(typed) = &self.cells[source.slot] else {
            return false;
        };
        out.copy_from(typed);
        if need == NullPolicy::Required {
            for row in self.rows - out.present {
                self.refuse(row, Reason::new(format!("{} is empty", source.name)));
            }
        }
        true
    }

    /// The rows whose cells may hold a value. A mark of the user's, such as `-999`, could pass for one.
    fn unmarked(&mut self, cells: &TextView) -> Mask {
        if self.marks.named.is_empty() {
            return self.rows & cells.present;
        }
        let marked = self
            .rows
            .filter(|row| self.marks.contains(cells.get(row)) && cells.lens[row] > 0);
        self.marked.push(marked);
        (self.rows & cells.present) - marked
    }

    /// The rows whose text is blank, or a mark such as `NA`.
    pub fn missing(&self, slot: usize, holds_names: bool) -> Mask {
        let cells = self.text(slot);
        let mut openings = [0; ROWS];
        let likely = vectorised(
            #[inline(always)]
            |isa| {
                cells.words(self.rows.end(), |start, _| start, &mut openings);
                self.rows.keep(
                    isa,
                    #[inline(always)]
                    |row| missing::may_start(openings[row] as u8),
                )
            },
        );
        let suspects = if self.marks.named.is_empty() {
            likely
        } else {
            self.rows
        };
        let is_mark = if holds_names {
            NullMarks::contains_among_names
        } else {
            NullMarks::contains
        };
        suspects.filter(|row| {
            cells.get(row).trim_ascii().is_empty() || is_mark(self.marks, cells.get(row))
        })
    }

    /// Leaves out the empty cells, unless they must be refused.
    #[inline]
    fn worth_reading(&self, source: &NamedSlot, need: NullPolicy, rows: Mask) -> Mask {
        if rows.is_empty() || need == NullPolicy::Required {
            return rows;
        }
        self.cells[source.slot].filled(rows)
    }

    /// Gives each of `rows` to `read`, unless its cell is missing.
    #[inline(always)]
    fn read_others(
        &mut self,
        source: &NamedSlot,
        need: NullPolicy,
        rows: Mask,
        mut read: impl FnMut(usize, &[u8], &mut FindingSink) -> Result<(), Reason>,
    ) {
        let cells = self.text(source.slot);
        let mut marked = Mask::NONE;
        for row in self.worth_reading(source, need, rows) {
            let cell = cells.get(row);
            if cell.trim_ascii().is_empty() && need != NullPolicy::Required {
                continue;
            }
            if self.marks.contains(cell) {
                marked.set(row, need != NullPolicy::Lenient);
            } else if let Err(reason) = read(row, cell, &mut self.notes)
                && need != NullPolicy::Lenient
            {
                self.refuse(row, reason);
            }
        }
        if !marked.is_empty() {
            self.marked.push(marked);
        }
    }

    /// Reads the cells that have a usual spelling, and returns their rows. If those are all, the column is complete.
    #[inline(always)]
    fn parse_usual(
        &mut self,
        slot: usize,
        syntax: CellSyntax,
        rows: Mask,
        out: &mut Numbers,
    ) -> Mask {
        let cells = self.text(slot);
        let parse = |out: &mut Numbers, notes: &mut FindingSink| match syntax {
            CellSyntax::Numbers(mark) => {
                out.present = parse::numbers(&cells, rows, mark, out, notes);
                if out.present == rows {
                    out.align();
                }
                out.present
            }
            CellSyntax::Dates(order) => parse::dates(&cells, rows, order, out, notes),
        };
        match self.parsed.get_mut(slot) {
            Some(parsed) => parsed.reuse_or((syntax, rows), out, &mut self.notes, parse),
            None => parse(out, &mut self.notes),
        }
    }

    pub fn numbers(&mut self, source: &NamedSlot, need: NullPolicy, out: &mut Numbers) {
        if self.is_copied(source, need, out) {
            return;
        }
        let cells = self.text(source.slot);
        let mark = self.conventions.decimal;
        let rows = self.unmarked(&cells);
        out.reset();
        out.present = self.parse_usual(source.slot, CellSyntax::Numbers(mark.value), rows, out);
        if out.present == rows {
            return;
        }
        let mut unread = self.worth_reading(source, need, rows - out.present);
        if !unread.is_empty() {
            unread -= long::numbers(&cells, unread, mark.value, out, &mut self.notes);
        }
        let takes_lists = self.takes_lists;
        self.read_others(source, need, unread, |row, cell, notes| {
            if takes_lists && let Some(combined) = upstreams::combine(&source.name, cell) {
                if let Some(number) = combined {
                    out.set(row, number);
                }
                return Ok(());
            }
            match number::plain(cell, mark.value, notes.at(row)) {
                Some((digits, places)) => out.set_scaled(row, digits, places),
                None => out.set(row, number::parse(&source.name, cell, mark, notes.at(row))?),
            }
            Ok(())
        });
        out.align();
    }

    /// Like [`Converter::numbers`], but the column's findings are kept under its name too.
    pub fn numbers_apart(&mut self, source: &NamedSlot, need: NullPolicy, out: &mut Numbers) {
        let of_file = std::mem::take(self.notes.tally);
        self.numbers(source, need, out);
        let of_column = std::mem::replace(self.notes.tally, of_file);
        self.notes
            .tally
            .add_column_findings(&source.name, &of_column.findings);
    }

    pub fn dates(&mut self, source: &NamedSlot, rules: DateRules, out: &mut Numbers) {
        if rules.need == NullPolicy::Expected {
            self.dates(
                source,
                DateRules {
                    need: NullPolicy::Lenient,
                    ..rules
                },
                out,
            );
            self.undated = self.rows - out.present;
            return;
        }
        if self.is_copied(source, rules.need, out) {
            return;
        }
        let cells = self.text(source.slot);
        let order = self.conventions.date_order;
        let rows = self.unmarked(&cells);
        let read = if rules.counted.is_some() {
            Mask::NONE
        } else {
            self.parse_usual(source.slot, CellSyntax::Dates(order.value), rows, out)
        };
        out.assume(0, read);
        self.read_others(source, rules.need, rows - read, |row, cell, notes| {
            let date = match counted(rules, cell, row, notes) {
                Some(clock) => time::civil(clock).date().into(),
                None => match period::quarter_or_week(cell) {
                    Some((date, unit)) if rules.precision <= unit => date,
                    Some(_) => {
                        return Err(Reason::about(
                            &source.name,
                            cell,
                            "is longer than the period to group or filter by",
                        ));
                    }
                    None => date::parse(&source.name, cell, order, notes.at(row))?,
                },
            };
            if !date.has(rules.precision) {
                return Err(date.too_coarse());
            }
            out.digits[row] = date.0.into();
            out.present.set(row, true);
            Ok(())
        });
    }

    /// Dates with their times of day: as they are written, or `in_utc`.
    pub fn times(&mut self, source: &NamedSlot, rules: DateRules, in_utc: bool, out: &mut Numbers) {
        if self.is_copied(source, rules.need, out) {
            if in_utc && rules.is_stored_local {
                self.place_in_zone((out.present & self.rows) - out.wide, out);
            }
            return;
        }
        self.dates(source, rules, out);
        let cells = self.text(source.slot);
        let mut present = out.present & self.rows;
        let (read, with_z) = long::times(&cells, present, out);
        let mut zoneless = if in_utc { read - with_z } else { Mask::NONE };
        for row in present - read {
            let cell = cells.get(row);
            if let Some(seconds) = counted(rules, cell, row, &mut self.notes) {
                out.digits[row] = seconds * MICROS;
                continue;
            }
            match date::time_of_day(cell) {
                Ok(time) => {
                    let east = time.east.filter(|_| in_utc).unwrap_or(0);
                    let midnight = Date(out.digits[row] as u32).midnight();
                    out.digits[row] = (midnight - east) * MICROS + time.micros;
                    zoneless.set(row, in_utc && time.east.is_none());
                }
                Err(_) if rules.need == NullPolicy::Lenient => present.set(row, false),
                Err(complaint) => self.refuse(row, Reason::about(&source.name, cell, complaint)),
            }
        }
        self.place_in_zone(zoneless, out);
        vectorised(|isa| out.check(isa, 0, present));
    }

    /// Makes instants of the times of these `rows`, which have no zone.
    pub fn place_in_zone(&mut self, rows: Mask, out: &mut Numbers) {
        let changed = match self.zoneless {
            Zoneless::In(_) => rows,
            // All that may happen to them is a note, which the first can have.
            _ => rows & Mask::first(rows.lowest().map_or(0, |first| first + 1)),
        };
        for row in changed {
            let local = out.digits[row].div_euclid(MICROS);
            let utc = self.zoneless.to_utc(local, self.notes.at(row));
            out.digits[row] += (utc - local) * MICROS;
        }
    }

    pub fn note_times(&mut self, slot: usize) {
        if let Column::Texts(_) = self.cells[slot] {
            let cells = self.text(slot);
            let rows = self.rows;
            let long = vectorised(
                #[inline(always)]
                |isa| {
                    rows.keep(
                        isa,
                        #[inline(always)]
                        |row| cells.lens[row] > 10,
                    )
                },
            );
            let has_time = |row: usize| date::has_time(cells.get(row));
            self.notes
                .first(Finding::LATE_TIME, || long.filter(has_time));
        }
    }

    /// Values of a type that has no kernel of its own.
    pub fn others(&mut self, source: &NamedSlot, of: Type, need: NullPolicy, out: &mut Numbers) {
        let cells = self.text(source.slot);
        let rows = self.unmarked(&cells);
        let conventions = self.conventions;
        out.reset();
        self.read_others(source, need, rows, |row, cell, notes| {
            let read = spelling::read(of, cell, conventions, notes.at(row));
            out.set(
                row,
                read.map_err(|complaint| Reason::about(&source.name, cell, complaint))?,
            );
            Ok(())
        });
        out.align();
    }

    /// Whole numbers, which every row must have.
    pub fn integers(&mut self, source: &NamedSlot, complaint: &str, out: &mut Numbers) {
        let cells = self.text(source.slot);
        for row in self.rows - parse::integers(&cells, self.rows, out) {
            match number::integer(cells.get(row)) {
                Some(integer) => out.digits[row] = integer.into(),
                None => self.refuse(row, Reason::about(&source.name, cells.get(row), complaint)),
            }
        }
        out.assume(0, self.rows);
    }
}

fn counted(rules: DateRules, cell: &[u8], row: usize, notes: &mut FindingSink) -> Option<i64> {
    let clock = rules.counted?.read(cell)?;
    notes
        .at(row)
        .note(if rules.counted == Some(CountedDate::Serial) {
            Finding::SERIAL_DATE
        } else {
            Finding::UNIX_TIME
        });
    Some(clock)
}
