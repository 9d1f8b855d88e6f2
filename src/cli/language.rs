//! `rddtool help expressions`: the language on one page.

use crate::question::functions::BUILT_IN;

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
  k in (a, b)   n between 1 and 9   k like 'Lap%'   k is null, each with not if you like

Values:
  + - * / %           exact in decimals. A missing operand, or a division by zero, gives a missing value
  `Price (EUR)`       backticks hold any name. month:date is short for month(date)
  true, false, null   a condition is a value too, and counts as 1 or 0

Names and measures:
  --by 'town=upper(city)'    --agg 'revenue=sum(qty*price),failed=mean(status>=500)'
  sum, mean, min, max, count, distinct, median, stddev, and percentiles such as p90

Functions:
";

pub fn page() -> String {
    let width = BUILT_IN
        .iter()
        .map(|function| function.usage.len())
        .max()
        .unwrap_or(0);
    let mut page = RULES.to_owned();
    for function in BUILT_IN {
        page += &format!("  {:width$}  {}\n", function.usage, function.help);
    }
    page
}
