//! Makes the fields of requests of the cells of a table, a column at a time.
//!
//! Most cells are their field as they stand. A row that takes more, such as a query to add to its path, goes through the
//! [`RequestBuilder`] that JSON lines do, so both read alike.

use bumpalo::Bump;
use serde::{Deserialize, Serialize};

use super::builder::{self, Quirks, RequestBuilder};
use super::duration::DurationUnit;
use super::logged::{FORWARDED_BIT, LogField};
use super::names::{RequestSlot, Target};
use super::request::{self, LogRequest};
use super::url;
use crate::formats::convert::{Converter, DateRules, NamedSlot};
use crate::simd::vectorised;
use crate::value::column::{Column, FieldId, Mask, Numbers, TextView, Texts, parse};
use crate::value::conventions::DecimalMark;
use crate::value::reason::Reason;
use crate::value::time::{Clock, MICROS};

/// Durations are kept in seconds, to the nanosecond.
const DURATION_SCALE: u32 = 9;

/// Which cells of a table give which fields of a request.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RequestCells {
    pub fields: Vec<(LogField, FieldId)>,
    /// The columns of text that are read. Of those with one role, the best comes first.
    pub texts: Vec<(Target, usize)>,
    pub status: Option<usize>,
    pub bytes: Option<usize>,
    pub time: Option<TimeCells>,
    pub duration: Option<DurationCells>,
    pub quirks: Quirks,
    pub is_forwarded: bool,
    /// Whether a row with no status must have a target to be a request.
    pub needs_target: bool,
}

/// Which cells give the time of a request.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum TimeCells {
    /// They are read as those of any table are.
    Dates(NamedSlot, DateRules),
    /// They are written as in a log's lines: the slot of the times, and that of their days if those are apart.
    Stamps(usize, Option<usize>),
}

/// Which cells give the duration of a request.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DurationCells {
    /// The role and the slot of the column that has them.
    pub timed: Option<(Target, usize)>,
    /// What the user says.
    pub unit: Option<DurationUnit>,
    /// The slots of when the request began and ended, which say more.
    pub ends: Option<[usize; 2]>,
}

impl RequestCells {
    pub fn read(&self, converter: &mut Converter, columns: &mut [Column]) {
        let mut answered = Mask::NONE;
        let mut odd = Mask::NONE;
        for &(logged, field) in &self.fields {
            let column = &mut columns[field];
            match logged {
                LogField::Status => {
                    read_statuses(self.status, converter, column.numbers_mut());
                    answered = column.numbers().present;
                }
                LogField::Bytes => read_sizes(self.bytes, converter, column.numbers_mut()),
                LogField::Time => read_times(self.time.as_ref(), converter, column.numbers_mut()),
                LogField::Duration => {
                    read_durations(self.duration.as_ref(), converter, column.numbers_mut());
                }
                _ => odd |= self.copy_text(logged, converter, column.texts_mut()),
            }
        }
        if self.needs_target {
            odd |= converter.rows - answered;
        }
        if self.has(RequestSlot::Logger) {
            odd = converter.rows;
        }
        odd &= converter.rows;
        if !odd.is_empty() {
            self.build(odd, answered, converter, columns);
        }
        let tally = &mut *converter.notes.tally;
        for &(logged, field) in &self.fields {
            let is_new = tally.fields_seen & logged.bit() == 0;
            if is_new && !columns[field].filled(converter.rows).is_empty() {
                tally.fields_seen |= logged.bit();
            }
        }
    }

    fn slots_of(&self, role: RequestSlot) -> impl Iterator<Item = usize> {
        let texts = self.texts.iter();
        texts.filter_map(move |&(target, slot)| (target.slot == role).then_some(slot))
    }

    fn has(&self, role: RequestSlot) -> bool {
        self.slots_of(role).next().is_some()
    }

    /// Fills a field from its best column. Returns the rows for which that may not be all.
    fn copy_text(&self, logged: LogField, converter: &Converter, out: &mut Texts) -> Mask {
        let rows = converter.rows;
        let mut slots = roles_of(logged)
            .iter()
            .flat_map(|&role| self.slots_of(role));
        let is_computed = match logged {
            LogField::Ip => self.is_forwarded,
            LogField::Agent => self.quirks.has_encoded_agent,
            LogField::Resource => self.has(RequestSlot::Line) && !self.has(RequestSlot::Resource),
            _ => false,
        };
        let Some(best) = slots.next().filter(|_| !is_computed) else {
            out.blank();
            return if is_computed {
                rows
            } else {
                self.with_more(logged, rows, converter)
            };
        };
        let cells = converter.text(best);
        out.copy_from(converter.cells[best].texts());
        out.keep_codes_of(cells);
        let (filled, plain) = vectorised(
            #[inline(always)]
            |isa| {
                let filled = rows.keep(
                    isa,
                    #[inline(always)]
                    |row| cells.lens[row] > 1,
                );
                let plain = match logged {
                    LogField::Ip | LogField::Vhost => {
                        cells.printable_without(isa, filled, *b":,\" ")
                    }
                    LogField::Resource => cells.starting_with(isa, rows, |first| first == b'/'),
                    _ => filled,
                };
                (filled, plain)
            },
        );
        let mut blank = Mask::NONE;
        for row in (rows - filled).filter(|row| request::present(cells.get(row)).is_empty()) {
            out.lens[row] = 0;
            blank.set(row, true);
        }
        match logged {
            LogField::Ip => narrow(filled - plain, cells, request::client, out),
            LogField::Vhost => narrow(filled - plain, cells, url::host, out),
            LogField::Resource => return (rows - plain) | self.with_query(rows, converter),
            _ => {}
        }
        if slots.next().is_some() {
            blank
        } else {
            self.with_more(logged, blank, converter)
        }
    }

    /// Those of `rows`, which have no cell for a field, that may have it in their request line or their target.
    fn with_more(&self, logged: LogField, rows: Mask, converter: &Converter) -> Mask {
        let is_in_line = matches!(
            logged,
            LogField::Method | LogField::Protocol | LogField::Vhost
        );
        if is_in_line && self.has(RequestSlot::Line) {
            return rows;
        }
        let mut absolute = Mask::NONE;
        if logged == LogField::Vhost {
            for slot in self
                .slots_of(RequestSlot::Resource)
                .chain(self.slots_of(RequestSlot::Path))
            {
                let targets = converter.text(slot);
                absolute |= rows.filter(|row| !targets.get(row).starts_with(b"/"));
            }
        }
        absolute
    }

    fn with_query(&self, rows: Mask, converter: &Converter) -> Mask {
        let mut found = Mask::NONE;
        for slot in self
            .slots_of(RequestSlot::Query)
            .filter(|_| !self.has(RequestSlot::Resource))
        {
            let queries = converter.text(slot);
            found |= rows.filter(|row| !request::present(queries.get(row)).is_empty());
        }
        found
    }

    /// Reads the text of the `odd` rows in the general way, and refuses those that are no requests.
    #[inline(never)]
    fn build(&self, odd: Mask, answered: Mask, converter: &mut Converter, columns: &mut [Column]) {
        let arena = Bump::new();
        let mut requests = Vec::with_capacity(odd.len());
        for row in odd {
            let mut builder = RequestBuilder::new(&arena);
            for &(target, slot) in &self.texts {
                builder.set(target, converter.text(slot).get(row));
            }
            if self.status.is_some() {
                let is_sure = answered.has(row) || !self.needs_target;
                builder.set(RequestSlot::Status, if is_sure { b"200" } else { b"-" });
            }
            match builder.complete(self.quirks) {
                Ok(()) => {
                    let mut request = LogRequest::default();
                    builder.finish_texts(&mut request);
                    if self.is_forwarded && !request.forwarded.is_empty() {
                        converter.notes.tally.fields_seen |= FORWARDED_BIT;
                        request.ip = request.forwarded;
                    }
                    requests.push((row, request));
                }
                Err(reason) => converter.refuse(row, reason),
            }
        }
        for &(logged, field) in &self.fields {
            if logged.type_of().is_text() {
                let texts = requests
                    .iter()
                    .map(|(row, request)| (*row, logged.text(request)));
                columns[field]
                    .texts_mut()
                    .replace(texts, converter.rows, converter.block);
            }
        }
    }
}

/// The roles of the columns that may have a field of text as it stands, the best first.
pub fn roles_of(logged: LogField) -> &'static [RequestSlot] {
    match logged {
        LogField::Ip => &[RequestSlot::Ip],
        LogField::User => &[RequestSlot::User],
        LogField::Method => &[RequestSlot::Method],
        LogField::Resource => &[RequestSlot::Resource, RequestSlot::Path],
        LogField::Protocol => &[RequestSlot::Protocol],
        LogField::Referrer => &[RequestSlot::Referrer],
        LogField::Agent => &[RequestSlot::Agent],
        LogField::Vhost => &[RequestSlot::Vhost],
        LogField::Status | LogField::Bytes | LogField::Time | LogField::Duration => &[],
    }
}

/// Leaves each of `rows` the `part` of its cell.
fn narrow(rows: Mask, cells: TextView, part: fn(&[u8]) -> &[u8], out: &mut Texts) {
    for row in rows {
        let cell = cells.get(row);
        let kept = part(cell);
        if let Some(first) = kept.first() {
            out.starts[row] += (std::ptr::from_ref(first).addr() - cell.as_ptr().addr()) as u32;
        }
        out.lens[row] = kept.len() as u32;
    }
}

fn refuse(row: usize, name: &str, cell: &[u8], converter: &mut Converter) {
    converter.refuse(row, Reason::about(name, cell, "is not valid"));
}

/// Reads whole numbers from `least` to `most`, and refuses any others. Returns the rows that have `-`.
fn read_whole(
    (slot, name): (usize, &str),
    [least, most]: [i64; 2],
    converter: &mut Converter,
    out: &mut Numbers,
) -> Mask {
    let rows = converter.rows;
    let mut dashes = Mask::NONE;
    let mut read;
    match &converter.cells[slot] {
        Column::Numbers(typed) => {
            out.digits = typed.digits;
            read = rows & typed.present;
            let uneven = if typed.scale == 0 {
                read & typed.wide
            } else {
                read
            };
            for row in uneven {
                out.digits[row] = typed.get(row).whole().unwrap_or(i64::MIN);
            }
        }
        cells => {
            let cells = cells.texts().view(converter.block);
            read = parse::integers(&cells, rows, out);
            for row in rows - read {
                let cell = cells.get(row).trim_ascii();
                if cell == b"-" {
                    dashes.set(row, true);
                } else if !cell.is_empty() && !converter.marks.contains(cell) {
                    let whole = request::whole(cell);
                    out.digits[row] = whole.map_or(i64::MIN, |whole| whole as i64);
                    read.set(row, true);
                }
            }
        }
    }
    let valid = vectorised(
        #[inline(always)]
        |isa| {
            let digits = &out.digits;
            let valid = read.keep(
                isa,
                #[inline(always)]
                |row| (digits[row] >= least) & (digits[row] <= most),
            );
            out.check(isa, 0, valid);
            valid
        },
    );
    for row in read - valid {
        let cell = match &converter.cells[slot] {
            Column::Numbers(typed) => typed.get(row).to_string().into_bytes(),
            _ => converter.text(slot).get(row).to_vec(),
        };
        refuse(row, name, &cell, converter);
    }
    dashes
}

/// A request that got no answer has a status of 0 or -1.
fn read_statuses(slot: Option<usize>, converter: &mut Converter, out: &mut Numbers) {
    let Some(slot) = slot else { return out.reset() };
    read_whole((slot, "status"), [-1, 999], converter, out);
    let Numbers {
        present, digits, ..
    } = out;
    *present = vectorised(
        #[inline(always)]
        |isa| {
            present.keep(
                isa,
                #[inline(always)]
                |row| digits[row] > 0,
            )
        },
    );
}

/// A `-` is how some servers write zero.
fn read_sizes(slot: Option<usize>, converter: &mut Converter, out: &mut Numbers) {
    let Some(slot) = slot else { return out.reset() };
    for row in read_whole((slot, "size"), [0, i64::MAX], converter, out) {
        out.digits[row] = 0;
        out.present.set(row, true);
    }
}

/// In whole seconds, as a log's lines are read.
fn read_times(times: Option<&TimeCells>, converter: &mut Converter, out: &mut Numbers) {
    let present = match times {
        None => Mask::NONE,
        Some(TimeCells::Dates(source, rules)) => {
            converter.times(source, *rules, true, out);
            let present = out.present & converter.rows;
            for row in present & out.wide {
                out.digits[row] = out.get(row).whole().unwrap_or_default();
            }
            for micros in &mut out.digits[..present.end()] {
                *micros = micros.wrapping_sub(micros.rem_euclid(MICROS));
            }
            present
        }
        Some(&TimeCells::Stamps(slot, days)) => read_stamps(slot, days, converter, out),
    };
    vectorised(|isa| out.check(isa, 0, present));
}

fn read_stamps(
    slot: usize,
    days: Option<usize>,
    converter: &mut Converter,
    out: &mut Numbers,
) -> Mask {
    let stamps = converter.text(slot);
    let days = days.map(|days| converter.text(days));
    let arena = Bump::new();
    let mut clock = Clock::default();
    let mut zoneless = Mask::NONE;
    let present = converter.rows.filter(|row| {
        let day = days.map_or(&[][..], |days| request::present(days.get(row)));
        match builder::read_time(day, request::present(stamps.get(row)), &mut clock, &arena) {
            Ok(seconds) => {
                out.digits[row] = seconds.unwrap_or_default() * MICROS;
                zoneless.set(row, seconds.is_some() && clock.is_zoneless);
                seconds.is_some()
            }
            Err(reason) => {
                converter.refuse(row, reason);
                false
            }
        }
    });
    converter.place_in_zone(zoneless, out);
    present
}

fn read_durations(durations: Option<&DurationCells>, converter: &mut Converter, out: &mut Numbers) {
    let Some(&DurationCells { timed, unit, ends }) = durations else {
        return out.reset();
    };
    let rows = converter.rows;
    let mut present = timed.map_or(Mask::NONE, |(target, slot)| {
        if let (Column::Numbers(typed), Some(unit)) =
            (&converter.cells[slot], target.timing.unit(unit))
        {
            return scale_durations(typed, unit, rows, out);
        }
        let cells = converter.text(slot);
        rows.filter(|row| {
            let cell = cells.get(row).trim_ascii();
            let pointed = with_point(cell, converter.conventions.decimal.value);
            let text = request::present(pointed.as_deref().unwrap_or(cell));
            let read = target.timing.read(text, unit, converter.notes.at(row));
            if read.is_none() && !text.is_empty() && !converter.marks.contains(cell) {
                refuse(row, "duration", cell, converter);
            }
            let nanoseconds = read.flatten().and_then(|count| i64::try_from(count).ok());
            nanoseconds
                .inspect(|&count| out.digits[row] = count)
                .is_some()
        })
    });
    if let Some([starts, ends]) = ends.map(|slots| slots.map(|slot| converter.text(slot))) {
        for row in rows {
            if let Some(taken) = builder::time_between(starts.get(row), ends.get(row)) {
                out.digits[row] = taken as i64;
                present.set(row, true);
            }
        }
    }
    vectorised(|isa| out.check(isa, DURATION_SCALE, present));
}

/// A duration that has a decimal comma, with a point in its place. nginx's lists have a space after each comma.
fn with_point(cell: &[u8], mark: DecimalMark) -> Option<Vec<u8>> {
    if mark != DecimalMark::Comma && !cell.starts_with(b"0,") {
        return None;
    }
    let comma = cell.iter().position(|&byte| byte == b',')?;
    let is_decimal = cell.get(comma + 1).is_some_and(u8::is_ascii_digit) && !cell.contains(&b'.');
    is_decimal.then(|| [&cell[..comma], b".", &cell[comma + 1..]].concat())
}

/// Gives `out` the nanoseconds of those `rows` that have any, and returns them. One below zero stands for none.
fn scale_durations(typed: &Numbers, unit: DurationUnit, rows: Mask, out: &mut Numbers) -> Mask {
    let divisor = 10i64.checked_pow(typed.scale);
    let factor = divisor
        .map(|divisor| unit as i64 / divisor)
        .filter(|&factor| factor > 0);
    (rows & typed.present).filter(|row| {
        out.digits[row] = match factor {
            Some(factor) if !typed.wide.has(row) => typed.digits[row].saturating_mul(factor),
            _ => (typed.get(row).to_f64() * unit as i64 as f64).round() as i64,
        };
        out.digits[row] >= 0
    })
}
