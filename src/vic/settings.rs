//! What the user chose, and what is learnt once for a whole record so that all its steps are treated alike.

use glam::DVec3;

use super::interrogation::Interrogation;
use super::survey::moments;
use crate::data::Fluid;
use crate::error::Result;
use crate::numerics::neighbours::Neighbours;
use crate::numerics::solver::SolverControl;
use crate::numerics::vector::quantile;
use crate::tracks::Particles;

/// One track in this many is held out to test the fit, or fewer where that would be more than `MOST_HELD_OUT`.
const HELD_OUT_OF: usize = 8;
const MOST_HELD_OUT: usize = 400;
/// The other steps of a window never see those tracks, so it holds out half as many if this many are left.
const ENOUGH_HELD_OUT: usize = 80;
/// The turnover rate is that which this share of some particles do not exceed among their nearest neighbours. A free stream
/// then does not hide a wake, and a few ghosts do not count.
const TURNOVER_QUANTILE: f64 = 0.75;
const TURNOVER_SAMPLES: usize = 2000;
const TURNOVER_NEIGHBOURS: usize = 8;
/// The unit of velocity is at least this share of the stream, whose variation may be only rounding.
const LEAST_VARIATION: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub fluid: Fluid,
    /// Those of the result.
    pub spacing: f64,
    pub bounds: [DVec3; 2],
    pub rejects_ghosts: bool,
    /// The most time steps that one result uses; None for as many as help.
    pub time_window: Option<usize>,
    pub interrogation: Interrogation,
    /// The share of local regression in the result; None lets the held-out tracks decide.
    pub grid_share: Option<f64>,
    /// Whether vectors with no acceleration are known to be of a steady or a mean flow.
    pub is_steady: bool,
    pub has_stresses: bool,
    pub wants_error_bar: bool,
    /// Its iterations are evaluations of the cost and its gradient.
    pub control: SolverControl,
}

pub(super) struct Settings {
    pub options: Options,
    /// The usual distance between independent particles.
    pub distance: f64,
    /// The r.m.s. variation of a velocity component.
    pub speed: f64,
    /// The difference of velocity between neighbours over their distance: how fast the flow rearranges them.
    pub turnover_rate: f64,
    pub has_accelerations: bool,
    /// One track in this many is held out.
    pub held_out_period: u64,
}

impl Settings {
    /// `typical` are the particles of one of the record's `steps`.
    pub fn new(options: Options, typical: &Particles, steps: usize) -> Result<Self> {
        let particles = typical.filtered(|n| options.interrogation.is_independent(typical.positions()[n]));
        let distance = particles.mean_distance()?;
        let (stream, variance) = moments(particles.velocity.values(), |_| true);
        let speed = (variance / particles.axes()?.len() as f64).sqrt().max(LEAST_VARIATION * stream.length());
        let [low, high] = options.bounds;
        let is_inside = |position: &&DVec3| position.clamp(low, high).distance(**position) <= distance;
        let count = particles.positions().iter().filter(is_inside).count();
        let has_window = steps > 1 && options.time_window != Some(1);
        let least =
            if has_window && count >= 2 * HELD_OUT_OF * ENOUGH_HELD_OUT { 2 * HELD_OUT_OF } else { HELD_OUT_OF };
        Ok(Self {
            distance,
            speed: if speed > 0.0 { speed } else { 1.0 },
            turnover_rate: turnover_rate(&particles),
            has_accelerations: particles.acceleration.is_some(),
            held_out_period: least.max(count / MOST_HELD_OUT).next_power_of_two() as u64,
            options,
        })
    }

    /// The kinematic viscosity over the squared distance between particles.
    pub fn viscous_rate(&self) -> f64 {
        self.options.fluid.kinematic_viscosity() / self.distance.powi(2)
    }
}

fn turnover_rate(particles: &Particles) -> f64 {
    let tree = Neighbours::new(particles.positions());
    let velocities = particles.velocity.values();
    let rate = |own: usize| {
        let near = tree.nearest(particles.positions()[own], TURNOVER_NEIGHBOURS + 1);
        let differences: f64 = near.iter().map(|near| velocities[near.index].distance_squared(velocities[own])).sum();
        (differences / near.iter().map(|near| near.distance_squared).sum::<f64>()).sqrt()
    };
    let rates = tree.order().step_by(particles.len() / TURNOVER_SAMPLES + 1).map(rate);
    quantile(rates, TURNOVER_QUANTILE).unwrap_or(0.0)
}
