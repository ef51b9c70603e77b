//! Preparing vector fields: the removal of outliers and noise, and statistics over many frames.

mod clean;
mod cleaner;
mod field;
mod kept_wall;
mod screening;
pub(crate) mod statistics;

pub(crate) use clean::CleanOptions;
pub(crate) use cleaner::Cleaner;
pub(crate) use field::Field;
pub(crate) use screening::Screening;
