//! Recurrences along the lines of a lattice. Each step waits for the one before, so several lines advance together.

use rayon::prelude::*;

use crate::data::Lattice;
use crate::numerics::vector::BLOCK;

/// Enough rows to keep the processor busy, and few enough for its nearest cache.
const ROWS: usize = 4;

/// Lines along one axis that fill a range of nodes. They number those nodes from zero.
#[derive(Clone, Copy)]
pub(crate) struct Lines {
    /// The lattice's number for the first node.
    pub first: usize,
    /// From a node to the next on its line.
    pub stride: usize,
    length: usize,
    count: usize,
}

impl Lines {
    /// Visits each node after those before it on its line.
    #[inline(always)]
    pub fn forward(self, visit: impl FnMut(usize)) {
        self.visit(0..self.length, visit);
    }

    #[inline(always)]
    pub fn backward(self, visit: impl FnMut(usize)) {
        self.visit((0..self.length).rev(), visit);
    }

    #[inline(always)]
    fn visit(self, indices: impl Iterator<Item = usize>, mut visit: impl FnMut(usize)) {
        let between_lines = if self.stride == 1 { self.length } else { 1 };
        for index in indices {
            for line in 0..self.count {
                visit(index * self.stride + line * between_lines);
            }
        }
    }
}

/// Hands all the lines along an axis to `work`, some at a time and with the values at their nodes.
pub(crate) fn along_lines<T: Send>(
    lattice: &Lattice,
    axis: usize,
    values: &mut [T],
    work: impl Fn(Lines, &mut [T]) + Sync,
) {
    let stride = lattice.strides()[axis];
    let length = lattice.dims()[axis];
    let nodes = length * if stride == 1 { ROWS } else { stride };
    values.par_chunks_mut(nodes).enumerate().with_min_len(BLOCK / nodes).for_each(|(number, values)| {
        work(Lines { first: number * nodes, stride, length, count: values.len() / length }, values);
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counting_along_lines_gives_each_node_its_index() {
        for dims in [[7, 5, 3], [1, 6, 9], [5, 1, 2]] {
            let lattice = Lattice::uniform(dims, [0.0; 3], [1.0; 3]).unwrap();
            for axis in lattice.active_axes() {
                let index = |node: usize| lattice.indices(node)[axis];
                let mut counts = vec![[0; 2]; lattice.len()];
                along_lines(&lattice, axis, &mut counts, |lines, counts| {
                    lines.forward(|node| {
                        let is_first = index(lines.first + node) == 0;
                        counts[node][0] += if is_first { 1 } else { counts[node - lines.stride][0] + 1 };
                    });
                    lines.backward(|node| {
                        let is_last = index(lines.first + node) + 1 == dims[axis];
                        counts[node][1] += if is_last { 1 } else { counts[node + lines.stride][1] + 1 };
                    });
                });
                assert!((0..lattice.len()).all(|node| counts[node] == [index(node) + 1, dims[axis] - index(node)]));
            }
        }
    }
}
