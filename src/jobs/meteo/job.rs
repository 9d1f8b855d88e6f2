//! The questions that `meteo` asks, and its report.

use anyhow::Result;

use super::columns;
use super::fields::ObservationCatalog;
use super::functions;
use super::ghcn::{CELSIUS, DATE, FLAGGED, MAXIMUM, MINIMUM, STATION};
use crate::engine::{Answer, Detect, Job, ScanReport};
use crate::formats::ReadPlan;
use crate::formats::table::detect::Hints;
use crate::input::Sample;
use crate::question::{
    Aggregate, Criterion, DefaultOrder, KeyNotes, NamedField, Operand, Program, Query,
    QueryBuilder, Question, QuestionId, Request,
};
use crate::report::{Figure, Kind, Member, Report};
use crate::value::column::FieldId;
use crate::value::numeric::Number;

const MEAN: Kind = Kind::Celsius(2);
const EXTREME: Kind = Kind::Celsius(1);
/// Each element's member in the report, its title and its field.
const ELEMENTS: [(&str, &str, FieldId); 2] = [
    ("tmin", "Daily minimum (TMIN)", MINIMUM),
    ("tmax", "Daily maximum (TMAX)", MAXIMUM),
];
/// The figures of an element.
const SUMMARY: [(&str, &str, Kind, Aggregate); 4] = [
    ("count", "Readings", Kind::Count, Aggregate::Count),
    ("mean", "Mean", MEAN, Aggregate::Mean(2)),
    ("min", "Lowest", EXTREME, Aggregate::Min),
    ("max", "Highest", EXTREME, Aggregate::Max),
];

/// The job of `meteo`.
pub struct Meteo {
    query: Query,
    overall: QuestionId,
    tables: MeteoTables,
    keep_flagged: bool,
}

enum MeteoTables {
    Rows(QuestionId),
    Extremes {
        hottest: QuestionId,
        coldest: QuestionId,
    },
}

impl Meteo {
    pub fn new(request: &Request, keep_flagged: bool, names: Option<KeyNotes>) -> Result<Meteo> {
        let mut builder = QueryBuilder::new(
            request,
            &ObservationCatalog,
            ObservationCatalog::program(),
            &[],
        )?;
        builder.keep_time_range(|_| Ok(Operand::Field(NamedField::new("date", DATE))))?;
        let tables = if request.asks_for_rows() {
            let mut rows = rows(&builder.keys(), names.as_ref(), &mut builder.query.program);
            builder.aggregate(&mut rows)?;
            let count = rows.place_of("count");
            MeteoTables::Rows(builder.ask_rows(rows, count, DefaultOrder::ByKey)?)
        } else {
            request.refuse_shaping()?;
            let [hottest, coldest] = [true, false].map(|highest| {
                let program = &mut builder.query.program;
                let ranking = extremes(highest, request.top_or(5), names.as_ref(), program);
                builder.query.ask(ranking)
            });
            MeteoTables::Extremes { hottest, coldest }
        };
        if request.list.is_some() {
            // A flagged reading has no temperature to show.
            builder.query.filter.push(CELSIUS);
        }
        let overall = overall(&mut builder.query.program);
        if !request.asks_for_rows() {
            builder.compare_total("Change of the mean maximum", &overall, "tmax_mean");
        }
        let overall = builder.query.ask(overall);

        Ok(Meteo {
            query: builder.finish()?,
            overall,
            tables,
            keep_flagged,
        })
    }
}

fn overall(program: &mut Program) -> Question {
    let mut overall = Question::default();
    overall.count("flagged", Some(FLAGGED));
    for (element, _, field) in ELEMENTS {
        let readings = NamedField::new(element, field);
        for (name, _, kind, function) in SUMMARY {
            overall.measure(
                &format!("{element}_{name}"),
                kind,
                function,
                &readings,
                program,
            );
        }
    }
    overall
}

/// A station's name goes after it, if there are `names`.
fn by(keys: &[NamedField], names: Option<&KeyNotes>, program: &Program) -> Question {
    let mut question = Question::default();
    for key in keys {
        question.key(key, program);
        if let Some(names) = names.filter(|_| key.field == STATION) {
            question.note("name", names, false);
        }
    }
    question
}

fn rows(keys: &[NamedField], names: Option<&KeyNotes>, program: &mut Program) -> Question {
    let mut rows = Question {
        filter: vec![CELSIUS],
        ..by(keys, names, program)
    };
    rows.count("count", None);
    let means = [
        ("tmin_mean", MEAN, Aggregate::Mean(2), MINIMUM),
        ("tmax_mean", MEAN, Aggregate::Mean(2), MAXIMUM),
    ];
    let extremes = [
        ("tmin_min", EXTREME, Aggregate::Min, MINIMUM),
        ("tmax_max", EXTREME, Aggregate::Max, MAXIMUM),
    ];
    for (name, kind, function, field) in means.into_iter().chain(extremes) {
        rows.measure(name, kind, function, &NamedField::new(name, field), program);
    }
    rows
}

/// Stations by their highest maximum or their lowest minimum, each with the earliest day of it.
fn extremes(
    highest: bool,
    top: usize,
    names: Option<&KeyNotes>,
    program: &mut Program,
) -> Question {
    let value = if highest { MAXIMUM } else { MINIMUM };
    let mut ranking = Question {
        filter: vec![value],
        ..by(&[NamedField::new("station", STATION)], names, program)
    };
    let sign = Number::scaled(if highest { -1 } else { 1 }, 0);
    let arguments = [value, DATE, program.number(sign)];
    let dated = NamedField::new("", functions::DATED.apply(&arguments, program));
    let least = ranking.aggregate(Aggregate::Min, &dated, program);
    let shape = &mut ranking.program;
    let arguments = [least, shape.number(sign)];
    let celsius = functions::DATED_CELSIUS.apply(&arguments, shape);
    let date = functions::DATED_DAY.apply(&[least], shape);
    ranking.size = ranking.column("celsius", EXTREME, celsius);
    ranking.column("date", Kind::Note, date);
    ranking.ranked_by(Criterion::new(celsius, highest), top)
}

impl Detect for Meteo {
    fn expected(&self) -> &'static str {
        columns::EXPECTED
    }

    fn query(&self) -> &Query {
        &self.query
    }

    fn depends_on_date_order(&self) -> bool {
        true
    }

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<ReadPlan>> {
        columns::detect(sample, hints, self.keep_flagged)
    }
}

impl Job for Meteo {
    fn name(&self) -> &'static str {
        "meteo"
    }

    fn report(&self, mut answers: Vec<Answer>, _: &ScanReport) -> Result<Report> {
        let mut take = |question: QuestionId| std::mem::take(&mut answers[question]);
        let overall = take(self.overall);
        let mut members = Vec::new();
        for (element, title, _) in ELEMENTS {
            let mut figures = Vec::new();
            for (name, label, kind, _) in SUMMARY {
                let value = overall.figure(&format!("{element}_{name}"))?;
                figures.push(Figure::new(name, label, kind, value));
            }
            members.push(Member::Group {
                name: element,
                title: title.to_owned(),
                figures,
            });
        }
        let label = if self.keep_flagged {
            "Flagged readings, kept"
        } else {
            "Flagged readings, left out"
        };
        members.push(Figure::new("flagged", label, Kind::Count, overall.figure("flagged")?).into());
        match self.tables {
            MeteoTables::Rows(rows) => {
                let rows = take(rows);
                members.insert(0, Member::by(rows.question.key_names()));
                members.insert(1, rows.rows("Temperatures")?.into());
            }
            MeteoTables::Extremes { hottest, coldest } => {
                members.push(take(hottest).table("hottest", "Hottest stations")?.into());
                members.push(take(coldest).table("coldest", "Coldest stations")?.into());
            }
        }
        let means = [
            ("count", "Readings"),
            ("tmin_mean", "Mean minimum"),
            ("tmax_mean", "Mean maximum"),
        ];
        let extremes = [
            ("celsius", "Temperature"),
            ("tmin_min", "Lowest"),
            ("tmax_max", "Highest"),
        ];
        Ok(Report::new("Temperatures", members).labelled(&[means, extremes].concat()))
    }
}
