//! Pressure and forces from particle tracks and PIV.
//!
//! A [`Job`] runs any filter, with the names of the command line, on [`Dataset`]s.

#![warn(missing_docs)]

mod balance;
mod cli;
mod data;
mod error;
#[allow(dead_code)]
mod estimate;
mod ffi;
mod filters;
#[allow(dead_code)]
mod fluid;
mod geometry;
mod io;
mod loads;
mod monitor;
mod numerics;
mod piv;
mod pressure;
mod resolvent;
mod simple;
mod text;
mod threads;
mod tracks;
mod vic;

#[doc(hidden)]
pub use cli::main as run_program;
pub use data::{Array, Arrays, Buffer, CellKind, Cells, Dataset, Field, Frames, Lattice, Mesh, Series, Storage};
pub use error::{Error, ErrorKind, Result};
pub use filters::{Job, Prepared};
pub use monitor::{Monitor, Silent};
