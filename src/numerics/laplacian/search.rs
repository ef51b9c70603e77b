//! Conjugate gradients on a lattice, in few passes over memory.

use rayon::prelude::*;

use super::geometric::{GeometricMultigrid, Vectors};
use crate::numerics::simd::dispatch;
use crate::numerics::solver::Search;
use crate::numerics::vector::{update, wide_dot, zeros};

/// The direction is held in single precision, which costs no accuracy: any direction is exact once its image is
/// computed in double. That image is computed twice rather than stored.
pub(super) struct LatticeSearch<'a> {
    multigrid: &'a GeometricMultigrid,
    vectors: &'a mut [Vectors],
    solution: &'a mut [f64],
    residual: &'a mut [f64],
    direction: Vec<f32>,
}

impl LatticeSearch<'_> {
    /// Lends a job the search that adds to `solution` what removes `residual`.
    pub fn with<T>(
        multigrid: &GeometricMultigrid,
        solution: &mut [f64],
        residual: &mut [f64],
        job: impl FnOnce(&mut LatticeSearch) -> T,
    ) -> T {
        multigrid.with_vectors(|vectors| {
            update(&mut vectors[0].rhs, residual, |_, value| value as f32);
            job(&mut LatticeSearch { multigrid, vectors, direction: zeros(residual.len()), solution, residual })
        })
    }
}

impl Search for LatticeSearch<'_> {
    fn precondition(&mut self) -> f64 {
        self.multigrid.cycle_in(self.vectors);
        wide_dot(&self.vectors[0].rhs, &self.vectors[0].x)
    }

    fn aim(&mut self, decline: Option<f64>) -> f64 {
        let memory = decline.unwrap_or(0.0) as f32;
        update(&mut self.direction, &self.vectors[0].x, move |old, new| new + memory * old);
        let lattice = self.multigrid.finest();
        let direction = &self.direction[..];
        let width = lattice.dims[0];
        let rows = lattice.diagonal.len();
        let rows_per_task = lattice.rows_per_task();
        let curvature = |task: usize| {
            let mut sums = vec![0.0; width];
            let mut next = vec![0.0; width];
            dispatch(
                #[inline(always)]
                || {
                    for row in task * rows_per_task..rows.min((task + 1) * rows_per_task) {
                        lattice
                            .map_row(row, direction, &sums, &mut next, |sum: f64, node| sum + node.here * node.image);
                        std::mem::swap(&mut sums, &mut next);
                    }
                },
            );
            sums.iter().sum()
        };
        (0..rows.div_ceil(rows_per_task)).into_par_iter().map(curvature).collect::<Vec<f64>>().iter().sum()
    }

    fn step(&mut self, length: f64) {
        let lattice = self.multigrid.finest();
        let direction = &self.direction[..];
        let width = lattice.dims[0];
        let rows_per_task = lattice.rows_per_task();
        let nodes = width * rows_per_task;
        let tasks = (
            self.solution.par_chunks_mut(nodes),
            self.residual.par_chunks_mut(nodes),
            self.vectors[0].rhs.par_chunks_mut(nodes),
        );
        tasks.into_par_iter().enumerate().for_each(|(task, (solution, residual, rounded))| {
            let mut next = vec![0.0; width];
            dispatch(
                #[inline(always)]
                || {
                    for (offset, residual) in residual.chunks_mut(width).enumerate() {
                        let row = task * rows_per_task + offset;
                        lattice.map_row(row, direction, residual, &mut next, |old, node| old - length * node.image);
                        residual.copy_from_slice(&next);
                    }
                    for (rounded, &value) in rounded.iter_mut().zip(&*residual) {
                        *rounded = value as f32;
                    }
                    for (value, &change) in solution.iter_mut().zip(&direction[task * nodes..]) {
                        *value += length * f64::from(change);
                    }
                },
            );
        });
    }
}
