//! The peaks in the spectrum of several signals, which need not be evenly sampled.

use std::f64::consts::TAU;

use faer::c64;
use rustfft::FftPlanner;

use crate::numerics::vector::quantile;

/// The fewest periods of a tone that the record must hold.
pub(super) const FEWEST_PERIODS: f64 = 2.0;
/// A peak stands this many times above the median power.
const PROMINENCE: f64 = 30.0;
/// The points of the spectrum in each bin.
const PADDING: usize = 4;
/// The most bins in time for each sample, which bounds the memory for a record that comes in bursts.
const BINS_A_SAMPLE: usize = 16;

pub(super) struct Spectrum {
    power: Vec<f64>,
    /// The angular frequency between points.
    step: f64,
    floor: f64,
    lowest: f64,
}

/// The usual time between samples.
pub(super) fn sampling_interval(times: &[f64]) -> f64 {
    quantile(times.windows(2).map(|pair| pair[1] - pair[0]), 0.5).unwrap_or(1.0)
}

impl Spectrum {
    pub fn new(times: &[f64], signals: &[Vec<f64>]) -> Self {
        let duration = times[times.len() - 1] - times[0];
        let interval = sampling_interval(times).max(duration / (BINS_A_SAMPLE * times.len()) as f64);
        let length = (PADDING * ((duration / interval) as usize + 2)).next_power_of_two();
        let transform = FftPlanner::new().plan_fft_forward(length);
        let mut power = vec![0.0; length / 2];
        for signal in signals {
            let mut bins = vec![c64::ZERO; length];
            for (time, value) in times.iter().zip(signal).filter(|(_, value)| value.is_finite()) {
                let hann = 1.0 - (TAU * (time - times[0]) / duration).cos();
                bins[((time - times[0]) / interval).round() as usize] += value * hann;
            }
            transform.process(&mut bins);
            power.iter_mut().zip(bins).for_each(|(power, bin)| *power += bin.norm_sqr());
        }
        let floor = PROMINENCE * quantile(power.iter().copied(), 0.5).unwrap_or(0.0);
        Self { power, step: TAU / (length as f64 * interval), floor, lowest: FEWEST_PERIODS * TAU / duration }
    }

    /// The angular frequency and the power of the highest peak among those that are wanted and clear of the noise.
    pub fn peak(&self, is_wanted: impl Fn(f64) -> bool) -> Option<(f64, f64)> {
        let summits = self.power.windows(3).zip(1..).filter(|(p, _)| p[1] > p[0].max(self.floor) && p[1] >= p[2]);
        let peaks = summits.map(|(p, index)| (self.step * f64::from(index), p[1]));
        peaks
            .filter(|&(frequency, _)| frequency >= self.lowest && is_wanted(frequency))
            .max_by(|a, b| a.1.total_cmp(&b.1))
    }
}
