//! An image or rectilinear grid, whose loops over edges are written for speed.

use glam::{DMat3, DVec3};

use super::edges::Edges;
use super::lattice_edges::LatticeEdges;
use super::operators::Domain;
use crate::fluid::Stencil;
use crate::numerics::laplacian::Laplacian;
use crate::numerics::transform::BoxPoisson;

pub(super) struct LatticeDomain(pub LatticeEdges);

impl Domain for LatticeDomain {
    fn node_count(&self) -> usize {
        self.0.node_count()
    }

    fn edges(&self) -> Edges<'_> {
        Edges::Lattice(&self.0)
    }

    fn jacobian(&self, field: &[DVec3], node: usize) -> DMat3 {
        self.0.stencil.jacobian(field, node)
    }

    fn laplacian(&self, field: &[DVec3]) -> Vec<DVec3> {
        self.0.stencil.map_derivatives::<2, _>(field, |_, [x, y, z]| x + y + z)
    }

    fn convection(&self, field: &[DVec3], carrier: &[DVec3]) -> Vec<DVec3> {
        self.0.stencil.map_derivatives::<1, _>(field, |node, [x, y, z]| DMat3::from_cols(x, y, z) * carrier[node])
    }

    fn increments(&self, gradient: &[DVec3]) -> Vec<f64> {
        self.0.increments(gradient)
    }

    fn inflow(&self, gradient: &[DVec3], trust: Option<&[f64]>) -> Vec<f64> {
        self.0.inflow(gradient, trust)
    }

    fn matrix(&self, trust: Option<&[f64]>, anchors: Option<Vec<f64>>) -> Laplacian {
        self.0.matrix(trust, anchors)
    }

    fn box_solver(&self) -> Option<BoxPoisson> {
        self.0.box_solver()
    }

    fn stencil(&self) -> Option<&Stencil> {
        Some(&self.0.stencil)
    }
}
