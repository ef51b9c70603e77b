//! What a wall does to a lattice, whatever was measured: the nodes that it covers, and the lines that it cuts.

use std::collections::BTreeMap;

use glam::DVec3;
use rayon::prelude::*;

use super::barrier::CLEARANCE;
use crate::data::{Lattice, Mesh};
use crate::geometry::Wall;

/// A mesh that follows a wall has nodes on it only up to its facets and rounding: this share of the mesh's size.
const FITTED_SLACK: f64 = 1e-4;

/// A wall between a node and the next along an axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crossing {
    /// How far the wall is, in steps of the lattice. It is small but not zero for a node on the wall.
    pub share: f64,
    pub position: DVec3,
    pub normal: DVec3,
    pub velocity: DVec3,
}

/// A node, an axis, and a side: 0 towards lower coordinates, 1 towards higher.
pub(super) type Arm = (usize, usize, usize);

pub(crate) struct Cuts {
    pub is_solid: Vec<bool>,
    pub(super) crossings: BTreeMap<Arm, Crossing>,
}

impl Cuts {
    pub fn new(lattice: &Lattice, wall: &Wall) -> Self {
        let is_solid = wall.solid_nodes(lattice);
        let axes = lattice.active_axes();
        let fluid = (0..lattice.len()).into_par_iter().filter(|&node| !is_solid[node]);
        let crossings = fluid.flat_map_iter(|node| crossings_around(lattice, &axes, wall, node)).collect();
        Self { is_solid, crossings }
    }

    /// The wall within a step of a node on one side, even past the lattice's end.
    pub fn crossing(&self, node: usize, axis: usize, side: usize) -> Option<&Crossing> {
        self.crossings.get(&(node, axis, side))
    }

    /// The nodes that have the wall, and no solid node, between them and the next.
    pub fn nodes_beside_thin_parts(&self, lattice: &Lattice) -> impl Iterator<Item = usize> {
        let is_thin = |&&(node, axis, side): &&Arm| {
            let stride = lattice.strides()[axis];
            let next = if side == 0 { node.wrapping_sub(stride) } else { node + stride };
            self.is_solid.get(next) == Some(&false)
        };
        self.crossings.keys().filter(is_thin).map(|&(node, ..)| node)
    }
}

/// Whether each node of any mesh is inside a wall.
pub(crate) fn solid_nodes(mesh: &Mesh, wall: &Wall) -> Vec<bool> {
    match mesh.lattice() {
        Some(lattice) => wall.solid_nodes(lattice),
        None => {
            let slack = FITTED_SLACK * mesh.diagonal();
            mesh.points().par_iter().map(|&point| wall.nearest(point).distance < -slack).collect()
        }
    }
}

fn crossings_around(lattice: &Lattice, axes: &[usize], wall: &Wall, node: usize) -> Vec<(Arm, Crossing)> {
    let start = lattice.point(node);
    let arms = || axes.iter().flat_map(|&axis| [(node, axis, 0), (node, axis, 1)]);
    let longest = arms().map(|(node, axis, side)| lattice.step(node, axis, side)).fold(0.0, f64::max);
    if wall.nearest_within(start, (1.0 + 2.0 * CLEARANCE) * longest).is_none() {
        return Vec::new();
    }
    let cross = |arm @ (_, axis, side): Arm| {
        let length = lattice.step(node, axis, side);
        let ray = DVec3::AXES[axis] * if side == 0 { -length } else { length };
        let share = wall.crossing_share(start, start + ray)?;
        // From just short of the wall, so that a sheet shows the node's own side.
        let point = wall.nearest(start + (1.0 - CLEARANCE) * (share - CLEARANCE).max(0.0) * ray);
        Some((arm, Crossing { share, position: point.position, normal: point.normal, velocity: point.velocity }))
    };
    arms().filter_map(cross).collect()
}
