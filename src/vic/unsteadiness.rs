//! The acceleration of a flow of which only one velocity field is known (after Schneiders et al. 2016).
//!
//! The vorticity equation gives it but for the gradient of a harmonic function, which is the pressure that the flow outside
//! imposes. That is chosen to bring the acceleration nearest to `λ (u - U)·∇u`: Taylor's hypothesis for a pattern that moves
//! at `U`, shrunk by the share `λ` of the acceleration that it proves to explain. `U` is zero or the mean velocity,
//! whichever explains more; a `U` fitted freely follows the small eddies, and did worse. A steady flow has `U = 0` and `λ = 1`.

use glam::{DMat3, DVec3};

use super::fit::Fit;
use super::probe::{Probe, gradient};
use super::survey::mean_square;
use crate::error::Result;

/// A flow is steady if its time derivative has less than this share of the pressure force's mean square. The errors of a fit
/// to sparse vectors give a few hundredths, and turbulence with no stream about a half.
const STEADY_SHARE: f64 = 0.1;

/// Fits the acceleration of an unsteady flow. False if the flow proves to be steady, so that it needs none.
pub(super) fn fit_if_unsteady(fit: &mut Fit) -> Result<bool> {
    let pattern = Pattern::of(fit);
    let at_rest = Trial::new(fit, &pattern, fit.snapshot.cells.units.reduced(DVec3::ZERO))?;
    // Second derivatives are so uncertain that a time derivative no larger than the viscous term shows nothing.
    if at_rest.rate - at_rest.viscous <= STEADY_SHARE * at_rest.force {
        fit.guess_remainder = None;
        return Ok(false);
    }
    let drifting = Trial::new(fit, &pattern, DVec3::ZERO)?;
    let best = if drifting.rate < at_rest.rate { drifting } else { at_rest };
    let trust = best.force / (best.force + best.rate);
    fit.fit_to_guesses(&pattern.accelerations(best.velocity, trust), |_| 1.0)?;
    Ok(true)
}

/// Taylor's hypothesis for one velocity of the pattern.
struct Trial {
    velocity: DVec3,
    /// The mean squares at the particles of the time derivative that is left, and of the pressure and viscous forces.
    rate: f64,
    force: f64,
    viscous: f64,
}

impl Trial {
    fn new(fit: &mut Fit, pattern: &Pattern, velocity: DVec3) -> Result<Self> {
        let rates = fit.fit_to_guesses(&pattern.accelerations(velocity, 1.0), |_| 1.0)?;
        let [force, viscous] = term_squares(fit);
        Ok(Self { velocity, rate: mean_square(&rates, |_| true), force, viscous })
    }
}

/// The mean squares of the pressure force and of the viscous force at the particles.
fn term_squares(fit: &mut Fit) -> [f64; 2] {
    let snapshot = fit.snapshot;
    let at_particles = |field| -> Vec<DVec3> {
        let read = |&place: &DVec3| Probe::new(&snapshot.cells, place).vector(&snapshot.cells, field);
        snapshot.data.cloud.places.iter().map(read).collect()
    };
    let force = fit.pressure_force();
    let viscous = snapshot.with_viscous_force(fit.velocity(), snapshot.cells.vector());
    [&force, &viscous].map(|field| mean_square(&at_particles(field), |_| true))
}

/// The fitted velocity and its gradient at the particles.
struct Pattern {
    velocities: Vec<DVec3>,
    gradients: Vec<DMat3>,
}

impl Pattern {
    fn of(fit: &Fit) -> Self {
        let cells = &*fit.snapshot.cells;
        let places = fit.snapshot.data.cloud.places.iter();
        Self {
            velocities: places.clone().map(|&place| Probe::new(cells, place).vector(cells, fit.velocity())).collect(),
            gradients: places.map(|&place| gradient(cells, fit.velocity(), place)).collect(),
        }
    }

    /// Those of the particles if the pattern moves unchanged at a velocity, times a factor.
    fn accelerations(&self, velocity: DVec3, factor: f64) -> Vec<DVec3> {
        self.velocities.iter().zip(&self.gradients).map(|(own, slopes)| factor * (*slopes * (own - velocity))).collect()
    }
}
