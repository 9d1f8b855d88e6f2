//! Every log format, and `--log-format`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rddtool::fuzzing::log_lines(bytes));
