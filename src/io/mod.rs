//! Reading and writing files.
//!
//! `format` tells a file's format by its content. Most readers fill a `sheet` of columns, which finds their meaning;
//! `meaning` and `calibration` then find the velocity and apply the user's options, `series` gives the frames their order
//! and their times, and `selection` keeps the part that is wanted.

mod arrays;
mod binary;
mod calibration;
mod cameras;
mod checks;
mod csv;
mod even_grid;
mod format;
mod headerless;
mod loaded;
mod long_table;
mod meaning;
mod openptv;
mod options;
mod outline;
mod output;
mod ply;
mod record;
mod report;
mod reshape;
mod selection;
mod series;
mod sheet;
mod source;
mod step;
mod surface;
mod table;
mod tecplot;
#[cfg(test)]
mod tests;
mod text;
mod timeline;
mod units;
mod vc7;
mod vendors;
mod vtk;

use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use format::members;
pub(crate) use options::ReadOptions;
pub(crate) use output::{WriteOptions, check_format, extension_for, is_compressible, write, write_as};
pub(crate) use reshape::join_frames;
pub(crate) use units::in_si;
pub(crate) use vtk::collection::write_collection;

use crate::data::Series;
use crate::error::Result;
use crate::monitor::Monitor;

/// The usual extensions of the formats that are read, other than VTK's own. Content, not the name, tells them apart.
pub(crate) const EXTENSIONS: &[&str] = &[
    "csv", "tsv", "txt", "dat", "tec", "tp", "vec", "v3d", "jvc", "series", "vc7", "VC7", "set", "nc", "mat", "h5",
    "hdf5", "hdf", "npz", "npy", "vtkhdf", "stl", "obj", "ply",
];

/// Opens files as a series, whose frames are read one at a time.
pub(crate) fn open(paths: &[PathBuf], options: &ReadOptions, monitor: &dyn Monitor) -> Result<Arc<dyn Series>> {
    Ok(checked(paths, options, monitor)?.series)
}

/// What was understood of files, in a few lines.
pub(crate) fn describe(paths: &[PathBuf], options: &ReadOptions, monitor: &dyn Monitor) -> Result<String> {
    let contents = paths.first().and_then(|path| arrays::contents(path, options::Context { options, monitor }));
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
