//! The archive around the sheets, with the parts that name them and give their styles (ECMA-376, part 1, section 18).

use std::fmt::Write as _;
use std::io::{self, BufWriter, Write};

use zip::ZipWriter;
use zip::write::{SimpleFileOptions, StreamWriter};

pub const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"yes\"?>\n";
pub const MAIN: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006";
const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const MEDIA: &str = "application/vnd.openxmlformats";

/// How a cell is shown. As a number, it is its place among the styles.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Plain,
    Heading,
    Count,
    Money,
    Percent,
    Date,
    Time,
    Duration,
}

/// The number format of each [`Style`]. A percentage keeps the figure that every other format has, such as 12.5.
const FORMATS: [&str; 8] = [
    "General",
    "General",
    "#,##0",
    "#,##0.00",
    "0.00\"%\"",
    "yyyy-mm-dd",
    "yyyy-mm-dd hh:mm:ss",
    "[h]:mm:ss",
];

pub struct Package<W: Write> {
    zip: ZipWriter<StreamWriter<Quiet<W>>>,
    sheets: Vec<String>,
}

impl<W: Write> Package<W> {
    pub fn new(out: W) -> Package<W> {
        Package {
            zip: ZipWriter::new_stream(Quiet {
                out,
                has_failed: false,
            }),
            sheets: Vec::new(),
        }
    }

    /// Every part has the same date, so the same report gives the same bytes.
    fn start(&mut self, path: &str) -> io::Result<()> {
        let options =
            SimpleFileOptions::DEFAULT.compression_method(zip::CompressionMethod::Deflated);
        Ok(self
            .zip
            .start_file(path, options.compression_level(Some(3)))?)
    }

    fn add_part(&mut self, path: &str, xml: &str) -> io::Result<()> {
        self.start(path)?;
        write!(self.zip, "{DECLARATION}{xml}")
    }

    /// `name` must be legal, and differ from the others.
    pub fn add_sheet(
        &mut self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        self.sheets.push(escaped(name));
        self.start(&format!("xl/worksheets/sheet{}.xml", self.sheets.len()))?;
        let mut buffered = BufWriter::with_capacity(128 << 10, &mut self.zip);
        write(&mut buffered)?;
        buffered
            .into_inner()
            .map_err(io::IntoInnerError::into_error)?;
        Ok(())
    }

    pub fn finish(mut self, title: &str) -> io::Result<()> {
        let [mut sheets, mut relations, mut types] = [const { String::new() }; 3];
        for (number, name) in (1..).zip(&self.sheets) {
            let path = format!("worksheets/sheet{number}.xml");
            let _ = write!(
                sheets,
                r#"<sheet name="{name}" sheetId="{number}" r:id="rId{number}"/>"#
            );
            relations += &relation(
                &format!("rId{number}"),
                &format!("{RELATIONS}/worksheet"),
                &path,
            );
            types += &content_type(
                &format!("/xl/{path}"),
                "officedocument.spreadsheetml.worksheet",
            );
        }
        relations += &relation("styles", &format!("{RELATIONS}/styles"), "styles.xml");
        types += &content_type("/xl/styles.xml", "officedocument.spreadsheetml.styles");
        types += &content_type(
            "/xl/workbook.xml",
            "officedocument.spreadsheetml.sheet.main",
        );
        types += &content_type("/docProps/core.xml", "package.core-properties");
        let roots = relation(
            "book",
            &format!("{RELATIONS}/officeDocument"),
            "xl/workbook.xml",
        ) + &relation(
            "core",
            &format!("{PACKAGE}/relationships/metadata/core-properties"),
            "docProps/core.xml",
        );

        let book = format!(
            r#"<workbook xmlns="{MAIN}" xmlns:r="{RELATIONS}"><bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>"#
        );
        let core = format!(
            r#"<cp:coreProperties xmlns:cp="{PACKAGE}/metadata/core-properties" xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>{}</dc:title></cp:coreProperties>"#,
            escaped(title)
        );
        let types = format!(
            r#"<Types xmlns="{PACKAGE}/content-types"><Default Extension="rels" ContentType="{MEDIA}-package.relationships+xml"/><Default Extension="xml" ContentType="application/xml"/>{types}</Types>"#
        );
        let listed = |relations: String| {
            format!(r#"<Relationships xmlns="{PACKAGE}/relationships">{relations}</Relationships>"#)
        };
        self.add_part("xl/workbook.xml", &book)?;
        self.add_part("xl/_rels/workbook.xml.rels", &listed(relations))?;
        self.add_part("xl/styles.xml", &styles())?;
        self.add_part("docProps/core.xml", &core)?;
        self.add_part("_rels/.rels", &listed(roots))?;
        self.add_part("[Content_Types].xml", &types)?;
        self.zip.finish()?;
        Ok(())
    }
}

fn relation(id: &str, kind: &str, target: &str) -> String {
    format!(r#"<Relationship Id="{id}" Type="{kind}" Target="{target}"/>"#)
}

fn content_type(part: &str, kind: &str) -> String {
    format!(r#"<Override PartName="{part}" ContentType="{MEDIA}-{kind}+xml"/>"#)
}

fn styles() -> String {
    /// The numbers below this are those of the formats that are built in.
    const FIRST_FORMAT: usize = 164;
    let [mut formats, mut cells] = [const { String::new() }; 2];
    for (place, format) in FORMATS.into_iter().enumerate() {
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
        let font = u8::from(place == Style::Heading as usize);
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

/// What XML cannot hold is written as `_xHHHH_`, and so is the underscore of text that looks like that.
pub fn escaped(text: &str) -> String {
    let looks_escaped = |rest: &str| match rest.as_bytes() {
        [b'_', b'x', a, b, c, d, b'_', ..] => [a, b, c, d].into_iter().all(u8::is_ascii_hexdigit),
        _ => false,
    };
    let mut out = String::with_capacity(text.len());
    for (at, letter) in text.char_indices() {
        match letter {
            '&' => out += "&amp;",
            '<' => out += "&lt;",
            '>' => out += "&gt;",
            '"' => out += "&quot;",
            '\t' | '\n' => out.push(letter),
            '_' if !looks_escaped(&text[at..]) => out.push(letter),
            '\0'..' ' | '_' | '\u{FFFE}' | '\u{FFFF}' => {
                _ = write!(out, "_x{:04X}_", letter as u32)
            }
            _ => out.push(letter),
        }
    }
    out
}

/// Takes all that is written after a failure. An archive that is dropped tries to finish, and would print a second error.
struct Quiet<W> {
    out: W,
    has_failed: bool,
}

impl<W: Write> Write for Quiet<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.has_failed {
            self.out
                .write_all(bytes)
                .inspect_err(|_| self.has_failed = true)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
