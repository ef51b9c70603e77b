//! A k-d tree.

use std::ops::Range;

use glam::DVec3;
use rayon::prelude::*;

use crate::data::bounds;
use crate::numerics::vector::BLOCK;

/// The most points in a leaf.
const LEAF: usize = 16;

/// A point found by a search.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Neighbour {
    /// Its place in the list that the tree was made from.
    pub index: usize,
    pub distance_squared: f64,
}

/// Points that lie close together, with their indices.
pub(crate) type Cluster<'a> = &'a [(DVec3, usize)];

/// A tree over points. Points that are not finite are never found.
pub(crate) struct Neighbours {
    points: Vec<(DVec3, usize)>,
    /// The root is branch 1, and the halves of branch `b` are `2b` and `2b + 1`. All leaves are at one depth.
    branches: Vec<Branch>,
    index_count: usize,
}

#[derive(Clone, Default)]
struct Branch {
    bounds: [DVec3; 2],
    points: Range<usize>,
}

const ROOT: usize = 1;
/// No memory holds a tree with more levels.
const DEEPEST: usize = 32;

impl Neighbours {
    pub fn new(points: &[DVec3]) -> Self {
        let index_count = points.len();
        let mut points: Vec<_> = points.iter().copied().zip(0..).filter(|(point, _)| point.is_finite()).collect();
        let leaves = points.len().div_ceil(LEAF).next_power_of_two();
        arrange(&mut points, leaves);
        let mut branches = vec![Branch::default(); 2 * leaves];
        branches[ROOT].points = 0..points.len();
        for number in ROOT..leaves {
            let Range { start, end } = branches[number].points;
            let middle = start + (end - start) / 2;
            branches[2 * number].points = start..middle;
            branches[2 * number + 1].points = middle..end;
        }
        Self { points, branches, index_count }.enclosed()
    }

    /// The tree of some of the points, which are numbered anew in its [`order`](Self::order).
    pub fn keeping(mut self, is_kept: impl Fn(usize) -> bool) -> Self {
        let mut kept_before = vec![0; self.points.len() + 1];
        for (rank, &(_, index)) in self.points.iter().enumerate() {
            kept_before[rank + 1] = kept_before[rank] + usize::from(is_kept(index));
        }
        for Branch { points, .. } in &mut self.branches {
            *points = kept_before[points.start]..kept_before[points.end];
        }
        self.points.retain(|&(_, index)| is_kept(index));
        self.points.iter_mut().enumerate().for_each(|(rank, (_, index))| *index = rank);
        self.index_count = self.points.len();
        self.enclosed()
    }

    /// The length of the list that the tree was made from.
    pub fn index_count(&self) -> usize {
        self.index_count
    }

    /// The points' indices, in an order that keeps close points together.
    pub fn order(&self) -> impl ExactSizeIterator<Item = usize> {
        self.points.iter().map(|&(_, index)| index)
    }

    /// All points in that order, in clusters of at most `most`, or of a leaf.
    pub fn clusters(&self, most: usize) -> Vec<Cluster<'_>> {
        let first = (self.first_leaf() / (most / LEAF).max(1)).next_power_of_two();
        let clusters = self.branches[first..2 * first].iter().map(|branch| &self.points[branch.points.clone()]);
        clusters.filter(|cluster| !cluster.is_empty()).collect()
    }

    pub fn closest(&self, place: DVec3) -> Option<Neighbour> {
        let mut best: Option<Neighbour> = None;
        self.search(place, f64::INFINITY, |found, limit| {
            *limit = found.distance_squared.next_down();
            best = Some(found);
        });
        best
    }

    /// The `count` nearest points, or all if there are fewer, the nearest first.
    pub fn nearest(&self, place: DVec3, count: usize) -> Vec<Neighbour> {
        let count = count.min(self.points.len());
        if count == 0 {
            return Vec::new();
        }
        let by_distance = |near: &Neighbour| near.distance_squared.to_bits();
        let mut kept = Vec::with_capacity(2 * count);
        self.search(place, f64::INFINITY, |found, limit| {
            kept.push(found);
            if kept.len() == 2 * count {
                *limit = kept.select_nth_unstable_by_key(count - 1, by_distance).1.distance_squared.next_down();
                kept.truncate(count);
            }
        });
        kept.sort_unstable_by_key(by_distance);
        kept.truncate(count);
        kept
    }

    /// Visits every point no further than `radius`, in no particular order.
    pub fn within(&self, place: DVec3, radius: f64, mut visit: impl FnMut(Neighbour)) {
        self.search(place, radius * radius, |found, _| visit(found));
    }

    /// The same points as a list, which is quicker for many.
    pub fn gather(&self, place: DVec3, radius: f64) -> Vec<Neighbour> {
        self.select([place; 2], radius, |&(point, index)| {
            let distance_squared = point.distance_squared(place);
            (distance_squared, Neighbour { index, distance_squared })
        })
    }

    /// The points no further than `margin` from a box, with their indices.
    pub(super) fn around(&self, bounds: [DVec3; 2], margin: f64) -> Vec<(DVec3, usize)> {
        self.select(bounds, margin, |&entry| (squared_gap(&[entry.0; 2], &bounds), entry))
    }

    /// `measure` gives a point's squared distance from the box, and what to list for it.
    fn select<T: Copy + Default>(
        &self,
        bounds: [DVec3; 2],
        radius: f64,
        measure: impl Fn(&(DVec3, usize)) -> (f64, T),
    ) -> Vec<T> {
        let limit = radius * radius;
        let mut found = vec![T::default(); 8 * LEAF];
        let mut kept = 0;
        self.visit_leaves(bounds, limit, |leaf, _| {
            // Every point is written and only some are counted, since a branch here would be mispredicted.
            if found.len() < kept + LEAF {
                found.resize(2 * found.len(), T::default());
            }
            let room = &mut found[kept..][..LEAF];
            let mut count = 0;
            for entry in leaf {
                let (square, item) = measure(entry);
                room[count % LEAF] = item;
                count += usize::from(square <= limit);
            }
            kept += count;
        });
        found.truncate(kept);
        found
    }

    /// Visits the points within a squared distance, which the visitor may lower as it goes.
    fn search(&self, place: DVec3, limit: f64, mut visit: impl FnMut(Neighbour, &mut f64)) {
        self.visit_leaves([place; 2], limit, |leaf, limit| {
            for &(point, index) in leaf {
                let distance_squared = point.distance_squared(place);
                if distance_squared <= *limit {
                    visit(Neighbour { index, distance_squared }, limit);
                }
            }
        });
    }

    /// Visits the leaves within a squared distance of a box, the nearer half of each branch first.
    #[inline(always)]
    fn visit_leaves(&self, bounds: [DVec3; 2], mut limit: f64, mut visit: impl FnMut(Cluster, &mut f64)) {
        // The further halves on the way down, each with its squared gap.
        let mut waiting = [(ROOT, 0.0); DEEPEST];
        let mut count = 1;
        while count > 0 {
            count -= 1;
            let (mut number, mut gap) = waiting[count];
            while gap <= limit && number < self.first_leaf() {
                let below = squared_gap(&self.branches[2 * number].bounds, &bounds);
                let above = squared_gap(&self.branches[2 * number + 1].bounds, &bounds);
                let nearer = 2 * number + usize::from(above < below);
                let further_gap = if above < below { below } else { above };
                waiting[count] = (nearer ^ 1, further_gap);
                count += usize::from(further_gap <= limit);
                number = nearer;
                gap = if above < below { above } else { below };
            }
            if gap <= limit {
                visit(&self.points[self.branches[number].points.clone()], &mut limit);
            }
        }
    }

    fn first_leaf(&self) -> usize {
        self.branches.len() / 2
    }

    fn enclosed(mut self) -> Self {
        let first_leaf = self.first_leaf();
        self.branches[first_leaf..].par_iter_mut().with_min_len(BLOCK / LEAF).for_each(|leaf| {
            leaf.bounds = bounds(self.points[leaf.points.clone()].iter().map(|&(point, _)| point));
        });
        for number in (ROOT..first_leaf).rev() {
            let [below, above] = [2 * number, 2 * number + 1].map(|half| self.branches[half].bounds);
            self.branches[number].bounds = [below[0].min(above[0]), below[1].max(above[1])];
        }
        self
    }
}

#[inline(always)]
fn squared_gap([low, high]: &[DVec3; 2], other: &[DVec3; 2]) -> f64 {
    // Unlike `f64::max`, this is one instruction.
    let greater = |a: f64, b: f64| if a > b { a } else { b };
    let square = |below: f64, above: f64| greater(greater(below, above), 0.0).powi(2);
    let below = low - other[1];
    let above = other[0] - high;
    square(below.x, above.x) + square(below.y, above.y) + square(below.z, above.z)
}

/// Puts the points in the tree's order, halving each branch across its longest side.
fn arrange(points: &mut [(DVec3, usize)], leaves: usize) {
    if leaves == 1 {
        return;
    }
    let [low, high] = bounds(points.iter().map(|&(point, _)| point));
    let axis = (high - low).max_position();
    let middle = points.len() / 2;
    points.select_nth_unstable_by(middle, |a, b| a.0.as_ref()[axis].total_cmp(&b.0.as_ref()[axis]));
    let (below, above) = points.split_at_mut(middle);
    if middle > 4096 {
        rayon::join(|| arrange(below, leaves / 2), || arrange(above, leaves / 2));
    } else {
        arrange(below, leaves / 2);
        arrange(above, leaves / 2);
    }
}
