//! One dataset from the blocks or partitions that a file or a host holds it in. Pressure depends on the whole field,
//! so solving each piece alone would be wrong.

mod cells;
mod grids;
mod piece;

pub(crate) use self::piece::Piece;
use self::piece::{Joined, Sources};
use super::ghosts::MARKS;
use super::{Array, Arrays, Dataset, Mesh};
use crate::error::{Error, Result};

/// The pieces must be valid, and have NaN for what they hide.
pub(crate) fn join(mut pieces: Vec<Piece>) -> Result<Dataset> {
    let any = pieces.first().map(|piece| piece.data);
    pieces.retain(|piece| piece.data.mesh.point_count() > 0);
    pieces.dedup_by(|next, kept| is_copy(next.data, kept.data));
    let Some(first) = pieces.first().map(|piece| piece.data).filter(|_| pieces.len() > 1) else {
        let only = pieces.first().map(|piece| piece.data).or(any);
        return Ok(only.cloned().unwrap_or_else(|| Dataset::new(Mesh::cloud(Vec::new()))));
    };
    let joined = match pieces.iter().filter(|piece| matches!(piece.data.mesh, Mesh::Table { .. })).count() {
        0 => grids::join(&pieces).unwrap_or_else(|| cells::join(&pieces)),
        tables if tables == pieces.len() => rows(&pieces),
        _ => return Err(Error::input("the input mixes tables with meshes: extract the blocks that you need")),
    };
    Ok(Dataset {
        mesh: joined.mesh,
        point_data: gathered(&pieces.iter().map(|piece| &piece.data.point_data).collect::<Vec<_>>(), &joined.points),
        cell_data: gathered(&pieces.iter().map(|piece| &piece.data.cell_data).collect::<Vec<_>>(), &joined.cells),
        ..first.clone()
    })
}

fn rows(pieces: &[Piece]) -> Joined {
    let rows_of = |(number, piece): (usize, &Piece)| (0..piece.data.mesh.point_count()).map(move |n| Some((number, n)));
    let points: Sources = pieces.iter().enumerate().flat_map(rows_of).collect();
    Joined { mesh: Mesh::Table { rows: points.len() }, points, cells: Vec::new() }
}

/// A source that knows nothing of ranks gives each of them the whole.
fn is_copy(one: &Dataset, other: &Dataset) -> bool {
    let same = |a: &[f64], b: &[f64]| a.iter().map(|x| x.to_bits()).eq(b.iter().map(|x| x.to_bits()));
    let is_shared = |array: &Array| other.point_data.get(&array.name).is_some_and(|it| same(&it.values, &array.values));
    one.mesh.layout() == other.mesh.layout()
        && one.point_data.iter().all(is_shared)
        && one.mesh.points() == other.mesh.points()
        && one.mesh.cells() == other.mesh.cells()
        && one.cell_data.get(MARKS).is_none()
}

/// The pieces' arrays, with NaN in gaps and where a piece lacks one.
fn gathered(pieces: &[&Arrays], sources: &Sources) -> Arrays {
    let whole = |model: &Array| {
        let width = model.components;
        let parts = pieces.iter().map(|arrays| arrays.get(&model.name).filter(|array| array.components == width));
        let parts: Vec<Option<&[f64]>> = parts.map(|array| array.map(|array| &*array.values)).collect();
        let mut values = vec![f64::NAN; sources.len() * width];
        for (tuple, source) in values.chunks_mut(width).zip(sources) {
            if let Some((piece, index)) = *source
                && let Some(part) = parts[piece]
            {
                tuple.copy_from_slice(&part[index * width..][..width]);
            }
        }
        model.with_gaps(values)
    };
    let mut all = Arrays::default();
    for model in pieces.iter().flat_map(|arrays| arrays.iter()).filter(|array| array.name != MARKS) {
        if all.get(&model.name).is_none() {
            all.set(whole(model));
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use glam::DVec3;

    use super::*;
    use crate::data::{Buffer, CellKind, Cells, Lattice, Storage};

    fn sampled(mesh: Mesh) -> Dataset {
        let values = mesh.points().iter().map(|point| point.x + 10.0 * point.y).collect();
        Dataset::new(mesh).with(Array::scalars("f", values))
    }

    fn window(columns: usize, left: f64) -> Dataset {
        sampled(Mesh::Image(Lattice::uniform([columns, 3, 1], [left, 0.0, 0.0], [0.1, 0.5, 1.0]).unwrap()))
    }

    fn joined(parts: &[(Dataset, i64)]) -> Dataset {
        let whole = join(parts.iter().map(|(data, i)| Piece { data, first_node: [*i, 0, 0] }).collect()).unwrap();
        whole.validate().unwrap();
        for (point, value) in whole.mesh.points().iter().zip(whole.point_data.get("f").unwrap().values.iter()) {
            assert!((point.x + 10.0 * point.y - value).abs() < 1e-12);
        }
        whole
    }

    #[test]
    fn windows_that_overlap_or_abut_make_one_image() {
        for left in [0.2, 0.3, 0.4] {
            let whole = joined(&[(window(4, left), 0), (window(0, 9.0), 0), (window(4, 0.0), 0)]);
            assert!(matches!(whole.mesh, Mesh::Image(_)));
            assert_eq!(whole.mesh.dims(), Some([4 + (left * 10.0).round() as usize, 3, 1]));
        }
    }

    #[test]
    fn a_wall_that_every_rank_holds_is_taken_once() {
        let mut cells = Cells::default();
        cells.push(CellKind::LINE, [0, 1]);
        let wall = sampled(Mesh::Poly { points: vec![0.0, 0.0, 0.0, 1.0, 0.0, 0.0].into(), cells: Arc::new(cells) });
        assert_eq!(joined(&[(wall.clone(), 0), (wall, 0)]).mesh.cell_count(), 1);
    }

    #[test]
    fn windows_that_are_apart_stay_apart() {
        let whole = joined(&[(window(4, 0.0), 0), (window(4, 1.0), 0)]);
        assert_eq!((whole.mesh.dims(), whole.mesh.point_count(), whole.mesh.cell_count()), (None, 24, 12));
    }

    #[test]
    fn an_array_that_one_piece_lacks_has_no_value_there() {
        let counted = window(2, 0.2).with(Array::scalars("count", vec![7.0; 6]).stored_as(Storage::Int64));
        let whole = joined(&[(window(2, 0.0), 0), (counted, 0)]);
        let count = whole.point_data.get("count").unwrap();
        assert!(count.storage == Storage::Float64 && count.values[1].is_nan() && count.values[2] == 7.0);
    }

    #[test]
    fn bent_grids_join_by_their_indices_or_else_by_their_points() {
        let bent = |columns: std::ops::Range<usize>| {
            let dims = [columns.len(), 2, 1];
            let row = |j: usize| columns.clone().map(move |i| DVec3::new(i as f64, (j + i * i) as f64, 0.0));
            sampled(Mesh::Curvilinear { dims, points: Buffer::from_vectors((0..2).flat_map(row).collect()) })
        };
        assert_eq!(joined(&[(bent(0..3), 5), (bent(2..6), 7)]).mesh.dims(), Some([6, 2, 1]));
        let whole = joined(&[(bent(0..3), 0), (bent(2..6), 0)]);
        assert_eq!((whole.mesh.dims(), whole.mesh.point_count(), whole.mesh.cell_count()), (None, 12, 5));
    }

    #[test]
    fn a_particle_at_rest_keeps_every_sample_and_ghosts_go() {
        let track = |times: [f64; 2], ghost: f64| {
            let mut cells = Cells::default();
            cells.push(CellKind::LINE, [0, 1]);
            let mesh = Mesh::Poly { points: vec![0.0; 6].into(), cells: Arc::new(cells) };
            let mut data = sampled(mesh).with(Array::scalars("time", times.to_vec()));
            data.cell_data.set(Array::scalars(MARKS, vec![ghost]));
            (data, 0)
        };
        let whole = joined(&[track([0.0, 1.0], 0.0), track([1.0, 2.0], 0.0), track([1.0, 2.0], 1.0)]);
        assert_eq!(*whole.point_data.get("time").unwrap().values, [0.0, 1.0, 2.0]);
        assert_eq!(whole.mesh.cell_count(), 2);
    }
}
