//! The one rule for whether a wall lies between two places: a place on a wall belongs to the fluid in front of it.

use glam::DVec3;

use crate::geometry::Wall;

/// Within this share of their distance apart, two places count as on the wall. It covers single-precision files.
pub(super) const CLEARANCE: f64 = 1e-3;

impl Wall {
    /// Whether the wall lies between two places.
    pub(crate) fn separates(&self, a: DVec3, b: DVec3) -> bool {
        self.crossing_share(a, b).is_some()
    }

    /// The share of the way from `a` to `b` at which the wall comes between them.
    pub(crate) fn crossing_share(&self, a: DVec3, b: DVec3) -> Option<f64> {
        // Most segments meet no wall, even a little past their ends, and need no more.
        let overshoot = CLEARANCE * (b - a);
        self.first_hit(a - overshoot, b + overshoot)?;
        let clearance = overshoot.length();
        self.first_hit(self.raised(a, clearance), self.raised(b, clearance))
    }

    /// The place, moved along the normal to a height over the wall if it is nearer than that.
    fn raised(&self, place: DVec3, height: f64) -> DVec3 {
        match self.nearest_within(place, height) {
            Some(foot) => place + foot.normal * (height - foot.distance),
            None => place,
        }
    }
}
