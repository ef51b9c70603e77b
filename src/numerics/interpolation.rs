//! Polynomial interpolation between the nodes of three axes.

use glam::DVec3;

use crate::data::Lattice;

pub(crate) const LINEAR: usize = 2;
pub(crate) const CUBIC: usize = 4;

/// The indices of the nodes around a point, `width` along each axis, with their weights. A point outside takes the
/// values at the edge.
pub(crate) fn stencil(axes: [&[f64]; 3], point: DVec3, width: usize) -> Vec<([usize; 3], f64)> {
    let mut nodes = vec![([0; 3], 1.0)];
    for (axis, places) in axes.into_iter().enumerate().filter(|(_, places)| places.len() > 1) {
        let x = point[axis].clamp(places[0], places[places.len() - 1]);
        let Some(span) = Span::around(places, x, width) else { return Vec::new() };
        // Without its zero weights, a stencil on a node does not depend on which side rounding puts it.
        let weights = (span.first..).zip(span.weights).filter(|(_, weight)| weight.abs() > 1e-9);
        let spread = |(node, factor): (usize, f64)| {
            nodes.iter().map(move |&(mut indices, weight): &([usize; 3], f64)| {
                indices[axis] = node;
                (indices, weight * factor)
            })
        };
        nodes = weights.flat_map(spread).collect();
    }
    nodes
}

/// A field's value at a point: cubic, or linear where that would take a NaN and for a step beyond the lattice. None
/// further out, or in a gap.
pub(crate) fn vector_at(lattice: &Lattice, field: &[DVec3], point: DVec3) -> Option<DVec3> {
    let with_width = |width: usize| {
        let along = |axis: usize| Span::around(&lattice.axes()[axis], point[axis], width);
        let [x, y, z] = [along(0)?, along(1)?, along(2)?];
        let mut sum = DVec3::ZERO;
        for k in 0..z.count {
            for j in 0..y.count {
                let row = &field[lattice.node([x.first, y.first + j, z.first + k])..][..x.count];
                let line: DVec3 = row.iter().zip(x.weights).map(|(value, weight)| value * weight).sum();
                sum += line * (y.weights[j] * z.weights[k]);
            }
        }
        sum.is_finite().then_some(sum)
    };
    with_width(CUBIC).or_else(|| with_width(LINEAR))
}

/// Lagrange's weights on consecutive nodes of one axis.
struct Span {
    first: usize,
    count: usize,
    weights: [f64; CUBIC],
}

impl Span {
    /// None outside the nodes, which a line passes by a step. A lone node holds everywhere.
    #[inline]
    fn around(places: &[f64], x: f64, width: usize) -> Option<Self> {
        let count = width.min(places.len());
        let [first, last] = [places.first()?, places.last()?];
        let beyond = if count == LINEAR { (last - first) / (places.len() - 1) as f64 } else { 0.0 };
        if count > 1 && !(first - beyond..=last + beyond).contains(&x) {
            return None;
        }
        let first = places.partition_point(|&place| place <= x).saturating_sub(count / 2).min(places.len() - count);
        let nodes = &places[first..first + count];
        let mut weights = [0.0; CUBIC];
        for own in 0..count {
            let product = |from: f64| (0..count).filter(|&n| n != own).map(|n| from - nodes[n]).product::<f64>();
            weights[own] = product(x) / product(nodes[own]);
        }
        Some(Self { first, count, weights })
    }
}

/// The index of the node nearest to a place.
pub(crate) fn nearest(places: &[f64], x: f64) -> usize {
    let after = places.partition_point(|&place| place < x).min(places.len() - 1);
    after - usize::from(after > 0 && x - places[after - 1] < places[after] - x)
}

/// The width of the interval between nodes that holds a place, or of the nearest.
pub(crate) fn spacing_at(places: &[f64], x: f64) -> f64 {
    let after = places.partition_point(|&place| place < x).clamp(1, places.len() - 1);
    places[after] - places[after - 1]
}

/// Rises from 0 at 0 to 1 at 1, level at both.
pub(crate) fn smooth_step(share: f64) -> f64 {
    let share = share.clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_is_reproduced_on_uneven_nodes_up_to_the_edge() {
        let (xs, ys) = ([0.0, 0.1, 0.5, 0.6, 2.0], [-1.0, 0.0, 0.3, 1.0]);
        let cubic = |x: f64, y: f64| x.powi(3) - 2.0 * x * y.powi(3) + 1.0;
        for (x, y) in [(0.05, 0.9), (0.55, -0.2), (2.0, 0.3)] {
            let nodes = stencil([&xs, &ys, &[7.0]], DVec3::new(x, y, 0.0), CUBIC);
            let found: f64 = nodes.iter().map(|&([i, j, _], weight)| weight * cubic(xs[i], ys[j])).sum();
            assert!((found - cubic(x, y)).abs() < 1e-12);
        }
    }
}
