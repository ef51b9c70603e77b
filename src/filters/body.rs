//! `body`: a wall from a shape's name.

use std::path::PathBuf;
use std::sync::Arc;

use super::declaration::{Filter, Output, Plan, Request};
use super::parameter::{Fallback, Key, Kind};
use super::wall;
use crate::data::{Dataset, Frames, Layout, Series};
use crate::error::Result;
use crate::geometry::{Body, MovingWall};
use crate::monitor::Monitor;

static SHAPE: Key<String> = Key::new(
    "shape",
    Kind::Text,
    Fallback::Required("circle:0,0,0.5"),
    "The shape, in m: circle:X,Y,RADIUS; ellipse:X,Y,HALF_WIDTH,HALF_HEIGHT; rectangle:X0,X1,Y0,Y1; plate:X0,Y0,X1,Y1; \
     floor:Y, as long as the data; sphere:X,Y,Z,RADIUS; naca0012 and its four-digit family, of unit chord from the \
     origin; or mask, the outline of the gaps in the data that it is the wall of.",
);

pub(super) static FILTER: Filter = Filter {
    name: "body",
    proxy: "Body",
    summary: "A wall of a simple shape, such as a cylinder or a NACA section",
    help: "Makes the outline or the surface that other filters take as their wall. On the command line, in a recipe and \
           in Python the same words serve in place of a wall's file, as in --wall=circle:0,0,0.025.",
    example: "body --shape=naca0012 --wall-scale=0.1 --wall-turn=-5 --output=wing.vtp",
    inputs: &[],
    parameters: &[&[&SHAPE.parameter], wall::PLACEMENT_PARAMETERS],
    outputs: &[Output { name: "output", help: "The wall.", coloured_by: "" }],
    prepare,
};

/// The shape that stands in place of a file's name, if one does. A file of that name comes first.
pub(super) fn named_by(paths: &[PathBuf]) -> Option<Result<Arc<dyn Series>>> {
    let [path] = paths else { return None };
    let words = path.file_name()?.to_str().filter(|words| Body::is_named_by(words) && !path.exists())?;
    Some(surfaces(words))
}

fn surfaces(words: &str) -> Result<Arc<dyn Series>> {
    Ok(Arc::new(Frames::from(Body::parse(words)?.surface())))
}

struct BodyPlan(MovingWall);

fn prepare(request: &Request, _: &dyn Monitor) -> Result<Box<dyn Plan>> {
    Ok(Box::new(BodyPlan(wall::alone(surfaces(&request.get(&SHAPE)?)?, request)?)))
}

impl Plan for BodyPlan {
    fn times(&self) -> Vec<f64> {
        self.0.times().to_vec()
    }

    fn layout(&self, _: usize) -> Layout {
        Layout::Poly
    }

    fn run(&self, time: Option<f64>, _: &dyn Monitor) -> Result<Vec<Dataset>> {
        Ok(vec![self.0.surface_at(time)?])
    }
}
