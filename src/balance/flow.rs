//! What a momentum balance needs of the flow at each node.

use glam::{DMat3, DVec3};

use super::cells::Elements;
use crate::data::names::{self, Quantity};
use crate::data::{Array, Dataset, Equation, Fluid, Series, tensor};
use crate::error::{Error, Result};
use crate::geometry::{Original, Symmetry};
use crate::numerics::polynomial::fit_weights;

/// The rates of change of the velocity and of the position that a node of the mesh has.
const NODE_ACCELERATION: Quantity = Quantity { name: "node_acceleration", aliases: &[], components: 3 };
const NODE_VELOCITY: Quantity = Quantity { name: "node_velocity", aliases: &[], components: 3 };

/// Where ∂u/∂t comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unsteadiness {
    Steady,
    Acceleration,
    Neighbours,
    /// The acceleration that the pressure was fitted to.
    PressureGradient,
}

pub(super) struct Flow {
    pub velocity: Vec<DVec3>,
    pub pressure: Vec<f64>,
    pub density: Vec<f64>,
    /// The velocity's covariance.
    pub stress: Option<Vec<DMat3>>,
    pub viscous_stress: Option<Vec<DMat3>>,
    /// ∂u/∂t.
    pub rate: Option<Vec<DVec3>>,
    pub pressure_errors: Option<Array>,
    /// The uniform force per unit mass.
    pub body_force: DVec3,
    pub equation: Equation,
}

impl Unsteadiness {
    /// That which agrees with how the field's pressure was found.
    pub fn of(field: &Dataset) -> Result<Self> {
        let has = |quantity| field.find(quantity, None).map(|found| found.is_some());
        Ok(match field.text(names::PRESSURE_SOURCE) {
            Some("steady") => Self::Steady,
            None | Some("acceleration" | "gradient") if has(names::ACCELERATION)? => Self::Acceleration,
            _ if has(NODE_ACCELERATION)? => Self::Neighbours,
            Some(_) if has(names::PRESSURE_GRADIENT)? => Self::PressureGradient,
            _ => Self::Steady,
        })
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::Steady => "the flow is taken as steady",
            Self::Acceleration => "the unsteady term is from the acceleration",
            Self::Neighbours => "the unsteady term is from neighbouring time steps",
            Self::PressureGradient => "the unsteady term is from the gradient that the pressure was fitted to",
        }
    }
}

/// A frame with its nodes' rates of change, from a parabola over a window of frames, if the balance will need them.
pub(crate) fn with_node_rates(
    field: Dataset,
    series: &dyn Series,
    index: usize,
    window: usize,
    velocity_array: Option<&str>,
) -> Result<Dataset> {
    let times = series.times();
    // Snapshots may be far apart, and their pressure took nothing from their neighbours.
    let is_needless = matches!(field.text(names::PRESSURE_SOURCE), Some("steady" | "snapshot"));
    if times.len() < 2 || is_needless || Unsteadiness::of(&field)? == Unsteadiness::Acceleration {
        return Ok(field);
    }
    if field.text(names::TIME_UNIT) == Some("frame") {
        return Err(Error::parameter("the frames have no times, which the unsteady term needs: give frame-rate"));
    }
    let count = window.min(times.len());
    let start = index.saturating_sub(count / 2).min(times.len() - count);
    let offsets: Vec<f64> = times[start..start + count].iter().map(|time| time - times[index]).collect();
    let [_, slopes, _] = fit_weights(&offsets, 2);
    let mut acceleration = vec![DVec3::ZERO; field.mesh.point_count()];
    let mut node_velocity = acceleration.clone();
    for (frame, slope) in (start..).zip(slopes) {
        let other = series.frame(frame)?;
        if other.mesh.point_count() != acceleration.len() {
            return Err(Error::input("the frames have different meshes: put them on one grid first"));
        }
        let add = |sums: &mut [DVec3], values: &[DVec3]| {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += slope * value);
        };
        add(&mut acceleration, other.require(names::VELOCITY, velocity_array)?.values.as_vectors());
        add(&mut node_velocity, &other.mesh.points());
    }
    Ok(field
        .with(Array::vectors(NODE_ACCELERATION.name, acceleration))
        .with(Array::vectors(NODE_VELOCITY.name, node_velocity)))
}

/// A field's arrays, on its own mesh or on one that half of it makes with its mirror image.
pub(super) struct Reader<'a> {
    pub field: &'a Dataset,
    pub mirror: Option<(Symmetry, &'a [Original])>,
}

impl Reader<'_> {
    fn selected(&self, array: &Array) -> Array {
        let nodes = |originals: &[Original]| originals.iter().map(|original| original.node).collect::<Vec<_>>();
        self.mirror.map_or_else(|| array.clone(), |(_, originals)| array.select(&nodes(originals)))
    }

    fn signs(&self, node: usize) -> DVec3 {
        self.mirror.filter(|(_, originals)| originals[node].is_mirrored).map_or(DVec3::ONE, |mirror| mirror.0.signs())
    }

    fn scalars(&self, quantity: Quantity, chosen: Option<&str>) -> Result<Vec<f64>> {
        Ok(self.selected(&self.field.require(quantity, chosen)?).values.to_vec())
    }

    fn vectors(&self, quantity: Quantity) -> Result<Vec<DVec3>> {
        let array = self.selected(&self.field.require(quantity, None)?);
        Ok(array.values.as_vectors().iter().enumerate().map(|(node, vector)| vector * self.signs(node)).collect())
    }

    fn stress(&self) -> Result<Option<Vec<DMat3>>> {
        let Some(array) = self.field.find(names::REYNOLDS_STRESS, None)? else { return Ok(None) };
        let turned = |(node, components): (usize, &[f64])| {
            let flip = DMat3::from_diagonal(self.signs(node));
            flip * tensor(components) * flip
        };
        Ok(Some(self.selected(&array).values.chunks(6).enumerate().map(turned).collect()))
    }
}

impl Flow {
    /// Nodes that are `hidden` lose their velocity, so that no derivative draws on them.
    pub fn new(reader: &Reader, elements: &Elements, fluid: Fluid, hidden: &[bool]) -> Result<Self> {
        let field = reader.field;
        let equation = Equation::recorded(field);
        let hint = |error: Error| Error::input(format!("{error}, or compute the pressure first"));
        let mut velocity = reader.vectors(names::VELOCITY)?;
        velocity.iter_mut().zip(hidden).filter(|(_, is_hidden)| **is_hidden).for_each(|(value, _)| *value = DVec3::NAN);
        let density = match equation.density_array() {
            Some(name) => reader.scalars(names::LOCAL_DENSITY, Some(name))?,
            None => vec![fluid.density; velocity.len()],
        };
        let mut flow = Self {
            pressure: reader.scalars(names::PRESSURE, None).map_err(hint)?,
            stress: reader.stress()?,
            viscous_stress: None,
            rate: None,
            pressure_errors: field.point_data.get(names::PRESSURE_ERROR_SAMPLES).map(|array| reader.selected(array)),
            body_force: field.vector(names::BODY_FORCE).unwrap_or_default(),
            velocity,
            density,
            equation,
        };
        let jacobians = flow.jacobians(elements);
        if fluid.viscosity > 0.0 {
            flow.viscous_stress = Some(jacobians.iter().map(|&at| fluid.viscosity * (at + at.transpose())).collect());
        }
        flow.rate = flow.rate_from(Unsteadiness::of(field)?, reader, elements, &jacobians)?;
        if flow.rate.is_some() && flow.equation.density_array().is_some() {
            return Err(Error::input(
                "where the density varies, the momentum inside a contour does not follow from its flux: give a mean flow",
            ));
        }
        Ok(flow)
    }

    fn jacobians(&self, elements: &Elements) -> Vec<DMat3> {
        let mut jacobians = elements.jacobians(&self.velocity);
        if let Some(axis) = self.equation.axis {
            for (node, jacobian) in jacobians.iter_mut().enumerate() {
                jacobian.z_axis =
                    axis.turning(elements.points[node], elements.reaches[node], self.velocity[node], *jacobian);
            }
        }
        jacobians
    }

    fn rate_from(
        &self,
        source: Unsteadiness,
        reader: &Reader,
        elements: &Elements,
        jacobians: &[DMat3],
    ) -> Result<Option<Vec<DVec3>>> {
        let (mut rate, carrier) = match source {
            Unsteadiness::Steady => return Ok(None),
            Unsteadiness::Neighbours => (reader.vectors(NODE_ACCELERATION)?, &reader.vectors(NODE_VELOCITY)?),
            Unsteadiness::Acceleration => (reader.vectors(names::ACCELERATION)?, &self.velocity),
            Unsteadiness::PressureGradient => (self.acceleration_from_gradient(reader, elements)?, &self.velocity),
        };
        (0..rate.len()).for_each(|node| rate[node] -= jacobians[node] * carrier[node]);
        if let Some(stress) = self.stress.as_ref().filter(|_| source != Unsteadiness::Neighbours) {
            rate.iter_mut().zip(self.divergences(stress, elements)).for_each(|(rate, divergence)| *rate -= divergence);
        }
        Ok(Some(rate))
    }

    fn acceleration_from_gradient(&self, reader: &Reader, elements: &Elements) -> Result<Vec<DVec3>> {
        let gradient = reader.vectors(names::PRESSURE_GRADIENT)?;
        let friction = self.viscous_stress.as_ref().map(|stress| self.divergences(stress, elements));
        let acceleration = |node: usize| {
            let push = friction.as_ref().map_or(DVec3::ZERO, |friction| friction[node]) - gradient[node];
            push / self.density[node] + self.body_force - self.frame_acceleration(node, elements.points[node])
        };
        Ok((0..gradient.len()).map(acceleration).collect())
    }

    fn divergences(&self, tensors: &[DMat3], elements: &Elements) -> Vec<DVec3> {
        let mut divergences = elements.divergences(tensors);
        if let Some(axis) = self.equation.axis {
            let across: Vec<DVec3> = tensors.iter().map(|tensor| tensor.col(axis.across())).collect();
            for (node, jacobian) in elements.jacobians(&across).into_iter().enumerate() {
                divergences[node] +=
                    axis.hoop_divergence(elements.points[node], elements.reaches[node], tensors[node], jacobian);
            }
        }
        divergences
    }

    /// The Coriolis and centripetal accelerations at a node.
    pub fn frame_acceleration(&self, node: usize, place: DVec3) -> DVec3 {
        self.equation.rotation.map_or(DVec3::ZERO, |rotation| rotation.acceleration(place, self.velocity[node]))
    }

    /// Whether a node has all that the balance needs.
    pub fn has_value(&self, node: usize) -> bool {
        let tensors = [&self.stress, &self.viscous_stress];
        (self.velocity[node] * self.pressure[node] * self.density[node]).is_finite()
            && tensors.into_iter().flatten().all(|tensors| tensors[node].is_finite())
            && self.rate.iter().all(|rate| rate[node].is_finite())
    }
}
