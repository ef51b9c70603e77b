use std::f64::consts::PI;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use glam::DVec3;

use super::*;
use crate::data::Lattice;
use crate::monitor::Silent;
use crate::numerics::random_values;
use crate::pressure::Faces;

const OPTIONS: Options = Options { levels: [1.0; 4], control: SolverControl { tolerance: 1e-4, max_iterations: 300 } };

fn bound_of(lattice: &Lattice, dirichlet: &str, is_fluid: impl Fn(DVec3) -> bool) -> (FiniteVolumes, Bound) {
    let has_value: Vec<bool> = (0..lattice.len()).map(|node| is_fluid(lattice.point(node))).collect();
    let domain = FiniteVolumes::new(lattice, &has_value, None, Faces::parse(dirichlet).unwrap(), &Silent).unwrap();
    let bound = Bound::new(&domain, &OPTIONS, &Silent).unwrap();
    assert!(bound.convergence.is_converged);
    (domain, bound)
}

fn assert_near(found: f64, exact: f64, tolerance: f64) {
    assert!((found / exact - 1.0).abs() < tolerance, "{found} is not {exact}");
}

#[test]
fn source_gains_of_boxes_are_the_known_ones_in_any_unit() {
    for unit in [1e-6f64, 1e3] {
        let (a, b, c) = (unit * 2.0, unit, unit * 0.7);
        for (size, dirichlet, eigenvalue) in [
            (&[a, b][..], "all", a.powi(-2) + b.powi(-2)),
            (&[a, b], "none", a.powi(-2)),
            (&[b, b], "none", b.powi(-2)),
            (&[a, b], "x-min", (a + a).powi(-2)),
            (&[40.0 * b, b], "y-min,y-max", b.powi(-2)),
            (&[a, b, c], "z-max,y-min", (b + b).powi(-2) + (c + c).powi(-2)),
        ] {
            let (_, bound) = bound_of(&box_lattice(size).unwrap(), dirichlet, |_| true);
            assert_near(bound.gains[0], 1.0 / (PI * PI * eigenvalue), 0.01);
        }
    }
}

#[test]
fn the_source_gain_converges_at_second_order_on_a_stretched_grid() {
    let error = |n: usize| {
        let axis: Vec<f64> = (0..=n).map(|i| i as f64 / n as f64).map(|s| 0.5 * s * (1.0 + s)).collect();
        let (_, bound) = bound_of(&Lattice::new([axis.clone(), vec![3.0], axis]).unwrap(), "all", |_| true);
        bound.gains[0] * 2.0 * PI * PI - 1.0
    };
    assert_near(error(8) / error(16), 4.0, 0.1);
}

/// A normal gradient of cos(angle) gives the error r cos(angle).
#[test]
fn a_disc_has_its_known_gains() {
    let lattice = Lattice::uniform([103, 103, 1], [-1.02, -1.02, 0.0], [0.02; 3]).unwrap();
    let (domain, bound) = bound_of(&lattice, "none", |point| point.length() < 0.999);
    assert_near(domain.neumann_area * domain.length, 2.0 * PI, 0.02);
    assert_near(bound.gains[0], 1.841184f64.powi(-2), 0.02);
    assert_near(bound.gains[1], 0.5f64.sqrt(), 0.02);
    assert_eq!(bound.gains[2], 0.0);
}

/// Across a thin strip a normal gradient acts as a source of twice its size over the width.
#[test]
fn a_long_strip_exceeds_the_papers_neumann_term() {
    let (a, b) = (20.0f64, 1.0);
    let (_, bound) = bound_of(&box_lattice(&[a, b]).unwrap(), "none", |_| true);
    assert_near(bound.gains[1], 2.0 * a * a / (PI * PI * b), 0.1);
    assert!(bound.gains[1] > 2.0 * 2.0 / PI.powf(1.5) * (a * b).sqrt() * (a / b + 1.0));
}

/// A dense solver, written apart from the product's, of a problem with all four errors.
struct Dense<'a> {
    domain: &'a FiniteVolumes,
    /// Two nodes, the distance between them and the area of their face.
    edges: Vec<(usize, usize, f64, f64)>,
    volumes: Vec<f64>,
    factor: faer::linalg::solvers::Llt<f64>,
}

const PENALTY: f64 = 1e9;
/// Fixes the constant of a floating region: its mean is left at the imbalance over this.
const LEAK: f64 = 1e-6;

impl<'a> Dense<'a> {
    fn new(lattice: &Lattice, domain: &'a FiniteVolumes) -> Self {
        let volumes: Vec<f64> = domain.volumes.iter().map(|volume| volume * domain.length.powi(2)).collect();
        let width = |node: usize, axis: usize| {
            let index = lattice.indices(node)[axis];
            lattice.spacing()[axis] * if index == 0 || index + 1 == lattice.dims()[axis] { 0.5 } else { 1.0 }
        };
        let mut matrix = Mat::<f64>::zeros(lattice.len(), lattice.len());
        let mut edges = Vec::new();
        for node in 0..lattice.len() {
            matrix[(node, node)] +=
                if domain.is_fixed[node] || volumes[node] == 0.0 { PENALTY } else { LEAK * volumes[node] };
            for axis in (0..2).filter(|&axis| lattice.indices(node)[axis] + 1 < lattice.dims()[axis]) {
                let (next, step, area) =
                    (node + lattice.strides()[axis], lattice.spacing()[axis], width(node, 1 - axis));
                if volumes[node] > 0.0 && volumes[next] > 0.0 {
                    edges.push((node, next, step, area));
                    for (i, j, sign) in [(node, node, 1.0), (next, next, 1.0), (node, next, -1.0), (next, node, -1.0)] {
                        matrix[(i, j)] += sign * area / step;
                    }
                }
            }
        }
        Self { domain, edges, volumes, factor: matrix.llt(Side::Lower).unwrap() }
    }

    /// The level of an error of one kind, and the r.m.s. error of pressure that it causes.
    fn respond(&self, term: usize, error: &[f64]) -> (f64, f64) {
        let (domain, count, volume) = (self.domain, self.volumes.len(), self.volumes.iter().sum::<f64>());
        let (mut loads, mut square) = (Mat::<f64>::zeros(count, 1), 0.0f64);
        for node in (0..count).filter(|&node| self.volumes[node] > 0.0) {
            let (weight, share) = match term {
                0 => (self.volumes[node], self.volumes[node] / volume),
                1 => (domain.areas[node] * domain.length, domain.areas[node] / domain.neumann_area.max(1e-300)),
                2 if domain.is_fixed[node] => (PENALTY, 0.0),
                _ => continue,
            };
            loads[(node, 0)] = weight * error[node];
            square = if term == 2 { square.max(error[node].powi(2)) } else { square + share * error[node].powi(2) };
        }
        for (&(from, to, step, area), slope) in self.edges.iter().zip(error).filter(|_| term == 3) {
            loads[(from, 0)] -= area * slope;
            loads[(to, 0)] += area * slope;
            square += area * step * slope * slope / volume;
        }
        let pressure = self.factor.solve(&loads);
        let mean = |value: &dyn Fn(f64) -> f64| {
            (0..count).map(|n| self.volumes[n] * value(pressure[(n, 0)])).sum::<f64>() / volume
        };
        let offset = if domain.is_fixed.contains(&true) { 0.0 } else { mean(&|p| p) };
        (square.sqrt(), mean(&|p| (p - offset).powi(2)).sqrt())
    }
}

#[test]
fn every_bound_is_reached_by_its_worst_error_and_holds_for_random_ones() {
    let lattice = Lattice::uniform([21, 13, 1], [0.0; 3], [0.1, 0.08, 1.0]).unwrap();
    for dirichlet in ["none", "all", "x-min", "y-max,holes"] {
        let (domain, bound) = bound_of(&lattice, dirichlet, |point| point.distance(DVec3::new(0.7, 0.45, 0.0)) > 0.25);
        let (dense, mode) = (Dense::new(&lattice, &domain), &bound.source_mode);
        let slopes = dense.edges.iter().map(|&(from, to, step, _)| (mode[to] - mode[from]) / step).collect();
        let worst = [mode.clone(), bound.neumann_mode.clone(), vec![1.0; lattice.len()], slopes];
        for (term, gain) in bound.gains.into_iter().enumerate() {
            let (level, error) = dense.respond(term, &worst[term]);
            assert!(error <= gain * level * (1.0 + 1e-6) && error >= 0.999 * gain * level, "{dirichlet} {term}");
            assert!(term == 3 || gain == 0.0 || (level - 1.0).abs() < 1e-6, "{dirichlet} {term}: level {level}");
            for seed in 0..20 {
                let bias = 0.2 * f64::from(seed % 5);
                let noise: Vec<f64> = random_values(2 * lattice.len(), seed as u64).iter().map(|v| v + bias).collect();
                let (level, error) = dense.respond(term, &noise);
                assert!(error <= gain * level, "{dirichlet} {term} {seed}");
            }
        }
    }
}

#[test]
fn the_longest_of_separate_regions_sets_the_gain() {
    let lattice = Lattice::uniform([61, 9, 1], [0.0; 3], [0.05; 3]).unwrap();
    let (_, bound) = bound_of(&lattice, "x-min", |point| !(0.51..0.99).contains(&point.x));
    assert_near(bound.gains[0], (2.025 / PI).powi(2), 0.002);
    assert_near(bound.gains[2].powi(2), 0.525 / 2.55, 1e-9);
}
