//! How far each equation is to be trusted: its weight is one over the variance of its error.
//!
//! The flow's roughness gives the error of discretisation. What else is wrong with the equations, such as noisy or
//! missing stresses and flow through a plane, shows as residuals larger than the variances explain, and inflates them.
//!
//! The constants are empirical: they were chosen on Kovasznay's flow, the driven cavity, potential flows and the
//! simulated wake of a square. A factor of three in a truncation changes the error of pressure by a tenth or less.

use std::f64::consts::TAU;

use glam::{DVec2, DVec4};

use super::label::{Kind, Label};
use super::reach::Reach;
use super::roughness::{Roughness, roughness};
use super::rows::Rows;
use crate::fluid::Regions;
use crate::simple::history::root_mean_square;
use crate::simple::problem::Problem;
use crate::simple::solution::Flow;
use crate::simple::stress::Stress;

/// The error of momentum, over the third difference times the speed at which momentum is carried across a cell.
const MOMENTUM_TRUNCATION: f64 = 0.1;
/// The error of continuity over the third difference, among vectors and in a gap, where none could mend a leak.
const CONTINUITY_TRUNCATION: f64 = 0.04;
const GAP_TRUNCATION: f64 = 0.005;
/// The share of a filled-in stress by which it may be wrong from one cell to the next.
const GUESSED_STRESS: f64 = 0.03;
/// The second differences allowed: this share of the noise, and this many times those that the flow has.
const BEND_OF_NOISE: f64 = 0.5;
const BEND_OF_FLOW: f64 = 3.0;
/// Squared differences below these multiples of the noise's variance are left over from it. Were they taken for
/// roughness, they would weaken the equations, which would let more noise through.
const NOISE_IN_SECOND: f64 = 10.0;
const NOISE_IN_THIRD: f64 = 40.0;
/// How far the velocity may stray from a smooth guess where a gap reaches the border, and nothing else bounds it.
const OPEN_GAP: f64 = 0.1;
/// The share of a wall's squared residual that is its variance. No-slip on a layer thinner than a cell leaves a large
/// one, which must not drag the flow beside it.
const WALL_GIVE: f64 = 0.1;
/// In a closed gap, below this cell Reynolds number, viscosity makes smoothing needless, and it is this much weaker.
const VISCOUS_CELL: f64 = 20.0;
const MOST_SLACK: f64 = 300.0;
/// Above this cell Reynolds number a boundary layer is too thin for the grid, and pressure is held smooth across it.
const THIN_LAYER_CELL: f64 = 50.0;
/// The width, in cells of the measurement, over which its steps are averaged: from the wall to beyond the layer.
const PRESSURE_STEP_WIDTH: f64 = 2.0;
/// The width, in cells of the measurement, over which variances are estimated.
const ESTIMATION_WIDTH: f64 = 5.0;
/// The degrees of freedom that speak for a variance as it stands.
const DOUBT: f64 = 1.0;
/// Squared residuals inflate a variance only beyond this many times their expectation, which chance explains.
const MARGIN: f64 = 1.5;
/// The power of the estimated factor that is applied. The whole would overshoot.
const RELAXATION: f64 = 0.8;
/// Past this an equation has no say anyway.
const MOST_INFLATION: f64 = 1e6;
/// Divergence that varies over fewer cells than this is noise, and not flow out of the plane.
const OUT_OF_PLANE_REACH: f64 = 3.0;

pub(super) struct Variances<'a> {
    problem: &'a Problem,
    stress: &'a Stress,
    /// The nodes to a vector.
    crowding: f64,
    reach: Reach,
    allows_out_of_plane: bool,
    is_in_closed_gap: Vec<bool>,
    /// At each node, the factors on the variances of momentum and of continuity.
    inflation: Vec<DVec2>,
}

impl<'a> Variances<'a> {
    pub fn new(problem: &'a Problem, stress: &'a Stress, reach: Reach, allows_out_of_plane: bool) -> Self {
        Self {
            problem,
            stress,
            crowding: problem.refinement.powi(problem.nodes.axes.len() as i32),
            reach,
            allows_out_of_plane,
            is_in_closed_gap: closed_gaps(problem),
            inflation: vec![DVec2::ONE; problem.nodes.len()],
        }
    }

    /// The weight of every row, for a flow like the given one.
    pub fn weights(&self, rows: &Rows, flow: &Flow) -> Vec<f32> {
        let roughness = roughness(self.problem, &flow.velocity);
        let mut weights = rows.map(|row, label| {
            let at = |node: usize| self.variance(&label, node, &roughness[node], rows.residuals[row]);
            let [first, last] = label.nodes;
            (if first == last { 1.0 / at(first) } else { 2.0 / (at(first) + at(last)) }) as f32
        });
        self.weigh_pressure_smoothness(rows, &flow.pressure, &mut weights);
        weights
    }

    /// Pressure may bend by as much as it steps along the most trusted edges nearby.
    fn weigh_pressure_smoothness(&self, rows: &Rows, pressure: &[f64], weights: &mut [f32]) {
        let Problem { nodes, viscosity, refinement, noise, .. } = self.problem;
        let mut sums = vec![DVec2::ZERO; nodes.len()];
        if rows.of_kind(Kind::PressureSmoothness).next().is_none() {
            return;
        }
        for (row, Label { nodes: [low, high], .. }) in
            rows.of_kind(Kind::Momentum).filter(|(_, label)| label.nodes[0] != label.nodes[1])
        {
            sums[low] += f64::from(weights[row].sqrt()) * DVec2::new((pressure[high] - pressure[low]).powi(2), 1.0);
        }
        let sums = nodes.blurred(sums, PRESSURE_STEP_WIDTH * refinement);
        for (row, Label { nodes: [node, _], .. }) in rows.of_kind(Kind::PressureSmoothness) {
            if sums[node].x > 0.0 {
                let slack = 1.0 + (THIN_LAYER_CELL * viscosity / nodes.cells[node]).powi(2);
                let variance = slack * slack * sums[node].x / sums[node].y + noise[node].powi(2);
                weights[row] = (refinement.powi(2) / variance) as f32;
            }
        }
    }

    /// The variance of the noise around a node. A finer grid has more rows to a vector, and each must count for less.
    fn noise(&self, node: usize) -> f64 {
        self.problem.noise[node].powi(2) * self.crowding
    }

    fn variance(&self, label: &Label, node: usize, roughness: &Roughness, residual: f64) -> f64 {
        let Problem { nodes, viscosity, refinement, .. } = self.problem;
        let noise = self.noise(node);
        let floor = |reach: f64| noise / (nodes.cells[node] * refinement * reach).powi(2);
        let truncation = || self.truncation(label, node, roughness);
        match label.kind {
            Kind::Data if self.problem.is_covered[node] => self.problem.uncertainty[node].powi(2) + truncation(),
            Kind::Data => truncation(),
            Kind::Momentum => self.inflation[node].x * (floor(self.reach.momentum) + truncation()),
            Kind::Continuity => self.inflation[node].y * floor(self.reach.continuity[node]) + truncation(),
            Kind::Wall => noise / self.reach.momentum.powi(2) + truncation() + WALL_GIVE * residual * residual,
            // As good as free, until there is a pressure to weigh it by.
            Kind::PressureSmoothness => 1.0,
            Kind::Level => noise,
            Kind::Smoothness => {
                let noise = noise / refinement.powi(4);
                let viscous = (VISCOUS_CELL * viscosity / nodes.cells[node]).min(1.0);
                let slack = if self.is_in_closed_gap[node] { (MOST_SLACK * viscous * viscous).max(1.0) } else { 1.0 };
                let second = above(roughness.second, NOISE_IN_SECOND * noise);
                slack * slack * (BEND_OF_NOISE.powi(2) * noise + BEND_OF_FLOW.powi(2) * second)
            }
        }
    }

    /// The variance of the error that the grid's coarseness and the guesses in a gap give a row.
    pub fn truncation(&self, label: &Label, node: usize, roughness: &Roughness) -> f64 {
        let Problem { nodes, viscosity, refinement, is_covered, .. } = self.problem;
        let cell = nodes.cells[node];
        let third =
            label.crudeness.powi(2) * above(roughness.third, NOISE_IN_THIRD * self.noise(node) / refinement.powi(6));
        match label.kind {
            Kind::Data if is_covered[node] => self.problem.bias[node].powi(2),
            Kind::Data => OPEN_GAP.powi(2),
            Kind::Momentum => {
                let transport = roughness.speed.sqrt() + 2.0 * (viscosity + self.stress.eddy_viscosity[node]) / cell;
                (MOMENTUM_TRUNCATION * transport / cell).powi(2) * third + self.guessed_stress(node)
            }
            Kind::Continuity => {
                (if is_covered[node] { CONTINUITY_TRUNCATION } else { GAP_TRUNCATION } / cell).powi(2) * third
            }
            Kind::Wall => third,
            _ => 0.0,
        }
    }

    fn guessed_stress(&self, node: usize) -> f64 {
        if !self.stress.is_modelled[node] {
            return 0.0;
        }
        GUESSED_STRESS.powi(2) * self.crowding * self.stress.fixed[node].iter().map(|value| value * value).sum::<f64>()
    }

    /// The share of momentum's variance at a node that was found in the residuals, and not foreseen.
    pub fn missing_share(&self, node: usize) -> f64 {
        1.0 - 1.0 / self.inflation[node].x
    }

    /// Estimates the components of variance anew. `found` are the weighted squares of a fit's residuals, and `expected` those of
    /// the same fit to random errors of the variances assumed. Returns the typical change of momentum's, as a logarithm.
    pub fn estimate_components(&mut self, rows: &Rows, found: &[f32], expected: &[f32]) -> f64 {
        let Problem { nodes, is_covered, refinement, .. } = self.problem;
        // Only data can show an equation wrong, and one-sided differences have errors of their own.
        let is_testable = |label: &Label| label.crudeness == 1.0 && label.nodes.iter().all(|&node| is_covered[node]);
        let mut squares = vec![DVec4::ZERO; nodes.len()];
        for (kind, place) in [(Kind::Momentum, 0), (Kind::Continuity, 2)] {
            for (row, label) in rows.of_kind(kind).filter(|(_, label)| is_testable(label)) {
                let sums = &mut squares[label.nodes[0]];
                sums[place] += f64::from(found[row]);
                sums[place + 1] += f64::from(expected[row]);
            }
        }
        let width = ESTIMATION_WIDTH * refinement;
        let before = self.inflation.clone();
        let doubt = DOUBT / (TAU * width * width).powf(0.5 * nodes.axes.len() as f64);
        for (node, sums) in nodes.blurred(squares, width).into_iter().enumerate() {
            let shortening =
                if self.allows_out_of_plane { self.reach.continuity[node] / OUT_OF_PLANE_REACH } else { 1.0 };
            let most = DVec2::new(MOST_INFLATION, shortening * shortening);
            let inflation = &mut self.inflation[node];
            let excess = (DVec2::new(sums.x, sums.z) / MARGIN + doubt) / (DVec2::new(sums.y, sums.w) + doubt);
            *inflation = (*inflation * excess.powf(RELAXATION)).clamp(DVec2::ONE, most);
        }
        root_mean_square(before.iter().zip(&self.inflation).map(|(old, new)| (new.x / old.x).ln()))
    }

    /// At each node, how many times its least value the deviation of momentum was found to be.
    pub fn misfit(&self) -> Vec<f64> {
        self.inflation.iter().map(|inflation| inflation.x.sqrt()).collect()
    }
}

/// A square if it is well above `least`, and next to nothing if it is below.
fn above(square: f64, least: f64) -> f64 {
    square * square / (square + least)
}

/// The nodes of the gaps that vectors and walls surround, where the equations alone determine the flow.
fn closed_gaps(problem: &Problem) -> Vec<bool> {
    let Problem { nodes, is_covered, .. } = problem;
    let inner =
        nodes.edges().map(|(low, high, _)| (low, high)).filter(|&(low, high)| !is_covered[low] && !is_covered[high]);
    let gaps = Regions::linking(nodes.len(), inner);
    let openings = gaps.sums((0..nodes.len()).map(|node| f64::from(nodes.is_on_border(node))));
    (0..nodes.len()).map(|node| !is_covered[node] && openings[gaps.labels[node]] == 0.0).collect()
}
