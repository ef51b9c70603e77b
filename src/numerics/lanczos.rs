//! The largest eigenvalues of a Hermitian map with no negative one, by band Lanczos iteration (Ruhe, 1979).

use faer::traits::ComplexField;
use faer::{Mat, Side, c64};

use super::solver::{Convergence, SolverControl};
use super::sparse_lu::Scalar;
use super::vector::{dot, update};
use crate::error::{Error, Result};

/// A real or a complex entry of a vector.
pub(crate) trait Entry: Scalar + ComplexField<Real = f64> {
    /// The sum of `conj(a) b`.
    fn inner(a: &[Self], b: &[Self]) -> Self;

    fn real_part(self) -> f64;
}

impl Entry for f64 {
    fn inner(a: &[Self], b: &[Self]) -> Self {
        dot(a, b)
    }

    fn real_part(self) -> f64 {
        self
    }
}

impl Entry for c64 {
    fn inner(a: &[Self], b: &[Self]) -> Self {
        a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
    }

    fn real_part(self) -> f64 {
        self.re
    }
}

pub(crate) struct Eigenpair<T> {
    /// It is approached from below.
    pub value: f64,
    /// Of unit length.
    pub vector: Vec<T>,
    /// The length of what the map's image of the vector has beside it. An eigenvalue lies within this of `value`.
    pub miss: f64,
}

/// As many eigenpairs as there are vectors to start from, the largest first. Starting from several finds equal values
/// too, which symmetry makes common. The search restarts whenever it has kept `most_vectors`, and gives its residual to
/// `report` at each step.
pub(crate) fn largest<T: Entry>(
    map: &dyn Fn(&[T]) -> Result<Vec<T>>,
    start: Vec<Vec<T>>,
    most_vectors: usize,
    control: SolverControl,
    report: &dyn Fn(f64) -> Result<()>,
) -> Result<(Vec<Eigenpair<T>>, Convergence)> {
    let count = start.len();
    let zero = T::from(0.0);
    let mut basis = orthonormal(start);
    let mut columns = Vec::<Vec<T>>::new();
    let mut iterations = 0;
    loop {
        let image = map(&basis[columns.len()])?;
        columns.push(extend_basis(&mut basis, image));
        iterations += 1;
        let size = columns.len();
        if size < count {
            continue;
        }
        let entry = |row: usize, column: usize| columns[column].get(row).copied().unwrap_or(zero);
        let pairs = &eigenpairs(size, &entry)?[..count];
        let miss = |factors: &[T]| {
            let leak = |row: usize| (0..size).fold(zero, |sum, column| sum + entry(row, column) * factors[column]);
            norm(&(size..basis.len()).map(leak).collect::<Vec<_>>())
        };
        let share = |(value, factors): &(f64, Vec<T>)| miss(factors) / value.abs().max(f64::MIN_POSITIVE);
        let residual = pairs.iter().map(share).map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0);
        report(residual)?;
        let convergence = Convergence { iterations, residual, is_converged: residual <= control.tolerance };
        if convergence.is_converged || iterations >= control.max_iterations {
            let pair = |(value, factors): &(f64, Vec<T>)| Eigenpair {
                value: *value,
                vector: combination(&basis, factors),
                miss: miss(factors),
            };
            return Ok((pairs.iter().map(pair).collect(), convergence));
        }
        if size >= most_vectors {
            basis = orthonormal(pairs.iter().map(|(_, factors)| combination(&basis, factors)).collect());
            columns.clear();
        }
    }
}

/// An orthonormal basis of the same space. A vector that adds nothing to those before it stays zero.
pub(crate) fn orthonormal<T: Entry>(vectors: Vec<Vec<T>>) -> Vec<Vec<T>> {
    let mut basis = Vec::new();
    vectors.into_iter().for_each(|vector| drop(extend_basis(&mut basis, vector)));
    basis
}

/// Adds to an orthonormal basis the direction in which a vector leaves it. Returns the vector's coordinates.
fn extend_basis<T: Entry>(basis: &mut Vec<Vec<T>>, mut vector: Vec<T>) -> Vec<T> {
    let mut coordinates = vec![T::from(0.0); basis.len()];
    let mut length = norm(&vector);
    for _ in 0..2 {
        for (coordinate, direction) in coordinates.iter_mut().zip(basis.iter()) {
            let share = T::inner(direction, &vector);
            add_multiple(&mut vector, -share, direction);
            *coordinate += share;
        }
        // A second pass is needed only where so little is left that rounding is a large part of it.
        let before = std::mem::replace(&mut length, norm(&vector));
        if length > 0.1 * before {
            break;
        }
    }
    let scale = T::from(if length > 0.0 { length.recip() } else { 0.0 });
    vector.iter_mut().for_each(|value| *value *= scale);
    basis.push(vector);
    coordinates.push(T::from(length));
    coordinates
}

/// The eigenvalues of a small Hermitian matrix from the largest down, with their vectors. Only the lower triangle is read.
pub(crate) fn eigenpairs<T: Entry>(size: usize, entry: &dyn Fn(usize, usize) -> T) -> Result<Vec<(f64, Vec<T>)>> {
    let unit = (0..size).map(|index| entry(index, index).real_part()).fold(f64::MIN_POSITIVE, f64::max);
    let scaled = Mat::from_fn(size, size, |row, column| entry(row, column) * T::from(unit.recip()));
    let eigen = scaled.self_adjoint_eigen(Side::Lower).ok().filter(|_| scaled.is_all_finite());
    let eigen = eigen.ok_or_else(|| Error::solver("the gains are not finite: check the input's spacing and units"))?;
    let pair = |index: usize| (unit * eigen.S()[index].real_part(), eigen.U().col(index).iter().copied().collect());
    Ok((0..size).rev().map(pair).collect())
}

pub(crate) fn norm<T: Entry>(vector: &[T]) -> f64 {
    T::inner(vector, vector).real_part().sqrt()
}

pub(crate) fn add_multiple<T: Entry>(target: &mut [T], factor: T, source: &[T]) {
    update(target, source, move |target, source| target + factor * source);
}

/// The sum of the first vectors, each times its factor.
pub(crate) fn combination<T: Entry>(vectors: &[Vec<T>], factors: &[T]) -> Vec<T> {
    let mut sum = vec![T::from(0.0); vectors[0].len()];
    vectors.iter().zip(factors).for_each(|(vector, &factor)| add_multiple(&mut sum, factor, vector));
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random_values;

    #[test]
    fn a_repeated_value_is_found_twice_through_restarts() {
        let diagonal = |index: usize| 1.0 / (1.0 + 0.1 * index.saturating_sub(1) as f64);
        let map = |vector: &[f64]| Ok(vector.iter().enumerate().map(|(at, value)| diagonal(at) * value).collect());
        let start = (0..3).map(|seed| random_values(200, seed)).collect();
        let control = SolverControl { tolerance: 1e-8, max_iterations: 2000 };
        let (pairs, outcome) = largest(&map, start, 12, control, &|_| Ok(())).unwrap();
        assert!(outcome.is_converged && outcome.iterations > 12, "{outcome:?}");
        assert!(pairs.iter().enumerate().all(|(at, pair)| (pair.value - diagonal(at)).abs() < 1e-12));
        assert!((pairs[2].vector[2].abs() - 1.0).abs() < 1e-10);
    }
}
