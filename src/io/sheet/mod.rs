//! Columns of numbers, as most formats hold them, and their meaning as a dataset.

mod assembly;
mod column;
mod components;
mod contents;
mod frames;
mod gatherer;
mod lattice;
mod mapping;
mod quantities;
mod ratios;
pub(super) mod roles;
mod stress;
mod validity;

pub(super) use column::Column;
pub(super) use components::{from_components, with_whole_velocity};
pub(super) use contents::{Rule, Sheet, Topology};
pub(super) use frames::frames_of;
pub(super) use lattice::is_lattice;
pub(super) use validity::warn_if_it_marks;
