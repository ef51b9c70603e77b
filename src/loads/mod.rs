//! Pressure and shear on a wall, and the force and moment that they add up to.

mod crossing;
mod forcing;
mod nodes;
mod outer_flow;
mod outline;
mod potential;
mod probe;
mod published;
mod shear;
mod stencil;
mod surface;
#[cfg(test)]
mod tests;
mod total;
mod values;
mod wall_law;

use glam::DVec3;

pub(crate) use outline::add_outline_coordinates;
pub(crate) use probe::Probe;
pub(crate) use published::{Figure, Load, Scales, Total, components, covariance};
pub(crate) use surface::taps_at;
pub(crate) use total::{Loads, Sampler, table};
pub(crate) use values::{Arrays, Values, deviation};

use crate::geometry::Symmetry;

/// How pressure is carried from the nodes to the wall.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// A fit that knows the normal gradient at the wall, of the degree that predicts best.
    Automatic,
    /// A local polynomial fitted to the pressure, and to its gradient where the field has it.
    Fit,
    /// The value at the nearest node.
    Nearest,
    /// A line through the nearest node and the one behind it.
    Linear,
    /// A local Poisson problem on the six nearest nodes (Cakir et al. 2024).
    Kernel,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    pub method: Method,
    /// The wall counts as seen where a node with a value is within this many cells of it.
    pub max_distance: f64,
    /// The radius of the fit in cells, for noisy fields. Zero keeps the field's full resolution.
    pub smoothing: f64,
    /// The point that moments are taken about.
    pub centre: DVec3,
    /// Whether a wall that was seen only in part gets the load on that part.
    pub allows_partial: bool,
    /// What makes a half or a section stand for the whole body.
    pub symmetry: Option<Symmetry>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Fit,
            max_distance: 3.0,
            smoothing: 0.0,
            centre: DVec3::ZERO,
            allows_partial: false,
            symmetry: None,
        }
    }
}
