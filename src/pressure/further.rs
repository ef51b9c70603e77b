//! The terms of the momentum equation beyond the plain ones: of an axis, a rotating frame and a varying density.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::domain::Domain;
use super::gas;
use super::options::{Options, Source, Values};
use super::shocks::impose_shock_jumps;
use crate::data::{Buffer, Dataset, Equation, Fluid, SymmetryAxis, names, tensor};
use crate::error::{Error, Result};
use crate::monitor::Monitor;

/// What those terms need of a frame, beside its measurements.
#[derive(Clone)]
pub(super) struct Further {
    pub equation: Equation,
    places: Buffer,
    /// That of a stratified fluid.
    density: Option<Buffer>,
}

/// The parts of the plain equation at each node.
pub(super) struct Plain<'a> {
    pub domain: &'a dyn Domain,
    pub velocity: Option<&'a [DVec3]>,
    /// Six numbers a node.
    pub stress: Option<&'a [f64]>,
    /// The body force less the acceleration and the stresses' divergence, per unit mass.
    pub push: Vec<DVec3>,
    /// The velocity's Laplacian in the plane; None in inviscid flow.
    pub laplacian: Option<Vec<DVec3>>,
}

impl Plain<'_> {
    /// The pressure gradient with no further term. A node with too few neighbours does without the viscous one.
    pub fn gradient(mut self, fluid: Fluid) -> Vec<DVec3> {
        self.push.par_iter_mut().enumerate().for_each(|(node, push)| {
            let laplacian = self.laplacian.as_ref().map(|term| term[node]).filter(|term| term.is_finite());
            *push = fluid.density * *push + fluid.viscosity * laplacian.unwrap_or_default();
        });
        self.push
    }
}

impl Further {
    /// None for the plain equation.
    pub fn new(data: &Dataset, source: Source, has_velocity: bool, options: &Options) -> Result<Option<Self>> {
        let equation = options.equation.clone().with_axis_of(data)?;
        if equation == Equation::default() {
            return Ok(None);
        }
        equation.axis.iter().try_for_each(|axis| axis.check(&data.mesh))?;
        check_support(&equation, source, has_velocity, &options.dirichlet.values)?;
        let density = equation.density_array.as_deref().map(|name| data.require(names::LOCAL_DENSITY, Some(name)));
        let density = density.transpose()?.map(|array| array.values);
        if density.as_ref().is_some_and(|density| density.iter().any(|&value| value <= 0.0)) {
            return Err(Error::input("density-array must be above 0: give the whole density, not its departure"));
        }
        let places = Buffer::from_vectors(data.mesh.points().into_owned());
        Ok(Some(Self { equation, places, density }))
    }

    /// The centripetal acceleration of the swirl, and the turning of its direction. The derivatives in the plane and a
    /// wall's outline know nothing of them.
    pub fn swirl(&self, domain: &dyn Domain, velocity: Option<&[DVec3]>) -> Vec<DVec3> {
        let (Some(axis), Some(velocity)) = (self.equation.axis, velocity) else { return Vec::new() };
        let spacings = spacings(domain);
        let at = |(node, &place): (usize, &DVec3)| {
            velocity[node].z * axis.turning(place, spacings[node], velocity[node], domain.jacobian(velocity, node))
        };
        self.places.as_vectors().par_iter().enumerate().map(at).collect()
    }

    /// The gradient of the pressure, or for a gas that of the logarithmic pressure which [`super::gas`] describes.
    pub fn gradient(&self, mut plain: Plain, options: &Options) -> Vec<DVec3> {
        let places = self.places.as_vectors();
        if let Some(axis) = self.equation.axis {
            add_hoop_terms(&mut plain, axis, places);
        }
        let Plain { domain, velocity, stress, push, laplacian } = plain;
        let speed_squared = |node: usize| {
            let variance = stress.map_or(0.0, |stress| tensor(&stress[6 * node..]).diagonal().element_sum());
            velocity.map_or(f64::NAN, |velocity| velocity[node].length_squared()) + variance
        };
        let density_at = |node: usize| match (self.equation.gas, &self.density) {
            (Some(gas), _) => gas.pressure / gas.pressure_over_density(speed_squared(node)),
            (None, Some(density)) => density[node],
            (None, None) => options.fluid.density,
        };
        let densities: Vec<DVec3> = (0..push.len()).map(|node| DVec3::splat(density_at(node))).collect();
        let gradient_at = |node: usize| {
            let of_frame =
                self.equation.rotation.zip(velocity).map(|(frame, u)| frame.acceleration(places[node], u[node]));
            let mut friction = laplacian.as_ref().map_or(DVec3::ZERO, |term| options.fluid.viscosity * term[node]);
            if let Some(gas) = self.equation.gas {
                friction *= gas.pressure / gas.isentropic_pressure(speed_squared(node));
            }
            let friction = if friction.is_finite() { friction } else { DVec3::ZERO };
            let gradient = densities[node] * (push[node] - of_frame.unwrap_or_default()) + friction;
            let Some(stress) = stress.filter(|_| self.equation.density_array().is_some()) else { return gradient };
            // ∇·(ρR) has R∇ρ too. A gas's density holds the pressure, so that part goes to the left-hand side.
            let stress = tensor(&stress[6 * node..]);
            let of_pressure = self.equation.gas.map_or(0.0, |gas| densities[node].x / gas.pressure);
            let slope = domain.jacobian(&densities, node).row(0);
            (DMat3::IDENTITY + of_pressure * stress).inverse() * (gradient - stress * slope)
        };
        let mut gradient: Vec<DVec3> = (0..push.len()).into_par_iter().map(gradient_at).collect();
        if let Some((gas, velocity)) = self.equation.gas.zip(velocity) {
            impose_shock_jumps(&mut gradient, gas, domain, places, velocity);
        }
        gradient
    }
}

/// Records the equation on a solved field, and gives a gas its true pressure.
pub(super) fn conclude(field: &mut Dataset, options: &Options, monitor: &dyn Monitor) -> Result<()> {
    let equation = options.equation.clone().with_axis_of(field)?;
    gas::forget(field, &equation);
    equation.record(field);
    if let Some(axis) = equation.axis {
        monitor.note(&format!("the flow is taken as axisymmetric about an axis along {}", names::AXES[axis.along]));
    }
    equation.gas.map_or(Ok(()), |gas| gas::finish(field, gas, &options.arrays, monitor))
}

fn check_support(equation: &Equation, source: Source, has_velocity: bool, fixed: &Values) -> Result<()> {
    let changes_gradient = equation.density_array().is_some() || equation.rotation.is_some();
    let refusal = match fixed {
        _ if source == Source::Gradient && changes_gradient => {
            "a given pressure gradient is fitted as it is: leave out compressible, frame-rotation and density-array, or \
             choose another source"
        }
        _ if !has_velocity && (equation.gas.is_some() || equation.rotation.is_some()) => {
            "compressible and frame-rotation need the velocity, which the input lacks: choose it with velocity-array"
        }
        _ if source == Source::Snapshot => {
            "a snapshot's model holds for one density in plain coordinates: give source=steady, or take the mean with statistics"
        }
        Values::Array(_) if equation.gas.is_some() => {
            "compressible takes no fixed pressures: give reference-taps instead"
        }
        Values::Bernoulli { .. } if changes_gradient => {
            "Dirichlet values from Bernoulli's equation need one density and a frame at rest: choose other dirichlet-values"
        }
        _ => return Ok(()),
    };
    Err(Error::parameter(refusal))
}

/// The mean length of each node's edges.
fn spacings(domain: &dyn Domain) -> Vec<f64> {
    domain.edges().means_at_nodes(|_| f64::NAN, |edge, _| edge.length)
}

/// Adds the derivatives across the plane to the stresses' divergence and to the Laplacian.
fn add_hoop_terms(plain: &mut Plain, axis: SymmetryAxis, places: &[DVec3]) {
    let domain = plain.domain;
    let spacings = spacings(domain);
    let across = axis.across();
    if let Some(stress) = plain.stress {
        let radial: Vec<DVec3> = stress.chunks(6).map(|components| tensor(components).col(across)).collect();
        plain.push.par_iter_mut().enumerate().for_each(|(node, push)| {
            let jacobian = domain.jacobian(&radial, node);
            *push -= axis.hoop_divergence(places[node], spacings[node], tensor(&stress[6 * node..]), jacobian);
        });
    }
    if let Some((laplacian, velocity)) = plain.laplacian.as_mut().zip(plain.velocity) {
        let slopes: Vec<DVec3> = (0..places.len()).map(|node| domain.jacobian(velocity, node).col(across)).collect();
        let along = DVec3::AXES[axis.along];
        laplacian.par_iter_mut().enumerate().for_each(|(node, sum)| {
            let radius = axis.radius(places[node]);
            *sum += match axis.holds(places[node], spacings[node]) {
                true => domain.jacobian(&slopes, node).col(across).project_onto_normalized(along),
                false => (slopes[node] - velocity[node].reject_from_normalized(along) / radius) / radius,
            };
        });
    }
}
