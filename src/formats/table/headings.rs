//! Finds columns by their names.

use std::sync::OnceLock;

use hashbrown::HashMap;

use crate::value::text;

type ColumnsByName = HashMap<String, Vec<usize>>;

/// The columns of one header by each form of their names, built when first asked. A table may have thousands.
#[derive(Debug, Default)]
pub struct HeadingIndex {
    tidy: OnceLock<ColumnsByName>,
    slugs: OnceLock<ColumnsByName>,
}

impl HeadingIndex {
    /// The columns called `name`: exactly, or else but for case and accents. `header` must always be the same.
    pub fn find(&self, header: &[String], name: &str) -> Vec<usize> {
        let by = |index: &OnceLock<ColumnsByName>, form: fn(&str) -> String| {
            let index = index.get_or_init(|| index_by(header, form));
            index.get(&form(name)).cloned()
        };
        by(&self.tidy, text::tidy)
            .or_else(|| by(&self.slugs, text::slug))
            .unwrap_or_default()
    }
}

fn index_by(header: &[String], form: fn(&str) -> String) -> ColumnsByName {
    let mut columns = ColumnsByName::new();
    for (column, name) in header.iter().enumerate() {
        columns.entry(form(name)).or_default().push(column);
    }
    columns.remove("");
    columns
}

/// A copy may get another header, so it starts anew.
impl Clone for HeadingIndex {
    fn clone(&self) -> HeadingIndex {
        HeadingIndex::default()
    }
}

/// It only repeats its header, so it tells no two layouts apart.
impl PartialEq for HeadingIndex {
    fn eq(&self, _: &HeadingIndex) -> bool {
        true
    }
}
