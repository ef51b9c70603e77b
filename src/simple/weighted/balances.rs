//! The balances of momentum and of mass.
//!
//! Velocity and pressure lie on the nodes. Momentum holds along each edge and continuity in each cell, so that pressure
//! has no chequerboard and no row reaches further than a neighbour. All differences are of second order.
//!
//! About an axis, with the signed radius r, the radial velocity v and the swirl w, they gain the terms
//!
//! axial: (ν ω + R_xr) / r,  radial: (R_rr − R_θθ − w²) / r,  mass: v / r,
//!
//! and the swirl has a balance of its own. On the axis, a quantity that vanishes there, over r, is its slope.

use super::label::{Kind, Label};
use super::writer::{EquationWriter, ONE_SIDED, Stencil, at};
use crate::data::SymmetryAxis;
use crate::simple::nodes::{Link, Terms};

/// The error of a one-sided difference on a measured border with a gap behind it, in that of a central one: as good as
/// no equation. The velocity there is all the boundary condition that the gap needs, and a second, inexact one would be
/// met by bending the flow far inside.
const SURPLUS: f64 = 1000.0;
/// A place within this share of a cell counts as on the axis. Nearer, 1/r would amplify noise more than a difference.
const ON_AXIS: f64 = 0.25;
const SWIRL: usize = 2;

/// Where a row of an axisymmetric flow lies.
#[derive(Clone, Copy)]
struct Ring {
    axis: SymmetryAxis,
    radius: f64,
    is_on_axis: bool,
}

impl EquationWriter<'_, '_> {
    /// That halfway between two nodes.
    #[inline(always)]
    fn ring(&self, [first, last]: [usize; 2]) -> Option<Ring> {
        let (axis, radii) = self.problem.symmetry.as_ref()?;
        let radius = 0.5 * (radii[first] + radii[last]);
        Some(Ring { axis: *axis, radius, is_on_axis: radius.abs() < ON_AXIS * self.nodes.width(first, axis.across()) })
    }

    /// `u·∇u + ∇p + ν ∇×ω + ∇·R` along the edge from a node to the next.
    pub fn momentum(&mut self, node: usize, axis: usize) {
        let nodes = self.nodes;
        let Some(next) = nodes.links[node][axis][1].node() else { return };
        let rate = 1.0 / nodes.distance(node, axis, 1);
        let mean = [(Link::to(node), 0.5), (Link::to(next), 0.5)];
        let along = [(Link::to(node), -rate), (Link::to(next), rate)];
        let ring = self.ring([node, next]);
        let mut residual = self.pressure(1.0, &along);
        residual += self.convection(1.0, (&mean, axis), (&along, axis));
        residual += self.stress(1.0, &along, [axis, axis]);
        let mut crudeness = 1.0_f64;
        for &other in nodes.axes.iter().filter(|&&other| other != axis) {
            let here = nodes.parabola(node, other);
            let there = nodes.parabola(next, other);
            let across = blend(0.5, here.slope, 0.5, there.slope);
            let times = if ring.is_some_and(|ring| ring.is_on_axis && ring.axis.along == axis) { 2.0 } else { 1.0 };
            let viscosity = times * self.problem.viscosity;
            residual += self.convection(1.0, (&mean, other), (&across, axis));
            residual += self.stress(times, &across, [axis, other]);
            residual += self.velocity(-viscosity, &blend(0.5, here.bend, 0.5, there.bend), axis);
            residual += self.velocity(viscosity, &blend(-rate, here.slope, rate, there.slope), other);
            if let Some(ring) = ring.filter(|ring| !ring.is_on_axis) {
                residual += self.ring_force(ring, axis, [&mean, &along, &across]);
            }
            if !(here.is_centred && there.is_centred) {
                let is_surplus = self.is_covered(&mean) && !self.is_covered(&across);
                crudeness = if is_surplus { SURPLUS } else { ONE_SIDED }.max(crudeness);
            }
        }
        self.rows.finish(Label { kind: Kind::Momentum, nodes: [node, next], direction: axis, crudeness }, residual);
    }

    /// The terms in 1/r of the momentum along an edge.
    fn ring_force(&mut self, ring: Ring, axis: usize, [mean, along, across]: [&Stencil; 3]) -> f64 {
        let radial = ring.axis.across();
        let factor = 1.0 / ring.radius;
        let mut force = self.stress(factor, mean, [axis, radial]);
        if axis == radial {
            force += self.stress(-factor, mean, [SWIRL, SWIRL]);
            if self.problem.components.contains(&SWIRL) {
                force += self.convection(-factor, (mean, SWIRL), (mean, SWIRL));
            }
        } else {
            force += self.velocity(self.problem.viscosity * factor, along, radial);
            force += self.velocity(-self.problem.viscosity * factor, across, axis);
        }
        force
    }

    /// `u·∇w + v w / r − ν (∇²w − w / r²) + ∇·R + 2 R_rθ / r` at a node.
    pub fn swirl_momentum(&mut self, node: usize) {
        let Some(ring) = self.ring([node; 2]).filter(|ring| !ring.is_on_axis) else { return };
        let viscosity = self.problem.viscosity;
        let factor = 1.0 / ring.radius;
        let radial = ring.axis.across();
        let mut residual = self.convection(factor, (&at(node), radial), (&at(node), SWIRL));
        residual += self.velocity(-viscosity * factor, &self.nodes.parabola(node, radial).slope, SWIRL);
        residual += self.velocity(viscosity * factor * factor, &at(node), SWIRL);
        residual += self.stress(2.0 * factor, &at(node), [radial, SWIRL]);
        let mut label = Label::at(Kind::Momentum, node).along(SWIRL);
        for axis in [ring.axis.along, radial] {
            let parabola = self.nodes.parabola(node, axis);
            residual += self.convection(1.0, (&at(node), axis), (&parabola.slope, SWIRL));
            residual += self.velocity(-viscosity, &parabola.bend, SWIRL);
            residual += self.stress(1.0, &parabola.slope, [axis, SWIRL]);
            if !parabola.is_centred {
                label.crudeness = ONE_SIDED;
            }
        }
        self.rows.finish(label, residual);
    }

    /// On the axis nothing flows outwards or round.
    pub fn regularity(&mut self, node: usize) {
        let Some(ring) = self.ring([node; 2]).filter(|ring| ring.is_on_axis) else { return };
        let slope = self.nodes.parabola(node, ring.axis.across()).slope;
        for &component in self.problem.components.iter().filter(|&&component| component != ring.axis.along) {
            let on_axis = self.velocity(1.0, &at(node), component) + self.velocity(-ring.radius, &slope, component);
            self.rows.finish(Label { crudeness: ring.radius.abs(), ..Label::at(Kind::Wall, node) }, on_axis);
        }
    }

    /// The divergence in the cell whose lowest corner is a node, if no wall cuts it.
    pub fn continuity_in_cell(&mut self, node: usize) {
        let nodes = self.nodes;
        let count = 1 << nodes.axes.len();
        let mut corners = [node; 8];
        for corner in 0..count {
            for (bit, &axis) in nodes.axes.iter().enumerate().filter(|(bit, _)| corner >> bit & 1 == 0) {
                let Some(next) = nodes.links[corners[corner]][axis][1].node() else { return };
                corners[corner | 1 << bit] = next;
            }
        }
        let ends = [node, corners[count - 1]];
        let mut divergence = -0.5 * (self.sources.divergence[ends[0]] + self.sources.divergence[ends[1]]);
        let mean = corners.map(|corner| (Link::to(corner), 1.0 / count as f64));
        for (bit, &axis) in nodes.axes.iter().enumerate() {
            let rate = 2.0 / (count as f64 * nodes.distance(node, axis, 1));
            let slope: [_; 8] = std::array::from_fn(|c| (mean[c].0, if c >> bit & 1 == 1 { rate } else { -rate }));
            divergence += self.outflow(self.ring(ends), axis, &mean[..count], &slope[..count]);
        }
        self.rows.finish(Label { kind: Kind::Continuity, nodes: ends, direction: 0, crudeness: 1.0 }, divergence);
    }

    /// The divergence at a node whose differences reach a wall, which stands in for that of the cut cells.
    pub fn continuity_beside_wall(&mut self, node: usize) {
        let nodes = self.nodes;
        if nodes.links[node].as_flattened().iter().any(|&link| link.node().is_none() && nodes.is_arm(link)) {
            let mut divergence = -self.sources.divergence[node];
            for &axis in &nodes.axes {
                divergence += self.outflow(self.ring([node; 2]), axis, &at(node), &nodes.parabola(node, axis).slope);
            }
            self.rows.finish(Label { crudeness: ONE_SIDED, ..Label::at(Kind::Continuity, node) }, divergence);
        }
    }

    /// One axis's part of the divergence.
    #[inline(always)]
    fn outflow(&mut self, ring: Option<Ring>, axis: usize, mean: &Stencil, slope: &Stencil) -> f64 {
        let spreading = match ring.filter(|ring| ring.axis.across() == axis) {
            None => 0.0,
            Some(ring) if ring.is_on_axis => self.velocity(1.0, slope, axis),
            Some(ring) => self.velocity(1.0 / ring.radius, mean, axis),
        };
        spreading + self.velocity(1.0, slope, axis)
    }
}

/// `a first + b second`
#[inline(always)]
fn blend(a: f64, first: Terms, b: f64, second: Terms) -> [(Link, f64); 6] {
    std::array::from_fn(|n| if n < 3 { (first[n].0, a * first[n].1) } else { (second[n - 3].0, b * second[n - 3].1) })
}
