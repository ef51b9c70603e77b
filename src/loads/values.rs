//! The arrays of a field that reach a wall, and their values at one place on it.

use glam::DVec3;

use super::forcing::Forcing;
use super::shear::Shear;
use super::stencil::Weights;
use crate::data::{Array, Dataset, Mesh, names};
use crate::error::{Error, Result};
use crate::estimate::layer::Verdict;
use crate::geometry::WallCondition;

/// What a field holds that bears on its wall. Density and viscosity come from its field data.
#[derive(Clone)]
pub(crate) struct Arrays {
    pub(super) pressure: Array,
    pub(super) gradient: Option<Array>,
    pub(super) velocity: Option<Array>,
    pub(super) errors: Option<Array>,
    pub(super) density: Option<f64>,
    pub(super) viscosity: Option<f64>,
    pub(super) verdict: Option<Verdict>,
    pub(super) forcing: Option<Forcing>,
    /// Whether the errors are the whole error, to which that of crossing to the wall belongs.
    pub(super) has_whole_error: bool,
}

impl Arrays {
    pub fn of(field: &Dataset) -> Result<Self> {
        let hint = |error: Error| Error::input(format!("{error}, or compute the pressure first"));
        let pressure = field.require(names::PRESSURE, None).map_err(hint)?;
        if !pressure.values.iter().any(|value| value.is_finite()) {
            return Err(Error::input(format!("'{}' has no value at any node", pressure.name)));
        }
        Ok(Self {
            pressure,
            gradient: field.find(names::PRESSURE_GRADIENT, None)?,
            velocity: field.find(names::VELOCITY, None)?,
            errors: field.point_data.get(names::PRESSURE_ERROR_SAMPLES).cloned(),
            density: field.number(names::DENSITY),
            viscosity: field.number(names::VISCOSITY),
            verdict: Verdict::known(None, field),
            forcing: Forcing::recorded(field),
            has_whole_error: field.number(names::PRESSURE_ERROR).is_some(),
        })
    }

    /// The places that have a pressure.
    pub fn places(&self, mesh: &Mesh) -> Vec<DVec3> {
        let valued = |(&point, pressure): (&DVec3, &f64)| pressure.is_finite().then_some(point);
        mesh.points().iter().zip(self.pressure.values.iter()).filter_map(valued).collect()
    }

    /// The pressure that some weights give, with a part that is given over the density.
    pub(super) fn pressure_by(&self, weights: &Weights, over_density: f64) -> f64 {
        let term = |&(node, own, along): &(usize, f64, DVec3)| match &self.gradient {
            Some(gradient) if along != DVec3::ZERO => {
                own * self.pressure.values[node] + along.dot(gradient.values.as_vectors()[node])
            }
            _ => own * self.pressure.values[node],
        };
        weights.0.iter().map(term).sum::<f64>() + self.density.unwrap_or(0.0) * over_density
    }

    /// The number of error samples.
    pub fn error_count(&self) -> usize {
        self.errors.as_ref().map_or(0, |errors| errors.components)
    }
}

/// The linear map from a field's nodes to one place.
#[derive(Clone, Debug)]
pub(super) struct Stencil {
    pub pressure: Weights,
    /// What the wall's motion and the flow along it add to the pressure, over the density.
    pub of_wall: f64,
    /// For error samples, which have no gradient; none if `pressure` serves.
    pub errors: Option<Weights>,
    pub shear: Option<Shear>,
    /// How much another fit would differ.
    pub doubt: f64,
    /// The distance to the nearest node, in cells.
    pub gap: f64,
    /// None away from any wall.
    pub condition: Option<WallCondition>,
}

/// The values at one place. NaN where there is none.
#[derive(Clone, Debug)]
pub(crate) struct Values {
    pub pressure: f64,
    /// The tangential stress of the fluid on the wall.
    pub shear: DVec3,
    /// Equally likely errors of the pressure.
    pub errors: Vec<f64>,
    /// The nearest node that they were taken from.
    pub node: Option<usize>,
    /// Its distance, in cells.
    pub gap: f64,
    pub is_by_wall_law: bool,
    pub condition: Option<WallCondition>,
}

impl Values {
    pub(super) fn new(stencil: Option<&Stencil>, arrays: &Arrays) -> Self {
        let count = arrays.error_count();
        let Some(stencil) = stencil else {
            return Self {
                pressure: f64::NAN,
                shear: DVec3::NAN,
                errors: vec![f64::NAN; count],
                node: None,
                gap: f64::NAN,
                is_by_wall_law: false,
                condition: None,
            };
        };
        let pressure = arrays.pressure_by(&stencil.pressure, stencil.of_wall);
        let shear = match (arrays.viscosity, &stencil.shear, &arrays.velocity) {
            (Some(0.0), ..) => DVec3::ZERO,
            (Some(viscosity), Some(shear), Some(velocity)) => viscosity * shear.rate(velocity.values.as_vectors()),
            _ => DVec3::NAN,
        };
        // Of either sign, and in a pattern that no part of the field's own error has.
        let mut errors: Vec<f64> =
            (0..count).map(|k| if (k & 6).count_ones() == 1 { stencil.doubt } else { -stencil.doubt }).collect();
        if let Some(samples) = &arrays.errors {
            for &(node, weight, _) in &stencil.errors.as_ref().unwrap_or(&stencil.pressure).0 {
                errors.iter_mut().zip(&samples.values[node * count..]).for_each(|(sum, error)| *sum += weight * error);
            }
        }
        Self {
            pressure,
            shear,
            errors,
            node: stencil.pressure.0.first().map(|weight| weight.0),
            gap: stencil.gap,
            condition: stencil.condition,
            is_by_wall_law: matches!(stencil.shear, Some(Shear::WallLaw(_))),
        }
    }
}

/// The standard deviation that equally likely errors stand for.
pub(crate) fn deviation(errors: &[f64]) -> f64 {
    (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt()
}
