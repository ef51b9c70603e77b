//! The statistics as a result's arrays.

use glam::DVec3;
use rayon::prelude::*;

use crate::data::{Array, Buffer, Dataset, Storage, names};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::text::percent;

/// What is known at one node.
pub(super) struct Estimate {
    pub count: f64,
    pub mean: DVec3,
    pub covariance: [DVec3; 2],
    pub variance_of_mean: DVec3,
}

/// Adds the arrays to a result. A node with too few samples has a count, and nothing else.
pub(super) fn describe(
    result: &mut Dataset,
    mut nodes: Vec<Estimate>,
    frames: usize,
    fewest: usize,
    monitor: &dyn Monitor,
) -> Result<()> {
    let seen = nodes.par_iter().filter(|node| node.count > 0.0).count();
    let poor = nodes.par_iter_mut().filter(|node| node.count < fewest as f64 || !node.variance_of_mean.is_finite());
    let void = |node: &mut Estimate| {
        node.mean = DVec3::NAN;
        node.covariance = [DVec3::NAN; 2];
        node.variance_of_mean = DVec3::NAN;
        usize::from(node.count > 0.0)
    };
    let dropped: usize = poor.map(void).sum();
    if dropped == seen {
        return Err(Error::input(format!(
            "no node has {fewest} valid samples: give more frames or a larger spacing, or lower min-samples"
        )));
    }
    let stresses =
        Buffer::from_vectors(nodes.par_iter().map(|node| node.covariance).collect::<Vec<_>>().into_flattened());
    let errors = nodes.par_iter().map(|node| node.variance_of_mean.map(f64::sqrt)).collect();
    let counts = Array::scalars("sample_count", nodes.par_iter().map(|node| node.count).collect());
    result.point_data.set(Array::vectors(names::VELOCITY.name, nodes.par_iter().map(|node| node.mean).collect()));
    result.point_data.set(Array::new(names::REYNOLDS_STRESS.name, 6, stresses));
    result.point_data.set(Array::vectors("standard_error", errors));
    result.point_data.set(counts.stored_as(Storage::Int64));
    result.set_number("frame_count", frames as f64);
    result.set_number("min_samples", fewest as f64);
    monitor.note(&format!("averaged {frames} frames"));
    if dropped > 0 {
        let share = percent(dropped as f64 / seen as f64);
        monitor.note(&format!(
            "{share} of the nodes that have samples have too few (min-samples is {fewest}) or lie beyond them, and are NaN"
        ));
    }
    Ok(())
}
