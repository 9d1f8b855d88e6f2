//! The decoder of gzip, against `flate2`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rddtool::fuzzing::archives(bytes));
