//! The acceleration of a frame that stands alone, from its departure `u'` from the mean flow `U`.
//!
//! In a plane, eddies are taken to be carried unchanged by the mean (de Kat and Ganapathisubramani 2013):
//! `∂u/∂t = -U·∇u'`. The motion through the plane adds `∂(w'u')/∂z + u' ∇·u'`, and continuity gives the second part.
//!
//! In a volume, `∂u/∂t` follows from the vorticity equation and continuity (Schneiders et al. 2016), up to the flow
//! through the boundary. That is the same as solving `∇²p' = -∇·(u'·∇u' + 2 u'·∇U)`, which is done here in a larger box
//! into which the eddies fade, so that the window's own faces impose nothing.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::unsteady::Unsteady;
use crate::data::{Buffer, Lattice, Mesh, Series, names};
use crate::error::{Error, Result};
use crate::estimate::noise::Noise;
use crate::fluid::Cuts;
use crate::geometry::Wall;
use crate::monitor::Monitor;
use crate::numerics::interpolation::Sampler;
use crate::numerics::solver::SolverControl;
use crate::numerics::vector::sample_indices;
use crate::pressure::domain::{self, Domain};
use crate::pressure::fit::Fit;

/// The layers around a volume: half its least side, within these limits.
const MARGIN: [usize; 2] = [4, 16];
/// The eddies fade over this share of them.
const FADE: f64 = 0.7;
/// The frames that a mean is taken of, which leave a tenth of the fluctuation in it.
const MEAN_FRAMES: usize = 100;
/// Neighbouring frames that differ by this share of what distant ones do, in squares, have a correlation under 0.3.
const UNCORRELATED: f64 = 0.7;
/// Frames that differ by less than this many times their noise's variance show a steady flow.
const BEYOND_NOISE: f64 = 8.0;

/// With no `mean`, the mean flow is taken to be uniform.
pub(in crate::pressure) fn from_snapshot(
    domain: &dyn Domain,
    has_value: &[bool],
    wall: Option<&Wall>,
    velocity: &[DVec3],
    mean: Option<&[DVec3]>,
    monitor: &dyn Monitor,
) -> Result<Unsteady> {
    let known = || (0..velocity.len()).filter(|&node| has_value[node]).map(|node| velocity[node]);
    let stream = known().sum::<DVec3>() / known().count() as f64;
    let mean_at =
        |node: usize| mean.map_or(stream, |mean| if mean[node].is_finite() { mean[node] } else { velocity[node] });
    let mean: Vec<DVec3> = (0..velocity.len()).map(mean_at).collect();
    let eddies: Vec<DVec3> = velocity.iter().zip(&mean).map(|(velocity, mean)| velocity - mean).collect();
    let nodes = || (0..velocity.len()).into_par_iter();
    let carried = |node: usize| {
        let jacobian = domain.jacobian(&eddies, node);
        eddies[node] * jacobian.diagonal().element_sum() - jacobian * mean[node]
    };
    let mut unsteady = Unsteady::at_fixed_points(nodes().map(carried).collect());
    let volume =
        domain.stencil().map(|stencil| stencil.grid().lattice()).filter(|lattice| lattice.active_axes().len() == 3);
    if let Some(lattice) = volume {
        let gradient = Margins::around(lattice)?.eddy_pressure_gradient(has_value, wall, &mean, &eddies, monitor)?;
        let whole = |node: usize| (node, domain.jacobian(&mean, node) * mean[node] - gradient[node], 1.0);
        unsteady.followed = nodes().filter(|&node| has_value[node]).map(whole).filter(|it| it.1.is_finite()).collect();
    }
    Ok(unsteady)
}

/// A lattice with more layers on every side.
struct Margins<'a> {
    inner: &'a Lattice,
    outer: Lattice,
    layers: usize,
}

impl<'a> Margins<'a> {
    fn around(inner: &'a Lattice) -> Result<Self> {
        let layers = (inner.dims().into_iter().min().unwrap_or(0) / 2).clamp(MARGIN[0], MARGIN[1]);
        let widened = |axis: &Vec<f64>| {
            let last = axis.len() - 1;
            let before = (1..=layers).rev().map(|n| axis[0] - n as f64 * (axis[1] - axis[0]));
            let after = (1..=layers).map(|n| axis[last] + n as f64 * (axis[last] - axis[last - 1]));
            before.chain(axis.iter().copied()).chain(after).collect()
        };
        Ok(Self { inner, outer: Lattice::new(inner.axes().each_ref().map(widened))?, layers })
    }

    /// The inner node nearest to an outer one, and the share of its eddy that is left there.
    fn source(&self, node: usize) -> (usize, f64) {
        let index = self.outer.indices(node);
        let nearest = [0, 1, 2].map(|axis| index[axis].clamp(self.layers, self.layers + self.inner.dims()[axis] - 1));
        let square: usize = (0..3).map(|axis| index[axis].abs_diff(nearest[axis]).pow(2)).sum();
        let share = (-(square as f64) / (FADE * self.layers as f64).powi(2)).exp();
        (self.inner.node(nearest.map(|index| index - self.layers)), share)
    }

    /// At the inner nodes, over the density.
    fn eddy_pressure_gradient(
        &self,
        has_value: &[bool],
        wall: Option<&Wall>,
        mean: &[DVec3],
        eddies: &[DVec3],
        monitor: &dyn Monitor,
    ) -> Result<Vec<DVec3>> {
        let sources: Vec<(usize, f64)> = (0..self.outer.len()).map(|node| self.source(node)).collect();
        let has_value: Vec<bool> = sources.iter().map(|&(node, _)| has_value[node]).collect();
        let mean: Vec<DVec3> = sources.iter().map(|&(node, _)| mean[node]).collect();
        let eddies: Vec<DVec3> = sources.iter().map(|&(node, share)| share * eddies[node]).collect();
        let cuts = wall.map(|wall| Arc::new(Cuts::new(&self.outer, wall)));
        let domain = domain::of_mesh(&Mesh::Rectilinear(self.outer.clone()), &has_value, wall, cuts, true)?;
        let force = |node: usize| {
            let force = -(domain.jacobian(&eddies, node) + 2.0 * domain.jacobian(&mean, node)) * eddies[node];
            if force.is_finite() { force } else { DVec3::ZERO }
        };
        let force: Vec<DVec3> = (0..sources.len()).into_par_iter().map(force).collect();
        let (pressure, _) =
            Fit::new(domain.clone(), None, Vec::new()).solve(&force, &[], SolverControl::default(), monitor)?;
        let slope = |node: usize| {
            let node = self.outer.node(self.inner.indices(node).map(|index| index + self.layers));
            domain
                .stencil()
                .map_or(DVec3::NAN, |stencil| stencil.derivatives::<1, _>(node, |other| pressure[other]).into())
        };
        Ok((0..self.inner.len()).into_par_iter().map(slope).collect())
    }
}

fn velocity_of(series: &dyn Series, index: usize, array: Option<&str>) -> Result<Buffer> {
    Ok(series.frame(index)?.require(names::VELOCITY, array)?.values)
}

/// The mean velocity of frames from all over a series. NaN at a node that none of them has.
pub(in crate::pressure) fn mean_of(series: &dyn Series, array: Option<&str>, monitor: &dyn Monitor) -> Result<Buffer> {
    let taken = series.frame_count().min(MEAN_FRAMES);
    let mut sums = Vec::new();
    for n in 0..taken {
        monitor.advance("taking the mean", n as f64 / taken as f64)?;
        // A frame that cannot be read is reported when its own time comes.
        let Ok(velocity) = velocity_of(series, n * series.frame_count() / taken, array) else { continue };
        if sums.is_empty() {
            sums = vec![glam::DVec4::ZERO; velocity.as_vectors().len()];
        }
        if sums.len() != velocity.as_vectors().len() {
            return Err(Error::input("the frames' grids differ, so they have no mean: resample them onto one grid"));
        }
        let known = sums.iter_mut().zip(velocity.as_vectors()).filter(|(_, vector)| vector.is_finite());
        known.for_each(|(sum, vector)| *sum += vector.extend(1.0));
    }
    Ok(Buffer::from_vectors(sums.into_iter().map(|sum| sum.truncate() / sum.w).collect()))
}

/// Whether a frame says as little of the next as of distant ones, at fixed points and along the flow.
pub(in crate::pressure) fn are_uncorrelated(series: &dyn Series, array: Option<&str>) -> Option<bool> {
    let count = Some(series.frame_count()).filter(|&count| count >= 6)?;
    let middle = count / 2 - 1;
    let frame = series.frame(middle).ok()?;
    let lattice = frame.mesh.lattice()?;
    let velocity =
        |index: usize| velocity_of(series, index, array).ok().filter(|other| other.len() == 3 * lattice.len());
    let now = velocity(middle)?;
    let now = now.as_vectors();
    let sampler = Sampler::new(lattice);
    let mean_square = |other: &Buffer, travel: f64| {
        let miss = |node: usize| {
            let there = sampler.vector_at(other.as_vectors(), lattice.point(node) + travel * now[node])?;
            Some(there.distance_squared(now[node])).filter(|square| square.is_finite())
        };
        let squares: Vec<f64> = sample_indices(now.len(), 4096).filter_map(miss).collect();
        // Paths that mostly leave the window show nothing.
        if 4 * squares.len() < now.len().min(4096) {
            f64::NAN
        } else {
            squares.iter().sum::<f64>() / squares.len() as f64
        }
    };
    let next = velocity(middle + 1)?;
    let step = series.times()[middle + 1] - series.times()[middle];
    let near = mean_square(&next, 0.0).min(mean_square(&next, step));
    let distant = [0, count - 2, count - 1].into_iter().map(|index| Some(mean_square(&velocity(index)?, 0.0)));
    let far = distant.sum::<Option<f64>>()? / 3.0;
    Some(near > UNCORRELATED * far && near > BEYOND_NOISE * Noise::of(lattice, now).deviation.length_squared())
}
