//! A curvilinear grid, seen as a lattice in computational space (Cakir, Gonzalez Saiz, Sciacchitano and van Oudheusden 2024).

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::edge_list::EdgeList;
use super::edges::Edges;
use super::operators::Domain;
use crate::data::{Buffer, Lattice};
use crate::error::Result;
use crate::fluid::{FluidGrid, Stencil};
use crate::geometry::Wall;
use crate::numerics::transform::{BoxPoisson, Ends};

pub(super) struct CurvilinearDomain {
    stencil: Stencil,
    /// The derivatives of the grid's indices by position.
    inverse_metrics: Vec<DMat3>,
    list: EdgeList,
    twins: Vec<[usize; 2]>,
    is_whole_box: bool,
}

impl CurvilinearDomain {
    pub fn new(
        dims: [usize; 3],
        points: &Buffer,
        has_value: &[bool],
        sheets: Option<&Wall>,
        uses_metric: bool,
    ) -> Result<Self> {
        let indices = Lattice::uniform(dims, [0.0; 3], [1.0; 3])?;
        let at = points.as_vectors();
        let has_value: Vec<bool> =
            has_value.iter().zip(at).map(|(&has_value, point)| has_value && point.is_finite()).collect();
        let mut grid = FluidGrid::new(&indices, &has_value, None);
        sheets.inspect(|wall| grid.cut_by(wall, at));
        let stencil = Stencil::new(grid);
        // The metric takes the fields' own stencil, which makes the derivatives of a linear field exact.
        let metric = |node: usize| completed(stencil.jacobian(at, node), dims);
        let (volumes, inverse_metrics): (Vec<f64>, Vec<DMat3>) = (0..at.len())
            .into_par_iter()
            .map(metric)
            .map(|metric| (metric.determinant().abs(), metric.inverse()))
            .unzip();

        let twins = seams(&indices, at, &has_value);
        let strides = indices.strides();
        let mut stand_ins: Vec<usize> = (0..at.len()).collect();
        twins.iter().for_each(|&[twin, first]| stand_ins[twin] = first);
        let edge = |(node, axis): (usize, usize)| {
            let next = node + strides[axis];
            let square = at[node].distance_squared(at[next]);
            // Where the metric is unknown or degenerate, the cell counts as a small cube.
            let cube = square.sqrt().powi(indices.active_axes().len() as i32);
            let volume = (0.5 * (volumes[node] + volumes[next])).max(1e-4 * cube);
            let conductance = if uses_metric { volume / square } else { 1.0 };
            (square > 0.0).then_some(([stand_ins[node], stand_ins[next]], conductance))
        };
        let links = (0..3 * at.len()).into_par_iter().map(|link| (link / 3, link % 3));
        let edges: Vec<_> =
            links.filter(|&(node, axis)| stencil.grid().joins(node, axis)[1]).filter_map(edge).collect();
        let edges_of_box: usize = dims.iter().map(|count| at.len() / count * (count - 1)).sum();
        let is_whole_box = !uses_metric && twins.is_empty() && edges.len() == edges_of_box;
        Ok(Self { stencil, inverse_metrics, list: EdgeList { points: points.clone(), edges }, twins, is_whole_box })
    }
}

/// Fills the columns of the axes that are one node thick with unit normals, so that the metric has an inverse.
fn completed(mut metric: DMat3, dims: [usize; 3]) -> DMat3 {
    for axis in (0..3).filter(|&axis| dims[axis] == 1) {
        let [a, b] = [1, 2].map(|turn| metric.col((axis + turn) % 3));
        *metric.col_mut(axis) =
            a.cross(b).try_normalize().unwrap_or_else(|| (a + b).any_orthogonal_vector().normalize());
    }
    metric
}

/// The nodes of each last face that lies on the first, as in an O-grid, each with the first node at its place.
fn seams(indices: &Lattice, points: &[DVec3], has_value: &[bool]) -> Vec<[usize; 2]> {
    let dims = indices.dims();
    let strides = indices.strides();
    let mut twins = std::collections::BTreeMap::new();
    for axis in (0..3).filter(|&axis| dims[axis] > 3) {
        let span = (dims[axis] - 1) * strides[axis];
        let face: Vec<usize> = (0..points.len()).filter(|&node| indices.indices(node)[axis] == 0).collect();
        let is_closed = |&node: &usize| {
            points[node].distance(points[node + span]) <= 1e-3 * points[node].distance(points[node + strides[axis]])
        };
        if face.iter().all(is_closed) {
            for &node in face.iter().filter(|&&node| has_value[node] && has_value[node + span]) {
                twins.insert(node + span, twins.get(&node).copied().unwrap_or(node));
            }
        }
    }
    twins.into_iter().map(Into::into).collect()
}

impl Domain for CurvilinearDomain {
    fn node_count(&self) -> usize {
        self.inverse_metrics.len()
    }

    fn edges(&self) -> Edges<'_> {
        Edges::List(&self.list)
    }

    fn jacobian(&self, field: &[DVec3], node: usize) -> DMat3 {
        self.stencil.jacobian(field, node) * self.inverse_metrics[node]
    }

    fn increments(&self, gradient: &[DVec3]) -> Vec<f64> {
        self.list.increments(gradient, |node| self.jacobian(gradient, node))
    }

    fn box_solver(&self) -> Option<BoxPoisson> {
        self.is_whole_box.then(|| BoxPoisson::new(self.stencil.grid().lattice().dims(), [1.0; 3], Ends::Neumann))
    }

    fn index_grid(&self) -> Option<&FluidGrid> {
        Some(self.stencil.grid())
    }

    fn twins(&self) -> &[[usize; 2]] {
        &self.twins
    }
}
