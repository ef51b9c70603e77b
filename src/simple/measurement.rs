//! What an input holds of a mean flow, checked, and blank inside the wall.

use glam::DVec3;

use super::Options;
use super::history::root_mean_square;
use super::noise::Noise;
use super::stress::{Tensor, component};
use crate::data::names::Quantity;
use crate::data::{Array, Dataset, Lattice, names};
use crate::error::{Error, Result};
use crate::estimate::stated::ErrorLevel;
use crate::geometry::Wall;
use crate::monitor::Monitor;
use crate::numerics::vector::quantile;

pub(super) struct Measurement<'a> {
    pub lattice: &'a Lattice,
    /// Wholly NaN or wholly finite at each node, as the stress is.
    pub velocity: Array,
    pub stress: Option<Array>,
    /// The standard deviation of each vector's components.
    pub uncertainty: Vec<f64>,
    /// Where the uncertainty comes from, in words.
    pub uncertainty_source: &'static str,
}

/// The grid of a dataset, if it is one that the equations can be solved on.
pub(crate) fn lattice_of(data: &Dataset) -> Result<&Lattice> {
    let lattice = data.mesh.lattice().ok_or_else(|| {
        let found = data.mesh.description();
        Error::input(format!("the input is {found}, but an image or rectilinear grid is needed: make one with grid"))
    })?;
    let dims @ [nx, ny, nz] = lattice.dims();
    if dims.contains(&0) || dims.iter().filter(|&&count| count >= 3).count() < 2 {
        return Err(Error::input(format!("the grid has {nx} x {ny} x {nz} nodes: a plane of 3 x 3 or more is needed")));
    }
    Ok(lattice)
}

/// The nodes that have a vector, which show the fluid's side of a wall. A plane's third component says nothing: it
/// may be zero at every node, or missing.
pub(crate) fn measured_places(data: &Dataset, velocity_array: Option<&str>) -> Result<Vec<DVec3>> {
    let (lattice, velocity) = (lattice_of(data)?, data.require(names::VELOCITY, velocity_array)?.values);
    let (axes, vectors) = (lattice.active_axes(), velocity.as_vectors());
    let is_measured = |&node: &usize| axes.iter().all(|&axis| vectors[node][axis].is_finite());
    Ok((0..lattice.len()).filter(is_measured).map(|node| lattice.point(node)).collect())
}

impl<'a> Measurement<'a> {
    pub fn new(data: &'a Dataset, wall: Option<&Wall>, options: &Options, monitor: &dyn Monitor) -> Result<Self> {
        let lattice = lattice_of(data)?;
        let is_solid = wall.map_or_else(|| vec![false; lattice.len()], |wall| wall.solid_nodes(lattice));
        let (axes, given) = (lattice.active_axes(), data.require(names::VELOCITY, options.velocity_array.as_deref())?);
        let velocity = blanked(&given, &is_solid, &axes).ok_or_else(|| {
            let place = if wall.is_some() { " outside the wall: check that both have the same units" } else { "" };
            Error::input(format!("array '{}' has no valid vector{place}", given.name))
        })?;
        let in_plane: Vec<usize> = axes.iter().flat_map(|&a| axes.iter().map(move |&b| component(a, b))).collect();
        let stress = data.find(names::REYNOLDS_STRESS, options.stress_array.as_deref())?;
        let stress = stress.and_then(|stress| blanked(&stress, &is_solid, &in_plane));
        match &stress {
            None => monitor.warn(
                "the input has no Reynolds stresses, so the laminar equations are solved: a turbulent flow's pressure \
                 will be wrong. Make them with statistics, or name them with stress-array",
            ),
            Some(stress) => warn_of_sign(stress.values.as_chunks().0, monitor),
        }
        let (uncertainty, uncertainty_source) = uncertainty(data, lattice, velocity.values.as_vectors(), options)?;
        Ok(Self { lattice, velocity, stress, uncertainty, uncertainty_source })
    }

    pub fn vectors(&self) -> &[DVec3] {
        self.velocity.values.as_vectors()
    }

    /// The geometric mean of the spacings.
    pub fn spacing(&self) -> f64 {
        let axes = self.lattice.active_axes();
        axes.iter().map(|&axis| self.lattice.spacing()[axis].powf(1.0 / axes.len() as f64)).product()
    }

    /// The length of a vector's part along the grid.
    pub fn speed_of(&self, vector: DVec3) -> f64 {
        (0..3).filter(|&axis| self.lattice.dims()[axis] > 1).map(|axis| vector[axis].powi(2)).sum::<f64>().sqrt()
    }

    /// A high speed that outliers do not set, or 1 for a fluid at rest.
    pub fn typical_speed(&self) -> f64 {
        quantile(self.vectors().iter().map(|&vector| self.speed_of(vector)).filter(|&speed| speed > 0.0), 0.9)
            .unwrap_or(1.0)
    }
}

/// An array with NaN for the tuples in the solid and those that lack a `needed` component, and zero for the other
/// components that are missing. None if no tuple is left.
fn blanked(array: &Array, is_solid: &[bool], needed: &[usize]) -> Option<Array> {
    let mut values = array.values.to_vec();
    for (tuple, &is_solid) in values.chunks_mut(array.components).zip(is_solid) {
        if is_solid || needed.iter().any(|&component| !tuple[component].is_finite()) {
            tuple.fill(f64::NAN);
        } else {
            tuple.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        }
    }
    values.iter().any(|value| value.is_finite()).then(|| Array::new(&array.name, array.components, values))
}

fn warn_of_sign(stress: &[Tensor], monitor: &dyn Monitor) {
    if quantile(stress.iter().map(|tensor| tensor[..3].iter().sum()), 0.5).is_some_and(|trace| trace < 0.0) {
        monitor
            .warn("the normal Reynolds stresses are negative: give the velocity covariance, without sign or density");
    }
}

/// The standard deviation that an input states for each vector, as one number or one a component.
fn stated_uncertainty(data: &Dataset, chosen: Option<&str>, axes: &[usize]) -> Result<Option<Vec<f64>>> {
    let quantity = |components| Quantity { components, aliases: &["standard_error"], ..names::VELOCITY_UNCERTAINTY };
    let array = match data.find(quantity(3), chosen) {
        Ok(Some(vectors)) => Some(vectors),
        _ => data.find(quantity(1), chosen)?,
    };
    let level = |tuple: &[f64]| root_mean_square(axes.iter().map(|&axis| tuple[axis % tuple.len()]));
    Ok(array.map(|array| array.values.chunks(array.components).map(level).collect()))
}

fn uncertainty(
    data: &Dataset,
    lattice: &Lattice,
    velocity: &[DVec3],
    options: &Options,
) -> Result<(Vec<f64>, &'static str)> {
    let noise = Noise::new(lattice, velocity);
    let from_array = |chosen: Option<&str>| -> Result<_> {
        let Some(stated) = stated_uncertainty(data, chosen, &lattice.active_axes())? else {
            return Ok((noise.levels(), "from the scatter of the vectors"));
        };
        let level = |(stated, estimate): (f64, f64)| if stated.is_normal() { stated } else { estimate };
        Ok((stated.into_iter().zip(noise.levels()).map(level).collect(), "as the input states"))
    };
    let (levels, source) = match &options.uncertainty {
        Some(ErrorLevel::Uniform(level)) => (vec![*level; lattice.len()], "as given"),
        Some(ErrorLevel::Array(name)) => from_array(Some(name))?,
        None => from_array(None)?,
    };
    let at = |node: usize| {
        if velocity[node].is_finite() { noise.allowing_for_outlier(node, levels[node]) } else { f64::NAN }
    };
    Ok(((0..lattice.len()).map(at).collect(), source))
}
