//! Columns that show that not every amount should be added: one of statuses, or one of debits and credits.

use super::ColumnChooser;
use crate::jobs::ventes::headings::SaleRole;
use crate::value::text;

const FAILURES: &str =
    "failed cancelled canceled refunded voided declined annule annulee rembourse";

/// The words of a column of signs. Each pair is a debit and a credit.
const SIDES: [[&str; 2]; 17] = [
    ["debit", "credit"],
    ["dr", "cr"],
    ["db", "cr"],
    ["d", "c"],
    ["soll", "haben"],
    ["af", "bij"],
    ["dare", "avere"],
    ["debito", "credito"],
    ["debe", "haber"],
    ["cargo", "abono"],
    ["s", "h"],
    ["withdrawal", "deposit"],
    ["refund", "sale"],
    ["return", "sale"],
    ["expense", "income"],
    ["depense", "recette"],
    ["ausgabe", "einnahme"],
];

/// Under these headings, `Debit` and `Credit` are kinds of card.
const MEANS_OF_PAYMENT: &str = "payment card method mode tender paiement carte";

/// A heading as `--where` takes it.
fn in_formula(name: &str) -> String {
    if name
        .chars()
        .all(|letter| letter.is_alphanumeric() || letter == '_')
    {
        name.to_owned()
    } else {
        format!("`{name}`")
    }
}

impl ColumnChooser<'_> {
    /// Says so if some of the sampled sales did not go through, unless the question `heeds` their status.
    pub fn note_failed_sales(&mut self, heeds: impl Fn(usize) -> bool) {
        let Some(column) = self
            .unambiguous(SaleRole::Status)
            .filter(|&column| !heeds(column))
        else {
            return;
        };
        let mut statuses = self.sampled_table.values(column).map(text::decode);
        if let Some(status) = statuses.find(|status| text::is_in(FAILURES, &text::slug(status))) {
            let name = &self.sampled_table.names()[column];
            self.notes.push(format!(
                "sales whose {name} is {status} are counted too; --where '{name}!={status}' leaves them out"
            ));
        }
    }

    /// Says so if the amounts have no sign because another column has it, unless the question `heeds` that.
    pub fn note_column_of_signs(&mut self, amount: usize, heeds: impl Fn(usize) -> bool) {
        let is_signed = |cell: &[u8]| cell.contains(&b'-') || cell.starts_with(b"(");
        if self.sampled_table.values(amount).any(is_signed) {
            return;
        }
        for (column, name) in self.sampled_table.names().iter().enumerate() {
            let is_of_payment = || {
                text::words(name)
                    .iter()
                    .any(|word| text::is_in(MEANS_OF_PAYMENT, word))
            };
            let Some([debit, credit]) = self
                .sides(column)
                .filter(|_| !heeds(column) && !is_of_payment())
            else {
                continue;
            };
            let formula = in_formula(name);
            let one_side = text::for_shell(&format!("{formula}={credit}"));
            let signed = text::for_shell(&format!("net=if({formula}=\"{debit}\",-amount,amount)"));
            self.notes.push(format!(
                "the amounts have no sign, and \"{name}\" says which are debits, but all are added up; \
                 --where {one_side} keeps the credits, and --let {signed} --agg sum:net gives the balance"
            ));
        }
    }

    /// How a column spells a debit and a credit, if it has those and nothing else.
    fn sides(&self, column: usize) -> Option<[String; 2]> {
        let mut values = self.sampled_table.values(column);
        let first = values.next()?;
        let second = values.find(|&value| value != first)?;
        if values.any(|value| value != first && value != second) {
            return None;
        }
        let [first, second] = [first, second].map(|value| text::decode(value).into_owned());
        let is_pair =
            |debit: &str, credit: &str| SIDES.contains(&[&text::slug(debit), &text::slug(credit)]);
        if is_pair(&first, &second) {
            Some([first, second])
        } else {
            is_pair(&second, &first).then_some([second, first])
        }
    }
}
