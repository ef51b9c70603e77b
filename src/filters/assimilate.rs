//! `assimilate`.

use super::declaration::{Filter, Output, Plan, Request};
use super::grid::{self, Instant, Setup};
use super::parameter::{Fallback, Key, Kind};
use super::pressure::ERROR_BAR;
use super::{fit_grid, fit_tracks, fluid, reference, wall};
use crate::data::{Dataset, Layout, names};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::numerics::solver::SolverControl;
use crate::pressure::reference::Reference;
use crate::vic::{self, Assimilation, Interrogation, Step, Steps};

/// The default number of cells between two particles, and the memory that the result takes for each node.
const CELLS_PER_PARTICLE: f64 = 3.0;
const BYTES_PER_NODE: f64 = 250.0;

static TIME_WINDOW: Key<Option<usize>> = Key::new(
    "time-window",
    Kind::Integer { min: 1, max: 1001 },
    Fallback::Automatic("from how fast the flow changes"),
    "The most time steps that one result uses, an odd number with its own in the middle. 1 fits each step alone, which is \
     the fastest.",
)
.advanced();

static INTERROGATION_WINDOW: Key<Option<f64>> = Key::new(
    "interrogation-window",
    Kind::Number { min: 0.0, max: f64::INFINITY },
    Fallback::Automatic("from the correlation of the noise"),
    "The width of the windows over which PIV vectors are means. 0 takes them as values at points.",
)
.unit("m")
.advanced();

static STEADY: Key<bool> = Key::flag(
    "steady",
    "Take vectors with no acceleration as a steady or mean flow, and each frame alone. Vectors with Reynolds stresses always are.",
)
.advanced();

static GRID_SHARE: Key<Option<f64>> = Key::new(
    "grid-share",
    Kind::Number { min: 0.0, max: 1.0 },
    Fallback::Automatic("from the tracks left out"),
    "The share of local regression, as by grid, in the result. 0 gives VIC+ alone.",
)
.advanced();

static MAX_ITERATIONS: Key<usize> = Key::new(
    "max-iterations",
    Kind::Integer { min: 60, max: 100_000 },
    Fallback::Value("300"),
    "The most evaluations of the cost and its gradient for one fit. Vectors with no acceleration take some more.",
)
.advanced();

static TOLERANCE: Key<f64> = Key::new(
    "tolerance",
    Kind::Number { min: 0.0, max: 1.0 },
    Fallback::Value("0.02"),
    "A stage of the fit ends when ten steps lower its cost by less than this share. A fit that runs out of \
     iterations has still converged if it predicts tracks left out to within this share.",
)
.advanced();

pub(super) static FILTER: Filter = Filter {
    name: "assimilate",
    proxy: "VortexInCell",
    summary: "Dense velocity, vorticity and pressure from sparse tracks, by VIC+",
    help: "Fits an incompressible flow that obeys the vorticity transport equation to the velocities and accelerations \
           of the particles, and so resolves more than interpolation can. It is slower than grid followed by pressure.\n\n\
           With a wall, panels make the flow meet it (ImVIC+). With fitted as well, the result lies on a grid that \
           follows the wall (ALE-VIC+).\n\n\
           The time steps before and after are carried to this one by the Navier-Stokes equations, which also gives a series of \
           PIV frames its acceleration. One frame alone takes it from the vorticity equation.\n\n\
           Smoothness and noise are learnt from the tracks, and ghost tracks are ignored. Some tracks are first left \
           out, and the error on them is reported: it tells the quality of the result. It also decides whether the other \
           steps help, and whether the result should lean on grid, which is the better on a smooth, densely seeded flow.",
    example: "assimilate tracks.csv --time=0 --density=1.2 --viscosity=1.8e-5 --output=field.vti",
    inputs: &[grid::TRACKS, wall::INPUT, wall::MARKERS, reference::TAPS],
    parameters: &[
        fluid::PARAMETERS,
        grid::DOMAIN_PARAMETERS,
        &[&grid::FITTED.parameter, &grid::GHOSTS.parameter],
        &[&TIME_WINDOW.parameter, &ERROR_BAR.parameter],
        wall::PARAMETERS,
        fit_grid::SHAPE_PARAMETERS,
        reference::PARAMETERS,
        fit_tracks::PARAMETERS,
        grid::ARRAY_PARAMETERS,
        &[&INTERROGATION_WINDOW.parameter, &STEADY.parameter, &GRID_SHARE.parameter],
        &[&MAX_ITERATIONS.parameter, &TOLERANCE.parameter],
    ],
    outputs: &[
        Output {
            name: "output",
            help: "The grid with velocity, vorticity, acceleration and pressure.",
            coloured_by: "pressure",
        },
        Output { name: "history", help: "The misfit and the prior's cost at each evaluation.", coloured_by: "" },
    ],
    prepare,
};

fn prepare(request: &Request, monitor: &dyn Monitor) -> Result<Box<dyn Plan>> {
    let fluid = fluid::from_request(request, monitor)?;
    let time_window = request.get(&TIME_WINDOW)?;
    if let Some(even) = time_window.filter(|window| window.is_multiple_of(2)) {
        return Err(Error::parameter(format!(
            "time-window has the result's own step in its middle: give {} or {}",
            even - 1,
            even + 1
        )));
    }
    let setup = Setup::new(request, |_| CELLS_PER_PARTICLE, BYTES_PER_NODE, monitor)?;
    let typical = setup.source.typical(monitor)?;
    let frame = request.input()?.frame_at(typical.time)?;
    let velocity = frame.find(names::VELOCITY, request.get(&fluid::VELOCITY_ARRAY)?.as_deref())?;
    let vectors = velocity.as_ref().map_or(&[][..], |array| array.values.as_vectors());
    let lattice = frame.mesh.lattice().filter(|_| velocity.is_some());
    let has_stresses = frame.find(names::REYNOLDS_STRESS, None)?.is_some();
    let is_steady = typical.acceleration.is_none() && (has_stresses || request.get(&STEADY)?);
    let options = vic::Options {
        fluid,
        spacing: setup.domain.spacing,
        bounds: setup.domain.bounds,
        rejects_ghosts: request.get(&grid::GHOSTS)? != "keep",
        time_window: if is_steady { Some(1) } else { time_window },
        interrogation: Interrogation::new(lattice, vectors, request.get(&INTERROGATION_WINDOW)?),
        grid_share: request.get(&GRID_SHARE)?,
        is_steady,
        has_stresses,
        wants_error_bar: request.get(&ERROR_BAR)?,
        control: SolverControl { tolerance: request.get(&TOLERANCE)?, max_iterations: request.get(&MAX_ITERATIONS)? },
    };
    let assimilation = Assimilation::new(options, &typical, setup.source.times())?;
    Ok(Box::new(Assimilating {
        setup: setup.in_fluid(fluid),
        assimilation,
        reference: reference::from_request(request)?,
    }))
}

struct Assimilating {
    setup: Setup,
    assimilation: Assimilation,
    reference: Reference,
}

impl Steps for Assimilating {
    fn at(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Step> {
        let Instant { particles, wall, output } = self.setup.at(time, monitor)?;
        self.setup.domain.check_depth(&particles)?;
        Ok(Step { particles, wall, output })
    }
}

impl Plan for Assimilating {
    fn times(&self) -> Vec<f64> {
        self.setup.source.times().to_vec()
    }

    fn layout(&self, output: usize) -> Layout {
        if output == 0 { self.setup.layout() } else { Layout::Table }
    }

    fn is_sequential(&self) -> bool {
        true
    }

    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        let step = self.at(time, monitor)?;
        fluid::warn_of_units(&step.output, monitor);
        let mut result = self.assimilation.run(&step, self, monitor)?;
        self.reference.apply(&mut result.field, step.boundary().map(|boundary| boundary.wall), monitor)?;
        Ok(vec![result.field, result.history])
    }
}
