//! Monomials in the axes that the particles span, and the linear conditions of zero divergence and zero curl.

use std::cmp::Reverse;
use std::collections::HashMap;

/// A linear condition on a vector polynomial's coefficients, as (component, monomial, factor).
pub(super) type Condition = Vec<(usize, usize, f64)>;

pub(super) struct Basis {
    degree: usize,
    /// The axes of the nested loops over exponents, the innermost last. A plane has no outermost.
    axes: [Option<usize>; 3],
    /// The exponents of the monomials, the low degrees first.
    exponents: Vec<[usize; 3]>,
    /// Each monomial's place in the nested order.
    pub nested: Vec<usize>,
    /// For each pair of monomials, the place of their product in the nested order of twice the degree.
    pub products: Vec<usize>,
    pub product_count: usize,
    pub divergence: Vec<Condition>,
    pub curl: Vec<Condition>,
}

/// Points side by side, by their coordinates along each axis.
pub(super) type Points<const N: usize> = [[f64; N]; 3];

impl Basis {
    pub fn new(axes: &[usize], degree: usize) -> Self {
        let raised = |mut exponent: [usize; 3], axis: usize| {
            exponent[axis] += 1;
            exponent
        };
        let numbered = |exponents: Vec<[usize; 3]>| exponents.into_iter().zip(0..).collect::<HashMap<_, usize>>();
        let mut exponents = nested_exponents(axes, degree);
        exponents.sort_by_key(|exponent| (exponent.iter().sum::<usize>(), Reverse(*exponent)));
        let below = |degree: usize| exponents.partition_point(|exponent| exponent.iter().sum::<usize>() < degree);
        let places = numbered(exponents.clone());
        let [singles, doubles] = [degree, 2 * degree].map(|degree| numbered(nested_exponents(axes, degree)));
        let nested = exponents.iter().map(|exponent| singles[exponent]).collect();
        let pairs =
            exponents.iter().flat_map(|a| exponents.iter().map(move |b| [0, 1, 2].map(|axis| a[axis] + b[axis])));
        let products = pairs.map(|exponent| doubles[&exponent]).collect();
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
        let axes = [2, 1, 0].map(|depth| axes.iter().rev().nth(depth).copied());
        Self { degree, axes, exponents, nested, products, product_count: doubles.len(), divergence, curl }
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
        self.exponents.len()
    }

    pub fn degree(&self) -> usize {
        self.degree
    }

    /// Visits the monomials up to a degree in the nested order, at some points and times their factors. All stays in
    /// registers.
    #[inline(always)]
    pub fn visit<const N: usize>(
        &self,
        degree: usize,
        points: &Points<N>,
        factors: [f64; N],
        mut visit: impl FnMut(usize, &[f64; N]),
    ) {
        let along = |depth: usize| points[self.axes[depth].unwrap_or(0)];
        let (outer, middle, inner) = (along(0), along(1), along(2));
        let mut place = 0;
        let mut plane = factors;
        for a in 0..if self.axes[0].is_some() { degree + 1 } else { 1 } {
            let mut row = plane;
            for b in a..degree + 1 {
                let mut monomial = row;
                for _ in b..degree + 1 {
                    visit(place, &monomial);
                    place += 1;
                    monomial = times(monomial, &inner);
                }
                row = times(row, &middle);
            }
            plane = times(plane, &outer);
        }
    }

    /// How unlikely a monomial is, as the inverse variance of that Taylor coefficient in a random field with a Gaussian
    /// correlation of this length. It favours no direction.
    pub fn roughness(&self, monomial: usize, length: f64) -> f64 {
        let factor = |&exponent: &usize| (1..=exponent).map(|n| n as f64 * length * length).product::<f64>();
        self.exponents[monomial].iter().map(factor).product()
    }
}

#[inline(always)]
pub(super) fn times<const N: usize>(mut values: [f64; N], factors: &[f64; N]) -> [f64; N] {
    for lane in 0..N {
        values[lane] *= factors[lane];
    }
    values
}

/// The exponents up to a degree, in the order of nested loops over the axes.
fn nested_exponents(axes: &[usize], degree: usize) -> Vec<[usize; 3]> {
    let Some((&outer, inner)) = axes.split_first() else { return vec![[0; 3]] };
    let with_power = |power: usize| {
        nested_exponents(inner, degree - power).into_iter().map(move |mut exponent| {
            exponent[outer] = power;
            exponent
        })
    };
    (0..=degree).flat_map(with_power).collect()
}
