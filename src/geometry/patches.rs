//! The smooth surface that facets stand for: a quadratic patch on each, with creases kept.

use glam::{DMat3, DVec3};

use super::facets::{Across, Facets};
use super::outer;
use crate::numerics::union_find::UnionFind;

/// A fold this many times those around it is a crease: the facets of a smooth shape fold alike.
const FOLD_CONTRAST: f64 = 4.0;
/// So is one whose facets differ this much in width, as where a flat meets a fillet.
const WIDTH_CONTRAST: f64 = 6.0;
/// Folds below this angle, in radians, are never creases.
const SLIGHT: f64 = 0.02;

/// A curved facet, or its rate of change, as a function of the weights of its corners.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Patch {
    corners: [DVec3; 3],
    /// Four times the offset of the middle of the edge from each corner to the next.
    bulges: [DVec3; 3],
    normals: [DVec3; 3],
}

impl Patch {
    pub fn position(&self, weights: DVec3) -> DVec3 {
        blend(self.corners, weights) + blend(self.bulges, weights * DVec3::new(weights.y, weights.z, weights.x))
    }

    /// Not of unit length.
    pub fn normal(&self, weights: DVec3) -> DVec3 {
        blend(self.normals, weights)
    }

    /// About the largest angle that the surface turns through along an edge.
    pub fn turn(&self) -> f64 {
        let along = |k: usize| 2.0 * self.bulges[k].length() / self.corners[k].distance(self.corners[(k + 1) % 3]);
        (0..3).map(along).fold(0.0, f64::max)
    }

    fn combination(patches: [&Self; 3], weights: DVec3) -> Self {
        let mixed = |pick: fn(&Self) -> [DVec3; 3]| [0, 1, 2].map(|k| blend(patches.map(|p| pick(p)[k]), weights));
        Self { corners: mixed(|p| p.corners), bulges: mixed(|p| p.bulges), normals: mixed(|p| p.normals) }
    }
}

#[inline]
pub(super) fn blend([a, b, c]: [DVec3; 3], weights: DVec3) -> DVec3 {
    weights.x * a + weights.y * b + weights.z * c
}

/// The patches of a wall, in the order of its facets.
pub(super) struct Patches {
    pub shapes: Vec<Patch>,
    /// The first and second derivatives in time. Empty for a wall at rest.
    pub rates: Vec<[Patch; 2]>,
    /// At each corner, the fan of facets that share a normal there.
    fans: Vec<[usize; 3]>,
    /// The gradient of the normal at each fan.
    gradients: Vec<DMat3>,
}

impl Patches {
    /// Folds sharper than `feature_angle`, in radians, stay sharp.
    pub fn new(facets: &Facets, across: &[[Across; 3]], feature_angle: f64) -> Self {
        let (fans, count) = fans(facets, across, feature_angle);
        let after = |time: f64| {
            let moved = facets.vertices.iter().map(|v| v.position + time * (v.velocity + 0.5 * time * v.acceleration));
            shapes(facets, across, &fans, count, &moved.collect::<Vec<_>>())
        };
        let shapes = after(0.0);
        let rates = short_time(facets).map_or(Vec::new(), |step| {
            let earlier = after(-step);
            let later = after(step);
            let stencils = [DVec3::new(-0.5, 0.0, 0.5) / step, DVec3::new(1.0, -2.0, 1.0) / (step * step)];
            let rates = |k: usize| stencils.map(|w| Patch::combination([&earlier[k], &shapes[k], &later[k]], w));
            (0..shapes.len()).map(rates).collect()
        });
        let gradients = gradients(facets, &shapes, &fans, count);
        Self { shapes, rates, fans, gradients }
    }

    pub fn normal_gradient(&self, facet: usize, weights: DVec3) -> DMat3 {
        (0..3).map(|corner| self.gradients[self.fans[facet][corner]] * weights[corner]).sum()
    }
}

/// A time in which the wall moves by a small share of its size. None if it is at rest.
fn short_time(facets: &Facets) -> Option<f64> {
    let [low, high] = facets.bounds();
    let reach = 1e-4 * low.distance(high);
    let rates =
        facets.vertices.iter().map(|v| (v.velocity.length() / reach).max((v.acceleration.length() / reach).sqrt()));
    Some(1.0 / rates.fold(0.0, f64::max)).filter(|time| time.is_finite())
}

/// Groups the corners around each vertex that no crease parts.
fn fans(facets: &Facets, across: &[[Across; 3]], feature_angle: f64) -> (Vec<[usize; 3]>, usize) {
    let areas: Vec<DVec3> = (0..across.len()).map(|facet| facets.area_vector(facet)).collect();
    let gentle_fold = |facet: usize, side: usize| {
        let Across::Facet(other, _) = across[facet][side] else { return None };
        let a = areas[facet];
        let b = areas[other];
        let angle = a.cross(b).length().atan2(a.dot(b));
        (angle < feature_angle && a != DVec3::ZERO && b != DVec3::ZERO).then_some((other, angle))
    };
    let folds: Vec<[_; 3]> = (0..across.len()).map(|facet| [0, 1, 2].map(|side| gentle_fold(facet, side))).collect();
    // The largest fold on one hand of a side, leaving out those that may continue it.
    let beyond = |facet: usize, side: usize| {
        let ends = facets.ends(facet, side);
        let is_apart = |f: usize, s: usize| facets.ends(f, s).iter().all(|vertex| !ends.contains(vertex));
        let own = (0..3).filter(|&s| s != side).filter_map(|s| folds[facet][s]);
        let with_next = own.map(|(next, angle)| {
            let further = (0..3).filter(|&s| facets.plane.is_none() && is_apart(next, s));
            further.filter_map(|s| folds[next][s]).map(|fold| fold.1).fold(angle, f64::max)
        });
        with_next.fold(0.0, f64::max)
    };
    let mut sets = UnionFind::new(3 * across.len());
    for (facet, side) in facets.sides() {
        let (Some((_, angle)), Across::Facet(other, other_side)) = (folds[facet][side], across[facet][side]) else {
            continue;
        };
        let ratio = areas[facet].length() / areas[other].length();
        let is_kink = || angle > FOLD_CONTRAST * beyond(facet, side).max(beyond(other, other_side));
        if facet > other || (angle > SLIGHT && (ratio.max(1.0 / ratio) > WIDTH_CONTRAST || is_kink())) {
            continue;
        }
        for vertex in facets.ends(facet, side) {
            let corner = |f: usize| 3 * f + facets.corners[f].iter().position(|&v| v == vertex).unwrap_or(0);
            sets.join(corner(facet), corner(other));
        }
    }
    if facets.plane.is_some() {
        (0..across.len()).for_each(|facet| sets.join(3 * facet + 1, 3 * facet + 2));
    }
    let (numbers, count) = sets.into_labels();
    (numbers.as_chunks().0.to_vec(), count)
}

fn shapes(facets: &Facets, across: &[[Across; 3]], fans: &[[usize; 3]], count: usize, points: &[DVec3]) -> Vec<Patch> {
    let corners = |facet: usize| facets.corners[facet].map(|vertex| points[vertex]);
    // The weights of Max (1999), which are exact for points on a sphere or a circle.
    let mut normals = vec![DVec3::ZERO; count];
    for (facet, corner) in facets.sides() {
        let at = corners(facet);
        let squares = (1..facets.order()).map(|step| at[corner].distance_squared(at[(corner + step) % facets.order()]));
        normals[fans[facet][corner]] += super::facets::area_vector(at, facets.plane) / squares.product::<f64>();
    }
    normals.iter_mut().for_each(|normal| *normal = normal.normalize_or_zero());
    // The direction and height of the arch that meets the normals at both ends of an edge.
    let arch = |facet: usize, from: usize| {
        let to = (from + 1) % 3;
        let at = corners(facet);
        let start = normals[fans[facet][from]];
        let end = normals[fans[facet][to]];
        ((start + end).normalize_or_zero(), 0.5 * (at[to] - at[from]).dot(end - start))
    };
    // A rim in a face of the wall's box stays in it, so that a section there is whole.
    let bounds = facets.bounds();
    let end_plane = |facet: usize, side: usize| {
        let ends = facets.ends(facet, side).map(|vertex| facets.position(vertex));
        let gaps = bounds.map(|corner| (ends[0] - corner).abs().max((ends[1] - corner).abs()));
        let gap = gaps[0].min(gaps[1]);
        let is_in = |axis: usize| gap[axis] <= 1e-7 * bounds[0].distance(bounds[1]);
        (0..3)
            .filter(|&axis| is_in(axis))
            .map(|axis| DVec3::AXES[axis])
            .find(|axis| axis.dot(arch(facet, side).0).abs() < 0.9)
    };
    let bulge = |facet: usize, side: usize| match (facets.plane, across[facet][side]) {
        (None, Across::Facet(other, other_side)) => shared_bulge(arch(facet, side), arch(other, other_side)),
        (None, Across::Nothing) => match end_plane(facet, side) {
            Some(axis) => shared_bulge(arch(facet, side), (axis, 0.0)),
            None => arch(facet, side).0 * arch(facet, side).1,
        },
        (None, Across::Branch) => DVec3::ZERO,
        (Some(_), _) if side > 0 => DVec3::ZERO,
        _ => arch(facet, side).0 * arch(facet, side).1,
    };
    let patch = |facet: usize| Patch {
        corners: corners(facet),
        bulges: [0, 1, 2].map(|side| bulge(facet, side)),
        normals: fans[facet].map(|fan| normals[fan]),
    };
    (0..across.len()).map(patch).collect()
}

/// One bulge for both facets of an edge, so that no crack opens: along a crease it has each one's height.
fn shared_bulge((a, height_a): (DVec3, f64), (b, height_b): (DVec3, f64)) -> DVec3 {
    let cosine = a.dot(b);
    if cosine.abs() > 0.9 {
        return 0.5 * (a * height_a + b * height_b);
    }
    (a * (height_a - cosine * height_b) + b * (height_b - cosine * height_a)) / (1.0 - cosine * cosine)
}

/// The mean, around each fan, of the gradient of the interpolated normal.
fn gradients(facets: &Facets, shapes: &[Patch], fans: &[[usize; 3]], count: usize) -> Vec<DMat3> {
    let mut sums = vec![(DMat3::ZERO, f64::MIN_POSITIVE); count];
    for (facet, Patch { corners: [a, b, c], normals: [at_a, at_b, at_c], .. }) in shapes.iter().enumerate() {
        let first = b - a;
        let second = c - a;
        let area = facets.area_vector(facet);
        let gradient = match facets.plane {
            Some(_) => outer(at_b - at_a, first / first.length_squared()),
            None => {
                let dual = 0.5 * area / area.length_squared();
                outer(at_b - at_a, second.cross(dual)) + outer(at_c - at_a, dual.cross(first))
            }
        };
        for &fan in fans[facet][..facets.order()].iter().filter(|_| gradient.is_finite()) {
            sums[fan] = (sums[fan].0 + gradient * area.length(), sums[fan].1 + area.length());
        }
    }
    sums.into_iter().map(|(sum, area)| sum / area).collect()
}
