//! Files opened as the user asked, and checked.

use std::path::PathBuf;
use std::sync::Arc;

use super::options::{Context, ReadOptions};
use super::{arrays, cameras, checks, report, selection, series};
use crate::data::Series;
use crate::error::Result;
use crate::monitor::Monitor;

/// Opens files as a series, whose frames are read one at a time.
pub(crate) fn open(paths: &[PathBuf], options: &ReadOptions, monitor: &dyn Monitor) -> Result<Arc<dyn Series>> {
    Ok(checked(paths, options, monitor)?.series)
}

/// What was understood of files, in a few lines.
pub(crate) fn describe(paths: &[PathBuf], options: &ReadOptions, monitor: &dyn Monitor) -> Result<String> {
    let contents = paths.first().and_then(|path| arrays::contents(path, Context { options, monitor }));
    match (checked(paths, options, monitor), contents) {
        // A file of arrays that are not recognised is listed, so that the user can name them.
        (Err(fault), Some(contents)) if options.columns.is_none() && arrays::is_unrecognised(&fault) => {
            monitor.warn(arrays::UNRECOGNISED);
            Ok(contents)
        }
        (opened, contents) => Ok(report::describe(&opened?)? + &contents.unwrap_or_default()),
    }
}

fn checked(paths: &[PathBuf], options: &ReadOptions, monitor: &dyn Monitor) -> Result<series::Opened> {
    let open = if options.camera_offsets.len() > 1 { cameras::open } else { series::open };
    let mut opened = open(paths, options, monitor)?;
    opened.series = selection::selected(opened.series, options)?;
    checks::check(&*opened.series, monitor);
    Ok(opened)
}
