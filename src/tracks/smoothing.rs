//! The order and window of the track fit, chosen for the least error in velocity and acceleration.
//!
//! In orthonormal polynomials noise adds the same energy to every term, and the highest term holds little else. So each
//! term that a fit keeps costs that noise, and each that it drops costs its measured energy beyond the noise.

use glam::DVec3;

use super::record::Record;
use super::trajectory::{Smoothing, SpareTerms, Term, expand};

const WINDOWS: [usize; 9] = [3, 4, 5, 6, 7, 9, 11, 15, WIDEST_CHOICE];
/// The widest window that is chosen unasked.
pub(super) const WIDEST_CHOICE: usize = 21;
const HIGHEST_CHOICE: usize = 5;
const TERMS: usize = 9;
/// The most windows that are looked at, of each length.
const TRIALS: usize = 4000;

/// The mean terms of many windows of one length.
struct Spectrum {
    window: usize,
    count: usize,
    /// For each degree, the squared coefficient along each axis.
    energies: Vec<DVec3>,
    /// For each degree, the squared value and derivatives of the polynomial at the window's middle.
    gains: Vec<DVec3>,
    /// The regression of the fourth derivative on the second, and the energy of the fourth term that it explains.
    turning: [f64; 2],
}

impl Spectrum {
    fn measure(record: &Record, window: usize) -> Option<Self> {
        let available: usize = record.tracks().map(|track| track.len() / window).sum();
        let terms = window.min(TERMS);
        let pieces = record.tracks().flat_map(|track| track.chunks_exact(window)).step_by(available / TRIALS + 1);
        let mut trials: Vec<Vec<Term>> = Vec::new();
        for piece in pieces {
            let mut trial = Vec::with_capacity(terms);
            expand(piece, piece[window / 2].time, terms - 1, |term| trial.push(term));
            trials.push(trial);
        }
        // Wrong links are rare and huge, so the roughest windows are left out.
        let roughness = |trial: &Vec<Term>| trial[terms - 1].coefficient.length_squared();
        trials.sort_by(|a, b| roughness(a).total_cmp(&roughness(b)));
        let typical = roughness(trials.get(trials.len() / 2)?);
        trials.retain(|trial| roughness(trial) <= 30.0 * typical);
        let count = trials.len();
        let mean_square = |part: fn(&Term) -> DVec3| -> Vec<DVec3> {
            let sum = |n: usize| trials.iter().map(|trial| part(&trial[n]) * part(&trial[n])).sum::<DVec3>();
            (0..terms).map(|n| sum(n) / count as f64).collect()
        };
        let energies = mean_square(|term| term.coefficient);
        let gains = mean_square(|term| term.derivatives);
        Some(Self { window, count, energies, gains, turning: turning(&trials) })
    }

    fn spare_terms(&self, order: usize, variance: f64) -> SpareTerms {
        let doubt = |degree: usize| {
            let energy = self.energies.get(degree).map_or(0.0, |energy| energy.element_sum());
            let unexplained = energy - if degree == 4 { self.turning[1] } else { 0.0 };
            if unexplained > variance { 1.0 - variance / unexplained } else { 0.0 }
        };
        SpareTerms { turning: self.turning[0], doubts: [doubt(order + 1), doubt(order + 2)] }
    }

    /// The product of the mean squared errors of velocity and acceleration, as a logarithm.
    fn cost(&self, order: usize, variance: f64) -> f64 {
        let chance = variance * (1.0 + 2.0 / (self.count as f64).sqrt());
        let error = |n: usize| if n <= order { variance } else { (self.energies[n].element_sum() - chance).max(0.0) };
        let errors: DVec3 = (0..self.energies.len()).map(|n| error(n) * self.gains[n]).sum();
        errors.y.ln() + errors.z.ln()
    }
}

fn turning(trials: &[Vec<Term>]) -> [f64; 2] {
    let mut product = 0.0;
    let mut square = 0.0;
    for trial in trials.iter().filter(|trial| trial.len() > 4) {
        let regressor = trial[2].coefficient * trial[2].leading / trial[4].leading;
        product += regressor.dot(trial[4].coefficient);
        square += regressor.length_squared();
    }
    if square > 0.0 { [product / square, product * product / square / trials.len() as f64] } else { [0.0; 2] }
}

/// Completes whichever of the order and the window were not given, and measures the noise.
pub(super) fn choose(record: &Record, order: Option<usize>, window: Option<usize>) -> Smoothing {
    let covered = |least: usize| record.tracks().map(<[_]>::len).filter(|&length| length >= least).sum::<usize>();
    let usual = WINDOWS.into_iter().filter(|&length| 4 * covered(length) >= covered(3));
    let mut lengths: Vec<usize> = usual.chain(window).collect();
    lengths.sort_unstable();
    let spectra: Vec<Spectrum> = lengths.into_iter().filter_map(|length| Spectrum::measure(record, length)).collect();
    // Two positions cannot tell noise from motion.
    let highest_terms = spectra.iter().filter(|s| s.window > 2).filter_map(|s| s.energies.last().copied());
    let variance = highest_terms.reduce(DVec3::min).unwrap_or(DVec3::NAN);
    let longest = spectra.last().map_or(0, |spectrum| spectrum.window);
    let choices = spectra.iter().filter(|spectrum| window.is_none_or(|given| given == spectrum.window)).flat_map(|s| {
        // A fit's bias shows only in the terms that it leaves out.
        let highest =
            if s.window == longest || window.is_some() { (s.window - 1).max(3) - 1 } else { s.window.max(3) - 3 };
        let orders = order.map_or(2..=HIGHEST_CHOICE, |given| given..=given).filter(move |&order| order <= highest);
        orders.map(move |order| (s.cost(order, variance.element_sum()), order, s))
    });
    let noise = variance.map(f64::sqrt);
    let Some((_, best, spectrum)) = choices.min_by(|a, b| a.0.total_cmp(&b.0)) else {
        let order = order.unwrap_or(window.map_or(2, |window| (window - 1).min(2)));
        return Smoothing { order, spare: None, window: window.unwrap_or(order + 3), noise };
    };
    let spare = order.is_none().then(|| spectrum.spare_terms(best, variance.element_sum()));
    Smoothing { order: best, spare, window: spectrum.window, noise }
}
