//! The settings of a regression.

use crate::numerics::neighbours::Neighbour;
use crate::tracks::scene::{Scene, Target};

/// The particles that one fit takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::tracks) enum Extent {
    Count(usize),
    Radius(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::tracks) struct Model {
    pub degree: usize,
    pub extent: Extent,
    /// The weight of the prior that keeps coefficients small, where a central particle has weight one.
    pub ridge: f64,
    /// The weight of zero divergence.
    pub solenoidal: f64,
    /// The weight of zero curl.
    pub irrotational: f64,
    /// The weight of a point of the wall.
    pub wall_weight: f64,
}

impl Extent {
    pub(super) fn gather(self, scene: &Scene, centre: Target) -> Vec<Neighbour> {
        match self {
            Self::Count(count) => scene.nearest(centre.position, centre.eye, count),
            Self::Radius(radius) => scene.within(centre.position, centre.eye, radius),
        }
    }

    /// The radius at a centre. A guess that is about right spares most of the search.
    pub(super) fn radius_at(self, scene: &Scene, centre: Target, guess: f64) -> f64 {
        let Self::Count(count) = self else { return self.radius(&[]) };
        let mut around = scene.within(centre.position, centre.eye, 1.08 * guess);
        if around.len() < count {
            return self.radius(&self.gather(scene, centre));
        }
        around.select_nth_unstable_by_key(count - 1, |near| near.distance_squared.to_bits());
        self.radius(&around[..count])
    }

    /// The radius for gathered particles, which leaves the furthest some weight.
    pub(super) fn radius(self, particles: &[Neighbour]) -> f64 {
        match self {
            Self::Count(_) => particles.last().map_or(0.0, |last| 1.02 * last.distance_squared.sqrt()),
            Self::Radius(radius) => radius,
        }
        .max(f64::MIN_POSITIVE.sqrt())
    }
}
