//! Derivatives of a polynomial fitted to unevenly spaced samples, as weights on the samples.

/// The weights that give the value, the first and the second derivative at offset zero of the least-squares
/// polynomial through samples at distinct `offsets`. The degree drops to what the samples allow.
pub(crate) fn fit_weights(offsets: &[f64], degree: usize) -> [Vec<f64>; 3] {
    let count = offsets.len();
    let mut weights = [(); 3].map(|()| vec![0.0; count]);
    // Polynomials orthonormal over the samples, by their three-term recurrence: values there, and derivatives at zero.
    let mut before = vec![0.0; count];
    let mut before_at_zero = [0.0; 3];
    let mut now = vec![1.0; count];
    let mut at_zero = [1.0, 0.0, 0.0];
    for _ in 0..count.min(degree + 1) {
        let norm = now.iter().map(|value| value * value).sum::<f64>().sqrt();
        now.iter_mut().chain(&mut at_zero).for_each(|value| *value /= norm);
        for (weights, derivative) in weights.iter_mut().zip(at_zero) {
            weights.iter_mut().zip(&now).for_each(|(weight, value)| *weight += derivative * value);
        }
        let centre: f64 = offsets.iter().zip(&now).map(|(x, value)| x * value * value).sum();
        for sample in 0..count {
            before[sample] = (offsets[sample] - centre) * now[sample] - norm * before[sample];
        }
        let lower = [0.0, at_zero[0], 2.0 * at_zero[1]];
        before_at_zero = [0, 1, 2].map(|order| lower[order] - centre * at_zero[order] - norm * before_at_zero[order]);
        std::mem::swap(&mut before, &mut now);
        std::mem::swap(&mut before_at_zero, &mut at_zero);
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::vector::dot;

    #[test]
    fn a_cubic_is_differentiated_exactly_at_any_scale() {
        for scale in [1e-7, 1.0, 1e5] {
            let offsets = [-1.3, -0.2, 0.4, 1.0, 2.5, 2.7];
            let samples = offsets.map(|x| 2.0 - x + 3.0 * x * x + x * x * x);
            let [value, slope, bend] =
                fit_weights(&offsets.map(|x| x * scale), 3).map(|weights| dot(&weights, &samples));
            assert!((value - 2.0).abs() + (slope * scale + 1.0).abs() + (bend * scale * scale - 6.0).abs() < 1e-11);
        }
    }

    #[test]
    fn a_smoothing_fit_has_the_savitzky_golay_weights() {
        let [value, ..] = fit_weights(&[-2.0, -1.0, 0.0, 1.0, 2.0], 2);
        assert!(
            value.iter().zip([-3.0, 12.0, 17.0, 12.0, -3.0]).all(|(found, known)| (35.0 * found - known).abs() < 1e-12)
        );
    }
}
