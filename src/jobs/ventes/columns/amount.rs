//! Where the amount of a sale is: in one column, or in a price and a quantity.

use anyhow::Result;
use hashbrown::HashMap;

use super::{AmountColumns, ColumnChooser};
use crate::formats::table::fields::RecordRow;
use crate::formats::table::order_lines::OrderLines;
use crate::formats::{ColumnContent, NullPolicy};
use crate::jobs::ventes::headings::{HeadingFit, SaleRole};
use crate::value::conventions::{Choice, DecimalMark};
use crate::value::number;
use crate::value::numeric::Number;
use crate::value::tally::Tally;

impl ColumnChooser<'_> {
    /// It is the same whatever the question.
    pub fn amount(&mut self) -> Result<AmountColumns> {
        if let Some(column) = self.assigned(SaleRole::Amount)? {
            let is_once_an_order = self.find_order_lines(column).is_some();
            let need = if is_once_an_order {
                NullPolicy::Optional
            } else {
                NullPolicy::Required
            };
            return Ok(AmountColumns::Whole(column, need));
        }
        if self
            .assigned(SaleRole::UnitPrice)?
            .or(self.assigned(SaleRole::Quantity)?)
            .is_some()
        {
            let price = self
                .find(SaleRole::UnitPrice)?
                .map_or_else(|| self.need(SaleRole::Price), Ok)?;
            self.order_lines = self
                .likeliest(SaleRole::Amount)
                .and_then(|total| self.find_order_lines(total));
            return Ok(AmountColumns::Product(
                price,
                self.need(SaleRole::Quantity)?,
            ));
        }
        let factors = self
            .unambiguous(SaleRole::UnitPrice)
            .zip(self.unambiguous(SaleRole::Quantity));
        let is_named = |best: &((bool, HeadingFit), usize)| {
            factors.is_none() || best.0 <= (false, HeadingFit::Qualified)
        };
        match (self.candidates(SaleRole::Amount).first(), factors) {
            (Some(&(_, total)), Some(factors)) if self.is_lacking_beside_price(total, factors) => {
                Ok(self.order_total_or_items(total, factors))
            }
            (Some(best), _) if is_named(best) => Ok(AmountColumns::Whole(
                self.need(SaleRole::Amount)?,
                NullPolicy::Required,
            )),
            (weak, _) => {
                if let Some(&(_, passed_over)) = weak {
                    let name = self.name(passed_over);
                    self.notes.push(format!(
        "the amount is quantity times price, not {name}; --column amount=COLUMN chooses another"
    ));
                }
                self.amount_from_price()
            }
        }
    }

    fn find_order_lines(&self, total: usize) -> Option<OrderLines> {
        let rows: Vec<RecordRow> = self.sampled_table.rows().collect();
        let mut found = OrderLines::find(&rows, total)?;
        // An order's shipping or tax must count once.
        found
            .order_fields
            .retain(|&column| self.sampled_table.content(column) != ColumnContent::Numbers);
        Some(found)
    }

    fn is_lacking_beside_price(&self, total: usize, (price, _): (usize, usize)) -> bool {
        self.sampled_table.content(total) == ColumnContent::Numbers
            && self
                .sampled_table
                .cells(total)
                .zip(self.sampled_table.cells(price))
                .any(|(total, price)| total.is_empty() && !price.is_empty())
    }

    /// Shops export a row for each item, with the order's total in the first alone. Only the items can be told apart by
    /// product, so they are the amount.
    fn order_total_or_items(
        &mut self,
        total: usize,
        (price, quantity): (usize, usize),
    ) -> AmountColumns {
        let whole = self.name(total);
        let items = format!("{} times {}", self.name(quantity), self.name(price));
        self.order_lines = self.find_order_lines(total);
        if self.order_lines.is_none() {
            self.notes.push(format!(
                "{whole} is filled in some rows only, and the others have no amount; \
                 --column unit_price=COLUMN takes {items} instead"
            ));
            return AmountColumns::Whole(total, NullPolicy::Optional);
        }
        self.notes.push(format!(
            "{whole} is filled once an order, so each row is taken for an item of its order, and the amount is {items}; \
             --column amount=COLUMN takes each order's total, with any shipping and tax"
        ));
        AmountColumns::Product(price, quantity)
    }

    /// Whether the price of each product grows with its quantity, and so is the total of its line already. `None` if
    /// no product is sold in two quantities.
    fn is_line_total(&self, (price, quantity): (usize, usize)) -> Option<bool> {
        let products = self.sampled_table.cells(self.likeliest(SaleRole::Product)?);
        let figures = self
            .sampled_table
            .cells(price)
            .zip(self.sampled_table.cells(quantity));
        let mut first_sales = HashMap::new();
        let mut pairs = 0;
        let mut proportional = 0;
        for (product, (price, quantity)) in products.zip(figures) {
            let Some((price, quantity)) = sampled_number(price).zip(sampled_number(quantity))
            else {
                continue;
            };
            let (first_price, first_quantity) =
                *first_sales.entry(product).or_insert((price, quantity));
            if quantity != first_quantity && price.to_f64() != 0.0 {
                pairs += 1;
                proportional +=
                    usize::from(price.times(first_quantity) == first_price.times(quantity));
            }
        }
        (pairs > 0).then_some(proportional * 2 > pairs)
    }

    fn amount_from_price(&mut self) -> Result<AmountColumns> {
        if let Some(price) = self.find(SaleRole::UnitPrice)? {
            if let Some(quantity) = self.find(SaleRole::Quantity)? {
                let is_line_total = self.is_line_total((price, quantity));
                self.doubts_price = is_line_total.is_none();
                if is_line_total == Some(true) {
                    let name = self.name(price);
                    let quantity = self.name(quantity);
                    self.notes.push(format!(
                        "{name} grows with {quantity} for each product, so it is taken for the total of its line; \
                         --column unit_price=COLUMN multiplies the two"
                    ));
                    return Ok(AmountColumns::Whole(price, NullPolicy::Required));
                }
                self.note_near_amount((price, quantity));
                return Ok(AmountColumns::Product(price, quantity));
            }
            let is_unexplained = |&column: &usize| {
                self.sampled_table.content(column) == ColumnContent::Numbers
                    && !self.headings[column].has_meaning()
            };
            if let Some(other) = (0..self.headings.len()).find(is_unexplained) {
                let other = self.name(other);
                self.notes.push(format!(
        "no quantity was found, so each row is one unit; if it is {other}, add --column quantity=COLUMN"
    ));
            }
            return Ok(AmountColumns::Whole(price, NullPolicy::Required));
        }
        let price = match self.find(SaleRole::Price)? {
            Some(price) => price,
            None => self.need(SaleRole::Amount)?,
        };
        if let Some(&(_, quantity)) = self.candidates(SaleRole::Quantity).first() {
            // If the file has their product, the price is that of one unit.
            if self
                .column_like_product((price, quantity), |product, other| product == other)
                .is_some()
            {
                return Ok(AmountColumns::Product(price, quantity));
            }
            let price = &self.sampled_table.names()[price];
            let quantity = self.name(quantity);
            self.notes.push(format!(
                "\"{price}\" is read as the amount of the whole sale, not multiplied by {quantity}; settle it with --column 'amount={price}' or --column 'unit_price={price}'"
            ));
        }
        Ok(AmountColumns::Whole(price, NullPolicy::Required))
    }

    pub(super) fn is_factor_of(&self, quantity: usize, total: usize) -> bool {
        let is_price = |&column: &usize| {
            [SaleRole::UnitPrice, SaleRole::Price]
                .into_iter()
                .any(|role| self.headings[column].fit(role).is_some())
        };
        let mut prices = (0..self.headings.len()).filter(is_price);
        prices.any(|price| {
            self.mostly_relates((price, quantity), total, |product, total| product == total)
        })
    }

    /// Whether `relates` holds of the product of two columns and a third, in most sampled rows.
    fn mostly_relates(
        &self,
        (price, quantity): (usize, usize),
        other: usize,
        relates: fn(Number, Number) -> bool,
    ) -> bool {
        let rows = || {
            self.sampled_table
                .cells(quantity)
                .zip(self.sampled_table.cells(price))
                .zip(self.sampled_table.cells(other))
        };
        let holds = |((quantity, price), other)| {
            let product = sampled_number(quantity)?.times(sampled_number(price)?)?;
            Some(relates(product, sampled_number(other)?))
        };
        rows().filter(|&row| holds(row) == Some(true)).count() * 2 > rows().count()
    }

    /// The last other column that `relates` so to the product of two.
    fn column_like_product(
        &self,
        factors: (usize, usize),
        relates: fn(Number, Number) -> bool,
    ) -> Option<usize> {
        let mut others = (0..self.sampled_table.layout.columns)
            .filter(|&column| column != factors.0 && column != factors.1);
        others.rfind(|&column| self.mostly_relates(factors, column, relates))
    }

    /// A column that is near the product may be the amount after a discount or a tax.
    fn note_near_amount(&mut self, factors: (usize, usize)) {
        let is_near = |product: Number, other: Number| {
            (0.5..1.5).contains(&(other.to_f64() / product.to_f64()))
        };
        let is_unexplained = |&column: &usize| {
            self.headings
                .get(column)
                .is_none_or(|heading| !heading.has_meaning())
        };
        let is_equal = self
            .column_like_product(factors, |product, other| product == other)
            .is_some();
        if let Some(near) = self
            .column_like_product(factors, is_near)
            .filter(is_unexplained)
            .filter(|_| !is_equal)
        {
            let name = self.name(near);
            self.notes.push(format!(
                "the amount is quantity times price, but {name} is near that; if it is the amount, \
                 add --column amount={}",
                near + 1
            ));
        }
    }
}

fn sampled_number(cell: &[u8]) -> Option<Number> {
    number::general(
        cell,
        Choice::new(None, DecimalMark::Point),
        &mut Tally::default(),
    )
    .ok()
}
