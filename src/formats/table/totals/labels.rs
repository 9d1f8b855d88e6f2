//! The words with which people label a total.

use std::sync::LazyLock;

use hashbrown::HashMap;

use crate::formats::table::fields::RecordRow;
use crate::value::{currency, number, text};

const SUMS: &str = "total totals totaux totale totales totali totais totaal totalt totalen totalsumma totalsum \
    subtotal subtotals subtotale subtotales subtotaal grandtotal eindtotaal sum somme summe summa summen suma soma \
    somma gesamt gesamtsumme gesamtergebnis gesamtbetrag insgesamt zwischensumme endsumme ergebnis delsumma \
    yhteensä välisumma kokku kopā viso razem ogółem łącznie celkem součet mezisoučet spolu súčet összesen összeg \
    végösszeg ukupno skupaj gjithsej toplam jumlah kabuuan tổng ialt samtals σύνολο итого итог всего сумма разом \
    всього усього общо укупно المجموع مجموع الإجمالي إجمالي جمع סהכ कुल รวม รวมทั้งหมด 合計 合计 総計 總計 总计 \
    小計 小计 総合計 共计 共計 汇总 総数 計 计 합계 총계 소계";

const MEANS: &str = "average averages avg mean moyenne durchschnitt mittelwert promedio média gemiddelde \
    genomsnitt gennemsnitt keskiarvo średnia průměr átlag ortalama среднее 平均 평균";

/// These go with a word for total, and add nothing to it: `Grand total`, `Total TTC`, `Total for North`.
const QUALIFIERS: &str = "grand general generale geral sous sub overall gran ara genel общий cộng iš i \
    for of the pour de des du für по ht ttc net netto brutto amount montant sales ventes";

/// These stand for a total only if the arithmetic leaves no doubt.
const EVERYTHING: &str = "all alle tous tout tutti todos kaikki ensemble";

/// In scripts without spaces, these may be joined to a key.
const JOINED: [&str; 8] = [
    "合計", "合计", "総計", "總計", "总计", "小計", "小计", "汇总",
];

/// How the commonest labels start. The scan looks no further at a row that starts otherwise.
pub const OPENINGS: [&str; 10] = [
    "total", "totaux", "subtotal", "somme", "sum", "gesamt", "grand", "sous", "sub", "overall",
];

const LONGEST_LABEL: usize = 80;

/// What one word of a label means.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LabelWord {
    Sum,
    Mean,
    Qualifier,
    Everything,
}

/// Each is there with its accents, and as a slug.
static WORDS: LazyLock<HashMap<String, LabelWord>> = LazyLock::new(|| {
    let lists = [
        (SUMS, LabelWord::Sum),
        (MEANS, LabelWord::Mean),
        (QUALIFIERS, LabelWord::Qualifier),
        (EVERYTHING, LabelWord::Everything),
    ];
    let mut words = HashMap::new();
    for (list, kind) in lists {
        for word in list.split_whitespace() {
            words.insert(word.to_owned(), kind);
            words.insert(text::slug(word), kind);
        }
    }
    words
});

/// A cell that holds a word for total.
#[derive(Debug, PartialEq, Eq)]
pub struct TotalWording {
    pub is_mean: bool,
    /// Its other words, as a slug: `north` in `North Total`. Empty if the label is the whole cell.
    pub rest: String,
}

pub fn read(cell: &[u8]) -> Option<TotalWording> {
    let is_formula = matches!(cell, [b'=' | b'@', ..]);
    if is_formula || cell.len() > LONGEST_LABEL || !may_hold_label(cell) {
        return None;
    }
    let slug = spaced_slug(cell);
    let has = |wanted: LabelWord| slug.split('_').any(|word| WORDS.get(word) == Some(&wanted));
    let is_everything = WORDS.get(&slug) == Some(&LabelWord::Everything);
    if !has(LabelWord::Sum) && !has(LabelWord::Mean) && !is_everything {
        return None;
    }
    let rest = other_words(&slug);
    let is_identifier = cell.contains(&b'_') && !cell.contains(&b' ') && !rest.is_empty();
    (!is_identifier).then_some(TotalWording {
        is_mean: has(LabelWord::Mean),
        rest,
    })
}

pub fn has_word_for_total(row: RecordRow) -> bool {
    row.filled().any(|cell| read(cell).is_some())
}

/// Whether the cell may stand beside a label without being a key.
pub fn is_figure(cell: &[u8]) -> bool {
    number::is_number(cell) || currency::is_currency(cell) || cell == b":"
}

/// Whether the row opens with a word for a sum, and has nothing else but figures.
pub fn is_bare_total(row: RecordRow) -> bool {
    let first = row.filled().next().unwrap_or_default();
    let opens_with = |opening: &&str| {
        first
            .get(..opening.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(opening.as_bytes()))
    };
    if !OPENINGS.iter().any(opens_with) {
        return false;
    }
    // Between spaces, each word of `Grand total` is a cell.
    let words: Vec<&[u8]> = row.filled().filter(|cell| !is_figure(cell)).collect();
    read(&words.join(&b' ')).is_some_and(|wording| wording.rest.is_empty() && !wording.is_mean)
}

/// Whether a key or a heading is what a label's `rest` names. One that is a label itself names nothing.
pub fn is_named(cell: &[u8], rest: &str) -> bool {
    may_hold(cell, rest) && read(cell).is_none() && other_words(&spaced_slug(cell)) == rest
}

/// A quick test that `cell` has the first word of a `slug`.
fn may_hold(cell: &[u8], slug: &str) -> bool {
    let word = slug.split('_').next().unwrap_or_default().as_bytes();
    let is_word = |letters: &[u8]| letters.eq_ignore_ascii_case(word);
    word.is_empty() || !cell.is_ascii() || cell.windows(word.len()).any(is_word)
}

fn spaced_slug(cell: &[u8]) -> String {
    let mut spaced = text::decode(cell).replace('"', "");
    if !spaced.is_ascii() && !WORDS.contains_key(&spaced) {
        for word in JOINED {
            spaced = spaced.replace(word, &format!(" {word} "));
        }
    }
    text::slug(&spaced)
}

fn other_words(slug: &str) -> String {
    let is_other = |word: &&str| matches!(WORDS.get(*word), None | Some(LabelWord::Everything));
    let others: Vec<&str> = slug.split('_').filter(is_other).collect();
    others.join("_")
}

/// A quick test, which nearly all cells fail.
fn may_hold_label(cell: &[u8]) -> bool {
    if !cell.is_ascii() {
        let lower = text::decode(cell).to_lowercase();
        let is_gap = |letter: char| {
            letter.is_whitespace() || letter.is_ascii_punctuation() || letter == '：'
        };
        let may_be_joined = lower.contains(['計', '计', '总']);
        return may_be_joined || lower.split(is_gap).any(|word| WORDS.contains_key(word));
    }
    let mut buffer = [0; LONGEST_LABEL];
    let lower = &mut buffer[..cell.len()];
    lower.copy_from_slice(cell);
    lower.make_ascii_lowercase();
    lower
        .split(|byte| !byte.is_ascii_alphabetic())
        .filter(|word| word.len() > 2)
        .any(|word| str::from_utf8(word).is_ok_and(|word| WORDS.contains_key(word)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_is_parted_from_what_it_names() {
        for (cell, rest) in [
            ("Grand total :", Some("")),
            ("TOTAL GÉNÉRAL", Some("")),
            ("Итого", Some("")),
            ("YHTEENSÄ", Some("")),
            ("Összesen:", Some("")),
            ("Total for New York", Some("new_york")),
            ("東京合計", Some("東京")),
            ("Total Recall", Some("recall")),
            ("All", Some("all")),
            ("All Saints", None),
            ("Summer", None),
            ("total_vap", None),
            ("Grand", None),
        ] {
            let found = read(cell.as_bytes()).map(|wording| wording.rest);
            assert_eq!(found.as_deref(), rest, "{cell}");
        }
    }
}
