//! Recognises an evenly spaced grid that is stored with all its points, as a curvilinear one.

use glam::DVec3;

use super::reshape::gathered;
use crate::data::{Dataset, Lattice, Mesh, cells_along, names};

/// How far a point may lie from its node: this share of the spacing, and what six digits lose of its coordinates, but
/// never more than the largest share.
const SHARE_OF_SPACING: f64 = 1e-3;
const SHARE_OF_COORDINATE: f64 = 1e-5;
const LARGEST_SHARE: f64 = 0.02;

/// How an axis of the image runs through the stored grid.
#[derive(Clone, Copy)]
struct Run {
    index: usize,
    descends: bool,
}

/// The dataset as an image, whose x runs fastest, if its points are those of one.
pub(super) fn as_image(data: &Dataset) -> Option<Dataset> {
    // A grid that was fitted to a flat wall names its faces by their indices.
    let (Mesh::Curvilinear { dims, points }, None) = (&data.mesh, data.text(names::WALL_FACE)) else { return None };
    let points = points.as_vectors();
    let strides = [1, dims[0], dims[0] * dims[1]];
    let mut runs = [None; 3];
    for index in (0..3).filter(|&index| dims[index] > 1) {
        let edge = points.get((dims[index] - 1) * strides[index])? - points[0];
        let axis = edge.abs().max_position();
        if runs[axis].replace(Run { index, descends: edge[axis] < 0.0 }).is_some() {
            return None;
        }
    }
    let sizes = runs.map(|run| run.map_or(1, |run| dims[run.index]));
    let nodes = sources(*dims, runs);
    let [low, high] = [*points.get(*nodes.first()?)?, points[*nodes.last()?]];
    let spacing = [0, 1, 2].map(|a| if sizes[a] > 1 { (high[a] - low[a]) / (sizes[a] - 1) as f64 } else { 1.0 });
    let lattice =
        Lattice::uniform(sizes, low.into(), spacing).ok().filter(|lattice| lattice.active_axes().len() > 1)?;
    let finest = lattice.least_spacing();
    let tolerance = (SHARE_OF_SPACING * finest + SHARE_OF_COORDINATE * low.abs().max(high.abs()))
        .min(DVec3::splat(LARGEST_SHARE * finest));
    let is_in_place =
        |(node, &source): (usize, &usize)| (points[source] - lattice.point(node)).abs().cmple(tolerance).all();
    nodes.iter().enumerate().all(is_in_place).then(|| Dataset {
        point_data: gathered(&data.point_data, &nodes),
        cell_data: gathered(&data.cell_data, &sources(dims.map(cells_along), runs)),
        mesh: Mesh::Image(lattice.clone()),
        ..data.clone()
    })
}

/// For each entry of the image, its number in a stored block of `dims`.
fn sources(dims: [usize; 3], runs: [Option<Run>; 3]) -> Vec<usize> {
    let strides = [1, dims[0], dims[0] * dims[1]];
    let offsets = |run: Option<Run>| -> Vec<usize> {
        let Some(Run { index, descends }) = run else { return vec![0] };
        (0..dims[index]).map(|i| strides[index] * if descends { dims[index] - 1 - i } else { i }).collect()
    };
    let [x, y, z] = &runs.map(offsets);
    z.iter().flat_map(|k| y.iter().flat_map(move |j| x.iter().map(move |i| i + j + k))).collect()
}
