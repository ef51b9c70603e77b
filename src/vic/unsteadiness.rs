//! The acceleration of a flow of which only one velocity field is known (after Schneiders et al. 2016).
//!
//! The vorticity equation gives it but for the gradient of a harmonic function, which is the pressure that the flow outside
//! imposes. That is chosen to bring the acceleration nearest to `λ (u - U)·∇u`: Taylor's hypothesis for a pattern that moves
//! at `U`, shrunk by the share `λ` of the acceleration that it proves to explain. A steady flow has `U = 0` and `λ = 1`.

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
    let units = fit.snapshot.cells.units;
    let at_rest = units.reduced(DVec3::ZERO);
    let steady_rates = fit.fit_to_guesses(&pattern.accelerations(at_rest, 1.0), |_| 1.0)?;
    let steady_square = mean_square(&steady_rates, |_| true);
    let [force, viscous] = term_squares(fit);
    // Second derivatives are so uncertain that a time derivative no larger than the viscous term shows nothing.
    if steady_square - viscous <= STEADY_SHARE * force {
        fit.guess_remainder = None;
        return Ok(false);
    }
    let drifting_rates = fit.fit_to_guesses(&pattern.accelerations(DVec3::ZERO, 1.0), |_| 1.0)?;
    let (velocity, rates) = match mean_square(&drifting_rates, |_| true) < steady_square {
        true => (DVec3::ZERO, drifting_rates),
        false => (at_rest, steady_rates),
    };
    let further = pattern.velocity_explaining(&rates);
    let unexplained: Vec<DVec3> =
        rates.iter().zip(&pattern.gradients).map(|(rate, slopes)| rate + *slopes * further).collect();
    let trust = force / (force + mean_square(&unexplained, |_| true));
    fit.fit_to_guesses(&pattern.accelerations(velocity + further, trust), |_| 1.0)?;
    Ok(true)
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

    /// The velocity at which the pattern's motion best gives these time derivatives.
    fn velocity_explaining(&self, rates: &[DVec3]) -> DVec3 {
        let normal: DMat3 = self.gradients.iter().map(|slopes| slopes.transpose() * *slopes).sum();
        let sums: DVec3 = self.gradients.iter().zip(rates).map(|(slopes, &rate)| slopes.transpose() * rate).sum();
        // Motion along an axis on which nothing varies cannot be seen.
        let ridge = 1e-3 * (normal.x_axis.x + normal.y_axis.y + normal.z_axis.z);
        Some(-((normal + DMat3::IDENTITY * ridge).inverse() * sums))
            .filter(|found| found.is_finite())
            .unwrap_or_default()
    }
}
