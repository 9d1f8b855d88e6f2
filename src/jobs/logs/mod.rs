//! `logs`: who asked a web server for what, and how it went.

mod detect;
mod fields;
mod functions;
mod job;
mod options;
mod pages;
mod requests;
mod site;
mod summary;
mod traffic;
mod visit_fields;
mod visit_window;
mod visits;

pub use job::Logs;
pub use options::LogOptions;

pub static EXTENSIONS: super::Extensions = super::Extensions {
    functions: functions::ALL,
    decoders: &[],
};
