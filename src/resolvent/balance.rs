//! The harmonic balance about a given mean: each harmonic is the resolvent's response to the products of the others.
//!
//! The first harmonic's equation is then an eigenproblem, which errors in the mean and of the grid move off the
//! frequency that was measured. So it is also forced by its own mode, as much as it takes to match the probes. That
//! shifts its frequency and growth rate evenly; a force at the body, along the forcing mode, makes the phase slip.
//!
//! For harmonic k, `u_k = R(kω) N_k`, where `N_k = −½ ∇·Σ u_j u_(k−j)` and `u_(−j)` is the conjugate of `u_j`. A sweep
//! costs one substitution for each harmonic, and the memory is that of their factors.

use faer::c64;
use rayon::prelude::*;

use super::algebra::{add_multiple, scaled};
use super::equations::Flux;
use super::grid::value;
use super::model::Model;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::gmres::gmres;
use crate::numerics::solver::Convergence;
use crate::numerics::sparse_lu::SparseLu;
use crate::numerics::vector::{add_scaled, dot};

pub(crate) const MOST_HARMONICS: usize = 8;
/// What a sweep may still change, as a share of the fluctuation.
const TOLERANCE: f64 = 3e-3;
/// The share of the residual that a step of Newton's method may leave in its linear equations.
const STEP_TOLERANCE: f64 = 0.1;
/// The first guess is this share of the rank-one model, which is too strong downstream.
const START: f64 = 0.7;
/// The sweeps allowed in all, and in one step of Newton's method.
const MAX_SWEEPS: usize = 400;
pub(super) const KRYLOV_SIZE: usize = 60;

/// The step of the finite difference that stands for the Jacobian, as a share of the state: about the root of the
/// substitutions' rounding error.
const NUDGE: f64 = 1e-6;
/// A step must gain this share of the decrease that its linear equations promise (Armijo's condition).
const SUFFICIENT_DECREASE: f64 = 0.1;
/// The least share of a step that is tried before Newton's method is given up.
const SHORTEST_STEP: f64 = 0.01;

/// Slots and factors whose sum over the first harmonic is one when it matches the probes.
pub(super) type Gauge = Vec<(usize, c64)>;

pub(super) struct Balance<'a> {
    model: &'a Model,
    /// The factored operator at each harmonic.
    factors: &'a [SparseLu<c64>],
    /// The response to the leading mode itself, scaled so that the gauge reads one.
    echo: Vec<c64>,
    gauge: Gauge,
    /// The share of the products that each velocity keeps.
    strengths: Vec<f64>,
    monitor: &'a dyn Monitor,
}

/// The packed harmonics, and the change that a sweep makes to them.
struct Iterate {
    guess: Vec<f64>,
    change: Vec<f64>,
}

impl<'a> Balance<'a> {
    pub fn new(
        model: &'a Model,
        factors: &'a [SparseLu<c64>],
        mode: &[c64],
        gauge: Gauge,
        strengths: Vec<f64>,
        monitor: &'a dyn Monitor,
    ) -> Self {
        let mut echo: Vec<c64> = mode.iter().zip(&model.volumes).map(|(value, volume)| value * volume).collect();
        echo.resize(mode.len(), c64::ZERO);
        factors[0].solve(&mut echo);
        Self { model, factors, echo: scaled(&echo, reading(&gauge, &echo).inv()), gauge, strengths, monitor }
    }

    /// The state of each harmonic, by Newton's method on the change that a sweep makes.
    pub fn solve(&self) -> Result<(Vec<Vec<c64>>, Convergence)> {
        let mut states = vec![vec![c64::ZERO; self.echo.len()]; self.factors.len()];
        states[0] = scaled(&self.echo, START);
        let mut current = self.iterate(self.pack(&states))?;
        let mut sweeps = 1;
        loop {
            let residual = length(&current.change) / length(&current.guess);
            self.monitor.advance("balancing the harmonics", residual.ln() / TOLERANCE.ln())?;
            let outcome = Convergence { iterations: sweeps, residual, is_converged: residual <= TOLERANCE };
            if outcome.is_converged || sweeps >= MAX_SWEEPS || !residual.is_finite() {
                return Ok((self.sweep(&current.guess)?, outcome));
            }
            match self.newton_step(&current, &mut sweeps)? {
                Some(next) => current = next,
                None => return Ok((states, Convergence { iterations: sweeps, ..outcome })),
            }
        }
    }

    /// Solves the linear equations by GMRES, and halves the step until it lessens the change. None if none does.
    fn newton_step(&self, Iterate { guess, change }: &Iterate, sweeps: &mut usize) -> Result<Option<Iterate>> {
        let nudge = NUDGE * length(guess);
        let mut derivative = |direction: &[f64]| {
            let moved = self.iterate(shifted(guess, nudge, direction))?.change;
            Ok(change.iter().zip(moved).map(|(before, after)| (before - after) / nudge).collect())
        };
        let step = gmres(&mut derivative, change, STEP_TOLERANCE, KRYLOV_SIZE)?;
        *sweeps += step.iterations;
        let mut share = 1.0;
        while share >= SHORTEST_STEP {
            let trial = self.iterate(shifted(guess, share, &step.solution))?;
            *sweeps += 1;
            if length(&trial.change) < (1.0 - SUFFICIENT_DECREASE * share * (1.0 - step.residual)) * length(change) {
                return Ok(Some(trial));
            }
            share /= 2.0;
        }
        Ok(None)
    }

    fn iterate(&self, guess: Vec<f64>) -> Result<Iterate> {
        let change = shifted(&self.pack(&self.sweep(&guess)?), -1.0, &guess);
        Ok(Iterate { guess, change })
    }

    /// Solves for each harmonic in turn from the latest values of the others, and for the first one last.
    fn sweep(&self, packed: &[f64]) -> Result<Vec<Vec<c64>>> {
        self.monitor.check_cancelled()?;
        let volumes = &self.model.volumes;
        let unpack = |part: &[f64]| {
            part.chunks(2).zip(volumes).map(|(pair, volume)| c64::new(pair[0], pair[1]) / volume.sqrt()).collect()
        };
        let mut states: Vec<Vec<c64>> = packed.chunks(2 * volumes.len()).map(unpack).collect();
        for index in (1..states.len()).chain([0]) {
            states[index] = self.products(&states, index);
            self.factors[index].solve(&mut states[index]);
        }
        let lack = 1.0 - reading(&self.gauge, &states[0]);
        add_multiple(&mut states[0], lack, &self.echo);
        Ok(states)
    }

    /// The velocities of all harmonics as real numbers, whose plain norm is the energy norm.
    fn pack(&self, states: &[Vec<c64>]) -> Vec<f64> {
        let values = states.iter().flat_map(|state| state.iter().zip(&self.model.volumes));
        values.map(|(value, volume)| value * volume.sqrt()).flat_map(|value| [value.re, value.im]).collect()
    }

    /// The momentum that the fluctuations carry into each control volume at one harmonic, counted from zero.
    fn products(&self, states: &[Vec<c64>], index: usize) -> Vec<c64> {
        let count = states.len();
        let velocities = self.model.grid.velocities;
        let through = |flux: &Flux| {
            let [mut carrier, mut carried] = [[c64::ZERO; MOST_HARMONICS]; 2];
            for (k, state) in states.iter().enumerate() {
                carrier[k] = flux.carrier.of(&state[..velocities]);
                carried[k] = flux.carried.of(&state[..velocities]);
            }
            let sums: c64 = (0..index).map(|k| carrier[k] * carried[index - 1 - k]).sum();
            let differences = (index + 1..count)
                .zip(0..)
                .map(|(high, k)| carrier[high] * carried[k].conj() + carrier[k].conj() * carried[high]);
            -0.5 * flux.area * (sums + differences.sum::<c64>())
        };
        let into = |row: usize| match self.strengths[row] {
            0.0 => c64::ZERO,
            strength => strength * self.model.equations.fluxes(row).iter().map(through).sum::<c64>(),
        };
        let mut side: Vec<c64> = (0..velocities).into_par_iter().with_min_len(1024).map(into).collect();
        side.resize(self.model.grid.unknowns, c64::ZERO);
        side
    }
}

fn reading(gauge: &Gauge, state: &[c64]) -> c64 {
    gauge.iter().map(|&(slot, factor)| factor * value(state, slot)).sum()
}

fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

fn shifted(start: &[f64], factor: f64, direction: &[f64]) -> Vec<f64> {
    let mut sum = start.to_vec();
    add_scaled(&mut sum, factor, direction);
    sum
}
