//! A question about some files, as the user typed it.

use anyhow::Result;

use crate::engine::{Files, Job, Loader, ReadOptions};
use crate::jobs::joins::JoinOptions;
use crate::question::{Matching, Request};

/// Makes the job of a subcommand. It may look at the first file, and load look-up tables.
pub type BuildJob = Box<dyn FnOnce(&Request, &mut Files, &mut Loader) -> Result<Box<dyn Job>>>;

/// All of a command but its files and its output.
pub struct SessionCommand {
    pub request: Request,
    pub options: ReadOptions,
    pub joins: Vec<JoinOptions>,
    /// Which texts are the same, in the columns of those.
    pub matching: Matching,
    /// What narrows or defines the figures, for the heading of a page.
    pub filters: Vec<String>,
    pub build: BuildJob,
}
