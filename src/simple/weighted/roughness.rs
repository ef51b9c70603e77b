//! How fast a flow varies from node to node, which sets the errors of its differences.

use glam::DVec3;

use crate::simple::problem::Problem;

/// The width of the neighbourhood that roughness is averaged over, in nodes.
const WIDTH: f64 = 0.8;

/// The mean squares, around a node, of the velocity and of its undivided differences.
pub(super) struct Roughness {
    pub speed: f64,
    pub second: f64,
    pub third: f64,
}

pub(super) fn roughness(problem: &Problem, velocity: &[DVec3]) -> Vec<Roughness> {
    let nodes = &problem.nodes;
    let mut squares: Vec<DVec3> =
        velocity.iter().map(|&u| DVec3::X * problem.solved_part(u).length_squared()).collect();
    for &axis in &nodes.axes {
        let bend = |node| problem.solved_part(nodes.sum(&nodes.parabola(node, axis).bend, velocity));
        let bends: Vec<DVec3> = (0..nodes.len()).map(bend).collect();
        for (node, (squares, own)) in squares.iter_mut().zip(&bends).enumerate() {
            let scale = nodes.width(node, axis).powi(4);
            let neighbours = nodes.links[node][axis].iter().filter_map(|link| link.node());
            squares.y += scale * own.length_squared();
            squares.z += scale * neighbours.map(|other| own.distance_squared(bends[other])).fold(0.0, f64::max);
        }
    }
    let means = nodes.blurred(squares, WIDTH);
    means.into_iter().map(|mean| Roughness { speed: mean.x, second: mean.y, third: mean.z }).collect()
}
