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
mod hdf5_write;
mod headerless;
mod loaded;
mod long_table;
mod meaning;
mod opening;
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

pub(crate) use format::members;
pub(crate) use opening::{describe, open};
pub(crate) use options::ReadOptions;
pub(crate) use output::{WriteOptions, check_format, extension_for, is_compressible, write, write_as, write_series};
pub(crate) use reshape::join_frames;
pub(crate) use units::in_si;
pub(crate) use vtk::collection::write_collection;

/// The usual extensions of the formats that are read, other than VTK's own. Content, not the name, tells them apart.
pub(crate) const EXTENSIONS: &[&str] = &[
    "csv", "tsv", "txt", "dat", "tec", "tp", "vec", "v3d", "jvc", "series", "vc7", "VC7", "set", "nc", "mat", "h5",
    "hdf5", "hdf", "npz", "npy", "stl", "obj", "ply",
];
