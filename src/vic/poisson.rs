//! The lattice's Poisson solver, in single precision: sine transforms along two axes and elimination along the last.
//!
//! A transform of a short line is a product with a dense matrix, which SIMD runs several times faster than an FFT's fewer
//! operations. A lattice with a longer line takes the FFT, in double precision.

use std::f64::consts::PI;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, Par};
use rayon::prelude::*;

use crate::numerics::simd::dispatch;
use crate::numerics::transform::{BoxPoisson, Ends};

/// The longest line that is transformed by a matrix. About here the FFT draws level.
pub(super) const LONGEST_DENSE: usize = 400;
/// The lines of a plane that one task transforms.
const LINES_PER_TASK: usize = 64;

/// Solves the seven-point `-laplacian(x) = b` in the inner cells of a box, with zero in the outermost ones.
pub(super) enum Poisson {
    Dense(Dense),
    Fourier { dims: [usize; 3], solver: Box<BoxPoisson> },
}

impl Poisson {
    pub fn new(dims: [usize; 3]) -> Self {
        if dims.iter().all(|&count| count <= LONGEST_DENSE) {
            return Self::Dense(Dense::new(dims));
        }
        Self::Fourier { dims, solver: Box::new(BoxPoisson::new(dims.map(inner_count), [1.0; 3], Ends::Dirichlet)) }
    }

    /// Replaces `b` by `x`.
    pub fn solve(&self, values: &mut [f32]) {
        match self {
            Self::Dense(dense) => dense.solve(values),
            Self::Fourier { dims, solver } => {
                let mut inner: Vec<f64> = inner_cells(*dims).map(|cell| f64::from(values[cell])).collect();
                solver.solve(&mut inner);
                values.fill(0.0);
                inner_cells(*dims).zip(inner).for_each(|(cell, value)| values[cell] = value as f32);
            }
        }
    }
}

fn inner_count(count: usize) -> usize {
    if count > 1 { count - 2 } else { 1 }
}

fn inner_cells(dims: [usize; 3]) -> impl Iterator<Item = usize> {
    let inner = move |axis: usize| if dims[axis] > 1 { 1..dims[axis] - 1 } else { 0..1 };
    let rows = inner(2).flat_map(move |k| inner(1).map(move |j| dims[0] * (j + dims[1] * k)));
    rows.flat_map(move |row| inner(0).map(move |i| row + i))
}

pub(super) struct Dense {
    along: Mat<f32>,
    /// None for a planar lattice.
    across: Option<Mat<f32>>,
    /// The number of values in a slice normal to the last axis.
    slice: usize,
    /// The reciprocal of each mode's pivot in each slice; zero in the first and the last.
    pivots: Vec<f32>,
}

impl Dense {
    fn new(dims: [usize; 3]) -> Self {
        let mut counts: Vec<usize> = dims.into_iter().filter(|&count| count > 1).collect();
        let slices = counts.pop().unwrap_or(1);
        let eigenvalue = |mode: usize, count: usize| 2.0 - 2.0 * (PI * mode as f64 / (count - 1) as f64).cos();
        let slice: usize = counts.iter().product();
        let shift = |mode: usize| {
            eigenvalue(mode % counts[0], counts[0]) + counts.get(1).map_or(0.0, |&n| eigenvalue(mode / counts[0], n))
        };
        let shifts: Vec<f64> = (0..slice).map(shift).collect();
        let mut pivots = vec![0.0; slice * slices];
        let mut latest = vec![0.0; slice];
        for pivots in pivots.chunks_exact_mut(slice).take(slices - 1).skip(1) {
            for mode in 0..slice {
                latest[mode] = 1.0 / (2.0 + shifts[mode] - latest[mode]);
                pivots[mode] = latest[mode] as f32;
            }
        }
        Self { along: sines(counts[0]), across: counts.get(1).copied().map(sines), slice, pivots }
    }

    fn solve(&self, values: &mut [f32]) {
        self.transform(values);
        dispatch(
            #[inline(always)]
            || self.eliminate(values),
        );
        self.transform(values);
    }

    fn transform(&self, values: &mut [f32]) {
        let length = self.along.nrows();
        let lines = self.across.as_ref().map_or(LINES_PER_TASK, Mat::nrows);
        values.par_chunks_mut(length * lines).for_each_init(
            || Mat::zeros(length, lines),
            |scratch, block| {
                let lines = block.len() / length;
                let mut block = MatMut::from_column_major_slice_mut(block, length, lines);
                let mut half = scratch.subcols_mut(0, lines);
                matmul(&mut half, Accum::Replace, &self.along, &block, 1.0, Par::Seq);
                match &self.across {
                    Some(across) => matmul(&mut block, Accum::Replace, &half, across, 1.0, Par::Seq),
                    None => block.copy_from(&half),
                }
            },
        );
    }

    /// Thomas's algorithm for all modes at once.
    #[inline(always)]
    fn eliminate(&self, values: &mut [f32]) {
        let slice = self.slice;
        values[..slice].fill(0.0);
        for start in (slice..values.len()).step_by(slice) {
            let (before, own) = values[start - slice..].split_at_mut(slice);
            for ((value, before), pivot) in own.iter_mut().zip(&*before).zip(&self.pivots[start..]) {
                *value = (*value + before) * pivot;
            }
        }
        for start in (slice..values.len() - slice).step_by(slice).rev() {
            let (own, after) = values[start..].split_at_mut(slice);
            for ((value, after), pivot) in own.iter_mut().zip(&*after).zip(&self.pivots[start..]) {
                *value += after * pivot;
            }
        }
    }
}

/// The sine transform of a line's inner values, which is its own inverse. It clears the two ends.
fn sines(count: usize) -> Mat<f32> {
    let last = count - 1;
    let norm = (2.0 / last as f64).sqrt();
    let entry = |i: usize, j: usize| norm * (PI * (i * j) as f64 / last as f64).sin();
    Mat::from_fn(count, count, |i, j| if (i * j).is_multiple_of(last) { 0.0 } else { entry(i, j) as f32 })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random_values;

    #[test]
    fn both_solvers_invert_the_naive_laplacian() {
        for dims in [[9, 12, 7], [1, 11, 80], [14, 1, 9], [10, 70, 1], [LONGEST_DENSE + 1, 6, 1]] {
            let strides = [1, dims[0], dims[0] * dims[1]];
            let mut exact = vec![0.0; dims.iter().product()];
            for (cell, value) in inner_cells(dims).zip(random_values(exact.len(), 1)) {
                exact[cell] = value as f32;
            }
            let mut values = vec![7.0; exact.len()];
            for cell in inner_cells(dims) {
                let along = |axis: usize| 2.0 * exact[cell] - exact[cell - strides[axis]] - exact[cell + strides[axis]];
                values[cell] = (0..3).filter(|&axis| dims[axis] > 1).map(along).sum();
            }
            Poisson::new(dims).solve(&mut values);
            assert!(values.iter().zip(&exact).all(|(found, exact)| (found - exact).abs() < 1e-4), "{dims:?}");
        }
    }
}
