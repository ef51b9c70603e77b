//! The misfit to the particles and the wall, and its gradient.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::cells::{Cells, Vector};
use super::model::{Model, State};
use super::probe::Probe;
use crate::geometry::WallPoint;
use crate::numerics::simd::dispatch;
use crate::tracks::normal_acceleration;

/// The places of the two measured quantities in every pair of them.
pub(super) const VELOCITY: usize = 0;
pub(super) const ACCELERATION: usize = 1;

/// The observations that one task takes.
const BATCH: usize = 512;

/// The inverse variance of a vector along a direction, and across it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Weight {
    pub along: f64,
    pub across: f64,
}

/// A velocity and an acceleration at one place, in the lattice's units.
#[derive(Clone)]
pub(super) struct Observation {
    pub place: DVec3,
    pub values: [DVec3; 2],
    pub weights: [Weight; 2],
    /// The direction that the weights refer to, or zero.
    pub direction: DVec3,
    /// A wall that the fluid slips over, where the acceleration depends on the velocity.
    pub slip: Option<Box<WallPoint>>,
}

impl Observation {
    #[inline(always)]
    fn weighted(&self, weight: Weight, miss: DVec3) -> DVec3 {
        weight.across * miss + (weight.along - weight.across) * miss.dot(self.direction) * self.direction
    }

    /// The sensitivities to the velocity and the acceleration, for those to their misses.
    #[inline(always)]
    fn chained(&self, velocity_miss: DVec3, [mut of_velocity, of_acceleration]: [DVec3; 2]) -> [Vec3; 2] {
        if let Some(wall) = &self.slip {
            let slip = (self.values[VELOCITY] + velocity_miss - wall.velocity).reject_from_normalized(wall.normal);
            let slope = 2.0 * wall.normal_rate + (wall.normal_gradient + wall.normal_gradient.transpose()) * slip;
            of_velocity += of_acceleration.dot(wall.normal) * slope.reject_from_normalized(wall.normal);
        }
        [of_velocity.as_vec3(), of_acceleration.as_vec3()]
    }
}

/// What a stage of the fit compares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Terms {
    Velocity,
    /// The velocity field stays as it is in the state.
    Acceleration,
    Both,
}

pub(super) struct Cost<'a> {
    pub model: Model<'a>,
    pub observations: Vec<Observation>,
    pub state: State,
    /// The model's velocity and acceleration less the observed, at the last evaluation.
    pub misses: Vec<[DVec3; 2]>,
    probes: Vec<Probe>,
    /// The cost's sensitivity to the model's values at each observation.
    forces: Vec<[Vec3; 2]>,
}

impl<'a> Cost<'a> {
    pub fn new(model: Model<'a>, observations: Vec<Observation>) -> Self {
        let state = State::new(model.cells);
        let mut cost = Self { model, observations: vec![], state, misses: vec![], probes: vec![], forces: vec![] };
        cost.extend(observations);
        cost
    }

    pub fn extend(&mut self, observations: Vec<Observation>) {
        self.probes.extend(observations.iter().map(|seen| Probe::new(self.model.cells, seen.place)));
        self.observations.extend(observations);
        self.misses.resize(self.probes.len(), [DVec3::ZERO; 2]);
        self.forces.resize(self.probes.len(), [Vec3::ZERO; 2]);
    }

    /// Brings the state and the misses up to date, and returns half the weighted sum of the squared misses.
    pub fn predict(&mut self, controls: &[f32], terms: Terms) -> f64 {
        if terms != Terms::Acceleration {
            self.model.velocity(controls, &mut self.state);
        }
        if terms != Terms::Velocity {
            self.model.acceleration(controls, &mut self.state);
        }
        let Self { model: Model { cells, .. }, observations, state, misses, probes, forces } = self;
        let results = misses.par_chunks_mut(BATCH).zip(forces.par_chunks_mut(BATCH));
        let batches = observations.par_chunks(BATCH).zip(probes.par_chunks(BATCH)).zip(results);
        let costs = batches.map(|((observations, probes), (misses, forces))| {
            dispatch(
                #[inline(always)]
                || {
                    let mut cost = 0.0;
                    for (n, seen) in observations.iter().enumerate() {
                        let [velocity, acceleration] = compare(cells, state, terms, seen, &probes[n], misses[n]);
                        let of_velocity = seen.weighted(seen.weights[VELOCITY], velocity);
                        let of_acceleration = seen.weighted(seen.weights[ACCELERATION], acceleration);
                        cost += 0.5 * (of_velocity.dot(velocity) + of_acceleration.dot(acceleration));
                        misses[n] = [velocity, acceleration];
                        forces[n] = seen.chained(velocity, [of_velocity, of_acceleration]);
                    }
                    cost
                },
            )
        });
        costs.collect::<Vec<f64>>().iter().sum()
    }

    /// The same, with its gradient added.
    pub fn evaluate(&mut self, controls: &[f32], terms: Terms, gradient: &mut [f32]) -> f64 {
        let cost = self.predict(controls, terms);
        self.pull_back(terms, gradient);
        cost
    }

    /// The gradient for random misses of the expected size. Its mean square is the Gauss-Newton Hessian's diagonal.
    pub fn random_gradient(&mut self, terms: Terms, mut signs: impl FnMut() -> DVec3, gradient: &mut [f32]) {
        let root = |Weight { along, across }| Weight { along: along.sqrt(), across: across.sqrt() };
        for ((force, seen), misses) in self.forces.iter_mut().zip(&self.observations).zip(&self.misses) {
            *force = seen.chained(misses[VELOCITY], seen.weights.map(|weight| seen.weighted(root(weight), signs())));
        }
        self.pull_back(terms, gradient);
    }

    fn pull_back(&mut self, terms: Terms, gradient: &mut [f32]) {
        let Self { model, state, probes, forces, .. } = self;
        let spread = |field: &mut Vector, quantity: usize| spread(model.cells, probes, forces, quantity, field);
        rayon::join(
            || (terms != Terms::Acceleration).then(|| spread(&mut state.of_velocity, VELOCITY)),
            || (terms != Terms::Velocity).then(|| spread(&mut state.acceleration, ACCELERATION)),
        );
        if terms != Terms::Velocity {
            model.acceleration_transposed(state, gradient, terms == Terms::Both);
        }
        if terms != Terms::Acceleration {
            model.velocity_transposed(state, gradient);
        }
    }
}

/// An observation's misses, where `before` are those of the last evaluation.
#[inline(always)]
fn compare(
    cells: &Cells,
    state: &State,
    terms: Terms,
    seen: &Observation,
    probe: &Probe,
    before: [DVec3; 2],
) -> [DVec3; 2] {
    let velocity = match terms {
        Terms::Acceleration => before[VELOCITY],
        _ => probe.vector(cells, &state.velocity) - seen.values[VELOCITY],
    };
    if terms == Terms::Velocity {
        return [velocity, DVec3::ZERO];
    }
    let expected = match &seen.slip {
        Some(wall) => wall.normal * normal_acceleration(wall, seen.values[VELOCITY] + velocity),
        None => seen.values[ACCELERATION],
    };
    [velocity, probe.vector(cells, &state.acceleration) - expected]
}

/// Replaces a field by the observations' forces on one quantity.
fn spread(cells: &Cells, probes: &[Probe], forces: &[[Vec3; 2]], quantity: usize, field: &mut Vector) {
    field.par_iter_mut().enumerate().for_each(|(axis, component)| {
        component.fill(0.0);
        dispatch(
            #[inline(always)]
            || {
                for (probe, force) in probes.iter().zip(forces) {
                    probe.spread(cells, component, Some(axis), force[quantity][axis]);
                }
            },
        );
    });
}
