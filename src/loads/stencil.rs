//! The weights that carry pressure from the nodes around a place to the place itself.

use glam::DVec3;

use super::nodes::{CellShape, Near};
use crate::estimate::local_fit::{DEGREE, LocalFit, Observation, monomials};

/// A fit takes nodes up to this many cells further than the nearest.
pub(super) const DEPTH: f64 = 2.6;
/// A fit whose weights sum to more than this in size magnifies noise too much, and gives way to a lower degree.
const GAIN: f64 = 12.0;
/// The weight of a gradient, in pressure per cell, beside that of a pressure, which integration has made the steadier.
const SLOPE: f64 = 0.02;
/// The penalty on terms of each order, so that those which the nodes barely determine stay small.
const RIDGE: [f64; DEGREE + 1] = [0.0, 1e-8, 1e-5, 1e-3];
/// The nodes of the local Poisson problem.
const KERNEL: usize = 6;

/// A value as a sum over nodes of weights on the pressure and on its gradient.
#[derive(Clone, Debug, Default)]
pub(super) struct Weights(pub Vec<(usize, f64, DVec3)>);

impl Weights {
    /// These weights with a share of others on the same nodes.
    pub fn blended(mut self, other: &Self, share: f64) -> Self {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own = (own.0, own.1 + share * (other.1 - own.1), own.2.lerp(other.2, share));
        }
        self
    }

    /// Whether they magnify noise little enough.
    pub fn is_steady(&self) -> bool {
        self.0.iter().map(|weight| weight.1.abs()).sum::<f64>() < GAIN
    }
}

/// The nodes in view of a place, and axes there that are one cell long: the first is the wall's normal, if there is one.
#[derive(Clone)]
pub(super) struct Neighbourhood {
    pub nodes: Vec<Near>,
    /// An offset's dot products with these are its coordinates. The last is zero in a plane.
    pub axes: [DVec3; 3],
    /// The radius, in cells, over which a fit weights its nodes about evenly.
    pub smoothing: f64,
}

impl Neighbourhood {
    pub fn new(
        nodes: Vec<Near>,
        shape: &CellShape,
        normal: Option<DVec3>,
        plane: Option<usize>,
        smoothing: f64,
    ) -> Self {
        let first = normal.unwrap_or(DVec3::AXES[plane.map_or(0, |axis| (axis + 1) % 3)]);
        let (second, third) = match plane {
            Some(axis) => (DVec3::AXES[axis].cross(first), DVec3::ZERO),
            None => first.any_orthonormal_pair(),
        };
        let axes = [first, second, third].map(|axis| axis / shape.width_along(axis).max(1e-9 * shape.size()));
        Self { nodes, axes, smoothing }
    }

    pub fn is_planar(&self) -> bool {
        self.axes[2] == DVec3::ZERO
    }

    pub fn local_fit(&self, degree: usize, observations: &[Observation]) -> LocalFit {
        LocalFit::new(&monomials(degree, if self.is_planar() { 2 } else { 3 }), RIDGE, observations)
    }

    pub fn coordinates(&self, near: &Near) -> DVec3 {
        self.axes.map(|axis| axis.dot(near.offset)).into()
    }

    /// A node's weight in a fit: large beside the place, and falling smoothly to zero at the furthest reach.
    pub fn closeness(&self, near: &Near) -> f64 {
        let gap = self.nodes[0].cells;
        let taper = 1.0 - (near.cells / (gap + DEPTH.max(self.smoothing))).powi(2);
        let level = self.smoothing * self.smoothing;
        (taper * (level + gap * gap + 1.0) / (level + near.cells * near.cells + 0.1)).powi(2)
    }

    pub fn nearest(&self) -> Weights {
        Weights(vec![(self.nodes[0].node, 1.0, DVec3::ZERO)])
    }

    /// Extrapolation along the line from the nearest node to the one most directly behind it.
    pub fn linear(&self, normal: Option<DVec3>) -> Weights {
        let first = self.nodes[0];
        let away = normal.unwrap_or(first.offset);
        let merit = |near: &&Near| (near.offset - first.offset).dot(away) / near.offset.distance_squared(first.offset);
        let behind = self.nodes.iter().filter(|near| merit(near) > 0.0).max_by(|a, b| merit(a).total_cmp(&merit(b)));
        let Some(second) = behind else { return self.nearest() };
        let step = second.offset - first.offset;
        let share = -first.offset.dot(step) / step.length_squared();
        Weights(vec![(first.node, 1.0 - share, DVec3::ZERO), (second.node, share, DVec3::ZERO)])
    }

    /// The least-squares fit of the differences to the nearest nodes, by the trapezoidal rule. Also gives the weight on the
    /// gradient at the place itself; if that is not known, each node's own stands in for it.
    pub fn kernel(&self, knows_gradient: bool) -> (Weights, DVec3) {
        let nodes = &self.nodes[..self.nodes.len().min(KERNEL)];
        let closeness = |near: &Near| 1.0 / (near.cells * near.cells + 1e-12);
        let total: f64 = nodes.iter().map(closeness).sum();
        let share = if knows_gradient { 0.5 } else { 1.0 };
        let weight = |near: &Near| (near.node, closeness(near) / total, -share * closeness(near) / total * near.offset);
        let weights = Weights(nodes.iter().map(weight).collect());
        let own = if knows_gradient { weights.0.iter().map(|weight| weight.2).sum() } else { DVec3::ZERO };
        (weights, own)
    }

    /// A polynomial fit of the highest degree that the nodes support, to their gradients too where they have one.
    pub fn fit(&self, gradients: Option<&[DVec3]>) -> Weights {
        // A cubic would follow the noise that smoothing is meant to remove.
        let (highest, gradients) = if self.smoothing > 0.0 { (2, None) } else { (DEGREE, gradients) };
        let mut fits = (0..=highest).rev().map(|degree| self.polynomial(degree, gradients));
        fits.find(Weights::is_steady).unwrap_or_else(|| self.polynomial(0, None))
    }

    fn polynomial(&self, degree: usize, gradients: Option<&[DVec3]>) -> Weights {
        let slopes = |near: &Near| match gradients {
            Some(gradients) if gradients[near.node].is_finite() => 3 - usize::from(self.is_planar()),
            _ => 0,
        };
        let mut observations = Vec::with_capacity(self.nodes.len());
        for near in &self.nodes {
            let value = Observation::value(self.coordinates(near), self.closeness(near));
            observations.push(value);
            let slope = |axis| Observation { slope: Some(axis), weight: SLOPE * value.weight, ..value };
            observations.extend((0..slopes(near)).map(slope));
        }
        let influence = self.local_fit(degree, &observations).influence(0);
        let mut next = influence.into_iter();
        let weight = |near: &Near| {
            let own = next.next().unwrap_or(0.0);
            let along =
                self.axes[..slopes(near)].iter().zip(&mut next).map(|(axis, w)| axis * (w / axis.length_squared()));
            (near.node, own, along.sum())
        };
        Weights(self.nodes.iter().map(weight).collect())
    }
}
