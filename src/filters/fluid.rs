//! The parameters that describe the fluid and its measured arrays, which most filters share.

use glam::DVec3;

use super::declaration::Request;
use super::parameter::{Condition, Fallback, Key, Kind, Parameter};
use super::reference;
use crate::data::{Array, Dataset, Equation, Fluid, Gas, Rotation, Series, SymmetryAxis, names, openfoam};
use crate::error::{Error, Result};
use crate::estimate::stated::ErrorLevel;
use crate::monitor::Monitor;
use crate::numerics::vector::{quantile, sample};
use crate::text::brief;

/// The speed of sound in air at room temperature, in m/s.
const SOUND_IN_AIR: f64 = 340.0;
/// A fluid under this density, in kg/m³, is a gas: that of air at 80 bar.
const DENSEST_GAS: f64 = 100.0;
/// From this Mach number an incompressible Cp is wrong by about 5%.
const HIGHEST_MACH: f64 = 0.3;
/// The quantile of the speeds that counts as the flow's highest, which a few outliers do not move.
const FAST: f64 = 0.9;

pub(super) static DENSITY: Key<f64> = Key::new(
    "density",
    Kind::Positive,
    Fallback::Required("1.2"),
    "The fluid's density: about 1.2 for air, 998 for water.",
)
.unit("kg/m^3");

static VISCOSITY: Key<f64> = Key::new(
    "viscosity",
    Kind::NOT_NEGATIVE,
    Fallback::Value("0"),
    "The fluid's dynamic viscosity: about 1.8e-5 for air, 1e-3 for water.",
)
.unit("Pa s");

pub(super) static PARAMETERS: &[&Parameter] = &[&DENSITY.parameter, &VISCOSITY.parameter];

static RESTATED_DENSITY: Key<Option<f64>> =
    Key::new("density", Kind::Positive, Fallback::Automatic("the field's"), "The fluid's density.")
        .unit("kg/m^3")
        .advanced();

static RESTATED_VISCOSITY: Key<Option<f64>> =
    Key::new("viscosity", Kind::NOT_NEGATIVE, Fallback::Automatic("the field's"), "The fluid's dynamic viscosity.")
        .unit("Pa s")
        .advanced();

static PRESSURE_ARRAY: Key<Option<String>> =
    Key::new("pressure-array", Kind::Array(1), Fallback::Automatic("pressure, or p"), "The array of pressures.");

/// For a filter that takes the fluid from a solved field.
pub(super) static RESTATED_PARAMETERS: &[&Parameter] =
    &[&RESTATED_DENSITY.parameter, &RESTATED_VISCOSITY.parameter, &PRESSURE_ARRAY.parameter, &VELOCITY_ARRAY.parameter];

static AXISYMMETRIC: Key<Option<String>> = Key::new(
    "axisymmetric",
    Kind::Choice(&["x", "y"]),
    Fallback::Automatic("as the input records, else planar"),
    "The flow is the same all round an axis along x or y. The plane goes through that axis, on one side of it or both, \
     and the third component is the swirl.",
)
.advanced();

static AXIS_OFFSET: Key<f64> = Key::new(
    "axis-offset",
    Kind::ANY_NUMBER,
    Fallback::Value("0"),
    "Where the axis of symmetry lies: its y if it runs along x, and its x if it runs along y.",
)
.unit("m")
.advanced()
.when(Condition::Is("axisymmetric", &["x", "y"]));

static COMPRESSIBLE: Key<bool> = Key::flag(
    "compressible",
    "Adiabatic flow of a perfect gas, for Mach numbers over 0.3. density, reference-speed and an absolute \
     reference-pressure describe its free stream.",
)
.advanced();

static HEAT_RATIO: Key<f64> = Key::new(
    "heat-ratio",
    Kind::Number { min: 1.01, max: 2.0 },
    Fallback::Value("1.4"),
    "The gas's ratio of specific heats.",
)
.advanced()
.when(Condition::Is("compressible", &["true"]));

static FRAME_ROTATION: Key<Option<[f64; 3]>> = Key::new(
    "frame-rotation",
    Kind::Numbers(3),
    Fallback::Automatic("none"),
    "The steady angular velocity, as x,y,z, of the frame in which the positions and velocities are given.",
)
.unit("rad/s")
.advanced();

static FRAME_CENTRE: Key<[f64; 3]> = Key::new(
    "frame-centre",
    Kind::Numbers(3),
    Fallback::Value("0,0,0"),
    "A point on the axis that the frame turns about.",
)
.unit("m")
.advanced()
.when(Condition::Given("frame-rotation"));

static DENSITY_ARRAY: Key<Option<String>> = Key::new(
    "density-array",
    Kind::Array(1),
    Fallback::Automatic("none"),
    "The array of densities of a stratified fluid. density is then the reference, for Cp.",
)
.advanced();

/// For a filter whose only further term is that of an axisymmetric flow.
pub(super) static AXIS_PARAMETERS: &[&Parameter] = &[&AXISYMMETRIC.parameter, &AXIS_OFFSET.parameter];

/// With those, the whole momentum equation.
pub(super) static EQUATION_PARAMETERS: &[&Parameter] = &[
    &COMPRESSIBLE.parameter,
    &HEAT_RATIO.parameter,
    &FRAME_ROTATION.parameter,
    &FRAME_CENTRE.parameter,
    &DENSITY_ARRAY.parameter,
];

pub(super) static VELOCITY_ARRAY: Key<Option<String>> = Key::new(
    "velocity-array",
    Kind::Array(3),
    Fallback::Automatic("velocity, or a usual name"),
    "The array of velocities.",
);

pub(super) static STRESS_ARRAY: Key<Option<String>> = Key::new(
    "stress-array",
    Kind::Array(6),
    Fallback::Automatic("reynolds_stress, if there"),
    "The array of Reynolds stresses: the velocity covariance, as xx, yy, zz, xy, yz, xz.",
)
.advanced();

pub(super) fn from_request(request: &Request, monitor: &dyn Monitor) -> Result<Fluid> {
    let density = request.get(&DENSITY)?;
    let viscosity = request.get(&VISCOSITY)?;
    if viscosity == 0.0 {
        monitor.note("the viscosity is 0, so the flow is taken as inviscid");
    }
    Ok(Fluid { density, viscosity })
}

/// The terms of the momentum equation that were asked for. A filter gets none whose parameters it does not declare.
pub(super) fn equation(request: &Request) -> Result<Equation> {
    let offset = request.get(&AXIS_OFFSET)?;
    let axis = request.get(&AXISYMMETRIC)?.map(|name| SymmetryAxis { along: usize::from(name == "y"), offset });
    if axis.is_none() && offset != 0.0 {
        return Err(Error::parameter("axis-offset needs the axis that it moves: give axisymmetric too"));
    }
    let centre = request.get(&FRAME_CENTRE)?.into();
    let angular_velocity = request.get(&FRAME_ROTATION)?.map(DVec3::from).filter(|&rate| rate != DVec3::ZERO);
    let equation = Equation {
        axis,
        gas: request.get(&COMPRESSIBLE)?.then(|| gas(request)).transpose()?,
        rotation: angular_velocity.map(|angular_velocity| Rotation { angular_velocity, centre }),
        density_array: request.get(&DENSITY_ARRAY)?,
    };
    equation.checked()
}

/// A solved field at a time, with the fluid, the arrays and the axis that the request gives in place of its own.
pub(super) fn restated(
    request: &Request,
    series: &dyn Series,
    time: Option<f64>,
    monitor: &dyn Monitor,
) -> Result<Dataset> {
    let mut field = series.frame_at(time)?;
    if series.frame_count() == 1 {
        field.time = time.or(field.time);
    }
    for (name, key) in [(names::DENSITY, &RESTATED_DENSITY), (names::VISCOSITY, &RESTATED_VISCOSITY)] {
        request.get(key)?.inspect(|&value| field.set_number(name, value));
    }
    for (quantity, key) in [(names::PRESSURE, &PRESSURE_ARRAY), (names::VELOCITY, &VELOCITY_ARRAY)] {
        let Some(name) = request.get(key)?.filter(|name| name != quantity.name) else { continue };
        let chosen = field.require(quantity, Some(&name))?;
        field.point_data.set(Array { name: quantity.name.into(), ..chosen });
        // A gradient and errors belong to the pressure that they came with.
        if quantity.name == names::PRESSURE.name {
            field.point_data.remove(names::PRESSURE_GRADIENT.name);
            field.point_data.remove(names::PRESSURE_ERROR_SAMPLES);
        }
    }
    openfoam::convert_kinematic_pressure(&mut field, monitor)?;
    if let Some(axis) = equation(request)?.axis {
        Equation { axis: Some(axis), ..Equation::recorded(&field) }.checked()?.record(&mut field);
    }
    Ok(field)
}

fn gas(request: &Request) -> Result<Gas> {
    let stream = reference::from_request(request)?;
    let (Some(speed), Some(pressure)) = (stream.speed, stream.pressure.filter(|&pressure| pressure > 0.0)) else {
        return Err(Error::parameter(
            "compressible needs the free stream: give reference-speed, and its absolute pressure as reference-pressure",
        ));
    };
    Ok(Gas { heat_ratio: request.get(&HEAT_RATIO)?, density: request.get(&DENSITY)?, speed, pressure })
}

/// An uncertainty from the `level` that one parameter gave, or from the array that another names.
pub(super) fn error_level<T>(
    request: &Request,
    number: &Key<T>,
    level: Option<f64>,
    array: &Key<Option<String>>,
) -> Result<Option<ErrorLevel>> {
    match (level, request.get(array)?) {
        (Some(_), Some(_)) => {
            Err(Error::parameter(format!("give {} or {}, not both", number.parameter.name, array.parameter.name)))
        }
        (level, name) => Ok(level.map(ErrorLevel::Uniform).or(name.map(ErrorLevel::Array))),
    }
}

/// Warns where the data's units cannot give pascals, or their speeds do not suit a fluid of one density.
pub(super) fn warn_of_units(data: &Dataset, monitor: &dyn Monitor) {
    if data.text(names::LENGTH_UNIT) == Some("pixel") {
        monitor.warn(
            "the data are in pixels, so the pressure is not in Pa: read them with --scale and --pulse-separation",
        );
    } else if data.text(names::TIME_UNIT) != Some("frame") {
        warn_of_mach(data, monitor);
    }
}

fn warn_of_mach(data: &Dataset, monitor: &dyn Monitor) {
    let is_liquid = data.number(names::DENSITY).is_some_and(|density| density > DENSEST_GAS);
    let is_allowed_for =
        Equation::recorded(data).gas.is_some() || data.text(names::PRESSURE_SOURCE) == Some("gradient");
    let Ok(Some(velocity)) = data.find(names::VELOCITY, None) else { return };
    let speed = quantile(sample(velocity.values.as_vectors()).map(DVec3::length), FAST).unwrap_or(0.0);
    if speed > HIGHEST_MACH * SOUND_IN_AIR && !is_liquid && !is_allowed_for {
        monitor.warn(&format!(
            "the flow reaches {} m/s, about Mach {:.1} in air, but its density is taken as constant: give compressible \
             to pressure, with reference-speed and an absolute reference-pressure; or check the velocity's unit",
            brief(speed),
            speed / SOUND_IN_AIR
        ));
    }
}
