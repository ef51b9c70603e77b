//! Linear least squares by conjugate gradients on the normal equations.
//!
//! The iteration is in single precision. Its right-hand side is summed in double, so the next step mends its rounding.

use super::preconditioner::Preconditioner;
use super::rows::{PartialSums, Rows};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::solver::{Convergence, Search, SolverControl};
use crate::numerics::vector::{update, wide_dot};

/// The share of its first residual that a solve may leave. The next step mends that, so it need not go far.
const TOLERANCE: f64 = 0.05;
/// The least iterations, over the preconditioner's slowness: they leave a twentieth of the slowest error.
const LEAST_EFFORT: f64 = 1.5;
/// A residual this small ends a solve at once: single precision gives little more.
const NEGLIGIBLE: f64 = 1e-5;
/// The most iterations with a factor of everything, and without.
const MOST_DIRECT_ITERATIONS: usize = 12;
const MOST_ITERATIONS: usize = 2000;

/// What a solution is needed for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Need {
    /// Only for the residuals that it leaves, which short waves rule.
    Residuals,
    /// For itself. Its long waves hardly show in the residual, so the iteration goes on until it has felt them.
    Values,
}

/// The values of all unknowns, and the size of the first residual on the way to them; zero before any iteration.
pub(super) struct Iterate {
    pub values: Vec<f32>,
    first_residual: f64,
}

impl Iterate {
    pub fn zero(rows: &Rows) -> Self {
        Self { values: vec![0.0; rows.unknown_count()], first_residual: 0.0 }
    }

    fn widened(&self) -> Vec<f64> {
        self.values.iter().map(|&value| f64::from(value)).collect()
    }
}

/// The problem of making `J step + residuals` small in a weighted norm.
pub(super) struct LeastSquares {
    pub rows: Rows,
    pub weights: Vec<f32>,
    pub preconditioner: Preconditioner,
}

impl LeastSquares {
    pub fn solve(
        &self,
        residuals: &[f64],
        step: &mut Iterate,
        need: Need,
        monitor: &dyn Monitor,
    ) -> Result<Convergence> {
        let slowness = self.preconditioner.slowness();
        let least_iterations = if need == Need::Values { LEAST_EFFORT * slowness } else { 0.0 };
        let max_iterations = if slowness == 0.0 { MOST_DIRECT_ITERATIONS } else { MOST_ITERATIONS };
        let is_enough = |state: Convergence| state.residual <= TOLERANCE && state.iterations as f64 >= least_iterations;
        let count = step.values.len();
        let mut search = NormalEquations {
            problem: self,
            residual: self.descent(residuals, step),
            solution: &mut step.values,
            smoothed: vec![0.0; count],
            direction: vec![0.0; count],
            sums: PartialSums::default(),
        };
        let control = SolverControl { tolerance: NEGLIGIBLE, max_iterations };
        let mut should_go_on = |state| monitor.check_cancelled().map(|()| !is_enough(state));
        let outcome = search.run(&mut step.first_residual, control, &mut should_go_on)?;
        Ok(Convergence { is_converged: outcome.residual <= TOLERANCE, ..outcome })
    }

    /// `-Jᵀ W (J step + residuals)`
    fn descent(&self, residuals: &[f64], step: &Iterate) -> Vec<f32> {
        let mut gradient = vec![0.0; step.values.len()];
        self.rows.normal_product(
            &self.weights,
            &step.widened(),
            Some(residuals),
            &mut Default::default(),
            &mut gradient,
        );
        gradient.iter().map(|&slope| -slope as f32).collect()
    }

    /// The square of what a step leaves of each residual, over its variance.
    pub fn squared_remainders(&self, residuals: &[f64], step: &Iterate) -> Vec<f32> {
        let mut squares = self.rows.times(&step.values);
        for ((square, &residual), weight) in squares.iter_mut().zip(residuals).zip(&self.weights) {
            *square = weight * (*square + residual as f32).powi(2);
        }
        squares
    }
}

struct NormalEquations<'a> {
    problem: &'a LeastSquares,
    solution: &'a mut [f32],
    residual: Vec<f32>,
    /// The preconditioned residual, and once the direction is taken, that direction's image.
    smoothed: Vec<f32>,
    direction: Vec<f32>,
    sums: PartialSums<f32>,
}

impl Search for NormalEquations<'_> {
    fn precondition(&mut self) -> f64 {
        self.problem.preconditioner.apply(&self.residual, &mut self.smoothed);
        wide_dot(&self.residual, &self.smoothed)
    }

    fn aim(&mut self, decline: Option<f64>) -> f64 {
        let memory = decline.unwrap_or(0.0) as f32;
        update(&mut self.direction, &self.smoothed, move |old, new| new + memory * old);
        let LeastSquares { rows, weights, .. } = self.problem;
        rows.normal_product(weights, &self.direction, None, &mut self.sums, &mut self.smoothed);
        wide_dot(&self.direction, &self.smoothed)
    }

    fn step(&mut self, length: f64) {
        let length = length as f32;
        update(self.solution, &self.direction, move |value, direction| value + length * direction);
        update(&mut self.residual, &self.smoothed, move |residual, image| residual - length * image);
    }
}
