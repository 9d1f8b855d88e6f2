//! The questions that `accidents` asks, its columns in each file, and its report.

use anyhow::{Context, Result};

use super::communes::Communes;
use super::decoders;
use super::fields::AccidentCatalog;
use crate::engine::{Answer, Detect, Job, ScanReport};
use crate::formats::table::detect::{Hints, Schema};
use crate::formats::table::layout;
use crate::formats::{Binding, Bindings, JobBinding, ReadPlan, SampledTable, TargetType};
use crate::input::Sample;
use crate::question::{
    DefaultOrder, NamedField, Op, Operand, Query, QueryBuilder, Question, QuestionId, Request,
};
use crate::report::{Figure, Kind, Member, Report};
use crate::value::cell::Value;
use crate::value::date::DateUnit;

/// The job of `accidents`.
pub struct Accidents {
    query: Query,
    by: Vec<String>,
    rows: QuestionId,
    totals: QuestionId,
}

impl Accidents {
    pub fn new(request: &Request, communes: Option<Communes>) -> Result<Accidents> {
        let mut request = request.clone();
        // A pivot, or the top of each group, is cut only where the user says so.
        if request.pivot.is_none() && request.order.per.is_none() {
            request.order.top = Some(request.top_or(20));
        }
        let fields = AccidentCatalog(communes.as_ref());
        let mut builder =
            QueryBuilder::new(&request, &fields, AccidentCatalog::program(), &["commune"])?;
        builder.keep_time_range(|_| Ok(Operand::Field(NamedField::new("date", decoders::DATE))))?;

        let keys = builder.keys();
        let by: Vec<String> = keys.iter().map(|key| key.name.clone()).collect();
        let is_by = |name: &str| by.iter().any(|key| key == name);
        let place = if is_by("city") && !is_by("commune") {
            "city"
        } else {
            "commune"
        };

        let mut rows = Question::default();
        for key in &keys {
            if key.name == place {
                rows.key(&NamedField::new("insee", key.field), &builder.query.program);
                add_names(&mut rows, communes.as_ref().unwrap_or(&Communes::default()));
            } else {
                rows.key(key, &builder.query.program);
            }
        }
        rows.count("count", None);
        builder.aggregate(&mut rows)?;
        let count = rows.place_of("count");
        let rows = builder.ask_rows(rows, count, DefaultOrder::BySize)?;

        let mut totals = Question::default();
        totals.count("count", None);
        let code = builder.own_key(place)?.field;
        if let Some(name) = fields.name(code, &mut builder.query.program) {
            let is_nameless = builder.query.program.condition(Op::IsNull(name));
            totals.count("unmatched", Some(is_nameless));
        }
        let totals = builder.query.ask(totals);
        Ok(Accidents {
            query: builder.finish()?,
            by,
            rows,
            totals,
        })
    }
}

/// Adds the name and the postal codes of the place whose code is the question's last key.
fn add_names(rows: &mut Question, communes: &Communes) {
    rows.note("commune", &communes.names, false);
    rows.note("postal_codes", &communes.postal_codes, true);
}

impl Schema for Accidents {
    fn is_header(&self, names: &[String]) -> bool {
        ["an", "dep", "com", "num_acc", "accident_id"]
            .iter()
            .filter(|name| layout::find_column(names, &[name]).is_some())
            .count()
            >= 2
    }
}

impl Detect for Accidents {
    fn expected(&self) -> &'static str {
        "a BAAC caracteristiques file, whose header names the columns an, dep and com"
    }

    fn query(&self) -> &Query {
        &self.query
    }

    /// Days and months have columns of their own.
    fn depends_on_date_order(&self) -> bool {
        false
    }

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<ReadPlan>> {
        let Some(sampled_table) = SampledTable::of(sample, hints, self)? else {
            return Ok(None);
        };
        let layout = &sampled_table.layout;
        let mut bindings = Bindings::default();
        let mut source = |name| -> Result<_> {
            let column = layout.column(&[name]).with_context(|| {
                format!(
                    "no column \"{name}\": expected {}; found {}",
                    self.expected(),
                    layout.describe()
                )
            })?;
            Ok(bindings.source(column, TargetType::Text, name))
        };
        let precision = self.query.precision_of(decoders::DATE);
        let year = source("an")?;
        let sources = vec![
            Some(source("dep")?),
            Some(source("com")?),
            Some(year),
            (precision >= Some(DateUnit::Quarter))
                .then(|| source("mois"))
                .transpose()?,
            (precision == Some(DateUnit::Day))
                .then(|| source("jour"))
                .transpose()?,
        ];
        bindings
            .list
            .push(Binding::Job(JobBinding::new(&decoders::ACCIDENT, sources)));
        Ok(Some(sampled_table.into_read_plan(bindings)))
    }
}

impl Job for Accidents {
    fn name(&self) -> &'static str {
        "accidents"
    }

    fn report(&self, mut answers: Vec<Answer>, _: &ScanReport) -> Result<Report> {
        let title = format!("Accidents by {}", self.by.join(" and "));
        let rows = std::mem::take(&mut answers[self.rows]).table(Report::ROWS, &title)?;
        let totals = &answers[self.totals];
        let accidents = Figure::new(
            "accidents",
            "Accidents",
            Kind::Count,
            totals.figure("count")?,
        );
        let unmatched = if totals.has("unmatched") {
            let count = totals.figure("unmatched")?;
            Figure::new("unmatched", "In communes with no name", Kind::Count, count).into()
        } else {
            Member::Setting {
                name: "unmatched",
                value: Value::Null,
            }
        };
        let members = vec![
            Member::by(&self.by),
            accidents.into(),
            unmatched,
            rows.into(),
        ];
        let labels = [("insee", "INSEE code"), ("count", "Accidents")];
        Ok(Report::new("Road accidents", members).labelled(&labels))
    }
}
