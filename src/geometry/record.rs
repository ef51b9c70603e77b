//! A wall at rest as a result's field data, so that later filters find the one that the field was solved with.

use std::sync::Arc;

use crate::data::{CellKind, Cells, Dataset, Field, Mesh};

const POINTS: &str = "wall_points";
/// For each cell its kind, the number of its corners, and then those.
const CELLS: &str = "wall_cells";
/// A larger wall would swell every frame of a series by more than about a megabyte.
const MOST_POINTS: usize = 10_000;

pub(crate) fn record_wall(surface: &Dataset, data: &mut Dataset) {
    if surface.mesh.point_count() > MOST_POINTS {
        return;
    }
    let mut numbers = Vec::new();
    for (kind, corners) in surface.mesh.cells().iter() {
        numbers.extend([usize::from(kind.0), corners.len()].iter().chain(corners).map(|&number| number as f64));
    }
    let coordinates = surface.mesh.points().iter().flat_map(|point| point.to_array()).collect();
    data.fields.insert(POINTS.into(), Field::Numbers(coordinates));
    data.fields.insert(CELLS.into(), Field::Numbers(numbers));
}

pub(crate) fn forget_wall(data: &mut Dataset) {
    data.fields.remove(POINTS);
    data.fields.remove(CELLS);
}

/// None if there is no record, or one that a file's round trip has damaged.
pub(crate) fn recorded_wall(data: &Dataset) -> Option<Dataset> {
    let mut cells = Cells::default();
    let mut rest = data.numbers(CELLS)?;
    while let [kind, count, others @ ..] = rest {
        let (corners, later) = others.split_at_checked(*count as usize)?;
        cells.push(CellKind(*kind as u8), corners.iter().map(|&corner| corner as usize));
        rest = later;
    }
    let points = data.numbers(POINTS)?.to_vec().into();
    Some(Dataset::new(Mesh::Poly { points, cells: Arc::new(cells) })).filter(|wall| wall.validate().is_ok())
}
