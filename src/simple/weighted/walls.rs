//! What a wall says of the velocity and the pressure beside it.
//!
//! Where the fluid sticks, differences reach to the wall. Where its layer is too thin for the data, only the flow through
//! the wall is held, and differences are one-sided. The balances then carry the outer flow to the wall, and the pressure
//! crosses the layer by the curvature of its streamlines.

use glam::DVec3;

use super::label::{Kind, Label};
use super::writer::EquationWriter;
use crate::simple::nodes::{Link, polynomial_terms};

impl EquationWriter<'_, '_> {
    /// The condition of a wall that no difference reaches, on the velocity extrapolated to it.
    pub fn wall(&mut self, node: usize, axis: usize, side: usize) {
        let nodes = self.nodes;
        let link = nodes.links[node][axis][side];
        let Some(contact) = nodes.contact(link).filter(|_| !nodes.is_arm(link)) else { return };
        let behind = nodes.walk(node, axis, 1 - side).take(2);
        let gap = nodes.distance(node, axis, side);
        let places = [(Link::to(node), 0.0)].into_iter().chain(behind).map(|(link, offset)| (link, gap + offset.abs()));
        let [at_wall, ..] = polynomial_terms(&places.collect::<Vec<_>>());
        let components = &self.problem.components;
        let directions: Vec<DVec3> = if contact.is_no_slip {
            components.iter().map(|&component| DVec3::AXES[component]).collect()
        } else {
            vec![nodes.in_plane(contact.normal)]
        };
        for direction in directions {
            let speed: f64 = components.iter().map(|&c| self.velocity(direction[c], &at_wall, c)).sum();
            let label = Label { crudeness: contact.share, ..Label::at(Kind::Wall, node) };
            self.rows.finish(label, speed - direction.dot(contact.velocity));
        }
    }

    /// Second differences of pressure, which stays smooth across a boundary layer.
    pub fn pressure_smoothness(&mut self, node: usize, axis: usize) {
        let nodes = self.nodes;
        if nodes.links[node][axis].iter().all(|link| link.node().is_some()) {
            let bend = self.pressure(nodes.width(node, axis).powi(2), &nodes.parabola(node, axis).bend);
            self.rows.finish(Label::at(Kind::PressureSmoothness, node), bend);
        }
    }
}
