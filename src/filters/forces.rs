//! `forces`: unsteady loads from a mean flow and a probe.

use std::sync::OnceLock;

use super::declaration::{Filter, Input, Output, Plan, Request};
use super::parameter::{Fallback, Key, Kind};
use super::{fluid, loads, mean_flow, wall};
use crate::data::{Dataset, Layout, Mesh, names};
use crate::error::{Error, Result};
use crate::estimate::layer::Verdict;
use crate::geometry::{WallCondition, plane_of};
use crate::io;
use crate::loads::Total;
use crate::monitor::Monitor;
use crate::resolvent::{Calibration, History, MOST_HARMONICS, MeanFlow, Probes};

const PROBES: Input = Input {
    name: "probes",
    help: "The velocity over time at one fixed place or more: a table of t, x, y, u, v, and in 3D z and w.",
    is_required: true,
};

static FREQUENCY: Key<Option<Vec<f64>>> = Key::new(
    "angular-frequency",
    Kind::Numbers(0),
    Fallback::Automatic("from the probes' spectrum"),
    "The fundamental angular frequency, 2 pi times that in Hz, and any others that are not its harmonics.",
)
.unit("rad/s");

static HARMONICS: Key<usize> = Key::new(
    "harmonics",
    Kind::Integer { min: 1, max: MOST_HARMONICS },
    Fallback::Value("3"),
    "The harmonics of the fundamental that are balanced against each other. 1 is the rank-one model: much quicker, but \
     its phase slips between the body and a distant probe.",
);

static DRIFT: Key<f64> = Key::new(
    "drift-periods",
    Kind::Number { min: 0.5, max: 1e6 },
    Fallback::Value("1"),
    "The periods over which amplitude and phase are smoothed. Raise it for a noisy probe in a regular flow.",
);

static REACH: Key<f64> = Key::new(
    "interaction-reach",
    Kind::Positive,
    Fallback::Value("8"),
    "How far past the body and the probes the harmonics interact. Raise it for the field in the far wake, at the cost \
     of more iterations.",
)
.unit("body sizes")
.advanced();

static STRIDE: Key<usize> = Key::new(
    "series-stride",
    Kind::Integer { min: 1, max: 1_000_000_000 },
    Fallback::Value("1"),
    "The surface and the field are given at every so many of the probes' times. The loads are given at all.",
);

pub(super) static FILTER: Filter = Filter {
    name: "forces",
    proxy: "ResolventForces",
    summary: "Unsteady forces on a body, from its mean flow and a velocity probe",
    help: "For a flow with a dominant frequency, such as vortex shedding. The mean flow, from slow PIV, gives the shape \
           of the fluctuation as a resolvent mode with its harmonics. One fast probe or more give its frequency, and its \
           amplitude and phase as they drift. Put a probe in the near wake, where the velocity fluctuates strongly.\n\n\
           The loads are those of the fluid on the body, their mean included, and per unit span in a plane. The field \
           explained_share has the share of the probes' variance that the model gives: trust the result only if it is high.",
    example: "forces mean.vti --probes=probe.csv --wall=body.vtp --density=998 --viscosity=1e-3 --output=forces.csv",
    inputs: &[mean_flow::INPUT, PROBES, mean_flow::WALL],
    parameters: &[
        mean_flow::FLUID_PARAMETERS,
        &[&HARMONICS.parameter, &FREQUENCY.parameter, &DRIFT.parameter, &loads::CENTRE.parameter, &STRIDE.parameter],
        &[&loads::SPEED.parameter],
        loads::COEFFICIENT_PARAMETERS,
        mean_flow::PARAMETERS,
        &[&REACH.parameter, &fluid::STRESS_ARRAY.parameter],
        wall::STILL_PARAMETERS,
        wall::CONDITION_PARAMETERS,
    ],
    outputs: &[
        Output {
            name: "output",
            help: "The force and moment of pressure and of shear, their total and its coefficients, a row for each of the probes' times.",
            coloured_by: "",
        },
        Output {
            name: "surface",
            help: "The wall over time, with pressure and wall_shear_stress.",
            coloured_by: "pressure",
        },
        Output { name: "field", help: "The input over time, with its velocity and pressure.", coloured_by: "pressure" },
    ],
    prepare,
};

struct Forces {
    request: Request,
    probes: Probes,
    stride: usize,
    history: OnceLock<History>,
}

fn prepare(request: &Request, monitor: &dyn Monitor) -> Result<Box<dyn Plan>> {
    let read = || {
        let rows = io::join_frames(request.required(&PROBES)?.as_ref(), monitor)?;
        if matches!(rows.mesh, Mesh::Table { .. }) {
            return Err(Error::input("there are no positions: give the columns t, x, y, u and v"));
        }
        let times = rows.require(names::TIME, None)?;
        let velocity = rows.require(names::VELOCITY, None)?;
        Probes::new(&rows.mesh.points(), &times.values, velocity.values.as_vectors(), monitor)
    };
    let probes = read().map_err(|error| error.within("probes"))?;
    Ok(Box::new(Forces { request: request.clone(), probes, stride: request.get(&STRIDE)?, history: OnceLock::new() }))
}

impl Forces {
    /// What the user stated, or the mean flow records, or else its velocities show. A body of NaN is no-slip.
    fn verdict(&self, mean: &MeanFlow, viscosity: f64, monitor: &dyn Monitor) -> Result<Verdict> {
        let Some((body, _)) = &mean.wall else { return Ok(Verdict::Everywhere(WallCondition::NoSlip)) };
        let verdict = Verdict::known(wall::stated_condition(&self.request)?, &mean.input).unwrap_or_else(|| {
            let judged = Verdict::judge(body, &mean.input.mesh.points(), mean.velocity.as_vectors(), viscosity);
            judged.report(monitor);
            judged
        });
        if verdict.has(WallCondition::Slip) {
            monitor.note("the mean's loads follow the slip, but the modes stick to the wall, in a layer of their own");
        }
        Ok(verdict)
    }

    fn solve(&self, monitor: &dyn Monitor) -> Result<History> {
        let request = &self.request;
        let options = mean_flow::options(request)?;
        let mut mean = mean_flow::from_request(request, monitor)?;
        mean.stress = mean.input.find(names::REYNOLDS_STRESS, request.get(&fluid::STRESS_ARRAY)?.as_deref())?;
        let calibration = Calibration {
            frequencies: request.get(&FREQUENCY)?.unwrap_or_default(),
            harmonics: request.get(&HARMONICS)?,
            drift: request.get(&DRIFT)?,
            reach: request.get(&REACH)?,
        };
        options.fluid.record(&mut mean.input);
        self.verdict(&mean, options.fluid.kinematic_viscosity(), monitor)?.record(&mut mean.input);
        let report = loads::Report::new(request, &mean.input, plane_of(mean.input.mesh.bounds()))?;
        let centre = request.get(&loads::CENTRE)?.into();
        let mut history = History::new(&mean, &options, &self.probes, &calibration, centre, monitor)?;
        let totals = Total::rows_of(&history.loads);
        report.columns(&totals).into_iter().for_each(|column| history.loads.point_data.set(column));
        let load = [0, 1].map(|part| totals.iter().map(|total| total.load[part] / totals.len() as f64).sum());
        report.summarise(&Total { load, covariance: None }, " on average", monitor);
        Ok(history)
    }
}

impl Plan for Forces {
    fn times(&self) -> Vec<f64> {
        self.probes.times.iter().copied().step_by(self.stride).collect()
    }

    fn layout(&self, output: usize) -> Layout {
        [Layout::Table, Layout::Poly].get(output).copied().unwrap_or(Layout::SameAsInput)
    }

    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        let history = mean_flow::once(&self.history, || self.solve(monitor))?;
        Ok([history.loads.clone()].into_iter().chain(history.at(time)?).collect())
    }

    fn is_timeless(&self, output: usize) -> bool {
        output == 0
    }

    fn is_sequential(&self) -> bool {
        true
    }
}
