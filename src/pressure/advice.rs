//! What the user is told of a frame: what was used, what was left out, and why there is no pressure.

use glam::DVec3;

use super::measured::Measured;
use super::options::{Options, Source, Values};
use crate::data::Mesh;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::text::percent;

/// About the bytes that a node takes, as measured: for the plain fit of a gradient, on a lattice, and on other meshes.
const BYTES_PER_NODE: [f64; 3] = [100.0, 350.0, 1500.0];
/// Fewer vectors than this share are always stranded at the rims of gaps.
const STRANDED_SHARE: f64 = 0.01;

pub(super) fn check_size(mesh: &Mesh, is_plain_gradient: bool, monitor: &dyn Monitor) -> Result<()> {
    let count = mesh.point_count();
    if count < 2 {
        return Err(Error::input(format!(
            "the input is empty or a single point ({count} points): pressure needs a grid"
        )));
    }
    let kind = if mesh.lattice().is_some() { usize::from(!is_plain_gradient) } else { 2 };
    monitor.check_memory(BYTES_PER_NODE[kind] * count as f64, "this pressure solve", "use a coarser or smaller grid")
}

pub(super) fn describe_terms(measured: &Measured, options: &Options, monitor: &dyn Monitor) {
    let is_viscous = options.fluid.viscosity > 0.0;
    monitor.note(&format!("pressure from {}", measured.description(is_viscous)));
    if measured.source == Source::Gradient && (options.body_force != DVec3::ZERO || measured.body_force.is_some()) {
        monitor.warn("a body force is not added to a given pressure gradient");
    }
    if measured.velocity.is_none() && measured.source == Source::Acceleration && is_viscous {
        monitor.warn("the input has no velocity, so the viscous term is left out");
    }
    let is_unsteady = matches!(measured.source, Source::Series | Source::Acceleration);
    if is_unsteady && matches!(options.dirichlet.values, Values::Bernoulli { .. }) {
        monitor
            .warn("Bernoulli's equation holds only where the flow is steady and irrotational: check the fixed faces");
    }
}

/// Whether each node has data and lies outside the wall.
pub(super) fn nodes_with_data(measured: &Measured, is_solid: Option<&[bool]>) -> Result<Vec<bool>> {
    let mut has_value = measured.has_value();
    if !has_value.contains(&true) {
        return Err(Error::input(
            "the input has no valid vector: every node is NaN or masked; check the file's flags and the array chosen",
        ));
    }
    has_value.iter_mut().zip(is_solid.unwrap_or_default()).for_each(|(has_value, is_solid)| *has_value &= !is_solid);
    if !has_value.contains(&true) {
        return Err(Error::input(
            "every valid vector is inside the wall: check that both are in the same units, or set fluid-side",
        ));
    }
    Ok(has_value)
}

pub(super) fn warn_of_stranded(stranded: usize, has_value: &[bool], monitor: &dyn Monitor) {
    let share = stranded as f64 / has_value.iter().filter(|&&has_value| has_value).count() as f64;
    if share > STRANDED_SHARE {
        monitor.warn(&format!("{} of the valid vectors have too few valid neighbours for a pressure", percent(share)));
    }
}

/// `free_regions` are those whose constant neither the fit nor a reference will fix.
pub(super) fn check_pressure(pressure: &[f64], free_regions: usize, monitor: &dyn Monitor) -> Result<()> {
    if !pressure.iter().any(|value| value.is_finite()) {
        return Err(Error::input(
            "no valid vector has enough valid neighbours for a pressure: fill the gaps with clean, or use a coarser grid",
        ));
    }
    if free_regions > 1 {
        monitor.warn("the data fall into separate regions, whose pressures cannot be compared: each has zero mean");
    }
    Ok(())
}
