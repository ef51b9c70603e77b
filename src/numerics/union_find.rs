//! Groups of items that have been joined, directly or through others.

pub(crate) struct UnionFind {
    parents: Vec<usize>,
}

impl UnionFind {
    pub fn new(count: usize) -> Self {
        Self { parents: (0..count).collect() }
    }

    /// The lowest item of an item's group.
    pub fn root(&mut self, mut item: usize) -> usize {
        while self.parents[item] != item {
            self.parents[item] = self.parents[self.parents[item]];
            item = self.parents[item];
        }
        item
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let a = self.root(a);
        let b = self.root(b);
        self.parents[a.max(b)] = a.min(b);
    }

    /// Each item's group, numbered from zero in order of appearance, and the number of groups.
    pub fn into_labels(self) -> (Vec<usize>, usize) {
        let mut labels = self.parents;
        let mut count = 0;
        for item in 0..labels.len() {
            // A parent comes before its child, so it holds its label already.
            let parent = labels[item];
            labels[item] = if parent == item { count } else { labels[parent] };
            count += usize::from(parent == item);
        }
        (labels, count)
    }
}
