//! The time derivative at a grid's nodes, from the frames around one.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use crate::data::Buffer;
use crate::fluid::Cuts;
use crate::numerics::polynomial::fit_weights;

/// Another frame of a series.
pub(in crate::pressure) struct Neighbour {
    /// Its time less the current frame's.
    pub offset: f64,
    /// NaN where it has no value, or lies in a wall.
    pub velocity: Buffer,
    /// Its nodes, if the grid moves.
    pub points: Option<Buffer>,
    /// The wall at its time, if the grid is a lattice.
    pub cuts: Option<Arc<Cuts>>,
}

pub(in crate::pressure) struct History {
    pub neighbours: Vec<Neighbour>,
    /// Whether each node may choose its own path and frames, in place of one polynomial at a fixed point.
    pub is_adaptive: bool,
    /// For each set of neighbours that may have a value, as bits: the weights on their differences from the frame.
    weights: Vec<Vec<f64>>,
}

impl History {
    pub fn new(neighbours: Vec<Neighbour>, order: usize, is_adaptive: bool) -> Self {
        let weights_for = |set: usize| {
            let members = (0..neighbours.len()).filter(|n| set >> n & 1 == 1);
            let offsets: Vec<f64> = members.map(|n| neighbours[n].offset).chain([0.0]).collect();
            let [_, slope, _] = fit_weights(&offsets, order);
            slope
        };
        let sets = if is_adaptive { 0 } else { 1 << neighbours.len() };
        Self { weights: (0..sets).map(weights_for).collect(), neighbours, is_adaptive }
    }

    /// The rate of change of a field that is `now` in the frame and `others` in its neighbours. Each node uses the
    /// neighbours in which it has a value, and is NaN if there are none.
    pub fn rate(&self, now: &[DVec3], others: &[&[DVec3]]) -> Vec<DVec3> {
        let rate_at = |node: usize| {
            let known = || others.iter().map(|other| other[node]).enumerate().filter(|(_, value)| value.is_finite());
            let weights = &self.weights[known().map(|(n, _)| 1 << n).sum::<usize>()];
            let terms = known().zip(weights).map(|((_, value), weight)| (value - now[node]) * *weight);
            terms.reduce(|sum, term| sum + term).unwrap_or(DVec3::NAN)
        };
        (0..now.len()).into_par_iter().map(rate_at).collect()
    }

    /// The velocity of the grid's nodes, if they move.
    pub fn grid_velocity(&self, now: impl FnOnce() -> Vec<DVec3>) -> Option<Vec<DVec3>> {
        self.neighbours.iter().find_map(|neighbour| neighbour.points.as_ref())?;
        let now = now();
        let others: Vec<_> =
            self.neighbours.iter().map(|other| other.points.as_ref().map_or(&now[..], Buffer::as_vectors)).collect();
        Some(self.rate(&now, &others))
    }
}
