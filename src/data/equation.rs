//! The momentum equation of a flow, beyond its plain form for a fluid of one density in a frame at rest:
//!
//! ∇p = −ρ (Du/Dt + ∇·R + 2Ω × u + Ω × (Ω × (x − c)) − f) + μ∇²u.
//!
//! An [`Equation`] says which further terms hold. Filters read it from their parameters, record it on their result, and
//! read it back from a field.

use glam::{DMat3, DVec3};

use super::{Dataset, Field, Mesh, names};
use crate::error::{Error, Result};

const AXIS: &str = "symmetry_axis";
const AXIS_OFFSET: &str = "symmetry_axis_offset";
const GAS: &str = "gas_heat_ratio_density_speed_pressure";
const ANGULAR_VELOCITY: &str = "frame_angular_velocity";
const ROTATION_CENTRE: &str = "frame_rotation_centre";
const DENSITY_ARRAY: &str = "density_array";

/// Nearer to the axis than this share of a cell, a quotient by the radius is all noise, and its limit is taken.
const ON_AXIS: f64 = 0.25;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Equation {
    pub axis: Option<SymmetryAxis>,
    pub gas: Option<Gas>,
    pub rotation: Option<Rotation>,
    /// The array that holds the density of a stratified fluid.
    pub density_array: Option<String>,
}

/// The axis of an axisymmetric flow, which lies in the data's plane of constant z. The z component is the swirl.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SymmetryAxis {
    /// 0 for an axis along x, 1 for y.
    pub along: usize,
    /// Its place on the other of the two.
    pub offset: f64,
}

/// A perfect gas in adiabatic flow, and its free stream.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Gas {
    pub heat_ratio: f64,
    pub density: f64,
    pub speed: f64,
    /// Absolute.
    pub pressure: f64,
}

/// The steady rotation of the frame in which positions and velocities are given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rotation {
    pub angular_velocity: DVec3,
    pub centre: DVec3,
}

impl SymmetryAxis {
    /// The coordinate that runs away from the axis.
    pub fn across(self) -> usize {
        1 - self.along
    }

    /// The distance from the axis, negative on its lower side. With this sign the equations in cylindrical coordinates
    /// hold on both sides for the Cartesian components.
    pub fn radius(self, place: DVec3) -> f64 {
        place[self.across()] - self.offset
    }

    /// Whether a node is too near the axis to divide by its radius.
    pub fn holds(self, place: DVec3, spacing: f64) -> bool {
        self.radius(place).abs() < ON_AXIS * spacing
    }

    /// ∂v/∂z of a vector field that is the same all round the axis, given its Jacobian in the plane.
    pub fn turning(self, place: DVec3, spacing: f64, vector: DVec3, jacobian: DMat3) -> DVec3 {
        let across = self.across();
        let over_radius = if self.holds(place, spacing) { jacobian.col(across) } else { vector / self.radius(place) };
        over_radius[across] * DVec3::Z - over_radius.z * DVec3::AXES[across]
    }

    /// What the variation with z adds to the divergence of such a symmetric tensor, given the Jacobian of its radial column.
    pub fn hoop_divergence(self, place: DVec3, spacing: f64, tensor: DMat3, jacobian: DMat3) -> DVec3 {
        let across = self.across();
        if self.holds(place, spacing) {
            return jacobian.col(across)[self.along] * DVec3::AXES[self.along];
        }
        let turned = tensor.z_axis[across] * DVec3::Z - tensor.z_axis.z * DVec3::AXES[across];
        (tensor.col(across) + turned) / self.radius(place)
    }

    /// Refuses data that are no plane through the axis.
    pub fn check(self, mesh: &Mesh) -> Result<()> {
        let [low, high] = mesh.bounds();
        let extent = high - low;
        if extent.z > 1e-6 * extent.max_element() {
            return Err(Error::input(
                "axisymmetric needs a plane of constant z through the axis: slice the data, or leave it out",
            ));
        }
        Ok(())
    }
}

impl Gas {
    /// p/ρ, which is the gas constant times the temperature, where the mean square of the speed is as given. The total
    /// enthalpy is the free stream's. NaN past the greatest speed that the gas can reach.
    pub fn pressure_over_density(self, squared_speed: f64) -> f64 {
        let cooling = 0.5 * (self.heat_ratio - 1.0) / self.heat_ratio * (squared_speed - self.speed * self.speed);
        Some(self.pressure / self.density - cooling).filter(|&ratio| ratio > 0.0).unwrap_or(f64::NAN)
    }

    pub fn speed_of_sound(self, squared_speed: f64) -> f64 {
        (self.heat_ratio * self.pressure_over_density(squared_speed)).sqrt()
    }

    /// The pressure of gas that came from the free stream with no loss.
    pub fn isentropic_pressure(self, squared_speed: f64) -> f64 {
        let temperature_ratio = self.pressure_over_density(squared_speed) * self.density / self.pressure;
        self.pressure * temperature_ratio.powf(self.heat_ratio / (self.heat_ratio - 1.0))
    }
}

impl Rotation {
    /// The Coriolis and the centripetal acceleration of fluid at a place.
    pub fn acceleration(self, place: DVec3, velocity: DVec3) -> DVec3 {
        let rate = self.angular_velocity;
        rate.cross(2.0 * velocity + rate.cross(place - self.centre))
    }
}

impl Equation {
    /// The array of a solved field that holds its density, where that varies.
    pub fn density_array(&self) -> Option<&str> {
        self.density_array.as_deref().or(self.gas.map(|_| names::LOCAL_DENSITY.name))
    }

    /// Refuses terms that cannot hold together.
    pub fn checked(self) -> Result<Self> {
        let refuse = |reason: &str| Err(Error::parameter(reason));
        if self.gas.is_some() && self.density_array.is_some() {
            return refuse("compressible finds the density itself: leave out density-array, or compressible");
        }
        if self.gas.is_some() && self.rotation.is_some() {
            return refuse(
                "compressible needs one total enthalpy, which a rotating frame lacks: leave out one of them",
            );
        }
        if let (Some(axis), Some(Rotation { angular_velocity, centre })) = (self.axis, self.rotation)
            && (angular_velocity.reject_from(DVec3::AXES[axis.along]) != DVec3::ZERO || axis.radius(centre) != 0.0)
        {
            return refuse(
                "an axisymmetric flow's frame must turn about its axis: correct frame-rotation and frame-centre",
            );
        }
        Ok(self)
    }

    /// The same, with the axis that an earlier filter recorded if none was given.
    pub fn with_axis_of(self, data: &Dataset) -> Result<Self> {
        Self { axis: self.axis.or(Self::recorded(data).axis), ..self }.checked()
    }

    /// Leaves it in a result's field data, in place of an earlier one.
    pub fn record(&self, data: &mut Dataset) {
        for name in [AXIS, AXIS_OFFSET, GAS, ANGULAR_VELOCITY, ROTATION_CENTRE, DENSITY_ARRAY] {
            data.fields.remove(name);
        }
        if let Some(axis) = self.axis {
            data.set_text(AXIS, names::AXES[axis.along]);
            data.set_number(AXIS_OFFSET, axis.offset);
        }
        if let Some(Gas { heat_ratio, density, speed, pressure }) = self.gas {
            data.fields.insert(GAS.into(), Field::Numbers(vec![heat_ratio, density, speed, pressure]));
        }
        if let Some(rotation) = self.rotation {
            data.set_vector(ANGULAR_VELOCITY, rotation.angular_velocity);
            data.set_vector(ROTATION_CENTRE, rotation.centre);
        }
        if let Some(name) = &self.density_array {
            data.set_text(DENSITY_ARRAY, name);
        }
    }

    /// The one that an earlier filter recorded; the plain one if none did.
    pub fn recorded(data: &Dataset) -> Self {
        let along = data.text(AXIS).and_then(|name| names::AXES[..2].iter().position(|&axis| axis == name));
        let gas = match data.numbers(GAS) {
            Some(&[heat_ratio, density, speed, pressure]) => Some(Gas { heat_ratio, density, speed, pressure }),
            _ => None,
        };
        let centre = data.vector(ROTATION_CENTRE).unwrap_or_default();
        Self {
            axis: along.map(|along| SymmetryAxis { along, offset: data.number(AXIS_OFFSET).unwrap_or(0.0) }),
            gas,
            rotation: data.vector(ANGULAR_VELOCITY).map(|angular_velocity| Rotation { angular_velocity, centre }),
            density_array: data.text(DENSITY_ARRAY).map(String::from),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_equation_is_read_back_as_it_was_recorded() {
        let full = Equation {
            axis: Some(SymmetryAxis { along: 1, offset: 0.3 }),
            gas: Some(Gas { heat_ratio: 1.3, density: 2.0, speed: 100.0, pressure: 1e5 }),
            rotation: Some(Rotation { angular_velocity: DVec3::Y, centre: DVec3::X }),
            density_array: Some("rho".into()),
        };
        let mut data = Dataset::table([]);
        for equation in [full, Equation::default()] {
            equation.record(&mut data);
            assert_eq!(Equation::recorded(&data), equation);
        }
    }
}
