//! Chooses the date, city, product and amount among a sales file's columns, and says so where it had a choice.

mod amount;
mod cautions;

use std::str::FromStr;

use anyhow::{Result, bail};

use super::advice;
use super::headings::{Heading, HeadingFit, SaleRole};
use crate::formats::table::detect::Schema;
use crate::formats::table::fields::{Delimiter, RecordRow};
use crate::formats::table::order_lines::OrderLines;
use crate::formats::table::words;
use crate::formats::{ColumnContent, NullPolicy, SampledTable};
use crate::jobs::mentions::Mentions;
use crate::question::UsageError;
use crate::value::{date, number, text};

pub const EXPECTED: &str = "four columns (date, city, product, price), or a header that names them";

/// The roles of the four columns of a file with no header.
const USUAL_ORDER: [SaleRole; 4] = [
    SaleRole::Date,
    SaleRole::City,
    SaleRole::Product,
    SaleRole::Amount,
];

/// What the user says a column is: `--column ROLE=COLUMN`.
#[derive(Clone, Debug)]
pub struct RoleAssignment {
    role: SaleRole,
    column: String,
}

impl FromStr for RoleAssignment {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<RoleAssignment, Self::Err> {
        const ADVICE: &str =
            "write ROLE=COLUMN, where ROLE is date, city, product, amount, quantity or unit_price";
        let (name, column) = text.split_once('=').ok_or(ADVICE)?;
        let role = match name.trim() {
            "date" => SaleRole::Date,
            "city" => SaleRole::City,
            "product" => SaleRole::Product,
            "amount" | "price" => SaleRole::Amount,
            "quantity" => SaleRole::Quantity,
            "unit_price" => SaleRole::UnitPrice,
            _ => return Err(ADVICE),
        };
        Ok(RoleAssignment {
            role,
            column: column.to_owned(),
        })
    }
}

/// What tells a sales file's header, and its rows.
pub struct Sales {
    pub assigned: Vec<RoleAssignment>,
    pub mentions: Mentions,
}

impl Schema for Sales {
    fn is_header(&self, names: &[String]) -> bool {
        let is_assigned = |name: &String| {
            self.assigned
                .iter()
                .any(|assigned| assigned.column == *name && name.parse::<usize>().is_err())
        };
        let has_value = || {
            names.iter().any(|name| {
                name.starts_with(|c: char| c.is_ascii_digit())
                    && (number::is_number(name.as_bytes()) || date::is_date(name.as_bytes()))
            })
        };
        let names_roles = || {
            let headings: Vec<Heading> = names.iter().map(|name| Heading::new(name)).collect();
            let has_role = |heading: &&Heading| {
                SaleRole::ALL
                    .into_iter()
                    .any(|role| heading.fit(role).is_some())
            };
            headings.iter().filter(has_role).count() + usize::from(self.mentions.is_header(names))
                >= 2
        };
        names.iter().any(is_assigned) || names.len() >= 2 && !has_value() && names_roles()
    }

    fn is_record(&self, row: RecordRow) -> bool {
        let reads = |[date, city, _, price, end]: [usize; 5]| {
            date::is_date(row.span(date, city)) && number::is_number(row.span(price, end))
        };
        row.filled_len() == 4 && reads([0, 1, 2, 3, 4])
            || words::split(row, None).is_ok_and(|sale| reads(sale.bounds))
    }
}

/// A `state` may be that of an account or an order.
fn is_condition(cell: &[u8]) -> bool {
    const STATES: &str = "enabled disabled active inactive invited declined open closed pending paid complete completed cancelled \
        canceled failed draft done new processing shipped delivered refunded true false";
    text::is_in(STATES, &text::slug(&text::decode(cell)))
}

/// Where the amount of a sale is.
pub enum AmountColumns {
    Whole(usize, NullPolicy),
    /// A unit's price, and a quantity.
    Product(usize, usize),
}

/// Chooses the column of each role in one file.
pub struct ColumnChooser<'a> {
    sampled_table: &'a SampledTable,
    assigned: &'a [RoleAssignment],
    headings: Vec<Heading>,
    /// Whether the rows read as a date, a city, a product and a price, in that order.
    in_usual_order: bool,
    /// Set if the amount is that of an item, in an export of orders.
    pub order_lines: Option<OrderLines>,
    /// Whether other rows could show a price to be the total of its line.
    doubts_price: bool,
    /// What the user should know of the choices so far.
    pub notes: Vec<String>,
}

impl<'a> ColumnChooser<'a> {
    /// Gives a file with no names its four columns, or refuses it.
    pub fn settle_width(sampled_table: &mut SampledTable, sales: &Sales) -> Result<()> {
        if sampled_table.layout.syntax.delimiter == Delimiter::Spaces
            && sampled_table.names().len() == 4
        {
            sampled_table.regroup_rows(|row| {
                let sale = words::split(row, None)
                    .ok()
                    .filter(|_| row.len() > 4 && sales.is_record(row))?;
                Some(
                    sale.bounds
                        .windows(2)
                        .map(|ends| row.span(ends[0], ends[1]))
                        .collect(),
                )
            });
        }
        let layout = &sampled_table.layout;
        let names_columns = |names: &Vec<String>| {
            let has_meaning = |name: &String| Heading::new(name).has_meaning();
            sales.is_header(names) || layout.columns != 4 && names.iter().any(has_meaning)
        };
        if layout.header.as_ref().is_some_and(names_columns) || !sales.assigned.is_empty() {
            return Ok(());
        }
        let spaced = layout.syntax.delimiter == Delimiter::Spaces;
        let has_sales = sampled_table
            .rows()
            .any(|row| sales.is_record(row) && (spaced || row.filled_len() == 4));
        // Under a header, the rows must bear the usual order out.
        let is_other_table = layout.header.is_some()
            && !has_sales
            && sampled_table.content(0) == ColumnContent::Text;
        if layout.columns == 4 && !is_other_table
            || has_sales && layout.header.is_none()
            || spaced && layout.columns > 4
        {
            sampled_table.layout.expect_columns(4);
            return Ok(());
        }
        let seen = layout
            .header
            .clone()
            .or_else(|| Some(sampled_table.rows().next()?.names()))
            .unwrap_or_default()
            .join(" | ");
        bail!(
            "expected {EXPECTED}; found {}: {}. Name them with --column ROLE=COLUMN, or run: {}",
            text::counted(layout.columns as u64, "column"),
            text::excerpt(seen.as_bytes()),
            advice::group_command(sampled_table)
        )
    }

    pub fn new(sampled_table: &'a SampledTable, sales: &'a Sales) -> ColumnChooser<'a> {
        let layout = &sampled_table.layout;
        let headings: Vec<Heading> = sampled_table
            .names()
            .iter()
            .map(|name| Heading::new(name))
            .collect();
        let is_nameless = !headings.iter().any(Heading::has_meaning) && sales.assigned.is_empty();
        let in_usual_order = layout.columns == 4
            && (is_nameless || sampled_table.rows().any(|row| sales.is_record(row)));
        ColumnChooser {
            sampled_table,
            assigned: &sales.assigned,
            headings,
            in_usual_order,
            order_lines: None,
            doubts_price: false,
            notes: Vec::new(),
        }
    }

    /// Whether any sound rows under this header, or under none, would have led to the same choices, with no note.
    pub fn is_settled_by_header(&self) -> bool {
        if self.sampled_table.layout.header.is_none() {
            return true;
        }
        let headings_of = |role| {
            self.headings
                .iter()
                .filter(|heading| heading.fit(role).is_some())
                .count()
        };
        let amounts = headings_of(SaleRole::Amount)
            + headings_of(SaleRole::Price)
            + headings_of(SaleRole::UnitPrice);
        amounts == 1
            && !self.doubts_price
            && headings_of(SaleRole::Status) == 0
            && [SaleRole::Date, SaleRole::City, SaleRole::Product]
                .into_iter()
                .all(|role| headings_of(role) <= 1)
    }

    fn name(&self, column: usize) -> String {
        match self.sampled_table.names().get(column) {
            Some(name) => format!("\"{name}\""),
            None => format!("\"{}\"", column + 1),
        }
    }

    fn assigned(&self, role: SaleRole) -> Result<Option<usize>, UsageError> {
        let Some(assignment) = self.assigned.iter().rfind(|assigned| assigned.role == role) else {
            return Ok(None);
        };
        match self.sampled_table.layout.resolve(&assignment.column) {
            Ok(column) => Ok(Some(column)),
            Err(cause) => Err(UsageError(format!("--column: {cause}"))),
        }
    }

    /// Whether a column holds what its heading promises. A usual heading is believed on the strength of one value.
    fn holds(&self, column: usize, role: SaleRole, fit: HeadingFit) -> bool {
        let sampled_table = self.sampled_table;
        let has = |is_value: fn(&[u8]) -> bool| match fit {
            HeadingFit::Usual(_) => {
                sampled_table.values(column).any(is_value)
                    || sampled_table.content(column) == ColumnContent::Unknown
            }
            _ => sampled_table.mostly(column, is_value),
        };
        match role {
            SaleRole::Date => has(date::is_date) || sampled_table.counted(column).is_some(),
            SaleRole::Amount | SaleRole::Quantity | SaleRole::UnitPrice | SaleRole::Price => {
                has(number::is_number)
            }
            // `Store` may hold the numbers of shops, but `Store Cost` is no place.
            SaleRole::City | SaleRole::Place
                if sampled_table.content(column) == ColumnContent::Numbers =>
            {
                matches!(
                    fit,
                    HeadingFit::Usual(_) | HeadingFit::Vague(_) | HeadingFit::Last
                )
            }
            SaleRole::Place if sampled_table.mostly(column, is_condition) => false,
            _ => {
                sampled_table.content(column) != ColumnContent::Dates
                    || matches!(fit, HeadingFit::Usual(_))
            }
        }
    }

    /// The best first. A column that is empty in the sample comes after those that are not.
    fn candidates(&self, role: SaleRole) -> Vec<((bool, HeadingFit), usize)> {
        let is_taken = |column: usize| {
            SaleRole::ALL
                .into_iter()
                .any(|other| other != role && self.assigned(other).ok() == Some(Some(column)))
        };
        let mut candidates = Vec::new();
        for (column, heading) in self.headings.iter().enumerate() {
            if let Some(fit) = heading.fit(role)
                && self.holds(column, role, fit)
                && !is_taken(column)
            {
                let is_empty = self.sampled_table.content(column) == ColumnContent::Unknown;
                candidates.push(((is_empty, fit), column));
            }
        }
        if role == SaleRole::Amount {
            // An `Amount` beside a `Total` may be how many were sold.
            let all = candidates.clone();
            candidates.retain(|&(_, column)| {
                !all.iter()
                    .any(|&(_, total)| total != column && self.is_factor_of(column, total))
            });
        }
        candidates.sort();
        candidates
    }

    /// The best column for a role, without a word: for a role that the question does not depend on.
    pub fn unambiguous(&self, role: SaleRole) -> Option<usize> {
        if let Ok(Some(column)) = self.assigned(role) {
            return Some(column);
        }
        match self.candidates(role)[..] {
            [((_, HeadingFit::Last | HeadingFit::Vague(_)), _), ..] if role == SaleRole::Date => {
                self.by_position(role)
            }
            [(first, _), (second, _), ..] if first == second && role != SaleRole::Place => None,
            [(_, column), ..] => Some(column),
            [] => self.by_position(role),
        }
    }

    /// A position counts only where no heading says otherwise.
    fn by_position(&self, role: SaleRole) -> Option<usize> {
        let column = USUAL_ORDER
            .iter()
            .position(|&usual| usual == role)
            .filter(|_| self.in_usual_order)?;
        self.headings
            .get(column)
            .is_none_or(|heading| !heading.has_meaning() || heading.fit(role).is_some())
            .then_some(column)
    }

    /// The best column for a role, even if another column is as likely.
    pub fn likeliest(&self, role: SaleRole) -> Option<usize> {
        self.unambiguous(role)
            .or_else(|| Some(self.candidates(role).first()?.1))
    }

    fn find(&mut self, role: SaleRole) -> Result<Option<usize>> {
        if let Some(column) = self.assigned(role)? {
            return Ok(Some(column));
        }
        let candidates = self.candidates(role);
        let flag = format!("--column {}=COLUMN", role.name());
        let (&((_, fit), column), others) = match &candidates[..] {
            [] => {
                let column = self.by_position(role);
                if let Some(column) = column.filter(|_| self.sampled_table.layout.header.is_some())
                {
                    self.notes.push(format!(
                        "the {} is taken from {}, by its position; {flag} chooses another",
                        role.name(),
                        self.name(column)
                    ));
                }
                return Ok(column);
            }
            [(first, a), (second, b), ..] if first == second => {
                bail!(
                    "both {} and {} could be the {}; choose with {flag}",
                    self.name(*a),
                    self.name(*b),
                    role.name()
                )
            }
            [best, others @ ..] => (best, others),
        };
        let is_unnamed_date = |&other: &usize| {
            self.sampled_table.content(other) == ColumnContent::Dates
                && self.headings[other].fit(role).is_none()
        };
        if let (SaleRole::Date, HeadingFit::Last, Some(other)) =
            (role, fit, (0..self.headings.len()).find(is_unnamed_date))
        {
            bail!(
                "both {} and {} could be the date; choose with {flag}",
                self.name(column),
                self.name(other)
            );
        }
        let is_doubtful = matches!(
            (role, fit),
            (SaleRole::Date, HeadingFit::Last)
                | (
                    SaleRole::Amount | SaleRole::Quantity | SaleRole::Price,
                    HeadingFit::Marked | HeadingFit::Vague(_)
                )
        );
        if is_doubtful || !others.is_empty() {
            let others: Vec<String> = others.iter().map(|&(_, other)| self.name(other)).collect();
            let instead = if others.is_empty() {
                String::new()
            } else {
                format!(", not {}", others.join(" or "))
            };
            self.notes.push(format!(
                "the {} is taken from {}{instead}; {flag} chooses another",
                role.name(),
                self.name(column)
            ));
        }
        Ok(Some(column))
    }

    /// The column of a role that the question depends on.
    pub fn need(&mut self, role: SaleRole) -> Result<usize> {
        if let Some(column) = self.find(role)? {
            return Ok(column);
        }
        let mut dated = self.sampled_table.columns_of(ColumnContent::Dates);
        if dated.is_empty() {
            dated.extend(self.sampled_table.column_of_periods());
        }
        if let (SaleRole::Date, &[only]) = (role, &dated[..]) {
            self.notes.push(format!(
                "the date is taken from {}, the one column that holds dates",
                self.name(only)
            ));
            return Ok(only);
        }
        let misnamed = self
            .headings
            .iter()
            .position(|heading| matches!(heading.fit(role), Some(HeadingFit::Usual(_))));
        // Its lines then say what is wrong with them.
        let role = if role == SaleRole::Price {
            SaleRole::Amount
        } else {
            role
        };
        misnamed.ok_or_else(|| self.lack(role))
    }

    fn lack(&self, role: SaleRole) -> anyhow::Error {
        let role = role.name();
        let seen = text::listed(self.sampled_table.names());
        anyhow::anyhow!(
            "expected {EXPECTED}; the {role} is not among: {seen} (name it with --column {role}=COLUMN), or run: {}",
            advice::group_command(self.sampled_table)
        )
    }
}
