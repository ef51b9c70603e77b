//! The wall input and its parameters, which filters share.

use std::sync::Arc;

use super::declaration::{Input, Request};
use super::parameter::{Condition, Fallback, Key, Kind, Parameter};
use crate::data::Series;
use crate::error::{Error, Result};
use crate::geometry::{FluidSide, MovingWall, WallCondition, WallOptions};
use crate::monitor::Monitor;

pub(super) const INPUT: Input = Input {
    name: "wall",
    help: "The wall: a surface, an outline in a plane, or a series of them if it moves. In place of a file, a shape \
           such as circle:X,Y,RADIUS or naca0012: see body.",
    is_required: false,
};

/// The same input, for a filter that cannot do without it.
pub(super) const REQUIRED_INPUT: Input = Input { is_required: true, ..INPUT };

pub(super) const MARKERS: Input = Input {
    name: "markers",
    help: "Tracks of markers on the wall, which move it. The wall is then its shape at their first time.",
    is_required: false,
};

const WITH_WALL: Condition = Condition::Given("wall");

static SLIP: Key<bool> = Key::flag(
    "slip",
    "Let the fluid slide along the whole wall, as it does anyway where the boundary layer is too thin for the data.",
)
.advanced()
.when(WITH_WALL);

static NO_SLIP: Key<bool> = Key::flag(
    "no-slip",
    "Make the fluid stick to the whole wall. Without this or slip, it sticks where the data resolve the boundary layer.",
)
.advanced()
.when(WITH_WALL);

static GEOMETRY_ONLY: Key<bool> =
    Key::flag("geometry-only", "Use the wall's shape alone, and impose nothing on the flow there.")
        .advanced()
        .when(WITH_WALL);

static FLUID_SIDE: Key<String> = Key::new(
    "fluid-side",
    Kind::Choice(&["auto", "one", "both", "inside"]),
    Fallback::Value("auto"),
    "Where the fluid is. auto: outside a closed wall, and on the sides of an open one that have data. one: only on the \
     side of an open wall with most data. both: on both sides of an open wall, a thin sheet. inside: within a closed \
     wall that holds the data, such as a tank.",
)
.advanced()
.when(WITH_WALL);

static FEATURE_ANGLE: Key<f64> = Key::new(
    "feature-angle",
    Kind::Number { min: 0.0, max: 80.0 },
    Fallback::Value("35"),
    "Folds of the wall sharper than this are edges; gentler ones are facets of a smooth shape. 0 keeps every facet flat.",
)
.unit("degrees")
.advanced()
.when(WITH_WALL);

static WINDOW: Key<usize> = Key::new(
    "wall-window",
    Kind::Integer { min: 3, max: 201 },
    Fallback::Value("7"),
    "The number of frames that a moving wall's velocity and acceleration are fitted over. Raise it for noisy markers.",
)
.advanced()
.when(WITH_WALL);

pub(super) static PARAMETERS: &[&Parameter] = &[
    &SLIP.parameter,
    &NO_SLIP.parameter,
    &GEOMETRY_ONLY.parameter,
    &FLUID_SIDE.parameter,
    &FEATURE_ANGLE.parameter,
    &WINDOW.parameter,
];

/// Those that say nothing of the flow, for a filter that needs only the wall's shape.
pub(super) static SHAPE_PARAMETERS: &[&Parameter] =
    &[&FLUID_SIDE.parameter, &FEATURE_ANGLE.parameter, &WINDOW.parameter];

/// The same for a wall at rest.
pub(super) static STILL_PARAMETERS: &[&Parameter] = &[&FLUID_SIDE.parameter, &FEATURE_ANGLE.parameter];

/// The wall and what it imposes, if one is connected.
pub(super) fn from_request(request: &Request, monitor: &dyn Monitor) -> Result<Option<(MovingWall, WallCondition)>> {
    let condition = stated_condition(request)?;
    let Some(surfaces) = request.connected(&INPUT) else {
        if request.connected(&MARKERS).is_some() {
            return Err(Error::parameter("markers need the wall that they move: give wall too"));
        }
        if condition.is_some() {
            monitor.warn("slip, no-slip and geometry-only have no effect without a wall");
        }
        return Ok(None);
    };
    Ok(Some((moving(surfaces, request)?, condition.unwrap_or(WallCondition::NoSlip))))
}

/// The condition that the user asked for, if any.
pub(super) fn stated_condition(request: &Request) -> Result<Option<WallCondition>> {
    let mut stated = Vec::new();
    for (key, condition) in
        [(&SLIP, WallCondition::Slip), (&NO_SLIP, WallCondition::NoSlip), (&GEOMETRY_ONLY, WallCondition::None)]
    {
        stated.extend(request.get(key)?.then_some((key.parameter.name, condition)));
    }
    match stated[..] {
        [(first, _), (second, _), ..] => {
            Err(Error::parameter(format!("{first} and {second} exclude each other: choose one")))
        }
        _ => Ok(stated.first().map(|&(_, condition)| condition)),
    }
}

/// The wall that some surfaces make, with the request's markers and options.
pub(super) fn moving(surfaces: Arc<dyn Series>, request: &Request) -> Result<MovingWall> {
    let fluid_side = match request.get(&FLUID_SIDE)?.as_str() {
        "one" => FluidSide::One,
        "both" => FluidSide::Both,
        "inside" => FluidSide::Inside,
        _ => FluidSide::Automatic,
    };
    let options =
        WallOptions { fluid_side, feature_angle: request.get(&FEATURE_ANGLE)?, window: request.get(&WINDOW)? };
    MovingWall::new(surfaces, request.connected(&MARKERS).as_deref(), options)
}
