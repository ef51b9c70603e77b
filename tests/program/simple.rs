//! `simple` against flows known in closed form, and Ghia's cavity.

mod axisymmetric;
mod exact;
mod measured;
mod tunnel;
mod usage;

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use barotrace::{Array, CellKind, Cells, Dataset, Lattice, Mesh};
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand_distr::{Distribution, StandardNormal};

use crate::support::{apply, image, points, relative_error, sampled, values};

const GAP: [f64; 3] = [f64::NAN; 3];
/// The viscosity of Kovasznay's flow below.
const KOVASZNAY: &str = "viscosity=0.025";

fn solve(settings: &str, data: Dataset, others: &[(&str, &[Dataset])]) -> (Dataset, String) {
    let data = [data];
    let inputs = [&[("input", &data[..])], others].concat();
    let (mut outputs, log) = apply("simple", &format!("density=1 {settings}"), &inputs, None).unwrap();
    assert_eq!(outputs[0].number("simple_converged"), Some(1.0), "{log}");
    (outputs.swap_remove(0), log)
}

fn square(side: usize) -> Dataset {
    image([side, side, 1], [0.0; 3], [1.0, 1.0, 0.0])
}

fn decay(x: f64) -> f64 {
    ((20.0 - (400.0 + TAU * TAU).sqrt()) * x).exp()
}

fn kovasznay([x, y, _]: [f64; 3]) -> [f64; 3] {
    [1.0 - decay(x) * (TAU * y).cos(), decay(1.0).ln() / TAU * decay(x) * (TAU * y).sin(), 0.0]
}

fn kovasznay_pressure([x, ..]: [f64; 3]) -> [f64; 1] {
    [-0.5 * decay(x).powi(2)]
}

/// Adds seeded noise to the first `components` of the velocity.
fn noisy(data: Dataset, level: f64, components: usize) -> Dataset {
    let mut rng = StdRng::seed_from_u64(1);
    let mut noise = |index: usize| if index % 3 < components { StandardNormal.sample(&mut rng) } else { 0.0 };
    let velocity: Vec<f64> = values(&data, "velocity").iter().enumerate().map(|(n, u)| u + level * noise(n)).collect();
    data.with(Array::new("velocity", 3, velocity))
}

/// The r.m.s. length of the velocity's error at the chosen nodes, which must all have one.
fn velocity_miss(data: &Dataset, truth: impl Fn([f64; 3]) -> [f64; 3], is_chosen: impl Fn([f64; 3]) -> bool) -> f64 {
    let chosen = points(data).into_iter().zip(values(data, "velocity").chunks(3)).filter(|pair| is_chosen(pair.0));
    let squares: Vec<f64> = chosen.map(|(p, u)| (0..3).map(|c| (u[c] - truth(p)[c]).powi(2)).sum()).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

fn outline(corners: &[[f64; 2]]) -> Dataset {
    let mut cells = Cells::default();
    cells.push(CellKind::POLY_LINE, 0..corners.len());
    let points: Vec<f64> = corners.iter().flat_map(|&[x, y]| [x, y, 0.0]).collect();
    Dataset::new(Mesh::Poly { points: points.into(), cells: Arc::new(cells) })
}

fn circle(radius: f64) -> Dataset {
    outline(
        &(0..=180)
            .map(|n| f64::from(n) * TAU / 180.0)
            .map(|a| [radius * a.cos(), radius * a.sin()])
            .collect::<Vec<_>>(),
    )
}
