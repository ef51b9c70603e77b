//! What is joined, and where each part of the whole comes from.

use crate::data::{Dataset, Mesh};

pub(crate) struct Piece<'a> {
    pub data: &'a Dataset,
    /// A bent grid's place in the whole.
    pub first_node: [i64; 3],
}

/// For each point or cell of the whole, the piece that it comes from and its index there. None in a gap.
pub(super) type Sources = Vec<Option<(usize, usize)>>;

pub(super) struct Joined {
    pub mesh: Mesh,
    pub points: Sources,
    pub cells: Sources,
}
