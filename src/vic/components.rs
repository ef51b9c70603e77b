//! Variance components: how a measured vector's variance is shared among scales and noise, by restricted maximum
//! likelihood on small groups of particles.

use glam::DVec3;
use rayon::prelude::*;

use crate::numerics::least_squares::Cholesky;
use crate::numerics::neighbours::Neighbours;
use crate::numerics::simd::dispatch;

/// Some 4,000 values in all, which give a component that matters to about a tenth.
const GROUPS: usize = 120;
const GROUP_SIZE: usize = 32;
/// Cubic splines of unit size with random coefficients have about the correlation `exp(-DECAY r²)`.
const DECAY: f64 = 0.75;
/// The fixed-point steps from the first guess, for each trial of a stretch, and after the last trial.
const FIRST_STEPS: usize = 20;
const TRIAL_STEPS: usize = 3;
const LAST_STEPS: usize = 5;
/// No step changes a component by more than this factor, nor leaves it less than this share of all.
const LARGEST_STEP: f64 = 10.0;
const LEAST_SHARE: f64 = 1e-9;
/// An axis is stretched by this factor, at most so many times, while each gains this log-likelihood a value: about
/// twenty in all, which chance does not give.
const STRETCH: f64 = 1.3;
const MOST_STRETCHES: usize = 3;
const LEAST_GAIN: f64 = 0.005;
/// The number of scales that a group is wide enough to tell apart.
pub(super) const SCALES: usize = 5;

/// A sum of Gaussian covariances, each that of random cubic splines of one size, and white noise.
#[derive(Clone, Copy, Debug)]
pub(super) struct VarianceComponents {
    /// The smallest splines' size along each axis. Each scale doubles it.
    pub finest: DVec3,
    /// The variance of a component at each scale.
    pub variances: [f64; SCALES],
    pub noise: f64,
}

/// Nearby particles, as differences from the first, which leaves the mean out.
struct Group {
    places: Vec<DVec3>,
    differences: Vec<DVec3>,
}

impl VarianceComponents {
    /// A steep spectrum, as of smooth turbulence, in arbitrary units.
    pub fn guess(finest: DVec3) -> Self {
        Self { finest, variances: [0.003, 0.1, 1.0, 3.0, 5.0], noise: 0.002 }
    }

    #[inline(always)]
    fn correlations(&self, offset: DVec3) -> [f64; SCALES] {
        let coarsest = (-DECAY / f64::from(1 << (2 * SCALES - 2)) * (offset / self.finest).length_squared()).exp();
        let mut correlations = [coarsest; SCALES];
        for scale in (1..SCALES).rev() {
            let square = correlations[scale] * correlations[scale];
            correlations[scale - 1] = square * square;
        }
        correlations
    }

    #[inline(always)]
    pub fn covariance(&self, offset: DVec3) -> f64 {
        let correlations = self.correlations(offset);
        let mut sum = 0.0;
        for scale in 0..SCALES {
            sum += correlations[scale] * self.variances[scale];
        }
        sum
    }

    /// The shape that fits best, in arbitrary units. Each of `free_axes` may get a longer scale than the others.
    pub fn fitted(mut self, places: &[DVec3], values: &[DVec3], free_axes: &[usize]) -> Self {
        let groups = groups(places, values);
        if groups.is_empty() {
            return self;
        }
        let mut cost = self.improve(&groups, FIRST_STEPS);
        for &axis in free_axes {
            for _ in 0..MOST_STRETCHES {
                let mut trial = self;
                free_axes.iter().for_each(|&other| trial.finest[other] /= STRETCH.powf(1.0 / free_axes.len() as f64));
                trial.finest[axis] *= STRETCH;
                let found = trial.improve(&groups, TRIAL_STEPS);
                if found > cost - LEAST_GAIN {
                    break;
                }
                self = trial;
                cost = found;
            }
        }
        self.improve(&groups, LAST_STEPS);
        self
    }

    /// Takes fixed-point steps, and returns the negative log-likelihood of one value before the last.
    fn improve(&mut self, groups: &[Group], steps: usize) -> f64 {
        let parts: Vec<_> = groups.par_iter().map(|group| self.parts(group)).collect();
        let mut cost = 0.0;
        for _ in 0..steps {
            let mut amounts = [self.noise; SCALES + 1];
            amounts[..SCALES].copy_from_slice(&self.variances);
            let score = |(group, parts): (&Group, &Vec<_>)| {
                dispatch(
                    #[inline(always)]
                    || group.score(parts, amounts),
                )
            };
            let scores: Vec<_> = groups.par_iter().zip(&parts).map(score).collect();
            for (n, amount) in amounts.iter_mut().enumerate() {
                let [seen, expected] = [0, 1].map(|side| scores.iter().map(|(_, sums)| sums[n][side]).sum::<f64>());
                *amount *= if expected > 0.0 { (seen / expected).clamp(1.0 / LARGEST_STEP, LARGEST_STEP) } else { 1.0 };
            }
            let total: f64 = amounts.iter().sum();
            self.variances = std::array::from_fn(|n| (amounts[n] / total).max(LEAST_SHARE));
            self.noise = (amounts[SCALES] / total).max(LEAST_SHARE);
            cost = scores.iter().map(|(cost, _)| cost).sum::<f64>() / groups.len() as f64;
        }
        cost
    }

    /// The covariance of a group's differences for a unit of each scale, and of noise.
    fn parts(&self, Group { places, differences }: &Group) -> Vec<[f64; SCALES + 1]> {
        let size = differences.len();
        let to_first: Vec<_> = places[1..].iter().map(|&place| self.correlations(place - places[0])).collect();
        let entry = |(i, j): (usize, usize)| {
            let between = self.correlations(places[i + 1] - places[j + 1]);
            let noise = if i == j { 2.0 } else { 1.0 };
            std::array::from_fn(|n| if n < SCALES { between[n] - to_first[i][n] - to_first[j][n] + 1.0 } else { noise })
        };
        (0..size * size).map(|n| entry((n / size, n % size))).collect()
    }
}

impl Group {
    /// The negative log-likelihood of one value, and for each part its observed and expected energy. Each group has an
    /// amplitude of its own, so that quiet regions count as much as turbulent ones.
    #[inline(always)]
    fn score(&self, parts: &[[f64; SCALES + 1]], amounts: [f64; SCALES + 1]) -> (f64, [[f64; 2]; SCALES + 1]) {
        let size = self.differences.len();
        let matrix = parts.iter().map(|part| part.iter().zip(amounts).map(|(part, amount)| part * amount).sum());
        let factor = Cholesky::new(matrix.collect(), size);
        let inverse = factor.inverse();
        let solved: Vec<DVec3> = inverse
            .chunks_exact(size)
            .map(|row| row.iter().zip(&self.differences).map(|(&a, &b)| a * b).sum())
            .collect();
        let amplitude = solved.iter().zip(&self.differences).map(|(a, &b)| a.dot(b)).sum::<f64>() / size as f64;
        let mut sums = [[0.0; 2]; SCALES + 1];
        if amplitude <= 0.0 {
            return (0.0, sums);
        }
        for (i, (parts, inverse)) in parts.chunks_exact(size).zip(inverse.chunks_exact(size)).enumerate() {
            for j in i..size {
                let both_sides = if i == j { 1.0 } else { 2.0 };
                let seen = both_sides / amplitude * solved[i].dot(solved[j]);
                let expected = both_sides * inverse[j];
                for (sum, part) in sums.iter_mut().zip(parts[j]) {
                    *sum = [sum[0] + part * seen, sum[1] + part * expected];
                }
            }
        }
        (amplitude.ln() + factor.log_determinant() / size as f64, sums)
    }
}

fn groups(places: &[DVec3], values: &[DVec3]) -> Vec<Group> {
    let tree = Neighbours::new(places);
    let around = |centre: usize| {
        let members = tree.nearest(places[centre], GROUP_SIZE);
        Group {
            places: members.iter().map(|member| places[member.index]).collect(),
            differences: members[1..].iter().map(|member| values[member.index] - values[members[0].index]).collect(),
        }
    };
    let groups = tree.order().step_by((places.len() / GROUPS).max(GROUP_SIZE / 4)).map(around);
    groups.filter(|group| group.differences.iter().any(|&difference| difference != DVec3::ZERO)).collect()
}
