//! Aligned text. A terminal also gets bars, colour, readable units and tables cut to its width.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::column::Kind;
use super::document::Document;
use super::human;
use super::model::{Figure, InputTotals, Member, Report};
use super::table::Table;
use crate::value::cell::Value;
use crate::value::text;

/// What the terminal that is written to can show.
#[derive(Clone, Copy, Debug)]
pub struct Terminal {
    pub width: usize,
    pub colour: bool,
}

const GAP: usize = 2;
const BAR: usize = 24;
const NARROWEST_BAR: usize = 6;
const NARROWEST_TEXT: usize = 8;
/// Where output is piped, one longer cell overflows its column rather than widen all the rows.
const WIDEST_PADDING: usize = 100;

const TITLE: Style = Style::new().bold();
const FAINT: Style = Style::new().dimmed();
const BARS: Style = AnsiColor::Cyan.on_default();
const WARNING: Style = AnsiColor::Yellow.on_default();

pub fn write(
    report: &Report,
    terminal: Option<Terminal>,
    out: &mut (impl Write + Send),
) -> io::Result<()> {
    let mut page = TextWriter { out, terminal };
    page.members(&report.members)?;
    page.account("", report.input)
}

pub fn write_document(
    document: &Document,
    terminal: Option<Terminal>,
    out: &mut (impl Write + Send),
) -> io::Result<()> {
    let mut page = TextWriter { out, terminal };
    page.line(TITLE, &document.title)?;
    for check in &document.failed_checks {
        page.line(WARNING, &format!("Check failed: {}", check.message))?;
    }
    writeln!(page.out)?;
    for section in &document.sections {
        page.line(TITLE, &section.title)?;
        for remark in section.remarks() {
            page.line(FAINT, &remark)?;
        }
        let Some(headline) = section.headline()? else {
            page.members(section.members())?;
            continue;
        };
        let mut figures = Vec::new();
        for (column, value) in headline {
            let shown = human::cell_with_unit(&value, column, terminal.is_some());
            figures.push((human::label(column), shown));
        }
        page.labelled(&figures)?;
    }
    for (name, totals) in &document.inputs {
        page.account(&format!("{name}: "), *totals)?;
    }
    Ok(())
}

/// Writes the parts of one report as text.
struct TextWriter<'o, W> {
    out: &'o mut W,
    terminal: Option<Terminal>,
}

impl<W: Write + Send> TextWriter<'_, W> {
    fn line(&mut self, style: Style, text: &str) -> io::Result<()> {
        writeln!(
            self.out,
            "{}",
            paint(self.terminal, style, &text::visible(text))
        )
    }

    fn members(&mut self, members: &[Member]) -> io::Result<()> {
        for run in Member::runs(members) {
            match &run[0] {
                Member::Figure(_) => self.figures(run.iter().filter_map(Member::figure))?,
                Member::Group { title, figures, .. } => {
                    self.line(TITLE, title)?;
                    self.figures(figures.iter())?;
                }
                Member::Table(table) if table.name == Report::ROWS || !table.is_empty() => {
                    self.table(table)?
                }
                Member::Table(_) | Member::Map(_) | Member::Setting { .. } => {}
            }
        }
        Ok(())
    }

    fn account(&mut self, label: &str, input: InputTotals) -> io::Result<()> {
        let style = if input.skipped > 0 { WARNING } else { FAINT };
        let account = human::input(input, self.terminal.is_some());
        self.line(style, &format!("{label}{account}"))
    }

    fn figures<'f>(&mut self, figures: impl Iterator<Item = &'f Figure>) -> io::Result<()> {
        let friendly = self.terminal.is_some();
        let mut labelled = Vec::new();
        for Figure {
            label, kind, value, ..
        } in figures
        {
            let shown = human::show(value, *kind, friendly) + human::unit(value, *kind, friendly);
            labelled.push((label.to_string(), shown));
        }
        self.labelled(&labelled)
    }

    /// A line for each label and its value.
    fn labelled(&mut self, figures: &[(String, String)]) -> io::Result<()> {
        let widest = figures
            .iter()
            .map(|(label, _)| label.width())
            .max()
            .unwrap_or(0);
        for (label, shown) in figures {
            let padding = " ".repeat(widest + GAP - label.width());
            writeln!(
                self.out,
                "{label}{padding}{}",
                paint(self.terminal, TITLE, shown)
            )?;
        }
        writeln!(self.out)
    }

    fn table(&mut self, table: &Table) -> io::Result<()> {
        let friendly = self.terminal.is_some();

        let headings: Vec<String> = table
            .columns
            .iter()
            .map(|column| human::heading(column, friendly))
            .collect();
        let mut widths = widths(table, &headings, friendly)?;
        let bar = self
            .terminal
            .map_or(0, |terminal| fit(table, &mut widths, terminal.width));
        let mut least = 0.0;
        let mut largest = 0.0;
        if bar > 0 {
            table.for_each_row(|row| {
                let amount = row[table.drawn].approximate().unwrap_or(0.0);
                least = amount.min(least);
                largest = amount.max(largest);
                Ok(())
            })?;
        }
        // A bar shows a proportion, which temperatures and negative amounts do not have, nor one column of several alike.
        let proportional = !matches!(table.columns[table.drawn].kind, Kind::Celsius(_))
            && table.pivoted.is_none()
            && !table.has_totals()
            && least >= 0.0;
        if table.name != Report::ROWS {
            self.line(TITLE, &table.title)?;
        }
        let terminal = self.terminal;
        self.line(
            FAINT,
            aligned(table, &headings, &widths, terminal).trim_end(),
        )?;
        let format = |row: &[Value], lines: &mut Vec<u8>| {
            let line = aligned(table, &shown(table, row, friendly), &widths, terminal);
            match row[table.drawn]
                .approximate()
                .filter(|&amount| bar > 0 && proportional && amount > 0.0)
            {
                Some(amount) => lines.extend(
                    (line + &paint(terminal, BARS, &bar_of(amount / largest, bar))).bytes(),
                ),
                None => lines.extend_from_slice(line.trim_end().as_bytes()),
            }
            lines.push(b'\n');
        };
        table.format_rows(format, &mut |lines| self.out.write_all(lines))?;
        writeln!(self.out)
    }
}

/// Records under one heading. They are shown whole, since their text is what was asked for.
pub struct RecordLines {
    first: Table,
    widths: Vec<usize>,
}

impl RecordLines {
    /// Writes the heading and the `first` records, which set the widths.
    pub fn start(
        first: Table,
        terminal: Option<Terminal>,
        out: &mut impl Write,
    ) -> io::Result<RecordLines> {
        let headings: Vec<String> = first
            .columns
            .iter()
            .map(|column| human::heading(column, false))
            .collect();
        let lines = RecordLines {
            widths: widths(&first, &headings, false)?,
            first,
        };
        let heading = aligned(&lines.first, &headings, &lines.widths, None);
        writeln!(out, "{}", paint(terminal, FAINT, heading.trim_end()))?;
        lines.first.for_each_row(|row| lines.write(row, out))?;
        Ok(lines)
    }

    pub fn write(&self, row: &[Value], out: &mut impl Write) -> io::Result<()> {
        let cells = shown(&self.first, row, false);
        writeln!(
            out,
            "{}",
            aligned(&self.first, &cells, &self.widths, None).trim_end()
        )
    }
}

fn shown(table: &Table, row: &[Value], friendly: bool) -> Vec<String> {
    row.iter()
        .zip(&table.columns)
        .map(|(value, column)| human::cell(value, column, friendly))
        .collect()
}

fn widths(table: &Table, headings: &[String], friendly: bool) -> io::Result<Vec<usize>> {
    let widest = table.widest(|column, value| {
        human::cell(value, column, friendly)
            .width()
            .min(WIDEST_PADDING)
    })?;
    let columns = widest.into_iter().zip(headings);
    Ok(columns
        .map(|(width, heading)| heading.width().max(width))
        .collect())
}

fn paint(terminal: Option<Terminal>, style: Style, text: &str) -> String {
    let style = if terminal.is_some_and(|terminal| terminal.colour) {
        style
    } else {
        Style::new()
    };
    format!("{style}{text}{style:#}")
}

fn aligned(
    table: &Table,
    cells: &[String],
    widths: &[usize],
    terminal: Option<Terminal>,
) -> String {
    let mut line = String::with_capacity(widths.iter().map(|width| width + GAP).sum());
    for ((cell, column), &width) in cells.iter().zip(&table.columns).zip(widths) {
        let cut = (terminal.is_some() && cell.width() > width).then(|| shortened(cell, width));
        let cell = cut.as_ref().unwrap_or(cell);
        let padding = width.saturating_sub(cell.width());
        let before = if column.kind.is_measure() { padding } else { 0 };
        line.extend(std::iter::repeat_n(' ', before));
        line.push_str(cell);
        line.extend(std::iter::repeat_n(' ', padding - before + GAP));
    }
    line
}

/// Narrows the widest text columns until the table fits, and returns the room left for a bar. Numbers are never cut.
fn fit(table: &Table, widths: &mut [usize], available: usize) -> usize {
    let used = |widths: &[usize]| widths.iter().map(|width| width + GAP).sum::<usize>();
    while used(widths) - GAP > available {
        let texts = widths
            .iter_mut()
            .zip(&table.columns)
            .filter(|(_, column)| !column.kind.is_measure());
        match texts.map(|(width, _)| width).max_by_key(|width| **width) {
            Some(width) if *width > NARROWEST_TEXT => *width -= 1,
            _ => break,
        }
    }
    Some(available.saturating_sub(used(widths)).min(BAR))
        .filter(|&room| room >= NARROWEST_BAR)
        .unwrap_or(0)
}

fn shortened(text: &str, width: usize) -> String {
    let mut used = 0;
    let fits = |c: &char| {
        used += c.width().unwrap_or(0);
        used < width
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

fn bar_of(share: f64, width: usize) -> String {
    let eighths = ((share * (width * 8) as f64).round() as usize).max(1);
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::ReportColumn;

    fn shown(width: usize, colour: bool) -> String {
        let columns = vec![
            ReportColumn::new("city", Kind::Key),
            ReportColumn::new("bytes", Kind::Bytes),
        ];
        let rows = [
            ("東京", 2_000_000),
            ("Orle\u{301}ans", 1_000_000),
            ("Llanfairpwllgwyngyll", 10),
        ];
        let rows: Vec<_> = rows
            .map(|(city, bytes): (_, u64)| vec![city.into(), bytes.into()])
            .into();
        let table = Table::new(Report::ROWS, "", columns, rows);
        let mut out = Vec::new();
        write(
            &Report::new("", vec![table.into()]),
            Some(Terminal { width, colour }),
            &mut out,
        )
        .unwrap();
        String::from_utf8(out)
            .unwrap()
            .split("\n\n")
            .next()
            .unwrap()
            .to_owned()
    }

    #[test]
    fn wide_scripts_and_combining_accents_align_beside_bars() {
        let expected = "city                   bytes\n\
                        東京                  2.0 MB  ██████████\n\
                        Orle\u{301}ans               1.0 MB  █████\n\
                        Llanfairpwllgwyngyll    10 B  ▏";
        assert_eq!(shown(40, false), expected);
    }

    #[test]
    fn a_narrow_terminal_cuts_text_but_not_numbers() {
        assert_eq!(shown(18, false).lines().last(), Some("Llanfairp…    10 B"));
    }

    #[test]
    fn colour_is_only_used_when_allowed() {
        assert!(shown(40, true).contains("\x1b[36m█") && !shown(40, false).contains('\x1b'));
    }
}
