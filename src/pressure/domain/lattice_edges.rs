//! The edges of an image or rectilinear grid, which are never stored.

use glam::DVec3;
use rayon::prelude::*;

use super::axis::Axis;
use super::edge::{Edge, Mean};
use crate::fluid::{FluidGrid, Stencil};
use crate::numerics::laplacian::Laplacian;
use crate::numerics::simd::dispatch;
use crate::numerics::transform::{BoxPoisson, Ends};
use crate::numerics::vector::{BLOCK, zeros};

/// The edge from a node to the next along an axis has the slot `axis * nodes + node`.
pub(in crate::pressure) struct LatticeEdges {
    pub(super) stencil: Stencil,
    dims: [usize; 3],
    strides: [usize; 3],
    axes: [Axis; 3],
    is_uniform: bool,
    is_whole_box: bool,
}

impl LatticeEdges {
    pub(super) fn new(grid: FluidGrid) -> Self {
        let lattice = grid.lattice();
        Self {
            dims: lattice.dims(),
            strides: lattice.strides(),
            axes: [0, 1, 2].map(|axis| Axis::new(&lattice.axes()[axis], lattice.spacing()[axis])),
            is_uniform: lattice.is_uniform(),
            is_whole_box: lattice.is_uniform() && grid.is_whole(),
            stencil: Stencil::new(grid),
        }
    }

    /// The conductance of the edges along `axis` is a product of one factor for each axis: these are those of `other`.
    #[inline(always)]
    fn factors(&self, axis: usize, other: usize) -> &[f64] {
        if other == axis { &self.axes[other].conductances } else { &self.axes[other].widths }
    }

    #[inline(always)]
    fn conductance(&self, axis: usize, [i, j, k]: [usize; 3]) -> f64 {
        self.factors(axis, 0)[i] * (self.factors(axis, 1)[j] * self.factors(axis, 2)[k])
    }

    /// The increments of a row's edges along an axis, and zero where there is no edge.
    #[inline(always)]
    fn row_increments<const AXIS: usize>(&self, gradient: &[DVec3], row: usize, increments: &mut [f64]) {
        let width = increments.len();
        let stride = self.strides[AXIS];
        let index = [0, row % self.dims[1], row / self.dims[1]];
        let start = row * width;
        let steps = &self.axes[AXIS].steps;
        let step = |i: usize| &steps[if AXIS == 0 { i } else { index[AXIS] }];
        // In most rows every edge has all four nodes and the same rule, but for those at the ends.
        let mut inner = if AXIS == 0 { 1..width.saturating_sub(2) } else { 0..width };
        let has_one_rule = AXIS > 0 || self.is_uniform;
        if inner.is_empty()
            || !has_one_rule
            || !self.stencil.grid().are_inner_edges(start + inner.start..start + inner.end, AXIS)
        {
            inner = 0..0;
        } else {
            let [a, b, c, d] =
                [0, 1, 2, 3].map(|n| &gradient[start + inner.start + n * stride - stride..][..inner.len()]);
            let rule = step(0).rules[1][1];
            let increments = &mut increments[inner.start..][..inner.len()];
            for i in 0..inner.len() {
                increments[i] =
                    (rule[0] * a[i][AXIS] + rule[1] * b[i][AXIS]) + (rule[2] * c[i][AXIS] + rule[3] * d[i][AXIS]);
            }
        }
        for i in (0..inner.start).chain(inner.end..width) {
            let node = start + i;
            let [has_before, is_edge] = self.stencil.grid().joins(start + i, AXIS);
            let has_after = is_edge && self.stencil.grid().joins(node + stride, AXIS)[1];
            let rule = step(i).rules[usize::from(has_before)][usize::from(has_after)];
            let term = |n: usize, is_used: bool| {
                if is_used { rule[n] * gradient[node + n * stride - stride][AXIS] } else { 0.0 }
            };
            increments[i] =
                (term(0, has_before && is_edge) + term(1, is_edge)) + (term(2, is_edge) + term(3, has_after));
        }
    }

    /// Adds the fluxes of a row's edges along an axis to those of their ends that are in `inflow`, which begins at the
    /// node `start`.
    #[inline(always)]
    fn add_inflow<const AXIS: usize>(
        &self,
        gradient: &[DVec3],
        trust: Option<&[f64]>,
        row: usize,
        fluxes: &mut [f64],
        (start, inflow): (usize, &mut [f64]),
    ) {
        let node = row * self.dims[0];
        if self.dims[AXIS] == 1 || node + self.strides[AXIS].max(self.dims[0] - 1) < start {
            return;
        }
        self.row_increments::<AXIS>(gradient, row, fluxes);
        let across = self.factors(AXIS, 1)[row % self.dims[1]] * self.factors(AXIS, 2)[row / self.dims[1]];
        fluxes.iter_mut().zip(self.factors(AXIS, 0)).for_each(|(flux, factor)| *flux *= factor * across);
        if let Some(trust) = trust {
            fluxes.iter_mut().zip(&trust[AXIS * gradient.len() + node..]).for_each(|(flux, trust)| *flux *= trust);
        }
        for (target, sign) in [(node, -1.0), (node + self.strides[AXIS], 1.0)] {
            let targets = target.checked_sub(start).and_then(|offset| inflow.get_mut(offset..)).unwrap_or_default();
            targets.iter_mut().zip(&*fluxes).for_each(|(inflow, flux)| *inflow += sign * flux);
        }
    }

    pub fn slot_count(&self) -> usize {
        (1 + self.dims.iter().rposition(|&count| count > 1).unwrap_or(0)) * self.node_count()
    }

    /// The edge from a node, at these indices, to the next along an axis.
    #[inline(always)]
    fn edge(&self, node: usize, index: [usize; 3], axis: usize) -> Edge {
        Edge {
            slot: axis * self.strides[2] * self.dims[2] + node,
            ends: [node, node + self.strides[axis]],
            length: self.axes[axis].steps[index[axis]].length,
            conductance: self.conductance(axis, index),
        }
    }

    /// The edges that start in a row and run along an axis.
    #[inline(always)]
    fn row_edges(&self, row: usize, axis: usize) -> impl Iterator<Item = Edge> {
        let start = row * self.dims[0];
        let j = row % self.dims[1];
        let k = row / self.dims[1];
        let joined = (0..self.dims[0]).filter(move |i| self.stencil.grid().joins(start + i, axis)[1]);
        joined.map(
            #[inline(always)]
            move |i| self.edge(start + i, [i, j, k], axis),
        )
    }

    pub fn for_each_edge(&self, mut visit: impl FnMut(Edge)) {
        for row in 0..self.dims[1] * self.dims[2] {
            (0..3).for_each(|axis| self.row_edges(row, axis).for_each(&mut visit));
        }
    }

    pub fn map_edges(&self, rule: impl Fn(Edge) -> f64 + Sync) -> Vec<f64> {
        let mut values = zeros(self.slot_count());
        let rows = self.dims[1] * self.dims[2];
        self.rows_of(&mut values).for_each(|(number, values)| {
            let first = number * values.len();
            self.row_edges(number % rows, number / rows).for_each(|edge| values[edge.slot - first] = rule(edge));
        });
        values
    }

    pub fn means_at_nodes(
        &self,
        own: impl Fn(usize) -> f64 + Sync,
        term: impl Fn(Edge, usize) -> f64 + Sync,
    ) -> Vec<f64> {
        let mut means = zeros(self.node_count());
        self.rows_of(&mut means).for_each(|(row, means)| {
            let start = row * means.len();
            let j = row % self.dims[1];
            let k = row / self.dims[1];
            for (i, slot) in means.iter_mut().enumerate() {
                let mut mean = Mean::of(own(start + i));
                self.add_terms::<0>(start + i, [i, j, k], &term, &mut mean);
                self.add_terms::<1>(start + i, [i, j, k], &term, &mut mean);
                self.add_terms::<2>(start + i, [i, j, k], &term, &mut mean);
                *slot = mean.value();
            }
        });
        means
    }

    #[inline(always)]
    fn add_terms<const AXIS: usize>(
        &self,
        node: usize,
        mut index: [usize; 3],
        term: &impl Fn(Edge, usize) -> f64,
        mean: &mut Mean,
    ) {
        let [has_before, has_next] = self.stencil.grid().joins(node, AXIS);
        if has_next {
            mean.add(term(self.edge(node, index, AXIS), node + self.strides[AXIS]));
        }
        if has_before {
            let before = node - self.strides[AXIS];
            index[AXIS] -= 1;
            mean.add(term(self.edge(before, index, AXIS), before));
        }
    }

    pub fn squared_misfits(&self, increments: &[f64], pressure: &[f64]) -> Vec<f64> {
        let grid = self.stencil.grid();
        let count = pressure.len();
        let mut means = zeros(count);
        self.rows_of(&mut means).for_each(|(row, sums)| {
            let start = row * sums.len();
            let index = [0, row % self.dims[1], row / self.dims[1]];
            for (axis, side) in (0..6).map(|face| (face / 2, face % 2)) {
                // The row's nodes that can have an edge on this side, and the first one's lower end.
                let (nodes, lower) = match (axis, side) {
                    (0, _) => (1 - side..sums.len() - side, start),
                    (_, 0) if index[axis] > 0 => (0..sums.len(), start - self.strides[axis]),
                    (_, 1) if index[axis] + 1 < self.dims[axis] => (0..sums.len(), start),
                    _ => continue,
                };
                let len = nodes.len();
                if len == 0 {
                    continue;
                }
                let sums = &mut sums[nodes];
                let increments = &increments[axis * count + lower..][..len];
                let below = &pressure[lower..][..len];
                let above = &pressure[lower + self.strides[axis]..][..len];
                let are_edges = grid.joins_to_next(lower..lower + len, axis);
                let squares = increments
                    .iter()
                    .zip(below)
                    .zip(above)
                    .map(|((rise, below), above)| (rise - above + below).powi(2));
                let rates = &self.axes[axis].squared_rates;
                match axis {
                    0 => add_where(sums, squares.zip(rates).map(|(square, rate)| square * rate), are_edges),
                    _ => {
                        let rate = rates[index[axis] + side - 1];
                        add_where(sums, squares.map(move |square| square * rate), are_edges);
                    }
                }
            }
            sums.iter_mut()
                .zip(grid.link_counts(start..start + self.dims[0]))
                .for_each(|(sum, edges)| *sum /= f64::from(edges));
        });
        means
    }

    /// The numbered rows of values at nodes or on edges, for all cores.
    fn rows_of<'a>(&self, values: &'a mut [f64]) -> impl ParallelIterator<Item = (usize, &'a mut [f64])> {
        values.par_chunks_mut(self.dims[0]).enumerate().with_min_len(BLOCK / self.dims[0])
    }

    pub fn node_count(&self) -> usize {
        self.dims.iter().product()
    }

    pub fn increments(&self, gradient: &[DVec3]) -> Vec<f64> {
        let mut increments = zeros(self.slot_count());
        let rows = self.dims[1] * self.dims[2];
        let kernels = [Self::row_increments::<0>, Self::row_increments::<1>, Self::row_increments::<2>];
        self.rows_of(&mut increments)
            .for_each(|(number, increments)| kernels[number / rows](self, gradient, number % rows, increments));
        increments
    }

    pub fn inflow(&self, gradient: &[DVec3], trust: Option<&[f64]>) -> Vec<f64> {
        // A task repeats the fluxes of the layer before its own, so it takes many layers.
        let layer = self.strides[if self.dims[2] > 1 { 2 } else { 1 }];
        let mut inflow = zeros(gradient.len());
        let nodes_per_task = layer * BLOCK.div_ceil(layer).max(16);
        inflow.par_chunks_mut(nodes_per_task).enumerate().for_each(|(task, inflow)| {
            let start = task * nodes_per_task;
            let width = self.dims[0];
            let mut fluxes = vec![0.0; width];
            dispatch(
                #[inline(always)]
                || {
                    for row in start.saturating_sub(layer) / width..(start + inflow.len()) / width {
                        self.add_inflow::<0>(gradient, trust, row, &mut fluxes, (start, inflow));
                        self.add_inflow::<1>(gradient, trust, row, &mut fluxes, (start, inflow));
                        self.add_inflow::<2>(gradient, trust, row, &mut fluxes, (start, inflow));
                    }
                },
            );
        });
        inflow
    }

    pub fn matrix(&self, trust: Option<&[f64]>, anchors: Option<Vec<f64>>) -> Laplacian {
        let count = self.node_count();
        let [_, row, plane] = self.strides;
        let node = move |[i, j, k]: [usize; 3]| i + j * row + k * plane;
        let weight = |axis: usize, index: [usize; 3]| match self.stencil.grid().joins(node(index), axis)[1] {
            true => self.conductance(axis, index) * trust.map_or(1.0, |trust| trust[axis * count + node(index)]),
            false => 0.0,
        };
        Laplacian::on_lattice(self.dims, weight, |index| anchors.as_ref().map_or(0.0, |anchors| anchors[node(index)]))
    }

    pub fn box_solver(&self) -> Option<BoxPoisson> {
        self.is_whole_box
            .then(|| BoxPoisson::new(self.dims, self.stencil.grid().lattice().spacing().into(), Ends::Neumann))
    }
}

#[inline(always)]
fn add_where(sums: &mut [f64], terms: impl Iterator<Item = f64>, counts: impl Iterator<Item = bool>) {
    dispatch(
        #[inline(always)]
        || {
            sums.iter_mut()
                .zip(terms)
                .zip(counts)
                .for_each(|((sum, term), counts)| *sum += if counts { term } else { 0.0 })
        },
    );
}
