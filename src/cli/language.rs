//! `rddtool help expressions`: the language on one page.

use crate::question::functions::BUILT_IN;
use crate::question::{Aggregate, WINDOW_FUNCTIONS};

const RULES: &str = "\
The language of --where, --let, --by, --agg, --derive, --having and --select

Conditions:
  city=New York       a bare word after = is a value; so is 'quoted text'
  paid>due            after < <= > >=, a field is a field. After = and !=, write paid=`due`
  status!=200         also <>. A missing value passes != and !~, and no other test
  path~^/api/         a regular expression; !~ is its opposite
  sold=2024-03        a date stands for its whole span
  ip=10.0.0.0/8       a range of addresses, in logs
  (a=1 or b=2) and not c>3, with || && ! as other spellings
  k in (a, b)   n between 1 and 9   k like 'Lap%'   k like '5!%' escape '!'   k is null, each with not if you like

Values:
  + - * / %           exact in decimals. A missing operand, or a division by zero, gives a missing value
  `Price (EUR)`       backticks hold any name. month:date is short for month(date)
  true, false, null   a condition is a value too, and counts as 1 or 0

Names and measures:
  --by 'town=upper(city)'    --agg 'revenue=sum(qty*price),failed=mean(status>=500)'
  --agg 'margin=sum(profit)/sum(sales)'    --having 'mean(qty)>2'    count(*)    count(distinct x)
";

const WINDOWS: &str = "\
Windows, over groups, or with --rows and --select over records:
  F over (partition by a, b order by c desc rows between 6 preceding and current row)
  Each clause is optional, and rows 6 preceding is short for that frame. F is one of:
";

pub fn page() -> String {
    let measures = Vec::from_iter(Aggregate::names()).join(", ");
    let functions = BUILT_IN
        .iter()
        .map(|function| (function.usage, function.help));
    format!(
        "{RULES}  {measures}, and percentiles such as p90\n\n{WINDOWS}{}\nFunctions:\n{}",
        aligned(&WINDOW_FUNCTIONS),
        aligned(&Vec::from_iter(functions))
    )
}

/// A line for each usage and its help.
fn aligned(entries: &[(&str, &str)]) -> String {
    let width = entries
        .iter()
        .map(|(usage, _)| usage.len())
        .max()
        .unwrap_or(0);
    let line = |(usage, help): &(&str, &str)| format!("  {usage:width$}  {help}\n");
    entries.iter().map(line).collect()
}
