//! The Poisson solver of a box, by cosine or sine transforms.

mod line;

use rayon::prelude::*;

pub(crate) use self::line::Ends;
use self::line::{Direction, Line};
use super::simd::dispatch;
use super::vector::BLOCK;

/// The columns that one task takes when it works across planes.
const COLUMNS: usize = 256;

/// Solves the seven-point `-laplacian(x) = b` on a box: transforms along two axes, and elimination along the last.
pub(crate) struct BoxPoisson {
    /// The axes of more than one node, the last of them last, padded with ones.
    dims: [usize; 3],
    lines: [Line; 2],
    /// Each mode's eigenvalue in a plane, in units of the last axis's coupling.
    shifts: Vec<f64>,
    last_spacing: f64,
    ends: Ends,
}

impl BoxPoisson {
    pub fn new(dims: [usize; 3], spacing: [f64; 3], ends: Ends) -> Self {
        let mut axes: Vec<(usize, f64)> = dims.into_iter().zip(spacing).filter(|&(count, _)| count > 1).collect();
        let (last_count, last_spacing) = axes.pop().unwrap_or((1, spacing[0]));
        axes.resize(2, (1, last_spacing));
        let lines = [0, 1].map(|axis| Line::new(axes[axis].0, ends));
        let [along, across] = [0, 1].map(|axis| lines[axis].eigenvalues(axes[axis].1 / last_spacing));
        let shifts = across.iter().flat_map(|b| along.iter().map(move |a| a + b)).collect();
        Self { dims: [axes[0].0, axes[1].0, last_count], lines, shifts, last_spacing, ends }
    }

    /// Replaces `b` by `x`. With Neumann ends the mean of `b` is ignored, and that of `x` is zero.
    pub fn solve(&self, values: &mut [f64]) {
        transform_planes(&self.lines, values, Direction::Forward);
        column_blocks(values, self.shifts.len())
            .into_par_iter()
            .zip(self.shifts.par_chunks(COLUMNS))
            .enumerate()
            .for_each_init(
                || vec![0.0; COLUMNS.min(self.shifts.len()) * self.dims[2]],
                |pivots, (block, (mut rows, shifts))| {
                    let is_singular = block == 0 && self.ends == Ends::Neumann;
                    if is_singular {
                        centre_first_column(&mut rows);
                    }
                    dispatch(
                        #[inline(always)]
                        || self.eliminate(&mut rows, shifts, pivots),
                    );
                    if is_singular {
                        centre_first_column(&mut rows);
                    }
                },
            );
        transform_planes(&self.lines, values, Direction::Inverse);
    }

    /// Thomas's algorithm down many columns at once.
    #[inline(always)]
    fn eliminate(&self, rows: &mut [&mut [f64]], shifts: &[f64], pivots: &mut [f64]) {
        let count = rows.len();
        let width = shifts.len();
        let scale = self.last_spacing.powi(2);
        // Kept apart from the earlier pivots, so that the compiler sees no overlap and uses SIMD.
        let mut latest = [0.0; COLUMNS];
        let none = [0.0; COLUMNS];
        for (k, pivots) in pivots.chunks_exact_mut(width).take(count).enumerate() {
            let open_ends =
                if self.ends == Ends::Neumann { usize::from(k == 0) + usize::from(k + 1 == count) } else { 0 };
            let diagonal = 2.0 - open_ends as f64;
            for (inverse, shift) in latest.iter_mut().zip(shifts) {
                let pivot = diagonal + shift - *inverse;
                // The constant mode's last pivot is zero, and its value is free.
                *inverse = if pivot > 0.0 { 1.0 / pivot } else { 0.0 };
            }
            pivots.copy_from_slice(&latest[..width]);
            let (earlier, later) = rows.split_at_mut(k);
            let above = earlier.last().map_or(&none[..], |row| &**row);
            for ((value, above), inverse) in later[0].iter_mut().zip(above).zip(&latest) {
                *value = (scale * *value + above) * inverse;
            }
        }
        for k in (1..count).rev() {
            let (earlier, later) = rows.split_at_mut(k);
            for ((value, below), inverse) in earlier[k - 1].iter_mut().zip(&*later[0]).zip(&pivots[(k - 1) * width..]) {
                *value += inverse * below;
            }
        }
    }
}

/// Transforms each plane along both its axes while it is in the cache.
fn transform_planes([along, across]: &[Line; 2], values: &mut [f64], direction: Direction) {
    let plane = along.len() * across.len();
    let planes_per_task = BLOCK.div_ceil(plane).next_multiple_of(if across.len() == 1 { 2 } else { 1 });
    values.par_chunks_mut(plane * planes_per_task).for_each_init(
        || (along.workspace(), across.workspace()),
        |(for_rows, for_columns), planes| {
            along.apply_to_rows(planes, direction, for_rows);
            planes.chunks_mut(plane).for_each(|plane| across.apply_to_columns(plane, direction, for_columns));
        },
    );
}

/// Cuts a stack of planes into blocks of columns: each block has a piece of every plane.
fn column_blocks(values: &mut [f64], plane: usize) -> Vec<Vec<&mut [f64]>> {
    let mut blocks: Vec<Vec<&mut [f64]>> = (0..plane.div_ceil(COLUMNS)).map(|_| Vec::new()).collect();
    for plane in values.chunks_mut(plane) {
        blocks.iter_mut().zip(plane.chunks_mut(COLUMNS)).for_each(|(block, piece)| block.push(piece));
    }
    blocks
}

fn centre_first_column(rows: &mut [&mut [f64]]) {
    let mean = rows.iter().map(|row| row[0]).sum::<f64>() / rows.len() as f64;
    rows.iter_mut().for_each(|row| row[0] -= mean);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random_values;

    const SHAPES: [[usize; 3]; 7] = [[8, 6, 4], [17, 31, 5], [13, 7, 1], [1, 5, 9], [6, 1, 2], [11, 1, 1], [2, 2, 2]];
    const SPACING: [f64; 3] = [0.5, 0.2, 1.5];

    fn naive_negative_laplacian(x: &[f64], dims: [usize; 3], ends: Ends) -> Vec<f64> {
        let strides = [1, dims[0], dims[0] * dims[1]];
        let along = |node: usize, axis: usize| {
            let (index, beyond) =
                (node / strides[axis] % dims[axis], if ends == Ends::Neumann { x[node] } else { 0.0 });
            let before = if index > 0 { x[node - strides[axis]] } else { beyond };
            let after = if index + 1 < dims[axis] { x[node + strides[axis]] } else { beyond };
            (2.0 * x[node] - before - after) / SPACING[axis].powi(2)
        };
        (0..x.len()).map(|node| (0..3).filter(|&axis| dims[axis] > 1).map(|axis| along(node, axis)).sum()).collect()
    }

    #[test]
    fn the_solver_inverts_the_naive_laplacian() {
        for (dims, ends) in SHAPES.into_iter().flat_map(|dims| [(dims, Ends::Neumann), (dims, Ends::Dirichlet)]) {
            let exact = random_values(dims.iter().product(), 3);
            let mean = if ends == Ends::Neumann { exact.iter().sum::<f64>() / exact.len() as f64 } else { 0.0 };
            let mut values = naive_negative_laplacian(&exact, dims, ends);
            BoxPoisson::new(dims, SPACING, ends).solve(&mut values);
            assert!(values.iter().zip(&exact).all(|(x, exact)| (x - exact + mean).abs() < 1e-11), "{dims:?} {ends:?}");
        }
    }
}
