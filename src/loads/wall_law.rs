//! The shear under a turbulent boundary layer whose sublayer the data do not resolve, by Spalding's (1961) law.

use glam::DVec3;

use super::outer_flow::Layer;

const KARMAN: f64 = 0.41;
const INTERCEPT: f64 = 5.0;
/// The friction velocities of the nearer and the further vectors must agree to this share. A uniform outer flow
/// makes them differ by about 9%, and a laminar layer by more.
const AGREEMENT: f64 = 0.04;
/// The height, in wall units, below which the law says nothing of turbulence.
const LOGARITHMIC_FROM: f64 = 30.0;

/// The stress over the density, if the vectors follow the law. `viscosity` is kinematic.
pub(super) fn shear(layer: &Layer, cell: f64, viscosity: f64) -> Option<DVec3> {
    // A window that overlaps the wall averages over the sublayer.
    let clear = (0..layer.heights.len()).filter(|&n| layer.heights[n] > 0.75 * cell);
    let sliding = |n: usize| layer.velocities[n].reject_from_normalized(layer.point.normal);
    let mut estimates: Vec<(f64, f64)> = clear
        .clone()
        .map(|n| (layer.heights[n], friction_velocity(sliding(n).length(), layer.heights[n], viscosity)))
        .collect();
    estimates.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (inner, outer) = estimates.split_at(estimates.len() / 2);
    let mean = |part: &[(f64, f64)]| part.iter().map(|estimate| estimate.1).sum::<f64>() / part.len() as f64;
    let friction = mean(inner);
    let spans_enough = outer.last()?.0 > 1.8 * inner.first()?.0;
    let is_logarithmic =
        (mean(outer) / friction - 1.0).abs() < AGREEMENT && outer[0].0 * friction > LOGARITHMIC_FROM * viscosity;
    (spans_enough && is_logarithmic)
        .then(|| friction * friction * clear.map(sliding).sum::<DVec3>().normalize_or_zero())
}

/// The height, in wall units, at which the speed is `speed` in wall units.
fn height_at(speed: f64) -> f64 {
    let x = KARMAN * speed;
    speed + (-KARMAN * INTERCEPT).exp() * (x.exp_m1() - x - x * x / 2.0 - x * x * x / 6.0)
}

fn friction_velocity(speed: f64, height: f64, viscosity: f64) -> f64 {
    let reynolds = speed * height / viscosity;
    let mut bracket = [0.0, 100.0];
    for _ in 0..40 {
        let middle = 0.5 * (bracket[0] + bracket[1]);
        bracket[usize::from(middle * height_at(middle) > reynolds)] = middle;
    }
    speed / bracket[1]
}
