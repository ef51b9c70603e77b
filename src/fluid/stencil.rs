//! Derivatives on a lattice with holes and cuts, which never reach across either.

use std::ops::{Add, Mul};

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::grid::FluidGrid;
use crate::numerics::polynomial::fit_weights;
use crate::numerics::vector::{BLOCK, zeros};

/// The nodes of a row that are differentiated together.
const SPAN: usize = 16;

/// A value that can be differentiated: a number or a vector.
pub(crate) trait Linear: Copy + Default + Send + Sync + Add<Output = Self> + Mul<f64, Output = Self> {}

impl<T: Copy + Default + Send + Sync + Add<Output = T> + Mul<f64, Output = T>> Linear for T {}

/// Weights on consecutive nodes along an axis, the first of them `before` nodes back.
#[derive(Clone, Copy, Default)]
struct Rule {
    before: usize,
    count: usize,
    weights: [f64; 5],
}

/// The first and second derivative's rules, by the number of nodes in reach before and after.
type Rules = [[[Rule; 2]; 3]; 3];

/// First derivatives are of fourth order inside and of second beside an edge. A node with no neighbour along an axis
/// has a NaN derivative there; along an axis one node thick, derivatives are zero.
pub(crate) struct Stencil {
    grid: FluidGrid,
    strides: [usize; 3],
    rules: [Vec<Rules>; 3],
    is_uniform: bool,
}

impl Stencil {
    pub fn new(grid: FluidGrid) -> Self {
        let rules = grid.lattice().axes().each_ref().map(|axis| rules_along(axis));
        Self { strides: grid.lattice().strides(), is_uniform: grid.lattice().is_uniform(), rules, grid }
    }

    #[inline(always)]
    pub fn grid(&self) -> &FluidGrid {
        &self.grid
    }

    /// The first (`ORDER` 1) or second derivative along each axis of the field that `value` gives at a node.
    #[inline]
    pub fn derivatives<const ORDER: usize, T: Linear>(&self, node: usize, value: impl Fn(usize) -> T) -> [T; 3] {
        let [i, j, k] = self.grid.lattice().indices(node);
        [
            self.derivative::<ORDER, T>(node, 0, i, &value),
            self.derivative::<ORDER, T>(node, 1, j, &value),
            self.derivative::<ORDER, T>(node, 2, k, &value),
        ]
    }

    /// What `rule` makes of each node's number and derivatives. It is quicker than asking node by node.
    pub fn map_derivatives<const ORDER: usize, T: Linear>(
        &self,
        field: &[T],
        rule: impl Fn(usize, [T; 3]) -> T + Sync,
    ) -> Vec<T> {
        let [width, height, _] = self.grid.lattice().dims();
        let mut results = zeros(field.len());
        results.par_chunks_mut(width).enumerate().with_min_len(BLOCK / width).for_each(|(row, results)| {
            let mut derivatives = [[T::default(); SPAN]; 3];
            for (first, results) in (0..).step_by(SPAN).zip(results.chunks_mut(SPAN)) {
                let start = row * width + first;
                for (axis, index) in [first, row % height, row / height].into_iter().enumerate() {
                    self.span_derivatives::<ORDER, T>(
                        field,
                        start,
                        axis,
                        index,
                        &mut derivatives[axis][..results.len()],
                    );
                }
                let [x, y, z] = &derivatives;
                for (i, result) in (0..SPAN).zip(results) {
                    *result = rule(start + i, [x[i], y[i], z[i]]);
                }
            }
        });
        results
    }

    /// Those of consecutive nodes in a row, along an axis on which the first has an index.
    #[inline(always)]
    fn span_derivatives<const ORDER: usize, T: Linear>(
        &self,
        field: &[T],
        start: usize,
        axis: usize,
        index: usize,
        derivatives: &mut [T],
    ) {
        if self.rules[axis].len() == 1 {
            return;
        }
        let stride = self.strides[axis];
        let count = derivatives.len();
        let has_room = |from: usize| self.grid.are_inner_edges(from..from + count, axis);
        // Mostly all have their whole reach, and with it one rule.
        let is_inside = index >= 2 && index + 2 + if axis == 0 { count } else { 1 } <= self.rules[axis].len();
        if is_inside && (axis > 0 || self.is_uniform) && has_room(start - stride) && has_room(start) {
            let rule = self.rules[axis][index][2][2][ORDER - 1];
            let [a, b, c, d, e] = rule.weights;
            let at = |n: usize| &field[start + n * stride - rule.before * stride..][..count];
            let (first, second, third) = (at(0), at(1), at(2));
            for i in 0..count {
                derivatives[i] = first[i] * a + second[i] * b + third[i] * c;
            }
            if rule.count == 5 {
                let (fourth, fifth) = (at(3), at(4));
                for i in 0..count {
                    derivatives[i] = derivatives[i] + fourth[i] * d + fifth[i] * e;
                }
            }
            return;
        }
        for (i, derivative) in derivatives.iter_mut().enumerate() {
            let index = if axis == 0 { index + i } else { index };
            *derivative = self.derivative::<ORDER, T>(start + i, axis, index, &|node| field[node]);
        }
    }

    #[inline(always)]
    fn derivative<const ORDER: usize, T: Linear>(
        &self,
        node: usize,
        axis: usize,
        index: usize,
        value: &impl Fn(usize) -> T,
    ) -> T {
        if self.rules[axis].len() == 1 {
            return T::default();
        }
        let [before, after] = self.grid.reach(node, axis);
        let stride = self.strides[axis];
        let rule = &self.rules[axis][index][before][after][ORDER - 1];
        let first = node - rule.before * stride;
        let term = |n: usize| value(first + n * stride) * rule.weights[n];
        match rule.count {
            3 => term(0) + term(1) + term(2),
            5 => term(0) + term(1) + term(2) + term(3) + term(4),
            count => (0..count).fold(T::default(), |sum, n| sum + term(n)),
        }
    }

    /// Column `a` is the field's derivative along axis `a`.
    pub fn jacobian(&self, field: &[DVec3], node: usize) -> DMat3 {
        let [x, y, z] = self.derivatives::<1, _>(node, |node| field[node]);
        DMat3::from_cols(x, y, z)
    }
}

fn rules_along(axis: &[f64]) -> Vec<Rules> {
    let mut all: Vec<Rules> = Vec::with_capacity(axis.len());
    let step = |index: usize| axis[index + 1] - axis[index];
    for index in 0..axis.len() {
        let is_as_before = index > 2
            && index + 2 < axis.len()
            && (index - 3..index + 1).all(|n| (step(n + 1) - step(n)).abs() <= 1e-12 * step(n));
        all.push(if is_as_before { all[index - 1] } else { rules_at(axis, index) });
    }
    all
}

fn rules_at(axis: &[f64], index: usize) -> Rules {
    let rule = |before: usize, after: usize, order: usize| {
        if axis.len() == 1 || before > index || index + after >= axis.len() {
            return Rule::default();
        }
        if before + after == 0 {
            return Rule { before, count: 1, weights: [f64::NAN; 5] };
        }
        let is_narrow = before.min(after) == 1 || (order == 2 && before.min(after) == 2);
        let (before, after) = if is_narrow { (1, 1) } else { (before, after) };
        let offsets: Vec<f64> = axis[index - before..=index + after].iter().map(|x| x - axis[index]).collect();
        let mut weights = [0.0; 5];
        weights[..offsets.len()].copy_from_slice(&fit_weights(&offsets, 4)[order]);
        Rule { before, count: offsets.len(), weights }
    };
    [0, 1, 2].map(|before| [0, 1, 2].map(|after| [1, 2].map(|order| rule(before, after, order))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Lattice;
    use crate::numerics::random_values;

    #[test]
    fn a_whole_field_has_the_derivatives_of_its_single_nodes() {
        for dims in [[70, 9, 7], [50, 1, 8], [1, 20, 6]] {
            let lattice = Lattice::uniform(dims, [0.0; 3], [0.5, 0.2, 1.5]).unwrap();
            let field = random_values(lattice.len(), 1);
            let has_value: Vec<bool> = field.iter().map(|&value| value > -0.98).collect();
            let stencil = Stencil::new(FluidGrid::new(&lattice, &has_value, None));
            let mixed = |[x, y, z]: [f64; 3]| x + 2.0 * y - 3.0 * z;
            let slopes = stencil.map_derivatives::<1, _>(&field, |_, slopes| mixed(slopes));
            let bends = stencil.map_derivatives::<2, _>(&field, |_, bends| mixed(bends));
            for node in 0..lattice.len() {
                let agree = |a: f64, b: f64| (a - b).abs() < 1e-9 || (a.is_nan() && b.is_nan());
                assert!(agree(slopes[node], mixed(stencil.derivatives::<1, _>(node, |n| field[n]))), "{node}");
                assert!(agree(bends[node], mixed(stencil.derivatives::<2, _>(node, |n| field[n]))), "{node}");
            }
        }
    }

    #[test]
    fn a_quadratic_is_exact_beside_holes_and_cuts_on_a_stretched_plane() {
        let stretched: Vec<f64> = (0..9).map(|i| f64::from(i).powf(1.3)).collect();
        let lattice = Lattice::new([stretched.clone(), stretched, vec![0.0]]).unwrap();
        // The field jumps between the third and the fourth row, where the lattice is cut.
        let exact =
            |n: usize| lattice.point(n).x.powi(2) + lattice.point(n).x * lattice.point(n).y + f64::from(n >= 27);
        let field: Vec<f64> = (0..81).map(|n| if n == 76 { f64::NAN } else { exact(n) }).collect();
        let mut grid = FluidGrid::new(&lattice, &field.iter().map(|value| value.is_finite()).collect::<Vec<_>>(), None);
        (18..27).for_each(|node| grid.cut(node, 1));
        let stencil = Stencil::new(grid);
        let laplacians = stencil.map_derivatives::<2, _>(&field, |_, [x, y, z]| x + y + z);
        for node in (0..81).filter(|&node| node != 76) {
            let DVec3 { x, y, .. } = lattice.point(node);
            let gradient = DVec3::from(stencil.derivatives::<1, _>(node, |n| field[n]));
            assert!(gradient.abs_diff_eq(DVec3::new(2.0 * x + y, x, 0.0), 1e-10), "{node}");
            assert!((laplacians[node] - 2.0).abs() < 1e-10);
        }
    }
}
