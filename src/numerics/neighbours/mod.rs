//! Neighbour search among scattered points.

#[cfg(test)]
mod tests;
mod tree;
mod vicinity;

pub(crate) use tree::{Cluster, Neighbour, Neighbours};
pub(crate) use vicinity::{Vicinity, View, nearest_to_each};
