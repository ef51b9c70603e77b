//! From a gradient to pressure, once the weights and the fixed nodes are chosen.

use glam::DVec3;

use super::boundary::Boundary;
use super::fit::Fit;
use super::measured::Measured;
use super::reuse::Region;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::solver::{Convergence, SolverControl};

/// The solves of an error bar need far fewer digits than the pressure.
const SAMPLE_CONTROL: SolverControl = SolverControl { tolerance: 3e-3, max_iterations: 200 };

pub(super) struct Integration<'a> {
    region: &'a Region,
    /// None where the region's plain fit serves.
    own_fit: Option<Fit>,
    boundary: Option<Boundary>,
    control: SolverControl,
    monitor: &'a dyn Monitor,
}

pub(super) struct Solution<'a> {
    pub pressure: Vec<f64>,
    pub outcome: Convergence,
    gradient: &'a [DVec3],
    fixed_values: Vec<f64>,
}

impl<'a> Integration<'a> {
    pub fn new(
        region: &'a Region,
        trust: Option<Vec<f64>>,
        boundary: Option<Boundary>,
        control: SolverControl,
        monitor: &'a dyn Monitor,
    ) -> Self {
        let fixed = boundary.as_ref().map_or_else(Vec::new, |boundary| boundary.nodes.clone());
        let own_fit = (trust.is_some() || boundary.is_some()).then(|| Fit::new(region.domain.clone(), trust, fixed));
        Self { region, own_fit, boundary, control, monitor }
    }

    fn fit(&self) -> &Fit {
        self.own_fit.as_ref().unwrap_or_else(|| self.region.plain_fit())
    }

    /// The number of separate regions whose constant nothing fixes.
    pub fn floating_regions(&self) -> usize {
        self.fit().matrix().map_or(1, |matrix| matrix.regions().floating_count())
    }

    fn fixed_values(&self, gradient: &[DVec3], measured: &Measured) -> Result<(Vec<f64>, Convergence)> {
        match &self.boundary {
            Some(boundary) => boundary.values(gradient, measured.velocity.as_ref(), self.control, self.monitor),
            None => Ok((Vec::new(), Convergence::EXACT)),
        }
    }

    pub fn solve<'g>(
        &self,
        gradient: &'g [DVec3],
        measured: &Measured,
        guess: Option<Vec<f64>>,
    ) -> Result<Solution<'g>> {
        let (fixed_values, on_boundary) = self.fixed_values(gradient, measured)?;
        let (pressure, outcome) =
            self.fit().solve_from(guess.as_deref(), gradient, &fixed_values, self.control, self.monitor)?;
        Ok(Solution { pressure, outcome: outcome.and(on_boundary), gradient, fixed_values })
    }

    /// The pressure that an error of the gradient causes, to two digits. The fixed nodes stay as they are.
    pub fn response(&self, error: &[DVec3]) -> Result<Vec<f64>> {
        let shifts = vec![0.0; self.boundary.as_ref().map_or(0, |boundary| boundary.nodes.len())];
        let error: Vec<DVec3> =
            error.iter().map(|&error| if error.is_finite() { error } else { DVec3::ZERO }).collect();
        Ok(self.fit().solve(&error, &shifts, SolverControl { tolerance: 0.02, ..SAMPLE_CONTROL }, self.monitor)?.0)
    }

    /// How a solution changes with a disturbed measurement and its gradient. The weights stay, so the fit is linear.
    pub fn change(&self, solution: &Solution, gradient: &[DVec3], disturbed: &Measured) -> Result<Vec<f64>> {
        let change: Vec<DVec3> = gradient.iter().zip(solution.gradient).map(|(new, old)| *new - *old).collect();
        let (moved, _) = self.fixed_values(gradient, disturbed)?;
        let shifts: Vec<f64> = moved.iter().zip(&solution.fixed_values).map(|(new, old)| new - old).collect();
        Ok(self.fit().solve(&change, &shifts, SAMPLE_CONTROL, self.monitor)?.0)
    }
}
