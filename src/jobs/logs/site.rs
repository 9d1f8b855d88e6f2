//! Finds the site's own hosts, and keeps them out of a ranking of referrers.

use anyhow::Result;

use super::fields::RequestCatalog;
use super::functions;
use crate::engine::Answer;
use crate::question::{Constant, Operator, Query, Question, QuestionId};
use crate::report::{Member, Report};
use crate::value::cell::Value;
use crate::value::{address, text};

/// A proxy's log has a virtual host for each site that it was asked for.
const MOST_HOSTS: usize = 1000;

/// The site's own hosts: as the user gave them, or as two questions will show them.
pub enum Site {
    Given(Vec<String>),
    /// The rankings of the virtual hosts that served pages, and of the referrers of assets.
    Asked([QuestionId; 2]),
}

impl Site {
    pub fn ask(query: &mut Query, fields: &RequestCatalog) -> Site {
        let mut given = fields.options.site.clone();
        if !given.is_empty() {
            for host in given.iter_mut().filter(|_| fields.options.anonymises) {
                *host = address::scrubbed(host);
            }
            return Site::Given(given);
        }
        // A scanner may send any Host, so a request for one does not make it the site's.
        let views = fields.page_views(&mut query.program);
        let assets = vec![fields.is_asset(&mut query.program)];
        let designs = [("vhost", views, MOST_HOSTS), ("referrer_host", assets, 1)];
        Site::Asked(designs.map(|(name, mut filter, top)| {
            let host = fields.get(name, &mut query.program);
            filter.insert(0, host.field);
            let mut hosts = Question {
                filter,
                ..Question::by(&[host], &query.program)
            };
            hosts.count("count", None);
            query.ask(hosts.ranked("count", top))
        }))
    }

    /// Adds `outside_referrers` and `site`. `referrers` counts visits by their referrer's host, and has not been cut.
    pub fn report(
        &self,
        answers: &mut [Answer],
        (mut referrers, top): (Answer, usize),
        report: &mut Report,
    ) -> Result<()> {
        let hosts = self.hosts(answers, &mut report.details)?;
        let mut question = std::mem::take(&mut referrers.question);
        let arguments = [
            question.key_fields()[0],
            question.program.setting(Constant::List(hosts.clone())),
        ];
        let outside = functions::OUTSIDE.apply(&arguments, &mut question.program);
        question.plan.operators = vec![Operator::Filter(vec![outside])];
        referrers.question = question.ranked("count", top);

        let title = match &hosts[..] {
            [only] => format!("Outside referrers (other than {only})"),
            _ => "Outside referrers".to_owned(),
        };
        let mut table = referrers.table("outside_referrers", &title)?;
        table.label("count", "Visits");
        let site = Member::Setting {
            name: "site",
            value: Value::List(hosts.into()),
        };
        report.members.extend([table.into(), site]);
        Ok(())
    }

    /// What was guessed is added to `details`.
    fn hosts(&self, answers: &mut [Answer], details: &mut Vec<String>) -> Result<Vec<String>> {
        let rankings = match self {
            Site::Given(hosts) => return Ok(hosts.clone()),
            Site::Asked(rankings) => rankings,
        };
        let reasons = ["the log's virtual hosts", "the referrer of most assets"];
        for (&ranking, reason) in rankings.iter().zip(reasons) {
            let table = std::mem::take(&mut answers[ranking]).table("", "")?;
            let rows = table.first_rows(MOST_HOSTS)?;
            let hosts = Vec::from_iter(rows.iter().map(|row| row[0].to_string()));
            if hosts.is_empty() {
                continue;
            }
            let named = text::listed(&hosts);
            details.push(format!("site: {named} ({reason}); --site names another"));
            return Ok(hosts);
        }
        details.push("site: the log does not tell; --site names it".to_owned());
        Ok(Vec::new())
    }
}
