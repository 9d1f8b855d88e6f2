//! Which of the names in a folder, an archive or a bucket are passed over.

pub fn is_glob(name: &str) -> bool {
    name.contains(['*', '?', '['])
}

/// Hidden files, and what macOS, Excel, Hadoop and Spark leave beside the data.
pub fn is_not_data(name: &str) -> bool {
    const NAMES: [&str; 6] = [
        "__MACOSX",
        "_SUCCESS",
        "_temporary",
        "_metadata",
        "_common_metadata",
        "_spark_metadata",
    ];
    let openings = [".", "~$", "_committed_", "_started_"];
    NAMES.contains(&name)
        || openings.iter().any(|opening| name.starts_with(opening))
        || name.ends_with("_$folder$")
}

/// Whether that is true of any part of a path.
pub fn leads_through_no_data(path: &str) -> bool {
    path.split(['/', '\\'])
        .any(|part| part != "." && part != ".." && is_not_data(part))
}
