//! The flags of `group` go in, and its command comes out. Doc comments here are the help text.

use anyhow::Result;
use clap::Args;

use super::{Invocation, TextArgs, ask};
use crate::cli::args::CommonFlags;
use crate::cli::question::QuestionFlags;
use crate::jobs::group::{self, Group};
use crate::question::Matching;
use crate::session::BuildJob;

#[derive(Args)]
pub struct GroupArgs {
    /// Columns by name or by position from 1; also year:COLUMN, and so with quarter, month, week, day, weekday, hour and
    /// number [default: one row for all]
    #[arg(long, value_name = "COLUMN,...")]
    pub by: Vec<String>,

    /// Fold case in keys, joins and filters
    #[arg(long, hide_short_help = true)]
    pub ignore_case: bool,
    /// The column that --year, --since and --until go by, if several hold dates
    #[arg(long, value_name = "COLUMN", hide_short_help = true)]
    pub date_column: Option<String>,
    #[command(flatten)]
    pub text: TextArgs,
    #[command(flatten)]
    pub question: QuestionFlags,
    #[command(flatten)]
    pub common: CommonFlags,
}

pub fn invocation(mut args: GroupArgs) -> Result<Invocation> {
    args.common.pattern = args.text.pattern;
    let matching = if args.ignore_case {
        Matching::Folded
    } else {
        Matching::Exact
    };
    let options = group::GroupOptions {
        matching,
        date_column: args.date_column,
    };
    let build: BuildJob =
        Box::new(|request, files, _| Ok(Box::new(Group::new(request, options, files)?)));
    ask(args.common, args.question, args.by, matching, build)
}
