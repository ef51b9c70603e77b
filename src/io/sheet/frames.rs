//! Splits a table that holds a grid at each of several times.

use super::contents::SMALLEST_FIELD;
use super::lattice;
use crate::data::{Dataset, Lattice, Mesh, names};
use crate::io::reshape::{ABSENT, gathered};

/// The grids that a table holds for several times, if it is one of those and not tracks or probes.
pub(in crate::io) fn frames_of(data: &Dataset) -> Option<Vec<Dataset>> {
    let times = &data.point_data.get(names::TIME.name)?.values;
    if !matches!(&data.mesh, Mesh::Poly { cells, .. } if cells.is_empty())
        || data.point_data.get(names::TRACK_ID.name).is_some()
    {
        return None;
    }
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let points = data.mesh.points();
    let frame = |rows: &[usize]| {
        let [x, y, z] = [0, 1, 2].map(|a| rows.iter().map(|&row| points[row][a]).collect::<Vec<_>>());
        let is_field = rows.len() >= SMALLEST_FIELD && rows.iter().all(|&row| points[row].is_finite());
        let placing = is_field.then(|| lattice::place([&x, &y, &z]))??;
        let sources: Vec<usize> = placing.rows.iter().map(|&at| if at == ABSENT { ABSENT } else { rows[at] }).collect();
        let mut point_data = gathered(&data.point_data, &sources);
        point_data.remove(names::TIME.name);
        let mesh = Mesh::from_lattice(Lattice::new(placing.axes).ok()?);
        Some(Dataset { mesh, point_data, time: Some(times[rows[0]]), ..data.clone() })
    };
    order
        .chunk_by(|&a, &b| times[a] == times[b])
        .map(frame)
        .collect::<Option<Vec<_>>>()
        .filter(|frames| frames.len() > 1)
}
