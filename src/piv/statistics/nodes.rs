//! Statistics of frames that share their nodes.

use rayon::prelude::*;

use super::estimate::{Estimate, describe};
use super::frames::each_frame;
use super::moments::Moments;
use crate::data::{Array, Buffer, Dataset, Mesh, Series, Storage, names};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::numerics::vector::zeros;

/// Arrays whose names hold these words describe one frame, and their mean would mislead.
const NOT_AVERAGED: [&str; 3] = ["uncertainty", "error", "misfit"];

/// A node's sums are eight times the size of its vector, so several frames are added in one pass over them, as far as
/// they fit in the bytes.
const FRAMES_A_PASS: usize = 8;
const WAITING_BYTES: usize = 1 << 26;
/// The nodes that a thread takes at once. Their sums stay in its cache.
const NODES_A_TASK: usize = 512;

struct Sums {
    /// The first frame's mesh and fields.
    result: Dataset,
    moments: Vec<Moments>,
    /// Velocities that are yet to be added, each with its batch.
    waiting: Vec<(Buffer, usize)>,
    /// The other arrays: each as the first frame has it, with the sum and the count of every number.
    others: Vec<(Array, Vec<[f64; 2]>)>,
}

/// The statistics of the velocity over the given frames, and the means of their other measured arrays.
pub(crate) fn of_frames(
    series: &dyn Series,
    frames: &[usize],
    velocity_array: Option<&str>,
    fewest: Option<usize>,
    monitor: &dyn Monitor,
) -> Result<Dataset> {
    let read = |index: usize| {
        let frame = series.frame(index)?;
        Ok((index, frame.require(names::VELOCITY, velocity_array)?, frame))
    };
    let mut sums: Option<Sums> = None;
    let visit = |(index, velocity, frame): (usize, Array, Dataset), batch: usize| {
        let sums = match &mut sums {
            Some(sums) => sums,
            None => sums.insert(Sums::new(&frame, &velocity, monitor)?),
        };
        sums.add(&frame, &velocity, batch).map_err(|error| error.within(format!("frame {}", index + 1)))
    };
    let count = each_frame(frames, read, visit, monitor)?;
    let sums = sums.ok_or_else(|| Error::input("the input has no frame"))?;
    sums.finish(count, fewest.unwrap_or((count / 10).max(2)), monitor)
}

impl Sums {
    fn new(first: &Dataset, velocity: &Array, monitor: &dyn Monitor) -> Result<Self> {
        let is_averaged = |array: &&Array| {
            matches!(array.storage, Storage::Float64 | Storage::Float32)
                && array.name != velocity.name
                && !NOT_AVERAGED.iter().any(|word| array.name.to_lowercase().contains(word))
        };
        let others = || first.point_data.iter().filter(is_averaged);
        let bytes = 2 * size_of::<Moments>() * velocity.tuples() + 32 * others().map(|a| a.values.len()).sum::<usize>();
        monitor.check_memory(bytes as f64, "the sums", "take a part of the grid")?;
        Ok(Self {
            result: Dataset { fields: first.fields.clone(), ..Dataset::new(first.mesh.clone()) },
            moments: zeros(velocity.tuples()),
            waiting: Vec::new(),
            others: others().map(|array| (array.clone(), vec![[0.0; 2]; array.values.len()])).collect(),
        })
    }

    fn add(&mut self, frame: &Dataset, velocity: &Array, batch: usize) -> Result<()> {
        if !have_same_nodes(&self.result.mesh, &frame.mesh) {
            return Err(Error::input(
                "its nodes are not those of the first frame: put all frames on one grid with grid",
            ));
        }
        self.waiting.push((velocity.values.clone(), batch));
        if self.waiting.len() >= FRAMES_A_PASS.min(WAITING_BYTES / size_of_val(&*velocity.values).max(1)) {
            self.add_waiting();
        }
        for (first, sums) in &mut self.others {
            let array = frame.point_data.get(&first.name).filter(|array| array.components == first.components);
            let values = sums.par_iter_mut().zip(array.map_or(&[][..], |array| &array.values));
            values.with_min_len(NODES_A_TASK * FRAMES_A_PASS).for_each(|(sum, value)| {
                if value.is_finite() {
                    *sum = [sum[0] + value, sum[1] + 1.0];
                }
            });
        }
        Ok(())
    }

    fn add_waiting(&mut self) {
        let frames = std::mem::take(&mut self.waiting);
        self.moments.par_chunks_mut(NODES_A_TASK).enumerate().for_each(|(task, nodes)| {
            for (velocity, batch) in &frames {
                let pairs = nodes.iter_mut().zip(&velocity.as_vectors()[task * NODES_A_TASK..]);
                pairs
                    .filter(|(_, vector)| vector.is_finite())
                    .for_each(|(moments, &vector)| moments.add(vector, *batch));
            }
        });
    }

    fn finish(mut self, frames: usize, fewest: usize, monitor: &dyn Monitor) -> Result<Dataset> {
        self.add_waiting();
        let Self { mut result, moments, others, .. } = self;
        for (first, sums) in others {
            let mean = |&[sum, count]: &[f64; 2]| if count >= fewest as f64 { sum / count } else { f64::NAN };
            result.point_data.set(Array::new(first.name, first.components, sums.iter().map(mean).collect::<Vec<_>>()));
        }
        // Frames that are averages themselves, such as those of phases, bring stresses of their own.
        let inner = result.find(names::REYNOLDS_STRESS, None)?;
        if inner.is_some() {
            monitor.note("the frames' own Reynolds stresses are added to their covariance");
        }
        let estimate = |(node, moments): (usize, Moments)| Estimate {
            count: moments.count(),
            mean: moments.mean(),
            covariance: match &inner {
                Some(inner) => [0, 1].map(|row| moments.covariance(0)[row] + inner.values.as_vectors()[2 * node + row]),
                None => moments.covariance(1),
            },
            variance_of_mean: moments.variance_of_mean(1),
        };
        describe(&mut result, moments.into_par_iter().enumerate().map(estimate).collect(), frames, fewest, monitor)?;
        Ok(result)
    }
}

/// Up to the rounding of a text file.
fn have_same_nodes(a: &Mesh, b: &Mesh) -> bool {
    let tolerance = 1e-4 * a.diagonal();
    let is_near = |x: f64, y: f64| (x - y).abs() <= tolerance;
    (a.dims(), a.point_count()) == (b.dims(), b.point_count())
        && match (a.lattice(), b.lattice()) {
            (Some(a), Some(b)) => {
                a.axes().iter().flatten().zip(b.axes().iter().flatten()).all(|(&x, &y)| is_near(x, y))
            }
            _ => a.points().iter().zip(b.points().iter()).all(|(p, q)| is_near(p.distance(*q), 0.0)),
        }
}
