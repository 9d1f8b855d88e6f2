//! Requests on their way into the columns of a batch.

use super::dialect::FurtherFields;
use super::extra;
use super::logged::{FORWARDED_BIT, LogField};
use super::request::LogRequest;
use crate::formats::bindings::RecordSink;
use crate::simd::vectorised;
use crate::value::column::{FieldId, Mask, Numbers, ROWS, Texts};
use crate::value::numeric::Number;
use crate::value::reason::Reason;
use crate::value::time::MICROS;

const TEXTS: usize = LogField::Status as usize;

/// No number that is logged is this one.
const ABSENT: i64 = i64::MIN;

/// The requests of one batch so far.
pub struct RequestColumns {
    texts: [Box<Texts>; TEXTS],
    numbers: Box<[[i64; ROWS]; 4]>,
    len: usize,
    /// The fields that are kept, and the same as a set.
    fields: Vec<(LogField, FieldId)>,
    wanted: u16,
    is_forwarded: bool,
    /// A column for each name that is wanted, and what becomes of them.
    extra_texts: Vec<Texts>,
    extra: FurtherFields,
    spelled: Vec<(LogField, usize)>,
    /// The lines whose value of such a name was not of its type.
    refusals: Vec<(u32, Reason)>,
}

impl Default for RequestColumns {
    fn default() -> RequestColumns {
        RequestColumns {
            texts: Default::default(),
            numbers: Box::new([[0; ROWS]; 4]),
            len: 0,
            fields: Vec::new(),
            wanted: 0,
            is_forwarded: false,
            extra_texts: Vec::new(),
            extra: FurtherFields::default(),
            spelled: Vec::new(),
            refusals: Vec::new(),
        }
    }
}

impl RequestColumns {
    pub fn start(&mut self, fields: &[(LogField, FieldId)], is_forwarded: bool) {
        self.fields = fields.to_vec();
        self.is_forwarded = is_forwarded;
        self.wanted = fields
            .iter()
            .fold(0, |set, (field, _)| set | 1 << *field as u16);
    }

    pub fn want_extra(
        &mut self,
        names: usize,
        spelled: &[(LogField, usize)],
        wanted: &FurtherFields,
    ) {
        self.extra_texts.resize_with(names, Texts::default);
        self.extra.clone_from(wanted);
        spelled.clone_into(&mut self.spelled);
    }

    pub fn take_refusals(&mut self) -> Vec<(u32, Reason)> {
        std::mem::take(&mut self.refusals)
    }

    #[inline(never)]
    fn push_extra(&mut self, row: usize, values: extra::FurtherValues, block: &[u8]) {
        for (place, value) in values.iter() {
            self.extra_texts[place].set(row, value, block);
        }
    }

    /// Like [`RequestColumns::push`], where the request's own fields may be wanted as text too.
    #[inline(always)]
    pub fn push_spelled(&mut self, request: &LogRequest, block: &[u8], out: &mut RecordSink) {
        for &(field, place) in &self.spelled {
            self.extra_texts[place].set(self.len % ROWS, &field.spell(request), block);
        }
        self.push(request, block, out);
    }

    /// Types the further fields of the batch's rows. Those that cannot be leave it.
    fn deliver_extra(&mut self, block: &[u8], out: &mut RecordSink) {
        let rows = out.batch.rows;
        for (place, texts) in self.extra_texts.iter_mut().enumerate() {
            texts.seal(rows, block);
            if texts.lens.iter().any(|&len| len > 0) {
                out.tally.fields_seen |= extra::bit(place);
            }
        }
        for (cells, &place) in out
            .cells(&self.extra.bindings)
            .iter_mut()
            .zip(&self.extra.places)
        {
            cells.texts_mut().copy_from(&self.extra_texts[place]);
        }
        for texts in &mut self.extra_texts {
            texts.blank();
        }
        for (row, reason) in out.convert(&self.extra.bindings, block) {
            self.refusals.push((out.batch.lines[row], reason));
        }
    }

    /// Delivers the batch if that fills it.
    #[inline(always)]
    pub fn push(&mut self, request: &LogRequest, block: &[u8], out: &mut RecordSink) {
        let row = self.len % ROWS;
        let wanted = self.wanted;
        let mut set = |field: LogField, text: &[u8]| {
            if wanted & 1 << field as u16 != 0 {
                self.texts[field as usize].set(row, text, block);
            }
        };
        set(
            LogField::Ip,
            if self.is_forwarded && !request.forwarded.is_empty() {
                out.tally.fields_seen |= FORWARDED_BIT;
                request.forwarded
            } else {
                request.ip
            },
        );
        set(LogField::Resource, request.resource);
        if wanted as u8 & !(1 << LogField::Ip as u8 | 1 << LogField::Resource as u8) != 0 {
            set(LogField::User, request.user);
            set(LogField::Method, request.method);
            set(LogField::Protocol, request.protocol);
            set(LogField::Referrer, request.referrer);
            set(LogField::Agent, request.agent);
            set(LogField::Vhost, request.vhost);
        }
        // The one size that would pass for absent is taken for its neighbour, beyond 9e18 bytes.
        let unsigned = |number: Option<u64>| {
            number.map_or(ABSENT, |number| {
                (number + u64::from(number == 1 << 63)) as i64
            })
        };
        self.numbers[0][row] = request.status.map_or(ABSENT, i64::from);
        self.numbers[1][row] = unsigned(request.bytes);
        self.numbers[2][row] = request.time.unwrap_or(ABSENT);
        self.numbers[3][row] = unsigned(request.duration);
        if !self.extra_texts.is_empty() {
            self.push_extra(row, request.extra, block);
        }
        out.batch.lines[row] = out.tally.lines as u32;
        self.len += 1;
        if self.len == ROWS {
            self.deliver(block, out);
        }
    }

    #[inline(never)]
    pub fn deliver(&mut self, block: &[u8], out: &mut RecordSink) {
        let rows = Mask::first(std::mem::take(&mut self.len));
        let line = out.tally.lines;
        for &(logged, field) in &self.fields {
            let column = &mut out.batch.columns[field];
            match self.texts.get_mut(logged as usize) {
                Some(texts) => {
                    texts.seal(rows, block);
                    column.texts_mut().copy_from(texts);
                    texts.reset();
                }
                None => fill(
                    logged,
                    &self.numbers[logged as usize - TEXTS],
                    rows,
                    column.numbers_mut(),
                ),
            }
            if out.tally.fields_seen & logged.bit() == 0 && !column.filled(rows).is_empty() {
                out.tally.fields_seen |= logged.bit();
            }
        }
        out.batch.rows = rows;
        if !self.extra_texts.is_empty() {
            self.deliver_extra(block, out);
        }
        out.deliver(block);
        out.tally.lines = line;
    }
}

fn fill(field: LogField, values: &[i64; ROWS], rows: Mask, out: &mut Numbers) {
    // Durations are logged in nanoseconds, and shown in seconds.
    let scale = if field == LogField::Duration { 9 } else { 0 };
    out.digits = *values;
    if field == LogField::Time {
        for seconds in &mut out.digits {
            *seconds = seconds.wrapping_mul(MICROS);
        }
    }
    vectorised(
        #[inline(always)]
        |isa| {
            let present = rows.keep(
                isa,
                #[inline(always)]
                |row| values[row] != ABSENT,
            );
            let huge = present.keep(
                isa,
                #[inline(always)]
                |row| (values[row] < 0) & (field != LogField::Time),
            );
            out.complete(isa, scale, present, huge, |row| {
                Number::from_parts((values[row] as u64).into(), -(scale as i32))
            });
        },
    );
}
