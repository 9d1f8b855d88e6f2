//! The flags of `ventes` go in, and its command comes out. Doc comments here are the help text.

use anyhow::Result;
use clap::Args;

use super::{Invocation, ask, refuse_unpivot};
use crate::cli::args::CommonFlags;
use crate::cli::question::QuestionFlags;
use crate::formats::table::words::Multiword;
use crate::jobs::ventes::{self, RoleAssignment, Ventes};
use crate::question::Matching;
use crate::session::BuildJob;

#[derive(Args)]
pub struct VentesArgs {
    /// Any of city, product, year, quarter, month, week, day, weekday, or any heading of the file [default: city]; the amount
    /// of a sale is price
    #[arg(long, value_name = "FIELD,...")]
    pub by: Vec<String>,
    /// Totals over time, and the top cities and products with their shares
    #[arg(long, conflicts_with_all = ["by", "agg", "list", "select"])]
    pub full: bool,
    /// Keep Paris, paris and PARIS apart
    #[arg(long, hide_short_help = true)]
    pub exact_keys: bool,
    /// Which name has the extra words, in a line of more than four separated by spaces
    #[arg(long, value_name = "NAME", hide_short_help = true)]
    pub multiword: Option<Multiword>,
    /// Say which column is the date, city, product, amount, quantity or unit_price (repeatable)
    #[arg(long, value_name = "ROLE=COLUMN", hide_short_help = true)]
    pub column: Vec<RoleAssignment>,
    #[command(flatten)]
    pub question: QuestionFlags,
    #[command(flatten)]
    pub common: CommonFlags,
}

pub fn invocation(args: VentesArgs) -> Result<Invocation> {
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
