//! The error of the vectors whose windows take in a wall and a boundary layer too thin for them.

use glam::DVec3;

use super::nodes::{Nodes, Units};
use crate::geometry::{Wall, WallCondition};

/// Windows are taken to be at least this many spacings wide, as with the usual overlap of half.
const USUAL_WINDOW: f64 = 2.0;
/// The layers of the measurement's cells that the widest windows reach from a slanted wall.
const LAYERS: usize = 3;
/// Neighbours along a wall share their bias, so it does not average out as noise does, and must count for more. On
/// window-averaged aerofoils, twice gave a tenth less error of wall pressure than once.
const COHERENCE: f64 = 2.0;

/// At each node, the sliding speed times the share of its window that lies past a wall where the flow slips. The
/// windows are `window` cells of the measurement wide, each of `refinement` nodes. All is in the problem's units.
pub(super) fn bias(
    nodes: &Nodes,
    wall: &Wall,
    velocity: &[DVec3],
    window: f64,
    refinement: usize,
    units: Units,
) -> Vec<f64> {
    let window = window.max(USUAL_WINDOW) * refinement as f64;
    let of_node = |node: usize| {
        let foot = wall.nearest(nodes.grid.lattice().point(nodes.in_lattice[node]));
        if foot.is_on_rim || nodes.verdict.at(foot.position, foot.normal) != WallCondition::Slip {
            return 0.0;
        }
        let depth: f64 =
            nodes.axes.iter().map(|&axis| window * nodes.width(node, axis) * foot.normal[axis].abs()).sum();
        let overlap = (0.5 - foot.distance / units.length / depth).max(0.0);
        COHERENCE * overlap * velocity[node].distance(foot.velocity / units.speed)
    };
    let is_near = nodes.near_wall(LAYERS * refinement, |contact| !contact.is_no_slip);
    (0..nodes.len()).map(|node| if is_near[node] { of_node(node) } else { 0.0 }).collect()
}
