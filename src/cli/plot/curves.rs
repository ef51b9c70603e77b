//! A table's columns against the first that varies: a history of loads, or a solver's convergence.

use plotters::prelude::*;

use super::canvas::{COLOURS, Canvas, Drawing, FONT, LABEL_SIZE, failed, labelled, padded, range_of, tick};
use crate::data::{Array, Dataset};
use crate::error::{Error, Result};

const MOST_PANELS: usize = 4;
/// The column that numbers the places of a table with a row for each place and time.
const TAP: &str = "tap";

/// Curves that share an axis.
struct Panel {
    label: String,
    curves: Vec<Curve>,
}

struct Curve {
    name: String,
    points: Vec<(f64, f64)>,
    /// The outline of one standard deviation to either side, if that is known.
    band: Vec<(f64, f64)>,
}

pub(super) struct Curves {
    panels: Vec<Panel>,
    /// The label of the horizontal axis.
    across: String,
    is_logarithmic: bool,
    range: Option<[f64; 2]>,
}

impl Curves {
    /// Of every column, or of those whose names start as chosen.
    pub fn new(table: &Dataset, chosen: Option<&str>, range: Option<[f64; 2]>) -> Result<Self> {
        let varies = |column: &&Array| column.values.iter().skip(1).any(|&value| value != column.values[0]);
        let first = table.point_data.iter().find(varies);
        let first = first.ok_or_else(|| {
            Error::input("a table of one row has no curve to draw: give a series, and write its table too")
        })?;
        if let Some(start) =
            chosen.filter(|start| !table.point_data.iter().any(|column| column.name.starts_with(start)))
        {
            return Err(table.lacks(start));
        }
        let is_logarithmic = ["iteration", "angular_frequency"].contains(&first.name.as_str());
        let panels = panels(table, first, chosen, is_logarithmic);
        if panels.is_empty() {
            return Err(Error::input("the table holds only zeros or no values, so there is no curve to draw"));
        }
        let across = labelled(table, &first.name, if matches!(&*first.name, "t" | "time") { "s" } else { "" });
        let range = range.map(|range| if is_logarithmic { range_of(range.map(f64::log10)) } else { range });
        Ok(Self { panels, across, is_logarithmic, range: range.filter(|[low, high]| low < high) })
    }
}

impl Drawing for Curves {
    fn size(&self) -> [u32; 2] {
        [1200, 240 + 260 * self.panels.len() as u32]
    }

    fn assumes_units(&self) -> bool {
        self.across.contains('*') || self.panels.iter().any(|panel| panel.label.contains('*'))
    }

    fn draw<B: DrawingBackend>(&self, canvas: &Canvas<B>) -> Result<()> {
        let areas = canvas.split_evenly((self.panels.len(), 1));
        self.panels.iter().zip(&areas).try_for_each(|(panel, area)| draw_panel(self, panel, area))
    }
}

/// The title of a column's panel. The components of a vector share one, as do numbered columns and all residuals.
fn title(table: &Dataset, column: &str, across: &str, is_logarithmic: bool) -> String {
    let stem = column.rsplit_once('_').filter(|(_, end)| ["x", "y", "z"].contains(end) || end.parse::<u32>().is_ok());
    match stem.map(|(stem, _)| stem) {
        _ if is_logarithmic && across != "angular_frequency" => "log10".into(),
        stem if is_logarithmic => format!("log10 of {}", stem.unwrap_or(column)),
        _ if column.ends_with("_coefficient") && column != "pressure_coefficient" => "coefficients".into(),
        Some(stem) if stem.ends_with("_term") => labelled(table, "terms", "N, per m of span in 2D"),
        Some("force" | "pressure" | "viscous") => labelled(table, "force", "N, per m of span in 2D"),
        Some("moment" | "pressure_moment" | "viscous_moment") => labelled(table, "moment", "N m, per m of span in 2D"),
        stem => stem.unwrap_or(column).into(),
    }
}

/// The rows of each curve, with the words that tell it from the others: a history of taps has a curve for each.
fn row_sets(table: &Dataset, first: &Array) -> Vec<(String, Vec<usize>)> {
    let mut rows: Vec<usize> = (0..first.tuples()).collect();
    let Some(Array { values: taps, .. }) = table.point_data.get(TAP).filter(|_| first.name != TAP) else {
        return vec![(String::new(), rows)];
    };
    rows.sort_by(|&a, &b| taps[a].total_cmp(&taps[b]));
    rows.chunk_by(|&a, &b| taps[a] == taps[b]).map(|rows| (format!("tap {} ", taps[rows[0]]), rows.into())).collect()
}

/// The column of a column's uncertainty, as `force_uncertainty_x` is of `force_x`.
fn uncertainty_of<'a>(table: &'a Dataset, column: &str) -> Option<&'a Array> {
    let of_component = || column.rsplit_once('_').map(|(stem, axis)| format!("{stem}_uncertainty_{axis}"));
    table.point_data.get(&format!("{column}_uncertainty")).or_else(|| table.point_data.get(&of_component()?))
}

fn panels(table: &Dataset, first: &Array, chosen: Option<&str>, is_logarithmic: bool) -> Vec<Panel> {
    let mut panels = Vec::<Panel>::new();
    let sets = row_sets(table, first);
    let is_shown = |name: &str| match chosen {
        Some(start) => name.starts_with(start) && (start.contains("_uncertainty") || !name.contains("_uncertainty")),
        None => ![TAP, "x", "y", "z", "stage"].contains(&name) && !name.contains("_uncertainty"),
    };
    let later = table.point_data.iter().skip_while(|column| column.name != first.name).skip(1);
    for column in later.filter(|column| is_shown(&column.name)) {
        let label = title(table, &column.name, &first.name, is_logarithmic);
        for (component, (tap, rows)) in (0..column.components).flat_map(|c| sets.iter().map(move |set| (c, set))) {
            let point = |&row: &usize| {
                let value = column.values[row * column.components + component];
                (first.values[row * first.components], if is_logarithmic { value.log10() } else { value })
            };
            let points: Vec<_> = rows.iter().map(point).filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
            if points.iter().all(|&(_, y)| y == 0.0) {
                continue;
            }
            let number = if column.components > 1 { format!(" {component}") } else { String::new() };
            let uncertainty = uncertainty_of(table, &column.name).filter(|own| own.components == 1 && !is_logarithmic);
            let edge = |side: f64| {
                let moved = move |row: &usize| Some((point(row).0, point(row).1 + side * uncertainty?.values[*row]));
                rows.iter().filter_map(moved).filter(|(x, y)| (x + y).is_finite())
            };
            let band = edge(1.0).chain(edge(-1.0).rev()).collect();
            let curve = Curve { name: format!("{tap}{}{number}", column.name), points, band };
            match panels.iter_mut().find(|panel| panel.label == label) {
                Some(panel) => panel.curves.push(curve),
                None => panels.push(Panel { label: label.clone(), curves: vec![curve] }),
            }
        }
    }
    panels.sort_by_key(|panel| panel.label != "coefficients");
    panels.truncate(MOST_PANELS);
    panels
}

fn draw_panel<B: DrawingBackend>(curves: &Curves, panel: &Panel, area: &Canvas<B>) -> Result<()> {
    let points = || panel.curves.iter().flat_map(|curve| curve.points.iter().chain(&curve.band));
    let x = range_of(points().map(|point| point.0));
    let [low, high] = range_of(points().map(|point| point.1));
    let y =
        curves.range.unwrap_or(if curves.is_logarithmic { [low.floor(), high.ceil()] } else { padded([low, high]) });
    let (area, legend) = area.split_horizontally(950);
    let mut chart = (ChartBuilder::on(&area).margin(15).margin_right(35).caption(&panel.label, (FONT, LABEL_SIZE)))
        .x_label_area_size(50)
        .y_label_area_size(85)
        .build_cartesian_2d(x[0]..x[1], y[0]..y[1])
        .map_err(failed)?;
    (chart.configure_mesh().x_desc(&curves.across).label_style((FONT, LABEL_SIZE)).max_light_lines(0))
        .x_label_formatter(&|&value| tick(value, x))
        .y_label_formatter(&|&value| tick(value, y))
        .y_labels(8)
        .draw()
        .map_err(failed)?;
    for (row, (Curve { name, points, band }, colour)) in (2..).zip(panel.curves.iter().zip(COLOURS.iter().cycle())) {
        let style = colour.stroke_width(2);
        let top = 24 * row;
        let shade = (!band.is_empty()).then(|| Polygon::new(band.clone(), colour.mix(0.25)));
        chart.draw_series(shade).map_err(failed)?;
        chart.draw_series(LineSeries::new(points.iter().copied(), style)).map_err(failed)?;
        legend.draw(&PathElement::new([(0, top + 10), (24, top + 10)], style)).map_err(failed)?;
        legend.draw_text(name, &(FONT, LABEL_SIZE).into_text_style(&legend), (32, top)).map_err(failed)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_tap_has_its_curve_and_only_loads_are_called_forces() {
        let columns = [("t", [0, 0, 1, 1]), (TAP, [0, 1, 0, 1]), ("size_x", [5, 6, 7, 8]), ("viscous_y", [1; 4])];
        let table = Dataset::table(columns.map(|(name, values)| Array::scalars(name, values.map(f64::from).into())));
        let [size, force] = &panels(&table, table.point_data.get("t").unwrap(), None, false)[..] else { panic!() };
        assert!(size.label == "size" && force.label.starts_with("force [N"));
        assert!(size.curves[1].name == "tap 1 size_x" && size.curves[1].points == [(0.0, 6.0), (1.0, 8.0)]);
    }
}
