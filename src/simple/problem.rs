//! A measurement made ready for either method: on the solver's nodes, in units of its own spacing and speed.

use glam::DVec3;

use super::bias::bias;
use super::measurement::{Measurement, Tensor};
use super::nodes::{Nodes, Units};
use super::options::{Gaps, Options};
use crate::data::{Array, Lattice, SymmetryAxis};
use crate::error::{Error, Result};
use crate::estimate::gaps::{Filler, enclosed, large_holes};
use crate::fluid::{Crossing, FluidGrid};
use crate::geometry::WallCondition;
use crate::monitor::Monitor;

/// No vector is trusted to better than this share of the typical speed: single precision holds little more.
const LEAST_UNCERTAINTY: f64 = 1e-6;
/// The equations' weights follow the level of noise, and this bound keeps them within double precision.
const LEAST_NOISE: f64 = 3e-4;
/// The width, in cells of the measurement, over which the level of noise is averaged: enough to hide an outlier.
const NOISE_WIDTH: f64 = 2.0;

pub(super) struct Problem {
    pub nodes: Nodes,
    pub units: Units,
    /// The components of the velocity that are solved for: those along the grid, and any swirl.
    pub components: Vec<usize>,
    /// The axis of symmetry, and each node's signed distance from it.
    pub symmetry: Option<(SymmetryAxis, Vec<f64>)>,
    /// Kinematic.
    pub viscosity: f64,
    /// The solver's cells to one of the measurement's, along an axis.
    pub refinement: f64,
    /// As measured, interpolated between the vectors, and smooth across the gaps.
    pub velocity: Vec<DVec3>,
    /// Whether a node lies on a vector or among neighbouring ones.
    pub is_covered: Vec<bool>,
    /// The standard deviation of the vector on a node; NaN if there is none.
    pub uncertainty: Vec<f64>,
    /// The level of the uncertainty around each node, which single outliers do not raise.
    pub noise: Vec<f64>,
    /// The width, in cells of the measurement, of the windows that correlate the noise.
    pub window: f64,
    /// The likely error of a vector whose window overlaps a thin boundary layer; zero elsewhere.
    pub bias: Vec<f64>,
    /// NaN in the gaps.
    pub stress: Option<Vec<Tensor>>,
}

impl Problem {
    pub fn new(measurement: &Measurement, fine: &Lattice, options: &Options, monitor: &dyn Monitor) -> Result<Self> {
        let Options { refinement, .. } = options;
        let coarse = measurement.lattice;
        let units = Units { length: measurement.spacing(), speed: measurement.typical_speed() };
        let refined = |array: &Array| refinement.array(array, coarse, fine).values;
        let velocity = refined(&measurement.velocity);
        let is_covered: Vec<bool> = velocity.as_vectors().iter().map(|vector| vector.is_finite()).collect();
        let nodes = choose_nodes(measurement, fine, &is_covered, units, options, monitor)?;
        let mut uncertainty = vec![f64::NAN; fine.len()];
        for (node, value) in measurement.uncertainty.iter().enumerate().filter(|(_, value)| value.is_finite()) {
            uncertainty[refinement.fine_node(coarse, fine, node)] = (value / units.speed).max(LEAST_UNCERTAINTY);
        }
        let scaled_stress = |array: &Array| {
            let tensors = nodes.gather(refined(array).as_chunks::<6>().0);
            tensors.into_iter().map(|tensor| tensor.map(|value| value / units.speed.powi(2))).collect()
        };
        let radii = |axis: SymmetryAxis| {
            nodes.in_lattice.iter().map(|&node| axis.radius(fine.point(node)) / units.length).collect()
        };
        let swirls = options.axis.is_some() && measurement.vectors().iter().any(|vector| vector.z.abs() > 0.0);
        let velocity: Vec<DVec3> =
            bridged(&nodes, velocity.as_vectors(), monitor)?.iter().map(|u| u / units.speed).collect();
        let bias_beside = |wall| bias(&nodes, wall, &velocity, measurement.window, refinement.factor, units);
        Ok(Self {
            units,
            components: if swirls { vec![0, 1, 2] } else { nodes.axes.clone() },
            symmetry: options.axis.map(|axis| (axis, radii(axis))),
            viscosity: options.fluid.kinematic_viscosity() / (units.speed * units.length),
            refinement: refinement.factor as f64,
            is_covered: nodes.gather(&is_covered),
            noise: noise_level(&nodes, &uncertainty, refinement.factor as f64, monitor)?,
            uncertainty: nodes.gather(&uncertainty),
            window: measurement.window,
            bias: measurement.wall.map_or_else(|| vec![0.0; nodes.len()], bias_beside),
            stress: measurement.stress.as_ref().map(scaled_stress),
            velocity,
            nodes,
        })
    }

    /// The likely error of the velocity at a node, from every cause.
    pub fn deviation(&self, node: usize) -> f64 {
        self.uncertainty[node].max(self.noise[node]) + self.bias[node]
    }

    /// A vector without the components that are not solved for.
    pub fn solved_part(&self, vector: DVec3) -> DVec3 {
        if self.components.len() == 3 { vector } else { self.nodes.in_plane(vector) }
    }
}

/// Fills the lattice's missing nodes with values that meet those of a no-slip wall.
pub(super) fn no_slip_filler(nodes: &Nodes, is_missing: impl Fn(usize) -> bool) -> Filler<'_> {
    let sticks = |wall: &Crossing| nodes.verdict.at(wall.position, wall.normal) == WallCondition::NoSlip;
    Filler::new(&nodes.grid, is_missing, sticks)
}

/// The lattice's velocity at the nodes, continued smoothly across the gaps.
fn bridged(nodes: &Nodes, velocity: &[DVec3], monitor: &dyn Monitor) -> Result<Vec<DVec3>> {
    let filler = no_slip_filler(nodes, |node| velocity[node].is_nan());
    let mut bridged = velocity.to_vec();
    for component in 0..3 {
        let mut values: Vec<f64> = velocity.iter().map(|vector| vector[component]).collect();
        filler.fill(&mut values, |wall| wall.velocity[component], monitor)?;
        bridged.iter_mut().zip(values).for_each(|(vector, value)| vector[component] = value);
    }
    Ok(nodes.gather(&bridged))
}

/// At the nodes, the local geometric mean of the lattice's uncertainty, continued smoothly between the vectors.
fn noise_level(nodes: &Nodes, uncertainty: &[f64], refinement: f64, monitor: &dyn Monitor) -> Result<Vec<f64>> {
    let mut logarithms: Vec<f64> = uncertainty.iter().map(|value| (value / LEAST_NOISE).ln().max(0.0)).collect();
    Filler::new(&nodes.grid, |node| uncertainty[node].is_nan(), |_| false).fill(&mut logarithms, |_| 0.0, monitor)?;
    let means = nodes.blurred(nodes.gather(&logarithms), NOISE_WIDTH * refinement);
    Ok(means.into_iter().map(|mean| LEAST_NOISE * mean.exp()).collect())
}

fn choose_nodes(
    measurement: &Measurement,
    fine: &Lattice,
    is_covered: &[bool],
    units: Units,
    options: &Options,
    monitor: &dyn Monitor,
) -> Result<Nodes> {
    let whole = FluidGrid::new(fine, &vec![true; fine.len()], measurement.wall);
    let nodes_of = |wanted: &[bool]| Nodes::new(whole.choosing(wanted), &measurement.verdict, is_covered, units);
    let is_enclosed = enclosed(&whole, is_covered);
    let count = |marks: &[bool]| marks.iter().filter(|&&mark| mark).count();
    let nodes = match (options.gaps, measurement.wall) {
        (Gaps::Keep, _) => nodes_of(is_covered),
        (Gaps::Fill, _) | (Gaps::Automatic, Some(_)) => nodes_of(&is_enclosed),
        (Gaps::Automatic, None) => {
            let mut is_safe = surely_fluid(measurement, fine, options);
            is_safe.iter_mut().zip(&is_enclosed).for_each(|(is_safe, is_enclosed)| *is_safe &= is_enclosed);
            let cautious = nodes_of(&is_safe);
            let left = count(&is_enclosed) - count(&is_safe);
            if 2 * cautious.len() < count(is_covered) {
                monitor.warn("the vectors are too sparse to solve among, so every gap is taken for fluid: give wall if one is not");
                nodes_of(&is_enclosed)
            } else {
                if left > 0 {
                    monitor.note(&format!(
                        "{left} nodes lie in gaps that may be solid, and are left empty: give wall, or gaps=fill, to solve there"
                    ));
                }
                cautious
            }
        }
    };
    if nodes.len() == 0 {
        return Err(Error::input(
            "no vector has neighbours along every axis, so the equations hold nowhere: give a denser field, or gaps=fill",
        ));
    }
    Ok(nodes)
}

/// The fine nodes that lie among vectors and dropouts.
fn surely_fluid(measurement: &Measurement, fine: &Lattice, options: &Options) -> Vec<bool> {
    let holes = large_holes(measurement.lattice, |node| measurement.vectors()[node].is_nan());
    let marks = holes.into_iter().map(|is_large| if is_large { f64::NAN } else { 0.0 });
    let marks = options.refinement.array(&Array::scalars("", marks.collect()), measurement.lattice, fine);
    marks.values.iter().map(|mark| mark.is_finite()).collect()
}
