//! What a result records with its pressure.

use super::{Array, Dataset, names};

/// The pressure that Cp is counted from, and the dynamic pressure that it is counted in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FreeStream {
    pub pressure: f64,
    pub dynamic_pressure: f64,
}

impl FreeStream {
    /// Number field: the pressure of the free stream.
    pub const PRESSURE: &str = "reference_pressure";
    /// Number field: its speed.
    pub const SPEED: &str = "reference_speed";

    /// The free stream that a field's data record.
    pub fn of(field: &Dataset) -> Option<Self> {
        let dynamic_pressure = 0.5 * field.number(names::DENSITY)? * field.number(Self::SPEED)?.powi(2);
        Some(Self { pressure: field.number(Self::PRESSURE).unwrap_or(0.0), dynamic_pressure })
    }

    pub fn coefficient(self, pressure: &Array) -> Array {
        let values = pressure.values.iter().map(|value| (value - self.pressure) / self.dynamic_pressure);
        Array::scalars(pressure.name.replacen("pressure", names::PRESSURE_COEFFICIENT, 1), values.collect())
    }
}

/// Removes what belongs to an earlier pressure, and would be taken for true of a new one.
pub(crate) fn forget_pressure(data: &mut Dataset) {
    let derived = [names::PRESSURE_GRADIENT.name, names::PRESSURE_UNCERTAINTY.name, names::PRESSURE_COEFFICIENT];
    for name in derived.into_iter().chain([names::PRESSURE_ERROR_SAMPLES]) {
        data.point_data.remove(name);
        data.cell_data.remove(name);
    }
    data.fields.retain(|name, _| !name.starts_with(names::PRESSURE_ERROR) || name == "pressure_error_bound");
    for name in [names::PRESSURE_REFERENCE, FreeStream::PRESSURE, FreeStream::SPEED] {
        data.fields.remove(name);
    }
}
