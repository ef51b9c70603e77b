//! Recognises rows that lie on a lattice, although they are rounded, shuffled or missing.

use rayon::prelude::*;

use crate::io::binary::product;
use crate::io::reshape::ABSENT;

/// The most nodes that a lattice may have for each row.
const SPARSEST: usize = 50;
/// Coordinates that differ by this share of the extent are equal, but for the rounding of doubles, or of floats.
const DOUBLE_ROUNDING: f64 = 1e-9;
const FLOAT_ROUNDING: f64 = 1e-6;
/// Rows of one node may scatter by this share of the widest gap between coordinates, as those of dewarped images do,
/// and by no more than this share of the narrowest gap between nodes.
const JITTER: f64 = 0.05;
const LARGEST_JITTER: f64 = 0.1;
/// An axis is even if it misses by this share of its spacing, beside what its digits explain, and never past the second.
const UNEVENNESS: f64 = 1e-3;
const LARGEST_UNEVENNESS: f64 = 0.3;
/// The last digit may be half a spacing on an axis of this many nodes, and a twentieth on a shorter one.
const MANY_NODES: usize = 12;

pub(super) struct Placing {
    pub axes: [Vec<f64>; 3],
    /// The row at each node, or `ABSENT`.
    pub rows: Vec<usize>,
}

/// One axis: the rows' coordinates in groups, each of which is a node.
struct Axis {
    /// The highest coordinate in each group.
    tops: Vec<f64>,
    indices: Vec<usize>,
    nodes: Vec<f64>,
}

pub(in crate::io) fn is_lattice(x: &[f64], y: &[f64]) -> bool {
    x.iter().chain(y).all(|value| value.is_finite()) && place([x, y, &vec![0.0; x.len()]]).is_some()
}

/// The lattice of finite coordinates, if they span a plane or a volume of one.
pub(super) fn place(coordinates: [&[f64]; 3]) -> Option<Placing> {
    place_repeated(coordinates, &|_, _| false)
}

/// As [`place`], where two rows may share a node if one only repeats the other.
pub(super) fn place_repeated(coordinates: [&[f64]; 3], repeats: &dyn Fn(usize, usize) -> bool) -> Option<Placing> {
    let distinct = coordinates.map(|values| {
        let mut values: Vec<f64> = values.chunk_by(|a, b| a == b).map(|run| run[0] + 0.0).collect();
        values.par_sort_unstable_by(f64::total_cmp);
        values.dedup();
        values
    });
    let extent = distinct.iter().filter_map(|values| Some(values.last()? - values.first()?)).fold(0.0, f64::max);
    let exact = || distinct.each_ref().map(|values| Axis::new(values, DOUBLE_ROUNDING * extent));
    let jittered = || {
        distinct.each_ref().map(|values| {
            let widest = values.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
            Axis::new(values, (JITTER * widest).max(FLOAT_ROUNDING * extent))
        })
    };
    if !extent.is_finite() {
        return None;
    }
    fill(coordinates, exact(), repeats).or_else(|| fill(coordinates, jittered(), repeats))
}

fn fill(coordinates: [&[f64]; 3], axes: [Option<Axis>; 3], repeats: &dyn Fn(usize, usize) -> bool) -> Option<Placing> {
    let [Some(x), Some(y), Some(z)] = axes else { return None };
    let axes = [x, y, z];
    let count = coordinates[0].len();
    let dims = axes.each_ref().map(|axis| axis.nodes.len());
    let strides = [1, dims[0], dims[0] * dims[1]];
    let active: Vec<usize> = (0..3).filter(|&a| dims[a] > 1).collect();
    if active.len() < 2 || product(dims) > SPARSEST * count {
        return None;
    }
    let index = |a: usize, row: usize| axes[a].indices[axes[a].tops.partition_point(|&top| top < coordinates[a][row])];
    let node = |row: usize| active.iter().map(|&a| index(a, row) * strides[a]).sum();
    let nodes: Vec<usize> = (0..count).into_par_iter().with_min_len(1 << 14).map(node).collect();
    let mut rows = vec![ABSENT; product(dims)];
    for (row, &node) in nodes.iter().enumerate() {
        let earlier = std::mem::replace(&mut rows[node], row);
        if earlier != ABSENT && !repeats(earlier, row) {
            return None;
        }
    }
    // Rounding puts scattered points on a lattice too, but a sparse one on which few have neighbours.
    let has_next = |node: usize, a: usize| rows.get(node + strides[a]).is_some_and(|&row| row != ABSENT);
    let is_dense = |&a: &usize| 3 * nodes.iter().filter(|&&node| has_next(node, a)).count() > 2 * count;
    let filled = rows.iter().filter(|&&row| row != ABSENT).count();
    (2 * filled > rows.len() || active.iter().all(is_dense))
        .then(|| Placing { axes: axes.map(|axis| axis.nodes), rows })
}

impl Axis {
    /// Groups ascending values that lie within `tolerance` of the next. None if the groups are not distinct.
    fn new(values: &[f64], tolerance: f64) -> Option<Self> {
        let groups: Vec<[f64; 2]> =
            values.chunk_by(|a, b| b - a <= tolerance).map(|g| [g[0], g[g.len() - 1]]).collect();
        let centres: Vec<f64> = groups.iter().map(|[low, high]| low + 0.5 * (high - low)).collect();
        let jitter = groups.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
        let narrowest = centres.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
        if centres.is_empty() || jitter > LARGEST_JITTER * narrowest {
            return None;
        }
        let (indices, nodes) = evenly(&centres, jitter).unwrap_or(((0..centres.len()).collect(), centres));
        Some(Self { tops: groups.iter().map(|group| group[1]).collect(), indices, nodes })
    }
}

/// Each coordinate's index on an even axis and that axis, if rounding explains how far they lie from it.
fn evenly(centres: &[f64], jitter: f64) -> Option<(Vec<usize>, Vec<f64>)> {
    let [first, _, .., last] = *centres else { return None };
    let gaps: Vec<f64> = centres.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut sorted = gaps.clone();
    sorted.sort_unstable_by(f64::total_cmp);
    let usual = sorted[(sorted.len() - 1) / 2];
    let steps: Vec<f64> = gaps.iter().map(|gap| (gap / usual).round()).collect();
    let single = steps.iter().filter(|&&step| step == 1.0).count();
    let total = steps.iter().sum::<f64>();
    if steps.contains(&0.0) || 4 * single < 3 * steps.len() || total > (SPARSEST * steps.len()) as f64 {
        return None;
    }
    let mut indices = vec![0];
    steps.iter().for_each(|&step| indices.push(indices[indices.len() - 1] + step as usize));
    let miss = |(origin, spacing): (f64, f64)| {
        indices.iter().zip(centres).map(|(&i, x)| (origin + i as f64 * spacing - x).abs()).fold(0.0, f64::max)
    };
    let through_ends = (first, (last - first) / total);
    let (origin, spacing) =
        if miss(through_ends) < DOUBLE_ROUNDING * usual { through_ends } else { fitted(&indices, centres) };
    let largest = first.abs().max(last.abs());
    let quantum = last_digit(centres);
    // A coarse last digit explains anything, unless many nodes agree.
    let is_rounded = quantum <= spacing * if centres.len() < MANY_NODES { 0.05 } else { 0.5 };
    let tolerance = UNEVENNESS * spacing
        + 2.0 * f64::from(f32::EPSILON) * largest
        + jitter
        + if is_rounded { 0.75 * quantum } else { 0.0 };
    let nodes = (0..=total as usize).map(|i| origin + i as f64 * spacing).collect();
    (miss((origin, spacing)) <= tolerance.min(LARGEST_UNEVENNESS * spacing)).then_some((indices, nodes))
}

/// The least-squares line through the coordinates: its origin and its spacing.
fn fitted(indices: &[usize], centres: &[f64]) -> (f64, f64) {
    let count = centres.len() as f64;
    let middle = indices.iter().sum::<usize>() as f64 / count;
    let mean = centres.iter().sum::<f64>() / count;
    let offsets = || indices.iter().map(|&index| index as f64 - middle);
    let spacing =
        offsets().zip(centres).map(|(i, x)| i * (x - mean)).sum::<f64>() / offsets().map(|i| i * i).sum::<f64>();
    (mean - middle * spacing, spacing)
}

/// The value of the last digit that the largest coordinates were written with.
fn last_digit(values: &[f64]) -> f64 {
    let decade = values.iter().fold(0.0, |largest, value| value.abs().max(largest)).log10().floor();
    let largest = || values.iter().filter(|value| value.abs() >= 10f64.powf(decade));
    let mut quanta = (0..9).map(|digits| 10f64.powf(decade - f64::from(digits)));
    quanta.find(|quantum| largest().all(|x| (x / quantum - (x / quantum).round()).abs() < 1e-5)).unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::seq::SliceRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn placed(points: &[[f64; 2]]) -> Option<Placing> {
        let [x, y] = [0, 1].map(|a| points.iter().map(|point| point[a]).collect::<Vec<_>>());
        place([&x, &y, &vec![0.0; x.len()]])
    }

    fn rounded(value: f64, digits: usize) -> f64 {
        format!("{value:.*e}", digits - 1).parse().unwrap()
    }

    #[test]
    fn rounded_shuffled_and_missing_rows_give_the_even_lattice() {
        let mut random = StdRng::seed_from_u64(2);
        for _ in 0..200 {
            let (origin, spacing) = (random.random_range(-30.0..30.0), random.random_range(0.3..2.0));
            let digits = random.random_range(4..12);
            let at = |i: usize| rounded(origin + i as f64 * spacing, digits);
            let kept = (0..30 * 20).filter(|node| node % 30 != 11 && random.random_bool(0.8));
            let mut points: Vec<[f64; 2]> = kept.map(|node| [at(node % 30), at(node / 30)]).collect();
            points.shuffle(&mut random);
            let Placing { axes: [x, y, _], rows } = placed(&points).unwrap();
            assert_eq!((x.len(), y.len()), (30, 20));
            assert!(x.windows(2).all(|pair| (pair[1] - pair[0] - spacing).abs() < 0.003 * spacing));
            assert!((0..600).all(|node| rows[node] == ABSENT || points[rows[node]] == [at(node % 30), at(node / 30)]));
        }
    }

    #[test]
    fn a_stretched_lattice_keeps_its_coordinates() {
        for axis in [vec![0.0, 2.0, 5.0, 9.0], (0..40).map(|i| rounded(1.002f64.powi(i), 7)).collect()] {
            let points: Vec<[f64; 2]> = axis.iter().flat_map(|&x| [[x, 0.0], [x, 1.0]]).collect();
            assert_eq!(placed(&points).unwrap().axes[0], axis);
        }
    }

    #[test]
    fn rounded_scatter_is_no_lattice() {
        let mut random = StdRng::seed_from_u64(3);
        for (count, digits) in [(8, 2), (60, 2), (300, 2), (5000, 2), (5000, 3), (5000, 9)] {
            let mut point = || [(); 2].map(|()| rounded(random.random_range(1.0..9.0), digits));
            assert!(placed(&(0..count).map(|_| point()).collect::<Vec<_>>()).is_none(), "{count} points");
        }
    }
}
