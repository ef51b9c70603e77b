//! One edge of a mesh, and the mean over a node's edges.

#[derive(Clone, Copy, Debug)]
pub(in crate::pressure) struct Edge {
    /// Its place in an array of values on edges.
    pub slot: usize,
    pub ends: [usize; 2],
    pub length: f64,
    /// The area that it stands for over its length: its weight where all data are trusted alike.
    pub conductance: f64,
}

impl Edge {
    /// Its conductance times its `trust`, which is one where none is given.
    pub fn weight(self, trust: Option<&[f64]>) -> f64 {
        self.conductance * trust.map_or(1.0, |trust| trust[self.slot])
    }

    /// Each end, with the other.
    pub fn both_ways(self) -> [[usize; 2]; 2] {
        [self.ends, [self.ends[1], self.ends[0]]]
    }
}

/// The mean of the finite values given to it, or NaN.
#[derive(Clone, Copy)]
pub(super) struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    pub fn of(first: f64) -> Self {
        let mut mean = Self { sum: 0.0, count: 0.0 };
        mean.add(first);
        mean
    }

    #[inline(always)]
    pub fn add(&mut self, value: f64) {
        if value.is_finite() {
            self.sum += value;
            self.count += 1.0;
        }
    }

    pub fn value(self) -> f64 {
        self.sum / self.count
    }
}
