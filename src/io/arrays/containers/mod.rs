//! The containers, each of which lists its arrays as a tree.

mod cf;
mod hdf5;
mod kind;
mod matlab;
mod netcdf;
mod numpy;
mod stored;

pub(in crate::io) use kind::is_array_file;
pub(super) use kind::open;
