//! `clean`.

use glam::DVec2;

use super::declaration::{Filter, Input, Output, Plan, Request};
use super::fluid::VELOCITY_ARRAY;
use super::parameter::{Condition, Fallback, Key, Kind};
use super::wall;
use crate::data::{Dataset, Layout};
use crate::error::{Error, Result};
use crate::estimate::outliers::MedianTest;
use crate::estimate::smoothing::Smoothing;
use crate::monitor::Monitor;
use crate::piv::{CleanOptions, Cleaner, Screening};

pub(super) static FILTER: Filter = Filter {
    name: "clean",
    proxy: "CleanVectors",
    summary: "A vector field with its outliers replaced, small gaps filled and noise smoothed",
    help: "Finds spurious vectors by the normalised median test, and fills their nodes and other small gaps from a \
           local quadratic. Smoothing is off unless asked for, and chooses its own strength.\n\n\
           Solids are never filled: the inside of a wall, the nodes of a solid-array, and those that a series never \
           measures. Give one of these for a body no larger than max-gap.\n\n\
           A whole patch of bad vectors passes the median test. Void it by its speed, by an array of quality or by a \
           polygon around it.",
    example: "clean frames/*.dat --frame-rate=2000 --smooth --output=clean.pvd",
    inputs: &[
        Input { name: "input", help: "Velocities on an image or rectilinear grid.", is_required: true },
        wall::INPUT,
    ],
    parameters: &[
        &[
            &OUTLIERS.parameter,
            &THRESHOLD.parameter,
            &MAX_GAP.parameter,
            &SMOOTH.parameter,
            &WAVELENGTH.parameter,
            &OVERLAP.parameter,
            &TEST_RADIUS.parameter,
            &NOISE_FLOOR.parameter,
            &VELOCITY_ARRAY.parameter,
            &SOLID_ARRAY.parameter,
        ],
        &[
            &MAX_SPEED.parameter,
            &MIN_SPEED.parameter,
            &QUALITY_ARRAY.parameter,
            &MIN_QUALITY.parameter,
            &MAX_QUALITY.parameter,
            &VOID_POLYGON.parameter,
        ],
        wall::SHAPE_PARAMETERS,
    ],
    outputs: &[Output {
        name: "output",
        help: "The grid with the cleaned velocity, measured_velocity, and replaced: 1 for an outlier that was replaced, \
               2 for a gap that was filled, 3 for a vector that was removed.",
        coloured_by: "velocity",
    }],
    prepare,
};

const WHEN_SMOOTHING: Condition = Condition::Is("smooth", &["true"]);

static OUTLIERS: Key<String> = Key::new(
    "outliers",
    Kind::Choice(&["replace", "remove", "keep"]),
    Fallback::Value("replace"),
    "replace: spurious vectors get a value from their neighbours. remove: they become NaN. keep: none is looked for.",
);

const WHEN_TESTING: Condition = Condition::Is("outliers", &["replace", "remove"]);

static THRESHOLD: Key<f64> = Key::new(
    "threshold",
    Kind::Positive,
    Fallback::Value("2"),
    "How many times the scatter of its neighbours a vector may differ from their median.",
)
.when(WHEN_TESTING);

static MAX_GAP: Key<Option<usize>> = Key::new(
    "max-gap",
    Kind::Integer { min: 0, max: 1000 },
    Fallback::Automatic("9 in a plane, 27 in a volume"),
    "The most missing nodes in a gap that is filled. With 0 none is.",
);

static SMOOTH: Key<bool> = Key::flag("smooth", "Smooth the field too.");

static WAVELENGTH: Key<Option<f64>> = Key::new(
    "smoothing-wavelength",
    Kind::Positive,
    Fallback::Automatic("by cross-validation, once for a series"),
    "The wavelength that smoothing halves. Waves twice as long keep 98% of their height.",
)
.unit("m")
.when(WHEN_SMOOTHING);

static OVERLAP: Key<f64> = Key::new(
    "overlap",
    Kind::Number { min: 0.0, max: 90.0 },
    Fallback::Value("50"),
    "The overlap of the interrogation windows. It correlates the noise, which the choice of smoothing allows for.",
)
.unit("%")
.when(WHEN_SMOOTHING);

static TEST_RADIUS: Key<Option<usize>> = Key::new(
    "test-radius",
    Kind::Integer { min: 1, max: 5 },
    Fallback::Automatic("2 in a plane, 1 in a volume"),
    "How many nodes to each side the median test looks. Raise it for large clusters of outliers.",
)
.advanced()
.when(WHEN_TESTING);

static NOISE_FLOOR: Key<Option<f64>> = Key::new(
    "noise-floor",
    Kind::NOT_NEGATIVE,
    Fallback::Automatic("twice the noise, from the data"),
    "Added to the neighbours' scatter, so that noise in a uniform flow is not taken for outliers: about 0.1 pixel.",
)
.unit("m/s")
.advanced()
.when(WHEN_TESTING);

static SOLID_ARRAY: Key<Option<String>> = Key::new(
    "solid-array",
    Kind::Array(1),
    Fallback::Automatic("none"),
    "An array that is not zero in solids. Their vectors are removed.",
)
.advanced();

static MAX_SPEED: Key<Option<f64>> =
    Key::new("max-speed", Kind::Positive, Fallback::Automatic("none"), "Faster vectors are voided, and count as gaps.")
        .unit("m/s")
        .advanced();

static MIN_SPEED: Key<Option<f64>> = Key::new(
    "min-speed",
    Kind::NOT_NEGATIVE,
    Fallback::Automatic("none"),
    "Slower vectors are voided, and count as gaps.",
)
.unit("m/s")
.advanced();

static QUALITY_ARRAY: Key<Option<String>> = Key::new(
    "quality-array",
    Kind::Array(1),
    Fallback::Automatic("none"),
    "A measure of each vector, such as its correlation or its uncertainty, for min-quality and max-quality.",
)
.advanced();

static MIN_QUALITY: Key<Option<f64>> = Key::new(
    "min-quality",
    Kind::ANY_NUMBER,
    Fallback::Automatic("none"),
    "Vectors whose quality-array is lower are voided.",
)
.advanced();

static MAX_QUALITY: Key<Option<f64>> = Key::new(
    "max-quality",
    Kind::ANY_NUMBER,
    Fallback::Automatic("none"),
    "Vectors whose quality-array is higher are voided.",
)
.advanced();

static VOID_POLYGON: Key<Option<Vec<f64>>> = Key::new(
    "void-polygon",
    Kind::Numbers(0),
    Fallback::Automatic("none"),
    "The corners of a region whose vectors are removed and never filled, as x,y for one after the other.",
)
.unit("m")
.advanced();

fn screening(request: &Request) -> Result<Screening> {
    let range = |least: &Key<Option<f64>>, most: &Key<Option<f64>>| {
        Ok::<_, Error>(request.get(least)?.unwrap_or(f64::NEG_INFINITY)..=request.get(most)?.unwrap_or(f64::INFINITY))
    };
    let array = request.get(&QUALITY_ARRAY)?;
    if array.is_some() != request.get(&MIN_QUALITY)?.or(request.get(&MAX_QUALITY)?).is_some() {
        return Err(Error::parameter("give quality-array together with min-quality or max-quality"));
    }
    let corners = request.get(&VOID_POLYGON)?.unwrap_or_default();
    if !corners.is_empty() && (corners.len() < 6 || corners.len() % 2 == 1) {
        return Err(Error::parameter("void-polygon must be x,y for each of three corners or more"));
    }
    Ok(Screening {
        speeds: range(&MIN_SPEED, &MAX_SPEED)?,
        quality: array.zip(Some(range(&MIN_QUALITY, &MAX_QUALITY)?)),
        polygon: corners.chunks(2).map(DVec2::from_slice).collect(),
    })
}

fn prepare(request: &Request, monitor: &dyn Monitor) -> Result<Box<dyn Plan>> {
    let test = MedianTest {
        threshold: request.get(&THRESHOLD)?,
        radius: request.get(&TEST_RADIUS)?,
        noise_floor: request.get(&NOISE_FLOOR)?,
    };
    let smoothing = Smoothing { wavelength: request.get(&WAVELENGTH)?, overlap: request.get(&OVERLAP)? / 100.0 };
    let outliers = request.get(&OUTLIERS)?;
    let options = CleanOptions {
        velocity_array: request.get(&VELOCITY_ARRAY)?,
        solid_array: request.get(&SOLID_ARRAY)?,
        screening: screening(request)?,
        test: (outliers != "keep").then_some(test),
        replaces_outliers: outliers == "replace",
        max_gap: request.get(&MAX_GAP)?,
        smoothing: request.get(&SMOOTH)?.then_some(smoothing),
    };
    if options.smoothing.is_none() && smoothing.wavelength.is_some() {
        monitor.warn("smoothing-wavelength has no effect without smooth");
    }

    let wall = request.connected(&wall::INPUT).map(|surfaces| wall::moving(surfaces, request)).transpose()?;
    Ok(Box::new(Cleaner::new(request.input()?, wall, options)))
}

impl Plan for Cleaner {
    fn times(&self) -> Vec<f64> {
        Cleaner::times(self).to_vec()
    }

    fn layout(&self, _output: usize) -> Layout {
        Layout::SameAsInput
    }

    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        Ok(vec![self.cleaned(time, monitor)?])
    }
}
