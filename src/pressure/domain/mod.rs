//! The nodes that have data and the edges between them: all that the fit needs to know of a mesh.

mod axis;
mod cells;
mod curvilinear;
mod edge;
mod edge_list;
mod edges;
mod lattice;
mod lattice_edges;
mod operators;
mod unstructured;

use std::sync::Arc;

use self::curvilinear::CurvilinearDomain;
use self::lattice::LatticeDomain;
use self::lattice_edges::LatticeEdges;
pub(super) use self::operators::Domain;
use self::unstructured::UnstructuredDomain;
use crate::data::Mesh;
use crate::error::{Error, Result};
use crate::fluid::{Cuts, FluidGrid};
use crate::geometry::Wall;

/// The domain of a mesh's nodes that have a value. `cuts` are those of the wall, if the mesh is a lattice.
pub(super) fn of_mesh(
    mesh: &Mesh,
    has_value: &[bool],
    wall: Option<&Wall>,
    cuts: Option<Arc<Cuts>>,
    uses_metric: bool,
) -> Result<Arc<dyn Domain>> {
    // A mesh that follows a body has chords just inside it, so only sheets part its nodes.
    let sheets = wall.filter(|wall| wall.has_sheets());
    Ok(match mesh {
        Mesh::Image(lattice) | Mesh::Rectilinear(lattice) => {
            Arc::new(LatticeDomain(LatticeEdges::new(FluidGrid::with_cuts(lattice, has_value, cuts))))
        }
        Mesh::Curvilinear { dims, points } => {
            Arc::new(CurvilinearDomain::new(*dims, points, has_value, sheets, uses_metric)?)
        }
        Mesh::Unstructured { points, cells } | Mesh::Poly { points, cells } => {
            Arc::new(UnstructuredDomain::new(points, cells, has_value, sheets)?)
        }
        Mesh::Table { .. } => {
            return Err(Error::input("pressure needs a grid or a mesh, not a table: open it as vectors"));
        }
    })
}
