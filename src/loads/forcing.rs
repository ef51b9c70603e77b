//! The forces on the fluid at a wall, which its pressure gradient balances along with its acceleration.

use glam::DVec3;

use crate::data::{Dataset, Equation, names};

#[derive(Clone)]
pub(super) struct Forcing {
    uniform: DVec3,
    equation: Equation,
}

impl Forcing {
    /// Those that a field's pressure was found with. None if they come from an array, which has no value on the wall.
    pub fn recorded(field: &Dataset) -> Option<Self> {
        let equation = Equation::recorded(field);
        let is_known = equation.density_array.is_none() && field.text(names::BODY_FORCE_ARRAY).is_none();
        is_known.then(|| Self { uniform: field.vector(names::BODY_FORCE).unwrap_or_default(), equation })
    }

    /// Per unit mass: the body force, those of a rotating frame, and the swirl's. `cell` is the grid's spacing.
    pub fn at(&self, place: DVec3, velocity: DVec3, cell: f64) -> DVec3 {
        let Equation { axis, rotation, .. } = self.equation;
        let of_frame = rotation.map_or(DVec3::ZERO, |frame| frame.acceleration(place, velocity));
        let of_swirl = match axis.filter(|axis| !axis.holds(place, cell)) {
            Some(axis) => DVec3::AXES[axis.across()] * velocity.z.powi(2) / axis.radius(place),
            None => DVec3::ZERO,
        };
        self.uniform - of_frame + of_swirl
    }
}
