//! The nodes without a value: which are lost vectors and which a body, and the smoothest values that fill them.

use crate::data::Lattice;
use crate::error::Result;
use crate::fluid::{Crossing, FluidGrid, Regions};
use crate::monitor::Monitor;
use crate::numerics::laplacian::Laplacian;
use crate::numerics::solver::SolverControl;

/// The width, in nodes, of the largest hole that is taken for lost vectors: a bad window and those that overlap it.
const DROPOUT_WIDTH: usize = 3;
/// A wall is taken to be at least this share of a cell from a node, which bounds the weights of a fill.
const NEAREST_WALL: f64 = 0.01;

/// The most nodes of a hole that is taken for lost vectors, and not for a masked body.
pub(crate) fn largest_dropout(lattice: &Lattice) -> usize {
    DROPOUT_WIDTH.pow(lattice.active_axes().len() as u32)
}

/// Whether each node lies in a hole that is large enough to be a body.
pub(crate) fn large_holes(lattice: &Lattice, is_missing: impl Fn(usize) -> bool) -> Vec<bool> {
    let is_missing: Vec<bool> = (0..lattice.len()).map(is_missing).collect();
    let holes = Regions::of_grid(&FluidGrid::new(lattice, &is_missing, None));
    let largest = largest_dropout(lattice);
    holes.sizes_at_nodes().map(|size| size > largest).collect()
}

/// Whether each node is missing, with at most `largest` in all that touch it, corners included.
pub(crate) fn small_gaps(lattice: &Lattice, is_missing: impl Fn(usize) -> bool, largest: usize) -> Vec<bool> {
    let missing = (0..lattice.len()).filter(|&node| is_missing(node));
    let around = missing.flat_map(|node| lattice.nodes_around(node, 1).map(move |other| (node, other)));
    let gaps = Regions::linking(lattice.len(), around.filter(|&(_, other)| is_missing(other)));
    gaps.sizes_at_nodes().enumerate().map(|(node, size)| is_missing(node) && size <= largest).collect()
}

/// The measured nodes, and those of the grid that lie between two of them or between one and a wall. Beyond these a
/// method could only extrapolate.
pub(crate) fn enclosed(grid: &FluidGrid, is_measured: &[bool]) -> Vec<bool> {
    let axes = grid.lattice().active_axes();
    let mut is_inside = is_measured.to_vec();
    for &axis in axes.iter().cycle().take(axes.len() * axes.len()) {
        let starts = (0..is_measured.len()).filter(|&node| grid.is_fluid()[node] && !grid.joins(node, axis)[0]);
        for start in starts {
            let line: Vec<usize> = grid.run_from(start, axis).collect();
            let is_known = |&node: &usize| is_inside[node];
            let (Some(first), Some(last)) = (line.iter().position(is_known), line.iter().rposition(is_known)) else {
                continue;
            };
            let end = line.len() - 1;
            let first = if grid.crossing(start, axis, 0).is_some() { 0 } else { first };
            let last = if grid.crossing(line[end], axis, 1).is_some() { end } else { last };
            line[first..=last].iter().for_each(|&node| is_inside[node] = true);
        }
    }
    is_inside
}

/// A place beside a gap that has a value.
enum Rim<'a> {
    Node(usize),
    Wall(&'a Crossing),
}

/// Laplace's equation on the nodes of a grid that have no value.
pub(crate) struct Filler<'a> {
    missing: Vec<usize>,
    laplacian: Laplacian,
    /// A missing node's place in `missing`, a place beside it with a value, and the weight of that value.
    rim: Vec<(usize, Rim<'a>, f64)>,
}

impl<'a> Filler<'a> {
    /// The wall has a value of its own at the crossings where `has_value`.
    pub fn new(grid: &'a FluidGrid, is_missing: impl Fn(usize) -> bool, has_value: impl Fn(&Crossing) -> bool) -> Self {
        let lattice = grid.lattice();
        let axes = lattice.active_axes();
        let missing: Vec<usize> =
            (0..lattice.len()).filter(|&node| grid.is_fluid()[node] && is_missing(node)).collect();
        let mut edges = Vec::new();
        let mut rim = Vec::new();
        for (place, &node) in missing.iter().enumerate() {
            for (axis, side) in axes.iter().flat_map(|&axis| [(axis, 0), (axis, 1)]) {
                let weight = grid.volume(node) / grid.width(node, axis) / lattice.step(node, axis, side);
                if let Some(other) = grid.neighbour(node, axis, side) {
                    match missing.binary_search(&other) {
                        Ok(other) => edges.extend((side == 1).then_some((place, other, weight))),
                        Err(_) => rim.push((place, Rim::Node(other), weight)),
                    }
                } else if let Some(crossing) = grid.crossing(node, axis, side).filter(|&wall| has_value(wall)) {
                    rim.push((place, Rim::Wall(crossing), weight / crossing.share.max(NEAREST_WALL)));
                }
            }
        }
        let mut diagonal = vec![0.0; missing.len()];
        rim.iter().for_each(|&(place, _, weight)| diagonal[place] += weight);
        Self { missing, laplacian: Laplacian::on_graph(edges.into_iter(), diagonal), rim }
    }

    /// Gives the missing nodes the smoothest values that meet their neighbours' and the wall's. A gap that meets
    /// neither is left as it is.
    pub fn fill(&self, values: &mut [f64], at_wall: impl Fn(&Crossing) -> f64, monitor: &dyn Monitor) -> Result<()> {
        if self.rim.is_empty() {
            return Ok(());
        }
        let mut source = vec![0.0; self.missing.len()];
        for (place, rim, weight) in &self.rim {
            let value = match *rim {
                Rim::Node(node) => values[node],
                Rim::Wall(crossing) => at_wall(crossing),
            };
            source[*place] += weight * value;
        }
        let (filled, _) = self.laplacian.solve(source, SolverControl::default(), monitor)?;
        self.laplacian.regions().anchored_nodes().for_each(|place| values[self.missing[place]] = filled[place]);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::monitor::Silent;

    #[test]
    fn a_linear_field_is_filled_exactly_on_a_stretched_plane() {
        let stretched: Vec<f64> = (0..12).map(|i| f64::from(i).powf(1.3)).collect();
        let lattice = Lattice::new([stretched.clone(), stretched, vec![0.0]]).unwrap();
        let is_missing = |node: usize| lattice.indices(node)[..2].iter().all(|index| (3..8).contains(index));
        let exact = |node: usize| 1.0 + lattice.point(node).x - 2.0 * lattice.point(node).y;
        let mut values: Vec<f64> = (0..144).map(|node| if is_missing(node) { f64::NAN } else { exact(node) }).collect();
        let grid = FluidGrid::new(&lattice, &[true; 144], None);
        Filler::new(&grid, is_missing, |_| false).fill(&mut values, |_| f64::NAN, &Silent).unwrap();
        assert!((0..144).all(|node| (values[node] - exact(node)).abs() < 1e-4));
        assert_eq!(large_holes(&lattice, is_missing), (0..144).map(is_missing).collect::<Vec<_>>());
    }
}
