//! Numbers, dates, times and filters.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rddtool::fuzzing::values(bytes));
