//! Particles at any time of an input: one dataset of tracks, a series with a frame a step, or scattered vectors.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;

use super::kinematics::{Kinematics, TrackOptions};
use super::particles::Particles;
use super::record::{ArrayNames, Record};
use super::smoothing::WIDEST_CHOICE;
use crate::data::{Dataset, Field, Mesh, Recent, Series, bounds, names};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::text::brief;

pub(crate) struct Source {
    series: Arc<dyn Series>,
    arrays: ArrayNames,
    form: Form,
    times: Vec<f64>,
    fields: BTreeMap<String, Field>,
    /// The box around the particles; for a series, around those of its middle frames.
    pub bounds: [DVec3; 2],
}

enum Form {
    Vectors,
    Whole(Record, Kinematics),
    Stepped(Kinematics),
}

type Chooser = fn(&Record, &TrackOptions, &dyn Monitor) -> Result<Kinematics>;

impl Source {
    /// Tracks or scattered vectors, with the best velocities and accelerations to be had.
    pub fn new(series: Arc<dyn Series>, options: &TrackOptions, monitor: &dyn Monitor) -> Result<Self> {
        let (source, frame) = Self::open(series, options)?;
        let has_velocity = frame.find(names::VELOCITY, options.arrays.velocity.as_deref())?.is_some();
        let has_tracks = frame.find(names::TRACK_ID, options.arrays.track.as_deref())?.is_some();
        // Without tracks, an array T is more likely a temperature.
        let time_name = options.arrays.time.as_deref().or((!has_tracks).then_some(names::TIME.name));
        let times = frame.find(names::TIME, time_name).unwrap_or_default();
        let has_many_times = times.is_some_and(|times| times.values.iter().any(|&time| time != times.values[0]));
        let is_series = source.series.frame_count() > 1;
        let is_record = if is_series { has_tracks } else { has_many_times && (has_tracks || has_velocity) };
        if is_record {
            return source.with_tracks(frame, options, Kinematics::best, monitor);
        }
        if !has_velocity {
            let wanted = if has_tracks { "tracks need positions at several times" } else { "tracks need a track_id" };
            return Err(frame.lacks(names::VELOCITY.name).within(format!("{wanted}, and vectors a velocity")));
        }
        Ok(source)
    }

    /// Tracks, to be fitted whatever else the input gives.
    pub fn of_tracks(series: Arc<dyn Series>, options: &TrackOptions, monitor: &dyn Monitor) -> Result<Self> {
        let (source, frame) = Self::open(series, options)?;
        frame.require(names::TRACK_ID, options.arrays.track.as_deref())?;
        source.with_tracks(frame, options, Kinematics::fitted, monitor)
    }

    /// The input as scattered vectors, and a frame from its middle.
    fn open(series: Arc<dyn Series>, options: &TrackOptions) -> Result<(Self, Dataset)> {
        let count = series.frame_count();
        let mut attempts = (count / 2..count).take(3).map(|index| with_points(series.frame(index)?));
        let first = attempts.next().unwrap_or_else(|| Err(Error::input("the input has no frame")));
        let frame = first.or_else(|error| attempts.find_map(Result::ok).ok_or(error))?;
        let source = Self {
            times: series.times().to_vec(),
            series,
            arrays: options.arrays.clone(),
            form: Form::Vectors,
            fields: frame.fields.clone(),
            bounds: frame.mesh.bounds(),
        };
        Ok((source, frame))
    }

    fn with_tracks(
        mut self,
        frame: Dataset,
        options: &TrackOptions,
        choose: Chooser,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let count = self.series.frame_count();
        let frames = if count == 1 {
            vec![frame]
        } else {
            // A bad frame is reported when its own time is asked for.
            let reach = options.window.unwrap_or(WIDEST_CHOICE).max(9) / 2 + 1;
            self.span(count / 2, reach).filter_map(|index| self.series.frame(index).ok()).collect()
        };
        let record = Record::new(&frames, &self.arrays)?;
        let kinematics = choose(&record, options, monitor)?;
        self.bounds = bounds(record.samples().iter().map(|sample| sample.position));
        if count == 1 {
            self.times = record.times();
        } else {
            self.series = Arc::new(Recent::new(self.series, 2 * kinematics.smoothing.window - 1));
        }
        self.form = if count == 1 { Form::Whole(record, kinematics) } else { Form::Stepped(kinematics) };
        Ok(self)
    }

    /// The times of the measurement.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The particles at a time, which may lie between the steps of tracks.
    pub fn particles(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Particles> {
        match &self.form {
            Form::Vectors => Particles::of_vectors(&with_points(self.series.frame_at(time)?)?, &self.arrays),
            Form::Whole(record, kinematics) => kinematics.particles(record, self.instant(time, record)?),
            Form::Stepped(kinematics) => {
                let index = self.series.index_at(time)?;
                let (record, frame, _) = self.window(index, kinematics, monitor)?;
                let time = self.instant(time, &record)?;
                // A collection may count its frames in other units than the tracks do.
                let own = frame.find(names::TIME, self.arrays.time.as_deref())?;
                let own =
                    own.and_then(|times| times.values.iter().copied().reduce(|a, b| if a == b { a } else { f64::NAN }));
                let other_clock = own.filter(|own| (own - self.times[index]).abs() > record.tolerance());
                let mut particles = kinematics.particles(&record, other_clock.unwrap_or(time))?;
                particles.time = Some(if other_clock.is_some() { self.times[index] } else { time });
                Ok(particles)
            }
        }
    }

    /// The particles of a time near the middle of the record, from which defaults are taken.
    pub fn typical(&self, monitor: &dyn Monitor) -> Result<Particles> {
        let mut later = self.times.iter().skip(self.times.len() / 2).take(4).map(|&time| Some(time));
        let first = self.particles(later.next().flatten(), monitor);
        first.or_else(|error| later.find_map(|time| self.particles(time, monitor).ok()).ok_or(error))
    }

    /// The input's own points with their fitted motion: the frame at a time, or a whole record.
    pub fn fitted(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Dataset> {
        let index = self.series.index_at(time)?;
        match &self.form {
            Form::Vectors => self.series.frame(index),
            Form::Whole(record, kinematics) => Ok(kinematics.annotate(record, &self.series.frame(index)?, 0)),
            Form::Stepped(kinematics) => {
                let (record, frame, first_row) = self.window(index, kinematics, monitor)?;
                Ok(kinematics.annotate(&record, &frame, first_row))
            }
        }
    }

    /// An empty result that carries the input's fields, and how its tracks were fitted.
    pub fn result(&self, mesh: Mesh, time: Option<f64>) -> Dataset {
        let mut result = Dataset { fields: self.fields.clone(), time, ..Dataset::new(mesh) };
        if let Form::Whole(_, kinematics) | Form::Stepped(kinematics) = &self.form {
            kinematics.describe(&mut result);
        }
        result
    }

    /// The time to take particles at: the one asked for, or the nearest recorded where there are no tracks to follow.
    fn instant(&self, time: Option<f64>, record: &Record) -> Result<f64> {
        let first = self.times[0];
        let last = self.times[self.times.len() - 1];
        let span = || format!("the tracks run from {} to {}", brief(first), brief(last));
        let time = time.or((first == last).then_some(first));
        let time = time.ok_or_else(|| Error::parameter(format!("choose a time: {}", span())))?;
        let margin = 0.01 * (last - first) / self.times.len() as f64;
        if !(first - margin..=last + margin).contains(&time) {
            return Err(Error::parameter(format!("there are no particles at time {}: {}", brief(time), span())));
        }
        let after = self.times.partition_point(|&other| other < time);
        let around = self.times[after.saturating_sub(1)..].iter().take(2);
        let nearest = around.copied().min_by(|a, b| (a - time).abs().total_cmp(&(b - time).abs()));
        Ok(nearest.filter(|nearest| record.step == 0.0 || (nearest - time).abs() <= margin).unwrap_or(time))
    }

    fn span(&self, index: usize, reach: usize) -> Range<usize> {
        index.saturating_sub(reach)..(index + reach + 1).min(self.series.frame_count())
    }

    /// The record of the frames that a fit at one of them can reach, that frame, and its first row in the record.
    fn window(&self, index: usize, kinematics: &Kinematics, monitor: &dyn Monitor) -> Result<(Record, Dataset, usize)> {
        let reach = kinematics.smoothing.window - 1;
        let own = self.series.frame(index)?;
        let mut frames = Vec::new();
        let mut first_row = 0;
        for other in self.span(index, reach) {
            monitor.check_cancelled()?;
            match self.series.frame(other) {
                Ok(frame) => {
                    first_row += if other < index { frame.mesh.point_count() } else { 0 };
                    frames.push(frame);
                }
                Err(error) => monitor.warn(&format!("tracks are fitted across a frame that cannot be read: {error}")),
            }
        }
        Ok((Record::new(&frames, &self.arrays)?, own, first_row))
    }
}

fn with_points(frame: Dataset) -> Result<Dataset> {
    match frame.mesh {
        Mesh::Table { .. } => Err(Error::input("the input is a table with no positions: it needs columns x and y")),
        _ if frame.mesh.point_count() == 0 => Err(Error::input("the input is empty: it has no particles")),
        _ => Ok(frame),
    }
}
