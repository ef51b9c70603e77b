//! What either method finds, and its arrays in the input's units.

use glam::DVec3;

use super::history::History;
use super::problem::Problem;
use super::stress::Stress;
use crate::data::{Array, Dataset, Storage, names};
use crate::estimate::error_budget::{Cause, ErrorBudget};
use crate::monitor::Monitor;

/// On a problem's nodes and in its units. The pressure is over the density.
#[derive(Clone)]
pub(super) struct Flow {
    pub velocity: Vec<DVec3>,
    pub pressure: Vec<f64>,
}

pub(super) struct Solution {
    pub flow: Flow,
    pub stress: Stress,
    /// How much less than expected the momentum equation could be trusted at each node, if the method finds that.
    pub misfit: Option<Vec<f64>>,
    /// Draws of the pressure's error, if they were asked for.
    pub errors: Vec<ErrorDraws>,
    pub history: History,
}

/// Equally likely errors of the pressure, from one cause.
pub(super) type ErrorDraws = (Cause, Vec<Vec<f64>>);

impl Solution {
    /// Adds the arrays to a field, and returns its velocity.
    pub fn write(&self, problem: &Problem, density: f64, field: &mut Dataset, monitor: &dyn Monitor) -> Array {
        let Self { flow, stress, .. } = self;
        let nodes = &problem.nodes;
        let speed = problem.units.speed;
        let velocity =
            Array::vectors(names::VELOCITY.name, nodes.scatter(flow.velocity.iter().map(|u| u * speed), DVec3::NAN));
        field.point_data.set(velocity.clone());
        let regions = nodes.regions();
        let in_pascals = |pressure: &[f64]| {
            let sums = regions.sums(pressure.iter().map(|&value| if value.is_finite() { value } else { 0.0 }));
            let counts = regions.sums(pressure.iter().map(|value| f64::from(value.is_finite())));
            let about_mean = pressure.iter().zip(&regions.labels).map(|(value, &n)| value - sums[n] / counts[n]);
            nodes.scatter(about_mean.map(|value| value * density * speed * speed), f64::NAN)
        };
        field.point_data.set(Array::scalars(names::PRESSURE.name, in_pascals(&flow.pressure)));
        if !self.errors.is_empty() {
            let mut budget = ErrorBudget::default();
            for (cause, draws) in &self.errors {
                budget.add(*cause, draws.iter().map(|draw| in_pascals(draw)).collect());
            }
            budget.write(&in_pascals(&flow.pressure), field, monitor);
        }
        if problem.stress.is_some() {
            let tensors =
                (0..nodes.len()).map(|node| stress.total(nodes, node, &flow.velocity).map(|r| r * speed * speed));
            let values = nodes.scatter(tensors, [f64::NAN; 6]).into_flattened();
            field.point_data.set(Array::new(names::REYNOLDS_STRESS.name, 6, values));
        }
        let is_filled = problem.is_covered.iter().map(|&is_covered| f64::from(!is_covered));
        field.point_data.set(Array::scalars("filled", nodes.scatter(is_filled, 0.0)).stored_as(Storage::UInt8));
        if let Some(misfit) = &self.misfit {
            field.point_data.set(Array::scalars("momentum_misfit", nodes.scatter(misfit.iter().copied(), f64::NAN)));
        }
        velocity
    }
}
