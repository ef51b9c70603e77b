//! A part of a series: a range and a stride of its frames, and a box of each.

use std::sync::Arc;

use glam::DVec3;

use super::options::ReadOptions;
use super::reshape::{ABSENT, box_indices, gathered};
use crate::data::{Buffer, Cells, Dataset, Frames, Lattice, Mesh, Series, cells_along, names, no_frame};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Silent};
use crate::text::brief;

/// A node this share of the data's size outside the box is on its edge, but for rounding.
const ROUNDING: f64 = 1e-9;

pub(super) fn selected(series: Arc<dyn Series>, options: &ReadOptions) -> Result<Arc<dyn Series>> {
    let chooses_frames = options.frame_range.is_some() || options.frame_stride.is_some();
    if !chooses_frames && options.crop.is_none() {
        return Ok(series);
    }
    if series.frame_count() > 1 {
        let indices = chosen_frames(series.frame_count(), options)?;
        let times = indices.iter().map(|&index| series.times()[index]).collect();
        // A box that misses the data is a mistake in the command, and no fault of a frame.
        if let (Some(crop), Ok(middle)) = (options.crop, series.frame(indices[indices.len() / 2])) {
            check_overlap(&middle, &cropped(&middle, crop)?)?;
        }
        return Ok(Arc::new(Part { series, indices, times, crop: options.crop }));
    }
    let mut data = series.frame(0)?;
    if chooses_frames {
        data = at_chosen_times(data, options)?;
    }
    if let Some(crop) = options.crop {
        let part = cropped(&data, crop)?;
        check_overlap(&data, &part)?;
        data = part;
    }
    Ok(Arc::new(Frames::from(data)))
}

fn chosen_frames(count: usize, options: &ReadOptions) -> Result<Vec<usize>> {
    let [first, last] = options.frame_range.unwrap_or([0, count - 1]);
    if first >= count {
        return Err(Error::parameter(format!(
            "frame-range starts at {first}, but the frames are numbered 0 to {}",
            count - 1
        )));
    }
    Ok((first..=last.min(count - 1)).step_by(options.frame_stride.unwrap_or(1)).collect())
}

/// The frames of a record are its distinct times.
fn at_chosen_times(data: Dataset, options: &ReadOptions) -> Result<Dataset> {
    let Some(own) = data.point_data.get(names::TIME.name).filter(|own| own.tuples() > 0 && data.mesh.dims().is_none())
    else {
        return chosen_frames(1, options).map(|_| data);
    };
    let mut times = own.values.to_vec();
    times.sort_unstable_by(f64::total_cmp);
    times.dedup();
    let times: Vec<f64> = chosen_frames(times.len(), options)?.into_iter().map(|frame| times[frame]).collect();
    Ok(with_points(&data, |point| times.binary_search_by(|time| time.total_cmp(&own.values[point])).is_ok()))
}

fn check_overlap(whole: &Dataset, part: &Dataset) -> Result<()> {
    if part.mesh.point_count() > 0 || whole.mesh.point_count() == 0 {
        return Ok(());
    }
    let [low, high] = whole.mesh.bounds();
    let extent = [0, 1, 2].map(|a| format!("{} {} to {}", ["x", "y", "z"][a], brief(low[a]), brief(high[a])));
    Err(Error::parameter(format!(
        "crop holds none of the data, which span {} once their units are converted",
        extent.join(", ")
    )))
}

fn cropped(data: &Dataset, [mut low, mut high]: [DVec3; 2]) -> Result<Dataset> {
    let margin = ROUNDING * data.mesh.diagonal();
    let [least, most] = data.mesh.bounds();
    for axis in 0..3 {
        // A plane lies in any box that gives it no thickness either.
        let is_flat = least[axis] == most[axis] && low[axis] == high[axis];
        low[axis] = if is_flat { f64::NEG_INFINITY } else { low[axis] - margin };
        high[axis] = if is_flat { f64::INFINITY } else { high[axis] + margin };
    }
    if let Some(lattice) = data.mesh.lattice() {
        let inside =
            |a: usize| (0..lattice.dims()[a]).filter(|&i| (low[a]..=high[a]).contains(&lattice.axes()[a][i])).collect();
        return block(data, lattice.dims(), [0, 1, 2].map(inside));
    }
    let points = data.mesh.points();
    let is_inside = |point: usize| points[point].cmpge(low).all() && points[point].cmple(high).all();
    match data.mesh {
        Mesh::Table { .. } => Err(Error::parameter("crop needs positions, and the table has none")),
        Mesh::Curvilinear { dims, .. } => {
            let strides = [1, dims[0], dims[0] * dims[1]];
            let span = |a: usize| {
                let indices =
                    || (0..points.len()).filter(|&point| is_inside(point)).map(|point| point / strides[a] % dims[a]);
                indices().min().zip(indices().max()).map_or(Vec::new(), |(first, last)| (first..=last).collect())
            };
            block(data, dims, [0, 1, 2].map(span))
        }
        _ => Ok(with_points(data, is_inside)),
    }
}

/// The part of a structured grid with these runs of indices.
fn block(data: &Dataset, dims: [usize; 3], along: [Vec<usize>; 3]) -> Result<Dataset> {
    let nodes = box_indices(dims, along.clone());
    let cells_of = |a: usize| {
        along[a].iter().take(cells_along(along[a].len())).map(|&i| i.min(cells_along(dims[a]) - 1)).collect()
    };
    let cells = box_indices(dims.map(cells_along), [0, 1, 2].map(cells_of));
    let part_of =
        |lattice: &Lattice| Lattice::new([0, 1, 2].map(|a| along[a].iter().map(|&i| lattice.axes()[a][i]).collect()));
    let mesh = match &data.mesh {
        Mesh::Image(lattice) => Mesh::Image(part_of(lattice)?),
        Mesh::Rectilinear(lattice) => Mesh::Rectilinear(part_of(lattice)?),
        mesh => Mesh::Curvilinear { dims: along.each_ref().map(Vec::len), points: points_at(mesh, &nodes) },
    };
    Ok(Dataset {
        mesh,
        point_data: gathered(&data.point_data, &nodes),
        cell_data: gathered(&data.cell_data, &cells),
        ..data.clone()
    })
}

fn points_at(mesh: &Mesh, indices: &[usize]) -> Buffer {
    let points = mesh.points();
    Buffer::from_vectors(indices.iter().map(|&index| points[index]).collect())
}

/// Some points of an unstructured dataset, and the cells whose corners are all among them.
fn with_points(data: &Dataset, is_kept: impl Fn(usize) -> bool) -> Dataset {
    let kept: Vec<usize> = (0..data.mesh.point_count()).filter(|&point| is_kept(point)).collect();
    let mut numbers = vec![ABSENT; data.mesh.point_count()];
    kept.iter().enumerate().for_each(|(number, &point)| numbers[point] = number);
    let mut cells = Cells::default();
    let mut kept_cells = Vec::new();
    for (cell, (kind, corners)) in data.mesh.cells().iter().enumerate() {
        if corners.iter().all(|&corner| numbers[corner] != ABSENT) {
            cells.push(kind, corners.iter().map(|&corner| numbers[corner]));
            kept_cells.push(cell);
        }
    }
    let cells = Arc::new(cells);
    let mesh = match data.mesh {
        Mesh::Table { .. } => Mesh::Table { rows: kept.len() },
        Mesh::Poly { .. } => Mesh::Poly { points: points_at(&data.mesh, &kept), cells },
        _ => Mesh::Unstructured { points: points_at(&data.mesh, &kept), cells },
    };
    Dataset {
        mesh,
        point_data: gathered(&data.point_data, &kept),
        cell_data: gathered(&data.cell_data, &kept_cells),
        ..data.clone()
    }
}

/// The frames keep the times that they have in the whole series.
struct Part {
    series: Arc<dyn Series>,
    indices: Vec<usize>,
    times: Vec<f64>,
    crop: Option<[DVec3; 2]>,
}

impl Series for Part {
    fn times(&self) -> &[f64] {
        &self.times
    }

    fn frame(&self, index: usize) -> Result<Dataset> {
        self.frame_with_monitor(index, &Silent)
    }

    fn frame_with_monitor(&self, index: usize, monitor: &dyn Monitor) -> Result<Dataset> {
        let own = *self.indices.get(index).ok_or_else(|| no_frame(index))?;
        let mut frame = self.series.frame_with_monitor(own, monitor)?;
        if let Some((start, first)) =
            self.series.times().first().zip(self.times.first()).filter(|(start, first)| first > start)
        {
            // The series may itself be a part of a record.
            let earlier = frame.number(names::TIME_SKIPPED).unwrap_or(0.0);
            frame.set_number(names::TIME_SKIPPED, earlier + (first - start));
        }
        match self.crop {
            Some(crop) => cropped(&frame, crop),
            None => Ok(frame),
        }
    }
}
