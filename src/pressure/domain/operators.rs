//! What the fit needs of any mesh: derivatives at its nodes, and integrals along its edges.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::edges::Edges;
use crate::estimate::blur::local_means;
use crate::fluid::{FluidGrid, Stencil};
use crate::numerics::laplacian::Laplacian;
use crate::numerics::transform::BoxPoisson;

pub(in crate::pressure) trait Domain: Send + Sync {
    fn node_count(&self) -> usize;

    fn edges(&self) -> Edges<'_>;

    /// Column `a` is the field's derivative along axis `a`. NaN where the neighbours are too few.
    fn jacobian(&self, field: &[DVec3], node: usize) -> DMat3;

    fn laplacian(&self, field: &[DVec3]) -> Vec<DVec3> {
        let nodes = || (0..field.len()).into_par_iter();
        let jacobians: Vec<DMat3> = nodes().map(|node| self.jacobian(field, node)).collect();
        let slopes = [0, 1, 2].map(|axis| jacobians.iter().map(|jacobian| jacobian.col(axis)).collect::<Vec<_>>());
        nodes().map(|node| (0..3).map(|axis| self.jacobian(&slopes[axis], node).col(axis)).sum()).collect()
    }

    /// `(carrier · ∇) field`
    fn convection(&self, field: &[DVec3], carrier: &[DVec3]) -> Vec<DVec3> {
        (0..field.len()).into_par_iter().map(|node| self.jacobian(field, node) * carrier[node]).collect()
    }

    /// A gradient's integral along each edge, from its first end to its second.
    fn increments(&self, gradient: &[DVec3]) -> Vec<f64>;

    /// The right-hand side of the normal equations: each node's weighted increments, counted towards it.
    fn inflow(&self, gradient: &[DVec3], trust: Option<&[f64]>) -> Vec<f64> {
        let increments = self.increments(gradient);
        let mut inflow = vec![0.0; gradient.len()];
        self.edges().for_each(|edge| {
            let flux = edge.weight(trust) * increments[edge.slot];
            inflow[edge.ends[0]] -= flux;
            inflow[edge.ends[1]] += flux;
        });
        inflow
    }

    /// The matrix of the normal equations, with `anchors` added to its diagonal.
    fn matrix(&self, trust: Option<&[f64]>, anchors: Option<Vec<f64>>) -> Laplacian {
        let mut edges = Vec::new();
        self.edges().for_each(|edge| edges.push((edge.ends[0], edge.ends[1], edge.weight(trust))));
        Laplacian::on_graph(edges.iter().copied(), anchors.unwrap_or_else(|| vec![0.0; self.node_count()]))
    }

    /// A direct solver for the matrix with all edges trusted alike, where the domain is a whole box.
    fn box_solver(&self) -> Option<BoxPoisson> {
        None
    }

    /// Pairs of nodes at one place, on the seam of a closed grid. Only the second of each has edges.
    fn twins(&self) -> &[[usize; 2]] {
        &[]
    }

    /// Means of the finite values over about `width` nodes.
    fn local_means(&self, values: &[f64], width: f64) -> Vec<f64> {
        if let Some(grid) = self.index_grid() {
            return local_means(grid, values.iter().copied(), width);
        }
        let spread = |values: Vec<f64>, _| self.edges().means_at_nodes(|node| values[node], |_, other| values[other]);
        (0..(2.0 * width) as usize).fold(values.to_vec(), spread)
    }

    /// A number's gradient at each node.
    fn gradients(&self, field: &[f64]) -> Vec<DVec3> {
        let vectors: Vec<DVec3> = field.iter().map(|&value| value * DVec3::X).collect();
        (0..field.len()).into_par_iter().map(|node| self.jacobian(&vectors, node).row(0)).collect()
    }

    /// The links between the nodes, where the mesh is any structured grid.
    fn index_grid(&self) -> Option<&FluidGrid> {
        self.stencil().map(Stencil::grid)
    }

    /// The stencil, where the mesh is a lattice.
    fn stencil(&self) -> Option<&Stencil> {
        None
    }
}
