//! A body and a flow of which one half stands for the whole: about a plane, or about an axis.

use std::f64::consts::PI;
use std::sync::Arc;

use glam::DVec3;

use crate::data::{Buffer, Cells, Lattice, Mesh, SymmetryAxis};
use crate::error::Result;

/// A node within this share of the mesh's size from the plane lies on it. Files are often in single precision.
const ON_PLANE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Symmetry {
    /// The plane at a level of one coordinate.
    Plane {
        across: usize,
        level: f64,
    },
    Revolution(SymmetryAxis),
}

/// The node of a half that gives its values to a node of the whole.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Original {
    pub node: usize,
    pub is_mirrored: bool,
}

impl Symmetry {
    /// The signs of [`Self::height`] in the two halves.
    pub const SIDES: [f64; 2] = [1.0, -1.0];

    pub fn across(self) -> usize {
        match self {
            Self::Plane { across, .. } => across,
            Self::Revolution(axis) => axis.across(),
        }
    }

    /// The signed distance from the plane or the axis.
    pub fn height(self, place: DVec3) -> f64 {
        match self {
            Self::Plane { across, level } => place[across] - level,
            Self::Revolution(axis) => axis.radius(place),
        }
    }

    /// What an area or a volume at a place counts for when both halves are summed: half its circle about an axis.
    pub fn girth(self, place: DVec3) -> f64 {
        match self {
            Self::Plane { .. } => 1.0,
            Self::Revolution(axis) => PI * axis.radius(place).abs(),
        }
    }

    pub fn mirrored(self, place: DVec3) -> DVec3 {
        place - 2.0 * self.height(place) * DVec3::AXES[self.across()]
    }

    /// The factor on each component of a vector in the other half. Half a turn about an axis reverses the swirl too.
    pub fn signs(self) -> DVec3 {
        let signs = DVec3::ONE - 2.0 * DVec3::AXES[self.across()];
        if matches!(self, Self::Revolution(_)) { signs.with_z(-1.0) } else { signs }
    }

    /// The part of a force and of its moment about a centre that the rest of the body does not cancel.
    pub fn surviving(self, [force, moment]: [DVec3; 2], centre: DVec3) -> [DVec3; 2] {
        let to_foot = -self.height(centre) * DVec3::AXES[self.across()];
        let about_foot = moment - to_foot.cross(force);
        let (force, about_foot) = match self {
            Self::Plane { across, .. } => {
                let normal = DVec3::AXES[across];
                (force.reject_from_normalized(normal), about_foot.project_onto_normalized(normal))
            }
            Self::Revolution(axis) => {
                let along = DVec3::AXES[axis.along];
                (force.project_onto_normalized(along), about_foot.project_onto_normalized(along))
            }
        };
        [force, about_foot + to_foot.cross(force)]
    }

    /// The mesh that one side makes with its mirror image, and where each of its nodes comes from.
    pub fn completed(self, mesh: &Mesh, side: f64) -> Result<(Mesh, Vec<Original>)> {
        let slack = ON_PLANE * mesh.diagonal();
        if let Some(lattice) = mesh.lattice() {
            return self.completed_lattice(lattice, side, slack);
        }
        let points = mesh.points();
        let count = points.len();
        let mut cells = Cells::default();
        for (kind, corners) in mesh.cells().iter() {
            if corners.iter().all(|&corner| side * self.height(points[corner]) >= -slack) {
                cells.push(kind, corners.iter().copied());
                cells.push(kind, corners.iter().map(|corner| corner + count));
            }
        }
        let both = points.iter().copied().chain(points.iter().map(|&point| self.mirrored(point)));
        let originals = (0..2 * count).map(|node| Original { node: node % count, is_mirrored: node >= count });
        let points = Buffer::from_vectors(both.collect());
        Ok((Mesh::Unstructured { points, cells: Arc::new(cells) }, originals.collect()))
    }

    fn completed_lattice(self, lattice: &Lattice, side: f64, slack: f64) -> Result<(Mesh, Vec<Original>)> {
        let across = self.across();
        let mut layers: Vec<(f64, Original)> = Vec::new();
        for (node, &level) in lattice.axes()[across].iter().enumerate() {
            let place = DVec3::splat(level);
            if side * self.height(place) >= -slack {
                layers.push((level, Original { node, is_mirrored: false }));
            }
            if side * self.height(place) > slack {
                layers.push((self.mirrored(place)[across], Original { node, is_mirrored: true }));
            }
        }
        layers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut axes = lattice.axes().clone();
        axes[across] = layers.iter().map(|layer| layer.0).collect();
        let whole = Lattice::new(axes)?;
        let original = |node: usize| {
            let mut index = whole.indices(node);
            let layer = layers[index[across]].1;
            index[across] = layer.node;
            Original { node: lattice.node(index), ..layer }
        };
        let originals = (0..whole.len()).map(original).collect();
        Ok((Mesh::Rectilinear(whole), originals))
    }
}
