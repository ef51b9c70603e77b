//! Statistics of the particles that pass through a cubic bin around each node.
//!
//! Fluctuations are taken about a linear fit of the mean in each bin, or its gradient would pass for a stress. The fit
//! gives the mean at the node only if the samples reach that far.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::estimate::{Estimate, describe};
use super::frames::each_frame;
use super::moments::Moments;
use crate::data::{Dataset, Lattice};
use crate::error::{Error, Result};
use crate::geometry::Wall;
use crate::monitor::Monitor;
use crate::numerics::least_squares::LeastSquares;
use crate::tracks::{Particles, Source};

pub(crate) const BYTES_PER_BIN: f64 = 1000.0;
/// What a bin of the default size collects.
const SAMPLES_PER_BIN: f64 = 200.0;
const FEWEST_SAMPLES: usize = 10;
/// Along an axis, a node may lie beyond its samples by this share of their extent, or by this many of their mean gaps,
/// which chance passes at under 1% of the nodes on an edge.
const OVERREACH: f64 = 0.05;
const CHANCE_GAPS: f64 = 5.0;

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
    let mut reaches = vec![Reach::NONE; lattice.len()];
    let measure = |samples: Vec<Sample>, batch| {
        for (bin, at, velocity) in samples {
            moments[bin].add(velocity - planes[bin].slope * at, batch);
            reaches[bin].add(at, &planes[bin]);
        }
        Ok(())
    };
    let count = each_frame(frames, read, measure, monitor)?;
    let estimate = |bin: usize| {
        let moments = &moments[bin];
        let plane = &planes[bin];
        // Past a variance of one, the fit is worse than one of its samples.
        let is_supported = plane.variance <= 1.0 && reaches[bin].holds_node(plane, moments.count());
        let leverage = if is_supported { moments.count() * plane.variance } else { f64::NAN };
        Estimate {
            count: moments.count(),
            mean: moments.mean(),
            covariance: moments.covariance(plane.coefficients),
            variance_of_mean: leverage * moments.variance_of_mean(plane.coefficients),
        }
    };
    describe(result, (0..lattice.len()).map(estimate).collect(), count, fewest.unwrap_or(FEWEST_SAMPLES), monitor)
}

fn samples(lattice: &Lattice, particles: &Particles, wall: Option<&Wall>) -> Vec<Sample> {
    let axes = lattice.active_axes();
    let last = DVec3::from(lattice.dims().map(|count| count as f64 - 1.0));
    let origin = lattice.origin();
    let spacing = lattice.spacing()[axes[0]];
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
    /// How a sample's weight in the fit at the node changes with its place. At the node itself it is `variance`.
    weight_gradient: DVec3,
}

impl Plane {
    fn new(fit: LeastSquares<3>) -> Self {
        let (components, factor) = fit.solve();
        let inverse = factor.inverse();
        let [x, y, z] = [1, 2, 3].map(|term| DVec3::from(components.each_ref().map(|component| component[term])));
        let coefficients = (0..4).filter(|term| inverse[5 * term] > 0.0).count();
        Self {
            slope: glam::DMat3::from_cols(x, y, z),
            coefficients,
            variance: inverse[0],
            weight_gradient: DVec3::from_slice(&inverse[1..4]),
        }
    }
}

/// How far the samples of a bin reach, in spacings from its node.
#[derive(Clone, Copy)]
struct Reach {
    low: DVec3,
    high: DVec3,
    /// The weight in the fit of the sample that lies furthest towards the node, or past it.
    heaviest: f64,
}

impl Reach {
    const NONE: Self = Self { low: DVec3::INFINITY, high: DVec3::NEG_INFINITY, heaviest: f64::NEG_INFINITY };

    fn add(&mut self, at: DVec3, plane: &Plane) {
        self.low = self.low.min(at);
        self.high = self.high.max(at);
        self.heaviest = self.heaviest.max(plane.variance + plane.weight_gradient.dot(at));
    }

    /// Whether the node lies among the samples, up to the gaps that chance leaves: along each axis that they spread
    /// over, and on the way from their centre to the node, where a slanted edge would show.
    fn holds_node(&self, plane: &Plane, count: f64) -> bool {
        let extent = self.high - self.low;
        let margin = OVERREACH.max(CHANCE_GAPS / count) * extent;
        let is_within =
            |a: usize| extent[a] == 0.0 || (self.low[a] - margin[a]..=self.high[a] + margin[a]).contains(&0.0);
        // A corner is the last place that random samples fill.
        let gap_at_corner = (CHANCE_GAPS / count).powf(1.0 / (plane.coefficients.max(2) - 1) as f64);
        let at_centre = count.recip();
        (0..3).all(is_within)
            && plane.variance - self.heaviest <= gap_at_corner * (plane.variance - at_centre).max(0.0) + f64::EPSILON
    }
}
