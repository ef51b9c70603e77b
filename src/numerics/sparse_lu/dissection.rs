//! The symbolic factorisation: nested dissection (George, 1973) by planes through the unknowns' positions.

use std::ops::Range;

use glam::DVec3;

use super::{Scalar, SparseMatrix};

/// Sets this small are eliminated as one dense block.
const LEAF_SIZE: usize = 16;

/// A separator or a leaf. Unknowns are named by their rank in the order of elimination.
pub(super) struct Node {
    pub own: Range<usize>,
    /// The later unknowns that this node and those below it touch, ascending.
    pub border: Vec<usize>,
    pub children: Option<[usize; 2]>,
}

impl Node {
    /// Where an unknown stands among the node's own and then its border.
    pub fn place(&self, rank: usize) -> Option<usize> {
        if self.own.contains(&rank) {
            Some(rank - self.own.start)
        } else {
            self.border.binary_search(&rank).ok().map(|place| self.own.len() + place)
        }
    }
}

/// An order of elimination, which serves every matrix within one pattern, real or complex.
pub(crate) struct Dissection {
    /// Children come before their parent.
    pub(super) nodes: Vec<Node>,
    /// The unknown of each rank.
    order: Vec<usize>,
    pub(super) ranks: Vec<usize>,
}

impl Dissection {
    /// `positions` says where each unknown lies. They decide the cost alone, never the answer.
    pub fn new<T: Scalar>(matrix: &SparseMatrix<T>, positions: &[DVec3]) -> Self {
        let mut neighbours = vec![Vec::new(); matrix.size()];
        for (row, column, _) in matrix.entries() {
            if row != column && !neighbours[row].contains(&(column as u32)) {
                neighbours[row].push(column as u32);
                neighbours[column].push(row as u32);
            }
        }
        Self::of_graph(&neighbours, positions)
    }

    /// The same from each unknown's neighbours, which must name it in turn.
    pub fn of_graph(neighbours: &[Vec<u32>], positions: &[DVec3]) -> Self {
        let count = neighbours.len();
        let mut cutter = Cutter { neighbours, positions, sides: vec![Side::Outside; count] };
        let mut tree = Self { nodes: Vec::new(), order: Vec::with_capacity(count), ranks: vec![0; count] };
        tree.dissect((0..count).collect(), &mut cutter);
        for index in 0..tree.nodes.len() {
            let Node { own, children, .. } = &tree.nodes[index];
            let touched = tree.order[own.clone()].iter().flat_map(|&unknown| &neighbours[unknown]);
            let inherited = children.iter().flatten().flat_map(|&child| tree.nodes[child].border.iter().copied());
            let all = touched.map(|&other| tree.ranks[other as usize]).chain(inherited);
            let mut border: Vec<usize> = all.filter(|&rank| rank >= own.end).collect();
            border.sort_unstable();
            border.dedup();
            tree.nodes[index].border = border;
        }
        tree
    }

    fn dissect(&mut self, set: Vec<usize>, cutter: &mut Cutter) -> usize {
        let (own, children) = match cutter.best_cut(&set) {
            Some(Cut { halves, separator }) => (separator, Some(halves.map(|half| self.dissect(half, cutter)))),
            None => (set, None),
        };
        let start = self.order.len();
        own.iter().enumerate().for_each(|(offset, &unknown)| self.ranks[unknown] = start + offset);
        self.order.extend(own);
        self.nodes.push(Node { own: start..self.order.len(), border: Vec::new(), children });
        self.nodes.len() - 1
    }

    /// The unknowns in the order of their elimination.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// About the most memory that a factorisation takes, in bytes.
    pub fn bytes<T>(&self) -> f64 {
        let square = |count: usize| (count as f64).powi(2);
        let front = |node: &Node| square(node.own.len() + node.border.len());
        let factors: f64 = self.nodes.iter().map(|node| front(node) - square(node.border.len())).sum();
        let workspace = 4.0 * self.nodes.iter().map(front).fold(0.0, f64::max);
        1.2 * (factors + workspace) * size_of::<T>() as f64
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Low,
    High,
    Outside,
}

struct Cut {
    halves: [Vec<usize>; 2],
    separator: Vec<usize>,
}

struct Cutter<'a> {
    neighbours: &'a [Vec<u32>],
    positions: &'a [DVec3],
    sides: Vec<Side>,
}

impl Cutter<'_> {
    fn best_cut(&mut self, set: &[usize]) -> Option<Cut> {
        if set.len() <= LEAF_SIZE {
            return None;
        }
        let cost = |cut: &Cut| cut.separator.len() as f64 / (1 + cut.halves[0].len().min(cut.halves[1].len())) as f64;
        (0..3).filter_map(|axis| self.cut(set, axis)).min_by(|a, b| cost(a).total_cmp(&cost(b)))
    }

    /// Halves a set at its median along an axis. The separator is the thinner of the two layers that meet there.
    fn cut(&mut self, set: &[usize], axis: usize) -> Option<Cut> {
        let mut places: Vec<f64> = set.iter().map(|&unknown| self.positions[unknown][axis]).collect();
        let median = *places.select_nth_unstable_by(set.len() / 2, f64::total_cmp).1;
        let has_lower = places.iter().any(|&place| place < median);
        let is_low = |place: f64| if has_lower { place < median } else { place <= median };
        let (low, high): (Vec<usize>, Vec<usize>) = set.iter().partition(|&&at| is_low(self.positions[at][axis]));
        if low.is_empty() || high.is_empty() {
            return None;
        }
        low.iter().for_each(|&unknown| self.sides[unknown] = Side::Low);
        high.iter().for_each(|&unknown| self.sides[unknown] = Side::High);
        let peel = |half: &[usize], facing: Side| -> (Vec<usize>, Vec<usize>) {
            half.iter().partition(|&&at| self.neighbours[at].iter().any(|&other| self.sides[other as usize] == facing))
        };
        let (low_layer, low_rest) = peel(&low, Side::High);
        let (high_layer, high_rest) = peel(&high, Side::Low);
        set.iter().for_each(|&unknown| self.sides[unknown] = Side::Outside);
        Some(if low_layer.len() <= high_layer.len() {
            Cut { halves: [low_rest, high], separator: low_layer }
        } else {
            Cut { halves: [low, high_rest], separator: high_layer }
        })
    }
}
