//! Says what was understood of a file.

use super::series::Opened;
use crate::data::{Dataset, Field, Mesh, names};
use crate::error::Result;
use crate::text::{brief, percent};

pub(super) fn describe(Opened { series, format }: &Opened) -> Result<String> {
    let data = series.frame(0)?;
    let length = data.text(names::LENGTH_UNIT);
    let mut rows = vec![("format", format.to_string()), ("size", size(&data))];
    if data.mesh.point_count() > 0 && !matches!(data.mesh, Mesh::Table { .. }) {
        let [low, high] = data.mesh.bounds();
        let extent = [0, 1, 2].map(|a| format!("{} {}", ["x", "y", "z"][a], range(low[a], high[a])));
        rows.push(("extent", extent.join(", ")));
        if let Mesh::Image(lattice) = &data.mesh {
            let steps: Vec<String> = lattice.active_axes().iter().map(|&a| brief(lattice.spacing()[a])).collect();
            rows.push(("spacing", steps.join(", ")));
        }
        let units = match length {
            Some("m") => "SI: lengths in m",
            Some(_) => "pixels: give --scale and --pulse-separation for SI",
            None => "not stated: the numbers are taken as they are",
        };
        rows.push(("units", units.into()));
    }
    if let Ok(Some(velocity)) = data.find(names::VELOCITY, None) {
        let valid = velocity.values.as_vectors().iter().filter(|v| v.is_finite()).count();
        let all = velocity.tuples();
        rows.push(("valid", format!("{valid} of {all} vectors ({})", percent(valid as f64 / all.max(1) as f64))));
    }
    rows.push(("times", times(series.times(), &data)));
    let mut text: String = rows.iter().map(|(name, value)| format!("{name:9}{value}\n")).collect();
    text += &arrays(&data);
    text += &fields(&data);
    Ok(text.replace(|c: char| c.is_control() && c != '\n', " "))
}

fn range(low: f64, high: f64) -> String {
    match low.partial_cmp(&high) {
        Some(std::cmp::Ordering::Less) => format!("{} to {}", brief(low), brief(high)),
        Some(std::cmp::Ordering::Equal) => brief(low),
        _ => "no values".into(),
    }
}

fn range_of(values: impl Iterator<Item = f64>) -> String {
    let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)));
    range(low, high)
}

fn distinct(values: &[f64]) -> Vec<f64> {
    let mut values = values.to_vec();
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values
}

fn size(data: &Dataset) -> String {
    let what = data.mesh.description();
    let points = data.mesh.point_count();
    let cells = data.mesh.cell_count();
    match (data.mesh.dims(), data.find(names::TRACK_ID, None)) {
        (Some([nx, ny, nz]), _) => format!("{nx} x {ny} x {nz} nodes, {what}"),
        _ if matches!(data.mesh, Mesh::Table { .. }) => format!("{points} rows, with no positions"),
        (None, Ok(Some(ids))) => format!("{points} points in {} tracks", distinct(&ids.values).len()),
        _ if cells == 0 => format!("{points} scattered points"),
        _ => format!("{points} points and {cells} cell(s)"),
    }
}

fn times(frames: &[f64], data: &Dataset) -> String {
    let own = data.point_data.get(names::TIME.name).filter(|_| frames.len() < 2).map(|times| distinct(&times.values));
    let unit = match data.text(names::TIME_UNIT) {
        Some("frame") => " (frame numbers)",
        Some(_) => " s",
        None => "",
    };
    match own.as_deref().unwrap_or(frames) {
        [] => "none".into(),
        [time] => format!("{}{unit}", brief(*time)),
        all @ [first, .., last] => {
            let count = all.len();
            let step = brief((last - first) / (all.len() - 1) as f64);
            let shown = if own.is_some() { "" } else { "; the first is described here" };
            format!("{count} steps from {}{unit}, {step} apart on average{shown}", range(*first, *last))
        }
    }
}

fn arrays(data: &Dataset) -> String {
    let tagged = data.point_data.iter().map(|a| (a, "")).chain(data.cell_data.iter().map(|a| (a, " (on cells)")));
    let line = |(array, place): (&crate::data::Array, &str)| {
        let component = |c: usize| range_of(array.values.iter().skip(c).step_by(array.components).copied());
        let ranges = match array.components {
            count @ ..=6 => (0..count).map(component).collect::<Vec<_>>().join(", "),
            count => format!("{count} components, {}", range_of(array.values.iter().copied())),
        };
        format!("{}{place}: {ranges}", array.name)
    };
    listed("arrays", tagged.map(line))
}

fn fields(data: &Dataset) -> String {
    let shown = data.fields.iter().filter(|(name, _)| ![names::LENGTH_UNIT, names::TIME_UNIT].contains(&name.as_str()));
    let line = |(name, field): (&String, &Field)| match field {
        Field::Text(text) => format!("{name}: {}", text.replace('\n', " ")),
        Field::Numbers(numbers) => format!("{name}: {}", range_of(numbers.iter().copied())),
    };
    listed("fields", shown.map(line))
}

fn listed(title: &str, lines: impl Iterator<Item = String>) -> String {
    lines.enumerate().map(|(index, line)| format!("{:9}{line}\n", if index == 0 { title } else { "" })).collect()
}
