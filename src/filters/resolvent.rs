//! `resolvent`: the most amplified fluctuations of a mean flow.

use std::sync::OnceLock;

use super::declaration::{Filter, Output, Plan, Request};
use super::parameter::{Fallback, Key, Kind};
use super::{mean_flow, wall};
use crate::data::{Dataset, Layout};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::resolvent::{Options, Sweep};

const MOST_FREQUENCIES: f64 = 10_000.0;

static FREQUENCY: Key<Option<Vec<f64>>> = Key::new(
    "angular-frequency",
    Kind::Numbers(0),
    Fallback::Automatic("those of sweep, else a search for the highest gain"),
    "The angular frequency, 2 pi times that in Hz, or several.",
)
.unit("rad/s");

static SWEEP: Key<Option<[f64; 3]>> = Key::new(
    "sweep",
    Kind::Numbers(3),
    Fallback::Automatic("none"),
    "Evenly spaced angular frequencies: the first, the last, and how many.",
);

static WAVENUMBER: Key<f64> = Key::new(
    "wavenumber",
    Kind::ANY_NUMBER,
    Fallback::Value("0"),
    "For a planar mean flow, the modes' wavenumber normal to its plane: 2 pi over their spanwise wavelength.",
)
.unit("rad/m");

static MODES: Key<usize> = Key::new(
    "modes",
    Kind::Integer { min: 1, max: 8 },
    Fallback::Value("2"),
    "The number of modes. A first gain far above the second shows that one mode describes the flow.",
);

static PHASES: Key<Option<usize>> = Key::new(
    "phases",
    Kind::Integer { min: 2, max: 1000 },
    Fallback::Automatic("none: one frame"),
    "The frames of an animation over one period, such as 24. Their time is the share of the period.",
);

pub(super) static FILTER: Filter = Filter {
    name: "resolvent",
    proxy: "ResolventModes",
    summary: "The leading response and forcing modes of a mean flow, and their gains",
    help: "Linearises the Navier-Stokes equations about a mean flow, and finds the harmonic forcings that it amplifies \
           most, with the velocity and pressure that they drive. Without angular-frequency or sweep, it searches for the \
           most amplified frequency.\n\n\
           The mean is first made to conserve mass and to rest on the wall, its gaps are filled, and its open faces are \
           extended, with a sponge at the outflow. Modes have unit energy norm over the input's fluid. Over several \
           frequencies, the modes are those of the most amplified one, and gains has them all.",
    example: "resolvent mean.vti --wall=body.vtp --density=998 --viscosity=1e-3 --sweep=2,12,21 --gains=gains.csv \
              --output=modes.vti",
    inputs: &[mean_flow::INPUT, mean_flow::WALL],
    parameters: &[
        &[&FREQUENCY.parameter, &SWEEP.parameter, &WAVENUMBER.parameter, &MODES.parameter, &PHASES.parameter],
        mean_flow::FLUID_PARAMETERS,
        mean_flow::PARAMETERS,
        wall::STILL_PARAMETERS,
    ],
    outputs: &[
        Output {
            name: "output",
            help: "The input, with response_N, response_pressure_N and forcing_N for mode N, and each with _imaginary.",
            coloured_by: "response_pressure_1",
        },
        Output { name: "gains", help: "The gain of each mode, a row for each angular frequency.", coloured_by: "" },
    ],
    prepare,
};

struct Resolvent {
    request: Request,
    phases: Option<usize>,
    sweep: OnceLock<Sweep>,
}

fn prepare(request: &Request, _: &dyn Monitor) -> Result<Box<dyn Plan>> {
    Ok(Box::new(Resolvent { request: request.clone(), phases: request.get(&PHASES)?, sweep: OnceLock::new() }))
}

/// None where they are to be searched.
fn frequencies(request: &Request) -> Result<Option<Vec<f64>>> {
    match (request.get(&FREQUENCY)?, request.get(&SWEEP)?) {
        (frequencies, None) => Ok(frequencies),
        (None, Some([first, last, count])) if count.fract() == 0.0 && (2.0..=MOST_FREQUENCIES).contains(&count) => {
            Ok(Some((0..count as usize).map(|index| first + (last - first) * index as f64 / (count - 1.0)).collect()))
        }
        (None, Some(_)) => Err(Error::parameter(format!(
            "sweep is the first frequency, the last, and a whole number of them from 2 to {MOST_FREQUENCIES}"
        ))),
        _ => Err(Error::parameter("angular-frequency and sweep exclude each other: choose one")),
    }
}

impl Plan for Resolvent {
    fn times(&self) -> Vec<f64> {
        self.phases.map_or(Vec::new(), |count| (0..count).map(|frame| frame as f64 / count as f64).collect())
    }

    fn layout(&self, output: usize) -> Layout {
        if output == 0 { Layout::SameAsInput } else { Layout::Table }
    }

    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        let request = &self.request;
        let sweep = mean_flow::once(&self.sweep, || {
            let frequencies = frequencies(request)?;
            let options = Options { wavenumber: request.get(&WAVENUMBER)?, ..mean_flow::options(request)? };
            Sweep::new(
                &mean_flow::from_request(request, monitor)?,
                &options,
                frequencies.as_deref(),
                request.get(&MODES)?,
                monitor,
            )
        })?;
        Ok(vec![sweep.at(self.phases.and(time)), sweep.gains.clone()])
    }

    fn is_timeless(&self, output: usize) -> bool {
        output == 1
    }

    fn is_sequential(&self) -> bool {
        true
    }
}
