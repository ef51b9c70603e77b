//! The running sums of one node's velocities.

use glam::DVec3;

/// Sums are taken about the first sample, so that a large mean costs no digits of the variance.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments {
    origin: DVec3,
    all: Sum,
    /// xx, yy, zz, and then xy, yz, xz.
    products: [DVec3; 2],
    /// The number of the batch that is being filled, and its sum.
    open: (usize, Sum),
    closed: Batches,
}

#[derive(Clone, Copy, Debug, Default)]
struct Sum {
    count: f64,
    total: DVec3,
}

impl Sum {
    #[inline]
    fn add(&mut self, value: DVec3) {
        self.count += 1.0;
        self.total += value;
    }
}

/// What the scatter among the means of batches is found from, whatever their sizes.
#[derive(Clone, Copy, Debug, Default)]
struct Batches {
    count: f64,
    squared_totals: DVec3,
    totals_times_counts: DVec3,
    squared_counts: f64,
}

impl Batches {
    fn with(self, Sum { count, total }: Sum) -> Self {
        Self {
            count: self.count + f64::from(count > 0.0),
            squared_totals: self.squared_totals + total * total,
            totals_times_counts: self.totals_times_counts + total * count,
            squared_counts: self.squared_counts + count * count,
        }
    }
}

impl Moments {
    /// A batch is a stretch of time, long enough to be independent of the next. They must come in order.
    #[inline]
    pub fn add(&mut self, velocity: DVec3, batch: usize) {
        if self.all.count == 0.0 {
            self.origin = velocity;
        }
        if batch != self.open.0 {
            self.closed = self.closed.with(self.open.1);
            self.open = (batch, Sum::default());
        }
        let value = velocity - self.origin;
        self.all.add(value);
        self.open.1.add(value);
        let [squares, crosses] = products(value);
        self.products[0] += squares;
        self.products[1] += crosses;
    }

    pub fn count(&self) -> f64 {
        self.all.count
    }

    pub fn mean(&self) -> DVec3 {
        self.origin + self.all.total / self.all.count
    }

    /// Unbiased, for samples that so many coefficients were fitted to: one for a plain mean.
    pub fn covariance(&self, coefficients: usize) -> [DVec3; 2] {
        let freedom = self.all.count - coefficients as f64;
        let spread = |row: usize| self.products[row] - products(self.all.total)[row] / self.all.count;
        if freedom > 0.0 { [spread(0).max(DVec3::ZERO) / freedom, spread(1) / freedom] } else { [DVec3::NAN; 2] }
    }

    /// That of independent samples, or what the batches show if that is more.
    pub fn variance_of_mean(&self, coefficients: usize) -> DVec3 {
        let batches = self.closed.with(self.open.1);
        let count = self.all.count;
        let mean = self.all.total / count;
        let independent = self.covariance(coefficients)[0] / count;
        if batches.count < 2.0 || !independent.is_finite() {
            return independent;
        }
        let scatter =
            batches.squared_totals - 2.0 * mean * batches.totals_times_counts + mean * mean * batches.squared_counts;
        independent.max(scatter / (count * count) * batches.count / (batches.count - 1.0))
    }
}

fn products(value: DVec3) -> [DVec3; 2] {
    [value * value, value * DVec3::new(value.y, value.z, value.x)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random_values;

    #[test]
    fn a_large_mean_leaves_the_covariance_as_two_passes_give_it() {
        let samples: Vec<DVec3> =
            random_values(300, 1).chunks(3).map(|v| DVec3::new(v[0], v[0] + v[1], v[2])).collect();
        let mut moments = Moments::default();
        samples.iter().for_each(|&sample| moments.add(sample + 1e7, 0));
        let mean = samples.iter().sum::<DVec3>() / 100.0;
        let entry =
            |(i, j): (usize, usize)| samples.iter().map(|s| (*s - mean)[i] * (*s - mean)[j]).sum::<f64>() / 99.0;
        let expected = [[(0, 0), (1, 1), (2, 2)], [(0, 1), (1, 2), (0, 2)]].map(|row| DVec3::from(row.map(entry)));
        assert!((0..2).all(|row| moments.covariance(1)[row].abs_diff_eq(expected[row], 1e-8)));
        assert!(moments.mean().abs_diff_eq(mean + 1e7, 1e-8));
    }

    #[test]
    fn the_standard_error_of_correlated_samples_is_the_scatter_of_their_means() {
        let (mut claimed, mut observed) = (0.0, 0.0);
        for seed in 0..400 {
            let (mut moments, mut value) = (Moments::default(), 0.0);
            for (step, kick) in random_values(1024, seed).into_iter().enumerate() {
                value = 0.7 * value + kick;
                moments.add(DVec3::splat(value), step / 32);
            }
            (claimed, observed) = (claimed + moments.variance_of_mean(1).x, observed + moments.mean().x.powi(2));
        }
        // Taken as independent, the samples would claim 0.42 of it.
        assert!(((claimed / observed).sqrt() - 1.0).abs() < 0.12, "{claimed} {observed}");
    }
}
