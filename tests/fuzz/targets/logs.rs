//! Logs, through to their reports. The input's length picks the question.
#![no_main]

mod program;

const COMMANDS: [&str; 2] = [
    "logs --format html --tz Europe/Paris",
    "logs --by ip,user,route,hour,duration,class --forwarded --json",
];

libfuzzer_sys::fuzz_target!(|content: &[u8]| program::check(&COMMANDS, content));
