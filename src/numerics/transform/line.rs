//! Orthonormal cosine and sine transforms of lines of any length, two at a time as one complex FFT.

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::numerics::simd::dispatch;

/// What lies beyond the first and last node of every axis that has more than one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ends {
    /// Nothing: no flux passes. The modes are those of the DCT-II.
    Neumann,
    /// A node of value zero, one spacing on. The modes are those of the DST-I.
    Dirichlet,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Forward,
    Inverse,
}

/// The pairs of columns that are transformed together: those of one cache line.
const PAIRS: usize = 4;

pub(super) struct Workspace {
    pairs: Vec<Complex64>,
    spectrum: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

pub(super) struct Line {
    length: usize,
    ends: Ends,
    fft: Arc<dyn Fft<f64>>,
    /// The quarter-sample shift of each cosine mode, times half its normalisation.
    twiddles: Vec<Complex64>,
}

impl Line {
    pub fn new(length: usize, ends: Ends) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(if ends == Ends::Neumann { length } else { 2 * length + 2 });
        let twiddle = |k: usize| {
            let norm = (if k == 0 { 1.0 } else { 2.0 } / length as f64).sqrt();
            Complex64::from_polar(0.5 * norm, -0.5 * PI * k as f64 / length as f64)
        };
        Self { length, ends, fft, twiddles: (0..length).map(twiddle).collect() }
    }

    pub fn len(&self) -> usize {
        self.length
    }

    pub fn eigenvalues(&self, spacing: f64) -> Vec<f64> {
        let skip = usize::from(self.ends == Ends::Dirichlet && self.length > 1);
        let angle = |mode: usize| 0.5 * PI * (mode + skip) as f64 / (self.length + skip) as f64;
        (0..self.length).map(|mode| (2.0 * angle(mode).sin() / spacing).powi(2)).collect()
    }

    /// Room for the transforms of one task.
    pub fn workspace(&self) -> Workspace {
        let zeros = |count: usize| vec![Complex64::ZERO; count];
        Workspace {
            pairs: zeros(PAIRS * self.length),
            spectrum: zeros(self.fft.len()),
            scratch: zeros(self.fft.get_inplace_scratch_len()),
        }
    }

    /// Transforms lines that follow one another.
    pub fn apply_to_rows(&self, rows: &mut [f64], direction: Direction, work: &mut Workspace) {
        let Workspace { pairs, spectrum, scratch } = work;
        let pair = &mut pairs[..self.length];
        dispatch(
            #[inline(always)]
            || {
                for two in rows.chunks_mut(2 * self.length).filter(|_| self.length > 1) {
                    let (first, second) = two.split_at_mut(self.length);
                    // An odd line out is paired with itself.
                    let partner = if second.is_empty() { &*first } else { &*second };
                    for ((sample, &re), &im) in pair.iter_mut().zip(&*first).zip(partner) {
                        *sample = Complex64::new(re, im);
                    }
                    self.transform(pair, direction, spectrum, scratch);
                    first.iter_mut().zip(&*pair).for_each(|(value, sample)| *value = sample.re);
                    second.iter_mut().zip(&*pair).for_each(|(value, sample)| *value = sample.im);
                }
            },
        );
    }

    /// Transforms the columns of a plane that has a row for each sample.
    pub fn apply_to_columns(&self, plane: &mut [f64], direction: Direction, work: &mut Workspace) {
        let Workspace { pairs, spectrum, scratch } = work;
        let width = plane.len() / self.length;
        dispatch(
            #[inline(always)]
            || {
                for first in (0..width).step_by(2 * PAIRS).filter(|_| self.length > 1) {
                    let count = (width - first).min(2 * PAIRS);
                    for (i, row) in plane.chunks_exact(width).enumerate() {
                        let values = row[first..].first_chunk().copied().unwrap_or_else(|| padded(&row[first..]));
                        for pair in 0..PAIRS {
                            pairs[pair * self.length + i] = Complex64::new(values[2 * pair], values[2 * pair + 1]);
                        }
                    }
                    for pair in pairs.chunks_exact_mut(self.length).take(count.div_ceil(2)) {
                        self.transform(pair, direction, spectrum, scratch);
                    }
                    for (i, row) in plane.chunks_exact_mut(width).enumerate() {
                        let mut values = [0.0; 2 * PAIRS];
                        for pair in 0..PAIRS {
                            Complex64 { re: values[2 * pair], im: values[2 * pair + 1] } =
                                pairs[pair * self.length + i];
                        }
                        match row[first..].first_chunk_mut() {
                            Some(whole) => *whole = values,
                            None => row[first..].copy_from_slice(&values[..count]),
                        }
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn transform(
        &self,
        pair: &mut [Complex64],
        direction: Direction,
        spectrum: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        match (self.ends, direction) {
            (Ends::Neumann, Direction::Forward) => self.cosine(pair, spectrum, scratch),
            (Ends::Neumann, Direction::Inverse) => self.inverse_cosine(pair, spectrum, scratch),
            (Ends::Dirichlet, _) => self.sine(pair, spectrum, scratch),
        }
    }

    /// The DCT-II by the reordering of Makhoul (1980).
    #[inline(always)]
    fn cosine(&self, pair: &mut [Complex64], spectrum: &mut [Complex64], scratch: &mut [Complex64]) {
        let (evens, odds) = spectrum.split_at_mut(self.length.div_ceil(2));
        evens[evens.len() - 1] = pair[self.length - 1];
        for ((even, odd), two) in evens.iter_mut().zip(odds.iter_mut().rev()).zip(pair.as_chunks::<2>().0) {
            [*even, *odd] = *two;
        }
        self.fft.process_with_scratch(spectrum, scratch);
        pair[0] = spectrum[0] * (2.0 * self.twiddles[0].re);
        let mirrored = spectrum[1..].iter().zip(spectrum[1..].iter().rev());
        for ((mode, twiddle), (up, down)) in pair[1..].iter_mut().zip(&self.twiddles[1..]).zip(mirrored) {
            *mode = (up + down) * twiddle.re + quarter_turn(up - down) * twiddle.im;
        }
    }

    /// The transpose of [`Self::cosine`], step by step.
    #[inline(always)]
    fn inverse_cosine(&self, pair: &mut [Complex64], spectrum: &mut [Complex64], scratch: &mut [Complex64]) {
        spectrum[0] = pair[0] * (2.0 * self.twiddles[0].re);
        let mirrored = pair[1..].iter().zip(pair[1..].iter().rev());
        for ((slot, twiddle), (&up, &down)) in spectrum[1..].iter_mut().zip(&self.twiddles[1..]).zip(mirrored) {
            *slot = twiddle * (up + quarter_turn(down));
        }
        self.fft.process_with_scratch(spectrum, scratch);
        let (evens, odds) = spectrum.split_at(self.length.div_ceil(2));
        pair[self.length - 1] = evens[evens.len() - 1];
        for ((&even, &odd), two) in evens.iter().zip(odds.iter().rev()).zip(pair.as_chunks_mut::<2>().0) {
            *two = [even, odd];
        }
    }

    /// The DST-I, which is its own inverse, by odd extension.
    #[inline(always)]
    fn sine(&self, pair: &mut [Complex64], spectrum: &mut [Complex64], scratch: &mut [Complex64]) {
        let (front, back) = spectrum.split_at_mut(self.length + 1);
        (front[0], back[0]) = (Complex64::ZERO, Complex64::ZERO);
        front[1..].copy_from_slice(pair);
        back[1..].iter_mut().rev().zip(&*pair).for_each(|(slot, value)| *slot = -value);
        self.fft.process_with_scratch(spectrum, scratch);
        let norm = (0.5 / (self.length + 1) as f64).sqrt();
        pair.iter_mut().zip(&spectrum[1..]).for_each(|(mode, &value)| *mode = quarter_turn(value) * norm);
    }
}

fn padded(values: &[f64]) -> [f64; 2 * PAIRS] {
    std::array::from_fn(|n| values.get(n).copied().unwrap_or(0.0))
}

#[inline(always)]
fn quarter_turn(z: Complex64) -> Complex64 {
    Complex64::new(-z.im, z.re)
}
