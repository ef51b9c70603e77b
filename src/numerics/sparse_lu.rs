//! Sparse LU for equations on a grid, real or complex, saddle points included.
//!
//! The fronts of a nested dissection are factored with faer's dense kernels, and an unsafe pivot waits for the next
//! front. faer 0.24's own sparse LU orders by COLAMD and leaves room for any choice of pivots, which doubles the width
//! of every separator, and it does not report a singular matrix. On the complex matrices of `resolvent`, in seconds of
//! one core and to the same residual:
//!
//! | matrix | unknowns | factoring, here and by faer | one solve | peak memory, GB |
//! |---|---|---|---|---|
//! | a PIV plane around a square | 132,000 | 1.2 and 3.0 | 0.10 and 0.15 | 0.39 and 1.16 |
//! | a cavity of 18³ cells | 22,000 | 2.2 and 10.1 | 0.05 and 0.11 | 0.35 and 1.14 |

mod dissection;
mod front;
mod matrix;
mod scalar;

pub(crate) use dissection::Dissection;
use front::{Factor, Front};
pub(crate) use matrix::SparseMatrix;
pub(crate) use scalar::Scalar;

use super::simd::dispatch;
use crate::error::{Error, ErrorKind, Result};
use crate::monitor::Monitor;

/// The factors of a matrix. Check the memory with [`Dissection::bytes`] first.
pub(crate) struct SparseLu<T> {
    factors: Vec<Factor<T>>,
    order: Vec<usize>,
    /// Of the rows, then of the columns.
    scales: [Vec<f64>; 2],
}

impl<T: Scalar> SparseLu<T> {
    /// Fails, with [`ErrorKind::Solver`], on a matrix that is singular to rounding or not finite.
    pub fn new(dissection: &Dissection, matrix: &SparseMatrix<T>, monitor: &dyn Monitor) -> Result<Self> {
        let scales = matrix.equilibration();
        let owners: Vec<usize> = dissection
            .nodes
            .iter()
            .enumerate()
            .flat_map(|(index, node)| node.own.clone().map(move |_| index))
            .collect();
        let mut entries = vec![Vec::new(); dissection.nodes.len()];
        for (row, column, value) in matrix.entries() {
            if !value.size().is_finite() {
                return Err(Error::solver("the equations have a coefficient that is not finite"));
            }
            let ranks = [dissection.ranks[row], dissection.ranks[column]];
            entries[owners[ranks[0].min(ranks[1])]].push((ranks, value * T::from(scales[0][row] * scales[1][column])));
        }
        let (factors, rest) = Elimination { dissection, entries, monitor }.subtree(dissection.nodes.len() - 1)?;
        if rest.ready > 0 {
            return Err(Error::solver("the equations are singular"));
        }
        Ok(Self { factors, order: dissection.order().to_vec(), scales })
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&self, values: &mut [T]) {
        self.substitute(values, 0);
    }

    /// The same for the conjugate transpose of the matrix.
    pub fn solve_adjoint(&self, values: &mut [T]) {
        values.iter_mut().for_each(|value| *value = value.conjugate());
        self.substitute(values, 1);
        values.iter_mut().for_each(|value| *value = value.conjugate());
    }

    /// `side` is 0 for the matrix and 1 for its transpose.
    fn substitute(&self, values: &mut [T], side: usize) {
        let before = &self.scales[side];
        let after = &self.scales[1 - side];
        let mut right_side: Vec<T> = self.order.iter().map(|&at| values[at] * T::from(before[at])).collect();
        let mut solution = vec![T::from(0.0); values.len()];
        let mut work = Vec::new();
        dispatch(
            #[inline(always)]
            || {
                for factor in &self.factors {
                    factor.forward(side, &mut right_side, &mut work);
                }
                for factor in self.factors.iter().rev() {
                    factor.backward(side, &right_side, &mut solution, &mut work);
                }
            },
        );
        self.order.iter().zip(solution).for_each(|(&at, value)| values[at] = value * T::from(after[at]));
    }
}

struct Elimination<'a, T> {
    dissection: &'a Dissection,
    /// The scaled entries that each node is the first to need, with the ranks of their row and column.
    entries: Vec<Vec<([usize; 2], T)>>,
    monitor: &'a dyn Monitor,
}

impl<T: Scalar> Elimination<'_, T> {
    /// The factors of a node and all below it, and what they leave to its parent.
    fn subtree(&self, index: usize) -> Result<(Vec<Factor<T>>, Front<T>)> {
        let mut factors = Vec::new();
        let mut updates = Vec::new();
        if let Some([low, high]) = self.dissection.nodes[index].children {
            let (low, high) = rayon::join(|| self.subtree(low), || self.subtree(high));
            for (below, update) in [low?, high?] {
                factors.extend(below);
                updates.push(update);
            }
            if factors.len() > 100 {
                self.monitor.check_cancelled()?;
            }
        }
        let (factor, rest) = self.assemble(index, updates)?.eliminate();
        factors.push(factor);
        Ok((factors, rest))
    }

    /// A node's front: its own unknowns, those that its children put off, and its border.
    fn assemble(&self, index: usize, updates: Vec<Front<T>>) -> Result<Front<T>> {
        let node = &self.dissection.nodes[index];
        let own = node.own.len();
        let delayed = updates.iter().map(|update| update.ready).sum::<usize>();
        let size = own + delayed + node.border.len();
        let place = |rank: usize| match node.place(rank) {
            Some(place) => Ok(if place < own { place } else { place + delayed }),
            None => Err(Error::new(ErrorKind::Internal, "a matrix has entries outside the pattern of its ordering")),
        };
        let mut values = vec![T::from(0.0); size * size];
        for &([row, column], value) in &self.entries[index] {
            values[place(column)? * size + place(row)?] += value;
        }
        let (mut rows, mut columns): (Vec<usize>, Vec<usize>) = node.own.clone().map(|rank| (rank, rank)).unzip();
        for update in updates.iter().filter(|update| !update.rows.is_empty()) {
            let put_off = (rows.len()..rows.len() + update.ready).map(Ok);
            let places = put_off.chain(update.rows[update.ready..].iter().map(|&rank| place(rank)));
            let places = places.collect::<Result<Vec<usize>>>()?;
            rows.extend(&update.rows[..update.ready]);
            columns.extend(&update.columns[..update.ready]);
            for (&column, added) in places.iter().zip(update.values.chunks_exact(places.len())) {
                let target = &mut values[column * size..][..size];
                places.iter().zip(added).for_each(|(&row, &value)| target[row] += value);
            }
        }
        rows.extend(&node.border);
        columns.extend(&node.border);
        Ok(Front { rows, columns, ready: own + delayed, values })
    }
}

#[cfg(test)]
mod tests {
    use faer::c64;
    use glam::DVec3;
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    use super::*;
    use crate::monitor::Silent;

    /// The pairs of neighbours in a square of nodes, and the nodes' positions.
    fn square(side: usize) -> (Vec<(usize, usize)>, Vec<DVec3>) {
        let along = (0..side * side).filter(|node| node % side > 0).map(|node| (node - 1, node));
        let pairs = along.chain((side..side * side).map(|node| (node - side, node))).collect();
        (pairs, (0..side * side).map(|node| DVec3::new((node % side) as f64, (node / side) as f64, 0.0)).collect())
    }

    #[test]
    fn a_complex_matrix_with_no_diagonal_is_solved_and_so_is_its_adjoint() {
        for (seed, side) in [2, 6, 20, 40].into_iter().enumerate() {
            let mut random = StdRng::seed_from_u64(seed as u64);
            let mut draw = || c64::from_polar(random.random_range(0.5..1.0), random.random_range(0.0..6.3));
            let (pairs, positions) = square(side);
            let entries = pairs.iter().flat_map(|&(a, b)| [(a, b, draw()), (b, a, draw())]);
            let matrix = SparseMatrix::new(side * side, entries);
            let exact: Vec<c64> = positions.iter().map(|_| draw()).collect();
            let lu = SparseLu::new(&Dissection::new(&matrix, &positions), &matrix, &Silent).unwrap();
            let times =
                |matrix: &SparseMatrix<c64>| (0..exact.len()).map(|row| matrix.row_times(row, &exact)).collect();
            let mut direct: Vec<c64> = times(&matrix);
            let mut adjoint: Vec<c64> = times(&matrix.adjoint());
            lu.solve(&mut direct);
            lu.solve_adjoint(&mut adjoint);
            for found in [direct, adjoint] {
                assert!(found.iter().zip(&exact).all(|(a, b)| (a - b).norm() < 1e-8), "side {side}");
            }
        }
    }

    #[test]
    fn a_floating_laplacian_is_singular_in_any_units_until_it_is_pinned() {
        let (pairs, positions) = square(30);
        for unit in [1e-20, 1.0, 1e20] {
            let laplacian = |pin: f64| {
                let edges = pairs.iter().flat_map(|&(a, b)| [(a, a, unit), (b, b, unit), (a, b, -unit), (b, a, -unit)]);
                SparseMatrix::new(900, edges.chain([(0, 0, pin)]))
            };
            let dissection = Dissection::new(&laplacian(0.0), &positions);
            let refusal = SparseLu::new(&dissection, &laplacian(0.0), &Silent).err().unwrap();
            assert!(refusal.to_string().contains("singular"));
            let mut values = vec![0.0; 900];
            values[0] = unit;
            SparseLu::new(&dissection, &laplacian(unit), &Silent).unwrap().solve(&mut values);
            assert!(values.iter().all(|value| (value - 1.0).abs() < 1e-10));
        }
    }

    #[test]
    fn the_factors_of_a_plane_grow_little_faster_than_its_nodes() {
        let bytes = [50, 100].map(|side| {
            let (pairs, positions) = square(side);
            let matrix = SparseMatrix::new(side * side, pairs.iter().map(|&(a, b)| (a, b, 1.0)));
            Dissection::new(&matrix, &positions).bytes::<f64>()
        });
        assert!(bytes[1] < 5.2 * bytes[0], "{bytes:?}");
    }
}
