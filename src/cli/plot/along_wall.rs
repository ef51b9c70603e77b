//! Cp, or another array, along an outline: each side's curve with its error band, the taps, and the body below them.

use glam::{DVec2, DVec3};
use plotters::prelude::*;

use super::canvas::{
    COLOURS, Canvas, Drawing, FONT, LABEL_SIZE, TITLE_SIZE, axes_across, failed, has_no_value, labelled, padded,
    range_of, size_at, size_name, tick, unit_of,
};
use crate::data::{Array, Dataset, FreeStream, names};
use crate::error::Result;
use crate::geometry::flat_axes;
use crate::text::brief;

/// In pixels: the whole, and the strip at the bottom that shows the body.
const SIZE: [u32; 2] = [1000, 800];
const SKETCH_HEIGHT: u32 = 170;
/// Lines between fewer points, such as a rectangle's corners, would hide the peaks between them.
const FEWEST_FOR_A_CURVE: usize = 20;

#[derive(Clone, Copy)]
struct Station {
    x_over_c: f64,
    value: f64,
    uncertainty: f64,
    is_upper: bool,
    /// In the outline's plane.
    place: DVec2,
}

pub(super) struct AlongWall {
    /// In order along the wall. The far face of a sheet follows the near one.
    stations: Vec<Station>,
    taps: Vec<Station>,
    label: String,
    title: String,
    range: [f64; 2],
    /// -1 for Cp, which is drawn with suction upwards.
    sign: f64,
}

impl AlongWall {
    pub fn suits(data: &Dataset) -> bool {
        [names::ARC_LENGTH, names::X_OVER_C, names::SIDE].iter().all(|name| data.point_data.get(name).is_some())
    }

    pub fn new(wall: &Dataset, array: &Array, taps: Option<&Dataset>, range: Option<[f64; 2]>) -> Result<Self> {
        let is_coefficient = array.name == names::PRESSURE_COEFFICIENT;
        let stream = FreeStream::of(wall).filter(|_| is_coefficient);
        let as_shown = stream.unwrap_or(FreeStream { pressure: 0.0, dynamic_pressure: 1.0 });
        let is_pressure = stream.is_some() || array.name == names::PRESSURE.name;
        let column =
            |name: &str, point: usize| wall.point_data.get(name).map_or(f64::NAN, |array| size_at(array, point));
        let points = wall.mesh.points();
        let axes = axes_across(flat_axes(wall.mesh.bounds()).next().unwrap_or(2));
        let station = |point: usize, suffix: &str| Station {
            x_over_c: column(names::X_OVER_C, point),
            value: column(&format!("{}{suffix}", array.name), point),
            uncertainty: match is_pressure {
                true => {
                    column(&format!("{}{suffix}", names::PRESSURE_UNCERTAINTY.name), point) / as_shown.dynamic_pressure
                }
                false => f64::NAN,
            },
            is_upper: (column(names::SIDE, point) > 0.0) == suffix.is_empty(),
            place: axes.map(|axis| points[point][axis]).into(),
        };
        let mut order: Vec<usize> =
            (0..points.len()).filter(|&point| column(names::ARC_LENGTH, point).is_finite()).collect();
        order.sort_by(|&a, &b| column(names::ARC_LENGTH, a).total_cmp(&column(names::ARC_LENGTH, b)));
        let mut stations: Vec<Station> = order.iter().map(|&point| station(point, "")).collect();
        if wall.point_data.get(&format!("{}_back", array.name)).is_some() {
            stations.extend(order.iter().rev().map(|&point| station(point, "_back")));
        }
        if !stations.iter().any(|station| station.value.is_finite()) {
            return Err(has_no_value(array));
        }
        let tap = |(place, pressure): (DVec3, f64)| {
            let nearest =
                order.iter().min_by(|&&a, &&b| points[a].distance(place).total_cmp(&points[b].distance(place)))?;
            Some(Station { value: (pressure - as_shown.pressure) / as_shown.dynamic_pressure, ..station(*nearest, "") })
        };
        let taps: Vec<Station> = taps.filter(|_| is_pressure).into_iter().flat_map(readings).filter_map(tap).collect();
        let values =
            stations.iter().chain(&taps).flat_map(|at| [0.0, -at.uncertainty, at.uncertainty].map(|by| at.value + by));
        Ok(Self {
            range: range.unwrap_or_else(|| padded(range_of(values))),
            label: if is_coefficient { "Cp".into() } else { labelled(wall, &size_name(array), unit_of(&array.name)) },
            title: wall.time.map_or(String::new(), |time| format!(", t = {}", brief(time))),
            sign: if is_coefficient { -1.0 } else { 1.0 },
            stations,
            taps,
        })
    }

    /// Stretches of one side in which every station passes a test, or every one fails it.
    fn runs(&self, passes: fn(&Station) -> bool) -> impl Iterator<Item = &[Station]> {
        self.stations.chunk_by(move |a, b| a.is_upper == b.is_upper && passes(a) == passes(b))
    }

    fn draw_curves<B: DrawingBackend>(&self, area: &Canvas<B>) -> Result<()> {
        let [low, high] = self.range;
        let height = |value: f64| self.sign * value.clamp(low, high);
        let y = range_of(self.range.map(height));
        let is_coarse = self.stations.len() < FEWEST_FOR_A_CURVE;
        let place =
            if is_coarse { "at the wall's few points (give a finer wall for a curve)" } else { "along the wall" };
        let title = format!("{} {place}{}", self.label, self.title);
        let mut chart = (ChartBuilder::on(area).margin(15).margin_right(35).caption(title, (FONT, TITLE_SIZE)))
            .x_label_area_size(55)
            .y_label_area_size(90)
            .build_cartesian_2d(-0.02..1.02, y[0]..y[1])
            .map_err(failed)?;
        (chart.configure_mesh().x_desc("x/c").y_desc(&self.label).label_style((FONT, LABEL_SIZE)).max_light_lines(0))
            .y_label_formatter(&|&value| tick(self.sign * value, y))
            .draw()
            .map_err(failed)?;
        let dot = |tap: &Station| Circle::new((tap.x_over_c, height(tap.value)), 5, colour(tap).filled());
        chart.draw_series(self.taps.iter().map(dot)).map_err(failed)?;
        if is_coarse {
            let cross = |at: &Station| Cross::new((at.x_over_c, height(at.value)), 6, colour(at).stroke_width(2));
            let known = self.stations.iter().filter(|at| at.value.is_finite());
            return chart.draw_series(known.map(cross)).map(drop).map_err(failed);
        }
        let has_band = |at: &Station| (at.value + at.uncertainty).is_finite();
        for run in self.runs(has_band).filter(|run| has_band(&run[0])) {
            let edge = |side: f64| run.iter().map(move |at| (at.x_over_c, height(at.value + side * at.uncertainty)));
            let band = Polygon::new(edge(1.0).chain(edge(-1.0).rev()).collect::<Vec<_>>(), colour(&run[0]).mix(0.25));
            chart.draw_series([band]).map_err(failed)?;
        }
        for run in self.runs(|at| at.value.is_finite()).filter(|run| run[0].value.is_finite()) {
            let line = run.iter().map(|at| (at.x_over_c, height(at.value)));
            chart.draw_series(LineSeries::new(line, colour(&run[0]).stroke_width(2))).map_err(failed)?;
        }
        Ok(())
    }

    /// The body in its sides' colours, grey where it has no value, and the key.
    fn draw_sketch<B: DrawingBackend>(&self, area: &Canvas<B>) -> Result<()> {
        let [x, y] = [0, 1].map(|axis| range_of(self.stations.iter().map(|at| at.place[axis])));
        let room = DVec2::new(0.5 * f64::from(SIZE[0]), f64::from(SKETCH_HEIGHT - 20));
        let scale = (room / DVec2::new(x[1] - x[0], y[1] - y[0])).min_element();
        let pixel = |at: &Station| {
            let offset = scale * (at.place - DVec2::new(x[0].midpoint(x[1]), y[0].midpoint(y[1])));
            ((0.38 * f64::from(SIZE[0]) + offset.x) as i32, (0.5 * f64::from(SKETCH_HEIGHT) - offset.y) as i32)
        };
        for run in self.runs(|at| at.value.is_finite()) {
            let shade = if run[0].value.is_finite() { colour(&run[0]) } else { RGBColor(170, 170, 170) };
            area.draw(&PathElement::new(run.iter().map(pixel).collect::<Vec<_>>(), shade.stroke_width(2)))
                .map_err(failed)?;
        }
        let has = |test: fn(&Station) -> bool| self.stations.iter().any(test);
        let key = [
            (has(|at| at.is_upper && at.value.is_finite()), "upper side", COLOURS[0]),
            (has(|at| !at.is_upper && at.value.is_finite()), "lower side", COLOURS[1]),
            (has(|at| at.uncertainty.is_finite()), "band: one standard deviation", BLACK),
            (!self.taps.is_empty(), "dots: taps", BLACK),
        ];
        for (row, (_, words, shade)) in (1..).zip(key.into_iter().filter(|entry| entry.0)) {
            let style = (FONT, LABEL_SIZE).into_text_style(area).color(&shade);
            area.draw_text(words, &style, (7 * SIZE[0] as i32 / 10, 26 * row)).map_err(failed)?;
        }
        Ok(())
    }
}

impl Drawing for AlongWall {
    fn size(&self) -> [u32; 2] {
        SIZE
    }

    fn assumes_units(&self) -> bool {
        self.label.contains('*')
    }

    fn draw<B: DrawingBackend>(&self, canvas: &Canvas<B>) -> Result<()> {
        let (curves, sketch) = canvas.split_vertically(SIZE[1] - SKETCH_HEIGHT);
        self.draw_curves(&curves).and_then(|()| self.draw_sketch(&sketch))
    }
}

fn colour(station: &Station) -> RGBColor {
    COLOURS[usize::from(!station.is_upper)]
}

/// The places and the pressures of the taps that have a reading.
fn readings(taps: &Dataset) -> Vec<(DVec3, f64)> {
    let value = |name: &str, row: usize| taps.point_data.get(name).map_or(f64::NAN, |column| column.values[row]);
    let reading = |row: usize| (names::AXES.map(|axis| value(axis, row)).into(), value(names::MEASURED_PRESSURE, row));
    (0..taps.mesh.point_count()).map(reading).filter(|reading| reading.1.is_finite()).collect()
}
