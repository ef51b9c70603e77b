//! Velocity and acceleration from tracks: fitted, or the input's own where those are better.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::particles::{Measured, Particles};
use super::record::{ArrayNames, Record};
use super::smoothing;
use super::trajectory::{Sample, Smoothing, State};
use crate::data::{Array, Buffer, CellKind, Cells, Dataset, Mesh, names};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::numerics::vector::median;
use crate::text::brief;

const QUANTITIES: [&str; 2] = ["velocities", "accelerations"];

#[derive(Clone, Debug, Default)]
pub(crate) struct TrackOptions {
    pub order: Option<usize>,
    pub window: Option<usize>,
    pub arrays: ArrayNames,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Kinematics {
    pub smoothing: Smoothing,
    /// Whether the input's own velocities, and its accelerations, are used.
    keeps_given: [bool; 2],
}

impl Kinematics {
    /// Fits everything, whatever the input gives.
    pub fn fitted(record: &Record, options: &TrackOptions, monitor: &dyn Monitor) -> Result<Self> {
        if record.step == 0.0 {
            return Err(Error::input("no track has two positions: check the arrays that give the track and the time"));
        }
        let kinematics = Self::unannounced(record, options, monitor)?;
        kinematics.announce(monitor);
        Ok(kinematics)
    }

    /// Prefers the input's own values, which the tracker fitted to raw positions and whole tracks, unless a fit was
    /// asked for or they contradict the positions.
    pub fn best(record: &Record, options: &TrackOptions, monitor: &dyn Monitor) -> Result<Self> {
        let mut kinematics = Self::unannounced(record, options, monitor)?;
        let is_fit_wanted = (options.order.is_some() || options.window.is_some()) && record.step > 0.0;
        for derivative in (0..2).filter(|_| !is_fit_wanted) {
            if record.samples().iter().any(|sample| record.given(derivative, sample).is_some()) {
                kinematics.keeps_given[derivative] = kinematics.trusts(record, derivative, monitor)?;
            }
        }
        if kinematics.keeps_given != [true; 2] && record.step > 0.0 {
            kinematics.announce(monitor);
        }
        Ok(kinematics)
    }

    fn unannounced(record: &Record, options: &TrackOptions, monitor: &dyn Monitor) -> Result<Self> {
        if let (Some(order), Some(window)) = (options.order, options.window)
            && window <= order
        {
            return Err(Error::parameter(format!(
                "a fit of order {order} needs a track-window of {} or more",
                order + 1
            )));
        }
        if record.conflicts > 0 {
            monitor.warn(&format!(
                "{} positions share their track and time with another and are left out: are track numbers unique?",
                record.conflicts
            ));
        }
        Ok(Self { smoothing: smoothing::choose(record, options.order, options.window), keeps_given: [false; 2] })
    }

    fn announce(&self, monitor: &dyn Monitor) {
        let Smoothing { order, spare, window, noise } = self.smoothing;
        let noise = if noise.is_nan() { "unknown".into() } else { brief(noise.max_element()) };
        let more = if spare.is_some() { " or more" } else { "" };
        monitor
            .note(&format!("tracks are fitted to order {order}{more} over {window} positions, whose noise is {noise}"));
    }

    /// Whether the fit follows the given values with a slope near one. Noise in the fit does not bias that slope.
    fn trusts(&self, record: &Record, derivative: usize, monitor: &dyn Monitor) -> Result<bool> {
        let middles = record.tracks().map(|track| (track, &track[track.len() / 2]));
        let pair = |(track, sample): (&[Sample], &Sample)| {
            Some((record.given(derivative, sample)?, self.smoothing.fit(track, sample.time).motion[derivative]))
        };
        let pairs: Vec<(DVec3, DVec3)> =
            middles.filter_map(pair).filter(|(_, fitted)| fitted.is_finite()).take(20_000).collect();
        let slopes = pairs.iter().map(|&(given, fitted)| fitted.dot(given) / given.length_squared());
        let slope = median(slopes).unwrap_or(1.0);
        let name = QUANTITIES[derivative];
        let cosines = pairs.iter().map(|(given, fitted)| given.normalize_or_zero().dot(fitted.normalize_or_zero()));
        let is_trusted = [0.8..1.25, 0.4..2.5][derivative].contains(&slope);
        if is_trusted {
            monitor
                .note(&format!("the input's own {name} are used; give track-order or track-window to fit them anew"));
        } else if derivative == 0 && median(cosines).is_some_and(|cosine| cosine < 0.5) {
            // No unit explains that, and the fit of points that are not one particle's would mean nothing.
            return Err(Error::input(
                "the tracks do not move along the input's own velocities. If the tracks are right, give track-order or \
                 track-window to fit them; if their numbers (such as an array id) only count rows, remove that array",
            ));
        } else {
            let slope = brief(slope);
            monitor.warn(&format!(
                "the positions and times give {slope} times the input's own {name}, which are ignored: check the units"
            ));
        }
        Ok(is_trusted)
    }

    fn state(&self, record: &Record, track: &[Sample], time: f64) -> Option<State> {
        let tolerance = record.tolerance();
        if time < track[0].time - tolerance || time > track[track.len() - 1].time + tolerance {
            return None;
        }
        let near = record.around(track, time, self.smoothing.window);
        let mut state = (!near.is_empty()).then(|| self.smoothing.fit(near, time))?;
        let Some(sample) = near.iter().find(|sample| (sample.time - time).abs() <= tolerance) else {
            return Some(state);
        };
        for derivative in (0..2).filter(|&derivative| self.keeps_given[derivative]) {
            if let Some(given) = record.given(derivative, sample) {
                (state.position, state.motion[derivative]) = (sample.position, given);
            }
        }
        Some(state)
    }

    /// The particles whose tracks pass through a time.
    pub fn particles(&self, record: &Record, time: f64) -> Result<Particles> {
        let (nearest, states): (Vec<&Sample>, Vec<State>) = record
            .tracks_near(time)
            .filter_map(|track| Some((record.around(track, time, 1).first()?, self.state(record, track, time)?)))
            .unzip();
        let variance = self.smoothing.noise.length_squared() / 3.0;
        let [velocity, acceleration] = [0, 1].map(|n| {
            let variances = states.iter().map(|state| variance * state.gains[n]).collect();
            Measured::new(states.iter().map(|state| state.motion[n]).collect(), variances)
        });
        let positions = states.iter().map(|state| state.position).collect();
        let mut particles = Particles::new(positions, velocity, Some(acceleration), Some(time));
        particles.tracks = nearest.iter().map(|sample| sample.track).collect();
        let rows: Vec<usize> = nearest.iter().map(|sample| sample.row).collect();
        particles.others = record.others.iter().map(|array| array.select(&rows)).collect();
        particles.valid()
    }

    /// A frame of a record, starting at `first_row`, with its fitted positions, motion and uncertainties.
    pub fn annotate(&self, record: &Record, frame: &Dataset, first_row: usize) -> Dataset {
        let mut positions = frame.mesh.points().into_owned();
        let rows = first_row..first_row + positions.len();
        let states: Vec<(usize, State)> = (record.par_tracks())
            .flat_map_iter(|track| {
                let own = track.iter().filter(|sample| rows.contains(&sample.row));
                own.filter_map(|sample| Some((sample.row - first_row, self.state(record, track, sample.time)?)))
            })
            .collect();
        let mut output = frame.clone();
        let names = [
            [names::VELOCITY.name, names::VELOCITY_UNCERTAINTY.name],
            [names::ACCELERATION.name, "acceleration_uncertainty"],
        ];
        for (n, names) in names.into_iter().enumerate() {
            let mut values = vec![DVec3::NAN; rows.len()];
            let mut spreads = vec![DVec3::NAN; rows.len()];
            for &(row, state) in &states {
                (values[row], spreads[row]) = (state.motion[n], state.gains[n].sqrt() * self.smoothing.noise);
            }
            output = output.with(Array::vectors(names[0], values)).with(Array::vectors(names[1], spreads));
        }
        states.iter().for_each(|&(row, state)| positions[row] = state.position);
        let mut cells = frame.mesh.cells();
        if cells.is_empty() && record.samples().iter().all(|sample| rows.contains(&sample.row)) {
            cells = Arc::new(lines(record));
        } else if !matches!(frame.mesh, Mesh::Poly { .. }) {
            (cells, output.cell_data) = Default::default();
        }
        output.mesh = Mesh::Poly { points: Buffer::from_vectors(positions), cells };
        self.describe(&mut output);
        output
    }

    pub fn describe(&self, output: &mut Dataset) {
        output.set_number("track_order", self.smoothing.order as f64);
        output.set_number("track_window", self.smoothing.window as f64);
        if !self.smoothing.noise.is_nan() {
            output.set_number("position_noise", self.smoothing.noise.max_element());
        }
    }
}

fn lines(record: &Record) -> Cells {
    let mut cells = Cells::default();
    for track in record.tracks().filter(|track| track.len() > 1) {
        cells.push(CellKind::POLY_LINE, track.iter().map(|sample| sample.row));
    }
    cells
}
