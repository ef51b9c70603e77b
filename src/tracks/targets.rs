//! The places that want values: the nodes of a mesh that particles support.

use glam::DVec3;
use rayon::prelude::*;

use super::batches::in_order;
use super::scene::{Boundary, Scene, Target};
use crate::data::Mesh;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::neighbours::{Cluster, Neighbour, Neighbours, Vicinity};

/// The nodes that look for particles together.
const CLUSTER: usize = 64;
/// The reaches around a cluster are seldom more than this many times that at its middle.
const LEEWAY: f64 = 1.2;

/// Places in the order of their tree, so that close ones are close in memory.
pub(super) struct Targets {
    pub list: Vec<Target>,
    pub tree: Neighbours,
    /// Each one's place in the list that they were picked from.
    origins: Vec<usize>,
    origin_count: usize,
}

impl Targets {
    pub fn new(all: &[Target]) -> Self {
        let tree = Neighbours::new(&all.iter().map(|target| target.position).collect::<Vec<_>>());
        let origins: Vec<usize> = tree.order().collect();
        let list = origins.iter().map(|&origin| all[origin]).collect();
        Self { list, tree: tree.keeping(|_| true), origins, origin_count: all.len() }
    }

    /// The nodes in the fluid that particles support, and every node's support.
    pub fn supported(
        scene: &Scene,
        mesh: &Mesh,
        boundary: Option<Boundary>,
        radius: Option<f64>,
        monitor: &dyn Monitor,
    ) -> Result<(Self, Vec<f64>)> {
        let is_solid =
            boundary.zip(mesh.lattice()).map_or(Vec::new(), |(boundary, lattice)| boundary.wall.solid_nodes(lattice));
        let tree = Neighbours::new(&mesh.points());
        let examine = |cluster: &Cluster| {
            let Scene { seeding, .. } = scene;
            let reach = || LEEWAY * seeding.reach_of(seeding.tree.closest(cluster[cluster.len() / 2].0));
            let mut vicinity = Vicinity::new(&seeding.tree, cluster, radius.unwrap_or_else(reach));
            let mut found = Vec::with_capacity(cluster.len());
            for &(position, node) in cluster.iter().filter(|&&(_, node)| is_solid.get(node) != Some(&true)) {
                let target = Target { position, eye: scene.eye(position) };
                found.push((node, target, scene.support(target, &vicinity.view_from(position), radius)));
            }
            found
        };
        let node_count = tree.index_count();
        let mut list = Vec::with_capacity(node_count);
        let mut origins = Vec::with_capacity(node_count);
        let mut support = vec![0.0; node_count];
        let keep = |found: Vec<(usize, Target, usize)>| {
            for (node, target, count) in found.into_iter().filter(|&(.., count)| count > 0) {
                list.push(target);
                origins.push(node);
                support[node] = count as f64;
            }
        };
        in_order(&tree.clusters(CLUSTER), examine, keep, "finding the particles", monitor)?;
        let tree = tree.keeping(|node| support[node] > 0.0);
        Ok((Self { list, tree, origins, origin_count: node_count }, support))
    }

    /// Those in sight of a place and within a radius of it.
    pub fn in_sight(&self, scene: &Scene, from: Target, radius: f64) -> Vec<Neighbour> {
        let mut found = self.tree.gather(from.position, radius);
        if !scene.sees_all_within(from.eye, radius) {
            found.retain(|near| scene.sees(from.eye, self.list[near.index].eye));
        }
        found
    }

    /// The targets' values in the order of the places that they were picked from, with `blank` at the others.
    pub fn placed<T: Copy>(&self, values: &[T], blank: T) -> Vec<T> {
        let mut placed = vec![blank; self.origin_count];
        self.origins.iter().zip(values).for_each(|(&origin, &value)| placed[origin] = value);
        placed
    }

    /// For each target, the index of the closest of some points; zero if there are none.
    pub fn closest_of(&self, points: &[DVec3]) -> Vec<usize> {
        let tree = Neighbours::new(points);
        let of_cluster = |cluster: Cluster<'_>| {
            let middle = cluster[cluster.len() / 2].0;
            let size = cluster.iter().map(|(place, _)| place.distance_squared(middle)).fold(0.0, f64::max).sqrt();
            let distance = tree.closest(middle).map_or(0.0, |near| near.distance_squared.sqrt());
            let mut vicinity = Vicinity::new(&tree, cluster, distance + size);
            let closest =
                |&(place, _): &(DVec3, usize)| vicinity.view_from(place).closest().map_or(0, |near| near.index);
            cluster.iter().map(closest).collect()
        };
        self.tree.clusters(CLUSTER).into_par_iter().map(of_cluster).collect::<Vec<Vec<usize>>>().concat()
    }
}
