//! The scanner and the fast parsers equal the general ones.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &[u8]| rddtool::equivalence::all_agree(text));
