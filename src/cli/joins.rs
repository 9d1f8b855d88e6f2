//! `--join`, and the flags that belong to the one before them. Doc comments here are the help text.

use std::ffi::OsString;

use clap::error::ErrorKind;
use clap::{ArgMatches, Args, Command, FromArgMatches};

use crate::jobs::joins::{JoinOptions, OnItem};

#[derive(Args)]
#[command(next_help_heading = "Joins")]
struct JoinFlags {
    /// A table to join, which is held in memory (repeatable)
    ///
    /// --on, --left, --as and --join-sheet go after their --join.
    #[arg(long, value_name = "FILE", requires = "on", value_hint = clap::ValueHint::FilePath)]
    join: Vec<OsString>,
    /// Each field so far, and the column of that table which must equal it
    #[arg(
        long,
        value_name = "LEFT=RIGHT,...",
        value_delimiter = ',',
        requires = "join"
    )]
    on: Vec<OnItem>,
    /// Keep the rows that have no match
    // It takes an unseen value each time, since only values have their places recorded.
    #[arg(long, requires = "join", num_args = 0, default_missing_value = "true", action = clap::ArgAction::Append, hide_short_help = true)]
    left: Vec<bool>,
    /// What stands before that table's columns, as in NAME.column [default: its file's name]
    #[arg(
        long = "as",
        value_name = "NAME",
        requires = "join",
        hide_short_help = true
    )]
    alias: Vec<String>,
    /// Which sheet of that table's workbook, by name or number
    #[arg(long, value_name = "NAME", requires = "join", hide_short_help = true)]
    join_sheet: Vec<String>,
}

pub struct Joins(pub Vec<JoinOptions>);

impl FromArgMatches for Joins {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Joins, clap::Error> {
        let JoinFlags {
            join,
            on,
            alias,
            join_sheet,
            ..
        } = JoinFlags::from_arg_matches(matches)?;
        let mut joins: Vec<JoinOptions> = join
            .into_iter()
            .map(|file| JoinOptions {
                file,
                ..JoinOptions::default()
            })
            .collect();
        let places = |id: &str| matches.indices_of(id).into_iter().flatten();
        // What comes before any `--join` belongs to the first.
        let owner = |place: usize| {
            places("join")
                .filter(|&start| start < place)
                .count()
                .saturating_sub(1)
        };
        for (place, on) in places("on").zip(on) {
            joins[owner(place)].on.push(on);
        }
        for place in places("left") {
            joins[owner(place)].keeps_unmatched = true;
        }
        for (place, alias) in places("alias").zip(alias) {
            joins[owner(place)].alias = Some(alias);
        }
        for (place, sheet) in places("join_sheet").zip(join_sheet) {
            joins[owner(place)].sheet = Some(sheet);
        }
        match joins.iter().find(|join| join.on.is_empty()) {
            Some(bare) => {
                let message = format!(
                    "--join {} needs its own --on LEFT=RIGHT after it\n",
                    bare.file.display()
                );
                Err(clap::Error::raw(
                    ErrorKind::MissingRequiredArgument,
                    message,
                ))
            }
            None => Ok(Joins(joins)),
        }
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Joins::from_arg_matches(matches)?;
        Ok(())
    }
}

impl Args for Joins {
    fn augment_args(command: Command) -> Command {
        JoinFlags::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        JoinFlags::augment_args_for_update(command)
    }
}
