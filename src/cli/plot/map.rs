//! A coloured map of one array: a plane, the middle slice of a volume, or a surface seen along its thinnest axis.

use std::sync::Arc;

use glam::{DVec2, DVec3};
use plotters::prelude::*;

use super::canvas::{
    Backdrop, Canvas, Drawing, FONT, LABEL_SIZE, TITLE_SIZE, axes_across, failed, has_no_value, labelled, opened,
    size_at, size_name, tick, unit_of,
};
use super::overlay::{Overlay, clipped};
use super::raster::Raster;
use crate::data::names::AXES;
use crate::data::{Array, Cells, Dataset, Mesh, bounds};
use crate::error::Result;
use crate::text::brief;

/// In pixels: the most that the map takes, the least, and the room for labels left of it and below it.
const LARGEST: [f64; 2] = [900.0, 700.0];
const SMALLEST: f64 = 260.0;
const LABELS: [u32; 2] = [95, 60];
const TOP: u32 = 50;
const BAR: u32 = 190;
const WALL_RADIUS: u32 = 1;
const NO_VALUE: RGBColor = RGBColor(150, 150, 150);

/// The points that are shown, with their values.
struct View {
    nodes: Vec<usize>,
    points: Vec<DVec3>,
    values: Vec<f64>,
    cells: Arc<Cells>,
    is_slice: bool,
}

pub(super) struct Map {
    title: String,
    labels: [String; 2],
    /// Of the two axes, with their lengths in pixels.
    ranges: [[f64; 2]; 2],
    size: [usize; 2],
    raster: Raster,
    scale: Scale,
    /// In pixels from the lower left corner.
    wall: Vec<[DVec2; 2]>,
    arrows: Vec<Vec<DVec2>>,
}

impl Map {
    pub fn new(data: &Dataset, array: &Array, overlay: &Overlay, range: Option<[f64; 2]>) -> Result<Self> {
        let view = View::new(data, array);
        let [low, high] = Mesh::cloud(view.points.clone()).bounds();
        let scale = Scale::new(&view.values, range).filter(|_| (high - low).is_finite());
        let scale = scale.ok_or_else(|| has_no_value(array))?;
        let depth = thinnest(high - low);
        let level = low.midpoint(high)[depth];
        let axes = axes_across(depth);
        let wall = overlay.wall_segments(depth, level);
        // A preview must show where a wall is that misses the data.
        let shown_wall = wall.iter().flatten().copied().filter(|_| overlay.velocity.is_some());
        let [from, to] = bounds([low, high].into_iter().chain(shown_wall));
        let (ranges, size) = frame(axes.map(|axis| [from[axis], to[axis]]));
        let pixel = |point: &DVec3| {
            let along = |side: usize| (point[axes[side]] - ranges[side][0]) / (ranges[side][1] - ranges[side][0]);
            DVec2::new(along(0) * size[0] as f64, along(1) * size[1] as f64)
        };
        let places = view.points.iter().map(|point| pixel(point).extend(point[depth]));
        let mut title = labelled(data, &size_name(array), unit_of(&array.name));
        title.extend(view.is_slice.then(|| format!(", {} = {}", AXES[depth], brief(level))));
        title.extend(data.time.map(|time| format!(", t = {}", brief(time))));
        Ok(Self {
            raster: Raster::new(size, &places.zip(view.values.iter().copied()).collect::<Vec<_>>(), &view.cells),
            labels: axes.map(|axis| labelled(data, AXES[axis], "m")),
            wall: wall.iter().map(|ends| ends.each_ref().map(pixel)).collect(),
            arrows: overlay.arrows(view.nodes.iter().copied().zip(view.points.iter().map(pixel)), axes),
            title,
            ranges,
            size,
            scale,
        })
    }

    fn draw_axes<B: DrawingBackend>(&self, area: &Canvas<B>) -> Result<()> {
        let [x, y] = self.ranges;
        let mut chart = (ChartBuilder::on(area).y_label_area_size(LABELS[0]).x_label_area_size(LABELS[1]))
            .build_cartesian_2d(x[0]..x[1], y[0]..y[1])
            .map_err(failed)?;
        (chart.configure_mesh().disable_mesh().x_desc(&self.labels[0]).y_desc(&self.labels[1]))
            .label_style((FONT, LABEL_SIZE))
            .x_labels(self.size[0] / 80)
            .y_labels(self.size[1] / 50)
            .x_label_formatter(&|&value| tick(value, x))
            .y_label_formatter(&|&value| tick(value, y))
            .draw()
            .map_err(failed)
    }

    fn draw_overlay<B: DrawingBackend>(&self, area: &Canvas<B>) -> Result<()> {
        let corner = DVec2::from(self.size.map(|length| length as f64));
        let on_canvas = |place: DVec2| (LABELS[0] as i32 + place.x.round() as i32, (corner.y - place.y).round() as i32);
        let strokes = self.arrows.iter().flat_map(|arrow| arrow.windows(2)).map(|ends| ([ends[0], ends[1]], 0));
        let wall = self.wall.iter().map(|&ends| (ends, WALL_RADIUS));
        for (ends, radius) in strokes.chain(wall) {
            let Some(ends) = clipped(ends, corner).map(|ends| ends.map(on_canvas)) else { continue };
            area.draw(&PathElement::new(ends, BLACK.stroke_width(1 + 2 * radius))).map_err(failed)?;
            if radius > 0 {
                // Short segments need their joints filled.
                area.draw(&Circle::new(ends[0], radius, BLACK.filled())).map_err(failed)?;
            }
        }
        Ok(())
    }
}

impl Drawing for Map {
    fn size(&self) -> [u32; 2] {
        [(self.size[0] as u32 + LABELS[0] + BAR).max(700), self.size[1] as u32 + LABELS[1] + TOP]
    }

    fn assumes_units(&self) -> bool {
        self.labels[0].contains('*')
    }

    fn backdrop(&self) -> Option<Backdrop> {
        let places = (0..self.size[1]).rev().flat_map(|row| (0..self.size[0]).map(move |column| (column, row)));
        let colours = places.map(|(column, row)| self.scale.colour(self.raster.value(column, row)));
        let pixels = colours.flat_map(|RGBColor(red, green, blue)| [red, green, blue]).collect();
        Some(Backdrop { corner: [LABELS[0], TOP], size: self.size.map(|length| length as u32), pixels })
    }

    fn draw<B: DrawingBackend>(&self, canvas: &Canvas<B>) -> Result<()> {
        let style = (FONT, TITLE_SIZE).into_text_style(canvas);
        canvas.draw_text(&self.title, &style, (LABELS[0] as i32, 12)).map_err(failed)?;
        let (map, bar) = canvas.margin(TOP, 0, 0, 0).split_horizontally(self.size[0] as u32 + LABELS[0]);
        self.draw_axes(&map)?;
        self.draw_overlay(&map)?;
        self.scale.draw(&bar.split_horizontally(BAR).0)
    }
}

/// The last of the axes along which a box is thinnest.
fn thinnest(extent: DVec3) -> usize {
    (0..3).rev().find(|&axis| extent[axis] <= 1.01 * extent.min_element()).unwrap_or(2)
}

/// The ranges of the two axes and their lengths in pixels, at one scale unless that leaves a sliver.
fn frame(extents: [[f64; 2]; 2]) -> ([[f64; 2]; 2], [usize; 2]) {
    let ranges = extents.map(opened);
    let lengths = ranges.map(|[low, high]| high - low);
    let scale = (LARGEST[0] / lengths[0]).min(LARGEST[1] / lengths[1]);
    (ranges, lengths.map(|length| (length * scale).max(SMALLEST) as usize))
}

impl View {
    fn new(data: &Dataset, array: &Array) -> Self {
        let points = data.mesh.points();
        let [low, high] = data.mesh.bounds();
        let depth = thinnest(high - low);
        let all = || (0..points.len()).collect();
        let (nodes, cells): (Vec<usize>, _) = match (&data.mesh, data.mesh.dims()) {
            (_, Some(dims)) if dims.iter().all(|&count| count > 1) => middle_sheet(&points, dims, depth),
            (Mesh::Unstructured { .. }, _) if high[depth] > low[depth] => {
                let reach = (high - low)[depth] / (points.len() as f64).cbrt();
                let is_near = |&node: &usize| (points[node] - 0.5 * (low + high))[depth].abs() <= reach;
                ((0..points.len()).filter(is_near).collect(), Arc::default())
            }
            _ => (all(), data.mesh.cells()),
        };
        Self {
            points: nodes.iter().map(|&node| points[node]).collect(),
            values: nodes.iter().map(|&node| size_at(array, node)).collect(),
            is_slice: nodes.len() < points.len(),
            nodes,
            cells,
        }
    }
}

/// The nodes and cells at the middle of the index that runs most nearly along the line of sight.
fn middle_sheet(points: &[DVec3], dims: [usize; 3], depth: usize) -> (Vec<usize>, Arc<Cells>) {
    let strides = [1, dims[0], dims[0] * dims[1]];
    let alignment = |index: usize| (points[strides[index]] - points[0]).normalize_or_zero()[depth].abs();
    let across = (0..3).max_by(|&a, &b| alignment(a).total_cmp(&alignment(b))).unwrap_or(depth);
    let nodes = (0..points.len()).filter(|node| node / strides[across] % dims[across] == dims[across] / 2);
    (nodes.collect(), Arc::new(Cells::of_grid([0, 1, 2].map(|index| if index == across { 1 } else { dims[index] }))))
}

/// The colours of values: blue to red about zero where they take both signs.
struct Scale {
    range: [f64; 2],
    is_signed: bool,
}

impl Scale {
    /// Unless a range is given, leaves out the outer 0.2% at each end, so that a few outliers do not wash out the rest.
    fn new(values: &[f64], range: Option<[f64; 2]>) -> Option<Self> {
        let mut values: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
        values.sort_unstable_by(f64::total_cmp);
        let outer = values.len() / 500;
        let [low, high] = range.unwrap_or([*values.get(outer)?, values[values.len() - 1 - outer]]);
        let reach = high.max(-low);
        let is_signed = high.min(-low) > 0.02 * reach;
        Some(Self { range: opened([low, high]), is_signed })
    }

    fn colour(&self, value: f64) -> RGBColor {
        let [low, high] = self.range;
        let value = value.clamp(low, high);
        if value.is_nan() {
            NO_VALUE
        } else if self.is_signed {
            let stops = [(33, 70, 150), (103, 169, 207), (247, 247, 247), (239, 138, 98), (165, 15, 38)];
            let colours = DerivedColorMap::new(&stops.map(|(red, green, blue)| RGBColor(red, green, blue)));
            colours.get_color(0.5 + 0.5 * value / high.max(-low))
        } else {
            ViridisRGB::get_color((value - low) / (high - low))
        }
    }

    fn draw<B: DrawingBackend>(&self, area: &Canvas<B>) -> Result<()> {
        let [low, high] = self.range;
        let mut chart = (ChartBuilder::on(area).margin_left(40).margin_bottom(LABELS[1]).right_y_label_area_size(120))
            .build_cartesian_2d(0.0..1.0, low..high)
            .map_err(failed)?;
        let level = |step: u32| low + (high - low) * f64::from(step) / 256.0;
        let band =
            |step| Rectangle::new([(0.0, level(step)), (1.0, level(step + 1))], self.colour(level(step)).filled());
        chart.draw_series((0..256).map(band)).map_err(failed)?;
        (chart.configure_mesh().disable_mesh().label_style((FONT, LABEL_SIZE)).y_labels(8))
            // Beside its mark, a number would seem to start with a point or a minus.
            .y_label_formatter(&|&value| format!("  {}", tick(value, self.range)))
            .draw()
            .map_err(failed)
    }
}
