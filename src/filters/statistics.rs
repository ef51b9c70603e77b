//! `statistics`.

use std::sync::Arc;

use super::declaration::{Filter, Input, Output, Plan, Request};
use super::fluid::VELOCITY_ARRAY;
use super::grid::{DOMAIN_PARAMETERS, Setup};
use super::parameter::{Condition, Fallback, Key, Kind};
use super::{fit_tracks, wall};
use crate::data::{Dataset, Layout, Mesh, Series, names};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::piv::statistics::{BYTES_PER_BIN, Phases, cells_per_particle, of_frames, of_particles};

pub(super) static FILTER: Filter = Filter {
    name: "statistics",
    proxy: "FlowStatistics",
    summary: "Mean velocity and Reynolds stresses of a series, over time or by phase",
    help: "Gives the mean, the Reynolds stresses, the number of samples and the mean's standard error at each node, \
           ready for pressure. Frames are read one at a time, so a record of any length fits in memory.\n\n\
           Tracks and scattered vectors are collected in a cubic bin around each node of a grid; spacing, bounds and \
           wall apply to them alone.\n\n\
           With a frequency, the result is a series over one period, with a frame for each phase.",
    example: "statistics frames/*.dat --output=mean.vti",
    inputs: &[
        Input { name: "input", help: "A series of vector fields, tracks or scattered vectors.", is_required: true },
        wall::INPUT,
    ],
    parameters: &[
        &[&FREQUENCY.parameter, &PHASES.parameter, &PHASE_ORIGIN.parameter, &MIN_SAMPLES.parameter],
        DOMAIN_PARAMETERS,
        &[&VELOCITY_ARRAY.parameter],
        fit_tracks::PARAMETERS,
        wall::SHAPE_PARAMETERS,
    ],
    outputs: &[Output {
        name: "output",
        help: "The mean velocity, reynolds_stress, standard_error and sample_count, and the means of a grid's other arrays.",
        coloured_by: "velocity",
    }],
    prepare,
};

static FREQUENCY: Key<Option<f64>> = Key::new(
    "frequency",
    Kind::Positive,
    Fallback::Automatic("none: one average of all frames"),
    "The frequency of a periodic flow, to average it by phase.",
)
.unit("Hz");

const BY_PHASE: Condition = Condition::Given("frequency");

static PHASES: Key<usize> = Key::new(
    "phases",
    Kind::Integer { min: 2, max: 3600 },
    Fallback::Value("16"),
    "The number of equal bins that a period is cut into.",
)
.when(BY_PHASE);

static PHASE_ORIGIN: Key<f64> =
    Key::new("phase-origin", Kind::ANY_NUMBER, Fallback::Value("0"), "A time at which the phase is zero.")
        .unit("s")
        .advanced()
        .when(BY_PHASE);

static MIN_SAMPLES: Key<Option<usize>> = Key::new(
    "min-samples",
    Kind::Integer { min: 2, max: 1_000_000_000 },
    Fallback::Automatic("a tenth of the frames, or 10 particles"),
    "A node with fewer valid samples than this is NaN.",
)
.advanced();

enum Samples {
    Frames { series: Arc<dyn Series>, velocity_array: Option<String> },
    Particles(Box<Setup>),
}

struct Averaging {
    samples: Samples,
    phases: Option<Phases>,
    fewest: Option<usize>,
}

fn prepare(request: &Request, monitor: &dyn Monitor) -> Result<Box<dyn Plan>> {
    let count = request.get(&PHASES)?;
    let origin = request.get(&PHASE_ORIGIN)?;
    let phases = request.get(&FREQUENCY)?.map(|frequency| Phases { frequency, count, origin });
    if phases.is_some_and(|phases| !phases.times().windows(2).all(|pair| pair[0] < pair[1] && pair[1].is_finite())) {
        return Err(Error::parameter("the phases have no distinct times: check frequency and phase-origin"));
    }
    let series = request.input()?;
    let others = || (1..series.frame_count()).find_map(|index| series.frame(index).ok());
    let frame = series.frame(0).or_else(|error| others().ok_or(error))?;
    let samples = if matches!(frame.mesh, Mesh::Poly { .. }) {
        let cells = |source: &_| cells_per_particle(source, phases.map_or(1, |phases| phases.count));
        Samples::Particles(Box::new(Setup::new(request, cells, BYTES_PER_BIN, monitor)?))
    } else {
        if request.connected(&wall::INPUT).is_some() {
            monitor.note("the statistics of a grid do not use the wall: clean removes the vectors inside it");
        }
        Samples::Frames { series, velocity_array: request.get(&VELOCITY_ARRAY)? }
    };
    Ok(Box::new(Averaging { samples, phases, fewest: request.get(&MIN_SAMPLES)? }))
}

impl Averaging {
    fn average(&self, is_wanted: impl Fn(f64) -> bool, monitor: &dyn Monitor) -> Result<Dataset> {
        let wanted = |times: &[f64]| (0..times.len()).filter(|&frame| is_wanted(times[frame])).collect::<Vec<usize>>();
        match &self.samples {
            Samples::Frames { series, velocity_array } => {
                of_frames(&**series, &wanted(series.times()), velocity_array.as_deref(), self.fewest, monitor)
            }
            Samples::Particles(setup) => {
                let times = setup.source.times();
                let read = |frame: usize| {
                    let instant = setup.at(Some(times[frame]), monitor)?;
                    Ok((instant.particles, instant.wall.map(|(wall, _)| wall)))
                };
                let mut result = setup.source.result(Mesh::Image(setup.domain.lattice.clone()), None);
                result.set_number("spacing", setup.domain.spacing);
                of_particles(&mut result, &wanted(times), read, self.fewest, monitor)?;
                Ok(result)
            }
        }
    }
}

impl Plan for Averaging {
    fn times(&self) -> Vec<f64> {
        self.phases.map(|phases| phases.times()).unwrap_or_default()
    }

    fn layout(&self, _output: usize) -> Layout {
        match &self.samples {
            Samples::Frames { .. } => Layout::SameAsInput,
            Samples::Particles(setup) => setup.layout(),
        }
    }

    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        let Some(phases) = self.phases else { return Ok(vec![self.average(|_| true, monitor)?]) };
        let bin = phases.bin_of(time.ok_or_else(|| Error::parameter("choose a time, whose phase is averaged"))?);
        let mut result = self.average(|time| phases.bin_of(time) == bin, monitor)?;
        result.time = Some(phases.times()[bin]);
        result.set_number("phase", 360.0 * bin as f64 / phases.count as f64);
        result.set_number(names::PERIOD, 1.0 / phases.frequency);
        Ok(vec![result])
    }
}
