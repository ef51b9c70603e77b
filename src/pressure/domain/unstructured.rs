//! A mesh of any cells, whose derivatives come from a quadratic fitted around each node.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::cells::Shape;
use super::edge_list::{EdgeList, Link};
use super::edges::Edges;
use super::operators::Domain;
use crate::data::{Buffer, Cells};
use crate::error::{Error, Result};
use crate::estimate::local_fit::{LocalFit, Observation, monomials};
use crate::geometry::{Wall, outer};

/// A slight penalty keeps the curvature bounded where the neighbours hardly show it.
const RIDGE: [f64; 4] = [0.0, 0.0, 1e-4, 0.0];

/// A gradient is the sum of these vectors times the differences to these nodes. Empty where there is none.
type GradientRule = Vec<(usize, DVec3)>;

pub(super) struct UnstructuredDomain {
    list: EdgeList,
    rules: Vec<GradientRule>,
}

impl UnstructuredDomain {
    pub fn new(points: &Buffer, cells: &Cells, has_value: &[bool], sheets: Option<&Wall>) -> Result<Self> {
        let at = points.as_vectors();
        let (dimension, mut edges) = edges_of(at, cells)?;
        let is_open = |a: usize, b: usize| !sheets.is_some_and(|wall| wall.separates(at[a], at[b]));
        edges.retain(|&([a, b], conductance)| has_value[a] && has_value[b] && conductance.is_finite() && is_open(a, b));
        let mut neighbours = vec![Vec::new(); at.len()];
        for &([a, b], _) in &edges {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        let rules = (0..at.len()).into_par_iter().map(|node| gradient_rule(node, at, &neighbours, dimension)).collect();
        Ok(Self { list: EdgeList { points: points.clone(), edges }, rules })
    }
}

/// The mesh's dimension, and its edges with their conductances. Each cell shares its size among its edges: unlike
/// finite elements' weights, these are never negative, however flat the cell.
fn edges_of(points: &[DVec3], cells: &Cells) -> Result<(usize, Vec<Link>)> {
    let mut shapes = BTreeMap::new();
    let mut by_dimension = [(); 4].map(|()| Vec::new());
    for (kind, corners) in cells.iter() {
        let shape = match shapes.entry((kind.0, corners.len())) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(Shape::of(kind, corners.len())?),
        };
        let Some(shape) = shape else { continue };
        let share = shape.size(corners.iter().map(|&corner| points[corner])) * shape.dimension as f64
            / shape.edges.len() as f64;
        for [a, b] in shape.edges.iter().map(|ends| ends.map(|end| corners[end])) {
            let square = points[a].distance_squared(points[b]);
            let floor = 1e-6 * square.sqrt().powi(shape.dimension as i32);
            by_dimension[shape.dimension].push(([a.min(b), a.max(b)], share.max(floor) / square));
        }
    }
    let (dimension, mut shares) = by_dimension.into_iter().enumerate().rfind(|(_, shares)| !shares.is_empty()).ok_or_else(|| {
        Error::input("the input is scattered points or tracks, with no cells: put it on a grid first, with grid (TracksToGrid)")
    })?;
    shares.par_sort_by_key(|&(ends, _)| ends);
    let edges =
        shares.chunk_by(|a, b| a.0 == b.0).map(|shares| (shares[0].0, shares.iter().map(|share| share.1).sum()));
    Ok((dimension, edges.collect()))
}

fn gradient_rule(node: usize, points: &[DVec3], neighbours: &[Vec<usize>], dimension: usize) -> GradientRule {
    let unknowns = dimension * (dimension + 3) / 2;
    let mut nearby = neighbours[node].clone();
    if nearby.len() < 2 * unknowns {
        nearby.extend(neighbours[node].iter().flat_map(|&other| &neighbours[other]).filter(|&&other| other != node));
        nearby.sort_unstable();
        nearby.dedup();
    }
    let offsets: Vec<DVec3> = nearby.iter().map(|&other| points[other] - points[node]).collect();
    let Some(axes) = round_axes(&offsets, dimension) else { return Vec::new() };
    let observe = |offset: &DVec3| {
        let at = DVec3::from([0, 1, 2].map(|n| axes.get(n).map_or(0.0, |axis| axis.dot(*offset))));
        Observation::value(at, (at.length_squared() + 0.01).powi(-2))
    };
    // The fit is of differences from the node, so it has no constant.
    let fit = LocalFit::new(&monomials(2, dimension)[1..], RIDGE, &offsets.iter().map(observe).collect::<Vec<_>>());
    let slopes: Vec<Vec<f64>> = (0..dimension).map(|term| fit.influence(term)).collect();
    let coefficient = |n: usize| axes.iter().zip(&slopes).map(|(axis, slope)| axis * slope[n]).sum::<DVec3>();
    nearby.iter().enumerate().map(|(n, &other)| (other, coefficient(n))).collect()
}

/// Coordinates in which the offsets spread alike in every direction, so that stretched cells do no harm. None if they
/// span fewer than `dimension` directions.
fn round_axes(offsets: &[DVec3], dimension: usize) -> Option<Vec<DVec3>> {
    let mut remainders = offsets.to_vec();
    let mut axes = Vec::<DVec3>::new();
    let mut normals = Vec::<DVec3>::new();
    let mean_product =
        |a: DVec3, b: DVec3| offsets.iter().map(|x| a.dot(*x) * b.dot(*x)).sum::<f64>() / offsets.len() as f64;
    let longest =
        |vectors: &[DVec3]| vectors.iter().copied().max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()));
    let reach = longest(offsets)?.length();
    while normals.len() < dimension {
        let normal = longest(&remainders).filter(|remainder| remainder.length() > 1e-7 * reach)?.normalize();
        remainders.iter_mut().for_each(|remainder| *remainder = remainder.reject_from_normalized(normal));
        normals.push(normal);
        let axis = axes.iter().fold(normal, |axis, &earlier| axis - earlier * mean_product(axis, earlier));
        axes.push(axis / mean_product(axis, axis).sqrt());
    }
    Some(axes)
}

impl Domain for UnstructuredDomain {
    fn node_count(&self) -> usize {
        self.rules.len()
    }

    fn edges(&self) -> Edges<'_> {
        Edges::List(&self.list)
    }

    fn jacobian(&self, field: &[DVec3], node: usize) -> DMat3 {
        let terms = self.rules[node].iter().map(|&(other, coefficient)| outer(field[other] - field[node], coefficient));
        terms.reduce(|sum, term| sum + term).unwrap_or(DMat3::NAN)
    }

    fn increments(&self, gradient: &[DVec3]) -> Vec<f64> {
        self.list.increments(gradient, |node| self.jacobian(gradient, node))
    }
}
