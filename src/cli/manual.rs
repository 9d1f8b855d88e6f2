//! Completions and manual pages, made from the definition of the command line.

use std::io::{self, Write};

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use super::commands::Cli;

/// The command line without the subcommand that only Spark calls.
fn public() -> Command {
    let cli = Cli::command();
    let shown = cli
        .get_subcommands()
        .filter(|command| !command.is_hide_set())
        .cloned();
    let root = Command::new("rddtool")
        .version(env!("CARGO_PKG_VERSION"))
        .subcommand_required(true);
    root.about(cli.get_about().cloned().unwrap_or_default())
        .subcommands(shown)
        .disable_help_subcommand(true)
}

pub fn completions(shell: Shell, out: &mut impl Write) -> io::Result<()> {
    // The generator panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut public(), "rddtool", &mut script);
    out.write_all(&script)
}

/// The page of one subcommand, or one page with all of them.
pub fn page(subcommand: Option<&str>, out: &mut impl Write) -> io::Result<()> {
    let mut cli = public();
    cli.build();
    let man = Man::new(
        subcommand
            .and_then(|name| cli.find_subcommand(name))
            .unwrap_or(&cli)
            .clone(),
    );
    man.render_title(out)?;
    man.render_name_section(out)?;
    man.render_synopsis_section(out)?;
    if subcommand.is_none() {
        man.render_options_section(out)?;
    }
    for command in cli
        .get_subcommands()
        .filter(|command| subcommand.is_none_or(|name| name == command.get_name()))
    {
        let about = command
            .get_about()
            .map(ToString::to_string)
            .unwrap_or_default();
        writeln!(
            out,
            ".SH \"RDDTOOL {}\"\n{about}.\n.PP\n.nf",
            command.get_name().to_uppercase()
        )?;
        let examples = command
            .get_after_help()
            .map(ToString::to_string)
            .unwrap_or_default();
        writeln!(
            out,
            "{}\n.fi",
            examples.replace('-', "\\-").replace('\'', "\\(aq")
        )?;
        let mut options = Vec::new();
        Man::new(command.clone()).render_options_section(&mut options)?;
        out.write_all(
            String::from_utf8_lossy(&options)
                .replace(".SH ", ".SS ")
                .as_bytes(),
        )?;
    }
    writeln!(
        out,
        ".SH \"EXIT STATUS\"\n0 is a result, 1 a failure, 2 wrong usage, and 3 a result that fails a check of \\-\\-fail\\-if."
    )
}
