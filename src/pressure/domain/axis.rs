//! The lengths, weights and integration rules along one axis of a lattice.

pub(super) struct Axis {
    /// Each node's share of the axis over the mean spacing. An end node counts in full, as the cosine transform has it.
    pub widths: Vec<f64>,
    /// That of each step, for nodes of unit width along the other axes.
    pub conductances: Vec<f64>,
    /// One over the square of each step's length.
    pub squared_rates: Vec<f64>,
    pub steps: Vec<Step>,
}

/// The interval from one node to the next.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub length: f64,
    /// The weights of the gradient at the four nodes around it, by whether the first and the last can be reached.
    pub rules: [[[f64; 4]; 2]; 2],
}

impl Axis {
    pub fn new(nodes: &[f64], spacing: f64) -> Self {
        let length = |step: usize| match nodes.len() {
            0 | 1 => spacing,
            count => nodes[step.min(count - 2) + 1] - nodes[step.min(count - 2)],
        };
        let step = |i: usize| {
            let [before, own, after] = [i.saturating_sub(1), i, i + 1].map(length);
            // The trapezoid, less its error from the curvature at whichever ends show one: fourth order.
            let bend = |first: f64, second: f64| {
                [1.0 / first, -1.0 / first - 1.0 / second, 1.0 / second]
                    .map(|w| w * own.powi(3) / (6.0 * (first + second)))
            };
            let rule = |start: f64, end: f64| {
                let [a, b, c] = bend(before, own).map(|w| w * start);
                let [d, e, f] = bend(own, after).map(|w| w * end);
                [-a, 0.5 * own - b - d, 0.5 * own - c - e, -f]
            };
            let rules = [[rule(0.0, 0.0), rule(0.0, 1.0)], [rule(1.0, 0.0), rule(0.5, 0.5)]];
            Step { length: own, rules }
        };
        let width = |i: usize| 0.5 * (length(i.saturating_sub(1)) + length(i)) / spacing;
        let conductances = (0..nodes.len()).map(|i| 1.0 / (length(i) * spacing)).collect();
        Self {
            conductances,
            widths: (0..nodes.len()).map(width).collect(),
            squared_rates: (0..nodes.len()).map(|step| length(step).powi(-2)).collect(),
            steps: (0..nodes.len()).map(step).collect(),
        }
    }
}
