//! Where a dataset's points are, and how they are joined.

use std::borrow::Cow;
use std::sync::Arc;

use glam::DVec3;

use super::cells::cells_along;
use super::{Buffer, Cells, Lattice};
use crate::error::{Error, Result};

/// The geometry of a dataset. Each variant is one VTK type. Points are x, y, z triples.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Mesh {
    /// An evenly spaced grid (`.vti`).
    Image(Lattice),
    /// A grid with uneven spacing along its axes (`.vtr`).
    Rectilinear(Lattice),
    /// A bent grid, its first index running fastest (`.vts`).
    Curvilinear { dims: [usize; 3], points: Buffer },
    /// Cells of any shape (`.vtu`).
    Unstructured { points: Buffer, cells: Arc<Cells> },
    /// Scattered points, tracks, outlines and surfaces (`.vtp`).
    Poly { points: Buffer, cells: Arc<Cells> },
    /// Rows with no position, whose columns are the point arrays (`.csv`).
    Table { rows: usize },
}

/// A mesh's type and a grid's size, which a host needs before the data exist.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Layout {
    SameAsInput,
    Image { dims: [usize; 3], origin: [f64; 3], spacing: [f64; 3] },
    Rectilinear([usize; 3]),
    Curvilinear([usize; 3]),
    Unstructured,
    Poly,
    Table,
}

/// The lowest and the highest corner of the box around some points.
pub(crate) fn bounds(points: impl IntoIterator<Item = DVec3>) -> [DVec3; 2] {
    points.into_iter().fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |[low, high], p| [low.min(p), high.max(p)])
}

impl Mesh {
    /// An image if the lattice is evenly spaced, else a rectilinear grid.
    pub(crate) fn from_lattice(lattice: Lattice) -> Self {
        if lattice.is_uniform() { Self::Image(lattice) } else { Self::Rectilinear(lattice) }
    }

    /// Points that no cell joins.
    pub(crate) fn cloud(points: Vec<DVec3>) -> Self {
        Self::Poly { points: Buffer::from_vectors(points), cells: Arc::default() }
    }

    /// The number of points, or of a table's rows.
    pub fn point_count(&self) -> usize {
        match self {
            Self::Image(lattice) | Self::Rectilinear(lattice) => lattice.len(),
            Self::Curvilinear { points, .. } | Self::Unstructured { points, .. } | Self::Poly { points, .. } => {
                points.len() / 3
            }
            Self::Table { rows } => *rows,
        }
    }

    pub(crate) fn cell_count(&self) -> usize {
        match self.dims() {
            Some(dims) => dims.map(cells_along).iter().product(),
            None => self.cells().len(),
        }
    }

    pub(crate) fn lattice(&self) -> Option<&Lattice> {
        match self {
            Self::Image(lattice) | Self::Rectilinear(lattice) => Some(lattice),
            _ => None,
        }
    }

    /// The size of a structured grid.
    pub(crate) fn dims(&self) -> Option<[usize; 3]> {
        match self {
            Self::Curvilinear { dims, .. } => Some(*dims),
            _ => self.lattice().map(Lattice::dims),
        }
    }

    /// Every point's position; a table has none.
    pub(crate) fn points(&self) -> Cow<'_, [DVec3]> {
        match self {
            Self::Image(lattice) | Self::Rectilinear(lattice) => lattice.points().into(),
            Self::Curvilinear { points, .. } | Self::Unstructured { points, .. } | Self::Poly { points, .. } => {
                Cow::Borrowed(points.as_vectors())
            }
            Self::Table { .. } => Cow::Borrowed(&[]),
        }
    }

    /// Every cell, spelt out for a structured grid.
    pub(crate) fn cells(&self) -> Arc<Cells> {
        match self {
            Self::Unstructured { cells, .. } | Self::Poly { cells, .. } => cells.clone(),
            _ => Arc::new(self.dims().map(Cells::of_grid).unwrap_or_default()),
        }
    }

    /// The lowest and the highest corner of the box around the points.
    pub(crate) fn bounds(&self) -> [DVec3; 2] {
        match self.lattice() {
            Some(lattice) if lattice.len() > 0 => [lattice.origin(), lattice.point(lattice.len() - 1)],
            _ => bounds(self.points().iter().copied().filter(|point| point.is_finite())),
        }
    }

    /// The distance across the box around the points.
    pub(crate) fn diagonal(&self) -> f64 {
        let [low, high] = self.bounds();
        low.distance(high)
    }

    pub(crate) fn layout(&self) -> Layout {
        match self {
            Self::Image(lattice) => Layout::Image {
                dims: lattice.dims(),
                origin: lattice.origin().into(),
                spacing: lattice.spacing().into(),
            },
            Self::Rectilinear(lattice) => Layout::Rectilinear(lattice.dims()),
            Self::Curvilinear { dims, .. } => Layout::Curvilinear(*dims),
            Self::Unstructured { .. } => Layout::Unstructured,
            Self::Poly { .. } => Layout::Poly,
            Self::Table { .. } => Layout::Table,
        }
    }

    /// Whether two meshes have the same points and cells.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        match (self.lattice(), other.lattice()) {
            (None, None) => {
                let has_same_cells = || self.dims().is_some() || self.cells() == other.cells();
                self.dims() == other.dims() && self.points() == other.points() && has_same_cells()
            }
            (own, others) => own == others,
        }
    }

    /// What it is, for a message.
    pub(crate) fn description(&self) -> &'static str {
        match self {
            Self::Image(_) => "an image grid",
            Self::Rectilinear(_) => "a rectilinear grid",
            Self::Curvilinear { .. } => "a curvilinear grid",
            Self::Unstructured { .. } => "an unstructured mesh",
            Self::Poly { .. } => "a set of points, tracks or polygons",
            Self::Table { .. } => "a table",
        }
    }

    /// Refuses a mesh whose parts do not agree, so that methods can index it freely.
    pub(super) fn validate(&self) -> Result<()> {
        let count = self.point_count();
        match self {
            Self::Curvilinear { dims, .. } if dims.iter().try_fold(1usize, |n, &d| n.checked_mul(d)) != Some(count) => {
                Err(Error::input(format!("a grid of {} x {} x {} nodes has {count} points", dims[0], dims[1], dims[2])))
            }
            Self::Unstructured { cells, .. } | Self::Poly { cells, .. } => {
                match cells.iter().flat_map(|(_, corners)| corners).find(|&&corner| corner >= count) {
                    Some(corner) => {
                        Err(Error::input(format!("a cell uses point {corner}, but there are only {count}")))
                    }
                    None => Ok(()),
                }
            }
            _ => Ok(()),
        }
    }
}
