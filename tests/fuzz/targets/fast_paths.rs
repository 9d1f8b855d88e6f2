//! The scanner and the fast parsers equal the general ones.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rddtool::fuzzing::fast_paths(bytes));
