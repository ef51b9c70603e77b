//! A Laplacian on a lattice, stored and applied a row at a time.

use std::ops::{Add, Mul, Range, Sub};
use std::sync::Arc;

use rayon::prelude::*;

use super::graph::Graph;
use super::regions::Regions;
use crate::numerics::simd::dispatch;
use crate::numerics::union_find::UnionFind;
use crate::numerics::vector::BLOCK;

/// Coefficients row by row. A row equal to the one before shares its memory, so away from holes the kernels read their
/// coefficients from the cache.
pub(super) type Rows = Vec<Arc<[f32]>>;

/// Rows of `width` numbers, which `fill(j, k, row)` writes over zeros.
pub(super) fn rows_of([_, ny, nz]: [usize; 3], width: usize, fill: impl Fn(usize, usize, &mut [f32]) + Sync) -> Rows {
    let rows_per_task = (4 * BLOCK).div_ceil(width.max(1));
    let task = |task: usize| {
        let mut rows = Rows::new();
        let mut row = vec![0.0; width];
        for number in task * rows_per_task..(ny * nz).min((task + 1) * rows_per_task) {
            row.fill(0.0);
            fill(number % ny, number / ny, &mut row);
            let same = rows
                .last()
                .filter(|last| bytemuck::cast_slice::<f32, u8>(last) == bytemuck::cast_slice::<f32, u8>(&row));
            rows.push(same.cloned().unwrap_or_else(|| row.as_slice().into()));
        }
        rows
    };
    (0..(ny * nz).div_ceil(rows_per_task)).into_par_iter().flat_map_iter(task).collect()
}

pub(super) trait Real:
    Copy + Default + Send + Sync + From<f32> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
}

impl Real for f32 {}
impl Real for f64 {}

/// What a kernel knows of one node.
pub(super) struct Node<T> {
    pub column: u32,
    /// Its entries of `x`, of `A x` and of `A`'s diagonal.
    pub here: T,
    pub image: T,
    pub diagonal: f32,
}

pub(super) struct WeightedLattice {
    pub dims: [usize; 3],
    /// The weight from each node to the next along an axis. Rows have a leading zero, so that those along x hold the
    /// weights to both sides of every node.
    pub weights: [Rows; 3],
    pub diagonal: Rows,
}

impl WeightedLattice {
    pub fn new(
        dims: [usize; 3],
        weight: impl Fn(usize, [usize; 3]) -> f64 + Sync,
        diagonal: impl Fn([usize; 3]) -> f64 + Sync,
    ) -> Self {
        // An axis one node thick goes last, which keeps the nodes' order and makes the rows long.
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| dims[axis] == 1);
        let dims = axes.map(|axis| dims[axis]);
        let unit = axes.map(|axis| [0, 1, 2].map(|a| usize::from(a == axis)));
        let index = |i: usize, j: usize, k: usize| {
            let along = |a: usize| i * unit[0][a] + j * unit[1][a] + k * unit[2][a];
            [along(0), along(1), along(2)]
        };
        let along = |axis: usize| {
            rows_of(dims, dims[0] + 1, |j, k, row| {
                if [0, j, k][axis] + 1 < dims[axis] {
                    let edges = &mut row[1..=dims[0] - usize::from(axis == 0)];
                    edges
                        .iter_mut()
                        .enumerate()
                        .for_each(|(i, slot)| *slot = weight(axes[axis], index(i, j, k)) as f32);
                }
            })
        };
        let fill_diagonal =
            |j, k, row: &mut [f32]| row.iter_mut().enumerate().for_each(|(i, d)| *d = diagonal(index(i, j, k)) as f32);
        Self { dims, weights: [along(0), along(1), along(2)], diagonal: rows_of(dims, dims[0], fill_diagonal) }
    }

    pub fn len(&self) -> usize {
        self.dims.iter().product()
    }

    /// The weights from a row's nodes to the next along an axis.
    pub fn forward(&self, axis: usize, row: usize) -> &[f32] {
        &self.weights[axis][row][1..]
    }

    /// The step in row number along each axis.
    fn row_steps(&self) -> [usize; 3] {
        [0, 1, self.dims[1]]
    }

    pub fn rows_per_task(&self) -> usize {
        BLOCK.div_ceil(self.dims[0].max(1))
    }

    /// Calls `kernel(row, values)` for every row of `out`, on all cores and with SIMD.
    #[inline(always)]
    pub fn for_each_row<T: Send>(&self, out: &mut [T], kernel: impl Fn(usize, &mut [T]) + Sync) {
        let width = self.dims[0].max(1);
        let rows_per_task = self.rows_per_task();
        out.par_chunks_mut(width * rows_per_task).enumerate().for_each(|(task, rows)| {
            dispatch(
                #[inline(always)]
                || {
                    for (offset, values) in rows.chunks_mut(width).enumerate() {
                        kernel(task * rows_per_task + offset, values);
                    }
                },
            );
        });
    }

    /// Writes `rule(input, node)` for each node of a row; `input` holds further values on that row.
    #[inline(always)]
    pub fn map_row<S: Real + Into<T>, T: Real>(
        &self,
        row: usize,
        x: &[S],
        input: &[T],
        out: &mut [T],
        rule: impl Fn(T, Node<T>) -> T,
    ) {
        match self.dims[2] {
            1 => self.map_row_of::<S, T, false>(row, x, input, out, rule),
            _ => self.map_row_of::<S, T, true>(row, x, input, out, rule),
        }
    }

    #[inline(always)]
    fn map_row_of<S: Real + Into<T>, T: Real, const IS_VOLUME: bool>(
        &self,
        row: usize,
        x: &[S],
        input: &[T],
        out: &mut [T],
        rule: impl Fn(T, Node<T>) -> T,
    ) {
        let width = out.len();
        let count = self.diagonal.len();
        let steps = self.row_steps();
        // Rows wrap around: the weights that would cross the lattice's ends are zero.
        let wrapped = |row: usize| if row < count { row } else { row - count };
        let before = |axis: usize| wrapped(row + count - steps[axis]);
        let after = |axis: usize| wrapped(row + steps[axis]);
        let values = |row: usize| &x[row * width..][..width];
        let padded: Vec<S>;
        let line = if row > 0 && row + 1 < count {
            &x[row * width - 1..]
        } else {
            padded = [&[S::default()], values(row), &[S::default()]].concat();
            &padded
        };
        let west = &line[..width];
        let centre = &line[1..][..width];
        let east = &line[2..][..width];
        let south = values(before(1));
        let north = values(after(1));
        let down = values(before(2));
        let up = values(after(2));
        let weights = |axis: usize, row: usize| &self.forward(axis, row)[..width];
        let to_west = &self.weights[0][row][..width];
        let to_east = weights(0, row);
        let own = &self.diagonal[row][..width];
        let to_south = weights(1, before(1));
        let to_north = weights(1, row);
        let to_down = weights(2, before(2));
        let to_up = weights(2, row);
        let input = &input[..width];
        for i in 0..width {
            let here: T = centre[i].into();
            let flux = |weight: f32, there: S| T::from(weight) * (here - there.into());
            let mut image = (flux(to_west[i], west[i]) + flux(to_east[i], east[i]))
                + (flux(to_south[i], south[i]) + flux(to_north[i], north[i]) + T::from(own[i]) * here);
            let mut diagonal = (to_west[i] + to_east[i]) + (to_south[i] + to_north[i] + own[i]);
            if IS_VOLUME {
                image = image + (flux(to_down[i], down[i]) + flux(to_up[i], up[i]));
                diagonal += to_down[i] + to_up[i];
            }
            out[i] = rule(input[i], Node { column: i as u32, here, image, diagonal });
        }
    }

    pub fn apply(&self, x: &[f64], image: &mut [f64]) {
        self.for_each_row(
            image,
            #[inline(always)]
            |row, out| self.map_row(row, x, &x[row * out.len()..], out, |_, node| node.image),
        );
    }

    pub fn to_graph(&self) -> Graph {
        let width = self.dims[0];
        let rows = self.diagonal.len();
        let strides = [1, width, width * self.dims[1]];
        let edges = (0..rows).flat_map(|row| (0..3).map(move |axis| (row, axis))).flat_map(|(row, axis)| {
            let nodes = row * width..;
            nodes
                .zip(self.forward(axis, row))
                .map(move |(node, &weight)| (node, node + strides[axis], f64::from(weight)))
        });
        Graph::new(edges, self.diagonal.iter().flat_map(|row| row.iter().map(|&entry| f64::from(entry))).collect())
    }

    pub fn regions(&self) -> Regions {
        let width = self.dims[0];
        let rows = self.diagonal.len();
        let mut runs = Vec::<(Range<usize>, bool)>::new();
        let mut firsts = vec![0];
        for row in 0..rows {
            let is_as_before = |coefficients: &Rows| row > 0 && Arc::ptr_eq(&coefficients[row], &coefficients[row - 1]);
            if is_as_before(&self.weights[0]) && is_as_before(&self.diagonal) {
                runs.extend_from_within(firsts[row - 1]..);
            } else {
                let mut start = 0;
                for run in self.forward(0, row).split_inclusive(|&weight| weight == 0.0) {
                    let nodes = start..start + run.len();
                    start = nodes.end;
                    runs.push((nodes.clone(), self.diagonal[row][nodes].iter().any(|&entry| entry > 0.0)));
                }
            }
            firsts.push(runs.len());
        }
        let mut joins = UnionFind::new(runs.len());
        for (row, axis) in (0..rows).flat_map(|row| [(row, 1), (row, 2)]) {
            let other_row = row + self.row_steps()[axis];
            let weights = self.forward(axis, row);
            let mut here = firsts[row];
            let mut there = firsts[other_row.min(rows)];
            let mut start = 0;
            while other_row < rows && start < width {
                let end = runs[here].0.end.min(runs[there].0.end);
                if weights[start..end].iter().any(|&weight| weight > 0.0) {
                    joins.join(here, there);
                }
                here += usize::from(runs[here].0.end == end);
                there += usize::from(runs[there].0.end == end);
                start = end;
            }
        }
        for row in 0..rows {
            for (nodes, _) in &mut runs[firsts[row]..firsts[row + 1]] {
                *nodes = row * width + nodes.start..row * width + nodes.end;
            }
        }
        Regions::new(runs, joins)
    }
}
