//! A measurement made ready for either method: on the solver's nodes, in units of its own spacing and speed.

use glam::DVec3;

use super::crossings::Cuts;
use super::domain::Domain;
use super::gaps::{Gaps, enclosed};
use super::measurement::Measurement;
use super::spreading::Filler;
use super::stress::Tensor;
use super::{Options, WallWithCondition};
use crate::data::{Array, Lattice};
use crate::error::{Error, Result};
use crate::estimate::gaps::large_holes;
use crate::geometry::WallCondition;
use crate::monitor::Monitor;

/// No vector is trusted to better than this share of the typical speed.
const LEAST_UNCERTAINTY: f64 = 1e-6;
/// The equations' weights follow the level of noise, and this bound keeps them within double precision.
const LEAST_NOISE: f64 = 3e-4;

pub(super) struct Problem {
    pub domain: Domain,
    /// The unit of velocity.
    pub speed: f64,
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
    /// NaN in the gaps.
    pub stress: Option<Vec<Tensor>>,
}

impl Problem {
    pub fn new(
        measurement: &Measurement,
        fine: &Lattice,
        wall: Option<WallWithCondition>,
        options: &Options,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let (coarse, speed, length) = (measurement.lattice, measurement.typical_speed(), measurement.spacing());
        let refined = |array: &Array| options.refinement.array(array, coarse, fine).values;
        let velocity = refined(&measurement.velocity);
        let mut uncertainty = vec![f64::NAN; fine.len()];
        for (node, value) in measurement.uncertainty.iter().enumerate().filter(|(_, value)| value.is_finite()) {
            uncertainty[options.refinement.fine_node(coarse, fine, node)] = (value / speed).max(LEAST_UNCERTAINTY);
        }
        let is_covered: Vec<bool> = velocity.as_vectors().iter().map(|vector| vector.is_finite()).collect();
        let mut domain = choose_domain(measurement, fine, &is_covered, wall, options, monitor)?;
        domain.crossings.iter_mut().for_each(|crossing| crossing.velocity /= speed);
        let scaled_stress = |array: &Array| {
            let tensors = domain.gather(refined(array).as_chunks::<6>().0);
            tensors.into_iter().map(|tensor| tensor.map(|value| value / (speed * speed))).collect()
        };
        let uncertainty = domain.gather(&uncertainty);
        let mut problem = Self {
            speed,
            viscosity: options.fluid.kinematic_viscosity() / (speed * length),
            refinement: options.refinement.factor as f64,
            velocity: domain.gather(velocity.as_vectors()).into_iter().map(|vector| vector / speed).collect(),
            is_covered: domain.gather(&is_covered),
            noise: noise_level(&domain, &uncertainty, options.refinement.factor as f64, monitor)?,
            uncertainty,
            stress: measurement.stress.as_ref().map(scaled_stress),
            domain,
        };
        problem.bridge_gaps(monitor)?;
        Ok(problem)
    }

    fn bridge_gaps(&mut self, monitor: &dyn Monitor) -> Result<()> {
        let filler = Filler::new(&self.domain, |node| !self.is_covered[node], true);
        for component in 0..3 {
            let mut values: Vec<f64> = self.velocity.iter().map(|vector| vector[component]).collect();
            filler.fill(&mut values, |crossing| crossing.velocity[component], monitor)?;
            self.velocity.iter_mut().zip(values).for_each(|(vector, value)| vector[component] = value);
        }
        Ok(())
    }
}

/// The local geometric mean of the uncertainty, continued smoothly between the vectors.
fn noise_level(domain: &Domain, uncertainty: &[f64], refinement: f64, monitor: &dyn Monitor) -> Result<Vec<f64>> {
    let mut logarithms: Vec<f64> = uncertainty.iter().map(|value| (value / LEAST_NOISE).ln().max(0.0)).collect();
    Filler::new(domain, |node| uncertainty[node].is_nan(), false).fill(&mut logarithms, |_| 0.0, monitor)?;
    Ok(domain.blurred(logarithms, 2.0 * refinement).into_iter().map(|value| LEAST_NOISE * value.exp()).collect())
}

fn choose_domain(
    measurement: &Measurement,
    fine: &Lattice,
    is_covered: &[bool],
    wall: Option<WallWithCondition>,
    options: &Options,
    monitor: &dyn Monitor,
) -> Result<Domain> {
    let (cuts, length) = (Cuts::new(fine, wall.map(|(wall, _)| wall)), measurement.spacing());
    let scaled =
        Lattice::new(fine.axes().each_ref().map(|axis| axis.iter().map(|x| (x - axis[0]) / length).collect()))?;
    let condition = wall.map_or(WallCondition::None, |(_, condition)| condition);
    let domain_of = |wanted: &[bool]| Domain::new(&scaled, &cuts, condition, wanted, is_covered);
    let enclosed = enclosed(fine, &cuts, is_covered);
    let domain = match (options.gaps, wall) {
        (Gaps::Keep, _) => domain_of(is_covered),
        (Gaps::Fill, _) | (Gaps::Automatic, Some(_)) => domain_of(&enclosed),
        (Gaps::Automatic, None) => {
            let is_fluid = surely_fluid(measurement, fine, options);
            let cautious = domain_of(&enclosed.iter().zip(&is_fluid).map(|(a, b)| a & b).collect::<Vec<bool>>());
            let left =
                enclosed.iter().zip(&is_fluid).filter(|&(&is_enclosed, &is_fluid)| is_enclosed && !is_fluid).count();
            if 2 * cautious.len() < is_covered.iter().filter(|&&is_covered| is_covered).count() {
                monitor.warn("the vectors are too sparse to solve among, so every gap is taken for fluid: give wall if one is not");
                domain_of(&enclosed)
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
    if domain.len() == 0 {
        return Err(Error::input(
            "no vector has neighbours along every axis, so the equations hold nowhere: give a denser field, or gaps=fill",
        ));
    }
    Ok(domain)
}

/// The fine nodes that lie among vectors and dropouts.
fn surely_fluid(measurement: &Measurement, fine: &Lattice, options: &Options) -> Vec<bool> {
    let holes = large_holes(measurement.lattice, |node| measurement.vectors()[node].is_nan());
    let marks = holes.into_iter().map(|is_large| if is_large { f64::NAN } else { 0.0 });
    let marks = options.refinement.array(&Array::scalars("", marks.collect()), measurement.lattice, fine);
    marks.values.iter().map(|mark| mark.is_finite()).collect()
}
