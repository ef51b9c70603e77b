//! ASCII Tecplot, which DaVis, Insight, PIVview and others write.

mod header;
mod packing;
mod read;
pub(super) mod write;
mod zone;

pub(super) use header::is_tecplot;
pub(super) use read::{read, steps, time_in_head};
