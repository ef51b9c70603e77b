//! Reorders, pads and joins datasets.

use std::sync::Arc;

use glam::DVec3;

use crate::data::{Array, Arrays, Buffer, Cells, Dataset, Lattice, Mesh, Piece, Series, cells_along, join, names};
use crate::error::{Error, Result};
use crate::monitor::Monitor;

/// An index that stands for no tuple.
pub(super) const ABSENT: usize = usize::MAX;
/// Nodes of two frames within this share of the spacing are the same, as text with few digits leaves them.
const SAME_NODE: f64 = 0.05;
/// A lattice grows to no more than this many times the nodes of the two that it holds.
const MOST_GROWTH: f64 = 4.0;

/// The tuples at `sources`, with NaN for those that are absent.
pub(super) fn gathered(arrays: &Arrays, sources: &[usize]) -> Arrays {
    let one = |array: &Array| {
        let from = &*array.values;
        let width = array.components;
        let mut values = vec![f64::NAN; sources.len() * width];
        for (tuple, &source) in values.chunks_mut(width).zip(sources).filter(|(_, source)| **source != ABSENT) {
            tuple.copy_from_slice(&from[source * width..][..width]);
        }
        array.with_gaps(values)
    };
    arrays.iter().map(one).collect()
}

/// The number in a grid of `dims` of each combination of the indices along its axes.
pub(super) fn box_indices(dims: [usize; 3], along: [Vec<usize>; 3]) -> Vec<usize> {
    let mut indices = Vec::with_capacity(along.iter().map(Vec::len).product());
    for &k in &along[2] {
        for &j in &along[1] {
            let index = |&i: &usize| if [i, j, k].contains(&ABSENT) { ABSENT } else { i + dims[0] * (j + dims[1] * k) };
            indices.extend(along[0].iter().map(index));
        }
    }
    indices
}

/// Puts a dataset's arrays on a lattice, turning any axis that descends.
pub(super) fn on_axes(mut data: Dataset, mut axes: [Vec<f64>; 3], is_image: bool) -> Result<Dataset> {
    let descends = axes.each_ref().map(|axis| axis.first() > axis.last());
    axes.iter_mut().zip(descends).filter(|(_, descends)| *descends).for_each(|(axis, _)| axis.reverse());
    let lattice = Lattice::new(axes)?;
    let dims = lattice.dims();
    data.mesh = if is_image { Mesh::Image(lattice) } else { Mesh::Rectilinear(lattice) };
    data.validate()?;
    for (arrays, dims) in [(&mut data.point_data, dims), (&mut data.cell_data, dims.map(cells_along))] {
        if descends.contains(&true) && arrays.iter().len() > 0 {
            let along =
                [0, 1, 2].map(|a| (0..dims[a]).map(|i| if descends[a] { dims[a] - 1 - i } else { i }).collect());
            *arrays = gathered(arrays, &box_indices(dims, along));
        }
    }
    Ok(data)
}

/// Where an even lattice's first node lies among another's, if their nodes coincide up to rounding.
fn offset_in(inner: &Lattice, outer: &Lattice) -> Option<[f64; 3]> {
    let steps = |point: DVec3| (point - outer.origin()) / outer.spacing();
    let first = steps(inner.origin());
    let last = steps(inner.point(inner.len().checked_sub(1)?));
    let span = DVec3::from(inner.dims().map(|nodes| (nodes - 1) as f64));
    let is_same_plane = (0..3).all(|a| outer.dims()[a] > 1 || inner.axes()[a] == outer.axes()[a]);
    let coincide = first.abs_diff_eq(first.round(), SAME_NODE) && last.abs_diff_eq(first.round() + span, SAME_NODE);
    (is_same_plane && coincide).then(|| first.round().into())
}

/// An even lattice grown to hold another whose nodes coincide with its own, unless that lies far away.
pub(super) fn grown(lattice: Lattice, other: &Lattice) -> Result<Lattice> {
    let Some(offset) = offset_in(other, &lattice).map(DVec3::from) else { return Ok(lattice) };
    let size = |lattice: &Lattice| DVec3::from(lattice.dims().map(|nodes| nodes as f64));
    let low = offset.min(DVec3::ZERO);
    let dims = (offset + size(other)).max(size(&lattice)) - low;
    if dims == size(&lattice) || dims.element_product() > MOST_GROWTH * (lattice.len() + other.len()) as f64 {
        return Ok(lattice);
    }
    let origin = lattice.origin() + low * lattice.spacing();
    Lattice::uniform(dims.to_array().map(|nodes| nodes as usize), origin.into(), lattice.spacing().into())
}

/// An image padded with NaN to a lattice that holds it. Any other dataset is left as it is.
pub(super) fn padded(mut data: Dataset, outer: &Lattice) -> Dataset {
    let Mesh::Image(inner) = &data.mesh else { return data };
    let dims = inner.dims();
    let room = outer.dims();
    let fits = |offset: &[f64; 3]| (0..3).all(|a| offset[a] >= 0.0 && offset[a] + dims[a] as f64 <= room[a] as f64);
    if let Some(offset) = offset_in(inner, outer).filter(fits) {
        if dims != room {
            let source = |a: usize, i: usize| i.checked_sub(offset[a] as usize).filter(|&i| i < dims[a]);
            let along = [0, 1, 2].map(|a| (0..room[a]).map(|i| source(a, i).unwrap_or(ABSENT)).collect());
            data.point_data = gathered(&data.point_data, &box_indices(dims, along));
        }
        data.mesh = Mesh::Image(outer.clone());
    }
    data
}

/// Arrays end to end, each part with its count of tuples. NaN stands where a part lacks an array.
fn concatenated(parts: &[(&Arrays, usize)]) -> Arrays {
    let mut all = Arrays::default();
    for array in parts.iter().flat_map(|(arrays, _)| arrays.iter()) {
        if all.get(&array.name).is_none() {
            let mut values = Vec::with_capacity(parts.iter().map(|(_, count)| count * array.components).sum());
            for (arrays, count) in parts {
                match arrays.get(&array.name).filter(|part| part.components == array.components) {
                    Some(part) => values.extend_from_slice(&part.values),
                    None => values.resize(values.len() + count * array.components, f64::NAN),
                }
            }
            all.set(array.with_gaps(values));
        }
    }
    all
}

/// Datasets side by side in one, with the first's fields.
pub(super) fn appended(parts: &[Dataset]) -> Dataset {
    let mut points = Vec::new();
    let mut cells = Cells::default();
    for part in parts {
        for (kind, corners) in part.mesh.cells().iter() {
            cells.push(kind, corners.iter().map(|corner| corner + points.len()));
        }
        points.extend_from_slice(&part.mesh.points());
    }
    let points = Buffer::from_vectors(points);
    let cells = Arc::new(cells);
    let mesh = if parts.iter().all(|part| matches!(part.mesh, Mesh::Poly { .. })) {
        Mesh::Poly { points, cells }
    } else if parts.iter().all(|part| matches!(part.mesh, Mesh::Table { .. })) {
        Mesh::Table { rows: parts.iter().map(|part| part.mesh.point_count()).sum() }
    } else {
        Mesh::Unstructured { points, cells }
    };
    Dataset {
        mesh,
        point_data: concatenated(&parts.iter().map(|p| (&p.point_data, p.mesh.point_count())).collect::<Vec<_>>()),
        cell_data: concatenated(&parts.iter().map(|p| (&p.cell_data, p.mesh.cell_count())).collect::<Vec<_>>()),
        fields: parts.first().map(|part| part.fields.clone()).unwrap_or_default(),
        time: parts.first().and_then(|part| part.time),
    }
}

/// The blocks of one dataset, joined.
pub(super) fn merged(blocks: Vec<Dataset>) -> Result<Dataset> {
    merged_in_place(blocks.into_iter().map(|block| (block, [0; 3])).collect())
}

/// The same for pieces that come with the indices of their first nodes.
pub(super) fn merged_in_place(mut parts: Vec<(Dataset, [i64; 3])>) -> Result<Dataset> {
    if parts.len() < 2 {
        return parts.pop().map(|(data, _)| data).ok_or_else(|| Error::file("the file is empty: it lists no data"));
    }
    for (data, _) in &mut parts {
        data.validate()?;
        *data = data.clone().without_hidden_values();
    }
    join(parts.iter().map(|(data, first_node)| Piece { data, first_node: *first_node }).collect())
}

/// Every frame's points or rows in one dataset, each with its time.
pub(crate) fn join_frames(series: &dyn Series, monitor: &dyn Monitor) -> Result<Dataset> {
    if series.frame_count() == 1 {
        return series.frame(0);
    }
    let mut frames = Vec::new();
    let mut bytes = 0;
    for (index, &time) in series.times().iter().enumerate() {
        let mut frame = series.frame(index)?;
        if frame.mesh.dims().is_some() {
            frame.mesh = Mesh::cloud(frame.mesh.points().into_owned());
            frame.cell_data = Arrays::default();
        }
        if [names::TIME.name, "t"].iter().all(|name| frame.point_data.get(name).is_none()) {
            frame.point_data.set(Array::scalars(names::TIME.name, vec![time; frame.mesh.point_count()]));
        }
        bytes += frame.bytes();
        // The frames and their copy in the result.
        monitor.check_memory(2.0 * bytes as f64, "joining the frames in one file", "write a .pvd")?;
        frames.push(frame);
    }
    Ok(Dataset { time: None, ..appended(&frames) })
}
