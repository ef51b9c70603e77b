//! The oscillations in the probes' signals, each with its harmonics and a drifting amplitude and phase.

use std::f64::consts::{PI, TAU};

use faer::c64;

use super::probes::energy;
use super::spectrum::{FEWEST_PERIODS, Spectrum, sampling_interval};
use crate::error::{Error, Result};
use crate::numerics::least_squares::LeastSquares;
use crate::text::brief;

/// The harmonics that are fitted, so that they do not leak into the first.
const HARMONICS: usize = 6;
const MOST_TONES: usize = 3;
/// A further tone must explain this share of the signals.
const SMALLEST_SHARE: f64 = 0.04;
/// A peak within this share of a tone's frequency from one of its harmonics is that tone's drift.
const SIDEBAND: f64 = 0.2;
/// A peak at half the frequency of the highest is the true fundamental if it has this share of the power.
const SUBHARMONIC: f64 = 0.02;
/// That peak lies within this share of half the frequency.
const SUBHARMONIC_MISS: f64 = 0.05;
/// Frequencies closer than this share of the lowest that the record shows are one: half a bin of its spectrum.
const SAME_FREQUENCY: f64 = 0.25;
/// Harmonics are fitted up to this share of the Nyquist frequency.
const BELOW_NYQUIST: f64 = 0.9;
/// The envelope's Gaussian weight is cut off this many widths out, where it is 0.002.
const ENVELOPE_REACH: f64 = 3.5;
/// The greatest width, in lengths of the record: there every sample weighs alike.
const WIDEST_ENVELOPE: f64 = 10.0;
/// The smoothing in each sweep over several tones. It starts wide, so that no envelope takes up another tone.
const WIDENINGS: [f64; 6] = [4.0, 4.0, 4.0, 2.0, 1.0, 1.0];

/// A channel's part in a tone is the sum over harmonics k of `Re(shapes[k - 1][channel] * phasor^k)`.
#[derive(Clone)]
pub(super) struct Tone {
    /// Angular, and the mean over the record.
    pub frequency: f64,
    /// At each time: exp(-iωt) times a slow envelope, whose r.m.s. is one.
    pub phasors: Vec<c64>,
    pub shapes: Vec<Vec<c64>>,
    /// What the part of each channel adds to its mean, over a record that is no whole number of periods.
    offsets: Vec<f64>,
    is_given: bool,
}

/// The tones at the given angular frequencies, or at those of the spectrum's peaks, the strongest first.
/// `drift` is the number of periods over which an envelope is smoothed.
pub(super) fn find(times: &[f64], signals: &[Vec<f64>], given: &[f64], drift: f64) -> Result<Vec<Tone>> {
    check_given(times, given)?;
    let total = |signals: &[Vec<f64>]| signals.iter().map(|signal| energy(signal)).sum::<f64>();
    let mut tones = Vec::<Tone>::new();
    let mut rest = signals.to_vec();
    while tones.len() < if given.is_empty() { MOST_TONES } else { given.len() } {
        let next = given.get(tones.len()).copied().or_else(|| next_frequency(times, &rest, &tones));
        let Some(frequency) = next else { break };
        let mut more = tones.clone();
        let mut less = rest.clone();
        more.push(Tone::new(times, &rest, frequency, !given.is_empty()));
        for widening in WIDENINGS {
            let drift = if tones.is_empty() { drift } else { widening * drift };
            more.iter_mut().for_each(|tone| tone.refit(times, &mut less, drift));
        }
        let strength = |tone: &Tone| 0.5 * times.len() as f64 * tone.shapes[0].iter().map(c64::norm_sqr).sum::<f64>();
        let added = &more[tones.len()];
        let others = &more[..tones.len()];
        let is_worthy = strength(added) >= SMALLEST_SHARE * total(signals) && is_apart(added.frequency, others);
        if given.is_empty() && !tones.is_empty() && !is_worthy {
            break;
        }
        tones = more;
        rest = less;
    }
    if tones.is_empty() {
        return Err(Error::input(
            "no frequency stands out of the probes' noise: give a record of several periods, or angular-frequency",
        ));
    }
    Ok(tones)
}

/// Refuses frequencies that the record cannot show or tell apart.
fn check_given(times: &[f64], given: &[f64]) -> Result<()> {
    let lowest = FEWEST_PERIODS * TAU / (times[times.len() - 1] - times[0]);
    let highest = PI / sampling_interval(times);
    if let Some(&frequency) = given.iter().find(|frequency| !(lowest..highest).contains(frequency)) {
        let [frequency, lowest, highest] = [frequency, lowest, highest].map(brief);
        return Err(Error::parameter(format!(
            "the probes' record cannot show the angular frequency {frequency}: choose one from {lowest} to {highest}"
        )));
    }
    for (index, &frequency) in given.iter().enumerate() {
        let multiple = |other: &f64| (frequency / other).round() * other;
        if let Some(&other) =
            given[..index].iter().find(|other| (frequency - multiple(other)).abs() < SAME_FREQUENCY * lowest)
        {
            let [frequency, other] = [frequency, other].map(brief);
            return Err(Error::parameter(format!(
                "the angular frequency {frequency} is a multiple of {other}, whose harmonics are fitted with it: leave it out"
            )));
        }
    }
    Ok(())
}

fn is_apart(frequency: f64, tones: &[Tone]) -> bool {
    tones.iter().map(|tone| frequency / tone.frequency).all(|ratio| (ratio - ratio.round().max(1.0)).abs() > SIDEBAND)
}

fn next_frequency(times: &[f64], rest: &[Vec<f64>], tones: &[Tone]) -> Option<f64> {
    let is_new = |frequency: f64| is_apart(frequency, tones);
    let spectrum = Spectrum::new(times, rest);
    let (highest, power) = spectrum.peak(is_new)?;
    // On the centre line of a wake the second harmonic is the stronger.
    let half =
        spectrum.peak(|frequency| is_new(frequency) && (2.0 * frequency / highest - 1.0).abs() < SUBHARMONIC_MISS);
    Some(if half.is_some_and(|(_, weaker)| weaker > SUBHARMONIC * power) { highest / 2.0 } else { highest })
}

impl Tone {
    /// A tone with no part in the signals yet.
    fn new(times: &[f64], signals: &[Vec<f64>], frequency: f64, is_given: bool) -> Self {
        let phasors = times.iter().map(|time| c64::cis(-frequency * (time - times[0]))).collect();
        Self { frequency, phasors, shapes: Vec::new(), offsets: vec![0.0; signals.len()], is_given }
    }

    /// Improves the tone, given the signals less every tone's part, and keeps them so.
    fn refit(&mut self, times: &[f64], rest: &mut [Vec<f64>], drift: f64) {
        if self.shapes.is_empty() {
            self.fit_shapes(times, rest);
            // The phase may wander so far that a steady fit shows only which channel is the strongest.
            let best = (0..rest.len()).max_by(|&a, &b| self.shapes[0][a].norm().total_cmp(&self.shapes[0][b].norm()));
            let alone = |channel: usize| c64::from(f64::from(Some(channel) == best));
            self.shapes = vec![(0..rest.len()).map(alone).collect()];
            self.offsets.fill(0.0);
        } else {
            self.add_to(rest, 1.0, 0..1);
        }
        let higher = self.clone();
        self.fit_envelope(times, rest, drift);
        higher.add_to(rest, 1.0, 1..HARMONICS);
        self.fit_shapes(times, rest);
        self.add_to(rest, -1.0, 0..HARMONICS);
    }

    /// Adds a multiple of some harmonics, counted from zero, to the signals. The offsets go with the higher ones.
    fn add_to(&self, signals: &mut [Vec<f64>], factor: f64, harmonics: std::ops::Range<usize>) {
        for (channel, signal) in signals.iter_mut().enumerate() {
            let offset = if harmonics.contains(&1) { self.offsets[channel] } else { 0.0 };
            let shapes = || self.shapes.iter().zip(1..).take(harmonics.end).skip(harmonics.start);
            for (value, phasor) in signal.iter_mut().zip(&self.phasors) {
                *value +=
                    factor * (offset + shapes().map(|(shape, k)| (shape[channel] * phasor.powi(k)).re).sum::<f64>());
            }
        }
    }

    fn fit_shapes(&mut self, times: &[f64], signals: &[Vec<f64>]) {
        let resolved = (BELOW_NYQUIST * PI / (sampling_interval(times) * self.frequency)) as usize;
        let harmonics = resolved.clamp(1, HARMONICS);
        self.shapes = vec![vec![c64::ZERO; signals.len()]; harmonics];
        for (channel, signal) in signals.iter().enumerate() {
            let mut fit = LeastSquares::<1>::new(1 + 2 * harmonics);
            let mut basis = vec![1.0; 1 + 2 * harmonics];
            for (&value, phasor) in signal.iter().zip(&self.phasors).filter(|(value, _)| value.is_finite()) {
                let powers = std::iter::successors(Some(*phasor), |power| Some(power * phasor));
                basis[1..]
                    .chunks_mut(2)
                    .zip(powers)
                    .for_each(|(pair, power)| pair.copy_from_slice(&[power.re, -power.im]));
                fit.add(&basis, 1.0, [value]);
            }
            let ([factors], _) = fit.solve();
            self.offsets[channel] = factors[0];
            let pairs = self.shapes.iter_mut().zip(factors[1..].chunks(2));
            pairs.for_each(|(shape, pair)| shape[channel] = c64::new(pair[0], pair[1]));
        }
    }

    /// Fits a parabola to the envelope around every half period, to all channels at once, and blends the parabolas.
    fn fit_envelope(&mut self, times: &[f64], signals: &[Vec<f64>], drift: f64) {
        let period = TAU / self.frequency;
        let frequency = self.frequency;
        let carriers: Vec<c64> = times.iter().map(|time| c64::cis(-frequency * (time - times[0]))).collect();
        let width = (drift * period).min(WIDEST_ENVELOPE * (times[times.len() - 1] - times[0]));
        let parabola = |centre: f64| {
            let mut fit = LeastSquares::<1>::new(6);
            let [first, end] = [-ENVELOPE_REACH, ENVELOPE_REACH]
                .map(|reach| times.partition_point(|&time| time < centre + reach * width));
            for sample in first..end {
                let x = (times[sample] - centre) / width;
                let weight = (-0.5 * x * x).exp();
                for (signal, shape) in signals.iter().zip(&self.shapes[0]).filter(|(s, _)| s[sample].is_finite()) {
                    let c64 { re, im } = shape * carriers[sample];
                    fit.add(&[re, -im, re * x, -im * x, re * x * x, -im * x * x], weight, [signal[sample]]);
                }
            }
            let ([c], _) = fit.solve();
            move |time: f64| {
                let x = (time - centre) / width;
                c64::new(c[0] + x * (c[2] + x * c[4]), c[1] + x * (c[3] + x * c[5]))
            }
        };
        let mut envelope = Vec::with_capacity(times.len());
        let mut start = 0;
        let mut before = parabola(times[0]);
        while start + 1 < times.len() {
            let end = times.partition_point(|&time| time <= times[start] + width / 2.0).max(start + 2) - 1;
            let after = parabola(times[end]);
            for &time in &times[start..end] {
                let share = (time - times[start]) / (times[end] - times[start]);
                envelope.push(before(time) * (1.0 - share) + after(time) * share);
            }
            start = end;
            before = after;
        }
        envelope.push(before(times[start]));
        let size = (envelope.iter().map(c64::norm_sqr).sum::<f64>() / times.len() as f64).sqrt().max(f64::MIN_POSITIVE);
        self.phasors = envelope.iter().zip(carriers).map(|(envelope, carrier)| envelope * carrier / size).collect();
        if !self.is_given {
            self.frequency -= phase_rate(times, &envelope).clamp(-SIDEBAND * frequency, SIDEBAND * frequency);
        }
    }
}

/// The slope of the straight line through an envelope's phase.
fn phase_rate(times: &[f64], envelope: &[c64]) -> f64 {
    let mut fit = LeastSquares::<1>::new(2);
    let mut phase = 0.0;
    for sample in 1..times.len() {
        phase += (envelope[sample] * envelope[sample - 1].conj()).arg();
        fit.add(&[1.0, times[sample] - times[0]], envelope[sample].norm_sqr(), [phase]);
    }
    fit.solve().0[0][1]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random_values;

    fn record(times: &[f64], noise: f64, signal: impl Fn(f64) -> [f64; 2]) -> Vec<Vec<f64>> {
        let noisy = |channel: usize| {
            let errors = random_values(times.len(), channel as u64);
            times.iter().zip(errors).map(|(&time, error)| signal(time)[channel] + noise * error).collect()
        };
        vec![noisy(0), noisy(1)]
    }

    fn even(count: u32) -> Vec<f64> {
        (0..count).map(|sample| 100.0 + 0.1 * f64::from(sample)).collect()
    }

    #[test]
    fn five_uneven_periods_give_the_frequency_to_a_hundredth_of_a_bin() {
        let times: Vec<f64> =
            even(330).iter().zip(random_values(330, 9)).map(|(t, jitter)| t + 0.04 * jitter).collect();
        let signals =
            record(&times, 0.01, |t| [(0.93 * t).cos() + 0.4 * (1.86 * t + 1.0).cos(), 0.5 * (0.93 * t).sin()]);
        let tones = find(&times, &signals, &[], 1.0).unwrap();
        assert_eq!(tones.len(), 1);
        assert!((tones[0].frequency - 0.93).abs() < 0.01 * TAU / 33.0, "{}", tones[0].frequency);
        assert!((tones[0].shapes[1][0].norm() - 0.4).abs() < 0.01);
    }

    #[test]
    fn a_phase_that_wanders_by_whole_turns_is_followed() {
        let times = even(6000);
        let exact = |t: f64| c64::from_polar(1.0 + 0.2 * (0.07 * t).sin(), -t - 4.0 * (0.012 * t).sin());
        let signals = record(&times, 0.05, |t| [exact(t).re + 0.2 * exact(t).powi(2).im, 0.6 * exact(t).im]);
        let tones = find(&times, &signals, &[], 1.0).unwrap();
        let miss = |(&t, phasor): (&f64, &c64)| (tones[0].shapes[0][0] * phasor - exact(t)).norm_sqr();
        let error = (times.iter().zip(&tones[0].phasors).map(miss).sum::<f64>() / 6000.0).sqrt();
        assert!(tones.len() == 1 && error < 0.015, "{error}");
    }

    #[test]
    fn unrelated_frequencies_are_told_apart_and_a_stronger_harmonic_is_not_the_fundamental() {
        let times = even(1500);
        let signals = record(&times, 0.01, |t| [0.4 * t.cos() + (2.0 * t).sin(), 0.5 * (1.47 * t).cos()]);
        let found: Vec<f64> = find(&times, &signals, &[], 1.0).unwrap().iter().map(|tone| tone.frequency).collect();
        assert!(found.len() == 2 && (found[0] - 1.0).abs() < 2e-3 && (found[1] - 1.47).abs() < 2e-3, "{found:?}");
    }

    #[test]
    fn noise_has_no_tone() {
        let times = even(2000);
        let refusal = find(&times, &record(&times, 1.0, |_| [0.0; 2]), &[], 1.0).err().unwrap();
        assert!(refusal.to_string().contains("no frequency stands out"));
    }
}
