//! An equation's reach: the most cells of the measurement over which it may average the noise.
//!
//! It bounds the equation's weight against the vectors'. A longer reach removes more noise, and the iterations grow in
//! proportion to it, unless the nodes are factored.

use super::subspace::Subspace;
use crate::simple::problem::Problem;

/// On a plane. A longer reach of momentum would trust it further than it deserves, and this one of continuity gives
/// within 2% of the error that an unlimited one does.
const PLANE_MOMENTUM: f64 = 15.0;
const PLANE_CONTINUITY: f64 = 25.0;
/// A volume has as many vectors within a shorter reach.
const VOLUME_MOMENTUM: f64 = 6.0;
const VOLUME_CONTINUITY: f64 = 15.0;
/// As good as exact.
const FACTORED_CONTINUITY: f64 = 300.0;
/// Up to this many nodes a plane's factor takes little longer than the iterations would.
const SMALL_PLANE: usize = 5000;

pub(super) struct Reach {
    pub momentum: f64,
    /// At each node.
    pub continuity: Vec<f64>,
}

impl Reach {
    /// Continuity is as good as exact in a plane's wide gaps, where no vector would mend a leak, and all over a plane
    /// that is small or declared two-dimensional, as far as the factor fits in `memory` bytes.
    pub fn new(problem: &Problem, is_two_dimensional: bool, memory: f64) -> Self {
        let Problem { nodes, is_covered, refinement, .. } = problem;
        if !nodes.is_plane() {
            return Self { momentum: VOLUME_MOMENTUM, continuity: vec![VOLUME_CONTINUITY; nodes.len()] };
        }
        let coverage = nodes.blurred(is_covered.iter().map(|&is_covered| f64::from(is_covered)), *refinement);
        let is_all_exact = nodes.len() <= SMALL_PLANE || is_two_dimensional;
        let is_exact: Vec<bool> = coverage.iter().map(|&coverage| is_all_exact || coverage < 0.5).collect();
        let fits = Subspace::bytes(is_exact.iter().filter(|&&is_exact| is_exact).count() as f64) < memory;
        let reach = |&is_exact: &bool| if is_exact && fits { FACTORED_CONTINUITY } else { PLANE_CONTINUITY };
        Self { momentum: PLANE_MOMENTUM, continuity: is_exact.iter().map(reach).collect() }
    }
}
