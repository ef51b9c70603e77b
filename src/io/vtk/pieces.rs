//! The pieces of a structured grid, and their joining.

use crate::data::{Buffer, Dataset, Mesh};
use crate::error::{Error, Result};
use crate::io::binary::product;
use crate::io::options::Context;
use crate::io::reshape;

/// The largest image with no arrays: a little over 320 nodes each way.
const MOST_BARE_NODES: usize = 1 << 25;

/// The first index and the number of nodes along each axis.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Extent {
    pub start: [i64; 3],
    pub dims: [usize; 3],
}

impl From<[i32; 6]> for Extent {
    fn from(ends: [i32; 6]) -> Self {
        let ends = ends.map(i64::from);
        let dims = [0, 2, 4].map(|a| (ends[a + 1] - ends[a] + 1).max(0) as usize);
        Self { start: [ends[0], ends[2], ends[4]], dims }
    }
}

/// Where a structured grid's nodes are, as its file has it.
pub(super) enum Placement {
    /// The direction's columns are those of the three indices.
    Even {
        origin: [f64; 3],
        spacing: [f64; 3],
        direction: [f64; 9],
    },
    Axes([Vec<f64>; 3]),
    Points(Buffer),
}

pub(super) const UPRIGHT: [f64; 9] = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];

pub(super) struct Piece {
    /// None where the dataset has its own mesh already.
    pub grid: Option<(Extent, Placement)>,
    pub data: Dataset,
}

impl Piece {
    /// The dataset on its mesh, with axes that ascend.
    pub fn into_dataset(self, context: Context) -> Result<Dataset> {
        let Self { grid, mut data } = self;
        match grid {
            None => {}
            Some((Extent { dims, .. }, Placement::Points(points))) => data.mesh = Mesh::Curvilinear { dims, points },
            Some((_, Placement::Axes(axes))) => return reshape::on_axes(data, axes, false),
            Some((Extent { start, dims }, Placement::Even { origin, spacing, direction })) => {
                context.check_memory(24.0 * product(dims.map(|nodes| nodes.max(1))) as f64)?;
                check_claim(&data, dims)?;
                let steps = [0, 1, 2].map(|a| (0..dims[a] as i64).map(move |i| (start[a] + i) as f64 * spacing[a]));
                if (0..9).all(|entry| entry % 4 == 0 || direction[entry] == 0.0) {
                    let axes = [0, 1, 2].map(|a| steps[a].clone().map(|s| origin[a] + direction[4 * a] * s).collect());
                    return reshape::on_axes(data, axes, true);
                }
                let mut points = Vec::new();
                for k in steps[2].clone() {
                    for (j, i) in steps[1].clone().flat_map(|j| steps[0].clone().map(move |i| (j, i))) {
                        let rows = origin.iter().zip(direction.chunks(3));
                        points.extend(rows.map(|(origin, row)| origin + row[0] * i + row[1] * j + row[2] * k));
                    }
                }
                data.mesh = Mesh::Curvilinear { dims, points: points.into() };
            }
        }
        data.validate()?;
        Ok(data)
    }
}

/// An image's size is borne out by its arrays, or is that of a grid that data could be put on.
fn check_claim(data: &Dataset, dims: [usize; 3]) -> Result<()> {
    let nodes = product(dims.map(|nodes| nodes.max(1)));
    let is_borne_out = data.point_data.iter().chain(data.cell_data.iter()).any(|array| array.tuples() >= nodes / 8);
    if !is_borne_out && (nodes > MOST_BARE_NODES || dims.iter().any(|&along| along > MOST_BARE_NODES.isqrt())) {
        let [nx, ny, nz] = dims;
        return Err(Error::file(format!("it claims {nx} x {ny} x {nz} nodes, but holds no values for them")));
    }
    Ok(())
}

pub(super) fn joined(mut pieces: Vec<Piece>, context: Context) -> Result<Dataset> {
    if pieces.len() > 1 {
        pieces.retain(|piece| piece.grid.as_ref().is_none_or(|(extent, _)| product(extent.dims) > 0));
    }
    let extents: Vec<Extent> = pieces.iter().filter_map(|piece| Some(piece.grid.as_ref()?.0)).collect();
    if extents.len() > 1 {
        let start = |a: usize| extents.iter().map(|extent| extent.start[a]).min().unwrap_or(0);
        let reach = |a: usize| extents.iter().map(|it| (it.start[a] - start(a)) as usize + it.dims[a]).max();
        let nodes = product([0, 1, 2].map(|a| reach(a).unwrap_or(0)));
        if nodes > extents.iter().map(|extent| product(extent.dims)).fold(0, usize::saturating_add) {
            return Err(Error::file("its pieces do not fill the grid: one may be missing"));
        }
        context.check_memory(80.0 * nodes as f64)?;
    }
    let placed = |piece: Piece| {
        let first_node = piece.grid.as_ref().map_or([0; 3], |(extent, _)| extent.start);
        Ok((piece.into_dataset(context)?, first_node))
    };
    reshape::merged_in_place(pieces.into_iter().map(placed).collect::<Result<_>>()?)
}
