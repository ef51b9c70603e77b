//! Whittaker smoothing along each axis in turn, with its strength from generalised cross-validation.
//!
//! Along each unbroken run of vectors it minimises `|z - y|² + length⁶ |z'''|²`. That keeps a quadratic up to the
//! run's ends, so gradients at an edge are not flattened, and it never reaches across a hole or a wall.

use std::collections::HashMap;
use std::f64::consts::TAU;

use glam::{DVec3, DVec4};
use rayon::prelude::*;

use super::random_field::RandomField;
use crate::data::Lattice;
use crate::error::Result;
use crate::fluid::FluidGrid;
use crate::monitor::Monitor;
use crate::numerics::simd::dispatch;

/// The lengths that are tried, in spacings: from hardly any effect to where rounding would show.
const SHORTEST: f64 = 0.25;
const LONGEST: f64 = 16.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Smoothing {
    /// The wavelength that is halved; None to choose it.
    pub wavelength: Option<f64>,
    /// The share by which interrogation windows overlap, which correlates the noise.
    pub overlap: f64,
}

impl Smoothing {
    /// Returns the wavelength that it used. Only the vectors that `is_measured` take part in choosing it.
    pub(crate) fn apply(
        &self,
        grid: &FluidGrid,
        vectors: &mut [DVec3],
        is_measured: impl Fn(usize) -> bool + Sync,
        monitor: &dyn Monitor,
    ) -> Result<f64> {
        let runs = Runs::new(grid);
        let spacing = grid.lattice().least_spacing();
        let mut given: Vec<DVec4> = vectors.iter().map(|vector| vector.extend(0.0)).collect();
        let length = match self.wavelength {
            Some(wavelength) => (wavelength / TAU).min(2.0 * LONGEST * spacing),
            None => {
                // Noise of the expected correlation rides along as a fourth component, to show how much of it is removed.
                let widths = DVec3::splat(1.0 / (1.0 - self.overlap));
                let noise = RandomField::labelled(&[]).windowed(grid.lattice(), widths);
                given.iter_mut().zip(noise).for_each(|(vector, noise)| vector.w = noise.x);
                spacing
                    * minimum(
                        |ratio| score(&given, &runs.smooth(given.clone(), spacing * ratio), &is_measured),
                        monitor,
                    )?
            }
        };
        vectors.iter_mut().zip(runs.smooth(given, length)).for_each(|(vector, smooth)| *vector = smooth.truncate());
        Ok(TAU * length)
    }
}

/// That of generalised cross-validation, up to a factor.
fn score(given: &[DVec4], smooth: &[DVec4], is_measured: impl Fn(usize) -> bool) -> f64 {
    let (miss, removed) = (0..given.len()).filter(|&node| is_measured(node)).fold((0.0, 0.0), |sums, node| {
        let change = given[node] - smooth[node];
        (sums.0 + change.truncate().length_squared(), sums.1 + change.w * given[node].w)
    });
    if removed > 0.0 { miss / (removed * removed) } else { f64::INFINITY }
}

/// The length in spacings with the least score: a scan by octaves, since there may be several minima, then bisection.
fn minimum(score: impl Fn(f64) -> f64 + Sync, monitor: &dyn Monitor) -> Result<f64> {
    const OCTAVES: usize = (LONGEST / SHORTEST) as usize;
    let scan: Vec<f64> = (0..=OCTAVES.ilog2()).map(|octave| SHORTEST * f64::from(1 << octave)).collect();
    let mut best = (SHORTEST, f64::INFINITY);
    for round in 0..4 {
        let factor = 2f64.powf(0.5f64.powi(round));
        let lengths = if round == 0 { scan.clone() } else { vec![best.0 / factor, best.0 * factor] };
        monitor.advance("choosing the smoothing", f64::from(round) / 4.0)?;
        let allowed = lengths.into_par_iter().filter(|length| (SHORTEST..=LONGEST).contains(length));
        let scores: Vec<(f64, f64)> = allowed.map(|length| (length, score(length))).collect();
        best = scores.into_iter().fold(best, |best, next| std::cmp::min_by(best, next, |a, b| a.1.total_cmp(&b.1)));
    }
    Ok(best.0)
}

/// For each axis, the first node and the count of every run that is long enough to have a third difference.
struct Runs<'a> {
    lattice: &'a Lattice,
    runs: [Vec<(usize, usize)>; 3],
}

impl<'a> Runs<'a> {
    fn new(grid: &'a FluidGrid) -> Self {
        let along = |axis: usize| {
            let firsts = (0..grid.lattice().len()).filter(|&node| grid.joins(node, axis) == [false, true]);
            firsts.map(|first| (first, grid.run_from(first, axis).count())).filter(|&(_, count)| count > 3).collect()
        };
        Self { lattice: grid.lattice(), runs: [0, 1, 2].map(along) }
    }

    fn smooth(&self, mut values: Vec<DVec4>, length: f64) -> Vec<DVec4> {
        let mut line = Vec::new();
        for (axis, runs) in self.runs.iter().enumerate() {
            // Most runs span the grid, and share one factor.
            let mut smoothers = HashMap::new();
            for &(first, count) in runs {
                let start = self.lattice.indices(first)[axis];
                let places = &self.lattice.axes()[axis][start..start + count];
                let smoother = smoothers.entry((start, count)).or_insert_with(|| Whittaker::new(places, length));
                dispatch(
                    #[inline(always)]
                    || smoother.apply(&mut values[first..], self.lattice.strides()[axis], &mut line),
                );
            }
        }
        values
    }
}

/// The factors of `I + DᵀD` on one run, where `D` takes third differences.
struct Whittaker {
    differences: Vec<[f64; 4]>,
    /// Each row's inverse pivot, and the three entries right of the pivot over it.
    rows: Vec<[f64; 4]>,
}

impl Whittaker {
    fn new(places: &[f64], length: f64) -> Self {
        let difference = |x: &[f64]| {
            // Capped where a stretched grid is finest, or the identity would be lost to rounding.
            let length = length.min(LONGEST * (x[3] - x[0]));
            [0, 1, 2, 3]
                .map(|i| 6.0 * length.powi(3) / (0..4).filter(|&j| j != i).map(|j| x[i] - x[j]).product::<f64>())
        };
        let differences: Vec<[f64; 4]> = places.windows(4).map(difference).collect();
        let mut rows = vec![[1.0, 0.0, 0.0, 0.0]; places.len()];
        for (first, weights) in differences.iter().enumerate() {
            (0..4).for_each(|i| (i..4).for_each(|j| rows[first + i][j - i] += weights[i] * weights[j]));
        }
        for row in 0..rows.len() {
            let pivot = rows[row];
            for below in 1..4.min(rows.len() - row) {
                (below..4)
                    .for_each(|column| rows[row + below][column - below] -= pivot[below] / pivot[0] * pivot[column]);
            }
            rows[row] = [1.0, pivot[1], pivot[2], pivot[3]].map(|entry| entry / pivot[0]);
        }
        Self { differences, rows }
    }

    /// Solves `(I + DᵀD) change = DᵀD y` for the values that lie `stride` apart, and takes the change from them.
    #[inline(always)]
    fn apply(&self, values: &mut [DVec4], stride: usize, sums: &mut Vec<DVec4>) {
        sums.resize(self.rows.len(), DVec4::ZERO);
        let mut next = [DVec4::ZERO; 4];
        for (first, (row, sum)) in self.rows.iter().zip(sums.iter_mut()).enumerate() {
            if let Some(weights) = self.differences.get(first) {
                let from_first = |i: usize| weights[i] * (values[(first + i) * stride] - values[first * stride]);
                let third = from_first(1) + from_first(2) + from_first(3);
                for i in 0..4 {
                    next[i] += weights[i] * third;
                }
            }
            *sum = next[0];
            next = [next[1] - row[1] * *sum, next[2] - row[2] * *sum, next[3] - row[3] * *sum, DVec4::ZERO];
        }
        let mut later = [DVec4::ZERO; 3];
        for (first, (row, sum)) in self.rows.iter().zip(sums.iter()).enumerate().rev() {
            let change = row[0] * sum - row[3] * later[2] - row[2] * later[1] - row[1] * later[0];
            values[first * stride] -= change;
            later = [change, later[0], later[1]];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parabola_is_kept_on_uneven_nodes_and_the_named_wave_is_halved() {
        let places: Vec<f64> = (0..400).map(|i| f64::from(i) * (1.0 + f64::from(i) / 800.0)).collect();
        let exact = |x: f64| DVec4::new(3.0 + x - 0.01 * x * x, (x / 8.0).sin(), 0.0, 0.0);
        let mut smooth: Vec<DVec4> = places.iter().map(|&x| exact(x)).collect();
        Whittaker::new(&places, 8.0).apply(&mut smooth, 1, &mut Vec::new());
        assert!(places.iter().zip(&smooth).all(|(&x, value)| (value.x - exact(x).x).abs() < 1e-6));
        assert!((150..250).all(|i| (smooth[i].y - 0.5 * exact(places[i]).y).abs() < 0.02));
    }
}
