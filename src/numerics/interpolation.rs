//! Polynomial interpolation between the nodes of three axes.

use glam::{DVec3, DVec4};

use super::least_squares::add_multiple;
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
        self.inner_value(field, point).or_else(|| self.outer_value(field, point))
    }

    /// The quick way, for a point with two nodes on each side along x and y.
    #[inline(always)]
    fn inner_value(&self, field: &[DVec3], point: DVec3) -> Option<DVec3> {
        let [x, y, z] = &self.axes;
        let (i, x_weights) = x.inner_span(point.x)?;
        let (j, y_weights) = y.inner_span(point.y)?;
        let row_length = x.places.len();
        let corner = i + row_length * j;
        let mut columns = [0.0; 3 * CUBIC];
        if z.places.len() == 1 {
            add_rows(&mut columns, &field[corner..], row_length, y_weights);
        } else {
            let (k, z_weights) = z.inner_span(point.z)?;
            for (layer, z_weight) in (k..).zip(z_weights.to_array()) {
                let rows = &field[corner + layer * row_length * y.places.len()..];
                add_rows(&mut columns, rows, row_length, z_weight * y_weights);
            }
        }
        let [a, b, c, d]: [DVec3; CUBIC] = bytemuck::cast(columns);
        let sum = (a * x_weights.x + b * x_weights.y) + (c * x_weights.z + d * x_weights.w);
        sum.element_sum().is_finite().then_some(sum)
    }

    #[inline(never)]
    fn outer_value(&self, field: &[DVec3], point: DVec3) -> Option<DVec3> {
        let with_width = |width: usize| {
            let along = |axis: usize| Span::around(self.axes[axis].places, point[axis], width);
            let [x, y, z] = [along(0)?, along(1)?, along(2)?];
            let mut sum = DVec3::ZERO;
            for k in 0..z.count {
                for j in 0..y.count {
                    let row = &field[self.lattice.node([x.first, y.first + j, z.first + k])..][..x.count];
                    let line: DVec3 = row.iter().zip(x.weights).map(|(value, weight)| value * weight).sum();
                    sum += line * (y.weights[j] * z.weights[k]);
                }
            }
            sum.is_finite().then_some(sum)
        };
        with_width(CUBIC).or_else(|| with_width(LINEAR))
    }
}

/// Adds the first vectors of four rows, each row with its weight. Their components lie side by side, as SIMD wants.
#[inline(always)]
fn add_rows(columns: &mut [f64; 3 * CUBIC], rows: &[DVec3], row_length: usize, weights: DVec4) {
    for (row, weight) in weights.to_array().into_iter().enumerate() {
        add_multiple(columns, weight, bytemuck::cast_slice(&rows[row * row_length..][..CUBIC]));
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

    /// The first node and the weights, if there are two nodes on each side.
    #[inline(always)]
    fn inner_span(&self, x: f64) -> Option<(usize, DVec4)> {
        // Evenly spaced nodes need no search.
        let mut first = ((x - self.places.first()?) * self.density - 1.0) as u32 as usize;
        if !self.places.get(first + 1..first + 3).is_some_and(|middle| middle[0] <= x && x < middle[1]) {
            first = self.places.partition_point(|&place| place <= x).checked_sub(2)?;
        }
        let nodes = DVec4::from_slice(self.places.get(first..first + CUBIC)?);
        Some((first, self.scales[first] * lagrange_products(x - nodes)))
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
    fn a_sampler_agrees_with_the_plain_stencil_in_a_volume() {
        let axis = |count: u32, power: f64| (0..count).map(move |n| (f64::from(n) / f64::from(count - 1)).powf(power));
        let lattice = Lattice::new([axis(7, 1.0).collect(), axis(6, 1.5).collect(), axis(8, 0.7).collect()]).unwrap();
        let field: Vec<DVec3> = random_values(3 * lattice.len(), 2).chunks(3).map(DVec3::from_slice).collect();
        let sampler = Sampler::new(&lattice);
        for point in random_values(600, 3).chunks(3).map(|unit| 0.5 + 0.5 * DVec3::from_slice(unit)) {
            let terms = stencil(lattice.axes().each_ref().map(Vec::as_slice), point, CUBIC);
            let plain: DVec3 = terms.iter().map(|&(at, weight)| weight * field[lattice.node(at)]).sum();
            assert!(sampler.vector_at(&field, point).unwrap().abs_diff_eq(plain, 1e-12), "{point}");
        }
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
