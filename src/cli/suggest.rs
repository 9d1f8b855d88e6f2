//! `rddtool FILE`: which subcommand fits that file.

use std::ffi::OsStr;

use crate::engine::{self, Files, ReadOptions};
use crate::formats::logs::{self, LogSettings, LogTable};
use crate::formats::table::detect::Hints;
use crate::input::Sample;
use crate::jobs::ventes;
use crate::value::text;

/// `None` if `name` is no file that can be read.
pub fn for_file(name: &OsStr) -> Option<String> {
    let options = ReadOptions::default();
    let places = engine::locate(&[name.to_owned()], &options.opening).ok()?;
    let advice = Files::new(places, options).first(|sample, hints| {
        Ok(Some(
            if logs::detect(&sample.text, &LogSettings::default(), Vec::new()).is_access_log()
                || is_table_of_requests(sample, hints)
            {
                ("it is an access log", "logs")
            } else if ventes::recognises(sample, hints) {
                ("it has sales", "ventes")
            } else {
                (
                    "to see its columns, and then to ask about them with `group`",
                    "describe",
                )
            },
        ))
    });
    let (reason, subcommand) = advice.ok()??;
    let file = text::for_shell(&name.to_string_lossy());
    Some(format!(
        "{file} needs a subcommand; {reason}: rddtool {subcommand} {file}"
    ))
}

fn is_table_of_requests(sample: &Sample, hints: &Hints) -> bool {
    matches!(LogTable::of(sample, hints, &LogSettings::default()), Ok(Some(table)) if table.has_targets())
}
