//! What to do with a table that `ventes` cannot serve.

use super::headings::Heading;
use crate::formats::{ColumnContent, SampledTable};
use crate::value::text;

/// A `group` command that works on the file: its last column of numbers that can be summed, by its first of text.
pub fn group_command(sampled_table: &SampledTable) -> String {
    let key = sampled_table
        .columns_of(ColumnContent::Text)
        .first()
        .copied();
    let heading =
        |column: usize| Heading::new(sampled_table.names().get(column).map_or("", String::as_str));
    let mut numbers = sampled_table.columns_of(ColumnContent::Numbers);
    numbers.retain(|&column| !heading(column).is_balance());
    let measure = numbers
        .into_iter()
        .max_by_key(|&column| !heading(column).is_sideline());
    let reference = |column: usize| match sampled_table.names().get(column) {
        Some(name) if sampled_table.layout.resolve(name) == Ok(column) && is_plain(name) => {
            name.clone()
        }
        _ => (column + 1).to_string(),
    };
    let mut words = vec!["rddtool".to_owned(), "group".to_owned()];
    words.extend(sampled_table.path.clone());
    if let Some(key) = key {
        words.extend(["--by".to_owned(), reference(key)]);
    }
    if let Some(measure) = measure {
        words.extend(["--agg".to_owned(), format!("sum:{}", reference(measure))]);
    }
    let quoted: Vec<String> = words.iter().map(|word| text::for_shell(word)).collect();
    quoted.join(" ")
}

fn is_plain(name: &str) -> bool {
    !name.starts_with(|c: char| c.is_ascii_digit())
        && name
            .chars()
            .all(|c| c.is_alphanumeric() || " _.".contains(c))
}
