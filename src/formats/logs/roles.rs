//! Which column of a log is which field, by the values that it has in the sample.
//!
//! Where the values allow the place that a field has in the common format, that place wins. Where they allow several
//! others and nothing tells those apart, the field is left out, and the user is told.

use super::duration::{self, DurationUnit};
use super::grid::{GridColumn, SampleGrid};
use super::logged::LogField;
use super::names::{RequestSlot, Target};
use super::request::{self, LogRequest};
use super::{look, tail, url};
use crate::value::swar::unsigned;
use crate::value::{address, text, time};

/// The field that each column of a sample is taken for, so far.
pub struct Roles<'g> {
    grid: &'g SampleGrid<'g>,
    /// What the reader of the common format makes of each row.
    usual: &'g [Option<LogRequest<'g>>],
    /// For each column, the variable of nginx that it is.
    pub variables: Vec<Option<&'static str>>,
    /// The columns that are only the unit of the one before.
    pub units: Vec<usize>,
    /// Each field that was left out, with a column that may be it.
    pub doubts: Vec<(LogField, usize)>,
}

impl<'g> Roles<'g> {
    /// `None` without a time, a request and a status; or if the common reader finds a field that is no column, as it
    /// does in the many formats that pack several into a word.
    pub fn of(
        grid: &'g SampleGrid<'g>,
        usual: &'g [Option<LogRequest<'g>>],
        unit: Option<DurationUnit>,
    ) -> Option<Roles<'g>> {
        let mut roles = Roles {
            grid,
            usual,
            variables: vec![None; grid.columns.len()],
            units: Vec::new(),
            doubts: Vec::new(),
        };
        roles.find_time()?;
        let request = roles.find_request()?;
        let status = roles.find_status(request)?;
        roles.find_client()?;
        roles.find_referrer_and_agent()?;
        roles.find_host()?;
        roles.find_size(request, status);
        roles.find_duration(unit)?;
        Some(roles)
    }

    fn column(&self, rank: usize) -> &'g GridColumn<'g> {
        &self.grid.columns[rank]
    }

    /// The free columns that `fit`. One that has a name of its own must have one that means this `slot`.
    fn candidates(&self, slot: RequestSlot, fit: impl Fn(&GridColumn) -> bool) -> Vec<usize> {
        let is_named_by_anyone = matches!(
            slot,
            RequestSlot::Referrer | RequestSlot::Agent | RequestSlot::Vhost
        );
        let may_be = |column: &GridColumn| {
            column.frame.name.is_empty() || is_named_by_anyone || means(column, slot)
        };
        let is_candidate = |&rank: &usize| {
            self.variables[rank].is_none() && may_be(self.column(rank)) && fit(self.column(rank))
        };
        (0..self.variables.len()).filter(is_candidate).collect()
    }

    /// The column that the common reader takes a field from: `Some(None)` if it has no such field, and `None` if it
    /// has one that is no column. `agrees` is `None` for a request that lacks it.
    fn usual_column(
        &self,
        agrees: impl Fn(&[u8], &LogRequest) -> Option<bool>,
    ) -> Option<Option<usize>> {
        let rows = || {
            self.usual
                .iter()
                .enumerate()
                .filter_map(|(row, request)| Some((row, request.as_ref()?)))
        };
        let with_field = rows()
            .filter(|(_, request)| agrees(b"", request).is_some())
            .count();
        if with_field == 0 {
            return Some(None);
        }
        let is_it = |column: &GridColumn| {
            let agreeing =
                rows().filter(|&(row, request)| agrees(column.values[row], request) == Some(true));
            agreeing.count() * 10 >= with_field * 9
        };
        let mut agreeing = (0..self.variables.len()).filter(|&rank| is_it(self.column(rank)));
        let first = agreeing.clone().next()?;
        Some(Some(
            agreeing
                .find(|&rank| self.variables[rank].is_none())
                .unwrap_or(first),
        ))
    }

    /// The usual column if it is a candidate, or else the only one that they all equal.
    fn choose(
        &mut self,
        field: LogField,
        candidates: &[usize],
        usual: Option<usize>,
    ) -> Option<usize> {
        let first = *candidates.first()?;
        if let Some(usual) = usual.filter(|usual| candidates.contains(usual)) {
            return Some(usual);
        }
        if candidates
            .iter()
            .all(|&other| self.column(other).values == self.column(first).values)
        {
            return Some(first);
        }
        self.doubts.push((field, first));
        None
    }

    /// Keeps those that `fit`, unless none does.
    fn prefer(&self, candidates: &mut Vec<usize>, fit: impl Fn(&GridColumn) -> bool) {
        if candidates.iter().any(|&rank| fit(self.column(rank))) {
            candidates.retain(|&rank| fit(self.column(rank)));
        }
    }

    fn assign(&mut self, column: Option<usize>, variable: &'static str) {
        if let Some(column) = column {
            self.variables[column] = Some(variable);
        }
    }

    fn find_time(&mut self) -> Option<()> {
        let is_time = |value: &[u8]| time::parse(value, &mut Default::default()).is_some();
        let mut times = self.candidates(RequestSlot::Time, |column| {
            !column.has_blanks() && column.nearly_always(is_time)
        });
        // A count of seconds could be an id.
        self.prefer(&mut times, |column| column.values[0].contains(&b':'));
        self.prefer(&mut times, |column| column.frame.ends[0] == "[");
        let time = *times.first()?;
        let is_local = self.column(time).values[0].len() == time::COMMON_LEN
            && self.column(time).values[0][2] == b'/';
        self.assign(
            Some(time),
            if is_local {
                "time_local"
            } else {
                "time_iso8601"
            },
        );
        Some(())
    }

    fn find_request(&mut self) -> Option<usize> {
        let is_request = |value: &[u8]| {
            let mut request = LogRequest::default();
            request.set_request_line(value);
            !request.protocol.is_empty() || request.resource.starts_with(b"/")
        };
        let request = *self
            .candidates(RequestSlot::Line, |column| column.mostly(is_request))
            .first()?;
        self.assign(Some(request), "request");
        Some(request)
    }

    fn find_status(&mut self, request: usize) -> Option<usize> {
        let usual = self
            .usual
            .iter()
            .any(Option::is_some)
            .then_some(request + 1);
        let mut statuses = self.candidates(RequestSlot::Status, |column| {
            column.nearly_always(look::is_status)
        });
        // An upstream has none for what the server answers itself.
        if !usual.is_some_and(|usual| statuses.contains(&usual)) {
            self.prefer(&mut statuses, |column| !column.has_blanks());
        }
        let status = self.choose(LogField::Status, &statuses, usual.or(Some(request + 1)));
        let status = status.or(usual.filter(|&usual| usual < self.variables.len()))?;
        self.assign(Some(status), "status");
        Some(status)
    }

    fn find_client(&mut self) -> Option<()> {
        let usual =
            self.usual_column(|value, request| given(request.ip, request::client(value)))?;
        let is_address = |value: &[u8]| address::parse(value).is_some();
        let mut addresses = self.candidates(RequestSlot::Ip, |column| column.mostly(is_address));
        self.prefer(&mut addresses, |column| !column.has_blanks());
        let has_identity = |&rank: &usize| {
            let next = self.grid.columns.get(rank + 1);
            next.is_some_and(|next| next.is_blank() && next.frame.ends[0].is_empty())
        };
        let before_identity = addresses.iter().copied().find(has_identity);
        let usual = usual.filter(|&usual| {
            let column = self.column(usual);
            let is_name = addresses.is_empty() && column.mostly(look::is_client);
            is_name
                || column.mostly(|value| is_address(request::client(value)))
                    && (has_identity(&usual) || addresses.contains(&usual))
        });
        self.prefer(&mut addresses, |column| column.varies());
        let client = usual
            .or(before_identity)
            .or_else(|| self.choose(LogField::Ip, &addresses, None));
        self.assign(client, "remote_addr");

        let is_free = |roles: &Roles, rank: usize| roles.variables.get(rank) == Some(&None);
        if let Some(client) = client
            && let Some(identity) = (client + 1..client + 3)
                .find(|&rank| is_free(self, rank) && self.column(rank).is_blank())
            && is_free(self, identity + 1)
        {
            self.assign(Some(identity), "remote_ident");
            self.assign(Some(identity + 1), "remote_user");
        }

        // X-Forwarded-For has no ports, unlike an upstream.
        let opens_with_address =
            |value: &[u8]| is_address(value.split(|&byte| byte == b',').next().unwrap_or_default());
        let mut forwarded = self.candidates(RequestSlot::Forwarded, |column| {
            column.mostly(opens_with_address)
        });
        self.prefer(&mut forwarded, |column| !column.frame.name.is_empty());
        self.prefer(&mut forwarded, |column| column.varies());
        self.assign(forwarded.first().copied(), "http_x_forwarded_for");
        Some(())
    }

    fn find_referrer_and_agent(&mut self) -> Option<()> {
        let usual_referrer = self.usual_column(|value, request| given(request.referrer, value))?;
        let usual_agent = self.usual_column(|value, request| given(request.agent, value))?;
        let mut referrers = self.candidates(RequestSlot::Referrer, |column| {
            column.mostly(look::is_referrer)
        });
        // A `-` in the referrer's place is still the referrer, though a proxy logs its backend's address further on.
        let is_dashes = |column: &GridColumn| column.is_blank() && column.is_quoted();
        if let Some(dashes) = self.candidates(RequestSlot::Referrer, is_dashes).first() {
            referrers.retain(|rank| {
                rank < dashes || !self.column(*rank).nearly_always(look::is_backend)
            });
        }
        let mut referrer = self.choose(LogField::Referrer, &referrers, usual_referrer);
        let agents = self.candidates(RequestSlot::Agent, |column| column.mostly(look::is_agent));
        let mut agent = self.choose(LogField::Agent, &agents, usual_agent);

        // Many robots have a bare name, and many logs no referrer. Nothing speaks for such a column but its place.
        let could_be = |rank: &usize| {
            let is_free = self.variables.get(*rank) == Some(&None)
                && ![referrer, agent].contains(&Some(*rank));
            is_free
                && self.column(*rank).is_quoted()
                && self.column(*rank).frame.name.is_empty()
                && !self.column(*rank).mostly(|value| value[0].is_ascii_digit())
        };
        let first_pair =
            (0..self.variables.len()).find(|rank| could_be(rank) && could_be(&(rank + 1)));
        match (referrers.is_empty(), agents.is_empty()) {
            (true, true) => {
                referrer = first_pair.or(usual_referrer.filter(could_be));
                agent = first_pair.map(|rank| rank + 1);
            }
            (true, false) => {
                referrer = agent
                    .and_then(|agent| agent.checked_sub(1))
                    .filter(could_be)
            }
            (false, true) => agent = referrer.map(|referrer| referrer + 1).filter(could_be),
            (false, false) => {}
        }
        self.assign(referrer, "http_referer");
        self.assign(agent, "http_user_agent");
        Some(())
    }

    fn find_host(&mut self) -> Option<()> {
        let usual = self.usual_column(|value, request| given(request.vhost, url::host(value)))?;
        let mut hosts =
            self.candidates(RequestSlot::Vhost, |column| column.mostly(look::is_domain));
        self.prefer(&mut hosts, |column| means(column, RequestSlot::Vhost));
        let host = if hosts.is_empty() {
            usual
        } else {
            self.choose(LogField::Vhost, &hosts, usual)
        };
        self.assign(host.filter(|&host| self.variables[host].is_none()), "host");
        Some(())
    }

    fn find_size(&mut self, request: usize, status: usize) {
        let statuses = &self.column(status).values;
        let is_whole = |column: &GridColumn| column.filled().all(|value| unsigned(value).is_some());
        let repeats_status = |column: &GridColumn| {
            let same = column
                .values
                .iter()
                .zip(statuses)
                .filter(|(value, status)| value == status);
            column.values.len() > 1 && same.count() * 2 > column.values.len()
        };
        let mut sizes = self.candidates(RequestSlot::Bytes, |column| {
            is_whole(column) && !repeats_status(column)
        });
        let usual = Some(status + 1).filter(|usual| sizes.contains(usual));

        let has_no_body: Vec<bool> = statuses
            .iter()
            .zip(&self.column(request).values)
            .map(|(&status, line)| matches!(status, b"204" | b"304") || line.starts_with(b"HEAD "))
            .collect();
        let mut bodies = sizes.clone();
        bodies.retain(|&rank| is_body_size(self.column(rank), &has_no_body));
        let size = match (usual, bodies.first()) {
            (Some(usual), None) => Some(usual),
            (Some(usual), Some(&body))
                if counts_headers_too(self.column(usual), self.column(body)) =>
            {
                Some(usual)
            }
            (_, Some(_)) => self.choose(LogField::Bytes, &bodies, usual),
            (None, None) => {
                // Away from its place, a number could be anything, unless it is named or the only one.
                sizes.retain(|&rank| !self.column(rank).is_blank());
                self.prefer(&mut sizes, |column| !column.frame.name.is_empty());
                self.choose(LogField::Bytes, &sizes, None)
            }
        };
        self.assign(size, "body_bytes_sent");
    }

    /// A number whose unit is the next word, as in `3.456 ms`.
    fn find_duration_with_unit(&mut self) -> bool {
        let is_number = |value: &[u8]| duration::nanoseconds(value, DurationUnit::Second).is_some();
        for rank in self.candidates(RequestSlot::Duration, |column| column.mostly(is_number)) {
            let next = self
                .grid
                .columns
                .get(rank + 1)
                .filter(|next| !next.varies());
            if next.is_some_and(|next| DurationUnit::of_word(next.values[0]).is_some()) {
                self.assign(Some(rank), "request_time");
                self.units.push(rank + 1);
                return true;
            }
        }
        false
    }

    fn find_duration(&mut self, unit: Option<DurationUnit>) -> Option<()> {
        if self.find_duration_with_unit() {
            return Some(());
        }
        let usual = self.usual_column(|value, request| {
            let whole = || unsigned(value)?.checked_mul(unit? as u64);
            request
                .duration
                .map(|duration| tail::seconds(value).or_else(whole) == Some(duration))
        })?;
        let mut timings = self.candidates(RequestSlot::Duration, |column| {
            column.mostly(|value| tail::seconds(value).is_some())
        });
        self.prefer(&mut timings, |column| {
            matches!(column.frame.name, b"rt" | b"request_time")
        });
        // An upstream's time may pass the request's by a rounding, but a connection's is far shorter.
        let total = |&rank: &usize| {
            self.column(rank)
                .filled()
                .filter_map(tail::seconds)
                .map(u128::from)
                .sum::<u128>()
        };
        let longest = timings.iter().map(total).max().unwrap_or(0);
        timings.retain(|rank| total(rank) * 6 >= longest * 5);
        if let Some(usual) = usual.filter(|usual| timings.contains(usual) || timings.is_empty()) {
            let variable = if timings.is_empty() {
                "duration"
            } else {
                "request_time"
            };
            self.assign(
                Some(usual).filter(|&usual| self.variables[usual].is_none()),
                variable,
            );
            return Some(());
        }
        self.prefer(&mut timings, |column| !column.has_blanks());
        if let Some(timing) = timings.iter().copied().max_by_key(total) {
            self.assign(Some(timing), "request_time");
            return Some(());
        }

        // Apache's are whole numbers, in a unit that only the user can tell.
        let mut wholes = self.candidates(RequestSlot::Duration, |column| {
            column.nearly_always(|value| unsigned(value).is_some())
        });
        wholes.retain(|&rank| self.column(rank).varies() || self.grid.lines.len() == 1);
        match wholes[..] {
            [] => {}
            [only] if unit.is_some() => self.assign(Some(only), "duration"),
            [.., last] => self.doubts.push((LogField::Duration, last)),
        }
        Some(())
    }
}

/// For [`Roles::usual_column`], of a field that is text.
fn given(field: &[u8], value: &[u8]) -> Option<bool> {
    (!field.is_empty()).then_some(field == value)
}

fn means(column: &GridColumn, slot: RequestSlot) -> bool {
    let name = match column.frame.name {
        b"rt" => b"request_time",
        b"urt" => &b"upstream_response_time"[..],
        name => name,
    };
    Target::named(&text::decode(name)).is_some_and(|target| target.slot == slot)
}

/// Whether a column is zero for the replies that have no body, of which there are some, and not for most others.
fn is_body_size(column: &GridColumn, has_no_body: &[bool]) -> bool {
    let sizes = |bodiless: bool| {
        let rows = column
            .values
            .iter()
            .zip(has_no_body)
            .filter(move |row| *row.1 == bodiless);
        rows.map(|(value, _)| unsigned(value).unwrap_or(0))
    };
    // A count of requests on a connection may be zero there by chance, but it stays small.
    sizes(true).max() == Some(0)
        && sizes(false).filter(|&size| size > 0).count() * 2 > sizes(false).count()
        && sizes(false).any(|size| size > 100)
}

fn counts_headers_too(sent: &GridColumn, body: &GridColumn) -> bool {
    const HEADER_BYTES: std::ops::Range<u64> = 60..4000;
    sent.values.iter().zip(&body.values).all(|(sent, body)| {
        let beyond = unsigned(sent)
            .unwrap_or(0)
            .checked_sub(unsigned(body).unwrap_or(0));
        beyond.is_some_and(|beyond| HEADER_BYTES.contains(&beyond))
    })
}
