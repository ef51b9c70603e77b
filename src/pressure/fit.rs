//! The least-squares fit of pressure differences along edges, set up once for any number of gradients.

use std::sync::Arc;

use glam::DVec3;

use super::domain::Domain;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::laplacian::Laplacian;
use crate::numerics::solver::{Convergence, SolverControl};
use crate::numerics::transform::BoxPoisson;

pub(super) struct Fit {
    pub domain: Arc<dyn Domain>,
    trust: Option<Vec<f64>>,
    /// The nodes whose pressure is given, in ascending order.
    fixed: Vec<usize>,
    /// The edges from a free node to a fixed one: the free node, the other's place in `fixed`, and the weight.
    ties: Vec<(usize, usize, f64)>,
    solver: Solver,
}

enum Solver {
    Direct(BoxPoisson),
    Iterative(Laplacian),
}

impl Fit {
    pub fn new(domain: Arc<dyn Domain>, mut trust: Option<Vec<f64>>, fixed: Vec<usize>) -> Self {
        let mut ties = Vec::new();
        let mut anchors = None;
        let mut free_trust = None;
        if !fixed.is_empty() {
            let mut places = vec![None; domain.node_count()];
            fixed.iter().enumerate().for_each(|(place, &node)| places[node] = Some(place));
            let trust = trust.get_or_insert_with(|| vec![1.0; domain.edges().slot_count()]);
            let anchors = anchors.insert(vec![0.0; places.len()]);
            let free_trust = free_trust.insert(trust.clone());
            domain.edges().for_each(|edge| {
                for [node, other] in edge.both_ways() {
                    let Some(place) = places[other] else { continue };
                    free_trust[edge.slot] = 0.0;
                    if places[node].is_none() {
                        anchors[node] += edge.weight(Some(trust));
                        ties.push((node, place, edge.weight(Some(trust))));
                    }
                }
            });
        }
        let solver = match trust.is_none().then(|| domain.box_solver()).flatten() {
            Some(direct) => Solver::Direct(direct),
            None => Solver::Iterative(domain.matrix(free_trust.as_deref().or(trust.as_deref()), anchors)),
        };
        Self { domain, trust, fixed, ties, solver }
    }

    /// The pressure that fits a gradient and takes `values` at the fixed nodes. It has zero mean over each region
    /// without one, and is NaN at a node with no edge.
    pub fn solve(
        &self,
        gradient: &[DVec3],
        values: &[f64],
        control: SolverControl,
        monitor: &dyn Monitor,
    ) -> Result<(Vec<f64>, Convergence)> {
        self.solve_from(None, gradient, values, control, monitor)
    }

    /// The same, starting from the pressure of a fit with other weights and no fixed node.
    pub fn solve_from(
        &self,
        guess: Option<&[f64]>,
        gradient: &[DVec3],
        values: &[f64],
        control: SolverControl,
        monitor: &dyn Monitor,
    ) -> Result<(Vec<f64>, Convergence)> {
        let guess = guess.filter(|_| self.fixed.is_empty());
        let mut pressure = self.domain.inflow(gradient, self.trust.as_deref());
        let mut outcome = Convergence::EXACT;
        match &self.solver {
            Solver::Direct(solver) => solver.solve(&mut pressure),
            Solver::Iterative(matrix) => {
                // An absolute pressure on the boundary would dwarf the variations that the tolerance is meant for.
                let level = values.first().copied().unwrap_or(0.0);
                self.ties.iter().for_each(|&(node, place, weight)| pressure[node] += weight * (values[place] - level));
                (pressure, outcome) = matrix.solve_from(guess, pressure, control, monitor)?;
                matrix.regions().anchored_nodes().for_each(|node| pressure[node] += level);
                matrix.regions().lone_nodes().for_each(|node| pressure[node] = f64::NAN);
            }
        }
        self.fixed.iter().zip(values).for_each(|(&node, &value)| pressure[node] = value);
        self.domain.twins().iter().for_each(|&[twin, first]| pressure[twin] = pressure[first]);
        Ok((pressure, outcome))
    }

    /// The matrix, unless the solve is direct and so over one whole region.
    pub fn matrix(&self) -> Option<&Laplacian> {
        match &self.solver {
            Solver::Direct(_) => None,
            Solver::Iterative(matrix) => Some(matrix),
        }
    }
}
