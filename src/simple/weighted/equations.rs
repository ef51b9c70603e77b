//! Everything that is known of the flow, as residuals that should vanish, linearised about a guess.

use std::ops::Range;

use super::label::{Kind, Label};
use super::rows::Rows;
use super::sources::Sources;
use super::unknowns::Unknowns;
use super::writer::{EquationWriter, Linearisation, at};
use crate::simple::problem::Problem;
use crate::simple::solution::Flow;

/// The layers of the measurement's cells along a no-slip wall in which pressure is held smooth: those whose differences
/// feel the wall.
const WALL_LAYERS: usize = 3;

pub(super) struct Equations<'a> {
    pub problem: &'a Problem,
    pub unknowns: Unknowns,
    sources: &'a Sources,
    has_smooth_pressure: Vec<bool>,
    /// A node of each region, whose pressure is held at zero.
    anchors: Vec<usize>,
}

impl<'a> Equations<'a> {
    pub fn new(problem: &'a Problem, sources: &'a Sources) -> Self {
        let nodes = &problem.nodes;
        let regions = nodes.regions();
        let mut anchors = vec![0; regions.count];
        regions.labels.iter().enumerate().for_each(|(node, &region)| anchors[region] = node);
        anchors.sort_unstable();
        Self {
            problem,
            unknowns: Unknowns::new(problem.components.clone(), nodes.len()),
            sources,
            has_smooth_pressure: nodes.near_wall(WALL_LAYERS * problem.refinement as usize, |wall| wall.is_no_slip),
            anchors,
        }
    }

    pub fn linearise(&self, flow: &Flow, linearisation: Linearisation, rows: &mut Rows) {
        let Self { problem, unknowns, sources, .. } = self;
        rows.rewrite(|range, rows| {
            let nodes = &problem.nodes;
            self.write(range, &mut EquationWriter { problem, nodes, unknowns, sources, flow, linearisation, rows });
        });
    }

    fn write(&self, range: Range<usize>, writer: &mut EquationWriter) {
        let Problem { nodes, components, .. } = self.problem;
        let each = || range.clone();
        for &component in components {
            each().for_each(|node| writer.data(node, component));
            for &axis in &nodes.axes {
                each().for_each(|node| writer.smoothness(node, axis, component));
            }
        }
        each().for_each(|node| writer.continuity_in_cell(node));
        each().for_each(|node| writer.continuity_beside_wall(node));
        for &axis in &nodes.axes {
            each().for_each(|node| writer.momentum(node, axis));
            each().for_each(|node| (0..2).for_each(|side| writer.wall(node, axis, side)));
            each()
                .filter(|&node| self.has_smooth_pressure[node])
                .for_each(|node| writer.pressure_smoothness(node, axis));
        }
        if components.len() > nodes.axes.len() {
            each().for_each(|node| writer.swirl_momentum(node));
        }
        each().for_each(|node| writer.regularity(node));
        each().filter(|node| self.anchors.binary_search(node).is_ok()).for_each(|node| writer.level(node));
    }
}

impl EquationWriter<'_, '_> {
    /// A measured vector, or the smooth guess where a gap reaches the border.
    fn data(&mut self, node: usize, component: usize) {
        let is_open_gap = !self.problem.is_covered[node] && self.nodes.is_on_border(node);
        if self.problem.uncertainty[node].is_finite() || is_open_gap {
            let miss = self.velocity(1.0, &at(node), component) - self.problem.velocity[node][component];
            self.rows.finish(Label::at(Kind::Data, node).along(component), miss);
        }
    }

    /// Second differences, which settle what central differences do not see and what inviscid flow leaves open.
    fn smoothness(&mut self, node: usize, axis: usize, component: usize) {
        if self.nodes.links[node][axis].iter().all(|&link| self.nodes.is_arm(link)) {
            let scale = self.nodes.width(node, axis).powi(2);
            let bend = self.velocity(scale, &self.nodes.parabola(node, axis).bend, component);
            self.rows.finish(Label::at(Kind::Smoothness, node).along(component), bend);
        }
    }

    fn level(&mut self, node: usize) {
        let pressure = self.pressure(1.0, &at(node));
        self.rows.finish(Label::at(Kind::Level, node), pressure);
    }
}
