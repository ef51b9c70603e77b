//! `error-bound`: PressureErrorBound.

use std::sync::Arc;

use super::declaration::{Filter, Input, Output, Plan, Request};
use super::fluid::VELOCITY_ARRAY;
use super::parameter::{Fallback, Key, Kind};
use super::wall;
use crate::data::{Array, Dataset, Frames, Layout, Mesh, Series, names};
use crate::error::{Error, Result};
use crate::geometry::MovingWall;
use crate::monitor::Monitor;
use crate::numerics::solver::SolverControl;
use crate::piv::Field;
use crate::pressure::Faces;
use crate::pressure::bound::{Bound, FiniteVolumes, Options, box_lattice, compare_layouts};

pub(super) static FILTER: Filter = Filter {
    name: "error-bound",
    proxy: "PressureErrorBound",
    summary: "The worst error of pressure, for a domain and its boundary conditions",
    help: "Finds, on your grid and with its holes, the largest r.m.s. error of pressure that errors of given levels can \
           cause. It reports each level's gain and share of the bound, and returns the most harmful shapes of error.\n\n\
           With a size in place of data, it ranks the layouts of a box, to plan an experiment.\n\n\
           A bound is the worst case. For the likely error from random noise, give pressure a velocity-uncertainty.",
    example: "error-bound mean.vti --dirichlet=x-min --gradient-error=5 --dirichlet-error=0.2 --output=mode.vti",
    inputs: &[
        Input {
            name: "input",
            help: "A grid, whose valid nodes are the domain. Not needed with size.",
            is_required: false,
        },
        wall::INPUT,
    ],
    parameters: &[
        &[
            &DIRICHLET.parameter,
            &SIZE.parameter,
            &GRADIENT_ERROR.parameter,
            &SOURCE_ERROR.parameter,
            &NEUMANN_ERROR.parameter,
            &DIRICHLET_ERROR.parameter,
            &VELOCITY_ARRAY.parameter,
            &MAX_ITERATIONS.parameter,
        ],
        wall::SHAPE_PARAMETERS,
    ],
    outputs: &[
        Output {
            name: "output",
            help: "The grid with worst_mode and worst_neumann_mode, and the gains, shares and bound as field data.",
            coloured_by: "worst_mode",
        },
        Output {
            name: "table",
            help: "The gains, shares and bound; with size, a row for each layout.",
            coloured_by: "",
        },
    ],
    prepare,
};

static DIRICHLET: Key<String> = Key::new(
    "dirichlet",
    Kind::Text,
    Fallback::Value("none"),
    "Where pressure is given: none, all, or some of x-min, x-max, y-min, y-max, z-min, z-max and holes, with commas \
     between. Elsewhere its normal gradient is.",
);

static SIZE: Key<Option<Vec<f64>>> = Key::new(
    "size",
    Kind::Numbers(0),
    Fallback::Automatic("the input's grid"),
    "The two or three lengths of a box to plan, in place of an input.",
)
.unit("m");

const fn level(name: &'static str, unit: &'static str, help: &'static str) -> Key<f64> {
    Key::new(name, Kind::NOT_NEGATIVE, Fallback::Value("0"), help).unit(unit)
}

static GRADIENT_ERROR: Key<f64> = level(
    "gradient-error",
    "Pa/m",
    "The r.m.s. length of the pressure gradient's error: density times that of the acceleration. It stands for \
     source-error and neumann-error together, so give it or them.",
);
static SOURCE_ERROR: Key<f64> = level("source-error", "Pa/m^2", "The r.m.s. error of the Poisson equation's source.");
static NEUMANN_ERROR: Key<f64> =
    level("neumann-error", "Pa/m", "The r.m.s. error of the normal gradient, where pressure is not given.");
static DIRICHLET_ERROR: Key<f64> =
    level("dirichlet-error", "Pa", "The largest error of the pressure where it is given.");

static MAX_ITERATIONS: Key<usize> = Key::new(
    "max-iterations",
    Kind::Integer { min: 1, max: 100_000 },
    Fallback::Value("300"),
    "The most steps in the search for each worst error.",
)
.advanced();

struct BoundPlan {
    input: Arc<dyn Series>,
    /// Of a box that is only planned.
    size: Option<Vec<f64>>,
    layout: Layout,
    wall: Option<MovingWall>,
    dirichlet: Faces,
    velocity_array: Option<String>,
    options: Options,
}

fn prepare(request: &Request, monitor: &dyn Monitor) -> Result<Box<dyn Plan>> {
    let size = request.get(&SIZE)?;
    let (input, layout): (Arc<dyn Series>, _) = match (request.input().ok(), &size) {
        (Some(input), None) => (input, Layout::SameAsInput),
        (None, Some(size)) => {
            let mesh = planned_box(size)?;
            (Arc::new(Frames::from(Dataset::new(mesh.clone()))), mesh.layout())
        }
        _ => return Err(Error::parameter("give either an input or the size of a box, such as size=0.2,0.1")),
    };
    let source = request.get(&SOURCE_ERROR)?;
    let neumann = request.get(&NEUMANN_ERROR)?;
    let gradient = request.get(&GRADIENT_ERROR)?;
    let levels = [source, neumann, request.get(&DIRICHLET_ERROR)?, gradient];
    if gradient > 0.0 && source + neumann > 0.0 {
        monitor.note("gradient-error is taken as a further error, beside source-error and neumann-error");
    }
    let control = SolverControl { tolerance: 1e-4, max_iterations: request.get(&MAX_ITERATIONS)? };
    Ok(Box::new(BoundPlan {
        input,
        size,
        layout,
        wall: request.connected(&wall::INPUT).map(|surfaces| wall::moving(surfaces, request)).transpose()?,
        dirichlet: Faces::parse(&request.get(&DIRICHLET)?)?,
        velocity_array: request.get(&VELOCITY_ARRAY)?,
        options: Options { levels, control },
    }))
}

fn planned_box(size: &[f64]) -> Result<Mesh> {
    let is_sensible = size.iter().all(|&a| size.iter().all(|&b| a > 1e-30 && a < 1e30 && a <= 1000.0 * b));
    if !(2..=3).contains(&size.len()) || !is_sensible {
        return Err(Error::parameter("size must be two or three lengths above 0, none over 1000 times another"));
    }
    Ok(Mesh::from_lattice(box_lattice(size)?))
}

impl BoundPlan {
    /// The array whose NaNs mark the holes, if there is one.
    fn measured(&self, data: &Dataset) -> Result<Option<Array>> {
        let mut found = data.find(names::VELOCITY, self.velocity_array.as_deref())?;
        for quantity in [names::PRESSURE_GRADIENT, names::ACCELERATION, names::PRESSURE] {
            found = found.or(data.find(quantity, None)?);
        }
        Ok(found)
    }
}

impl Plan for BoundPlan {
    fn times(&self) -> Vec<f64> {
        self.input.times().to_vec()
    }

    fn layout(&self, output: usize) -> Layout {
        if output == 0 { self.layout } else { Layout::Table }
    }

    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        let mut data = self.input.frame_at(time)?;
        let measured = self.measured(&data)?;
        if measured.is_none() && self.size.is_none() {
            monitor.note("there is no velocity or pressure to mark holes, so the whole grid is taken as fluid");
        }
        let field = Field::new(&data, measured.as_ref())?;
        let wall = self.wall.as_ref().map(|wall| field.wall(wall, time.or(data.time), monitor)).transpose()?;
        let domain = FiniteVolumes::new(field.lattice, &field.has_value, wall.as_deref(), self.dirichlet, monitor)?;
        let bound = Bound::new(&domain, &self.options, monitor)?;
        bound.report(&mut data, monitor);
        let row = [("t".into(), data.time.unwrap_or(0.0))].into_iter().chain(bound.figures());
        let table = match &self.size {
            Some(size) => compare_layouts(size, &self.options, monitor)?,
            None => Dataset::table(row.map(|(name, value)| Array::scalars(name, vec![value]))),
        };
        Ok(vec![data, table])
    }
}
