//! Knows a row of totals by its formulas.

use super::markup;

/// Ends the line of such a row, as one field more. No cell is this character alone.
pub const TOTALS_MARK: &[u8] = ",\u{FEFF}".as_bytes();

/// Where a cell's value comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ValueSource {
    #[default]
    Typed,
    /// `SUM`, `SUBTOTAL` or `AVERAGE` over rows of its own column, all above it or all below.
    Total,
    /// Any other formula.
    Computed,
}

impl ValueSource {
    /// `formula` is as Excel or OpenDocument writes it: `SUM(B2:B4)`, or `of:=SUM([.B2:.B4])`.
    pub fn of(formula: &[u8], row: u32, column: u32) -> ValueSource {
        match is_total(formula, row, column) {
            Some(true) => ValueSource::Total,
            _ => ValueSource::Computed,
        }
    }
}

fn is_total(formula: &[u8], row: u32, column: u32) -> Option<bool> {
    let formula = formula.strip_prefix(b"of:").unwrap_or(formula);
    let formula = formula.strip_prefix(b"=").unwrap_or(formula);
    let formula = formula.strip_prefix(b"+").unwrap_or(formula);
    let opening = formula.iter().position(|&byte| byte == b'(')?;
    let arguments = formula[opening + 1..].strip_suffix(b")")?;
    let mut arguments = arguments.split(|byte| b",;".contains(byte));
    match &formula[..opening] {
        b"SUM" | b"AVERAGE" => {}
        // Its first argument chooses the function. A list's totals row names its column, as in `Sales[Amount]`.
        b"SUBTOTAL" => {
            arguments.next();
            let is_listed = |range: &[u8]| {
                range.ends_with(b"]") && !range.starts_with(b"[.") && !range.contains(&b'#')
            };
            if arguments.clone().next().is_some_and(is_listed) {
                return Some(true);
            }
        }
        _ => return None,
    }
    let references = arguments.flat_map(|range| range.split(|&byte| byte == b':'));
    let corners: Vec<_> = references.map(position).collect::<Option<_>>()?;
    let are_in_column = corners.iter().all(|corner| corner.1 == column);
    // The mean of the rows on both sides fills a gap in a series.
    let are_above = corners.iter().all(|corner| corner.0 < row);
    let are_below = corners.iter().all(|corner| corner.0 > row);
    Some(are_in_column && (are_above || are_below))
}

/// `None` for a cell of another sheet.
fn position(reference: &[u8]) -> Option<markup::CellAddress> {
    let mut name = reference.trim_ascii().to_vec();
    name.retain(|byte| !b"$[]".contains(byte));
    markup::position(name.strip_prefix(b".").unwrap_or(&name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_sum_of_other_rows_of_its_own_column_is_a_total() {
        for (formula, source) in [
            ("SUM(B2:B4)", ValueSource::Total),
            ("SUM($B$2,B4)", ValueSource::Total),
            ("SUBTOTAL(9,B6:B9)", ValueSource::Total),
            ("SUBTOTAL(109,Sales[Amount])", ValueSource::Total),
            ("of:=AVERAGE([.B2:.B4])", ValueSource::Total),
            ("+SUM(B2:B4)", ValueSource::Total),
            ("AVERAGE(B4,B6)", ValueSource::Computed),
            ("SUM(B2:B9)", ValueSource::Computed),
            ("SUM(C5:F5)", ValueSource::Computed),
            ("SUM(A$2:A5)", ValueSource::Computed),
            ("SUM(B4,C5)", ValueSource::Computed),
            ("SUM(March!B2:B4)", ValueSource::Computed),
            ("of:=SUM([$March.B2:.B4])", ValueSource::Computed),
            ("SUM(B2:B4)*0.2", ValueSource::Computed),
            ("SUM(12,30)", ValueSource::Computed),
            ("B4+C5", ValueSource::Computed),
        ] {
            assert_eq!(
                ValueSource::of(formula.as_bytes(), 4, 1),
                source,
                "{formula}"
            );
        }
    }
}
