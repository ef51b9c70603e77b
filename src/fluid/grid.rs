//! The fluid's part of a lattice: the nodes that count, and the links between them that no wall cuts.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::cuts::{Crossing, Cuts};
use crate::data::Lattice;
use crate::geometry::Wall;
use crate::numerics::vector::BLOCK;

#[derive(Clone)]
pub(crate) struct FluidGrid {
    lattice: Lattice,
    strides: [usize; 3],
    /// A byte a node keeps the links in cache. Bit `a`: joined to the next node along axis `a`. Bit `a + 3`: to the
    /// one before.
    links: Vec<u8>,
    is_fluid: Vec<bool>,
    cuts: Option<Arc<Cuts>>,
}

impl FluidGrid {
    /// The `wanted` nodes, such as those with a value, that lie outside the wall.
    pub fn new(lattice: &Lattice, wanted: &[bool], wall: Option<&Wall>) -> Self {
        Self::with_cuts(lattice, wanted, wall.map(|wall| Arc::new(Cuts::new(lattice, wall))))
    }

    /// The same for a wall that was placed in this lattice before.
    pub fn with_cuts(lattice: &Lattice, wanted: &[bool], cuts: Option<Arc<Cuts>>) -> Self {
        let is_fluid = match &cuts {
            Some(cuts) => wanted.iter().zip(&cuts.is_solid).map(|(&wanted, &is_solid)| wanted && !is_solid).collect(),
            None => wanted.to_vec(),
        };
        let links = links_between(lattice, &is_fluid);
        let mut grid =
            Self { lattice: lattice.clone(), strides: lattice.strides(), links, is_fluid, cuts: cuts.clone() };
        for &(node, axis, side) in cuts.iter().flat_map(|cuts| cuts.crossings.keys()) {
            if let Some(other) = grid.neighbour(node, axis, side) {
                grid.cut(node.min(other), axis);
            }
        }
        grid
    }

    /// Another choice of nodes, in the same lattice and beside the same wall.
    pub fn choosing(&self, wanted: &[bool]) -> Self {
        Self::with_cuts(&self.lattice, wanted, self.cuts.clone())
    }

    /// Cuts the links that a wall crosses, where the lattice only numbers a curvilinear grid's `points`.
    pub fn cut_by(&mut self, wall: &Wall, points: &[DVec3]) {
        let is_crossed = |&(node, axis): &(usize, usize)| {
            self.neighbour(node, axis, 1).is_some_and(|next| wall.separates(points[node], points[next]))
        };
        let links = (0..3 * points.len()).into_par_iter().map(|link| (link / 3, link % 3));
        let crossed: Vec<_> = links.filter(is_crossed).collect();
        crossed.into_iter().for_each(|(node, axis)| self.cut(node, axis));
    }

    /// Parts a node from the next along an axis.
    pub(super) fn cut(&mut self, node: usize, axis: usize) {
        self.links[node] &= !(1 << axis);
        self.links[node + self.strides[axis]] &= !(8 << axis);
    }

    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// Whether each node counts.
    pub fn is_fluid(&self) -> &[bool] {
        &self.is_fluid
    }

    /// Whether every node counts and no link is cut.
    pub fn is_whole(&self) -> bool {
        let is_inside = |&(node, axis, side): &(usize, usize, usize)| {
            self.lattice.indices(node)[axis] != side * (self.lattice.dims()[axis] - 1)
        };
        !bytemuck::cast_slice::<bool, u8>(&self.is_fluid).contains(&0)
            && !self.cuts.iter().flat_map(|cuts| cuts.crossings.keys()).any(is_inside)
    }

    /// Whether a wall or a hole, and not the lattice's end, takes a link from a node.
    pub fn is_beside_break(&self, node: usize) -> bool {
        let dims = self.lattice.dims();
        let is_broken = |axis: usize, side: usize| {
            dims[axis] > 1
                && !self.joins(node, axis)[side]
                && self.lattice.indices(node)[axis] != side * (dims[axis] - 1)
        };
        self.is_fluid[node] && (0..3).any(|axis| is_broken(axis, 0) || is_broken(axis, 1))
    }

    /// The wall within a step of a node: before it along an axis (side 0), or after it.
    pub fn crossing(&self, node: usize, axis: usize, side: usize) -> Option<&Crossing> {
        self.cuts.as_ref()?.crossing(node, axis, side)
    }

    /// Whether a node is joined to the one before it along an axis, and to the next.
    #[inline(always)]
    pub fn joins(&self, node: usize, axis: usize) -> [bool; 2] {
        [self.links[node] & (8 << axis) != 0, self.links[node] & (1 << axis) != 0]
    }

    /// The node joined to this one on one side.
    #[inline(always)]
    pub fn neighbour(&self, node: usize, axis: usize, side: usize) -> Option<usize> {
        let stride = self.strides[axis];
        self.joins(node, axis)[side].then(|| if side == 0 { node - stride } else { node + stride })
    }

    /// The nodes joined to one, each after the axis along which it lies.
    #[inline(always)]
    pub fn neighbours(&self, node: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..6).filter_map(move |face| Some((face / 2, self.neighbour(node, face / 2, face % 2)?)))
    }

    /// The nodes that follow one along an axis without a break, itself first.
    pub fn run_from(&self, node: usize, axis: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), move |&node| self.neighbour(node, axis, 1))
    }

    /// Whether each of these nodes is joined along an axis to the one before it and to the two after it.
    pub fn are_inner_edges(&self, nodes: Range<usize>, axis: usize) -> bool {
        let are_between = |links: &[u8]| links.iter().fold(9 << axis, |common, links| common & links) == 9 << axis;
        are_between(&self.links[nodes.clone()]) && are_between(&self.links[self.strides[axis]..][nodes])
    }

    /// Whether each of these nodes is joined to the next along an axis.
    #[inline(always)]
    pub fn joins_to_next(&self, nodes: Range<usize>, axis: usize) -> impl Iterator<Item = bool> {
        self.links[nodes].iter().map(move |links| links & (1 << axis) != 0)
    }

    /// The number of nodes that each of these is joined to.
    #[inline(always)]
    pub fn link_counts(&self, nodes: Range<usize>) -> impl Iterator<Item = u32> {
        self.links[nodes].iter().map(|links| links.count_ones())
    }

    /// How many joined nodes lie before and after a node along an axis, up to two.
    #[inline(always)]
    pub fn reach(&self, node: usize, axis: usize) -> [usize; 2] {
        let stride = self.strides[axis];
        let is_set = |node: usize, bit: usize| usize::from(self.links[node] >> bit & 1);
        let before = is_set(node, axis + 3);
        let after = is_set(node, axis);
        [before + is_set(node - before * stride, axis + 3), after + is_set(node + after * stride, axis)]
    }

    /// The width of the box that reaches halfway to a node's neighbours; 1 along an axis one node thick.
    pub fn width(&self, node: usize, axis: usize) -> f64 {
        let coordinates = &self.lattice.axes()[axis];
        let index = self.lattice.indices(node)[axis];
        let last = coordinates.len() - 1;
        if last == 0 { 1.0 } else { 0.5 * (coordinates[(index + 1).min(last)] - coordinates[index.saturating_sub(1)]) }
    }

    /// The volume of that box, or its area in a plane.
    pub fn volume(&self, node: usize) -> f64 {
        (0..3).map(|axis| self.width(node, axis)).product()
    }
}

fn links_between(lattice: &Lattice, is_fluid: &[bool]) -> Vec<u8> {
    let dims = lattice.dims();
    let strides = lattice.strides();
    let width = dims[0].max(1);
    let mut links = vec![0; lattice.len()];
    links.par_chunks_mut(width).enumerate().with_min_len(BLOCK / width).for_each(|(row, links)| {
        let start = row * width;
        let index = [0, row % dims[1], row / dims[1]];
        let mut join = |nodes: Range<usize>, others: usize, bit: usize| {
            let pairs = is_fluid[start + nodes.start..].iter().zip(&is_fluid[others..]);
            for (links, (&here, &there)) in links[nodes].iter_mut().zip(pairs) {
                *links |= u8::from(here & there) << bit;
            }
        };
        join(0..width - 1, start + 1, 0);
        join(1..width, start, 3);
        for axis in 1..3 {
            if index[axis] + 1 < dims[axis] {
                join(0..width, start + strides[axis], axis);
            }
            if index[axis] > 0 {
                join(0..width, start - strides[axis], axis + 3);
            }
        }
    });
    links
}
