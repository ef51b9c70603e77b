//! The Laplacian of a graph with weighted edges, and its solver: conjugate gradients with multigrid.

mod aggregation;
mod algebraic;
mod geometric;
mod graph;
mod lattice;
mod regions;
mod search;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use self::algebraic::AlgebraicMultigrid;
use self::geometric::GeometricMultigrid;
use self::graph::Graph;
use self::lattice::WeightedLattice;
pub(crate) use self::regions::Regions;
use self::search::LatticeSearch;
use super::solver::{Convergence, Search, SolverControl, conjugate_gradients};
use super::vector::{add_scaled, dot, update, zeros};
use crate::error::Result;
use crate::monitor::Monitor;

/// The cheap geometric cycle is given up when, over this many iterations in a row, ...
const TRIAL_ITERATIONS: usize = 4;
/// ... it has left more than this share of the residual in an average one.
const SLOWEST_RATE: f64 = 0.65;

/// `(A x)[i] = diagonal[i] x[i] + sum over the edges (i, j) of weight (x[i] - x[j])`, with no negative coefficient.
pub(crate) struct Laplacian {
    operator: Operator,
    regions: Regions,
}

enum Operator {
    /// Thin walls and rough weights defeat geometric coarsening, so an algebraic hierarchy is made if one is needed.
    Lattice(GeometricMultigrid, OnceLock<AlgebraicMultigrid>),
    Graph(AlgebraicMultigrid),
}

impl Laplacian {
    /// `weight(axis, [i, j, k])` joins a node to the next along the axis; zero means no edge. Coefficients are rounded
    /// to single precision.
    pub fn on_lattice(
        dims: [usize; 3],
        weight: impl Fn(usize, [usize; 3]) -> f64 + Sync,
        diagonal: impl Fn([usize; 3]) -> f64 + Sync,
    ) -> Self {
        let lattice = WeightedLattice::new(dims, weight, diagonal);
        Self {
            regions: lattice.regions(),
            operator: Operator::Lattice(GeometricMultigrid::new(lattice), OnceLock::new()),
        }
    }

    /// Any graph, from its edges' ends and weights and a diagonal entry for each node. An edge may be repeated.
    pub fn on_graph(edges: impl Iterator<Item = (usize, usize, f64)> + Clone, diagonal: Vec<f64>) -> Self {
        let graph = Graph::new(edges, diagonal);
        Self { regions: graph.regions(), operator: Operator::Graph(AlgebraicMultigrid::new(graph)) }
    }

    pub fn regions(&self) -> &Regions {
        &self.regions
    }

    /// `image = A x`. Every entry of `x` must be finite, those of nodes without edges too.
    pub fn apply(&self, x: &[f64], image: &mut [f64]) {
        match &self.operator {
            Operator::Lattice(multigrid, _) => multigrid.finest().apply(x, image),
            Operator::Graph(multigrid) => multigrid.finest().apply(x, image),
        }
    }

    /// Solves `A x = rhs`. Over each region with no diagonal entry, the mean of `rhs` is ignored and that of `x` is zero.
    pub fn solve(
        &self,
        rhs: Vec<f64>,
        control: SolverControl,
        monitor: &dyn Monitor,
    ) -> Result<(Vec<f64>, Convergence)> {
        self.solve_from(None, rhs, control, monitor)
    }

    /// The same, in fewer iterations if a guess is near. The tolerance means no less for it.
    pub fn solve_from(
        &self,
        guess: Option<&[f64]>,
        rhs: Vec<f64>,
        control: SolverControl,
        monitor: &dyn Monitor,
    ) -> Result<(Vec<f64>, Convergence)> {
        let mut residual = rhs;
        self.regions.remove_floating_means(&mut residual);
        let start = guess.and_then(|guess| self.start_along(guess, &mut residual));
        let (mut solution, mut reference) = start.unwrap_or_else(|| (zeros(residual.len()), 0.0));
        let mut outcome = Convergence { iterations: 0, residual: 1.0, is_converged: false };
        if let Operator::Lattice(multigrid, _) = &self.operator {
            let mut residuals = Vec::new();
            let mut is_quick = |state: Convergence| {
                monitor.check_cancelled()?;
                residuals.push(state.residual);
                let earlier = residuals.iter().rev().nth(TRIAL_ITERATIONS);
                Ok(earlier.is_none_or(|earlier| state.residual <= earlier * SLOWEST_RATE.powi(TRIAL_ITERATIONS as i32)))
            };
            outcome = LatticeSearch::with(multigrid, &mut solution, &mut residual, |search| {
                search.run(&mut reference, control, &mut is_quick)
            })?;
        }
        if !outcome.is_converged && outcome.iterations < control.max_iterations {
            let algebraic = match &self.operator {
                Operator::Lattice(geometric, made) => {
                    made.get_or_init(|| AlgebraicMultigrid::new(geometric.finest().to_graph()))
                }
                Operator::Graph(algebraic) => algebraic,
            };
            let spent = outcome.iterations;
            let max_iterations = control.max_iterations - outcome.iterations;
            outcome = conjugate_gradients(
                &mut |x, image| self.apply(x, image),
                &mut |residual, correction| algebraic.cycle(residual, correction),
                (&mut solution, &mut residual),
                &mut reference,
                SolverControl { max_iterations, ..control },
                &mut |_| monitor.check_cancelled().map(|()| true),
            )?;
            outcome.iterations += spent;
        }
        self.regions.remove_floating_means(&mut solution);
        Ok((solution, outcome))
    }

    /// Takes from a residual what the best multiple of a guess explains. Returns that multiple and the root of its
    /// energy, which the solution's is no less than. None if the guess is of no use.
    fn start_along(&self, guess: &[f64], residual: &mut [f64]) -> Option<(Vec<f64>, f64)> {
        let mut start = zeros(guess.len());
        update(&mut start, guess, |_, value| if value.is_finite() { value } else { 0.0 });
        let mut image = zeros(guess.len());
        self.apply(&start, &mut image);
        let work = dot(&start, residual);
        let factor = Some(work / dot(&start, &image)).filter(|factor| (0.5..2.0).contains(factor))?;
        add_scaled(residual, -factor, &image);
        self.regions.remove_floating_means(residual);
        update(&mut start, &image, move |value, _| factor * value);
        Some((start, (factor * work).sqrt()))
    }
}
