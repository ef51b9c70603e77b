//! The best linear prediction of a random field whose mean is not known (ordinary kriging).

use glam::DVec3;

use super::least_squares::Cholesky;

/// Predicts a noisy vector at the origin from others, given as offsets and values. Also returns the miss's variance.
#[inline(always)]
pub(crate) fn krige(known: &[(DVec3, DVec3)], covariance: impl Fn(DVec3) -> f64, noise: f64) -> (DVec3, f64) {
    let size = known.len();
    let own = covariance(DVec3::ZERO);
    // A constant of large variance stands for the mean.
    let level = 10.0 * own;
    let mut matrix = vec![0.0; size * size];
    for i in 0..size {
        (i..size).for_each(|j| matrix[i * size + j] = level + covariance(known[i].0 - known[j].0));
        matrix[i * size + i] += noise;
    }
    let shared: Vec<f64> = known.iter().map(|&(offset, _)| level + covariance(offset)).collect();
    let mut weights = shared.clone();
    Cholesky::new(matrix, size).solve(&mut weights);
    let explained: f64 = weights.iter().zip(shared).map(|(weight, shared)| weight * shared).sum();
    let mean = known.iter().map(|&(_, value)| value).sum::<DVec3>() / size as f64;
    let departure: DVec3 = known.iter().zip(weights).map(|(&(_, value), weight)| weight * (value - mean)).sum();
    (mean + departure, noise + (level + own - explained).max(0.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_random_walk_is_predicted_by_its_two_neighbours_alone() {
        let known = [(-1.0, 2.0), (3.0, 6.0), (4.0, -50.0)].map(|(x, value)| (x * DVec3::X, DVec3::splat(value)));
        let (value, variance) = krige(&known, |offset| 1e5 - 0.5 * offset.length(), 0.0);
        // Those of a Brownian bridge.
        assert!((value.x - 3.0).abs() < 1e-3 && (variance - 0.75).abs() < 1e-3, "{value} {variance}");
    }
}
