//! The solver's staggered lattice. Every array has one value a cell: a scalar at its centre, or a component of a vector
//! on its lower face. The outermost cells hold boundary values.
//!
//! Lengths are in cells, and velocities are departures from a uniform stream in units of a typical speed. That keeps
//! every value near one, so single precision serves in any units and any stream.

use glam::DVec3;
use rayon::prelude::*;

use super::poisson::{LONGEST_DENSE, Poisson};
use crate::data::Lattice;
use crate::error::Result;
use crate::numerics::simd::dispatch;
use crate::numerics::vector::BLOCK;

/// The least number of cells around the box, of which splines and stencils need three.
const MARGIN: usize = 4;

pub(super) type Vector = [Vec<f32>; 3];

/// What the lattice's units are in the data's.
#[derive(Clone, Copy, Debug)]
pub(super) struct Units {
    pub spacing: f64,
    pub speed: f64,
    /// The velocity that the lattice calls zero.
    pub stream: DVec3,
}

impl Units {
    pub fn time(&self) -> f64 {
        self.spacing / self.speed
    }

    pub fn acceleration(&self) -> f64 {
        self.speed / self.time()
    }

    pub fn diffusivity(&self) -> f64 {
        self.speed * self.spacing
    }

    /// A velocity of the data's, on the lattice.
    pub fn reduced(&self, velocity: DVec3) -> DVec3 {
        (velocity - self.stream) / self.speed
    }

    /// A velocity of the lattice's, in the data's units.
    pub fn restored(&self, velocity: DVec3) -> DVec3 {
        self.stream + self.speed * velocity
    }
}

pub(super) struct Cells {
    pub dims: [usize; 3],
    /// The axes that the flow varies along.
    pub axes: Vec<usize>,
    /// The step to the next cell; zero across a plane, so that differences vanish there.
    pub strides: [isize; 3],
    pub units: Units,
    origin: DVec3,
    poisson: Poisson,
}

impl Cells {
    /// The size of the lattice around a box.
    pub fn dims_around([low, high]: [DVec3; 2], axes: &[usize], spacing: f64) -> [usize; 3] {
        let least = |axis: usize| ((high[axis] - low[axis]) / spacing - 1e-3).ceil().min(1e9) as usize + 2 * MARGIN;
        let is_dense = axes.iter().all(|&axis| least(axis) <= LONGEST_DENSE);
        // The FFT is quickest when the count less one has small factors.
        let quick =
            |least: usize| (least - 1..).find(|&count| is_dense || has_small_factors(count)).unwrap_or(least) + 1;
        [0, 1, 2].map(|axis| if axes.contains(&axis) { quick(least(axis)) } else { 1 })
    }

    pub fn new(bounds: [DVec3; 2], axes: &[usize], units: Units) -> Self {
        let dims = Self::dims_around(bounds, axes, units.spacing);
        let steps = [1, dims[0], dims[0] * dims[1]];
        Self {
            dims,
            axes: axes.to_vec(),
            strides: [0, 1, 2].map(|axis| if dims[axis] > 1 { steps[axis] as isize } else { 0 }),
            units,
            origin: bounds[0].midpoint(bounds[1]) - 0.5 * units.spacing * DVec3::from(dims.map(|count| count as f64)),
            poisson: Poisson::new(dims),
        }
    }

    pub fn len(&self) -> usize {
        self.dims.iter().product()
    }

    pub fn scalar(&self) -> Vec<f32> {
        vec![0.0; self.len()]
    }

    pub fn vector(&self) -> Vector {
        [self.scalar(), self.scalar(), self.scalar()]
    }

    /// The axis normal to a planar flow.
    pub fn plane(&self) -> Option<usize> {
        (0..3).find(|&axis| self.dims[axis] == 1)
    }

    /// A position in cells from the lattice's corner.
    pub fn place(&self, position: DVec3) -> DVec3 {
        let mut place = (position - self.origin) / self.units.spacing;
        self.plane().into_iter().for_each(|axis| place[axis] = 0.5);
        place
    }

    /// A place in the data's own coordinates.
    pub fn position(&self, place: DVec3) -> DVec3 {
        self.origin + self.units.spacing * place
    }

    /// The place of a cell's centre.
    pub fn centre(&self, cell: usize) -> DVec3 {
        let [nx, ny, _] = self.dims;
        DVec3::from([cell % nx, cell / nx % ny, cell / (nx * ny)].map(|index| index as f64 + 0.5))
    }

    /// The cells' centres, in the data's own coordinates.
    pub fn centres(&self) -> Result<Lattice> {
        Lattice::uniform(self.dims, self.position(DVec3::splat(0.5)).into(), [self.units.spacing; 3])
    }

    /// Whether a place is at least so many cells inside the lattice.
    pub fn holds(&self, place: DVec3, depth: f64) -> bool {
        self.axes.iter().all(|&axis| place[axis] >= depth && place[axis] < self.dims[axis] as f64 - depth)
    }

    /// The nearest place that is so many cells inside the lattice.
    #[inline(always)]
    pub fn clamped(&self, place: DVec3, depth: f64) -> DVec3 {
        let size = DVec3::from(self.dims.map(|count| count as f64));
        let margin = (0.5 * size).min(DVec3::splat(depth));
        place.max(margin).min(size - margin)
    }

    /// Replaces a source by the potential with minus that Laplacian and with the outermost values of `boundary`.
    pub fn solve(&self, source: &mut [f32], boundary: &[f32]) {
        self.each_boundary_pair(|outer, inner| source[inner] += boundary[outer]);
        self.solve_inside(source);
        self.each_boundary_pair(|outer, _| source[outer] = boundary[outer]);
    }

    /// The transpose of [`Self::solve`], for a sensitivity that is zero in the outermost cells.
    pub fn solve_transposed(&self, sensitivity: &mut [f32], boundary: &mut [f32]) {
        self.solve_inside(sensitivity);
        boundary.fill(0.0);
        self.each_boundary_pair(|outer, inner| boundary[outer] = sensitivity[inner]);
    }

    /// The same with zero boundary values, which is its own transpose.
    pub fn solve_inside(&self, values: &mut [f32]) {
        self.poisson.solve(values);
    }

    /// Visits each outermost cell that shares a face with an inner one.
    fn each_boundary_pair(&self, mut visit: impl FnMut(usize, usize)) {
        let inside = |axis: usize| if self.dims[axis] > 1 { 1..self.dims[axis] - 1 } else { 0..1 };
        let strides = self.strides.map(isize::unsigned_abs);
        for &axis in &self.axes {
            let [slow, fast] = [[2, 1], [2, 0], [1, 0]][axis];
            let step = strides[axis];
            for row in inside(slow) {
                for first in inside(fast).map(|n| row * strides[slow] + n * strides[fast]) {
                    let last = first + (self.dims[axis] - 1) * step;
                    visit(first, first + step);
                    visit(last, last - step);
                }
            }
        }
    }
}

fn has_small_factors(count: usize) -> bool {
    let strip = |mut rest: usize, prime: usize| {
        while rest.is_multiple_of(prime) {
            rest /= prime;
        }
        rest
    };
    [2, 3, 5, 7, 11].into_iter().fold(count, strip) == 1
}

/// Updates each cell by a rule of its old value and of other arrays' values at offsets from it. Cells whose offsets
/// leave the arrays are skipped, and those at the sides wrap around: neither reaches the fluid.
pub(super) fn sweep<const N: usize>(
    target: &mut [f32],
    inputs: [(&[f32], isize); N],
    rule: impl Fn(f32, [f32; N]) -> f32 + Sync + Copy,
) {
    let reach = |sign: isize| inputs.iter().map(|(_, offset)| (sign * offset).max(0) as usize).max().unwrap_or(0);
    let first = reach(-1);
    let end = target.len() - reach(1);
    target[first..end].par_chunks_mut(2 * BLOCK).enumerate().for_each(|(block, target)| {
        let start = first + block * 2 * BLOCK;
        dispatch(
            #[inline(always)]
            || sweep_block(target, &inputs, start, rule),
        );
    });
}

#[inline(always)]
fn sweep_block<const N: usize>(
    target: &mut [f32],
    inputs: &[(&[f32], isize); N],
    start: usize,
    rule: impl Fn(f32, [f32; N]) -> f32,
) {
    // Fixed lanes and plain loops, so that every rule is vectorised.
    const LANES: usize = 16;
    let (blocks, rest) = target.as_chunks_mut::<LANES>();
    let mut at = start;
    for block in blocks {
        let mut lanes = [[0.0; LANES]; N];
        for n in 0..N {
            lanes[n] = inputs[n].0[at.wrapping_add_signed(inputs[n].1)..].as_chunks().0[0];
        }
        for lane in 0..LANES {
            let mut values = [0.0; N];
            for n in 0..N {
                values[n] = lanes[n][lane];
            }
            block[lane] = rule(block[lane], values);
        }
        at += LANES;
    }
    for (cell, value) in (at..).zip(rest) {
        *value = rule(*value, inputs.map(|(values, offset)| values[cell.wrapping_add_signed(offset)]));
    }
}
