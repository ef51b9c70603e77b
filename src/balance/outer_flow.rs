//! The steady flow outside a body's wake, whose total pressure is the same everywhere.
//!
//! There Bernoulli's equation gives a second pressure (Kurtulus et al. 2007). It has none of the errors that a fitted
//! pressure gathers beside the body, which all contours share, and its noise cancels that of the momentum flux.

use super::cells::Elements;
use super::flow::Flow;
use crate::numerics::vector::quantile;

/// Passes of averaging over the cells, which smooth the total pressure over about two of them.
const SMOOTHING_PASSES: usize = 8;
/// The total pressure marks a wake where it is this many standard deviations off the outer flow's.
const WAKE_DEVIATIONS: f64 = 4.0;
/// The cells by which a wake is widened, to take in its faint edges.
const WAKE_MARGIN: usize = 4;
/// There is no such outer flow if its total pressure varies by more than this share of the dynamic pressure. Noise of 1%
/// gave 0.008 around an aerofoil.
const MOST_VARIATION: f64 = 0.02;
/// A normal distribution's standard deviation over its median absolute deviation.
const PER_MEDIAN_DEVIATION: f64 = 1.4826;

/// The total pressure at the nodes of the outer flow, and NaN elsewhere. None where Bernoulli's equation does not hold.
pub(super) fn total_pressures(flow: &Flow, elements: &Elements, has_value: &[bool]) -> Option<Vec<f64>> {
    if flow.rate.is_some() || flow.equation.rotation.is_some() || flow.equation.density_array().is_some() {
        return None;
    }
    let dynamic = |node: usize| {
        let variance = flow.stress.as_ref().map_or(0.0, |stress| stress[node].diagonal().element_sum());
        0.5 * flow.density[node] * (flow.velocity[node].length_squared() + variance)
    };
    let total = |node: usize| {
        let hydrostatic = flow.density[node] * flow.body_force.dot(elements.points[node]);
        if has_value[node] { flow.pressure[node] + dynamic(node) - hydrostatic } else { f64::NAN }
    };
    let mut totals: Vec<f64> = (0..has_value.len()).map(total).collect();
    let smooth = (0..SMOOTHING_PASSES).fold(totals.clone(), |values, _| averaged(elements, &values));
    let level = quantile(smooth.iter().copied(), 0.5)?;
    let deviation = PER_MEDIAN_DEVIATION * quantile(smooth.iter().map(|value| (value - level).abs()), 0.5)?;
    if deviation >= MOST_VARIATION * quantile((0..totals.len()).map(dynamic), 0.5)? {
        return None;
    }
    let mut in_wake: Vec<bool> =
        smooth.iter().map(|value| (value - level).abs() > WAKE_DEVIATIONS * deviation).collect();
    for _ in 0..WAKE_MARGIN {
        let before = in_wake.clone();
        let touching = elements.corners().filter(|corners| corners.iter().any(|&corner| before[corner]));
        touching.flatten().for_each(|&corner| in_wake[corner] = true);
    }
    totals.iter_mut().zip(in_wake).filter(|(_, in_wake)| *in_wake).for_each(|(total, _)| *total = f64::NAN);
    Some(totals)
}

/// The mean, at each node, of the means of its cells that have all their values.
fn averaged(elements: &Elements, values: &[f64]) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); values.len()];
    for corners in elements.corners() {
        let mean = corners.iter().map(|&corner| values[corner]).sum::<f64>() / corners.len() as f64;
        for &corner in corners.iter().filter(|_| mean.is_finite()) {
            sums[corner].0 += mean;
            sums[corner].1 += 1.0;
        }
    }
    sums.into_iter().map(|(sum, count)| sum / count).collect()
}
