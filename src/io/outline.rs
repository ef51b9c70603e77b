//! A wall's outline in two columns, such as an airfoil's.

use std::sync::Arc;

use super::loaded::Loaded;
use super::options::Context;
use super::sheet::{Sheet, Topology};
use crate::data::{Buffer, CellKind, Cells, Mesh};
use crate::error::{Error, Result};

/// Ends are joined if they lie about a side apart, or within the share of the length that a blunt trailing edge takes,
/// unless the line is nearly straight.
const ABOUT_A_SIDE: f64 = 1.05;
const BLUNT_EDGE: f64 = 0.05;
const NEARLY_STRAIGHT: f64 = 0.75;
/// Ends within this share of the length are one point.
const ROUNDING: f64 = 1e-9;

/// Two columns with a time are a history. Any other words above two columns may be a title.
pub(super) fn is_outline(sheet: &Sheet) -> bool {
    let is_history = sheet.has_times() || sheet.column("iteration").is_some() || sheet.column("frequency").is_some();
    sheet.columns.len() == 2 && !is_history && sheet.columns.iter().all(|column| !column.holds_words())
}

pub(super) fn read(mut sheet: Sheet, context: Context) -> Result<Loaded> {
    if !sheet.has_positions() {
        sheet.set_labels(&["x", "y"]);
    }
    join_lednicer_sides(&mut sheet);
    sheet.format = "outline";
    sheet.topology = Topology::Path;
    let mut loaded = sheet.into_loaded(context)?;
    let mut points = loaded.data.mesh.points().into_owned();
    points.dedup();
    let sides: Vec<f64> = points.windows(2).map(|pair| pair[0].distance(pair[1])).collect();
    let [first, .., last] = points[..] else { return Err(Error::file("an outline needs two points or more")) };
    let gap = first.distance(last);
    let length = sides.iter().sum::<f64>();
    let is_closed = points.len() > 2
        && sides.iter().any(|side| gap <= (ABOUT_A_SIDE * side).max(BLUNT_EDGE * length).min(NEARLY_STRAIGHT * length));
    if gap <= ROUNDING * length {
        points.pop();
    } else if is_closed {
        context.monitor.note("the outline's ends lie close together, and are joined");
    } else {
        context.monitor.note("the outline is open: repeat its first point at the end if it is a closed body");
    }
    let mut cells = Cells::default();
    cells.push(CellKind::POLY_LINE, (0..points.len()).chain(is_closed.then_some(0)));
    loaded.data.mesh = Mesh::Poly { points: Buffer::from_vectors(points), cells: Arc::new(cells) };
    Ok(loaded)
}

/// Lednicer's airfoil files give two counts, then each side from the leading edge.
fn join_lednicer_sides(sheet: &mut Sheet) {
    let [Some(&upper), Some(&lower)] = [0, 1].map(|axis| sheet.columns[axis].values.first()) else { return };
    let is_count = |count: f64| count >= 2.0 && count.fract() == 0.0;
    if is_count(upper) && is_count(lower) && upper + lower + 1.0 == sheet.rows() as f64 {
        let restarts = sheet.columns.iter().all(|column| column.values[1] == column.values[1 + upper as usize]);
        for column in sheet.columns.iter_mut().filter(|_| restarts) {
            column.values.remove(0);
            column.values[..upper as usize].reverse();
        }
    }
}
