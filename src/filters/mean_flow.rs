//! The mean flow and the parameters of its equations, which `resolvent` and `forces` share.

use std::sync::OnceLock;

use super::declaration::{Input, Request};
use super::parameter::{Fallback, Key, Kind, Parameter};
use super::{fluid, wall};
use crate::data::Fluid;
use crate::data::names::{self, Quantity};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::resolvent::{Boundary, MeanFlow, Options, Solver};

pub(super) const INPUT: Input =
    Input { name: "input", help: "The mean flow on an image or rectilinear grid, planar or 3D.", is_required: true };

pub(super) const WALL: Input =
    Input { help: "The body, at rest. Without it, the body is where the velocity is NaN.", ..wall::INPUT };

/// Unlike the pressure, the modes have no inviscid limit to fall back on.
static VISCOSITY: Key<f64> = Key::new(
    "viscosity",
    Kind::NOT_NEGATIVE,
    Fallback::Required("1.8e-5"),
    "The fluid's dynamic viscosity: about 1.8e-5 for air, 1e-3 for water.",
)
.unit("Pa s");

pub(super) static FLUID_PARAMETERS: &[&Parameter] = &[&fluid::DENSITY.parameter, &VISCOSITY.parameter];

static REFINEMENT: Key<Option<f64>> = Key::new(
    "refinement",
    Kind::Number { min: 0.02, max: 20.0 },
    Fallback::Automatic("1, or less for a large plane"),
    "Multiplies the number of cells along each axis. At 1 they are the data's own, made finer at the body if need be. \
     Try two values to see the grid's error.",
);

static EDDY_VISCOSITY: Key<f64> = Key::new(
    "eddy-viscosity",
    Kind::NOT_NEGATIVE,
    Fallback::Value("0"),
    "A uniform kinematic eddy viscosity, which stands for the turbulence that the modes do not hold.",
)
.unit("m^2/s");

static EDDY_ARRAY: Key<Option<String>> = Key::new(
    "eddy-viscosity-array",
    Kind::Array(1),
    Fallback::Automatic("none"),
    "An array of kinematic eddy viscosity, which is added to the uniform one. NaN and values below zero count as zero.",
)
.advanced();

static SOLVER: Key<String> = Key::new(
    "solver",
    Kind::Choice(&["auto", "matrix", "time-stepping"]),
    Fallback::Value("auto"),
    "matrix factors the equations, and is much the faster. time-stepping needs little memory, but a stable mean flow. \
     auto takes matrix if it fits in memory.",
)
.advanced();

const fn face(name: &'static str) -> Key<String> {
    let help = "What lies at this face of the grid. open is extended. periodic joins the first node to the last. auto \
                takes a face for a wall if the fluid rests on it or no face lets any through, and else for open.";
    Key::new(name, Kind::Choice(&["auto", "open", "wall", "slip", "periodic"]), Fallback::Value("auto"), help)
        .advanced()
}

static FACES: [[Key<String>; 2]; 3] = [
    [face("boundary-x-min"), face("boundary-x-max")],
    [face("boundary-y-min"), face("boundary-y-max")],
    [face("boundary-z-min"), face("boundary-z-max")],
];

pub(super) static PARAMETERS: &[&Parameter] = &[
    &EDDY_VISCOSITY.parameter,
    &REFINEMENT.parameter,
    &fluid::VELOCITY_ARRAY.parameter,
    &EDDY_ARRAY.parameter,
    &SOLVER.parameter,
    &FACES[0][0].parameter,
    &FACES[0][1].parameter,
    &FACES[1][0].parameter,
    &FACES[1][1].parameter,
    &FACES[2][0].parameter,
    &FACES[2][1].parameter,
];

pub(super) fn options(request: &Request) -> Result<Options> {
    let mut boundaries = [[Boundary::Automatic; 2]; 3];
    for (boundary, key) in boundaries.as_flattened_mut().iter_mut().zip(FACES.as_flattened()) {
        *boundary = match request.get(key)?.as_str() {
            "open" => Boundary::Open,
            "wall" => Boundary::Wall,
            "slip" => Boundary::Slip,
            "periodic" => Boundary::Periodic,
            _ => Boundary::Automatic,
        };
    }
    let is_at_odds = |ends: &[Boundary; 2]| {
        ends.contains(&Boundary::Periodic) && ends[0] != ends[1] && !ends.contains(&Boundary::Automatic)
    };
    if let Some(axis) = boundaries.iter().position(is_at_odds) {
        let [low, high] = FACES[axis].each_ref().map(|key| key.parameter.name);
        return Err(Error::parameter(format!("periodic joins {low} to {high}: make both periodic, or neither")));
    }
    let solver = match request.get(&SOLVER)?.as_str() {
        "matrix" => Solver::Matrix,
        "time-stepping" => Solver::TimeStepping,
        _ => Solver::Automatic,
    };
    let fluid = Fluid { density: request.get(&fluid::DENSITY)?, viscosity: request.get(&VISCOSITY)? };
    Ok(Options { fluid, boundaries, refinement: request.get(&REFINEMENT)?, wavenumber: 0.0, solver })
}

pub(super) fn from_request(request: &Request, monitor: &dyn Monitor) -> Result<MeanFlow> {
    let series = request.input()?;
    if series.frame_count() > 1 {
        return Err(Error::input("the input is a series, not a mean flow: average it with statistics first"));
    }
    let input = series.frame(0)?;
    let lattice = input.mesh.lattice().cloned().ok_or_else(|| {
        let given = input.mesh.description();
        Error::input(format!("the mean flow is {given}: resample it to an image or a rectilinear grid"))
    })?;
    if crate::data::Equation::recorded(&input) != Default::default() {
        return Err(Error::input(
            "the mean flow is axisymmetric, compressible, rotating or stratified, which this model is not: use balance",
        ));
    }
    fluid::warn_of_units(&input, monitor);
    let velocity = input.require(names::VELOCITY, request.get(&fluid::VELOCITY_ARRAY)?.as_deref())?.values;
    let mut eddy_viscosity = vec![request.get(&EDDY_VISCOSITY)?; lattice.len()];
    if let Some(name) = request.get(&EDDY_ARRAY)? {
        let added = input.require(Quantity { name: "eddy_viscosity", aliases: &[], components: 1 }, Some(&name))?;
        let pairs = eddy_viscosity.iter_mut().zip(added.values.iter()).filter(|(_, value)| value.is_finite());
        pairs.for_each(|(sum, value)| *sum += value.max(0.0));
    }
    let mut flow = MeanFlow { input, lattice, velocity, eddy_viscosity, stress: None, wall: None };
    if let Some(surfaces) = request.connected(&WALL) {
        let wall = wall::moving(surfaces, request)?;
        if wall.is_moving() {
            return Err(Error::input("the wall moves, but a mean flow needs a body at rest: give a single surface"));
        }
        flow.wall = Some((wall.at(None, &flow.places(), monitor)?, wall.surface_at(None)?));
    }
    Ok(flow)
}

/// The result that all times share, made by the first run that does not fail.
pub(super) fn once<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(made) => Ok(made),
        None => make().map(|made| cell.get_or_init(|| made)),
    }
}
