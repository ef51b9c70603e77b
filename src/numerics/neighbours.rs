//! Neighbour search among scattered points, by a k-d tree.

use glam::DVec3;

use crate::data::bounds;

/// The most points in a leaf.
const LEAF: usize = 16;

/// A point found by a search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Neighbour {
    /// Its place in the list that the tree was made from.
    pub index: usize,
    pub distance_squared: f64,
}

/// A balanced tree over points. Points that are not finite are never found.
pub(crate) struct Neighbours {
    points: Vec<(DVec3, usize)>,
    /// The box around each branch. The children of branch `b` are `2b` and `2b + 1`, and halve its points.
    boxes: Vec<[DVec3; 2]>,
}

#[derive(Clone, Copy)]
struct Branch {
    number: usize,
    start: usize,
    end: usize,
}

impl Branch {
    fn halves(self) -> Option<[Self; 2]> {
        let Self { number, start, end } = self;
        let middle = start + (end - start) / 2;
        (end - start > LEAF).then_some([
            Self { number: 2 * number, start, end: middle },
            Self { number: 2 * number + 1, start: middle, end },
        ])
    }
}

impl Neighbours {
    pub fn new(points: &[DVec3]) -> Self {
        let mut points: Vec<_> = points.iter().copied().zip(0..).filter(|(point, _)| point.is_finite()).collect();
        arrange(&mut points);
        let boxes = vec![[DVec3::ZERO; 2]; 2 * points.len().div_ceil(LEAF).next_power_of_two()];
        let mut tree = Self { points, boxes };
        tree.enclose(tree.root());
        tree
    }

    /// The points' indices, in an order that keeps close points together.
    pub fn order(&self) -> impl ExactSizeIterator<Item = usize> {
        self.points.iter().map(|&(_, index)| index)
    }

    pub fn closest(&self, place: DVec3) -> Option<Neighbour> {
        let mut best: Option<Neighbour> = None;
        self.search(self.root(), place, &mut { f64::INFINITY }, &mut |found, limit| {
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
        let by_distance = |a: &Neighbour, b: &Neighbour| a.distance_squared.total_cmp(&b.distance_squared);
        let mut kept = Vec::with_capacity(2 * count);
        self.search(self.root(), place, &mut { f64::INFINITY }, &mut |found, limit| {
            kept.push(found);
            if kept.len() == 2 * count {
                *limit = kept.select_nth_unstable_by(count - 1, by_distance).1.distance_squared.next_down();
                kept.truncate(count);
            }
        });
        kept.sort_unstable_by(by_distance);
        kept.truncate(count);
        kept
    }

    /// Visits every point no further than `radius`, in no particular order.
    pub fn within(&self, place: DVec3, radius: f64, mut visit: impl FnMut(Neighbour)) {
        self.search(self.root(), place, &mut (radius * radius), &mut |found, _| visit(found));
    }

    fn root(&self) -> Branch {
        Branch { number: 1, start: 0, end: self.points.len() }
    }

    fn enclose(&mut self, branch: Branch) -> [DVec3; 2] {
        self.boxes[branch.number] = match branch.halves().map(|halves| halves.map(|half| self.enclose(half))) {
            Some([a, b]) => [a[0].min(b[0]), a[1].max(b[1])],
            None => bounds(self.points[branch.start..branch.end].iter().map(|&(point, _)| point)),
        };
        self.boxes[branch.number]
    }

    /// Visits the points within a squared distance, which the visitor may lower as it goes.
    fn search(&self, branch: Branch, place: DVec3, limit: &mut f64, visit: &mut impl FnMut(Neighbour, &mut f64)) {
        let Some(halves) = branch.halves() else {
            for &(point, index) in &self.points[branch.start..branch.end] {
                let distance_squared = point.distance_squared(place);
                if distance_squared <= *limit {
                    visit(Neighbour { index, distance_squared }, limit);
                }
            }
            return;
        };
        let gaps = halves.map(|half| {
            let [low, high] = self.boxes[half.number];
            (low - place).max(place - high).max(DVec3::ZERO).length_squared()
        });
        let nearer = usize::from(gaps[1] < gaps[0]);
        for side in [nearer, 1 - nearer] {
            if gaps[side] <= *limit {
                self.search(halves[side], place, limit, visit);
            }
        }
    }
}

/// Puts the points in the tree's order, halving each branch across its longest side.
fn arrange(points: &mut [(DVec3, usize)]) {
    if points.len() <= LEAF {
        return;
    }
    let [low, high] = bounds(points.iter().map(|&(point, _)| point));
    let axis = (high - low).max_position();
    let middle = points.len() / 2;
    points.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (below, above) = points.split_at_mut(middle);
    if middle > 4096 {
        rayon::join(|| arrange(below), || arrange(above));
    } else {
        arrange(below);
        arrange(above);
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn searches_agree_with_looking_at_every_point() {
        let mut random = StdRng::seed_from_u64(1);
        for size in [0, 1, 16, 17, 33, 700] {
            // Rounding makes ties and duplicates.
            let mut draw = || (DVec3::from(random.random::<[f64; 3]>()) * DVec3::new(20.0, 5.0, 2.0)).round();
            let mut points: Vec<DVec3> = (0..size).map(|_| draw()).collect();
            let place = draw() + 0.25;
            let mut all: Vec<f64> = points.iter().map(|point| point.distance_squared(place)).collect();
            all.sort_by(f64::total_cmp);
            points.push(DVec3::NAN);
            let tree = Neighbours::new(&points);
            let found: Vec<f64> =
                tree.nearest(place, 20).iter().map(|n| points[n.index].distance_squared(place)).collect();
            assert_eq!(found, all[..size.min(20)]);
            assert_eq!(tree.closest(place).map(|n| n.distance_squared), all.first().copied());
            let mut inside = 0;
            tree.within(place, 3.0, |_| inside += 1);
            assert_eq!(inside, all.iter().filter(|&&square| square <= 9.0).count());
        }
    }
}
