//! The straight edges of a curvilinear grid or an unstructured mesh.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::edge::Edge;
use crate::data::Buffer;

/// An edge's ends and conductance.
pub(super) type Link = ([usize; 2], f64);

pub(in crate::pressure) struct EdgeList {
    pub points: Buffer,
    pub edges: Vec<Link>,
}

impl EdgeList {
    pub fn iter(&self) -> impl Iterator<Item = Edge> {
        let points = self.points.as_vectors();
        let edge = |(slot, &(ends, conductance)): (usize, &Link)| Edge {
            slot,
            ends,
            conductance,
            length: points[ends[0]].distance(points[ends[1]]),
        };
        self.edges.iter().enumerate().map(edge)
    }

    /// The trapezoid with Euler and Maclaurin's end correction, from the gradient's own `jacobian` at a node.
    pub fn increments(&self, gradient: &[DVec3], jacobian: impl Fn(usize) -> DMat3 + Sync + Send) -> Vec<f64> {
        let points = self.points.as_vectors();
        let hessians: Vec<DMat3> = (0..points.len()).into_par_iter().map(jacobian).collect();
        let increment = |&([a, b], _): &Link| {
            let chord = points[b] - points[a];
            let error = chord.dot((hessians[b] - hessians[a]) * chord) / 12.0;
            0.5 * chord.dot(gradient[a] + gradient[b]) - if error.is_finite() { error } else { 0.0 }
        };
        self.edges.par_iter().map(increment).collect()
    }
}
