//! The text of a saved report.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rddtool::fuzzing::report_files(bytes));
