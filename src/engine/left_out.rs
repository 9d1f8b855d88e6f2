//! Puts into words which rows of the input were taken for totals or notes.

use crate::value::left_out::LeftOutRow;
use crate::value::tally::Tally;
use crate::value::text;

/// How many lines the notice names.
const NAMED: usize = 5;

/// Each row, with the name of its file.
fn rows<'a>(
    files: &'a [(&str, &Tally)],
) -> impl Iterator<Item = (&'a str, &'a LeftOutRow)> + Clone {
    files
        .iter()
        .flat_map(|&(name, tally)| tally.left_out.iter().map(move |row| (name, row)))
}

/// A line for each of the first rows, and one that counts the others.
pub fn list(files: &[(&str, &Tally)]) -> Vec<String> {
    let mut lines = Vec::new();
    for (name, row) in rows(files).take(LeftOutRow::LISTED) {
        let excerpt = text::excerpt(&row.text);
        lines.push(format!(
            "{name}:{}: left out, since {}: {excerpt}",
            row.line, row.proof
        ));
    }
    if let more @ 1.. = rows(files).count() - lines.len() {
        lines.push(format!(
            "and {} left out",
            text::counted(more as u64, "more row")
        ));
    }
    lines
}

/// The one warning of a run that left any out.
pub fn notice(files: &[(&str, &Tally)]) -> Option<String> {
    let (name, first) = rows(files).next()?;
    let place = format!("{name}:{}", first.line);
    let count = rows(files).count();
    let totals = rows(files)
        .filter(|(_, row)| row.proof.is_of_total())
        .count();
    if count == 1 {
        let what = if totals == 1 {
            "a row of totals"
        } else {
            "a title or a note among the rows"
        };
        return Some(format!(
            "{place}: {what} was left out; --keep-totals keeps it"
        ));
    }

    let what = match totals {
        0 => "titles or notes",
        _ if totals == count => "totals",
        _ => "totals or notes",
    };
    let own_rows = rows(files)
        .take_while(|&(other, _)| other == name)
        .take(NAMED);
    let lines: Vec<String> = own_rows.map(|(_, row)| row.line.to_string()).collect();
    let noun = if lines.len() == 1 { "line" } else { "lines" };
    let others = if lines.len() < count {
        " and others"
    } else {
        ""
    };
    Some(format!(
        "{place}: {count} rows of {what} were left out ({noun} {}{others}); -v lists them, and --keep-totals keeps them",
        lines.join(", ")
    ))
}
