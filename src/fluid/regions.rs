//! The connected regions of the fluid, each of which has a constant of pressure of its own.

use std::collections::HashMap;

use super::grid::FluidGrid;
use crate::data::{CellKind, Mesh};
use crate::geometry::Wall;
use crate::numerics::union_find::UnionFind;

pub(crate) struct Regions {
    /// Each node's region. A node with no link is a region by itself.
    pub labels: Vec<usize>,
    pub count: usize,
}

impl Regions {
    /// Those of some nodes and the pairs of them that are joined.
    pub fn linking(nodes: usize, links: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut groups = UnionFind::new(nodes);
        links.into_iter().for_each(|(a, b)| groups.join(a, b));
        let (labels, count) = groups.into_labels();
        Self { labels, count }
    }

    pub fn of_grid(grid: &FluidGrid) -> Self {
        Self::linking(grid.is_fluid().len(), links_of(grid))
    }

    /// Those of any mesh's nodes that have a value. Points without cells are one region.
    pub fn of_mesh(mesh: &Mesh, has_value: &[bool], wall: Option<&Wall>) -> Self {
        if let Some(lattice) = mesh.lattice() {
            return Self::of_grid(&FluidGrid::new(lattice, has_value, wall));
        }
        let points = mesh.points();
        let cells = mesh.cells();
        let pieces = || cells.iter().filter(|(kind, _)| kind.0 > CellKind::POLY_LINE.0).map(|(_, corners)| corners);
        let mut pairs: Vec<(usize, usize)> = Vec::new();
        if let Some(dims) = mesh.dims() {
            for (size, stride) in dims.into_iter().zip([1, dims[0], dims[0] * dims[1]]) {
                pairs.extend(
                    (0..points.len()).filter(|node| node / stride % size > 0).map(|node| (node - stride, node)),
                );
            }
        } else if pieces().next().is_none() {
            return Self { labels: vec![0; points.len()], count: 1 };
        } else {
            for corners in pieces() {
                pairs.extend(
                    (0..corners.len()).flat_map(|k| corners[..k].iter().map(move |&other| (corners[k], other))),
                );
            }
        }
        // The two ends of an O-grid's seam are the same nodes.
        let mut first_at = HashMap::new();
        for (node, point) in points.iter().enumerate() {
            pairs.push((node, *first_at.entry(point.to_array().map(f64::to_bits)).or_insert(node)));
        }
        // A mesh that follows a body has chords just inside it, so only sheets part its nodes.
        let sheets = wall.filter(|wall| wall.has_sheets());
        let is_open = |&(a, b): &(usize, usize)| {
            has_value[a] && has_value[b] && !sheets.is_some_and(|wall| wall.separates(points[a], points[b]))
        };
        Self::linking(points.len(), pairs.into_iter().filter(is_open))
    }

    /// The sum over each region of a value at every node.
    pub fn sums(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        self.labels.iter().zip(values).for_each(|(&region, value)| sums[region] += value);
        sums
    }

    /// For each node, the number of nodes in its region.
    pub fn sizes_at_nodes(&self) -> impl Iterator<Item = usize> {
        let sizes = self.sums(std::iter::repeat(1.0));
        self.labels.iter().map(move |&region| sizes[region] as usize)
    }
}

fn links_of(grid: &FluidGrid) -> impl Iterator<Item = (usize, usize)> {
    let from = move |node: usize| (0..3).filter_map(move |axis| Some((node, grid.neighbour(node, axis, 1)?)));
    (0..grid.is_fluid().len()).flat_map(from)
}
