//! The time-stepping solver: the power iteration of Gómez, Sharma and Blackburn (2016), with no factorisation.
//!
//! The complex equations are integrated for the amplitude of exp(-iωt). The harmonic response is then a steady
//! state, which the size of the time step does not alter, and every instant has the phase of a whole period.

use faer::c64;
use rayon::prelude::*;

use super::algebra::{add_multiple, combination, inner, norm, random_vectors, scaled};
use super::model::Model;
use super::modes::{Mode, Modes};
use super::projection::Projection;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::numerics::lanczos::{eigenpairs, orthonormal};
use crate::numerics::solver::Convergence;
use crate::numerics::sparse_lu::SparseMatrix;
use crate::text::brief;

/// The change of a forcing mode in one iteration, and what is left of the transient, at which to stop.
const TOLERANCE: f64 = 2e-3;
const MAX_ITERATIONS: usize = 100;
/// The time step times the fastest rate that the classical Runge–Kutta method bears, with a margin.
const STABLE_STEP: f64 = 2.4;
/// Each step removes the divergence to this share. The next step removes the rest.
const PROJECTION_TOLERANCE: f64 = 0.1;
/// The times that the flow may cross the domain before a transient that will not settle is given up.
const MAX_CROSSINGS: usize = 2000;
/// The transient that an integration may leave, as a share of the forcing's last change.
const SETTLED: f64 = 0.1;
/// A transient grows for good if it has grown by this factor, at a rate that holds to `STEADY_RATE` of itself.
const LASTING_GROWTH: f64 = 30.0;
const STEADY_RATE: f64 = 0.1;
/// No stable flow amplifies a disturbance by this factor.
const RUNAWAY: f64 = 1e12;
/// The forcing, the response and the adjoint, each old and new.
pub(super) const STATES_A_MODE: usize = 6;

pub(super) fn leading_modes(model: &Model, frequency: f64, count: usize, monitor: &dyn Monitor) -> Result<Modes> {
    let projection = Projection::new(&model.grid, &model.equations, model.options.wavenumber);
    let adjoint_operator = model.operator.adjoint();
    let direct = Stepper::new(model, &model.operator, frequency, &projection);
    let adjoint = Stepper::new(model, &adjoint_operator, -frequency, &projection);
    let mut forcings = orthonormal(random_vectors(&model.weights, count));
    let [mut responses, mut adjoints] = [(); 2].map(|()| vec![vec![c64::ZERO; model.grid.unknowns]; count]);
    let mut change = 1.0_f64;
    let mut iterations = 0;
    loop {
        iterations += 1;
        monitor.advance("time-stepping", change.ln() / TOLERANCE.ln())?;
        // Each integration starts from the last, and goes only as far as the forcing's accuracy deserves.
        let settled = SETTLED * change.max(TOLERANCE);
        for (state, forcing) in responses.iter_mut().zip(&forcings) {
            direct.settle(state, forcing, settled, monitor)?;
        }
        let weighted: Vec<Vec<c64>> = responses.iter().map(|state| model.weighted(state)).collect();
        let pairs = eigenpairs(count, &|row, column| inner(&weighted[row], &weighted[column]))?;
        for vectors in [&mut forcings, &mut responses, &mut adjoints] {
            *vectors = pairs.iter().map(|(_, factors)| combination(vectors, factors)).collect();
        }
        let gains = pairs.iter().map(|(square, _)| square.sqrt());
        if change <= TOLERANCE || iterations == MAX_ITERATIONS {
            let mode = |((gain, state), forcing): ((f64, &Vec<c64>), Vec<c64>)| Mode {
                gain,
                response: scaled(state, gain.recip()),
                forcing,
            };
            let convergence = Convergence { iterations, residual: change, is_converged: change <= TOLERANCE };
            return Ok(Modes { modes: gains.zip(&responses).zip(forcings).map(mode).collect(), convergence });
        }
        let mut next = Vec::new();
        for ((state, response), gain) in adjoints.iter_mut().zip(&responses).zip(gains) {
            adjoint.settle(state, &scaled(&model.weighted(response), gain.recip()), settled, monitor)?;
            next.push(model.weighted(state));
        }
        let next = orthonormal(next);
        let outside = |new: &Vec<c64>| 1.0 - forcings.iter().map(|old| inner(old, new).norm_sqr()).sum::<f64>();
        change = next.iter().map(outside).fold(0.0, f64::max).sqrt().max(settled);
        forcings = next;
    }
}

/// Runge–Kutta steps at a frozen pressure, each followed by a projection that corrects it.
struct Stepper<'a> {
    model: &'a Model,
    operator: &'a SparseMatrix<c64>,
    projection: &'a Projection,
    frequency: f64,
    step: f64,
    /// The time step over each velocity's mass.
    mobilities: Vec<f64>,
}

impl<'a> Stepper<'a> {
    fn new(model: &'a Model, operator: &'a SparseMatrix<c64>, frequency: f64, projection: &'a Projection) -> Self {
        let count = model.grid.velocities;
        let rate = |row: usize| {
            let among_velocities = operator.row(row).filter(|&(column, _)| column < count);
            frequency.abs() + among_velocities.map(|(_, entry)| entry.norm()).sum::<f64>() / model.volumes[row]
        };
        // A velocity that almost touches the wall is made heavier, so that it does not set the step of all.
        let clear = (0..count).filter(|&row| model.equations.wall_links(row).next().is_none());
        let step = STABLE_STEP / clear.map(rate).reduce(f64::max).unwrap_or_else(|| rate(0));
        let mobilities = (0..count).map(|row| step.min(STABLE_STEP / rate(row)) / model.volumes[row]).collect();
        Self { model, operator, projection, frequency, step, mobilities }
    }

    /// Integrates under a forcing of unit norm until the state changes at a rate below `settled`.
    fn settle(&self, state: &mut [c64], forcing: &[c64], settled: f64, monitor: &dyn Monitor) -> Result<()> {
        let model = self.model;
        let source = self.model.weighted(forcing);
        let extents = model.plan.faces.iter().map(|faces| faces[faces.len() - 1] - faces[0]);
        let steps = (extents.fold(0.0, f64::max) / model.data.speed / self.step).ceil().max(1.0);
        let mut peaks = Vec::new();
        while peaks.len() < MAX_CROSSINGS {
            let mut peak = 0.0_f64;
            for _ in 0..steps as usize {
                let rate = self.advance(state, &source, monitor)?;
                if rate <= settled {
                    return Ok(());
                }
                peak = if rate.is_finite() { peak.max(rate) } else { f64::MAX };
            }
            peaks.push(peak.ln());
            if let Some(growth) = lasting_growth(&peaks) {
                return Err(Error::solver(format!(
                    "the mean flow is unstable: disturbances grow at a rate of about {}, so time-stepping cannot \
                     settle. Choose the matrix solver, with a lower refinement if memory is short",
                    brief(growth / (steps * self.step))
                )));
            }
        }
        Err(Error::solver(
            "time-stepping does not settle, as the mean flow is on the edge of being unstable: choose the matrix solver",
        ))
    }

    /// Takes one step, and returns the norm of the velocity's rate of change.
    fn advance(&self, state: &mut [c64], source: &[c64], monitor: &dyn Monitor) -> Result<f64> {
        let volumes = &self.model.volumes;
        let count = self.model.grid.velocities;
        let start = state[..count].to_vec();
        let mut next = Vec::new();
        // For linear equations with a steady source, these nested stages are the classical fourth-order method.
        for share in [1.0 / 4.0, 1.0 / 3.0, 1.0 / 2.0, 1.0] {
            let stage = |row: usize| {
                let inertia = c64::new(0.0, self.frequency * volumes[row]) * state[row];
                start[row]
                    + share * self.mobilities[row] * (source[row] + inertia - self.operator.row_times(row, state))
            };
            (0..count).into_par_iter().with_min_len(4096).map(stage).collect_into_vec(&mut next);
            state[..count].copy_from_slice(&next);
        }
        let potential = self.projection.apply(state, PROJECTION_TOLERANCE, monitor)?;
        add_multiple(&mut state[count..], self.step.recip().into(), &potential);
        next.iter_mut().enumerate().for_each(|(row, moved)| *moved = (state[row] - start[row]) * volumes[row].sqrt());
        Ok(norm(&next) / self.step)
    }
}

/// From the logarithm of the transient's peak in each crossing, its rise in one, if that is no passing growth: a
/// stable flow may amplify a disturbance a thousandfold, but not at a steady rate from one crossing to the next.
fn lasting_growth(peaks: &[f64]) -> Option<f64> {
    let last = peaks.len() - 1;
    let least = peaks.iter().copied().fold(f64::INFINITY, f64::min);
    let span = (last / 4).max(1);
    let rise = |end: usize| (peaks[end] - peaks[end.saturating_sub(span)]) / span as f64;
    let is_steady = last >= 3 && (rise(last) - rise(last - span)).abs() < STEADY_RATE * rise(last);
    let is_runaway = peaks[last] - least > RUNAWAY.ln() || peaks[last] >= f64::MAX.ln();
    (is_runaway || (is_steady && peaks[last] - least > LASTING_GROWTH.ln())).then(|| rise(last))
}
