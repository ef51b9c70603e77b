//! Smooth fields on the cells, as sums of cubic B-splines of several sizes.
//!
//! Each size doubles the one before, so its splines are sums of that one's. A field is refined from its coarsest level to
//! its finest, and only that is expanded to the cells: all the levels cost little more than one.

use std::ops::Range;

use glam::{DVec3, Vec4};
use rayon::prelude::*;

use super::probe::cubic;
use crate::numerics::simd::dispatch;
use crate::numerics::vector::{BLOCK, update};

/// The mean over space of the sum of the squared cubic B-splines along one axis.
pub(super) const VARIANCE_PER_AXIS: f64 = 151.0 / 315.0;

/// A banded matrix that acts along one axis of a box of values.
struct Band {
    /// For each row, its first column and its weights.
    rows: Vec<(usize, Vec<f32>)>,
    columns: usize,
    /// The same in groups of four columns, as row, first column and weights; empty for fewer than four columns.
    groups: Vec<(u32, u32, Vec4)>,
}

impl Band {
    fn new(rows: Vec<(usize, Vec<f32>)>, columns: usize) -> Self {
        let mut groups = Vec::new();
        for (row, (first, weights)) in rows.iter().enumerate().filter(|_| columns >= 4) {
            for (start, weights) in (*first..).step_by(4).zip(weights.chunks(4)) {
                let inside = start.min(columns - 4);
                let mut padded = [0.0; 4];
                padded[start - inside..][..weights.len()].copy_from_slice(weights);
                groups.push((row as u32, inside as u32, Vec4::from(padded)));
            }
        }
        Self { rows, columns, groups }
    }

    fn identity() -> Self {
        Self::new(vec![(0, vec![1.0])], 1)
    }

    /// From the coefficients of splines to those of `count` splines of half the size, whose first knot is half a coarse
    /// step later.
    fn refining(count: usize) -> Self {
        if count == 1 {
            return Self::identity();
        }
        let row = |n: usize| (n / 2, if n.is_multiple_of(2) { vec![0.5, 0.5] } else { vec![0.125, 0.75, 0.125] });
        Self::new((0..count).map(row).collect(), count / 2 + 2)
    }

    fn transposed(&self) -> Self {
        let mut rows = vec![(0, Vec::new()); self.columns];
        for (row, (first, weights)) in self.rows.iter().enumerate() {
            for ((start, column), &weight) in rows[*first..].iter_mut().zip(weights) {
                *start = row - column.len();
                column.push(weight);
            }
        }
        Self::new(rows, self.rows.len())
    }

    /// Replaces a slice by one row's product with a stack of slices.
    #[inline(always)]
    fn multiply_row(&self, row: usize, stack: &[f32], product: &mut [f32]) {
        let (first, weights) = &self.rows[row];
        let width = product.len();
        let slice = |n: usize| &stack[(first + n) * width..][..width];
        let (fours, rest) = weights.as_chunks::<4>();
        product.fill(0.0);
        for (n, &[wa, wb, wc, wd]) in fours.iter().enumerate() {
            let [a, b, c, d] = [slice(4 * n), slice(4 * n + 1), slice(4 * n + 2), slice(4 * n + 3)];
            for i in 0..width {
                product[i] += wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i];
            }
        }
        for (n, &weight) in rest.iter().enumerate() {
            product.iter_mut().zip(slice(4 * fours.len() + n)).for_each(|(sum, value)| *sum += weight * value);
        }
    }

    /// The product along an axis whose entries are `width` apart.
    #[inline(always)]
    fn multiply(&self, width: usize, values: &[f32], products: &mut [f32]) {
        let stacks = values.chunks_exact(width * self.columns);
        for (stack, products) in stacks.zip(products.chunks_exact_mut(width * self.rows.len())) {
            if width == 1 && !self.groups.is_empty() {
                products.fill(0.0);
                for &(row, first, weights) in &self.groups {
                    products[row as usize] += weights.dot(Vec4::from_slice(&stack[first as usize..][..4]));
                }
                continue;
            }
            for (row, product) in products.chunks_exact_mut(width).enumerate() {
                self.multiply_row(row, stack, product);
            }
        }
    }
}

/// Splines of one size. Their coefficients are a block of the control vector.
pub(super) struct Level {
    pub controls: Range<usize>,
    pub dims: [usize; 3],
    /// The distance between knots along each axis, in cells.
    pub steps: DVec3,
    first_knot: DVec3,
    /// For each axis, from its coefficients to the next finer level's or to the cells, and back.
    bands: [Band; 3],
    transposes: [Band; 3],
}

impl Level {
    /// Splines over cells whose values lie at `offset` from their lower corners.
    pub fn finest(start: usize, cells: [usize; 3], offset: DVec3, steps: DVec3) -> Self {
        let mut first_knot = DVec3::splat(0.5);
        let bands = [0, 1, 2].map(|axis| {
            if cells[axis] == 1 {
                return Band::identity();
            }
            let length = cells[axis] as f64;
            let step = steps[axis];
            let spans = (length / step + 0.01).ceil();
            first_knot[axis] = 0.5 * (length - spans * step) - step;
            let knots = (0..cells[axis]).map(|cell| (cell as f64 + offset[axis] - first_knot[axis]) / step);
            let rows = knots.map(|knot| (knot as usize - 1, cubic(knot.fract() as f32).to_array().to_vec()));
            Band::new(rows.collect(), spans as usize + 3)
        });
        Self::new(start, bands, steps, first_knot)
    }

    /// Splines of twice the size, whose coefficients follow this level's.
    pub fn coarser(&self) -> Self {
        let shift = DVec3::from([0, 1, 2].map(|axis| if self.dims[axis] > 1 { self.steps[axis] } else { 0.0 }));
        Self::new(self.controls.end, self.dims.map(Band::refining), 2.0 * self.steps, self.first_knot - shift)
    }

    fn new(start: usize, bands: [Band; 3], steps: DVec3, first_knot: DVec3) -> Self {
        let dims = bands.each_ref().map(|band| band.columns);
        let transposes = bands.each_ref().map(Band::transposed);
        Self { controls: start..start + dims.iter().product::<usize>(), dims, steps, first_knot, bands, transposes }
    }

    /// Where a coefficient's spline peaks, in cells.
    pub fn knot(&self, index: usize) -> DVec3 {
        let [nx, ny, _] = self.dims;
        self.first_knot + self.steps * DVec3::from([index % nx, index / nx % ny, index / (nx * ny)].map(|n| n as f64))
    }

    /// The geometric mean of the steps along some axes.
    pub fn size(&self, axes: &[usize]) -> f64 {
        axes.iter().map(|&axis| self.steps[axis]).product::<f64>().powf(1.0 / axes.len() as f64)
    }

    /// The number of values in a plane of constant z, once it is expanded.
    fn plane(&self) -> usize {
        self.bands[0].rows.len() * self.bands[1].rows.len()
    }

    /// Replaces `values` by the coefficients' expansion.
    fn expand(&self, coefficients: &[f32], values: &mut [f32], planes: &mut Vec<f32>) {
        let [x, y, z] = &self.bands;
        let fewest = BLOCK.div_ceil(self.plane());
        let planes = at_least(planes, self.plane() * self.dims[2]);
        let pairs = planes.par_chunks_mut(self.plane()).zip(coefficients.par_chunks(self.dims[0] * self.dims[1]));
        pairs.with_min_len(fewest).for_each_init(
            || vec![0.0; x.rows.len() * y.columns],
            |rows, (plane, coefficients)| {
                dispatch(
                    #[inline(always)]
                    || {
                        x.multiply(1, coefficients, rows);
                        y.multiply(x.rows.len(), rows, plane);
                    },
                );
            },
        );
        values.par_chunks_mut(self.plane()).enumerate().with_min_len(fewest).for_each(|(k, plane)| {
            dispatch(
                #[inline(always)]
                || z.multiply_row(k, planes, plane),
            );
        });
    }

    /// The transpose of [`Self::expand`].
    fn contract(&self, values: &[f32], coefficients: &mut [f32]) {
        let [x, y, z] = &self.transposes;
        let planes = coefficients.par_chunks_mut(self.dims[0] * self.dims[1]).enumerate();
        planes.with_min_len(BLOCK.div_ceil(self.plane())).for_each_init(
            || [vec![0.0; self.plane()], vec![0.0; x.columns * y.rows.len()]],
            |[plane, rows], (k, coefficients)| {
                dispatch(
                    #[inline(always)]
                    || {
                        z.multiply_row(k, values, plane);
                        y.multiply(x.columns, plane, rows);
                        x.multiply(1, rows, coefficients);
                    },
                );
            },
        );
    }
}

fn at_least(buffer: &mut Vec<f32>, count: usize) -> &mut [f32] {
    buffer.resize(buffer.len().max(count), 0.0);
    &mut buffer[..count]
}

/// Room for expanding and contracting any field.
#[derive(Default)]
pub(super) struct Workspace {
    /// The coefficients of the level at hand, and of the next.
    own: Vec<f32>,
    next: Vec<f32>,
    planes: Vec<f32>,
}

/// One scalar field: the sum of its levels, of which the finest is the first.
pub(super) struct Field {
    pub levels: Vec<Level>,
}

impl Field {
    /// Replaces `values` by the field.
    pub fn expand(&self, controls: &[f32], values: &mut [f32], Workspace { own, next, planes }: &mut Workspace) {
        let coarsest = &self.levels[self.levels.len() - 1].controls;
        at_least(own, coarsest.len()).copy_from_slice(&controls[coarsest.clone()]);
        for (finer, level) in self.levels.iter().zip(&self.levels[1..]).rev() {
            let sums = at_least(next, finer.controls.len());
            level.expand(&own[..level.controls.len()], sums, planes);
            update(sums, &controls[finer.controls.clone()], |sum, control| sum + control);
            std::mem::swap(own, next);
        }
        self.levels[0].expand(&own[..self.levels[0].controls.len()], values, planes);
    }

    /// The transpose of [`Self::expand`], added to the gradient.
    pub fn contract(&self, values: &[f32], gradient: &mut [f32], Workspace { own, next, .. }: &mut Workspace) {
        for (n, level) in self.levels.iter().enumerate() {
            let sums = at_least(next, level.controls.len());
            level.contract(if n == 0 { values } else { own }, sums);
            update(&mut gradient[level.controls.clone()], sums, |slope, sum| slope + sum);
            std::mem::swap(own, next);
        }
    }
}
