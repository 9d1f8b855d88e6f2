//! Finds the files that a saved report names. Each name is looked up once, so all its tables see the same files.

use std::cell::RefCell;
use std::ffi::{OsStr, OsString};
use std::path::Path;

use anyhow::Result;
use hashbrown::HashMap;

use crate::cli::output::OutputFiles;
use crate::input::{self, OpenOptions, Place};

/// The files that the names of a report have been found to stand for.
pub struct Inputs<'a> {
    /// What the names are relative to.
    folder: &'a Path,
    outputs: &'a OutputFiles<'a>,
    found: RefCell<HashMap<OsString, Vec<Place>>>,
}

impl<'a> Inputs<'a> {
    pub fn new(folder: &'a Path, outputs: &'a OutputFiles<'a>) -> Inputs<'a> {
        Inputs {
            folder,
            outputs,
            found: RefCell::default(),
        }
    }

    /// A pipe is set aside in the temporary folder, since each table opens its input for itself.
    pub fn locate(&self, name: &OsStr, opening: &OpenOptions) -> Result<Vec<Place>> {
        if let Some(places) = self.found.borrow().get(name) {
            return Ok(places.clone());
        }
        let mut places = input::locate(&self.beside_report(name), opening)?;
        self.outputs.spare(&places)?;
        for place in places.iter_mut().filter(|place| place.is_pipe()) {
            *place = place.spooled()?;
        }
        self.found
            .borrow_mut()
            .insert(name.to_owned(), places.clone());
        Ok(places)
    }

    fn beside_report(&self, name: &OsStr) -> OsString {
        let text = name.to_string_lossy();
        if name == "-" || text.contains("://") {
            return name.to_owned();
        }
        let path = self.folder.join(name);
        if path.exists() || !input::is_glob(&text) {
            return path.into();
        }
        // The report's own folder is no part of the pattern.
        let folder = glob::Pattern::escape(&self.folder.to_string_lossy());
        Path::new(&folder).join(name).into()
    }
}
