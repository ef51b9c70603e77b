//! Files of named arrays: MATLAB, HDF5, netCDF and NumPy.
//!
//! No two share a layout, so each of the `containers` is mapped to one `tree` of arrays, and fields are recognised in
//! that once. Numbered arrays are gathered into `variables`; the `programs` that are known give theirs the usual names;
//! `selection` finds which hold position, velocity and time, or takes the user's word; `indices` finds what each index
//! runs over; and the `record` then gives a sheet for each frame.

mod containers;
mod index_order;
mod indices;
mod programs;
mod record;
mod requests;
mod selection;
mod steps;
pub(super) mod tree;
mod variables;

pub(super) use containers::is_array_file;
pub(super) use selection::{UNRECOGNISED, is_unrecognised};
pub(super) use steps::{contents, load, steps};
