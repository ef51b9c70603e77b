//! Many searches from places close together: the tree is asked once, and each place looks at all that it gave.

use glam::DVec3;
use rayon::prelude::*;

use super::tree::{Cluster, Neighbour, Neighbours};
use crate::data::bounds;
use crate::numerics::simd::dispatch;

const LANES: usize = 8;
/// The points that share a vicinity when each looks for its own neighbours.
const CLUSTER: usize = 32;
/// Nearly every point of a cluster finds its neighbours within this many times the distance that the middle one needs.
const LEEWAY: f64 = 1.25;

/// The points of a tree within a margin of a cluster of places. What lies further is left to the tree.
pub(crate) struct Vicinity<'a> {
    tree: &'a Neighbours,
    margin: f64,
    indices: Vec<usize>,
    /// Along each axis, padded to whole lanes with points at infinity.
    coordinates: [Vec<f64>; 3],
    squares: Vec<f64>,
}

/// A vicinity from one place of its cluster.
pub(crate) struct View<'a> {
    vicinity: &'a Vicinity<'a>,
    place: DVec3,
    least_square: f64,
}

impl<'a> Vicinity<'a> {
    pub fn new(tree: &'a Neighbours, cluster: Cluster, margin: f64) -> Self {
        let points = tree.around(bounds(cluster.iter().map(|&(place, _)| place)), margin);
        let length = points.len().next_multiple_of(LANES);
        let along = |axis: usize| {
            let mut values = Vec::with_capacity(length);
            values.extend(points.iter().map(|(point, _)| point[axis]));
            values.resize(length, f64::INFINITY);
            values
        };
        let indices = points.iter().map(|&(_, index)| index).collect();
        Self { tree, margin, indices, coordinates: [0, 1, 2].map(along), squares: vec![0.0; length] }
    }

    /// The place must be one of the cluster's.
    pub fn view_from(&mut self, place: DVec3) -> View<'_> {
        let [x, y, z] = self.coordinates.each_ref().map(|values| values.as_chunks::<LANES>().0);
        let squares = self.squares.as_chunks_mut::<LANES>().0;
        let least = dispatch(
            #[inline(always)]
            move || {
                let mut least = [f64::INFINITY; LANES];
                for (((squares, &x), &y), &z) in squares.iter_mut().zip(x).zip(y).zip(z) {
                    for lane in 0..LANES {
                        let square =
                            (x[lane] - place.x).powi(2) + (y[lane] - place.y).powi(2) + (z[lane] - place.z).powi(2);
                        squares[lane] = square;
                        least[lane] = if square < least[lane] { square } else { least[lane] };
                    }
                }
                least
            },
        );
        View { vicinity: self, place, least_square: least.into_iter().fold(f64::INFINITY, f64::min) }
    }
}

impl View<'_> {
    pub fn closest(&self) -> Option<Neighbour> {
        let Vicinity { tree, margin, indices, squares, .. } = self.vicinity;
        if self.least_square > margin * margin {
            return tree.closest(self.place);
        }
        let slot = squares.iter().position(|&square| square == self.least_square)?;
        Some(Neighbour { index: *indices.get(slot)?, distance_squared: self.least_square })
    }

    pub fn count_within(&self, radius: f64) -> usize {
        let Vicinity { tree, margin, indices, squares, .. } = self.vicinity;
        if radius > *margin {
            return tree.gather(self.place, radius).len();
        }
        dispatch(
            #[inline(always)]
            || squares[..indices.len()].iter().map(|&square| usize::from(square <= radius * radius)).sum(),
        )
    }

    /// The indices of the `count` nearest points, the nearest first. Distances are compared in single precision.
    fn nearest(&self, count: usize, keys: &mut Vec<u64>) -> Vec<u32> {
        let Vicinity { tree, margin, indices, squares, .. } = self.vicinity;
        let limit = margin * margin;
        let scale = limit.max(f64::MIN_POSITIVE).recip();
        keys.resize(indices.len(), 0);
        let mut kept = 0;
        for (&square, &index) in squares.iter().zip(indices) {
            // Positive numbers sort as their bits do.
            keys[kept] = u64::from(((scale * square) as f32).to_bits()) << 32 | index as u64;
            kept += usize::from(square <= limit);
        }
        if kept < count {
            return tree.nearest(self.place, count).iter().map(|near| near.index as u32).collect();
        }
        if kept > 3 * count {
            keys[..kept].select_nth_unstable(count);
            kept = count;
        }
        keys[..kept].sort_unstable();
        keys[..count].iter().map(|&key| key as u32).collect()
    }
}

/// For each point that a tree was made from, the indices of the `count` nearest, itself among them and the nearest first.
pub(crate) fn nearest_to_each(tree: &Neighbours, count: usize) -> Vec<Vec<u32>> {
    let of_cluster = |cluster: Cluster| {
        let furthest =
            tree.nearest(cluster[cluster.len() / 2].0, count).last().map_or(0.0, |near| near.distance_squared);
        let mut vicinity = Vicinity::new(tree, cluster, LEEWAY * furthest.sqrt());
        let mut keys = Vec::new();
        cluster.iter().map(|&(place, index)| (index, vicinity.view_from(place).nearest(count, &mut keys))).collect()
    };
    let found: Vec<Vec<_>> = tree.clusters(CLUSTER).into_par_iter().map(of_cluster).collect();
    let mut lists = vec![Vec::new(); tree.index_count()];
    found.into_iter().flatten().for_each(|(index, list)| lists[index] = list);
    lists
}
