//! Polynomial interpolation between the nodes of three axes.

use glam::{DVec3, DVec4};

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

/// Interpolates fields on a lattice: cubically, or linearly where that would take a NaN and for a step beyond it.
pub(crate) struct Sampler<'a> {
    lattice: &'a Lattice,
    axes: [CubicAxis<'a>; 3],
}

impl<'a> Sampler<'a> {
    pub fn new(lattice: &'a Lattice) -> Self {
        Self { lattice, axes: lattice.axes().each_ref().map(|places| CubicAxis::new(places)) }
    }

    /// None further out, or in a gap.
    #[inline(always)]
    pub fn vector_at(&self, field: &[DVec3], point: DVec3) -> Option<DVec3> {
        let [x, y, z] = &self.axes;
        if let (Some(x), Some(y), Some(z)) = (x.span(point.x), y.span(point.y), z.span(point.z))
            && let Some(value) = self.sum(field, [x, y, z])
        {
            return Some(value);
        }
        let linear = |axis: usize| Span::around(&self.lattice.axes()[axis], point[axis], LINEAR);
        self.sum(field, [linear(0)?, linear(1)?, linear(2)?])
    }

    #[inline(always)]
    fn sum(&self, field: &[DVec3], [x, y, z]: [Span; 3]) -> Option<DVec3> {
        let mut sum = DVec3::ZERO;
        for (k, z_weight) in (z.first..z.first + z.count).zip(z.weights) {
            for (j, y_weight) in (y.first..y.first + y.count).zip(y.weights) {
                let line = match field[self.lattice.node([x.first, j, k])..][..x.count] {
                    [a, b, c, d] => (a * x.weights[0] + b * x.weights[1]) + (c * x.weights[2] + d * x.weights[3]),
                    ref row => row.iter().zip(x.weights).map(|(value, weight)| value * weight).sum(),
                };
                sum += line * (y_weight * z_weight);
            }
        }
        sum.element_sum().is_finite().then_some(sum)
    }
}

/// What the cubic spans of one axis share.
struct CubicAxis<'a> {
    places: &'a [f64],
    /// The nodes in a unit of length, on average.
    density: f64,
    /// For each first node, the factors that make its span's weights one at their own nodes.
    scales: Vec<DVec4>,
}

impl<'a> CubicAxis<'a> {
    fn new(places: &'a [f64]) -> Self {
        let scales = |nodes: &[f64]| {
            DVec4::from(std::array::from_fn(|own| lagrange_products(nodes[own] - DVec4::from_slice(nodes))[own]))
                .recip()
        };
        let density = if let [first, .., last] = places { (places.len() - 1) as f64 / (last - first) } else { 0.0 };
        Self { places, density, scales: places.windows(CUBIC).map(scales).collect() }
    }

    #[inline(always)]
    fn span(&self, x: f64) -> Option<Span> {
        let places = self.places;
        if places.len() == 1 {
            return Some(Span { first: 0, count: 1, weights: [1.0; CUBIC] });
        }
        // Evenly spaced nodes need no search.
        let first = ((x - places.first()?) * self.density - 1.0) as usize;
        match (places.get(first..first.saturating_add(CUBIC)), self.scales.get(first)) {
            (Some(nodes), Some(scales)) if nodes[1] <= x && x < nodes[2] => {
                let weights = scales * lagrange_products(x - DVec4::from_slice(nodes));
                Some(Span { first, count: CUBIC, weights: weights.to_array() })
            }
            _ => Span::around(places, x, CUBIC),
        }
    }
}

/// For each of four offsets, the product of the others.
#[inline(always)]
fn lagrange_products(offsets: DVec4) -> DVec4 {
    let DVec4 { x: a, y: b, z: c, w: d } = offsets;
    DVec4::new(b * (c * d), a * (c * d), (a * b) * d, (a * b) * c)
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
    use crate::numerics::random_values;

    #[test]
    fn a_sampler_reproduces_a_cubic_and_passes_a_gap_linearly() {
        let even: Vec<f64> = (0..9).map(f64::from).collect();
        let uneven: Vec<f64> = even.iter().map(|x| x * x / 8.0).collect();
        let cubic = |DVec3 { x, y, z }: DVec3| DVec3::new(x * x * x - y * y * z, x * y * y * y, x + y);
        let lattice = Lattice::new([even, uneven, vec![2.0]]).unwrap();
        let sampler = Sampler::new(&lattice);
        let mut field: Vec<DVec3> = lattice.points().into_iter().map(cubic).collect();
        for pair in random_values(400, 1).chunks(2) {
            let point = DVec3::new(4.0 + 4.0 * pair[0], 4.0 + 4.0 * pair[1], 2.0);
            assert!(sampler.vector_at(&field, point).unwrap().abs_diff_eq(cubic(point), 1e-9), "{point}");
        }
        field[lattice.node([4, 4, 0])] = DVec3::NAN;
        assert_eq!(sampler.vector_at(&field, DVec3::new(2.5, 2.5, 2.0)).map(|value| value.z.round()), Some(5.0));
        assert_eq!(sampler.vector_at(&field, DVec3::new(3.5, 2.5, 2.0)), None);
        assert_eq!(sampler.vector_at(&field, DVec3::new(1e300, 2.5, 2.0)), None);
    }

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
