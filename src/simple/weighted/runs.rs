//! The storage of rows, and its kernels.
//!
//! The unknowns are numbered quantity by quantity. Along a grid line one equation then gives rows that differ by a shift
//! of one unknown. Such a run of rows shares its indices, and its products are plain loops over adjacent numbers.

use std::ops::{Add, Mul, Range};

use super::label::{Kind, Label};

/// The most rows in a run: few enough for all that they touch to stay in the nearest cache.
pub(super) const LONGEST_RUN: usize = 128;
/// Runs are worked through in this many rows at once, so that a short one needs no loop over its remainder.
pub(super) const LANES: usize = 8;

/// Either precision.
pub(super) trait Real:
    Copy + Default + Send + Sync + From<f32> + Add<Output = Self> + Mul<Output = Self>
{
}
impl Real for f32 {}
impl Real for f64 {}

pub(super) struct Run {
    /// Of the first row.
    pub label: Label,
    pub len: usize,
    pub entries: Range<usize>,
}

/// An entry of a run's first row, and its fellows in the other rows.
pub(super) struct Entry {
    pub unknown: u32,
    /// The same among the unknowns of the part's own nodes.
    local: u32,
    /// Where its derivatives are: one for each row, or one for all.
    start: u32,
    is_uniform: bool,
}

/// The rows of a range of nodes.
#[derive(Default)]
pub(super) struct Part {
    runs: Vec<Run>,
    pub entries: Vec<Entry>,
    /// Single precision slows the iteration by nothing, as the residuals are exact.
    derivatives: Vec<f32>,
    pub first_row: usize,
    /// The nodes that the rows reach.
    pub nodes: Range<usize>,
}

impl Part {
    /// Each run with the numbers of its rows.
    #[inline(always)]
    pub fn runs(&self) -> impl Iterator<Item = (Range<usize>, &Run)> {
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
    pub fn derivative(&self, entry: &Entry, shift: usize) -> f32 {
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
    pub fn add_product<T: Real>(&self, run: &Run, vector: &[T], values: &mut [[T; LANES]]) {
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
    pub fn add_normal_product<T: Real>(&self, weights: &[f32], vector: &[T], offsets: Option<&[T]>, sums: &mut [T]) {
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
    pub fn new(part: &'a mut Part) -> Self {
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

    /// Completes the part, among `node_count` nodes in all, and returns its rows' residuals.
    pub fn close(mut self, node_count: usize) -> Vec<f64> {
        self.close_run();
        // The last run's last lanes read past its end.
        self.part.derivatives.extend([0.0; LANES]);
        self.part.number_locally(node_count);
        self.residuals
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
