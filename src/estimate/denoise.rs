//! Removes noise from vectors scale by scale and place by place, and leaves the flow wherever it stands out.
//!
//! The field is split into bands by smoothing it over lengths that double. The noise's energy in each band is known
//! from its level and correlation, so a band keeps Wiener's share, `1 - noise / energy`, of the energy around each
//! node. A free stream is thus smoothed over many vectors, and a vortex or a shear layer hardly at all.
//!
//! The smoother minimises `|z - y|² + ℓ⁴ |z''|²` along each axis in turn. It keeps a slope up to an edge, never reaches
//! across a hole or a wall, and takes all four lengths at once.

use std::f64::consts::PI;

use glam::{DVec3, DVec4, Vec4, Vec4Swizzles};
use rayon::prelude::*;

use super::blur::LocalEnergies;
use super::noise::Noise;
use super::wiener::kept_shares;
use crate::fluid::{FluidGrid, along_lines};
use crate::numerics::vector::BLOCK;

/// The smoothing lengths, in spacings. A wave of `2π` times one is halved, so the first band is the grid's finest.
const LENGTHS: [f64; 4] = [0.6, 1.2, 2.4, 4.8];
/// A band's energy is a mean over this many smoothing lengths, and at least as many spacings: some tens of samples.
const ENERGY_WIDTH: f64 = 2.0;
/// The noise is taken to be this much stronger, since a mean of so few samples often passes it by chance.
const MARGIN: f32 = 2.0;
/// In units of the noise's. One sharp feature would otherwise protect the noise far around it.
const MOST_ENERGY: f32 = 25.0;
/// A node keeps a detail that is this many times stronger than those around it, and far beyond the noise.
const LONE_DETAIL: f32 = 8.0;
/// Noise below this share of the largest speed changes nothing that matters, and drowns in single precision.
const NEGLIGIBLE: f64 = 2e-5;
/// The elimination's factors no longer change after this many nodes of a run.
const SETTLED: usize = 63;

/// The vectors with less noise. `relative` is each node's deviation over the typical one, where that is known.
pub(crate) fn denoised(grid: &FluidGrid, vectors: &[DVec3], noise: Noise, relative: Option<&[f64]>) -> Vec<DVec3> {
    let is_fluid = grid.is_fluid();
    let fluid = || vectors.iter().zip(is_fluid).map(|(&vector, &is_fluid)| if is_fluid { vector } else { DVec3::ZERO });
    let fastest = fluid().fold(0.0, |fastest: f64, vector| fastest.max(vector.abs().max_element()));
    let is_noisy = |&axis: &usize| noise.deviation[axis] > NEGLIGIBLE * fastest;
    let mut result = vectors.to_vec();
    if !(0..3).any(|axis| is_noisy(&axis)) {
        return result;
    }
    let runs = Runs::new(grid);
    let bands_of = |axis: usize| {
        let scale = noise.deviation[axis].recip();
        let given: Vec<f32> = fluid().map(|vector| (scale * vector[axis]) as f32).collect();
        let mut bands = runs.smoothed(&given, LENGTHS);
        bands.iter_mut().zip(given).for_each(|(smooth, given)| *smooth = smooth.xxyz().with_x(given) - *smooth);
        (axis, bands)
    };
    let components: Vec<(usize, Vec<Vec4>)> = (0..3).filter(is_noisy).map(bands_of).collect();
    let expected = components.len() as f32 * band_variances(noise, runs.axes.len());
    let energy = |node: usize| {
        let level = relative.map_or(1.0, |relative| relative[node] as f32);
        let squares = components.iter().map(|(_, bands)| bands[node] * bands[node]);
        squares.sum::<Vec4>() / (expected * level * level)
    };
    let capped = |energy: Vec4| Vec4::select(energy.cmplt(Vec4::splat(MOST_ENERGY)), energy, Vec4::splat(MOST_ENERGY));
    let widths = LENGTHS.map(|length| ENERGY_WIDTH * length.max(1.0));
    let around = LocalEnergies::new(grid, (0..vectors.len()).map(|node| (node, capped(energy(node)))), widths);
    let nodes = result.par_iter_mut().enumerate().with_min_len(BLOCK);
    nodes.filter(|&(node, _)| is_fluid[node]).for_each(|(node, vector)| {
        let lone = energy(node) / LONE_DETAIL;
        let around = around.at(node);
        let removed = 1.0 - kept_shares(MARGIN, Vec4::select(lone.cmpgt(around), lone, around));
        for &(axis, ref bands) in &components {
            vector.as_mut()[axis] -= f64::from(removed.dot(bands[node])) * noise.deviation[axis];
        }
    });
    result
}

/// The variance that unit noise has in each band, far from any edge.
fn band_variances(noise: Noise, dimension: usize) -> Vec4 {
    const WAVES: usize = 128;
    let wave = |number: usize| {
        let angle = PI * (number as f64 + 0.5) / WAVES as f64;
        let lags = (1..8).map(|lag| 2.0 * noise.correlation(lag) * (lag as f64 * angle).cos());
        (1.0 + lags.sum::<f64>(), 2.0 - 2.0 * angle.cos())
    };
    let waves: Vec<(f64, f64)> = (0..WAVES).map(wave).collect();
    let product = |a: f64, b: f64| {
        let term = |&(power, bend): &(f64, f64)| {
            let response = |length: f64| 1.0 / (1.0 + (length * length * bend).powi(2));
            power * response(a) * response(b)
        };
        (waves.iter().map(term).sum::<f64>() / WAVES as f64).powi(dimension as i32)
    };
    Vec4::from(std::array::from_fn(|band| {
        let finer = if band == 0 { 0.0 } else { LENGTHS[band - 1] };
        let coarser = LENGTHS[band];
        (product(finer, finer) - 2.0 * product(finer, coarser) + product(coarser, coarser)) as f32
    }))
}

struct Runs<'a> {
    grid: &'a FluidGrid,
    /// Each axis, with each node's place among the second differences of its run, counted from 1.
    axes: Vec<(usize, Vec<u8>)>,
}

/// One row of the factors `L D Lᵀ` of a pentadiagonal matrix, for each length.
#[derive(Clone, Copy, Default)]
struct Row {
    first_below: Vec4,
    second_below: Vec4,
    inverse_pivot: Vec4,
}

impl<'a> Runs<'a> {
    fn new(grid: &'a FluidGrid) -> Self {
        let along = |axis: usize| {
            let mut places = vec![0; grid.is_fluid().len()];
            along_lines(grid.lattice(), axis, &mut places, |lines, places| {
                lines.forward(|node| {
                    if grid.joins(lines.first + node, axis) == [true; 2] {
                        places[node] = (places[node - lines.stride] + 1).min(SETTLED as u8);
                    }
                });
            });
            (axis, places)
        };
        Self { grid, axes: grid.lattice().active_axes().into_iter().map(along).collect() }
    }

    /// Solves `(ℓ⁻⁴ + D Dᵀ) x = D y` for the second differences `D`, and returns `y - Dᵀ x`. That matrix is the same
    /// for every run, and single precision does for `x`.
    fn smoothed(&self, given: &[f32], lengths: [f64; 4]) -> Vec<Vec4> {
        let rows = factors(DVec4::from(lengths).powf(-4.0));
        let mut values: Vec<Vec4> = given.iter().copied().map(Vec4::splat).collect();
        for &(axis, ref places) in &self.axes {
            along_lines(self.grid.lattice(), axis, &mut values, |lines, values| {
                let stride = lines.stride;
                let places = &places[lines.first..][..values.len()];
                let row = |node: usize| &rows[places.get(node).map_or(0, |&place| usize::from(place) & SETTLED)];
                // Shifted by one stride, with room on either side.
                let mut x = vec![Vec4::ZERO; values.len() + 2 * stride];
                lines.forward(|node| {
                    if places[node] > 0 {
                        let bend = (values[node - stride] - values[node]) + (values[node + stride] - values[node]);
                        let further = row(node).second_below * x[node - stride];
                        x[node + stride] = bend - further - row(node).first_below * x[node];
                    }
                });
                lines.backward(|node| {
                    if places[node] > 0 {
                        let further = row(node + 2 * stride).second_below * x[node + 3 * stride];
                        let next = row(node + stride).first_below * x[node + 2 * stride];
                        x[node + stride] = row(node).inverse_pivot * x[node + stride] - further - next;
                    }
                });
                for (((value, before), own), after) in values.iter_mut().zip(&x).zip(&x[stride..]).zip(&x[2 * stride..])
                {
                    *value -= before - 2.0 * own + after;
                }
            });
        }
        values
    }
}

/// Those of the matrices with the rows `1, -4, 6 + shift, -4, 1`. Row 0 is empty.
fn factors(shifts: DVec4) -> [Row; SETTLED + 1] {
    let mut rows = [Row::default(); SETTLED + 1];
    let mut pivots = [DVec4::INFINITY; 2];
    let mut first = DVec4::ZERO;
    for row in &mut rows[1..] {
        let second = 1.0 / pivots[0];
        let coupling = -4.0 - first;
        first = coupling / pivots[1];
        let pivot = 6.0 + shifts - second - first * coupling;
        let [first_below, second_below, inverse_pivot] = [first, second, pivot.recip()].map(|entry| entry.as_vec4());
        *row = Row { first_below, second_below, inverse_pivot };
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
        let line: Vec<f32> = (0..400).map(|n| 3.0 + 0.1 * n as f32).collect();
        let wave: Vec<f32> = (0..400).map(|n| (n as f32 / 4.0).sin()).collect();
        let smooth = |given: &[f32]| Runs::new(&grid).smoothed(given, [1.0, 2.0, 4.0, 3.0]);
        assert!(smooth(&line).iter().zip(&line).all(|(smooth, &given)| smooth.abs_diff_eq(Vec4::splat(given), 1e-3)));
        let halved = smooth(&wave);
        assert!((150..250).all(|node| (halved[node].z - 0.5 * wave[node]).abs() < 0.01));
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
