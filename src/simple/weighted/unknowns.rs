//! The order of the unknowns: each component of the velocity at every node, and then the pressure.

use glam::DVec3;

use crate::simple::solution::Flow;

pub(super) struct Unknowns {
    /// The components of the velocity that are solved for.
    pub components: Vec<usize>,
    node_count: usize,
    /// Where each component's unknowns start.
    starts: [usize; 3],
}

impl Unknowns {
    pub fn new(components: Vec<usize>, node_count: usize) -> Self {
        let mut starts = [0; 3];
        components.iter().enumerate().for_each(|(place, &component)| starts[component] = place * node_count);
        Self { components, node_count, starts }
    }

    pub fn per_node(&self) -> usize {
        self.components.len() + 1
    }

    #[inline(always)]
    pub fn velocity(&self, node: usize, component: usize) -> usize {
        self.starts[component] + node
    }

    pub fn pressure(&self, node: usize) -> usize {
        self.components.len() * self.node_count + node
    }

    pub fn all_of(&self, node: usize) -> impl Iterator<Item = usize> {
        (0..self.per_node()).map(move |quantity| quantity * self.node_count + node)
    }

    /// The velocity at a node, from the values of all unknowns.
    pub fn vector(&self, values: &[f32], node: usize) -> DVec3 {
        self.components.iter().map(|&c| DVec3::AXES[c] * f64::from(values[self.velocity(node, c)])).sum()
    }

    /// Adds a multiple of a step to a flow.
    pub fn add(&self, share: f64, step: &[f32], flow: &mut Flow) {
        for node in 0..self.node_count {
            flow.velocity[node] += share * self.vector(step, node);
            flow.pressure[node] += share * f64::from(step[self.pressure(node)]);
        }
    }
}
