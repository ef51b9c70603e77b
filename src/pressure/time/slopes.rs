//! The rate of change of a noisy velocity along any path, over the time that suits each node.
//!
//! Polynomials over ever more frames give slopes with less noise and more bias. The step from one to the next keeps
//! Wiener's share, `1 - noise / energy`, of its energy around the node. So a slow flow is averaged over many frames,
//! and a quick one differenced to fourth order.

use std::sync::OnceLock;

use glam::{DVec3, DVec4, Vec4};
use rayon::prelude::*;

use crate::estimate::blur::LocalEnergies;
use crate::estimate::wiener::kept_shares;
use crate::fluid::FluidGrid;
use crate::numerics::polynomial::fit_weights;
use crate::numerics::simd::dispatch;
use crate::numerics::vector::{BLOCK, SAMPLES, median, sample_indices};

/// The most other frames that a slope takes.
pub(super) const MOST: usize = 8;
/// The nodes whose changes are found together: they fit the nearest cache.
const GROUP: usize = 128;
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
/// Those past the last frame are zero.
pub(super) type Changes = [DVec3; MOST];

/// Weights on the changes.
type Rule = [f64; MOST];

/// The variance that a rule gives unit noise.
fn noise_gain(rule: &Rule) -> f64 {
    rule.iter().sum::<f64>().powi(2) + rule.iter().map(|weight| weight * weight).sum::<f64>()
}

/// The rules for one set of frames that have a value.
#[derive(Default)]
struct Rules {
    least_biased: Rule,
    least_gain: f64,
    /// The weights of the steps on each change, scaled to a gain of one.
    steps: [DVec4; MOST],
    /// The roots of their true gains. Zero where two fits are the same.
    step_sizes: DVec4,
    /// Zero, or NaN where two fits are the same.
    absent_steps: Vec4,
    /// Scaled likewise. None where it is a multiple of the first step.
    truncation: Option<Rule>,
    truncation_gain: f64,
}

impl Rules {
    fn new(offsets: &[f64], set: usize) -> Self {
        let members: Vec<usize> = (0..offsets.len()).filter(|frame| set >> frame & 1 == 1).collect();
        let Some(&nearest) = members.first() else { return Self { absent_steps: Vec4::NAN, ..Self::default() } };
        let derivative = |(frames, degree): (usize, usize), order: usize| {
            let taken = &members[..frames.min(members.len())];
            let times: Vec<f64> = taken.iter().map(|&frame| offsets[frame]).chain([0.0]).collect();
            let mut weights = [0.0; MOST];
            taken.iter().zip(&fit_weights(&times, degree)[order]).for_each(|(&frame, &weight)| weights[frame] = weight);
            weights
        };
        let slopes = FITS.map(|fit| derivative(fit, 1));
        let least_gain = noise_gain(&slopes[STEPS]);
        let steps: [Rule; STEPS] =
            std::array::from_fn(|n| std::array::from_fn(|frame| slopes[n][frame] - slopes[n + 1][frame]));
        let gains = DVec4::from(steps.each_ref().map(noise_gain));
        let step_sizes = gains.map(|gain| if gain > 1e-12 * least_gain { gain.sqrt() } else { 0.0 });
        let scales = step_sizes.map(|size| if size > 0.0 { size.recip() } else { 0.0 });
        let truncation = match members.len() {
            1 => Some(slopes[0].map(|weight| weight * TRUNCATION[0])),
            2 | 3 => Some(derivative(FITS[1], 2).map(|weight| weight * offsets[nearest] * TRUNCATION[1])),
            _ => None,
        };
        let truncation_gain = truncation.as_ref().map_or(gains.x * TRUNCATION[2].powi(2), noise_gain);
        Self {
            least_biased: slopes[0],
            least_gain,
            steps: std::array::from_fn(|frame| scales * DVec4::from(steps.map(|step| step[frame]))),
            step_sizes,
            absent_steps: step_sizes.map(|size| if size > 0.0 { 0.0 } else { f64::NAN }).as_vec4(),
            truncation: truncation.map(|rule| rule.map(|weight| weight / truncation_gain.sqrt())),
            truncation_gain,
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

/// What the rules give at one node. An energy is the variance of a noise that would make it, and NaN without a rule.
#[derive(Clone, Default)]
struct Parts {
    least_biased: DVec3,
    /// Each component's.
    steps: [Vec4; 3],
    truncation_energy: f32,
    set: u8,
}

pub(super) struct Slopes<'a> {
    grid: &'a FluidGrid,
    offsets: &'a [f64],
    /// For each set of frames, as bits. Most are never needed.
    rules: Vec<OnceLock<Rules>>,
    /// The variance of a vector's noise, summed over its components.
    noise: f64,
}

impl<'a> Slopes<'a> {
    /// `offsets` are the other frames' times less the present one's, the nearest first.
    pub fn new(grid: &'a FluidGrid, offsets: &'a [f64], noise: f64) -> Self {
        Self { grid, offsets, rules: (0..1 << offsets.len()).map(|_| OnceLock::new()).collect(), noise }
    }

    /// The slopes at some nodes. `paths` writes the changes for a group of them.
    pub fn along(&self, nodes: &[usize], paths: impl Fn(&[usize], &mut [Changes]) + Sync) -> Vec<Slope> {
        let mut parts = vec![Parts::default(); nodes.len()];
        nodes.par_chunks(GROUP).zip(parts.par_chunks_mut(GROUP)).for_each(|(nodes, parts)| {
            let mut changes = [[DVec3::ZERO; MOST]; GROUP];
            dispatch(
                #[inline(always)]
                || {
                    paths(nodes, &mut changes[..nodes.len()]);
                    for (parts, &changes) in parts.iter_mut().zip(&changes) {
                        *parts = self.parts(changes);
                    }
                },
            );
        });
        let all = || nodes.iter().copied().zip(&parts);
        let widths = [ENERGY_WIDTH; STEPS];
        let steps = LocalEnergies::new(self.grid, all().map(|(node, parts)| (node, self.step_energies(parts))), widths);
        let truncations = parts.iter().any(|parts| self.rules(parts.set).truncation.is_some()).then(|| {
            LocalEnergies::new(
                self.grid,
                all().map(|(node, parts)| (node, Vec4::splat(parts.truncation_energy))),
                widths,
            )
        });
        let has_first_step = |&n: &usize| self.rules(parts[n].set).step_sizes.x > 0.0;
        let finest = sample_indices(nodes.len(), SAMPLES).filter(has_first_step).map(|n| steps.at(nodes[n]).x.into());
        let noise = median(finest).unwrap_or(0.0).clamp(self.noise, MOST_HIDDEN * self.noise);
        let slope = |(&node, parts): (&usize, &Parts)| {
            self.slope(parts, noise, steps.at(node), truncations.as_ref().unwrap_or(&steps).at(node).x)
        };
        nodes.par_iter().zip(&parts).with_min_len(BLOCK).map(slope).collect()
    }

    #[inline(always)]
    fn rules(&self, set: u8) -> &Rules {
        self.rules[usize::from(set)].get_or_init(|| Rules::new(self.offsets, set.into()))
    }

    #[inline(always)]
    fn step_energies(&self, Parts { steps: [x, y, z], set, .. }: &Parts) -> Vec4 {
        x * x + y * y + z * z + self.rules(*set).absent_steps
    }

    #[inline(always)]
    fn parts(&self, mut changes: Changes) -> Parts {
        let mut set = (self.rules.len() - 1) as u8;
        if !changes.iter().sum::<DVec3>().is_finite() {
            for (frame, change) in changes.iter_mut().enumerate().filter(|(_, change)| !change.is_finite()) {
                set &= !(1 << frame);
                *change = DVec3::ZERO;
            }
        }
        let rules = self.rules(set);
        let apply = |rule: &Rule| changes.iter().zip(rule).map(|(change, weight)| change * weight).sum::<DVec3>();
        let mut steps = [DVec4::ZERO; 3];
        for (change, weights) in changes.iter().zip(&rules.steps) {
            steps[0] += weights * change.x;
            steps[1] += weights * change.y;
            steps[2] += weights * change.z;
        }
        let steps = [steps[0].as_vec4(), steps[1].as_vec4(), steps[2].as_vec4()];
        let mut parts = Parts { least_biased: apply(&rules.least_biased), steps, truncation_energy: 0.0, set };
        parts.truncation_energy = match &rules.truncation {
            Some(rule) => apply(rule).length_squared() as f32,
            None => self.step_energies(&parts).x,
        };
        parts
    }

    /// The energies are those around the node.
    #[inline(always)]
    fn slope(&self, parts: &Parts, noise: f64, step_energies: Vec4, truncation_energy: f32) -> Slope {
        if parts.set == 0 {
            return Slope { value: DVec3::NAN, variance: f64::INFINITY, least_variance: 0.0 };
        }
        let rules = self.rules(parts.set);
        let kept = kept_shares((MARGIN * noise) as f32, step_energies + rules.absent_steps).as_dvec4();
        let removed = (1.0 - kept) * rules.step_sizes;
        let [x, y, z] = parts.steps;
        let of_steps = DVec3::new(removed.dot(x.as_dvec4()), removed.dot(y.as_dvec4()), removed.dot(z.as_dvec4()));
        let least_variance = noise * rules.least_gain;
        let truncation = (f64::from(truncation_energy) - noise).max(0.0) * rules.truncation_gain;
        let variance = least_variance + truncation + noise * kept.dot(rules.step_sizes * rules.step_sizes);
        Slope { value: parts.least_biased - of_steps, variance, least_variance }
    }
}
