//! Whittaker smoothing along each axis in turn, with its strength from generalised cross-validation.
//!
//! Along each unbroken run of vectors it minimises `|z - y|² + length⁶ |z'''|²`. That keeps a quadratic up to the
//! run's ends, so gradients at an edge are not flattened, and it never reaches across a hole or a wall.

use std::f64::consts::TAU;

use glam::{DVec3, DVec4};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::data::Lattice;
use crate::error::Result;
use crate::fluid::FluidGrid;
use crate::monitor::Monitor;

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
        is_measured: impl Fn(usize) -> bool,
        monitor: &dyn Monitor,
    ) -> Result<f64> {
        let runs = Runs::new(grid);
        // Noise of the expected correlation rides along as a fourth component, to show how much of it is removed.
        let given: Vec<DVec4> =
            vectors.iter().zip(self.noise(grid.lattice())).map(|(v, noise)| v.extend(noise)).collect();
        let score = |length: f64| {
            let smooth = runs.smooth(&given, length);
            let (miss, removed) = (0..given.len()).filter(|&node| is_measured(node)).fold((0.0, 0.0), |sums, node| {
                let change = given[node] - smooth[node];
                (sums.0 + change.truncate().length_squared(), sums.1 + change.w * given[node].w)
            });
            if removed > 0.0 { miss / (removed * removed) } else { f64::INFINITY }
        };
        let spacings = grid.lattice().active_axes().into_iter().map(|axis| grid.lattice().spacing()[axis]);
        let spacing = spacings.reduce(f64::min).unwrap_or(1.0);
        let length = match self.wavelength {
            Some(wavelength) => (wavelength / TAU).min(2.0 * LONGEST * spacing),
            None => spacing * minimum(|ratio| score(spacing * ratio), monitor)?,
        };
        vectors.iter_mut().zip(runs.smooth(&given, length)).for_each(|(vector, smooth)| *vector = smooth.truncate());
        Ok(TAU * length)
    }

    /// Seeded white noise, summed over windows that overlap as the measurement's do.
    fn noise(&self, lattice: &Lattice) -> Vec<f64> {
        let width = 1.0 / (1.0 - self.overlap);
        let dims = lattice.dims().map(|count| if count > 1 { count + width.ceil() as usize - 1 } else { 1 });
        let (mut rng, strides) = (StdRng::seed_from_u64(1), [1, dims[0], dims[0] * dims[1]]);
        let mut noise: Vec<f64> = (0..dims.iter().product()).map(|_| if rng.random() { 1.0 } else { -1.0 }).collect();
        for stride in lattice.active_axes().into_iter().map(|axis| strides[axis]) {
            for start in 0..noise.len() {
                let window = noise[start..].iter().step_by(stride).take(width.ceil() as usize).enumerate();
                noise[start] = window.map(|(place, value)| value * (width - place as f64).min(1.0)).sum();
            }
        }
        (0..lattice.len())
            .map(|node| lattice.indices(node))
            .map(|[i, j, k]| noise[i + j * strides[1] + k * strides[2]])
            .collect()
    }
}

/// The length in spacings with the least score: a scan by octaves, since there may be several minima, then bisection.
fn minimum(score: impl Fn(f64) -> f64, monitor: &dyn Monitor) -> Result<f64> {
    const OCTAVES: usize = (LONGEST / SHORTEST) as usize;
    let scan: Vec<f64> = (0..=OCTAVES.ilog2()).map(|octave| SHORTEST * f64::from(1 << octave)).collect();
    let mut best = (SHORTEST, f64::INFINITY);
    for round in 0..4 {
        let factor = 2f64.powf(0.5f64.powi(round));
        let lengths = if round == 0 { scan.clone() } else { vec![best.0 / factor, best.0 * factor] };
        for length in lengths.into_iter().filter(|length| (SHORTEST..=LONGEST).contains(length)) {
            monitor.advance("choosing the smoothing", f64::from(round) / 4.0)?;
            best = std::cmp::min_by(best, (length, score(length)), |a, b| a.1.total_cmp(&b.1));
        }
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

    fn smooth(&self, given: &[DVec4], length: f64) -> Vec<DVec4> {
        let mut values = given.to_vec();
        for (axis, runs) in self.runs.iter().enumerate() {
            let nodes = |&(first, count): &(usize, usize)| (first..).step_by(self.lattice.strides()[axis]).take(count);
            let smooth = |run: &(usize, usize)| {
                let places = &self.lattice.axes()[axis][self.lattice.indices(run.0)[axis]..][..run.1];
                whittaker(places, nodes(run).map(|node| values[node]).collect(), length)
            };
            let lines: Vec<Vec<DVec4>> = runs.par_iter().map(smooth).collect();
            runs.iter().flat_map(nodes).zip(lines.into_iter().flatten()).for_each(|(node, value)| values[node] = value);
        }
        values
    }
}

/// Solves `(I + DᵀD) change = DᵀD y` by banded elimination, and returns `y - change`.
fn whittaker(places: &[f64], mut values: Vec<DVec4>, length: f64) -> Vec<DVec4> {
    let count = values.len();
    // Each row holds the diagonal and the three entries right of it.
    let (mut band, mut change) = (vec![[1.0, 0.0, 0.0, 0.0]; count], vec![DVec4::ZERO; count]);
    for (first, x) in places.windows(4).enumerate() {
        // Capped where a stretched grid is finest, or the identity would be lost to rounding.
        let length = length.min(LONGEST * (x[3] - x[0]));
        let weight = |i: usize| 6.0 / (0..4).filter(|&j| j != i).map(|j| (x[i] - x[j]) / length).product::<f64>();
        let weights = [0, 1, 2, 3].map(weight);
        let third: DVec4 = (1..4).map(|i| weights[i] * (values[first + i] - values[first])).sum();
        for i in 0..4 {
            change[first + i] += weights[i] * third;
            (i..4).for_each(|j| band[first + i][j - i] += weights[i] * weights[j]);
        }
    }
    for row in 0..count {
        let (pivot, carried) = (band[row], change[row]);
        for below in 1..4.min(count - row) {
            let factor = pivot[below] / pivot[0];
            (below..4).for_each(|column| band[row + below][column - below] -= factor * pivot[column]);
            change[row + below] -= factor * carried;
        }
    }
    for row in (0..count).rev() {
        let known: DVec4 = (1..4.min(count - row)).map(|right| band[row][right] * change[row + right]).sum();
        change[row] = (change[row] - known) / band[row][0];
        values[row] -= change[row];
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parabola_is_kept_on_uneven_nodes_and_the_named_wave_is_halved() {
        let places: Vec<f64> = (0..400).map(|i| f64::from(i) * (1.0 + f64::from(i) / 800.0)).collect();
        let exact = |x: f64| DVec4::new(3.0 + x - 0.01 * x * x, (x / 8.0).sin(), 0.0, 0.0);
        let smooth = whittaker(&places, places.iter().map(|&x| exact(x)).collect(), 8.0);
        assert!(places.iter().zip(&smooth).all(|(&x, value)| (value.x - exact(x).x).abs() < 1e-6));
        assert!((150..250).all(|i| (smooth[i].y - 0.5 * exact(places[i]).y).abs() < 0.02));
    }
}
