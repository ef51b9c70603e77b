//! One field from the windows of several cameras, whose grids need not match.
//!
//! The result has the nodes of the finest window, carried on over the others. Each window is interpolated to them, and
//! weighs as much as it reaches beyond the node, so that a difference between two cameras leaves no step at a seam.

use glam::DVec3;
use rayon::prelude::*;

use super::{Array, Dataset, Lattice, Mesh, Storage, names};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::text::brief;

/// A node within this share of a cell of a window's node is that node.
const COINCIDENT: f64 = 1e-6;

pub(crate) struct Stitched {
    pub field: Dataset,
    /// The r.m.s. difference between windows where they overlap, over the r.m.s. speed there.
    pub mismatch: Option<f64>,
}

pub(crate) fn stitch(windows: &[Dataset], monitor: &dyn Monitor) -> Result<Stitched> {
    let lattices: Option<Vec<&Lattice>> =
        windows.iter().map(|window| window.mesh.lattice().filter(|it| it.len() > 0)).collect();
    let lattices = lattices.filter(|all| all.iter().all(|lattice| lattice.active_axes() == all[0].active_axes()));
    let lattices =
        lattices.ok_or_else(|| Error::input("the cameras' windows must be grids, in one plane or volume"))?;
    warn_if_planes_differ(&lattices, monitor);
    let windows: Vec<Dataset> = windows.iter().map(Dataset::with_all_at_points).collect();
    let width: usize = windows[0].point_data.iter().map(|array| array.components).sum();
    let whole = covering(&lattices, width, monitor)?;
    let views_of = |model: &Array| -> Vec<View> {
        let view = |(window, &lattice): (&Dataset, _)| {
            let array = window.point_data.get(&model.name).filter(|array| array.components == model.components)?;
            Some(View { lattice, array: array.clone() })
        };
        windows.iter().zip(&lattices).filter_map(view).collect()
    };
    let point_data = windows[0].point_data.iter().map(|model| blended(model, &views_of(model), &whole)).collect();
    let velocity = windows[0].find(names::VELOCITY, None)?;
    let mismatch = velocity.and_then(|velocity| mismatch(&views_of(&velocity), &whole));
    let field = Dataset { mesh: Mesh::Image(whole), point_data, ..windows[0].clone() };
    Ok(Stitched { field, mismatch })
}

/// Planes less than a cell apart pass for one light sheet.
fn warn_if_planes_differ(lattices: &[&Lattice], monitor: &dyn Monitor) {
    let first = lattices[0];
    let cell = first.least_spacing();
    let [low, high] = super::bounds(lattices.iter().map(|lattice| lattice.origin()));
    if let Some(axis) = (0..3).find(|&axis| first.dims()[axis] == 1 && high[axis] - low[axis] > cell) {
        monitor.warn(&format!(
            "the cameras' windows lie {} apart in {}, but are joined as one plane: check camera-offsets",
            brief(high[axis] - low[axis]),
            names::AXES[axis]
        ));
    }
}

fn covering(lattices: &[&Lattice], numbers_a_node: usize, monitor: &dyn Monitor) -> Result<Lattice> {
    let cell = |lattice: &Lattice| lattice.spacing().element_product();
    let is_finer = |other: &Lattice, best: &Lattice| cell(other) < (1.0 - COINCIDENT) * cell(best);
    let finest = lattices.iter().fold(lattices[0], |best, other| if is_finer(other, best) { other } else { best });
    let in_steps = |point: DVec3| (point - finest.origin()) / finest.spacing();
    let corners = lattices.iter().flat_map(|lattice| [lattice.origin(), lattice.point(lattice.len() - 1)]);
    let [low, high] = super::bounds(corners.map(in_steps));
    let is_active = DVec3::from(finest.dims().map(|nodes| f64::from(nodes > 1)));
    let first = (low - COINCIDENT).ceil() * is_active;
    let dims = (high + COINCIDENT).floor() * is_active - first + 1.0;
    let bytes = dims.element_product() * (size_of::<f64>() * numbers_a_node) as f64;
    monitor.check_memory(bytes, "joining the cameras' windows", "check their units and camera-offsets")?;
    let origin = finest.origin() + first * finest.spacing();
    Lattice::uniform(dims.to_array().map(|nodes| nodes as usize), origin.into(), finest.spacing().into())
}

/// One window's array.
struct View<'a> {
    lattice: &'a Lattice,
    array: Array,
}

impl View<'_> {
    /// Interpolates a component, or takes the nearest node's if it is a mark or a count. None where there is no value.
    fn value(&self, corners: &[(usize, f64); 8], component: usize) -> Option<f64> {
        let at = |node: usize| self.array.values[node * self.array.components + component];
        let used = || corners.iter().filter(|(_, weight)| *weight > COINCIDENT);
        let value = if is_continuous(&self.array) {
            used().map(|&(node, weight)| weight * at(node)).sum::<f64>() / used().map(|(_, weight)| weight).sum::<f64>()
        } else {
            at(used().max_by(|a, b| a.1.total_cmp(&b.1))?.0)
        };
        value.is_finite().then_some(value)
    }

    /// The product of the distances to its edges along each axis, which lie half a cell beyond its last nodes.
    fn weight(&self, point: DVec3) -> f64 {
        let [low, high] = [self.lattice.origin(), self.lattice.point(self.lattice.len() - 1)];
        let reach = (point - low).min(high - point) + 0.5 * self.lattice.spacing();
        (0..3).filter(|&axis| self.lattice.dims()[axis] > 1).map(|axis| reach[axis]).product()
    }
}

fn is_continuous(array: &Array) -> bool {
    matches!(array.storage, Storage::Float64 | Storage::Float32)
}

fn blended(model: &Array, views: &[View], whole: &Lattice) -> Array {
    let mut values = vec![0.0; whole.len() * model.components];
    values.par_chunks_mut(model.components).enumerate().for_each_init(Vec::new, |seen, (node, tuple)| {
        let point = whole.point(node);
        seen.clear();
        seen.extend(
            views.iter().filter_map(|view| Some((view, view.lattice.corners_around(point)?, view.weight(point)))),
        );
        for (component, value) in tuple.iter_mut().enumerate() {
            let known =
                || seen.iter().filter_map(|(view, corners, weight)| Some((view.value(corners, component)?, *weight)));
            *value = if is_continuous(model) {
                known().map(|(value, weight)| weight * value).sum::<f64>()
                    / known().map(|(_, weight)| weight).sum::<f64>()
            } else {
                known().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(f64::NAN, |(value, _)| value)
            };
        }
    });
    model.with_gaps(values)
}

fn mismatch(velocities: &[View], whole: &Lattice) -> Option<f64> {
    let vector = |view: &View, point: DVec3| {
        let corners = view.lattice.corners_around(point)?;
        Some(DVec3::new(view.value(&corners, 0)?, view.value(&corners, 1)?, 0.0))
    };
    let squares = |node: usize| {
        let mut seen = velocities.iter().filter_map(|view| vector(view, whole.point(node)));
        let [one, other] = [seen.next()?, seen.next()?];
        Some([one.distance_squared(other), one.midpoint(other).length_squared()])
    };
    let [difference, speed] = (0..whole.len()).filter_map(squares).reduce(|a, b| [a[0] + b[0], a[1] + b[1]])?;
    Some(if difference == 0.0 { 0.0 } else { (difference / speed).sqrt() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::monitor::Log;

    /// Three nodes by two, with a uniform flow in the cells.
    fn window(origin: [f64; 3]) -> Dataset {
        let mut data = Dataset::new(Mesh::Image(Lattice::uniform([3, 2, 1], origin, [1.0; 3]).unwrap()));
        data.cell_data.set(Array::new("velocity", 3, [2.0, 1.0, 0.0].repeat(2)));
        data
    }

    #[test]
    fn cell_arrays_are_joined_at_the_points() {
        let Stitched { field, mismatch } =
            stitch(&[window([0.0; 3]), window([1.0, 0.0, 0.0])], &Log::default()).unwrap();
        assert_eq!(*field.point_data.get("velocity").unwrap().values, [2.0, 1.0, 0.0].repeat(8));
        assert_eq!(mismatch, Some(0.0));
    }

    #[test]
    fn windows_in_different_planes_get_a_warning() {
        for (z, is_apart) in [(0.1, false), (5.0, true)] {
            let log = Log::default();
            stitch(&[window([0.0; 3]), window([1.0, 0.0, z])], &log).unwrap();
            assert_eq!(log.text().contains("apart in z"), is_apart);
        }
    }
}
