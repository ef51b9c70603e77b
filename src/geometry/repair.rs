//! Mends what wall files get wrong: repeated points and facets, cracks, small holes and flipped normals.

use std::collections::{BTreeMap, HashMap, HashSet};

use glam::DVec3;

use super::bounds_of;
use super::facets::{Across, Facets};
use super::leaf::share_along;
use super::tree::Tree;
use crate::numerics::neighbours::Neighbours;
use crate::numerics::union_find::UnionFind;

/// The widest crack that is closed, over the wall's size. A wider one may be a slot of the design.
const CRACK_OF_WALL: f64 = 2e-3;
/// The same over the length of the edges beside it, so that closing it folds no facet.
const CRACK_OF_EDGE: f64 = 0.2;
/// The largest hole that is filled, over the area (or length) of its part and over the square of its thickness.
const HOLE: f64 = 0.1;

/// The connected parts of a wall, each with its facets facing one way: outwards if it is closed.
pub(super) struct Parts {
    pub of_facet: Vec<usize>,
    pub is_closed: Vec<bool>,
}

impl Facets {
    /// Makes one vertex of points that coincide, or nearly do across a crack.
    pub fn weld(&mut self) {
        let mut first_at = HashMap::new();
        let bits = |vertex: usize| (self.position(vertex) + DVec3::ZERO).to_array().map(f64::to_bits);
        let same: Vec<usize> = (0..self.vertices.len()).map(|v| *first_at.entry(bits(v)).or_insert(v)).collect();
        self.rename(|vertex| same[vertex]);

        let reaches = self.reaches(&self.free_sides());
        let tree = Neighbours::new(&reaches.iter().map(|&(vertex, _)| self.position(vertex)).collect::<Vec<_>>());
        let mut sets = UnionFind::new(self.vertices.len());
        for &(vertex, reach) in &reaches {
            tree.within(self.position(vertex), reach, |near| {
                let (other, other_reach) = reaches[near.index];
                if near.distance_squared <= other_reach * other_reach {
                    sets.join(vertex, other);
                }
            });
        }
        self.rename(|vertex| sets.root(vertex));
    }

    /// Closes seams and holes, and turns the facets. Returns the parts, and the number of holes filled.
    pub fn mend(&mut self) -> (Parts, usize) {
        if self.plane.is_none() {
            // A pass splits one side of a facet.
            for _ in 0..3 {
                if !self.sew_seams() {
                    break;
                }
            }
        }
        let parts = self.orient();
        match self.fill_holes(&parts) {
            0 => (parts, 0),
            holes => (self.orient(), holes),
        }
    }

    /// Renames vertices, and drops the facets that collapse or repeat.
    fn rename(&mut self, mut name: impl FnMut(usize) -> usize) {
        let mut seen = HashSet::new();
        let is_outline = self.plane.is_some();
        self.corners.retain_mut(|corners| {
            *corners = corners.map(&mut name);
            let [a, b, c] = *corners;
            let mut key = [a, b, if is_outline { usize::MAX } else { c }];
            key.sort_unstable();
            key[0] != key[1] && key[1] != key[2] && seen.insert(key)
        });
    }

    /// The vertices of free sides, each with the width of the widest crack that it may cross.
    fn reaches(&self, free: &[(usize, usize)]) -> Vec<(usize, f64)> {
        let [low, high] = self.bounds();
        let mut reaches = BTreeMap::new();
        for &(facet, side) in free {
            let corners = self.positions(facet);
            let length = corners[side].distance(corners[(side + 1) % self.order()]);
            for vertex in self.ends(facet, side) {
                let reach = reaches.entry(vertex).or_insert(CRACK_OF_WALL * low.distance(high));
                *reach = reach.min(CRACK_OF_EDGE * length);
            }
        }
        reaches.into_iter().collect()
    }

    /// Splits free edges at the free vertices that lie along them, as where two patches were meshed apart.
    fn sew_seams(&mut self) -> bool {
        let free = self.free_sides();
        let ends = |item: usize| self.ends(free[item].0, free[item].1).map(|vertex| self.position(vertex));
        let tree = Tree::new(&(0..free.len()).map(|item| bounds_of(ends(item))).collect::<Vec<_>>());
        let mut stitches: BTreeMap<usize, (usize, Vec<(f64, usize)>)> = BTreeMap::new();
        for (vertex, reach) in self.reaches(&free) {
            let point = self.position(vertex);
            let gap = |item: usize| {
                let [a, b] = ends(item);
                let share = share_along(ends(item), point);
                let is_beside = share > 0.0 && share < 1.0 && !self.corners[free[item].0].contains(&vertex);
                if is_beside { a.lerp(b, share).distance_squared(point) } else { f64::INFINITY }
            };
            if let Some(item) = tree.nearest(point, reach, gap) {
                let (side, along) = stitches.entry(free[item].0).or_insert((free[item].1, Vec::new()));
                if *side == free[item].1 {
                    along.push((share_along(ends(item), point), vertex));
                }
            }
        }
        for (&facet, (side, along)) in &mut stitches {
            along.sort_by(|a, b| a.0.total_cmp(&b.0));
            let [mut from, to, apex] = [0, 1, 2].map(|step| self.corners[facet][(*side + step) % 3]);
            for &(_, vertex) in along.iter() {
                self.corners.push([from, vertex, apex]);
                from = vertex;
            }
            self.corners[facet] = [from, to, apex];
        }
        !stitches.is_empty()
    }

    fn orient(&mut self) -> Parts {
        let across = self.neighbours();
        let mut parts = Parts { of_facet: vec![usize::MAX; across.len()], is_closed: Vec::new() };
        let mut is_flipped = vec![false; across.len()];
        for seed in 0..across.len() {
            if parts.of_facet[seed] != usize::MAX {
                continue;
            }
            let part = parts.is_closed.len();
            let mut members = vec![seed];
            let mut next = 0;
            let mut has_rim = false;
            parts.of_facet[seed] = part;
            while let Some(&facet) = members.get(next) {
                for side in 0..self.order() {
                    match across[facet][side] {
                        Across::Facet(other, other_side) if parts.of_facet[other] == usize::MAX => {
                            parts.of_facet[other] = part;
                            is_flipped[other] = is_flipped[facet] ^ !self.agree((facet, side), (other, other_side));
                            members.push(other);
                        }
                        Across::Nothing => has_rim = true,
                        _ => {}
                    }
                }
                next += 1;
            }
            members.iter().filter(|&&facet| is_flipped[facet]).for_each(|&facet| self.flip(facet));
            let (area, volume) = self.area_and_volume(&members);
            let opening: DVec3 = members.iter().map(|&facet| self.area_vector(facet)).sum();
            let is_closed = !has_rim && opening.length() <= 1e-6 * area;
            if is_closed && volume < 0.0 {
                members.iter().for_each(|&facet| self.flip(facet));
            }
            parts.is_closed.push(is_closed);
        }
        parts
    }

    /// The area of some facets, and the signed volume that they make with their centre.
    fn area_and_volume(&self, members: &[usize]) -> (f64, f64) {
        let first = |facet: usize| self.position(self.corners[facet][0]);
        let centre = members.iter().map(|&facet| first(facet)).sum::<DVec3>() / members.len() as f64;
        members.iter().fold((0.0, 0.0), |(area, volume), &facet| {
            let vector = self.area_vector(facet);
            (area + vector.length(), volume + vector.dot(first(facet) - centre) / self.order() as f64)
        })
    }

    fn fill_holes(&mut self, parts: &Parts) -> usize {
        let mut members = vec![Vec::new(); parts.is_closed.len()];
        parts.of_facet.iter().enumerate().for_each(|(facet, &part)| members[part].push(facet));
        let sizes: Vec<(f64, f64)> = members.iter().map(|members| self.area_and_volume(members)).collect();
        let mut holes = 0;
        for rim in self.rims(parts) {
            let (area, volume) = sizes[parts.of_facet[rim[0].0]];
            let ends: Vec<[usize; 2]> = rim.iter().map(|&(facet, side)| self.ends(facet, side)).collect();
            let hub = ends[0][0];
            let (cap, limit): (Vec<[usize; 3]>, f64) = match (self.plane, &ends[..]) {
                (Some(_), &[_, [other, _]]) => (vec![[hub, other, other]], area),
                (Some(_), _) => continue,
                (None, _) => {
                    let fan = ends.iter().filter(|ends| !ends.contains(&hub)).map(|&[a, b]| [b, a, hub]);
                    (fan.collect(), area.min((6.0 * volume / area).powi(2)))
                }
            };
            let count = self.corners.len();
            self.corners.extend(cap);
            if (count..self.corners.len()).map(|facet| self.area_vector(facet).length()).sum::<f64>() < HOLE * limit {
                holes += 1;
            } else {
                self.corners.truncate(count);
            }
        }
        holes
    }

    /// The free sides, grouped by the opening that they surround.
    fn rims(&self, parts: &Parts) -> Vec<Vec<(usize, usize)>> {
        let free = self.free_sides();
        let mut sets = UnionFind::new(self.vertices.len());
        for [a, b] in free.iter().map(|&(facet, side)| self.ends(facet, side)) {
            sets.join(a, b);
        }
        let mut rims: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (facet, side) in free {
            let opening = if self.plane.is_some() { 0 } else { sets.root(self.ends(facet, side)[0]) };
            rims.entry((parts.of_facet[facet], opening)).or_default().push((facet, side));
        }
        rims.into_values().collect()
    }
}
