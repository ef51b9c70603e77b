//! Where a window overlaps others that have a pressure, so that all can share one reference.

use glam::DVec3;

use super::measurement::lattice_of;
use crate::data::{Array, Dataset, Mesh, Series, names};
use crate::error::{Error, Result};

/// About this many places of an overlap are compared, evenly taken from all.
const MOST_PLACES: usize = 2000;

/// The pressures of `others` at the nodes of `window` that they share with it, as taps. Planes may lie in one another,
/// cross along a line, or cut a volume.
pub(crate) fn overlap(window: &Dataset, others: &dyn Series) -> Result<Dataset> {
    let own = lattice_of(window)?;
    let pressure = window.require(names::PRESSURE, None)?;
    let finest = own.active_axes().iter().map(|&axis| own.spacing()[axis]).fold(f64::MAX, f64::min);
    let reach =
        DVec3::from([0, 1, 2].map(|axis| if own.dims()[axis] > 1 { own.spacing()[axis] } else { finest })) * 0.501;
    let mut shared: Vec<(DVec3, f64)> = Vec::new();
    for index in 0..others.frame_count() {
        let other = others.frame(index)?;
        let lattice = lattice_of(&other)?;
        let values = other.require(names::PRESSURE, None)?.values;
        let is_thin = glam::BVec3::from(lattice.dims().map(|count| count == 1));
        let reading = |node: usize| {
            let place = DVec3::select(is_thin, lattice.origin(), own.point(node));
            let corners =
                lattice.corners_around(place).filter(|_| (place - own.point(node)).abs().cmple(reach).all())?;
            let value: f64 =
                corners.iter().filter(|corner| corner.1 > 1e-9).map(|&(n, weight)| weight * values[n]).sum();
            (value + pressure.values[node]).is_finite().then_some((place, value))
        };
        shared.extend((0..own.len()).filter_map(reading));
    }
    if shared.is_empty() {
        return Err(Error::input(
            "it has no pressure where this field has one: give a result that overlaps it, in the same coordinates",
        ));
    }
    let (places, values) = shared.iter().copied().step_by(shared.len().div_ceil(MOST_PLACES)).unzip();
    Ok(Dataset::new(Mesh::cloud(places)).with(Array::scalars(names::PRESSURE.name, values)))
}
