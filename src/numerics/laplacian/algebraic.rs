//! Multigrid on any graph: aggregation, Gauss-Seidel, and the K-cycle of Notay and Vassilevski (2008).

use rayon::prelude::*;

use super::aggregation::aggregate;
use super::graph::Graph;
use crate::numerics::vector::{BLOCK, add_scaled, dot, update};

/// Gauss-Seidel runs within blocks of a fixed size, so the result does not depend on the number of threads.
const SWEEP_BLOCK: usize = 2 * BLOCK;

/// A longer step than this is rounding error along the constant, which has no curvature.
const LONGEST_STEP: f64 = 100.0;

pub(super) struct AlgebraicMultigrid {
    levels: Vec<Level>,
}

struct Level {
    graph: Graph,
    relaxation_factors: Vec<f64>,
    /// Each node's place on the next level.
    groups: Vec<Option<u32>>,
}

impl AlgebraicMultigrid {
    pub fn new(finest: Graph) -> Self {
        let mut levels = Vec::new();
        let mut next = Some(finest);
        while let Some(graph) = next {
            let relaxation_factors = (0..graph.len()).map(|node| relaxation_factor(&graph, node)).collect();
            let (groups, coarse) = graph.has_edges().then(|| aggregate(&graph)).unzip();
            next = coarse.filter(|coarse| coarse.len() < graph.len());
            levels.push(Level { graph, relaxation_factors, groups: groups.unwrap_or_default() });
        }
        Self { levels }
    }

    pub fn finest(&self) -> &Graph {
        &self.levels[0].graph
    }

    pub fn cycle(&self, residual: &[f64], correction: &mut [f64]) {
        descend(&self.levels, residual, correction);
    }
}

/// The inverse diagonal, with edges that leave the node's block counted twice: their two ends move at once, and would
/// otherwise overshoot (Baker, Falgout, Kolev and Yang 2011).
fn relaxation_factor(graph: &Graph, node: usize) -> f64 {
    let counted =
        |(other, weight): (usize, f64)| if other / SWEEP_BLOCK == node / SWEEP_BLOCK { weight } else { 2.0 * weight };
    let diagonal = graph.anchors[node] + graph.edges_of(node).map(counted).sum::<f64>();
    if diagonal > 0.0 { 1.0 / diagonal } else { 0.0 }
}

fn descend(levels: &[Level], rhs: &[f64], x: &mut [f64]) {
    let [level, coarser @ ..] = levels else { return };
    let mut spare = vec![0.0; rhs.len()];
    level.sweep(rhs, &spare, x, false);
    if let Some(coarse) = coarser.first() {
        level.graph.apply(x, &mut spare);
        let mut coarse_rhs = vec![0.0; coarse.graph.len()];
        for (node, group) in level.groups.iter().enumerate() {
            group.iter().for_each(|&group| coarse_rhs[group as usize] += rhs[node] - spare[node]);
        }
        let correction = &two_krylov_steps(coarser, coarse_rhs);
        update(x, &level.groups, |value, group| value + group.map_or(0.0, |group| correction[group as usize]));
    }
    spare.copy_from_slice(x);
    level.sweep(rhs, &spare, x, true);
}

/// Up to two steps of conjugate gradients, which scale the correction that plain aggregation makes too small.
fn two_krylov_steps(levels: &[Level], mut residual: Vec<f64>) -> Vec<f64> {
    let count = residual.len();
    let search = |residual: &[f64]| {
        let mut direction = vec![0.0; count];
        let mut image = vec![0.0; count];
        descend(levels, residual, &mut direction);
        levels[0].graph.apply(&direction, &mut image);
        let curvature = dot(&direction, &image);
        (direction, image, curvature)
    };
    let (first, first_image, first_curvature) = search(&residual);
    let mut solution = vec![0.0; count];
    let step = dot(&first, &residual) / first_curvature;
    let size = dot(&residual, &residual);
    if !(0.0..LONGEST_STEP).contains(&step) {
        return first;
    }
    add_scaled(&mut solution, step, &first);
    add_scaled(&mut residual, -step, &first_image);
    if dot(&residual, &residual) > 0.01 * size {
        let (second, _, own_curvature) = search(&residual);
        let overlap = dot(&second, &first_image) / first_curvature;
        let curvature = own_curvature - overlap * overlap * first_curvature;
        let step = dot(&second, &residual) / curvature;
        if (0.0..LONGEST_STEP).contains(&step) {
            add_scaled(&mut solution, step, &second);
            add_scaled(&mut solution, -step * overlap, &first);
        }
    }
    solution
}

impl Level {
    fn sweep(&self, rhs: &[f64], old: &[f64], new: &mut [f64], is_backward: bool) {
        new.par_chunks_mut(SWEEP_BLOCK).enumerate().for_each(|(block, new)| {
            let start = block * SWEEP_BLOCK;
            let count = new.len();
            new.copy_from_slice(&old[start..][..count]);
            for step in 0..count {
                let node = start + if is_backward { count - 1 - step } else { step };
                let latest = |other: usize| *new.get(other.wrapping_sub(start)).unwrap_or(&old[other]);
                let here = latest(node);
                let edges = self.graph.edges_of(node);
                let own = rhs[node] - self.graph.anchors[node] * here;
                let residual = edges.fold(own, |sum, (other, weight)| sum + weight * (latest(other) - here));
                new[node - start] = here + residual * self.relaxation_factors[node];
            }
        });
    }
}
