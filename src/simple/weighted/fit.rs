//! A flow with the equations linearised about it, and the steps that improve it.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::equations::Equations;
use super::label::Kind;
use super::linear::{Iterate, LeastSquares, Need};
use super::preconditioner::Preconditioner;
use super::rows::Rows;
use super::variances::Variances;
use super::writer::Linearisation;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::solver::Convergence;
use crate::simple::history::{Residuals, root_mean_square};
use crate::simple::solution::Flow;

/// A preconditioner is kept while it solves the newer equations in this many iterations.
const STALE_AFTER: usize = 3;
/// A step is halved at most this often.
const MOST_HALVINGS: usize = 10;

pub(super) struct Step {
    of_unknowns: Iterate,
    /// The root mean square of its change of velocity.
    pub change: f64,
    pub outcome: Convergence,
}

pub(super) struct Fit<'a> {
    equations: &'a Equations<'a>,
    pub flow: Flow,
    linearisation: Linearisation,
    pub linear: LeastSquares,
    /// The step that fitted the random errors last. They stay the same, so it starts the next.
    probe: Iterate,
}

impl<'a> Fit<'a> {
    /// A factor may take `memory` bytes.
    pub fn new(equations: &'a Equations, flow: Flow, variances: &Variances, memory: f64) -> Result<Self> {
        let nodes = &equations.problem.nodes;
        let mut rows = Rows::new(nodes.len(), equations.unknowns.per_node());
        equations.linearise(&flow, Linearisation::Picard, &mut rows);
        let weights = variances.weights(&rows, &flow);
        Ok(Self {
            equations,
            flow,
            linearisation: Linearisation::Picard,
            probe: Iterate::zero(&rows),
            linear: LeastSquares {
                preconditioner: Preconditioner::new(nodes, &equations.unknowns, &rows, &weights, memory)?,
                rows,
                weights,
            },
        })
    }

    /// The step that best satisfies the linearised equations.
    pub fn step(&self, monitor: &dyn Monitor) -> Result<Step> {
        let mut step = Iterate::zero(&self.linear.rows);
        let outcome = self.linear.solve(&self.linear.rows.residuals, &mut step, Need::Values, monitor)?;
        let changes = (0..self.flow.velocity.len()).map(|node| self.equations.unknowns.vector(&step.values, node));
        Ok(Step { change: root_mean_square(changes.map(|change| change.length())), of_unknowns: step, outcome })
    }

    /// Compares what a step leaves of the residuals with what it would leave of random errors that had the variances
    /// assumed, and estimates those anew. Returns how much they changed.
    pub fn estimate(&mut self, variances: &mut Variances, step: &Step, monitor: &dyn Monitor) -> Result<f64> {
        let Self { linear, probe, .. } = self;
        let mut rng = StdRng::seed_from_u64(0);
        let error = |weight: &f32| if rng.random() { 1.0 } else { -1.0 } / f64::from(weight.sqrt());
        let errors: Vec<f64> = linear.weights.iter().map(error).collect();
        linear.solve(&errors, probe, Need::Residuals, monitor)?;
        let expected = linear.squared_remainders(&errors, probe);
        drop(errors);
        let found = linear.squared_remainders(&linear.rows.residuals, &step.of_unknowns);
        Ok(variances.estimate_components(&linear.rows, &found, &expected))
    }

    fn cost(&self) -> f64 {
        let terms = self.linear.rows.residuals.iter().zip(&self.linear.weights);
        terms.map(|(residual, &weight)| f64::from(weight) * residual * residual).sum()
    }

    /// Takes a step, and linearises there. Of a step of Newton's it takes as much as lowers the cost.
    pub fn advance(&mut self, step: &Step, next: Linearisation) {
        let cost = self.cost();
        let mut taken = 0.0;
        for share in std::iter::successors(Some(1.0), |share| Some(0.5 * share)).take(MOST_HALVINGS) {
            self.equations.unknowns.add(share - taken, &step.of_unknowns.values, &mut self.flow);
            taken = share;
            self.equations.linearise(&self.flow, next, &mut self.linear.rows);
            if self.linearisation == Linearisation::Picard || self.cost() <= cost {
                break;
            }
        }
        self.linearisation = next;
    }

    /// Takes new weights from `variances`, if given, and renews the preconditioner if they or the `last` step call for it.
    pub fn prepare_next(&mut self, variances: Option<&Variances>, last: &Step) -> Result<()> {
        let LeastSquares { rows, weights, preconditioner } = &mut self.linear;
        if let Some(variances) = variances {
            *weights = variances.weights(rows, &self.flow);
        }
        if variances.is_some() || last.outcome.iterations > STALE_AFTER {
            preconditioner.update(rows, weights)?;
        }
        Ok(())
    }

    pub fn residuals(&self, last: &Step) -> Residuals {
        let rows = &self.linear.rows;
        let size = |kind| root_mean_square(rows.of_kind(kind).map(|(row, _)| rows.residuals[row]));
        Residuals { continuity: size(Kind::Continuity), momentum: size(Kind::Momentum), change: last.change }
    }
}
