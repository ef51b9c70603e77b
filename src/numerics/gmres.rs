//! GMRES (Saad and Schultz, 1986), for real equations with no symmetry.

use super::vector::{add_scaled, dot};
use crate::error::Result;

/// The best solution that was found.
pub(crate) struct Approximation {
    pub solution: Vec<f64>,
    /// The residual's norm over the right-hand side's.
    pub residual: f64,
    pub iterations: usize,
}

/// Solves `apply(x) = right_side` from zero, without restarts, so it keeps a vector for each iteration.
/// To precondition by M, solve `apply(M y) = right_side` and take `M y`.
pub(crate) fn gmres(
    apply: &mut dyn FnMut(&[f64]) -> Result<Vec<f64>>,
    right_side: &[f64],
    tolerance: f64,
    max_iterations: usize,
) -> Result<Approximation> {
    let start = dot(right_side, right_side).sqrt();
    let mut next = right_side.to_vec();
    let mut length = start;
    let mut basis = Vec::<Vec<f64>>::new();
    let mut triangle = Vec::<Vec<f64>>::new();
    let (mut rotations, mut target) = (Vec::<(f64, f64)>::new(), vec![start]);
    while basis.len() < max_iterations && target[basis.len()].abs() > tolerance * start {
        let step = basis.len();
        next.iter_mut().for_each(|value| *value /= length);
        let image = apply(&next)?;
        basis.push(std::mem::replace(&mut next, image));
        let mut column = Vec::with_capacity(step + 1);
        for vector in &basis {
            let share = dot(vector, &next);
            add_scaled(&mut next, -share, vector);
            column.push(share);
        }
        length = dot(&next, &next).sqrt();
        for (row, &(cos, sin)) in rotations.iter().enumerate() {
            let upper = column[row];
            let lower = column[row + 1];
            (column[row], column[row + 1]) = (cos * upper + sin * lower, cos * lower - sin * upper);
        }
        let pivot = column[step].hypot(length);
        if !pivot.is_normal() {
            break;
        }
        let cos = column[step] / pivot;
        let sin = length / pivot;
        column[step] = pivot;
        target.push(-sin * target[step]);
        target[step] *= cos;
        rotations.push((cos, sin));
        triangle.push(column);
    }
    let iterations = triangle.len();
    let residual = if start == 0.0 { 0.0 } else { target[iterations].abs() / start };
    let mut solution = vec![0.0; right_side.len()];
    for (step, column) in triangle.iter().enumerate().rev() {
        let weight = target[step] / column[step];
        add_scaled(&mut target[..step], -weight, &column[..step]);
        add_scaled(&mut solution, weight, &basis[step]);
    }
    Ok(Approximation { solution, residual, iterations })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn convection(x: &[f64]) -> Vec<f64> {
        let at = |index: usize| x.get(index).copied().unwrap_or(0.0);
        (0..x.len()).map(|i| 2.5 * x[i] - 1.7 * at(i.wrapping_sub(1)) - 0.3 * at(i + 1)).collect()
    }

    #[test]
    fn the_residual_reported_is_the_true_one_and_the_solution_is_reached() {
        let exact: Vec<f64> = (0..50).map(|i| f64::from(i).sin()).collect();
        let right_side = convection(&exact);
        let early = gmres(&mut |x| Ok(convection(x)), &right_side, 1e-12, 5).unwrap();
        let mut miss = convection(&early.solution);
        add_scaled(&mut miss, -1.0, &right_side);
        assert!(((dot(&miss, &miss) / dot(&right_side, &right_side)).sqrt() - early.residual).abs() < 1e-12);
        let full = gmres(&mut |x| Ok(convection(x)), &right_side, 1e-12, 100).unwrap();
        assert!(full.iterations <= 50 && full.solution.iter().zip(&exact).all(|(a, b)| (a - b).abs() < 1e-10));
    }

    #[test]
    fn a_singular_operator_is_not_called_solved() {
        let found = gmres(&mut |x| Ok(vec![0.0; x.len()]), &[1.0, 2.0], 1e-8, 10).unwrap();
        assert_eq!((found.residual, found.solution), (1.0, vec![0.0; 2]));
    }
}
