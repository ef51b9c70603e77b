//! From particle tracks or scattered vectors to velocity and acceleration, at the particles and on a grid.

mod batches;
mod binning;
mod grid_box;
mod gridding;
mod interpolator;
mod kinematics;
mod linear;
mod particles;
mod record;
mod regression;
mod scene;
mod seeding;
mod smoothing;
mod source;
mod targets;
mod trajectory;

pub(crate) use grid_box::{GridBox, GridBoxOptions};
pub(crate) use gridding::{SUPPORT, grid, support, without_ghosts};
pub(crate) use interpolator::{GridOptions, Method};
pub(crate) use kinematics::TrackOptions;
#[cfg(test)]
pub(crate) use particles::Measured;
pub(crate) use particles::Particles;
pub(crate) use record::ArrayNames;
pub(crate) use regression::HIGHEST_DEGREE;
pub(crate) use scene::{Boundary, extruded, normal_acceleration};
pub(crate) use source::Source;
pub(crate) use trajectory::LONGEST_WINDOW;
