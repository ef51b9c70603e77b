//! A Laplacian on any graph, as each node's list of neighbours.

use rayon::prelude::*;

use super::regions::Regions;
use crate::numerics::union_find::UnionFind;
use crate::numerics::vector::BLOCK;

pub(super) struct Graph {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    weights: Vec<f64>,
    /// The diagonal's own part, without the edges' weights.
    pub anchors: Vec<f64>,
}

impl Graph {
    /// Edges of zero weight, and from a node to itself, are left out.
    pub fn new(edges: impl Iterator<Item = (usize, usize, f64)> + Clone, anchors: Vec<f64>) -> Self {
        let edges = edges.filter(|&(a, b, weight)| weight > 0.0 && a != b);
        let mut starts = vec![0; anchors.len() + 2];
        edges.clone().for_each(|(a, b, _)| [a, b].into_iter().for_each(|node| starts[node + 2] += 1));
        (2..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let count = starts.pop().unwrap_or(0);
        let mut neighbours = vec![0; count];
        let mut weights = vec![0.0; count];
        edges.for_each(|(a, b, weight)| {
            for (from, to) in [(a, b), (b, a)] {
                (neighbours[starts[from + 1]], weights[starts[from + 1]]) = (to as u32, weight);
                starts[from + 1] += 1;
            }
        });
        Self { starts, neighbours, weights, anchors }
    }

    pub fn len(&self) -> usize {
        self.anchors.len()
    }

    pub fn has_edges(&self) -> bool {
        !self.neighbours.is_empty()
    }

    #[inline]
    pub fn edges_of(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.starts[node]..self.starts[node + 1];
        self.neighbours[range.clone()]
            .iter()
            .zip(&self.weights[range])
            .map(|(&other, &weight)| (other as usize, weight))
    }

    pub fn diagonal(&self) -> Vec<f64> {
        (0..self.len())
            .map(|node| self.anchors[node] + self.edges_of(node).map(|(_, weight)| weight).sum::<f64>())
            .collect()
    }

    pub fn apply(&self, x: &[f64], image: &mut [f64]) {
        image.par_iter_mut().enumerate().with_min_len(BLOCK / 4).for_each(|(node, image)| {
            let own = self.anchors[node] * x[node];
            *image = self.edges_of(node).fold(own, |sum, (other, weight)| sum + weight * (x[node] - x[other]));
        });
    }

    /// The graph of the groups that `groups` puts the nodes in. A node in no group must have no edge.
    pub fn merged(&self, groups: &[Option<u32>], count: usize) -> Self {
        let mut members: Vec<(u32, u32)> =
            groups.iter().zip(0..).filter_map(|(group, node)| Some(((*group)?, node))).collect();
        members.sort_by_key(|&(group, _)| group);
        let mut merged = Self { starts: vec![0], neighbours: Vec::new(), weights: Vec::new(), anchors: Vec::new() };
        let mut slots = vec![usize::MAX; count];
        for members in members.chunk_by(|a, b| a.0 == b.0) {
            let start = merged.neighbours.len();
            let group = members[0].0;
            for (other, weight) in members.iter().flat_map(|&(_, node)| self.edges_of(node as usize)) {
                let Some(other) = groups[other].filter(|&other| other != group) else { continue };
                let slot = &mut slots[other as usize];
                if (start..merged.weights.len()).contains(slot) {
                    merged.weights[*slot] += weight;
                } else {
                    *slot = merged.weights.len();
                    merged.neighbours.push(other);
                    merged.weights.push(weight);
                }
            }
            merged.starts.push(merged.neighbours.len());
            merged.anchors.push(members.iter().map(|&(_, node)| self.anchors[node as usize]).sum());
        }
        merged
    }

    pub fn regions(&self) -> Regions {
        let mut joins = UnionFind::new(self.len());
        for node in 0..self.len() {
            self.edges_of(node).filter(|&(other, _)| other < node).for_each(|(other, _)| joins.join(node, other));
        }
        Regions::new(
            self.anchors.iter().enumerate().map(|(node, &anchor)| (node..node + 1, anchor > 0.0)).collect(),
            joins,
        )
    }
}
