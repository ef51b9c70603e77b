//! The nodes with a value around a place, on any kind of mesh, with distances counted in cells.

use std::borrow::Cow;

use glam::{DMat3, DVec3};

use crate::data::{CellKind, Lattice, Mesh};
use crate::geometry::{outer, plane_of};
use crate::numerics::interpolation::spacing_at;
use crate::numerics::neighbours::Neighbours;
use crate::numerics::vector::quantile;

/// A node near a place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Near {
    pub node: usize,
    /// From the place to the node.
    pub offset: DVec3,
    /// The distance in cells.
    pub cells: f64,
}

/// The size and shape of the cells at a place: the sum of `e eᵀ` over a box's three edges.
#[derive(Clone, Copy, Debug)]
pub(super) struct CellShape {
    extent: DMat3,
    inverse: DMat3,
}

impl CellShape {
    fn new(extent: DMat3) -> Self {
        // A planar mesh has no extent across its plane.
        let floor = DMat3::IDENTITY * (1e-9 * extent.diagonal().element_sum());
        Self { extent, inverse: (extent + floor).inverse() }
    }

    pub fn width_along(&self, direction: DVec3) -> f64 {
        direction.dot(self.extent * direction).max(0.0).sqrt()
    }

    pub fn cells_in(&self, offset: DVec3) -> f64 {
        offset.dot(self.inverse * offset).sqrt()
    }

    /// The greatest width, or a little more.
    pub fn size(&self) -> f64 {
        (0..3).map(|axis| self.extent.col(axis).abs().element_sum()).fold(0.0, f64::max).sqrt()
    }
}

enum Search<'a> {
    Lattice(&'a Lattice),
    Scattered { points: Cow<'a, [DVec3]>, tree: Neighbours, extents: Vec<DMat3> },
}

pub(super) struct Nodes<'a> {
    search: Search<'a>,
    has_value: Vec<bool>,
    pub bounds: [DVec3; 2],
    /// The axis normal to a planar mesh.
    pub plane: Option<usize>,
}

impl<'a> Nodes<'a> {
    pub fn new(mesh: &'a Mesh, values: &[f64]) -> Self {
        let has_value: Vec<bool> = values.iter().map(|value| value.is_finite()).collect();
        let search = mesh.lattice().map_or_else(
            || {
                let points = mesh.points();
                let valued = points.iter().zip(&has_value).map(|(&point, &has)| if has { point } else { DVec3::NAN });
                let tree = Neighbours::new(&valued.collect::<Vec<_>>());
                Search::Scattered { extents: extents(mesh, &points), points, tree }
            },
            Search::Lattice,
        );
        Self { search, has_value, bounds: mesh.bounds(), plane: plane_of(mesh.bounds()) }
    }

    pub fn len(&self) -> usize {
        self.has_value.len()
    }

    /// The place, moved into a planar mesh's plane.
    pub fn flattened(&self, mut place: DVec3) -> DVec3 {
        if let Some(axis) = self.plane {
            place[axis] = self.bounds[0][axis];
        }
        place
    }

    pub fn shape_at(&self, place: DVec3) -> CellShape {
        let place = self.flattened(place);
        CellShape::new(match &self.search {
            Search::Lattice(lattice) => {
                let width = |axis: usize| match &lattice.axes()[axis][..] {
                    [] | [_] => 0.0,
                    nodes => spacing_at(nodes, place[axis]),
                };
                DMat3::from_diagonal(DVec3::from([0, 1, 2].map(width)).powf(2.0))
            }
            Search::Scattered { points, tree, extents } => match tree.closest(place) {
                Some(closest) if extents[closest.index] != DMat3::ZERO => extents[closest.index],
                // With no cells, the spacing is that of the points.
                Some(closest) => {
                    let around = tree.nearest(points[closest.index], if self.plane.is_some() { 5 } else { 7 });
                    DMat3::IDENTITY * around.last().map_or(0.0, |last| last.distance_squared)
                }
                None => DMat3::ZERO,
            },
        })
    }

    /// The size of the smaller cells at some places.
    pub fn resolution(&self, places: impl IntoIterator<Item = DVec3>) -> Option<f64> {
        quantile(places.into_iter().map(|place| self.shape_at(place).size()).filter(|&size| size > 0.0), 0.2)
    }

    /// The nodes with a value within some cells of a place, the nearest first.
    pub fn around(&self, place: DVec3, shape: &CellShape, reach: f64) -> Vec<Near> {
        let place = self.flattened(place);
        let mut found = Vec::new();
        let mut consider = |node: usize, point: DVec3| {
            let cells = shape.cells_in(point - place);
            if cells <= reach && self.has_value[node] {
                found.push(Near { node, offset: point - place, cells });
            }
        };
        match &self.search {
            Search::Lattice(lattice) => {
                let axes = lattice.axes();
                let [is, js, ks] = [0, 1, 2].map(|axis| {
                    let width = reach * shape.width_along(DVec3::AXES[axis]);
                    let start = axes[axis].partition_point(|&x| x < place[axis] - width);
                    start..axes[axis].partition_point(|&x| x <= place[axis] + width)
                });
                for (k, j) in ks.flat_map(|k| js.clone().map(move |j| (k, j))) {
                    is.clone().for_each(|i| {
                        consider(lattice.node([i, j, k]), DVec3::new(axes[0][i], axes[1][j], axes[2][k]))
                    });
                }
            }
            Search::Scattered { points, tree, .. } => {
                tree.within(place, reach * shape.size(), |near| consider(near.index, points[near.index]));
            }
        }
        found.sort_unstable_by(|a, b| a.cells.total_cmp(&b.cells).then(a.node.cmp(&b.node)));
        found
    }
}

/// The mean extent of the cells around each node.
fn extents(mesh: &Mesh, points: &[DVec3]) -> Vec<DMat3> {
    let mut sums = vec![(DMat3::ZERO, 0.0f64); points.len()];
    let is_piece = |kind: CellKind| kind.0 > CellKind::POLY_LINE.0;
    for (kind, corners) in mesh.cells().iter().filter(|(kind, corners)| is_piece(*kind) && !corners.is_empty()) {
        let count = corners.len() as f64;
        let centre = corners.iter().map(|&corner| points[corner]).sum::<DVec3>() / count;
        let spread: DMat3 = corners.iter().map(|&corner| outer(points[corner] - centre, points[corner] - centre)).sum();
        // Scaled so that a cube, or a regular simplex, is as wide as its edge.
        let extent = spread * if matches!(kind, CellKind::TRIANGLE | CellKind::TETRA) { 2.0 } else { 4.0 / count };
        for &corner in corners.iter().filter(|_| extent.is_finite()) {
            sums[corner] = (sums[corner].0 + extent, sums[corner].1 + 1.0);
        }
    }
    sums.into_iter().map(|(sum, count)| sum / count.max(1.0)).collect()
}
