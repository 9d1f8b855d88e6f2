//! What a heading of a sales file could mean, going by its words.

use crate::value::text::is_in;
use crate::value::{currency, text};

/// What a column of a sales file can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SaleRole {
    Date,
    City,
    Product,
    Amount,
    Quantity,
    UnitPrice,
    /// Just `price`, which may be of one unit or of the whole sale.
    Price,
    /// A place that is no city, to group by when there is none.
    Place,
    Currency,
    Status,
}

impl SaleRole {
    pub const ALL: [SaleRole; 10] = {
        use SaleRole::*;
        [
            Date, City, Product, Amount, Quantity, UnitPrice, Price, Place, Currency, Status,
        ]
    };

    /// As `--column` has it.
    pub fn name(self) -> &'static str {
        match self {
            SaleRole::Date => "date",
            SaleRole::City => "city",
            SaleRole::Product => "product",
            SaleRole::Amount => "amount",
            SaleRole::Quantity => "quantity",
            SaleRole::UnitPrice => "unit_price",
            SaleRole::Price => "price",
            SaleRole::Place => "place",
            SaleRole::Currency => "currency",
            SaleRole::Status => "status",
        }
    }
}

/// How well a heading fits a role; less is better. Two that fit equally well are a question for the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum HeadingFit {
    /// One of the usual headings, of which this is the rank.
    Usual(usize),
    /// A word of the role, among words that leave its meaning alone: `Net Sales`.
    Qualified,
    /// A word of the role, among unknown ones.
    Marked,
    /// A heading that may stand for the role if no other does, of this rank: `day`, `store`.
    Vague(usize),
    /// Of the role's kind, but usually something else: `Ship Date`, `product_id`.
    Last,
}

/// The words that tell a role. Phrases are joined by `_`, and lists by spaces.
struct RoleWords {
    usual: &'static str,
    marks: &'static str,
    qualifiers: &'static str,
    vague: &'static str,
    /// With one of these a heading fits last, and with one of `excluded` not at all.
    demoted: &'static str,
    excluded: &'static str,
}

const NONE: RoleWords = RoleWords {
    usual: "",
    marks: "",
    qualifiers: "",
    vague: "",
    demoted: "",
    excluded: "",
};

/// What makes an amount or a price something other than that of the sale.
const SIDELINES: &str = "discount discounts remise rabais tax taxes taxe tva vat shipping livraison port frais fee fees cost costs cout cogs custo costo coste kosten desconto descuento \
    achat purchase manufacturing refund refunded refunds rembourse returned balance solde outstanding due profit margin marge commission tip \
    weight poids stock list msrp compare target budget forecast cumulative running ytd rate percent pct id code no number count date";
/// These say whether a tax is in an amount, which is then not the tax.
const INCLUSIONS: &str = "incl including inc excl excluding ex with without before after hors";
/// Words of headings that are no role, but that rule out reading a column by its position.
const OTHERS: &str = "customer client cliente kunde seller vendeur vendedor salesperson rep name nom category categorie segment channel payment";
const FILLERS: &str =
    "de d du la of the at in en utc ordered each order line sale sold per invoice unit units item";

fn words_of(role: SaleRole) -> RoleWords {
    match role {
        SaleRole::Date => RoleWords {
            usual: "date date_vente sale_date sales_date order_date date_commande transaction_date invoice_date date_facture purchase_date \
                    datetime date_time timestamp fecha datum data_vendita data_ordine data_sprzedazy",
            marks: "date datetime timestamp fecha datum",
            qualifiers: "order sale sales vente invoice facture transaction purchase commande created creation posting booking time",
            vague: "created created_on cree_le ordered_on processed sold_on jour day data time period periode month mois annee year",
            demoted: "ship shipped shipping shipment delivery delivered livraison expedition due echeance birth naissance updated modified \
                      paid payment paiement cancelled canceled refund refunded return expiry end fulfilled signup registration value valeur",
            ..NONE
        },
        SaleRole::City => RoleWords {
            usual: "city ville town commune localite ciudad stadt citta cidade ort comune miasto miejscowosc stad plaats",
            marks: "city ville town ciudad cidade location",
            vague: "location lieu magasin store",
            demoted: "id code shipping delivery livraison",
            excluded: "tax population",
            ..NONE
        },
        SaleRole::Product => RoleWords {
            usual: "product produit product_name nom_produit article item item_name line_item_name designation producto produkt artikel prodotto produto \
                    articolo articulo towar nazwa_produktu",
            marks: "product produit article item producto",
            qualifiers: "name nom title description libelle",
            vague: "libelle description product_line item_type product_type product_category sku stock_code",
            demoted: "id code sku ref reference number no",
            excluded: "price prix quantity qty total amount cost discount tax weight status count requires taxable line type category",
        },
        SaleRole::Amount => RoleWords {
            usual: "amount montant total total_amount montant_total total_price prix_total line_total total_sales revenue chiffre_affaires ca \
                    sales ventes importe betrag umsatz importo turnover vendite totale ricavi fatturato ventas vendas \
                    wartosc kwota sprzedaz bedrag omzet",
            marks: "amount amt montant total sales revenue ventes ca importe betrag umsatz valor monto",
            qualifiers: "net gross brut ttc ht line order sale grand item invoice transaction payment paid price prix value vente venda venta da tax vat tva taxes",
            vague: "subtotal sub_total sous_total value valeur gross brut brutto net netto",
            excluded: "quantity quantite qty qte units items orders unit unitaire unitario person rep channel",
            ..NONE
        },
        SaleRole::Quantity => RoleWords {
            usual: "quantity quantite qty qte units units_sold cantidad menge quantita quantidade ilosc aantal",
            marks: "quantity quantite qty qte units",
            qualifiers: "ordered sold vendue order line item total",
            vague: "nombre nb items",
            excluded: "stock hand returned refunded inventory min max per",
            ..NONE
        },
        SaleRole::UnitPrice => RoleWords {
            usual: "unit_price prix_unitaire pu price_each price_per_unit line_item_price item_price precio_unitario einzelpreis \
                    prezzo_unitario cena_jednostkowa",
            marks: "unitaire unitario pu",
            qualifiers: "prix ht ttc net",
            ..NONE
        },
        SaleRole::Price => RoleWords {
            usual: "price prix precio preis prezzo preco cena prijs",
            marks: "price prix",
            qualifiers: "sale sales selling vente ht ttc net product",
            excluded: "total unit unitaire each",
            ..NONE
        },
        SaleRole::Place => RoleWords {
            usual: "branch shop outlet boutique agence store_location store_name region state province departement territory market country pays",
            marks: "region state country branch store",
            ..NONE
        },
        SaleRole::Currency => RoleWords {
            usual: "currency devise ccy currency_code moneda wahrung valuta waluta",
            ..NONE
        },
        SaleRole::Status => RoleWords {
            usual: "status statut order_status payment_status financial_status",
            ..NONE
        },
    }
}

fn is_known(word: &str) -> bool {
    let lists = SaleRole::ALL
        .into_iter()
        .map(words_of)
        .flat_map(|words| [words.marks, words.qualifiers, words.demoted, words.excluded]);
    lists
        .chain([SIDELINES, OTHERS, FILLERS])
        .any(|list| is_in(list, word))
}

/// Cuts `orderdate` into words, if all of it is known ones.
fn unglued(word: &str, depth: usize) -> Option<Vec<&str>> {
    if is_known(word) {
        return Some(vec![word]);
    }
    let cuts = (3..word.len().saturating_sub(1))
        .rev()
        .filter(|&at| depth > 0 && word.is_char_boundary(at) && is_known(&word[..at]));
    cuts.into_iter()
        .find_map(|at| Some([vec![&word[..at]], unglued(&word[at..], depth - 1)?].concat()))
}

/// The words of one heading.
pub struct Heading(Vec<String>);

impl Heading {
    pub fn new(name: &str) -> Heading {
        // A unit is no part of the name: `Prix (€)`, `Total MAD`.
        let is_idle = |word: &str| {
            currency::is_currency(word.as_bytes()) || is_in("de d du of the at in en utc", word)
        };
        let words = text::words(&name.chars().take(80).collect::<String>());
        let mut parts = Vec::new();
        for word in &words {
            let could_be_glued = (6..=24).contains(&word.len())
                && word.bytes().all(|byte| byte.is_ascii_lowercase());
            if could_be_glued && let Some(cut) = unglued(word, 2) {
                parts.extend(cut);
            } else {
                parts.push(word);
            }
        }
        parts.retain(|word| !is_idle(word));
        Heading(parts.into_iter().map(str::to_owned).collect())
    }

    fn has(&self, list: &str) -> bool {
        self.0.iter().any(|word| is_in(list, word))
    }

    fn rank_in(&self, phrases: &str) -> Option<usize> {
        phrases
            .split(' ')
            .position(|phrase| phrase.split('_').eq(&self.0))
    }

    pub fn is_sideline(&self) -> bool {
        let is_included_tax =
            |word: &str| is_in("tax taxes taxe vat tva", word) && self.has(INCLUSIONS);
        self.0
            .iter()
            .any(|word| is_in(SIDELINES, word) && !is_included_tax(word))
    }

    pub fn fit(&self, role: SaleRole) -> Option<HeadingFit> {
        let words = words_of(role);
        if let Some(rank) = self.rank_in(words.usual) {
            return Some(HeadingFit::Usual(rank));
        }
        if let Some(rank) = self.rank_in(words.vague) {
            return Some(HeadingFit::Vague(rank));
        }
        let is_money = matches!(
            role,
            SaleRole::Amount | SaleRole::UnitPrice | SaleRole::Price
        );
        let is_marked = self.has(words.marks)
            || role == SaleRole::UnitPrice && self.has("price") && self.has("unit each");
        // `Sales Price` is a price, and `Total Price` an amount.
        let is_price = role == SaleRole::Amount && self.has("price prix") && !self.has("total");
        if !is_marked || is_price || self.has(words.excluded) || is_money && self.is_sideline() {
            return None;
        }
        let is_plain = |word: &String| {
            [words.marks, words.qualifiers, INCLUSIONS]
                .into_iter()
                .any(|list| is_in(list, word))
        };
        Some(if self.has(words.demoted) {
            HeadingFit::Last
        } else if self.0.iter().all(is_plain) {
            HeadingFit::Qualified
        } else {
            HeadingFit::Marked
        })
    }

    /// Whether its values carry over from row to row, so that their sum means nothing.
    pub fn is_balance(&self) -> bool {
        self.has("balance solde saldo kontostand cumulative running ytd")
    }

    /// Whether it says what its column is, so that the column's position cannot say otherwise.
    pub fn has_meaning(&self) -> bool {
        SaleRole::ALL
            .into_iter()
            .any(|role| self.fit(role).is_some())
            || self.is_sideline()
            || self.has(OTHERS)
    }
}
