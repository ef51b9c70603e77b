//! The polynomial fit along one track, in polynomials that are orthogonal over its own times.

use glam::DVec3;

/// The most positions in one fit.
pub(crate) const LONGEST_WINDOW: usize = 63;

/// Noise alone gives a term more than this many times its mean energy in one track of ten.
const SIGNIFICANT: f64 = 2.1;

/// One recorded position of a particle.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub track: f64,
    pub time: f64,
    pub position: DVec3,
    /// Its place in the input.
    pub row: usize,
}

/// One orthonormal polynomial's part in a fit. Noise gives every coefficient the variance of one position.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub coefficient: DVec3,
    /// The polynomial's value and its first two time derivatives.
    pub derivatives: DVec3,
    /// Its derivative of its own degree, which is constant.
    pub leading: f64,
}

/// Visits the terms of degree 0 to `order` at `time`, and returns the sum of the squared residuals.
/// There must be more samples than the order, at distinct times.
pub(super) fn expand(samples: &[Sample], time: f64, order: usize, mut visit: impl FnMut(Term)) -> f64 {
    let count = samples.len();
    let mut residuals = [DVec3::ZERO; LONGEST_WINDOW];
    residuals.iter_mut().zip(samples).for_each(|(residual, sample)| *residual = sample.position);
    let mut values = [1.0; LONGEST_WINDOW];
    let mut before = [0.0; LONGEST_WINDOW];
    let mut at = DVec3::X;
    let mut at_before = DVec3::ZERO;
    let mut leading = 1.0;
    for degree in 0..=order {
        let norm = values[..count].iter().map(|value| value * value).sum::<f64>().sqrt();
        values[..count].iter_mut().for_each(|value| *value /= norm);
        at /= norm;
        leading *= degree.max(1) as f64 / norm;
        let coefficient: DVec3 = (0..count).map(|n| values[n] * residuals[n]).sum();
        visit(Term { coefficient, derivatives: at, leading });
        // The three-term recurrence, with its derivatives at `time`.
        let centre: f64 = (0..count).map(|n| (samples[n].time - time) * values[n] * values[n]).sum();
        for n in 0..count {
            residuals[n] -= values[n] * coefficient;
            (values[n], before[n]) = ((samples[n].time - time - centre) * values[n] - norm * before[n], values[n]);
        }
        (at, at_before) = (DVec3::new(0.0, at.x, 2.0 * at.y) - centre * at - norm * at_before, at);
    }
    residuals[..count].iter().map(|residual| residual.length_squared()).sum()
}

/// What all tracks together tell of the two terms beyond the order. A fit takes those in where they stand out from the
/// noise, as in a tight turn, and else puts in their expected value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SpareTerms {
    /// The usual ratio of the fourth derivative to the second. Without it, accelerations come out too small.
    pub turning: f64,
    /// The variance of each term about its expected value, over that of the noise.
    pub doubts: [f64; 2],
}

/// How tracks are fitted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Smoothing {
    pub order: usize,
    /// None where the order is fixed.
    pub spare: Option<SpareTerms>,
    /// The number of positions in a fit.
    pub window: usize,
    /// The standard deviation of a position along each axis; NaN where the tracks are too short to show it.
    pub noise: DVec3,
}

/// A particle at one instant. What its track is too short for is NaN.
#[derive(Clone, Copy, Debug)]
pub(super) struct State {
    pub position: DVec3,
    /// Velocity and acceleration.
    pub motion: [DVec3; 2],
    /// Their variances, over that of a position.
    pub gains: [f64; 2],
}

impl Smoothing {
    /// The fit at a time, through the window of a track that is nearest to it.
    pub(super) fn fit(&self, track: &[Sample], time: f64) -> State {
        let samples = nearest_window(track, time, self.window);
        let count = samples.len();
        // A short track keeps a degree of freedom for its noise, unless that would cost its acceleration.
        let order = if count < self.window { self.order.min(count.saturating_sub(2).max(2)) } else { self.order };
        let order = order.min(count - 1);
        let highest = if self.spare.is_some() { (order + 2).min(count.saturating_sub(2)).max(order) } else { order };
        let mut sums = [DVec3::ZERO; 3];
        let mut gains = DVec3::ZERO;
        let mut degree = 0;
        let mut mean_acceleration = DVec3::ZERO;
        let residual = expand(samples, time, highest, |Term { mut coefficient, derivatives, leading }| {
            let mut variance = 1.0;
            if degree == 2 {
                mean_acceleration = coefficient * leading;
            }
            if let Some(spare) = self.spare.filter(|_| degree > order) {
                let expected = if degree == 4 { spare.turning * mean_acceleration / leading } else { DVec3::ZERO };
                let chance = SIGNIFICANT * self.noise.length_squared() / coefficient.distance_squared(expected);
                let share = (1.0 - chance).max(0.0);
                (coefficient, variance) =
                    (expected.lerp(coefficient, share), share.max(spare.doubts[degree - order - 1]));
            }
            (0..3).for_each(|n| sums[n] += derivatives[n] * coefficient);
            gains += variance * derivatives * derivatives;
            degree += 1;
        });
        // A residual far beyond the noise marks a wrong link.
        let expected = 3.0 * (count - highest - 1) as f64 * self.noise.length_squared();
        let doubt = if expected > 0.0 { (residual / expected).max(1.0) } else { 1.0 };
        let known = [1, 2].map(|derivative| if order >= derivative { 1.0 } else { f64::NAN });
        State {
            position: sums[0],
            motion: [0, 1].map(|n| known[n] * sums[n + 1]),
            gains: [0, 1].map(|n| known[n] * doubt * gains[n + 1]),
        }
    }
}

fn nearest_window(track: &[Sample], time: f64, window: usize) -> &[Sample] {
    let mut start = track.partition_point(|sample| sample.time < time);
    let mut end = start;
    while end - start < window.min(track.len()) {
        // The margin settles ties the same way whatever the rounding of the times.
        if end == track.len() || (start > 0 && time - track[start - 1].time < 0.999 * (track[end].time - time)) {
            start -= 1;
        } else {
            end += 1;
        }
    }
    &track[start..end]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn track(times: &[f64], path: impl Fn(f64) -> DVec3) -> Vec<Sample> {
        times.iter().map(|&time| Sample { track: 0.0, time, position: path(time), row: 0 }).collect()
    }

    #[test]
    fn a_cubic_is_exact_between_uneven_times() {
        let samples = track(&[0.0, 0.1, 0.2, 0.5, 0.6, 0.8, 0.9], |t| DVec3::new(t * t * t, 1.0 - t, 2.0 * t * t));
        let state = Smoothing { order: 3, spare: None, window: 5, noise: DVec3::ZERO }.fit(&samples, 0.3);
        assert!(state.position.abs_diff_eq(DVec3::new(0.027, 0.7, 0.18), 1e-12));
        assert!(state.motion[0].abs_diff_eq(DVec3::new(0.27, -1.0, 1.2), 1e-12));
        assert!(state.motion[1].abs_diff_eq(DVec3::new(1.8, 0.0, 4.0), 1e-11));
    }

    #[test]
    fn gains_are_those_of_the_savitzky_golay_filter() {
        let samples = track(&[-2.0, -1.0, 0.0, 1.0, 2.0], |_| DVec3::ZERO);
        let [velocity, acceleration] =
            Smoothing { order: 2, spare: None, window: 5, noise: DVec3::ONE }.fit(&samples, 0.0).gains;
        assert!((velocity - 0.1).abs() < 1e-14 && (acceleration - 2.0 / 7.0).abs() < 1e-14);
    }

    #[test]
    fn two_positions_give_a_velocity_only() {
        let state = Smoothing { order: 4, spare: None, window: 9, noise: DVec3::ONE }
            .fit(&track(&[1.0, 3.0], DVec3::splat), 1.0);
        assert!(state.motion[0].abs_diff_eq(DVec3::ONE, 1e-14) && state.motion[1].is_nan());
    }
}
