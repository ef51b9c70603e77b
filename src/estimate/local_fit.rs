//! Weighted polynomial fits around a place, as the weights that they put on their observations.

use glam::DVec3;

use crate::numerics::least_squares::{Cholesky, add_multiple};
use crate::numerics::simd::dispatch;

/// The highest degree of a fit.
pub(crate) const DEGREE: usize = 3;
/// The observations that are summed side by side.
const LANES: usize = 8;

/// What is known at a place: the polynomial times `factor`, or its slope along one axis.
#[derive(Clone, Copy)]
pub(crate) struct Observation {
    /// In units of about the observations' spread.
    pub at: DVec3,
    pub factor: f64,
    pub slope: Option<usize>,
    pub weight: f64,
}

impl Observation {
    pub fn value(at: DVec3, weight: f64) -> Self {
        Self { at, factor: 1.0, slope: None, weight }
    }

    /// Along each axis, the powers of the coordinate or their slopes.
    #[inline(always)]
    fn powers(&self) -> [[f64; DEGREE + 1]; 3] {
        let along = |axis: usize| match self.at[axis] {
            x if self.slope == Some(axis) => [0.0, 1.0, 2.0 * x, 3.0 * x * x],
            x => [1.0, x, x * x, x * x * x],
        };
        [along(0), along(1), along(2)]
    }
}

/// The exponents of the monomials up to a degree in the first `dimension` coordinates, low orders first.
pub(crate) fn monomials(degree: usize, dimension: usize) -> Vec<[usize; 3]> {
    let most = move |axis: usize, left: usize| if axis < dimension { left } else { 0 };
    let of_order = |n: usize| (0..=most(2, n)).flat_map(move |c| (0..=most(1, n - c)).map(move |b| [n - b - c, b, c]));
    (0..=degree).flat_map(of_order).collect()
}

/// A fit whose values are yet to come. A term that the observations cannot tell from earlier ones is zero.
pub(crate) struct LocalFit {
    /// For each term, its value at each observation times the root of the weight, padded to whole lanes.
    columns: Vec<f64>,
    roots: Vec<f64>,
    factor: Cholesky,
    size: usize,
}

impl LocalFit {
    /// `ridge` is the penalty on the terms of each order, which keeps those that are barely determined small.
    pub fn new(terms: &[[usize; 3]], ridge: [f64; DEGREE + 1], observations: &[Observation]) -> Self {
        let size = terms.len();
        let length = observations.len().max(1).next_multiple_of(LANES);
        let roots: Vec<f64> = observations.iter().map(|observation| observation.weight.sqrt()).collect();
        let mut columns = vec![0.0; size * length];
        for (row, (observation, root)) in observations.iter().zip(&roots).enumerate() {
            let [x, y, z] = observation.powers();
            let scale = root * observation.factor;
            for (term, &[a, b, c]) in terms.iter().enumerate() {
                columns[term * length + row] = scale * x[a] * y[b] * z[c];
            }
        }
        let column = |term: usize| &columns[term * length..][..length];
        let factor = dispatch(
            #[inline(always)]
            || {
                let mut matrix = vec![0.0; size * size];
                for i in 0..size {
                    for j in i..size {
                        matrix[i * size + j] = dot(column(i), column(j));
                    }
                    matrix[i * size + i] += ridge[terms[i].iter().sum::<usize>()];
                }
                Cholesky::new(matrix, size)
            },
        );
        Self { columns, roots, factor, size }
    }

    fn columns(&self) -> impl Iterator<Item = &[f64]> {
        self.columns.chunks_exact(self.columns.len() / self.size)
    }

    /// The weights on the observations that give a term's coefficient.
    pub fn influence(&self, term: usize) -> Vec<f64> {
        let mut shares: Vec<f64> = (0..self.size).map(|other| f64::from(other == term)).collect();
        self.factor.solve(&mut shares);
        let mut influence = vec![0.0; self.roots.len()];
        shares.into_iter().zip(self.columns()).for_each(|(share, column)| add_multiple(&mut influence, share, column));
        influence.iter_mut().zip(&self.roots).for_each(|(influence, root)| *influence *= root);
        influence
    }

    /// Whether a term's `influence` gives it exactly for every polynomial, so that no other term passes for it.
    pub fn determines(&self, term: usize, influence: &[f64]) -> bool {
        self.columns().enumerate().all(|(other, column)| {
            let terms = influence.iter().zip(column).zip(&self.roots);
            let response: f64 = terms.map(|((weight, entry), root)| weight * entry / root).sum();
            (response - f64::from(other == term)).abs() < 1e-6
        })
    }

    /// Each observed vector less the polynomial that is fitted to them all.
    pub fn residuals(&self, values: &[DVec3]) -> Vec<DVec3> {
        let projection = |column: &[f64]| -> DVec3 {
            values.iter().zip(column).zip(&self.roots).map(|((value, entry), root)| value * (entry * root)).sum()
        };
        let mut coefficients: Vec<DVec3> = self.columns().map(projection).collect();
        self.factor.solve(&mut coefficients);
        let mut residuals = values.to_vec();
        for (coefficient, column) in coefficients.into_iter().zip(self.columns()) {
            for ((residual, entry), root) in residuals.iter_mut().zip(column).zip(&self.roots) {
                *residual -= coefficient * (entry / root);
            }
        }
        residuals
    }
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random_values;

    #[test]
    fn a_cubic_is_recovered_from_scattered_places_and_not_from_a_line() {
        let exact = |at: DVec3| 2.0 - at.y + at.x * at.z + at.x * at.y * at.y;
        let places: Vec<DVec3> = random_values(120, 3).chunks(3).map(DVec3::from_slice).collect();
        let observe = |at: &DVec3| Observation::value(*at, 1.0 / (1.0 + at.length_squared()));
        let fit = LocalFit::new(&monomials(3, 3), [0.0; 4], &places.iter().map(observe).collect::<Vec<_>>());
        let coefficient = |term| fit.influence(term).iter().zip(&places).map(|(w, &at)| w * exact(at)).sum::<f64>();
        assert!((coefficient(0) - 2.0).abs() < 1e-10 && (coefficient(2) + 1.0).abs() < 1e-10);
        assert!(fit.determines(0, &fit.influence(0)));
        let values: Vec<DVec3> = places.iter().map(|&at| DVec3::splat(exact(at))).collect();
        assert!(fit.residuals(&values).iter().all(|residual| residual.length() < 1e-10));

        let line: Vec<_> = places.iter().map(|at| observe(&at.with_y(1.0))).collect();
        let fit = LocalFit::new(&monomials(1, 2), [0.0; 4], &line);
        assert!(!fit.determines(0, &fit.influence(0)));
    }
}
