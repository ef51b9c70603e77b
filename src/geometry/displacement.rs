//! The volume that a body displaces and its first moment, as they change with its motion.

use glam::DVec3;

use super::facets::area_vector;
use super::leaf::Leaf;
use super::symmetry::Symmetry;
use super::wall::{Wall, Wetted};

/// The share of its size that the body moves by between the states that are differenced: small enough for an error of
/// 1e-6, and large enough against rounding.
const NUDGE: f64 = 1e-3;

/// An outline's are per unit span, unless it is revolved.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Displacement {
    pub volume: f64,
    /// The volume times the place of its centroid.
    pub moment: DVec3,
}

impl Wall {
    /// The displacement about an origin, its rate of change, and the rate of that. With a symmetry, an open wall is half
    /// of the body, and only the components of the moment along the plane or the axis hold.
    pub fn displacement(&self, origin: DVec3, symmetry: Option<Symmetry>) -> [Displacement; 3] {
        let now = self.displacement_after(0.0, origin, symmetry);
        let reach = NUDGE * self.bounds()[0].distance(self.bounds()[1]);
        let time_to_move = |[velocity, acceleration]: [DVec3; 2]| {
            (reach / velocity.length()).min((reach / acceleration.length()).sqrt())
        };
        let step = self.leaves.iter().map(|leaf| time_to_move(self.motion_of(leaf, 0))).fold(f64::INFINITY, f64::min);
        if step.is_infinite() {
            return [now, Displacement::default(), Displacement::default()];
        }
        let states =
            [self.displacement_after(-step, origin, symmetry), now, self.displacement_after(step, origin, symmetry)];
        let difference = |weights: [f64; 3], divisor: f64| Displacement {
            volume: states.iter().zip(weights).map(|(state, weight)| weight * state.volume).sum::<f64>() / divisor,
            moment: states.iter().zip(weights).map(|(state, weight)| weight * state.moment).sum::<DVec3>() / divisor,
        };
        [now, difference([-1.0, 0.0, 1.0], 2.0 * step), difference([1.0, -2.0, 1.0], step * step)]
    }

    /// The velocity and the acceleration of a leaf's corner.
    fn motion_of(&self, leaf: &Leaf, corner: usize) -> [DVec3; 2] {
        let rates = self.patches.rates.get(leaf.patch).copied().unwrap_or_default();
        rates.map(|rate| rate.position(leaf.weights[corner]))
    }

    /// By Gauss's theorem, V = ∮ x n dS along any one axis, and each component of the moment is ∮ ½ x² n dS.
    fn displacement_after(&self, time: f64, origin: DVec3, symmetry: Option<Symmetry>) -> Displacement {
        let is_across = |axis: usize| Some(axis) == self.plane() || symmetry.is_some_and(|it| it.across() == axis);
        let along = (0..3).find(|&axis| !is_across(axis)).unwrap_or(0);
        let mut sum = Displacement::default();
        for leaf in &self.leaves {
            let part = &self.parts[self.part_of[leaf.patch]];
            let copies = if symmetry.is_some() && !part.is_closed { 2.0 } else { 1.0 };
            let side = match part.wetted {
                Wetted::Front => 1.0,
                Wetted::Back => -1.0,
                Wetted::Both => continue,
            };
            let [a, b, c] = [0, 1, 2].map(|corner| {
                let [velocity, acceleration] = self.motion_of(leaf, corner);
                leaf.corners[corner] + time * (velocity + 0.5 * time * acceleration)
            });
            let area = copies * side * area_vector([a, b, c], self.plane());
            // Simpson's rule on a segment and the midpoints of a triangle's edges are exact for these integrands.
            let rule = match self.plane() {
                Some(_) => [(a, 1.0 / 6.0), (a.midpoint(b), 4.0 / 6.0), (b, 1.0 / 6.0)],
                None => [a.midpoint(b), b.midpoint(c), c.midpoint(a)].map(|place| (place, 1.0 / 3.0)),
            };
            for (place, weight) in rule {
                let area = area * weight * symmetry.map_or(1.0, |symmetry| symmetry.girth(place));
                let offset = place - origin;
                sum.volume += offset[along] * area[along];
                sum.moment += 0.5 * offset * offset * area;
            }
        }
        sum
    }
}
