//! What a wall that cuts a mesh does to the nodes beside it.

use std::sync::Arc;

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use crate::data::{Dataset, Lattice, Mesh, names};
use crate::estimate::layer::Verdict;
use crate::estimate::neighbourhood::Neighbourhoods;
use crate::fluid::{Cuts, Stencil, solid_nodes};
use crate::geometry::{Wall, WallCondition, WallPoint};
use crate::numerics::polynomial::fit_weights;

/// How far from a wall a node counts as near it, in spacings.
const BAND: f64 = 3.0;
/// Where the data take over from the wall's normal acceleration, in spacings.
const TRUSTED_HEIGHT: f64 = 1.5;
/// A vector counts as slowed if it is by this many times the scatter of its prediction.
const SLOWED: f64 = 2.0;
/// A node this near the wall, in spacings, has its velocity, and learns nothing more from it.
const ON_WALL: f64 = 1e-3;

pub(super) struct NearWall {
    pub is_solid: Vec<bool>,
    /// If the mesh is a lattice.
    pub cuts: Option<Arc<Cuts>>,
    lattice: Option<Lattice>,
    nodes: Vec<NearNode>,
}

struct NearNode {
    node: usize,
    foot: WallPoint,
    condition: WallCondition,
    /// The lattice's spacing along the wall's normal.
    spacing: f64,
    /// Along each axis, where the wall comes before the next node: the signed distance to it, and its velocity.
    hits: [Option<(f64, DVec3)>; 3],
}

impl NearWall {
    pub fn new(mesh: &Mesh, wall: &Wall, verdict: &Verdict) -> Self {
        let Some(lattice) = mesh.lattice() else {
            return Self { is_solid: solid_nodes(mesh, wall), cuts: None, lattice: None, nodes: Vec::new() };
        };
        let cuts = Cuts::new(lattice, wall);
        let fluid = (0..lattice.len()).into_par_iter().filter(|&node| !cuts.is_solid[node]);
        let nodes = fluid.filter_map(|node| NearNode::new(lattice, wall, &cuts, verdict, node));
        let nodes = nodes.filter(|near| near.condition != WallCondition::None).collect();
        Self { is_solid: cuts.is_solid.clone(), cuts: Some(Arc::new(cuts)), lattice: Some(lattice.clone()), nodes }
    }

    /// The nodes near a wall that holds the fluid back, each with its height in spacings.
    pub fn heights(&self) -> Vec<(usize, f64)> {
        self.nodes.iter().map(|near| (near.node, near.foot.distance.max(0.0) / near.spacing)).collect()
    }

    /// Replaces the vectors that an unresolved boundary layer has slowed, since their windows overlap the wall, by
    /// what the flow further out predicts. `window` is their width in spacings.
    pub fn remove_wall_bias(&self, wall: &Wall, window: f64, velocity: &mut [DVec3]) {
        let Some(lattice) = &self.lattice else { return };
        let is_overlapping = |near: &&NearNode| {
            near.condition == WallCondition::Slip && near.foot.distance < 0.5 * window * near.spacing
        };
        let suspects: Vec<&NearNode> =
            self.nodes.iter().filter(is_overlapping).filter(|near| velocity[near.node].is_finite()).collect();
        if suspects.is_empty() {
            return;
        }
        let mut outer: Vec<DVec3> =
            velocity.iter().zip(&self.is_solid).map(|(&u, &is_solid)| if is_solid { DVec3::NAN } else { u }).collect();
        suspects.iter().for_each(|near| outer[near.node] = DVec3::NAN);
        let around = Neighbourhoods { lattice, wall: Some(wall) };
        let unbiased = |&&NearNode { node, foot, .. }: &&NearNode| {
            let predicted = around.predict(&outer, node, 3)?;
            let loss = predicted.value.distance(foot.velocity) - velocity[node].distance(foot.velocity);
            (loss > SLOWED * predicted.scatter).then_some((node, predicted.value))
        };
        let replaced: Vec<_> = suspects.par_iter().filter_map(unbiased).collect();
        replaced.into_iter().for_each(|(node, value)| velocity[node] = value);
    }

    /// The velocity's derivatives at the nodes beside a no-slip wall, with the wall's own velocity at its true place.
    pub fn jacobians(&self, stencil: &Stencil, velocity: &[DVec3]) -> impl Iterator<Item = (usize, DMat3)> {
        let is_beside =
            |near: &&NearNode| near.condition == WallCondition::NoSlip && near.hits.iter().any(Option::is_some);
        self.nodes.iter().filter(is_beside).map(move |&NearNode { node, hits, .. }| {
            let mut jacobian = stencil.jacobian(velocity, node);
            let lattice = stencil.grid().lattice();
            for (axis, (distance, at_wall)) in (0..3).filter_map(|axis| Some((axis, hits[axis]?))) {
                let [before, after] = stencil.grid().reach(node, axis);
                let stride = lattice.strides()[axis];
                let nodes = (0..=before + after).map(|n| node + n * stride - before * stride);
                let offset = |other: usize| lattice.point(other)[axis] - lattice.point(node)[axis];
                let (offsets, values): (Vec<f64>, Vec<DVec3>) =
                    nodes.map(|n| (offset(n), velocity[n])).chain([(distance, at_wall)]).unzip();
                // A fit rather than an interpolation, which a node very close to the wall would make unstable.
                let [_, slope, _] = fit_weights(&offsets, (before + after).clamp(1, 2));
                *jacobian.col_mut(axis) = values.into_iter().zip(slope).map(|(value, weight)| value * weight).sum();
            }
            (node, jacobian)
        })
    }

    /// Takes the normal acceleration of the nodes nearest the wall from between the wall's and that further out.
    pub fn impose_acceleration(&self, acceleration: &mut [DVec3], velocity: Option<&[DVec3]>) {
        let Some(lattice) = &self.lattice else { return };
        let corrected = |&NearNode { node, foot, condition, spacing, .. }: &NearNode| {
            let share = Some(foot.distance.max(0.0) / (TRUSTED_HEIGHT * spacing)).filter(|&share| share < 1.0)?;
            let corners = lattice.corners_around(foot.position + TRUSTED_HEIGHT * spacing * foot.normal)?;
            let outside = |field: &[DVec3]| {
                corners
                    .iter()
                    .map(|&(corner, weight)| if self.is_solid[corner] { DVec3::NAN } else { weight * field[corner] })
                    .sum::<DVec3>()
            };
            let mut at_wall = foot.acceleration.dot(foot.normal);
            if condition == WallCondition::Slip {
                let sliding =
                    velocity?[node].lerp(outside(velocity?), -share.min(0.5) / (1.0 - share.min(0.5))) - foot.velocity;
                let sliding = sliding.reject_from_normalized(foot.normal);
                at_wall -= sliding.dot(2.0 * foot.normal_rate + foot.normal_gradient * sliding);
            }
            let between = at_wall + share * (outside(acceleration).dot(foot.normal) - at_wall);
            let change = (1.0 - share) * (between - acceleration[node].dot(foot.normal));
            change.is_finite().then(|| (node, change * foot.normal))
        };
        let changes: Vec<_> = self.nodes.par_iter().filter_map(corrected).collect();
        changes.into_iter().for_each(|(node, change)| acceleration[node] += change);
    }
}

impl NearNode {
    fn new(lattice: &Lattice, wall: &Wall, cuts: &Cuts, verdict: &Verdict, node: usize) -> Option<Self> {
        let step =
            |axis: usize, side: usize| if lattice.dims()[axis] > 1 { lattice.step(node, axis, side) } else { 0.0 };
        let cell = DVec3::from([0, 1, 2].map(|axis| step(axis, 0).max(step(axis, 1))));
        let foot = wall.nearest_within(lattice.point(node), BAND * cell.max_element())?;
        let spacing = (cell * foot.normal).length();
        let hit = |axis: usize, side: usize| {
            let crossing = cuts.crossing(node, axis, side).filter(|_| foot.distance > ON_WALL * spacing)?;
            let distance = crossing.share * step(axis, side);
            Some((if side == 0 { -distance } else { distance }, crossing.velocity))
        };
        let hits = [0, 1, 2].map(|axis| hit(axis, 0).or_else(|| hit(axis, 1)));
        let is_past_rim = foot.is_on_rim && !foot.is_on_sheet;
        (spacing > 0.0 && !is_past_rim).then_some(Self {
            node,
            foot,
            condition: verdict.at(foot.position, foot.normal),
            spacing,
            hits,
        })
    }
}

/// The nodes near the wall that a grid was fitted to, each with its height in layers.
pub(super) fn fitted_heights(data: &Dataset) -> Vec<(usize, f64)> {
    let (Some(dims), Some(face)) = (data.mesh.dims(), data.text(names::WALL_FACE)) else { return Vec::new() };
    let axis = ["i", "j", "k"].iter().position(|name| face.starts_with(name));
    let Some(axis) = axis.filter(|_| WallCondition::recorded(data) != Some(WallCondition::None)) else {
        return Vec::new();
    };
    let stride: usize = dims[..axis].iter().product();
    let height = |node: usize| {
        let index = node / stride % dims[axis];
        (if face.ends_with("max") { dims[axis] - 1 - index } else { index }) as f64
    };
    (0..data.mesh.point_count()).map(|node| (node, height(node))).filter(|&(_, height)| height < BAND).collect()
}
