//! Writing the terms of an equation into a row: each adds its derivatives, and returns its value.

use super::runs::Writer;
use super::sources::Sources;
use super::unknowns::Unknowns;
use crate::simple::measurement::component;
use crate::simple::nodes::{Link, Nodes};
use crate::simple::problem::Problem;
use crate::simple::solution::Flow;

/// How much larger the error of a one-sided difference is than that of a central one: their leading terms give 2 for
/// the slope, and the bend is of lower order.
pub(super) const ONE_SIDED: f64 = 3.0;

/// A weighted sum over places: a mean, or a derivative.
pub(super) type Stencil = [(Link, f64)];

/// How convection is linearised in the gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Linearisation {
    /// With the carrying velocity held, which finds a flow from afar.
    Picard,
    /// Exactly, which converges fast nearby.
    Newton,
}

/// Writes the equations about one flow, a row at a time.
pub(super) struct EquationWriter<'a, 'b> {
    pub problem: &'a Problem,
    pub nodes: &'a Nodes,
    pub unknowns: &'a Unknowns,
    pub sources: &'a Sources,
    pub flow: &'a Flow,
    pub linearisation: Linearisation,
    pub rows: &'a mut Writer<'b>,
}

/// The value at one node.
pub(super) fn at(node: usize) -> [(Link, f64); 1] {
    [(Link::to(node), 1.0)]
}

impl EquationWriter<'_, '_> {
    /// The sum of one velocity component, which is not written.
    #[inline(always)]
    pub fn value(&self, stencil: &Stencil, component: usize) -> f64 {
        let term = |&(link, weight): &(Link, f64)| {
            weight * self.nodes.velocity_at(link, &self.flow.velocity).as_ref()[component]
        };
        stencil.iter().map(term).sum()
    }

    #[inline(always)]
    pub fn is_covered(&self, stencil: &Stencil) -> bool {
        stencil.iter().filter_map(|term| term.0.node()).all(|node| self.problem.is_covered[node])
    }

    /// `factor` times the sum of one velocity component.
    #[inline(always)]
    pub fn velocity(&mut self, factor: f64, stencil: &Stencil, component: usize) -> f64 {
        self.add_derivatives(factor, stencil, component);
        factor * self.value(stencil, component)
    }

    #[inline(always)]
    fn add_derivatives(&mut self, factor: f64, stencil: &Stencil, component: usize) {
        for &(link, weight) in stencil {
            if let Some(node) = link.node() {
                self.rows.add(self.unknowns.velocity(node, component), factor * weight);
            }
        }
    }

    /// `factor` times the sum of the pressure, over a stencil that reaches no wall.
    #[inline(always)]
    pub fn pressure(&mut self, factor: f64, stencil: &Stencil) -> f64 {
        let mut sum = 0.0;
        for (node, weight) in stencil.iter().filter_map(|&(link, weight)| Some((link.node()?, factor * weight))) {
            self.rows.add(self.unknowns.pressure(node), weight);
            sum += weight * self.flow.pressure[node];
        }
        sum
    }

    /// `factor` times the product of two sums, each a stencil and a component. The first carries the second.
    #[inline(always)]
    pub fn convection(&mut self, factor: f64, carrier: (&Stencil, usize), carried: (&Stencil, usize)) -> f64 {
        let speed = self.value(carrier.0, carrier.1);
        let slope = self.value(carried.0, carried.1);
        let is_held = self.linearisation == Linearisation::Picard && !self.is_covered(carrier.0);
        self.add_derivatives(if is_held { 0.0 } else { factor * slope }, carrier.0, carrier.1);
        self.add_derivatives(factor * speed, carried.0, carried.1);
        factor * speed * slope
    }

    /// `factor` times the sum of the Reynolds stress with axes `a` and `b`, which is zero on a wall.
    #[inline(always)]
    pub fn stress(&mut self, factor: f64, stencil: &Stencil, [a, b]: [usize; 2]) -> f64 {
        let stress = &self.sources.stress;
        let mut sum = 0.0;
        for (node, weight) in stencil.iter().filter_map(|&(link, weight)| Some((link.node()?, factor * weight))) {
            sum += weight * stress.fixed[node][component(a, b)];
            if stress.eddy_viscosity[node] != 0.0 {
                sum += self.strain(-weight * stress.eddy_viscosity[node], node, [a, b]);
            }
        }
        sum
    }

    /// `factor` times twice a rate of strain along the grid.
    fn strain(&mut self, factor: f64, node: usize, [a, b]: [usize; 2]) -> f64 {
        let nodes = self.nodes;
        if !(nodes.axes.contains(&a) && nodes.axes.contains(&b)) {
            return 0.0;
        }
        self.velocity(factor, &nodes.parabola(node, a).slope, b)
            + self.velocity(factor, &nodes.parabola(node, b).slope, a)
    }
}
