//! Walls, their motion, and grids fitted to them.

mod body;
mod chains;
mod displacement;
mod facets;
pub(crate) mod fitted;
mod leaf;
mod markers;
mod mask;
mod motion;
mod panels;
mod patches;
mod placement;
mod rbf;
mod record;
mod repair;
#[cfg(test)]
pub(crate) mod shapes;
mod sides;
mod symmetry;
#[cfg(test)]
mod tests;
mod tree;
mod wall;

use glam::DVec3;

pub(crate) use body::Body;
pub(crate) use displacement::Displacement;
pub(crate) use motion::{MovingWall, WallOptions};
pub(crate) use panels::{Panel, Remainder};
pub(crate) use placement::{Placed, Pose, transformed};
pub(crate) use record::{forget_wall, record_wall, recorded_wall};
pub(crate) use sides::FluidSide;
pub(crate) use symmetry::{Original, Symmetry};
pub(crate) use wall::{Wall, WallPoint};

use crate::data::{CellKind, Cells, Dataset, names};

/// What a wall imposes on the fluid beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WallCondition {
    /// The fluid moves with the wall.
    NoSlip,
    /// Only the normal velocity is the wall's.
    Slip,
    /// The wall is geometry only.
    None,
}

impl WallCondition {
    pub fn name(self) -> &'static str {
        match self {
            Self::NoSlip => "no-slip",
            Self::Slip => "slip",
            Self::None => "none",
        }
    }

    /// Leaves the condition in a result's field data, for the filters after it.
    pub fn record(self, data: &mut Dataset) {
        data.set_text(names::WALL_CONDITION, self.name());
    }

    /// The condition that an earlier filter recorded.
    pub fn recorded(data: &Dataset) -> Option<Self> {
        let name = data.text(names::WALL_CONDITION)?;
        [Self::NoSlip, Self::Slip, Self::None].into_iter().find(|condition| condition.name() == name)
    }
}

/// Whether cells are more than bare points.
pub(crate) fn has_facets(cells: &Cells) -> bool {
    cells.iter().any(|(kind, _)| !matches!(kind, CellKind::VERTEX | CellKind::POLY_VERTEX))
}

/// The lowest and the highest corner of the box around the finite points.
pub(crate) fn bounds_of(points: impl IntoIterator<Item = DVec3>) -> [DVec3; 2] {
    crate::data::bounds(points.into_iter().filter(|point| point.is_finite()))
}

/// The axes along which a box has no thickness, z first.
pub(crate) fn flat_axes([low, high]: [DVec3; 2]) -> impl Iterator<Item = usize> {
    let extent = high - low;
    (0..3).rev().filter(move |&axis| extent.is_finite() && extent[axis] <= 1e-6 * extent.max_element())
}

/// The one axis along which a box has no thickness.
pub(crate) fn plane_of(bounds: [DVec3; 2]) -> Option<usize> {
    let mut axes = flat_axes(bounds);
    axes.next().filter(|_| axes.next().is_none())
}

/// The matrix `a bᵀ`.
pub(crate) fn outer(a: DVec3, b: DVec3) -> glam::DMat3 {
    glam::DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}
