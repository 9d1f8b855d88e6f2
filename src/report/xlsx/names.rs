//! The names that a sheet may have.

/// In units of UTF-16.
const LONGEST: usize = 31;

/// The nearest legal name to `wanted` that differs from those that are `taken`, in more than its case.
pub fn sheet_name(wanted: &str, taken: &[String]) -> String {
    let is_illegal = |letter: char| letter.is_control() || "[]:*?/\\".contains(letter);
    let legal = wanted.replace(is_illegal, "_");
    let is_taken = |name: &str| {
        let name = name.to_lowercase();
        // Excel keeps this one for itself.
        name == "history" || taken.iter().any(|other| other.to_lowercase() == name)
    };
    let mut name = shortened(&legal, "");
    for rank in 2.. {
        if !is_taken(&name) {
            break;
        }
        name = shortened(&legal, &format!(" {rank}"));
    }
    name
}

/// As much of `name` as has room before `ending`. A name may not start or end with an apostrophe.
fn shortened(name: &str, ending: &str) -> String {
    let mut len = ending.len();
    let fits = |letter: &char| {
        len += letter.len_utf16();
        len <= LONGEST
    };
    let start: String = name.chars().take_while(fits).collect();
    match start.trim_matches(['\'', ' ']) {
        "" => format!("table{ending}"),
        start => format!("{start}{ending}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_made_legal_and_distinct() {
        let long = "Sales of the month, by region and product";
        let mut taken = Vec::new();
        for wanted in ["Q1/Q2: [net]?", "'é'", "É", "History", "''", long, long] {
            taken.push(sheet_name(wanted, &taken));
        }
        let expected = [
            "Q1_Q2_ _net__",
            "é",
            "É 2",
            "History 2",
            "table",
            "Sales of the month, by region a",
            "Sales of the month, by region 2",
        ];
        assert_eq!(taken, expected);
        assert_eq!(sheet_name(&"😀".repeat(20), &[]), "😀".repeat(15));
    }
}
