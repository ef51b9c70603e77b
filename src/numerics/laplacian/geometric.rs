//! Multigrid on a lattice: blocks of two nodes a side, red-black relaxation, single precision.

use std::sync::Mutex;

use super::lattice::{Rows, WeightedLattice, rows_of};
use crate::keeping::locked;
use crate::numerics::vector::zeros;

/// The sweeps of the finest level, before the coarse correction and again after it.
const FINEST_SWEEPS: f64 = 2.0;
const MOST_SWEEPS: f64 = 8.0;
const OVER_RELAXATION: f32 = 1.1;

pub(super) struct GeometricMultigrid {
    levels: Vec<WeightedLattice>,
    /// Workspaces that no cycle is using.
    idle: Mutex<Vec<Vec<Vectors>>>,
}

pub(super) struct Vectors {
    pub rhs: Vec<f32>,
    pub x: Vec<f32>,
    spare: Vec<f32>,
}

impl GeometricMultigrid {
    pub fn new(finest: WeightedLattice) -> Self {
        let mut levels = vec![finest];
        while let Some(fine) = levels.last().filter(|level| level.len() > 1) {
            levels.push(coarsened(fine));
        }
        Self { levels, idle: Mutex::default() }
    }

    pub fn finest(&self) -> &WeightedLattice {
        &self.levels[0]
    }

    /// Lends a job the vectors of every level.
    pub fn with_vectors<T>(&self, job: impl FnOnce(&mut [Vectors]) -> T) -> T {
        let idle = || locked(&self.idle);
        let reused = idle().pop();
        let mut vectors = reused.unwrap_or_else(|| {
            let zeros = |level: &WeightedLattice| zeros(level.len());
            self.levels
                .iter()
                .map(|level| Vectors { rhs: zeros(level), x: zeros(level), spare: zeros(level) })
                .collect()
        });
        let result = job(&mut vectors);
        idle().push(vectors);
        result
    }

    /// One cycle, from the finest level's `rhs` to its `x`.
    pub fn cycle_in(&self, vectors: &mut [Vectors]) {
        self.descend(&self.levels, vectors);
    }

    /// Constant interpolation loses a little on every level. More sweeps on the coarse ones win it back cheaply.
    fn sweeps(&self, level: &WeightedLattice) -> usize {
        let coarseness = self.finest().len() as f64 / level.len() as f64;
        let wanted = (FINEST_SWEEPS * coarseness.powf(0.2)).min(MOST_SWEEPS).round() as usize;
        wanted.min(level.dims.into_iter().fold(1, usize::max))
    }

    fn descend(&self, levels: &[WeightedLattice], vectors: &mut [Vectors]) {
        let ([level, coarser @ ..], [here, below @ ..]) = (levels, vectors) else { return };
        let half_sweeps = 2 * self.sweeps(level);
        relax::<true>(level, here, 0);
        (1..half_sweeps).for_each(|sweep| relax::<false>(level, here, sweep % 2));
        if let Some(coarse) = coarser.first() {
            restrict_residual(level, here, coarse, &mut below[0].rhs);
            self.descend(coarser, below);
            prolong(coarse, &below[0].x, level, &mut here.x);
        }
        (0..half_sweeps).rev().for_each(|sweep| relax::<false>(level, here, sweep % 2));
    }
}

/// One colour's half-sweep. The first starts from zero, so it need not read `x`.
fn relax<const IS_FIRST: bool>(level: &WeightedLattice, vectors: &mut Vectors, colour: usize) {
    let Vectors { rhs, x, spare } = vectors;
    level.for_each_row(
        spare,
        #[inline(always)]
        |row, out| {
            let parity = ((row % level.dims[1] + row / level.dims[1] + colour) % 2) as u32;
            level.map_row(
                row,
                x,
                &rhs[row * out.len()..],
                out,
                #[inline(always)]
                |rhs, node| {
                    // Only the factor is conditional, or the compiler would mask every load.
                    let moves = (node.column % 2 == parity) & (node.diagonal > 0.0);
                    let factor = if moves { OVER_RELAXATION / node.diagonal } else { 0.0 };
                    if IS_FIRST { factor * rhs } else { node.here + factor * (rhs - node.image) }
                },
            );
        },
    );
    std::mem::swap(x, spare);
}

/// How many fine nodes make a coarse one along each axis.
fn block_of(fine: &WeightedLattice, coarse: &WeightedLattice) -> [usize; 3] {
    [0, 1, 2].map(|axis| if fine.dims[axis] > coarse.dims[axis] { 2 } else { 1 })
}

/// The fine rows under the coarse row at `j`, `k`, each with its indices.
fn rows_under(dims: [usize; 3], block: [usize; 3], j: usize, k: usize) -> impl Iterator<Item = (usize, [usize; 3])> {
    let span = move |axis: usize, index: usize| index * block[axis]..dims[axis].min((index + 1) * block[axis]);
    span(2, k).flat_map(move |k| span(1, j).map(move |j| (j + dims[1] * k, [0, j, k])))
}

/// Adds `factor` times the sums over blocks of a row.
#[inline(always)]
fn add_blocks(coarse: &mut [f32], fine: &[f32], block: usize, factor: f32) {
    if block == 1 {
        return coarse.iter_mut().zip(fine).for_each(|(sum, value)| *sum += factor * value);
    }
    let (pairs, odd) = fine.as_chunks::<2>();
    coarse.iter_mut().zip(pairs).for_each(|(sum, [a, b])| *sum += factor * (a + b));
    if let [last] = odd {
        coarse[pairs.len()] += factor * last;
    }
}

/// Halves the strongly coupled axes only, since relaxation leaves the error rough along the others.
fn coarsened(fine: &WeightedLattice) -> WeightedLattice {
    let typical = |rows: &Rows| {
        let sample =
            rows.iter().step_by((rows.len() / 61) | 1).flat_map(|row| row.iter()).filter(|&&weight| weight > 0.0);
        let (sum, count) = sample.fold((0.0, 0.0_f64), |(sum, count), &weight| (sum + f64::from(weight), count + 1.0));
        sum / count.max(1.0)
    };
    let strengths = fine.weights.each_ref().map(typical);
    let strongest = strengths.into_iter().fold(0.0, f64::max);
    let block = strengths.map(|strength| if strength >= 0.4 * strongest { 2 } else { 1 });
    let dims = [0, 1, 2].map(|axis| fine.dims[axis].div_ceil(block[axis]));
    // An edge between blocks is as many times longer as a block is long, which divides its weight.
    let along = |axis: usize| {
        rows_of(dims, dims[0] + 1, |j, k, row| {
            for (fine_row, index) in rows_under(fine.dims, block, j, k) {
                let weights = fine.forward(axis, fine_row);
                let factor = 1.0 / block[axis] as f32;
                if axis == 0 && block[0] == 2 {
                    row[1..]
                        .iter_mut()
                        .zip(weights.as_chunks::<2>().0)
                        .for_each(|(sum, [_, out])| *sum += factor * out);
                } else if (index[axis] + 1) % block[axis] == 0 {
                    add_blocks(&mut row[1..], weights, block[0], factor);
                }
            }
        })
    };
    let diagonal = rows_of(dims, dims[0], |j, k, row| {
        rows_under(fine.dims, block, j, k)
            .for_each(|(fine_row, _)| add_blocks(row, &fine.diagonal[fine_row], block[0], 1.0));
    });
    WeightedLattice { dims, weights: [along(0), along(1), along(2)], diagonal }
}

fn restrict_residual(fine: &WeightedLattice, vectors: &mut Vectors, coarse: &WeightedLattice, coarse_rhs: &mut [f32]) {
    let Vectors { rhs, x, spare } = vectors;
    let block = block_of(fine, coarse);
    let width = fine.dims[0];
    fine.for_each_row(
        spare,
        #[inline(always)]
        |row, out| fine.map_row(row, x, &rhs[row * out.len()..], out, |rhs, node| rhs - node.image),
    );
    coarse.for_each_row(
        coarse_rhs,
        #[inline(always)]
        |row, out| {
            out.fill(0.0);
            for (fine_row, _) in rows_under(fine.dims, block, row % coarse.dims[1], row / coarse.dims[1]) {
                add_blocks(out, &spare[fine_row * width..][..width], block[0], 1.0);
            }
        },
    );
}

fn prolong(coarse: &WeightedLattice, correction: &[f32], fine: &WeightedLattice, x: &mut [f32]) {
    let block = block_of(fine, coarse);
    let width = coarse.dims[0];
    fine.for_each_row(
        x,
        #[inline(always)]
        |row, out| {
            let coarse_row = row % fine.dims[1] / block[1] + coarse.dims[1] * (row / fine.dims[1] / block[2]);
            let correction = &correction[coarse_row * width..][..width];
            if block[0] == 1 {
                return add_blocks(out, correction, 1, 1.0);
            }
            let (pairs, odd) = out.as_chunks_mut::<2>();
            pairs.iter_mut().zip(correction).for_each(|(pair, change)| *pair = [pair[0] + change, pair[1] + change]);
            odd.iter_mut().for_each(|last| *last += correction[width - 1]);
        },
    );
}
