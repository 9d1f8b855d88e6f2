//! What a name means among the columns of the table, and of the one that is joined to it.

use crate::formats::{Content, Survey};
use crate::jobs::columns::{ColumnUse, Prefix};
use crate::question::{Matching, Named, Op, Program, Purpose, Usage, Vocabulary};
use crate::value::cell::Type;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

/// The side that `left.name` or `right.name` is on, and the name.
pub fn side(reference: &str) -> Option<(Side, &str)> {
    let left = reference
        .strip_prefix("left.")
        .map(|name| (Side::Left, name));
    left.or_else(|| Some((Side::Right, reference.strip_prefix("right.")?)))
}

pub fn bare(reference: &str) -> &str {
    side(reference).map_or(reference, |(_, name)| name)
}

/// A name that no table has is taken for a column of the left one. That is refused file by file, with the file's name.
pub struct Tables<'a> {
    /// The first file's; `None` if all are empty.
    pub left: Option<&'a Survey>,
    pub right: Option<&'a Survey>,
    /// The columns of the join's key that both tables call the same. They are read from the left.
    pub shared: Vec<&'a str>,
    pub matching: Matching,
}

impl<'a> Tables<'a> {
    /// The table that a reference is to, and the column's name there.
    fn locate<'r>(&self, reference: &'r str) -> (Side, Option<&'a Survey>, &'r str) {
        let Some(right) = self.right else {
            return (Side::Left, self.left, reference);
        };
        match side(reference) {
            Some((Side::Right, name)) => (Side::Right, Some(right), name),
            Some((Side::Left, name)) => (Side::Left, self.left, name),
            None if self.shared.contains(&reference)
                || right.layout.named(reference).is_empty() =>
            {
                (Side::Left, self.left, reference)
            }
            None => (Side::Right, Some(right), reference),
        }
    }

    pub fn column<'r>(&self, name: &'r str) -> ColumnUse<'r>
    where
        'a: 'r,
    {
        let (prefix, reference) = Prefix::split(name);
        let (table, survey, bare) = self.locate(reference);
        let column = survey.and_then(|survey| Some((survey, survey.layout.resolve(bare).ok()?)));
        let heading = column
            .and_then(|(survey, column)| survey.names().get(column))
            .filter(|heading| !heading.is_empty() && bare == reference);
        ColumnUse {
            prefix,
            reference,
            heading: heading.map_or(reference, String::as_str),
            content: column.map_or(Content::Unknown, |(survey, column)| survey.content(column)),
            read: if table == Side::Right {
                Op::Joined
            } else {
                Op::Read
            },
            text: (Type::Cell, self.matching),
        }
    }
}

impl Vocabulary for Tables<'_> {
    fn knows(&self, name: &str) -> bool {
        let (_, survey, bare) = self.locate(Prefix::split(name).1);
        survey.is_none_or(|survey| survey.layout.knows(bare))
    }

    fn names(&self) -> Vec<String> {
        self.left
            .iter()
            .chain(&self.right)
            .flat_map(|survey| survey.names())
            .cloned()
            .collect()
    }

    fn field(
        &self,
        name: &str,
        purpose: Purpose,
        program: &mut Program,
    ) -> Result<Option<Named>, Usage> {
        Ok(Some(self.column(name).field(purpose, program)))
    }
}

/// The one column of dates, for `--year`, `--since` and `--until`.
pub fn date_column(survey: &Survey) -> Result<usize, String> {
    let layout = &survey.layout;
    let dated: Vec<usize> = (0..layout.columns)
        .filter(|&column| survey.content(column) == Content::Dates)
        .collect();
    match (
        layout.column(&["date"]),
        &dated[..],
        layout.column(&["day", "jour", "year", "annee"]),
    ) {
        (Some(column), ..) | (None, &[column], _) | (None, [], Some(column)) => Ok(column),
        _ => Err(format!(
            "{} columns hold dates; say which one --year, --since and --until go by, with --date-column",
            dated.len()
        )),
    }
}
