//! Folders such as `year=2024/`, which Hive and Spark write in place of a column.

use crate::value::text;

/// The name and the value of each that `path` leads through, the outermost first.
pub fn of(path: &str) -> Vec<(String, String)> {
    let decoded =
        |text: &str| text::decode(text::percent_decode(&mut text.as_bytes().to_vec())).into_owned();
    let mut columns: Vec<(String, String)> = Vec::new();
    for (name, value) in path
        .rsplit(['/', std::path::MAIN_SEPARATOR])
        .skip(1)
        .filter_map(|folder| folder.split_once('='))
    {
        let name = decoded(name);
        if columns.iter().all(|(known, _)| *known != name) {
            columns.insert(
                0,
                (
                    name,
                    decoded(&value.replace("__HIVE_DEFAULT_PARTITION__", "")),
                ),
            );
        }
    }
    columns
}
