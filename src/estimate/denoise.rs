//! Removes noise from vectors scale by scale and place by place, and leaves the flow wherever it stands out.
//!
//! The field is split into bands by smoothing it over lengths that double. The noise's energy in each band is known
//! from its level and correlation, so a band keeps Wiener's share, `1 - noise / energy`, of the energy around each
//! node. A free stream is thus smoothed over many vectors, and a vortex or a shear layer hardly at all.
//!
//! The smoother minimises `|z - y|² + ℓ⁴ |z''|²` along each axis in turn. It keeps a slope up to an edge, never reaches
//! across a hole or a wall, and costs three passes over the grid.

use std::f64::consts::PI;

use glam::{DVec3, Vec3A};

use super::blur::local_means;
use super::noise::Noise;
use crate::fluid::FluidGrid;

/// The smoothing lengths, in spacings. A wave of `2π` times one is halved, so the first band is the grid's finest.
const LENGTHS: [f64; 4] = [0.6, 1.2, 2.4, 4.8];
/// A band's energy is a mean over this many smoothing lengths, and at least as many spacings: some tens of samples.
const ENERGY_WIDTH: f64 = 2.0;
/// The noise is taken to be this much stronger, since a mean of so few samples often passes it by chance.
const MARGIN: f64 = 2.0;
/// In units of the noise's. One sharp feature would otherwise protect the noise far around it.
const MOST_ENERGY: f64 = 25.0;
/// A node keeps a detail that is this many times stronger than those around it, and far beyond the noise.
const LONE_DETAIL: f64 = 8.0;
/// Noise below this share of the largest speed changes nothing that matters, and drowns in single precision.
const NEGLIGIBLE: f64 = 2e-5;
/// The elimination's factors no longer change after this many nodes of a run.
const SETTLED: usize = 63;

/// The vectors with less noise. `relative` is each node's deviation over the typical one, where that is known.
pub(crate) fn denoised(grid: &FluidGrid, vectors: &[DVec3], noise: Noise, relative: Option<&[f64]>) -> Vec<DVec3> {
    let is_fluid = grid.is_fluid();
    let fluid = || vectors.iter().zip(is_fluid).map(|(&vector, &is_fluid)| if is_fluid { vector } else { DVec3::ZERO });
    let fastest = fluid().fold(0.0, |fastest: f64, vector| fastest.max(vector.abs().max_element()));
    let scale = noise.deviation.map(|deviation| if deviation > NEGLIGIBLE * fastest { deviation.recip() } else { 0.0 });
    let components = scale.to_array().iter().filter(|&&scale| scale > 0.0).count();
    let mut result = vectors.to_vec();
    if components == 0 {
        return result;
    }
    let runs = Runs::new(grid);
    let given: Vec<Vec3A> = fluid().map(|vector| (vector * scale).as_vec3a()).collect();
    let mut finer = given.clone();
    let mut kept = vec![0.0_f64; given.len()];
    for (band, length) in LENGTHS.into_iter().enumerate() {
        let coarser = runs.smoothed(&given, length);
        let expected = components as f64 * band_variance(noise, band, runs.axes.len());
        let energy = |node: usize| {
            let level = relative.map_or(1.0, |relative| relative[node]);
            f64::from(finer[node].distance_squared(coarser[node])) / (expected * level * level)
        };
        let capped = (0..given.len()).map(|node| energy(node).min(MOST_ENERGY));
        let around = local_means(grid, capped, ENERGY_WIDTH * length.max(1.0));
        for node in (0..given.len()).filter(|&node| is_fluid[node]) {
            // A flow that shows in a fine band is in the coarser ones too.
            kept[node] = kept[node].max(1.0 - MARGIN / around[node].max(energy(node) / LONE_DETAIL));
            result[node] -= (1.0 - kept[node]) * (finer[node] - coarser[node]).as_dvec3() * noise.deviation;
        }
        finer = coarser;
    }
    result
}

/// The variance that unit noise has in a band, far from any edge.
fn band_variance(noise: Noise, band: usize, dimension: usize) -> f64 {
    const WAVES: usize = 128;
    let product = |a: f64, b: f64| {
        let term = |wave: usize| {
            let angle = PI * (wave as f64 + 0.5) / WAVES as f64;
            let lags = (1..8).map(|lag| 2.0 * noise.correlation(lag) * (lag as f64 * angle).cos());
            let response = |length: f64| 1.0 / (1.0 + (length * length * (2.0 - 2.0 * angle.cos())).powi(2));
            (1.0 + lags.sum::<f64>()) * response(a) * response(b)
        };
        ((0..WAVES).map(term).sum::<f64>() / WAVES as f64).powi(dimension as i32)
    };
    let finer = if band == 0 { 0.0 } else { LENGTHS[band - 1] };
    let coarser = LENGTHS[band];
    product(finer, finer) - 2.0 * product(finer, coarser) + product(coarser, coarser)
}

struct Runs {
    /// For each axis: its stride, and each node's place among the second differences of its run, counted from 1.
    axes: Vec<(usize, Vec<u8>)>,
}

/// One row of the factors `L D Lᵀ` of a pentadiagonal matrix.
#[derive(Clone, Copy, Default)]
struct Row {
    first_below: f32,
    second_below: f32,
    inverse_pivot: f32,
}

impl Runs {
    fn new(grid: &FluidGrid) -> Self {
        let along = |axis: usize| {
            let stride = grid.lattice().strides()[axis];
            let mut places = vec![0; grid.is_fluid().len()];
            for node in (0..places.len()).filter(|&node| grid.joins(node, axis) == [true; 2]) {
                places[node] = (places[node - stride] + 1).min(SETTLED as u8);
            }
            (stride, places)
        };
        Self { axes: grid.lattice().active_axes().into_iter().map(along).collect() }
    }

    /// Solves `(ℓ⁻⁴ + D Dᵀ) x = D y` for the second differences `D`, and returns `y - Dᵀ x`. That matrix is the same
    /// for every run, and single precision does for `x`.
    fn smoothed(&self, given: &[Vec3A], length: f64) -> Vec<Vec3A> {
        let rows = factors(length.powi(-4));
        let mut values = given.to_vec();
        for (stride, places) in &self.axes {
            let stride = *stride;
            let row = |node: usize| rows[places.get(node).map_or(0, |&place| usize::from(place) & SETTLED)];
            // Shifted by one stride, with room on either side.
            let mut x = vec![Vec3A::ZERO; values.len() + 2 * stride];
            let inner = || (stride..values.len() - stride).filter(|&node| places[node] > 0);
            for node in inner() {
                let bend = (values[node - stride] - values[node]) + (values[node + stride] - values[node]);
                x[node + stride] = bend - row(node).second_below * x[node - stride] - row(node).first_below * x[node];
            }
            for node in inner().rev() {
                let further = row(node + 2 * stride).second_below * x[node + 3 * stride];
                let next = row(node + stride).first_below * x[node + 2 * stride];
                x[node + stride] = row(node).inverse_pivot * x[node + stride] - further - next;
            }
            for (node, value) in values.iter_mut().enumerate() {
                *value -= x[node] - 2.0 * x[node + stride] + x[node + 2 * stride];
            }
        }
        values
    }
}

/// Those of the matrix with the rows `1, -4, 6 + shift, -4, 1`. Row 0 is empty.
fn factors(shift: f64) -> [Row; SETTLED + 1] {
    let mut rows = [Row::default(); SETTLED + 1];
    let mut pivots = [f64::INFINITY; 2];
    let mut first = 0.0;
    for row in &mut rows[1..] {
        let second = 1.0 / pivots[0];
        let coupling = -4.0 - first;
        first = coupling / pivots[1];
        let pivot = 6.0 + shift - second - first * coupling;
        *row = Row { first_below: first as f32, second_below: second as f32, inverse_pivot: pivot.recip() as f32 };
        pivots = [pivots[1], pivot];
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Lattice;
    use crate::numerics::random_values;

    #[test]
    fn the_smoother_keeps_a_line_across_breaks_and_halves_its_own_wave() {
        let lattice = Lattice::uniform([400, 1, 1], [0.0; 3], [1.0; 3]).unwrap();
        let grid = FluidGrid::new(&lattice, &(0..400).map(|node| node != 30 && node != 34).collect::<Vec<_>>(), None);
        let given: Vec<Vec3A> =
            (0..400).map(|n| n as f32).map(|x| Vec3A::new(3.0 + 0.1 * x, (x / 4.0).sin(), 0.0)).collect();
        let smooth = Runs::new(&grid).smoothed(&given, 4.0);
        assert!(smooth.iter().zip(&given).all(|(smooth, given)| (smooth.x - given.x).abs() < 1e-3));
        assert!((150..250).all(|node| (smooth[node].y - 0.5 * given[node].y).abs() < 0.01));
    }

    #[test]
    fn noise_falls_by_far_and_a_thin_shear_layer_stays() {
        let lattice = Lattice::uniform([100, 100, 1], [-50.0, -50.0, 0.0], [1.0; 3]).unwrap();
        let exact = |node: usize| DVec3::new(lattice.point(node).y.tanh(), (lattice.point(node).x / 20.0).sin(), 0.0);
        let errors = random_values(30_000, 2);
        let noisy: Vec<DVec3> = (0..10_000).map(|n| exact(n) + 0.03 * DVec3::from_slice(&errors[3 * n..])).collect();
        let clean =
            denoised(&FluidGrid::new(&lattice, &[true; 10_000], None), &noisy, Noise::of(&lattice, &noisy), None);
        let error = |field: &[DVec3], nodes: std::ops::Range<usize>| {
            nodes.map(|n| field[n].distance_squared(exact(n))).sum::<f64>()
        };
        assert!(error(&clean, 0..10_000) < 0.25 * error(&noisy, 0..10_000));
        // A layer two spacings thick loses about as much of its detail as of its noise.
        assert!(error(&clean, 4800..5300).sqrt() < 1.3 * error(&noisy, 4800..5300).sqrt());
    }
}
