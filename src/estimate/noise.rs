//! The random error of measured vectors and its correlation, from how they scatter about their neighbours.
//!
//! A fourth difference leaves little of a resolved flow, and a known share of the noise. Vectors are means over windows
//! `w` spacings wide, so the noise of two that lie `k` apart has the correlation `1 - k / w`. The median fourth
//! differences at strides 1 to 4 are fitted by that noise and by a flow whose part grows as a power of the stride.

use glam::DVec3;
use rayon::prelude::*;

use crate::data::{Dataset, Lattice};
use crate::numerics::vector::{quantile, sample_indices};

const FOURTH_DIFFERENCE: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
const STRIDES: [usize; 4] = [1, 2, 3, 4];
/// The windows that are tried, in spacings: overlaps of 0, 25, 50, 67 and 75%.
const WINDOWS: [f64; 5] = [1.0, 4.0 / 3.0, 2.0, 3.0, 4.0];
/// The powers of the stride by which a flow's squared differences may grow: from barely resolved to smooth.
const GROWTHS: [i32; 3] = [3, 5, 8];
/// The nodes that give the medians, to about 2%.
const SAMPLES: usize = 4096;
/// The median of the size of a normal variable, in standard deviations.
const MEDIAN_SIZE: f64 = 0.6745;
/// The median of `scatter` over noise, in standard deviations of a fourth difference.
const MEDIAN_SCATTER: f64 = 0.9;
/// A local level counts where it differs from the whole field's by more than this factor, which chance explains.
const CHANCE: f64 = 1.25;
/// A vector this many deviations off its neighbours is an outlier.
const OUTLIER: f64 = 3.0;

/// The noise of a field of vectors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Noise {
    /// The typical standard deviation of each component. Zero where too few vectors lie in a row to tell.
    pub deviation: DVec3,
    /// The width, in spacings, of the windows that correlate it: 1 for white noise, 2 for an overlap of half.
    pub window: f64,
}

impl Noise {
    pub fn of(lattice: &Lattice, vectors: &[DVec3]) -> Self {
        let field = Differences::new(lattice, vectors);
        let squares: Vec<DVec3> = STRIDES.iter().map_while(|&stride| field.typical_square(stride)).collect();
        let along: Vec<f64> = squares.iter().map(|&square| field.mean_along_grid(square)).collect();
        let Some(&nearest) = along.first().filter(|&&square| square > 0.0) else {
            return Self { deviation: DVec3::ZERO, window: 1.0 };
        };
        let (window, variance) = best_model(&along);
        Self { deviation: (squares[0] * variance / nearest).map(f64::sqrt), window }
    }

    /// Leaves it in the fields `velocity_noise` and `velocity_noise_window`.
    pub fn record(&self, data: &mut Dataset) {
        data.set_vector("velocity_noise", self.deviation);
        data.set_number("velocity_noise_window", self.window);
    }

    /// The correlation of the noise of two vectors that lie `lag` nodes apart along an axis.
    pub fn correlation(&self, lag: usize) -> f64 {
        correlation(self.window, lag)
    }

    /// The deviation of the components along the grid at each node: the typical one, unless the vectors around it
    /// scatter more or less than chance explains.
    pub fn levels(&self, lattice: &Lattice, vectors: &[DVec3]) -> Vec<f64> {
        let field = Differences::new(lattice, vectors);
        let nodes = || (0..lattice.len()).into_par_iter();
        let scatters: Vec<f64> = nodes().map(|node| field.scatter(node)).collect();
        let typical = quantile(scatters.iter().copied(), 0.5).unwrap_or(0.0);
        let per_scatter = 1.0 / (MEDIAN_SCATTER * share_of_noise(self.window, 1).sqrt());
        // Either way about a hundred nodes.
        let radius = if field.axes.len() == 2 { 4 } else { 2 };
        let level = |node: usize| {
            let around = lattice.nodes_around(node, radius).map(|other| scatters[other]);
            let local = quantile(around, 0.5).unwrap_or(typical);
            typical.clamp(local / CHANCE, local * CHANCE) * per_scatter
        };
        nodes().map(level).collect()
    }
}

fn correlation(window: f64, lag: usize) -> f64 {
    (1.0 - lag as f64 / window).max(0.0)
}

/// The variance of a fourth difference of unit noise.
fn share_of_noise(window: f64, stride: usize) -> f64 {
    let pair =
        |i: usize, j: usize| FOURTH_DIFFERENCE[i] * FOURTH_DIFFERENCE[j] * correlation(window, i.abs_diff(j) * stride);
    (0..25).map(|n| pair(n / 5, n % 5)).sum()
}

/// The window and the variance of the noise that, with some flow, best explain the squared differences at each stride.
fn best_model(squares: &[f64]) -> (f64, f64) {
    let mut best = (f64::INFINITY, 1.0, squares[0] / share_of_noise(1.0, 1));
    // Two strides fit any model.
    for window in WINDOWS.into_iter().filter(|_| squares.len() > 2) {
        for growth in GROWTHS {
            let relative = |(&stride, square): (&usize, &f64)| {
                [share_of_noise(window, stride) / square, (stride as f64).powi(growth) / square]
            };
            let rows: Vec<[f64; 2]> = STRIDES.iter().zip(squares).map(relative).collect();
            let [variance, flow] = positive_fit(&rows);
            let misfit: f64 = rows.iter().map(|row| (row[0] * variance + row[1] * flow - 1.0).powi(2)).sum();
            if misfit < best.0 {
                best = (misfit, window, variance);
            }
        }
    }
    (best.1, best.2)
}

/// The two factors, neither negative, that bring the sum of each row nearest to one.
fn positive_fit(rows: &[[f64; 2]]) -> [f64; 2] {
    let sum = |term: fn(&[f64; 2]) -> f64| rows.iter().map(term).sum::<f64>();
    let [aa, ab, bb] = [sum(|row| row[0] * row[0]), sum(|row| row[0] * row[1]), sum(|row| row[1] * row[1])];
    let [a, b] = [sum(|row| row[0]), sum(|row| row[1])];
    let determinant = aa * bb - ab * ab;
    match [(a * bb - b * ab) / determinant, (b * aa - a * ab) / determinant] {
        [first, _] if first < 0.0 => [0.0, b / bb],
        [_, second] if second < 0.0 => [a / aa, 0.0],
        both => both,
    }
}

/// The fourth differences of a field.
pub(crate) struct Differences<'a> {
    lattice: &'a Lattice,
    vectors: &'a [DVec3],
    axes: Vec<usize>,
}

impl<'a> Differences<'a> {
    pub fn new(lattice: &'a Lattice, vectors: &'a [DVec3]) -> Self {
        Self { lattice, vectors, axes: lattice.active_axes() }
    }

    /// A vector's deviation: `level`, or its whole distance from its neighbours if that is an outlier's along every axis.
    pub fn allowing_for_outlier(&self, node: usize, level: f64) -> f64 {
        let distance = |&axis: &usize| {
            let off_curve = self.size(node, axis)? / FOURTH_DIFFERENCE[2];
            let stride = self.lattice.strides()[axis];
            // A vector that agrees with a neighbour lies beside a sharp feature.
            let off_neighbours =
                [node - stride, node + stride].map(|other| self.vectors[other].distance(self.vectors[node]));
            Some(off_neighbours.into_iter().fold(off_curve, f64::min))
        };
        let distances = self.axes.iter().filter_map(distance);
        distances.reduce(f64::min).filter(|&distance| distance > OUTLIER * level).unwrap_or(level)
    }

    /// The variance of each component's differences, from their median. None if no five vectors lie in a row.
    fn typical_square(&self, stride: usize) -> Option<DVec3> {
        // A mask of zeros says nothing of the noise.
        let nodes = sample_indices(self.vectors.len(), SAMPLES).filter(|&node| self.vectors[node] != DVec3::ZERO);
        let mut differences = Vec::with_capacity(SAMPLES * self.axes.len());
        for node in nodes {
            let index = self.lattice.indices(node);
            differences.extend(self.axes.iter().filter_map(|&axis| self.at(node, index, axis, stride)));
        }
        let median = |component: usize| quantile(differences.iter().map(|difference| difference[component].abs()), 0.5);
        Some((DVec3::new(median(0)?, median(1)?, median(2)?) / MEDIAN_SIZE).powf(2.0))
    }

    /// The r.m.s. difference at a node, over the axes and the components along the grid.
    fn scatter(&self, node: usize) -> f64 {
        let sizes = self.axes.iter().filter_map(|&axis| self.size(node, axis));
        let (sum, count) = sizes.fold((0.0, 0.0), |(sum, count), size| (sum + size * size, count + 1.0));
        (sum / count).sqrt()
    }

    fn size(&self, node: usize, axis: usize) -> Option<f64> {
        self.at(node, self.lattice.indices(node), axis, 1)
            .map(|difference| self.mean_along_grid(difference * difference).sqrt())
    }

    fn mean_along_grid(&self, components: DVec3) -> f64 {
        self.axes.iter().map(|&axis| components[axis]).sum::<f64>() / self.axes.len() as f64
    }

    #[inline(always)]
    fn at(&self, node: usize, index: [usize; 3], axis: usize, stride: usize) -> Option<DVec3> {
        if index[axis] < 2 * stride || index[axis] + 2 * stride >= self.lattice.dims()[axis] {
            return None;
        }
        let step = stride * self.lattice.strides()[axis];
        let terms =
            FOURTH_DIFFERENCE.iter().enumerate().map(|(n, weight)| weight * self.vectors[node + n * step - 2 * step]);
        Some(terms.sum::<DVec3>()).filter(|difference| difference.is_finite())
    }
}

#[cfg(test)]
mod tests {
    use rand_distr::{Distribution, StandardNormal};

    use super::*;
    use crate::numerics::seeded;

    fn white(count: usize, seed: u64) -> Vec<DVec3> {
        let mut rng = seeded(seed);
        (0..count).map(|_| DVec3::new(StandardNormal.sample(&mut rng), StandardNormal.sample(&mut rng), 0.0)).collect()
    }

    fn flow(DVec3 { x, y, .. }: DVec3) -> DVec3 {
        DVec3::new(y.sin(), x.cos(), 0.0)
    }

    #[test]
    fn the_level_and_the_window_of_overlapping_noise_are_found() {
        let lattice = Lattice::uniform([90, 70, 1], [0.0; 3], [0.1; 3]).unwrap();
        for window in 1..=4 {
            let cells = white(100 * 80, window as u64);
            let noisy = |node: usize| {
                let [i, j, _] = lattice.indices(node);
                let sum: DVec3 = (0..window * window).map(|n| cells[i + n % window + 100 * (j + n / window)]).sum();
                flow(lattice.point(node)) + 0.02 * sum / window as f64
            };
            let noise = Noise::of(&lattice, &(0..lattice.len()).map(noisy).collect::<Vec<_>>());
            assert_eq!(noise.window, window as f64);
            assert!((noise.deviation.x / 0.02 - 1.0).abs() < 0.1, "{noise:?}");
        }
        let exact: Vec<DVec3> = (0..lattice.len()).map(|node| flow(lattice.point(node))).collect();
        assert!(Noise::of(&lattice, &exact).deviation.length() < 1e-5);
    }

    #[test]
    fn two_levels_of_noise_and_an_outlier_are_told_from_the_flow() {
        let lattice = Lattice::uniform([80, 40, 1], [0.0; 3], [0.1; 3]).unwrap();
        let noisy = |(node, noise): (usize, DVec3)| {
            let place = lattice.point(node);
            flow(place) + noise * if place.x < 6.0 { 0.01 } else { 0.05 }
        };
        let mut velocity: Vec<DVec3> = white(lattice.len(), 1).into_iter().enumerate().map(noisy).collect();
        let outlier = lattice.node([20, 20, 0]);
        velocity[outlier].x += 1.0;
        let levels = Noise::of(&lattice, &velocity).levels(&lattice, &velocity);
        let median_of_column = |i| quantile((0..40).map(|j| levels[lattice.node([i, j, 0])]), 0.5).unwrap();
        assert!((median_of_column(30) / 0.01 - 1.0).abs() < 0.25 && (median_of_column(72) / 0.05 - 1.0).abs() < 0.35);
        let differences = Differences::new(&lattice, &velocity);
        assert!(differences.allowing_for_outlier(outlier, 0.01) > 0.5);
        assert_eq!(differences.allowing_for_outlier(outlier + 1, 0.01), 0.01);
    }
}
