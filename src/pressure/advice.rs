//! What the user is told of a frame: what was used, what was left out, and why there is no pressure.

use glam::DVec3;

use super::measured::Measured;
use super::options::{Options, Source, Values};
use crate::data::{Dataset, Mesh};
use crate::error::{Error, Result};
use crate::geometry::plane_of;
use crate::monitor::Monitor;
use crate::numerics::vector::{sample, sample_indices};
use crate::text::percent;

/// About the bytes that a node takes, as measured: for the plain fit of a gradient, on a lattice, and on other meshes.
const BYTES_PER_NODE: [f64; 3] = [100.0, 350.0, 1500.0];
/// Fewer vectors than this share are always stranded at the rims of gaps.
const STRANDED_SHARE: f64 = 0.01;
/// The r.m.s. velocity through a plane, over that along it, at which the missing term matches those that are there.
const MOST_THROUGH_PLANE: f64 = 0.5;
/// The share of the gradient's energy that may be misfit. An error is about half misfit, so this is mostly error.
const MOST_MISFIT: f64 = 0.4;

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
    let is_unsteady = matches!(measured.source, Source::Series | Source::Snapshot | Source::Acceleration);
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

/// Warns of a plane that much of the flow passes through, unless that is the swirl about an axis.
pub(super) fn check_plane(output: &Dataset, measured: &Measured, monitor: &dyn Monitor) {
    let axis = measured.further.as_ref().and_then(|further| further.equation.axis);
    let normal = plane_of(output.mesh.bounds()).filter(|_| !measured.source.is_given());
    let (Some(normal), Some(velocity), None) = (normal, &measured.velocity, axis) else {
        return;
    };
    let squares: DVec3 = sample(velocity.as_vectors()).filter(|u| u.is_finite()).map(|u| u * u).sum();
    let ratio = (squares[normal] / (squares.element_sum() - squares[normal])).sqrt();
    if ratio > MOST_THROUGH_PLANE {
        monitor.warn(&format!(
            "the flow through the plane is {} of that along it, and the momentum that it carries is missing: measure a \
             plane along the flow or a volume, or give axisymmetric if it is swirl",
            percent(ratio)
        ));
    }
}

/// Warns of a gradient that no pressure fits.
pub(super) fn check_misfit(
    measured: &Measured,
    gradient: &[DVec3],
    misfits: &[f64],
    dimension: usize,
    monitor: &dyn Monitor,
) {
    let nodes = || sample_indices(misfits.len(), 1 << 16).filter(|&node| misfits[node].is_finite());
    let energy: f64 = nodes().map(|node| gradient[node].length_squared()).sum();
    let share = dimension as f64 * nodes().map(|node| misfits[node]).sum::<f64>() / energy;
    let remedy = match measured.source {
        Source::Steady if measured.stress.is_none() => {
            "if this is one frame of an unsteady flow, give the whole series or source=snapshot; if a mean, its stresses"
        }
        Source::Steady => "take the mean of more frames, and check the units and the stresses",
        Source::Series => "check frame-rate and the units, and remove outliers with clean",
        Source::Snapshot => "give the mean flow, and remove outliers with clean",
        Source::Gradient | Source::Acceleration => "the data are too noisy or too sparse for this flow: try assimilate",
    };
    if share > MOST_MISFIT {
        monitor.warn(&format!(
            "{} of the measured gradient fits no pressure, so the result may be far off: {remedy}",
            percent(share.min(1.0))
        ));
    }
}
