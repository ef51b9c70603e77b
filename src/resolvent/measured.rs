//! The mean flow as it was given, with the body in it.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use crate::data::{Array, Buffer, CellKind, Cells, Dataset, Lattice, Mesh};
use crate::error::{Error, Result};
use crate::estimate::gaps::large_holes;
use crate::geometry::Wall;
use crate::numerics::interpolation::{CUBIC, LINEAR, nearest, stencil};
use crate::numerics::vector::quantile;

/// The fewest nodes along an axis that describe a flow.
const FEWEST_NODES: usize = 4;

/// A mean flow at the nodes of a lattice.
pub(crate) struct MeanFlow {
    /// What the outputs carry along.
    pub input: Dataset,
    pub lattice: Lattice,
    pub velocity: Buffer,
    /// Kinematic, at each node.
    pub eddy_viscosity: Vec<f64>,
    /// The Reynolds stresses, if they were measured.
    pub stress: Option<Array>,
    /// The wall, and its own points. Without one, the nodes with no value are the body.
    pub wall: Option<(Arc<Wall>, Dataset)>,
}

impl MeanFlow {
    /// The nodes that have a velocity.
    pub fn places(&self) -> Vec<DVec3> {
        let velocity = self.velocity.as_vectors();
        (0..velocity.len()).filter(|&node| velocity[node].is_finite()).map(|node| self.lattice.point(node)).collect()
    }
}

/// The mean flow less any empty border, with a value at every node.
pub(super) struct Measured {
    pub lattice: Lattice,
    /// Zero in the body, and taken from the nearest values in a gap.
    pub velocity: Vec<DVec3>,
    eddy_viscosity: Vec<f64>,
    pub is_measured: Vec<bool>,
    pub is_solid: Vec<bool>,
    pub wall: Option<Arc<Wall>>,
    /// Whether an empty border was cut from the low and the high end of each axis.
    pub is_cropped: [[bool; 2]; 3],
    /// The scale of velocity.
    pub speed: f64,
}

impl Measured {
    pub fn new(flow: &MeanFlow) -> Result<Self> {
        let (lattice, nodes, is_cropped) = crop(&flow.lattice, flow.velocity.as_vectors())?;
        let mut velocity: Vec<DVec3> = nodes.iter().map(|&node| flow.velocity.as_vectors()[node]).collect();
        let wall = flow.wall.as_ref().map(|(wall, _)| wall.clone());
        let [low, high] = [lattice.origin(), lattice.point(lattice.len() - 1)];
        let is_apart = |[from, to]: [DVec3; 2]| {
            let margin = 3.0 * lattice.spacing();
            lattice.active_axes().into_iter().any(|a| from[a] > high[a] + margin[a] || to[a] < low[a] - margin[a])
        };
        if wall.as_ref().is_some_and(|wall| is_apart(wall.bounds())) {
            return Err(Error::input("the wall lies outside the mean flow: give the two in the same axes and units"));
        }
        let is_solid = match &wall {
            Some(wall) => wall.solid_nodes(&lattice),
            None => large_holes(&lattice, |node| !velocity[node].is_finite()),
        };
        let is_measured: Vec<bool> = velocity.iter().zip(&is_solid).map(|(u, solid)| u.is_finite() && !solid).collect();
        let speeds = velocity.iter().zip(&is_measured).filter(|(u, known)| **known && **u != DVec3::ZERO);
        let speed = quantile(speeds.map(|(u, _)| u.length()), 0.95).ok_or_else(|| {
            Error::input("the mean flow is zero wherever it lies in the fluid: check the velocity array and the wall")
        })?;
        velocity.iter_mut().zip(&is_solid).filter(|(_, solid)| **solid).for_each(|(u, _)| *u = DVec3::ZERO);
        fill_gaps(&lattice, &mut velocity);
        let eddy_viscosity = nodes.iter().map(|&node| flow.eddy_viscosity[node]).collect();
        Ok(Self { lattice, velocity, eddy_viscosity, is_measured, is_solid, wall, is_cropped, speed })
    }

    fn axes(&self) -> [&[f64]; 3] {
        self.lattice.axes().each_ref().map(Vec::as_slice)
    }

    pub fn bounds(&self) -> [DVec3; 2] {
        [self.lattice.origin(), self.lattice.point(self.lattice.len() - 1)]
    }

    /// How far a point lies beyond the lattice along each axis, with its sign.
    pub fn excess(&self, point: DVec3) -> DVec3 {
        let [low, high] = self.bounds();
        let excess = point - point.clamp(low, high);
        let is_outside = |axis: usize| low[axis] < high[axis] && excess[axis].abs() > 1e-9 * (high - low)[axis];
        [0, 1, 2].map(|axis| if is_outside(axis) { excess[axis] } else { 0.0 }).into()
    }

    /// The velocity at a point or at the edge nearest to it, and whether measurements surround that place.
    pub fn velocity_at(&self, point: DVec3) -> (DVec3, bool) {
        let is_known =
            |nodes: &[([usize; 3], f64)]| nodes.iter().all(|&(at, _)| self.is_measured[self.lattice.node(at)]);
        let mut nodes = stencil(self.axes(), point, CUBIC);
        let is_surrounded = is_known(&nodes);
        if !is_surrounded {
            nodes = stencil(self.axes(), point, LINEAR);
        }
        (nodes.iter().map(|&(at, weight)| weight * self.velocity[self.lattice.node(at)]).sum(), is_surrounded)
    }

    pub fn eddy_viscosity_at(&self, point: DVec3) -> f64 {
        let values = &self.eddy_viscosity;
        stencil(self.axes(), point, LINEAR).iter().map(|&(at, weight)| weight * values[self.lattice.node(at)]).sum()
    }

    /// Whether a point lies in the body, once that has grown by `margin`.
    pub fn is_in_body(&self, point: DVec3, margin: f64) -> bool {
        if let Some(wall) = &self.wall {
            return if wall.nearest_within(point, margin.abs()).is_some() {
                margin > 0.0
            } else {
                wall.contains(point)
            };
        }
        let axes = self.axes();
        let ends = [0, 1, 2].map(|axis| [-margin, margin].map(|shift| nearest(axes[axis], point[axis] + shift)));
        let mut corners = (0..8).map(|corner| self.lattice.node([0, 1, 2].map(|axis| ends[axis][corner >> axis & 1])));
        if margin > 0.0 { corners.any(|node| self.is_solid[node]) } else { corners.all(|node| self.is_solid[node]) }
    }

    /// The share of a segment between two points of the fluid at which it meets a thin part of the wall.
    pub fn thin_wall(&self, from: DVec3, to: DVec3) -> Option<f64> {
        self.wall.as_ref()?.first_hit(from, to)
    }

    /// The box around the part of the body that lies within the lattice.
    pub fn body_bounds(&self) -> Option<[DVec3; 2]> {
        let [low, high] = self.bounds();
        if let Some(wall) = &self.wall {
            return Some(wall.bounds().map(|corner| corner.clamp(low, high)));
        }
        let solid = (0..self.lattice.len()).into_par_iter().filter(|&node| self.is_solid[node]);
        let union = |a: [DVec3; 2], b: [DVec3; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        solid.map(|node| self.box_around(node)).reduce_with(union)
    }

    /// The outline or surface halfway between the solid nodes and the others. None if there are no solid nodes.
    pub fn staircase(&self) -> Option<Dataset> {
        let (mut points, mut cells, active) = (Vec::new(), Cells::default(), self.lattice.active_axes());
        for node in (0..self.lattice.len()).filter(|&node| self.is_solid[node]) {
            for (other, axis) in neighbours(&self.lattice, node).filter(|&(other, _)| !self.is_solid[other]) {
                let ([mut low, high], first) = (self.box_around(node), points.len());
                low[axis] = if other > node { high[axis] } else { low[axis] };
                let along = active.iter().filter(|&&a| a != axis).map(|&a| (high - low)[a] * DVec3::AXES[a]);
                match along.collect::<Vec<_>>()[..] {
                    [a, b] => points.extend([low, low + a, low + a + b, low + b]),
                    ref sides => points.extend([low, low + sides[0]]),
                }
                cells.push(if active.len() == 3 { CellKind::QUAD } else { CellKind::LINE }, first..points.len());
            }
        }
        (!cells.is_empty())
            .then(|| Dataset::new(Mesh::Poly { points: Buffer::from_vectors(points), cells: cells.into() }))
    }

    /// The places that are nearer to a node than to any other.
    fn box_around(&self, node: usize) -> [DVec3; 2] {
        let (at, dims) = (self.lattice.indices(node), self.lattice.dims());
        let corners = [at.map(|index| index.saturating_sub(1)), [0, 1, 2].map(|a| (at[a] + 1).min(dims[a] - 1))];
        corners.map(|corner| self.lattice.point(node).midpoint(self.lattice.point(self.lattice.node(corner))))
    }
}

/// The smallest part of a lattice that holds every value, the nodes that it keeps, and the ends that it lost.
fn crop(lattice: &Lattice, velocity: &[DVec3]) -> Result<(Lattice, Vec<usize>, [[bool; 2]; 3])> {
    let (dims, active) = (lattice.dims(), lattice.active_axes());
    let (mut first, mut end) = (dims, [0; 3]);
    for at in (0..lattice.len()).filter(|&node| velocity[node].is_finite()).map(|node| lattice.indices(node)) {
        first = [0, 1, 2].map(|axis| first[axis].min(at[axis]));
        end = [0, 1, 2].map(|axis| end[axis].max(at[axis] + 1));
    }
    if end[0] == 0 {
        return Err(Error::input("the mean flow has no valid velocity: every value is NaN"));
    }
    if active.len() < 2 || active.iter().any(|&axis| end[axis] - first[axis] < FEWEST_NODES) {
        let [x, y, z] = [0, 1, 2].map(|axis| end[axis] - first[axis]);
        return Err(Error::input(format!(
            "the mean flow has values on {x} x {y} x {z} nodes: give a plane or a volume of at least {FEWEST_NODES} each way"
        )));
    }
    let part = Lattice::new([0, 1, 2].map(|axis| lattice.axes()[axis][first[axis]..end[axis]].to_vec()))?;
    let shifted = |at: [usize; 3]| lattice.node([0, 1, 2].map(|axis| at[axis] + first[axis]));
    let nodes = (0..part.len()).map(|node| shifted(part.indices(node))).collect();
    Ok((part, nodes, [0, 1, 2].map(|axis| [first[axis] > 0, end[axis] < dims[axis]])))
}

/// The nodes beside a node, each with the axis along which it lies.
fn neighbours(lattice: &Lattice, node: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
    let (at, dims, strides) = (lattice.indices(node), lattice.dims(), lattice.strides());
    (0..3).flat_map(move |axis| {
        let below = (at[axis] > 0).then(|| (node - strides[axis], axis));
        below.into_iter().chain((at[axis] + 1 < dims[axis]).then(|| (node + strides[axis], axis)))
    })
}

/// Fills each gap from its rim inwards.
fn fill_gaps(lattice: &Lattice, velocity: &mut [DVec3]) {
    let mut empty: Vec<usize> = (0..lattice.len()).filter(|&node| !velocity[node].is_finite()).collect();
    while !empty.is_empty() {
        let mean_beside = |&node: &usize| {
            let known = neighbours(lattice, node).map(|(other, _)| velocity[other]).filter(|u| u.is_finite());
            let (sum, count) = known.fold((DVec3::ZERO, 0.0), |(sum, count), u| (sum + u, count + 1.0));
            sum / count
        };
        let layer: Vec<DVec3> = empty.iter().map(mean_beside).collect();
        let before = empty.len();
        empty.iter().zip(layer).for_each(|(&node, value)| velocity[node] = value);
        empty.retain(|&node| !velocity[node].is_finite());
        if empty.len() == before {
            return;
        }
    }
}
