//! A wall at one instant: distance, inside and outside, crossings, curvature and motion.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::facets::{Across, Facets, area_vector};
use super::leaf::{Leaf, leaves};
use super::patches::{Patches, blend};
use super::repair::Parts;
use super::tree::{Tree, squared_distance};
use super::{bounds_of, outer, plane_of};
use crate::data::Lattice;
use crate::error::Result;

/// A point of a wall, as seen from a place in space.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WallPoint {
    pub position: DVec3,
    /// Into the fluid, and smooth but for sharp edges.
    pub normal: DVec3,
    /// From the wall to the place: positive in the fluid.
    pub distance: f64,
    pub velocity: DVec3,
    pub acceleration: DVec3,
    /// Times a step along the wall, the change of the normal. Positive on a convex body.
    pub normal_gradient: DMat3,
    /// The rate of change of the material point's normal.
    pub normal_rate: DVec3,
    /// Whether it is on a thin sheet, with fluid on both sides.
    pub is_on_sheet: bool,
    /// Whether it is on the free edge of an open wall, so that the place lies beyond the wall.
    pub is_on_rim: bool,
}

/// The faces of a part that touch fluid. A closed part's front is its outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wetted {
    Front,
    Back,
    Both,
}

/// A connected piece of a wall.
pub(super) struct Part {
    pub is_closed: bool,
    pub wetted: Wetted,
    pub bounds: [DVec3; 2],
}

/// The direction that tells the two sides apart at an edge or a vertex (Bærentzen and Aanæs 2005).
#[derive(Clone, Copy, Default)]
struct Border {
    outward: DVec3,
    is_rim: bool,
}

/// Surfaces, or outlines that stand for their extrusion normal to their plane.
pub(crate) struct Wall {
    pub(super) leaves: Vec<Leaf>,
    pub(super) parts: Vec<Part>,
    pub(super) part_of: Vec<usize>,
    /// The closed parts that another may reach into.
    pub(super) overlapping: Vec<usize>,
    pub(super) patches: Patches,
    /// For each facet: its edges, then its corners.
    borders: Vec<[[Border; 3]; 2]>,
    tree: Tree,
    plane: Option<(usize, f64)>,
    bounds: [DVec3; 2],
    tolerance: f64,
    is_closed: bool,
}

impl Wall {
    /// A wall whose fluid is in front of its facets. A surface that the plane of the `data` cuts becomes its section.
    pub(super) fn new(facets: &Facets, parts: Parts, feature_angle: f64, data: [DVec3; 2]) -> Result<Self> {
        if facets.sides().all(|(facet, _)| facets.area_vector(facet) == DVec3::ZERO) {
            return Err(Facets::nothing_there());
        }
        let across = facets.neighbours();
        let patches = Patches::new(facets, &across, feature_angle);
        let [low, high] = facets.bounds();
        // Wall files are often in single precision.
        let tolerance = 2e-7 * low.distance(high);
        let mut leaves = leaves(&patches.shapes, facets.plane.is_some());
        leaves.retain(|leaf| area_vector(leaf.corners, facets.plane) != DVec3::ZERO);
        let mut plane = facets.plane.map(|axis| (axis, low[axis]));
        if let (None, Some(axis)) = (plane, plane_of(data)) {
            let section = Leaf::section(&leaves, axis, data[0][axis], tolerance);
            if !section.is_empty() {
                (leaves, plane) = (section, Some((axis, data[0][axis])));
            }
        }
        let boxes: Vec<_> = leaves.iter().map(|leaf| bounds_of(leaf.corners)).collect();
        let part = |&is_closed| Part { is_closed, wetted: Wetted::Front, bounds: bounds_of([]) };
        let mut wall = Self {
            tree: Tree::new(&boxes.iter().map(|[low, high]| [low - tolerance, high + tolerance]).collect::<Vec<_>>()),
            bounds: bounds_of(boxes.iter().flatten().copied()),
            borders: borders(facets, &across),
            parts: parts.is_closed.iter().map(part).collect(),
            is_closed: !parts.is_closed.contains(&false),
            part_of: parts.of_facet,
            overlapping: Vec::new(),
            leaves,
            patches,
            plane,
            tolerance,
        };
        for (leaf, &[low, high]) in wall.leaves.iter().zip(&boxes) {
            let bounds = &mut wall.parts[wall.part_of[leaf.patch]].bounds;
            *bounds = [bounds[0].min(low), bounds[1].max(high)];
        }
        Ok(wall)
    }

    /// Whether every part is a closed body.
    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    /// Whether any part is a thin sheet, with fluid on both sides.
    pub fn has_sheets(&self) -> bool {
        self.parts.iter().any(|part| part.wetted == Wetted::Both)
    }

    /// The axis normal to an outline's plane.
    pub fn plane(&self) -> Option<usize> {
        self.plane.map(|(axis, _)| axis)
    }

    pub fn bounds(&self) -> [DVec3; 2] {
        self.bounds
    }

    /// The distance within which a place is on the wall.
    pub(super) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The nearest point of the wall. All is NaN for a place that is not finite.
    pub fn nearest(&self, place: DVec3) -> WallPoint {
        self.nearest_within(place, f64::INFINITY).unwrap_or(WallPoint {
            position: DVec3::NAN,
            normal: DVec3::NAN,
            distance: f64::NAN,
            velocity: DVec3::NAN,
            acceleration: DVec3::NAN,
            normal_gradient: DMat3::NAN,
            normal_rate: DVec3::NAN,
            is_on_sheet: false,
            is_on_rim: false,
        })
    }

    /// As [`Self::nearest`], if the wall is within a radius. Far from the wall this is much the quicker.
    pub fn nearest_within(&self, place: DVec3, radius: f64) -> Option<WallPoint> {
        let leaf = self.nearest_leaf(place, radius, |_| true)?;
        Some(self.buried(place, leaf).unwrap_or_else(|| self.seen_from(place, leaf)))
    }

    /// Whether a place is in the solid. The wall itself counts as fluid.
    pub fn contains(&self, place: DVec3) -> bool {
        let is_body = |part: &Part| part.is_closed && part.wetted == Wetted::Front;
        let is_clear = squared_distance(&self.bounds, self.flattened(place)) > 0.0 && self.parts.iter().all(is_body);
        !is_clear && self.nearest(place).distance < -self.tolerance
    }

    /// The share of the way from `a` to `b` at which the wall is first met.
    pub fn first_hit(&self, a: DVec3, b: DVec3) -> Option<f64> {
        let a = self.flattened(a);
        let b = self.flattened(b);
        self.tree.first_along(a, b, |leaf| self.leaves[leaf].crossing(a, b - a, self.plane()))
    }

    /// A height along a normal, of at least `floor`, that no part of the wall within a radius of its point passes.
    pub fn ceiling(&self, point: &WallPoint, radius: f64, floor: f64) -> f64 {
        let place = self.flattened(point.position);
        let up = point.normal;
        let top = |leaf: usize| self.leaves[leaf].corners.iter().map(|at| up.dot(at - place)).fold(f64::MIN, f64::max);
        self.tree.highest(place, radius, up, floor, top) + self.tolerance
    }

    /// The segments in which a plane cuts the wall. An outline is its own section.
    pub(super) fn section(&self, axis: usize, level: f64) -> Vec<Leaf> {
        if self.plane.is_some() {
            return self.leaves.clone();
        }
        let near: Vec<Leaf> = self.tree.at_level(axis, level).into_iter().map(|leaf| self.leaves[leaf]).collect();
        Leaf::section(&near, axis, level, self.tolerance)
    }

    /// Whether each node is in the solid.
    pub fn solid_nodes(&self, lattice: &Lattice) -> Vec<bool> {
        let xs = &lattice.axes()[0];
        let mut is_solid = vec![false; lattice.len()];
        is_solid.par_chunks_mut(xs.len().max(1)).enumerate().for_each(|(row, is_solid)| {
            // No wall is nearer than the nearest, so one answer holds for a run of nodes.
            let mut known_until = f64::NEG_INFINITY;
            let mut answer = false;
            for (i, &x) in xs.iter().enumerate() {
                if x >= known_until {
                    let point = self.nearest(lattice.point(row * xs.len() + i));
                    let is_beyond = point.is_on_rim && !point.is_on_sheet;
                    let clearance = if is_beyond { 0.0 } else { point.distance.abs() - self.tolerance };
                    (known_until, answer) = (x + clearance, point.distance < -self.tolerance);
                }
                is_solid[i] = answer;
            }
        });
        is_solid
    }

    /// The place, moved into an outline's plane.
    pub(super) fn flattened(&self, mut place: DVec3) -> DVec3 {
        if let Some((axis, level)) = self.plane {
            place[axis] = level;
        }
        place
    }

    pub(super) fn nearest_leaf(&self, place: DVec3, radius: f64, admits: impl Fn(&Leaf) -> bool) -> Option<&Leaf> {
        let place = Some(self.flattened(place)).filter(|place| place.is_finite())?;
        let square = |leaf: &Leaf| if admits(leaf) { leaf.squared_distance(place) } else { f64::INFINITY };
        self.tree.nearest(place, radius, |leaf| square(&self.leaves[leaf])).map(|leaf| &self.leaves[leaf])
    }

    /// The way out of a body that holds the place, other than the leaf's own.
    pub(super) fn buried(&self, place: DVec3, leaf: &Leaf) -> Option<WallPoint> {
        let may_hold = |&&part: &&usize| {
            part != self.part_of[leaf.patch] && squared_distance(&self.parts[part].bounds, self.flattened(place)) == 0.0
        };
        let others = self.overlapping.iter().filter(may_hold);
        let nearest =
            others.filter_map(|&part| self.nearest_leaf(place, f64::INFINITY, |l| self.part_of[l.patch] == part));
        nearest.map(|leaf| self.seen_from(place, leaf)).find(|point| point.distance < -self.tolerance)
    }

    /// The nearest point of one leaf.
    pub(super) fn seen_from(&self, place: DVec3, leaf: &Leaf) -> WallPoint {
        let flat = self.flattened(place);
        let within = leaf.closest(flat);
        let offset = flat - blend(leaf.corners, within);
        let weights = blend(leaf.weights, within);
        let facing = area_vector(leaf.corners, self.plane()).normalize();
        let border = self.border(leaf.patch, weights);
        let is_behind = offset.dot(border.map_or(facing, |border| border.outward)) < 0.0;
        let wetted = self.parts[self.part_of[leaf.patch]].wetted;
        let is_on_sheet = wetted == Wetted::Both;
        // A place on a sheet sees its front.
        let is_behind = is_behind && !(is_on_sheet && offset.length() <= self.tolerance);
        let side = if wetted == Wetted::Back || (is_on_sheet && is_behind) { -1.0 } else { 1.0 };
        let distance = offset.length() * if is_behind { -side } else { side };

        let in_plane = |vector: DVec3| self.plane().map_or(vector, |axis| vector.reject_from(DVec3::AXES[axis]));
        let blended = in_plane(self.patches.shapes[leaf.patch].normal(weights));
        let smooth = blended.try_normalize().unwrap_or(facing);
        let is_on_rim = border.is_some_and(|border| border.is_rim);
        let edge = border.map(|border| in_plane(border.outward).normalize_or(smooth));
        let normal = match edge.filter(|edge| edge.dot(smooth) < 0.95 || (is_on_rim && is_on_sheet)) {
            Some(_) if distance.abs() > self.tolerance && (is_on_sheet || !is_on_rim) => offset / distance,
            Some(edge) => side * edge,
            None => side * smooth,
        };
        let across = DMat3::IDENTITY - outer(smooth, smooth);
        let [rate, second_rate] = self.patches.rates.get(leaf.patch).copied().unwrap_or_default();
        WallPoint {
            position: place - offset,
            normal,
            distance,
            velocity: rate.position(weights),
            acceleration: second_rate.position(weights),
            normal_gradient: across * self.patches.normal_gradient(leaf.patch, weights) * across * side,
            normal_rate: across * in_plane(rate.normal(weights)) * (side / blended.length().max(0.1)),
            is_on_sheet,
            is_on_rim,
        }
    }

    /// The edge or the corner of a facet that a point of it lies on.
    fn border(&self, facet: usize, weights: DVec3) -> Option<Border> {
        let [edges, corners] = &self.borders[facet];
        let border = match weights.to_array().map(|weight| weight < 1e-9) {
            [false, false, false] => return None,
            [_, true, true] => corners[0],
            [true, _, true] => corners[1],
            [true, true, _] => corners[2],
            [_, _, true] => edges[0],
            [true, _, _] => edges[1],
            _ => edges[2],
        };
        Some(border).filter(|border| border.outward != DVec3::ZERO)
    }
}

fn borders(facets: &Facets, across: &[[Across; 3]]) -> Vec<[[Border; 3]; 2]> {
    let normal = |facet: usize| facets.area_vector(facet).normalize_or_zero();
    let mut at_vertices = vec![Border::default(); facets.vertices.len()];
    let mut at_edges = vec![[Border::default(); 3]; across.len()];
    for (facet, side) in facets.sides() {
        let at = facets.positions(facet);
        let is_rim = across[facet][side] == Across::Nothing;
        let mut angle = 1.0;
        if facets.plane.is_none() {
            angle = (at[(side + 1) % 3] - at[side]).angle_between(at[(side + 2) % 3] - at[side]);
            let other = if let Across::Facet(other, _) = across[facet][side] { normal(other) } else { DVec3::ZERO };
            at_edges[facet][side] = Border { outward: normal(facet) + other, is_rim };
        }
        at_vertices[facets.corners[facet][side]].outward += angle * normal(facet);
        facets.ends(facet, side).into_iter().for_each(|vertex| at_vertices[vertex].is_rim |= is_rim);
    }
    at_edges.into_iter().zip(&facets.corners).map(|(edges, corners)| [edges, corners.map(|v| at_vertices[v])]).collect()
}
