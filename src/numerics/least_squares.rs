//! Small dense least-squares fits, of the size made at every node of a grid.

use std::ops::{Mul, Sub};

/// An unknown is dropped when earlier ones explain all but this share of its column.
const DEPENDENT: f64 = 1e-11;

/// The normal equations of a weighted fit of `K` quantities to the same basis.
#[derive(Clone, Debug)]
pub(crate) struct LeastSquares<const K: usize> {
    /// The upper triangle, by rows of full length.
    matrix: Vec<f64>,
    sums: [Vec<f64>; K],
    size: usize,
}

impl<const K: usize> LeastSquares<K> {
    pub fn new(unknowns: usize) -> Self {
        let sums = std::array::from_fn(|_| vec![0.0; unknowns]);
        Self { matrix: vec![0.0; unknowns * unknowns], sums, size: unknowns }
    }

    /// Adds the observation that `basis`, times each quantity's coefficients, gives `values`.
    #[inline(always)]
    pub fn add(&mut self, basis: &[f64], weight: f64, values: [f64; K]) {
        for (i, row) in self.matrix.chunks_exact_mut(self.size).enumerate() {
            add_multiple(&mut row[i..], weight * basis[i], &basis[i..]);
        }
        for (sums, value) in self.sums.iter_mut().zip(values) {
            add_multiple(sums, weight * value, basis);
        }
    }

    /// Adds the observation that one coefficient is zero.
    pub fn penalise(&mut self, unknown: usize, weight: f64) {
        self.matrix[unknown * (self.size + 1)] += weight;
    }

    /// Each quantity's coefficients, and the factored matrix. Put low orders first: a coefficient that the data cannot
    /// tell from earlier ones is zero.
    #[inline(always)]
    pub fn solve(mut self) -> ([Vec<f64>; K], Cholesky) {
        let factor = Cholesky::new(self.matrix, self.size);
        for sums in &mut self.sums {
            factor.solve(sums);
        }
        (self.sums, factor)
    }
}

/// The factor of a symmetric matrix with no negative eigenvalue. Rows that depend on earlier ones are left out.
#[derive(Clone, Debug)]
pub(crate) struct Cholesky {
    /// The upper factor by rows, with the reciprocal of its diagonal; zero in a row that is left out.
    upper: Vec<f64>,
    size: usize,
}

impl Cholesky {
    /// Factors a square matrix given by rows, of which only the upper triangle is read.
    #[inline(always)]
    pub fn new(mut upper: Vec<f64>, size: usize) -> Self {
        for i in 0..size {
            let (done, rest) = upper.split_at_mut(i * size);
            let row = &mut rest[i..size];
            let diagonal = row[0];
            subtract_rows(row, done.chunks_exact(size).map(|earlier| (earlier[i], earlier)));
            let scale = if row[0] > DEPENDENT * diagonal { row[0].sqrt().recip() } else { 0.0 };
            row.iter_mut().for_each(|entry| *entry *= scale);
            row[0] = scale;
        }
        Self { upper, size }
    }

    /// Replaces a right-hand side, of numbers or of vectors, by the solution.
    #[inline(always)]
    pub fn solve<T: Copy + Mul<f64, Output = T> + Sub<Output = T>>(&self, values: &mut [T]) {
        for i in 0..self.size {
            let row = &self.upper[i * self.size..][i..self.size];
            let known = values[i] * row[0];
            values[i] = known;
            for (value, &entry) in values[i + 1..].iter_mut().zip(&row[1..]) {
                *value = *value - known * entry;
            }
        }
        for i in (0..self.size).rev() {
            let row = &self.upper[i * self.size..][i..self.size];
            let mut rest = values[i];
            // The value that was found last comes last, so that rows overlap in the processor.
            for (&value, &entry) in values[i + 1..].iter().zip(&row[1..]).rev() {
                rest = rest - value * entry;
            }
            values[i] = rest * row[0];
        }
    }

    /// The logarithm of the determinant, of the rows that were kept.
    pub fn log_determinant(&self) -> f64 {
        self.upper.iter().step_by(self.size + 1).filter(|&&scale| scale > 0.0).map(|scale| -2.0 * scale.ln()).sum()
    }

    /// The inverse matrix by rows: the covariance of a fit whose weights are inverse variances.
    #[inline(always)]
    pub fn inverse(&self) -> Vec<f64> {
        let size = self.size;
        let mut inverse = vec![0.0; size * size];
        for i in (0..size).rev() {
            let factor = &self.upper[i * size..][i..size];
            let (head, later) = inverse.split_at_mut((i + 1) * size);
            let (diagonal, row) = head[i * size + i..].split_at_mut(1);
            subtract_rows(row, factor[1..].iter().copied().zip(later.chunks_exact(size)));
            row.iter_mut().for_each(|entry| *entry *= factor[0]);
            diagonal[0] = factor[0] * (factor[0] - row.iter().zip(&factor[1..]).map(|(a, b)| a * b).sum::<f64>());
            later.chunks_exact_mut(size).zip(row).for_each(|(other, entry)| other[i] = *entry);
        }
        inverse
    }
}

/// `sum += factor * values` for short rows, inlined so that the caller's instruction set applies.
#[inline(always)]
pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, values: &[f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

/// Subtracts a multiple of the end of each row.
#[inline(always)]
fn subtract_rows<'a>(sum: &mut [f64], rows: impl Iterator<Item = (f64, &'a [f64])> + Clone) {
    let sum = subtract_in_blocks::<24>(sum, &rows);
    let sum = subtract_in_blocks::<12>(sum, &rows);
    let sum = subtract_in_blocks::<4>(sum, &rows);
    let sum = subtract_in_blocks::<2>(sum, &rows);
    subtract_in_blocks::<1>(sum, &rows);
}

/// Each block stays in registers while all rows pass. Returns the end that fills no block.
#[inline(always)]
fn subtract_in_blocks<'a, 's, const N: usize>(
    sum: &'s mut [f64],
    rows: &(impl Iterator<Item = (f64, &'a [f64])> + Clone),
) -> &'s mut [f64] {
    let mut left = sum.len();
    let (blocks, rest) = sum.as_chunks_mut::<N>();
    for block in blocks {
        let mut held = *block;
        for (factor, row) in rows.clone() {
            let row = &row[row.len() - left..][..N];
            for lane in 0..N {
                held[lane] -= factor * row[lane];
            }
        }
        (*block, left) = (held, left - N);
    }
    rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wide_matrix_times_its_inverse_is_the_identity() {
        let size = 67;
        let entry = |i: usize, j: usize| 0.8_f64.powi(i.abs_diff(j) as i32) + 1.0 / (1 + i + j) as f64;
        let inverse = Cholesky::new((0..size * size).map(|n| entry(n / size, n % size)).collect(), size).inverse();
        for (i, j) in (0..size * size).map(|n| (n / size, n % size)) {
            let product: f64 = (0..size).map(|k| entry(i, k) * inverse[k * size + j]).sum();
            assert!((product - f64::from(i == j)).abs() < 1e-12);
        }
    }

    #[test]
    fn a_parabola_is_recovered_and_a_repeated_column_is_dropped() {
        let mut fit = LeastSquares::new(4);
        for x in [-1.0, 0.0, 0.5, 2.0, 3.0] {
            fit.add(&[1.0, x, 2.0 * x, x * x], 1.0 + x * x, [3.0 - x + 0.5 * x * x]);
        }
        let ([found], _) = fit.solve();
        assert!(found.iter().zip([3.0, -1.0, 0.0, 0.5]).all(|(a, b)| (a - b).abs() < 1e-12), "{found:?}");
    }

    #[test]
    fn the_inverse_of_a_hilbert_matrix_is_the_known_one() {
        let inverse = Cholesky::new((0..9).map(|n| 1.0 / f64::from(n / 3 + n % 3 + 1)).collect(), 3).inverse();
        let known = [9.0, -36.0, 30.0, -36.0, 192.0, -180.0, 30.0, -180.0, 180.0];
        assert!(inverse.iter().zip(known).all(|(a, b)| (a - b).abs() < 1e-9), "{inverse:?}");
    }
}
