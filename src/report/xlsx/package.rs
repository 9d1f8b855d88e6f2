//! The archive around the sheets, with the parts that name them (ECMA-376, part 1, section 18).

use std::fmt::Write as _;
use std::io::{self, BufWriter, Write};

use zip::ZipWriter;
use zip::write::{SimpleFileOptions, StreamWriter};

use super::names::sheet_name;
use super::styles::Styles;
use super::xml::{DECLARATION, MAIN, escaped};

const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006";
const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const MEDIA: &str = "application/vnd.openxmlformats";

/// The zip archive of a workbook, while it is written.
pub struct Package<W: Write> {
    zip: ZipWriter<StreamWriter<DiscardAfterError<W>>>,
    sheets: Vec<String>,
    pub styles: Styles,
}

impl<W: Write> Package<W> {
    pub fn new(out: W) -> Package<W> {
        Package {
            zip: ZipWriter::new_stream(DiscardAfterError {
                out,
                has_failed: false,
            }),
            sheets: Vec::new(),
            styles: Styles::new(),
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

    /// Returns the name that it got, which is legal and differs from the others.
    pub fn add_sheet(
        &mut self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<String> {
        let name = sheet_name(name, &self.sheets);
        self.sheets.push(name.clone());
        self.start(&format!("xl/worksheets/sheet{}.xml", self.sheets.len()))?;
        let mut buffered = BufWriter::with_capacity(128 << 10, &mut self.zip);
        write(&mut buffered)?;
        buffered
            .into_inner()
            .map_err(io::IntoInnerError::into_error)?;
        Ok(name)
    }

    pub fn finish(mut self, title: &str) -> io::Result<()> {
        let [mut sheets, mut relations, mut types] = [const { String::new() }; 3];
        for (number, name) in (1..).zip(&self.sheets) {
            let name = escaped(name);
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
        self.add_part("xl/styles.xml", &self.styles.xml())?;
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

/// Takes all that is written after a failure. An archive that is dropped tries to finish, and would print a second error.
struct DiscardAfterError<W> {
    out: W,
    has_failed: bool,
}

impl<W: Write> Write for DiscardAfterError<W> {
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
