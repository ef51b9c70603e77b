//! Pressure and forces from particle tracks and PIV.
//!
//! A [`Job`] runs any filter, with the names of the command line, on [`Dataset`]s. Arrays go in and out as [`ndarray`]'s
//! views, and datasets as [`vtkio`]'s model. Implement [`Series`] to stream frames, and [`Monitor`] for progress,
//! messages and cancellation.
//!
//! The pressure in a fluid that turns as a solid body rises as `ρ Ω² r² / 2`:
//!
//! ```
//! use std::sync::Arc;
//!
//! use barotrace::ndarray::Array4;
//! use barotrace::{Dataset, Frames, Job, Lattice, Mesh, Silent};
//!
//! let lattice = Lattice::uniform([21, 21, 1], [-1.0, -1.0, 0.0], [0.1; 3])?;
//! let [x, y, _] = lattice.axes();
//! let velocity = Array4::from_shape_fn((21, 21, 1, 3), |(i, j, _, component)| [-y[j], x[i], 0.0][component]);
//! let frame = Dataset::new(Mesh::Image(lattice.clone())).with(lattice.array("velocity", &velocity)?);
//!
//! let mut job = Job::new("pressure")?;
//! job.set("density", "1000")?.connect("input", Arc::new(Frames::from(frame)))?;
//! let outputs = job.prepare(&Silent)?.run(None, &Silent)?;
//!
//! let pressure = lattice.view(outputs[0].point_data.get("pressure").unwrap())?;
//! let rise = pressure[[20, 10, 0, 0]] - pressure[[10, 10, 0, 0]];
//! assert!((rise - 500.0).abs() < 1.0);
//! # Ok::<(), barotrace::Error>(())
//! ```

#![warn(missing_docs)]

mod balance;
mod cli;
mod data;
mod error;
mod estimate;
mod ffi;
mod filters;
mod fluid;
mod geometry;
mod io;
mod keeping;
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
pub use {ndarray, vtkio};
