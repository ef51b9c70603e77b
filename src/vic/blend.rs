//! The share of local regression in the result.
//!
//! Where particles are dense, the flow smooth or viscosity dominant, local polynomials are more exact than splines on a
//! lattice. If they predict the held-out tracks better, the result is the mean of the two that predicts them best.

use glam::{DVec2, DVec3};

use super::cost::{ACCELERATION, VELOCITY};
use super::report::Acceleration;
use super::sample::{Part, Sample};
use super::settings::Settings;
use super::survey::{mean_square, moments};
use crate::data::{Array, Dataset, Mesh, names};
use crate::error::{ErrorKind, Result};
use crate::monitor::{Monitor, Quiet};
use crate::tracks::{self, GridOptions, Method, Particles};

/// A share that would lower the error by less than this is not worth a second field.
const LEAST_GAIN: f64 = 0.01;
/// The Laplacian of an error of velocity, over that error and times the squared distance between particles. The fit's errors
/// are the finer. From the pressures of both in Stokes flow.
pub(super) const LAPLACIAN_GAINS: Gains = Gains { fit: 10.0, regression: 1.5 };

pub(super) struct Gains {
    pub fit: f64,
    pub regression: f64,
}

/// A method's velocities and accelerations less those of the sample's witnesses; NaN where either has none.
pub(super) type Misses = [Vec<DVec3>; 2];

/// Gives a dataset the arrays that `grid` would.
pub(super) fn regress(
    sample: &Sample,
    particles: &Particles,
    output: &mut Dataset,
    monitor: &dyn Monitor,
) -> Result<()> {
    let options =
        GridOptions { method: Method::Polynomial, radius: None, degree: None, rejects_ghosts: false, axis: None };
    tracks::grid(particles, sample.step.boundary(), &options, output, &Quiet(monitor))
}

/// Regression's misses; None if it cannot be tested.
pub(super) fn test_regression(sample: &Sample, monitor: &dyn Monitor) -> Result<Option<Misses>> {
    let Sample { particles, parts, witnesses, .. } = sample;
    let mut found = Dataset::new(Mesh::cloud(witnesses.iter().map(|&n| particles.positions()[n]).collect()));
    match regress(sample, &particles.motion_only().filtered(|n| parts[n] == Part::Fitted), &mut found, monitor) {
        Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
        Err(_) => return Ok(None),
        Ok(()) => {}
    }
    let pairs = [(names::VELOCITY, Some(&particles.velocity)), (names::ACCELERATION, particles.acceleration.as_ref())];
    Ok(Some(pairs.map(|(quantity, measured)| match found.point_data.get(quantity.name).zip(measured) {
        Some((found, measured)) => {
            found.values.as_vectors().iter().zip(witnesses).map(|(found, &n)| found - measured.values()[n]).collect()
        }
        None => vec![DVec3::NAN; witnesses.len()],
    })))
}

/// The r.m.s. miss of the velocity over its r.m.s. variation.
pub(super) fn relative_error(sample: &Sample, misses: &Misses) -> f64 {
    (mean_square(&misses[VELOCITY], |_| true) / moments(sample.particles.velocity.values(), |_| true).1).sqrt()
}

/// The share by which the second method's velocities are nearer to the witnesses that both predict. Squares would let the
/// few at the edges decide.
pub(super) fn gain(first: &Misses, second: &Misses) -> f64 {
    let pairs = first[VELOCITY].iter().zip(&second[VELOCITY]).map(|(a, b)| DVec2::new(a.length(), b.length()));
    let sums: DVec2 = pairs.filter(|pair| pair.is_finite()).sum();
    1.0 - sums.y / sums.x
}

/// Regression's shares in the velocity, and in the acceleration and the pressure.
pub(super) fn shares(
    fitted: &Misses,
    regressed: Option<&Misses>,
    source: Acceleration,
    settings: &Settings,
) -> [f64; 2] {
    let [velocity, force] = match (settings.options.grid_share, regressed) {
        (Some(share), _) => [share; 2],
        (None, None) => [0.0; 2],
        (None, Some(regressed)) => {
            let pairs = |quantity: usize, gains: [f64; 2]| {
                let pairs = fitted[quantity].iter().zip(&regressed[quantity]);
                pairs.map(move |(&own, &other)| [gains[0] * own, gains[1] * other])
            };
            // The forces follow from the velocity by its viscous term, and in a steady flow by its convective one.
            let convective = if source.is_steady() { settings.turnover_rate } else { 0.0 };
            let gains = [LAPLACIAN_GAINS.fit, LAPLACIAN_GAINS.regression];
            let gains = gains.map(|gain| convective.hypot(gain * settings.viscous_rate()));
            let forces = pairs(ACCELERATION, [1.0; 2]).chain(pairs(VELOCITY, gains));
            [best_share(pairs(VELOCITY, [1.0; 2])), best_share(forces)]
        }
    };
    match source {
        Acceleration::Measured => [velocity, force],
        Acceleration::Series | Acceleration::Snapshot => [velocity, 0.0],
        Acceleration::StatedSteady | Acceleration::FoundSteady => [force, 0.0],
    }
}

/// The misses of the mean of both methods.
pub(super) fn mixed_misses(mut fitted: Misses, regressed: Option<&Misses>, shares: [f64; 2]) -> Misses {
    for ((own, others), share) in fitted.iter_mut().zip(regressed.into_iter().flatten()).zip(shares) {
        for (miss, other) in own.iter_mut().zip(others).filter(|(_, other)| other.is_finite()) {
            *miss = miss.lerp(*other, share);
        }
    }
    fitted
}

/// The second method's share in the mean that misses least. It is none unless the second is the better: regression is poorest at
/// walls and in gaps, where no witness lies, and a small share of it raised the true error.
pub(super) fn best_share(misses: impl Iterator<Item = [DVec3; 2]>) -> f64 {
    let misses: Vec<[DVec3; 2]> = misses.filter(|[first, second]| (first + second).is_finite()).collect();
    let sum =
        |term: &dyn Fn(DVec3, DVec3) -> f64| misses.iter().map(|&[first, second]| term(first, second)).sum::<f64>();
    let evidence = sum(&|first, second| first.distance_squared(second));
    let best = sum(&|first, second| first.dot(first - second)) / evidence;
    if !best.is_finite() {
        return 0.0;
    }
    let doubt = sum(&|first, second| first.lerp(second, best).dot(first - second).powi(2)).sqrt() / evidence;
    // Not in squares, so that a few gross misses cannot carry the share alone.
    let error = |share: f64| sum(&|first, second| first.lerp(second, share).length());
    let share = best.clamp(0.0, 1.0);
    let gains_on = |other: f64| error(share) < (1.0 - LEAST_GAIN) * error(other);
    if best < doubt.max(0.5) || !gains_on(0.0) {
        0.0
    } else if best - doubt > 0.5 && !gains_on(1.0) {
        1.0
    } else {
        share
    }
}

/// Moves an array of a field a share of the way to another field's, where that has a value.
pub(super) fn mix(field: &mut Dataset, other: &Dataset, name: &str, share: f64) {
    let Some((own, other)) = field.point_data.get(name).zip(other.point_data.get(name)) else { return };
    let mean = |(&own, &other): (&f64, &f64)| if other.is_finite() { own + share * (other - own) } else { own };
    let values: Vec<f64> = own.values.iter().zip(other.values.iter()).map(mean).collect();
    field.point_data.set(Array::new(name, own.components, values));
}
