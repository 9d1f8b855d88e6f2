//! The flags of `meteo` go in, and its command comes out. Doc comments here are the help text.

use std::ffi::OsString;

use anyhow::Result;
use clap::Args;

use super::{Invocation, ask, refuse_unpivot};
use crate::cli::args::CommonFlags;
use crate::cli::question::QuestionFlags;
use crate::jobs::meteo::{self, Meteo};
use crate::question::Matching;
use crate::session::BuildJob;

#[derive(Args)]
pub struct MeteoArgs {
    /// Rows by any of station, country, year, quarter, month, week, day, weekday; readings are tmin and tmax
    #[arg(long, value_name = "FIELD,...")]
    pub by: Vec<String>,
    /// NOAA's ghcnd-stations.txt, for the names of stations
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    pub stations: Option<OsString>,
    /// Keep readings that failed a quality check
    #[arg(long)]
    pub keep_flagged: bool,
    #[command(flatten)]
    pub question: QuestionFlags,
    #[command(flatten)]
    pub common: CommonFlags,
}

pub fn invocation(args: MeteoArgs) -> Result<Invocation> {
    refuse_unpivot(&args.question)?;
    let build: BuildJob = Box::new(move |request, _, loader| {
        let stations = args
            .stations
            .map(|file| meteo::load_stations(&file, loader));
        Ok(Box::new(Meteo::new(
            request,
            args.keep_flagged,
            stations.transpose()?,
        )?))
    });
    ask(args.common, args.question, args.by, Matching::Exact, build)
}
