//! Monomials in the axes that the particles span, and the linear conditions of zero divergence and zero curl.

use std::collections::HashMap;

use glam::DVec3;

/// A linear condition on a vector polynomial's coefficients, as (component, monomial, factor).
pub(super) type Condition = Vec<(usize, usize, f64)>;

/// Monomials are evaluated at this many points at once.
pub(super) const LANES: usize = 4;
pub(super) type Lanes = [f64; LANES];

pub(super) struct Basis {
    size: usize,
    /// The exponents of the monomials, the low degrees first, and then those of their products.
    exponents: Vec<[usize; 3]>,
    /// Each monomial after the first is an earlier one times a coordinate.
    recipes: Vec<(usize, usize)>,
    /// For each pair of monomials, the place of their product.
    pub products: Vec<usize>,
    pub divergence: Vec<Condition>,
    pub curl: Vec<Condition>,
}

impl Basis {
    pub fn new(axes: &[usize], degree: usize) -> Self {
        let mut exponents = vec![[0; 3]];
        let mut recipes = Vec::new();
        let raised = |mut exponent: [usize; 3], axis: usize| {
            exponent[axis] += 1;
            exponent
        };
        let mut lower = 0;
        while exponents[lower].iter().sum::<usize>() < 2 * degree {
            for &axis in axes {
                let next = raised(exponents[lower], axis);
                if !exponents.contains(&next) {
                    exponents.push(next);
                    recipes.push((lower, axis));
                }
            }
            lower += 1;
        }
        let below = |degree: usize| exponents.partition_point(|exponent| exponent.iter().sum::<usize>() < degree);
        let places: HashMap<[usize; 3], usize> = exponents.iter().copied().zip(0..).collect();
        let size = below(degree + 1);
        let product = |n: usize| places[&[0, 1, 2].map(|axis| exponents[n / size][axis] + exponents[n % size][axis])];
        let products = (0..size * size).map(product).collect();
        // The part of a component's derivative along an axis that multiplies one monomial.
        let derivative = |component: usize, axis: usize, of: [usize; 3], sign: f64| {
            (component, places[&raised(of, axis)], sign * (of[axis] + 1) as f64)
        };
        let mut divergence = Vec::new();
        let mut curl = Vec::new();
        for &of in &exponents[..below(degree)] {
            divergence.push(axes.iter().map(|&axis| derivative(axis, axis, of, 1.0)).collect());
            for (n, &a) in axes.iter().enumerate() {
                curl.extend(axes[..n].iter().map(|&b| vec![derivative(a, b, of, 1.0), derivative(b, a, of, -1.0)]));
            }
        }
        Self { size, exponents, recipes, products, divergence, curl }
    }

    /// Zero divergence about an axis, `r ∇·u + u_r = 0`, where `r` runs along `across` and is `centre` at the origin.
    pub fn divergence_about_axis(&self, across: usize, centre: f64) -> Vec<Condition> {
        let scale = centre.abs().max(1.0).recip();
        let times = |monomial: usize, factor: f64| {
            self.divergence[monomial].iter().map(move |&(component, n, own)| (component, n, factor * own))
        };
        let condition = |monomial: usize| {
            let is_lower = |lower: &[usize; 3]| {
                (0..3).all(|axis| lower[axis] + usize::from(axis == across) == self.exponents[monomial][axis])
            };
            let of_lower = self.exponents.iter().position(is_lower).into_iter().flat_map(|lower| times(lower, scale));
            times(monomial, scale * centre).chain(of_lower).chain([(across, monomial, scale)]).collect()
        };
        (0..self.divergence.len()).map(condition).collect()
    }

    pub fn len(&self) -> usize {
        self.size
    }

    /// The number of distinct products of two monomials. The monomials themselves are the first of them.
    pub fn product_count(&self) -> usize {
        self.exponents.len()
    }

    /// Fills `values` with the monomials, or with all products if it has room, at some points and times their factors.
    #[inline(always)]
    pub fn evaluate(&self, points: impl Iterator<Item = (DVec3, f64)>, values: &mut [Lanes]) {
        let mut coordinates = [[0.0; LANES]; 3];
        values[0] = [0.0; LANES];
        for (lane, (point, factor)) in (0..LANES).zip(points) {
            [coordinates[0][lane], coordinates[1][lane], coordinates[2][lane]] = point.to_array();
            values[0][lane] = factor;
        }
        for (n, &(lower, axis)) in (1..values.len()).zip(&self.recipes) {
            let mut value = values[lower];
            let coordinate = coordinates[axis];
            for lane in 0..LANES {
                value[lane] *= coordinate[lane];
            }
            values[n] = value;
        }
    }

    /// How unlikely a monomial is, as the inverse variance of that Taylor coefficient in a random field with a Gaussian
    /// correlation of this length. It favours no direction.
    pub fn roughness(&self, monomial: usize, length: f64) -> f64 {
        let factor = |&exponent: &usize| (1..=exponent).map(|n| n as f64 * length * length).product::<f64>();
        self.exponents[monomial].iter().map(factor).product()
    }
}
