//! `move-wall`: a wall scaled, turned and moved, and given a rigid motion.

use std::f64::consts::TAU;

use glam::{DQuat, DVec3};

use super::declaration::{Filter, Input, Output, Plan, Request};
use super::parameter::{Condition, Fallback, Key, Kind};
use super::wall;
use crate::data::names::{self, Quantity};
use crate::data::{Array, Dataset, Layout};
use crate::error::{Error, Result};
use crate::geometry::{MovingWall, Pose, transformed};
use crate::io;
use crate::monitor::Monitor;
use crate::numerics::interpolation::nearest;

/// The surfaces in a cycle. A quartic through seven of them gives the acceleration to about 1e-5.
const STEPS_PER_CYCLE: f64 = 64.0;
/// More surfaces than this come of a slip in the frequency or the times.
const MOST_STEPS: f64 = 1e6;
const ANGLE: Quantity = Quantity { name: "angle", aliases: &["pitch", "alpha", "theta"], components: 1 };

const MOTION: Input = Input {
    name: "motion",
    help: "A table of the rigid motion: t, the pivot's displacement x, y and z, and angle, in degrees about wall-axis.",
    is_required: false,
};

static FREQUENCY: Key<Option<f64>> =
    Key::new("frequency", Kind::Positive, Fallback::Automatic("none"), "The frequency of the pitch and the heave.")
        .unit("Hz");

const OSCILLATES: Condition = Condition::Given("frequency");

static PITCH: Key<f64> = Key::new(
    "pitch",
    Kind::ANY_NUMBER,
    Fallback::Value("0"),
    "The amplitude of the turn about wall-pivot, which is pitch sin(2 pi frequency t + pitch-phase).",
)
.unit("degrees")
.when(OSCILLATES);

static PITCH_PHASE: Key<f64> =
    Key::new("pitch-phase", Kind::ANY_NUMBER, Fallback::Value("0"), "The pitch's phase at time 0.")
        .unit("degrees")
        .when(OSCILLATES);

static HEAVE: Key<[f64; 3]> = Key::new(
    "heave",
    Kind::Numbers(3),
    Fallback::Value("0,0,0"),
    "The amplitude of the shift, as x,y,z, which is heave sin(2 pi frequency t + heave-phase).",
)
.unit("m")
.when(OSCILLATES);

static HEAVE_PHASE: Key<f64> =
    Key::new("heave-phase", Kind::ANY_NUMBER, Fallback::Value("0"), "The heave's phase at time 0.")
        .unit("degrees")
        .when(OSCILLATES);

static TIME_RANGE: Key<Option<[f64; 2]>> = Key::new(
    "time-range",
    Kind::Numbers(2),
    Fallback::Automatic("one cycle from 0"),
    "The first and the last time at which the wall is needed.",
)
.unit("s")
.when(OSCILLATES);

pub(super) static FILTER: Filter = Filter {
    name: "move-wall",
    proxy: "MoveWall",
    summary: "A wall scaled, turned and moved, or in rigid motion",
    help: "Places a wall, and then moves it as a table says, or in pitch and heave. The result is a series of surfaces, \
           which any filter takes as its wall. Angles run anticlockwise about wall-axis, so a wing in a stream along x \
           is nose up at a negative one.",
    example: "move-wall naca0012 --wall-scale=0.1 --wall-pivot=0.25,0,0 --frequency=2 --pitch=10 --output=wing.pvd",
    inputs: &[Input { name: "input", ..wall::REQUIRED_INPUT }, MOTION],
    parameters: &[
        wall::PLACEMENT_PARAMETERS,
        &[&FREQUENCY.parameter, &PITCH.parameter, &PITCH_PHASE.parameter, &HEAVE.parameter, &HEAVE_PHASE.parameter],
        &[&TIME_RANGE.parameter],
    ],
    outputs: &[Output { name: "output", help: "The wall, at each time if it moves.", coloured_by: "" }],
    prepare,
};

struct MoveWall {
    wall: MovingWall,
    pivot: DVec3,
    /// Empty for a wall that is only placed.
    poses: Vec<(f64, Pose)>,
}

fn prepare(request: &Request, monitor: &dyn Monitor) -> Result<Box<dyn Plan>> {
    let axis = wall::turning_axis(request)?;
    let poses = match (request.connected(&MOTION), request.get(&FREQUENCY)?) {
        (Some(_), Some(_)) => return Err(Error::parameter("give motion or frequency, not both")),
        (Some(table), None) => {
            tabled(&io::join_frames(table.as_ref(), monitor)?, axis, monitor).map_err(|error| error.within("motion"))?
        }
        (None, Some(frequency)) => harmonic(request, frequency, axis)?,
        (None, None) if request.get(&PITCH)? != 0.0 || request.get(&HEAVE)? != [0.0; 3] => {
            return Err(Error::parameter("pitch and heave need their frequency: give it too"));
        }
        (None, None) => Vec::new(),
    };
    let wall = wall::alone(request.input()?, request)?;
    if wall.is_moving() && !poses.is_empty() {
        return Err(Error::input("the wall moves already: give a single surface"));
    }
    Ok(Box::new(MoveWall { wall, pivot: wall::placed_pivot(request)?, poses }))
}

/// The radians in a unit of the column of this name, if it is an angle: in degrees, unless as in "angle [rad]".
fn angle_unit(name: &str) -> Option<f64> {
    let (stem, unit) = name.split_once(['[', '(', '_']).unwrap_or((name, ""));
    let radians = match unit.trim_matches([']', ')', ' ']).to_lowercase().as_str() {
        "" | "°" | "deg" | "degree" | "degrees" => 1f64.to_radians(),
        "rad" | "radian" | "radians" => 1.0,
        _ => return None,
    };
    ANGLE.is_called(stem.trim()).then_some(radians)
}

fn tabled(table: &Dataset, axis: DVec3, monitor: &dyn Monitor) -> Result<Vec<(f64, Pose)>> {
    const COLUMNS: &str = "name the columns x, y, z and angle";
    let times = table.require(names::TIME, None)?;
    let places = table.mesh.points();
    let mut unused: Vec<&Array> = table.point_data.iter().filter(|it| !names::TIME.is_called(&it.name)).collect();
    let mut take = |fits: &dyn Fn(&str) -> bool| {
        let place = unused.iter().position(|column| column.components == 1 && fits(&column.name))?;
        Some(unused.remove(place))
    };
    let shifts = names::AXES.map(|axis| take(&|name| name.eq_ignore_ascii_case(axis)));
    let angles = take(&|name| name == ANGLE.name).or_else(|| take(&|name| angle_unit(name).is_some()));
    if places.is_empty() && shifts.iter().all(Option::is_none) && angles.is_none() {
        return Err(Error::input(format!("it has no displacement and no angle: {COLUMNS}")));
    }
    for column in unused {
        monitor.warn(&format!("the motion's column '{}' is not used: {COLUMNS}", column.name));
    }
    let value = |column: Option<&Array>, row: usize| column.map_or(0.0, |column| column.values[row]);
    let radians = angles.and_then(|angles| angle_unit(&angles.name)).unwrap_or(0.0);
    let pose = |row: usize| Pose {
        turn: DQuat::from_axis_angle(axis, radians * value(angles, row)),
        shift: places.get(row).copied().unwrap_or_else(|| shifts.map(|column| value(column, row)).into()),
    };
    let poses: Vec<(f64, Pose)> = times.values.iter().enumerate().map(|(row, &time)| (time, pose(row))).collect();
    let is_whole = poses.iter().all(|(_, pose)| pose.turn.is_finite() && pose.shift.is_finite());
    if poses.len() < 2 || !is_whole || !poses.is_sorted_by(|a, b| a.0 < b.0) {
        return Err(Error::input("it needs two rows or more, with ascending times and no value missing"));
    }
    Ok(poses)
}

fn harmonic(request: &Request, frequency: f64, axis: DVec3) -> Result<Vec<(f64, Pose)>> {
    let [first, last] = request.get(&TIME_RANGE)?.unwrap_or([0.0, 1.0 / frequency]);
    // A short range still gets enough surfaces for a motion to be fitted to.
    let steps = (STEPS_PER_CYCLE * ((last - first) * frequency).max(0.125)).ceil();
    if first >= last || steps > MOST_STEPS {
        return Err(Error::parameter("time-range must ascend, and hold at most 15,000 cycles: check it and frequency"));
    }
    let pitch = request.get(&PITCH)?.to_radians();
    let pitch_phase = request.get(&PITCH_PHASE)?.to_radians();
    let heave = DVec3::from(request.get(&HEAVE)?);
    let heave_phase = request.get(&HEAVE_PHASE)?.to_radians();
    let pose = |time: f64| Pose {
        turn: DQuat::from_axis_angle(axis, pitch * (TAU * frequency * time + pitch_phase).sin()),
        shift: heave * (TAU * frequency * time + heave_phase).sin(),
    };
    Ok((0..=steps as usize).map(|step| first + (last - first) * step as f64 / steps).map(|t| (t, pose(t))).collect())
}

impl Plan for MoveWall {
    fn times(&self) -> Vec<f64> {
        if self.poses.is_empty() { self.wall.times().to_vec() } else { self.poses.iter().map(|pose| pose.0).collect() }
    }

    fn layout(&self, _: usize) -> Layout {
        Layout::Poly
    }

    fn run(&self, time: Option<f64>, _: &dyn Monitor) -> Result<Vec<Dataset>> {
        if self.poses.is_empty() {
            return Ok(vec![self.wall.surface_at(time)?]);
        }
        let (time, pose) = self.poses[time.map_or(0, |time| nearest(&self.times(), time))];
        Ok(vec![Dataset { time: Some(time), ..transformed(&self.wall.surface_at(None)?, pose.about(self.pivot)) }])
    }
}
