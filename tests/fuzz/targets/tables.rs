//! Detection and reading of tables, by every job that has them. The input's length picks the job.
#![no_main]

mod program;

const COMMANDS: [&str; 7] = [
    "ventes --by city,day --format html",
    "ventes --by product,city,year --where price>1 --json",
    "meteo --format csv",
    "accidents --by city,month",
    "group --by 1 --agg sum:2",
    "group --by 1,month:2 --agg min:3,distinct:1 --ignore-case --format html",
    "group --by status --agg mean:amount --year 2024",
];

libfuzzer_sys::fuzz_target!(|content: &[u8]| program::check(&COMMANDS, content));
