//! Pressure at any time of a series: finds the frame, its neighbours and the wall.

use std::sync::{Arc, OnceLock};

use glam::DVec3;

use super::frame::Frame;
use super::measured::{Measured, source_of};
use super::options::{Options, Source, TimeOptions};
use super::reference::Reference;
use super::reuse::{PlacedWall, Places, Reuse};
use super::time::{self, History, Neighbour};
use crate::data::{Buffer, Dataset, Mesh, Recent, Series, names};
use crate::error::{Error, ErrorKind, Result};
use crate::estimate::layer::Verdict;
use crate::fluid::{Cuts, solid_nodes};
use crate::geometry::{MovingWall, Wall, WallCondition};
use crate::keeping::kept;
use crate::monitor::Monitor;
use crate::numerics::vector::{quantile, sample};
use crate::text::{brief, percent};

/// Frames in which the flow moves more than this share of the field's size cannot show its acceleration.
const LARGEST_TRAVEL: f64 = 0.1;
/// The frames and the order of a time derivative at fixed points, unless they are given: a central difference.
const CENTRAL: [usize; 2] = [3, 2];

pub(crate) struct Inputs {
    pub frames: Arc<dyn Series>,
    pub wall: Option<MovingWall>,
    /// The wall's, if the user stated one.
    pub condition: Option<WallCondition>,
    /// The mean flow, for snapshots.
    pub mean: Option<Arc<dyn Series>>,
}

/// What holds for the whole record. Each is found once, and the same way whichever frame asks first.
#[derive(Default)]
struct Findings {
    is_uncorrelated: OnceLock<bool>,
    mean: OnceLock<Buffer>,
    /// On a wall at rest.
    verdict: OnceLock<Option<Verdict>>,
}

pub(crate) struct SeriesSolver {
    input: Arc<dyn Series>,
    wall: Option<MovingWall>,
    condition: Option<WallCondition>,
    mean: Option<Arc<dyn Series>>,
    options: Options,
    time_options: TimeOptions,
    findings: Findings,
    reuse: Reuse,
}

impl SeriesSolver {
    pub fn new(inputs: Inputs, options: Options, time_options: TimeOptions) -> Self {
        let Inputs { frames, wall, condition, mean } = inputs;
        let input = Arc::new(Recent::new(frames, time_options.window.unwrap_or(time::NEIGHBOURS + 1)));
        Self {
            input,
            wall,
            condition,
            mean,
            options,
            time_options,
            findings: Findings::default(),
            reuse: Reuse::default(),
        }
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
        let source = self.source(&data, monitor)?;
        let places = self.wall.is_some().then(|| self.places_with_data(&data, source)).transpose()?;
        let places = places.as_ref().map_or(&[][..], |places| &places.points);
        let placed = self.place_wall(&data, places, monitor)?;
        let wall = placed.as_deref();
        let history =
            (source == Source::Series).then(|| self.history(index, &data, wall, places, monitor)).transpose()?;
        let mean = if source == Source::Snapshot { self.mean(&data, monitor)? } else { None };
        let frame = Frame {
            data: &data,
            wall,
            history: history.as_ref(),
            mean,
            source,
            options: &self.options,
            is_tied: reference.is_tied(),
            reuse: &self.reuse,
            monitor,
        };
        let mut output = frame.solve()?;
        super::further::conclude(&mut output, &self.options, monitor)?;
        reference.apply(&mut output, wall.map(|placed| &*placed.wall), monitor)?;
        Ok(output)
    }

    fn velocity_array(&self) -> Option<&str> {
        self.options.arrays.velocity.as_deref()
    }

    fn source(&self, data: &Dataset, monitor: &dyn Monitor) -> Result<Source> {
        let source = source_of(data, &self.options, self.times().len() > 1)?;
        let are_phases = self.time_options.is_periodic || data.number(names::PERIOD).is_some();
        let is_open = self.options.source.is_none() && self.is_adaptive(&data.mesh) && !are_phases;
        let test = || time::are_uncorrelated(&*self.input, self.velocity_array()) == Some(true);
        if source == Source::Series && is_open && *kept(&self.findings.is_uncorrelated, test) {
            monitor.note("each frame is uncorrelated with the next, so they are taken as snapshots");
            return Ok(Source::Snapshot);
        }
        Ok(source)
    }

    /// Whether each node chooses its own time derivative.
    fn is_adaptive(&self, mesh: &Mesh) -> bool {
        self.time_options.window.or(self.time_options.order).is_none() && mesh.lattice().is_some()
    }

    /// The mean velocity that was given, or else the series' own.
    fn mean(&self, data: &Dataset, monitor: &dyn Monitor) -> Result<Option<&Buffer>> {
        let mean = match (self.findings.mean.get(), &self.mean) {
            (Some(mean), _) => mean.clone(),
            (None, Some(given)) => {
                let mean = given.frame(0).map_err(|error| error.within("mean"))?;
                let shift = mean
                    .mesh
                    .bounds()
                    .into_iter()
                    .zip(data.mesh.bounds())
                    .map(|(own, other)| own.distance(other))
                    .sum::<f64>();
                if mean.mesh.dims() != data.mesh.dims() || shift > 1e-4 * data.mesh.diagonal() {
                    return Err(Error::input(
                        "the mean is on another grid than the frames: make it from them with statistics",
                    ));
                }
                mean.require(names::VELOCITY, None).map_err(|error| error.within("mean"))?.values
            }
            (None, None) if self.times().len() > 1 => time::mean_of(&*self.input, self.velocity_array(), monitor)?,
            (None, None) if self.wall.is_some() => {
                monitor.warn("the mean flow is taken as uniform, which it is not beside a wall: give mean");
                return Ok(None);
            }
            (None, None) => {
                monitor.note("no mean is given, so the mean flow is taken as uniform");
                return Ok(None);
            }
        };
        if mean.len() != 3 * data.mesh.point_count() {
            return Err(Error::input("the frame's grid differs from the mean's: resample them onto one grid"));
        }
        Ok(Some(self.findings.mean.get_or_init(|| mean)))
    }

    fn place_wall(&self, data: &Dataset, places: &[DVec3], monitor: &dyn Monitor) -> Result<Option<Arc<PlacedWall>>> {
        let Some(moving) = self.wall.as_ref().filter(|_| !places.is_empty()) else { return Ok(None) };
        let wall = moving.at(data.time, places, monitor)?;
        let verdict = Verdict::known(self.condition, data).unwrap_or_else(|| {
            let of_record = || self.judge(&wall, &self.input.frame(self.input.frame_count() / 2).ok()?);
            let of_record = if moving.is_moving() { None } else { kept(&self.findings.verdict, of_record).clone() };
            let judged = of_record.or_else(|| self.judge(&wall, data)).inspect(|verdict| verdict.report(monitor));
            judged.unwrap_or(Verdict::Everywhere(WallCondition::NoSlip))
        });
        self.reuse.wall(&data.mesh, &wall, &verdict).map(Some)
    }

    /// None for a frame with no velocity.
    fn judge(&self, wall: &Wall, data: &Dataset) -> Option<Verdict> {
        let velocity = data.find(names::VELOCITY, self.velocity_array()).ok()??.values;
        Some(Verdict::judge(wall, &data.mesh.points(), velocity.as_vectors(), self.options.fluid.kinematic_viscosity()))
    }

    /// They tell the wall where the fluid is.
    fn places_with_data(&self, data: &Dataset, source: Source) -> Result<Arc<Places>> {
        self.reuse.places(&data.mesh, &Measured::new(data, source, None, &self.options)?.has_value())
    }

    fn history(
        &self,
        index: usize,
        data: &Dataset,
        wall: Option<&PlacedWall>,
        places: &[DVec3],
        monitor: &dyn Monitor,
    ) -> Result<History> {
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
        let velocity = data.require(names::VELOCITY, self.velocity_array())?.values;
        let is_adaptive = self.is_adaptive(&data.mesh);
        let wanted = if is_adaptive { time::NEIGHBOURS } else { self.time_options.window.unwrap_or(CENTRAL[0]) - 1 };
        let mut neighbours = Vec::new();
        let mut failure = None;
        for (other, offset) in self.others(index, data.number(names::PERIOD)).take(wanted + 2) {
            if neighbours.len() < wanted {
                match self.neighbour(other, offset, &data.mesh, wall, places, monitor) {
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
        if is_adaptive && neighbours.iter().any(|neighbour| neighbour.points.is_some()) {
            // No path is followed through a grid that moves.
            neighbours.truncate(CENTRAL[0] - 1);
            return Ok(History::new(neighbours, CENTRAL[1], false));
        }
        Ok(History::new(neighbours, self.time_options.order.unwrap_or(CENTRAL[1]), is_adaptive))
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
        wall: Option<&PlacedWall>,
        places: &[DVec3],
        monitor: &dyn Monitor,
    ) -> Result<Neighbour> {
        let other = self.input.frame(index)?;
        let is_alike = other.mesh.dims() == mesh.dims() && other.mesh.point_count() == mesh.point_count();
        if !is_alike {
            return Err(Error::input("its grid differs from its neighbours': resample the series onto one grid"));
        }
        let mut velocity = other.require(names::VELOCITY, self.velocity_array())?.values;
        if !velocity.as_vectors().iter().any(|velocity| velocity.is_finite()) {
            return Err(Error::input("it has no valid vector"));
        }
        let mut cuts = wall.and_then(|placed| placed.near.cuts.clone());
        if let Some(moving) = self.wall.as_ref().filter(|wall| wall.is_moving()) {
            let wall = moving.at(other.time, places, monitor)?;
            cuts = other.mesh.lattice().map(|lattice| Arc::new(Cuts::new(lattice, &wall)));
            let is_solid = cuts.as_ref().map_or_else(|| solid_nodes(&other.mesh, &wall), |cuts| cuts.is_solid.clone());
            let outside = velocity
                .as_vectors()
                .iter()
                .zip(is_solid)
                .map(|(&value, is_solid)| if is_solid { DVec3::NAN } else { value });
            velocity = Buffer::from_vectors(outside.collect());
        }
        let points = (!other.mesh.is_same_as(mesh)).then(|| Buffer::from_vectors(other.mesh.points().into_owned()));
        Ok(Neighbour { offset, velocity, points, cuts })
    }
}
