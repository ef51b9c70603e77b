//! Resolvent modes of a mean flow, and the unsteady forces that they give with a probe (Gómez et al., 2016).
//!
//! `measured` data and their `boundary` give a `cell_plan`, a staggered `grid` and its `equations`. `conditioning` makes
//! a mean fit to linearise about, which gives the `model`. A `sweep` finds its modes, by the `matrix` or the `stepping`
//! solver. For forces, the `probes` give `tones`; `calibration` scales the modes to them and has their harmonics in
//! `balance`; and `history` sums the waves over time.

mod algebra;
mod balance;
mod boundary;
mod calibration;
mod cell_plan;
mod conditioning;
mod equations;
mod grid;
mod history;
mod matrix;
mod measured;
mod model;
mod modes;
mod peak;
mod probes;
mod projection;
mod spectrum;
mod stepping;
mod sweep;
#[cfg(test)]
mod tests;
mod tones;
mod traction;

pub(crate) use balance::MOST_HARMONICS;
pub(crate) use boundary::Boundary;
pub(crate) use calibration::Calibration;
pub(crate) use history::History;
pub(crate) use measured::MeanFlow;
pub(crate) use model::{Options, Solver};
pub(crate) use probes::Probes;
pub(crate) use sweep::Sweep;
