//! The questions that `ventes` asks, its columns in each file, and its report.

use std::rc::Rc;

use anyhow::Result;

use super::columns::{AmountColumns, ColumnChooser, EXPECTED, RoleAssignment, Sales};
use super::fields::{self, AMOUNT, DATE, SaleCatalog, TIME};
use super::first_file::FirstFile;
use super::full::FullSales;
use super::headings::SaleRole;
use crate::engine::{Answer, Detect, Files, Job, ScanReport};
use crate::formats::table::detect::Hints;
use crate::formats::table::fields::Delimiter;
use crate::formats::table::order_lines::OrderLines;
use crate::formats::table::words::{Multiword, MultiwordRows};
use crate::formats::{
    Binding, Bindings, DateRules, NullPolicy, ReadPlan, SampledTable, TargetType,
};
use crate::input::{Framing, Sample};
use crate::jobs::columns::{self, ColumnCatalog};
use crate::jobs::mentions::Mentions;
use crate::question::{
    Aggregate, DateUses, DefaultOrder, Matching, NamedField, Operand, Program, Query, QueryBuilder,
    Question, QuestionId, ReadMode, Request, UsageError,
};
use crate::report::{Figure, Kind, Member, Report};
use crate::value::cell::{Type, Value};
use crate::value::column::FieldId;
use crate::value::date::{self, DateUnit};
use crate::value::text;

/// The flags that are `ventes`' own.
#[derive(Clone, Debug, Default)]
pub struct VentesOptions {
    pub exact_keys: bool,
    pub multiword: Option<Multiword>,
    pub columns: Vec<RoleAssignment>,
    pub full: bool,
}

/// The job of `ventes`.
pub struct Ventes {
    query: Query,
    sales: Sales,
    multiword: Option<Multiword>,
    totals: QuestionId,
    tables: SalesTables,
    /// The values of the file's column of currencies, with its heading, unless the question is about them.
    currencies: Option<(String, QuestionId)>,
}

enum SalesTables {
    Rows(QuestionId),
    Full(FullSales),
}

impl Ventes {
    pub fn new(request: &Request, options: VentesOptions, files: &mut Files) -> Result<Ventes> {
        let sales = Sales {
            assigned: options.columns,
            mentions: Mentions::of(request.mentions()),
        };
        let sampled_table = files.first(|sample, hints| sample_table(sample, hints, &sales))?;
        let sampled_table = sampled_table.map(Rc::new);
        let first = FirstFile::new(sampled_table.as_deref(), &sales);

        let matching = if options.exact_keys {
            Matching::Exact
        } else {
            Matching::Folded
        };
        let columns = ColumnCatalog::new(sampled_table.clone(), 0, (Type::Label, matching));
        let mut roles = vec![SaleRole::Date, SaleRole::City, SaleRole::Product];
        roles.retain(|&role| first.has(role));
        let fields = SaleCatalog {
            columns: &columns,
            matching,
            has_times: first.has_times(),
            roles,
        };

        let usual_key = first.usual_key().filter(|_| !options.full);
        let mut builder = QueryBuilder::new(
            request,
            &fields,
            SaleCatalog::program(),
            usual_key.as_slice(),
        )?;
        builder.keep_time_range(|builder| {
            let program = &mut builder.query.program;
            let needs_time = fields.has_times && !request.time_range.is_in_whole_days();
            let when = if needs_time {
                fields.time(program)
            } else {
                fields.date(program)
            };
            Ok(Operand::Field(NamedField::new("date", when)))
        })?;

        let tables = if options.full {
            request.refuse_shaping()?;
            let names = [first.place(), first.product()].map(|name| builder.own_key(name?).ok());
            let dates = (
                fields.date(&mut builder.query.program),
                first.finest_period(),
            );
            SalesTables::Full(FullSales::ask(
                &mut builder.query,
                dates,
                names,
                request.top_or(10),
            ))
        } else {
            SalesTables::Rows(ask_rows(&mut builder)?)
        };

        let totals = totals(&mut builder.query.program);
        if let SalesTables::Full(full) = &tables {
            builder.compare_total("Change of the total", &totals, "total");
            for ranking in full.rankings() {
                builder.compare_ranking(ranking, request.order.top.unwrap_or(10));
            }
        }
        let totals = builder.query.ask(totals);
        let mut query = builder.finish()?;
        let currencies = ask_currencies(&first, &fields, &mut query);

        let job = Ventes {
            query,
            sales,
            multiword: options.multiword,
            totals,
            tables,
            currencies,
        };
        drop(columns);
        let sampled_table = sampled_table.and_then(Rc::into_inner);
        files.keep_read_plan(sampled_table, |sampled_table, _| {
            job.read_plan(sampled_table)
        })?;
        Ok(job)
    }

    fn read_plan(&self, mut sampled_table: SampledTable) -> Result<ReadPlan> {
        let mut chooser = ColumnChooser::new(&sampled_table, &self.sales);
        let mut bindings = Bindings::default();
        let date = self.bind_date(&sampled_table, &mut chooser, &mut bindings)?;
        let amount = self.bind_amount(&sampled_table, &mut chooser, &mut bindings)?;
        let mut others = Vec::new();
        for read @ (field, input, _) in self.query.program.inputs().skip(AMOUNT + 1) {
            let role = SaleRole::ALL
                .into_iter()
                .find(|role| role.name() == input.name);
            match role {
                _ if input.mode != ReadMode::Own => others.push((
                    sampled_table
                        .layout
                        .resolve(&input.name)
                        .map_err(UsageError)?,
                    read,
                )),
                _ if input.name == TIME => others.push((chooser.need(SaleRole::Date)?, read)),
                Some(role @ (SaleRole::City | SaleRole::Product)) => {
                    bindings.text(chooser.need(role)?, field)
                }
                role => match role.and_then(|role| chooser.unambiguous(role)) {
                    Some(column) => bindings.text(column, field),
                    None => bindings.list.push(Binding::Blank(field)),
                },
            }
        }
        let heeds = |column: usize| is_used(&self.query, &sampled_table.names()[column]);
        chooser.note_failed_sales(heeds);
        chooser.note_column_of_signs(amount, heeds);
        let in_usual_order = [SaleRole::City, SaleRole::Product]
            .map(|role| chooser.unambiguous(role))
            == [Some(1), Some(2)]
            && (date, amount) == (Some(0), 3);
        let rests_on_rows = !chooser.is_settled_by_header();
        let ColumnChooser {
            notes, order_lines, ..
        } = chooser;
        sampled_table.warnings.extend(notes);
        let uses = DateUses::of(&self.query);
        for (column, read) in others {
            columns::bind(
                &mut bindings,
                &mut sampled_table,
                column,
                read,
                (&uses, read.0),
            );
        }
        if let Some(column) = date.filter(|_| self.query.precision_of(DATE).is_some()) {
            columns::note_zone(&mut sampled_table, column);
        }
        let is_checked = |column: usize, field| column == 0 && self.needs(&sampled_table, field);
        let first_cell_is_checked =
            date.is_some_and(|date| is_checked(date, DATE)) || is_checked(amount, AMOUNT);
        let layout = &mut sampled_table.layout;
        let is_spaced = layout.syntax.delimiter == Delimiter::Spaces;
        let is_wordy = is_spaced && layout.columns == 4 && in_usual_order;
        layout.wordy = is_wordy.then_some(MultiwordRows {
            multiword: self.multiword,
        });
        layout.first_column_is_typed |= date == Some(0);
        layout.first_cell_is_checked = first_cell_is_checked;
        // Whole orders can only be kept together in records that may have quotes.
        let is_inherited = |found: &OrderLines| {
            found
                .order_fields
                .iter()
                .any(|&column| bindings.uses(column))
        };
        layout.order_lines =
            order_lines.filter(|found| is_inherited(found) && layout.framing() != Framing::Lines);
        Ok(ReadPlan {
            rests_on_rows,
            ..sampled_table.into_read_plan(bindings)
        })
    }

    /// Whether a line without the date or the amount is a bad one. With no header, they are what shows it to be a sale.
    /// The tables over time of a full report can do without a sale, and say so.
    fn needs(&self, sampled_table: &SampledTable, field: FieldId) -> bool {
        let mut optional = Vec::from_iter(self.query.period);
        if let SalesTables::Full(full) = &self.tables {
            optional.extend(full.questions_about_dates());
        }
        sampled_table.layout.header.is_none() || self.query.used_fields(&optional)[field]
    }

    /// The date comes first, as in the usual order of columns. It is checked even if the question is not about it.
    fn bind_date(
        &self,
        sampled_table: &SampledTable,
        chooser: &mut ColumnChooser,
        bindings: &mut Bindings,
    ) -> Result<Option<usize>> {
        let precision = self.query.precision_of(DATE);
        let column = if precision.is_some() {
            Some(chooser.need(SaleRole::Date)?)
        } else {
            chooser.unambiguous(SaleRole::Date)
        };
        let is_read =
            |&column: &usize| precision.is_some() || sampled_table.counted(column).is_none();
        let Some(column) = column.filter(is_read) else {
            bindings.list.push(Binding::Absent(DATE));
            return Ok(None);
        };
        let need = if self.needs(sampled_table, DATE) {
            NullPolicy::Required
        } else {
            NullPolicy::Expected
        };
        let rules = DateRules {
            need,
            precision: precision.unwrap_or(DateUnit::Year),
            counted: sampled_table.counted(column),
            is_stored_local: false,
        };
        let source = bindings.source(column, sampled_table.cells_for(TargetType::Date), "date");
        bindings.list.push(Binding::Date {
            source,
            rules,
            field: DATE,
        });
        Ok(Some(column))
    }

    /// Returns the column of the amount, or of the price.
    fn bind_amount(
        &self,
        sampled_table: &SampledTable,
        chooser: &mut ColumnChooser,
        bindings: &mut Bindings,
    ) -> Result<usize> {
        let if_needed = |need| {
            if self.needs(sampled_table, AMOUNT) {
                need
            } else {
                NullPolicy::Lenient
            }
        };
        let wanted = sampled_table.cells_for(TargetType::Number);
        let mut source = |column, name| bindings.source(column, wanted, name);
        let (column, binding) = match chooser.amount()? {
            AmountColumns::Whole(column, need) => (
                column,
                Binding::Number {
                    source: source(column, "price"),
                    need: if_needed(need),
                    field: AMOUNT,
                },
            ),
            AmountColumns::Product(price, quantity) => (
                price,
                Binding::Product {
                    factors: [source(price, "price"), source(quantity, "quantity")],
                    need: if_needed(NullPolicy::Required),
                    field: AMOUNT,
                },
            ),
        };
        bindings.list.push(binding);
        Ok(column)
    }

    fn mixed_currencies(&self, answers: &mut [Answer]) -> Result<Option<String>> {
        let Some((heading, values)) = &self.currencies else {
            return Ok(None);
        };
        if answers[*values].groups < 2 {
            return Ok(None);
        }
        let table = std::mem::take(&mut answers[*values]).table("", "")?;
        let examples: Vec<String> = table
            .first_rows(2)?
            .iter()
            .map(|row| row[0].to_string())
            .collect();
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
    let Ok(Some(sampled_table)) = sample_table(sample, hints, &sales) else {
        return false;
    };
    let mut chooser = ColumnChooser::new(&sampled_table, &sales);
    let has = |role| chooser.likeliest(role).is_some();
    let is_dated = chooser
        .likeliest(SaleRole::Date)
        .is_some_and(|column| sampled_table.mostly(column, date::is_date));
    is_dated && (has(SaleRole::City) || has(SaleRole::Product)) && chooser.amount().is_ok()
}

fn sample_table(sample: &Sample, hints: &Hints, sales: &Sales) -> Result<Option<SampledTable>> {
    let mut sampled_table = SampledTable::of(sample, hints, sales)?;
    if let Some(sampled_table) = &mut sampled_table {
        ColumnChooser::settle_width(sampled_table, sales)?;
    }
    Ok(sampled_table)
}

fn is_used(query: &Query, heading: &str) -> bool {
    let is_it = |name: &str| text::slug(name) == text::slug(heading);
    query
        .program
        .inputs()
        .any(|(_, input, _)| input.mode != ReadMode::Own && is_it(&input.name))
}

/// Asks for the values of the column of currencies, unless the question is about them.
fn ask_currencies(
    first: &FirstFile,
    fields: &SaleCatalog,
    query: &mut Query,
) -> Option<(String, QuestionId)> {
    let heading = first.heading(SaleRole::Currency)?;
    if is_used(query, heading) {
        return None;
    }
    let mut currency = fields.name(SaleRole::Currency, &mut query.program);
    currency.matching = Matching::Folded;
    let values = Question::of_values(&currency, 1000, &query.program);
    Some((heading.to_owned(), query.ask(values)))
}

fn ask_rows(builder: &mut QueryBuilder) -> Result<QuestionId, UsageError> {
    let mut rows = Question::by(&builder.keys(), &builder.query.program);
    fields::add_measures(&mut rows, &mut builder.query.program);
    builder.aggregate(&mut rows)?;
    let total = rows.place_of("total");
    builder.ask_rows(rows, total, DefaultOrder::ByKey)
}

fn totals(program: &mut Program) -> Question {
    let mut totals = Question::default();
    let amount = NamedField::new("amount", AMOUNT);
    totals.measure("total", Kind::Money, Aggregate::Sum, &amount, program);
    totals.count("count", None);
    totals
}

impl Detect for Ventes {
    fn expected(&self) -> &'static str {
        EXPECTED
    }

    fn query(&self) -> &Query {
        &self.query
    }

    fn detect(&self, sample: &Sample, hints: &Hints) -> Result<Option<ReadPlan>> {
        sample_table(sample, hints, &self.sales)?
            .map(|sampled_table| self.read_plan(sampled_table))
            .transpose()
    }
}

impl Job for Ventes {
    fn name(&self) -> &'static str {
        "ventes"
    }

    fn report(&self, mut answers: Vec<Answer>, _: &ScanReport) -> Result<Report> {
        let mut members = Vec::new();
        if let SalesTables::Rows(rows) = self.tables {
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
        members.push(Figure::new("total", "Total", Kind::Money, total).into());
        members.push(Figure::new("count", "Sales", Kind::Count, count).into());
        if let SalesTables::Full(full) = &self.tables {
            members.extend(full.members(&mut answers, count)?);
        }
        let mut report = Report::new("Sales", members);
        report.warnings.extend(self.mixed_currencies(&mut answers)?);
        let labels = [
            ("count", "Sales"),
            ("share_percent", "Share"),
            ("change_percent", "Change"),
        ];
        Ok(report.labelled(&labels))
    }
}
