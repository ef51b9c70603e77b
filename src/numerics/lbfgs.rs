//! Minimisation by limited-memory BFGS (Nocedal 1980), with a diagonal preconditioner.
//!
//! Its time goes in reading long vectors, so they are in single precision. Sums are in double.

use std::collections::VecDeque;

use super::solver::{Convergence, SolverControl};
use super::vector::{update, wide_dot as dot};
use crate::error::Result;

/// The number of past steps that shape the next.
const MEMORY: usize = 6;
/// Progress is judged over this many steps.
const PATIENCE: usize = 10;
/// A gain below this share of the cost is lost in the unknowns' rounding.
const ROUNDING: f64 = 1e-7;

/// The vectors of the problem's size that a minimisation holds.
pub(crate) const VECTORS: usize = 2 * MEMORY + 6;

/// A cost at a point, which also fills in its gradient.
pub(crate) type Objective<'a> = dyn FnMut(&[f32], &mut [f32]) -> Result<f64> + 'a;

struct Pair {
    step: Vec<f32>,
    change: Vec<f32>,
    curvature: f64,
}

/// Lowers a positive cost from `point`, until ten steps gain less than the tolerance's share of it. The control's
/// iterations count evaluations. `variances` guess the inverse Hessian's diagonal; a zero holds its unknown fixed.
pub(crate) fn minimise(
    objective: &mut Objective,
    point: &mut [f32],
    variances: &[f32],
    control: SolverControl,
) -> Result<Convergence> {
    let mut gradient = vec![0.0; point.len()];
    let mut direction = vec![0.0; point.len()];
    let mut costs = vec![objective(point, &mut gradient)?];
    let mut pairs = VecDeque::<Pair>::new();
    let mut scale = 1.0;
    let mut state = Convergence { iterations: 1, residual: 1.0, is_converged: false };
    while state.iterations < control.max_iterations && !state.is_converged {
        uphill(&pairs, scale, variances, &gradient, &mut direction);
        let cost = costs[costs.len() - 1];
        let slope = dot(&gradient, &direction);
        if slope <= 1e-14 * cost || !slope.is_finite() {
            return Ok(Convergence {
                residual: if slope.is_finite() { 0.0 } else { f64::NAN },
                is_converged: slope.is_finite(),
                ..state
            });
        }
        let recycled = if pairs.len() == MEMORY { pairs.pop_front() } else { None };
        let (mut trial, mut next) = recycled.map_or_else(|| (point.to_vec(), point.to_vec()), |p| (p.step, p.change));
        // A positive parabola has its minimum no further than this.
        let mut length = (2.0 * cost / slope).min(1.0);
        loop {
            trial.copy_from_slice(point);
            add_scaled(&mut trial, -length, &direction);
            let found = objective(&trial, &mut next)?;
            state.iterations += 1;
            if found <= cost - 1e-4 * length * slope {
                costs.push(found);
                break;
            } else if state.iterations >= control.max_iterations {
                return Ok(state);
            } else if length * slope < ROUNDING * cost {
                return Ok(Convergence { residual: 0.0, is_converged: true, ..state });
            }
            let vertex = 0.5 * slope * length / (found - cost + slope * length);
            length *= if vertex.is_finite() { vertex.clamp(0.02, 0.5) } else { 0.02 };
        }
        point.copy_from_slice(&trial);
        update(&mut trial, &direction, move |_, direction| -length as f32 * direction);
        std::mem::swap(&mut gradient, &mut next);
        update(&mut next, &gradient, |old, new| new - old);
        let curvature = dot(&trial, &next);
        if curvature > 0.0 {
            direction.copy_from_slice(&next);
            update(&mut direction, variances, |change, variance| change * variance);
            scale = curvature / dot(&direction, &next);
            pairs.push_back(Pair { step: trial, change: next, curvature });
        }
        if let Some(&[earlier, .., latest]) = costs.last_chunk::<{ PATIENCE + 1 }>() {
            state.residual = (earlier - latest) / earlier;
            state.is_converged = state.residual <= control.tolerance;
        }
    }
    Ok(state)
}

/// The gradient times the estimate of the inverse Hessian.
fn uphill(pairs: &VecDeque<Pair>, scale: f64, variances: &[f32], gradient: &[f32], direction: &mut [f32]) {
    direction.copy_from_slice(gradient);
    let mut shares = [0.0; MEMORY];
    for (pair, share) in pairs.iter().zip(&mut shares).rev() {
        *share = dot(&pair.step, direction) / pair.curvature;
        add_scaled(direction, -*share, &pair.change);
    }
    update(direction, variances, move |value, variance| value * variance * scale as f32);
    for (pair, share) in pairs.iter().zip(shares) {
        add_scaled(direction, share - dot(&pair.change, direction) / pair.curvature, &pair.step);
    }
}

fn add_scaled(target: &mut [f32], factor: f64, source: &[f32]) {
    let factor = factor as f32;
    update(target, source, move |target, source| target + factor * source);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rosenbrocks_valley_is_followed_to_its_end_and_a_fixed_unknown_stays() {
        let mut valley = |x: &[f32], gradient: &mut [f32]| {
            let (along, across) = (1.0 - x[0], x[1] - x[0] * x[0]);
            gradient.copy_from_slice(&[-2.0 * along - 400.0 * across * x[0], 200.0 * across, 2.0 * x[2]]);
            Ok(f64::from(along * along + 100.0 * across * across) + f64::from(x[2] * x[2]))
        };
        let mut point = [-1.2, 1.0, 0.5];
        let control = SolverControl { tolerance: 1e-7, max_iterations: 80 };
        assert!(minimise(&mut valley, &mut point, &[1.0, 1.0, 0.0], control).unwrap().is_converged);
        assert!((point[0] - 1.0).abs() < 1e-4 && (point[1] - 1.0).abs() < 1e-4 && point[2] == 0.5, "{point:?}");
    }
}
