//! One dense step of the multifrontal method (Duff and Reid, 1983), and its part in a solve.

use faer::MatMut;

use super::Scalar;
use crate::numerics::simd::dispatch;

/// A pivot must be this share of the largest entry in its column, or it waits for a later front.
const THRESHOLD: f64 = 0.05;
/// In an equilibrated matrix, a pivot below this is rounding error.
const NEGLIGIBLE: f64 = 1e-12;
/// The pivots taken between updates of the whole front.
const PANEL: usize = 32;

/// A dense square block of the matrix, by columns. Only its first `ready` rows and columns are complete.
pub(super) struct Front<T> {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
    pub ready: usize,
    pub values: Vec<T>,
}

/// The columns of L and the rows of U that one front gave. Each pair is for the matrix, then for its transpose.
pub(super) struct Factor<T> {
    /// The rows, and the columns.
    indices: [Vec<usize>; 2],
    inverse_pivots: Vec<T>,
    /// What lies below each pivot, and what lies to its right, over the pivot.
    lines: [Vec<T>; 2],
}

impl<T: Scalar> Front<T> {
    /// Eliminates every ready unknown that has a safe pivot. Returns the factor, and what is left for the parent.
    pub fn eliminate(mut self) -> (Factor<T>, Self) {
        let size = self.rows.len();
        let mut done = 0;
        let mut candidates = self.ready;
        let mut trial = vec![T::from(0.0); size];
        while done < candidates {
            let start = done;
            while done < candidates.min(start + PANEL) {
                if self.try_pivot(start, done, &mut trial) {
                    done += 1;
                } else {
                    candidates -= 1;
                    self.swap_columns(done, candidates);
                }
            }
            let whole = MatMut::from_column_major_slice_mut(&mut self.values, size, size);
            T::eliminate_panel(whole.get_mut(start.., start..), done - start);
        }
        self.split(done)
    }

    fn split(self, pivots: usize) -> (Factor<T>, Self) {
        let size = self.rows.len();
        let column = |index: usize| &self.values[index * size..][..size];
        let inverse_pivots: Vec<T> = (0..pivots).map(|index| T::from(1.0) / column(index)[index]).collect();
        let mut lines = [(); 2].map(|()| Vec::with_capacity(pivots * size - pivots * (pivots + 1) / 2));
        for (index, &inverse) in inverse_pivots.iter().enumerate() {
            lines[0].extend_from_slice(&column(index)[index + 1..]);
            lines[1].extend((index + 1..size).map(|other| column(other)[index] * inverse));
        }
        let mut values = Vec::with_capacity((size - pivots).pow(2));
        (pivots..size).for_each(|index| values.extend_from_slice(&column(index)[pivots..]));
        let rows = self.rows[pivots..].to_vec();
        let columns = self.columns[pivots..].to_vec();
        let rest = Self { rows, columns, ready: self.ready - pivots, values };
        (Factor { indices: [self.rows, self.columns], inverse_pivots, lines }, rest)
    }

    /// Takes the pivot of column `next`, given those of the panel from `start`. A refused column is left as it was.
    fn try_pivot(&mut self, start: usize, next: usize, trial: &mut [T]) -> bool {
        let size = self.rows.len();
        trial.copy_from_slice(&self.values[next * size..][..size]);
        dispatch(
            #[inline(always)]
            || {
                for pivot in start..next {
                    subtract_below(&mut trial[pivot..], &self.values[pivot * size..][pivot + 1..size]);
                }
            },
        );
        let best = (next..self.ready).max_by(|&a, &b| trial[a].size().total_cmp(&trial[b].size())).unwrap_or(next);
        let largest = trial[self.ready..].iter().map(|value| value.size()).fold(0.0, f64::max);
        let is_safe = trial[best].size() > NEGLIGIBLE.max(THRESHOLD * largest);
        if is_safe {
            if best != next {
                self.rows.swap(best, next);
                trial.swap(best, next);
                self.values.chunks_exact_mut(size).for_each(|column| column.swap(best, next));
            }
            let inverse = T::from(1.0) / trial[next];
            trial[next + 1..].iter_mut().for_each(|value| *value *= inverse);
            self.values[next * size..][..size].copy_from_slice(trial);
        }
        is_safe
    }

    fn swap_columns(&mut self, a: usize, b: usize) {
        let size = self.rows.len();
        self.columns.swap(a, b);
        (0..size).for_each(|row| self.values.swap(a * size + row, b * size + row));
    }
}

impl<T: Scalar> Factor<T> {
    /// `side` is 0 for the matrix and 1 for its transpose.
    #[inline(always)]
    pub fn forward(&self, side: usize, right_side: &mut [T], work: &mut Vec<T>) {
        let equations = &self.indices[side];
        let mut lines = self.lines[side].as_slice();
        work.clear();
        work.extend(equations.iter().map(|&row| right_side[row]));
        for (pivot, &inverse) in self.inverse_pivots.iter().enumerate() {
            let (line, later) = lines.split_at(equations.len() - pivot - 1);
            subtract_below(&mut work[pivot..], line);
            work[pivot] *= inverse;
            lines = later;
        }
        equations.iter().zip(work.iter()).for_each(|(&row, &value)| right_side[row] = value);
    }

    #[inline(always)]
    pub fn backward(&self, side: usize, right_side: &[T], solution: &mut [T], work: &mut Vec<T>) {
        let pivots = self.inverse_pivots.len();
        let unknowns = &self.indices[1 - side];
        work.clear();
        work.extend(self.indices[side][..pivots].iter().map(|&row| right_side[row]));
        work.extend(unknowns[pivots..].iter().map(|&column| solution[column]));
        let mut lines = self.lines[1 - side].as_slice();
        for pivot in (0..pivots).rev() {
            let (earlier, line) = lines.split_at(lines.len() - (unknowns.len() - pivot - 1));
            work[pivot] = work[pivot] + -sum_of_products(line, &work[pivot + 1..]);
            solution[unknowns[pivot]] = work[pivot];
            lines = earlier;
        }
    }
}

/// Takes the first value times a line from the values after it.
#[inline(always)]
fn subtract_below<T: Scalar>(values: &mut [T], line: &[T]) {
    let factor = -values[0];
    for (value, &entry) in values[1..].iter_mut().zip(line) {
        *value += factor * entry;
    }
}

#[inline(always)]
fn sum_of_products<T: Scalar>(a: &[T], b: &[T]) -> T {
    let (a_lanes, a_rest) = a.as_chunks::<4>();
    let (b_lanes, b_rest) = b.as_chunks::<4>();
    let mut sums = [T::from(0.0); 4];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    a_rest.iter().zip(b_rest).fold(sums[0] + sums[1] + sums[2] + sums[3], |sum, (&a, &b)| sum + a * b)
}
