//! Mean pressure and a corrected mean flow, from a measured mean flow and its Reynolds stresses.

mod bias;
mod classic;
mod diagnostics;
mod history;
mod measurement;
mod nodes;
mod options;
mod overlap;
mod problem;
mod refinement;
mod solution;
mod solve;
mod stress;
mod weighted;

pub(crate) use self::measurement::{lattice_of, measured_places};
pub(crate) use self::options::{ClassicOptions, Gaps, Method, Options, WeightedOptions};
pub(crate) use self::overlap::overlap;
pub(crate) use self::refinement::Refinement;
pub(crate) use self::solve::{check_size, solve};
