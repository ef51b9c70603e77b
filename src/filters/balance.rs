//! `balance`: the loads on a body from the momentum of the fluid around it.

use std::sync::Arc;

use glam::{DMat3, DVec3};

use super::declaration::{Filter, Input, Output, Plan, Request};
use super::loads::{self, Report};
use super::parameter::{Fallback, Key, Kind};
use super::{fluid, wall};
use crate::balance::{Setting, Stream, balance, is_cut_across, wake_drag, with_node_rates};
use crate::data::{Array, Dataset, Fluid, Layout, Series, names};
use crate::error::{Error, Result};
use crate::geometry::{MovingWall, flat_axes, outer, plane_of};
use crate::loads::{Figure, Total};
use crate::monitor::Monitor;

const CONTOUR: Input = Input {
    name: "contour",
    help: "A closed outline or surface in the fluid, such as rectangle:X0,X1,Y0,Y1, in place of the many that are found.",
    is_required: false,
};

static WAKE: Key<bool> = Key::flag(
    "wake",
    "Give the drag alone, from cuts across the wake and reference-speed. A single profile or cross-plane needs no flag.",
);

static TIME_WINDOW: Key<usize> = Key::new(
    "time-window",
    Kind::Integer { min: 2, max: 11 },
    Fallback::Value("3"),
    "The frames that the time derivative is fitted over. More smooth noise.",
)
.advanced();

pub(super) static FILTER: Filter = Filter {
    name: "balance",
    proxy: "MomentumBalance",
    summary: "Force and moment on a body from the flow around it, with its wall unseen",
    help: "Balances the momentum, pressure and stresses on contours around the body, so the force includes the friction, \
           and the body and the vectors beside it may be hidden. The result is the mean of many contours that avoid the \
           gaps in the data, and their spread is in its uncertainty. The loads are per unit span in a plane.\n\n\
           The fluid and the wall are those that the field records, unless given; with no wall, the body is the largest \
           gap. Where only the wake is seen, it gives the drag.",
    example: "balance pressure.vti --wall=naca0012 --reference-speed=12 --reference-length=1 --output=loads.csv",
    inputs: &[
        Input { name: "input", help: "A field with velocity and pressure, or a series of them.", is_required: true },
        wall::INPUT,
        wall::MARKERS,
        CONTOUR,
    ],
    parameters: &[
        &[&loads::SPEED.parameter],
        loads::COEFFICIENT_PARAMETERS,
        &[&loads::CENTRE.parameter, &WAKE.parameter, &TIME_WINDOW.parameter],
        fluid::RESTATED_PARAMETERS,
        loads::SYMMETRY_PARAMETERS,
        fluid::AXIS_PARAMETERS,
        wall::SHAPE_PARAMETERS,
    ],
    outputs: &[Output {
        name: "output",
        help: "The force and the moment with their uncertainties, the coefficients, and each term's share of the force, \
               a row for each time.",
        coloured_by: "",
    }],
    prepare,
};

struct Balance {
    request: Request,
    input: Arc<dyn Series>,
    wall: Option<Arc<MovingWall>>,
}

fn prepare(request: &Request, _: &dyn Monitor) -> Result<Box<dyn Plan>> {
    Ok(Box::new(Balance { request: request.clone(), input: request.input()?, wall: wall::given(request)? }))
}

impl Plan for Balance {
    fn times(&self) -> Vec<f64> {
        self.input.times().to_vec()
    }

    fn layout(&self, _: usize) -> Layout {
        Layout::Table
    }

    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        let field = fluid::restated(&self.request, self.input.as_ref(), time, monitor)?;
        let wall = wall::given_or_recorded(self.wall.as_ref(), &self.request, &field)?;
        let is_wake = self.request.get(&WAKE)? || is_cut_across(&field.mesh, loads::stream_direction(&self.request)?);
        let columns = match is_wake {
            true => self.of_wake(&field, wall.as_deref(), monitor)?,
            false => self.of_contours(&field, wall.as_deref(), monitor)?,
        };
        let times = Array::scalars("t", vec![field.time.unwrap_or(0.0)]);
        let mut table = Dataset::table([times].into_iter().chain(columns));
        table.time = field.time;
        table.fields = wall::fields_without_wall(&field);
        Ok(vec![table])
    }
}

impl Balance {
    fn of_contours(&self, field: &Dataset, wall: Option<&MovingWall>, monitor: &dyn Monitor) -> Result<Vec<Array>> {
        let request = &self.request;
        let report = Report::new(request, field, plane_of(field.mesh.bounds()))?;
        let places = crate::loads::Arrays::of(field)?.places(&field.mesh);
        let wall = wall.map(|wall| wall.at(field.time, &places, monitor)).transpose()?;
        let drawn = |series| MovingWall::new(series, None, Default::default())?.at(field.time, &places, monitor);
        let contour = request.connected(&CONTOUR).map(drawn).transpose().map_err(|error| error.within("contour"))?;
        if wall.is_none() && contour.is_none() {
            monitor.note("there is no wall, so the body is the largest gap in the data, and is at rest");
        }
        let setting = Setting {
            fluid: fluid_of(field)?,
            wall: wall.as_deref(),
            contour: contour.as_deref(),
            symmetry: loads::symmetry(request, field)?,
            centre: request.get(&loads::CENTRE)?.into(),
        };
        let index = self.input.index_at(field.time)?;
        let window = request.get(&TIME_WINDOW)?;
        let velocity_array = request.get(&fluid::VELOCITY_ARRAY)?;
        let field = with_node_rates(field.clone(), self.input.as_ref(), index, window, velocity_array.as_deref())?;
        let budget = balance(&field, &setting, monitor)?;
        report.summarise(&budget.total, &loads::at_time(field.time), monitor);
        let rows = [budget.total];
        Ok([Total::columns(&rows), report.columns(&rows), budget.term_columns().collect()].concat())
    }

    fn of_wake(&self, field: &Dataset, wall: Option<&MovingWall>, monitor: &dyn Monitor) -> Result<Vec<Array>> {
        let request = &self.request;
        let direction = loads::stream_direction(request)?;
        let span = flat_axes(field.mesh.bounds()).find(|&axis| axis != direction.abs().max_position());
        let report = Report::new(request, field, span)?;
        let speed = loads::free_speed(request, field)?;
        let speed = speed
            .ok_or_else(|| Error::parameter("the drag from a wake needs the free stream: give reference-speed"))?;
        let stream = Stream { density: fluid_of(field)?.density, speed, direction };
        let body = wall.map(|wall| wall.surface_at(field.time)).transpose()?.map(|surface| surface.mesh.bounds());
        let drag = wake_drag(field, stream, body, loads::symmetry(request, field)?, monitor)?;
        monitor.note(&format!("drag [{}]: {drag}", report.unit("N")));

        // A wake tells nothing of the force across the stream.
        let known = direction.map(|component| if component.abs() == 1.0 { component } else { f64::NAN });
        let covariance = drag.uncertainty.map(|spread| [spread * spread * outer(known, known), DMat3::NAN]);
        let mut columns = Total::columns(&[Total { load: [drag.value * known, DVec3::NAN], covariance }]);
        columns.extend(Figure::columns("drag", &[drag]));
        if let Some(scales) = report.scales {
            let uncertainty = drag.uncertainty.map(|spread| spread / scales.force);
            let coefficient = Figure { value: drag.value / scales.force, uncertainty };
            monitor.note(&format!("coefficients: drag {coefficient}"));
            columns.extend(Figure::columns("drag_coefficient", &[coefficient]));
        }
        Ok(columns)
    }
}

fn fluid_of(field: &Dataset) -> Result<Fluid> {
    let density = field.number(names::DENSITY);
    let density = density.ok_or_else(|| Error::parameter("the field records no density: give density"))?;
    Ok(Fluid { density, viscosity: field.number(names::VISCOSITY).unwrap_or(0.0) })
}
