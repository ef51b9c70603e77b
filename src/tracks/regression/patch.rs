//! One polynomial, fitted to the particles and wall points around a centre.

use glam::{DVec3, DVec4};

use super::basis::{Basis, Condition, Points, times};
use super::model::Model;
use crate::numerics::least_squares::{Cholesky, add_multiple};
use crate::numerics::neighbours::Neighbour;
use crate::numerics::simd::dispatch;
use crate::tracks::scene::{Samples, Scene, Target, WallValue};

/// The most wall points in one fit.
const WALL_POINTS: usize = 40;
/// The weight falls as exp(-SHARPNESS r² / radius²).
const SHARPNESS: f32 = 4.5;
/// That of the prior on the coefficients, in radii.
const CORRELATION_LENGTH: f64 = 0.6;

/// The observations whose moments are summed side by side.
const GROUP: usize = 16;

/// A polynomial in the offset from a centre, over a radius.
pub(super) struct Patch {
    centre: DVec3,
    radius: f64,
    coefficients: [Vec<f64>; 3],
}

impl Patch {
    /// The value at the centre.
    pub fn central_value(&self) -> DVec3 {
        self.coefficients.each_ref().map(|component| component[0]).into()
    }

    pub fn values(&self, basis: &Basis, places: &[DVec3]) -> Vec<DVec3> {
        const LANES: usize = 8;
        let mut coefficients = vec![[0.0; 3]; basis.len()];
        for (n, &place) in basis.nested.iter().enumerate() {
            coefficients[place] = self.coefficients.each_ref().map(|component| component[n]);
        }
        let scale = self.radius.recip();
        let mut values = Vec::with_capacity(places.len());
        dispatch(
            #[inline(always)]
            || {
                for places in places.chunks(LANES) {
                    let points = side_by_side::<LANES>(places.iter().map(|&at| scale * (at - self.centre)));
                    let mut sums = [[0.0; LANES]; 3];
                    basis.visit(
                        basis.degree(),
                        &points,
                        [1.0; LANES],
                        #[inline(always)]
                        |n, monomial| {
                            let [x, y, z] = coefficients[n];
                            add_multiple(&mut sums[0], x, monomial);
                            add_multiple(&mut sums[1], y, monomial);
                            add_multiple(&mut sums[2], z, monomial);
                        },
                    );
                    // Or the compiler would keep the sums by points, and not by lanes.
                    let sums = std::hint::black_box(sums);
                    values.extend((0..places.len()).map(|n| DVec3::new(sums[0][n], sums[1][n], sums[2][n])));
                }
            },
        );
        values
    }
}

#[inline(always)]
fn side_by_side<const N: usize>(vectors: impl Iterator<Item = DVec3>) -> Points<N> {
    let mut points = [[0.0; N]; 3];
    for (lane, vector) in (0..N).zip(vectors) {
        [points[0][lane], points[1][lane], points[2][lane]] = vector.to_array();
    }
    points
}

/// A measured vector, at an offset in radii.
struct Observation {
    offset: DVec3,
    weight: f64,
    value: DVec3,
}

/// A condition that couples the components, with its value and its variance.
struct Coupling {
    condition: Condition,
    value: f64,
    variance: f64,
}

/// Conditions that hold with a firmness; none if that is zero.
fn as_laws(conditions: Vec<Condition>, firmness: f64, roughness: &[f64]) -> Vec<Coupling> {
    let law = |condition: Condition| {
        let spread: f64 = condition.iter().map(|&(_, n, factor)| factor * factor / roughness[n]).sum();
        Coupling { condition, value: 0.0, variance: spread / firmness }
    };
    conditions.into_iter().filter(|_| firmness > 0.0).map(law).collect()
}

pub(super) struct Fitter<'a> {
    scene: &'a Scene<'a>,
    samples: &'a Samples<'a>,
    model: Model,
    pub basis: Basis,
    roughness: Vec<f64>,
    /// Zero curl, and zero divergence unless that depends on the distance from an axis.
    laws: Vec<Coupling>,
}

impl<'a> Fitter<'a> {
    pub fn new(scene: &'a Scene, samples: &'a Samples, model: Model) -> Self {
        let basis = Basis::new(&scene.seeding.axes, model.degree);
        let roughness: Vec<f64> = (0..basis.len()).map(|n| basis.roughness(n, CORRELATION_LENGTH)).collect();
        let mut laws = as_laws(basis.curl.clone(), model.irrotational, &roughness);
        if scene.axis.is_none() {
            laws.splice(..0, as_laws(basis.divergence.clone(), model.solenoidal, &roughness));
        }
        Self { scene, samples, model, basis, roughness, laws }
    }

    /// Falls smoothly to zero at the radius.
    fn weight(&self, near: &Neighbour, radius: f64) -> f64 {
        let square = (near.distance_squared / (radius * radius)) as f32;
        f64::from((-SHARPNESS * square).exp() - (-SHARPNESS).exp()).max(0.0)
    }

    /// None where no particle has a value.
    pub fn fit(&self, Target { position: centre, eye }: Target, particles: &[Neighbour], radius: f64) -> Option<Patch> {
        let scale = radius.recip();
        let observe = |near: &Neighbour| Observation {
            offset: scale * (self.scene.positions[near.index] - centre),
            weight: self.weight(near, radius) * self.samples.weights[near.index],
            value: self.samples.values[near.index],
        };
        let mut seen: Vec<Observation> = particles.iter().map(observe).collect();
        seen.retain(|seen| seen.weight > 0.0);
        if seen.is_empty() {
            return None;
        }
        let mut slips = Vec::new();
        for near in self.scene.wall_within(centre, eye, radius, WALL_POINTS) {
            let point = &self.scene.wall_points[near.index];
            let offset = (point.position - centre) / radius;
            let weight = self.model.wall_weight * self.weight(&near, radius);
            match self.samples.on_wall[near.index] {
                WallValue::Whole(value) => seen.push(Observation { offset, weight, value }),
                WallValue::Normal(value) if value.is_finite() && weight > 0.0 => {
                    let condition = self.component_along(point.normal, offset);
                    slips.push(Coupling { condition, value, variance: weight.recip() });
                }
                WallValue::Normal(_) | WallValue::Free => {}
            }
        }
        let about_axis = self.scene.axis.map_or(Vec::new(), |axis| {
            let conditions = self.basis.divergence_about_axis(axis.across(), axis.radius(centre) / radius);
            as_laws(conditions, self.model.solenoidal, &self.roughness)
        });
        let couplings: Vec<&Coupling> = self.laws.iter().chain(&about_axis).chain(&slips).collect();
        let coefficients = dispatch(
            #[inline(always)]
            || self.solve(&seen, &couplings),
        );
        Some(Patch { centre, radius, coefficients })
    }

    fn component_along(&self, direction: DVec3, offset: DVec3) -> Condition {
        let mut monomials = vec![0.0; self.basis.len()];
        let point = offset.to_array().map(|coordinate| [coordinate]);
        self.basis.visit(self.basis.degree(), &point, [1.0], |place, &[value]| monomials[place] = value);
        let values = || self.basis.nested.iter().map(|&place| monomials[place]).enumerate();
        let along = |axis: usize| values().map(move |(n, value)| (axis, n, value * direction[axis]));
        (0..3).flat_map(along).collect()
    }

    #[inline(always)]
    fn solve(&self, observations: &[Observation], couplings: &[&Coupling]) -> [Vec<f64>; 3] {
        let size = self.basis.len();
        let (mut matrix, mut solution) = normal_equations(&self.basis, observations);
        (1..size).for_each(|n| matrix[n * (size + 1)] += self.model.ridge * self.roughness[n]);
        let factor = Cholesky::new(matrix, size);
        factor.solve(&mut solution);
        let mut coefficients = [0, 1, 2].map(|axis| solution.iter().map(|vector| vector[axis]).collect());
        if !couplings.is_empty() {
            impose(couplings, &factor.inverse(), &mut coefficients);
        }
        coefficients
    }
}

/// The matrix's upper triangle and the right-hand side. The matrix holds only the observations' moments, which are far
/// fewer than its entries.
#[inline(always)]
fn normal_equations(basis: &Basis, observations: &[Observation]) -> (Vec<f64>, Vec<DVec4>) {
    let mut moments = vec![[0.0; 4]; basis.product_count];
    let mut sums = [(); 3].map(|()| vec![[0.0; 4]; basis.len()]);
    for group in observations.chunks(GROUP) {
        let points = side_by_side(group.iter().map(|seen| seen.offset));
        let values = side_by_side(group.iter().map(|seen| seen.value));
        let mut weights = [0.0; GROUP];
        weights.iter_mut().zip(group).for_each(|(weight, seen)| *weight = seen.weight);
        add_moments(basis, 2 * basis.degree(), &points, weights, &mut moments);
        for (sums, values) in sums.iter_mut().zip(&values) {
            add_moments(basis, basis.degree(), &points, times(weights, values), sums);
        }
    }
    let total = |[a, b, c, d]: [f64; 4]| (a + c) + (b + d);
    let moments: Vec<f64> = moments.into_iter().map(total).collect();
    let sum = |&place: &usize| DVec4::new(total(sums[0][place]), total(sums[1][place]), total(sums[2][place]), 0.0);
    let size = basis.len();
    let mut matrix = vec![0.0; size * size];
    for (i, (row, products)) in matrix.chunks_exact_mut(size).zip(basis.products.chunks_exact(size)).enumerate() {
        row[i..].iter_mut().zip(&products[i..]).for_each(|(entry, &product)| *entry = moments[product]);
    }
    (matrix, basis.nested.iter().map(sum).collect())
}

/// Adds a group's weighted monomials to four partial sums each.
#[inline(always)]
fn add_moments(basis: &Basis, degree: usize, points: &Points<GROUP>, weights: [f64; GROUP], sums: &mut [[f64; 4]]) {
    basis.visit(
        degree,
        points,
        weights,
        #[inline(always)]
        |place, terms| {
            let mut sum = sums[place];
            for lane in 0..4 {
                sum[lane] += (terms[lane] + terms[lane + 4]) + (terms[lane + 8] + terms[lane + 12]);
            }
            sums[place] = sum;
        },
    );
}

/// Updates coefficients, whose components are independent with one covariance, by further observations.
#[inline(always)]
fn impose(couplings: &[&Coupling], covariance: &[f64], coefficients: &mut [Vec<f64>; 3]) {
    let size = coefficients[0].len();
    let count = couplings.len();
    let mut terms = Vec::with_capacity(3 * count);
    for (owner, coupling) in couplings.iter().enumerate() {
        terms.extend(coupling.condition.iter().map(|&(component, n, factor)| (owner, component * size + n, factor)));
    }
    let mut later_terms = &terms[..];
    let mut response = vec![0.0; 3 * size];
    let mut matrix = vec![0.0; count * count];
    let mut misses = vec![0.0; count];
    for (i, (coupling, row)) in couplings.iter().zip(matrix.chunks_exact_mut(count)).enumerate() {
        misses[i] = coupling.value;
        response.fill(0.0);
        for &(component, n, factor) in &coupling.condition {
            add_multiple(&mut response[component * size..][..size], factor, &covariance[n * size..]);
            misses[i] -= factor * coefficients[component][n];
        }
        for &(owner, unknown, factor) in later_terms {
            row[owner] += factor * response[unknown];
        }
        later_terms = &later_terms[coupling.condition.len()..];
        row[i] += coupling.variance;
    }
    Cholesky::new(matrix, count).solve(&mut misses);
    let mut forces = vec![0.0; 3 * size];
    terms.iter().for_each(|&(owner, unknown, factor)| forces[unknown] += misses[owner] * factor);
    for (coefficients, forces) in coefficients.iter_mut().zip(forces.chunks_exact(size)) {
        for (&force, column) in forces.iter().zip(covariance.chunks_exact(size)) {
            add_multiple(coefficients, force, column);
        }
    }
}
