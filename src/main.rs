//! The `rddtool` command.

#[global_allocator]
static ALLOCATOR: rddtool::Allocator = rddtool::Allocator;

fn main() -> std::process::ExitCode {
    rddtool::run_cli(std::env::args_os())
}
