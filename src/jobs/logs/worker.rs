//! Adds each request to the tables that the run asked for, and to no others.

use super::counter::Counter;
use super::field::Extractor;
use super::panel::Scope;
use super::traffic::{Hit, Overall, Traffic};
use super::{Logs, State};
use crate::formats::logs::{Dialect, LogReader, Request, RequestSink, url};
use crate::input::Block;
use crate::question::filter::Scratch;
use crate::question::parts::KeyBuilder;
use crate::rdd::{Combine, Combiner, Key};
use crate::value::tally::Tally;

pub struct Worker<'a> {
    reader: LogReader,
    sink: Sink<'a>,
}

impl<'a> Worker<'a> {
    pub(super) fn new(job: &'a Logs, state: &'a State) -> Self {
        let wants_tail = job.options.forwarded
            || !job.panels.is_empty()
            || job.tests.iter().any(|(field, _)| field.is_in_tail());
        let options = &job.options;
        let sink = Sink {
            job,
            state,
            wants_tail,
            is_plain: !(wants_tail || options.strip_query) && job.tests.is_empty() && job.window.is_open(),
            overall: Overall::default(),
            statuses: Box::new([0; 1024]),
            ips: Counter::new(state.ips.combiner()),
            resources: Counter::new(state.resources.combiner()),
            panels: state.panels.iter().map(|rows| rows.combiner()).collect(),
            extractor: Extractor::new(options.zone.clone()),
            key: KeyBuilder::default(),
            scratch: Scratch::default(),
        };
        Worker { reader: LogReader::default(), sink }
    }

    pub(super) fn read(&mut self, dialect: &Dialect, block: &Block, tally: &mut Tally) {
        self.reader.read(dialect, block.directive.as_deref(), block.text(), &mut self.sink, tally);
        self.sink.ips.flush(block.text());
        self.sink.resources.flush(block.text());
    }
}

struct Sink<'a> {
    job: &'a Logs,
    state: &'a State,
    wants_tail: bool,
    /// Whether this is the default report, with no option that changes or filters requests.
    is_plain: bool,
    overall: Overall,
    statuses: Box<[u64; 1024]>,
    ips: Counter<'a>,
    resources: Counter<'a>,
    panels: Vec<Combiner<'a, Traffic>>,
    extractor: Extractor,
    key: KeyBuilder,
    scratch: Scratch,
}

impl RequestSink for Sink<'_> {
    fn wants_tail(&self) -> bool {
        self.wants_tail
    }

    #[inline(always)]
    fn request(&mut self, request: &Request, buffer: &[u8]) {
        if self.is_plain { self.count(request, buffer) } else { self.examine(*request, buffer) }
    }
}

impl Sink<'_> {
    #[inline(always)]
    fn count(&mut self, request: &Request, buffer: &[u8]) {
        self.overall.add((Hit::of(request, self.job.options.full), request.time), &[]);
        if let Some(status) = request.status {
            self.statuses[usize::from(status) % 1024] += 1;
        }
        self.ips.count(request.ip, buffer);
        self.resources.count(request.resource, buffer);
    }

    #[inline(never)]
    fn examine(&mut self, mut request: Request, buffer: &[u8]) {
        let Logs { options, tests, window, grouped, panels, .. } = self.job;
        if options.forwarded && !request.forwarded.is_empty() {
            request.ip = request.forwarded;
        }
        if options.strip_query {
            request.resource = url::path(request.resource);
        }
        let in_window =
            window.is_open() || request.time.is_some_and(|utc| window.holds(utc, options.zone.east(utc)));
        if !in_window
            || !tests.iter().all(|(field, test)| {
                test.holds(&field.value(self.extractor.part(*field, &request)), &mut self.scratch)
            })
        {
            return;
        }
        match grouped {
            true => self.overall.add((Hit::of(&request, true), request.time), &[]),
            false => self.count(&request, buffer),
        }
        for (panel, rows) in panels.iter().zip(&mut self.panels).filter(|(panel, _)| panel.takes(&request)) {
            let (text, buffer) = if let [only] = panel.fields[..] {
                (self.extractor.part(only, &request), buffer)
            } else {
                self.key.clear();
                for (index, &field) in panel.fields.iter().enumerate() {
                    self.key.push(self.extractor.part(field, &request), index + 1 < panel.fields.len());
                }
                self.key.finish()
            };
            if !text.is_empty() || panel.scope == Scope::Everything {
                rows.add(Key::text(text), buffer, Hit::of(&request, panel.is_timed()));
            }
        }
    }
}

impl Drop for Sink<'_> {
    fn drop(&mut self) {
        self.state.overall.merge(Key::default(), std::mem::take(&mut self.overall));
        for (status, &count) in (0..).zip(self.statuses.iter()).filter(|&(_, &count)| count > 0) {
            self.state.statuses.merge(Key::tag(status), count);
        }
    }
}
