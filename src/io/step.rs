//! One frame of a file, not yet read.

use std::path::PathBuf;

use super::loaded::Loaded;
use super::options::Context;
use crate::error::{Error, Result};

/// The files that are read side by side, between two reports of progress.
pub(super) const FILES_AT_ONCE: usize = 16;

pub(super) struct Step {
    /// The file, for messages.
    pub path: PathBuf,
    /// Its time, where that is known without reading it.
    pub stamp: Option<f64>,
    pub load: Box<dyn Fn(Context) -> Result<Loaded> + Send + Sync>,
}

impl Step {
    pub fn read(&self, context: Context) -> Result<Loaded> {
        (self.load)(context).map_err(|fault| fault.within(self.path.display()))
    }
}

pub(super) fn among_another_format() -> Error {
    Error::file("it cannot be a frame among files of another format: read it by itself")
}
