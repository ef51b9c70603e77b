//! Evenly sized panels that tile a wall, however coarse or fine its file.

use glam::DVec3;
use rayon::prelude::*;

use super::bounds_of;
use super::facets::area_vector;
use super::leaf::Leaf;
use super::wall::{Wall, WallPoint, Wetted};
use crate::numerics::neighbours::{Neighbour, Neighbours};

/// Panels are gathered from crumbs this many times smaller.
const CRUMBS_ACROSS: f64 = 2.5;
/// The cosine of the largest angle between the normals of a panel's crumbs and of its seed.
const ALIGNED: f64 = 0.9;
/// The spacing grows to keep the number of panels to about this.
const MOST_PANELS: f64 = 5e5;

/// A piece of the wetted wall. An outline's areas are lengths.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Panel {
    pub point: WallPoint,
    pub area: f64,
    /// The integral of the normal, which sums to zero over a closed body.
    pub area_vector: DVec3,
}

/// The wetted wall that lies outside a box, and so has no panels.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Remainder {
    pub area: f64,
    /// The integral of the normal, and its moment about the origin.
    pub area_vector: DVec3,
    pub moment: DVec3,
}

#[derive(Clone, Copy)]
struct Crumb {
    centre: DVec3,
    normal: DVec3,
    area: f64,
    part: usize,
}

impl Crumb {
    fn squared_gap(&self, other: &Self) -> f64 {
        let is_alike = self.part == other.part && self.normal.dot(other.normal) > ALIGNED;
        if is_alike { self.centre.distance_squared(other.centre) } else { f64::INFINITY }
    }
}

/// `count` equal steps along `way` from `start`, as shares of it. Those before the box are one step, as are those past
/// it, so that a wall far larger than the box costs no more than one that fits.
fn steps_across([low, high]: [DVec3; 2], start: DVec3, way: DVec3, count: f64) -> impl Iterator<Item = [f64; 2]> {
    let gradient = count * way / way.length_squared();
    let middle = gradient.dot(low.midpoint(high) - start);
    let reach = 0.5 * gradient.abs().dot(high - low);
    // NaN, from a way of no length or a box with no end, gives every step.
    let first = (middle - reach).floor().max(0.0).min(count);
    let last = (middle + reach).ceil().min(count).max(first);
    let within = (0..(last - first) as usize).map(move |step| [first + step as f64, first + step as f64 + 1.0]);
    let steps = [[0.0, first]].into_iter().chain(within).chain([[last, count]]);
    steps.map(move |ends| ends.map(|end| end / count)).filter(|[from, to]| from < to)
}

impl Wall {
    /// Panels about a spacing wide within a box, and what lies outside it. A sheet has them on both faces.
    pub fn panels(&self, spacing: f64, region: [DVec3; 2]) -> (Vec<Panel>, Remainder) {
        let region = region.map(|corner| self.flattened(corner));
        let [low, high] = self.bounds();
        let size = (high.min(region[1]) - low.max(region[0])).max(DVec3::ZERO).length();
        let spacing = spacing.max(size / if self.plane().is_some() { MOST_PANELS } else { (2.0 * MOST_PANELS).sqrt() });
        let region = [region[0] - 1e-3 * spacing, region[1] + 1e-3 * spacing];
        let mut crumbs = Vec::new();
        let mut outside = Remainder::default();
        for leaf in &self.leaves {
            let (faces, side) = match self.parts[self.part_of[leaf.patch]].wetted {
                Wetted::Front => (1.0, 1.0),
                Wetted::Back => (1.0, -1.0),
                Wetted::Both => (2.0, 0.0),
            };
            let normal = side * area_vector(leaf.corners, self.plane()).normalize();
            self.crumble(leaf, spacing / CRUMBS_ACROSS, region, &mut crumbs, |centre, area| {
                outside.area += faces * area;
                outside.area_vector += area * normal;
                outside.moment += centre.cross(area * normal);
            });
        }
        let panels = gather(&crumbs, spacing).into_par_iter().flat_map_iter(|gathered| self.faces(gathered));
        (panels.collect(), outside)
    }

    /// Cuts a leaf into rows parallel to its shortest edge, and those into crumbs. The centre and the area of each
    /// piece outside the region go to `leave_out`.
    fn crumble(
        &self,
        leaf: &Leaf,
        size: f64,
        [low, high]: [DVec3; 2],
        crumbs: &mut Vec<Crumb>,
        mut leave_out: impl FnMut(DVec3, f64),
    ) {
        let corner = |k: usize| leaf.corners[k % 3];
        let opposite = |k: usize| corner(k + 1).distance(corner(k + 2));
        let tip = (0..3).min_by(|&a, &b| opposite(a).total_cmp(&opposite(b))).unwrap_or(0);
        let apex = corner(tip);
        let left = corner(tip + 1) - corner(tip);
        let right = corner(tip + 2) - corner(tip);
        let vector = area_vector(leaf.corners, self.plane());
        let normal = vector.normalize();
        let part = self.part_of[leaf.patch];
        let misses = |[from, to]: [DVec3; 2]| from.cmpgt(high).any() || to.cmplt(low).any();
        let power = if self.plane().is_some() { 1 } else { 2 };
        let rows =
            if misses(bounds_of(leaf.corners)) { 1.0 } else { (left.length().max(right.length()) / size).ceil() };
        let base = right - left;
        let height = if base == DVec3::ZERO { left } else { left.reject_from(base) };
        for [from, to] in steps_across([low, high], apex, height, rows) {
            let moment = |power: i32| (to.powi(power) - from.powi(power)) / f64::from(power);
            let middle = moment(power + 1) / moment(power);
            let area = vector.length() * f64::from(power) * moment(power);
            let ends = [left, right].map(|edge| apex + middle * edge);
            if misses(bounds_of(ends)) {
                leave_out(ends[0].midpoint(ends[1]), area);
                continue;
            }
            let count = (middle * opposite(tip) / size).ceil().max(1.0);
            for [from, to] in steps_across([low, high], ends[0], ends[1] - ends[0], count) {
                let centre = ends[0].lerp(ends[1], from.midpoint(to));
                if misses([centre; 2]) {
                    leave_out(centre, area * (to - from));
                } else if self.buried(centre, leaf).is_none() {
                    crumbs.push(Crumb { centre, normal, area: area * (to - from), part });
                }
            }
        }
    }

    /// The wetted faces of gathered crumbs, whose `normal` is the mean of theirs.
    fn faces(&self, gathered: Crumb) -> Vec<Panel> {
        let Crumb { centre, normal, area, part } = gathered;
        let is_alike = |leaf: &Leaf| {
            self.part_of[leaf.patch] == part && area_vector(leaf.corners, self.plane()).normalize().dot(normal) > 0.5
        };
        let Some(leaf) = self.nearest_leaf(centre, f64::INFINITY, is_alike) else { return Vec::new() };
        let seen = WallPoint { distance: 0.0, ..self.seen_from(self.seen_from(centre, leaf).position, leaf) };
        let face = |side: f64| {
            let turn = side * seen.normal.dot(normal).signum();
            let normal_gradient = seen.normal_gradient * turn;
            let normal_rate = seen.normal_rate * turn;
            let point = WallPoint { normal: seen.normal * turn, normal_gradient, normal_rate, ..seen };
            Panel { point, area, area_vector: side * area * normal }
        };
        match self.parts[part].wetted {
            Wetted::Front => vec![face(1.0)],
            Wetted::Back => vec![face(-1.0)],
            Wetted::Both => vec![face(1.0), face(-1.0)],
        }
    }
}

/// Picks seeds that keep their distance, and gives each crumb to the nearest.
fn gather(crumbs: &[Crumb], spacing: f64) -> Vec<Crumb> {
    let radius = 0.8 * spacing;
    let tree = Neighbours::new(&crumbs.iter().map(|crumb| crumb.centre).collect::<Vec<_>>());
    let mut owners = vec![(f64::INFINITY, 0); crumbs.len()];
    let mut sums = Vec::new();
    for (index, seed) in crumbs.iter().enumerate() {
        if owners[index].0.is_finite() {
            continue;
        }
        tree.within(seed.centre, radius, |Neighbour { index: other, .. }| {
            let gap = seed.squared_gap(&crumbs[other]);
            if gap < owners[other].0 {
                owners[other] = (gap, sums.len());
            }
        });
        sums.push(Crumb { centre: DVec3::ZERO, normal: DVec3::ZERO, area: 0.0, part: seed.part });
    }
    for (crumb, &(_, owner)) in crumbs.iter().zip(&owners) {
        sums[owner].centre += crumb.area * crumb.centre;
        sums[owner].normal += crumb.area * crumb.normal;
        sums[owner].area += crumb.area;
    }
    sums.into_iter().map(|sum| Crumb { centre: sum.centre / sum.area, normal: sum.normal / sum.area, ..sum }).collect()
}
