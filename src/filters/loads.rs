//! The parameters and the summary that every filter of loads shares: the moment's centre, symmetry and coefficients.

use glam::DVec3;

use super::declaration::Request;
use super::parameter::{Condition, Fallback, Key, Kind, Parameter};
use crate::data::{Array, Dataset, Equation, FreeStream, names};
use crate::error::{Error, Result};
use crate::geometry::Symmetry;
use crate::loads::{Figure, Scales, Total};
use crate::monitor::Monitor;
use crate::text::brief;

pub(super) static CENTRE: Key<[f64; 3]> =
    Key::new("moment-centre", Kind::Numbers(3), Fallback::Value("0,0,0"), "The point that moments are taken about.")
        .unit("m");

/// For a filter that lacks the parameters of the reference pressure, which have it too.
pub(super) static SPEED: Key<Option<f64>> = Key::new(
    "reference-speed",
    Kind::Positive,
    Fallback::Automatic("the field's, else none"),
    "The free stream's speed, for the coefficients of lift and drag.",
)
.unit("m/s");

static LENGTH: Key<Option<f64>> = Key::new(
    "reference-length",
    Kind::Positive,
    Fallback::Automatic("none"),
    "The chord or the diameter, for the coefficients of lift, drag and moment.",
)
.unit("m");

static AREA: Key<Option<f64>> = Key::new(
    "reference-area",
    Kind::Positive,
    Fallback::Automatic("none"),
    "The area for the coefficients of a body in 3D, or of a body of revolution.",
)
.unit("m^2")
.advanced();

static STREAM: Key<Vec<f64>> = Key::new(
    "stream-direction",
    Kind::Numbers(0),
    Fallback::Value("1,0,0"),
    "The direction of the free stream and of the drag, as x,y or x,y,z.",
);

static LIFT: Key<Option<[f64; 3]>> = Key::new(
    "lift-direction",
    Kind::Numbers(3),
    Fallback::Automatic("the stream's, turned from x towards y"),
    "The direction of the lift. Its part along the stream is dropped.",
)
.advanced();

static SYMMETRY_PLANE: Key<Option<String>> = Key::new(
    "symmetry-plane",
    Kind::Choice(&["x", "y", "z"]),
    Fallback::Automatic("none"),
    "The coordinate that is constant on a plane about which the body and the flow are symmetric. One half then gives \
     the loads on the whole.",
);

static SYMMETRY_OFFSET: Key<f64> =
    Key::new("symmetry-offset", Kind::ANY_NUMBER, Fallback::Value("0"), "That coordinate's value on the plane.")
        .unit("m")
        .when(Condition::Is("symmetry-plane", &["x", "y", "z"]));

pub(super) static COEFFICIENT_PARAMETERS: &[&Parameter] =
    &[&LENGTH.parameter, &STREAM.parameter, &AREA.parameter, &LIFT.parameter];

pub(super) static SYMMETRY_PARAMETERS: &[&Parameter] = &[&SYMMETRY_PLANE.parameter, &SYMMETRY_OFFSET.parameter];

/// The plane of symmetry that was given, or the axis that the field records.
pub(super) fn symmetry(request: &Request, field: &Dataset) -> Result<Option<Symmetry>> {
    let across = request.get(&SYMMETRY_PLANE)?.and_then(|name| names::AXES.iter().position(|&axis| axis == name));
    let level = request.get(&SYMMETRY_OFFSET)?;
    match (across, Equation::recorded(field).axis) {
        (Some(_), Some(_)) => {
            Err(Error::parameter("an axisymmetric flow needs only one side: leave out symmetry-plane"))
        }
        (Some(across), None) if crate::geometry::flat_axes(field.mesh.bounds()).any(|axis| axis == across) => {
            Err(Error::parameter("symmetry-plane is parallel to the data: choose one that cuts them"))
        }
        (Some(across), None) => Ok(Some(Symmetry::Plane { across, level })),
        (None, Some(axis)) => axis.check(&field.mesh).map(|()| Some(Symmetry::Revolution(axis))),
        (None, None) => Ok(None),
    }
}

/// How the loads on a body in one field are put in words and made into coefficients.
pub(super) struct Report {
    pub stream: DVec3,
    pub up: DVec3,
    pub scales: Option<Scales>,
    /// The axis normal to the plane, where the loads are per unit span.
    span: Option<usize>,
    is_in_si: bool,
}

impl Report {
    /// `plane` is the axis normal to an outline or to planar data.
    pub fn new(request: &Request, field: &Dataset, plane: Option<usize>) -> Result<Self> {
        let stream = stream_direction(request)?;
        let span = plane.filter(|_| Equation::recorded(field).axis.is_none());
        let turned = [DVec3::X, DVec3::NEG_Y, DVec3::Z][plane.unwrap_or(2)].cross(stream);
        let up = request.get(&LIFT)?.map_or(turned.try_normalize().unwrap_or(DVec3::Y), DVec3::from);
        let up = up.reject_from_normalized(stream).try_normalize();
        let up = up.ok_or_else(|| Error::parameter("lift-direction lies along the stream: give one across it"))?;
        let length = request.get(&LENGTH)?;
        let area = match (span, request.get(&AREA)?) {
            (Some(_), Some(_)) => {
                return Err(Error::parameter("the loads are per unit span: give reference-length, not reference-area"));
            }
            (None, None) if length.is_some() => {
                return Err(Error::parameter(
                    "the loads are on the whole body, not per unit span: give reference-area",
                ));
            }
            (_, area) => area.or(length),
        };
        let scales = |area: f64| {
            let density = field.number(names::DENSITY);
            let missing = || Error::parameter("coefficients need the free stream: give reference-speed, and density");
            let (density, speed) = density.zip(free_speed(request, field)?).ok_or_else(missing)?;
            let force = 0.5 * density * speed * speed * area;
            Ok::<_, Error>(Scales { force, length, drag_direction: stream, lift_direction: up })
        };
        let is_in_si = field.text(names::LENGTH_UNIT) != Some("pixel") && field.text(names::TIME_UNIT) != Some("frame");
        Ok(Self { stream, up, scales: area.map(scales).transpose()?, span, is_in_si })
    }

    /// The coefficients' columns; none without a reference length or area.
    pub fn columns(&self, rows: &[Total]) -> Vec<Array> {
        let Some(scales) = self.scales else { return Vec::new() };
        let all: Vec<_> = rows.iter().map(|row| scales.coefficients(row)).collect();
        let names = all.first().into_iter().flatten().map(|coefficient| coefficient.0).enumerate();
        names.flat_map(|(k, name)| Figure::columns(name, &all.iter().map(|row| row[k].1).collect::<Vec<_>>())).collect()
    }

    /// The unit of a force ("N") or a moment ("N m"), as it holds for these loads.
    pub fn unit(&self, si_unit: &str) -> String {
        match (self.is_in_si, self.span.is_some()) {
            (true, true) => format!("{si_unit} per m of span"),
            (true, false) => si_unit.into(),
            (false, true) => "per unit span, not in SI".into(),
            (false, false) => "not in SI".into(),
        }
    }

    /// Prints a load, if it is known. `which` follows the word "force", as in " at time 2".
    pub fn summarise(&self, total: &Total, which: &str, monitor: &dyn Monitor) {
        if !total.load[0].is_finite() {
            return;
        }
        let listed = |part: usize, is_shown: &dyn Fn(usize) -> bool| {
            let figure = |axis: usize| format!("{} {}", names::AXES[axis], total.along(part, DVec3::AXES[axis]));
            (0..3).filter(|&axis| is_shown(axis)).map(figure).collect::<Vec<_>>().join(", ")
        };
        let force = listed(0, &|axis| Some(axis) != self.span);
        let moment = listed(1, &|axis| self.span.is_none_or(|span| span == axis));
        monitor.note(&format!("force{which} [{}]: {force}", self.unit("N")));
        monitor.note(&format!("moment{which} [{}]: {moment}", self.unit("N m")));
        if let Some(scales) = self.scales {
            let worded = |(name, figure): (&str, Figure)| format!("{} {figure}", name.replace("_coefficient", ""));
            let all: Vec<String> = scales.coefficients(total).into_iter().map(worded).collect();
            monitor.note(&format!("coefficients{which}: {}", all.join(", ")));
        }
    }
}

pub(super) fn stream_direction(request: &Request) -> Result<DVec3> {
    let direction = match request.get(&STREAM)?[..] {
        [x, y] => DVec3::new(x, y, 0.0),
        [x, y, z] => DVec3::new(x, y, z),
        _ => DVec3::ZERO,
    };
    direction.try_normalize().ok_or_else(|| Error::parameter("stream-direction must be x,y or x,y,z, and not all 0"))
}

/// The free stream's speed: as given, or as the field records it.
pub(super) fn free_speed(request: &Request, field: &Dataset) -> Result<Option<f64>> {
    Ok(request.get(&SPEED)?.or(field.number(FreeStream::SPEED)))
}

/// The words that say which frame of a series a summary is of.
pub(super) fn at_time(time: Option<f64>) -> String {
    time.map_or(String::new(), |time| format!(" at time {}", brief(time)))
}
