//! Checks the reader of the common format against the columns of a sample, and makes a format of its own for a log that
//! it would misread.

use bumpalo::Bump;

use super::dialect::LogDialect;
use super::format::LogFormat;
use super::format_string;
use super::grid::{GridColumn, SampleGrid};
use super::line::LineReader;
use super::logged::LogField;
use super::names::Target;
use super::request::LogRequest;
use super::roles::Roles;
use super::{common, look, tail};
use crate::input;
use crate::value::tally::{Finding, Tally};
use crate::value::text;

const MOST_NAMES: usize = 200;

/// The format that the columns of a sample call for, and the doubts that remain.
#[derive(Default)]
pub struct InferredFormat {
    /// What `--log-format` would have to say.
    pub spelling: Option<String>,
    /// Set if the common reader will not do.
    pub format: Option<LogFormat>,
    /// Whether that still finds the client, the status and the size, and so serves for a line of another shape.
    pub is_common_at_heart: bool,
    /// A warning for each field that is in doubt.
    pub doubts: Vec<(LogField, String)>,
}

/// `dialect` has the user's settings.
pub fn infer(sample: &[u8], dialect: &LogDialect) -> InferredFormat {
    let lines = input::lines(sample).map(<[u8]>::trim_ascii);
    let lines: Vec<&[u8]> = lines
        .filter(|line| !matches!(line, [] | [b'#', ..]))
        .collect();
    let grid = SampleGrid::of(&lines);
    let arena = Bump::new();
    let mut tally = Tally::default();
    let mut usual = read(&grid, LogFormat::Common, dialect, &arena, &mut tally);
    // The few lines that it takes for requests then say nothing of where the fields are.
    if usual.iter().flatten().count() * 2 < usual.len() {
        usual.fill_with(|| None);
    }

    let mut inferred = InferredFormat::default();
    let roles = Roles::of(&grid, &usual, dialect.unit);
    if let Some(roles) = &roles {
        let spelling = spell(&grid, roles);
        let is_regular = grid.lines.len() * 5 >= lines.len() * 4;
        if is_regular && let Ok(mut pattern) = format_string::parse(&spelling) {
            pattern.mark_inferred(names_of(&grid, roles));
            let format = LogFormat::Patterns(vec![pattern], Some(LogFormat::INFERRED.to_owned()));
            let own = read(
                &grid,
                format.clone(),
                dialect,
                &arena,
                &mut Tally::default(),
            );
            let pairs = || {
                usual
                    .iter()
                    .zip(&own)
                    .filter_map(|(usual, own)| Some((usual.as_ref(), own.as_ref()?)))
            };
            let misread = pairs()
                .filter(|&(usual, own)| usual.is_none_or(|usual| differs(usual, own, dialect)));
            if misread.count() * 10 > grid.lines.len() {
                inferred.format = Some(format);
                inferred.is_common_at_heart = pairs()
                    .all(|(usual, own)| usual.is_some_and(|usual| heart(usual) == heart(own)));
            }
        }
        inferred.spelling = Some(spelling);

        let is_told =
            inferred.format.is_none() && tally.findings.first(Finding::UNITLESS_TIMING).is_some();
        for &(field, column) in &roles.doubts {
            if field != LogField::Duration || !is_told {
                inferred
                    .doubts
                    .push((field, doubt(field, column, &grid.columns[column])));
            }
        }
    }

    let clients = || usual.iter().flatten().map(|request| request.ip);
    let mut odd_clients = clients().filter(|client| !look::is_client(client));
    if inferred.format.is_none()
        && odd_clients.clone().count() * 2 > clients().count()
        && let Some(client) = odd_clients.next()
    {
        let example = text::excerpt(client);
        let doubt = format!(
            "its clients, such as {example}, are no addresses; --log-format can say where those are"
        );
        inferred.doubts.push((LogField::Ip, doubt));
    }
    inferred
}

/// Every field of each row.
fn read<'a>(
    grid: &SampleGrid<'a>,
    format: LogFormat,
    settings: &LogDialect,
    arena: &'a Bump,
    tally: &mut Tally,
) -> Vec<Option<LogRequest<'a>>> {
    let dialect = LogDialect {
        format,
        forced: true,
        fields: LogField::ALL.map(|field| (field, 0)).into(),
        ..settings.clone()
    };
    let mut reader = LineReader::default();
    reader.start(&dialect, None);
    let read_line = |line: &&'a [u8]| {
        let mut request = LogRequest::default();
        reader
            .read(&dialect, (line, line.len()), arena, &mut request, tally)
            .then_some(request)
    };
    grid.lines.iter().map(read_line).collect()
}

fn heart<'a>(request: &LogRequest<'a>) -> (&'a [u8], Option<u16>, Option<u64>) {
    (request.ip, request.status, request.bytes)
}

fn differs(usual: &LogRequest, own: &LogRequest, dialect: &LogDialect) -> bool {
    // A name may have several words, but no user is called `- x`.
    let has_false_user = own.user.is_empty() && usual.user.starts_with(b"- ");
    heart(usual) != heart(own)
        || usual.resource != own.resource
        || (usual.referrer, usual.agent) != (own.referrer, own.agent)
        || (usual.vhost, usual.duration) != (own.vhost, own.duration)
        || dialect.forwarded && usual.forwarded.is_empty() && !own.forwarded.is_empty()
        || has_false_user
}

/// What each column is called as a field of its own: by its name in the line, or else after its place.
fn names_of(grid: &SampleGrid, roles: &Roles) -> Vec<String> {
    let name =
        |(rank, column): (usize, &GridColumn)| match (column.frame.name, roles.variables[rank]) {
            ([], None) => format!("field{}", rank + 1),
            ([], Some(_)) => String::new(),
            (name, _) => text::decode(name).into_owned(),
        };
    let columns = grid.columns.iter().enumerate();
    columns
        .filter(|(rank, _)| !roles.units.contains(rank))
        .map(name)
        .collect()
}

fn spell(grid: &SampleGrid, roles: &Roles) -> String {
    let mut format = String::new();
    let mut names = names_of(grid, roles).into_iter();
    for (rank, (column, known)) in grid.columns.iter().zip(&roles.variables).enumerate() {
        if roles.units.contains(&rank) {
            format += &text::decode(&[column.frame.gap, column.values[0]].concat());
            continue;
        }
        let name = names.next().unwrap_or_default();
        let variable = match known {
            Some(known) => (*known).to_owned(),
            // Under its own name, it would be taken for a field of every request.
            None if Target::named(&text::slug(&name)).is_some() => {
                format!("logged_{}", text::slug(&name))
            }
            None => text::slug(&name),
        };
        format += &text::decode(column.frame.gap);
        if !column.frame.name.is_empty() {
            format += &format!("{name}=");
        }
        let [open, close] = column.frame.ends;
        format += &format!("{open}${variable}{close}");
    }
    format
}

fn doubt(field: LogField, rank: usize, column: &GridColumn) -> String {
    let example = text::excerpt(column.filled().next().unwrap_or_default());
    let obstacle = match field {
        LogField::Duration => "its unit is unknown",
        _ => "nothing shows that",
    };
    format!(
        "its field {}, such as {example}, may be the {}, but {obstacle}, so it is not used; \
         -v prints the format that was inferred, to correct and give as --log-format",
        rank + 1,
        field.name()
    )
}

/// For a log that the common reader reads: the names of its `name=value` pairs, and those that its maker documents.
pub fn common_names(sample: &[u8]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    let mut clock = Default::default();
    for line in input::lines(sample) {
        let Ok((_, extras)) = common::general(line.trim_ascii(), &mut clock) else {
            continue;
        };
        tail::each_named(extras.after, |name, _| {
            if names.len() < MOST_NAMES && names.iter().all(|known| known.as_bytes() != name) {
                names.push(text::decode(name).into_owned());
            }
        });
    }
    names
}
