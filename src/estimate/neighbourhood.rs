//! The vectors around a node, and what they say that its own should be.

use glam::DVec3;

use super::local_fit::{LocalFit, Observation, monomials};
use crate::data::Lattice;
use crate::geometry::Wall;

/// A fit is used only if it is at most this much noisier than one vector, in variance.
const MOST_VARIANCE: f64 = 4.0;

#[derive(Clone, Copy)]
pub(crate) struct Neighbourhoods<'a> {
    pub lattice: &'a Lattice,
    /// Nothing is seen through it.
    pub wall: Option<&'a Wall>,
}

pub(crate) struct Prediction {
    pub value: DVec3,
    /// The r.m.s. length by which the neighbours miss the fit, scaled to what this node can be expected to.
    pub scatter: f64,
    /// How much noisier the difference from the node's own vector is than that vector.
    pub noise_gain: f64,
}

impl Neighbourhoods<'_> {
    /// The wall, if it may pass between a node and those up to `radius` nodes away along each axis.
    pub fn wall_near(&self, node: usize, radius: usize) -> Option<&Wall> {
        self.wall.filter(|wall| {
            let index = self.lattice.indices(node);
            let reach = |axis: usize| {
                let places = &self.lattice.axes()[axis];
                let [low, high] = [index[axis].saturating_sub(radius), (index[axis] + radius).min(places.len() - 1)];
                (places[index[axis]] - places[low]).max(places[high] - places[index[axis]])
            };
            wall.nearest_within(self.lattice.point(node), DVec3::from([0, 1, 2].map(reach)).length()).is_some()
        })
    }

    /// The other nodes that far away which have a vector.
    pub fn around(&self, vectors: &[DVec3], node: usize, radius: usize) -> impl Iterator<Item = usize> {
        let wall = self.wall_near(node, radius);
        let others =
            self.lattice.nodes_around(node, radius).filter(move |&other| other != node && vectors[other].is_finite());
        let place = self.lattice.point(node);
        others.filter(move |&other| !wall.is_some_and(|wall| wall.separates(place, self.lattice.point(other))))
    }

    /// The value of a local polynomial through the vectors around: the closest quadratic that they determine well,
    /// else the closest plane.
    pub fn predict(&self, vectors: &[DVec3], node: usize, furthest: usize) -> Option<Prediction> {
        let fit = |degree: usize| (2..=furthest).find_map(|radius| self.fit(vectors, node, radius, degree));
        fit(2).or_else(|| fit(1))
    }

    fn fit(&self, vectors: &[DVec3], node: usize, radius: usize, degree: usize) -> Option<Prediction> {
        let axes = self.lattice.active_axes();
        let terms = monomials(degree, axes.len());
        let others: Vec<usize> = self.around(vectors, node, radius).collect();
        let freedom = others.len().checked_sub(terms.len()).filter(|&freedom| freedom > 0)?;
        let offsets = || others.iter().map(|&other| self.lattice.point(other) - self.lattice.point(node));
        let reach = offsets().fold(DVec3::splat(f64::MIN_POSITIVE), |reach, offset| reach.max(offset.abs()));
        let observe = |offset: DVec3| {
            let at = DVec3::from([0, 1, 2].map(|n| axes.get(n).map_or(0.0, |&axis| offset[axis] / reach[axis])));
            Observation::value(at, (-2.0 * at.length_squared()).exp())
        };
        let fit = LocalFit::new(&terms, [0.0; 4], &offsets().map(observe).collect::<Vec<_>>());
        let influence = fit.influence(0);
        let variance: f64 = influence.iter().map(|weight| weight * weight).sum();
        if variance > MOST_VARIANCE || !fit.determines(0, &influence) {
            return None;
        }
        let values: Vec<DVec3> = others.iter().map(|&other| vectors[other]).collect();
        let misses: f64 = fit.residuals(&values).into_iter().map(DVec3::length_squared).sum();
        let noise_gain = (1.0 + variance).sqrt();
        Some(Prediction {
            value: values.iter().zip(influence).map(|(value, weight)| value * weight).sum(),
            scatter: (misses / freedom as f64).sqrt() * noise_gain,
            noise_gain,
        })
    }
}
