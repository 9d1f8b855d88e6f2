//! The columns of a report's tables.

use serde::{Deserialize, Serialize};

/// What a value means, which decides how it is shown to people.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    /// It says which row this is.
    Key,
    /// Text that goes with a key.
    Note,
    Count,
    /// A measure that is shown as it is, such as the latest date.
    Moment,
    /// Shown with at least so many decimals, so that those of a column line up.
    Number(usize),
    Money,
    Percent,
    Bytes,
    Seconds,
    /// Degrees Celsius, shown with at least so many decimals.
    Celsius(usize),
    /// How many keys a row is a total over. It is the last column, and only programs get it.
    Level,
}

impl Kind {
    pub fn is_measure(self) -> bool {
        !matches!(self, Kind::Key | Kind::Note | Kind::Level)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Column {
    /// Its name in JSON and CSV, and for `--sort`.
    pub name: String,
    pub kind: Kind,
    /// Its heading in a page, where its name would say too little.
    pub(super) label: Option<String>,
    /// For a key: the rows of this level and above are totals over it.
    pub total_from: Option<u64>,
}

impl Column {
    pub fn new(name: impl Into<String>, kind: Kind) -> Column {
        Column {
            name: name.into(),
            kind,
            label: None,
            total_from: None,
        }
    }

    pub fn labelled(self, label: &str) -> Column {
        Column {
            label: Some(label.to_owned()),
            ..self
        }
    }
}

impl From<(&str, Kind)> for Column {
    fn from((name, kind): (&str, Kind)) -> Column {
        Column::new(name, kind)
    }
}
