//! The questions that `ventes` asks, its columns in each file, and its report.

use std::rc::Rc;

use anyhow::Result;

use super::columns::{Amount, Assignment, Chooser, EXPECTED, Sales};
use super::fields::{self, AMOUNT, DATE, Fields, TIME};
use super::full::Full;
use super::headings::Role;
use crate::engine::{Account, Answer, Detect, Files, Job};
use crate::formats::table::detect::Hints;
use crate::formats::table::fields::Delimiter;
use crate::formats::table::words::{Multiword, Wordy};
use crate::formats::{Binding, Bindings, DateRules, Need, Reading, Survey, Wanted};
use crate::input::Sample;
use crate::jobs::columns::{self, Columns, Mentions};
use crate::question::{
    Aggregate, Builder, Cutoff, DefaultOrder, Matching, Mode, Named, Operand, Query, Question,
    QuestionId, Request, Usage,
};
use crate::report::{Figure, Kind, Member, Report};
use crate::value::cell::{Type, Value};
use crate::value::conventions::Choice;
use crate::value::date::{self, Unit};
use crate::value::period::Grain;
use crate::value::time::Counted;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub exact_keys: bool,
    pub multiword: Option<Multiword>,
    pub columns: Vec<Assignment>,
    pub full: bool,
}

pub struct Ventes {
    query: Query,
    sales: Sales,
    multiword: Option<Multiword>,
    totals: QuestionId,
    tables: Tables,
    /// The values of the file's column of currencies, with its heading, unless the question is about them.
    currencies: Option<(String, QuestionId)>,
    warnings: Vec<String>,
}

enum Tables {
    Rows(QuestionId),
    Full(Full),
}

impl Ventes {
    pub fn new(request: &Request, options: Options, files: &mut Files) -> Result<Ventes> {
        let sales = Sales {
            assigned: options.columns,
            mentions: Mentions::of(request.mentions()),
        };
        let survey = files
            .first(|sample, hints| survey(sample, hints, &sales))?
            .map(Rc::new);
        let chooser = survey.as_ref().map(|survey| Chooser::new(survey, &sales));
        let has = |role| {
            chooser
                .as_ref()
                .is_none_or(|chooser| chooser.likeliest(role).is_some())
        };
        let heading = |role| {
            Some(
                survey
                    .as_ref()?
                    .names()
                    .get(chooser.as_ref()?.unambiguous(role)?)?
                    .as_str(),
            )
        };
        let place = if has(Role::City) {
            Some("city")
        } else {
            heading(Role::Place)
        };
        let usual_key = place
            .or(has(Role::Product).then_some("product"))
            .or(has(Role::Date).then_some("year"));

        let matching = if options.exact_keys {
            Matching::Exact
        } else {
            Matching::Folded
        };
        let columns = Columns::new(survey.clone(), 0, (Type::Label, matching));
        let date_column = chooser
            .as_ref()
            .and_then(|chooser| chooser.likeliest(Role::Date));
        let has_times = survey
            .as_ref()
            .zip(date_column)
            .is_some_and(|(survey, column)| {
                survey.type_of(column) == Some(Type::Clock)
                    || survey.counted(column) == Some(Counted::UnixTime)
            });
        let roles = [Role::Date, Role::City, Role::Product]
            .into_iter()
            .filter(|&role| has(role))
            .collect();
        let fields = Fields {
            columns: &columns,
            matching,
            has_times,
            roles,
        };
        let mut builder = Builder::new(
            request,
            &fields,
            Fields::program(),
            usual_key.filter(|_| !options.full).as_slice(),
        )?;
        builder.keep_window(|builder| {
            let program = &mut builder.query.program;
            let needs_time = has_times && !request.window.is_in_whole_days();
            Ok(Operand::Field(Named::new(
                "date",
                if needs_time {
                    fields.time(program)
                } else {
                    fields.date(program)
                },
            )))
        })?;
        let mut warnings = Vec::new();
        let tables = if options.full {
            request.refuse_shaping()?;
            let names = [place, has(Role::Product).then_some("product")]
                .map(|name| builder.own_key(name?).ok());
            let finest = survey
                .as_ref()
                .zip(chooser.as_ref())
                .map_or(Some(Grain::DAY), |(survey, chooser)| {
                    finest_period(survey, chooser.likeliest(Role::Date)?)
                });
            let date = fields.date(&mut builder.query.program);
            Tables::Full(Full::ask(
                &mut builder.query,
                (date, finest),
                names,
                request.top_or(10),
            ))
        } else {
            if request.by.is_empty() && usual_key != Some("city") {
                warnings.push(format!(
                    "there is no column of cities, so sales are {}; --by chooses another",
                    usual_key.map_or("not grouped".to_owned(), |key| format!("grouped by {key}"))
                ));
            }
            let mut rows = Question::by(&builder.keys(), &builder.query.program);
            fields::add_measures(&mut rows, &mut builder.query.program);
            builder.aggregate(&mut rows)?;
            let total = rows.place_of("total");
            Tables::Rows(builder.ask_rows(rows, total, DefaultOrder::ByKey)?)
        };

        let mut totals = Question::default();
        totals.measure(
            "total",
            Kind::Money,
            Aggregate::Sum,
            &Named::new("amount", AMOUNT),
            &mut builder.query.program,
        );
        totals.count("count", None);
        if let Tables::Full(full) = &tables {
            builder.compare_total("Change of the total", &totals, "total");
            for ranking in full.rankings() {
                builder.compare_ranking(ranking, request.order.top.unwrap_or(10));
            }
        }
        let totals = builder.query.ask(totals);
        let mut query = builder.finish()?;
        let currencies = heading(Role::Currency)
            .filter(|heading| !is_used(&query, heading))
            .map(|heading| {
                let currency = Named {
                    matching: Matching::Folded,
                    ..fields.name(Role::Currency, &mut query.program)
                };
                let values = Question {
                    filter: vec![currency.field],
                    cutoff: Some(Cutoff::Groups(1000)),
                    ..Question::by(&[currency], &query.program)
                };
                (heading.to_owned(), query.ask(values))
            });
        let job = Ventes {
            query,
            sales,
            multiword: options.multiword,
            totals,
            tables,
            currencies,
            warnings,
        };
        drop(columns);
        files.keep_reading(survey.and_then(Rc::into_inner), |survey, _| {
            job.reading(survey)
        })?;
        Ok(job)
    }

    fn reading(&self, mut survey: Survey) -> Result<Reading> {
        let (mut chooser, mut bindings) = (Chooser::new(&survey, &self.sales), Bindings::default());
        let date = self.bind_date(&survey, &mut chooser, &mut bindings)?;
        let amount = self.bind_amount(&mut chooser, &mut bindings)?;
        let mut others = Vec::new();
        for read @ (field, input, _) in self.query.program.inputs().skip(AMOUNT + 1) {
            let role = Role::ALL.into_iter().find(|role| role.name() == input.name);
            match role {
                _ if input.mode != Mode::Own => {
                    others.push((survey.layout.resolve(&input.name).map_err(Usage)?, read))
                }
                _ if input.name == TIME => others.push((chooser.need(Role::Date)?, read)),
                Some(role @ (Role::City | Role::Product)) => {
                    bindings.text(chooser.need(role)?, field)
                }
                role => match role.and_then(|role| chooser.unambiguous(role)) {
                    Some(column) => bindings.text(column, field),
                    None => bindings.list.push(Binding::Blank(field)),
                },
            }
        }
        chooser.note_failed_sales(|column| is_used(&self.query, &survey.names()[column]));
        let in_usual_order = [Role::City, Role::Product].map(|role| chooser.unambiguous(role))
            == [Some(1), Some(2)]
            && (date, amount) == (Some(0), 3);
        let rests_on_rows = !chooser.is_settled_by_header();
        let notes = chooser.notes;
        survey.warnings.extend(notes);
        for (column, read) in others {
            columns::bind(
                &mut bindings,
                &mut survey,
                column,
                read,
                (&self.query, read.0),
            );
        }
        if let Some(column) = date.filter(|_| self.query.precision_of(DATE).is_some()) {
            columns::note_zone(&mut survey, column);
        }
        let needs_date = self.needs_date(&survey);
        let layout = &mut survey.layout;
        layout.wordy =
            (layout.syntax.delimiter == Delimiter::Spaces && layout.columns == 4 && in_usual_order)
                .then_some(Wordy {
                    multiword: self.multiword,
                });
        layout.hash_is_comment = date == Some(0) && needs_date || amount == 0;
        Ok(Reading {
            rests_on_rows,
            ..survey.into_reading(bindings)
        })
    }

    /// With no header, the date is a part of what shows a line to be a sale.
    fn needs_date(&self, survey: &Survey) -> bool {
        self.query.precision_of(DATE).is_some()
            || survey.layout.header.is_none()
            || self.query.uses_whole(DATE)
    }

    /// The date comes first, as in the usual order of columns. It is checked even if the question is not about it.
    fn bind_date(
        &self,
        survey: &Survey,
        chooser: &mut Chooser,
        bindings: &mut Bindings,
    ) -> Result<Option<usize>> {
        let precision = self.query.precision_of(DATE);
        let column = if precision.is_some() {
            Some(chooser.need(Role::Date)?)
        } else {
            chooser.unambiguous(Role::Date)
        };
        if let Some(column) =
            column.filter(|&column| precision.is_some() || survey.counted(column).is_none())
        {
            let rules = DateRules {
                need: if self.needs_date(survey) {
                    Need::Required
                } else {
                    Need::Expected
                },
                precision: precision.unwrap_or(Unit::Year),
                counted: survey.counted(column),
            };
            let source = bindings.source(column, Wanted::Date, "date");
            bindings.list.push(Binding::Date {
                source,
                rules,
                field: DATE,
            });
            return Ok(Some(column));
        }
        bindings.list.push(Binding::Absent(DATE));
        Ok(None)
    }

    /// Returns the column of the amount, or of the price.
    fn bind_amount(&self, chooser: &mut Chooser, bindings: &mut Bindings) -> Result<usize> {
        let by_product = self
            .query
            .program
            .inputs()
            .any(|(_, input, _)| input.mode == Mode::Own && input.name == Role::Product.name());
        let mut source = |column, name| bindings.source(column, Wanted::Number, name);
        let (column, binding) = match chooser.amount(by_product)? {
            Amount::Whole(column, need) => (
                column,
                Binding::Number {
                    source: source(column, "price"),
                    need,
                    field: AMOUNT,
                },
            ),
            Amount::Product(price, quantity) => (
                price,
                Binding::Product {
                    factors: [source(price, "price"), source(quantity, "quantity")],
                    need: Need::Required,
                    field: AMOUNT,
                },
            ),
        };
        bindings.list.push(binding);
        Ok(column)
    }

    fn mixed_currencies(&self, answers: &mut [Answer]) -> Result<Option<String>> {
        let Some((heading, values)) = self
            .currencies
            .as_ref()
            .filter(|(_, values)| answers[*values].groups > 1)
        else {
            return Ok(None);
        };
        let table = std::mem::take(&mut answers[*values]).table("", "")?;
        let examples: Vec<String> = table.rows().take(2).map(|row| row[0].to_string()).collect();
        Ok(Some(format!(
            "amounts in several currencies ({}) are added up, and nothing is converted; add {heading} to --by, or keep one with --where",
            examples.join(", ")
        )))
    }
}

/// Whether a file has the date and the amount of sales, and a city or a product.
pub fn recognises(sample: &Sample, hints: &Hints) -> bool {
    let sales = Sales {
        assigned: Vec::new(),
        mentions: Mentions::of(Vec::new()),
    };
    let Ok(Some(survey)) = survey(sample, hints, &sales) else {
        return false;
    };
    let mut chooser = Chooser::new(&survey, &sales);
    let has = |role| chooser.likeliest(role).is_some();
    let is_dated = chooser
        .likeliest(Role::Date)
        .is_some_and(|column| survey.mostly(column, date::is_date));
    is_dated && (has(Role::City) || has(Role::Product)) && chooser.amount(false).is_ok()
}

fn survey(sample: &Sample, hints: &Hints, sales: &Sales) -> Result<Option<Survey>> {
    let mut survey = Survey::of(sample, hints, sales)?;
    survey
        .iter_mut()
        .try_for_each(|survey| Chooser::settle_width(survey, sales))?;
    Ok(survey)
}

fn is_used(query: &Query, heading: &str) -> bool {
    let is_it = |name: &str| crate::value::text::slug(name) == crate::value::text::slug(heading);
    query
        .program
        .inputs()
        .any(|(_, input, _)| input.mode != Mode::Own && is_it(&input.name))
}

/// Of day, month and year, the finest that all the sampled dates have.
fn finest_period(survey: &Survey, column: usize) -> Option<Grain> {
    let dates = survey
        .values(column)
        .filter_map(|cell| date::read(cell, Choice::default(), &mut Default::default()).ok());
    // In a row of words, the first may be only a part of the date.
    [Grain::DAY, Grain::MONTH, Grain::YEAR]
        .into_iter()
        .find(|grain| dates.clone().all(|date| date.has(grain.precision())))
}

impl Detect for Ventes {
    fn expected(&self) -> &'static str {
        EXPECTED
    }

    fn query(&self) -> &Query {
        &self.query
    }

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<Reading>> {
        survey(sample, hints, &self.sales)?
            .map(|survey| self.reading(survey))
            .transpose()
    }
}

impl Job for Ventes {
    fn name(&self) -> &'static str {
        "ventes"
    }

    fn report(&self, mut answers: Vec<Answer>, _: &Account) -> Result<Report> {
        let mut members = Vec::new();
        if let Tables::Rows(rows) = self.tables {
            let rows = std::mem::take(&mut answers[rows]);
            members.extend([
                Member::by(rows.question.key_names()),
                rows.rows("Sales")?.into(),
            ]);
        }
        let count = answers[self.totals].count("count")?;
        // No sales total zero, but sales whose amounts are all missing have no total.
        let total = if count == 0 {
            Value::Count(0)
        } else {
            answers[self.totals].figure("total")?
        };
        members.extend(
            [
                Figure::new("total", "Total", Kind::Money, total),
                Figure::new("count", "Sales", Kind::Count, count),
            ]
            .map(Member::from),
        );
        if let Tables::Full(full) = &self.tables {
            members.extend(full.members(&mut answers)?);
        }
        let warnings = self
            .warnings
            .iter()
            .cloned()
            .chain(self.mixed_currencies(&mut answers)?)
            .collect();
        Ok(Report {
            warnings,
            ..Report::new("Sales", members)
        }
        .labelled(&[
            ("count", "Sales"),
            ("share_percent", "Share"),
            ("change_percent", "Change"),
        ]))
    }
}
