//! `grid`, and the particles, wall and grid that it shares with `assimilate`.

use std::sync::Arc;

use super::declaration::{Filter, Input, Output, Plan, Request};
use super::parameter::{Condition, Fallback, Key, Kind, Parameter};
use super::{fit_grid, fit_tracks, fluid, wall};
use crate::data::{Dataset, Equation, Fluid, Layout, Mesh};
use crate::error::{Error, Result};
use crate::estimate::layer::Verdict;
use crate::geometry::fitted::FittedGrid;
use crate::geometry::{MovingWall, Wall, WallCondition};
use crate::monitor::Monitor;
use crate::tracks::{self, Boundary, GridBox, GridBoxOptions, GridOptions, HIGHEST_DEGREE, Method, Particles, Source};

static SPACING: Key<Option<f64>> =
    Key::new("spacing", Kind::Positive, Fallback::Automatic("from the seeding density"), "The distance between nodes.")
        .unit("m");

static BOUNDS: Key<Option<[f64; 6]>> = Key::new(
    "bounds",
    Kind::Numbers(6),
    Fallback::Automatic("around the particles"),
    "The box that the grid covers, as x0,x1,y0,y1,z0,z1. Equal ends make a plane.",
)
.unit("m");

pub(super) static FITTED: Key<bool> =
    Key::flag("fitted", "Use a curvilinear grid that lies on the wall and moves with it.")
        .when(Condition::Given("wall"));

static ACCELERATION_ARRAY: Key<Option<String>> = Key::new(
    "acceleration-array",
    Kind::Array(3),
    Fallback::Automatic("acceleration, if there"),
    "The array of the particles' accelerations.",
)
.advanced();

pub(super) static GHOSTS: Key<String> = Key::new(
    "ghosts",
    Kind::Choice(&["auto", "reject", "keep"]),
    Fallback::Value("auto"),
    "What becomes of particles whose velocity has nothing to do with their neighbours'. auto rejects them, except for \
     the method agw, where the search would take far longer than the gridding.",
);

pub(super) static DOMAIN_PARAMETERS: &[&Parameter] = &[&SPACING.parameter, &BOUNDS.parameter];

pub(super) static ARRAY_PARAMETERS: &[&Parameter] = &[&fluid::VELOCITY_ARRAY.parameter, &ACCELERATION_ARRAY.parameter];

static METHOD: Key<String> = Key::new(
    "method",
    Kind::Choice(&["polynomial", "agw", "linear"]),
    Fallback::Value("polynomial"),
    "polynomial: local regression, the most accurate. agw: a Gaussian-weighted mean, the fastest, which smooths. \
     linear: interpolation between the particles, which keeps their noise.",
);

static RADIUS: Key<Option<f64>> = Key::new(
    "radius",
    Kind::Positive,
    Fallback::Automatic("from the particles"),
    "The distance at which a particle's weight ends. A node with no particle so near is NaN. By default, polynomial \
     adapts it to the local seeding.",
)
.unit("m");

static DEGREE: Key<Option<usize>> = Key::new(
    "degree",
    Kind::Integer { min: 1, max: HIGHEST_DEGREE },
    Fallback::Automatic("by cross-validation"),
    "The degree of the local polynomials in space.",
)
.advanced()
.when(Condition::Is("method", &["polynomial"]));

pub(super) const TRACKS: Input =
    Input { name: "input", help: "Particle tracks, or scattered velocity vectors.", is_required: true };

pub(super) static FILTER: Filter = Filter {
    name: "grid",
    proxy: "TracksToGrid",
    summary: "Tracks or scattered vectors to velocity and acceleration on a grid",
    help: "Takes the particles of one instant to a planar or 3D grid, ready for pressure. Raw tracks are fitted first; \
           velocities and accelerations that the input has are used as they are.\n\n\
           The default method fits local polynomials, whose degree and size it chooses by predicting particles left out \
           of the fit. It reports that error, and how many ghost tracks it rejects. The array support counts the \
           particles near each node, and nodes with none are NaN.\n\n\
           With a wall, its motion counts as data, what lies inside it is dropped, and no node takes particles from \
           its far side.",
    example: "grid tracks.csv --time=0 --output=grid.vti",
    inputs: &[TRACKS, wall::INPUT, wall::MARKERS],
    parameters: &[
        &[&METHOD.parameter, &RADIUS.parameter, &DEGREE.parameter],
        DOMAIN_PARAMETERS,
        &[&FITTED.parameter, &GHOSTS.parameter],
        wall::PARAMETERS,
        fit_grid::SHAPE_PARAMETERS,
        fit_tracks::PARAMETERS,
        ARRAY_PARAMETERS,
        fluid::AXIS_PARAMETERS,
    ],
    outputs: &[Output {
        name: "output",
        help: "The grid with velocity and acceleration, their uncertainties, and the input's other arrays.",
        coloured_by: "velocity",
    }],
    prepare,
};

/// What every time step shares.
pub(super) struct Setup {
    pub source: Source,
    pub domain: GridBox,
    wall: Option<MovingWall>,
    /// The wall's, if the user stated one.
    condition: Option<WallCondition>,
    /// Kinematic, or zero where it is not known.
    viscosity: f64,
    fitted: Option<FittedGrid>,
}

/// One time step, and its grid with no values yet.
pub(super) struct Instant {
    pub particles: Particles,
    pub wall: Option<(Arc<Wall>, Verdict)>,
    pub output: Dataset,
}

impl Setup {
    pub fn new(
        request: &Request,
        cells_per_particle: impl Fn(&Source) -> f64,
        bytes_per_node: f64,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let mut options = fit_tracks::options(request)?;
        options.arrays.velocity = request.get(&fluid::VELOCITY_ARRAY)?;
        options.arrays.acceleration = request.get(&ACCELERATION_ARRAY)?;
        let source = Source::new(request.input()?, &options, monitor)?;
        let spacing = request.get(&SPACING)?;
        let bounds = request.get(&BOUNDS)?;
        let cells_per_particle = cells_per_particle(&source);
        let domain =
            GridBox::new(&source, &GridBoxOptions { spacing, bounds, cells_per_particle, bytes_per_node }, monitor)?;
        let wall = wall::from_request(request, monitor)?;
        let fitted = match (&wall, request.get(&FITTED)?) {
            (_, false) => None,
            (None, true) => return Err(Error::parameter("fitted needs a wall to fit the grid to: give wall too")),
            (Some(wall), true) => {
                let options = fit_grid::options(request, domain.bounds, domain.spacing)?;
                Some(FittedGrid::new(wall, source.typical(monitor)?.positions(), &options, monitor)?)
            }
        };
        Ok(Self { source, domain, wall, condition: wall::stated_condition(request)?, viscosity: 0.0, fitted })
    }

    /// The same for a known fluid, whose viscosity helps to judge the boundary layer.
    pub fn in_fluid(self, fluid: Fluid) -> Self {
        Self { viscosity: fluid.kinematic_viscosity(), ..self }
    }

    pub fn layout(&self) -> Layout {
        match &self.fitted {
            Some(grid) => Layout::Curvilinear(grid.dims()),
            None => Mesh::Image(self.domain.lattice.clone()).layout(),
        }
    }

    pub fn at(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Instant> {
        let particles = self.source.particles(time, monitor)?;
        let time = particles.time.or(time);
        let mut output = self.source.result(Mesh::Image(self.domain.lattice.clone()), time);
        output.set_number("spacing", self.domain.spacing);
        let Some(moving) = &self.wall else { return Ok(Instant { particles, wall: None, output }) };
        let wall = moving.at(time, particles.positions(), monitor)?;
        if let Some(grid) = &self.fitted {
            let Dataset { mesh, point_data, cell_data, fields, .. } = grid.at(moving, time, monitor)?;
            (output.mesh, output.point_data, output.cell_data) = (mesh, point_data, cell_data);
            output.fields.extend(fields);
        }
        let verdict = self.condition.map(Verdict::Everywhere).unwrap_or_else(|| {
            let verdict = Verdict::judge(&wall, particles.positions(), particles.velocity.values(), self.viscosity);
            verdict.report(monitor);
            verdict
        });
        verdict.record(&mut output);
        Ok(Instant { particles, wall: Some((wall, verdict)), output })
    }
}

impl Instant {
    pub fn boundary(&self) -> Option<Boundary<'_>> {
        self.wall.as_ref().map(|(wall, verdict)| Boundary { wall, verdict })
    }
}

fn prepare(request: &Request, monitor: &dyn Monitor) -> Result<Box<dyn Plan>> {
    let method = match request.get(&METHOD)?.as_str() {
        "agw" => Method::GaussianWindow,
        "linear" => Method::Linear,
        _ => Method::Polynomial,
    };
    let rejects_ghosts = match request.get(&GHOSTS)?.as_str() {
        "auto" => method != Method::GaussianWindow,
        choice => choice == "reject",
    };
    let options = GridOptions {
        method,
        radius: request.get(&RADIUS)?,
        degree: request.get(&DEGREE)?,
        rejects_ghosts,
        axis: fluid::equation(request)?.axis,
    };
    if options.degree.is_some() && method != Method::Polynomial {
        monitor.warn("degree has no effect unless the method is polynomial");
    }
    Ok(Box::new(Gridding { setup: Setup::new(request, |_| 2.0, 260.0, monitor)?, options }))
}

struct Gridding {
    setup: Setup,
    options: GridOptions,
}

impl Plan for Gridding {
    fn times(&self) -> Vec<f64> {
        self.setup.source.times().to_vec()
    }

    fn layout(&self, _output: usize) -> Layout {
        self.setup.layout()
    }

    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        let instant = self.setup.at(time, monitor)?;
        let mut output = instant.output.clone();
        self.setup.domain.check_depth(&instant.particles)?;
        if let axis @ Some(about) = self.options.axis {
            about.check(&output.mesh)?;
            Equation { axis, ..Equation::default() }.record(&mut output);
        }
        tracks::grid(&instant.particles, instant.boundary(), &self.options, &mut output, monitor)?;
        Ok(vec![output])
    }
}
