//! Where the fluid is: its nodes, their links, the walls between them, and its connected regions.

mod barrier;
mod cuts;
mod grid;
mod lines;
mod regions;
mod stencil;
#[cfg(test)]
mod tests;

pub(crate) use cuts::{Crossing, Cuts, solid_nodes};
pub(crate) use grid::FluidGrid;
pub(crate) use lines::along_lines;
pub(crate) use regions::Regions;
pub(crate) use stencil::{Linear, Stencil};
