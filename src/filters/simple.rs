//! `simple`: mean pressure and a corrected mean flow.

use std::sync::Arc;

use super::declaration::{Filter, Input, Output, Plan, Request};
use super::parameter::{Condition, Fallback, Key, Kind, Parameter};
use super::pressure::ERROR_BAR;
use super::{fluid, reference, wall};
use crate::data::{Dataset, Frames, FreeStream, Layout, Series};
use crate::error::{Error, Result};
use crate::geometry::{MovingWall, Wall, WallCondition};
use crate::monitor::Monitor;
use crate::pressure::reference::{Anchor, Reference};
use crate::simple::{self, ClassicOptions, Gaps, Method, Options, Refinement, WeightedOptions};

pub(super) static FILTER: Filter = Filter {
    name: "simple",
    proxy: "SimplePressure",
    summary: "Mean pressure and a corrected mean flow, from a mean field with its Reynolds stresses",
    help: "Solves the steady Reynolds-averaged equations on a measured plane or volume, with the measured stresses in \
           place of a turbulence model. It returns the pressure, and a velocity with less noise and with its gaps \
           filled.\n\n\
           Give the wall if there is a body: shadows and the gap beside it are then filled from the equations. Look at \
           velocity_correction to see how far the flow was moved, and at momentum_misfit to see where the measurement \
           and the equations disagree.\n\n\
           For several windows, solve the one that holds the reference first, and give its result to the next as tie-to.",
    example: "simple mean.vti --density=1.2 --viscosity=1.8e-5 --wall=body.stl --output=flow.vti",
    inputs: &[
        Input { name: "input", help: "A mean velocity with its Reynolds stresses, on a grid.", is_required: true },
        wall::INPUT,
        TIE_TO,
        reference::TAPS,
    ],
    parameters: &[fluid::PARAMETERS, PARAMETERS, fluid::AXIS_PARAMETERS, wall::PARAMETERS, reference::PARAMETERS],
    outputs: &[
        Output {
            name: "output",
            help: "The corrected velocity, the pressure and the diagnostics.",
            coloured_by: "pressure",
        },
        Output { name: "residuals", help: "The residuals of each iteration, as a table.", coloured_by: "" },
    ],
    prepare,
};

const TIE_TO: Input = Input {
    name: "tie-to",
    help: "A solved window or plane that overlaps this one, or several. The pressure is shifted to match it there.",
    is_required: false,
};

const WEIGHTED: Condition = Condition::Is("method", &["weighted"]);
const CLASSIC: Condition = Condition::Is("method", &["classic"]);
const RELAXATION: Kind = Kind::Number { min: 0.01, max: 1.0 };

static METHOD: Key<String> = Key::new(
    "method",
    Kind::Choice(&["weighted", "classic"]),
    Fallback::Value("weighted"),
    "weighted: the flow that best fits every vector and the equations, each by its uncertainty. classic: SIMPLE as in \
     Pallas and Bouris (2022), which holds the border only.",
);

static UNCERTAINTY: Key<Option<f64>> = Key::new(
    "velocity-uncertainty",
    Kind::NOT_NEGATIVE,
    Fallback::Automatic("from an array, else from the scatter of the vectors"),
    "The standard deviation of the mean velocity's components. The lower it is, the closer the result stays to them.",
)
.unit("m/s")
.when(WEIGHTED);

static UNCERTAINTY_ARRAY: Key<Option<String>> = Key::new(
    "velocity-uncertainty-array",
    Kind::Array(0),
    Fallback::Automatic("velocity_uncertainty or standard_error, if there"),
    "The same from an array of one or three components.",
)
.advanced()
.when(WEIGHTED);

static REFINEMENT: Key<usize> = Key::new(
    "refinement",
    Kind::Integer { min: 1, max: 16 },
    Fallback::Value("1"),
    "Solve on a grid this many times finer than the input's, for thin shear layers and sharp corners.",
);

static MARGIN: Key<usize> = Key::new(
    "margin",
    Kind::Integer { min: 0, max: 1000 },
    Fallback::Value("0"),
    "Widen the grid by this many of its cells on every side, to fill the gap to a wall that lies outside it.",
)
.when(Condition::Given("wall"));

static GAPS: Key<String> = Key::new(
    "gaps",
    Kind::Choice(&["auto", "fill", "keep"]),
    Fallback::Value("auto"),
    "Gaps between the vectors. fill: they are fluid, and solved for. keep: they stay empty. auto: fill if there is a \
     wall; without one, a gap of more than a few nodes may be a body, and stays empty.",
);

static TWO_DIMENSIONAL: Key<bool> = Key::flag(
    "two-dimensional",
    "Enforce continuity within a plane everywhere. Otherwise a smooth divergence that stands out from the noise is \
     kept, as flow out of the plane.",
)
.advanced()
.when(WEIGHTED);

static HELD_LAYERS: Key<usize> = Key::new(
    "held-layers",
    Kind::Integer { min: 1, max: 100 },
    Fallback::Value("3"),
    "The layers of nodes along the border that keep their measured velocity, and get no pressure.",
)
.when(CLASSIC);

static VELOCITY_RELAXATION: Key<f64> = Key::new(
    "velocity-relaxation",
    RELAXATION,
    Fallback::Value("0.7"),
    "The under-relaxation of the momentum equations.",
)
.advanced()
.when(CLASSIC);

static PRESSURE_RELAXATION: Key<f64> = Key::new(
    "pressure-relaxation",
    RELAXATION,
    Fallback::Value("0.3"),
    "The share of each pressure correction that is taken.",
)
.advanced()
.when(CLASSIC);

static TOLERANCE: Key<f64> = Key::new(
    "tolerance",
    Kind::Positive,
    Fallback::Value("1e-4"),
    "Stop when a step changes the velocity by less than this share of its typical size. With method=classic: when the \
     residuals, over the length of the field, are as small.",
)
.advanced();

static MAX_ITERATIONS: Key<Option<usize>> = Key::new(
    "max-iterations",
    Kind::Integer { min: 1, max: 10_000_000 },
    Fallback::Automatic("100, or 5000 with method=classic"),
    "Stop after this many iterations, with a warning.",
)
.advanced();

static PARAMETERS: &[&Parameter] = &[
    &METHOD.parameter,
    &fluid::VELOCITY_ARRAY.parameter,
    &fluid::STRESS_ARRAY.parameter,
    &UNCERTAINTY.parameter,
    &UNCERTAINTY_ARRAY.parameter,
    &ERROR_BAR.parameter,
    &REFINEMENT.parameter,
    &MARGIN.parameter,
    &GAPS.parameter,
    &TWO_DIMENSIONAL.parameter,
    &HELD_LAYERS.parameter,
    &VELOCITY_RELAXATION.parameter,
    &PRESSURE_RELAXATION.parameter,
    &TOLERANCE.parameter,
    &MAX_ITERATIONS.parameter,
];

struct Simple {
    input: Arc<dyn Series>,
    wall: Option<MovingWall>,
    /// What the user said that the wall imposes.
    condition: Option<WallCondition>,
    tie_to: Option<Arc<dyn Series>>,
    reference: Reference,
    options: Options,
    layout: Layout,
}

fn prepare(request: &Request, monitor: &dyn Monitor) -> Result<Box<dyn Plan>> {
    let input = request.input()?;
    let reference = reference::from_request(request)?;
    let tie_to = request.connected(&TIE_TO);
    if tie_to.is_some() && !matches!(reference.anchor, Anchor::None) {
        return Err(Error::parameter(
            "tie-to brings its own reference: leave out reference-point, bernoulli-region and reference-taps",
        ));
    }
    let first = input.frame(0)?;
    let options = options(request, &first, monitor)?;
    fluid::warn_of_units(&first, monitor);
    if input.frame_count() > 1 {
        monitor
            .warn("each frame is solved as a steady mean flow of its own: to average a series first, use statistics");
    }
    let coarse = simple::lattice_of(&first)?;
    simple::check_size(coarse, options.refinement, monitor)?;
    let layout = options.refinement.mesh(&first.mesh, options.refinement.lattice(coarse)?).layout();
    let wall = wall::from_request(request, monitor)?;
    let condition = wall::stated_condition(request)?;
    Ok(Box::new(Simple { input, wall, condition, tie_to, reference, options, layout }))
}

fn options(request: &Request, first: &Dataset, monitor: &dyn Monitor) -> Result<Options> {
    let method = match request.get(&METHOD)?.as_str() {
        "classic" if request.get(&ERROR_BAR)? => {
            return Err(Error::parameter("method=classic has no error bar: leave out method"));
        }
        "classic" => Method::Classic(ClassicOptions {
            held_layers: request.get(&HELD_LAYERS)?,
            velocity_relaxation: request.get(&VELOCITY_RELAXATION)?,
            pressure_relaxation: request.get(&PRESSURE_RELAXATION)?,
        }),
        _ => Method::Weighted(WeightedOptions {
            is_two_dimensional: request.get(&TWO_DIMENSIONAL)?,
            has_error_bar: request.get(&ERROR_BAR)?,
        }),
    };
    let gaps = match request.get(&GAPS)?.as_str() {
        "fill" => Gaps::Fill,
        "keep" => Gaps::Keep,
        _ => Gaps::Automatic,
    };
    let axis = fluid::equation(request)?.with_axis_of(first)?.axis;
    if let Some(axis) = axis {
        axis.check(&first.mesh)?;
        if matches!(method, Method::Classic(_)) {
            return Err(Error::parameter("method=classic has no axisymmetric form: leave out method"));
        }
    }
    Ok(Options {
        axis,
        fluid: fluid::from_request(request, monitor)?,
        method,
        velocity_array: request.get(&fluid::VELOCITY_ARRAY)?,
        stress_array: request.get(&fluid::STRESS_ARRAY)?,
        uncertainty: fluid::error_level(request, &UNCERTAINTY, request.get(&UNCERTAINTY)?, &UNCERTAINTY_ARRAY)?,
        refinement: Refinement { factor: request.get(&REFINEMENT)?, margin: request.get(&MARGIN)? },
        gaps,
        tolerance: request.get(&TOLERANCE)?,
        max_iterations: request.get(&MAX_ITERATIONS)?,
    })
}

impl Plan for Simple {
    fn times(&self) -> Vec<f64> {
        self.input.times().to_vec()
    }

    fn layout(&self, output: usize) -> Layout {
        if output == 0 { self.layout } else { Layout::Table }
    }

    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        let data = self.input.frame_at(time)?;
        let wall = self.wall_beside(&data, monitor)?;
        let wall = wall.as_deref();
        let [mut field, residuals] =
            simple::solve(&data, wall.map(|wall| (wall, self.condition)), &self.options, monitor)?;
        let reference = match &self.tie_to {
            Some(others) => self.tied(&field, others.as_ref()).map_err(|error| error.within(TIE_TO.name))?,
            None => self.reference.clone(),
        };
        // Taps near a wall are read on it, but an overlap's nodes lie in the fluid: only a sheet must part them.
        let wall = wall.filter(|wall| self.tie_to.is_none() || wall.has_sheets());
        reference.apply(&mut field, wall, monitor)?;
        Ok(vec![field, residuals])
    }
}

impl Simple {
    fn wall_beside(&self, data: &Dataset, monitor: &dyn Monitor) -> Result<Option<Arc<Wall>>> {
        let Some(wall) = &self.wall else { return Ok(None) };
        let places = simple::measured_places(data, self.options.velocity_array.as_deref())?;
        Ok(Some(wall.at(data.time, &places, monitor)?))
    }

    /// The reference that matches other windows where they overlap this one, with their free stream unless one is given.
    fn tied(&self, field: &Dataset, others: &dyn Series) -> Result<Reference> {
        let first = others.frame(0)?;
        Ok(Reference {
            anchor: Anchor::Taps(Arc::new(Frames::from(simple::overlap(field, others)?))),
            pressure: self.reference.pressure.or(first.number(FreeStream::PRESSURE)),
            speed: self.reference.speed.or(first.number(FreeStream::SPEED)),
        })
    }
}
