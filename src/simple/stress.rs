//! Reynolds stresses over the whole domain: as measured, and in the gaps an eddy viscosity and a smooth remainder.

use glam::{DVec2, DVec3};

use super::measurement::Tensor;
use super::nodes::Nodes;
use super::problem::{Problem, no_slip_filler};
use crate::error::Result;
use crate::monitor::Monitor;

/// The axes of each component, in VTK's order.
const PAIRS: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2)];
/// The width of the neighbourhood that an eddy viscosity is fitted over, in nodes.
const FIT_WIDTH: f64 = 2.0;
/// Strain below this share of the field's mean square says nothing about an eddy viscosity.
const WEAK_STRAIN: f64 = 0.1;

/// The stress at a node is `fixed - 2 eddy_viscosity S`, for the strain rate S of the flow being solved for.
pub(super) struct Stress {
    pub fixed: Vec<Tensor>,
    /// Zero where the stress was measured.
    pub eddy_viscosity: Vec<f64>,
    pub is_modelled: Vec<bool>,
}

impl Stress {
    fn laminar(count: usize) -> Self {
        Self { fixed: vec![[0.0; 6]; count], eddy_viscosity: vec![0.0; count], is_modelled: vec![false; count] }
    }

    /// Fills the gaps of a problem's stresses. Given a smooth velocity, the part that follows its strain is filled as a viscosity.
    pub fn new(problem: &Problem, velocity: Option<&[DVec3]>, monitor: &dyn Monitor) -> Result<Self> {
        let nodes = &problem.nodes;
        let Some(measured) = &problem.stress else { return Ok(Self::laminar(nodes.len())) };
        let is_modelled: Vec<bool> = measured.iter().map(|tensor| tensor[0].is_nan()).collect();
        let mut stress = Self { fixed: measured.to_vec(), is_modelled, ..Self::laminar(nodes.len()) };
        let gaps: Vec<usize> = (0..nodes.len()).filter(|&node| stress.is_modelled[node]).collect();
        if gaps.is_empty() {
            return Ok(stress);
        }
        let strain_at = |node| velocity.map_or([0.0; 6], |velocity| strain_rate(nodes, node, velocity));
        let strain: Vec<Tensor> = (0..nodes.len()).map(strain_at).collect();
        let is_missing = nodes.scatter(stress.is_modelled.iter().copied(), false);
        let filler = no_slip_filler(nodes, |node| is_missing[node]);
        let filled = |values: Vec<f64>| -> Result<Vec<f64>> {
            let mut all = nodes.scatter(values.into_iter().map(|value| if value.is_nan() { 0.0 } else { value }), 0.0);
            filler.fill(&mut all, |_| 0.0, monitor)?;
            Ok(nodes.gather(&all))
        };
        let viscosity = filled(fitted_viscosity(nodes, measured, &strain))?;
        gaps.iter().for_each(|&node| stress.eddy_viscosity[node] = viscosity[node].max(0.0));
        for c in 0..6 {
            let remainder = |node: usize| measured[node][c] + 2.0 * viscosity[node] * strain[node][c];
            let remainder = filled((0..nodes.len()).map(remainder).collect())?;
            gaps.iter().for_each(|&node| stress.fixed[node][c] = remainder[node]);
        }
        Ok(stress)
    }

    pub fn total(&self, nodes: &Nodes, node: usize, velocity: &[DVec3]) -> Tensor {
        if !self.is_modelled[node] {
            return self.fixed[node];
        }
        let strain = strain_rate(nodes, node, velocity);
        std::array::from_fn(|c| self.fixed[node][c] - 2.0 * self.eddy_viscosity[node] * strain[c])
    }
}

/// Without its trace, which on a plane belongs to the direction that is not seen.
fn strain_rate(nodes: &Nodes, node: usize, velocity: &[DVec3]) -> Tensor {
    let mut slopes = [DVec3::ZERO; 3];
    for &axis in &nodes.axes {
        slopes[axis] = nodes.in_plane(nodes.sum(&nodes.parabola(node, axis).slope, velocity));
    }
    let mut strain = PAIRS.map(|(a, b)| 0.5 * (slopes[a][b] + slopes[b][a]));
    let mean = strain[..3].iter().sum::<f64>() / nodes.axes.len() as f64;
    nodes.axes.iter().for_each(|&axis| strain[axis] -= mean);
    strain
}

/// The viscosity, never negative, that best explains the measured stresses around each node.
fn fitted_viscosity(nodes: &Nodes, stress: &[Tensor], strain: &[Tensor]) -> Vec<f64> {
    let product = |a: &Tensor, b: &Tensor| (0..6).map(|c| a[c] * b[c] * if c < 3 { 1.0 } else { 2.0 }).sum::<f64>();
    let sums = stress
        .iter()
        .zip(strain)
        .map(|(stress, strain)| DVec2::new(-product(stress, strain), 2.0 * product(strain, strain)));
    let sums = nodes.blurred(sums.map(|sums| if sums.is_finite() { sums } else { DVec2::ZERO }), FIT_WIDTH);
    let weak = WEAK_STRAIN * sums.iter().map(|sums| sums.y).sum::<f64>() / sums.len() as f64;
    sums.iter().map(|sums| if sums.x > 0.0 { sums.x / (sums.y + weak) } else { 0.0 }).collect()
}
