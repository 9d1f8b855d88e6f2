//! Finds the date, city, product and amount among a sales file's columns.

use std::str::FromStr;

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use super::{Field, Ventes, words};
use crate::engine::{Reader, Reading, Usage};
use crate::formats::table::detect::{self, Detected, Hints, Schema};
use crate::formats::table::fields::{Delimiter, Row};
use crate::formats::table::layout::Layout;
use crate::value::text;
use crate::value::{currency, date, number};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Role {
    Date,
    City,
    Product,
    Amount,
    Quantity,
    UnitPrice,
    /// Just `price`, which may be of one unit or of the whole sale.
    Price,
}

/// Each role's name for `--column`, the headings that mean it (the likeliest first), and the words that mark a
/// longer heading as one of its kind.
const ROLES: [(Role, &str, &str, &str); 7] = [
    (
        Role::Date,
        "date",
        "date date_vente date_de_vente sale_date sales_date order_date date_commande transaction_date invoice_date \
         datetime timestamp jour day annee year",
        "date",
    ),
    (Role::City, "city", "city ville town commune localite location lieu magasin store", "city ville"),
    (
        Role::Product,
        "product",
        "product produit product_name nom_produit nom_du_produit article item designation libelle description",
        "product produit article item",
    ),
    (
        Role::Amount,
        "amount",
        "amount montant total total_amount montant_total total_price prix_total line_total total_sales revenue \
         chiffre_d_affaires ca sales ventes",
        "amount montant",
    ),
    (Role::Quantity, "quantity", "quantity quantite qty qte units units_sold", "quantity quantite"),
    (
        Role::UnitPrice,
        "unit_price",
        "unit_price unitprice prix_unitaire pu price_each price_per_unit",
        "unitaire",
    ),
    (Role::Price, "price", "price prix", "price prix"),
];

/// Words that make a heading something else: `discount_amount` is not the amount.
const SIDELINES: &str =
    "discount remise tax taxe tva vat shipping livraison frais fee cost achat refund id code";

/// `--column ROLE=COLUMN`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Assignment {
    role: Role,
    column: String,
}

impl FromStr for Assignment {
    type Err = String;

    fn from_str(text: &str) -> Result<Assignment, String> {
        let assignment = text.split_once('=').and_then(|(name, column)| {
            let role = ROLES.iter().find(|role| role.1 == name.trim())?.0;
            Some(Assignment {
                role: if role == Role::Price { Role::Amount } else { role },
                column: column.to_owned(),
            })
        });
        assignment.ok_or_else(|| {
            "write ROLE=COLUMN, where ROLE is date, city, product, amount, quantity or unit_price".to_owned()
        })
    }
}

#[derive(Serialize, Deserialize)]
pub struct Dialect {
    pub(super) layout: Layout,
    pub(super) date: usize,
    pub(super) city: usize,
    pub(super) product: usize,
    pub(super) price: usize,
    /// Where there is one, the price is that of a unit.
    pub(super) quantity: Option<usize>,
}

/// A header's names, each as its words.
struct Headings(Vec<Vec<String>>);

impl Headings {
    fn of(names: &[String]) -> Headings {
        // A unit is no part of the name: `Prix (€)`, `Total MAD`.
        let is_unit = |word: &str| currency::is_currency(word.as_bytes());
        let words = |name: &String| {
            text::slug(name).split('_').filter(|word| !is_unit(word)).map(str::to_owned).collect()
        };
        Headings(names.iter().map(words).collect())
    }

    /// The columns that could have `role`: the best of the known headings, or else all that hold one of its words.
    fn candidates(&self, role: Role) -> Vec<usize> {
        let (_, _, headings, marks) = ROLES[role as usize];
        let having = |wanted: &dyn Fn(&[String]) -> bool| {
            (0..self.0.len()).filter(|&at| wanted(&self.0[at])).collect::<Vec<_>>()
        };
        let any_of = |name: &[String], list: &str| {
            name.iter().any(|word| list.split(' ').any(|listed| listed == word))
        };
        let marked = having(&|name| any_of(name, marks) && !any_of(name, SIDELINES));
        // A vague heading such as `day` or `sales` gives way to one that is marked, such as `date_facture`.
        let exact = headings.split(' ').map(|heading| having(&|name| heading.split('_').eq(name)));
        let mut exact = exact.filter(|found| !found.is_empty());
        exact
            .find(|found| marked.is_empty() || marked.contains(&found[0]) || role == Role::Amount)
            .unwrap_or(marked)
    }
}

impl Schema for Ventes {
    fn is_header(&self, names: &[String]) -> bool {
        let assigned = |name: &String| self.options.columns.iter().any(|assigned| assigned.column == *name);
        let names_two_roles = || {
            let headings = Headings::of(names);
            ROLES.iter().filter(|role| !headings.candidates(role.0).is_empty()).nth(1).is_some()
        };
        names.iter().any(assigned) || names.len() >= 3 && names_two_roles()
    }

    fn is_record(&self, row: Row) -> bool {
        let plain = row.filled_len() == 4 && date::is_date(row.get(0)) && number::is_number(row.get(3));
        plain
            || words::split(row, None)
                .is_ok_and(|sale| date::is_date(sale.date) && number::is_number(sale.price))
    }
}

pub fn detect(job: &Ventes, sample: &[u8], hints: Hints) -> Result<Option<Reading<Dialect>>> {
    let Some(Detected { mut layout, rows }) = detect::detect(sample, hints, job) else { return Ok(None) };
    let spaced = layout.delimiter == Delimiter::Spaces;
    let by_name =
        layout.header.as_ref().is_some_and(|names| job.is_header(names)) || !job.options.columns.is_empty();
    let found = by_name.then(|| named(job, &layout));
    let in_usual_order =
        rows.iter().any(|fields| job.is_record(fields.row()) && (spaced || fields.row().filled_len() == 4));
    let (columns, warning) = match found {
        Some(Ok(found)) => found,
        // Four columns that read as a sale are one, whatever the header calls them.
        Some(Err(error)) if layout.columns != 4 || !in_usual_order || !job.options.columns.is_empty() => {
            return Err(error);
        }
        _ if layout.columns == 4
            || in_usual_order && layout.header.is_none()
            || spaced && layout.columns > 4 =>
        {
            layout.expect_columns(4);
            (([0, 1, 2, 3], None), None)
        }
        _ => {
            let first = rows.first().map(|fields| fields.row().names()).unwrap_or_default();
            let seen = layout.header.as_ref().unwrap_or(&first).join(" | ");
            let count = text::counted(layout.columns as u64, "column");
            bail!("expected {}; found {count}: {}", Ventes::EXPECTED, text::excerpt(seen.as_bytes()))
        }
    };
    let ([date, city, product, price], quantity) = columns;
    layout.ragged = spaced && layout.columns == 4 && [date, city, product, price] == [0, 1, 2, 3];
    layout.hash_is_comment = date == 0 || price == 0;
    Ok(Some(
        Reading::table(layout, |layout| Dialect { layout, date, city, product, price, quantity })
            .warn(warning),
    ))
}

type Columns = ([usize; 4], Option<usize>);

fn named(job: &Ventes, layout: &Layout) -> Result<(Columns, Option<String>)> {
    let names = layout.header.as_deref().unwrap_or_default();
    let headings = Headings::of(names);
    let assigned = |role| job.options.columns.iter().rfind(|assigned| assigned.role == role);
    let find = |role: Role| -> Result<Option<usize>> {
        if let Some(Assignment { column, .. }) = assigned(role) {
            return Ok(Some(layout.resolve(column).map_err(|cause| Usage(format!("--column: {cause}")))?));
        }
        match headings.candidates(role)[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            [first, second, ..] => {
                let (role, first, second) = (ROLES[role as usize].1, &names[first], &names[second]);
                bail!(
                    "both \"{first}\" and \"{second}\" could be the {role}; choose with --column {role}=COLUMN"
                )
            }
        }
    };
    let need = |role: Role| match find(role)? {
        Some(column) => Ok(column),
        None => {
            let role = ROLES[role as usize].1;
            let (expected, seen) = (Ventes::EXPECTED, names.join(", "));
            bail!(
                "expected {expected}; the {role} is not among: {seen} (name it with --column {role}=COLUMN)"
            )
        }
    };
    let date = need(Role::Date)?;
    // A column that the question does not use may be missing.
    let name = |role, field| {
        if job.uses(field) { need(role) } else { Ok(find(role).ok().flatten().unwrap_or(date)) }
    };
    let (city, product) = (name(Role::City, Field::City)?, name(Role::Product, Field::Product)?);

    let multiplies =
        assigned(Role::Amount).is_none() && assigned(Role::UnitPrice).or(assigned(Role::Quantity)).is_some();
    let (mut quantity, mut warning) = (None, None);
    let price = if !multiplies && let Some(amount) = find(Role::Amount)? {
        amount
    } else if let Some(unit) = find(Role::UnitPrice)? {
        quantity = if multiplies { Some(need(Role::Quantity)?) } else { find(Role::Quantity)? };
        unit
    } else if multiplies {
        quantity = Some(need(Role::Quantity)?);
        need(Role::Price)?
    } else {
        let price = need(Role::Price)?;
        warning = headings.candidates(Role::Quantity).first().map(|&quantity| {
            let (price, quantity) = (&names[price], &names[quantity]);
            format!(
                "\"{price}\" is read as the amount of the whole sale, not multiplied by \"{quantity}\"; settle it with \
                 --column 'amount={price}' or --column 'unit_price={price}'"
            )
        });
        price
    };
    Ok((([date, city, product, price], quantity), warning))
}
