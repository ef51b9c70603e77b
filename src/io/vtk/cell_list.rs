//! Cells as VTK's files list them.

use std::sync::Arc;

use crate::data::{Arrays, Buffer, CellKind, Cells, Dataset, Mesh};
use crate::error::{Error, Result};
use crate::io::binary::whole;
use crate::io::reshape;

/// Which of polydata's four lists holds a kind of cell: vertices, lines, polygons or strips.
pub(in crate::io) fn poly_section(kind: CellKind) -> Option<usize> {
    match kind {
        CellKind::VERTEX | CellKind::POLY_VERTEX => Some(0),
        CellKind::LINE | CellKind::POLY_LINE => Some(1),
        CellKind::TRIANGLE | CellKind::QUAD | CellKind::POLYGON => Some(2),
        CellKind::TRIANGLE_STRIP => Some(3),
        _ => None,
    }
}

pub(in crate::io) fn poly_kind(section: usize, corners: usize) -> CellKind {
    match (section, corners) {
        (0, 1) => CellKind::VERTEX,
        (0, _) => CellKind::POLY_VERTEX,
        (1, 2) => CellKind::LINE,
        (1, _) => CellKind::POLY_LINE,
        (2, 3) => CellKind::TRIANGLE,
        (2, 4) => CellKind::QUAD,
        (2, _) => CellKind::POLYGON,
        _ => CellKind::TRIANGLE_STRIP,
    }
}

/// Cells as a file lists them.
#[derive(Default)]
pub(super) struct CellList {
    pub corners: Vec<f64>,
    pub ends: Vec<f64>,
}

impl CellList {
    pub fn push(&mut self, corners: impl IntoIterator<Item = usize>) {
        self.corners.extend(corners.into_iter().map(|corner| corner as f64));
        self.ends.push(self.corners.len() as f64);
    }

    /// Adds these to `cells`, each of the kind that its number and its count of corners give.
    fn add_to(&self, cells: &mut Cells, kind: impl Fn(usize, usize) -> Result<CellKind>) -> Result<()> {
        let corners = self.corners.iter().map(|&corner| whole(corner)).collect::<Result<Vec<_>>>()?;
        let mut start = 0;
        for (cell, &end) in self.ends.iter().enumerate() {
            let own = corners.get(start..whole(end)?);
            let own = own.ok_or_else(|| Error::file(format!("cell {cell} reaches outside the list of corners")))?;
            cells.push(kind(cell, own.len())?, own.iter().copied());
            start += own.len();
        }
        Ok(())
    }

    pub fn typed(&self, types: &[f64]) -> Result<Cells> {
        const POLYHEDRON: f64 = 42.0;
        let mut cells = Cells::default();
        self.add_to(&mut cells, |cell, _| match types.get(cell) {
            Some(&POLYHEDRON) => Err(Error::file("polyhedral cells are not read: apply Tetrahedralize in ParaView")),
            Some(&kind) => Ok(CellKind(kind as u8)),
            None => Err(Error::file(format!("cell {cell} has no type"))),
        })?;
        Ok(cells)
    }

    /// An unstructured mesh's cells and their types. Bare points get a cell each, without which nothing is drawn.
    pub fn of_unstructured(mesh: &Mesh) -> (Self, Vec<f64>) {
        let mut list = Self::default();
        let cells = mesh.cells();
        if cells.is_empty() {
            (0..mesh.point_count()).for_each(|point| list.push([point]));
            return (list, vec![CellKind::VERTEX.0.into(); mesh.point_count()]);
        }
        cells.iter().for_each(|(_, corners)| list.push(corners.iter().copied()));
        (list, cells.iter().map(|(kind, _)| kind.0.into()).collect())
    }

    /// Polydata's four lists, and its cell arrays in their order. Bare points get one cell, so that they are drawn.
    pub fn of_poly(data: &Dataset) -> ([Self; 4], Arrays) {
        let mut lists = <[Self; 4]>::default();
        let cells = data.mesh.cells();
        if cells.is_empty() && data.mesh.point_count() > 0 {
            lists[0].push(0..data.mesh.point_count());
            return (lists, Arrays::default());
        }
        let section = |cell: usize| poly_section(cells.get(cell).0).unwrap_or(2);
        let mut order: Vec<usize> = (0..cells.len()).collect();
        order.sort_by_key(|&cell| section(cell));
        order.iter().for_each(|&cell| lists[section(cell)].push(cells.get(cell).1.iter().copied()));
        (lists, reshape::gathered(&data.cell_data, &order))
    }
}

pub(super) fn poly_mesh(points: Buffer, lists: &[CellList; 4], has_cell_data: bool) -> Result<Mesh> {
    let mut cells = Cells::default();
    let only_draws = !has_cell_data && lists[1..].iter().all(|list| list.ends.is_empty());
    for (section, list) in lists.iter().enumerate().filter(|_| !only_draws) {
        list.add_to(&mut cells, |_, corners| Ok(poly_kind(section, corners)))?;
    }
    Ok(Mesh::Poly { points, cells: Arc::new(cells) })
}
