//! The number formats of a workbook. A cell keeps its true number, whatever its format shows.

use std::fmt::Write as _;

use super::xml::{MAIN, escaped};
use crate::report::column::{Kind, ReportColumn};

/// How a cell is shown: its place among the workbook's styles.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Style(pub usize);

/// The number formats of the styles that every workbook has. A percentage keeps the figure that every other format has,
/// such as 12.5.
const USUAL: [&str; 8] = [
    "General",
    "General",
    "#,##0",
    "#,##0.00",
    "0.00\"%\"",
    "yyyy-mm-dd",
    "yyyy-mm-dd hh:mm:ss",
    "[h]:mm:ss",
];

impl Style {
    pub const PLAIN: Style = Style(0);
    pub const HEADING: Style = Style(1);
    const COUNT: Style = Style(2);
    const MONEY: Style = Style(3);
    const PERCENT: Style = Style(4);
    pub const DATE: Style = Style(5);
    pub const TIME: Style = Style(6);
    pub const DURATION: Style = Style(7);

    pub fn of_kind(kind: Kind) -> Style {
        match kind {
            Kind::Money => Style::MONEY,
            Kind::Count | Kind::Bytes => Style::COUNT,
            Kind::Percent => Style::PERCENT,
            _ => Style::PLAIN,
        }
    }
}

/// The number formats that a workbook has used so far.
pub struct Styles {
    formats: Vec<String>,
}

impl Styles {
    pub fn new() -> Styles {
        Styles {
            formats: USUAL.map(str::to_owned).into(),
        }
    }

    /// The style of a column's numbers, which is added if it is new.
    pub fn of_column(&mut self, column: &ReportColumn) -> Style {
        let Some(format) = column.number_format() else {
            return Style::of_kind(column.kind);
        };
        let digits = match format.decimals {
            None => "General".to_owned(),
            Some(0) => "#,##0".to_owned(),
            Some(places) => format!("#,##0.{}", "0".repeat(places.into())),
        };
        let format = [literal(format.prefix), digits, literal(&format.suffix)].concat();
        let known = self.formats.iter().position(|known| *known == format);
        Style(known.unwrap_or_else(|| {
            self.formats.push(format);
            self.formats.len() - 1
        }))
    }

    /// The part that defines them.
    pub fn xml(&self) -> String {
        /// The numbers below this are those of the formats that are built in.
        const FIRST_FORMAT: usize = 164;
        let [mut formats, mut cells] = [const { String::new() }; 2];
        for (place, format) in self.formats.iter().enumerate() {
            let id = if format == "General" {
                0
            } else {
                FIRST_FORMAT + place
            };
            if id > 0 {
                let _ = write!(
                    formats,
                    r#"<numFmt numFmtId="{id}" formatCode="{}"/>"#,
                    escaped(format)
                );
            }
            let font = u8::from(place == Style::HEADING.0);
            let _ = write!(
                cells,
                r#"<xf numFmtId="{id}" fontId="{font}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>"#
            );
        }
        let font = r#"<sz val="11"/><name val="Calibri"/>"#;
        [
        &format!(r#"<styleSheet xmlns="{MAIN}"><numFmts>{formats}</numFmts>"#),
        &format!("<fonts><font>{font}</font><font><b/>{font}</font></fonts>"),
        r#"<fills><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>"#,
        "<borders><border><left/><right/><top/><bottom/><diagonal/></border></borders>",
        r#"<cellStyleXfs><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>"#,
        &format!("<cellXfs>{cells}</cellXfs>"),
        r#"<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>"#,
    ]
    .concat()
    }
}

/// Text as a part of a number format, in which nothing of it has a meaning.
fn literal(text: &str) -> String {
    let quoted = |part: &str| {
        if part.is_empty() {
            String::new()
        } else {
            format!("\"{part}\"")
        }
    };
    Vec::from_iter(text.split('"').map(quoted)).join("\\\"")
}
