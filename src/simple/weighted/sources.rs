//! The terms of the equations that come from the measurement: the stresses, and a plane's divergence.

use glam::{DVec2, DVec3};

use super::roughness::roughness;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::simple::problem::Problem;
use crate::simple::stress::Stress;

/// The width, in cells of the measurement, over which its divergence is averaged.
const WIDTH: f64 = 4.0;
/// A mean divergence counts above this share of one vector's uncertainty a cell. Noise alone gives a tenth of that
/// inside the field, and a third at its border.
const SIGNIFICANT: f64 = 0.2;
/// The error of a central difference, over the third difference.
const TRUNCATION: f64 = 0.3;

pub(super) struct Sources {
    pub stress: Stress,
    /// What the velocity's divergence should be at each node: not zero where fluid leaves a plane.
    pub divergence: Vec<f64>,
}

impl Sources {
    /// `smooth` is the measured velocity without its roughest noise.
    pub fn new(problem: &Problem, smooth: &[DVec3], allows_out_of_plane: bool, monitor: &dyn Monitor) -> Result<Self> {
        let divergence =
            if allows_out_of_plane { significant_divergence(problem, smooth) } else { vec![0.0; smooth.len()] };
        Ok(Self { stress: Stress::new(problem, Some(smooth), monitor)?, divergence })
    }
}

/// The local mean of the measured divergence, where neither noise nor the grid's coarseness explains it.
fn significant_divergence(problem: &Problem, smooth: &[DVec3]) -> Vec<f64> {
    let nodes = &problem.nodes;
    let roughness = roughness(problem, smooth);
    let weighted = |node: usize| {
        let is_among_data =
            nodes.neighbours(node).filter(|&other| problem.is_covered[other]).count() == 2 * nodes.axes.len();
        let slope = |&axis: &usize| nodes.sum(&nodes.parabola(node, axis).slope, &problem.velocity)[axis];
        let worst =
            nodes.neighbours(node).map(|other| problem.deviation(other)).fold(problem.deviation(node), f64::max);
        let variance = worst.powi(2) + TRUNCATION.powi(2) * roughness[node].third;
        let weight = if is_among_data { (nodes.cells[node] * problem.refinement).powi(2) / variance } else { 0.0 };
        weight * DVec2::new(nodes.axes.iter().map(slope).sum(), 1.0)
    };
    let significant = |sums: DVec2| {
        let mean = sums.x / sums.y;
        let least = SIGNIFICANT.powi(2) / sums.y;
        if mean * mean > least { mean * (1.0 - (least / (mean * mean)).powi(2)) } else { 0.0 }
    };
    let sums = nodes.blurred((0..nodes.len()).map(weighted), WIDTH * problem.refinement);
    sums.into_iter().map(significant).collect()
}
