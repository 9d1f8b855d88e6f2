//! `ventes --full`: totals over time, and the top places and products with their shares.

use anyhow::Result;

use super::fields;
use crate::engine::Answer;
use crate::question::{NamedField, Query, Question, QuestionId, fill_gaps};
use crate::report::Member;
use crate::value::cell::Value;
use crate::value::column::FieldId;
use crate::value::period::Grain;
use crate::value::text;

/// The most periods that make a readable chart.
const MOST_PERIODS: u64 = 92;

/// The further questions of `--full`.
pub struct FullSales {
    /// The finest first.
    over_time: Vec<(Grain, QuestionId)>,
    /// Counts the sales that have a date.
    dated: QuestionId,
    /// Each with its member and title.
    rankings: Vec<(&'static str, String, QuestionId)>,
}

impl FullSales {
    /// `finest` is the period that the dates can tell, and `names` are the place and the product, where there are any.
    pub fn ask(
        query: &mut Query,
        (date, finest): (FieldId, Option<Grain>),
        names: [Option<NamedField>; 2],
        top: usize,
    ) -> FullSales {
        let mut over_time = Vec::new();
        for grain in [Grain::DAY, Grain::MONTH, Grain::YEAR]
            .into_iter()
            .filter(|&grain| Some(grain) <= finest)
        {
            let period = NamedField::new("time", query.program.period(grain, date));
            let mut periods = Question {
                filter: vec![period.field],
                ..Question::by(&[period], &query.program)
            };
            fields::add_measures(&mut periods, &mut query.program);
            periods.size = periods.place_of("total");
            fill_gaps(&mut periods, &query.program);
            over_time.push((grain, query.ask(periods)));
        }
        let mut rankings = Vec::new();
        for (member, name) in ["top_cities", "top_products"].into_iter().zip(names) {
            let Some(name) = name else { continue };
            let title = match name.name.as_str() {
                "city" => "Top cities".to_owned(),
                "product" => "Top products".to_owned(),
                other => format!("Sales by {other}"),
            };
            let mut ranking = Question::by(&[name], &query.program);
            fields::add_measures(&mut ranking, &mut query.program);
            let mut ranking = ranking.ranked("total", top);
            let whole = ranking.leading_by(&[], &mut query.program);
            ranking.add_share(query.ask(whole), &[]);
            rankings.push((member, title, query.ask(ranking)));
        }
        let mut dated = Question::default();
        dated.count("count", Some(date));
        FullSales {
            dated: query.ask(dated),
            over_time,
            rankings,
        }
    }

    pub fn rankings(&self) -> impl Iterator<Item = QuestionId> {
        self.rankings.iter().map(|&(.., ranking)| ranking)
    }

    pub fn questions_about_dates(&self) -> impl Iterator<Item = QuestionId> {
        self.over_time
            .iter()
            .map(|&(_, periods)| periods)
            .chain([self.dated])
    }

    /// `sales` is how many there are in all.
    pub fn members(&self, answers: &mut [Answer], sales: u64) -> Result<Vec<Member>> {
        let mut members = Vec::new();
        let mut readable = None;
        for &(grain, periods) in &self.over_time {
            readable = Some((grain, periods));
            if answers[periods].periods_spanned(MOST_PERIODS + 1)? <= MOST_PERIODS {
                break;
            }
        }
        if let Some((grain, periods)) = readable {
            members.push(Member::Setting {
                name: "time_unit",
                value: grain.name().into(),
            });
            let mut title = format!("Sales by {}", grain.name());
            if let undated @ 1.. = sales.saturating_sub(answers[self.dated].count("count")?) {
                title += &format!(
                    ", without {} of no usable date",
                    text::counted(undated, "sale")
                );
            }
            let table = std::mem::take(&mut answers[periods]).table("over_time", &title)?;
            members.push(table.into());
        } else {
            for name in ["time_unit", "over_time"] {
                members.push(Member::Setting {
                    name,
                    value: Value::Null,
                });
            }
        }
        for (member, title, ranking) in &self.rankings {
            let table = std::mem::take(&mut answers[*ranking]).table(member, title)?;
            members.push(table.into());
        }
        Ok(members)
    }
}
