//! The whole error of a pressure, from what the data themselves bear witness to.
//!
//! - **Noise**, as stated or estimated, is drawn anew and taken through every step of the method.
//! - **Misfit.** The part of the gradient that fits no pressure is pure error, whatever its cause. An error has about
//!   as much again in the part that does fit, unseen. Turning the misfit through a right angle gives such a part, of
//!   the same size, place and spectrum, so its pressure is a likely error.
//! - **Walls.** The last nodes before a wall or a gap have neighbours on one side only, so the fit follows most of their
//!   error, and their misfit shows only a small part of it.
//! - **Resolution.** Averaging the velocity over its windows once more changes the pressure by about as much as the
//!   measurement's own averaging did.

use std::f64::consts::{SQRT_2, TAU};

use glam::DVec3;
use rayon::prelude::*;

use super::integration::Integration;
use super::measured::Measured;
use super::options::{Options, Source};
use super::reuse::Region;
use super::uncertainty::PROBE;
use crate::data::{Buffer, Dataset, names};
use crate::error::Result;
use crate::estimate::error_budget::{Cause, ErrorBudget, RESOLUTION, mean_square};
use crate::estimate::noise::Noise;
use crate::estimate::random_field::RandomField;
use crate::estimate::stated::ErrorLevel;
use crate::fluid::Stencil;
use crate::geometry::plane_of;
use crate::monitor::Monitor;

/// The draws of the velocity's noise, each of which repeats the whole method, and of errors that need only a fit.
const NOISE_DRAWS: usize = 4;
const FIT_DRAWS: usize = 8;
/// The typical wavelength over which the misfit's unseen twin changes its sign, in diagonals of the field.
const TWIN_WAVELENGTH: f64 = 1.0;
/// The error at the last nodes before a wall, over their misfit times the spacing, as found at corners and noses.
const LAST_NODES: f64 = 3.0;
/// Where noise is removed, about as much of the flow goes with it as is left of it.
const WITH_LOST_FLOW: f64 = SQRT_2;
/// The width, in nodes, over which the variance of a few draws is averaged.
const POOLING: f64 = 2.5;
/// A window's width over the distance at which the correlation of its noise falls to 1/e.
const WINDOW_PER_LENGTH: f64 = 1.6;

const NOISE: Cause = Cause {
    name: "noise",
    description: "the noise of the vectors",
    remedy: "a longer pulse separation or larger windows",
};
const SAMPLING: Cause = Cause { name: "noise", description: "the sampling error of the mean", remedy: "more frames" };
const TRACKS: Cause =
    Cause { name: "seeding", description: "what falls between the tracks", remedy: "more tracks, or assimilate" };
const WALL: Cause =
    Cause { name: "wall", description: "the flow beside walls and gaps", remedy: "a finer spacing there" };
const SCALE: Cause =
    Cause { name: "calibration", description: "the length scale's error", remedy: "a better calibration" };

fn unexplained(source: Source, is_planar: bool) -> Cause {
    let (description, remedy) = match (source, is_planar) {
        (Source::Series, false) => ("what the time step and the spacing do not resolve", "a shorter time step"),
        (Source::Series, true) => {
            ("motion through the plane or between the frames", "a shorter time step, or a volume")
        }
        (Source::Snapshot, _) => ("the time derivative that one frame lacks", "a time-resolved series"),
        (Source::Steady, _) => {
            ("unsteadiness, or motion that the data lack", "more frames in the mean, or a time-resolved volume")
        }
        (Source::Gradient | Source::Acceleration, _) => ("the error that shows as curl", "denser data"),
    };
    Cause { name: "misfit", description, remedy }
}

/// One frame's solve, and the means to repeat it.
pub(super) struct Witnesses<'a> {
    pub data: &'a Dataset,
    pub options: &'a Options,
    pub region: &'a Region,
    pub integration: &'a Integration<'a>,
    pub measured: &'a Measured,
    pub noise: Option<Noise>,
    pub gradient: &'a [DVec3],
    pub pressure: &'a [f64],
    /// The r.m.s. misfit of the slopes along each node's edges.
    pub misfit: &'a [f64],
    /// 1 beside a wall or a hole, and 0 far from any.
    pub nearness: &'a [f64],
    /// The gradient that other measured arrays would give.
    pub gradient_of: &'a (dyn Fn(&Measured) -> Result<Buffer> + Sync),
    pub monitor: &'a dyn Monitor,
}

impl Witnesses<'_> {
    pub fn budget(&self) -> Result<ErrorBudget> {
        let (cause, random) =
            if self.measured.source.is_given() { (TRACKS, self.of_given()?) } else { self.of_noise()? };
        let mut at_walls = self.of_misfit(1, |node| self.nearness[node])?;
        let mut elsewhere = self.of_misfit(2, |node| 1.0 - self.nearness[node])?;
        // The random error has its own share in the misfit, which must not count twice.
        let seen = mean_square(&at_walls) + mean_square(&elsewhere);
        let rest = (1.0 - mean_square(&random) / seen).max(0.0).sqrt();
        at_walls.iter_mut().chain(&mut elsewhere).flatten().for_each(|error| *error *= rest);
        self.doubt_last_nodes(&mut at_walls);

        let mut budget = ErrorBudget::default();
        budget.add(cause, random);
        budget.add(WALL, at_walls);
        budget.add(unexplained(self.measured.source, plane_of(self.data.mesh.bounds()).is_some()), elsewhere);
        budget.add(RESOLUTION, self.of_resolution()?);
        budget.add(SCALE, self.of_scale());
        Ok(budget)
    }

    fn draws(&self, count: usize, draw: impl Fn(u64) -> Result<Vec<f64>> + Sync) -> Result<Vec<Vec<f64>>> {
        self.monitor.advance("error bar", 0.0)?;
        (0..count as u64).into_par_iter().map(&draw).collect()
    }

    fn random(&self, labels: [u64; 3]) -> RandomField {
        RandomField::labelled(&[self.options.uncertainty.seed, labels[0], labels[1], labels[2]])
    }

    /// Errors of these `levels` that are correlated over a length.
    fn random_errors(&self, random: RandomField, levels: &[DVec3], length: f64) -> Vec<DVec3> {
        let mesh = &self.data.mesh;
        let unit = match mesh.lattice() {
            Some(lattice) => random.windowed(lattice, WINDOW_PER_LENGTH * length / lattice.spacing()),
            None if length > 0.0 => {
                mesh.points().par_iter().map(|point| random.correlated(point / length, [true; 3])).collect()
            }
            None => (0..levels.len()).map(|node| random.white(node)).collect(),
        };
        unit.into_iter().zip(levels).map(|(unit, level)| unit * level).collect()
    }

    /// The change of pressure over `size`, when the velocity in every frame is changed.
    fn response(&self, size: f64, change: impl Fn(u64, &[DVec3]) -> Vec<DVec3>) -> Result<Vec<f64>> {
        let mut changed = self.measured.clone();
        for (frame, velocity) in (0..).zip(changed.velocity.iter_mut().chain(&mut changed.others)) {
            let given = velocity.as_vectors();
            let moved = given
                .iter()
                .zip(change(frame, given))
                .map(|(&u, step)| if step.is_finite() { u + size * step } else { u });
            *velocity = Buffer::from_vectors(moved.collect());
        }
        let gradient = (self.gradient_of)(&changed)?;
        let error: Vec<DVec3> =
            gradient.as_vectors().iter().zip(self.gradient).map(|(new, old)| (new - old) / size).collect();
        self.integration.response(&error)
    }

    fn of_noise(&self) -> Result<(Cause, Vec<Vec<f64>>)> {
        let stated = &self.options.uncertainty;
        let in_file = ErrorLevel::in_file(self.data);
        let cause = if matches!(&in_file, Some(ErrorLevel::Array(name)) if name == "standard_error") {
            SAMPLING
        } else {
            NOISE
        };
        let levels = match (stated.velocity.clone().or(in_file), self.noise) {
            (Some(level), _) => level.at_nodes(self.data, &self.region.has_value)?,
            (None, Some(noise)) => vec![noise.deviation; self.pressure.len()],
            (None, None) => return Ok((cause, Vec::new())),
        };
        let length = match (self.noise, self.data.mesh.lattice()) {
            (Some(noise), Some(lattice)) if stated.correlation_length == 0.0 => {
                noise.window * lattice.least_spacing() / WINDOW_PER_LENGTH
            }
            _ => stated.correlation_length,
        };
        let draw = |sample| {
            self.response(PROBE, |frame, _| self.random_errors(self.random([0, sample, frame]), &levels, length))
        };
        let factor = if self.options.removes_noise && self.noise.is_some() { WITH_LOST_FLOW } else { 1.0 };
        Ok((cause, self.pooled(self.draws(NOISE_DRAWS, draw)?, factor)))
    }

    /// The error of an acceleration that was given with its uncertainty, as `grid` gives it.
    fn of_given(&self) -> Result<Vec<Vec<f64>>> {
        let stated = &self.options.uncertainty;
        let in_file = self
            .data
            .point_data
            .get(names::ACCELERATION_UNCERTAINTY)
            .map(|array| ErrorLevel::Array(array.name.clone()));
        let Some(level) = stated.acceleration.clone().or(in_file) else { return Ok(Vec::new()) };
        let levels = level.at_nodes(self.data, &self.region.has_value)?;
        let levels: Vec<DVec3> = levels.into_iter().map(|level| level * self.options.fluid.density).collect();
        let length = Some(stated.correlation_length)
            .filter(|&length| length > 0.0)
            .or(self.data.number(names::ERROR_CORRELATION_LENGTH));
        self.draws(FIT_DRAWS, |sample| {
            self.integration.response(&self.random_errors(self.random([3, sample, 0]), &levels, length.unwrap_or(0.0)))
        })
    }

    /// The pressures of the misfit's unseen twins, for the `share` of it at each node.
    fn of_misfit(&self, label: u64, share: impl Fn(usize) -> f64 + Sync) -> Result<Vec<Vec<f64>>> {
        if !(0..self.pressure.len()).any(|node| share(node) > 0.0) {
            return Ok(Vec::new());
        }
        let fitted = self.region.domain.gradients(self.pressure);
        let points = self.data.mesh.points();
        let wavenumber = TAU / (TWIN_WAVELENGTH * self.data.mesh.diagonal());
        let normal = plane_of(self.data.mesh.bounds()).map(|axis| DVec3::AXES[axis]);
        self.draws(FIT_DRAWS, |sample| {
            let random = self.random([label, sample, 0]);
            // In a volume the misfit holds two thirds of an error, and a turn about a random axis shows a third of it.
            let axis = normal.unwrap_or_else(|| random.white(0).normalize() * 1.5_f64.sqrt());
            let wave = wavenumber * random.white(1);
            let phase = TAU * (sample as f64 + 0.5) / FIT_DRAWS as f64;
            let twin = |node: usize| {
                let amplitude = SQRT_2 * share(node) * (wave.dot(points[node] - points[0]) + phase).cos();
                amplitude * axis.cross(self.gradient[node] - fitted[node])
            };
            self.integration.response(&(0..points.len()).map(twin).collect::<Vec<_>>())
        })
    }

    fn doubt_last_nodes(&self, samples: &mut [Vec<f64>]) {
        let Some(grid) = self.region.domain.stencil().map(Stencil::grid) else { return };
        let spacing = grid.lattice().least_spacing();
        for node in (0..self.misfit.len()).filter(|&node| grid.is_beside_break(node)) {
            for (sample, errors) in (0..).zip(samples.iter_mut()) {
                errors[node] += LAST_NODES * spacing * self.misfit[node] * self.random([4, sample, 0]).white(node).x;
            }
        }
    }

    /// Scales a few draws at each node to `factor` times the deviation that they have around it.
    fn pooled(&self, mut samples: Vec<Vec<f64>>, factor: f64) -> Vec<Vec<f64>> {
        let own: Vec<f64> =
            (0..self.pressure.len()).map(|node| samples.iter().map(|sample| sample[node].powi(2)).sum()).collect();
        let around = self.region.domain.local_means(&own, POOLING);
        for sample in &mut samples {
            (0..own.len())
                .filter(|&node| own[node] > 0.0)
                .for_each(|node| sample[node] *= factor * (around[node] / own[node]).sqrt());
        }
        samples
    }

    fn of_resolution(&self) -> Result<Vec<Vec<f64>>> {
        let (Some(noise), Some(stencil)) = (self.noise, self.region.domain.stencil()) else { return Ok(Vec::new()) };
        let lattice = stencil.grid().lattice();
        // The mean over a window of width w adds w² / 24 times the second derivative.
        let averaging = |_, velocity: &[DVec3]| {
            let change = |node: usize| {
                let bends = stencil.derivatives::<2, _>(node, |other| velocity[other]);
                let along = |axis: usize| bends[axis] * (noise.window * lattice.step(node, axis, 1)).powi(2) / 24.0;
                (0..3).filter(|&axis| lattice.dims()[axis] > 1).map(along).sum::<DVec3>()
            };
            (0..velocity.len()).into_par_iter().map(change).collect()
        };
        Ok(vec![self.response(1.0, averaging)?])
    }

    /// A wrong scale changes lengths and speeds alike, and pressure differences as their square.
    fn of_scale(&self) -> Vec<Vec<f64>> {
        let factor = 2.0 * self.options.uncertainty.calibration;
        let known = || self.pressure.iter().filter(|value| value.is_finite());
        let mean = known().sum::<f64>() / known().count() as f64;
        (factor > 0.0)
            .then(|| self.pressure.iter().map(|value| factor * (value - mean)).collect())
            .into_iter()
            .collect()
    }
}
