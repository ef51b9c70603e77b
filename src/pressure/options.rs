//! What a user can choose about a pressure solve.

use glam::DVec3;

use super::faces::Faces;
use crate::data::{Equation, Fluid};
use crate::error::{Error, Result};
use crate::estimate::stated::ErrorLevel;
use crate::numerics::solver::SolverControl;

/// Where the pressure gradient comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Gradient,
    Acceleration,
    Series,
    Steady,
    Snapshot,
}

impl Source {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gradient => "gradient",
            Self::Acceleration => "acceleration",
            Self::Series => "series",
            Self::Steady => "steady",
            Self::Snapshot => "snapshot",
        }
    }

    /// Whether the input holds the gradient or the acceleration itself.
    pub fn is_given(self) -> bool {
        matches!(self, Self::Gradient | Self::Acceleration)
    }

    pub fn named(name: &str) -> Option<Self> {
        [Self::Gradient, Self::Acceleration, Self::Series, Self::Steady, Self::Snapshot]
            .into_iter()
            .find(|source| source.name() == name)
    }
}

/// How the time derivative of a series is taken.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeOptions {
    /// The frames that a polynomial is fitted to at fixed points. With neither this nor its order, each node chooses.
    pub window: Option<usize>,
    pub order: Option<usize>,
    /// Whether the frames are the evenly spaced phases of one cycle, so that the first follows the last.
    pub is_periodic: bool,
}

/// Arrays chosen by name; those left out are looked for under their usual names.
#[derive(Clone, Debug, Default)]
pub(crate) struct ArrayNames {
    pub velocity: Option<String>,
    pub acceleration: Option<String>,
    pub gradient: Option<String>,
    pub stress: Option<String>,
    /// Never looked for.
    pub body_force: Option<String>,
}

/// The pressure at the fixed nodes.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Values {
    /// The gradient's integral along the fixed nodes themselves.
    #[default]
    Integrated,
    /// Steady, irrotational flow with the free stream's total pressure, or else with none.
    Bernoulli { total_pressure: Option<f64> },
    /// An array, or the one under pressure's usual names.
    Array(Option<String>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Dirichlet {
    pub faces: Faces,
    /// An array that is not zero at further fixed nodes.
    pub marker: Option<String>,
    pub values: Values,
}

impl Dirichlet {
    pub fn new(faces: Faces, marker: Option<String>, values: Values) -> Result<Self> {
        if faces.is_empty() && marker.is_none() && values != Values::Integrated {
            return Err(Error::parameter("Dirichlet values need nodes to hold at: give dirichlet or dirichlet-marker"));
        }
        Ok(Self { faces, marker, values })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Uncertainty {
    /// Whether the error bar covers the whole error, and not only the noise that is stated here.
    pub is_whole: bool,
    pub velocity: Option<ErrorLevel>,
    pub acceleration: Option<ErrorLevel>,
    /// The distance at which the errors' correlation has fallen to 1/e; zero for independent errors.
    pub correlation_length: f64,
    /// The relative error of the length scale.
    pub calibration: f64,
    pub samples: usize,
    pub seed: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub fluid: Fluid,
    pub equation: Equation,
    /// None takes the first that the input has.
    pub source: Option<Source>,
    pub arrays: ArrayNames,
    /// Per unit mass.
    pub body_force: DVec3,
    /// Whether noise is removed from the velocity before it is differenced.
    pub removes_noise: bool,
    /// None chooses by the source: plain for a given gradient, robust where errors are local, else by region and place.
    pub is_robust: Option<bool>,
    /// Whether the edges of a curvilinear grid weigh by its metric, or all alike as in computational space.
    pub uses_metric: bool,
    /// Whether a plain solve of a given gradient writes the misfit too.
    pub wants_misfit: bool,
    pub dirichlet: Dirichlet,
    pub uncertainty: Uncertainty,
    pub control: SolverControl,
}

impl Options {
    pub fn new(fluid: Fluid) -> Self {
        Self {
            fluid,
            equation: Equation::default(),
            source: None,
            arrays: ArrayNames::default(),
            body_force: DVec3::ZERO,
            removes_noise: true,
            is_robust: None,
            uses_metric: true,
            wants_misfit: false,
            dirichlet: Dirichlet::default(),
            uncertainty: Uncertainty::default(),
            control: SolverControl::default(),
        }
    }
}
