//! Statistics of the particles that pass through a cubic bin around each node.
//!
//! Fluctuations are taken about a linear fit of the mean in each bin, or its gradient would pass for a stress.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::{Estimate, Moments, describe, each_frame};
use crate::data::{Dataset, Lattice};
use crate::error::{Error, Result};
use crate::geometry::Wall;
use crate::monitor::Monitor;
use crate::numerics::least_squares::LeastSquares;
use crate::tracks::{Particles, Source};

pub(crate) const BYTES_PER_BIN: f64 = 900.0;
/// What a bin of the default size collects.
const SAMPLES_PER_BIN: f64 = 200.0;
const FEWEST_SAMPLES: usize = 10;

/// A particle's bin, its place there in spacings, and its velocity.
type Sample = (usize, DVec3, DVec3);

/// The number of bins of the default size between two particles of one instant.
pub(crate) fn cells_per_particle(source: &Source, phases: usize) -> f64 {
    let [low, high] = source.bounds;
    let dimensions = if (high - low).min_element() > 1e-6 * low.distance(high) { 3.0 } else { 2.0 };
    (source.times().len().max(1) as f64 / phases as f64 / SAMPLES_PER_BIN).powf(1.0 / dimensions)
}

/// Adds to `result`, an evenly spaced grid, the statistics of the particles that `read` gives for each frame.
pub(crate) fn of_particles(
    result: &mut Dataset,
    frames: &[usize],
    read: impl Fn(usize) -> Result<(Particles, Option<Arc<Wall>>)>,
    fewest: Option<usize>,
    monitor: &dyn Monitor,
) -> Result<()> {
    let lattice = result.mesh.lattice().cloned().ok_or_else(|| Error::input("particles are binned on an even grid"))?;
    let read = |frame| read(frame).map(|(particles, wall)| samples(&lattice, &particles, wall.as_deref()));
    let mut fits = vec![LeastSquares::new(4); lattice.len()];
    let fit = |samples: Vec<Sample>, _| {
        let add = |(bin, at, velocity): Sample| fits[bin].add(&[1.0, at.x, at.y, at.z], 1.0, velocity.to_array());
        samples.into_iter().for_each(add);
        Ok(())
    };
    each_frame(frames, read, fit, monitor)?;
    let planes: Vec<Plane> = fits.into_par_iter().map(Plane::new).collect();
    let mut moments = vec![Moments::default(); lattice.len()];
    let measure = |samples: Vec<Sample>, batch| {
        samples.into_iter().for_each(|(bin, at, velocity)| moments[bin].add(velocity - planes[bin].slope * at, batch));
        Ok(())
    };
    let count = each_frame(frames, read, measure, monitor)?;
    let estimate = |(moments, plane): (&Moments, &Plane)| {
        // Past that, the fit is carried far from its samples, and is worse than one of them.
        let leverage = if plane.variance <= 1.0 { moments.count() * plane.variance } else { f64::NAN };
        Estimate {
            count: moments.count(),
            mean: moments.mean(),
            covariance: moments.covariance(plane.coefficients),
            variance_of_mean: leverage * moments.variance_of_mean(plane.coefficients),
        }
    };
    describe(
        result,
        moments.iter().zip(&planes).map(estimate).collect(),
        count,
        fewest.unwrap_or(FEWEST_SAMPLES),
        monitor,
    )
}

fn samples(lattice: &Lattice, particles: &Particles, wall: Option<&Wall>) -> Vec<Sample> {
    let (axes, last) = (lattice.active_axes(), DVec3::from(lattice.dims().map(|count| count as f64 - 1.0)));
    let (origin, spacing) = (lattice.origin(), lattice.spacing()[axes[0]]);
    let sample = |(&position, &velocity): (&DVec3, &DVec3)| {
        let place = (position - origin) / spacing;
        let nearest = Some(place.round()).filter(|nearest| nearest.clamp(DVec3::ZERO, last) == *nearest)?;
        let bin = lattice.node(nearest.to_array().map(|index| index as usize));
        let is_hidden = |wall: &Wall| wall.contains(position) || wall.separates(position, lattice.point(bin));
        (!wall.is_some_and(is_hidden)).then_some((bin, place - nearest, velocity))
    };
    particles.positions().par_iter().zip(particles.velocity.values()).filter_map(sample).collect()
}

/// The linear fit of one bin.
struct Plane {
    slope: glam::DMat3,
    coefficients: usize,
    /// Of the fit at the node, over that of one sample.
    variance: f64,
}

impl Plane {
    fn new(fit: LeastSquares<3>) -> Self {
        let (components, factor) = fit.solve();
        let inverse = factor.inverse();
        let [x, y, z] = [1, 2, 3].map(|term| DVec3::from(components.each_ref().map(|component| component[term])));
        let coefficients = (0..4).filter(|term| inverse[5 * term] > 0.0).count();
        Self { slope: glam::DMat3::from_cols(x, y, z), coefficients, variance: inverse[0] }
    }
}
