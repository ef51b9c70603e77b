//! What a user can choose about a fitted grid.

use glam::DVec3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    /// The box that the grid fills. Flat along one axis for a planar grid.
    pub bounds: [DVec3; 2],
    /// Along the wall, and away from it beyond the clustered layers.
    pub spacing: f64,
    /// The height of the first cell. Half the spacing if not given.
    pub wall_spacing: Option<f64>,
    /// The ratio of each clustered layer's height to the one below.
    pub growth: f64,
    /// The time at which a moving wall's grid is generated. Its first if not given.
    pub time: Option<f64>,
    /// How far a moving wall's displacement reaches. To the grid's outer face if not given.
    pub support: Option<f64>,
}

impl Options {
    pub fn new(bounds: [DVec3; 2], spacing: f64) -> Self {
        Self { bounds, spacing, wall_spacing: None, growth: 1.2, time: None, support: None }
    }
}
