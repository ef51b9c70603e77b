//! A hierarchy of bounding boxes, for finding the few items near a point or along a segment.

use glam::DVec3;

const ITEMS_IN_A_LEAF: usize = 4;

pub(crate) struct Tree {
    nodes: Vec<Node>,
    items: Vec<usize>,
}

/// A leaf holds `count` items from `first`. A branch has none, and its children are nodes `first` and `first + 1`.
#[derive(Clone, Copy, Default)]
struct Node {
    bounds: [DVec3; 2],
    first: usize,
    count: usize,
}

impl Tree {
    pub fn new(boxes: &[[DVec3; 2]]) -> Self {
        let mut tree = Self { nodes: Vec::new(), items: (0..boxes.len()).collect() };
        if !boxes.is_empty() {
            tree.nodes.push(Node::default());
            tree.split(0, 0, boxes.len(), boxes);
        }
        tree
    }

    fn split(&mut self, node: usize, first: usize, count: usize, boxes: &[[DVec3; 2]]) {
        let items = &mut self.items[first..first + count];
        if count <= ITEMS_IN_A_LEAF {
            let bounds = super::bounds_of(items.iter().flat_map(|&item| boxes[item]));
            self.nodes[node] = Node { bounds, first, count };
            return;
        }
        let centre = |item: usize| boxes[item][0] + boxes[item][1];
        let [low, high] = super::bounds_of(items.iter().map(|&item| centre(item)));
        let axis = (high - low).max_position();
        let half = count / 2;
        items.select_nth_unstable_by(half, |&a, &b| centre(a)[axis].total_cmp(&centre(b)[axis]));
        let child = self.nodes.len();
        self.nodes.extend([Node::default(); 2]);
        self.split(child, first, half, boxes);
        self.split(child + 1, first + half, count - half, boxes);
        let [a, b] = [self.nodes[child].bounds, self.nodes[child + 1].bounds];
        self.nodes[node] = Node { bounds: [a[0].min(b[0]), a[1].max(b[1])], first: child, count: 0 };
    }

    /// Visits the items in boxes that cost no more than a limit, cheap boxes first. A visit returns the new limit.
    #[inline]
    fn search(&self, cost: impl Fn(&[DVec3; 2]) -> f64, mut limit: f64, mut visit: impl FnMut(usize) -> f64) {
        let Some(root) = self.nodes.first() else { return };
        let mut stack = [(0, 0.0); 48];
        stack[0].1 = cost(&root.bounds);
        let mut depth = 1;
        while depth > 0 {
            depth -= 1;
            let (node, least) = stack[depth];
            if least > limit || least.is_nan() {
                continue;
            }
            let Node { first, count, .. } = self.nodes[node];
            for &item in &self.items[first.min(self.items.len())..][..count] {
                limit = visit(item);
            }
            if count == 0 {
                let a = (first, cost(&self.nodes[first].bounds));
                let b = (first + 1, cost(&self.nodes[first + 1].bounds));
                (stack[depth], stack[depth + 1]) = if a.1 < b.1 { (b, a) } else { (a, b) };
                depth += 2;
            }
        }
    }

    /// At least every item whose box reaches a level of an axis, ascending.
    pub fn at_level(&self, axis: usize, level: f64) -> Vec<usize> {
        let (gap, mut items) = (|[low, high]: &[DVec3; 2]| (low[axis] - level).max(level - high[axis]), Vec::new());
        self.search(gap, 0.0, |item| {
            items.push(item);
            0.0
        });
        items.sort_unstable();
        items
    }

    /// The greatest height along a direction, over a point, of the items within a radius of it, given each item's. It
    /// is at least `floor`, and the higher that is, the sooner it is found.
    pub fn highest(&self, point: DVec3, radius: f64, up: DVec3, floor: f64, height: impl Fn(usize) -> f64) -> f64 {
        let depth = |bounds: &[DVec3; 2]| {
            let top = ((bounds[0] - point) * up).max((bounds[1] - point) * up).element_sum();
            if squared_distance(bounds, point) <= radius * radius { -top } else { f64::INFINITY }
        };
        self.least(depth, -floor, |item| -height(item)).map_or(floor, |(_, depth)| -depth)
    }

    /// The nearest item within a radius, given each item's squared distance.
    pub fn nearest(&self, point: DVec3, radius: f64, squared: impl Fn(usize) -> f64) -> Option<usize> {
        self.least(|bounds| squared_distance(bounds, point), radius * radius, squared).map(|(item, _)| item)
    }

    /// The least share of the way from `a` to `b` at which an item is met, given each item's.
    pub fn first_along(&self, a: DVec3, b: DVec3, share: impl Fn(usize) -> f64) -> Option<f64> {
        let rate = (b - a).recip();
        let entry = |[low, high]: &[DVec3; 2]| {
            let mut enter = 0.0f64;
            let mut leave = 1.0f64;
            for axis in 0..3 {
                if rate[axis].is_finite() {
                    let from = (low[axis] - a[axis]) * rate[axis];
                    let to = (high[axis] - a[axis]) * rate[axis];
                    (enter, leave) = (enter.max(from.min(to)), leave.min(from.max(to)));
                } else if a[axis] < low[axis] || a[axis] > high[axis] {
                    return f64::INFINITY;
                }
            }
            if enter <= leave { enter } else { f64::INFINITY }
        };
        self.least(entry, 1.0, share).map(|(_, share)| share)
    }

    #[inline]
    fn least(
        &self,
        bound: impl Fn(&[DVec3; 2]) -> f64,
        limit: f64,
        cost: impl Fn(usize) -> f64,
    ) -> Option<(usize, f64)> {
        let mut best = None;
        let mut least = limit.min(f64::MAX);
        self.search(bound, least, |item| {
            let cost = cost(item);
            if cost <= least {
                (best, least) = (Some((item, cost)), cost);
            }
            least
        });
        best
    }
}

/// The squared distance from a point to a box: zero inside it.
#[inline]
pub(super) fn squared_distance([low, high]: &[DVec3; 2], point: DVec3) -> f64 {
    (*low - point).max(point - *high).max(DVec3::ZERO).length_squared()
}
