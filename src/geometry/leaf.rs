//! The small flat pieces of a wall's patches that distances and crossings are measured to.

use glam::DVec3;

use super::patches::{Patch, blend};

/// The angle, in radians, that the surface may turn through along a leaf.
const TURN: f64 = 0.04;
/// Curved patches are divided no further than into this many leaves in all.
const BUDGET: usize = 40_000;
/// A crossing may miss a leaf by this share of its size, so that none slips between two.
const OVERLAP: f64 = 1e-9;

/// A triangle, or a segment that repeats its second corner.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leaf {
    pub corners: [DVec3; 3],
    /// Where each corner lies in the patch.
    pub weights: [DVec3; 3],
    pub patch: usize,
}

/// Divides every patch alike, finely enough to follow its curvature.
pub(super) fn leaves(patches: &[Patch], is_outline: bool) -> Vec<Leaf> {
    let wanted = (patches.iter().map(Patch::turn).fold(0.0, f64::max) / TURN).ceil() as usize;
    let each = BUDGET / patches.len();
    let steps = if is_outline { (4 * wanted).min(each) } else { wanted.min(each.isqrt()) }.max(1);
    let at = |i: usize, j: usize| DVec3::new((steps - i - j) as f64, i as f64, j as f64) / steps as f64;
    let mut pattern = Vec::new();
    for i in 0..steps {
        if is_outline {
            pattern.push([at(i, 0), at(i + 1, 0), at(i + 1, 0)]);
            continue;
        }
        pattern.extend((0..steps - i).map(|j| [at(i, j), at(i + 1, j), at(i, j + 1)]));
        pattern.extend((1..steps - i).map(|j| [at(i + 1, j - 1), at(i + 1, j), at(i, j)]));
    }
    let leaf = |patch: usize, weights: [DVec3; 3]| Leaf {
        corners: weights.map(|w| patches[patch].position(w)),
        weights,
        patch,
    };
    (0..patches.len()).flat_map(|patch| pattern.iter().map(move |&weights| leaf(patch, weights))).collect()
}

/// The share of the way along a segment of its nearest point to a point.
#[inline]
pub(super) fn share_along([a, b]: [DVec3; 2], point: DVec3) -> f64 {
    let along = (point - a).dot(b - a);
    let square = a.distance_squared(b);
    if square > 0.0 { (along / square).clamp(0.0, 1.0) } else { 0.0 }
}

impl Leaf {
    /// The weights of the corners at the nearest point. They are exactly zero on an edge.
    #[inline]
    pub fn closest(&self, point: DVec3) -> DVec3 {
        let [a, b, c] = self.corners;
        let normal = (b - a).cross(c - a);
        let [to_a, to_b, to_c] = [a - point, b - point, c - point];
        let areas =
            DVec3::new(to_b.cross(to_c).dot(normal), to_c.cross(to_a).dot(normal), to_a.cross(to_b).dot(normal));
        if areas.min_element() > 0.0 {
            return areas / areas.element_sum();
        }
        let mut best = (f64::INFINITY, DVec3::X);
        for from in (0..if b == c { 1 } else { 3 }).filter(|from| areas[(from + 2) % 3] <= 0.0) {
            let to = (from + 1) % 3;
            let share = share_along([self.corners[from], self.corners[to]], point);
            let square = self.corners[from].lerp(self.corners[to], share).distance_squared(point);
            if square < best.0 {
                best = (square, DVec3::AXES[from] * (1.0 - share) + DVec3::AXES[to] * share);
            }
        }
        best.1
    }

    #[inline]
    pub fn squared_distance(&self, point: DVec3) -> f64 {
        blend(self.corners, self.closest(point)).distance_squared(point)
    }

    /// The share of `step` from `start` at which it meets the leaf, extruded along `plane`; infinite if it never does.
    pub fn crossing(&self, start: DVec3, step: DVec3, plane: Option<usize>) -> f64 {
        let [a, b, c] = self.corners;
        let first = b - a;
        let second = plane.map_or(c - a, |axis| DVec3::AXES[axis]);
        let offset = start - a;
        let normal = first.cross(second);
        let scale = -1.0 / step.dot(normal);
        let moment = offset.cross(step);
        let u = second.dot(moment) * scale;
        let v = if plane.is_some() { 0.0 } else { -first.dot(moment) * scale };
        let share = offset.dot(normal) * scale;
        let is_hit = u >= -OVERLAP && v >= -OVERLAP && u + v <= 1.0 + OVERLAP && share >= 0.0;
        if is_hit { share } else { f64::INFINITY }
    }

    /// The segments where a plane cuts triangles, or passes within `slack` of their end.
    pub fn section(leaves: &[Self], axis: usize, level: f64, slack: f64) -> Vec<Self> {
        let cut =
            |slack: f64| leaves.iter().filter_map(|leaf| leaf.cut(axis, level, |height| height > slack)).collect();
        Some(cut(slack)).filter(|section: &Vec<Self>| !section.is_empty()).unwrap_or_else(|| cut(-slack))
    }

    /// The segment where a plane cuts a triangle, facing the same way. `is_above` sorts corners by their height over it.
    fn cut(&self, axis: usize, level: f64, is_above: impl Fn(f64) -> bool) -> Option<Self> {
        let heights = self.corners.map(|corner| corner[axis] - level);
        let end = |rises: bool| {
            let from = (0..3).find(|&k| is_above(heights[k]) != rises && is_above(heights[(k + 1) % 3]) == rises)?;
            let to = (from + 1) % 3;
            let share = (heights[from] / (heights[from] - heights[to])).clamp(0.0, 1.0);
            let mut corner = self.corners[from].lerp(self.corners[to], share);
            corner[axis] = level;
            Some((corner, self.weights[from] * (1.0 - share) + self.weights[to] * share))
        };
        let a = end(false)?;
        let b = end(true)?;
        (a.0 != b.0).then_some(Self { corners: [a.0, b.0, b.0], weights: [a.1, b.1, b.1], patch: self.patch })
    }
}
