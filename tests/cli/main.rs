//! Tests of the whole program, which run the binary as a user would.

mod accidents;
mod account;
mod any_file;
mod checks;
mod dialects;
#[cfg(unix)]
mod docs;
#[cfg(target_os = "linux")]
mod faults;
mod forms;
mod group;
mod group_model;
mod language;
mod limits;
mod log_cases;
mod log_fields;
mod log_formats;
mod log_lines;
mod log_questions;
mod log_tables;
mod log_vendors;
mod many_files;
mod meteo;
mod misreads;
mod output;
mod paths;
mod question_model;
mod questions;
mod records;
mod report_faults;
mod report_model;
mod reports;
mod reshaping;
mod sales;
mod same_rows;
mod samples;
mod shortcuts;
mod sources;
#[cfg(unix)]
mod spilling;
mod support;
mod tables;
mod versus;
mod visits;
mod windows;
mod zones;
