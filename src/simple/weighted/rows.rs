//! Linearised equations as the rows of a sparse matrix J, and the products that least squares needs.
//!
//! The unknowns are numbered quantity by quantity. Along a grid line one equation then gives rows that differ by a shift
//! of one unknown. Such a run of rows shares its indices, and its products are plain loops over adjacent numbers.

use std::ops::{Add, Mul, Range};

use rayon::prelude::*;

use crate::numerics::simd::dispatch;

/// Products are summed in this many parts however many threads there are, so that rounding does not depend on them.
const PARTS: usize = 8;
/// The most rows in a run: few enough for all that they touch to stay in the nearest cache.
const LONGEST_RUN: usize = 128;
/// Runs are worked through in this many rows at once, so that a short one needs no loop over its remainder.
const LANES: usize = 8;
/// The mark of an unknown that lies outside a subspace.
pub(super) const OUTSIDE: u32 = u32::MAX;

/// Room for each part's share of a product.
pub(super) type PartialSums<T> = [Vec<T>; PARTS];

/// Either precision.
pub(super) trait Real:
    Copy + Default + Send + Sync + From<f32> + Add<Output = Self> + Mul<Output = Self>
{
}
impl Real for f32 {}
impl Real for f64 {}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Data,
    Momentum,
    Continuity,
    Wall,
    Smoothness,
    PressureSmoothness,
    /// The pressure's free constant.
    Level,
}

/// What a row states, and where.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Label {
    pub kind: Kind,
    /// The ends of an edge, opposite corners of a cell, or one node twice.
    pub nodes: [usize; 2],
    /// The component or the axis that it is about, or else zero.
    pub direction: usize,
    /// How much larger its error of discretisation is than that of a central difference.
    pub crudeness: f64,
}

impl Label {
    pub fn at(kind: Kind, node: usize) -> Self {
        Self { kind, nodes: [node; 2], direction: 0, crudeness: 1.0 }
    }

    pub fn along(self, direction: usize) -> Self {
        Self { direction, ..self }
    }

    fn shifted(self, shift: usize) -> Self {
        Self { nodes: self.nodes.map(|node| node + shift), ..self }
    }
}

struct Run {
    /// Of the first row.
    label: Label,
    len: usize,
    entries: Range<usize>,
}

/// An entry of a run's first row, and its fellows in the other rows.
struct Entry {
    unknown: u32,
    /// The same among the unknowns of the part's own nodes.
    local: u32,
    /// Where its derivatives are: one for each row, or one for all.
    start: u32,
    is_uniform: bool,
}

/// The rows of a range of nodes.
#[derive(Default)]
struct Part {
    runs: Vec<Run>,
    entries: Vec<Entry>,
    /// Single precision slows the iteration by nothing, as the residuals are exact.
    derivatives: Vec<f32>,
    first_row: usize,
    /// The nodes that the rows reach.
    nodes: Range<usize>,
}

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
            writer.close_run();
            let residuals = writer.residuals;
            part.derivatives.extend([0.0; LANES]);
            part.number_locally(count);
            residuals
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
        let (mut inside, mut entries) = (Vec::new(), Vec::new());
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

impl Part {
    /// Each run with the numbers of its rows.
    #[inline(always)]
    fn runs(&self) -> impl Iterator<Item = (Range<usize>, &Run)> {
        self.runs.iter().scan(self.first_row, |next, run| {
            *next += run.len;
            Some((*next - run.len..*next, run))
        })
    }

    fn number_locally(&mut self, node_count: usize) {
        let reached = self.runs.iter().flat_map(|run| {
            let nodes = self.entries[run.entries.clone()].iter().map(|entry| entry.unknown as usize % node_count);
            nodes.map(|node| node..node + run.len)
        });
        self.nodes = reached.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0);
        for entry in &mut self.entries {
            let unknown = entry.unknown as usize;
            entry.local = (unknown / node_count * self.nodes.len() + unknown % node_count - self.nodes.start) as u32;
        }
    }

    #[inline(always)]
    fn derivative(&self, entry: &Entry, shift: usize) -> f32 {
        self.derivatives[entry.start as usize + if entry.is_uniform { 0 } else { shift }]
    }

    /// `target += derivatives * source`, in whole lanes.
    #[inline(always)]
    fn add_scaled<T: Real>(&self, entry: &Entry, source: &[[T; LANES]], target: &mut [[T; LANES]]) {
        let add = |target: &mut [T; LANES], derivatives: [f32; LANES], source: [T; LANES]| {
            let mut sums = *target;
            for lane in 0..LANES {
                sums[lane] = sums[lane] + T::from(derivatives[lane]) * source[lane];
            }
            *target = sums;
        };
        let derivatives = &self.derivatives[entry.start as usize..];
        let pairs = target.iter_mut().zip(source);
        if entry.is_uniform {
            let derivatives = [derivatives[0]; LANES];
            for (target, source) in pairs {
                add(target, derivatives, *source);
            }
        } else {
            for ((target, source), derivatives) in pairs.zip(derivatives.as_chunks().0) {
                add(target, *derivatives, *source);
            }
        }
    }

    /// Adds a run's products to `values`, whose lanes past its last row get numbers of no meaning.
    #[inline(always)]
    fn add_product<T: Real>(&self, run: &Run, vector: &[T], values: &mut [[T; LANES]]) {
        for entry in &self.entries[run.entries.clone()] {
            let (whole, rest) = vector[entry.unknown as usize..].as_chunks();
            self.add_scaled(entry, whole, values);
            if let Some(last) = values.get_mut(whole.len()) {
                for (lane, &source) in rest.iter().enumerate() {
                    last[lane] = last[lane] + T::from(self.derivative(entry, LANES * whole.len() + lane)) * source;
                }
            }
        }
    }

    #[inline(always)]
    fn add_normal_product<T: Real>(&self, weights: &[f32], vector: &[T], offsets: Option<&[T]>, sums: &mut [T]) {
        for (rows, run) in self.runs() {
            let mut room = [[T::default(); LANES]; LONGEST_RUN / LANES];
            let values = &mut room[..run.len.div_ceil(LANES)];
            if let Some(offsets) = offsets {
                values.as_flattened_mut()[..run.len].copy_from_slice(&offsets[rows.clone()]);
            }
            self.add_product(run, vector, values);
            let (own, spare) = values.as_flattened_mut().split_at_mut(run.len);
            spare.fill(T::default());
            for (value, &weight) in own.iter_mut().zip(&weights[rows]) {
                *value = *value * T::from(weight);
            }
            for entry in &self.entries[run.entries.clone()] {
                self.add_scaled(entry, values, sums[entry.local as usize..].as_chunks_mut().0);
            }
        }
    }
}

/// Takes rows term by term, and gathers them into runs.
pub(super) struct Writer<'a> {
    part: &'a mut Part,
    residuals: Vec<f64>,
    /// The label of the open run's first row, and the unknown of each of its terms.
    label: Label,
    pattern: Vec<u32>,
    len: usize,
    /// The unknowns of the row being written.
    draft: Vec<u32>,
    /// The derivative of each term, for the open run's rows and then the row being written.
    terms: Vec<f64>,
}

impl<'a> Writer<'a> {
    fn new(part: &'a mut Part) -> Self {
        part.runs.clear();
        part.entries.clear();
        part.derivatives.clear();
        let label = Label::at(Kind::Data, 0);
        Self { part, residuals: Vec::new(), label, pattern: Vec::new(), len: 0, draft: Vec::new(), terms: Vec::new() }
    }

    /// Adds to a derivative of the row being written. Zeros keep their place, so the pattern never changes.
    #[inline(always)]
    pub fn add(&mut self, unknown: usize, derivative: f64) {
        self.draft.push(unknown as u32);
        self.terms.push(derivative);
    }

    pub fn finish(&mut self, label: Label, residual: f64) {
        let shift = self.len as u32;
        let goes_on = self.len < LONGEST_RUN
            && label == self.label.shifted(self.len)
            && self.draft.len() == self.pattern.len()
            && self.draft.iter().zip(&self.pattern).fold(true, |all, (&own, &first)| all & (own == first + shift));
        if !goes_on {
            self.close_run();
            self.label = label;
            std::mem::swap(&mut self.pattern, &mut self.draft);
        }
        self.len += 1;
        self.draft.clear();
        self.residuals.push(residual);
    }

    /// Stores the open run, with the terms of each unknown summed.
    fn close_run(&mut self) {
        let Part { runs, entries, derivatives, .. } = self.part;
        let first_entry = entries.len();
        let mut order: Vec<usize> = (0..self.pattern.len()).collect();
        order.sort_by_key(|&term| self.pattern[term]);
        let mut room = [0.0; LONGEST_RUN];
        for terms in order.chunk_by(|&a, &b| self.pattern[a] == self.pattern[b]) {
            let sums = &mut room[..self.len];
            sums.fill(0.0);
            for &term in terms {
                let values = self.terms[term..].iter().step_by(self.pattern.len());
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            }
            let is_uniform = sums.iter().all(|&sum| sum as f32 == sums[0] as f32);
            entries.push(Entry {
                unknown: self.pattern[terms[0]],
                local: 0,
                start: derivatives.len() as u32,
                is_uniform,
            });
            derivatives.extend(sums[..if is_uniform { 1 } else { self.len }].iter().map(|&sum| sum as f32));
        }
        if self.len > 0 {
            runs.push(Run { label: self.label, len: self.len, entries: first_entry..entries.len() });
        }
        self.terms.drain(..self.len * self.pattern.len());
        self.len = 0;
    }
}
