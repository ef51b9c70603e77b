//! The matrix solver: the leading singular vectors of the factored resolvent.

use faer::c64;

use super::algebra::{norm, random_vectors, scaled};
use super::model::Model;
use super::modes::{Mode, Modes};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::lanczos::{self, Eigenpair};
use crate::numerics::solver::SolverControl;
use crate::numerics::sparse_lu::SparseLu;

/// The residual of a mode. Its gain is right to about the square of this.
const TOLERANCE: f64 = 1e-4;

/// The most vectors that the search for some modes keeps.
pub(super) fn basis_limit(count: usize) -> usize {
    40 + 20 * count
}

pub(super) fn leading_modes(model: &Model, lu: &SparseLu<c64>, count: usize, monitor: &dyn Monitor) -> Result<Modes> {
    let respond = |forcing: &[c64]| {
        let mut state = model.right_side(forcing);
        lu.solve(&mut state);
        state
    };
    let there_and_back = |forcing: &[c64]| {
        let mut state = model.right_side(&model.weighted(&respond(forcing)));
        lu.solve_adjoint(&mut state);
        Ok(model.weighted(&state))
    };
    let start = random_vectors(&model.weights, count);
    let limit = basis_limit(count) - count;
    let control = SolverControl { tolerance: TOLERANCE, max_iterations: limit };
    let (pairs, convergence) =
        lanczos::largest(&there_and_back, start, limit, control, &|_| monitor.check_cancelled())?;
    let mode = |Eigenpair { vector: forcing, .. }: Eigenpair<c64>| {
        let response = respond(&forcing);
        let gain = norm(&model.weighted(&response));
        Mode { gain, response: scaled(&response, gain.recip()), forcing }
    };
    Ok(Modes { modes: pairs.into_iter().map(mode).collect(), convergence })
}
