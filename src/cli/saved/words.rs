//! From the text of an input or an `ask` to the subcommand that it stands for, parsed as the command line is.

use clap::{Args, FromArgMatches, Subcommand};

use super::params::Params;
use crate::cli::args::{OutputFlags, RunFlags};
use crate::cli::jobs::JobCommand;
use crate::value::text;

/// Parses commands. It is built once for all the tables.
pub struct CommandParser {
    jobs: clap::Command,
    /// The flags that belong to the run as a whole.
    forbidden: clap::Command,
}

/// The words of a command so far.
#[derive(Clone)]
pub struct CommandWords {
    subcommand: String,
    flags: Vec<String>,
    pub files: Vec<String>,
}

impl CommandWords {
    /// For the rows of an earlier table.
    pub fn of_table(name: &str) -> CommandWords {
        CommandWords {
            subcommand: "group".to_owned(),
            flags: Vec::new(),
            files: vec![format!("@{name}")],
        }
    }
}

impl CommandParser {
    pub fn new() -> CommandParser {
        let mut jobs = JobCommand::augment_subcommands(clap::Command::new("rddtool"));
        jobs.build();
        let forbidden = RunFlags::augment_args(OutputFlags::augment_args(clap::Command::new("")));
        CommandParser { jobs, forbidden }
    }

    /// A subcommand, its files and any flags.
    pub fn input(&self, source: &str, params: &Params) -> Result<CommandWords, String> {
        let mut words = split(source)?.into_iter();
        let names = self.jobs.get_subcommands().map(clap::Command::get_name);
        let names = Vec::from_iter(names.filter(|&name| name != "help"));
        let Some(subcommand) = words.next().filter(|first| names.contains(&first.as_str())) else {
            return Err(format!("it must start with one of {}", names.join(", ")));
        };
        let mut input = CommandWords {
            subcommand,
            flags: Vec::new(),
            files: Vec::new(),
        };
        self.add(words, params, &mut input)?;
        if input.files.is_empty() {
            return Err("it names no file; - is standard input".to_owned());
        }
        Ok(input)
    }

    /// The words of an input, and then the flags of a table.
    pub fn ask(
        &self,
        input: &CommandWords,
        source: &str,
        params: &Params,
    ) -> Result<CommandWords, String> {
        let mut words = input.clone();
        self.add(split(source)?.into_iter(), params, &mut words)?;
        match words.files.get(input.files.len()) {
            Some(stray) => Err(format!(
                "{} is no flag, nor the value of one; files are named under [inputs], and a value with spaces needs quotes",
                text::excerpt(stray.as_bytes())
            )),
            None => Ok(words),
        }
    }

    /// What each word is, a flag, a value or a file, is settled before parameters are put in. So none can add a flag.
    fn add(
        &self,
        mut templates: impl Iterator<Item = String>,
        params: &Params,
        words: &mut CommandWords,
    ) -> Result<(), String> {
        let job = self
            .jobs
            .find_subcommand(&words.subcommand)
            .expect("its name has been checked");
        while let Some(template) = templates.next() {
            if template == "--" {
                for file in templates.by_ref() {
                    words.files.push(params.fill_word(&file)?);
                }
            } else if template == "-" || !template.starts_with('-') {
                words.files.push(params.fill_word(&template)?);
            } else {
                let (flag, value) = template
                    .split_once('=')
                    .map_or((&*template, None), |(flag, value)| (flag, Some(value)));
                self.check_flag(flag)?;
                let long = flag.strip_prefix("--");
                let known = job
                    .get_arguments()
                    .find(|known| long.is_some() && known.get_long() == long);
                let Some(known) = known else {
                    let flags = job
                        .get_arguments()
                        .filter_map(|known| Some(format!("--{}", known.get_long()?)));
                    let nearest =
                        text::suggestion(flag, Vec::from_iter(flags).iter().map(String::as_str));
                    return Err(format!(
                        "{} has no flag {}{nearest}",
                        words.subcommand,
                        text::excerpt(flag.as_bytes())
                    ));
                };
                let takes_value = known
                    .get_num_args()
                    .is_some_and(|count| count.takes_values());
                let value = match value {
                    None if takes_value => Some(
                        templates
                            .next()
                            .filter(|next| !next.starts_with("--"))
                            .ok_or(format!("{flag} needs a value"))?,
                    ),
                    value => value.map(str::to_owned),
                };
                words.flags.push(match value {
                    Some(value) => format!("{flag}={}", params.fill_word(&value)?),
                    None => flag.to_owned(),
                });
            }
        }
        Ok(())
    }

    fn check_flag(&self, flag: &str) -> Result<(), String> {
        let is_it = |known: &clap::Arg| match flag.strip_prefix("--") {
            Some(long) => known.get_long() == Some(long),
            None => known.get_short() == flag.chars().nth(1),
        };
        if flag == "--help" || flag.starts_with("-h") {
            Err(format!("{flag} is no part of a question"))
        } else if self.forbidden.get_arguments().any(is_it) {
            Err(format!(
                "{flag} is refused here, since a report only reads; flags on output, messages, threads, memory and the \
                 cluster go on the command line"
            ))
        } else {
            Ok(())
        }
    }

    pub fn parse(&mut self, words: &CommandWords) -> Result<JobCommand, String> {
        let mut all = vec!["rddtool", &words.subcommand];
        all.extend(words.flags.iter().map(String::as_str));
        all.push("--");
        all.extend(words.files.iter().map(String::as_str));
        let matches = self.jobs.try_get_matches_from_mut(all).map_err(one_line)?;
        JobCommand::from_arg_matches(&matches).map_err(one_line)
    }
}

fn split(source: &str) -> Result<Vec<String>, String> {
    shlex::split(source).ok_or_else(|| "a quote is not closed, or a backslash ends it".to_owned())
}

/// clap's message, without its advice on usage.
fn one_line(error: clap::Error) -> String {
    let message = error.to_string();
    let is_about_cause =
        |line: &&str| !line.starts_with("Usage:") && !line.starts_with("For more information");
    let lines = message.lines().take_while(is_about_cause).map(str::trim);
    let lines = lines.filter(|line| !line.is_empty());
    let joined = Vec::from_iter(lines).join(" ");
    joined.trim_start_matches("error: ").replace(" tip: ", "; ")
}
