//! The weights that give the viscous stress on a wall from the velocities beside it.

use glam::DVec3;

use super::stencil::Neighbourhood;
use crate::estimate::local_fit::Observation;
use crate::geometry::WallPoint;

/// The largest sum of the sizes of a slope's weights, in cells, before a lower degree is tried.
const GAIN: f64 = 12.0;

#[derive(Clone, Debug)]
pub(super) enum Shear {
    /// The velocity gradient as `Σ u wᵀ`, and what the wall's own motion adds to the rate of shear.
    Resolved { weights: Vec<(usize, DVec3)>, normal: DVec3, of_wall: DVec3 },
    /// The rate of shear that a law of the wall gives.
    WallLaw(DVec3),
}

impl Shear {
    /// From a fit of the velocity relative to the wall that vanishes on it. `feet` are each node's distance from the wall,
    /// and the wall's velocity there.
    pub fn no_slip(around: &Neighbourhood, point: &WallPoint, feet: &[(f64, DVec3)]) -> Option<Self> {
        let per_cell = around.axes[0].length();
        let observe = |(near, foot): (_, &(f64, DVec3))| {
            let at = around.coordinates(near).with_x(foot.0 * per_cell);
            Observation { factor: at.x, ..Observation::value(at, around.closeness(near)) }
        };
        let observations: Vec<Observation> = around.nodes.iter().zip(feet).map(observe).collect();
        let slope = |degree: usize| {
            let slope = around.local_fit(degree, &observations).influence(0);
            Some(slope).filter(|slope| is_steady(slope))
        };
        let slope = [2, 1, 0].into_iter().find_map(slope)?;
        let carried: DVec3 = slope.iter().zip(feet).map(|(weight, foot)| weight * per_cell * foot.1).sum();
        let weights =
            around.nodes.iter().zip(slope).map(|(near, weight)| (near.node, weight * around.axes[0])).collect();
        Some(Self::Resolved { weights, normal: point.normal, of_wall: -carried - point.normal_rate })
    }

    /// From a fit of the velocity alone, for a wall that imposes nothing.
    pub fn free(around: &Neighbourhood, normal: DVec3) -> Option<Self> {
        let observe = |near| Observation::value(around.coordinates(near), around.closeness(near));
        let observations: Vec<Observation> = around.nodes.iter().map(observe).collect();
        let slopes = |degree: usize| {
            let fit = around.local_fit(degree, &observations);
            Some([1, 2, 3].map(|term| {
                if term == 3 && around.is_planar() { vec![0.0; observations.len()] } else { fit.influence(term) }
            }))
            .filter(|slopes| is_steady(&slopes[0]))
        };
        let slopes = [2, 1].into_iter().find_map(slopes)?;
        let weight = |k: usize| (around.nodes[k].node, (0..3).map(|axis| slopes[axis][k] * around.axes[axis]).sum());
        Some(Self::Resolved { weights: (0..around.nodes.len()).map(weight).collect(), normal, of_wall: DVec3::ZERO })
    }

    /// The tangential stress of the fluid on the wall, over the viscosity.
    pub fn rate(&self, velocity: &[DVec3]) -> DVec3 {
        match *self {
            Self::Resolved { ref weights, normal, of_wall } => {
                let strain =
                    |&(node, w): &(usize, DVec3)| velocity[node] * w.dot(normal) + w * velocity[node].dot(normal);
                (weights.iter().map(strain).sum::<DVec3>() + of_wall).reject_from_normalized(normal)
            }
            Self::WallLaw(rate) => rate,
        }
    }
}

/// Whether the nodes determine a slope, without magnifying their noise too much.
fn is_steady(weights: &[f64]) -> bool {
    let gain: f64 = weights.iter().map(|weight| weight.abs()).sum();
    gain > 0.0 && gain < GAIN
}
