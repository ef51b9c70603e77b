//! `surface`: pressure and shear on a wall, and its loads.

use std::sync::Arc;

use super::declaration::{Filter, Input, Output, Plan, Request};
use super::loads::{self as shared, Report};
use super::parameter::{Condition, Fallback, Key, Kind};
use super::{fluid, reference, wall};
use crate::data::{Array, Dataset, FreeStream, Layout, Mesh, Series, names};
use crate::error::{Error, Result};
use crate::estimate::layer::Verdict;
use crate::geometry::{MovingWall, Wall, WallCondition, has_facets};
use crate::loads::{self, Arrays, Loads, Method, Probe, Sampler, add_outline_coordinates};
use crate::monitor::Monitor;
use crate::pressure::reference::Reference;
use crate::text::{brief, percent};

const TAPS: Input = Input {
    name: "taps",
    help: "Places on the wall to report values at, as x, y, z. On a moving wall, where they are at its first time.",
    is_required: false,
};

static METHOD: Key<String> = Key::new(
    "method",
    Kind::Choice(&["auto", "fit", "nearest", "linear", "kernel"]),
    Fallback::Value("auto"),
    "How pressure is carried to the wall. auto is a fit that knows the wall's normal gradient and the flow round it. \
     For comparison: a free cubic, the nearest node, linear extrapolation from two nodes, and a local Poisson kernel of six.",
)
.advanced();

static SMOOTHING: Key<Option<f64>> = Key::new(
    "smoothing-radius",
    Kind::Number { min: 1.0, max: 20.0 },
    Fallback::Automatic("none"),
    "The radius over which the fit averages out noise, where a fine grid gives a jagged wall pressure. It blunts sharp \
     peaks, such as a corner's.",
)
.unit("cells")
.when(Condition::Is("method", &["fit"]));

static MAX_DISTANCE: Key<f64> = Key::new(
    "max-distance",
    Kind::Number { min: 1.0, max: 10.0 },
    Fallback::Value("6"),
    "The wall counts as seen where the field has a value within this many cells of it.",
)
.unit("cells")
.advanced();

static PARTIAL: Key<bool> = Key::flag(
    "partial",
    "Give the loads on the part of the wall that was seen, in place of NaN. They depend on the reference pressure.",
);

pub(super) static FILTER: Filter = Filter {
    name: "surface",
    proxy: "SurfaceLoads",
    summary: "Pressure and shear on a wall, and the force and moment on it",
    help: "Carries a pressure field to the wall's own points, and integrates it over the wall at the field's resolution, \
           however coarse the wall's file is. The loads are those of the fluid on the body, per unit span for an outline.\n\n\
           Where the field does not reach the wall the values are NaN, and so are the loads unless partial is set; the \
           column coverage has the share that was seen, and balance gives the loads from further out. The wall, its \
           condition and the fluid are those that the field records, unless given. Cp needs reference-speed, here or in \
           the filter before, and the coefficients of lift and drag need reference-length too.",
    example: "surface pressure.vti --wall=wing.stl --loads=loads.csv --output=wing.vtp",
    inputs: &[
        Input { name: "input", help: "A pressure field on a grid or a mesh, or a series of them.", is_required: true },
        wall::INPUT,
        wall::MARKERS,
        TAPS,
        reference::TAPS,
    ],
    parameters: &[
        reference::PARAMETERS,
        shared::COEFFICIENT_PARAMETERS,
        &[&shared::CENTRE.parameter, &PARTIAL.parameter, &METHOD.parameter, &SMOOTHING.parameter],
        &[&MAX_DISTANCE.parameter],
        fluid::RESTATED_PARAMETERS,
        shared::SYMMETRY_PARAMETERS,
        fluid::AXIS_PARAMETERS,
        wall::PARAMETERS,
    ],
    outputs: &[
        Output {
            name: "output",
            help: "The wall, with pressure, pressure_coefficient, wall_shear_stress, layer_resolved and normal, and on an outline \
                   arc_length, x_over_c and side. The other face of a thin sheet has the same with _back.",
            coloured_by: "pressure",
        },
        Output {
            name: "loads",
            help: "The force and moment of pressure and of shear, their total and its coefficients, a row for each time.",
            coloured_by: "",
        },
        Output {
            name: "tap-values",
            help: "The values at the taps, or else at reference-taps, a row for each tap and time.",
            coloured_by: "",
        },
    ],
    prepare,
};

struct Surface {
    request: Request,
    input: Arc<dyn Series>,
    wall: Option<Arc<MovingWall>>,
    reference: Reference,
}

fn prepare(request: &Request, _: &dyn Monitor) -> Result<Box<dyn Plan>> {
    let wall = wall::given(request)?;
    let reference = reference::from_request(request)?;
    Ok(Box::new(Surface { request: request.clone(), input: request.input()?, wall, reference }))
}

impl Plan for Surface {
    fn times(&self) -> Vec<f64> {
        self.input.times().to_vec()
    }

    fn layout(&self, output: usize) -> Layout {
        if output == 0 { Layout::Poly } else { Layout::Table }
    }

    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        let mut field = self.field(time, monitor)?;
        let moving = wall::given_or_recorded(self.wall.as_ref(), &self.request, &field)?;
        let moving = moving.ok_or_else(|| Error::parameter(format!("wall must be given. {}", wall::INPUT.help)))?;
        let mut surface = moving.surface_at(field.time)?;
        let build = || moving.at(field.time, &Arrays::of(&field)?.places(&field.mesh), monitor);
        let wall = has_facets(&surface.mesh.cells()).then(build).transpose()?;
        let verdict = self.verdict(&field, wall.as_deref(), monitor)?;
        verdict.record(&mut field);
        self.reference.apply(&mut field, wall.as_deref(), monitor)?;
        let report = Report::new(&self.request, &field, wall.as_ref().and_then(|wall| wall.plane()))?;

        let options = self.options(&field, monitor)?;
        let arrays = Arrays::of(&field)?;
        let stream = FreeStream::of(&field);
        let probe = Probe::new(&field.mesh, &arrays, wall.as_deref(), &options)?;
        let share = probe.paint(&mut surface, stream, true, monitor)?;
        add_outline_coordinates(&mut surface, report.stream, report.up);
        let loads = match &wall {
            Some(wall) => Sampler::with_probe(&probe, wall, monitor)?.loads(&arrays),
            None => {
                monitor.warn(&format!(
                    "the wall is bare points, so it has no loads; {} of them have a value",
                    percent(share)
                ));
                Loads { coverage: share, ..Loads::UNKNOWN }
            }
        };
        if loads.pressure[0].is_finite() && !loads.viscous[0].is_finite() {
            monitor.note("the total leaves out the shear, which is unknown; balance gives the drag with it");
        }
        report.summarise(&loads.total(), &shared::at_time(field.time), monitor);

        surface.fields.extend(wall::fields_without_wall(&field));
        surface.set_number("coverage", loads.coverage);
        let mut history = loads::table(&[(field.time.unwrap_or(0.0), loads)]);
        report.columns(&[loads.total()]).into_iter().for_each(|column| history.point_data.set(column));
        let taps = self.tap_values(&moving, &probe, stream, field.time, monitor)?;
        let tables = [history, taps].map(|table| Dataset { time: field.time, fields: surface.fields.clone(), ..table });
        Ok([surface].into_iter().chain(tables).collect())
    }
}

impl Surface {
    /// The field at a time, with the chosen arrays under their usual names and the fluid as it was given.
    fn field(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Dataset> {
        let field = fluid::restated(&self.request, self.input.as_ref(), time, monitor)?;
        if let Some([first, second, ..]) = self.wall.as_ref().map(|wall| wall.times())
            && self.input.frame_count() == 1
            && let (Some(own), Some(time)) = (self.input.frame(0)?.time, time)
            && (own - time).abs() > 1e-6 * (second - first)
        {
            monitor.warn(&format!("the field is of time {}, but the wall is taken at {}", brief(own), brief(time)));
        }
        Ok(field)
    }

    /// What the user stated, or the field records, or else its velocities show.
    fn verdict(&self, field: &Dataset, wall: Option<&Wall>, monitor: &dyn Monitor) -> Result<Verdict> {
        let known = Verdict::known(wall::stated_condition(&self.request)?, field);
        Ok(match (known, wall, field.find(names::VELOCITY, None)?) {
            (Some(verdict), ..) => verdict,
            (None, Some(wall), Some(velocity)) => {
                let viscosity = field
                    .number(names::VISCOSITY)
                    .zip(field.number(names::DENSITY))
                    .map_or(0.0, |(dynamic, density)| dynamic / density);
                let verdict = Verdict::judge(wall, &field.mesh.points(), velocity.values.as_vectors(), viscosity);
                verdict.report(monitor);
                verdict
            }
            _ => Verdict::Everywhere(WallCondition::NoSlip),
        })
    }

    fn options(&self, field: &Dataset, monitor: &dyn Monitor) -> Result<loads::Options> {
        match field.number(names::VISCOSITY) {
            Some(0.0) => {}
            None => monitor.note("the field records no viscosity, so the shear is NaN: give viscosity"),
            _ if field.find(names::VELOCITY, None)?.is_none() => {
                monitor.note("the field has no velocity, so the shear is NaN")
            }
            _ => {}
        }
        let method = match self.request.get(&METHOD)?.as_str() {
            "nearest" => Method::Nearest,
            "linear" => Method::Linear,
            "kernel" => Method::Kernel,
            "fit" => Method::Fit,
            _ => Method::Automatic,
        };
        Ok(loads::Options {
            method,
            max_distance: self.request.get(&MAX_DISTANCE)?,
            smoothing: self.request.get(&SMOOTHING)?.unwrap_or(0.0),
            centre: self.request.get(&shared::CENTRE)?.into(),
            allows_partial: self.request.get(&PARTIAL)?,
            symmetry: shared::symmetry(&self.request, field)?,
        })
    }

    fn tap_values(
        &self,
        wall: &MovingWall,
        probe: &Probe,
        stream: Option<FreeStream>,
        time: Option<f64>,
        monitor: &dyn Monitor,
    ) -> Result<Dataset> {
        let series = self.request.connected(&TAPS).or(self.request.connected(&reference::TAPS));
        let Some(series) = series else { return Ok(Dataset::table([])) };
        let given = loads::taps_at(series.as_ref(), time).map_err(|error| error.within("taps"))?;
        let places = wall.carry(&given.mesh.points(), wall.times().first().copied(), time)?;
        let mut taps = Dataset::new(Mesh::cloud(places.clone()));
        let share = probe.paint(&mut taps, stream, false, monitor)?;
        if share < 1.0 {
            monitor.warn(&format!("only {} of the taps lie on a part of the wall that was seen", percent(share)));
        }
        let column =
            |name: &str, value: &dyn Fn(usize) -> f64| Array::scalars(name, (0..places.len()).map(value).collect());
        let mut columns = vec![column("t", &|_| time.unwrap_or(0.0)), column("tap", &|tap| tap as f64)];
        columns.extend([0, 1, 2].map(|axis| column(names::AXES[axis], &|tap| places[tap][axis])));
        columns.extend(
            given.find(names::PRESSURE, None)?.map(|found| Array { name: names::MEASURED_PRESSURE.into(), ..found }),
        );
        Ok(Dataset::table(columns.into_iter().chain(taps.point_data.iter().cloned())))
    }
}
