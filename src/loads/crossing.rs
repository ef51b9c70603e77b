//! The default way from the nodes to the wall: a fit that knows the pressure's normal gradient there.
//!
//! Unless viscosity rules on the scale of a cell, that gradient is set by the wall's acceleration, the body force and the
//! curvature of the streamlines. A fit that is held to it crosses a gap, and the biased vectors beside it, far better
//! than an extrapolation does. Its degree is the one that best predicts the nearest nodes from those behind them.

use glam::DVec3;

use super::outer_flow::OuterPressure;
use super::stencil::{Neighbourhood, Weights};
use crate::estimate::local_fit::{DEGREE, LocalFit, Observation};

/// The weight of the wall's gradient, where a near node has one.
const FIRM: f64 = 100.0;
/// Nodes within this many cells of the lowest one's height are the layer that a trial hides.
const LAYER: f64 = 0.7;
/// The weight of a hidden node: none, but for leaving it a residual.
const HIDDEN: f64 = 1e-12;
/// A higher degree must leave at most this share of the squared miss, since the wall is further off than that layer.
const CLEARLY_BETTER: f64 = 0.5;

/// One place's nodes, and what is known at the wall.
pub(super) struct Crossing {
    pub around: Neighbourhood,
    /// Over the density, with the wall's whole gradient as its slope.
    pub outer: OuterPressure,
    /// How far that gradient holds: 1 where inertia rules, and 0 where viscosity does.
    pub inertia: f64,
}

impl Crossing {
    /// The weights on the nodes, and what the outer flow and the wall add, over the density.
    pub fn weights(&self, degree: usize) -> (Weights, f64) {
        let mut influence = self.fit(degree, |_| false).influence(0);
        let of_slope = influence.pop().unwrap_or(0.0) * self.outer.slope / self.around.axes[0].length();
        let of_nodes: f64 = influence.iter().zip(&self.outer.at_nodes).map(|(weight, outer)| weight * outer).sum();
        let weights = self.around.nodes.iter().zip(influence).map(|(near, weight)| (near.node, weight, DVec3::ZERO));
        (Weights(weights.collect()), self.outer.at_wall - of_nodes + of_slope)
    }

    fn fit(&self, degree: usize, is_hidden: impl Fn(DVec3) -> bool) -> LocalFit {
        let observe = |near| {
            let at = self.around.coordinates(near);
            Observation::value(at, if is_hidden(at) { HIDDEN } else { self.around.closeness(near).max(HIDDEN) })
        };
        let slope = Observation { slope: Some(0), ..Observation::value(DVec3::ZERO, FIRM) };
        self.around.local_fit(degree, &self.around.nodes.iter().map(observe).chain([slope]).collect::<Vec<_>>())
    }

    /// For each degree from 1, the weighted squared miss at the lowest nodes when they are hidden from the fit.
    pub fn misses(&self, pressure: &[f64], density: f64) -> [f64; DEGREE] {
        let nodes = &self.around.nodes;
        let lowest = self.around.coordinates(&nodes[0]).x;
        let is_hidden = |at: DVec3| at.x < lowest + LAYER;
        let remainders =
            nodes.iter().zip(&self.outer.at_nodes).map(|(near, outer)| pressure[near.node] / density - outer);
        let values: Vec<DVec3> =
            remainders.chain([self.outer.slope / self.around.axes[0].length()]).map(|value| value * DVec3::X).collect();
        std::array::from_fn(|n| {
            let residuals = self.fit(n + 1, is_hidden).residuals(&values);
            let hidden = nodes
                .iter()
                .zip(residuals)
                .filter(|(near, _)| near.cells < nodes[0].cells + 0.3 && is_hidden(self.around.coordinates(near)));
            self.inertia * hidden.map(|(_, miss)| miss.x * miss.x).sum::<f64>()
        })
    }
}

/// The degree that the summed misses of many places call for.
pub(super) fn best_degree(misses: [f64; DEGREE]) -> usize {
    1 + (1..DEGREE).fold(0, |best, n| if misses[n] < CLEARLY_BETTER * misses[best] { n } else { best })
}
