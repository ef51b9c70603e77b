//! The connected regions of a graph.

use std::ops::Range;

use rayon::prelude::*;

use crate::numerics::union_find::UnionFind;
use crate::numerics::vector::BLOCK;

/// Regions, held as runs of consecutive nodes, since a lattice has few of those.
pub(crate) struct Regions {
    runs: Vec<(Range<usize>, usize)>,
    sizes: Vec<usize>,
    /// Whether each has a diagonal entry, which fixes its constant.
    is_anchored: Vec<bool>,
}

impl Regions {
    /// From runs that cover the nodes in order, each with whether it has a diagonal entry, and the joins between the runs.
    pub(super) fn new(runs: Vec<(Range<usize>, bool)>, joins: UnionFind) -> Self {
        let (labels, count) = joins.into_labels();
        let mut sizes = vec![0; count];
        let mut is_anchored = vec![false; count];
        for ((nodes, has_anchor), &region) in runs.iter().zip(&labels) {
            sizes[region] += nodes.len();
            is_anchored[region] |= has_anchor;
        }
        Self { runs: runs.into_iter().map(|(nodes, _)| nodes).zip(labels).collect(), sizes, is_anchored }
    }

    /// The number of regions of two nodes or more whose constant nothing fixes.
    pub fn floating_count(&self) -> usize {
        self.sizes.iter().zip(&self.is_anchored).filter(|&(&size, &is_anchored)| size > 1 && !is_anchored).count()
    }

    /// The nodes with no edge and no diagonal entry.
    pub fn lone_nodes(&self) -> impl Iterator<Item = usize> {
        let is_lone = |region: usize| self.sizes[region] == 1 && !self.is_anchored[region];
        self.runs.iter().filter(move |(_, region)| is_lone(*region)).map(|(nodes, _)| nodes.start)
    }

    /// The nodes of the regions that have a diagonal entry.
    pub fn anchored_nodes(&self) -> impl Iterator<Item = usize> {
        self.runs.iter().filter(|(_, region)| self.is_anchored[*region]).flat_map(|(nodes, _)| nodes.clone())
    }

    /// Removes the Laplacian's null space: the mean over each region that has no diagonal entry.
    pub fn remove_floating_means(&self, values: &mut [f64]) {
        let mut sums = vec![0.0; self.sizes.len()];
        let sum_of = |(nodes, _): &(Range<usize>, usize)| values[nodes.clone()].iter().sum::<f64>();
        let runs_per_task = BLOCK * self.runs.len() / values.len().max(1);
        let parts: Vec<f64> = self.runs.par_iter().with_min_len(runs_per_task).map(sum_of).collect();
        self.runs.iter().zip(parts).for_each(|((_, region), part)| sums[*region] += part);
        values.par_chunks_mut(BLOCK).enumerate().for_each(|(task, values)| {
            let start = task * BLOCK;
            let end = task * BLOCK + values.len();
            let runs = &self.runs[self.runs.partition_point(|(nodes, _)| nodes.end <= start)..];
            for (nodes, region) in runs.iter().take_while(|(nodes, _)| nodes.start < end) {
                let mean = if self.is_anchored[*region] { 0.0 } else { sums[*region] / self.sizes[*region] as f64 };
                values[nodes.start.max(start) - start..nodes.end.min(end) - start]
                    .iter_mut()
                    .for_each(|it| *it -= mean);
            }
        });
    }
}
