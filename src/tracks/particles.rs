//! The particles of one instant.

use glam::DVec3;

use super::record::ArrayNames;
use super::seeding::{mean_distance, spread_axes};
use crate::data::{Array, Buffer, Dataset, bounds, names};
use crate::error::{Error, Result};
use crate::numerics::neighbours::Neighbours;
use crate::numerics::vector::median;

/// A vector measured at every particle. NaN where a particle has none.
#[derive(Clone, Debug)]
pub(crate) struct Measured {
    values: Buffer,
    /// The variance of a component at each particle; empty where it is not known.
    pub variances: Vec<f64>,
}

impl Measured {
    pub fn new(values: Vec<DVec3>, variances: Vec<f64>) -> Self {
        Self { values: Buffer::from_vectors(values), variances }
    }

    pub fn values(&self) -> &[DVec3] {
        self.values.as_vectors()
    }

    /// One for a usual particle, and less for one that is much noisier, such as at the end of its track.
    pub fn weights(&self) -> Vec<f64> {
        let usual = 4.0 * median(self.variances.iter().copied()).unwrap_or(0.0);
        let weight = |n: usize| match self.variances.get(n) {
            _ if !self.values()[n].is_finite() => 0.0,
            Some(&variance) if variance > usual && usual > 0.0 => usual / variance,
            _ => 1.0,
        };
        (0..self.values().len()).map(weight).collect()
    }

    fn select(&self, kept: &[usize]) -> Self {
        Self::new(pick(self.values(), kept), pick(&self.variances, kept))
    }
}

/// Particles with a valid position and velocity.
#[derive(Clone, Debug)]
pub(crate) struct Particles {
    positions: Buffer,
    pub velocity: Measured,
    pub acceleration: Option<Measured>,
    pub time: Option<f64>,
    /// Each particle's track; empty where they have none.
    pub(super) tracks: Vec<f64>,
    /// Whatever else was measured at them, such as stresses or a temperature.
    pub(super) others: Vec<Array>,
}

impl Particles {
    pub fn new(positions: Vec<DVec3>, velocity: Measured, acceleration: Option<Measured>, time: Option<f64>) -> Self {
        Self {
            positions: Buffer::from_vectors(positions),
            velocity,
            acceleration,
            time,
            tracks: Vec::new(),
            others: Vec::new(),
        }
    }

    /// The vectors at the points of any dataset.
    pub(super) fn of_vectors(data: &Dataset, arrays: &ArrayNames) -> Result<Self> {
        let measured = |array: Array| Measured { values: array.values, variances: Vec::new() };
        let positions = match &data.mesh {
            crate::data::Mesh::Poly { points, .. } => points.clone(),
            mesh => Buffer::from_vectors(mesh.points().into_owned()),
        };
        let velocity = measured(data.require(names::VELOCITY, arrays.velocity.as_deref())?);
        let acceleration = data.find(names::ACCELERATION, arrays.acceleration.as_deref())?.map(measured);
        Self { positions, velocity, acceleration, time: data.time, tracks: Vec::new(), others: arrays.others_in(data)? }
            .valid()
    }

    /// Those with a position and a velocity, of which there must be one.
    pub(super) fn valid(mut self) -> Result<Self> {
        self.acceleration.take_if(|measured| !measured.values().iter().any(|value| value.is_finite()));
        let positions = self.positions();
        let velocities = self.velocity.values();
        let kept = self.filtered(|n| positions[n].is_finite() && velocities[n].is_finite());
        if kept.len() == 0 {
            return Err(Error::input(
                "no particle has a valid velocity: give velocities, or tracks of two positions or more",
            ));
        }
        Ok(kept)
    }

    pub fn len(&self) -> usize {
        self.positions().len()
    }

    pub fn positions(&self) -> &[DVec3] {
        self.positions.as_vectors()
    }

    /// A number that stays with a particle from step to step.
    pub fn label(&self, particle: usize) -> u64 {
        self.tracks.get(particle).filter(|&&track| track >= 0.0).map_or(particle as u64, |track| track.to_bits())
    }

    /// The axes along which they spread: two for a plane.
    pub fn axes(&self) -> Result<Vec<usize>> {
        spread_axes(bounds(self.positions().iter().copied()))
    }

    /// The usual distance between them.
    pub fn mean_distance(&self) -> Result<f64> {
        mean_distance(self.positions())
    }

    /// Without whatever else was measured at them.
    pub fn motion_only(&self) -> Self {
        Self { others: Vec::new(), ..self.clone() }
    }

    pub fn filtered(&self, keep: impl Fn(usize) -> bool) -> Self {
        if (0..self.len()).all(&keep) {
            return self.clone();
        }
        self.select(&(0..self.len()).filter(|&n| keep(n)).collect::<Vec<_>>())
    }

    /// An order that keeps close particles close in memory, which work on many neighbourhoods gains much from.
    pub fn spatial_order(&self) -> Vec<usize> {
        Neighbours::new(self.positions()).order().collect()
    }

    pub fn select(&self, kept: &[usize]) -> Self {
        let acceleration = self.acceleration.as_ref().map(|measured| measured.select(kept));
        let particles = Self::new(pick(self.positions(), kept), self.velocity.select(kept), acceleration, self.time);
        let others = self.others.iter().map(|array| array.select(kept)).collect();
        Self { tracks: pick(&self.tracks, kept), others, ..particles }
    }
}

fn pick<T: Copy>(values: &[T], kept: &[usize]) -> Vec<T> {
    kept.iter().filter_map(|&n| values.get(n).copied()).collect()
}
