//! The flags of `accidents` go in, and its command comes out. Doc comments here are the help text.

use std::ffi::OsString;

use anyhow::Result;
use clap::Args;

use super::{Invocation, ask, refuse_unpivot};
use crate::cli::args::CommonFlags;
use crate::cli::question::QuestionFlags;
use crate::jobs::accidents::{Accidents, Communes};
use crate::question::Matching;
use crate::session::BuildJob;

#[derive(Args)]
pub struct AccidentsArgs {
    /// Any of commune, city, department, year, quarter, month, week, day, weekday [default: commune]
    #[arg(long, value_name = "FIELD,...")]
    pub by: Vec<String>,
    /// A table of INSEE codes, for the names and postal codes of communes
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    pub communes: Option<OsString>,
    #[command(flatten)]
    pub question: QuestionFlags,
    #[command(flatten)]
    pub common: CommonFlags,
}

pub fn invocation(args: AccidentsArgs) -> Result<Invocation> {
    refuse_unpivot(&args.question)?;
    let build: BuildJob = Box::new(move |request, _, loader| {
        let communes = args.communes.map(|file| Communes::load(&file, loader));
        Ok(Box::new(Accidents::new(request, communes.transpose()?)?))
    });
    ask(args.common, args.question, args.by, Matching::Exact, build)
}
