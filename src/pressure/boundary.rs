//! Where pressure is given, and its values there. Every other edge of the fluid has the flux condition of the fit.

use glam::DVec3;

use super::fit::Fit;
use super::measured::{Measured, trace};
use super::options::{Dirichlet, Options, Values};
use super::reuse::Region;
use crate::data::names::{self, Quantity};
use crate::data::{Buffer, Dataset};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::numerics::solver::{Convergence, SolverControl};

const MARKER: Quantity = Quantity { name: "dirichlet-marker", aliases: &[], components: 1 };

/// The fixed nodes of one frame.
pub(super) struct Boundary {
    pub nodes: Vec<usize>,
    values: Known,
}

enum Known {
    Given(Vec<f64>),
    /// The density, and the pressure where the mean velocity is zero.
    Bernoulli(f64, Vec<f64>),
    /// The fit along the fixed nodes, and the free fit that sets the level of each of their separate pieces.
    Integrated(Box<[Fit; 2]>),
}

impl Boundary {
    /// None where no node is fixed.
    pub fn new(
        options: &Options,
        data: &Dataset,
        measured: &Measured,
        region: &Region,
        trust: Option<&[f64]>,
    ) -> Result<Option<Self>> {
        let dirichlet = &options.dirichlet;
        let domain = &region.domain;
        let Some(is_fixed) = fixed_nodes(dirichlet, data, &region.has_value)? else { return Ok(None) };
        let mut nodes: Vec<usize> = (0..is_fixed.len()).filter(|&node| is_fixed[node]).collect();
        let values = match &dirichlet.values {
            Values::Array(name) => {
                let given = data.require(names::PRESSURE, name.as_deref())?.values;
                nodes.retain(|&node| given[node].is_finite());
                Known::Given(nodes.iter().map(|&node| given[node]).collect())
            }
            Values::Bernoulli { total_pressure } => {
                let density = options.fluid.density;
                let mesh = &data.mesh;
                let at_rest = |&node: &usize| {
                    let place = mesh.lattice().map_or_else(|| mesh.points()[node], |lattice| lattice.point(node));
                    let energy = measured.stress.as_ref().map_or(0.0, |stress| 0.5 * trace(stress, node));
                    total_pressure.unwrap_or(0.0) + density * (options.body_force.dot(place) - energy)
                };
                Known::Bernoulli(density, nodes.iter().map(at_rest).collect())
            }
            Values::Integrated => {
                let along = domain.edges().map(|edge| {
                    f64::from(edge.ends.iter().all(|&end| is_fixed[end])) * trust.map_or(1.0, |t| t[edge.slot])
                });
                let fits =
                    [Some(along), trust.map(<[f64]>::to_vec)].map(|trust| Fit::new(domain.clone(), trust, Vec::new()));
                let mut is_lone = vec![false; is_fixed.len()];
                fits[1]
                    .matrix()
                    .iter()
                    .flat_map(|matrix| matrix.regions().lone_nodes())
                    .for_each(|node| is_lone[node] = true);
                nodes.retain(|&node| !is_lone[node]);
                Known::Integrated(Box::new(fits))
            }
        };
        if nodes.is_empty() {
            return Err(Error::input(
                "no Dirichlet node has a valid value: choose other faces, or another marker or array",
            ));
        }
        Ok(Some(Self { nodes, values }))
    }

    /// The pressure at the fixed nodes, and the worst outcome of the solves that it took.
    pub fn values(
        &self,
        gradient: &[DVec3],
        velocity: Option<&Buffer>,
        control: SolverControl,
        monitor: &dyn Monitor,
    ) -> Result<(Vec<f64>, Convergence)> {
        match &self.values {
            Known::Given(values) => Ok((values.clone(), Convergence::EXACT)),
            Known::Bernoulli(density, at_rest) => {
                let velocity =
                    velocity.map(Buffer::as_vectors).filter(|all| self.nodes.iter().all(|&node| all[node].is_finite()));
                let velocity = velocity.ok_or_else(|| {
                    Error::input(
                        "Bernoulli's equation needs a velocity at every Dirichlet node: choose other dirichlet-values",
                    )
                })?;
                let values = self
                    .nodes
                    .iter()
                    .zip(at_rest)
                    .map(|(&node, rest)| rest - 0.5 * density * velocity[node].length_squared());
                Ok((values.collect(), Convergence::EXACT))
            }
            Known::Integrated(fits) => {
                let (along, first) = fits[0].solve(gradient, &[], control, monitor)?;
                let (free, second) = fits[1].solve(gradient, &[], control, monitor)?;
                let mut variation: Vec<f64> =
                    free.iter().map(|value| if value.is_finite() { *value } else { 0.0 }).collect();
                fits[0].matrix().iter().for_each(|matrix| matrix.regions().remove_floating_means(&mut variation));
                let value = |&node: &usize| {
                    free[node] + if along[node].is_finite() { along[node] - variation[node] } else { 0.0 }
                };
                Ok((self.nodes.iter().map(value).collect(), first.and(second)))
            }
        }
    }
}

fn fixed_nodes(dirichlet: &Dirichlet, data: &Dataset, has_value: &[bool]) -> Result<Option<Vec<bool>>> {
    let mut is_fixed = match (dirichlet.faces.is_empty(), data.mesh.dims()) {
        (true, _) => None,
        (false, Some(dims)) => Some(dirichlet.faces.nodes(dims, has_value)),
        (false, None) => {
            return Err(Error::parameter(
                "an unstructured mesh has no named faces: mark its fixed nodes with dirichlet-marker",
            ));
        }
    };
    if let Some(name) = &dirichlet.marker {
        let marks = data.require(MARKER, Some(name))?.values;
        let is_fixed = is_fixed.get_or_insert_with(|| vec![false; has_value.len()]);
        (0..has_value.len()).for_each(|node| is_fixed[node] |= has_value[node] && marks[node].abs() > 0.0);
    }
    Ok(is_fixed)
}
