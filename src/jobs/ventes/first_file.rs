//! What the first file says of the fields that its sales have.

use super::columns::{ColumnChooser, Sales};
use super::headings::SaleRole;
use crate::formats::SampledTable;
use crate::value::cell::Type;
use crate::value::conventions::Choice;
use crate::value::date;
use crate::value::period::Grain;
use crate::value::time::CountedDate;

/// The first file of sales. `None` if all the files are empty. Those are taken to have the usual fields.
pub struct FirstFile<'a>(Option<(&'a SampledTable, ColumnChooser<'a>)>);

impl<'a> FirstFile<'a> {
    pub fn new(sampled_table: Option<&'a SampledTable>, sales: &'a Sales) -> FirstFile<'a> {
        FirstFile(
            sampled_table
                .map(|sampled_table| (sampled_table, ColumnChooser::new(sampled_table, sales))),
        )
    }

    pub fn has(&self, role: SaleRole) -> bool {
        match &self.0 {
            Some((_, chooser)) => chooser.likeliest(role).is_some(),
            None => true,
        }
    }

    /// The heading of a role's column, if there is no doubt which that is.
    pub fn heading(&self, role: SaleRole) -> Option<&'a str> {
        let (sampled_table, chooser) = self.0.as_ref()?;
        let column = chooser.unambiguous(role)?;
        sampled_table.names().get(column).map(String::as_str)
    }

    /// The field that says where a sale was made.
    pub fn place(&self) -> Option<&'a str> {
        if self.has(SaleRole::City) {
            Some("city")
        } else {
            self.heading(SaleRole::Place)
        }
    }

    pub fn product(&self) -> Option<&'a str> {
        self.has(SaleRole::Product).then_some("product")
    }

    /// What sales are grouped by without `--by`.
    pub fn usual_key(&self) -> Option<&'a str> {
        let year = self.has(SaleRole::Date).then_some("year");
        self.place().or(self.product()).or(year)
    }

    /// Whether its dates have times of day.
    pub fn has_times(&self) -> bool {
        self.dates().is_some_and(|(sampled_table, column)| {
            sampled_table.type_of(column) == Some(Type::Clock)
                || sampled_table.counted(column) == Some(CountedDate::UnixTime)
        })
    }

    /// Of day, month and year, the finest that all the sampled dates have.
    pub fn finest_period(&self) -> Option<Grain> {
        if self.0.is_none() {
            return Some(Grain::DAY);
        }
        let (sampled_table, column) = self.dates()?;
        // In a row of words, the first may be only a part of the date.
        let read = |cell| date::read(cell, Choice::default(), &mut Default::default()).ok();
        let dates = sampled_table.values(column).filter_map(read);
        let is_in_all = |grain: &Grain| dates.clone().all(|date| date.has(grain.precision()));
        [Grain::DAY, Grain::MONTH, Grain::YEAR]
            .into_iter()
            .find(is_in_all)
    }

    fn dates(&self) -> Option<(&'a SampledTable, usize)> {
        let (sampled_table, chooser) = self.0.as_ref()?;
        Some((sampled_table, chooser.likeliest(SaleRole::Date)?))
    }
}
