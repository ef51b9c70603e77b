//! What stands in for the inverse of the normal matrix `Jᵀ W J`.
//!
//! Where there are vectors, their weight bounds the matrix from below, and its diagonal is enough: conjugate gradients
//! need about the square root of the stiffness, the diagonal over that weight, however large the grid. Two things escape
//! the bound, and are solved exactly. No vector holds the pressure, so its long waves get a coarse grid. And in gaps, or
//! where viscosity rules, the stiffness has no limit, so those nodes are factored together.

use glam::DVec3;

use super::label::Kind;
use super::rows::{OUTSIDE, Rows};
use super::subspace::Subspace;
use super::unknowns::Unknowns;
use crate::error::Result;
use crate::fluid::Regions;
use crate::numerics::vector::{quantile, sample, update};
use crate::simple::nodes::Nodes;

/// Nodes stiffer than this are factored: some seven times what the equations' usual reach gives.
const MOST_STIFFNESS: f64 = 8000.0;
/// The width, in nodes, over which a vector holds its neighbours, and the layers that are factored around stiff nodes.
const HOLD_WIDTH: f64 = 1.0;
const STIFF_MARGIN: usize = 2;
/// If more than this share of the nodes is stiff, a factor of all is cheaper than the iterations around it.
const MOST_STIFF_SHARE: f64 = 0.3;
/// The side of a cell of the pressure's coarse grid, in nodes. Shorter waves of pressure are no slower than the velocity.
const COARSE_CELL: f64 = 8.0;

pub(super) struct Preconditioner {
    /// Zero at the stiff nodes.
    inverse_diagonal: Vec<f32>,
    stiff: Option<Subspace>,
    /// None if every node is stiff.
    coarse_pressure: Option<Subspace>,
    /// A high value among the nodes that are not factored.
    stiffness: f64,
}

impl Preconditioner {
    /// A factor may take `memory` bytes. A volume's would never fit.
    pub fn new(nodes: &Nodes, unknowns: &Unknowns, rows: &Rows, weights: &[f32], memory: f64) -> Result<Self> {
        let stiffness = stiffness(nodes, rows, weights);
        let is_stiff = stiff_nodes(nodes, &stiffness, memory);
        let others: Vec<f64> = (0..nodes.len()).filter(|&node| !is_stiff[node]).map(|node| stiffness[node]).collect();
        let mut preconditioner = Self {
            inverse_diagonal: Vec::new(),
            stiff: is_stiff.contains(&true).then(|| block_of(nodes, unknowns, rows, &is_stiff)).transpose()?,
            coarse_pressure: is_stiff.contains(&false).then(|| coarse_pressure(nodes, unknowns, rows)).transpose()?,
            stiffness: quantile(sample(&others), 0.9).map_or(0.0, |stiffness| stiffness.min(MOST_STIFFNESS)),
        };
        preconditioner.update(rows, weights)?;
        Ok(preconditioner)
    }

    /// Follows new values of the same rows.
    pub fn update(&mut self, rows: &Rows, weights: &[f32]) -> Result<()> {
        self.inverse_diagonal = rows.normal_diagonal(weights);
        self.inverse_diagonal.iter_mut().for_each(|value| *value = if *value > 0.0 { value.recip() } else { 0.0 });
        self.stiff.iter().flat_map(Subspace::members).for_each(|unknown| self.inverse_diagonal[unknown] = 0.0);
        self.stiff.iter_mut().chain(&mut self.coarse_pressure).try_for_each(|space| space.factorise(rows, weights))
    }

    /// About the iterations that divide the slowest error by e². Zero for a factor of everything.
    pub fn slowness(&self) -> f64 {
        self.stiffness.sqrt()
    }

    pub fn apply(&self, residual: &[f32], correction: &mut [f32]) {
        correction.copy_from_slice(residual);
        update(correction, &self.inverse_diagonal, |value, inverse| value * inverse);
        self.stiff.iter().chain(&self.coarse_pressure).for_each(|space| space.add_correction(residual, correction));
    }
}

/// At each node, the largest diagonal entry of its velocity over the mean weight of the vectors around it.
fn stiffness(nodes: &Nodes, rows: &Rows, weights: &[f32]) -> Vec<f64> {
    let mut hold = vec![0.0; nodes.len()];
    rows.of_kind(Kind::Data).for_each(|(row, label)| hold[label.nodes[0]] = f64::from(weights[row]));
    let hold = nodes.blurred(hold, HOLD_WIDTH);
    let diagonal = rows.normal_diagonal(weights);
    let velocities = || diagonal.chunks(nodes.len()).rev().skip(1);
    let largest = |node: usize| velocities().map(|diagonal| f64::from(diagonal[node])).fold(0.0, f64::max);
    (0..nodes.len()).map(|node| largest(node) / hold[node]).collect()
}

fn stiff_nodes(nodes: &Nodes, stiffness: &[f64], memory: f64) -> Vec<bool> {
    let fits = |count: usize| nodes.is_plane() && Subspace::bytes(count as f64) < memory;
    let is_stiff = stiffness.iter().map(|&stiffness| stiffness > MOST_STIFFNESS).collect();
    let is_stiff = nodes.grown(is_stiff, STIFF_MARGIN, |_| true);
    let count = is_stiff.iter().filter(|&&is_stiff| is_stiff).count();
    if count as f64 > MOST_STIFF_SHARE * nodes.len() as f64 && fits(nodes.len()) {
        vec![true; nodes.len()]
    } else if fits(count) {
        is_stiff
    } else {
        vec![false; nodes.len()]
    }
}

fn place_of(nodes: &Nodes, node: usize) -> DVec3 {
    DVec3::from(nodes.indices[node].map(f64::from))
}

/// All the unknowns of some nodes.
fn block_of(nodes: &Nodes, unknowns: &Unknowns, rows: &Rows, is_member: &[bool]) -> Result<Subspace> {
    let mut numbers = vec![OUTSIDE; rows.unknown_count()];
    let mut places = Vec::new();
    for node in (0..nodes.len()).filter(|&node| is_member[node]) {
        for unknown in unknowns.all_of(node) {
            numbers[unknown] = places.len() as u32;
            places.push(place_of(nodes, node));
        }
    }
    Subspace::new(rows, numbers, &places)
}

/// Pressures that are constant over each piece of fluid in a coarse cell.
fn coarse_pressure(nodes: &Nodes, unknowns: &Unknowns, rows: &Rows) -> Result<Subspace> {
    let cells: Vec<DVec3> = (0..nodes.len()).map(|node| (place_of(nodes, node) / COARSE_CELL).floor()).collect();
    let inner_edges = nodes.edges().map(|(low, high, _)| (low, high)).filter(|&(low, high)| cells[low] == cells[high]);
    let pieces = Regions::linking(nodes.len(), inner_edges);
    let mut numbers = vec![OUTSIDE; rows.unknown_count()];
    let mut places = vec![DVec3::ZERO; pieces.count];
    for (node, piece) in pieces.labels.into_iter().enumerate() {
        numbers[unknowns.pressure(node)] = piece as u32;
        places[piece] = cells[node];
    }
    Subspace::new(rows, numbers, &places)
}
