//! Preparing vector fields: the removal of outliers and noise, and statistics over many frames.

mod clean;
mod field;
mod screening;
pub(crate) mod statistics;

pub(crate) use clean::{CleanOptions, clean, never_measured};
pub(crate) use field::Field;
pub(crate) use screening::Screening;
