//! The cells to compute on: the data's own, refined at the body and extended past the open faces.

use glam::DVec3;

use super::boundary::{End, Ends};
use super::measured::Measured;
use crate::numerics::interpolation::spacing_at;

/// The fewest cells across the body, in a plane and in a volume.
const CELLS_ACROSS_BODY: [f64; 2] = [48.0, 16.0];
/// The body's cells are no finer than this share of the data's spacing.
const FINEST: f64 = 0.25;
/// How much wider each cell is than the last, away from the body and beyond the data. Slow widening keeps central
/// differences near second order.
const WIDENING_FROM_BODY: f64 = 0.08;
const WIDENING_OUTSIDE: f64 = 0.18;
/// The size of a flow that has no body, as a share of the window's shortest side.
const BODILESS_SIZE: f64 = 0.25;
/// A body is divided as if it were at least this thick, as a share of its size.
const THINNEST_BODY: f64 = 0.25;
/// A body that covers this share of the window along an axis is taken to run through it, as a floor does.
const SPANNING: f64 = 0.999;
/// In sizes of the body: the distance to a far boundary, the length of free wake, and that of the sponge behind it.
const FAR: f64 = 12.0;
const WAKE: f64 = 6.0;
const SPONGE: f64 = 8.0;
/// The widest cell that is added along the wake, in sizes of the body.
const WAKE_CELL: f64 = 0.15;
/// A disturbance that the flow carries through the sponge falls by e to this power.
const SPONGE_DEPTH: f64 = 8.0;

pub(super) struct CellPlan {
    /// The faces of the cells along each axis; a single place where the data are one node thick.
    pub faces: [Vec<f64>; 3],
    pub ends: Ends,
    /// The size of the body, or a quarter of the window's without one.
    pub length: f64,
    /// The box that is free of sponge and of added viscosity.
    core: [DVec3; 2],
    speed: f64,
}

impl CellPlan {
    /// `refinement` multiplies the number of cells along each axis.
    pub fn new(data: &Measured, ends: Ends, refinement: f64) -> Self {
        let window = data.bounds();
        let active = data.lattice.active_axes();
        let extent = |corners: [DVec3; 2], axis: usize| corners[1][axis] - corners[0][axis];
        let body = data.body_bounds().unwrap_or(window);
        let is_bounded = |axis: usize| extent(body, axis) < SPANNING * extent(window, axis);
        let size = active.iter().filter(|&&axis| is_bounded(axis)).map(|&axis| extent(body, axis)).fold(0.0, f64::max);
        let narrowest = active.iter().map(|&axis| extent(window, axis)).fold(f64::INFINITY, f64::min);
        let length = if size > 0.0 { size } else { BODILESS_SIZE * narrowest };
        let mut plan = Self { faces: data.lattice.axes().clone(), ends, length, core: window, speed: data.speed };
        for &axis in &active {
            let span = (size > 0.0 && is_bounded(axis)).then(|| body.map(|corner| corner[axis]));
            let finest = extent(body, axis).max(THINNEST_BODY * length) / CELLS_ACROSS_BODY[active.len() - 2];
            plan.faces[axis] = divide(&data.lattice.axes()[axis], span, finest, refinement);
            for side in [1, 0] {
                let from = span.map_or(window[0][axis].midpoint(window[1][axis]), |span| span[side]);
                plan.extend(axis, side, from, refinement);
            }
        }
        plan
    }

    /// Adds widening cells past an open face, until it is far enough from the body's side at `from`.
    fn extend(&mut self, axis: usize, side: usize, from: f64, refinement: f64) {
        let edge = self.core[side][axis];
        let sign = 2.0 * side as f64 - 1.0;
        let short_of = |distance: f64| (distance * self.length - sign * (edge - from)).max(0.0);
        let (free, total) = match self.ends[axis][side] {
            End::Far => (0.0, short_of(FAR)),
            End::Outflow => (short_of(WAKE), short_of(WAKE) + SPONGE * self.length),
            _ => return,
        };
        let faces = &mut self.faces[axis];
        let growth = (1.0 + WIDENING_OUTSIDE).powf(refinement.recip());
        let mut width = spacing_at(faces, edge);
        let mut reach = 0.0;
        let mut added = Vec::new();
        let widest = width.max(WAKE_CELL * self.length / refinement);
        while reach < total * (1.0 - 1e-6) {
            width = if reach < free { widest.min(width * growth) } else { width * growth };
            reach += width;
            added.push(edge + sign * reach);
        }
        faces.extend(added);
        faces.sort_by(f64::total_cmp);
        self.core[side][axis] += sign * free;
    }

    pub fn cell_count(&self) -> f64 {
        self.faces.iter().map(|faces| (faces.len() - 1).max(1) as f64).product()
    }

    /// How deep a point lies past the core on each side, from 0 to 1 over the length of a sponge.
    fn depths(&self, point: DVec3) -> impl Iterator<Item = (End, f64)> {
        let beyond = [self.core[0] - point, point - self.core[1]];
        let length = SPONGE * self.length;
        (0..6).map(move |face| (self.ends[face / 2][face % 2], (beyond[face % 2][face / 2] / length).clamp(0.0, 1.0)))
    }

    /// The rate at which the sponge damps fluctuations.
    pub fn damping(&self, point: DVec3) -> f64 {
        let depth = self.depths(point).filter(|(end, _)| *end == End::Outflow).map(|(_, depth)| depth);
        3.0 * SPONGE_DEPTH * self.speed / (SPONGE * self.length) * depth.fold(0.0, f64::max).powi(2)
    }

    /// The share of upwind viscosity, which stops the wide cells outside the core from reflecting short waves.
    pub fn upwinding(&self, point: DVec3) -> f64 {
        self.depths(point).map(|(_, depth)| depth).fold(0.0, f64::max)
    }
}

/// Faces between the first and the last node that follow the nodes' spacing, but are `finest` or closer over the
/// body's `span`, and fall on its ends.
fn divide(nodes: &[f64], span: Option<[f64; 2]>, finest: f64, refinement: f64) -> Vec<f64> {
    /// The steps in each spacing by which the wanted count of cells is integrated.
    const PARTS: usize = 8;
    let wanted = |x: f64| {
        let given = spacing_at(nodes, x);
        let near = span.map_or(given, |[low, high]| finest + WIDENING_FROM_BODY * (x - x.clamp(low, high)).abs());
        near.clamp(FINEST * given, given) / refinement
    };
    let first = nodes[0];
    let last = nodes[nodes.len() - 1];
    let mut stops = vec![first];
    for end in span.into_iter().flatten() {
        if (end - stops[stops.len() - 1]).min(last - end) > 0.5 * wanted(end) {
            stops.push(end);
        }
    }
    stops.push(last);
    let mut faces = vec![first];
    for pair in stops.windows(2) {
        let inner = nodes.iter().copied().filter(|&x| pair[0] < x && x < pair[1]);
        // Each mark is a place, and the number of cells that belong before it.
        let mut marks = vec![(pair[0], 0.0)];
        for node in inner.chain([pair[1]]) {
            let step = (node - marks[marks.len() - 1].0) / PARTS as f64;
            for _ in 0..PARTS {
                let (x, cells) = marks[marks.len() - 1];
                marks.push((x + step, cells + step / wanted(x + step / 2.0)));
            }
        }
        let total = marks[marks.len() - 1].1;
        let count = (total + 1e-6).round().max(if stops.len() == 2 { 2.0 } else { 1.0 });
        for cells in (1..count as usize).map(|face| face as f64 * total / count) {
            let after = marks.partition_point(|mark| mark.1 < cells);
            let (x0, cells0) = marks[after - 1];
            let (x1, cells1) = marks[after];
            faces.push(x0 + (x1 - x0) * (cells - cells0) / (cells1 - cells0));
        }
        faces.push(pair[1]);
    }
    faces
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_a_body_the_cells_are_those_of_the_data() {
        let nodes = [0.0, 0.1, 0.3, 0.7, 1.5];
        let faces = divide(&nodes, None, 0.01, 1.0);
        assert!(faces.len() == 5 && faces.iter().zip(nodes).all(|(face, node)| (face - node).abs() < 1e-12));
    }

    #[test]
    fn cells_are_fine_at_the_body_meet_its_ends_and_widen_gently() {
        let nodes: Vec<f64> = (-30..=30).map(|i| 0.1 * f64::from(i)).collect();
        let faces = divide(&nodes, Some([-0.53, 0.47]), 0.025, 1.0);
        assert_eq!(faces.iter().filter(|&&x| (-0.53..=0.47).contains(&x)).count(), 41);
        assert!(faces.windows(3).all(|x| ((x[2] - x[1]) / (x[1] - x[0])).ln().abs() < 0.1));
    }
}
