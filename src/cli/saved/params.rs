//! The parameters of a report, and how their values are put in its words and titles.

use std::cell::Cell;

use toml::Value;

use super::file::{ReportFile, SavedReport};
use crate::question::{RelativeSpan, Span, UsageError};
use crate::value::text;
use crate::value::zone::Zone;

/// All the parameters of a report.
pub struct Params(Vec<Param>);

/// One parameter of a report, with its value for this run.
struct Param {
    name: String,
    value: String,
    /// Whether `--set` gave that.
    is_set: bool,
    is_used: Cell<bool>,
}

impl Params {
    /// `set` has the names and values of `--set`.
    pub fn new(
        file: &ReportFile,
        saved: &SavedReport,
        set: &[(String, String)],
    ) -> Result<Params, UsageError> {
        let mut written = Vec::from_iter(&saved.params);
        written.sort_by_key(|(_, default)| default.span().start);
        let mut params = Params(Vec::new());
        for (name, default) in written {
            let subject = format!("parameter {}", text::excerpt(name.as_bytes()));
            let location = || file.locate(default.span(), &subject);
            if !is_name(name) {
                return Err(location().mistake(
                    "a name has letters, digits, _ and -, and starts with a letter or _",
                ));
            }
            let value = match default.get_ref() {
                Value::String(text) => text.clone(),
                Value::Integer(number) => number.to_string(),
                Value::Array(_) | Value::Table(_) => {
                    return Err(location().mistake("its value is one text, number or date"));
                }
                _ => file.text[default.span()].to_owned(),
            };
            params.0.push(Param {
                name: name.clone(),
                value,
                is_set: false,
                is_used: Cell::new(false),
            });
        }
        for (name, value) in set {
            let place = params.place(name);
            let place = place
                .map_err(|cause| UsageError(format!("--set: {}: {cause}", file.path.display())))?;
            params.0[place].value.clone_from(value);
            params.0[place].is_set = true;
        }
        Ok(params)
    }

    fn place(&self, name: &str) -> Result<usize, String> {
        let names = self.0.iter().map(|param| param.name.as_str());
        names
            .clone()
            .position(|known| known == name)
            .ok_or_else(|| {
                let shown = text::excerpt(name.as_bytes());
                format!("[params] has no {shown}{}", text::suggestion(name, names))
            })
    }

    pub fn values(&self) -> Vec<(String, String)> {
        let pair = |param: &Param| (param.name.clone(), param.value.clone());
        self.0.iter().map(pair).collect()
    }

    /// A warning for each `--set` of a parameter that has been put in nowhere.
    pub fn unused(&self) -> impl Iterator<Item = String> {
        let unused = self
            .0
            .iter()
            .filter(|param| param.is_set && !param.is_used.get());
        unused.map(|param| {
            format!(
                "--set {} has no effect, since the report never uses it",
                param.name
            )
        })
    }

    /// One word of a command, with the values as they were given.
    pub fn fill_word(&self, template: &str) -> Result<String, String> {
        self.fill(template, str::to_owned)
    }

    /// Text for people, in which `last-month` is that month.
    pub fn fill_text(&self, template: &str, zone: &Zone) -> Result<String, String> {
        self.fill(template, |value| match RelativeSpan::parse(value) {
            Some(relative) => relative.at(Span::now(zone)).to_string(),
            None => value.to_owned(),
        })
    }

    /// Only a name in braces is a parameter. `{{` is one brace, and any other stays as it is.
    fn fill(&self, template: &str, show: impl Fn(&str) -> String) -> Result<String, String> {
        let mut filled = String::new();
        let mut rest = template;
        while let Some((before, after)) = rest.split_once('{') {
            filled += before;
            if let Some((name, after_name)) =
                after.split_once('}').filter(|(name, _)| is_name(name))
            {
                let place = self
                    .place(name)
                    .map_err(|cause| format!("{cause}; for a brace, write {{{{"))?;
                self.0[place].is_used.set(true);
                filled += &show(&self.0[place].value);
                rest = after_name;
            } else {
                filled.push('{');
                rest = after.strip_prefix('{').unwrap_or(after);
            }
        }
        Ok(filled + rest)
    }
}

fn is_name(text: &str) -> bool {
    let is_part = |letter: char| letter.is_alphanumeric() || letter == '_' || letter == '-';
    text.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && text.chars().all(is_part)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_name_in_braces_is_a_parameter() {
        let params = Params(vec![Param {
            name: "n".to_owned(),
            value: "{n} x".to_owned(),
            is_set: false,
            is_used: Cell::new(false),
        }]);
        let fill = |template| params.fill_word(template);
        assert_eq!(
            fill(r"a{n}\d{4}{2,}{ n}{").unwrap(),
            r"a{n} x\d{4}{2,}{ n}{"
        );
        assert_eq!(fill(r"\p{{L} {{{n}}").unwrap(), r"\p{L} {{n} x}");
        assert!(
            fill("{m}")
                .unwrap_err()
                .starts_with("[params] has no \"m\"")
        );
    }
}
