//! The rise of pressure in a shock, which the equations of smooth flow get wrong.
//!
//! Integrated through a shock, those give the isentropic rise, which at Mach 2 is 38% too high. Across a plane shock
//! with normal n, though, p + ρ(u·n)² is conserved and the velocity changes along n alone. So along each edge in a
//! shock, ln p changes as −ln(1 + (u·n)² ρ/p) does, however far the measurement has smeared it.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::domain::Domain;
use crate::data::Gas;
use crate::fluid::Regions;
use crate::geometry::outer;

/// The least share of the velocity gradient that is compression. A plane shock has 1, and down to 0.6 where it crosses a grid
/// in steps; a shear layer has 0 (Ducros et al. 1999).
const COMPRESSION: f64 = 0.5;
/// The least change of Mach number over a cell. With less, smooth recompression was taken in on a transonic aerofoil.
const STEEPNESS: f64 = 0.02;

/// Replaces the gradient of the logarithmic pressure at the nodes of shocks, and at their neighbours, whose stencils
/// reach into them.
pub(super) fn impose_shock_jumps(
    gradient: &mut [DVec3],
    gas: Gas,
    domain: &dyn Domain,
    places: &[DVec3],
    velocity: &[DVec3],
) {
    let in_shock = shock_nodes(gas, domain, velocity);
    if !in_shock.contains(&true) {
        return;
    }
    let mut is_replaced = in_shock.clone();
    domain
        .edges()
        .for_each(|edge| edge.both_ways().into_iter().for_each(|[node, other]| is_replaced[node] |= in_shock[other]));
    // At each node, the least-squares gradient of the rises along its edges.
    let mut sums = vec![(DMat3::ZERO, DVec3::ZERO); gradient.len()];
    domain.edges().for_each(|edge| {
        for end in edge.ends.into_iter().filter(|&end| is_replaced[end]) {
            let direction = (places[edge.ends[1]] - places[edge.ends[0]]) / edge.length;
            let states = edge.ends.map(|end| velocity[end]);
            let [before, after] = match edge.ends.iter().any(|&end| in_shock[end]) {
                true => squared_normal_machs(gas, states).map(|square| 1.0 / (1.0 + gas.heat_ratio * square)),
                false => states.map(|state| gas.isentropic_pressure(state.length_squared())),
            };
            let rise = (after / before).ln();
            sums[end].0 += outer(direction, direction);
            sums[end].1 += rise / edge.length * direction;
        }
    });
    for node in (0..gradient.len()).filter(|&node| is_replaced[node]) {
        let (directions, slopes) = sums[node];
        // A plane has no edge across it.
        gradient[node] = gas.pressure * ((directions + 1e-9 * DMat3::IDENTITY).inverse() * slopes);
    }
}

/// The nodes of steep compression that are joined to a place where the flow across it passes the speed of sound.
fn shock_nodes(gas: Gas, domain: &dyn Domain, velocity: &[DVec3]) -> Vec<bool> {
    let spacings = domain.edges().means_at_nodes(|_| f64::NAN, |edge, _| edge.length);
    let is_compressed = |node: usize| {
        let jacobian = domain.jacobian(velocity, node);
        let size = (jacobian.transpose() * jacobian).diagonal().element_sum().sqrt();
        let sound = gas.speed_of_sound(velocity[node].length_squared());
        -jacobian.diagonal().element_sum() > COMPRESSION * size && size * spacings[node] > STEEPNESS * sound
    };
    let compressed: Vec<bool> = (0..velocity.len()).into_par_iter().map(is_compressed).collect();
    let mut fronts = Vec::new();
    let mut sonic = Vec::new();
    domain.edges().for_each(|edge| {
        if edge.ends.iter().all(|&end| compressed[end]) {
            fronts.push(edge.ends.into());
            sonic.extend(is_sonic_between(gas, edge.ends.map(|end| velocity[end])).then_some(edge.ends[0]));
        }
    });
    let Regions { labels, count } = Regions::linking(velocity.len(), fronts);
    let mut is_shock = vec![false; count];
    sonic.into_iter().for_each(|node| is_shock[labels[node]] = true);
    labels.into_iter().map(|label| is_shock[label]).collect()
}

/// The square of each state's Mach number along the change between them.
fn squared_normal_machs(gas: Gas, states: [DVec3; 2]) -> [f64; 2] {
    let normal = (states[1] - states[0]).normalize_or_zero();
    states.map(|state| (state.dot(normal) / gas.speed_of_sound(state.length_squared())).powi(2))
}

fn is_sonic_between(gas: Gas, states: [DVec3; 2]) -> bool {
    let [first, second] = squared_normal_machs(gas, states);
    (first - 1.0) * (second - 1.0) < 0.0
}
