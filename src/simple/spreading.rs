//! Spreading values over a domain, never across a wall: local means, and smooth filling of gaps.

use rayon::prelude::*;

use super::crossings::Crossing;
use super::domain::{Domain, Link};
use crate::error::Result;
use crate::fluid::Linear;
use crate::geometry::WallCondition;
use crate::monitor::Monitor;
use crate::numerics::laplacian::Laplacian;
use crate::numerics::solver::SolverControl;
use crate::numerics::vector::BLOCK;

impl Domain {
    /// Local means with about Gaussian weights, whose standard deviation is `width` nodes.
    pub fn blurred<T: Linear>(&self, mut values: Vec<T>, width: f64) -> Vec<T> {
        let share = 1.0 / (2 * self.axes.len() + 1) as f64;
        for _ in 0..(0.5 * width * width / share).ceil() as usize {
            let mean = |node: usize| {
                let add = |(sum, own): (T, f64), other: usize| (sum + values[other] * share, own - share);
                let (sum, own) = self.neighbours(node).fold((T::default(), 1.0), add);
                sum + values[node] * own
            };
            values = (0..self.len()).into_par_iter().with_min_len(BLOCK).map(mean).collect();
        }
        values
    }

    /// The first `layers` layers of nodes along the walls.
    pub fn near_wall(&self, layers: usize) -> Vec<bool> {
        let touches = |links: &[[Link; 2]; 3]| links.as_flattened().iter().any(|link| matches!(link, Link::Wall(_)));
        self.grown(self.links.iter().map(touches).collect(), layers - 1, |_| true)
    }

    /// A set of nodes with more layers around it, of those that `may_join`.
    pub fn grown(&self, set: Vec<bool>, layers: usize, may_join: impl Fn(usize) -> bool) -> Vec<bool> {
        (0..layers).fold(set, |set, _| {
            let joins = |node: usize| may_join(node) && self.neighbours(node).any(|other| set[other]);
            (0..self.len()).map(|node| set[node] || joins(node)).collect()
        })
    }
}

/// Laplace's equation on the nodes without a value.
pub(super) struct Filler<'a> {
    domain: &'a Domain,
    missing: Vec<usize>,
    laplacian: Laplacian,
    /// For a missing node's number, a place beside it with a value, and the weight of that value.
    rim: Vec<(usize, Link, f64)>,
}

impl<'a> Filler<'a> {
    /// A no-slip wall has a value of its own if the quantity `meets_walls`.
    pub fn new(domain: &'a Domain, is_missing: impl Fn(usize) -> bool, meets_walls: bool) -> Self {
        let missing: Vec<usize> = (0..domain.len()).filter(|&node| is_missing(node)).collect();
        let (mut edges, mut rim, mut diagonal) = (Vec::new(), Vec::new(), vec![0.0; missing.len()]);
        for (number, &node) in missing.iter().enumerate() {
            for (axis, side) in domain.axes.iter().flat_map(|&axis| [(axis, 0), (axis, 1)]) {
                let (link, width) = (domain.links[node][axis][side], domain.width(node, axis));
                let weight = domain.volume(node) / width / domain.distance(node, axis, side).max(0.01 * width);
                match link.node().map(|other| missing.binary_search(&other)) {
                    Some(Ok(other)) if side == 1 => edges.push((number, other, weight)),
                    Some(Ok(_)) => {}
                    None if link == Link::Open || !meets_walls || domain.condition != WallCondition::NoSlip => {}
                    _ => {
                        diagonal[number] += weight;
                        rim.push((number, link, weight));
                    }
                }
            }
        }
        Self { domain, missing, laplacian: Laplacian::on_graph(edges.into_iter(), diagonal), rim }
    }

    /// Gives the missing nodes the smoothest values that meet their neighbours' and a no-slip wall's.
    pub fn fill(&self, values: &mut [f64], at_wall: impl Fn(&Crossing) -> f64, monitor: &dyn Monitor) -> Result<()> {
        if self.missing.is_empty() {
            return Ok(());
        }
        let mut source = vec![0.0; self.missing.len()];
        for &(number, link, weight) in &self.rim {
            let value = link.node().map(|node| values[node]).or(self.domain.crossing(link).map(&at_wall));
            source[number] += weight * value.unwrap_or(0.0);
        }
        let (filled, _) = self.laplacian.solve(source, SolverControl::default(), monitor)?;
        self.missing.iter().zip(filled).for_each(|(&node, value)| values[node] = value);
        Ok(())
    }
}
