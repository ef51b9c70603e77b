//! Pressure at any time of a series: finds the frame, its neighbours and the wall.

use std::sync::Arc;

use glam::DVec3;

use super::frame::Frame;
use super::history::{History, Neighbour};
use super::measured::{Measured, source_of};
use super::options::{Options, Source, TimeOptions};
use super::reference::Reference;
use super::reuse::Reuse;
use crate::data::{Buffer, Dataset, Mesh, Recent, Series, names};
use crate::error::{Error, ErrorKind, Result};
use crate::fluid::solid_nodes;
use crate::geometry::{MovingWall, WallCondition};
use crate::monitor::Monitor;
use crate::numerics::vector::{quantile, sample};
use crate::text::{brief, percent};

/// Frames in which the flow moves more than this share of the field's size cannot show its acceleration.
const LARGEST_TRAVEL: f64 = 0.1;

pub(crate) struct SeriesSolver {
    input: Arc<dyn Series>,
    /// The wall, and its condition if the user stated one.
    wall: Option<(MovingWall, Option<WallCondition>)>,
    options: Options,
    time_options: TimeOptions,
    reuse: Reuse,
}

impl SeriesSolver {
    pub fn new(
        input: Arc<dyn Series>,
        wall: Option<(MovingWall, Option<WallCondition>)>,
        options: Options,
        time_options: TimeOptions,
    ) -> Self {
        let input = Arc::new(Recent::new(input, time_options.window));
        Self { input, wall, options, time_options, reuse: Reuse::default() }
    }

    pub fn times(&self) -> &[f64] {
        self.input.times()
    }

    pub fn solve(&self, time: Option<f64>, reference: &Reference, monitor: &dyn Monitor) -> Result<Dataset> {
        let index = self.input.index_at(time)?;
        let mut data = self.input.frame(index)?;
        data.time = data.time.or(time);
        if let (Some(asked), Some(found)) = (time, data.time)
            && brief(asked) != brief(found)
        {
            monitor.note(&format!("the frame nearest to time {} is at {}", brief(asked), brief(found)));
        }
        let source = source_of(&data, &self.options, self.times().len() > 1)?;
        let places = if self.wall.is_some() { self.places_with_data(&data, source)? } else { Vec::new() };
        let wall = self.wall.as_ref().filter(|_| !places.is_empty()).map(|(wall, stated)| {
            let condition = stated.or(WallCondition::recorded(&data)).unwrap_or(WallCondition::NoSlip);
            wall.at(data.time, &places, monitor).map(|wall| (wall, condition))
        });
        let wall = wall.transpose()?;
        let history = (source == Source::Series).then(|| self.history(index, &data, &places, monitor)).transpose()?;
        let wall = wall.as_ref().map(|(wall, condition)| (wall, *condition));
        let frame = Frame {
            data: &data,
            wall,
            history: history.as_ref(),
            source,
            options: &self.options,
            reuse: &self.reuse,
            monitor,
        };
        let mut output = frame.solve(reference.is_tied())?;
        super::further::conclude(&mut output, source, &self.options, monitor)?;
        reference.apply(&mut output, wall.map(|(wall, _)| &**wall), monitor)?;
        Ok(output)
    }

    /// They tell the wall where the fluid is.
    fn places_with_data(&self, data: &Dataset, source: Source) -> Result<Vec<DVec3>> {
        let has_value = Measured::new(data, source, None, &self.options)?.has_value();
        Ok(data
            .mesh
            .points()
            .iter()
            .zip(has_value)
            .filter_map(|(point, has_value)| has_value.then_some(*point))
            .collect())
    }

    fn history(&self, index: usize, data: &Dataset, places: &[DVec3], monitor: &dyn Monitor) -> Result<History> {
        if self.times().len() < 2 {
            return Err(Error::input(
                "a time derivative needs several frames, and the input has one: give a series, or another source",
            ));
        }
        if data.text(names::TIME_UNIT) == Some("frame") {
            return Err(Error::parameter(
                "the frames have no times: give frame-rate, or source=steady to take each as a steady flow",
            ));
        }
        let velocity = data.require(names::VELOCITY, self.options.arrays.velocity.as_deref())?.values;
        let (wanted, mut neighbours, mut failure) = (self.time_options.window - 1, Vec::new(), None);
        for (other, offset) in self.others(index, data.number(names::PERIOD)).take(wanted + 2) {
            if neighbours.len() < wanted {
                match self.neighbour(other, offset, &data.mesh, places, monitor) {
                    Ok(neighbour) => neighbours.push(neighbour),
                    Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                    Err(error) => {
                        failure = Some(error.within(format!("the frame at time {}", brief(self.times()[other]))))
                    }
                }
            }
        }
        match failure {
            Some(error) if neighbours.is_empty() => return Err(error),
            Some(error) => monitor.warn(&format!("a time derivative does without {error}")),
            None => {}
        }
        let step = neighbours.iter().map(|neighbour| neighbour.offset.abs()).fold(f64::INFINITY, f64::min);
        let speed = quantile(sample(velocity.as_vectors()).map(DVec3::length), 0.5).unwrap_or(0.0);
        let travel = speed * step / data.mesh.diagonal();
        if travel > LARGEST_TRAVEL {
            let rounded = percent(10_f64.powf(travel.log10().floor()));
            monitor.warn(&format!(
                "the flow moves over {rounded} of the field between frames, so they may not resolve its changes: check frame-rate, or take mean pressure from statistics"
            ));
        }
        Ok(History::new(neighbours, self.time_options.order))
    }

    /// The other frames with their time offsets, nearest first and the later of two first.
    fn others(&self, index: usize, period: Option<f64>) -> impl Iterator<Item = (usize, f64)> {
        let count = self.times().len() as isize;
        let span = self.times()[self.times().len() - 1] - self.times()[0];
        let cycle = span * count as f64 / (count - 1) as f64;
        // A part of a cycle does not close on itself.
        let is_periodic =
            self.time_options.is_periodic || period.is_some_and(|period| (period / cycle - 1.0).abs() < 1e-6);
        let places = (1..count).flat_map(move |step| [index as isize + step, index as isize - step]);
        places.filter(move |place| is_periodic || (0..count).contains(place)).map(move |place| {
            let other = place.rem_euclid(count) as usize;
            (other, self.times()[other] + place.div_euclid(count) as f64 * cycle - self.times()[index])
        })
    }

    fn neighbour(
        &self,
        index: usize,
        offset: f64,
        mesh: &Mesh,
        places: &[DVec3],
        monitor: &dyn Monitor,
    ) -> Result<Neighbour> {
        let other = self.input.frame(index)?;
        let is_alike = other.mesh.dims() == mesh.dims() && other.mesh.point_count() == mesh.point_count();
        if !is_alike {
            return Err(Error::input("its grid differs from its neighbours': resample the series onto one grid"));
        }
        let mut velocity = other.require(names::VELOCITY, self.options.arrays.velocity.as_deref())?.values;
        if !velocity.as_vectors().iter().any(|velocity| velocity.is_finite()) {
            return Err(Error::input("it has no valid vector"));
        }
        if let Some((wall, _)) = self.wall.as_ref().filter(|(wall, _)| wall.is_moving()) {
            let is_solid = solid_nodes(&other.mesh, &*wall.at(other.time, places, monitor)?);
            let outside = velocity
                .as_vectors()
                .iter()
                .zip(is_solid)
                .map(|(&value, is_solid)| if is_solid { DVec3::NAN } else { value });
            velocity = Buffer::from_vectors(outside.collect());
        }
        let points = (!other.mesh.is_same_as(mesh)).then(|| Buffer::from_vectors(other.mesh.points().into_owned()));
        Ok(Neighbour { offset, velocity, points })
    }
}
