//! What the user chooses.

use super::refinement::Refinement;
use crate::data::{Fluid, SymmetryAxis};
use crate::estimate::stated::ErrorLevel;

#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub fluid: Fluid,
    pub axis: Option<SymmetryAxis>,
    pub method: Method,
    pub velocity_array: Option<String>,
    pub stress_array: Option<String>,
    /// The standard deviation of the velocity's components, if known.
    pub uncertainty: Option<ErrorLevel>,
    pub refinement: Refinement,
    pub gaps: Gaps,
    pub tolerance: f64,
    pub max_iterations: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Method {
    Weighted(WeightedOptions),
    Classic(ClassicOptions),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct WeightedOptions {
    /// Whether no fluid may leave a plane.
    pub is_two_dimensional: bool,
    pub has_error_bar: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ClassicOptions {
    /// The layers of nodes along the border that keep their measured velocity.
    pub held_layers: usize,
    pub velocity_relaxation: f64,
    pub pressure_relaxation: f64,
}

/// Which of the gaps between the vectors are solved for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gaps {
    /// All of them if a wall says what is solid, else only dropouts.
    Automatic,
    Fill,
    Keep,
}
