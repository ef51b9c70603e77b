//! The optimisation, run in stages that share one budget of evaluations and one history.

use glam::DVec3;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::controls::{Layout, Role};
use super::cost::{Cost, Terms};
use super::prior::Prior;
use crate::data::{Array, Dataset, Storage};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::lbfgs::minimise;
use crate::numerics::solver::{Convergence, SolverControl};
use crate::numerics::vector::update;

/// The random gradients that a stage's preconditioner is made from. Two cost one evaluation.
const SOUNDINGS: usize = 4;
/// The evaluations of a stage that fits the pressure alone, at the end, over the whole budget.
const GUESS_SHARE: f64 = 0.2;
/// Most of that stage's cost is the guesses' own error, which no step lowers, so its tolerance is this much tighter.
const GUESS_TOLERANCE: f64 = 0.1;

/// The stages, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// Irrotational flow, to the velocities.
    Potential,
    Velocity,
    /// The acceleration's boundary values, for that velocity.
    Pressure,
    /// Everything, to velocities and accelerations.
    Joint,
    /// The same, with the tracks that were left out.
    Final,
    /// As `Pressure`, to accelerations that were not measured but guessed from the final velocity.
    Guess,
}

impl Stage {
    fn frees(self, role: Role) -> bool {
        match self {
            Self::Potential => role == Role::Potential,
            Self::Velocity => matches!(role, Role::Potential | Role::Vorticity),
            Self::Pressure | Self::Guess => role == Role::Pressure,
            Self::Joint | Self::Final => true,
        }
    }

    /// The evaluations that it may use, of a budget of which some are spent. The shares of what is left give the two last
    /// stages, which decide the result, a third of the budget each.
    fn allowance(self, budget: usize, spent: usize) -> usize {
        let overhead = (SOUNDINGS / 2 + 1) * (Self::Final as usize + 1);
        let left = budget.saturating_sub(spent + overhead) as f64;
        let allowance = match self {
            Self::Potential | Self::Pressure => 0.12 * left,
            Self::Velocity => 0.22 * left,
            Self::Joint => 0.55 * left,
            Self::Final => left,
            Self::Guess => GUESS_SHARE * budget as f64,
        };
        allowance as usize
    }
}

/// One evaluation of the cost.
pub(super) struct Evaluation {
    stage: Stage,
    misfit: f64,
    prior: f64,
}

pub(super) struct Descent<'a> {
    pub cost: Cost<'a>,
    pub layout: Layout,
    pub prior: Prior,
    pub controls: Vec<f32>,
    /// What the joint stages compare: the velocity alone where there are no accelerations.
    pub joint_terms: Terms,
    pub control: SolverControl,
    pub history: Vec<Evaluation>,
    pub monitor: &'a dyn Monitor,
}

impl Descent<'_> {
    /// Runs a stage, and leaves the state and the misses at its result.
    pub fn run(&mut self, stage: Stage) -> Result<Convergence> {
        let terms = match stage {
            Stage::Potential | Stage::Velocity => Terms::Velocity,
            Stage::Pressure | Stage::Guess => Terms::Acceleration,
            Stage::Joint | Stage::Final => self.joint_terms,
        };
        let variances = self.preconditioner(stage, terms);
        let Self { cost, prior, controls, history, monitor, control, .. } = self;
        let max_iterations = stage.allowance(control.max_iterations, history.len());
        let tolerance = control.tolerance * if stage == Stage::Guess { GUESS_TOLERANCE } else { 1.0 };
        let mut objective = |controls: &[f32], gradient: &mut [f32]| {
            monitor.advance("assimilating", history.len() as f64 / control.max_iterations as f64)?;
            let prior = prior.evaluate(controls, gradient);
            let misfit = cost.evaluate(controls, terms, gradient);
            history.push(Evaluation { stage, misfit, prior });
            Ok(misfit + prior)
        };
        let outcome = minimise(&mut objective, controls, &variances, SolverControl { max_iterations, tolerance })?;
        self.cost.predict(&self.controls, terms);
        Ok(outcome)
    }

    fn preconditioner(&mut self, stage: Stage, terms: Terms) -> Vec<f32> {
        let mut random = StdRng::seed_from_u64(stage as u64);
        let mut signs = || DVec3::from(random.random::<[bool; 3]>().map(|sign| if sign { 1.0 } else { -1.0 }));
        let mut stiffness = vec![0.0; self.controls.len()];
        let mut gradient = vec![0.0; self.controls.len()];
        for _ in 0..SOUNDINGS {
            gradient.fill(0.0);
            self.cost.random_gradient(terms, &mut signs, &mut gradient);
            update(&mut stiffness, &gradient, |sum, slope| sum + slope * slope / SOUNDINGS as f32);
        }
        self.prior.preconditioner(&self.layout, stiffness, |role| stage.frees(role))
    }

    pub fn history_table(&self) -> Dataset {
        let column =
            |name: &str, entry: fn(&Evaluation) -> f64| Array::scalars(name, self.history.iter().map(entry).collect());
        let counts = Array::scalars("iteration", (1..=self.history.len()).map(|count| count as f64).collect());
        let stages = column("stage", |row| f64::from(row.stage as u8 + 1));
        let whole = [counts, stages].map(|array| array.stored_as(Storage::Int64));
        Dataset::table(whole.into_iter().chain([column("misfit", |row| row.misfit), column("prior", |row| row.prior)]))
    }
}
