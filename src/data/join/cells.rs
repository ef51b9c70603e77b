//! Pieces of any kind, as one list of points and cells.

use std::collections::HashMap;
use std::sync::Arc;

use super::piece::{Joined, Piece};
use crate::data::ghosts::{copy_test, yield_test};
use crate::data::{Buffer, CellKind, Cells, Dataset, Mesh, names};

/// A position, with the time and the track that tell samples apart where particles rest or cross.
type Identity = [u64; 5];

fn identities(data: &Dataset) -> Vec<Identity> {
    let labels = [names::TIME, names::TRACK_ID].map(|quantity| {
        data.find(quantity, None).ok().flatten().filter(|array| data.point_data.get(&array.name).is_some())
    });
    let identity = |(index, point): (usize, &glam::DVec3)| {
        let [time, track] = labels.each_ref().map(|array| array.as_ref().map_or(0.0, |array| array.values[index]));
        [point.x, point.y, point.z, time, track].map(|value| (value + 0.0).to_bits())
    };
    data.mesh.points().iter().enumerate().map(identity).collect()
}

pub(super) fn join(pieces: &[Piece]) -> Joined {
    let mut positions = vec![];
    let mut points = vec![];
    let mut cells = Cells::default();
    let mut cell_sources = vec![];
    let mut earlier: HashMap<Identity, usize> = HashMap::new();
    for (number, Piece { data, .. }) in pieces.iter().enumerate() {
        // Points that coincide within one piece stay distinct: they may be the two sides of a thin wall.
        let identities = identities(data);
        let yields = yield_test(&data.point_data);
        let mut renumbered = Vec::with_capacity(identities.len());
        for (index, (identity, &position)) in identities.iter().zip(data.mesh.points().iter()).enumerate() {
            let place = earlier.get(identity).copied().unwrap_or(points.len());
            if place == points.len() {
                positions.push(position);
                points.push(Some((number, index)));
            } else if !yields(index) {
                points[place] = Some((number, index));
            }
            renumbered.push(place);
        }
        earlier.extend(identities.into_iter().zip(renumbered.iter().copied()));
        let is_copy = copy_test(&data.cell_data);
        for (index, (kind, corners)) in data.mesh.cells().iter().enumerate().filter(|(index, _)| !is_copy(*index)) {
            cells.push(kind, corners.iter().map(|&corner| renumbered[corner]));
            cell_sources.push(Some((number, index)));
        }
    }
    // Redistributing a set of tracks leaves it as an unstructured mesh of the same cells.
    let is_poly = pieces.iter().all(|piece| matches!(piece.data.mesh, Mesh::Poly { .. }))
        || cells.iter().all(|(kind, _)| kind.0 <= CellKind::POLY_LINE.0);
    let positions = Buffer::from_vectors(positions);
    let cells = Arc::new(cells);
    let mesh =
        if is_poly { Mesh::Poly { points: positions, cells } } else { Mesh::Unstructured { points: positions, cells } };
    Joined { mesh, points, cells: cell_sources }
}
