//! Adaptive Gaussian windowing (Agüí and Jiménez 1987): a weighted mean of the particles within a radius.

use glam::{DVec3, DVec4};
use rayon::prelude::*;

use super::scene::{Samples, Scene, Target, WallValue};
use crate::data::Lattice;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::simd::dispatch;

/// The weight is exp(-SHARPNESS r² / radius²).
const SHARPNESS: f64 = 4.0;

/// The mean at one place, of the particles and wall points that it sees.
pub(super) fn mean_at(scene: &Scene, samples: &Samples, target: Target, radius: f64) -> DVec3 {
    let weight = |distance_squared: f64| (-SHARPNESS * distance_squared / (radius * radius)).exp();
    let mut sum = DVec4::ZERO;
    for near in scene.within(target.position, target.eye, radius).iter().filter(|n| samples.weights[n.index] > 0.0) {
        sum += weight(near.distance_squared) * samples.values[near.index].extend(1.0);
    }
    let free = sum.truncate() / sum.w;
    for near in scene.wall_within(target.position, target.eye, radius, usize::MAX) {
        let value = samples.on_wall[near.index].completed(free, scene.wall_points[near.index].normal);
        sum += weight(near.distance_squared) * value.extend(1.0);
    }
    if free.is_finite() { sum.truncate() / sum.w } else { DVec3::NAN }
}

impl WallValue {
    /// The whole vector, taking from `free` what the wall does not fix.
    pub(super) fn completed(self, free: DVec3, normal: DVec3) -> DVec3 {
        match self {
            Self::Whole(value) => value,
            Self::Free => free,
            Self::Normal(value) => free + (value - free.dot(normal)) * normal,
        }
    }
}

/// The means at every node of an even lattice with no wall, and the number of particles in each.
///
/// Particles are sorted by layer and spread over the nodes around them, so no search is needed, and the Gaussian is a
/// product of one factor for each axis.
pub(super) fn means_on_lattice(
    lattice: &Lattice,
    positions: &[DVec3],
    values: &[DVec3],
    radius: f64,
    monitor: &dyn Monitor,
) -> Result<(Vec<DVec3>, Vec<f64>)> {
    let window = Window::new(lattice, radius);
    let [nx, ny, nz] = window.dims;
    let rows = Rows::new(&window, positions, values);
    let mut means = vec![DVec3::ZERO; lattice.len()];
    let mut counts = vec![0.0; lattice.len()];
    let layers = nz.div_ceil(4 * rayon::current_num_threads()).max(2 * window.span[2]).min(nz);
    let slabs = means.par_chunks_mut(layers * nx * ny).zip(counts.par_chunks_mut(layers * nx * ny));
    slabs.enumerate().try_for_each(|(slab, (means, counts))| {
        let first = slab * layers;
        let end = nz.min((slab + 1) * layers);
        let mut sums = vec![[0.0; 4]; means.len()];
        for layer in (first + 1).saturating_sub(window.span[2])..end {
            monitor.advance("binning", layer as f64 / nz as f64)?;
            let particles = rows.layer(layer).iter().map(|&n| (positions[n as usize], values[n as usize]));
            let particles: Vec<(DVec3, DVec3)> = particles.collect();
            dispatch(
                #[inline(always)]
                || window.spread(&particles, [first, end], &mut sums, counts),
            );
        }
        means.iter_mut().zip(sums).for_each(|(mean, [x, y, z, weight])| *mean = DVec3::new(x, y, z) / weight);
        Ok(())
    })?;
    Ok((means, counts))
}

/// The particles that reach the lattice, sorted by the first row of nodes that they reach.
struct Rows {
    order: Vec<u32>,
    starts: Vec<usize>,
    per_layer: usize,
}

impl Rows {
    fn new(window: &Window, positions: &[DVec3], values: &[DVec3]) -> Self {
        let [_, ny, nz] = window.dims;
        let row = |(&position, value): (&DVec3, &DVec3)| {
            let [first, end] = window.nodes_around(position);
            let is_used = value.is_finite() && (0..3).all(|axis| first[axis] < end[axis]);
            (if is_used { first[1] + ny * first[2] } else { ny * nz }) as u32
        };
        let rows: Vec<u32> = positions.par_iter().zip(values).map(row).collect();
        let mut starts = vec![0; ny * nz + 3];
        rows.iter().for_each(|&row| starts[row as usize + 2] += 1);
        (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        let mut order = vec![0; rows.len()];
        for (particle, row) in (0..).zip(rows) {
            let next = &mut starts[row as usize + 1];
            order[*next] = particle;
            *next += 1;
        }
        Self { order, starts, per_layer: ny }
    }

    fn layer(&self, layer: usize) -> &[u32] {
        &self.order[self.starts[layer * self.per_layer]..self.starts[(layer + 1) * self.per_layer]]
    }
}

/// The nodes along a row are taken this many at a time, without branches.
const LANES: usize = 4;

/// A lattice in units of the radius.
struct Window {
    dims: [usize; 3],
    origin: DVec3,
    scale: f64,
    step: DVec3,
    /// The radius in cells.
    cells: DVec3,
    /// The most nodes within reach of a particle, along each axis.
    span: [usize; 3],
}

impl Window {
    fn new(lattice: &Lattice, radius: f64) -> Self {
        let dims = lattice.dims();
        let mut step = lattice.spacing() / radius;
        (0..3).filter(|&axis| dims[axis] == 1).for_each(|axis| step[axis] = 2.0);
        let span = [0, 1, 2].map(|axis| ((2.0 / step[axis]) as usize).saturating_add(2).min(dims[axis]));
        Self { dims, origin: lattice.origin(), scale: radius.recip(), step, cells: step.recip(), span }
    }

    /// The first node within reach along each axis, and the one after the last.
    #[inline(always)]
    fn nodes_around(&self, position: DVec3) -> [[usize; 3]; 2] {
        let offset = (position - self.origin) * self.scale;
        let low = (offset - 1.0) * self.cells + 1.0;
        let high = (offset + 1.0) * self.cells + 1.0;
        let [nx, ny, nz] = self.dims;
        [
            [(low.x as usize).min(nx), (low.y as usize).min(ny), (low.z as usize).min(nz)],
            [(high.x as usize).min(nx), (high.y as usize).min(ny), (high.z as usize).min(nz)],
        ]
    }

    /// Adds particles to the weighted sums and the counts of the layers from `slab[0]` to before `slab[1]`.
    #[inline(always)]
    fn spread(&self, particles: &[(DVec3, DVec3)], slab: [usize; 2], sums: &mut [[f64; 4]], counts: &mut [f64]) {
        let [nx, ny, _] = self.dims;
        let mut factors = self.span.map(|span| vec![Factors::default(); span.div_ceil(LANES)]);
        for &(position, value) in particles {
            let [mut first, mut end] = self.nodes_around(position);
            (first[2], end[2]) = (first[2].max(slab[0]), end[2].min(slab[1]));
            let offset = (position - self.origin) * self.scale;
            let value = value.extend(1.0);
            for axis in 0..3 {
                for (block, node) in factors[axis].iter_mut().zip((first[axis]..end[axis]).step_by(LANES)) {
                    *block = Factors::new(node as f64 * self.step[axis] - offset[axis], self.step[axis]);
                }
            }
            for (x, i) in factors[0].iter().zip((first[0]..end[0]).step_by(LANES)) {
                for k in first[2]..end[2] {
                    let (square_z, weight_z) = Factors::at(&factors[2], k - first[2]);
                    for j in first[1]..end[1] {
                        let (square_y, weight_y) = Factors::at(&factors[1], j - first[1]);
                        let node = i + nx * (j + ny * (k - slab[0]));
                        let room = 1.0 - square_y - square_z;
                        let value = (value * (weight_y * weight_z)).to_array();
                        if i + LANES <= nx {
                            x.add(room, value, &mut sums[node..node + LANES], &mut counts[node..node + LANES]);
                        } else {
                            x.add(room, value, &mut sums[node..node + nx - i], &mut counts[node..node + nx - i]);
                        }
                    }
                }
            }
        }
    }
}

/// The squared distances along one axis from a particle to some nodes in a row, and their Gaussians.
#[derive(Clone, Copy, Default)]
struct Factors {
    squares: [f64; LANES],
    weights: [f64; LANES],
}

impl Factors {
    #[inline(always)]
    fn new(first: f64, step: f64) -> Self {
        // Plain loops, since the compiler does not always inline `map` into the SIMD kernel.
        let mut factors = Self::default();
        for lane in 0..LANES {
            let distance = first + lane as f64 * step;
            factors.squares[lane] = distance * distance;
            factors.weights[lane] = gaussian(distance * distance);
        }
        factors
    }

    #[inline(always)]
    fn at(blocks: &[Self], node: usize) -> (f64, f64) {
        let block = &blocks[node / LANES];
        (block.squares[node % LANES], block.weights[node % LANES])
    }

    /// Adds a weighted value to the nodes whose squared distance along the row is within `room`.
    #[inline(always)]
    fn add(&self, room: f64, value: [f64; 4], sums: &mut [[f64; 4]], counts: &mut [f64]) {
        let mut inside = [0.0; LANES];
        let mut weights = [0.0; LANES];
        for lane in 0..LANES {
            inside[lane] = if self.squares[lane] <= room { 1.0 } else { 0.0 };
            weights[lane] = inside[lane] * self.weights[lane];
        }
        for lane in 0..counts.len().min(LANES) {
            counts[lane] += inside[lane];
        }
        for lane in 0..sums.len().min(LANES) {
            for part in 0..4 {
                sums[lane][part] += weights[lane] * value[part];
            }
        }
    }
}

/// exp(-SHARPNESS square) to ten digits for squares up to one, in arithmetic that vectorises.
#[inline(always)]
fn gaussian(square: f64) -> f64 {
    let x = -SHARPNESS / 32.0 * if square < 1.0 { square } else { 1.0 };
    let mut power = 1.0;
    for n in (1..8).rev() {
        power = 1.0 + x * (1.0 / f64::from(n)) * power;
    }
    for _ in 0..5 {
        power *= power;
    }
    power
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::monitor::Silent;

    #[test]
    fn spreading_agrees_with_gathering() {
        let mut random = StdRng::seed_from_u64(3);
        let positions: Vec<DVec3> = (0..400).map(|_| 1.4 * DVec3::from(random.random::<[f64; 3]>()) - 0.2).collect();
        let values: Vec<DVec3> = positions.iter().map(|point| (3.0 * *point).map(f64::sin)).collect();
        let scene = Scene::new(&positions, None).unwrap();
        let samples = Samples { values: &values, weights: vec![1.0; 400], on_wall: vec![] };
        for (dims, radius) in [([11, 7, 30], 0.04), ([11, 7, 30], 0.13), ([9, 1, 6], 0.45), ([3, 6, 1], 9.0)] {
            let lattice = Lattice::uniform(dims, [0.0; 3], [0.1, 0.15, 0.04]).unwrap();
            let (means, counts) = means_on_lattice(&lattice, &positions, &values, radius, &Silent).unwrap();
            for node in 0..lattice.len() {
                let position = lattice.point(node);
                let target = Target { position, eye: scene.eye(position) };
                assert_eq!(counts[node], scene.within(position, target.eye, radius).len() as f64);
                let expected = mean_at(&scene, &samples, target, radius);
                assert!(means[node].abs_diff_eq(expected, 1e-9) || (means[node].is_nan() && expected.is_nan()));
            }
        }
    }
}
