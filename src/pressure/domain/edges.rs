//! Loops over the edges of any mesh.

use super::edge::{Edge, Mean};
use super::edge_list::EdgeList;
use super::lattice_edges::LatticeEdges;

/// Not a trait object, so that what a loop does with each edge is compiled into it.
#[derive(Clone, Copy)]
pub(in crate::pressure) enum Edges<'a> {
    Lattice(&'a LatticeEdges),
    List(&'a EdgeList),
}

impl Edges<'_> {
    /// The length of an array of values on edges.
    pub fn slot_count(self) -> usize {
        match self {
            Self::Lattice(lattice) => lattice.slot_count(),
            Self::List(list) => list.edges.len(),
        }
    }

    pub fn for_each(self, visit: impl FnMut(Edge)) {
        match self {
            Self::Lattice(lattice) => lattice.for_each_edge(visit),
            Self::List(list) => list.iter().for_each(visit),
        }
    }

    /// A value for each edge, in its slot. Slots without an edge hold zero.
    pub fn map(self, rule: impl Fn(Edge) -> f64 + Sync) -> Vec<f64> {
        match self {
            Self::Lattice(lattice) => lattice.map_edges(rule),
            Self::List(list) => list.iter().map(rule).collect(),
        }
    }

    /// The mean square, over each node's edges, of the measured slope less the pressure's. NaN at a node with no edge.
    pub fn squared_misfits(self, increments: &[f64], pressure: &[f64]) -> Vec<f64> {
        let misfit =
            |edge: Edge| (increments[edge.slot] - pressure[edge.ends[1]] + pressure[edge.ends[0]]) / edge.length;
        match self {
            Self::Lattice(lattice) => lattice.squared_misfits(increments, pressure),
            Self::List(_) => self.means_at_nodes(|_| f64::NAN, |edge, _| misfit(edge).powi(2)),
        }
    }

    /// At each node, the mean of the finite ones among `own(node)` and `term(edge, other end)` for each of its edges.
    pub fn means_at_nodes(
        self,
        own: impl Fn(usize) -> f64 + Sync,
        term: impl Fn(Edge, usize) -> f64 + Sync,
    ) -> Vec<f64> {
        match self {
            Self::Lattice(lattice) => lattice.means_at_nodes(own, term),
            Self::List(list) => {
                let mut means: Vec<Mean> = (0..list.points.len() / 3).map(|node| Mean::of(own(node))).collect();
                for edge in list.iter() {
                    edge.both_ways().into_iter().for_each(|[node, other]| means[node].add(term(edge, other)));
                }
                means.into_iter().map(Mean::value).collect()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Buffer, Lattice, Mesh};
    use crate::fluid::FluidGrid;
    use crate::numerics::random_values;

    #[test]
    fn a_lattice_with_holes_gives_the_same_means_as_the_list_of_its_edges() {
        for dims in [[7, 5, 4], [9, 6, 1], [1, 4, 8], [5, 1, 3]] {
            let lattice = Lattice::uniform(dims, [0.0; 3], [0.5, 0.2, 1.5]).unwrap();
            let values = random_values(lattice.len(), 4);
            let has_value: Vec<bool> = values.iter().map(|&value| value > -0.6).collect();
            let domain = LatticeEdges::new(FluidGrid::new(&lattice, &has_value, None));
            let edges = Edges::Lattice(&domain);
            let mut links = Vec::new();
            edges.for_each(|edge| links.push((edge.ends, edge.conductance)));
            let points = Buffer::from_vectors(Mesh::Image(lattice).points().into_owned());
            let list = EdgeList { points, edges: links };
            let [fast, plain] = [edges, Edges::List(&list)].map(|edges| {
                let slopes = edges.map(|edge| (values[edge.ends[1]] - values[edge.ends[0]]) / edge.length);
                let means = edges.means_at_nodes(
                    |node| values[node],
                    |edge, other| slopes[edge.slot] * edge.conductance + values[other],
                );
                [means, edges.squared_misfits(&slopes, &values)].concat()
            });
            let agree = |(fast, plain): (&f64, &f64)| (fast - plain).abs() < 1e-10 || (fast.is_nan() && plain.is_nan());
            assert!(fast.iter().zip(&plain).all(agree), "{dims:?}");
        }
    }
}
