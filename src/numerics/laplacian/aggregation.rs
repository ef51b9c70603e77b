//! Groups a graph's nodes along its strong edges, by repeated pairing (Napov and Notay 2012).

use super::graph::Graph;

/// The worst quality of a pair that is taken while better ones remain. Pairs on an even lattice score 2 or 3.
const QUALITY_LIMIT: f64 = 4.0;
/// The least factor by which a level shrinks, so that visiting it twice keeps the cycle's cost linear.
const SHRINKAGE: f64 = 3.5;

/// Each node's group, and the graph of the groups. A node with no edge is in none: relaxation solves it.
pub(super) fn aggregate(graph: &Graph) -> (Vec<Option<u32>>, Graph) {
    let mut masses = graph.diagonal();
    let mut groups: Vec<Option<u32>> = (0..graph.len() as u32).map(Some).collect();
    let mut coarse = None::<Graph>;
    let mut limit = QUALITY_LIMIT;
    loop {
        let current = coarse.as_ref().unwrap_or(graph);
        let (pairs, pair_masses) = pair_up(current, &masses, limit, coarse.is_none());
        if pair_masses.len() as f64 > 0.75 * current.len() as f64 {
            limit *= 2.0;
        }
        let merged = current.merged(&pairs, pair_masses.len());
        groups.iter_mut().for_each(|group| *group = group.and_then(|group| pairs[group as usize]));
        if merged.len() as f64 * SHRINKAGE <= graph.len() as f64 || !merged.has_edges() || limit.is_infinite() {
            return (groups, merged);
        }
        (coarse, masses) = (Some(merged), pair_masses);
    }
}

/// One round of pairing. A group's mass is the sum of its fine nodes' diagonals, and a pair's quality is the ratio by
/// which relaxation fails to see the difference between its halves: lower is better.
fn pair_up(graph: &Graph, masses: &[f64], limit: f64, drops_lone_nodes: bool) -> (Vec<Option<u32>>, Vec<f64>) {
    let mut groups = vec![None::<u32>; graph.len()];
    let mut group_masses = Vec::<f64>::new();
    for node in 0..graph.len() {
        if groups[node].is_some() || (drops_lone_nodes && graph.edges_of(node).next().is_none()) {
            continue;
        }
        let best = |is_taken: bool| {
            let candidates = graph.edges_of(node).filter(|&(other, _)| groups[other].is_some() == is_taken);
            let scored = candidates.map(|(other, weight)| {
                let mass = groups[other].map_or(masses[other], |group| group_masses[group as usize]);
                (other, masses[node] / (masses[node] + mass) * mass / weight)
            });
            // Near ties go to the first, which keeps the groups of a regular grid regular.
            scored
                .filter(|&(_, quality)| quality <= limit)
                .reduce(|best, next| if next.1 < 0.9 * best.1 { next } else { best })
        };
        let partner = best(false).or_else(|| best(true)).map(|(other, _)| other);
        let group = partner.and_then(|other| groups[other]).unwrap_or(group_masses.len() as u32);
        group_masses.resize(group_masses.len().max(group as usize + 1), 0.0);
        for member in partner.into_iter().chain([node]) {
            if groups[member].replace(group).is_none() {
                group_masses[group as usize] += masses[member];
            }
        }
    }
    (groups, group_masses)
}
