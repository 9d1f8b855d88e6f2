//! Cuts records into sessions: pages of records go in, and pages with a row for each session come out.
//!
//! The sorter brings each key's records together in the order of time, and each bucket is walked by itself. A bucket
//! may begin or end inside a session, so its first and its last are held back, and joined with its neighbours' at the end:
//!
//! ```text
//! buckets    [a a a b c c] [c c c c c c] [c d e e f f]
//! held back   a a a   c c   c c c c c c   c       f f
//! sessions    a     b c                     d e   f
//! ```

use std::io;

use anyhow::Result;

use super::batch_cursor::{Context, Lookups};
use super::cell;
use super::page::{Page, PageBuilder, Pages};
use super::sorter::{SortedBucket, Sorter};
use super::store::BlobStore;
use crate::question::{Criterion, Query, SessionValue, SessionWindow, Sessions};
use crate::value::cell::Type;
use crate::value::column::FieldId;
use crate::value::time::MICROS;

/// `events` are the pages of the window's question. The sessions come in the order of their keys, and then of time.
pub fn sessionize(
    query: &Query,
    sessions: &Sessions,
    events: Vec<Page>,
    store: &BlobStore,
) -> Result<Pages> {
    let window = &sessions.window;
    let question = &query.questions[window.events];
    let keys = question.key_fields();
    let fields_at = |places: &[usize]| Vec::from_iter(places.iter().map(|&place| keys[place]));
    let layout = SessionLayout::of(
        window,
        &Vec::from_iter(question.keys.iter().map(|key| key.of)),
    );
    let sorter = Sorter {
        context: Context {
            program: &question.program,
            query,
            lookups: &Lookups::default(),
            budget: store.budget,
        },
        partition: &fields_at(&window.partition),
        order: &[Criterion::new(keys[window.time], false)],
        values: &fields_at(&layout.carried),
    };
    let new_builder = || PageBuilder::new(&sessions.query.program, &layout.fields, store);

    let buckets = sorter.deal(&Pages::new(&keys, events))?;
    let walked = sorter.sort(buckets, |sorted| layout.walk(sorted, new_builder()))?;
    let pages = layout.stitch(walked, new_builder())?;
    Ok(Pages::new(&layout.fields, pages))
}

/// The records of one session so far. `B` is borrowed bytes while a bucket is walked, and owned ones after that.
struct OpenSession<B> {
    key: B,
    /// The times of its first and its last record, and the other values of those.
    start: i64,
    end: i64,
    first: B,
    last: B,
    count: i64,
}

impl<B: AsRef<[u8]>> OpenSession<B> {
    #[inline(always)]
    fn goes_on_with(&self, next: &OpenSession<B>, gap: i64) -> bool {
        let apart = next.start - self.end;
        (0..=gap).contains(&apart) && self.key.as_ref() == next.key.as_ref()
    }

    /// The sorter leaves the records of one instant in any order, so the first and the last of those are picked here.
    #[inline(always)]
    fn extend(&mut self, next: OpenSession<B>, layout: &SessionLayout) {
        if next.start == self.start && layout.precedes(next.first.as_ref(), self.first.as_ref()) {
            self.first = next.first;
        }
        if next.end > self.end || layout.precedes(self.last.as_ref(), next.last.as_ref()) {
            self.last = next.last;
        }
        self.end = next.end;
        self.count += next.count;
    }

    fn to_owned(&self) -> OpenSession<Vec<u8>> {
        OpenSession {
            key: self.key.as_ref().to_vec(),
            start: self.start,
            end: self.end,
            first: self.first.as_ref().to_vec(),
            last: self.last.as_ref().to_vec(),
            count: self.count,
        }
    }
}

/// The sessions of one bucket, in order.
#[derive(Default)]
struct BucketSessions {
    first: Option<OpenSession<Vec<u8>>>,
    between: Vec<Page>,
    last: Option<OpenSession<Vec<u8>>>,
}

/// Which values go through the sorter, and how they become the row of a session.
struct SessionLayout {
    gap: i64,
    /// The places of a record's values. The time comes first, and then so many tie-breakers.
    carried: Vec<usize>,
    tie_breakers: usize,
    /// The types of those after the time.
    types: Vec<Type>,
    /// These two are for each column of a session. A record's value is named by its place in `types`, and the time by none.
    fields: Vec<FieldId>,
    columns: Vec<SessionColumn>,
}

/// What one column of a session is taken from.
#[derive(Clone, Copy)]
enum SessionColumn {
    Start,
    End,
    First(usize),
    Last(usize),
    Count,
    Seconds,
}

impl SessionLayout {
    fn of(window: &SessionWindow, key_types: &[Type]) -> SessionLayout {
        let mut carried = [&[window.time], &window.tie_breakers[..]].concat();
        let mut carry = |place: usize| {
            if !carried.contains(&place) {
                carried.push(place);
            }
            carried[1..].iter().position(|&known| known == place)
        };
        let source = |&(_, value): &(FieldId, SessionValue)| match value {
            SessionValue::First(place) => {
                carry(place).map_or(SessionColumn::Start, SessionColumn::First)
            }
            SessionValue::Last(place) => {
                carry(place).map_or(SessionColumn::End, SessionColumn::Last)
            }
            SessionValue::Count => SessionColumn::Count,
            SessionValue::Seconds => SessionColumn::Seconds,
        };
        let columns = window.outputs.iter().map(source).collect();
        SessionLayout {
            gap: window.gap,
            types: carried[1..].iter().map(|&place| key_types[place]).collect(),
            carried,
            tie_breakers: window.tie_breakers.len(),
            fields: window.outputs.iter().map(|&(field, _)| field).collect(),
            columns,
        }
    }

    /// For the values of two records of one instant. A missing text comes last.
    fn precedes(&self, values: &[u8], others: &[u8]) -> bool {
        let texts = |values| {
            let cells = (0..self.tie_breakers).map(move |at| cell::nth(values, &self.types, at));
            cells.map(cell::text).map(|text| (text.is_empty(), text))
        };
        texts(values).lt(texts(others))
    }

    fn walk(&self, sorted: &SortedBucket, mut builder: PageBuilder) -> io::Result<BucketSessions> {
        let mut alone = sorted.records().map(|(key, values)| {
            let mut after_time = 0;
            let time = cell::read_whole(values, &mut after_time);
            OpenSession {
                key: &key.onward[..key.partition_len],
                start: time,
                end: time,
                first: &values[after_time..],
                last: &values[after_time..],
                count: 1,
            }
        });
        let mut walked = BucketSessions::default();
        let Some(mut open) = alone.next() else {
            return Ok(walked);
        };
        for next in alone {
            if open.goes_on_with(&next, self.gap) {
                open.extend(next, self);
                continue;
            }
            let closed = std::mem::replace(&mut open, next);
            match walked.first {
                None => walked.first = Some(closed.to_owned()),
                Some(_) => self.write(&closed, builder.next_row()?),
            }
        }
        walked.between = builder.finish()?;
        match walked.first {
            None => walked.first = Some(open.to_owned()),
            Some(_) => walked.last = Some(open.to_owned()),
        }
        Ok(walked)
    }

    fn stitch(
        &self,
        buckets: Vec<BucketSessions>,
        mut builder: PageBuilder,
    ) -> io::Result<Vec<Page>> {
        let mut pages = Vec::new();
        let mut open: Option<OpenSession<Vec<u8>>> = None;
        for bucket in buckets {
            let Some(first) = bucket.first else { continue };
            match &mut open {
                Some(session) if session.goes_on_with(&first, self.gap) => {
                    session.extend(first, self)
                }
                _ => self.close(open.replace(first), &mut builder)?,
            }
            if let Some(last) = bucket.last {
                self.close(open.replace(last), &mut builder)?;
                pages.extend(builder.finish()?);
                pages.extend(bucket.between);
            }
        }
        self.close(open, &mut builder)?;
        pages.extend(builder.finish()?);
        Ok(pages)
    }

    fn close(
        &self,
        session: Option<OpenSession<Vec<u8>>>,
        builder: &mut PageBuilder,
    ) -> io::Result<()> {
        if let Some(session) = session {
            self.write(&session, builder.next_row()?);
        }
        Ok(())
    }

    #[inline(always)]
    fn write(&self, session: &OpenSession<impl AsRef<[u8]>>, out: &mut Vec<u8>) {
        for &column in &self.columns {
            match column {
                SessionColumn::Start => cell::write_digits(session.start, 0, out),
                SessionColumn::End => cell::write_digits(session.end, 0, out),
                SessionColumn::First(at) => {
                    out.extend_from_slice(cell::nth(session.first.as_ref(), &self.types, at));
                }
                SessionColumn::Last(at) => {
                    out.extend_from_slice(cell::nth(session.last.as_ref(), &self.types, at));
                }
                SessionColumn::Count => cell::write_digits(session.count, 0, out),
                SessionColumn::Seconds => match session.end - session.start {
                    micros if micros % MICROS == 0 => cell::write_digits(micros / MICROS, 0, out),
                    micros => cell::write_digits(micros, MICROS.ilog10(), out),
                },
            }
        }
    }
}
