//! Which of the names in a folder, an archive or a bucket are passed over.

use std::io;

use super::fault::invalid;

pub fn is_glob(name: &str) -> bool {
    name.contains(['*', '?', '['])
}

/// Hidden files, and what macOS, Excel, Hadoop and Spark leave beside the data.
pub fn is_not_data(name: &str) -> bool {
    const NAMES: [&str; 8] = [
        "_staging",
        "_impala_insert_staging",
        "__MACOSX",
        "_SUCCESS",
        "_temporary",
        "_metadata",
        "_common_metadata",
        "_spark_metadata",
    ];
    let openings = [".", "~$", "_committed_", "_started_", "_tmp.", "_tmp_space"];
    NAMES.contains(&name)
        || openings.iter().any(|opening| name.starts_with(opening))
        || name.ends_with("_$folder$")
}

/// Whether that is true of any part of a path.
pub fn leads_through_no_data(path: &str) -> bool {
    path.split(['/', '\\'])
        .any(|part| part != "." && part != ".." && is_not_data(part))
}

/// Fails if any of `paths` shows a table whose own log says which of its files are alive.
pub fn refuse_lake_tables<'a>(paths: impl IntoIterator<Item = &'a str>) -> io::Result<()> {
    for path in paths {
        let parts: Vec<&str> = path.split(['/', '\\']).collect();
        let kind = match parts[..] {
            _ if parts.contains(&"_delta_log") => "a Delta Lake",
            _ if parts.contains(&".hoodie") => "a Hudi",
            [.., "metadata", file] if file.contains(".metadata.json") => "an Iceberg",
            _ => continue,
        };
        return Err(invalid(format!(
            "this is {kind} table, whose folder keeps files that are no longer a part of it; export the table as Parquet"
        )));
    }
    Ok(())
}
