//! The Delaunay triangulation of points in a plane or in space, by Bowyer-Watson insertion with exact predicates.

use glam::DVec3;
use robust::{Coord, Coord3D};

use super::neighbours::Neighbours;
use crate::data::bounds;
use crate::error::Result;
use crate::monitor::Monitor;

const NONE: usize = usize::MAX;
/// How far outside the points the enclosing simplex lies, in sizes of their box.
const FAR: f64 = 1e6;

#[derive(Clone, Copy)]
struct Simplex<const N: usize> {
    corners: [usize; N],
    /// The simplex opposite each corner.
    across: [usize; N],
}

/// Triangles in the x-y plane (`N` = 3) or tetrahedra (`N` = 4). Of equal points, one is kept.
pub(crate) struct Delaunay<const N: usize> {
    /// The points, and then the corners of the enclosing simplex.
    points: Vec<DVec3>,
    simplices: Vec<Simplex<N>>,
    unused: Vec<usize>,
    last: usize,
}

impl<const N: usize> Delaunay<N> {
    /// The points must be finite, and not all equal.
    pub fn new(points: &[DVec3], monitor: &dyn Monitor) -> Result<Self> {
        let [low, high] = bounds(points.iter().copied());
        let directions = [DVec3::NEG_ONE, DVec3::X, DVec3::Y, DVec3::Z];
        let far = directions[..N].iter().map(|&direction| low + FAR * low.distance(high) * direction);
        let points: Vec<DVec3> = points.iter().copied().chain(far).collect();
        let count = points.len() - N;
        let mut corners: [usize; N] = std::array::from_fn(|n| count + n);
        if volume(corners.map(|corner| points[corner])) < 0.0 {
            corners.swap(0, 1);
        }
        let order: Vec<usize> = Neighbours::new(&points[..count]).order().collect();
        let mut mesh =
            Self { points, simplices: vec![Simplex { corners, across: [NONE; N] }], unused: vec![], last: 0 };
        // Coarse to fine keeps cavities small, and the tree's order keeps walks short.
        for level in (0..8).rev() {
            let is_due = |n: &usize| (n.trailing_zeros() / 3).min(7) == level;
            for n in (0..count).filter(is_due) {
                if n % 4096 == 1 {
                    monitor.advance("triangulating", n as f64 / count as f64)?;
                }
                mesh.insert(order[n]);
            }
        }
        Ok(mesh)
    }

    /// The corners around a place, with their weights for linear interpolation. None outside the points' hull.
    /// `hint` remembers where the last search ended.
    pub fn weights(&self, place: DVec3, hint: &mut Option<usize>) -> Option<[(usize, f64); N]> {
        let found = self.walk(hint.unwrap_or(self.last), place)?;
        *hint = Some(found);
        let corners = self.simplices[found].corners;
        let volumes: [f64; N] = std::array::from_fn(|n| self.volume_with(corners, n, place));
        let total: f64 = volumes.iter().sum();
        let is_far = |n: usize| corners[n] >= self.points.len() - N;
        // A place that rounding puts just outside the hull counts as on it.
        let is_inside = (0..N).all(|n| !is_far(n) || volumes[n] * FAR <= 1e-9 * total);
        is_inside.then(|| std::array::from_fn(|n| if is_far(n) { (0, 0.0) } else { (corners[n], volumes[n] / total) }))
    }

    fn volume_with(&self, corners: [usize; N], replaced: usize, place: DVec3) -> f64 {
        volume::<N>(std::array::from_fn(|n| if n == replaced { place } else { self.points[corners[n]] }))
    }

    fn walk(&self, mut current: usize, place: DVec3) -> Option<usize> {
        for turn in 0..=self.simplices.len() {
            let Simplex { corners, across } = *self.simplices.get(current)?;
            match (0..N).map(|n| (n + turn) % N).find(|&n| self.volume_with(corners, n, place) < 0.0) {
                Some(face) => current = across[face],
                None => return Some(current),
            }
        }
        None
    }

    fn insert(&mut self, point: usize) {
        let place = self.points[point];
        let is_broken = |simplex: usize| encircles(self.simplices[simplex].corners.map(|c| self.points[c]), place);
        let Some(start) = self.walk(self.last, place).filter(|&start| is_broken(start)) else { return };
        let mut cavity = vec![start];
        let mut faces = Vec::new();
        let mut next = 0;
        while let Some(&inner) = cavity.get(next) {
            next += 1;
            for (face, outer) in self.simplices[inner].across.into_iter().enumerate() {
                if cavity.contains(&outer) {
                    continue;
                }
                if outer != NONE && is_broken(outer) {
                    cavity.push(outer);
                } else {
                    faces.push((inner, face));
                }
            }
        }
        self.fill(point, &faces);
        self.unused.extend(cavity);
    }

    /// Joins a point to each face of its cavity, given as a simplex inside it and the corner opposite.
    fn fill(&mut self, point: usize, faces: &[(usize, usize)]) {
        let mut open = Vec::with_capacity(faces.len() * (N - 1));
        for &(inner, face) in faces {
            let mut simplex = self.simplices[inner];
            simplex.corners[face] = point;
            self.last = self.unused.pop().unwrap_or(self.simplices.len());
            match self.simplices.get_mut(self.last) {
                Some(slot) => *slot = simplex,
                None => self.simplices.push(simplex),
            }
            if let Some(outer) = self.simplices.get_mut(simplex.across[face]) {
                outer.across = outer.across.map(|other| if other == inner { self.last } else { other });
            }
            for side in (0..N).filter(|&side| side != face) {
                let mut shared = simplex.corners;
                shared[side] = NONE;
                shared.sort_unstable();
                open.push((shared, self.last, side));
            }
        }
        open.sort_unstable();
        for &[(_, a, side_a), (_, b, side_b)] in open.as_chunks::<2>().0 {
            self.simplices[a].across[side_a] = b;
            self.simplices[b].across[side_b] = a;
        }
    }
}

fn flat(point: DVec3) -> Coord<f64> {
    Coord { x: point.x, y: point.y }
}

fn solid(point: DVec3) -> Coord3D<f64> {
    Coord3D { x: point.x, y: point.y, z: point.z }
}

/// A multiple of the signed area or volume, with an exact sign.
fn volume<const N: usize>(p: [DVec3; N]) -> f64 {
    match N {
        3 => robust::orient2d(flat(p[0]), flat(p[1]), flat(p[2])),
        _ => robust::orient3d(solid(p[0]), solid(p[1]), solid(p[2]), solid(p[N - 1])),
    }
}

/// Whether a place is strictly inside the circle or sphere through a simplex of positive volume.
fn encircles<const N: usize>(p: [DVec3; N], place: DVec3) -> bool {
    match N {
        3 => robust::incircle(flat(p[0]), flat(p[1]), flat(p[2]), flat(place)) > 0.0,
        _ => robust::insphere(solid(p[0]), solid(p[1]), solid(p[2]), solid(p[N - 1]), solid(place)) > 0.0,
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::monitor::Silent;

    fn check<const N: usize>(size: DVec3, snap: impl Fn(DVec3) -> DVec3) {
        let mut random = StdRng::seed_from_u64(2);
        let mut draw = || size * DVec3::from(random.random::<[f64; 3]>());
        let corners = (0..8).map(|n| size * DVec3::from([n & 1, n >> 1 & 1, n >> 2].map(f64::from)));
        let points: Vec<DVec3> = (0..150).map(|_| snap(draw())).chain(corners).collect();
        let mesh = Delaunay::<N>::new(&points, &Silent).unwrap();
        for (_, simplex) in mesh.simplices.iter().enumerate().filter(|(n, _)| !mesh.unused.contains(n)) {
            let corners = simplex.corners.map(|corner| mesh.points[corner]);
            assert!(volume(corners) > 0.0 && !points.iter().any(|&point| encircles(corners, point)));
        }
        for place in (0..100).map(|n| draw() * DVec3::new(f64::from(n % 2), 1.0, 1.0)) {
            let weights = mesh.weights(place, &mut None).unwrap();
            assert!(weights.iter().map(|&(n, weight)| weight * points[n]).sum::<DVec3>().abs_diff_eq(place, 1e-9));
        }
        assert!(mesh.weights(1.01 * size, &mut None).is_none());
    }

    #[test]
    fn circumspheres_are_empty_and_interpolation_is_exact_on_random_and_lattice_points() {
        for snap in [|point| point, DVec3::round] {
            check::<3>(DVec3::new(9.0, 7.0, 0.0), snap);
            check::<4>(DVec3::new(4.0, 5.0, 3.0), snap);
        }
    }
}
