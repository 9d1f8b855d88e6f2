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

/// The name, the kind and the appearance of one column of a table.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ReportColumn {
    /// Its name in JSON and CSV, and for `--sort`.
    pub name: String,
    pub kind: Kind,
    /// Its heading in a page, where its name would say too little.
    pub(super) label: Option<String>,
    /// For a key: the rows of this level and above are totals over it.
    pub total_from: Option<u64>,
    #[serde(skip)]
    pub appearance: Option<Box<Appearance>>,
}

/// How a saved report has a column shown to people. No value changes by it.
#[derive(Clone, Debug, Default)]
pub struct Appearance {
    pub heading: Option<String>,
    pub decimals: Option<u8>,
    pub unit: Option<String>,
}

/// How the numbers of a column are spelt, where an [`Appearance`] has a say in it.
pub(super) struct NumberFormat<'a> {
    /// `None` for as many as each has.
    pub decimals: Option<u8>,
    pub prefix: &'a str,
    pub suffix: String,
}

impl ReportColumn {
    pub fn new(name: impl Into<String>, kind: Kind) -> ReportColumn {
        ReportColumn {
            name: name.into(),
            kind,
            label: None,
            total_from: None,
            appearance: None,
        }
    }

    /// The heading that a saved report gives it.
    pub(super) fn chosen_heading(&self) -> Option<&str> {
        self.appearance.as_ref()?.heading.as_deref()
    }

    /// `None` if its kind alone decides.
    pub(super) fn number_format(&self) -> Option<NumberFormat<'_>> {
        let Appearance { decimals, unit, .. } = self.appearance.as_deref()?;
        if decimals.is_none() && unit.is_none() {
            return None;
        }
        let (own_decimals, own_unit) = match self.kind {
            Kind::Money => (Some(2), ""),
            Kind::Percent => (Some(2), "%"),
            Kind::Count => (Some(0), ""),
            Kind::Bytes => (Some(0), "B"),
            Kind::Seconds => (Some(3), "s"),
            Kind::Celsius(_) => (None, "°C"),
            _ => (None, ""),
        };
        let (prefix, suffix) = match unit.as_deref().unwrap_or(own_unit) {
            symbol @ ("$" | "£" | "¥" | "₹") => (symbol, String::new()),
            unspaced @ ("" | "%") => ("", unspaced.to_owned()),
            other => ("", format!(" {other}")),
        };
        Some(NumberFormat {
            decimals: decimals.or(own_decimals),
            prefix,
            suffix,
        })
    }

    pub fn labelled(self, label: &str) -> ReportColumn {
        ReportColumn {
            label: Some(label.to_owned()),
            ..self
        }
    }
}

impl From<(&str, Kind)> for ReportColumn {
    fn from((name, kind): (&str, Kind)) -> ReportColumn {
        ReportColumn::new(name, kind)
    }
}
