//! Mean velocity, Reynolds stresses and the mean's standard error, from one frame at a time.

mod bins;
mod estimate;
mod frames;
mod moments;
mod nodes;
mod phases;

pub(crate) use self::bins::{BYTES_PER_BIN, cells_per_particle, of_particles};
pub(crate) use self::nodes::of_frames;
pub(crate) use self::phases::Phases;
