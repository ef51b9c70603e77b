//! The rate of change of a noisy velocity along any path, over the time that suits each node.
//!
//! Polynomials over ever more frames give slopes with less noise and more bias. The step from one to the next keeps
//! Wiener's share, `1 - noise / energy`, of its energy around the node. So a slow flow is averaged over many frames,
//! and a quick one differenced to fourth order.

use glam::DVec3;
use rayon::prelude::*;

use crate::estimate::blur::local_means;
use crate::fluid::FluidGrid;
use crate::numerics::polynomial::fit_weights;
use crate::numerics::vector::{quantile, sample};

/// The most other frames that a slope takes.
pub(super) const MOST: usize = 8;
/// The nearest other frames and the degree of each fit, from the least biased to the least noisy.
const FITS: [(usize, usize); 5] = [(4, 4), (2, 2), (4, 2), (MOST, 2), (MOST, 1)];
const STEPS: usize = FITS.len() - 1;
/// The width, in nodes, of the mean that gives a step's energy: some tens of independent samples.
const ENERGY_WIDTH: f64 = 3.0;
/// For a wave that turns one radian a frame, the best fit's truncation error over the highest derivative that one
/// other frame, two or three, and four or more can show.
const TRUNCATION: [f64; 3] = [0.5, 0.17, 0.22];
/// The noise is taken to be this much stronger, since a mean of so few samples often passes it by chance.
const MARGIN: f64 = 1.5;
/// What varies from frame to frame may have this many times the variance that shows from node to node: a fourth
/// difference in space hides the smooth part of the noise, and a path adds the error of its interpolation.
const MOST_HIDDEN: f64 = 3.0;

/// The velocity in each other frame less that in the present one. NaN where the path has none.
pub(super) type Changes = [DVec3; MOST];

/// Weights on the changes, and the variance that they give unit noise.
#[derive(Clone, Copy, Default)]
struct Rule {
    weights: [f64; MOST],
    noise: f64,
}

impl Rule {
    fn new(weights: [f64; MOST]) -> Self {
        let own: f64 = weights.iter().sum();
        Self { weights, noise: own * own + weights.iter().map(|weight| weight * weight).sum::<f64>() }
    }

    fn apply(&self, changes: &Changes) -> DVec3 {
        changes.iter().zip(self.weights).map(|(change, weight)| change * weight).sum()
    }
}

/// The rules for one set of frames that have a value.
#[derive(Clone, Copy, Default)]
struct Rules {
    steadiest: Rule,
    steps: [Rule; STEPS],
    truncation: Rule,
}

impl Rules {
    /// A step, or after those the truncation. None where two fits are the same.
    fn part(&self, part: usize) -> Option<&Rule> {
        Some(self.steps.get(part).unwrap_or(&self.truncation)).filter(|rule| rule.noise > 1e-12 * self.steadiest.noise)
    }

    fn new(offsets: &[f64], set: usize) -> Self {
        let members: Vec<usize> = (0..offsets.len()).filter(|frame| set >> frame & 1 == 1).collect();
        let Some(&nearest) = members.first() else { return Self::default() };
        let derivative = |(frames, degree): (usize, usize), order: usize| {
            let taken = &members[..frames.min(members.len())];
            let times: Vec<f64> = taken.iter().map(|&frame| offsets[frame]).chain([0.0]).collect();
            let mut weights = [0.0; MOST];
            taken.iter().zip(&fit_weights(&times, degree)[order]).for_each(|(&frame, &weight)| weights[frame] = weight);
            weights
        };
        let slopes = FITS.map(|fit| derivative(fit, 1));
        let step = |n: usize| std::array::from_fn(|frame| slopes[n][frame] - slopes[n + 1][frame]);
        let truncation = match members.len() {
            1 => slopes[0].map(|weight| weight * TRUNCATION[0]),
            2 | 3 => derivative(FITS[1], 2).map(|weight| weight * offsets[nearest] * TRUNCATION[1]),
            _ => step(0).map(|weight: f64| weight * TRUNCATION[2]),
        };
        Self {
            steadiest: Rule::new(slopes[STEPS]),
            steps: std::array::from_fn(|n| Rule::new(step(n))),
            truncation: Rule::new(truncation),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Slope {
    /// NaN where no other frame has a value.
    pub value: DVec3,
    /// Its expected squared error.
    pub variance: f64,
    /// The part of that which no path could avoid.
    pub least_variance: f64,
}

/// What each rule gives at one node.
struct Parts {
    set: usize,
    steadiest: DVec3,
    steps: [DVec3; STEPS],
    truncation: DVec3,
}

pub(super) struct Slopes<'a> {
    grid: &'a FluidGrid,
    rules: Vec<Rules>,
    /// The variance of a vector's noise, summed over its components.
    noise: f64,
}

impl<'a> Slopes<'a> {
    /// `offsets` are the other frames' times less the present one's, the nearest first.
    pub fn new(grid: &'a FluidGrid, offsets: &[f64], noise: f64) -> Self {
        Self { grid, rules: (0..1 << offsets.len()).map(|set| Rules::new(offsets, set)).collect(), noise }
    }

    pub fn along(&self, path: impl Fn(usize) -> Changes + Sync) -> Vec<Slope> {
        let nodes = || (0..self.grid.is_fluid().len()).into_par_iter();
        let parts: Vec<Parts> = nodes().map(|node| self.parts(path(node))).collect();
        // Each as the variance of a noise that would make it.
        let energy = |part: usize| {
            let square = |parts: &Parts| {
                let value = parts.steps.get(part).unwrap_or(&parts.truncation);
                self.rules[parts.set].part(part).map_or(f64::NAN, |rule| value.length_squared() / rule.noise)
            };
            local_means(self.grid, parts.iter().map(square), ENERGY_WIDTH)
        };
        let energies: Vec<Vec<f64>> = (0..=STEPS).into_par_iter().map(energy).collect();
        let finest = quantile(sample(&energies[0]), 0.5).unwrap_or(0.0);
        let noise = finest.clamp(self.noise, MOST_HIDDEN * self.noise);
        nodes().map(|node| self.slope(&parts[node], noise, |part| energies[part][node])).collect()
    }

    fn parts(&self, mut changes: Changes) -> Parts {
        let mut set = 0;
        for (frame, change) in changes.iter_mut().enumerate() {
            if change.element_sum().is_finite() { set |= 1 << frame } else { *change = DVec3::ZERO }
        }
        let rules = &self.rules[set];
        Parts {
            set,
            steadiest: rules.steadiest.apply(&changes),
            steps: rules.steps.each_ref().map(|rule| rule.apply(&changes)),
            truncation: rules.truncation.apply(&changes),
        }
    }

    fn slope(&self, parts: &Parts, noise: f64, energy: impl Fn(usize) -> f64) -> Slope {
        if parts.set == 0 {
            return Slope { value: DVec3::NAN, variance: f64::INFINITY, least_variance: 0.0 };
        }
        let rules = &self.rules[parts.set];
        let least_variance = noise * rules.steadiest.noise;
        let truncation = (energy(STEPS) - noise).max(0.0) * rules.truncation.noise;
        let mut slope = Slope { value: parts.steadiest, variance: least_variance + truncation, least_variance };
        let mut kept = 0.0_f64;
        for (n, rule) in (0..STEPS).filter_map(|n| Some((n, rules.part(n)?))) {
            // A change that shows over few frames biases the longer fits too.
            kept = kept.max(1.0 - MARGIN * noise / energy(n));
            slope.value += kept * parts.steps[n];
            slope.variance += kept * noise * rule.noise;
        }
        slope
    }
}
