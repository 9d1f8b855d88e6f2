//! The flags of `describe` go in, and its command comes out. Doc comments here are the help text.

use clap::Args;

use super::{Invocation, TextArgs};
use crate::cli::args::CommonFlags;
use crate::jobs::describe::Describe;
use crate::question::{Matching, Request};
use crate::session::{ResultChecks, SessionCommand};

#[derive(Args)]
pub struct DescribeArgs {
    /// Add each column's median and most frequent values, and count the records that repeat others
    #[arg(long)]
    pub full: bool,
    #[command(flatten)]
    pub text: TextArgs,
    #[command(flatten)]
    pub common: CommonFlags,
}

pub fn invocation(mut args: DescribeArgs) -> Invocation {
    args.common.pattern = args.text.pattern;
    let zone = args.common.zone();
    let command = SessionCommand {
        request: Request::default(),
        options: args.common.options(),
        joins: Vec::new(),
        matching: Matching::Exact,
        filters: Vec::new(),
        build: Box::new(move |_, files, _| Ok(Box::new(Describe::new(files, zone, args.full)?))),
    };
    Invocation {
        command,
        checks: ResultChecks::default(),
        common: args.common,
    }
}
