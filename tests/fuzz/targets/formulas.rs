//! The formulas of `--let` and `--derive`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rddtool::fuzzing::formulas(bytes));
