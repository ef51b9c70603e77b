//! Linearised equations as the rows of a sparse matrix J, and the products that least squares needs.

use std::ops::Range;

use rayon::prelude::*;

use super::label::{Kind, Label};
use super::runs::{Entry, LANES, LONGEST_RUN, Part, Real, Run, Writer};
use crate::numerics::simd::dispatch;

/// Products are summed in this many parts however many threads there are, so that rounding does not depend on them.
const PARTS: usize = 8;
/// The mark of an unknown that lies outside a subspace.
pub(super) const OUTSIDE: u32 = u32::MAX;

/// Room for each part's share of a product.
pub(super) type PartialSums<T> = [Vec<T>; PARTS];

pub(super) struct Rows {
    pub residuals: Vec<f64>,
    parts: Vec<Part>,
    node_count: usize,
    quantities: usize,
}

impl Rows {
    pub fn new(node_count: usize, quantities: usize) -> Self {
        Self { residuals: Vec::new(), parts: (0..PARTS).map(|_| Part::default()).collect(), node_count, quantities }
    }

    /// Replaces the rows by those that `write` gives for each range of nodes. It should write one equation for all
    /// of them before the next.
    pub fn rewrite(&mut self, write: impl Fn(Range<usize>, &mut Writer) + Sync) {
        let count = self.node_count;
        let write_part = |(number, part): (usize, &mut Part)| {
            let end = count * (number + 1) / PARTS;
            let mut writer = Writer::new(part);
            for start in (count * number / PARTS..end).step_by(LONGEST_RUN) {
                write(start..end.min(start + LONGEST_RUN), &mut writer);
            }
            writer.close(count)
        };
        self.residuals = Vec::new();
        let residuals: Vec<Vec<f64>> = self.parts.par_iter_mut().enumerate().map(write_part).collect();
        self.residuals.reserve_exact(residuals.iter().map(Vec::len).sum());
        for (part, residuals) in self.parts.iter_mut().zip(residuals) {
            part.first_row = self.residuals.len();
            self.residuals.extend(residuals);
        }
    }

    pub fn len(&self) -> usize {
        self.residuals.len()
    }

    pub fn unknown_count(&self) -> usize {
        self.node_count * self.quantities
    }

    fn runs(&self) -> impl Iterator<Item = (&Part, Range<usize>, &Run)> {
        self.parts.iter().flat_map(|part| part.runs().map(move |(rows, run)| (part, rows, run)))
    }

    /// The number and the label of each row of one kind.
    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = (usize, Label)> {
        let runs = self.runs().filter(move |(_, _, run)| run.label.kind == kind);
        runs.flat_map(|(_, rows, run)| rows.enumerate().map(|(shift, row)| (row, run.label.shifted(shift))))
    }

    /// A value for each row, from its number and its label.
    pub fn map<T: Real>(&self, value: impl Fn(usize, Label) -> T + Sync) -> Vec<T> {
        self.by_run(|_, rows, run, values| {
            rows.enumerate().for_each(|(shift, row)| values[shift] = value(row, run.label.shifted(shift)));
        })
    }

    /// `J vector`
    pub fn times<T: Real>(&self, vector: &[T]) -> Vec<T> {
        self.by_run(|part, _, run, values| {
            let mut room = [[T::default(); LANES]; LONGEST_RUN / LANES];
            part.add_product(run, vector, &mut room[..run.len.div_ceil(LANES)]);
            values.copy_from_slice(&room.as_flattened()[..run.len]);
        })
    }

    fn by_run<T: Real>(&self, fill: impl Fn(&Part, Range<usize>, &Run, &mut [T]) + Sync) -> Vec<T> {
        let mut values = vec![T::default(); self.len()];
        let mut rest = values.as_mut_slice();
        let mut shares: Vec<_> =
            self.parts.iter().rev().map(|part| (part, rest.split_off_mut(part.first_row..))).collect();
        shares.par_iter_mut().for_each(|(part, values)| {
            let Some(values) = values else { return };
            for (rows, run) in part.runs() {
                fill(part, rows.clone(), run, &mut values[rows.start - part.first_row..][..run.len]);
            }
        });
        values
    }

    /// `image = Jᵀ W (J vector + offsets)`, for the diagonal matrix W of weights.
    pub fn normal_product<T: Real>(
        &self,
        weights: &[f32],
        vector: &[T],
        offsets: Option<&[T]>,
        sums: &mut PartialSums<T>,
        image: &mut [T],
    ) {
        self.parts.par_iter().zip(sums.par_iter_mut()).for_each(|(part, sums)| {
            sums.clear();
            sums.resize(self.quantities * part.nodes.len() + LANES, T::default());
            dispatch(
                #[inline(always)]
                || part.add_normal_product(weights, vector, offsets, sums),
            );
        });
        image.par_chunks_mut(self.node_count).enumerate().for_each(|(quantity, image)| {
            image.fill(T::default());
            for (part, sums) in self.parts.iter().zip(sums.iter()) {
                let sums = &sums[quantity * part.nodes.len()..];
                image[part.nodes.clone()].iter_mut().zip(sums).for_each(|(total, &sum)| *total = *total + sum);
            }
        });
    }

    /// The diagonal of `Jᵀ W J`.
    pub fn normal_diagonal(&self, weights: &[f32]) -> Vec<f32> {
        let mut diagonal = vec![0.0; self.unknown_count()];
        for (part, rows, run) in self.runs() {
            for entry in &part.entries[run.entries.clone()] {
                let sums = diagonal[entry.unknown as usize..].iter_mut().zip(&weights[rows.clone()]);
                sums.enumerate()
                    .for_each(|(shift, (sum, weight))| *sum += weight * part.derivative(entry, shift).powi(2));
            }
        }
        diagonal
    }

    /// Visits the rows as a subspace sees them, where each unknown has the given number or is `OUTSIDE`. A row comes
    /// with its number, and with its entries in ascending order.
    pub fn visit_in_subspace(&self, numbers: &[u32], mut visit: impl FnMut(usize, &[(u32, f64)])) {
        let mut inside = Vec::new();
        let mut entries = Vec::new();
        for (part, rows, run) in self.runs() {
            let is_inside = |entry: &&Entry| {
                numbers[entry.unknown as usize..][..run.len].iter().fold(OUTSIDE, |all, number| all & number) != OUTSIDE
            };
            inside.clear();
            inside.extend(part.entries[run.entries.clone()].iter().filter(is_inside));
            for (shift, row) in rows.enumerate().filter(|_| !inside.is_empty()) {
                let mapped = |entry: &&Entry| {
                    (numbers[entry.unknown as usize + shift], f64::from(part.derivative(entry, shift)))
                };
                entries.clear();
                entries.extend(inside.iter().map(mapped).filter(|entry| entry.0 != OUTSIDE));
                entries.sort_unstable_by_key(|entry| entry.0);
                entries.dedup_by(|later, earlier| {
                    let is_same = later.0 == earlier.0;
                    earlier.1 += if is_same { later.1 } else { 0.0 };
                    is_same
                });
                visit(row, &entries);
            }
        }
    }
}
