//! Pieces that fit together as one structured grid.

use glam::DVec3;

use super::piece::{Joined, Piece, Sources};
use crate::data::ghosts::{copy_test, yield_test};
use crate::data::{Buffer, Lattice, Mesh};

/// A piece's place in the whole: its first indices and its size.
type Block = ([usize; 3], [usize; 3]);

/// None where the pieces do not make a grid.
pub(super) fn join(pieces: &[Piece]) -> Option<Joined> {
    let sizes: Vec<[usize; 3]> = pieces.iter().map(|piece| piece.data.mesh.dims()).collect::<Option<_>>()?;
    let lattices: Option<Vec<&Lattice>> = pieces.iter().map(|piece| piece.data.mesh.lattice()).collect();
    let (lattice, starts) = match lattices {
        Some(lattices) => common_lattice(&lattices).map(|(lattice, starts)| (Some(lattice), starts))?,
        None => (None, starts_by_index(pieces)),
    };
    let blocks: Vec<Block> = starts.into_iter().zip(sizes).collect();
    let dims = [0, 1, 2].map(|a| blocks.iter().map(|(start, size)| start[a] + size[a]).max().unwrap_or(0));
    let given: usize = pieces.iter().map(|piece| piece.data.mesh.point_count()).sum();
    let is_mostly_gaps = dims.iter().map(|&n| n as f64).product::<f64>() > 4.0 * given as f64;
    if is_mostly_gaps {
        return None;
    }
    let in_cells = |size: [usize; 3]| [0, 1, 2].map(|a| if dims[a] > 1 { size[a] - 1 } else { 1 });
    let cell_blocks: Vec<Block> = blocks.iter().map(|&(start, size)| (start, in_cells(size))).collect();
    let points = sources(dims, &blocks, pieces.iter().map(|piece| yield_test(&piece.data.point_data)));
    let cells = sources(in_cells(dims), &cell_blocks, pieces.iter().map(|piece| copy_test(&piece.data.cell_data)));
    let mesh = match lattice {
        Some(lattice) if matches!(pieces[0].data.mesh, Mesh::Image(_)) => Mesh::from_lattice(lattice),
        Some(lattice) => Mesh::Rectilinear(lattice),
        None => Mesh::Curvilinear { dims, points: agreed_points(pieces, dims, &blocks, &points)? },
    };
    Some(Joined { mesh, points, cells })
}

/// The index in the whole of each of a block's entries.
fn places(dims: [usize; 3], (start, size): Block) -> impl Iterator<Item = usize> {
    (0..size[1] * size[2]).flat_map(move |row| {
        let first = start[0] + dims[0] * (start[1] + row % size[1] + dims[1] * (start[2] + row / size[1]));
        first..first + size[0]
    })
}

/// Each block comes with a test of whether one of its entries gives way to another block's.
fn sources(dims: [usize; 3], blocks: &[Block], tests: impl Iterator<Item = impl Fn(usize) -> bool>) -> Sources {
    let mut sources = vec![None; dims.iter().product()];
    for (piece, (&block, yields)) in blocks.iter().zip(tests).enumerate() {
        for (index, place) in places(dims, block).enumerate() {
            if sources[place].is_none() || !yields(index) {
                sources[place] = Some((piece, index));
            }
        }
    }
    sources
}

fn starts_by_index(pieces: &[Piece]) -> Vec<[usize; 3]> {
    let lowest = [0, 1, 2].map(|a| pieces.iter().map(|piece| piece.first_node[a]).min().unwrap_or(0));
    let start = |piece: &Piece| [0, 1, 2].map(|a| piece.first_node[a].abs_diff(lowest[a]).min(1 << 30) as usize);
    pieces.iter().map(start).collect()
}

/// The points of a bent grid, if its pieces leave no gap and agree where they overlap.
fn agreed_points(pieces: &[Piece], dims: [usize; 3], blocks: &[Block], sources: &Sources) -> Option<Buffer> {
    let parts: Vec<_> = pieces.iter().map(|piece| piece.data.mesh.points()).collect();
    let whole: Vec<DVec3> = sources.iter().map(|from| from.map(|(piece, n)| parts[piece][n])).collect::<Option<_>>()?;
    let agrees = |(part, &block): (&std::borrow::Cow<[DVec3]>, &Block)| {
        part.iter().zip(places(dims, block)).all(|(point, place)| whole[place] == *point)
    };
    parts.iter().zip(blocks).all(agrees).then(|| Buffer::from_vectors(whole))
}

/// The lattice that every piece is a window of, and where each window starts.
fn common_lattice(lattices: &[&Lattice]) -> Option<(Lattice, Vec<[usize; 3]>)> {
    let [x, y, z] = [0, 1, 2].map(|a| common_axis(&lattices.iter().map(|it| &it.axes()[a][..]).collect::<Vec<_>>()));
    let x = x?;
    let y = y?;
    let z = z?;
    let starts = (0..lattices.len()).map(|piece| [x.1[piece], y.1[piece], z.1[piece]]).collect();
    Some((Lattice::new([x.0, y.0, z.0]).ok()?, starts))
}

fn common_axis(parts: &[&[f64]]) -> Option<(Vec<f64>, Vec<usize>)> {
    let steps = || parts.iter().flat_map(|part| part.windows(2).map(|pair| pair[1] - pair[0]));
    let tolerance = 1e-6 * steps().reduce(f64::min).unwrap_or(0.0);
    let mut axis = parts.concat();
    axis.sort_by(f64::total_cmp);
    axis.dedup_by(|next, kept| *next - *kept <= tolerance);
    let mut is_spanned = vec![false; axis.len() - 1];
    let mut starts = Vec::new();
    for part in parts {
        let start = axis.partition_point(|&x| x < part[0] - tolerance);
        if !axis.get(start..start + part.len())?.iter().zip(*part).all(|(a, b)| (a - b).abs() <= tolerance) {
            return None;
        }
        is_spanned[start..start + part.len() - 1].fill(true);
        starts.push(start);
    }
    // Windows may abut, one step apart. A wider gap, or one between planes, separates them.
    let is_a_step = |gap: f64| steps().any(|step| (gap - step).abs() <= tolerance);
    let is_whole = axis.windows(2).zip(is_spanned).all(|(pair, spanned)| spanned || is_a_step(pair[1] - pair[0]));
    is_whole.then_some((axis, starts))
}
