//! Grids, meshes, tracks, surfaces and series of them: plain data, with no I/O.

mod array;
mod cells;
mod dataset;
mod equation;
mod fluid;
mod ghosts;
mod join;
mod lattice;
mod mesh;
pub(crate) mod names;
pub(crate) mod openfoam;
mod pressure_fields;
mod recent;
mod series;
mod stitch;
pub(crate) mod timing;
mod views;

pub(crate) use array::tensor;
pub use array::{Array, Arrays, Buffer, Storage};
pub(crate) use cells::cells_along;
pub use cells::{CellKind, Cells};
pub use dataset::{Dataset, Field};
pub(crate) use equation::{Equation, Gas, Rotation, SymmetryAxis};
pub(crate) use fluid::Fluid;
pub(crate) use join::{Piece, join};
pub use lattice::Lattice;
pub use mesh::Mesh;
pub(crate) use mesh::{Layout, bounds};
pub(crate) use pressure_fields::{FreeStream, forget_pressure};
pub(crate) use recent::Recent;
pub(crate) use series::no_frame;
pub use series::{Frames, Series};
pub(crate) use stitch::stitch;
