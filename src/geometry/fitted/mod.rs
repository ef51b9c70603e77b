//! Curvilinear grids with one face on a wall, which follow it as it moves.

mod deform;
mod elliptic;
mod grid;
mod layers;
mod options;
mod quality;
mod sections;
#[cfg(test)]
mod tests;

pub(crate) use grid::{FittedGrid, bounds_around};
pub(crate) use options::Options;
