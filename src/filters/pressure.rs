//! `pressure`: PressurePoisson.

use super::declaration::{Filter, Input, Output, Plan, Request};
use super::parameter::{Condition, Fallback, Key, Kind, Parameter};
use super::{fluid, reference, wall};
use crate::data::{Dataset, Layout, timing};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::solver::SolverControl;
use crate::pressure::reference::Reference;
use crate::pressure::{
    ArrayNames, Dirichlet, Faces, Inputs, Options, SeriesSolver, Source, TimeOptions, Uncertainty, Values,
};

pub(super) static FILTER: Filter = Filter {
    name: "pressure",
    proxy: "PressurePoisson",
    summary: "Pressure from a measured flow on a grid or mesh",
    help: "Fits pressure to the gradient that the momentum equation gives. It takes the first source that the input \
           has: a pressure gradient, an acceleration, neighbouring time steps, or else steady flow. Reynolds stresses, \
           where there are any, make it the mean pressure. NaN is a hole, and no boundary values are needed.\n\n\
           With no reference, pressure has zero mean over each connected region. Give error-bar for the \
           uncertainty at every node. Tracks and scattered vectors go through grid first.",
    example: "pressure frames/*.dat --frame-rate=2000 --density=1.2 --viscosity=1.8e-5 --output=pressure.pvd",
    inputs: &[
        Input { name: "input", help: "A vector field on a grid or mesh, or a series of them.", is_required: true },
        wall::INPUT,
        wall::MARKERS,
        reference::TAPS,
        MEAN,
    ],
    parameters: &[
        fluid::PARAMETERS,
        SOURCES,
        wall::PARAMETERS,
        ERRORS,
        reference::PARAMETERS,
        fluid::AXIS_PARAMETERS,
        fluid::EQUATION_PARAMETERS,
        BOUNDARY,
        SOLVER,
    ],
    outputs: &[Output {
        name: "output",
        help: "The input with pressure, pressure_gradient (the one fitted to), gradient_misfit and, given an \
               uncertainty, pressure_uncertainty and pressure_error_samples.",
        coloured_by: "pressure",
    }],
    prepare,
};

const MEAN: Input = Input {
    name: "mean",
    help: "The mean flow on the same grid, for source=snapshot. A series gives its own.",
    is_required: false,
};

const FOR_SERIES: Condition = Condition::Is("source", &["auto", "series"]);
const NONE: Fallback = Fallback::Automatic("none");

static SOURCE: Key<String> = Key::new(
    "source",
    Kind::Choice(&["auto", "gradient", "acceleration", "series", "steady", "snapshot"]),
    Fallback::Value("auto"),
    "Where the pressure gradient comes from. auto takes the first of the others that the input has, and snapshot for a series whose frames prove uncorrelated.",
);
static ACCELERATION_ARRAY: Key<Option<String>> = Key::new(
    "acceleration-array",
    Kind::Array(3),
    Fallback::Automatic("acceleration, if there"),
    "The array of material accelerations.",
)
.advanced()
.when(Condition::Is("source", &["auto", "acceleration"]));
static GRADIENT_ARRAY: Key<Option<String>> = Key::new(
    "gradient-array",
    Kind::Array(3),
    Fallback::Automatic("pressure_gradient, if there"),
    "The array of pressure gradients.",
)
.advanced()
.when(Condition::Is("source", &["auto", "gradient"]));
static FRAME_RATE: Key<Option<f64>> = Key::new(
    "frame-rate",
    Kind::Positive,
    Fallback::Automatic("the series' own times"),
    "Frames a second. It takes the place of any times that the series has, and missing frames keep their gaps.",
)
.unit("Hz")
.when(FOR_SERIES);
static TIME_WINDOW: Key<Option<usize>> = Key::new(
    "time-window",
    Kind::Integer { min: 2, max: 11 },
    Fallback::Automatic("chosen for each node, along the flow where that is better"),
    "The frames of a time derivative at fixed points: 2 is a forward difference, 3 a central one, and more smooth noise.",
)
.advanced()
.when(FOR_SERIES);
static TIME_ORDER: Key<Option<usize>> = Key::new(
    "time-order",
    Kind::Integer { min: 1, max: 6 },
    Fallback::Automatic("chosen for each node, or 2 given time-window"),
    "The order of the polynomial in time at fixed points, over 3 frames unless time-window says otherwise.",
)
.advanced()
.when(FOR_SERIES);
static PERIODIC: Key<bool> =
    Key::flag("periodic", "The frames are evenly spaced phases of one cycle, so the first follows the last.")
        .advanced()
        .when(FOR_SERIES);
static KEEP_NOISE: Key<bool> =
    Key::flag("keep-noise", "Difference the velocity as it was measured, with its noise and its bias beside a wall.")
        .advanced();
static BODY_FORCE: Key<[f64; 3]> =
    Key::new("body-force", Kind::Numbers(3), Fallback::Value("0,0,0"), "A force per unit mass, such as gravity.")
        .unit("m/s^2")
        .advanced();
static BODY_FORCE_ARRAY: Key<Option<String>> =
    Key::new("body-force-array", Kind::Array(3), NONE, "An array of further force per unit mass, such as buoyancy.")
        .advanced();
static SOURCES: &[&Parameter] = &[
    &SOURCE.parameter,
    &fluid::VELOCITY_ARRAY.parameter,
    &ACCELERATION_ARRAY.parameter,
    &GRADIENT_ARRAY.parameter,
    &fluid::STRESS_ARRAY.parameter,
    &FRAME_RATE.parameter,
    &TIME_WINDOW.parameter,
    &TIME_ORDER.parameter,
    &PERIODIC.parameter,
    &KEEP_NOISE.parameter,
    &BODY_FORCE.parameter,
    &BODY_FORCE_ARRAY.parameter,
];

pub(super) static ERROR_BAR: Key<bool> = Key::flag(
    "error-bar",
    "Estimate the whole error of the pressure from the data themselves, as pressure_uncertainty.",
);
static VELOCITY_UNCERTAINTY: Key<f64> = Key::new(
    "velocity-uncertainty",
    Kind::NOT_NEGATIVE,
    Fallback::Value("0"),
    "One standard deviation of each velocity component, for an error bar that covers this noise.",
)
.unit("m/s")
.advanced();
static VELOCITY_UNCERTAINTY_ARRAY: Key<Option<String>> = Key::new(
    "velocity-uncertainty-array",
    Kind::Array(0),
    NONE,
    "The same from an array of one or three components, which also weights the fit.",
)
.advanced();
static ACCELERATION_UNCERTAINTY: Key<f64> = Key::new(
    "acceleration-uncertainty",
    Kind::NOT_NEGATIVE,
    Fallback::Value("0"),
    "One standard deviation of each component of an acceleration, or of a given gradient over the density.",
)
.unit("m/s^2")
.advanced();
static ACCELERATION_UNCERTAINTY_ARRAY: Key<Option<String>> = Key::new(
    "acceleration-uncertainty-array",
    Kind::Array(0),
    NONE,
    "The same from an array of one or three components, which also weights the fit.",
)
.advanced();
static CORRELATION_LENGTH: Key<f64> = Key::new(
    "correlation-length",
    Kind::NOT_NEGATIVE,
    Fallback::Value("0"),
    "The distance at which the correlation of two vectors' errors falls to 1/e: about 0.6 of the size of overlapping windows.",
)
.unit("m")
.advanced();
static CALIBRATION: Key<f64> = Key::new(
    "calibration-uncertainty",
    Kind::Number { min: 0.0, max: 0.5 },
    Fallback::Value("0"),
    "The relative standard error of the length scale, such as 0.01.",
)
.advanced();
static SAMPLES: Key<usize> = Key::new(
    "uncertainty-samples",
    Kind::Integer { min: 2, max: 10_000 },
    Fallback::Value("192"),
    "The solves that the error bar takes. Its own relative error is one over the root of twice this.",
)
.advanced();
static SEED: Key<usize> = Key::new(
    "seed",
    Kind::Integer { min: 0, max: 1_000_000_000 },
    Fallback::Value("0"),
    "Chooses the error bar's random numbers.",
)
.advanced();
static ERRORS: &[&Parameter] = &[
    &ERROR_BAR.parameter,
    &VELOCITY_UNCERTAINTY.parameter,
    &VELOCITY_UNCERTAINTY_ARRAY.parameter,
    &ACCELERATION_UNCERTAINTY.parameter,
    &ACCELERATION_UNCERTAINTY_ARRAY.parameter,
    &CORRELATION_LENGTH.parameter,
    &CALIBRATION.parameter,
    &SAMPLES.parameter,
    &SEED.parameter,
];

static DIRICHLET: Key<String> = Key::new(
    "dirichlet",
    Kind::Text,
    Fallback::Value("none"),
    "Where pressure is fixed: none, all, or some of x-min, x-max, y-min, y-max, z-min, z-max and holes, with commas between.",
)
.advanced();
static MARKER: Key<Option<String>> = Key::new(
    "dirichlet-marker",
    Kind::Array(1),
    NONE,
    "An array that is not zero at further nodes where pressure is fixed.",
)
.advanced();
static VALUES: Key<String> = Key::new(
    "dirichlet-values",
    Kind::Choice(&["auto", "array", "bernoulli", "integrated"]),
    Fallback::Value("auto"),
    "The fixed pressures: from an array, from Bernoulli's equation, or integrated along the fixed nodes. auto is array \
     if one is chosen, and else integrated.",
)
.advanced();
static VALUES_ARRAY: Key<Option<String>> =
    Key::new("dirichlet-array", Kind::Array(1), NONE, "The array of fixed pressures.")
        .advanced()
        .when(Condition::Is("dirichlet-values", &["auto", "array"]));
static BOUNDARY: &[&Parameter] = &[&DIRICHLET.parameter, &MARKER.parameter, &VALUES.parameter, &VALUES_ARRAY.parameter];

static FIT: Key<String> = Key::new(
    "fit",
    Kind::Choice(&["auto", "robust", "plain"]),
    Fallback::Value("auto"),
    "auto trusts less the regions and the places that fit badly; it is robust for a given acceleration or grid's \
     result, and plain for a given gradient. robust iterates Cauchy's weights on each place. plain is a single solve.",
)
.advanced();
static EDGE_WEIGHTS: Key<String> = Key::new(
    "edge-weights",
    Kind::Choice(&["metric", "computational"]),
    Fallback::Value("metric"),
    "On a curvilinear grid: weight edges by the cells' shape, or all alike, which with a plain fit is one transform.",
)
.advanced();
static MISFIT: Key<bool> =
    Key::flag("misfit", "Write gradient_misfit for the plain fit of a given gradient too.").advanced();
static TOLERANCE: Key<f64> = Key::new(
    "tolerance",
    Kind::Number { min: 1e-14, max: 0.1 },
    Fallback::Value("1e-6"),
    "The relative residual at which the solver stops.",
)
.advanced();
static MAX_ITERATIONS: Key<usize> = Key::new(
    "max-iterations",
    Kind::Integer { min: 1, max: 100_000 },
    Fallback::Value("500"),
    "The iterations after which the solver gives up.",
)
.advanced();
static SOLVER: &[&Parameter] =
    &[&FIT.parameter, &EDGE_WEIGHTS.parameter, &MISFIT.parameter, &TOLERANCE.parameter, &MAX_ITERATIONS.parameter];

fn options(request: &Request, reference: &Reference, monitor: &dyn Monitor) -> Result<Options> {
    let level = |number: &Key<f64>, array| {
        fluid::error_level(request, number, Some(request.get(number)?).filter(|&level| level > 0.0), array)
    };
    let fluid = fluid::from_request(request, monitor)?;
    let total_pressure =
        reference.speed.map(|speed| reference.pressure.unwrap_or(0.0) + 0.5 * fluid.density * speed * speed);
    let values = match (request.get(&VALUES)?.as_str(), request.get(&VALUES_ARRAY)?) {
        ("bernoulli", _) => Values::Bernoulli { total_pressure },
        ("integrated", _) | ("auto", None) => Values::Integrated,
        (_, name) => Values::Array(name),
    };
    Ok(Options {
        fluid,
        equation: fluid::equation(request)?,
        source: Source::named(&request.get(&SOURCE)?).or(request.connected(&MEAN).map(|_| Source::Snapshot)),
        arrays: ArrayNames {
            velocity: request.get(&fluid::VELOCITY_ARRAY)?,
            acceleration: request.get(&ACCELERATION_ARRAY)?,
            gradient: request.get(&GRADIENT_ARRAY)?,
            stress: request.get(&fluid::STRESS_ARRAY)?,
            body_force: request.get(&BODY_FORCE_ARRAY)?,
        },
        body_force: request.get(&BODY_FORCE)?.into(),
        removes_noise: !request.get(&KEEP_NOISE)?,
        is_robust: Some(request.get(&FIT)?).filter(|fit| fit != "auto").map(|fit| fit == "robust"),
        uses_metric: request.get(&EDGE_WEIGHTS)? == "metric",
        wants_misfit: request.get(&MISFIT)?,
        dirichlet: Dirichlet::new(Faces::parse(&request.get(&DIRICHLET)?)?, request.get(&MARKER)?, values)?,
        uncertainty: Uncertainty {
            is_whole: request.get(&ERROR_BAR)?,
            velocity: level(&VELOCITY_UNCERTAINTY, &VELOCITY_UNCERTAINTY_ARRAY)?,
            acceleration: level(&ACCELERATION_UNCERTAINTY, &ACCELERATION_UNCERTAINTY_ARRAY)?,
            correlation_length: request.get(&CORRELATION_LENGTH)?,
            calibration: request.get(&CALIBRATION)?,
            samples: request.get(&SAMPLES)?,
            seed: request.get(&SEED)? as u64,
        },
        control: SolverControl { tolerance: request.get(&TOLERANCE)?, max_iterations: request.get(&MAX_ITERATIONS)? },
    })
}

struct PressurePlan {
    solver: SeriesSolver,
    reference: Reference,
}

fn prepare(request: &Request, monitor: &dyn Monitor) -> Result<Box<dyn Plan>> {
    let time_options = TimeOptions {
        window: request.get(&TIME_WINDOW)?,
        order: request.get(&TIME_ORDER)?,
        is_periodic: request.get(&PERIODIC)?,
    };
    let inputs = Inputs {
        frames: timing::from_start_at_frame_rate(request.input()?, request.get(&FRAME_RATE)?),
        wall: wall::from_request(request, monitor)?,
        condition: wall::stated_condition(request)?,
        mean: request.connected(&MEAN),
    };
    let reference = reference::from_request(request)?;
    let solver = SeriesSolver::new(inputs, options(request, &reference, monitor)?, time_options);
    Ok(Box::new(PressurePlan { solver, reference }))
}

impl Plan for PressurePlan {
    fn times(&self) -> Vec<f64> {
        self.solver.times().to_vec()
    }

    fn layout(&self, _: usize) -> Layout {
        Layout::SameAsInput
    }

    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        let output = self.solver.solve(time, &self.reference, monitor)?;
        fluid::warn_of_units(&output, monitor);
        Ok(vec![output])
    }
}
