//! `meteo`: temperature statistics from NOAA's GHCN-Daily files.

mod observation;
mod stations;
mod temperatures;

use anyhow::Result;
use serde::{Deserialize, Serialize};
pub use stations::{StationList, Stations};

use self::observation::{Dialect, Worker};
use self::temperatures::{Series, Temperatures};
use crate::engine::{Job, Reader, Reading};
use crate::formats::table::detect::Hints;
use crate::input::Block;
use crate::question::filter::{Nature, Test};
use crate::question::ranking::{self, Cell, Cells, Order, Ranking, Usual};
use crate::question::window::Days;
use crate::question::{Query, Vocabulary, parts};
use crate::rdd::{Key, Keyed, Shuffle};
use crate::report::{Column, Figure, Kind, Member, Period, Report, Value};
use crate::value::date::{Date, Unit};
use crate::value::tally::Tally;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Field {
    Station,
    Country,
    Period(Unit),
}

const FIELDS: Vocabulary<Field> = Vocabulary(&[
    ("station", Field::Station),
    ("country pays", Field::Country),
    ("year annee", Field::Period(Unit::Year)),
    ("month mois", Field::Period(Unit::Month)),
    ("day jour date", Field::Period(Unit::Day)),
]);

impl Field {
    fn value(self, station: &[u8], date: Date) -> Value<'_> {
        match self {
            Field::Station => Value::key(station),
            Field::Country => Value::key(&station[..station.len().min(2)]),
            Field::Period(unit) => Period::of(unit, date).into(),
        }
    }
}

/// What a column of a table shows.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum Shown {
    Key(Field),
    Name,
    Count,
    MeanMinimum,
    MeanMaximum,
    Lowest,
    Highest,
    DayOfLowest,
    DayOfHighest,
}

#[derive(Serialize, Deserialize)]
struct View {
    shown: Vec<Shown>,
    ranking: Ranking,
}

impl View {
    /// A station's name goes after it, if there are `names`.
    fn new(columns: Vec<(&str, Kind, Shown)>, names: bool, size: &str, order: &Order) -> Result<View> {
        let with_name = |column: (&'_ str, Kind, Shown)| {
            (names && matches!(column.2, Shown::Key(Field::Station))).then_some((
                "name",
                Kind::Note,
                Shown::Name,
            ))
        };
        let columns = columns.into_iter().flat_map(|column| [Some(column), with_name(column)]).flatten();
        let (columns, shown) = columns.map(|(name, kind, shown)| (Column::new(name, kind), shown)).unzip();
        Ok(View { shown, ranking: Ranking::new(columns, size, Usual::ByKey, order)? })
    }
}

#[derive(Serialize, Deserialize)]
enum Views {
    Extremes { hottest: View, coldest: View },
    Rows(View),
}

/// A key's text is as much of the station's id as `by` needs, and its tag as much of the date.
#[derive(Serialize, Deserialize)]
pub struct Meteo {
    by: Vec<Field>,
    views: Views,
    tests: Vec<(Field, Test)>,
    days: Option<Days>,
    keep_flagged: bool,
    /// Only the report needs them, so they are not sent to executors.
    #[serde(skip)]
    stations: Stations,
}

impl Meteo {
    pub fn new(query: &Query, keep_flagged: bool, stations: Option<Stations>) -> Result<Meteo> {
        let by = FIELDS.keys(&query.by, |_| true)?;
        let (names, extreme, mean) = (stations.is_some(), Kind::Celsius(1), Kind::Celsius(2));
        let views = if by.is_empty() {
            query.order.refuse_sorting()?;
            let ranked = |celsius, date| {
                let station = ("station", Kind::Key, Shown::Key(Field::Station));
                let columns = vec![station, ("celsius", extreme, celsius), ("date", Kind::Note, date)];
                View::new(columns, names, "celsius", &Order::top(query.order.top.unwrap_or(5)))
            };
            let coldest = ranked(Shown::Lowest, Shown::DayOfLowest)?;
            let coldest = View { ranking: coldest.ranking.least_first(), ..coldest };
            Views::Extremes { hottest: ranked(Shown::Highest, Shown::DayOfHighest)?, coldest }
        } else {
            let keys = by.iter().map(|&field| (FIELDS.name(field), Kind::Key, Shown::Key(field)));
            let measures = [
                ("count", Kind::Count, Shown::Count),
                ("tmin_mean", mean, Shown::MeanMinimum),
                ("tmax_mean", mean, Shown::MeanMaximum),
                ("tmin_min", extreme, Shown::Lowest),
                ("tmax_max", extreme, Shown::Highest),
            ];
            Views::Rows(View::new(keys.chain(measures).collect(), names, "count", &query.order)?)
        };
        let tests = FIELDS.tests(&query.conditions, |field| {
            if let Field::Period(unit) = field { Nature::Date(unit) } else { Nature::Name }
        })?;
        Ok(Meteo {
            by,
            views,
            tests,
            days: query.window.days()?,
            keep_flagged,
            stations: stations.unwrap_or_default(),
        })
    }

    fn cells<'a>(&'a self, view: &'a View) -> Viewed<'a> {
        Viewed { shown: &view.shown, stations: &self.stations }
    }
}

#[derive(Default)]
pub struct State {
    rows: Keyed<Temperatures>,
    overall: Keyed<Temperatures>,
    flagged: Keyed<u64>,
}

impl Reader for Meteo {
    type Dialect = Dialect;
    type State = State;
    type Worker<'a> = Worker<'a>;

    const EXPECTED: &'static str = "GHCN-Daily lines: ID,YYYYMMDD,ELEMENT,VALUE,MFLAG,QFLAG,SFLAG,OBSTIME";

    fn detect(&self, sample: &[u8], hints: Hints) -> Result<Option<Reading<Dialect>>> {
        observation::detect(sample, hints)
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
        true
    }
}

impl Job for Meteo {
    const NAME: &'static str = "meteo";

    fn settle(&self, state: &mut State) {
        parts::decode(&mut state.rows, 1, |_| true);
        state.overall.merge(Key::default(), state.rows.total());
    }

    fn tables(state: &mut State) -> Vec<&mut dyn Shuffle> {
        vec![&mut state.rows, &mut state.overall, &mut state.flagged]
    }

    /// A ranking of stations is left whole: there are only so many in the world.
    fn prune(&self, state: &mut State) {
        if let Views::Rows(view) = &self.views {
            view.ranking.prune(&mut state.rows, &self.cells(view));
        }
    }

    fn report(&self, mut state: State) -> Result<Report> {
        let overall = state.overall.total();
        let label = if self.keep_flagged { "Flagged readings, kept" } else { "Flagged readings, left out" };
        let mut members = vec![
            summary("tmin", "Daily minimum (TMIN)", &overall.minima),
            summary("tmax", "Daily maximum (TMAX)", &overall.maxima),
            Figure::new("flagged", label, Kind::Count, state.flagged.total()).into(),
        ];
        match &self.views {
            Views::Rows(view) => {
                let rows = view.ranking.rows("Temperatures", &mut state.rows, &self.cells(view))?;
                members.splice(
                    ..0,
                    [ranking::by_member(self.by.iter().map(|&field| FIELDS.name(field))), rows.into()],
                );
            }
            Views::Extremes { hottest, coldest } => {
                let hot = (
                    "hottest",
                    "Hottest stations",
                    hottest,
                    (|both| &both.maxima) as fn(&Temperatures) -> &Series,
                );
                for (name, title, view, series) in
                    [hot, ("coldest", "Coldest stations", coldest, |both| &both.minima)]
                {
                    let mut measured = Keyed::default();
                    state
                        .rows
                        .iter()
                        .filter(|(_, both)| series(both).count > 0)
                        .for_each(|(key, both)| measured.merge(key, *both));
                    members.push(view.ranking.table(name, title, &mut measured, &self.cells(view))?.into());
                }
            }
        }
        let means = [("count", "Readings"), ("tmin_mean", "Mean minimum"), ("tmax_mean", "Mean maximum")];
        let extremes = [("celsius", "Temperature"), ("tmin_min", "Lowest"), ("tmax_max", "Highest")];
        Ok(Report::new("Temperatures", members).labelled(&[means, extremes].concat()))
    }
}

fn summary(name: &'static str, title: &'static str, series: &Series) -> Member {
    let figures = vec![
        Figure::new("count", "Readings", Kind::Count, series.count),
        Figure::new("mean", "Mean", Kind::Celsius(2), series.mean()),
        Figure::new("min", "Lowest", Kind::Celsius(1), series.lowest().map(|(celsius, _)| celsius)),
        Figure::new("max", "Highest", Kind::Celsius(1), series.highest().map(|(celsius, _)| celsius)),
    ];
    Member::Group { name, title, figures }
}

struct Viewed<'a> {
    shown: &'a [Shown],
    stations: &'a Stations,
}

impl Cells<Temperatures> for Viewed<'_> {
    fn cell<'a>(
        &'a self,
        key: Key<'a>,
        Temperatures { minima, maxima }: &'a Temperatures,
        column: usize,
    ) -> Cell<'a> {
        let day = |(_, date)| Period::Date(Unit::Day, date);
        Ok(match self.shown[column] {
            Shown::Key(field) => field.value(key.text, Date(key.tag)),
            Shown::Name => self.stations.get(key.text).map(String::as_str).into(),
            Shown::Count => (minima.count + maxima.count).into(),
            Shown::MeanMinimum => minima.mean().into(),
            Shown::MeanMaximum => maxima.mean().into(),
            Shown::Lowest => minima.lowest().map(|(celsius, _)| celsius).into(),
            Shown::Highest => maxima.highest().map(|(celsius, _)| celsius).into(),
            Shown::DayOfLowest => minima.lowest().map(day).into(),
            Shown::DayOfHighest => maxima.highest().map(day).into(),
        })
    }
}
