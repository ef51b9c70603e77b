//! The curves in which a plane cuts a wall.

use std::ops::{Add, Mul, Sub};

use glam::{DVec2, DVec3};

use super::wall::Wall;
use crate::numerics::neighbours::Neighbours;

/// The cosine of the least turn that makes a corner.
const CORNER: f64 = 0.94;

/// A line through points of a plane. A closed one repeats its first.
pub(super) struct Chain {
    pub points: Vec<DVec2>,
}

/// The curves at one level of an axis, in the coordinates that `flat` gives.
pub(super) fn section(wall: &Wall, axis: usize, level: f64, flat: impl Fn(DVec3) -> DVec2) -> Vec<Chain> {
    let slack = wall.tolerance();
    let segments = wall.section(axis, level);
    let ends: Vec<[DVec2; 2]> = segments.iter().map(|leaf| [flat(leaf.corners[0]), flat(leaf.corners[1])]).collect();
    // Segments too short to tell their ends apart would tangle the order; the next is found across them.
    let ends: Vec<[DVec2; 2]> = ends.into_iter().filter(|[a, b]| a.distance(*b) > 4.0 * slack).collect();
    let reach = 40.0 * slack;
    let starts = Neighbours::new(&ends.iter().map(|ends| ends[0].extend(0.0)).collect::<Vec<_>>());
    let next_of = |segment: usize| {
        let nearest = starts.nearest(ends[segment][1].extend(0.0), 2).into_iter().find(|near| near.index != segment);
        nearest.filter(|near| near.distance_squared <= reach * reach).map(|near| near.index)
    };
    let next: Vec<Option<usize>> = (0..ends.len()).map(next_of).collect();
    let mut is_first = vec![true; ends.len()];
    next.iter().flatten().for_each(|&segment| is_first[segment] = false);
    let (mut chains, mut is_used) = (Vec::new(), vec![false; ends.len()]);
    for first in (0..ends.len()).filter(|&segment| is_first[segment]).chain(0..ends.len()) {
        let mut points = vec![ends[first][0]];
        let mut at = Some(first);
        while let Some(segment) = at.filter(|&segment| !is_used[segment]) {
            (is_used[segment], at) = (true, next[segment]);
            points.push(if at == Some(first) { points[0] } else { ends[segment][1] });
        }
        if points.len() > 1 {
            chains.push(Chain { points });
        }
    }
    chains
}

impl Chain {
    pub fn is_closed(&self) -> bool {
        self.points.first() == self.points.last()
    }

    pub fn length(&self) -> f64 {
        self.points.windows(2).map(|pair| pair[0].distance(pair[1])).sum()
    }

    /// The part between two values of x, running towards the higher.
    pub fn between(mut self, low: f64, high: f64) -> Option<Self> {
        if self.points[0].x > self.points[self.points.len() - 1].x {
            self.points.reverse();
        }
        let points = &self.points;
        let start = points.iter().position(|point| point.x > low)?;
        let end = (start..points.len()).find(|&k| points[k].x >= high).unwrap_or(points.len());
        let crossing = |after: usize, x: f64| {
            let a = *points.get(after.checked_sub(1)?)?;
            let b = *points.get(after)?;
            Some(a.lerp(b, (x - a.x) / (b.x - a.x)).with_x(x))
        };
        let kept =
            crossing(start, low).into_iter().chain(points[start..end].iter().copied()).chain(crossing(end, high));
        Some(Self { points: kept.collect() }).filter(|chain| chain.points.len() > 1)
    }

    /// A closed curve, run clockwise from its corner furthest to the right, or with none from level with its centre.
    pub fn clockwise_from_right(mut self) -> Self {
        if self.points.windows(2).map(|pair| pair[0].perp_dot(pair[1])).sum::<f64>() > 0.0 {
            self.points.reverse();
        }
        let moment: DVec2 =
            self.points.windows(2).map(|pair| pair[0].midpoint(pair[1]) * pair[0].distance(pair[1])).sum();
        let level = moment.y / self.length();
        let corners = (0..self.points.len() - 1).filter(|&k| self.is_corner(k));
        let crossings = self.points.windows(2).enumerate().filter(|(_, pair)| pair[0].y > level && pair[1].y <= level);
        let crossings =
            crossings.map(|(k, pair)| (k, pair[0].lerp(pair[1], (level - pair[0].y) / (pair[1].y - pair[0].y))));
        let furthest = |a: &(usize, DVec2), b: &(usize, DVec2)| a.1.x.total_cmp(&b.1.x);
        let corner = corners.map(|k| (k, self.points[k])).max_by(furthest);
        let (before, start) = corner.or(crossings.max_by(furthest)).unwrap_or((0, self.points[0]));
        let round = self.points[before + 1..].iter().chain(&self.points[1..=before]).copied();
        let mut points: Vec<DVec2> = std::iter::once(start).chain(round).chain([start]).collect();
        points.dedup();
        Self { points }
    }

    fn is_corner(&self, k: usize) -> bool {
        let points = &self.points;
        let before = if k == 0 { points[points.len() - 2] } else { points[k - 1] };
        (points[k] - before).normalize_or_zero().dot((points[k + 1] - points[k]).normalize_or_zero()) < CORNER
    }

    /// Nodes about evenly spaced along it, with one in each corner.
    pub fn divided(&self, cells: usize) -> Vec<DVec2> {
        let arcs = running_sums(self.points.windows(2).map(|pair| pair[0].distance(pair[1])));
        let length = arcs[arcs.len() - 1];
        let mut pins = vec![(0, 0.0)];
        for k in (1..self.points.len() - 1).filter(|&k| self.is_corner(k)) {
            let node = (arcs[k] / length * cells as f64).round() as usize;
            if node > pins[pins.len() - 1].0 && node < cells {
                pins.push((node, arcs[k]));
            }
        }
        pins.push((cells, length));
        let between = |pins: &[(usize, f64)]| {
            let (first, from) = pins[0];
            let (last, to) = pins[1];
            (first..last).map(move |node| from + (to - from) * (node - first) as f64 / (last - first) as f64)
        };
        let nodes = pins.windows(2).flat_map(between).map(|arc| along(&self.points, &arcs, arc));
        nodes.chain(self.points.last().copied()).collect()
    }
}

/// Zero, and the sum after each step.
pub(super) fn running_sums(steps: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0];
    steps.for_each(|step| sums.push(sums[sums.len() - 1] + step));
    sums
}

/// The point at a length along a line, given the length up to each of its points.
pub(super) fn along<T>(points: &[T], arcs: &[f64], arc: f64) -> T
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    let after = arcs.partition_point(|&known| known <= arc).clamp(1, arcs.len() - 1);
    let share = (arc - arcs[after - 1]) / (arcs[after] - arcs[after - 1]).max(f64::MIN_POSITIVE);
    points[after - 1] + (points[after] - points[after - 1]) * share
}
