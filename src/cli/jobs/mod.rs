//! From the flags of each subcommand that reads data to the command that a session runs.

use anyhow::Result;

use super::args::CommonFlags;
use super::commands::{
    AccidentsArgs, DescribeArgs, GroupArgs, JobCommand, LogsArgs, MeteoArgs, VentesArgs,
};
use super::question::QuestionFlags;
use crate::formats::logs::LogSettings;
use crate::jobs::accidents::{Accidents, Communes};
use crate::jobs::describe::Describe;
use crate::jobs::group::{self, Group};
use crate::jobs::logs::{self, Logs};
use crate::jobs::meteo::{self, Meteo};
use crate::jobs::ventes::{self, Ventes};
use crate::question::{Matching, Request, UsageError};
use crate::session::{BuildJob, ResultChecks, SessionCommand};
use crate::value::geo::Databases;
use crate::value::zone::Zoneless;

/// A subcommand whose flags have been understood.
pub struct Invocation {
    pub command: SessionCommand,
    pub checks: ResultChecks,
    /// Its files, and the flags on its output and on how it runs.
    pub common: CommonFlags,
}

impl Invocation {
    pub fn of(job: JobCommand) -> Result<Invocation> {
        match job {
            JobCommand::Ventes(args) => ventes(args),
            JobCommand::Logs(args) => logs(args),
            JobCommand::Group(args) => group(args),
            JobCommand::Describe(args) => Ok(describe(args)),
            JobCommand::Meteo(args) => meteo(args),
            JobCommand::Accidents(args) => accidents(args),
        }
    }
}

/// `matching` is for the columns of joined tables, and for checks.
fn ask(
    common: CommonFlags,
    question: QuestionFlags,
    by: Vec<String>,
    matching: Matching,
    build: BuildJob,
) -> Result<Invocation> {
    let checks = question.checks(matching);
    checks.parse()?;
    let command = SessionCommand {
        request: question.request(by, &common)?,
        options: common.options(),
        filters: question.filters(&common),
        joins: question.joins.0,
        matching,
        build,
    };
    Ok(Invocation {
        command,
        checks,
        common,
    })
}

/// A job that finds its fields in columns of its own would count each record once for each of its rows.
fn refuse_unpivot(question: &QuestionFlags) -> Result<(), UsageError> {
    if question.unpivots() {
        let advice = "--unpivot is for group; to go on with another subcommand, pipe it the rows of group --unpivot ... --rows \
            --format jsonl";
        return Err(UsageError(advice.to_owned()));
    }
    Ok(())
}

fn ventes(args: VentesArgs) -> Result<Invocation> {
    refuse_unpivot(&args.question)?;
    let matching = if args.exact_keys {
        Matching::Exact
    } else {
        Matching::Folded
    };
    let build: BuildJob = Box::new(move |request, files, _| {
        let is_plain_page = request.is_page
            && request.list.is_none()
            && !request.asks_for_rows()
            && request.refuse_shaping().is_ok();
        let options = ventes::VentesOptions {
            exact_keys: args.exact_keys,
            multiword: args.multiword,
            columns: args.column,
            full: args.full || is_plain_page,
        };
        Ok(Box::new(Ventes::new(request, options, files)?))
    });
    ask(args.common, args.question, args.by, matching, build)
}

fn logs(args: LogsArgs) -> Result<Invocation> {
    refuse_unpivot(&args.question)?;
    let build: BuildJob = Box::new(move |request, files, _| {
        // With no zone asked for, times are shown as they were written.
        let zoneless = match request.zone {
            Some(_) => files.options.hints.zoneless(),
            None => Zoneless::Utc,
        };
        let options = logs::LogOptions {
            settings: LogSettings {
                format: args.log_format,
                columns: args.column,
                unit: args.duration_unit,
                forwarded: args.forwarded,
                zoneless,
            },
            strip_query: args.strip_query,
            anonymises: args.anonymize_ip,
            routes: args.route,
            geoip: Databases::open(&args.geoip)?.into(),
            full: args.full || request.is_page,
            visits: args.visits,
            visit_gap: args.visit_gap,
            assets: args.asset,
            site: args.site,
        };
        Ok(Box::new(Logs::new(request, options, files)?))
    });
    ask(args.common, args.question, args.by, Matching::Exact, build)
}

fn group(mut args: GroupArgs) -> Result<Invocation> {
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

fn describe(mut args: DescribeArgs) -> Invocation {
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

fn meteo(args: MeteoArgs) -> Result<Invocation> {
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

fn accidents(args: AccidentsArgs) -> Result<Invocation> {
    refuse_unpivot(&args.question)?;
    let build: BuildJob = Box::new(move |request, _, loader| {
        let communes = args.communes.map(|file| Communes::load(&file, loader));
        Ok(Box::new(Accidents::new(request, communes.transpose()?)?))
    });
    ask(args.common, args.question, args.by, Matching::Exact, build)
}
