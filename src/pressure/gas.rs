//! The pressure of a perfect gas in adiabatic flow (van Oudheusden 2008).
//!
//! The total enthalpy gives p/ρ from the speed, so the momentum equation gives ∇ ln p = −(Du/Dt) ρ/p. What is fitted is
//! the logarithmic pressure p∞ ln p: in pascals, and at a low Mach number the pressure itself. Its constant is a factor
//! on the pressure.

use glam::DVec3;

use super::options::ArrayNames;
use crate::data::{Array, Dataset, Equation, Gas, names, tensor};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::numerics::vector::quantile;
use crate::text::{brief, percent};

/// The share of the nodes, the furthest upstream, that are taken to have the free stream's total pressure.
const INFLOW: f64 = 0.1;

/// The mean square of the speed at each node.
fn squared_speeds(field: &Dataset, chosen: &ArrayNames) -> Result<Vec<f64>> {
    let velocity = field.require(names::VELOCITY, chosen.velocity.as_deref())?;
    let stress = field.find(names::REYNOLDS_STRESS, chosen.stress.as_deref())?;
    let variance = |node: usize| {
        stress.as_ref().map_or(0.0, |stress| tensor(&stress.values[6 * node..]).diagonal().element_sum().max(0.0))
    };
    Ok(velocity.values.as_vectors().iter().enumerate().map(|(node, u)| u.length_squared() + variance(node)).collect())
}

/// Turns a field's logarithmic pressure into the pressure, with the free stream's total pressure where the flow enters,
/// and adds the density and the Mach number.
pub(super) fn finish(field: &mut Dataset, gas: Gas, chosen: &ArrayNames, monitor: &dyn Monitor) -> Result<()> {
    let squares = squared_speeds(field, chosen)?;
    let velocity = field.require(names::VELOCITY, chosen.velocity.as_deref())?.values;
    let fitted = field.require(names::PRESSURE, None)?.values;
    let too_fast = squares.iter().filter(|square| square.is_finite() && gas.pressure_over_density(**square).is_nan());
    if let count @ 1.. = too_fast.count() {
        monitor.warn(&format!(
            "{} of the vectors are faster than this gas can be: remove outliers with clean, or check density, \
             reference-speed and reference-pressure",
            percent((count as f64 / squares.len() as f64).max(0.001))
        ));
    }
    let shortfall = |node: usize| gas.isentropic_pressure(squares[node]).ln() - fitted[node] / gas.pressure;
    let level = quantile(inflow(field, velocity.as_vectors(), &fitted).into_iter().map(shortfall), 0.5);
    let level = level.ok_or_else(|| Error::input("no vector has a temperature: check the free stream's values"))?;
    let pressure: Vec<f64> = fitted.iter().map(|value| (level + value / gas.pressure).exp()).collect();
    scale_derived(field, &pressure.iter().map(|value| value / gas.pressure).collect::<Vec<_>>());

    let density = pressure.iter().zip(&squares).map(|(pressure, &square)| pressure / gas.pressure_over_density(square));
    let mach = |node: usize| velocity.as_vectors()[node].length() / gas.speed_of_sound(squares[node]);
    let machs = (0..squares.len()).map(|node| if pressure[node].is_finite() { mach(node) } else { f64::NAN });
    field.point_data.set(Array::scalars(names::LOCAL_DENSITY.name, density.collect()));
    field.point_data.set(Array::scalars(names::MACH_NUMBER, machs.collect()));
    field.point_data.set(Array::scalars(names::PRESSURE.name, pressure));
    field.set_text(names::PRESSURE_REFERENCE, "inflow");
    let mach = brief(gas.speed / gas.speed_of_sound(gas.speed * gas.speed));
    monitor.note(&format!("the flow is taken as adiabatic, with its free stream at Mach {mach}"));
    Ok(())
}

/// The nodes with a pressure that lie furthest against the mean velocity.
fn inflow(field: &Dataset, velocity: &[DVec3], pressure: &[f64]) -> Vec<usize> {
    let points = field.mesh.points();
    let mut nodes: Vec<usize> =
        (0..points.len()).filter(|&node| (velocity[node] * pressure[node]).is_finite()).collect();
    let stream: DVec3 = nodes.iter().map(|&node| velocity[node]).sum();
    let edge = quantile(nodes.iter().map(|&node| points[node].dot(stream)), INFLOW).unwrap_or(0.0);
    nodes.retain(|&node| points[node].dot(stream) <= edge);
    nodes
}

/// Multiplies, node by node, the arrays that are in proportion to the pressure.
fn scale_derived(field: &mut Dataset, factors: &[f64]) {
    let derived = [names::PRESSURE_GRADIENT.name, names::PRESSURE_UNCERTAINTY.name, names::PRESSURE_ERROR_SAMPLES];
    derived.into_iter().chain([names::GRADIENT_MISFIT]).for_each(|name| scale(field, name, factors));
}

/// Keeps the density and the gradient in proportion to a pressure that a reference has changed.
pub(super) fn follow_pressure(field: &mut Dataset, before: &[f64], after: &[f64]) {
    let factors: Vec<f64> = before.iter().zip(after).map(|(before, after)| after / before).collect();
    [names::LOCAL_DENSITY.name, names::PRESSURE_GRADIENT.name]
        .into_iter()
        .for_each(|name| scale(field, name, &factors));
}

fn scale(field: &mut Dataset, name: &str, factors: &[f64]) {
    let Some(array) = field.point_data.get(name) else { return };
    let values = array.values.iter().enumerate().map(|(at, value)| value * factors[at / array.components]);
    field.point_data.set(array.with_gaps(values.collect()));
}

/// Removes what an earlier compressible solve left, which would be taken for true of a new one.
pub(super) fn forget(field: &mut Dataset, equation: &Equation) {
    if Equation::recorded(field).gas.is_some() && equation.density_array().is_none() {
        field.point_data.remove(names::LOCAL_DENSITY.name);
        field.point_data.remove(names::MACH_NUMBER);
    }
}
