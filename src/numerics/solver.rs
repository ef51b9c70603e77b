//! When an iteration stops, what it reports, and conjugate gradients.

use super::vector::{add_scaled, dot, update, zeros};
use crate::data::Dataset;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::text::brief;

#[derive(Clone, Copy, Debug)]
pub(crate) struct SolverControl {
    /// The residual to reach, relative to the problem's own size, so that units never matter.
    pub tolerance: f64,
    pub max_iterations: usize,
}

impl Default for SolverControl {
    fn default() -> Self {
        Self { tolerance: 1e-6, max_iterations: 500 }
    }
}

/// How an iteration ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Convergence {
    pub iterations: usize,
    /// Relative, as the tolerance is.
    pub residual: f64,
    pub is_converged: bool,
}

impl Convergence {
    /// The outcome of a direct solve.
    pub const EXACT: Self = Self { iterations: 0, residual: 0.0, is_converged: true };

    /// The outcome of two solves that a result rests on.
    pub fn and(self, other: Self) -> Self {
        Self {
            iterations: self.iterations + other.iterations,
            // Unlike `f64::max`, this keeps a NaN.
            residual: std::cmp::max_by(self.residual.abs(), other.residual.abs(), f64::total_cmp),
            is_converged: self.is_converged && other.is_converged,
        }
    }

    /// Leaves the outcome in the fields `NAME_iterations`, `NAME_residual` and `NAME_converged`, and warns of a failure.
    pub fn report(self, name: &str, data: &mut Dataset, monitor: &dyn Monitor) {
        data.set_number(&format!("{name}_iterations"), self.iterations as f64);
        data.set_number(&format!("{name}_residual"), self.residual);
        data.set_number(&format!("{name}_converged"), f64::from(self.is_converged));
        if !self.is_converged {
            let residual = brief(self.residual);
            let iterations = self.iterations;
            monitor.warn(&format!(
                "the {name} solver did not converge: its residual is {residual} after {iterations} iterations; raise max-iterations"
            ));
        }
    }
}

/// The vectors of conjugate gradients on a symmetric system with no negative eigenvalue.
pub(crate) trait Search {
    /// Preconditions the residual, and returns its product with the result.
    fn precondition(&mut self) -> f64;

    /// Takes the next direction, and returns its curvature. `decline` is the ratio of the last two products that
    /// `precondition` returned; there is none for the first direction.
    fn aim(&mut self, decline: Option<f64>) -> f64;

    /// Moves the solution along the direction, and the residual with it.
    fn step(&mut self, length: f64);

    /// Iterates. The residual is measured through the preconditioner, which makes it an estimate of the error's energy,
    /// and relative to `reference`; a reference of zero is set to the first residual. `should_go_on` sees each iteration.
    fn run(
        &mut self,
        reference: &mut f64,
        control: SolverControl,
        should_go_on: &mut dyn FnMut(Convergence) -> Result<bool>,
    ) -> Result<Convergence> {
        let mut iterations = 0;
        let mut last_energy = None;
        loop {
            let energy = self.precondition();
            if *reference == 0.0 {
                *reference = energy.abs().sqrt();
            }
            let relative = if energy == 0.0 { 0.0 } else { energy.abs().sqrt() / *reference };
            let state = Convergence { iterations, residual: relative, is_converged: relative <= control.tolerance };
            if state.is_converged
                || iterations >= control.max_iterations
                || !relative.is_finite()
                || !should_go_on(state)?
            {
                return Ok(state);
            }
            let curvature = self.aim(last_energy.replace(energy).map(|last| energy / last));
            if curvature <= 0.0 {
                return Ok(state);
            }
            self.step(energy / curvature);
            iterations += 1;
        }
    }
}

type Operator<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]);

/// Flexible conjugate gradients, whose preconditioner may vary. It adds to `solution` what removes `residual`.
pub(crate) fn conjugate_gradients(
    apply: Operator,
    precondition: Operator,
    (solution, residual): (&mut [f64], &mut [f64]),
    reference: &mut f64,
    control: SolverControl,
    should_go_on: &mut dyn FnMut(Convergence) -> Result<bool>,
) -> Result<Convergence> {
    let [smoothed, direction, image] = [(); 3].map(|()| zeros(residual.len()));
    Flexible { apply, precondition, solution, residual, smoothed, direction, image, curvature: 0.0 }.run(
        reference,
        control,
        should_go_on,
    )
}

struct Flexible<'a> {
    apply: Operator<'a>,
    precondition: Operator<'a>,
    solution: &'a mut [f64],
    residual: &'a mut [f64],
    smoothed: Vec<f64>,
    direction: Vec<f64>,
    image: Vec<f64>,
    curvature: f64,
}

impl Search for Flexible<'_> {
    fn precondition(&mut self) -> f64 {
        (self.precondition)(self.residual, &mut self.smoothed);
        dot(self.residual, &self.smoothed)
    }

    fn aim(&mut self, decline: Option<f64>) -> f64 {
        let memory = decline.map_or(0.0, |_| -dot(&self.smoothed, &self.image) / self.curvature);
        update(&mut self.direction, &self.smoothed, move |old, new| new + memory * old);
        (self.apply)(&self.direction, &mut self.image);
        self.curvature = dot(&self.direction, &self.image);
        self.curvature
    }

    fn step(&mut self, length: f64) {
        add_scaled(self.solution, length, &self.direction);
        add_scaled(self.residual, -length, &self.image);
    }
}
