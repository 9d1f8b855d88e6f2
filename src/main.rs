//! The `rddtool` command.

fn main() -> std::process::ExitCode {
    rddtool::run_cli(std::env::args_os())
}
