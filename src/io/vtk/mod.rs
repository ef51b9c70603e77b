//! VTK's files, XML and legacy, and what the two share.

pub(super) mod collection;
pub(super) mod hdf_read;
pub(super) mod legacy_read;
mod legacy_words;
pub(super) mod legacy_write;
mod pieces;
mod xml_arrays;
pub(super) mod xml_read;
mod xml_tree;
pub(super) mod xml_write;

use std::sync::Arc;

use super::binary::whole;
use super::{reshape, text};
use crate::data::{Arrays, Buffer, CellKind, Cells, Dataset, Field, Mesh};
use crate::error::{Error, Result};

/// The field in which VTK keeps a dataset's time.
const TIME_FIELD: &str = "TimeValue";

/// Which of polydata's four lists holds a kind of cell: vertices, lines, polygons or strips.
pub(super) fn poly_section(kind: CellKind) -> Option<usize> {
    match kind {
        CellKind::VERTEX | CellKind::POLY_VERTEX => Some(0),
        CellKind::LINE | CellKind::POLY_LINE => Some(1),
        CellKind::TRIANGLE | CellKind::QUAD | CellKind::POLYGON => Some(2),
        CellKind::TRIANGLE_STRIP => Some(3),
        _ => None,
    }
}

pub(super) fn poly_kind(section: usize, corners: usize) -> CellKind {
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
struct CellList {
    corners: Vec<f64>,
    ends: Vec<f64>,
}

impl CellList {
    fn push(&mut self, corners: impl IntoIterator<Item = usize>) {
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

    fn typed(&self, types: &[f64]) -> Result<Cells> {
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
    fn of_unstructured(mesh: &Mesh) -> (Self, Vec<f64>) {
        let (mut list, cells) = (Self::default(), mesh.cells());
        if cells.is_empty() {
            (0..mesh.point_count()).for_each(|point| list.push([point]));
            return (list, vec![CellKind::VERTEX.0.into(); mesh.point_count()]);
        }
        cells.iter().for_each(|(_, corners)| list.push(corners.iter().copied()));
        (list, cells.iter().map(|(kind, _)| kind.0.into()).collect())
    }

    /// Polydata's four lists, and its cell arrays in their order. Bare points get one cell, so that they are drawn.
    fn of_poly(data: &Dataset) -> ([Self; 4], Arrays) {
        let (mut lists, cells) = (<[Self; 4]>::default(), data.mesh.cells());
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

fn poly_mesh(points: Buffer, lists: &[CellList; 4], has_cell_data: bool) -> Result<Mesh> {
    let mut cells = Cells::default();
    let only_draws = !has_cell_data && lists[1..].iter().all(|list| list.ends.is_empty());
    for (section, list) in lists.iter().enumerate().filter(|_| !only_draws) {
        list.add_to(&mut cells, |_, corners| Ok(poly_kind(section, corners)))?;
    }
    Ok(Mesh::Poly { points, cells: Arc::new(cells) })
}

/// A dataset's fields, with its time among them.
fn fields_with_time(data: &Dataset) -> Vec<(&str, Field)> {
    let own = data.fields.iter().filter(|(name, _)| *name != TIME_FIELD);
    let time = data.time.map(|time| (TIME_FIELD, Field::Numbers(vec![time])));
    time.into_iter().chain(own.map(|(name, field)| (name.as_str(), field.clone()))).collect()
}

fn take_time_from_fields(data: &mut Dataset) {
    data.time = data.number(TIME_FIELD).or(data.number("TIME")).or(data.time).filter(|time| time.is_finite());
    data.fields.remove(TIME_FIELD);
}

/// The text of character codes, in which a zero ends each string.
fn text_field(codes: &[f64]) -> Field {
    let bytes: Vec<u8> = codes.iter().map(|&code| code as i64 as u8).collect();
    Field::Text(text::to_string(&bytes).trim_end_matches('\0').replace('\0', "\n"))
}

fn bits(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| f64::from(byte >> bit & 1)))
}
