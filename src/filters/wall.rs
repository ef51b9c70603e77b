//! The wall input and its parameters, which filters share.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DAffine3, DQuat, DVec3};

use super::declaration::{Input, Request};
use super::parameter::{Condition, Fallback, Key, Kind, Parameter};
use super::settings::Settings;
use crate::data::{Dataset, Field, Frames, Mesh, Series, names};
use crate::error::{Error, Result};
use crate::geometry::{
    FluidSide, MovingWall, Placed, Pose, WallCondition, WallOptions, forget_wall, record_wall, recorded_wall,
};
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
     wall, such as a tank or a pipe.",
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

static SCALE: Key<f64> = Key::new(
    "wall-scale",
    Kind::Positive,
    Fallback::Value("1"),
    "A factor on the wall's coordinates, such as the chord of naca0012.",
)
.advanced()
.when(WITH_WALL);

static TURN: Key<f64> = Key::new(
    "wall-turn",
    Kind::ANY_NUMBER,
    Fallback::Value("0"),
    "The angle that the wall is turned by, anticlockwise. A wing in a stream along x is nose up at a negative one.",
)
.unit("degrees")
.advanced()
.when(WITH_WALL);

static PIVOT: Key<[f64; 3]> = Key::new(
    "wall-pivot",
    Kind::Numbers(3),
    Fallback::Value("0,0,0"),
    "The point that the wall turns about, before it is scaled and moved: 0.25,0,0 is the quarter chord of naca0012.",
)
.advanced()
.when(WITH_WALL);

static AXIS: Key<[f64; 3]> =
    Key::new("wall-axis", Kind::Numbers(3), Fallback::Value("0,0,1"), "The direction that the wall turns about.")
        .advanced()
        .when(WITH_WALL);

static MOVE: Key<[f64; 3]> =
    Key::new("wall-move", Kind::Numbers(3), Fallback::Value("0,0,0"), "The shift of the wall, once scaled and turned.")
        .unit("m")
        .advanced()
        .when(WITH_WALL);

static FIT: Key<bool> = Key::flag(
    "fit-wall",
    "Then move and turn the wall to where it best fits the masked area of the data's first frame.",
)
.advanced()
.when(WITH_WALL);

/// The parameters named, then those that give any wall its shape and its place.
macro_rules! with_shape {
    ($($key:ident),*) => {
        &[
            $(&$key.parameter,)*
            &FLUID_SIDE.parameter,
            &FEATURE_ANGLE.parameter,
            &SCALE.parameter,
            &TURN.parameter,
            &PIVOT.parameter,
            &AXIS.parameter,
            &MOVE.parameter,
            &FIT.parameter,
        ]
    };
}

pub(super) static PARAMETERS: &[&Parameter] = with_shape![SLIP, NO_SLIP, GEOMETRY_ONLY, WINDOW];

/// What the wall imposes, for a filter that cannot leave it out.
pub(super) static CONDITION_PARAMETERS: &[&Parameter] = &[&SLIP.parameter, &NO_SLIP.parameter];

/// Those that say nothing of the flow, for a filter that needs only the wall's shape.
pub(super) static SHAPE_PARAMETERS: &[&Parameter] = with_shape![WINDOW];

/// The same for a wall at rest.
pub(crate) static STILL_PARAMETERS: &[&Parameter] = with_shape![];

/// For a filter whose whole work is to place a wall, so that they are in plain view.
pub(super) static PLACEMENT_PARAMETERS: &[&Parameter] = &[
    &Parameter { is_advanced: false, ..SCALE.parameter },
    &Parameter { is_advanced: false, ..TURN.parameter },
    &Parameter { is_advanced: false, ..PIVOT.parameter },
    &Parameter { is_advanced: false, ..MOVE.parameter },
    &AXIS.parameter,
];

/// The options that a result records with its wall, by the names of their fields.
static RECORDED: [(&str, &Parameter); 2] =
    [("wall_fluid_side", &FLUID_SIDE.parameter), ("wall_feature_angle", &FEATURE_ANGLE.parameter)];

/// The wall, if one is connected.
pub(super) fn from_request(request: &Request, monitor: &dyn Monitor) -> Result<Option<MovingWall>> {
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
    moving(surfaces, request).map(Some)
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

/// The wall that some surfaces make beside the request's data, with its placement, markers and options.
pub(super) fn moving(surfaces: Arc<dyn Series>, request: &Request) -> Result<MovingWall> {
    as_it_is(Arc::new(Placed::new(surfaces, placement(request)?, request.input().ok(), request.get(&FIT)?)), request)
}

/// The wall's surface as a filter would place it beside the first frame of some data.
pub(crate) fn for_preview(
    surfaces: Arc<dyn Series>,
    data: Arc<dyn Series>,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Dataset> {
    let time = data.times().first().or(surfaces.times().first()).copied();
    let request = Request { settings: settings.clone(), inputs: [("input", data)].into() };
    let surface = moving(surfaces, &request)?.surface_at(time)?;
    surface.text(names::WALL_FIT).inspect(|fit| monitor.note(fit));
    Ok(surface)
}

/// The wall of a filter that has no data.
pub(super) fn alone(surfaces: Arc<dyn Series>, request: &Request) -> Result<MovingWall> {
    as_it_is(Arc::new(Placed::new(surfaces, placement(request)?, None, request.get(&FIT)?)), request)
}

/// The wall that is connected, if one is, for a filter that can do with the one that its input records.
pub(super) fn given(request: &Request) -> Result<Option<Arc<MovingWall>>> {
    if request.connected(&INPUT).is_none()
        && (request.connected(&MARKERS).is_some() || placement(request)? != DAffine3::IDENTITY)
    {
        return Err(Error::parameter("there is no wall to place or to move by markers: give wall too"));
    }
    connected(request)
}

pub(super) fn connected(request: &Request) -> Result<Option<Arc<MovingWall>>> {
    request.connected(&INPUT).map(|surfaces| moving(surfaces, request).map(Arc::new)).transpose()
}

pub(super) fn given_or_recorded(
    given: Option<&Arc<MovingWall>>,
    request: &Request,
    field: &Dataset,
) -> Result<Option<Arc<MovingWall>>> {
    if given.is_some() {
        return Ok(given.cloned());
    }
    match recorded_wall(field) {
        Some(surface) => Ok(Some(Arc::new(as_it_is(Arc::new(Frames::from(surface)), &as_recorded(request, field)?)?))),
        None if field.text(names::WALL_CONDITION).is_some() => Err(Error::parameter(
            "the field does not record the wall that it was solved with, as when that moves or is large: give wall",
        )),
        None => Ok(None),
    }
}

/// The request, with the options of the field's wall for those that it leaves at their defaults.
fn as_recorded(request: &Request, field: &Dataset) -> Result<Request> {
    let mut request = request.clone();
    for (name, parameter) in RECORDED {
        if let (Some(text), None) = (field.text(name), request.settings.changed(parameter)) {
            request.settings.set(parameter.name, text)?;
        }
    }
    Ok(request)
}

/// Leaves the wall in a result that is a field, if it is at rest, in place of any earlier one.
pub(super) fn record(wall: &MovingWall, settings: &Settings, output: &mut Dataset) -> Result<()> {
    let is_field = !matches!(output.mesh, Mesh::Poly { .. } | Mesh::Table { .. });
    forget(output);
    if is_field && !wall.is_moving() {
        record_wall(&wall.surface_at(None)?, output);
        for (name, parameter) in RECORDED {
            if let Some(text) = settings.changed(parameter) {
                output.set_text(name, text);
            }
        }
    }
    Ok(())
}

fn forget(data: &mut Dataset) {
    forget_wall(data);
    for (name, _) in RECORDED {
        data.fields.remove(name);
    }
}

/// What a result on the wall, or a table, takes over from its field.
pub(super) fn fields_without_wall(field: &Dataset) -> BTreeMap<String, Field> {
    let mut bare = field.clone();
    forget(&mut bare);
    bare.fields
}

pub(super) fn turning_axis(request: &Request) -> Result<DVec3> {
    DVec3::from(request.get(&AXIS)?).try_normalize().ok_or_else(|| Error::parameter("wall-axis must not be all 0"))
}

/// Where the pivot is once the wall has been placed.
pub(super) fn placed_pivot(request: &Request) -> Result<DVec3> {
    Ok(placement(request)?.transform_point3(request.get(&PIVOT)?.into()))
}

fn placement(request: &Request) -> Result<DAffine3> {
    let scale = request.get(&SCALE)?;
    let turn = DQuat::from_axis_angle(turning_axis(request)?, request.get(&TURN)?.to_radians());
    let pose = Pose { turn, shift: request.get(&MOVE)?.into() };
    Ok(pose.about(scale * DVec3::from(request.get(&PIVOT)?)) * DAffine3::from_scale(DVec3::splat(scale)))
}

fn as_it_is(surfaces: Arc<dyn Series>, request: &Request) -> Result<MovingWall> {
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
