//! The particles and the wall as observations, and how far each is believed.

use glam::DVec3;

use super::body::Body;
use super::cells::Cells;
use super::cost::{ACCELERATION, Observation, VELOCITY, Weight};
use super::probe::{DEPTH, Probe};
use super::sample::{Part, Sample};
use super::settings::Settings;
use super::survey::{Cloud, Survey, moments};
use crate::error::{Error, Result};
use crate::geometry::WallPoint;
use crate::numerics::neighbours::Neighbours;
use crate::numerics::vector::quantile;

pub(super) const FEWEST_PARTICLES: usize = 30;
/// For velocity and acceleration, the share of the variance between particles that a fit need not reproduce at them. They
/// gave the least error on simulated turbulence.
const UNRESOLVED_SHARES: [f64; 2] = [0.03, 0.06];
/// For velocity and acceleration, the least tolerance over the r.m.s. variation. Exact data would else make the cost so
/// stiff that the descent stalls far from its minimum.
const TIGHTEST: [f64; 2] = [0.001, 0.003];
/// For velocity and acceleration, the weights normal and tangential to a no-slip wall, over those of a particle. The
/// acceleration there is a balance of viscous terms that the cells seldom resolve.
const NO_SLIP_WEIGHTS: [Weight; 2] = [Weight { along: 1.0, across: 0.1 }, Weight { along: 0.01, across: 0.0 }];
/// In a boundary layer, which its neighbours know nothing of, a real particle's squared miss can be this many times larger.
const LAYER_ALLOWANCE: f64 = 8.0;

/// A point at which the wall's condition is imposed.
struct Station {
    point: WallPoint,
    is_slipping: bool,
    nearest_particle: usize,
}

/// In the lattice's units. As observations, the particles come first and the wall's points after them.
pub(super) struct Measurements {
    pub cloud: Cloud,
    /// The particles' velocities and accelerations; NaN where there is none.
    pub values: [Vec<DVec3>; 2],
    /// The variances of their noise; zero where unknown.
    pub noise: [Vec<f64>; 2],
    pub is_held_out: Vec<bool>,
    /// The sample's witnesses, by their places here.
    pub witnesses: Vec<usize>,
    /// The places and values of vectors whose windows overlap the particles'.
    overlapping: Vec<(DVec3, [DVec3; 2])>,
    wall: Vec<Station>,
    /// The normal of a planar flow, or zero.
    across_plane: DVec3,
}

impl Measurements {
    pub fn new(cells: &Cells, sample: &Sample, body: Option<&Body>, settings: &Settings) -> Result<Self> {
        let Sample { particles, parts, .. } = sample;
        let units = cells.units;
        let place = |n: usize| cells.place(particles.positions()[n]);
        let inside = (0..particles.len()).filter(|&n| cells.holds(place(n), DEPTH));
        let (overlapping, mut kept): (Vec<usize>, Vec<usize>) = inside.partition(|&n| parts[n] == Part::Overlapping);
        if kept.len() < FEWEST_PARTICLES {
            let count = kept.len();
            return Err(Error::input(format!(
                "only {count} particles are within the bounds, and assimilation needs {FEWEST_PARTICLES}: widen the bounds"
            )));
        }
        kept.sort_by_cached_key(|&n| Probe::new(cells, place(n)).corner);
        let mut ranks = vec![0; particles.len()];
        kept.iter().enumerate().for_each(|(rank, &n)| ranks[n] = rank);

        let motion = |n: usize| {
            let acceleration = particles.acceleration.as_ref().map_or(DVec3::NAN, |measured| measured.values()[n]);
            [units.reduced(particles.velocity.values()[n]), acceleration / units.acceleration()]
        };
        let noise = |quantity: usize, n: usize| {
            let measured = [Some(&particles.velocity), particles.acceleration.as_ref()][quantity];
            let variance =
                measured.and_then(|measured| measured.variances.get(n)).map_or(0.0, |variance| variance.max(0.0));
            variance / [units.speed, units.acceleration()][quantity].powi(2)
        };
        let is_in_layer = |n: usize| {
            body.is_some_and(|body| body.wall.nearest_within(particles.positions()[n], settings.distance).is_some())
        };
        let allowance = |&n: &usize| match settings.options.rejects_ghosts {
            false => f64::INFINITY,
            true if is_in_layer(n) => LAYER_ALLOWANCE,
            true => 1.0,
        };
        let places = kept.iter().map(|&n| place(n)).collect();
        let cloud = Cloud::new(places, &cells.axes, kept.iter().map(allowance).collect());
        let on_lattice = |point: &WallPoint| {
            let is_slipping = body?.slips_at(point);
            let point = WallPoint {
                position: cells.place(point.position),
                velocity: units.reduced(point.velocity),
                acceleration: point.acceleration / units.acceleration(),
                normal_gradient: point.normal_gradient * units.spacing,
                normal_rate: point.normal_rate * units.time(),
                ..*point
            };
            cloud.tree.closest(point.position).map(|nearest| Station {
                point,
                is_slipping,
                nearest_particle: nearest.index,
            })
        };
        Ok(Self {
            values: [VELOCITY, ACCELERATION].map(|quantity| kept.iter().map(|&n| motion(n)[quantity]).collect()),
            noise: [VELOCITY, ACCELERATION].map(|quantity| kept.iter().map(|&n| noise(quantity, n)).collect()),
            is_held_out: kept.iter().map(|&n| parts[n] == Part::HeldOut).collect(),
            witnesses: sample.witnesses.iter().map(|&n| ranks[n]).collect(),
            overlapping: overlapping.into_iter().map(|n| (place(n), motion(n))).collect(),
            wall: body.map_or(Vec::new(), |body| body.points.iter().filter_map(on_lattice).collect()),
            across_plane: cells.plane().map_or(DVec3::ZERO, |axis| DVec3::AXES[axis]),
            cloud,
        })
    }

    pub fn len(&self) -> usize {
        self.cloud.places.len()
    }

    pub fn has_accelerations(&self) -> bool {
        self.values[ACCELERATION].iter().any(|value| value.is_finite())
    }

    fn observation(&self, place: DVec3, values: [DVec3; 2]) -> Observation {
        let values = values.map(|value| if value.is_finite() { value } else { DVec3::ZERO });
        Observation { place, values, weights: Default::default(), direction: self.across_plane, slip: None }
    }

    /// Observations with no weight yet.
    pub fn observations(&self) -> Vec<Observation> {
        let particle =
            |n: usize| self.observation(self.cloud.places[n], self.values.each_ref().map(|values| values[n]));
        let on_wall = |Station { point, is_slipping, .. }: &Station| Observation {
            direction: point.normal,
            slip: is_slipping.then(|| Box::new(*point)),
            ..self.observation(point.position, [point.velocity, point.acceleration])
        };
        (0..self.len()).map(particle).chain(self.wall.iter().map(on_wall)).collect()
    }

    /// The observations of the overlapping vectors. They hold no more particle images than the independent ones, and so
    /// share their weight.
    pub fn share_with_overlapping(&self, observations: &mut [Observation]) -> Vec<Observation> {
        let share = self.len() as f64 / (self.len() + self.overlapping.len()) as f64;
        for weight in observations[..self.len()].iter_mut().flat_map(|seen| &mut seen.weights) {
            *weight = Weight { along: share * weight.along, across: share * weight.across };
        }
        let like_nearest = |&(place, values): &(DVec3, [DVec3; 2])| {
            let nearest = observations[self.cloud.tree.closest(place)?.index].weights;
            let weights =
                [VELOCITY, ACCELERATION].map(|n| if values[n].is_finite() { nearest[n] } else { Weight::default() });
            Some(Observation { weights, ..self.observation(place, values) })
        };
        self.overlapping.iter().filter_map(like_nearest).collect()
    }

    /// The mean square of a component of the wall's velocity or acceleration.
    pub fn wall_square(&self, quantity: usize) -> f64 {
        let values = self.wall.iter().map(|Station { point, .. }| [point.velocity, point.acceleration][quantity]);
        values.map(DVec3::length_squared).sum::<f64>() / (self.wall.len().max(1) * self.cloud.axes.len()) as f64
    }

    /// Each particle's squared speed relative to the nearest point of the wall; zero where the flow slips there.
    pub fn squared_slips(&self) -> Vec<f64> {
        let tree = Neighbours::new(&self.wall.iter().map(|station| station.point.position).collect::<Vec<_>>());
        let slip = |(&place, velocity): (&DVec3, &DVec3)| {
            let foot = tree.closest(place).map(|foot| &self.wall[foot.index]).filter(|foot| !foot.is_slipping);
            foot.map_or(0.0, |foot| velocity.distance_squared(foot.point.velocity))
        };
        self.cloud.places.iter().zip(&self.values[VELOCITY]).map(slip).collect()
    }

    /// One weight for the particles' velocities and for the wall's normal velocity, as a potential flow can meet them.
    pub fn weigh_evenly(&self, observations: &mut [Observation], survey: &Survey, variance: f64) {
        for (n, observation) in observations.iter_mut().enumerate() {
            let is_used = n < self.len() && survey.is_trusted[n] && !self.is_held_out[n];
            let weight = if is_used || n >= self.len() { variance.recip() } else { 0.0 };
            observation.weights[VELOCITY] = Weight { along: weight, across: if is_used { weight } else { 0.0 } };
        }
    }

    /// Allows each value its noise, and a little of what the particles cannot resolve. The survey's variances are taken
    /// times a factor.
    pub fn weigh_by_survey(
        &self,
        observations: &mut [Observation],
        quantity: usize,
        (survey, factor): (&Survey, f64),
        is_used: impl Fn(usize) -> bool,
    ) {
        let variation = moments(&self.values[quantity], |n| survey.is_trusted[n]).1 / self.cloud.axes.len() as f64;
        let least = TIGHTEST[quantity].powi(2) * variation;
        let tolerance = |n: usize, noise: f64| {
            let unresolved = UNRESOLVED_SHARES[quantity] * factor * survey.gap_variance(n);
            (noise.max(factor * survey.noise(n)) + unresolved).max(least)
        };
        self.weigh(observations, quantity, tolerance, |n| is_used(n) && self.values[quantity][n].is_finite());
    }

    /// `tolerance` gives the variance to allow near a particle, for a known variance of noise.
    pub fn weigh(
        &self,
        observations: &mut [Observation],
        quantity: usize,
        tolerance: impl Fn(usize, f64) -> f64,
        is_used: impl Fn(usize) -> bool,
    ) {
        let (particles, wall) = observations.split_at_mut(self.len());
        for (n, observation) in particles.iter_mut().enumerate() {
            let weight = if is_used(n) { tolerance(n, self.noise[quantity][n]).recip() } else { 0.0 };
            // A plane says nothing of the pressure gradient through it.
            let along = if quantity == VELOCITY { weight } else { 0.0 };
            observation.weights[quantity] = Weight { along, across: weight };
        }
        let noise = quantile(self.noise[quantity].iter().copied(), 0.5).unwrap_or(0.0);
        for (observation, station) in wall.iter_mut().zip(&self.wall) {
            let shares =
                if station.is_slipping { Weight { along: 1.0, across: 0.0 } } else { NO_SLIP_WEIGHTS[quantity] };
            let weight = tolerance(station.nearest_particle, noise).recip();
            observation.weights[quantity] = Weight { along: shares.along * weight, across: shares.across * weight };
        }
    }
}
