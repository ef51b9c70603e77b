//! The error of an assimilated pressure, from what the held-out tracks bear witness to.
//!
//! - **Seeding.** The misses of acceleration at those tracks are errors of the pressure gradient, which last for a part of
//!   the distance between particles. The survey's local variance says where they are large.
//! - **Boundary.** Where accelerations had to be guessed, what the flow leaves of the guesses is an error that lasts for an
//!   eddy's length.
//! - **Resolution.** Integrating on the result's grid adds a twelfth of the squared spacing times the pressure's Laplacian.

use std::f64::consts::SQRT_2;

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::blend::{LAPLACIAN_GAINS, Misses};
use super::cost::{ACCELERATION, VELOCITY};
use super::fit::Fit;
use super::probe::{DEPTH, gradient};
use super::report::Acceleration;
use super::settings::Settings;
use crate::data::{Dataset, names};
use crate::error::Result;
use crate::estimate::error_budget::{Cause, ErrorBudget, RESOLUTION};
use crate::estimate::random_field::RandomField;
use crate::monitor::Monitor;
use crate::numerics::vector::quantile;

/// The pressure's error over the density, the typical miss of acceleration and the distance between particles, from
/// simulated turbulence. It is larger in a plane, where a local error of the pressure's source reaches further.
const SEEDING_LENGTH: f64 = 0.25;
const PLANAR_SEEDING_LENGTH: f64 = 0.75;
/// In turbulence a miss of velocity comes with this many times the turnover rate as a miss of acceleration.
const TURNOVER_GAIN: f64 = 2.0;
/// The pressure's error over the density, the r.m.s. remainder of guessed accelerations and an eddy's length, from
/// simulated turbulence in a stream. Paths through a series leave mostly fine noise, and one frame leaves whole eddies.
const SERIES_LENGTH: f64 = 0.1;
const SNAPSHOT_LENGTH: f64 = 0.6;
/// The particles that give the local variance at a node.
const WITNESSES: usize = 12;
/// Errors are alike over this many distances between particles, or lengths of an eddy.
const CORRELATION: f64 = 2.0;
/// The random phases, each of which gives two error fields.
const PHASES: u64 = 4;

const SEEDING: Cause =
    Cause { name: "seeding", description: "the noise, and what falls between the particles", remedy: "more particles" };
const BOUNDARY: Cause = Cause {
    name: "boundary",
    description: "the pressure that the flow outside imposes",
    remedy: "measured accelerations, or a time-resolved series",
};

/// Gives a result that has its pressure an error bar. `misses` are its own at the held-out tracks.
pub(super) fn write(
    fit: &Fit,
    misses: &Misses,
    source: Acceleration,
    settings: &Settings,
    output: &mut Dataset,
    monitor: &dyn Monitor,
) -> Result<()> {
    let pressure = output.require(names::PRESSURE, None)?;
    match budget(fit, misses, source, &output.mesh.points(), settings) {
        Some(budget) => budget.write(&pressure.values, output, monitor),
        None => monitor
            .warn("there is no error bar, since no track within the bounds was left out to test the fit: widen them"),
    }
    Ok(())
}

fn budget(
    fit: &Fit,
    misses: &Misses,
    source: Acceleration,
    nodes: &[DVec3],
    settings: &Settings,
) -> Option<ErrorBudget> {
    let mut budget = ErrorBudget::default();
    let is_varying = [0, 1, 2].map(|axis| fit.snapshot.cells.axes.contains(&axis));
    let seeding = of_seeding(fit, misses, nodes, settings)?;
    budget.add(SEEDING, samples(&seeding, nodes, CORRELATION * settings.distance, is_varying));
    let eddy = settings.speed / settings.turnover_rate;
    if let Some(remainder) = fit.guess_remainder.filter(|_| eddy.is_finite()) {
        let length = if source == Acceleration::Series { SERIES_LENGTH } else { SNAPSHOT_LENGTH };
        let deviation = length * settings.options.fluid.density * remainder * eddy;
        budget.add(BOUNDARY, samples(&vec![deviation; nodes.len()], nodes, CORRELATION * eddy, is_varying));
    }
    budget.add(RESOLUTION, vec![of_resolution(fit, nodes, settings)]);
    Some(budget)
}

/// The standard deviation at each node.
fn of_seeding(fit: &Fit, misses: &Misses, nodes: &[DVec3], settings: &Settings) -> Option<Vec<f64>> {
    let snapshot = fit.snapshot;
    let cloud = &snapshot.data.cloud;
    let viscous_rate = LAPLACIAN_GAINS.regression * settings.viscous_rate();
    let (survey, misses, gain) = match &fit.acceleration_survey {
        Some(survey) => (survey, &misses[ACCELERATION], 1.0),
        None => (&fit.velocity_survey, &misses[VELOCITY], viscous_rate.hypot(TURNOVER_GAIN * settings.turnover_rate)),
    };
    let local = |place: DVec3| survey.local_variance_at(cloud, place, WITNESSES).sqrt();
    let pairs = misses.iter().zip(&snapshot.data.witnesses);
    let typical = quantile(pairs.map(|(miss, &n)| miss.length() / local(cloud.places[n])), 0.5)?;
    let length = if snapshot.cells.plane().is_some() { PLANAR_SEEDING_LENGTH } else { SEEDING_LENGTH };
    let factor = length * settings.options.fluid.density * settings.distance * gain * typical;
    let deviation = |&node: &DVec3| {
        let place = snapshot.cells.place(node);
        let gap = cloud.tree.closest(place).map_or(0.0, |nearest| nearest.distance_squared.sqrt());
        factor * local(place) * (gap / snapshot.distance).max(1.0)
    };
    Some(nodes.par_iter().map(deviation).collect())
}

fn of_resolution(fit: &Fit, nodes: &[DVec3], settings: &Settings) -> Vec<f64> {
    let cells = &*fit.snapshot.cells;
    let factor = settings.options.fluid.density * (settings.options.spacing / cells.units.time()).powi(2) / 12.0;
    let bias = |&node: &DVec3| {
        let slopes = gradient(cells, fit.velocity(), cells.clamped(cells.place(node), DEPTH));
        factor * (slopes * slopes).diagonal().element_sum()
    };
    nodes.par_iter().map(bias).collect()
}

/// Smooth error fields whose mean square is exactly that of the deviations: the cosines and sines of random phases.
fn samples(deviations: &[f64], nodes: &[DVec3], length: f64, is_varying: [bool; 3]) -> Vec<Vec<f64>> {
    let of_phase = |label: u64| {
        let random = RandomField::labelled(&[label, length.to_bits()]);
        let direction = |node: &DVec3| random.correlated(node / length, is_varying).truncate().normalize_or(DVec2::X);
        let directions: Vec<_> = nodes.par_iter().map(direction).collect();
        [0, 1].map(|axis| directions.iter().zip(deviations).map(|(turn, size)| SQRT_2 * size * turn[axis]).collect())
    };
    (0..PHASES).flat_map(of_phase).collect()
}
