//! The questions that `accidents` asks, its columns in each file, and its report.

use anyhow::{Context, Result};

use super::communes::Communes;
use super::fields::Fields;
use crate::engine::{Account, Answer, Detect, Job};
use crate::formats::table::detect::{Hints, Schema};
use crate::formats::table::layout;
use crate::formats::{Binding, Bindings, Reading, Survey, Wanted, baac};
use crate::input::Sample;
use crate::question::{
    Builder, DefaultOrder, Named, Op, Operand, Order, Query, Question, QuestionId, Request, Source,
};
use crate::report::{Figure, Kind, Member, Report};
use crate::value::cell::Value;
use crate::value::date::Unit;

pub struct Accidents {
    query: Query,
    by: Vec<String>,
    rows: QuestionId,
    totals: QuestionId,
}

impl Accidents {
    pub fn new(request: &Request, communes: Option<Communes>) -> Result<Accidents> {
        // A pivot, or the top of each group, is cut only where the user says so.
        let top = request.order.top.or(Some(request.top_or(20))
            .filter(|_| request.pivot.is_none() && request.order.per.is_none()));
        let request = &Request {
            order: Order {
                top,
                ..request.order.clone()
            },
            ..request.clone()
        };
        let fields = Fields(communes.as_ref());
        let mut builder = Builder::new(request, &fields, Fields::program(), &["commune"])?;
        builder.keep_window(|_| Ok(Operand::Field(Named::new("date", baac::DATE))))?;
        let keys = builder.keys();
        let by: Vec<String> = keys.iter().map(|key| key.name.clone()).collect();
        let named =
            if by.iter().any(|name| name == "city") && by.iter().all(|name| name != "commune") {
                "city"
            } else {
                "commune"
            };

        let (mut rows, none) = (Question::default(), Communes::default());
        let Communes {
            names,
            postal_codes,
        } = communes.as_ref().unwrap_or(&none);
        for (index, key) in keys.iter().enumerate() {
            if key.name == named {
                rows.key(&Named::new("insee", key.field), &builder.query.program);
                rows.column(
                    "commune",
                    Kind::Note,
                    Source::Note {
                        key: index,
                        notes: names.clone(),
                        all: false,
                    },
                );
                rows.column(
                    "postal_codes",
                    Kind::Note,
                    Source::Note {
                        key: index,
                        notes: postal_codes.clone(),
                        all: true,
                    },
                );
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
        let code = builder.own_key(named)?.field;
        if let Some(name) = fields.name(code, &mut builder.query.program) {
            totals.count(
                "unmatched",
                Some(builder.query.program.condition(Op::IsNull(name))),
            );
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

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<Reading>> {
        let Some(survey) = Survey::of(sample, hints, self)? else {
            return Ok(None);
        };
        let (layout, mut bindings) = (&survey.layout, Bindings::default());
        let mut source = |name| -> Result<_> {
            let column = layout.column(&[name]).with_context(|| {
                format!(
                    "no column \"{name}\": expected {}; found {}",
                    self.expected(),
                    layout.describe()
                )
            })?;
            Ok(bindings.source(column, Wanted::Text, name))
        };
        let precision = self.query.precision_of(baac::DATE);
        let columns = baac::Columns {
            year: source("an")?,
            department: source("dep")?.slot,
            commune: source("com")?.slot,
            month: (precision >= Some(Unit::Quarter))
                .then(|| source("mois"))
                .transpose()?,
            day: (precision == Some(Unit::Day))
                .then(|| source("jour"))
                .transpose()?,
        };
        bindings.list.push(Binding::Accident(columns));
        Ok(Some(survey.into_reading(bindings)))
    }
}

impl Job for Accidents {
    fn name(&self) -> &'static str {
        "accidents"
    }

    fn report(&self, mut answers: Vec<Answer>, _: &Account) -> Result<Report> {
        let rows = std::mem::take(&mut answers[self.rows]).table(
            Report::ROWS,
            &format!("Accidents by {}", self.by.join(" and ")),
        )?;
        let totals = &answers[self.totals];
        let unmatched = match totals.has("unmatched") {
            true => Figure::new(
                "unmatched",
                "In communes with no name",
                Kind::Count,
                totals.figure("unmatched")?,
            )
            .into(),
            false => Member::Setting {
                name: "unmatched",
                value: Value::Null,
            },
        };
        let members = vec![
            Member::by(&self.by),
            Figure::new(
                "accidents",
                "Accidents",
                Kind::Count,
                totals.figure("count")?,
            )
            .into(),
            unmatched,
            rows.into(),
        ];
        Ok(Report::new("Road accidents", members)
            .labelled(&[("insee", "INSEE code"), ("count", "Accidents")]))
    }
}
