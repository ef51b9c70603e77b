//! The mean flow as it was given, with the body in it.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;
use ndarray::{Axis, Slice};
use rayon::prelude::*;

use crate::data::{Array, Buffer, CellKind, Cells, Dataset, Lattice, Mesh};
use crate::error::{Error, Result};
use crate::estimate::gaps::{Filler, large_holes};
use crate::fluid::FluidGrid;
use crate::geometry::Wall;
use crate::monitor::Monitor;
use crate::numerics::interpolation::{CUBIC, LINEAR, nearest, stencil};
use crate::numerics::vector::quantile;

/// The fewest nodes along an axis that describe a flow.
const FEWEST_NODES: usize = 4;
/// The quantile of the speeds that is the scale of velocity: near the top, but below stray vectors.
const SPEED_QUANTILE: f64 = 0.95;
/// A wall may lie this many spacings outside the data, as a floor does below the first row of vectors.
const FARTHEST_WALL: f64 = 3.0;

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
    /// Zero in the body, and the smoothest fill in a gap.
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
    pub fn new(flow: &MeanFlow, monitor: &dyn Monitor) -> Result<Self> {
        let window = Window::around_values(&flow.lattice, flow.velocity.as_vectors())?;
        let lattice = window.lattice()?;
        let mut velocity = window.of(flow.velocity.as_vectors());
        let wall = flow.wall.as_ref().map(|(wall, _)| wall.clone());
        let is_solid = match &wall {
            Some(wall) if lies_apart(wall, &lattice) => {
                return Err(Error::input(
                    "the wall lies outside the mean flow: give the two in the same axes and units",
                ));
            }
            Some(wall) => wall.solid_nodes(&lattice),
            None => large_holes(&lattice, |node| !velocity[node].is_finite()),
        };
        let is_measured: Vec<bool> = velocity.iter().zip(&is_solid).map(|(u, solid)| u.is_finite() && !solid).collect();
        let speeds = velocity.iter().zip(&is_measured).filter(|(u, known)| **known && **u != DVec3::ZERO);
        let speed = quantile(speeds.map(|(u, _)| u.length()), SPEED_QUANTILE).ok_or_else(|| {
            Error::input("the mean flow is zero wherever it lies in the fluid: check the velocity array and the wall")
        })?;
        velocity.iter_mut().zip(&is_solid).filter(|(_, solid)| **solid).for_each(|(u, _)| *u = DVec3::ZERO);
        fill_gaps(&lattice, &mut velocity, monitor)?;
        let eddy_viscosity = window.of(&flow.eddy_viscosity);
        Ok(Self {
            lattice,
            velocity,
            eddy_viscosity,
            is_measured,
            is_solid,
            wall,
            is_cropped: window.is_cropped(),
            speed,
        })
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
        self.wall.as_ref()?.crossing_share(from, to)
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
        let mut points = Vec::new();
        let mut cells = Cells::default();
        let active = self.lattice.active_axes();
        let links = every_link(&self.lattice);
        for node in (0..self.lattice.len()).filter(|&node| self.is_solid[node]) {
            for (axis, other) in links.neighbours(node).filter(|&(_, other)| !self.is_solid[other]) {
                let [mut low, high] = self.box_around(node);
                let first = points.len();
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
        let at = self.lattice.indices(node);
        let dims = self.lattice.dims();
        let corners = [at.map(|index| index.saturating_sub(1)), [0, 1, 2].map(|a| (at[a] + 1).min(dims[a] - 1))];
        corners.map(|corner| self.lattice.point(node).midpoint(self.lattice.point(self.lattice.node(corner))))
    }
}

/// The indices along each axis of a part of a lattice.
struct Window<'a> {
    whole: &'a Lattice,
    ranges: [Range<usize>; 3],
}

impl<'a> Window<'a> {
    /// The smallest that holds every value.
    fn around_values(whole: &'a Lattice, velocity: &[DVec3]) -> Result<Self> {
        let velocity = whole.on_nodes(velocity);
        let range = |axis: usize| {
            let mut has_values = velocity.axis_iter(Axis(axis)).map(|layer| layer.iter().any(|u| u.is_finite()));
            let first = has_values.clone().position(|has| has);
            first.zip(has_values.rposition(|has| has)).map_or(0..0, |(first, last)| first..last + 1)
        };
        let ranges = [0, 1, 2].map(range);
        let [x, y, z] = ranges.each_ref().map(Range::len);
        if x == 0 {
            return Err(Error::input("the mean flow has no valid velocity: every value is NaN"));
        }
        let active = whole.active_axes();
        if active.len() < 2 || active.iter().any(|&axis| ranges[axis].len() < FEWEST_NODES) {
            return Err(Error::input(format!(
                "the mean flow has values on {x} x {y} x {z} nodes: give a plane or a volume of at least {FEWEST_NODES} each way"
            )));
        }
        Ok(Self { whole, ranges })
    }

    fn lattice(&self) -> Result<Lattice> {
        Lattice::new([0, 1, 2].map(|axis| self.whole.axes()[axis][self.ranges[axis].clone()].to_vec()))
    }

    /// Its part of the values at the whole lattice's nodes.
    fn of<T: Copy>(&self, values: &[T]) -> Vec<T> {
        let mut part = self.whole.on_nodes(values);
        part.slice_each_axis_inplace(|along| Slice::from(self.ranges[along.axis.index()].clone()));
        part.t().iter().copied().collect()
    }

    fn is_cropped(&self) -> [[bool; 2]; 3] {
        [0, 1, 2].map(|axis| [self.ranges[axis].start > 0, self.ranges[axis].end < self.whole.dims()[axis]])
    }
}

fn lies_apart(wall: &Wall, lattice: &Lattice) -> bool {
    let margin = FARTHEST_WALL * lattice.spacing();
    let low = lattice.origin() - margin;
    let high = lattice.point(lattice.len() - 1) + margin;
    let [from, to] = wall.bounds();
    lattice.active_axes().into_iter().any(|axis| from[axis] > high[axis] || to[axis] < low[axis])
}

/// The lattice with the body's nodes linked as well, since they hold a velocity of zero.
fn every_link(lattice: &Lattice) -> FluidGrid {
    FluidGrid::new(lattice, &vec![true; lattice.len()], None)
}

fn fill_gaps(lattice: &Lattice, velocity: &mut [DVec3], monitor: &dyn Monitor) -> Result<()> {
    if velocity.iter().all(|u| u.is_finite()) {
        return Ok(());
    }
    let links = every_link(lattice);
    let filler = Filler::new(&links, |node| !velocity[node].is_finite(), |_| false);
    for component in 0..3 {
        let mut values: Vec<f64> = velocity.iter().map(|u| u[component]).collect();
        filler.fill(&mut values, |_| 0.0, monitor)?;
        velocity.iter_mut().zip(values).for_each(|(u, value)| u[component] = value);
    }
    Ok(())
}
