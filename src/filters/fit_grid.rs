//! `fit-grid`: a curvilinear grid with one face on a wall.

use glam::DVec3;

use super::declaration::{Filter, Input, Output, Plan, Request};
use super::parameter::{Condition, Fallback, Key, Kind, Parameter};
use super::wall;
use crate::data::{Dataset, Layout};
use crate::error::Result;
use crate::geometry::MovingWall;
use crate::geometry::fitted::{FittedGrid, Options, bounds_around};
use crate::monitor::Monitor;
use crate::text::brief;

/// The cells along the diagonal of the bounds, unless a spacing is given.
const CELLS_ACROSS: f64 = 100.0;

static BOUNDS: Key<Option<[f64; 6]>> = Key::new(
    "bounds",
    Kind::Numbers(6),
    Fallback::Automatic("around a closed section, or in front of an open wall"),
    "The box to fill, as x0,x1,y0,y1,z0,z1. The grid lies on the side of an open wall that has most of it.",
)
.unit("m");

static SPACING: Key<Option<f64>> = Key::new(
    "spacing",
    Kind::Positive,
    Fallback::Automatic("a hundredth of the diagonal of the bounds"),
    "The distance between nodes along the wall, and away from it beyond the clustered layers.",
)
.unit("m");

const FITTED: Condition = Condition::Is("fitted", &["true"]);

static WALL_SPACING: Key<Option<f64>> = Key::new(
    "wall-spacing",
    Kind::Positive,
    Fallback::Automatic("half the spacing"),
    "The height of a fitted grid's first cell on the wall.",
)
.unit("m")
.when(FITTED);

static GROWTH: Key<f64> = Key::new(
    "growth",
    Kind::Number { min: 1.01, max: 2.0 },
    Fallback::Value("1.2"),
    "The ratio of the heights of a fitted grid's successive layers, until they reach the spacing.",
)
.advanced()
.when(FITTED);

static GRID_TIME: Key<Option<f64>> = Key::new(
    "grid-time",
    Kind::ANY_NUMBER,
    Fallback::Automatic("the wall's first time"),
    "The time at which a moving wall's grid is generated. At other times it is deformed to follow the wall.",
)
.unit("s")
.advanced()
.when(FITTED);

static SUPPORT: Key<Option<f64>> = Key::new(
    "support-radius",
    Kind::Positive,
    Fallback::Automatic("the grid's least depth"),
    "How far from a moving wall its grid is deformed.",
)
.unit("m")
.advanced()
.when(FITTED);

/// The parameters of a fitted grid other than its bounds and spacing.
pub(super) static SHAPE_PARAMETERS: &[&Parameter] =
    &[&WALL_SPACING.parameter, &GROWTH.parameter, &GRID_TIME.parameter, &SUPPORT.parameter];

pub(super) fn options(request: &Request, bounds: [DVec3; 2], spacing: f64) -> Result<Options> {
    Ok(Options {
        wall_spacing: request.get(&WALL_SPACING)?,
        growth: request.get(&GROWTH)?,
        time: request.get(&GRID_TIME)?,
        support: request.get(&SUPPORT)?,
        ..Options::new(bounds, spacing)
    })
}

pub(super) static FILTER: Filter = Filter {
    name: "fit-grid",
    proxy: "BoundaryFittedGrid",
    summary: "A curvilinear grid with one face on a wall, which follows it as it moves",
    help: "Fills a box with a smooth grid whose lines leave the wall at right angles, with thin cells beside it. An open \
           wall must cross the box; a closed section, such as a wing that spans it, gets an O-grid.\n\n\
           The cell array cell_quality is 1 for a box and 0 for a collapsed cell. A grid that would have a folded cell is \
           refused. To fit tracks onto such a grid in one step, use grid with fitted.",
    example: "fit-grid hill.stl --bounds=0,6,0,2,0,3 --spacing=0.05 --output=grid.vts",
    inputs: &[Input { name: "input", ..wall::REQUIRED_INPUT }, wall::MARKERS],
    parameters: &[&[&BOUNDS.parameter, &SPACING.parameter], SHAPE_PARAMETERS, wall::SHAPE_PARAMETERS],
    outputs: &[Output { name: "output", help: "The grid, with the wall on its face j-min.", coloured_by: "" }],
    prepare,
};

struct FitGrid {
    wall: MovingWall,
    grid: FittedGrid,
}

fn prepare(request: &Request, monitor: &dyn Monitor) -> Result<Box<dyn Plan>> {
    let wall = wall::alone(request.input()?, request)?;
    let resting = || wall.at(request.get(&GRID_TIME)?.or(wall.times().first().copied()), &[], monitor);
    let bounds = match request.get(&BOUNDS)? {
        Some([x0, x1, y0, y1, z0, z1]) if z0.is_finite() => [DVec3::new(x0, y0, z0), DVec3::new(x1, y1, z1)],
        Some([x0, x1, y0, y1, ..]) => {
            let [low, high] = resting()?.bounds();
            [DVec3::new(x0, y0, low.z), DVec3::new(x1, y1, high.z)]
        }
        None => bounds_around(&*resting()?),
    };
    let spacing = request.get(&SPACING)?.unwrap_or_else(|| {
        let spacing = bounds[0].distance(bounds[1]) / CELLS_ACROSS;
        monitor.note(&format!("the spacing is {}", brief(spacing)));
        spacing
    });
    let grid = FittedGrid::new(&wall, &[], &options(request, bounds, spacing)?, monitor)?;
    Ok(Box::new(FitGrid { wall, grid }))
}

impl Plan for FitGrid {
    fn times(&self) -> Vec<f64> {
        self.wall.times().to_vec()
    }

    fn layout(&self, _: usize) -> Layout {
        Layout::Curvilinear(self.grid.dims())
    }

    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        Ok(vec![self.grid.at(&self.wall, time, monitor)?])
    }
}
