//! The parameters that tie pressure to a reference, which every method shares.

use super::declaration::{Input, Request};
use super::parameter::{Fallback, Key, Kind, Parameter, corners};
use crate::error::{Error, Result};
use crate::pressure::reference::{Anchor, Reference};

pub(super) const TAPS: Input = Input {
    name: "reference-taps",
    help: "Measured pressures, as x, y, z and p, with t if they vary. The pressure is shifted to fit them best.",
    is_required: false,
};

static POINT: Key<Option<[f64; 3]>> = Key::new(
    "reference-point",
    Kind::Numbers(3),
    Fallback::Automatic("none"),
    "A place in the fluid, as x,y,z, where the pressure is reference-pressure.",
)
.unit("m");

static REGION: Key<Option<[f64; 6]>> = Key::new(
    "bernoulli-region",
    Kind::Numbers(6),
    Fallback::Automatic("none"),
    "A box, as x0,x1,y0,y1,z0,z1, of steady irrotational flow. Its total pressure is made the free stream's.",
)
.unit("m");

static PRESSURE: Key<Option<f64>> = Key::new(
    "reference-pressure",
    Kind::ANY_NUMBER,
    Fallback::Automatic("0"),
    "The pressure at reference-point, or of the free stream. Cp is counted from it.",
)
.unit("Pa");

static SPEED: Key<Option<f64>> = Key::new(
    "reference-speed",
    Kind::Positive,
    Fallback::Automatic("the mean in bernoulli-region, else none"),
    "The free stream's speed, for Bernoulli's equation and for Cp (pressure_coefficient).",
)
.unit("m/s");

pub(super) static PARAMETERS: &[&Parameter] =
    &[&POINT.parameter, &REGION.parameter, &PRESSURE.parameter, &SPEED.parameter];

pub(super) fn from_request(request: &Request) -> Result<Reference> {
    let point = request.get(&POINT)?.map(|point| Anchor::Point(point.into()));
    let region = request.get(&REGION)?.map(|region| Anchor::Bernoulli(corners(region)));
    let mut anchors = [point, region, request.connected(&TAPS).map(Anchor::Taps)].into_iter().flatten();
    let anchor = anchors.next().unwrap_or_default();
    if anchors.next().is_some() {
        return Err(Error::parameter("give only one of reference-point, bernoulli-region and reference-taps"));
    }
    Ok(Reference { anchor, pressure: request.get(&PRESSURE)?, speed: request.get(&SPEED)? })
}
